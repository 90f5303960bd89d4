"""Edits a corridor file's buses to agree with a static GTFS feed."""

import datetime
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from edge_ctrl.desk.merge.corridor_file import CorridorFile
from edge_ctrl.desk.merge.gtfs import notes
from edge_ctrl.desk.merge.gtfs.passes import THROUGH_M
from edge_ctrl.desk.merge.gtfs.points import with_points
from edge_ctrl.desk.merge.gtfs.routes import approaches_of, found_routes, merged_routes
from edge_ctrl.desk.merge.gtfs.stops import found_stops, merged_stops
from edge_ctrl.desk.merge.gtfs.streets import Streets
from edge_ctrl.desk.merge.gtfs.variants import Network, read_network, visits
from edge_ctrl.errors import InputError
from edge_ctrl.runtime.static_gtfs.reader import read_stops
from edge_ctrl.runtime.static_gtfs.tables import Tables, open_tables
from edge_ctrl.site.corridor import BusRoute, BusStop
from edge_ctrl.site.geometry import apart_m
from edge_ctrl.site.positions import place, position_faults, slips
from edge_ctrl.site.units import length_text

_NEAR_A_STOP_M = 2000.0


@dataclass
class Imported:
    day: datetime.date | None  # whose buses were counted
    routes: list[BusRoute]
    public_names: dict[str, str]
    stop_count: int = 0
    changed: bool = False
    kept: list[str] = field(default_factory=list)  # though the feed lacks them
    warnings: list[str] = field(default_factory=list)


def import_gtfs(feed: Path, into: Path, day: datetime.date | None = None) -> Imported:
    """Raises InputError, and then leaves the file as it was."""
    file = CorridorFile(into)
    _check_places(file)
    streets = Streets(file.corridor)
    with open_tables(feed) as tables:
        network = read_network(tables, streets, day)
        if not network.variants:
            raise InputError(f"{into}: {_why_no_buses(tables, streets)}")
        timetable_warnings = list(notes.about_timetable(tables, file.corridor, _timetable_name(feed, into)))
    if day and not any(variant.buses for variant in network.variants):
        raise InputError(f"--date: {feed} has no daytime bus here on {day}; give another, or leave it out")
    streets = with_points(streets, network.variants)
    made = Imported(network.day, found_routes(streets, network.variants), network.public_names)
    made.warnings += notes.about_streets(file.corridor, streets, network)
    _write_points(file, streets)
    hand_made = _write_routes(file, streets, made)
    _write_stops(file, streets, network, hand_made, made)
    file.set_in_table("feed", "timetable", _timetable_name(feed, into))
    made.warnings += timetable_warnings
    made.changed = file.save()
    return made


def _check_places(file: CorridorFile) -> None:
    if not any(map(place, file.corridor.signals)):
        fix = "give each `position = [latitude, longitude]`, of the junction's middle"
        raise InputError(f"{file.path}: no signal has a position; {fix}")
    if faults := position_faults(file.corridor):
        raise InputError(f"{file.path}: " + ". ".join(faults))


def _why_no_buses(tables: Tables, streets: Streets) -> str:
    name = streets.signals[0].name
    here = streets.places[name]
    guesses = [(here, ""), *slips(here)]
    nearest_m = [math.inf] * len(guesses)
    for stop in read_stops(tables):
        nearest_m = [
            min(so_far_m, apart_m(point, stop.point)) for so_far_m, (point, _) in zip(nearest_m, guesses, strict=True)
        ]
    units = streets.corridor.units
    fix = "check the positions, and that it is the right feed"
    if not _NEAR_A_STOP_M < nearest_m[0] < math.inf:
        return f"no bus route of {tables.path} comes within {length_text(THROUGH_M, units)} of any signal; {fix}"
    causes = [cause for (_, cause), away_m in zip(guesses, nearest_m, strict=True) if away_m <= _NEAR_A_STOP_M]
    away = length_text(nearest_m[0], units)
    return f"{name}: is {away} from the nearest stop of {tables.path}; {causes[0] if causes else fix}"


def _timetable_name(feed: Path, into: Path) -> str:
    """Relative only if it would move with the corridor file."""
    whole = Path(os.path.abspath(feed))  # not resolved, since it may be a link to the current feed
    folder = Path(os.path.abspath(into)).parent
    return str(whole.relative_to(folder) if whole.is_relative_to(folder) else whole)


def _write_points(file: CorridorFile, streets: Streets) -> None:
    for old, signal in zip(file.corridor.signals, streets.corridor.signals, strict=True):
        if signal.position != old.position:
            file.set(file.signal(signal.name), "position", signal.position)
        for approach in signal.approaches:
            if approach.points != old.approach[approach.name].points:
                file.set(file.approach(signal.name, approach.name), "points", approach.points)


def _write_routes(file: CorridorFile, streets: Streets, made: Imported) -> list[BusRoute]:
    """Returns the file's own that stay."""
    merged = merged_routes(streets, made.routes)
    for index, route in merged.replaced.items():
        file.set(("bus_routes", index), "path", route.path)
        file.set(("bus_routes", index), "buses_per_hour", route.buses_per_hour)
    for route in merged.added:
        file.append_table("bus_routes", asdict(route))
    for index in reversed(merged.removed):
        made.warnings.append(f"{notes.route_text(file.corridor.bus_routes[index])} gave way to the feed's")
        file.remove_table(("bus_routes", index))
    made.kept += map(notes.route_text, merged.kept)
    made.warnings += notes.about_names(merged.kept, made.routes, made.public_names)
    return merged.kept


def _write_stops(
    file: CorridorFile, streets: Streets, network: Network, hand_made: Sequence[BusRoute], made: Imported
) -> None:
    corridor = streets.corridor
    by_approach = visits(streets, network.variants)
    by_hand = {use for route in hand_made for use in approaches_of(corridor, route)}
    for signal in streets.signals:
        for approach in signal.approaches:
            own = by_approach.get((signal.name, approach.name), [])
            found = found_stops(approach, own, corridor.units)
            other_routes = {name for name, _, _ in by_hand if (name, signal.name, approach.name) in by_hand}
            merged = merged_stops(approach.bus_stops, found, {visit.variant.route for visit in own}, other_routes)
            if merged.stops != approach.bus_stops:
                tables = [dict(_given(stop)) for stop in merged.stops]
                file.set(file.approach(signal.name, approach.name), "bus_stops", tables)
            made.stop_count += len(found) - len(merged.left_out)
            made.kept += [notes.stop_text(corridor, signal, approach, stop) for stop in merged.only_in_file]
            for stop in merged.left_out:
                made.warnings.append(
                    f"{notes.stop_text(corridor, signal, approach, stop)} is one too many, and is left out"
                )


def _given(stop: BusStop) -> Iterator[tuple[str, object]]:
    yield "distance_m", stop.distance_m
    if stop.dwell_s is not None:
        yield "dwell_s", int(stop.dwell_s) if stop.dwell_s.is_integer() else stop.dwell_s
    if stop.routes:
        yield "routes", stop.routes
