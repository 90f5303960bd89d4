"""The roads that lead to a SUMO signal, and where their advance loops go."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from edge_ctrl.desk.sumo.chain import Crossings
from edge_ctrl.desk.sumo.scenario import RAIL_CLASSES
from edge_ctrl.desk.sumo.survey import TripSurvey

_ENTRY_M = 350.0  # how far up a side street we look
CLEAR_OF_JUNCTION_M = 12.0  # so that an inserted or turning vehicle is wholly in its lane
# Drivers change lanes just after a junction, and would be counted twice there.
_LANE_CHANGING_SHARE = 0.12  # of a road's length
_LEAST_FEED_SHARE = 0.6  # of an edge's traffic, for the edge that supplies it to be part of the same approach
_LEAST_SEEN_SHARE = 0.85  # of an approach's traffic, for an advance loop to be worth its distance
_NEAREST_USEFUL_M = 30.0
_FARTHEST_USEFUL_M = 500.0  # over more, a vehicle's trip is too unsure for it to be known again at the stop line
CRUISE_SHARE = 0.9  # of the speed limit, since SUMO's drivers dawdle
_SLOWEST_KMH = 5.0  # that a corridor file allows
_FASTEST_KMH = 130.0
_LONGEST_NAME = 64
_COMPASS = ("eastbound", "northbound", "westbound", "southbound")


@dataclass(frozen=True)
class LoopSite:
    channel: int
    lane: str
    position_m: float  # of its upstream end
    length_m: float = 0.0


@dataclass
class Road:
    """An approach. `to_go_m` is the distance from the start of each of its edges to the stop line."""

    name: str
    to_go_m: dict[str, float]
    speed_kmh: float
    from_signal: str | None
    signal_upstream: bool = False
    advance: list[LoopSite] = field(default_factory=list)
    advance_m: float = 0.0
    street: str | None = None
    heading_deg: int | None = None  # at the stop line, clockwise from north

    @property
    def edge(self) -> str:
        return next(iter(self.to_go_m))

    @property
    def length_m(self) -> float:
        return max(self.to_go_m.values())


def drivable(lane: Any) -> bool:
    return any(lane.allows(kind) for kind in ("passenger", "bus", *RAIL_CLASSES))


def numbered(name: str, names: Counter[str]) -> str:
    names[name] += 1
    return name if names[name] == 1 else f"{name} {names[name]}"


def bearing_rad(edge: Any) -> float:
    """At its end, anticlockwise from east."""
    (x0, y0), (x1, y1) = edge.getLanes()[0].getShape()[-2:]
    return math.atan2(y1 - y0, x1 - x0)


def heading(edge: Any) -> str:
    return _COMPASS[round(bearing_rad(edge) / (math.pi / 2)) % 4]


def trace_upstream(net: Any, edge: Any, counted: TripSurvey, controlled: Crossings) -> tuple[str, ...]:
    """Follows the main stream back, as far as a signal or a place where no one edge supplies most of it."""
    path = [edge.getID()]
    length_m = edge.getLength()
    while length_m < _ENTRY_M:
        here = net.getEdge(path[0])
        total = sum(counted.turns[path[0], after.getID()] for after in here.getOutgoing())
        feeds = [(counted.turns[before.getID(), path[0]], before.getID()) for before in here.getIncoming()]
        vehicles, before = max(feeds, default=(0, ""))
        main_stream = vehicles > 0 and vehicles >= _LEAST_FEED_SHARE * total
        if not main_stream or before in path or (before, path[0]) in controlled:
            break
        path.insert(0, before)
        length_m += net.getEdge(before).getLength()
    return tuple(path)


def road_along(net: Any, path: tuple[str, ...], name: str, origin: str | None) -> Road:
    edges = [net.getEdge(edge) for edge in reversed(path)]
    to_go_m = {edges[0].getID(): edges[0].getLength()}
    for after, edge in pairwise(edges):
        across_m = math.dist(edge.getLanes()[0].getShape()[-1], after.getLanes()[0].getShape()[0])
        to_go_m[edge.getID()] = to_go_m[after.getID()] + across_m + edge.getLength()
    travel_s = sum(edge.getLength() / edge.getSpeed() for edge in edges)
    limit_mps = sum(edge.getLength() for edge in edges) / travel_s
    speed_kmh = round(CRUISE_SHARE * 3.6 * limit_mps)
    return Road(
        name=name,
        to_go_m=to_go_m,
        speed_kmh=min(_FASTEST_KMH, max(_SLOWEST_KMH, speed_kmh)),
        from_signal=origin,
        street=edges[0].getName().strip()[:_LONGEST_NAME] or None,
        heading_deg=round(90 - math.degrees(bearing_rad(edges[0]))) % 360,
    )


def lanes_fed(lane: Any, edge: str) -> set[Any]:
    """The lanes of the next edge that a lane leads into."""
    return {connection.getToLane() for connection in lane.getOutgoing() if connection.getTo().getID() == edge}


def bay_length_m(net: Any, road: Road, lane_ids: list[str]) -> float | None:
    """How far back some lanes run before they branch from others. None if they run the whole approach."""
    lanes = {net.getLane(lane) for lane in lane_ids}
    for after, edge in pairwise(road.to_go_m):
        fed = {lane: lanes_fed(lane, after) for lane in net.getEdge(edge).getLanes() if drivable(lane)}
        lanes = {lane for lane, onward in fed.items() if onward and onward <= lanes}
        if not lanes:
            return road.to_go_m[after]
    return None


def farthest_useful_m(road: Road, counted: TripSurvey) -> float:
    """For an advance loop: beyond where a busy side road joins, it would miss much of the queue."""
    journeys = [set(journey.edges) for journey in counted.journeys if road.edge in journey.edges]
    for after, edge in pairwise(road.to_go_m):
        passing = sum(1 for edges in journeys if edge in edges)
        clear_of_merge_m = road.to_go_m[after] - CLEAR_OF_JUNCTION_M
        if passing < _LEAST_SEEN_SHARE * len(journeys) and clear_of_merge_m >= _NEAREST_USEFUL_M:
            return min(clear_of_merge_m, _FARTHEST_USEFUL_M)
    return _FARTHEST_USEFUL_M


def place_advance(
    net: Any, road: Road, controlled: Crossings, channels: Iterator[int], farthest_m: float = math.inf
) -> None:
    past_signals_m = [road.to_go_m[after] for after, edge in pairwise(road.to_go_m) if (edge, after) in controlled]
    clear_m = min([road.length_m, *past_signals_m])
    wanted_m = min(farthest_m, clear_m - max(CLEAR_OF_JUNCTION_M, _LANE_CHANGING_SHARE * clear_m))
    if not road.from_signal:
        wanted_m = min(wanted_m, _ENTRY_M)
    if wanted_m < CLEAR_OF_JUNCTION_M:
        return
    name = next(edge for edge, to_go_m in road.to_go_m.items() if to_go_m >= wanted_m)
    edge = net.getEdge(name)
    last_position_m = max(edge.getLength() - 1, edge.getLength() / 2)
    position_m = min(road.to_go_m[name] - wanted_m, last_position_m)
    road.advance_m = road.to_go_m[name] - position_m
    road.advance = [LoopSite(next(channels), lane.getID(), position_m) for lane in edge.getLanes() if drivable(lane)]
