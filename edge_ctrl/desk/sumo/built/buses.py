"""The buses' routes, stops and departures."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from edge_ctrl.desk.sumo.built.movements import Entry, Leg, Movements
from edge_ctrl.desk.sumo.built.roads import Edge, Roads
from edge_ctrl.site import links
from edge_ctrl.site.corridor import BusRoute, BusStop

BUS_M = 12.0
DWELL_SPREAD = 0.5  # either way from a stop's usual dwell
_NEAR_SIDE_M = 100.0  # nearer the stop line than this, a bus cannot get from the kerb to its turning lane
_SEED = 0


@dataclass(frozen=True)
class Halt:
    lane: str
    end_m: float  # along it
    dwell_s: float


@dataclass(frozen=True)
class Line:
    route: BusRoute
    edges: tuple[str, ...]
    halts: tuple[Halt, ...]
    turns: tuple[tuple[Entry, Leg], ...]


@dataclass(frozen=True)
class Bus:
    name: str
    line: Line
    depart_s: float
    dwells_s: tuple[float, ...]


def lines(movements: Movements, roads: Roads) -> list[Line]:
    return [_line(movements, roads, route) for route in movements.corridor.bus_routes if route.buses_per_hour]


def turning_vph(bus_lines: list[Line]) -> dict[tuple[Entry, Leg], float]:
    flows_vph: dict[tuple[Entry, Leg], float] = defaultdict(float)
    for line in bus_lines:
        for turn in line.turns:
            flows_vph[turn] += line.route.buses_per_hour
    return flows_vph


def departures(bus_lines: list[Line], length_s: int) -> list[Bus]:
    """Evenly spaced. No two dwells are alike, so that our nodes cannot know one."""
    rng = random.Random(_SEED)
    buses = []
    for number, line in enumerate(bus_lines, 1):
        count = max(1, round(line.route.buses_per_hour * length_s / 3600))
        first = rng.random()
        for bus in range(count):
            dwells_s = tuple(halt.dwell_s * rng.uniform(1 - DWELL_SPREAD, 1 + DWELL_SPREAD) for halt in line.halts)
            buses.append(Bus(f"bus-{number}-{bus + 1}", line, (first + bus) * length_s / count, dwells_s))
    return sorted(buses, key=lambda bus: bus.depart_s)


def _line(movements: Movements, roads: Roads, route: BusRoute) -> Line:
    """It ends early where the file's turns give it no way on."""
    edges: list[str] = []
    halts: list[Halt] = []
    turns = []
    for number, step in enumerate(route.path):
        entry = movements.entry_of(step)
        at, group = movements.place(step)
        edges += [edge.id for edge in roads.approaches[entry]]
        halts += _halts(movements, roads, route, entry, group)
        ways = movements.of_group(at, group)
        wanted = movements.entry_of(route.path[number + 1]) if number + 1 < len(route.path) else None
        onward = next((one.leg for one in ways if wanted and movements.leads_to.get(one.leg) == wanted), None)
        main = movements.main_turn(at, group)
        # A route whose path ends here leaves the corridor, if these lanes allow it.
        leg = onward or max(ways, key=lambda one: (one.leg not in movements.leads_to, one.turn == main)).leg
        turns.append((entry, leg))
        if not onward:
            edges.append(roads.exits[leg].id)
            break
    return Line(route, tuple(edges), tuple(halts), tuple(turns))


def _halts(movements: Movements, roads: Roads, route: BusRoute, entry: Entry, group: int) -> Iterator[Halt]:
    corridor = movements.corridor
    at, name = entry
    stops = [stop for stop in corridor.signals[at].approach[name].bus_stops if stop.serves(route.name)]
    for stop in sorted(stops, key=lambda one: -one.distance_m):
        edge, end_m = _position(roads.approaches[entry], stop)
        own = [index for index, lane in enumerate(edge.lanes) if lane.group == group]
        lane = own[0] if own and stop.distance_m < _NEAR_SIDE_M else roads.main_lanes(entry, edge)[0]
        yield Halt(f"{edge.id}_{lane}", end_m, links.dwell_s(corridor.buses, stop))


def _position(edges: list[Edge], stop: BusStop) -> tuple[Edge, float]:
    """A whole bus must fit on the edge, or it would block the junction behind it."""
    to_go_m = 0.0
    for edge in reversed(edges):
        to_go_m += edge.length_m
        if to_go_m > stop.distance_m:
            break
    return edge, math.floor(min(edge.length_m, max(to_go_m - stop.distance_m, 2 * BUS_M)))
