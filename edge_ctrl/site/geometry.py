"""Distances between nearby points on the globe. Over an approach, taking it as flat errs less than GPS does."""

import math

from edge_ctrl.site.corridor import Point

_DEGREE_M = 111_195.0


def displacement_m(origin: Point, destination: Point) -> tuple[float, float]:
    """(east, north)."""
    east_deg = (destination[1] - origin[1] + 180) % 360 - 180
    return east_deg * _DEGREE_M * math.cos(math.radians(origin[0])), (destination[0] - origin[0]) * _DEGREE_M


def apart_m(first: Point, second: Point) -> float:
    return math.hypot(*displacement_m(first, second))
