"""One SUMO signal's approaches, lane groups and loops."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, Protocol

from edge_ctrl.desk.sumo.approaches import (
    LoopSite,
    Road,
    bay_length_m,
    bearing_rad,
    drivable,
    farthest_useful_m,
    heading,
    lanes_fed,
    numbered,
    place_advance,
    road_along,
    trace_upstream,
)
from edge_ctrl.desk.sumo.chain import Crossings, passes
from edge_ctrl.desk.sumo.crosswalks import Crosswalk
from edge_ctrl.desk.sumo.lane_groups import Lanes, lane_groups
from edge_ctrl.desk.sumo.limits import Limits
from edge_ctrl.desk.sumo.programs import GREENS, Program, with_lamp
from edge_ctrl.desk.sumo.survey import TripSurvey
from edge_ctrl.site.corridor import MAX_LANE_GROUPS

STOP_BAR_M = 2.5  # under the first waiting car
SHORTEST_WAITING_M = 3.0  # on a shorter lane, that car may stand short of a counting loop
_SPANNING_M = 3.0  # a loop further back must be this long, or it could lie between two waiting cars
_ONCOMING_RAD = math.radians(135)  # approaches at least this far apart face each other


class Display(Protocol):
    def state(self, green: Collection[int], yellow: Collection[int], changing: Collection[tuple[int, int]]) -> str:
        """SUMO's lamp for each link, from a controller's phases."""


@dataclass
class Junction:
    id: str
    program: Program
    roads: list[Road]
    groups: list[Lanes]
    foes: set[tuple[int, int]]  # (a link that must give way, a link that it gives way to)
    storing: set[int] = field(default_factory=set)  # stages that send traffic to a red second stop line
    clearing: set[int] = field(default_factory=set)  # the other stages in which a second stop line is green
    oncoming: set[tuple[int, int]] = field(default_factory=set)  # (a turn's link, one from opposite that it yields to)
    shown: Limits | None = None  # by SUMO, in a rehearsal of the scenario's own program; or by a corridor file
    display: Display | None = None  # without one, the program's own states are replayed
    pedestrians_pph: dict[Crosswalk, float] = field(default_factory=dict)  # in the survey

    @property
    def buttons(self) -> dict[Crosswalk, int]:
        """The stage that each calls."""
        return {
            crosswalk: number
            for number, walk in self.program.walks.items()
            for crosswalk in self.pedestrians_pph
            if crosswalk.links <= walk.links
        }

    @property
    def loops(self) -> list[LoopSite]:
        advance = [loop for road in self.roads for loop in road.advance]
        stop_bar = [loop for group in self.groups for loop in group.stop_bar]
        presence = [loop for group in self.groups for loop in group.presence]
        return advance + stop_bar + presence

    def group_for(self, edge: str, next_edge: str) -> int | None:
        """The lane group that carries most of a turn; the first, if several do equally."""
        best = None
        best_share = 0.0
        for index, group in enumerate(self.groups):
            if group.road.edge == edge and group.turns.get(next_edge, 0.0) > best_share:
                best = index
                best_share = group.turns[next_edge]
        return best


def lay_out(
    net: Any,
    signal: str,
    program: Program,
    counted: TripSurvey,
    controlled: Crossings,
    feeders: Mapping[str, tuple[str, ...]],
    lefthand: bool = False,
) -> Junction:
    """`feeders` gives the edges from each neighbouring signal to this one."""
    connections = _connections(net, signal)
    by_edge: dict[Any, list[Any]] = defaultdict(list)
    for connection in connections:
        by_edge[connection.getFrom()].append(connection)
    groups: list[Lanes] = []
    names: Counter[str] = Counter()
    for_vehicles = _with_kerb_turns_protected(program, connections, lefthand)
    inner = _inner_edges(signal, counted, controlled)
    for edge, own in by_edge.items():
        if edge.getID() in inner:
            continue
        origin = next((name for name, path in feeders.items() if path[-1] == edge.getID()), None)
        path = feeders[origin] if origin else trace_upstream(net, edge, counted, controlled)
        road = road_along(net, path, numbered(heading(edge), names), origin)
        entries = net.getEdge(path[0]).getIncoming()
        road.signal_upstream = any((entry.getID(), path[0]) in controlled for entry in entries)
        groups += lane_groups(road, own, for_vehicles, counted, names)
    kept = sorted(groups, key=lambda group: -group.vehicles)[:MAX_LANE_GROUPS]
    groups = [group for group in groups if group in kept]
    roads = list({group.road.name: group.road for group in groups}.values())
    channels = count(1)
    for road in roads:
        place_advance(net, road, controlled, channels, farthest_useful_m(road, counted))
        _measure_bays(net, [group for group in groups if group.road is road])
    on_red = _turns_on_red(connections, program, lefthand)
    for group in groups:
        group.turn_on_red = not on_red.isdisjoint(group.links)
        group.stop_bar = [_stop_bar(group, lane, next(channels)) for lane in _waiting_lanes(net, group)]
    storing, clearing = _inner_stages(connections, inner, program)
    across = [one for one in connections if one.getDirection().lower() == ("r" if lefthand else "l")]
    foes = set(_foes(across, connections))
    junction = Junction(signal, program, roads, groups, foes, storing, clearing, set(_oncoming(across, connections)))
    for crosswalk, people in counted.pedestrians.items():
        if crosswalk.signal == signal:
            junction.pedestrians_pph[crosswalk] = people / counted.hours
    return junction


def _connections(net: Any, signal: str) -> list[Any]:
    """The signal's lane-to-lane turns for vehicles, in the order of its links."""
    edges = dict.fromkeys(source.getEdge() for source, _, _ in net.getTLS(signal).getConnections())
    lanes = [lane for edge in edges for lane in edge.getLanes() if drivable(lane)]
    outgoing = [connection for lane in lanes for connection in lane.getOutgoing()]
    controlled = [one for one in outgoing if one.getTLSID() == signal and one.getTLLinkIndex() >= 0]
    return sorted(controlled, key=lambda connection: connection.getTLLinkIndex())


