"""Distances between nearby points on the globe. Over an approach, taking it as flat errs less than GPS does."""

import math

from edge_ctrl.site.corridor import Point

_DEGREE_M = 111_195.0  # along a great circle, at the Earth's mean radius


def displacement_m(origin: Point, destination: Point) -> tuple[float, float]:
    """(east, north)."""
    from_latitude, from_longitude = origin
    to_latitude, to_longitude = destination
    east_deg = (to_longitude - from_longitude + 180) % 360 - 180  # the short way round
    east_m = east_deg * _DEGREE_M * math.cos(math.radians(from_latitude))
    north_m = (to_latitude - from_latitude) * _DEGREE_M
    return east_m, north_m


def displaced(origin: Point, east_m: float, north_m: float) -> Point:
    latitude, longitude = origin
    east_deg = east_m / _DEGREE_M / math.cos(math.radians(latitude))
    return latitude + north_m / _DEGREE_M, (longitude + east_deg + 180) % 360 - 180


def heading_deg(origin: Point, destination: Point) -> float:
    east_m, north_m = displacement_m(origin, destination)
    return math.degrees(math.atan2(east_m, north_m))


def turn_deg(from_deg: float, to_deg: float) -> float:
    """The size of the turn, whichever its side."""
    return abs((to_deg - from_deg + 180) % 360 - 180)


def apart_m(first: Point, second: Point) -> float:
    return math.hypot(*displacement_m(first, second))
