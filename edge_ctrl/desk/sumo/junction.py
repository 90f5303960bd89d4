"""One SUMO signal's approaches, lane groups and loops."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count, pairwise
from typing import Any

from edge_ctrl.desk.sumo.chain import Crossings, passes
from edge_ctrl.desk.sumo.programs import GREENS, Program
from edge_ctrl.desk.sumo.survey import TripSurvey
from edge_ctrl.site.corridor import MAX_LANE_GROUPS

_ENTRY_M = 350.0  # how far up a side street we look
_CLEAR_OF_JUNCTION_M = 12.0  # so that an inserted or turning vehicle is wholly in its lane
_STOP_BAR_M = 2.5  # under the first waiting car
_LEAST_FEED_SHARE = 0.6
# One waiting vehicle blocks a shared lane, so it is served only when most of its traffic is.
_SERVED_SHARE = 0.75
_COMPASS = ("eastbound", "northbound", "westbound", "southbound")


@dataclass(frozen=True)
class LoopSite:
    channel: int
    lane: str
    position_m: float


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

    @property
    def edge(self) -> str:
        return next(iter(self.to_go_m))

    @property
    def length_m(self) -> float:
        return max(self.to_go_m.values())


@dataclass
class Lanes:
    """A lane group."""

    name: str
    road: Road
    lanes: list[str]
    links: list[int]
    service: tuple[str, ...]  # for each stage: G, g or r
    turns: dict[str, float]  # the share of the traffic for each next edge that uses these lanes
    vehicles: float
    bus_only: bool
    stop_bar: list[LoopSite] = field(default_factory=list)


@dataclass
class Junction:
    id: str
    program: Program
    roads: list[Road]
    groups: list[Lanes]
    foes: set[tuple[int, int]]  # (a link that must give way, a link that it gives way to)
    storing: set[int] = field(default_factory=set)  # stages that send traffic to a red second stop line
    clearing: set[int] = field(default_factory=set)  # the other stages in which a second stop line is green

    @property
    def loops(self) -> list[LoopSite]:
        return [*(loop for road in self.roads for loop in road.advance), *(k for g in self.groups for k in g.stop_bar)]

    def group_for(self, edge: str, next_edge: str) -> int | None:
        shares = [(g.turns.get(next_edge, 0.0), -n) for n, g in enumerate(self.groups) if g.road.edge == edge]
        return -max(shares)[1] if shares and max(shares)[0] else None


def _drivable(lane: Any) -> bool:
    return any(lane.allows(kind) for kind in ("passenger", "bus", "tram"))


def lay_out(
    net: Any,
    signal: str,
    program: Program,
    counted: TripSurvey,
    controlled: Crossings,
    feeders: Mapping[str, tuple[str, ...]],
) -> Junction:
    """`feeders` gives the edges from each neighbouring signal to this one."""
    connections = [
        connection
        for edge in dict.fromkeys(source.getEdge() for source, _, _ in net.getTLS(signal).getConnections())
        for lane in edge.getLanes()
        for connection in lane.getOutgoing()
        if connection.getTLSID() == signal and connection.getTLLinkIndex() >= 0 and _drivable(lane)
    ]
    connections.sort(key=lambda connection: connection.getTLLinkIndex())
    by_edge: dict[Any, list[Any]] = defaultdict(list)
    for connection in connections:
        by_edge[connection.getFrom()].append(connection)
    groups: list[Lanes] = []
    names: Counter[str] = Counter()
    inner = _inner_edges(signal, counted, controlled)
    for edge, own in by_edge.items():
        if edge.getID() in inner:
            continue
        origin = next((name for name, path in feeders.items() if path[-1] == edge.getID()), None)
        path = feeders[origin] if origin else _trace_upstream(net, edge, counted, controlled)
        road = _road(net, path, _numbered(_heading(edge), names), origin)
        road.signal_upstream = any((e.getID(), path[0]) in controlled for e in net.getEdge(path[0]).getIncoming())
        groups += _lane_groups(road, own, program, counted, names)
    kept = sorted(groups, key=lambda group: -group.vehicles)[:MAX_LANE_GROUPS]
    groups = [group for group in groups if group in kept]
    roads = list({group.road.name: group.road for group in groups}.values())
    channels = count(1)
    for road in roads:
        _place_advance(net, road, controlled, channels)
    for group in groups:
        lengths_m = {lane: net.getLane(lane).getLength() for lane in group.lanes}
        group.stop_bar = [LoopSite(next(channels), k, max(m / 2, m - _STOP_BAR_M)) for k, m in lengths_m.items()]
    storing, clearing = _inner_stages(connections, inner, program)
    return Junction(signal, program, roads, groups, set(_foes(connections)), storing, clearing)


def _inner_edges(signal: str, counted: TripSurvey, controlled: Crossings) -> set[str]:
    """Second stop lines within a signal of several junctions. Its program clears them, so they need no model."""
    second: Counter[str] = Counter()
    for journey in counted.journeys:
        before = None
        for position, passed in passes(journey.edges, controlled):
            if passed == signal:
                second[journey.edges[position]] += 1 if before == signal else -1
            before = passed
    return {edge for edge, balance in second.items() if balance > 0}


def _inner_stages(connections: list[Any], inner: set[str], program: Program) -> tuple[set[int], set[int]]:
    storing, clearing = set(), set()
    for number, stage in program.stages.items():
        green = [one for one in connections if stage.state[one.getTLLinkIndex()] in GREENS]
        emptied = {one.getFrom().getID() for one in green} & inner
        if ({one.getTo().getID() for one in green} & inner) - emptied:
            storing.add(number)
        elif emptied:
            clearing.add(number)
    return storing, clearing


def _numbered(name: str, names: Counter[str]) -> str:
    names[name] += 1
    return name if names[name] == 1 else f"{name} {names[name]}"


def _heading(edge: Any) -> str:
    (x0, y0), (x1, y1) = edge.getLanes()[0].getShape()[-2:]
    return _COMPASS[round(math.atan2(y1 - y0, x1 - x0) / (math.pi / 2)) % 4]


def _trace_upstream(net: Any, edge: Any, counted: TripSurvey, controlled: Crossings) -> tuple[str, ...]:
    """Follows the main stream back, as far as a signal or a place where no one edge supplies most of it."""
    path, length_m = [edge.getID()], edge.getLength()
    while length_m < _ENTRY_M:
        here = net.getEdge(path[0])
        total = sum(counted.turns[path[0], after.getID()] for after in here.getOutgoing())
        feeds = [(counted.turns[before.getID(), path[0]], before.getID()) for before in here.getIncoming()]
        vehicles, before = max(feeds, default=(0, ""))
        if not vehicles or vehicles < _LEAST_FEED_SHARE * total or before in path or (before, path[0]) in controlled:
            break
        path.insert(0, before)
        length_m += net.getEdge(before).getLength()
    return tuple(path)


def _road(net: Any, path: tuple[str, ...], name: str, origin: str | None) -> Road:
    edges = [net.getEdge(edge) for edge in reversed(path)]
    to_go_m = {edges[0].getID(): edges[0].getLength()}
    for after, edge in pairwise(edges):
        across_m = math.dist(edge.getLanes()[0].getShape()[-1], after.getLanes()[0].getShape()[0])
        to_go_m[edge.getID()] = to_go_m[after.getID()] + across_m + edge.getLength()
    limit_mps = sum(edge.getLength() for edge in edges) / sum(edge.getLength() / edge.getSpeed() for edge in edges)
    # SUMO's drivers dawdle, and average about nine tenths of the limit.
    return Road(name, to_go_m, min(130.0, max(5.0, round(0.9 * 3.6 * limit_mps))), origin)


def _place_advance(net: Any, road: Road, controlled: Crossings, channels: Iterator[int]) -> None:
    past_signals_m = [road.to_go_m[after] for after, edge in pairwise(road.to_go_m) if (edge, after) in controlled]
    clear_m = min([road.length_m, *past_signals_m])
    # Drivers change lanes just after a junction, and would be counted twice there.
    wanted_m = clear_m - max(_CLEAR_OF_JUNCTION_M, 0.12 * clear_m)
    wanted_m = wanted_m if road.from_signal else min(wanted_m, _ENTRY_M)
    if wanted_m < _CLEAR_OF_JUNCTION_M:
        return
    name = next(edge for edge, to_go_m in road.to_go_m.items() if to_go_m >= wanted_m)
    edge = net.getEdge(name)
    position_m = min(road.to_go_m[name] - wanted_m, max(edge.getLength() - 1, edge.getLength() / 2))
    road.advance_m = road.to_go_m[name] - position_m
    road.advance = [LoopSite(next(channels), lane.getID(), position_m) for lane in edge.getLanes() if _drivable(lane)]


def _link_flows(connections: list[Any], counted: TripSurvey) -> dict[Any, float]:
    """Each turn's traffic, spread over the lanes that allow it so that their loads even out."""
    turns: dict[tuple[str, str], list[Any]] = defaultdict(list)
    for connection in connections:
        turns[connection.getFrom().getID(), connection.getTo().getID()].append(connection)
    flows = dict.fromkeys(connections, 1.0)
    for _ in range(30):
        loads: dict[Any, float] = defaultdict(float)
        for connection, flow in flows.items():
            loads[connection.getFromLane()] += flow
        for turn, options in turns.items():
            open_to_cars = [one for one in options if one.getFromLane().allows("passenger")] or options
            pulls = {
                one: flows[one] / loads[one.getFromLane()] * (1 if one in open_to_cars else 1e-3) for one in options
            }
            for one, pull in pulls.items():
                flows[one] = max(1e-6, (counted.turns[turn] + 0.01) * pull / sum(pulls.values()))
    return flows


