"""Which approach a bus is on, from its position and heading."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from edge_ctrl.site.corridor import Point
from edge_ctrl.site.geometry import displacement_m, turn_deg
from edge_ctrl.site.geometry import heading_deg as heading_deg

HEADING_TOLERANCE_DEG = 45.0  # halfway to a cross street's
OVERSHOOT_M = 10.0  # a bus that waits at the stop line often seems to be just past it


def locate(
    approaches: Mapping[str, Sequence[Point]], point: Point, bearing_deg: float, match_m: float
) -> tuple[str, float] | None:
    """(approach, metres to its stop line) for the nearest that runs the same way."""
    found = [
        (aside_m, name, distance_m)
        for name, points in approaches.items()
        for aside_m, distance_m in _fits(points, point, bearing_deg)
        if aside_m <= match_m
    ]
    if not found:
        return None
    _, name, distance_m = min(found)
    return name, distance_m


def _fits(points: Sequence[Point], point: Point, bearing_deg: float) -> Iterator[tuple[float, float]]:
    """(metres off the line, metres to go) for each segment that runs the bus's way, from the stop line back."""
    beyond_m = 0.0
    for end, start in pairwise(reversed(points)):
        east_m, north_m = displacement_m(start, end)
        bus_east_m, bus_north_m = displacement_m(start, point)
        length_m = math.hypot(east_m, north_m)
        along_m = (bus_east_m * east_m + bus_north_m * north_m) / length_m
        past_stop_line = beyond_m == 0 and along_m > length_m + OVERSHOOT_M
        if turn_deg(heading_deg(start, end), bearing_deg) <= HEADING_TOLERANCE_DEG and not past_stop_line:
            part = min(max(along_m / length_m, 0.0), 1.0)
            aside_m = math.hypot(bus_east_m - part * east_m, bus_north_m - part * north_m)
            yield aside_m, beyond_m + (1 - part) * length_m
        beyond_m += length_m
