"""An approach's bus stops, from the feed and from what the file has already."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from edge_ctrl.desk.merge.gtfs.variants import Visit
from edge_ctrl.estimate.buses import STOP_ZONE_M
from edge_ctrl.site.corridor import Approach, BusStop, Units
from edge_ctrl.site.units import rounded_m

_MAX_STOPS = 16
_MAX_ROUTES = 64
_SAME_STOP_M = 50.0  # between the file's stop and the feed's
_LEAST_SHARE = 0.25  # of a route's buses: a stop that fewer make is not worth waiting for


class Merged(NamedTuple):
    stops: tuple[BusStop, ...]
    only_in_file: list[BusStop]
    left_out: list[BusStop]  # for want of room


def found_stops(approach: Approach, visits: Sequence[Visit], units: Units) -> list[BusStop]:
    """Nearest first. A node cannot tell apart stops that share a zone, so those are one."""
    weights = _weights(visits)
    route_weights: Counter[str] = Counter()
    calls = []
    for number, visit in enumerate(visits):
        route_weights[visit.variant.route] += weights[number]
        calls += [(distance_m, number) for distance_m in _distances_m(approach, visit)]
    zones: list[tuple[float, set[int]]] = []
    for distance_m, number in sorted(calls):
        if not zones or distance_m - zones[-1][0] > STOP_ZONE_M:
            zones.append((distance_m, set()))
        zones[-1][1].add(number)
    stops = []
    for distance_m, numbers in zones:
        stopping: Counter[str] = Counter()
        for number in numbers:
            stopping[visits[number].variant.route] += weights[number]
        routes = sorted(route for route, weight in stopping.items() if weight >= _LEAST_SHARE * route_weights[route])
        if routes:
            stops.append(BusStop(rounded_m(round(distance_m), units), routes=tuple(routes)))
    return stops


def _weights(visits: Sequence[Visit]) -> list[int]:
    """By daytime buses; for a route that has none, by trips."""
    by_day = {visit.variant.route for visit in visits if visit.variant.buses}
    return [visit.variant.buses if visit.variant.route in by_day else visit.variant.trip_count for visit in visits]


def _distances_m(approach: Approach, visit: Visit) -> Iterator[float]:
    """A stop belongs to the first signal whose middle is beyond it."""
    longest_m = max(0, int(approach.length_m) - 1)  # so that no rounding takes it past the end
    for stop_m in visit.variant.course.stops_m:
        if stop_m is None or stop_m >= visit.at.middle_m or (visit.before and stop_m < visit.before.middle_m):
            continue
        distance_m = visit.at.stop_line_m - stop_m
        if visit.at.direct or distance_m <= approach.length_m:
            yield min(max(distance_m, 0), longest_m)


def merged_stops(
    old: Sequence[BusStop], found: Sequence[BusStop], feed_routes: Collection[str], other_routes: Collection[str]
) -> Merged:
    """The file's stops keep their places and dwells. The feed says only which of its own routes stop there."""
    partners = _partners(old, found)
    stops = list(old)
    for old_index, found_index in partners.items():
        # A stop that lists no routes serves them all.
        by_hand = [route for route in old[old_index].routes or other_routes if route not in feed_routes]
        stops[old_index] = _serving(old[old_index], [*found[found_index].routes, *by_hand])
    new = [_serving(stop, stop.routes) for index, stop in enumerate(found) if index not in partners.values()]
    room = _MAX_STOPS - len(stops)
    only_in_file = [stop for index, stop in enumerate(old) if index not in partners]
    return Merged((*stops, *new[:room]), only_in_file, new[room:])


def _serving(stop: BusStop, routes: Collection[str]) -> BusStop:
    if set(routes) == set(stop.routes) and len(routes) <= _MAX_ROUTES:
        return stop
    return replace(stop, routes=tuple(sorted(set(routes))) if len(routes) <= _MAX_ROUTES else ())


def _partners(old: Sequence[BusStop], found: Sequence[BusStop]) -> dict[int, int]:
    """The index in `found` for each in `old` that has one. The closest pairs are made first."""
    pairs = [
        (abs(one.distance_m - other.distance_m), old_index, found_index)
        for old_index, one in enumerate(old)
        for found_index, other in enumerate(found)
    ]
    partners: dict[int, int] = {}
    for apart_m, old_index, found_index in sorted(pairs):
        if apart_m <= _SAME_STOP_M and old_index not in partners and found_index not in partners.values():
            partners[old_index] = found_index
    return partners