def _lane_groups(
    road: Road, connections: list[Any], program: Program, counted: TripSurvey, names: Counter[str]
) -> Iterator[Lanes]:
    flows = _link_flows(connections, counted)
    alike: dict[tuple[tuple[str, ...], bool], list[Any]] = defaultdict(list)
    for lane in dict.fromkeys(connection.getFromLane() for connection in connections):
        own = {one.getTLLinkIndex(): flows[one] for one in connections if one.getFromLane() is lane}
        alike[_service(program, own), not lane.allows("passenger")] += [
            c for c in connections if c.getFromLane() is lane
        ]
    for (service, bus_only), own_connections in ((key, part) for key, own in alike.items() for part in _sharing(own)):
        if set(service) == {"r"}:
            continue
        turns: dict[str, float] = defaultdict(float)
        for one in own_connections:
            turns[one.getTo().getID()] += flows[one] / sum(flows[c] for c in connections if c.getTo() is one.getTo())
        main = max(own_connections, key=lambda one: flows[one]).getDirection().lower()
        movement = "bus" if bus_only else {"l": "left", "r": "right", "t": "turn"}.get(main, "through")
        yield Lanes(
            name=_numbered(f"{road.name} {movement}", names),
            road=road,
            lanes=list(dict.fromkeys(one.getFromLane().getID() for one in own_connections)),
            links=[one.getTLLinkIndex() for one in sorted(own_connections, key=lambda one: -flows[one])],
            service=service,
            turns=dict(turns),
            vehicles=sum(flows[one] for one in own_connections),
            # A bus lane that taxis and others share has queues like any other.
            bus_only=bus_only
            and sum(counted.car_turns[road.edge, e] * s for e, s in turns.items()) < 10 * counted.hours,
        )


