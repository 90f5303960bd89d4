"""What a signal's detection lets the node do, and which one added detector would help most.

Kinds of detector are tried in a fixed order. The first that would serve enough people wins, where it serves most.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from edge_ctrl.site.actuation import DILEMMA_ZONE_S, called_phase, undetected_phases
from edge_ctrl.site.corridor import Approach, Corridor, LaneGroup, Signal, Units
from edge_ctrl.site.links import arterial_group, link
from edge_ctrl.site.timing import timings
from edge_ctrl.site.units import FOOT, length_text, speed_text

_FEWEST_PEOPLE_PER_HOUR = 50
_FAST_KMH = 55
_ADVANCE_S = 8.0  # far enough back to move a yellow, and near enough to extend a green
_DILEMMA_S = max(DILEMMA_ZONE_S)
_FARTHEST_SHARE = 0.8  # of an approach; beyond it, drivers are still leaving the last junction
_NEAREST_M = 30  # a loop nearer than this lies under the queue
_STEP_M = {"metric": 5.0, "us": FOOT.to_metric(10)}


@dataclass(frozen=True)
class Addition:
    kind: Literal["presence", "advance", "check_in"]  # its key in the corridor file
    place: str  # a lane group for `presence`, and otherwise an approach
    what: str
    reason: str
    people_per_hour: int


@dataclass(frozen=True)
class DetectionAdvice:
    signal: str
    allows: str
    repair: tuple[int, ...]  # failed channels, the one that serves most people first
    add: Addition | None
    advice: str
    too_poor: str | None = None  # why the file's detectors can give no gain

    @property
    def text(self) -> str:
        return f"{self.allows} {self.advice}"


def detection_advice(
    corridor: Corridor, at: int, failed: Collection[int] = (), takes_windows: bool = True
) -> DetectionAdvice:
    """`failed` channels allow nothing. But they are to be repaired, so nothing is added in their place."""
    site = _Site(corridor, at)
    broken = sorted(set(failed) & set(site.signal.channels))
    repair = tuple(sorted(broken, key=site.people_over, reverse=True))
    addition = _best_addition(site)
    abilities = "; ".join(_abilities(site, broken, takes_windows))
    allows = f"The node can {abilities}." if abilities else "The node has no cars to measure."
    return DetectionAdvice(site.signal.name, allows, repair, addition, _advice(repair, addition), _too_poor(site))


def has_detectors(signal: Signal) -> bool:
    """Those for buses do not count: without one for other traffic, a node makes no plan."""
    return not all(_has_no_detection(signal, group) for group in signal.lane_groups)


class _Site:
    """One signal's streets, and the people who use them."""

    def __init__(self, corridor: Corridor, at: int) -> None:
        self.corridor = corridor
        self.signal = corridor.signals[at]
        self.profile_model = corridor.control.model == "profile"
        self.coordinated = {phase for timing in timings(corridor, at).values() for phase in timing.coordinated}
        self.car_groups = [group for group in self.signal.lane_groups if not group.bus_only]
        self.car_approaches = [approach for approach in self.signal.approaches if self.car_groups_on(approach)]
        along = {self.signal.lane_groups[arterial_group(corridor, at, step)].approach for step in (1, -1)}
        along |= {approach.name for approach in self.signal.approaches if approach.from_signal}
        self.main_street = [one for one in self.car_approaches if one.name in along or self._is_coordinated(one)]

    def _is_coordinated(self, approach: Approach) -> bool:
        busiest = max(self.car_groups_on(approach), key=lambda group: (group.flow_vph, group.saturation_vph))
        return called_phase(self.signal, busiest) in self.coordinated

    def groups_on(self, approach: Approach) -> list[LaneGroup]:
        return [group for group in self.signal.lane_groups if group.approach == approach.name]

    def car_groups_on(self, approach: Approach) -> list[LaneGroup]:
        return [group for group in self.groups_on(approach) if not group.bus_only]

    def has_neighbour(self, approach: Approach) -> bool:
        return approach.from_signal in self.signal.neighbours and self.corridor.profile.neighbours

    def has_feed(self, approach: Approach) -> bool:
        return bool(self.corridor.feed.positions and approach.points)

    def riders(self, groups: Sequence[LaneGroup]) -> float:
        """People an hour, in buses."""
        places = {(self.signal.name, group.name) for group in groups}
        routes = [route for route in self.corridor.bus_routes if places.intersection(route.path)]
        return sum(route.buses_per_hour for route in routes) * self.corridor.buses.default_load_pax

    def people(self, groups: Sequence[LaneGroup]) -> float:
        """People an hour, in cars and buses."""
        in_cars = sum(group.flow_vph * self._occupancy(group) for group in groups if not group.bus_only)
        return in_cars + self.riders(groups)

    def _occupancy(self, group: LaneGroup) -> float:
        return self.corridor.control.auto_occupancy if group.auto_occupancy is None else group.auto_occupancy

    def people_over(self, channel: int) -> float:
        """People an hour, in the movement that a channel watches."""
        for approach in self.signal.approaches:
            if channel in approach.advance:
                return self.people(self.groups_on(approach))
            if channel in approach.check_in + approach.check_out:
                return self.riders(self.groups_on(approach))
        return self.people([group for group in self.signal.lane_groups if channel in _stop_line(group)])


