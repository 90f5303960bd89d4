"""The checks on a neighbour's offer and its settled greens. They come from another computer, so nothing is trusted."""

from collections.abc import Collection, Iterable

from edge_ctrl import safety
from edge_ctrl.estimate.forecast import BusForecast
from edge_ctrl.peers.messages import Offer, Settled
from edge_ctrl.site.corridor import Corridor, Signal
from edge_ctrl.site.timing import Timing
from firmware_bridge.rings import splits_from_ends, starts_from_ends


def acceptable(offer: Offer, corridor: Corridor, timing: Timing, held_phase: int, ped_calls: Collection[int]) -> bool:
    """`held_phase` is the coordinated phase, whose start the next pair's solve must keep."""
    if safety.faults(timing, offer.ends_s, ped_calls):
        return False
    if starts_from_ends(timing.rings, offer.ends_s)[held_phase] != offer.held_start_s:
        return False
    return buses_fit(offer.inbound.buses, corridor, timing.signal)


def could_run(settled: Settled, timing: Timing) -> bool:
    """`timing` is the sender's. The platoon model skips no phase."""
    if safety.faults(timing, settled.ends_s, ()):
        return False
    return all(splits_from_ends(timing.rings, settled.ends_s).values())


def buses_fit(buses: Iterable[BusForecast], corridor: Corridor, signal: Signal) -> bool:
    """Whether the corridor file has every lane group and route that they name."""
    group_count = len(signal.lane_groups)
    route_count = len(corridor.bus_routes)
    return all(bus.lane_group < group_count and (bus.route is None or bus.route < route_count) for bus in buses)
