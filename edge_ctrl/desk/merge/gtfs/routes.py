"""The `bus_routes` that a feed's variants make, and how they meet those that the file has."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from edge_ctrl.desk.merge.gtfs.lanes import lane_group
from edge_ctrl.desk.merge.gtfs.passes import passes
from edge_ctrl.desk.merge.gtfs.streets import Streets
from edge_ctrl.desk.merge.gtfs.variants import Variant
from edge_ctrl.desk.merge.gtfs.weekday import FROM_H, UNTIL_H
from edge_ctrl.site.corridor import BusRoute, Corridor

_MAX_BUSES_PER_HOUR = 120

Path = tuple[tuple[str, str], ...]


class Merged(NamedTuple):
    replaced: dict[int, BusRoute]  # by index in the file
    removed: list[int]
    added: list[BusRoute]
    kept: list[BusRoute]


def found_routes(streets: Streets, variants: Sequence[Variant]) -> list[BusRoute]:
    """A node goes by the first entry that has a bus's approach, so each route's busiest come first."""
    buses: Counter[tuple[str, Path]] = Counter()
    trips: Counter[tuple[str, Path]] = Counter()
    for variant in variants:
        for path in _paths(streets, variant):
            buses[variant.route, path] += variant.buses
            trips[variant.route, path] += variant.trip_count

    def order(key: tuple[str, Path]) -> tuple[object, ...]:
        name, path = key
        return name, -buses[key], -len(path), -trips[key], path

    routes = []
    covered: set[tuple[str, str, str]] = set()
    for name, path in sorted(buses, key=order):
        buses_per_hour = min(round(buses[name, path] / (UNTIL_H - FROM_H), 1), _MAX_BUSES_PER_HOUR)
        route = BusRoute(name, path, buses_per_hour)
        if buses_per_hour or not approaches_of(streets.corridor, route) <= covered:
            routes.append(route)
            covered |= approaches_of(streets.corridor, route)
    return routes


def _paths(streets: Streets, variant: Variant) -> Iterator[Path]:
    """A bus that leaves the corridor and comes back has a path for each stretch."""
    corridor = streets.corridor
    in_file = {step for route in corridor.bus_routes if route.name == variant.route for step in route.path}
    found = passes(streets, variant.course.line)
    path: list[tuple[str, str]] = []
    for one, following in zip_longest(found, found[1:]):
        onward_to = following.signal.name if following and following.direct else ""
        if one.approach:
            signal = one.signal
            groups = [signal.lane_groups[index] for index in signal.groups_on[one.approach.name]]
            own = [group for name, group in in_file if name == signal.name]
            path.append((signal.name, lane_group(groups, one.turn_deg, onward_to, corridor.drives_on, own).name))
        if path and not onward_to:
            yield tuple(path)
            path = []


def approaches_of(corridor: Corridor, route: BusRoute) -> set[tuple[str, str, str]]:
    """(route, signal, approach) for each that it uses."""
    found = set()
    for name, group in route.path:
        signal = corridor.signals[corridor.index[name]]
        found.add((route.name, name, signal.lane_groups[signal.group_index[group]].approach))
    return found


def merged_routes(streets: Streets, found: Sequence[BusRoute]) -> Merged:
    """The feed's entry takes the place of one with its name on any of its approaches. The file's others stay."""
    corridor = streets.corridor
    old = dict(enumerate(corridor.bus_routes))

    def overlap(one: BusRoute, other: BusRoute) -> bool:
        return not approaches_of(corridor, one).isdisjoint(approaches_of(corridor, other))

    # The feed's would break off at a signal that has no position.
    fuller = [route for route in old.values() if any(name not in streets.places for name, _ in route.path)]
    waiting = [route for route in found if not any(overlap(route, other) for other in fuller)]
    outdated = [index for index in old if old[index] not in fuller and any(overlap(old[index], one) for one in waiting)]
    kept = [route for index, route in old.items() if index not in outdated]
    in_file = {(route.name, route.path) for route in old.values()}
    replaced = {}
    for index in outdated:
        rivals = [route for route in waiting if overlap(route, old[index])]
        same = [route for route in rivals if route.path == old[index].path]
        choices = same or [route for route in rivals if (route.name, route.path) not in in_file]
        if choices:
            replaced[index] = choices[0]
            waiting.remove(choices[0])
    return Merged(replaced, [index for index in outdated if index not in replaced], waiting, kept)
