"""How traffic and buses pass from one signal to the next."""

from dataclasses import dataclass
from itertools import pairwise

from edge_ctrl.site.corridor import Approach, Buses, BusRoute, BusStop, Corridor, Signal
from edge_ctrl.site.network import Chain, is_network, main_chain
from edge_ctrl.site.timing import Timing

_SHORT_LINK_M = 25.0
_MAJORITY = 0.5  # a bus on no listed route is taken to go where most of its lane group goes


@dataclass(frozen=True)
class Link:
    """The main stream between two signals: lane group `source` feeds lane group `target`."""

    source: int
    target: int
    approach: Approach


def approach_from(corridor: Corridor, origin: int, destination: int) -> Approach | None:
    name = corridor.signals[origin].name
    return next((one for one in corridor.signals[destination].approaches if one.from_signal == name), None)


def link(corridor: Corridor, origin: int, destination: int) -> Link | None:
    """None on a street that is one-way the other way."""
    here = corridor.signals[origin]
    there = corridor.signals[destination]
    # Where no flows are known yet, the widest lanes are the main stream.
    sources = [
        (group.flow_vph * group.onward[there.name], group.saturation_vph, index)
        for index, group in enumerate(here.lane_groups)
        if group.onward.get(there.name)
    ]
    targets = [
        (group.flow_vph, group.saturation_vph, index)
        for index, group in enumerate(there.lane_groups)
        if there.approach[group.approach].from_signal == here.name
    ]
    if not sources or not targets:
        return None
    _, _, source = max(sources)
    _, _, target = max(targets)
    return Link(source, target, there.approach[there.lane_groups[target].approach])


def keeps_exact_ends(signal: Signal) -> bool:
    """Across a link that holds only a car or two, greens must meet to the second, and those that gap out do not.

    It takes loops that count. With presence zones alone, ends that are planned did worse than ends that are not.
    """
    short_link = any(one.from_signal and one.length_m < _SHORT_LINK_M for one in signal.approaches)
    return short_link and all(group.stop_bar for group in signal.lane_groups)


def arterial_group(corridor: Corridor, at: int, step: int, chain: Chain | None = None) -> int:
    """The lane group that carries traffic along a chain (`step` 1) or against it (-1); by default, the main street."""
    chain = chain or main_chain(corridor, at)
    after = chain.beside(at, step)
    if after is not None and (leaving := link(corridor, at, after)):
        return leaving.source
    before = chain.beside(at, -step)
    if before is not None and (arriving := link(corridor, before, at)):
        return arriving.target
    groups = corridor.signals[at].lane_groups
    return max(range(len(groups)), key=lambda index: groups[index].flow_vph)


def coordinated_phase(corridor: Corridor, at: int, timing: Timing, step: int, chain: Chain | None = None) -> int:
    """In a network, the phases that the file names may be those of a street that crosses this one."""
    phases = timing.main_window(arterial_group(corridor, at, step, chain)).phases
    if named := corridor.signals[at].coordinated_phases:
        forward, reverse = named
        phase = forward if step > 0 else reverse
        if phase in phases or not is_network(corridor):
            return phase
    return phases[0]


def dwell_s(buses: Buses, stop: BusStop) -> float:
    return buses.dwell_s if stop.dwell_s is None else stop.dwell_s


def bus_travel_s(buses: Buses, approach: Approach, route: str) -> float:
    """Stop line to stop line, with every stop on the way, far-side and near-side."""
    stops_s = sum(dwell_s(buses, stop) + buses.stop_loss_s for stop in approach.bus_stops if stop.serves(route))
    return approach.length_m * 3.6 / buses.speed_kmh + stops_s


def usual_bus_group(signal: Signal, approach: str) -> int:
    """The lane group for a bus whose route is not known: a bus lane, or else the busiest."""
    groups = signal.lane_groups
    return max(signal.groups_on[approach], key=lambda index: (groups[index].bus_only, groups[index].flow_vph))


def find_route(corridor: Corridor, at: int, approach: str, name: str) -> tuple[int | None, int]:
    """(index of the route, if it is listed; lane group) for a bus on an approach."""
    signal = corridor.signals[at]
    for number, route in enumerate(corridor.bus_routes):
        if route.name != name:
            continue
        for signal_name, group_name in route.path:
            if signal_name == signal.name and signal.group_index[group_name] in signal.groups_on[approach]:
                return number, signal.group_index[group_name]
    return None, usual_bus_group(signal, approach)


def bus_onward(corridor: Corridor, origin: int, group: int, route: int | None, to: int) -> tuple[int, float] | None:
    """(lane group, travel time) at signal `to` for a bus leaving `origin`, or None if it goes elsewhere."""
    here = corridor.signals[origin]
    there = corridor.signals[to]
    if route is None:
        route_name = ""
        main = link(corridor, origin, to)
        if main is None or here.lane_groups[group].onward.get(there.name, 0.0) <= _MAJORITY:
            return None
        target = usual_bus_group(there, main.approach.name)
    else:
        route_name = corridor.bus_routes[route].name
        group_name = _next_on_route(corridor.bus_routes[route], here, there)
        if group_name is None:
            return None
        target = there.group_index[group_name]
    approach = there.approach[there.lane_groups[target].approach]
    return target, bus_travel_s(corridor.buses, approach, route_name)


def _next_on_route(route: BusRoute, here: Signal, there: Signal) -> str | None:
    """The lane group that the route uses `there`, if it goes there straight from `here`."""
    for (from_signal, _), (to_signal, group_name) in pairwise(route.path):
        if from_signal == here.name and to_signal == there.name:
            return group_name
    return None
