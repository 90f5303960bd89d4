"""Sorts the lanes of a SUMO approach into lane groups."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from edge_ctrl.desk.sumo.approaches import LoopSite, Road, numbered
from edge_ctrl.desk.sumo.programs import GREENS, Program
from edge_ctrl.desk.sumo.survey import TripSurvey
from edge_ctrl.desk.sumo.turning import Mix, name_turns
from edge_ctrl.site.corridor import Turn

# One waiting vehicle blocks a shared lane, so it is served only when most of its traffic is.
_SERVED_SHARE = 0.75
# A lane whose movements never run together still moves, slowly, whenever a fair part of them does.
_PARTLY_SERVED_SHARE = 0.25
_PERMITTED_SHARE = 0.5  # a lane is permitted, not protected, if more of its traffic than this must give way
_MOST_CARS_IN_BUS_LANE_VPH = 10  # a bus lane that taxis and others share has queues like any other
_BALANCING_ROUNDS = 30
_BUS_LANE_PULL = 1e-3  # next to none of a turn's traffic takes a lane that is closed to cars
_MOVEMENTS = {"l": "left", "r": "right", "t": "turn"}  # by SUMO's letter; any other is through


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
    presence: list[LoopSite] = field(default_factory=list)  # the pieces of one zone
    movement: str = "through"
    limit_kmh: int = 0  # the speed limit of its fastest lane
    turn_to: dict[str, Turn] = field(default_factory=dict)  # by next edge
    mixes: dict[str, Mix] = field(default_factory=dict)  # how the vehicles bound for each neighbour, or none, turn
    bay_m: float | None = None
    turn_on_red: bool = False


def _link_flows(connections: list[Any], counted: TripSurvey) -> dict[Any, float]:
    """Each turn's traffic, spread over the lanes that allow it so that their loads even out."""
    turns: dict[tuple[str, str], list[Any]] = defaultdict(list)
    for connection in connections:
        turns[connection.getFrom().getID(), connection.getTo().getID()].append(connection)
    flows = dict.fromkeys(connections, 1.0)
    for _ in range(_BALANCING_ROUNDS):
        loads: dict[Any, float] = defaultdict(float)
        for connection, flow in flows.items():
            loads[connection.getFromLane()] += flow
        for turn, options in turns.items():
            open_to_cars = [one for one in options if one.getFromLane().allows("passenger")] or options
            pulls = {}
            for one in options:
                pulls[one] = flows[one] / loads[one.getFromLane()]
                if one not in open_to_cars:
                    pulls[one] *= _BUS_LANE_PULL
            # No flow may be zero, since shares are taken of them.
            vehicles = counted.turns[turn] + 0.01
            for one, pull in pulls.items():
                flows[one] = max(1e-6, vehicles * pull / sum(pulls.values()))
    return flows


def lane_groups(
    road: Road, connections: list[Any], program: Program, counted: TripSurvey, names: Counter[str]
) -> Iterator[Lanes]:
    flows = _link_flows(connections, counted)
    turn_to = name_turns(connections)
    for (service, closed_to_cars), alike in _served_alike(connections, program, flows).items():
        if set(service) == {"r"}:
            continue
        for own in _sharing(alike):
            turns = _turn_shares(own, connections, flows)
            busiest_first = sorted(own, key=lambda one: -flows[one])
            direction = busiest_first[0].getDirection().lower()
            movement = "bus" if closed_to_cars else _MOVEMENTS.get(direction, "through")
            cars = sum(counted.car_turns[road.edge, edge] * share for edge, share in turns.items())
            yield Lanes(
                name=numbered(f"{road.name} {movement}", names),
                road=road,
                lanes=list(dict.fromkeys(one.getFromLane().getID() for one in own)),
                links=[one.getTLLinkIndex() for one in busiest_first],
                service=service,
                turns=turns,
                vehicles=sum(flows[one] for one in own),
                bus_only=closed_to_cars and cars < _MOST_CARS_IN_BUS_LANE_VPH * counted.hours,
                movement=movement,
                limit_kmh=round(3.6 * max(one.getFromLane().getSpeed() for one in own)),
                turn_to={edge: turn_to[edge] for edge in turns},
            )


def _served_alike(
    connections: list[Any], program: Program, flows: Mapping[Any, float]
) -> dict[tuple[tuple[str, ...], bool], list[Any]]:
    """Connections, by their lane's service and whether it is closed to cars."""
    alike: dict[tuple[tuple[str, ...], bool], list[Any]] = defaultdict(list)
    for lane in dict.fromkeys(connection.getFromLane() for connection in connections):
        own = [one for one in connections if one.getFromLane() is lane]
        service = _service(program, {one.getTLLinkIndex(): flows[one] for one in own})
        closed_to_cars = not lane.allows("passenger")
        alike[service, closed_to_cars] += own
    return alike


def _turn_shares(own: list[Any], connections: list[Any], flows: Mapping[Any, float]) -> dict[str, float]:
    """For each next edge, the share of the approach's traffic to it that takes one of `own`."""
    shares: dict[str, float] = defaultdict(float)
    for one in own:
        whole_turn = sum(flows[other] for other in connections if other.getTo() is one.getTo())
        shares[one.getTo().getID()] += flows[one] / whole_turn
    return dict(shares)


def _sharing(connections: list[Any]) -> list[list[Any]]:
    """Splits lanes into sets between which drivers can choose: those that lead to the same edge."""
    parts: list[list[Any]] = []
    for connection in connections:
        joined = [
            part
            for part in parts
            if any(one.getFromLane() is connection.getFromLane() or one.getTo() is connection.getTo() for one in part)
        ]
        merged = [one for part in joined for one in part]
        parts = [part for part in parts if part not in joined]
        parts.append([*merged, connection])
    return parts


def _service(program: Program, flows: Mapping[int, float]) -> tuple[str, ...]:
    def share(state: str, lamps: str) -> float:
        return sum(flow for link, flow in flows.items() if state[link] in lamps) / sum(flows.values())

    states = [stage.state for stage in program.stages.values()]
    never_together = max(share(state, GREENS) for state in states) < _SERVED_SHARE
    least_share = _PARTLY_SERVED_SHARE if never_together else _SERVED_SHARE

    def lamp(state: str) -> str:
        if share(state, GREENS) < least_share:
            return "r"
        if never_together or share(state, "g") > _PERMITTED_SHARE:
            return "g"
        return "G"

    return tuple(lamp(state) for state in states)