def _stop_line(group: LaneGroup) -> tuple[int, ...]:
    return group.stop_bar + group.presence


def _has_no_detection(signal: Signal, group: LaneGroup) -> bool:
    return not (_stop_line(group) or signal.approach[group.approach].advance)


def _too_poor(site: _Site) -> str | None:
    signal = site.signal
    if not has_detectors(signal):
        return "with no detector, a node makes no plan and leaves the signal to its controller"
    unseen = [group for group in site.car_groups if _has_no_detection(signal, group) and not _told_of(site, group)]
    if 2 * site.people(unseen) > site.people(site.car_groups):
        return "most of the people arrive where no detector sees them, here or upstream"
    return None


def _told_of(site: _Site, group: LaneGroup) -> bool:
    """Whether the neighbour upstream detects the main stream towards this lane group."""
    approach = site.signal.approach[group.approach]
    if approach.from_signal is None or not site.has_neighbour(approach):
        return False
    corridor = site.corridor
    origin = corridor.index[approach.from_signal]
    main = link(corridor, origin, corridor.index[site.signal.name])
    upstream = corridor.signals[origin]
    return main is not None and not _has_no_detection(upstream, upstream.lane_groups[main.source])


def _without(signal: Signal, failed: Collection[int]) -> Signal:
    def working(channels: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(channel for channel in channels if channel not in failed)

    approaches = [
        replace(one, advance=working(one.advance), check_in=working(one.check_in)) for one in signal.approaches
    ]
    groups = [
        replace(one, stop_bar=working(one.stop_bar), presence=working(one.presence)) for one in signal.lane_groups
    ]
    return replace(signal, approaches=tuple(approaches), lane_groups=tuple(groups))


def _abilities(site: _Site, failed: Collection[int], takes_windows: bool) -> Iterator[str]:
    working = _without(site.signal, failed)
    groups = [group for group in working.lane_groups if not group.bus_only]
    followed = [one for one in site.car_approaches if _can_follow(site, one, failed)]
    if followed:
        yield f"follow single vehicles on {_named(followed)}"
    if site.profile_model:
        others = [working.approach[one.name] for one in site.car_approaches if one not in followed]
        if seen := [one for one in others if one.advance]:
            yield f"see platoons coming on {_named(seen)} by advance loops"
        if told := [one for one in others if not one.advance and site.has_neighbour(one)]:
            yield f"rely on the neighbour for platoons on {_named(told)}"
    gapping = _gapping_out(site, failed) if takes_windows else []
    if gapping:
        yield f"let {_named(gapping)} gap out"
    blind = [group for group in groups if _has_no_detection(working, group)]
    told_of = {group.name for group in gapping + blind}
    rest = [group for group in groups if group.name not in told_of]
    if site.profile_model:
        if at_stop_line := [group for group in rest if not working.approach[group.approach].advance]:
            yield f"measure {_named(at_stop_line)} at the stop line"
    elif rest:
        yield f"measure the flows of {_named(rest)}"
    if with_buses := [one for one in working.approaches if one.check_in or site.has_feed(one)]:
        yield f"see buses coming on {_named(with_buses)}"
    if blind:
        yield f"time {_named(blind)} only blind, from the file's counts"


def _can_follow(site: _Site, approach: Approach, failed: Collection[int]) -> bool:
    groups = site.groups_on(approach)
    rows = [approach.advance, *(group.stop_bar for group in groups)]
    lane_by_lane = all(len(group.stop_bar) >= group.lanes for group in groups)
    return site.profile_model and lane_by_lane and all(row and set(row).isdisjoint(failed) for row in rows)


def _gapping_out(site: _Site, failed: Collection[int]) -> list[LaneGroup]:
    """The turns and side streets whose greens are left to their detectors."""
    signal = site.signal
    if not (site.profile_model and signal.actuated):
        return []
    timed = site.coordinated | undetected_phases(signal)
    timed |= {phase.number for phase in signal.phases if phase.recall == "maximum"}
    for group in site.car_groups:
        if not set(_stop_line(group) or signal.approach[group.approach].advance).isdisjoint(failed):
            timed.add(called_phase(signal, group))
    detected = [group for group in site.car_groups if not _has_no_detection(signal, group)]
    return [group for group in detected if called_phase(signal, group) not in timed]


def _best_addition(site: _Site) -> Addition | None:
    lacking = [one for one in site.main_street if site.profile_model and not one.advance and _has_room(site, one)]
    pressing = [one for one in lacking if one.speed_kmh >= _FAST_KMH or not site.has_neighbour(one)]
    in_order = (
        list(_zones(site)),
        [_advance_loops(site, approach) for approach in pressing],
        [_advance_loops(site, approach) for approach in lacking],
        list(_bus_detectors(site)),
    )
    for candidates in in_order:
        best = max(candidates, key=lambda one: one.people_per_hour, default=None)
        if best and best.people_per_hour >= _FEWEST_PEOPLE_PER_HOUR:
            return best
    return None


def _zones(site: _Site) -> Iterator[Addition]:
    signal = site.signal
    always_called = undetected_phases(signal) - site.coordinated if signal.actuated else set()
    for group in site.car_groups:
        if _has_no_detection(signal, group):
            reason = "nothing detects its traffic"
        elif called_phase(signal, group) in always_called:
            reason = "nothing calls or extends its phase"
        else:
            continue
        what = f"a presence zone at the stop line of {group.name}"
        yield Addition("presence", group.name, what, reason, round(site.people([group])))


def _has_room(site: _Site, approach: Approach) -> bool:
    return _setback_m(approach, site.corridor.units) >= _NEAREST_M


def _setback_m(approach: Approach, units: Units) -> float:
    step_m = _STEP_M[units]
    wanted_steps = math.ceil(_ADVANCE_S * approach.speed_kmh / 3.6 / step_m)
    most_steps = math.floor(_FARTHEST_SHARE * approach.length_m / step_m)
    return step_m * min(wanted_steps, most_steps)


def _advance_loops(site: _Site, approach: Approach) -> Addition:
    units = site.corridor.units
    setback_m = _setback_m(approach, units)
    if site.has_neighbour(approach):
        reason = f"they would show the platoons that {approach.from_signal} can only predict"
    else:
        reason = "no neighbour tells of its platoons"
    if approach.speed_kmh >= _FAST_KMH and setback_m >= _DILEMMA_S * approach.speed_kmh / 3.6:
        speed = speed_text(approach.speed_kmh, units)
        reason += f", and at {speed} they also help to keep drivers out of the dilemma zone"
    what = (
        f"an advance loop in each lane of {approach.name}, about {length_text(setback_m, units)} before the stop line"
    )
    return Addition("advance", approach.name, what, reason, round(site.people(site.groups_on(approach))))


def _bus_detectors(site: _Site) -> Iterator[Addition]:
    for approach in site.signal.approaches:
        if not (approach.check_in or site.has_feed(approach)):
            instead = "its points for the bus feed" if site.corridor.feed.positions else "a bus feed"
            what = f"a bus check-in detector on {approach.name}, or {instead}"
            reason = "nothing here sees its buses unless the cabinet reports them"
            yield Addition("check_in", approach.name, what, reason, round(site.riders(site.groups_on(approach))))


def _advice(repair: Sequence[int], addition: Addition | None) -> str:
    noun = "detector" if len(repair) == 1 else "detectors"
    first = f"First repair {noun} {_joined([str(channel) for channel in repair])}" if repair else ""
    if addition is None:
        return f"{first}; no other is worth adding." if first else "No detector is worth adding."
    lead = f"{first}, then add" if first else "Add"
    return f"{lead} {addition.what}: {addition.reason} ({addition.people_per_hour} people an hour)."


def _named(places: Sequence[Approach | LaneGroup]) -> str:
    return _joined([place.name for place in places])


def _joined(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)
