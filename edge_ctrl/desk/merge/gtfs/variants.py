"""A feed's trips, gathered by the way that they go. A route has a variant for each direction, branch and short turn."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from edge_ctrl.desk.merge.gtfs.guess import Guesser
from edge_ctrl.desk.merge.gtfs.passes import Pass, passes
from edge_ctrl.desk.merge.gtfs.shapes import Course, course_along, read_shapes
from edge_ctrl.desk.merge.gtfs.streets import Streets
from edge_ctrl.desk.merge.gtfs.weekday import daytime_buses, running_on, typical_weekday
from edge_ctrl.gtfs.schedule import Run, Stop
from edge_ctrl.gtfs.tracker import MAX_ROUTE
from edge_ctrl.runtime.static_gtfs.cells import Cells
from edge_ctrl.runtime.static_gtfs.reader import Limits, read_schedule
from edge_ctrl.runtime.static_gtfs.tables import Tables

LIMITS = Limits(stops=200_000, trips=150_000, rows=4_000_000)
_BEYOND_APPROACHES_M = 300.0
# Values of route_type that wait at signals: tram, bus, cable tram and trolleybus; then the extended codes for the same.
_ON_STREET = {0, 3, 5, 11, *range(200, 300), *range(700, 1000)}


@dataclass(frozen=True)
class Variant:
    route: str  # as a realtime feed names it
    course: Course
    guessed: bool  # it has no shape
    trip_count: int  # on all days
    buses: int  # in the daytime of the chosen day


class Visit(NamedTuple):
    """A variant on one approach."""

    variant: Variant
    at: Pass
    before: Pass | None


class Network(NamedTuple):
    variants: list[Variant]
    day: datetime.date | None
    public_names: dict[str, str]  # by route


def read_network(tables: Tables, streets: Streets, day: datetime.date | None) -> Network:
    """The variants that go through any signal, with their buses on `day`, or else on a typical weekday."""
    longest_m = max(approach.length_m for signal in streets.signals for approach in signal.approaches)
    schedule = read_schedule(tables, list(streets.places.values()), longest_m + _BEYOND_APPROACHES_M, LIMITS)
    public_names = _street_routes(tables, {run.route for run in schedule.runs.values()})
    alike: dict[tuple[str, str, tuple[Stop, ...]], list[Run]] = defaultdict(list)
    for run in schedule.runs.values():
        if run.route in public_names:
            alike[run.route, run.shape, run.calls.stops].append(run)
    counted = list(_counted(tables, streets, [alike[key] for key in sorted(alike)]))
    day = day or typical_weekday(schedule.services, sum((buses for _, buses in counted), Counter[str]()))
    running = running_on(schedule.services, day) if day else set()
    variants = [replace(variant, buses=sum(buses[name] for name in running)) for variant, buses in counted]
    return Network(variants, day, public_names)


def _counted(tables: Tables, streets: Streets, groups: Sequence[list[Run]]) -> Iterator[tuple[Variant, Counter[str]]]:
    """Each with its daytime buses by service."""
    shapes = read_shapes(tables, {runs[0].shape for runs in groups} - {""}, streets.plane)
    guesser = Guesser(streets)
    for runs in groups:
        stops = [streets.plane.spot(stop.point) for stop in runs[0].calls.stops]
        shape = shapes.get(runs[0].shape)
        course = course_along(shape, stops, streets.corridor.drives_on == "left") if shape else None
        # A shape that misses most of its stops is another trip's, or is drawn backwards.
        guessed = course is None or course.stops_m.count(None) > len(stops) / 2
        if course is None or guessed:
            course = guesser.course(stops)
        found = passes(streets, course.line)
        if not found:
            continue
        stop_index = _last_stop_before(course, found[0].middle_m)
        buses: Counter[str] = Counter()
        for run in runs:
            buses[run.service] += daytime_buses(run, stop_index)
        yield Variant(runs[0].route[:MAX_ROUTE], course, guessed, len(runs), 0), buses


def _last_stop_before(course: Course, along_m: float) -> int:
    before = [index for index, stop_m in enumerate(course.stops_m) if stop_m is not None and stop_m <= along_m]
    return max(before, default=0)


def _street_routes(tables: Tables, wanted: set[str]) -> dict[str, str]:
    """The names that riders know them by. A metro under the street is left out."""
    cells = Cells(tables, "routes.txt")
    names = {}
    rows = tables.rows("routes.txt", ["route_id"], ["route_type", "route_short_name", "route_long_name"])
    for line, (route, kind, short_name, long_name) in rows:
        if route and route in wanted and (not kind or cells.whole(line, kind) in _ON_STREET):
            names[route] = short_name or long_name
    return names


def visits(streets: Streets, variants: Sequence[Variant]) -> dict[tuple[str, str], list[Visit]]:
    """By signal and approach."""
    found = defaultdict(list)
    for variant in variants:
        before = None
        for one in passes(streets, variant.course.line):
            if one.approach:
                found[one.signal.name, one.approach.name].append(Visit(variant, one, before))
            before = one
    return dict(found)
