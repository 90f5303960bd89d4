"""What makes a corridor consistent. Each rule raises SchemaError with the key, the cause and the fix."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise

from edge_ctrl.site import bus_rules, study, timing_rules
from edge_ctrl.site.address import parse_address, parse_page, socket_port
from edge_ctrl.site.clock import is_time_of_day
from edge_ctrl.site.corridor import Approach, Corridor, LaneGroup, Signal
from edge_ctrl.site.us_keys import BeyondApproach
from firmware_bridge.schema import SchemaError, suggest

_MIN_GAP_TRAVEL_S = 8  # a gap must be seen before it reaches the dilemma zone
_EMERGENCY_CLASS = 1  # NTCIP 1211's highest
_MAX_TOTAL_SHARE = 1.001  # shares are written rounded
_TURNS_ROUNDING = 0.021  # so that thirds may be written as 0.33


def validate(corridor: Corridor) -> None:
    _check_top(corridor)
    for signal in corridor.signals:
        with _within("signals", signal.name):
            _check_names(signal)
            _check_neighbours(corridor, signal)
    _check_both_ways(corridor)
    _check_arterials(corridor)
    for signal in corridor.signals:
        with _within("signals", signal.name):
            _check_links(corridor, signal)
            _check_detectors(signal)
            _check_free_twins(corridor, signal)
            _check_priority(corridor, signal)
            for group in signal.lane_groups:
                with _within("lane_groups", group.name):
                    _check_lane_group(corridor, signal, group)
            timing_rules.validate(corridor, signal)
    _check_addresses(corridor)
    _check_routes(corridor)
    bus_rules.check_feed(corridor.feed)
    if corridor.study:
        study.validate(corridor.study)


@contextmanager
def _within(key: str, name: str) -> Iterator[None]:
    try:
        yield
    except SchemaError as error:
        error.path[:0] = [key, f'["{name}"]']
        raise


def _unique(values: Iterable[object], noun: str, *path: str) -> None:
    seen = set()
    for value in values:
        if value in seen:
            raise SchemaError(f"{noun} {value} appears twice; change or remove one", *path)
        seen.add(value)


def _known(name: str, choices: Collection[str], noun: str, *path: str) -> None:
    if name not in choices:
        raise SchemaError(f'there is no {noun} "{name}"; {suggest(name, choices)}', *path)


def _check_top(corridor: Corridor) -> None:
    _unique((signal.name for signal in corridor.signals), "the name", "signals")
    _unique((pattern.number for pattern in corridor.patterns), "the number", "patterns")
    _unique((*corridor.directions, "auto"), "the name", "directions")
    _check_patterns(corridor)
    _check_control(corridor)


def _check_patterns(corridor: Corridor) -> None:
    for pattern in corridor.patterns:
        if not is_time_of_day(pattern.starts):
            cause = f'"{pattern.starts}" is not a time of day; write it like "06:30"'
            raise SchemaError(cause, "patterns", f"[number {pattern.number}]", "starts")
        if not (pattern.min_cycle_s or 0) <= pattern.cycle_s <= (pattern.max_cycle_s or pattern.cycle_s):
            cause = "is outside min_cycle_s to max_cycle_s; widen them"
            raise SchemaError(cause, "patterns", f"[number {pattern.number}]", "cycle_s")
    times = (f"{pattern.start_s // 3600:02}:{pattern.start_s // 60 % 60:02}" for pattern in corridor.patterns)
    _unique(times, "the time", "patterns", "starts")


def _check_control(corridor: Corridor) -> None:
    control = corridor.control
    if control.critical is not None:
        _known(control.critical, corridor.index, "signal", "control", "critical")
    if control.direction is not None:
        along = [name for arterial in corridor.arterials for name in arterial.directions]
        directions = dict.fromkeys((*corridor.directions, *along, "auto"))
        _known(control.direction, directions, "direction", "control", "direction")
    shortest_s = min(pattern.cycle_s for pattern in corridor.patterns)
    if control.lead_s is not None and control.lead_s >= shortest_s:
        raise SchemaError(f"must be under the shortest cycle, {shortest_s} s; lower it", "control", "lead_s")


def _check_names(signal: Signal) -> None:
    _unique((phase.number for phase in signal.phases), "the number", "phases")
    _unique((approach.name for approach in signal.approaches), "the name", "approaches")
    _unique((group.name for group in signal.lane_groups), "the name", "lane_groups")
    for group in signal.lane_groups:
        with _within("lane_groups", group.name):
            _known(group.approach, signal.approach, "approach", "approach")
    if signal.mode == "active" and not signal.timings_confirmed:
        cause = 'the timings are not confirmed; check them, then set timings_confirmed = true, or use "shadow"'
        raise SchemaError(cause, "mode")


def _check_neighbours(corridor: Corridor, signal: Signal) -> None:
    _unique(signal.neighbours, "the name", "neighbours")
    for name in signal.neighbours:
        _known(name, corridor.index, "signal", "neighbours")
        if name == signal.name:
            raise SchemaError("lists the signal itself; remove it", "neighbours")


def _check_both_ways(corridor: Corridor) -> None:
    for other in corridor.signals:
        for name in other.neighbours:
            if other.name not in corridor.signals[corridor.index[name]].neighbours:
                cause = f'"{other.name}" lists this signal, but not the reverse; add "{other.name}" here'
                raise SchemaError(cause, "signals", f'["{name}"]', "neighbours")


def _check_arterials(corridor: Corridor) -> None:
    _unique((arterial.name for arterial in corridor.arterials), "the name", "arterials")
    taken: dict[frozenset[str], str] = {}
    for arterial in corridor.arterials:
        with _within("arterials", arterial.name):
            _unique(arterial.directions, "the name", "directions")
            _unique(arterial.signals, "the name", "signals")
            for name in arterial.signals:
                _known(name, corridor.index, "signal", "signals")
            for first, second in pairwise(arterial.signals):
                if second not in corridor.signals[corridor.index[first]].neighbours:
                    cause = f'"{first}" and "{second}" are not neighbours; list every signal, in street order'
                    raise SchemaError(cause, "signals")
                other = taken.setdefault(frozenset((first, second)), arterial.name)
                if other != arterial.name:
                    cause = f'the link from "{first}" to "{second}" is on "{other}" too; leave it to one of them'
                    raise SchemaError(cause, "signals")


def _check_links(corridor: Corridor, signal: Signal) -> None:
    for approach in signal.approaches:
        with _within("approaches", approach.name):
            _check_approach(signal, approach)
    origins = [approach.from_signal for approach in signal.approaches if approach.from_signal]
    _unique(origins, "from_signal", "approaches")


def _check_approach(signal: Signal, approach: Approach) -> None:
    if approach.from_signal is not None:
        _known(approach.from_signal, signal.neighbours, "neighbour", "from_signal")
    if approach.gap_window_s and (not approach.advance or approach.advance_travel_s < _MIN_GAP_TRAVEL_S):
        cause = f"needs advance loops at least {_MIN_GAP_TRAVEL_S} s before the stop line"
        raise SchemaError(f"{cause}; move them, or remove this key", "gap_window_s")
    if not signal.groups_on[approach.name]:
        raise SchemaError("no lane group uses this approach; add one or remove it")
    bus_rules.check_approach(signal, approach)
    places = [("advance_m", approach.advance_m or 0.0), ("check_in_m", approach.check_in_m or 0.0)]
    places += [("bus_stops", stop.distance_m) for stop in approach.bus_stops]
    for key, distance_m in places:
        if distance_m > approach.length_m:
            raise BeyondApproach(distance_m, approach.length_m, key)


def _check_free_twins(corridor: Corridor, signal: Signal) -> None:
    for pattern, twin in signal.ntcip.free_twins.items():
        if pattern not in corridor.pattern:
            raise SchemaError(f"there is no pattern {pattern}; use one of the file's", "ntcip", "free_twins")
        if twin in corridor.pattern:
            raise SchemaError(f"pattern {twin} has a cycle; name a spare one with a cycle of 0", "ntcip", "free_twins")


def _check_priority(corridor: Corridor, signal: Signal) -> None:
    priority = signal.priority
    if priority is None:
        return
    try:
        parse_address(priority.address)
    except ValueError as error:
        raise SchemaError(str(error), "priority", "address") from None
    if priority.address == signal.address:
        raise SchemaError("is also the node's own; give it another port", "priority", "address")
    if priority.community_file == signal.ntcip.community_file:
        cause = "is also the controller's, which can command the signal; give buses a community of their own"
        raise SchemaError(cause, "priority", "community_file")
    if _EMERGENCY_CLASS in priority.classes:
        cause = f"class {_EMERGENCY_CLASS} is for emergency vehicles, which stay with preemption; remove it"
        raise SchemaError(cause, "priority", "classes")
    _unique((strategy.number for strategy in priority.strategies), "the number", "priority", "strategies")
    routes = {route.name for route in corridor.bus_routes}
    for strategy in priority.strategies:
        place = ("priority", "strategies", f"[number {strategy.number}]")
        _known(strategy.approach, signal.approach, "approach", *place, "approach")
        if strategy.route is not None:
            _known(strategy.route, routes, "bus route", *place, "route")


def _check_detectors(signal: Signal) -> None:
    channels = [channel for approach in signal.approaches for channel in approach.advance]
    channels += [channel for group in signal.lane_groups for channel in group.stop_bar + group.presence]
    _unique(channels, "detector channel", "advance, stop_bar or presence")
    channels += [channel for approach in signal.approaches for channel in approach.check_in + approach.check_out]
    _unique(channels, "detector channel", "check_in or check_out")


def _check_lane_group(corridor: Corridor, signal: Signal, group: LaneGroup) -> None:
    if not group.phases and not group.permitted_phases:
        raise SchemaError("no phase serves this lane group; give phases or permitted_phases", "phases")
    _unique(group.phases + group.permitted_phases, "phase", "phases")
    for key, numbers in (("phases", group.phases), ("permitted_phases", group.permitted_phases)):
        for number in numbers:
            _known(str(number), [str(known) for known in signal.phase], "phase", key)
    if group.yields_to is not None:
        _known(group.yields_to, signal.group_index.keys() - {group.name}, "other lane group", "yields_to")
    if sum(group.onward.values()) > _MAX_TOTAL_SHARE:
        raise SchemaError("the shares add up to more than 1; lower them", "onward")
    _check_counts(corridor, group)
    for name in group.onward:
        _known(name, signal.neighbours, "neighbour", "onward")
        neighbour = corridor.signals[corridor.index[name]]
        if all(approach.from_signal != signal.name for approach in neighbour.approaches):
            cause = f'"{name}" has no approach from this signal; give one of them from_signal = "{signal.name}"'
            raise SchemaError(cause, "onward")


def _check_counts(corridor: Corridor, group: LaneGroup) -> None:
    _unique((count.pattern for count in group.counts), "pattern", "counts")
    _check_turns(group.turns.values(), "turns")
    for count in group.counts:
        if count.pattern not in corridor.pattern:
            raise SchemaError(f"there is no pattern {count.pattern}; use one of the file's", "counts")
        _check_turns(count.turns.values(), "counts", f"[pattern {count.pattern}]", "turns")


def _check_turns(shares: Collection[float], *path: str) -> None:
    if shares and abs(sum(shares) - 1) > _TURNS_ROUNDING:
        raise SchemaError(f"the shares add up to {sum(shares):g}; make them add up to 1", *path)


def _check_addresses(corridor: Corridor) -> None:
    for signal in corridor.signals:
        for key, parse in (("address", parse_address), ("port", socket_port), ("page", parse_page)):
            text = getattr(signal, key)
            if text is None:
                continue
            try:
                parse(text)
            except ValueError as error:
                raise SchemaError(str(error), "signals", f'["{signal.name}"]', key) from None
    _unique((signal.address for signal in corridor.signals if signal.address), "the address", "signals")


def _check_routes(corridor: Corridor) -> None:
    for route in corridor.bus_routes:
        with _within("bus_routes", route.name):
            for name, group in route.path:
                _known(name, corridor.index, "signal", "path")
                _known(group, corridor.signals[corridor.index[name]].group_index, "lane group", "path")
            for (origin, _), (name, group) in pairwise(route.path):
                signal = corridor.signals[corridor.index[name]]
                lane_group = signal.lane_groups[signal.group_index[group]]
                if signal.approach[lane_group.approach].from_signal != origin:
                    cause = f'"{group}" at "{name}" is not reached from "{origin}"; list every signal, in order'
                    raise SchemaError(cause, "path")