def _sharing(connections: list[Any]) -> list[list[Any]]:
    """Splits lanes into sets between which drivers can choose: those that lead to the same edge."""
    parts: list[list[Any]] = []
    for connection in connections:
        joined = [
            part
            for part in parts
            if any(one.getFromLane() is connection.getFromLane() or one.getTo() is connection.getTo() for one in part)
        ]
        parts = [*(part for part in parts if part not in joined), [*(k for part in joined for k in part), connection]]
    return parts


def _service(program: Program, flows: Mapping[int, float]) -> tuple[str, ...]:
    def share(state: str, lamps: str) -> float:
        return sum(flow for link, flow in flows.items() if state[link] in lamps) / sum(flows.values())

    states = [stage.state for stage in program.stages.values()]
    # A lane whose movements never run together still moves, slowly, whenever a fair part of them does.
    split = max(share(state, GREENS) for state in states) < _SERVED_SHARE
    return tuple(
        "r"
        if share(state, GREENS) < (0.25 if split else _SERVED_SHARE)
        else "g"
        if split or share(state, "g") > 0.5
        else "G"
        for state in states
    )


def _foes(connections: list[Any]) -> Iterator[tuple[int, int]]:
    for turn in connections:
        for other in connections:
            node = turn.getFrom().getToNode()
            crosses = turn.getDirection().lower() == "l" and other.getDirection() == "s"
            if crosses and other.getFrom() is not turn.getFrom() and other.getFrom().getToNode() is node:
                first, second = node.getLinkIndex(turn), node.getLinkIndex(other)
                if min(first, second) >= 0 and node.hasFoes() and node.areFoes(first, second):
                    yield turn.getTLLinkIndex(), other.getTLLinkIndex()
