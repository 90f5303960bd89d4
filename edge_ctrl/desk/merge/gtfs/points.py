"""Gives points to the approaches that have none: traced where a bus goes, and otherwise drawn straight."""

from collections.abc import Sequence
from dataclasses import replace

from edge_ctrl.desk.merge.gtfs.lanes import THROUGH_DEG
from edge_ctrl.desk.merge.gtfs.passes import STOP_LINE_M
from edge_ctrl.desk.merge.gtfs.plane import Spot, simplified, step_towards
from edge_ctrl.desk.merge.gtfs.streets import Streets
from edge_ctrl.desk.merge.gtfs.variants import Variant, Visit, visits
from edge_ctrl.site.corridor import Approach, Point, Signal

_MAX_POINTS = 64
_TOLERANCE_M = 3.0
# Within what a corridor file allows.
_SHORTEST_M = 40.0
_LONGEST_M = 4900.0


def with_points(streets: Streets, variants: Sequence[Variant]) -> Streets:
    """New points sharpen the headings, which can match more buses. So it goes on until nothing is new."""
    while True:
        lines = _traced(streets, variants) or _straight(streets)
        if not lines:
            return streets
        signals = [_with_lines(streets, signal, lines) for signal in streets.corridor.signals]
        streets = Streets(replace(streets.corridor, signals=tuple(signals)))


def _with_lines(streets: Streets, signal: Signal, lines: dict[tuple[str, str], list[Spot]]) -> Signal:
    approaches = []
    for approach in signal.approaches:
        spots = lines.get((signal.name, approach.name))
        approaches.append(replace(approach, points=_points(streets, spots)) if spots else approach)
    # Where only points gave the place, more of them would move it.
    return replace(signal, approaches=tuple(approaches), position=streets.places.get(signal.name))


def _points(streets: Streets, spots: list[Spot]) -> tuple[Point, ...]:
    tolerance_m = _TOLERANCE_M
    while len(kept := simplified(spots, tolerance_m)) > _MAX_POINTS:
        tolerance_m *= 2
    return tuple(map(streets.plane.point, kept))


def _length_m(approach: Approach) -> float:
    return min(max(approach.length_m, _SHORTEST_M), _LONGEST_M)


def _traced(streets: Streets, variants: Sequence[Variant]) -> dict[tuple[str, str], list[Spot]]:
    lines = {}
    for (signal, name), own in visits(streets, variants).items():
        approach = own[0].at.approach
        if approach is None or approach.points:
            continue
        # A bus that joins from a side street does not show where the approach lies.
        if approach.from_signal in streets.centres:
            own = [visit for visit in own if visit.at.direct]
        own = [visit for visit in own if not visit.variant.guessed] or own
        own = [visit for visit in own if abs(visit.at.turn_deg) <= THROUGH_DEG] or own  # a turn blurs the middle
        if own:
            traces = [_trace(visit, approach) for visit in own]
            lines[signal, name] = max(traces, key=lambda spots: abs(spots[-1] - spots[0]))
    return lines


def _trace(visit: Visit, approach: Approach) -> list[Spot]:
    stop_line_m = visit.at.stop_line_m
    start_m = stop_line_m - _length_m(approach)
    if visit.before:
        start_m = min(max(start_m, visit.before.middle_m), stop_line_m - _SHORTEST_M)
    return visit.variant.course.line.between(start_m, stop_line_m)


def _straight(streets: Streets) -> dict[tuple[str, str], list[Spot]]:
    lines = {}
    for signal in streets.signals:
        if len({approach.junction for approach in signal.approaches}) > 1:
            continue  # its position is that of only one of them
        centre = streets.centres[signal.name]
        for approach in signal.approaches:
            heading_deg = streets.heading_deg(signal, approach)
            if heading_deg is not None and not approach.points:
                step = step_towards(heading_deg)
                stop_line = centre - STOP_LINE_M * step
                lines[signal.name, approach.name] = [stop_line - _length_m(approach) * step, stop_line]
    return lines


def strays_m(streets: Streets, approach: Approach, own: Sequence[Visit]) -> float:
    """How far from the approach's points even the nearest of its buses drives."""
    line = streets.line(approach)
    backs_m = [line.length_m * share for share in (0, 0.25, 0.5, 0.75)]

    def worst_m(visit: Visit) -> float:
        # A route may begin on the approach.
        driven_m = max(0.0, visit.at.stop_line_m)
        checked = [line.at(line.length_m - back_m) for back_m in backs_m if back_m <= driven_m]
        return max(min(foot.aside_m for foot in visit.variant.course.line.feet(spot)) for spot in checked)

    return min(map(worst_m, own))
