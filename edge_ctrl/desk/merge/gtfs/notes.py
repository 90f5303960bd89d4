"""What an import of GTFS could not do, or had to guess."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from edge_ctrl.desk.merge.gtfs.passes import passes
from edge_ctrl.desk.merge.gtfs.points import strays_m
from edge_ctrl.desk.merge.gtfs.streets import Streets
from edge_ctrl.desk.merge.gtfs.variants import Network, visits
from edge_ctrl.errors import InputError
from edge_ctrl.runtime.static_gtfs.tables import Tables
from edge_ctrl.runtime.static_gtfs.timetable_file import time_zone
from edge_ctrl.site.corridor import Approach, BusRoute, BusStop, Corridor, Signal
from edge_ctrl.site.units import length_text


def route_text(route: BusRoute) -> str:
    signal, group = route.path[0]
    return f'route "{route.name}" from {signal}, {group}'


def stop_text(corridor: Corridor, signal: Signal, approach: Approach, stop: BusStop) -> str:
    return f'the stop {length_text(stop.distance_m, corridor.units)} before {signal.name} on "{approach.name}"'


def about_streets(before: Corridor, streets: Streets, network: Network) -> Iterator[str]:
    for signal in before.signals:
        if signal.name not in streets.places:
            yield f"{signal.name}: has no position, so it is left out; give it `position = [latitude, longitude]`"
    yield from _about_passes(streets, network)
    yield from _about_points(streets, network)
    if guessed := sorted({variant.route for variant in network.variants if variant.guessed}):
        yield f"no shape shows the way of route {', '.join(guessed)}, so it is guessed from the stops; check it"
    if network.day is None:
        yield "no bus runs here in a weekday's daytime, so buses_per_hour is 0; give --date for another day"


def _about_passes(streets: Streets, network: Network) -> Iterator[str]:
    passed = set()
    unmatched: dict[tuple[str, int], set[str]] = defaultdict(set)
    for variant in network.variants:
        for one in passes(streets, variant.course.line):
            passed.add(one.signal.name)
            if one.approach is None:
                unmatched[one.signal.name, round(one.heading_deg / 10) * 10 % 360].add(variant.route)
    for (name, heading_deg), routes in unmatched.items():
        cause = f"route {', '.join(sorted(routes))} arrives heading about {heading_deg}°, as no approach is known to"
        yield f"{name}: {cause}; give its approach heading_deg, unless it passes over or under"
    for signal in streets.signals:
        if signal.name not in passed:
            yield f"{signal.name}: no route goes through it; if one should, check its position"


def _about_points(streets: Streets, network: Network) -> Iterator[str]:
    by_approach = visits(streets, network.variants)
    corridor = streets.corridor
    for signal in streets.signals:
        if len({approach.junction for approach in signal.approaches}) > 1:
            yield f"{signal.name}: runs several junctions, and buses are matched only at its position; check the paths"
        for approach in signal.approaches:
            own = by_approach.get((signal.name, approach.name), [])
            shaped = [visit for visit in own if not visit.variant.guessed]
            where = f'{signal.name}: "{approach.name}"'
            if streets.heading_deg(signal, approach) is None:
                yield f'{where} has no known heading, so it gets no buses; give it heading_deg, or a name like "NB"'
            elif approach.points and shaped and strays_m(streets, approach, shaped) > corridor.feed.match_m:
                yield f"{where} has points that its buses do not keep to; correct them, or remove them to be traced"


def about_names(kept: Sequence[BusRoute], found: Sequence[BusRoute], public_names: Mapping[str, str]) -> Iterator[str]:
    found_names = {route.name for route in found}
    by_hand = {route.name for route in kept} - found_names
    for name in sorted(found_names):
        public_name = public_names.get(name)
        if public_name in by_hand:
            yield f'the file\'s route "{public_name}" is "{name}" in the feed, so it now counts twice; remove the first'


def about_timetable(tables: Tables, corridor: Corridor, name: str) -> Iterator[str]:
    try:
        time_zone(tables)
    except InputError as error:
        yield f"a node cannot tell lateness by this timetable: {error}"
    installable = Path(name).name == name and tables.path.is_file()
    if corridor.feed.positions and not installable:
        yield "the installer copies the timetable only if it is a zip beside the corridor file"
