"""The check on a neighbour's offer. It is a plan from another computer, so nothing in it is trusted."""

from collections.abc import Collection, Iterable

from edge_ctrl import safety
from edge_ctrl.estimate.forecast import BusForecast
from edge_ctrl.peers.messages import Offer
from edge_ctrl.site.corridor import Corridor, Signal
from edge_ctrl.site.timing import Timing
from firmware_bridge.rings import starts_from_ends


def acceptable(offer: Offer, corridor: Corridor, timing: Timing, held_phase: int, ped_calls: Collection[int]) -> bool:
    """`held_phase` is the coordinated phase, whose start the next pair's solve must keep."""
    if safety.faults(timing, offer.ends_s, ped_calls):
        return False
    if starts_from_ends(timing.rings, offer.ends_s)[held_phase] != offer.held_start_s:
        return False
    return buses_fit(offer.inbound.buses, corridor, timing.signal)


def buses_fit(buses: Iterable[BusForecast], corridor: Corridor, signal: Signal) -> bool:
    """Whether the corridor file has every lane group and route that they name."""
    group_count = len(signal.lane_groups)
    route_count = len(corridor.bus_routes)
    return all(bus.lane_group < group_count and (bus.route is None or bus.route < route_count) for bus in buses)
