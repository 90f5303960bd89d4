"""Picks out of a whole feed the trips that come near some places, and their stops there."""

import functools
import sys
from array import array
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

from edge_ctrl.errors import InputError
from edge_ctrl.gtfs.schedule import Calls, Frequency, Run, Schedule, Service, Stop
from edge_ctrl.runtime.static_gtfs.cells import Cells
from edge_ctrl.runtime.static_gtfs.groups import groups
from edge_ctrl.runtime.static_gtfs.tables import Row, Tables
from edge_ctrl.site.corridor import Point
from edge_ctrl.site.geometry import apart_m

REGION_M = 25_000.0  # farther stops are left out
_DETOUR = 1.5  # how much longer than the straight line a bus's way between two stops may be
_USUAL_HOP_M = 400.0
_REMEMBERED_HOPS = 8192  # a route's trips usually follow one another
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ADDED = 1


@dataclass(frozen=True)
class Limits:
    """On what is kept."""

    stops: int
    trips: int
    rows: int  # of stop times, of frequencies, and of calendar dates


def read_schedule(tables: Tables, places: Sequence[Point], reach_m: float, limits: Limits) -> Schedule:
    calls = _near_calls(tables, places, reach_m, limits)
    frequencies = _frequencies(tables, calls, limits)
    cells = Cells(tables, "trips.txt")
    runs = {}
    for line, row in tables.rows("trips.txt", ("trip_id", "route_id", "service_id"), ("direction_id", "shape_id")):
        trip_id, route, service, direction, shape = row
        if trip_id in calls:
            runs[trip_id] = Run(
                trip_id=trip_id,
                route=sys.intern(route),
                service=sys.intern(service),
                direction=cells.whole(line, direction) if direction else None,
                shape=sys.intern(shape),
                calls=calls[trip_id],
                frequencies=tuple(frequencies.get(trip_id, ())),
            )
    return Schedule(runs, _services(tables, {run.service for run in runs.values()}, limits))


def read_stops(tables: Tables) -> Iterator[Stop]:
    cells = Cells(tables, "stops.txt")
    for line, (stop_id, latitude, longitude) in tables.rows("stops.txt", ("stop_id", "stop_lat", "stop_lon")):
        if latitude and longitude:  # a part of a station need have no place
            yield Stop(stop_id, cells.point(line, latitude, longitude))


def _check_count(tables: Tables, count: int, limit: int, noun: str) -> None:
    if count > limit:
        raise InputError(f"{tables.path}: has over {limit:,} {noun} nearby; use a feed of fewer routes or dates")


def _near_calls(tables: Tables, places: Sequence[Point], reach_m: float, limits: Limits) -> dict[str, Calls]:
    stops = {}
    for stop in read_stops(tables):
        if any(apart_m(place, stop.point) <= REGION_M for place in places):
            stops[stop.stop_id] = stop
            _check_count(tables, len(stops), limits.stops, "stops")
    if not stops:
        return {}

    @functools.lru_cache(_REMEMBERED_HOPS)
    def may_pass(from_id: str, to_id: str) -> bool:
        start = stops[from_id].point
        end = stops[to_id].point
        longest_m = _DETOUR * apart_m(start, end) + 2 * reach_m
        return any(apart_m(place, start) + apart_m(place, end) <= longest_m for place in places)

    cells = Cells(tables, "stop_times.txt")
    columns = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    found = {}
    row_count = 0
    for trip_id, rows in groups(tables, "stop_times.txt", columns):
        ordered = _in_order(cells, rows)
        known = [(index, one.stop_id) for index, one in enumerate(ordered) if one.stop_id in stops]
        near = [(start, end) for (start, from_id), (end, to_id) in pairwise(known) if may_pass(from_id, to_id)]
        if not near:
            continue
        kept = [index for index, _ in known if near[0][0] <= index <= near[-1][1]]
        if calls := _calls(cells, ordered, kept, stops):
            found[trip_id] = calls
        row_count += len(kept)
        _check_count(tables, len(found), limits.trips, "trips")
        _check_count(tables, row_count, limits.rows, "stop times")
    return found


class _StopTime(NamedTuple):
    sequence: int
    line: int
    stop_id: str
    arrival: str
    departure: str


def _in_order(cells: Cells, rows: list[Row]) -> list[_StopTime]:
    stop_times = []
    for line, (_, stop_id, sequence, arrival, departure) in rows:
        if stop_id:  # a ride on demand names a zone instead
            stop_times.append(_StopTime(cells.whole(line, sequence), line, stop_id, arrival, departure))
    return sorted(stop_times)