def _stop_bar(group: Lanes, lane: Any, channel: int) -> LoopSite:
    if lane.getID() in group.lanes:
        return LoopSite(channel, lane.getID(), max(lane.getLength() / 2, lane.getLength() - STOP_BAR_M))
    length_m = min(_SPANNING_M, lane.getLength() / 2)
    return LoopSite(channel, lane.getID(), max(0.0, lane.getLength() - STOP_BAR_M - length_m), length_m)


def _waiting_lanes(net: Any, group: Lanes) -> list[Any]:
    """Where its first vehicles stand. Nobody fits on a stub, so they wait before it, if in lanes of their own."""
    lanes = [net.getLane(lane) for lane in group.lanes]
    last, *before = group.road.to_go_m
    if group.road.to_go_m[last] >= SHORTEST_WAITING_M or not before:
        return lanes
    fed = {lane: lanes_fed(lane, last) for lane in net.getEdge(before[0]).getLanes() if drivable(lane)}
    feeding = [lane for lane, onward in fed.items() if not onward.isdisjoint(lanes)]
    own = feeding and all(fed[lane].issubset(lanes) for lane in feeding)
    return feeding if own else lanes


def _measure_bays(net: Any, groups: list[Lanes]) -> None:
    """Of one approach."""
    for group in groups:
        if "through" not in group.turn_to.values():
            group.bay_m = bay_length_m(net, group.road, group.lanes)
    if all(group.bay_m for group in groups):
        # Where a road forks into turn lanes, the busiest is the road itself.
        max(groups, key=lambda group: group.vehicles).bay_m = None


def _kerb_turns(connections: list[Any], lefthand: bool) -> list[int]:
    kerb_side = "l" if lefthand else "r"
    return [one.getTLLinkIndex() for one in connections if one.getDirection().lower() == kerb_side]


def _with_kerb_turns_protected(program: Program, connections: list[Any], lefthand: bool) -> Program:
    """One that gives way only to a crosswalk flows far better than a turn across traffic."""
    stages = dict(program.stages)
    for number in program.walks:
        state = stages[number].state
        yielding = [link for link in _kerb_turns(connections, lefthand) if state[link] == "g"]
        stages[number] = replace(stages[number], state=with_lamp(state, yielding, "G"))
    return replace(program, stages=stages)


def _turns_on_red(connections: list[Any], program: Program, lefthand: bool) -> set[int]:
    """The links of the turns on the kerb side that may go after stopping."""
    links = _kerb_turns(connections, lefthand)
    return {link for link in links if any(stage.state[link] == "s" for stage in program.stages.values())}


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
    storing = set()
    clearing = set()
    for number, stage in program.stages.items():
        green = [one for one in connections if stage.state[one.getTLLinkIndex()] in GREENS]
        emptied = {one.getFrom().getID() for one in green} & inner
        filled = {one.getTo().getID() for one in green} & inner
        if filled - emptied:
            storing.add(number)
        elif emptied:
            clearing.add(number)
    return storing, clearing


def _foes(turns: list[Any], connections: list[Any]) -> Iterator[tuple[int, int]]:
    """(a turn's link, a through link that it crosses)."""
    throughs = [one for one in connections if one.getDirection() == "s"]
    for turn in turns:
        node = turn.getFrom().getToNode()
        for through in throughs:
            if through.getFrom() is turn.getFrom() or through.getFrom().getToNode() is not node:
                continue
            turn_index = node.getLinkIndex(turn)
            through_index = node.getLinkIndex(through)
            if min(turn_index, through_index) >= 0 and node.hasFoes() and node.areFoes(turn_index, through_index):
                yield turn.getTLLinkIndex(), through.getTLLinkIndex()


def _oncoming(turns: list[Any], connections: list[Any]) -> Iterator[tuple[int, int]]:
    for turn in turns:
        node = turn.getFrom().getToNode()
        for other in connections:
            if other in turns or other.getFrom().getToNode() is not node or not node.hasFoes():
                continue
            apart_rad = abs(math.remainder(bearing_rad(turn.getFrom()) - bearing_rad(other.getFrom()), math.tau))
            if apart_rad >= _ONCOMING_RAD and node.forbids(other, turn):
                yield turn.getTLLinkIndex(), other.getTLLinkIndex()
