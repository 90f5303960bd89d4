"""The signals that a course goes through, by which approach, and how it turns there."""

import math
from dataclasses import dataclass

from edge_ctrl.desk.merge.gtfs.plane import Line
from edge_ctrl.desk.merge.gtfs.streets import Streets
from edge_ctrl.site.corridor import Approach, Signal
from edge_ctrl.site.geometry import turn_deg

THROUGH_M = 35.0  # a course that comes this near a signal's position goes through it
STOP_LINE_M = 10.0  # before the junction's middle, where no points show it
_LEAST_M = 3.0  # of the course on each side: one that starts or ends here does not go through
# Headings are taken between these distances from the middle, clear of the corner.
_NEAR_M = 15.0
_FAR_M = 50.0
_HEADING_DEG = 55.0
# A longer way from one signal to the next than this is round a block.
_DETOUR_SHARE = 1.2
_DETOUR_M = 80.0


@dataclass(frozen=True)
class Pass:
    signal: Signal
    approach: Approach | None  # None if the file has none that heads this way
    heading_deg: float
    turn_deg: float  # positive to the right
    middle_m: float  # along the course
    stop_line_m: float
    direct: bool  # it came along the whole approach, from the signal before


def passes(streets: Streets, line: Line) -> list[Pass]:
    middles = [
        (foot.along_m, signal)
        for signal in streets.signals
        for foot in line.passings(streets.centres[signal.name], THROUGH_M)
        if _LEAST_M <= foot.along_m <= line.length_m - _LEAST_M
    ]
    found: list[Pass] = []
    for middle_m, signal in sorted(middles, key=lambda middle: middle[0]):
        in_deg = line.heading_deg(middle_m - _FAR_M, middle_m - _NEAR_M)
        out_deg = line.heading_deg(middle_m + _NEAR_M, middle_m + _FAR_M)
        link = _link(signal, found[-1], middle_m) if found else None
        approach = link or _approach_heading(streets, signal, in_deg)
        one = Pass(
            signal=signal,
            approach=approach,
            heading_deg=in_deg % 360,
            turn_deg=math.remainder(out_deg - in_deg, 360),
            middle_m=middle_m,
            stop_line_m=_stop_line_m(streets, line, approach, middle_m),
            direct=link is not None,
        )
        found.append(one)
    return found


def _link(signal: Signal, last: Pass, middle_m: float) -> Approach | None:
    for approach in signal.approaches:
        longest_m = _DETOUR_SHARE * approach.length_m + _DETOUR_M
        if approach.from_signal == last.signal.name and middle_m - last.middle_m <= longest_m:
            return approach
    return None


def _approach_heading(streets: Streets, signal: Signal, heading_deg: float) -> Approach | None:
    misfits_deg = {}
    for approach in signal.approaches:
        own_deg = streets.heading_deg(signal, approach)
        if own_deg is not None and turn_deg(own_deg, heading_deg) <= _HEADING_DEG:
            misfits_deg[approach.name] = turn_deg(own_deg, heading_deg)
    if not misfits_deg:
        return None
    return signal.approach[min(misfits_deg, key=misfits_deg.__getitem__)]


def _stop_line_m(streets: Streets, line: Line, approach: Approach | None, middle_m: float) -> float:
    """A realtime feed's distances run to the end of the points, so the stops' must too."""
    if approach and approach.points:
        for foot in line.passings(streets.plane.spot(approach.points[-1]), THROUGH_M):
            if abs(foot.along_m - middle_m) <= _FAR_M:
                return foot.along_m
    return middle_m - STOP_LINE_M