def _calls(cells: Cells, ordered: list[_StopTime], kept: list[int], stops: dict[str, Stop]) -> Calls | None:
    """None for a trip with no times here."""
    arrivals_s = {}
    departures_s = {}
    for index, one in enumerate(ordered):
        if one.arrival or one.departure:
            arrivals_s[index] = cells.time_s(one.line, one.arrival or one.departure)
            departures_s[index] = cells.time_s(one.line, one.departure or one.arrival)
    timed = list(arrivals_s)
    if len(timed) < len(ordered):
        _interpolate(arrivals_s, departures_s, [stops.get(one.stop_id) for one in ordered])
    kept = [index for index in kept if index in arrivals_s]
    if not kept:
        return None
    return Calls(
        start_s=departures_s[timed[0]],
        stops=tuple(stops[ordered[index].stop_id] for index in kept),
        sequences=array("q", [ordered[index].sequence for index in kept]),
        arrivals_s=array("i", [arrivals_s[index] for index in kept]),
        departures_s=array("i", [departures_s[index] for index in kept]),
    )


def _interpolate(arrivals_s: dict[int, int], departures_s: dict[int, int], stops: list[Stop | None]) -> None:
    """Only timepoints need have times. The stops between two get theirs by distance."""
    hops_m = [apart_m(one.point, other.point) if one and other else _USUAL_HOP_M for one, other in pairwise(stops)]
    along_m = list(accumulate(hops_m, initial=0.0))
    for before, after in pairwise(list(arrivals_s)):
        whole_m = max(1.0, along_m[after] - along_m[before])
        whole_s = arrivals_s[after] - departures_s[before]
        for index in range(before + 1, after):
            share = (along_m[index] - along_m[before]) / whole_m
            arrivals_s[index] = departures_s[index] = departures_s[before] + round(share * whole_s)


def _frequencies(tables: Tables, trip_ids: Collection[str], limits: Limits) -> dict[str, list[Frequency]]:
    table = "frequencies.txt"
    found: dict[str, list[Frequency]] = {}
    if table not in tables:
        return found
    cells = Cells(tables, table)
    rows = tables.rows(table, ("trip_id", "start_time", "end_time", "headway_secs"), ("exact_times",))
    row_count = 0
    for line, (trip_id, start, end, headway, exact) in rows:
        if trip_id not in trip_ids:
            continue
        headway_s = cells.whole(line, headway)
        if not headway_s:
            raise tables.error(table, line, "has a headway of 0; correct it")
        frequency = Frequency(cells.time_s(line, start), cells.time_s(line, end), headway_s, cells.flag(line, exact))
        found.setdefault(trip_id, []).append(frequency)
        row_count += 1
        _check_count(tables, row_count, limits.rows, "frequencies")
    return found


def _services(tables: Tables, wanted: Collection[str], limits: Limits) -> dict[str, Service]:
    if "calendar.txt" not in tables and "calendar_dates.txt" not in tables:
        raise InputError(f"{tables.path}: has no calendar.txt or calendar_dates.txt; give the agency's whole GTFS feed")
    services = {name: Service() for name in wanted}
    if "calendar.txt" in tables:
        _read_weeks(tables, services)
    if "calendar_dates.txt" in tables:
        _read_exceptions(tables, services, limits)
    return services


def _read_weeks(tables: Tables, services: dict[str, Service]) -> None:
    cells = Cells(tables, "calendar.txt")
    rows = tables.rows("calendar.txt", ("service_id", "start_date", "end_date", *_WEEKDAYS))
    for line, (name, start, end, *flags) in rows:
        if name in services:
            weekdays = tuple(weekday for weekday, flag in enumerate(flags) if cells.flag(line, flag))
            services[name] = Service(weekdays, cells.date(line, start), cells.date(line, end))


def _read_exceptions(tables: Tables, services: dict[str, Service], limits: Limits) -> None:
    cells = Cells(tables, "calendar_dates.txt")
    row_count = 0
    for line, (name, date, kind) in tables.rows("calendar_dates.txt", ("service_id", "date", "exception_type")):
        if name in services:
            services[name].exceptions[sys.intern(cells.date(line, date))] = cells.whole(line, kind) == _ADDED
            row_count += 1
            _check_count(tables, row_count, limits.rows, "calendar dates")
