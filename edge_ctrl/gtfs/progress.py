"""Where along its trip a vehicle is, and when the timetable has it there."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from edge_ctrl.gtfs.records import Vehicle
from edge_ctrl.gtfs.schedule import Calls
from edge_ctrl.site.corridor import Point
from edge_ctrl.site.geometry import apart_m, displacement_m, heading_deg, turn_deg

_AT_STOP_M = 25.0
_ASIDE_M = 60.0  # from the line between two stops; and half that line's length more, since streets turn corners
_WRONG_WAY_DEG = 100.0
# A trip may pass twice. These weigh the evidence, as so many metres aside.
_WRONG_WAY_M = 1000.0
_OWN_WORD_M = 30.0


class Progress(NamedTuple):
    misfit_m: int
    next_stop: int  # an index into the calls
    earliest_s: float
    latest_s: float  # later only at a stop where the bus is meant to wait


def progress(calls: Calls, vehicle: Vehicle, bearing_deg: float | None) -> list[Progress]:
    """The places that fit best. There are several where a trip goes the same way twice."""
    found = list(_places(calls, vehicle, bearing_deg))
    least_m = min((one.misfit_m for one in found), default=0)
    return [one for one in found if one.misfit_m == least_m]


def _places(calls: Calls, vehicle: Vehicle, bearing_deg: float | None) -> Iterator[Progress]:
    for index, (last, following) in enumerate(pairwise(calls.stops), 1):
        misfit_m = _aside_m(last.point, following.point, vehicle.point)
        if misfit_m > _ASIDE_M + apart_m(last.point, following.point) / 2:
            continue
        if bearing_deg is not None and turn_deg(heading_deg(last.point, following.point), bearing_deg) > _WRONG_WAY_DEG:
            misfit_m += _WRONG_WAY_M
        if vehicle.stop_sequence == calls.sequences[index]:
            misfit_m -= _OWN_WORD_M
        come_m = apart_m(last.point, vehicle.point)
        to_go_m = apart_m(vehicle.point, following.point)
        if min(come_m, to_go_m) <= _AT_STOP_M:
            at = index if to_go_m < come_m else index - 1
            yield Progress(round(misfit_m), at, calls.arrivals_s[at], calls.departures_s[at])
            continue
        left_s = calls.departures_s[index - 1]
        due_s = left_s + (calls.arrivals_s[index] - left_s) * come_m / (come_m + to_go_m)
        yield Progress(round(misfit_m), index, due_s, due_s)


def _aside_m(start: Point, end: Point, point: Point) -> float:
    """Infinite for a point well before the start or past the end."""
    east_m, north_m = displacement_m(start, end)
    bus_east_m, bus_north_m = displacement_m(start, point)
    length_m = max(1.0, math.hypot(east_m, north_m))
    along_m = (bus_east_m * east_m + bus_north_m * north_m) / length_m
    if not -_ASIDE_M <= along_m <= length_m + _ASIDE_M:
        return math.inf
    share = min(max(along_m / length_m, 0.0), 1.0)
    return math.hypot(bus_east_m - share * east_m, bus_north_m - share * north_m)
