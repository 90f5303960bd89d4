"""Describes a scenario's junctions and surveyed traffic as a corridor."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from edge_ctrl.desk.sumo.approaches import Road
from edge_ctrl.desk.sumo.junction import Junction
from edge_ctrl.desk.sumo.lane_groups import Lanes
from edge_ctrl.desk.sumo.programs import GREENS, Program
from edge_ctrl.desk.sumo.site import Passage, Site, short_name
from edge_ctrl.desk.sumo.survey import Journey, TripSurvey
from edge_ctrl.desk.sumo.turning import ELSEWHERE, Mix, turn_shares
from edge_ctrl.site import corridor as spec
from edge_ctrl.site.arterials import with_arterials
from edge_ctrl.site.network import is_network
from edge_ctrl.site.retime import rescale, shortest_cycle_s
from edge_ctrl.site.timing import format_rings
from edge_ctrl.site.timing_rules import trap_in
from firmware_bridge.rings import MAX_CYCLE_S, ends_from_splits, may_run_together

_SATURATION_VPH = 1700  # a lane; what SUMO's default drivers manage
_SAME_STOP_M = 40.0  # buses that halt this close together are at one stop
BUS_CRUISE_SHARE = 0.95  # of its top speed
_NO_TOP_SPEED_KMH = 999  # above any speed limit
_LEAST_VEHICLES = 1e-6  # so that shares can be taken of a lane group that nobody used
_UNNAMED_DIRECTIONS = ("forward", "reverse")
_FIRST_PEER_PORT = 47101
_FIRST_CABINET_PORT = 47201
_PORTS_APART = 100  # between those two; a larger network's cabinets start further on

# What a corridor file allows.
_SHORTEST_CYCLE_S = 20
_LONGEST_APPROACH_M = 5000
_MOST_LANES = 10
_MOST_FLOW_VPH = 20_000
_MOST_STOPS = 16  # on an approach
_MOST_ROUTES_AT_STOP = 64
_LONGEST_DWELL_S = 600
_MOST_ROUTES = 255
_MOST_BUSES_PER_HOUR = 120
_SLOWEST_KMH = 5


class _Bus(NamedTuple):
    journey: Journey
    path: Passage
    line: str


class _Halt(NamedTuple):
    distance_m: float  # to the stop line
    dwell_s: float
    line: str


class CorridorBuilder:
    def __init__(self, site: Site, counted: TripSurvey) -> None:
        self._site = site
        self._counted = counted
        self._junctions = site.junctions
        self._signal_of = {road.edge: junction.id for junction in site.junctions for road in junction.roads}
        self._buses: list[_Bus] = []
        for journey in counted.journeys:
            if journey.bus:
                self._add_bus(journey)

    def _add_bus(self, journey: Journey) -> None:
        site = self._site
        path = site.path(journey.edges)
        if not path:
            return
        if not journey.line:
            site.lines.setdefault(path, f"line {len(site.lines) + 1}")
        line = site.line(journey.line, journey.edges)
        self._buses.append(_Bus(journey, path, line))
        site.bus_lines[journey.name] = line

    def corridor(self) -> spec.Corridor:
        signals = [self._signal(at, junction) for at, junction in enumerate(self._junctions)]
        cycle_s = self._common_cycle_s(signals)
        pattern = spec.Pattern(1, cycle_s)
        for at, junction in enumerate(self._junctions):
            program = junction.program
            splits_s = rescale(signals[at], program.rings, program.splits_s, cycle_s)
            background = spec.Background(pattern.number, program.offset_s % cycle_s, splits_s)
            signal = replace(signals[at], background=(background,))
            signals[at] = self._with_yields(signal, junction, pattern)
        corridor = spec.Corridor(
            format=spec.FORMAT,
            name=self._site.scenario.path.parent.name + "/" + self._site.scenario.path.stem,
            patterns=(pattern,),
            signals=tuple(signals),
            directions=self._directions(),
            buses=self._bus_settings(),
            bus_routes=self._routes(),
            drives_on="left" if self._site.scenario.lefthand else "right",
        )
        if not is_network(corridor):
            return corridor
        # Each arterial has its own directions.
        return with_arterials(replace(corridor, directions=_UNNAMED_DIRECTIONS))

    def _common_cycle_s(self, signals: list[spec.Signal]) -> int:
        programs = [junction.program for junction in self._junctions]
        own_s = [max(ends_from_splits(program.rings, program.splits_s).values()) for program in programs]
        shortest_s = max(_SHORTEST_CYCLE_S, *map(shortest_cycle_s, signals))
        cycle_s = min(MAX_CYCLE_S, max(statistics.median_high(own_s), shortest_s))
        if set(own_s) != {cycle_s}:
            listed = ", ".join(f"{signal.name} {length_s} s" for signal, length_s in zip(signals, own_s, strict=True))
            self._site.notes.append(f"The signals' own cycles are {listed}. A common cycle of {cycle_s} s was chosen")
        return cycle_s

    def _directions(self) -> tuple[str, str]:
        if len(self._junctions) < 2:
            return _UNNAMED_DIRECTIONS
        first, second = self._junctions[:2]
        roads = _roads_between(first, second) + _roads_between(second, first)
        headings = [road.name.split()[0] for road in roads]
        return (headings[0], headings[1]) if len(set(headings)) == 2 else _UNNAMED_DIRECTIONS

    def _neighbours(self, at: int) -> list[Junction]:
        here = self._junctions[at]
        return [other for other in self._junctions if _roads_between(here, other) or _roads_between(other, here)]

    def _signal(self, at: int, junction: Junction) -> spec.Signal:
        neighbours = self._neighbours(at)
        first_cabinet_port = _FIRST_CABINET_PORT + len(self._junctions) // _PORTS_APART * _PORTS_APART
        return spec.Signal(
            name=short_name(junction.id),
            neighbours=tuple(short_name(other.id) for other in neighbours),
            rings=format_rings(junction.program.rings),
            phases=tuple(_phase(junction.program, number) for number in junction.program.stages),
            background=(),
            approaches=tuple(self._approach(at, road) for road in junction.roads),
            lane_groups=tuple(self._lane_group(junction, group, neighbours) for group in junction.groups),
            mode="active",
            address=f"127.0.0.1:{_FIRST_PEER_PORT + at}",
            port=f"socket://127.0.0.1:{first_cabinet_port + at}",
        )

    def _entry_times_s(self, road: Road) -> Iterator[float]:
        """When each vehicle of the survey came on to the far end of an approach."""
        farthest_edge = list(road.to_go_m)[-1]
        for journey in self._counted.journeys:
            if road.edge in journey.edges and farthest_edge in journey.edges:
                position = journey.edges.index(farthest_edge)
                if position < len(journey.entered_s):
                    yield journey.entered_s[position]

    def _approach(self, at: int, road: Road) -> spec.Approach:
        self._site.entered_s[at, road.name] = list(self._entry_times_s(road))
        length_m = round(min(_LONGEST_APPROACH_M, max(1, road.length_m)), 1)
        return spec.Approach(
            name=road.name,
            length_m=length_m,
            from_signal=road.from_signal and short_name(road.from_signal),
            speed_kmh=road.speed_kmh,
            arrivals="platoon" if road.from_signal or road.signal_upstream else "uniform",
            advance=tuple(loop.channel for loop in road.advance),
            advance_m=min(length_m, round(road.advance_m, 1)) if road.advance else None,
            bus_stops=tuple(self._stops(road, length_m))[:_MOST_STOPS],
            street=road.street,
            heading_deg=road.heading_deg,
        )

    def _halts(self, road: Road, length_m: float) -> Iterator[_Halt]:
        for bus in self._buses:
            for edge, position_m, dwell_s in bus.journey.stops:
                if edge in road.to_go_m:
                    distance_m = min(length_m, max(0.0, road.to_go_m[edge] - position_m))
                    yield _Halt(distance_m, dwell_s, bus.line)

    def _stops(self, road: Road, length_m: float) -> Iterator[spec.BusStop]:
        halts = sorted(self._halts(road, length_m))
        while halts:
            nearest_m = halts[0].distance_m
            here = [halt for halt in halts if halt.distance_m - nearest_m <= _SAME_STOP_M]
            halts = halts[len(here) :]
            distance_m = statistics.median(halt.distance_m for halt in here)
            dwell_s = statistics.mean(halt.dwell_s for halt in here)
            lines = sorted({halt.line for halt in here})
            yield spec.BusStop(
                distance_m=min(length_m, round(distance_m)),
                dwell_s=min(_LONGEST_DWELL_S, round(dwell_s)),
                routes=tuple(lines[:_MOST_ROUTES_AT_STOP]),
            )

    def _lane_group(self, junction: Junction, group: Lanes, neighbours: list[Junction]) -> spec.LaneGroup:
        service = dict(zip(junction.program.stages, group.service, strict=True))
        lanes = min(_MOST_LANES, len(group.lanes))
        group.mixes = self._mixes(junction, group, neighbours)
        onward = self._onward(junction, group, neighbours)
        elsewhere = max(0.0, 1 - sum(onward.values()))
        return spec.LaneGroup(
            name=group.name,
            approach=group.road.name,
            saturation_vph=lanes * _SATURATION_VPH,
            flow_vph=min(_MOST_FLOW_VPH, round(group.vehicles / self._counted.hours)),
            lanes=lanes,
            phases=tuple(number for number, lamp in service.items() if lamp == "G"),
            permitted_phases=tuple(number for number, lamp in service.items() if lamp == "g"),
            stops_after=tuple(_stops_after(junction.program, service, group.links[0])),
            onward=onward,
            stop_bar=tuple(loop.channel for loop in group.stop_bar),
            bus_only=group.bus_only,
            turns=turn_shares({**onward, ELSEWHERE: elsewhere}, group.mixes),
            bay_m=group.bay_m and min(_LONGEST_APPROACH_M, max(1, round(group.bay_m, 1))),
            turn_on_red=group.turn_on_red,
        )

    def _mixes(self, junction: Junction, group: Lanes, neighbours: list[Junction]) -> dict[str, Mix]:
        rest: Mix = defaultdict(float)
        for edge, share in group.turns.items():
            rest[group.turn_to[edge]] += share * self._counted.turns[group.road.edge, edge]
        mixes = {}
        for other in neighbours:
            mix: Mix = defaultdict(float)
            for road in _roads_between(junction, other):
                for turn, chance in self._bound_for(junction, road, group):
                    mix[turn] += chance
                    rest[turn] -= chance
            mixes[short_name(other.id)] = dict(mix)
        mixes[ELSEWHERE] = {turn: max(_LEAST_VEHICLES, vehicles) for turn, vehicles in rest.items()}
        return mixes

    def _onward(self, junction: Junction, group: Lanes, neighbours: list[Junction]) -> dict[str, float]:
        """The share of a lane group's traffic that goes on to each neighbour."""
        shares = {}
        remaining = 1.0
        for other in neighbours:
            for road in _roads_between(junction, other):
                vehicles = sum(chance for _, chance in self._bound_for(junction, road, group))
                share = min(remaining, round(vehicles / max(1.0, group.vehicles), 2))
                if share > 0:
                    shares[short_name(other.id)] = share
                    remaining = round(remaining - share, 2)
        return shares

    def _bound_for(self, junction: Junction, road: Road, group: Lanes) -> Iterator[tuple[spec.Turn, float]]:
        """For each journey from the lane group to `road`: its turn, and the chance that it used these lanes."""
        for journey in self._counted.journeys:
            if group.road.edge in journey.edges[:-1]:
                position = journey.edges.index(group.road.edge)
                next_edge = journey.edges[position + 1]
                if next_edge in group.turns and self._next_approach(junction, journey, position) == road.edge:
                    yield group.turn_to[next_edge], group.turns[next_edge]

    def _next_approach(self, junction: Junction, journey: Journey, position: int) -> str | None:
        """The edge on which a journey next meets another of our signals."""
        later = journey.edges[position + 1 :]
        return next((edge for edge in later if self._signal_of.get(edge, junction.id) != junction.id), None)

    def _with_yields(self, signal: spec.Signal, junction: Junction, pattern: spec.Pattern) -> spec.Signal:
        groups = list(signal.lane_groups)
        for index, turn in enumerate(junction.groups):
            oncoming = [
                other
                for other in junction.groups
                if (turn.links[0], other.links[0]) in junction.foes
                and set(groups[index].permitted_phases) & _concurrent(junction, other)
            ]
            if not oncoming:
                continue
            busiest = max(oncoming, key=lambda other: other.vehicles)
            groups[index] = replace(groups[index], yields_to=busiest.name)
            if trap_in(replace(signal, lane_groups=tuple(groups)), pattern):
                groups[index] = replace(groups[index], yields_to=None)
                self._site.notes.append(f'{signal.name}: its own sequence puts "{turn.name}" in a yellow trap')
        return replace(signal, lane_groups=tuple(groups))

    def _bus_settings(self) -> spec.Buses:
        top_speeds_kmh = self._site.scenario.top_speeds_kmh
        speeds_kmh = [top_speeds_kmh.get(bus.journey.kind, _NO_TOP_SPEED_KMH) for bus in self._buses]
        cruise_kmh = BUS_CRUISE_SHARE * statistics.median(speeds_kmh or [_NO_TOP_SPEED_KMH])
        limit_kmh = statistics.median(road.speed_kmh for junction in self._junctions for road in junction.roads)
        return spec.Buses(speed_kmh=max(_SLOWEST_KMH, round(min(limit_kmh, cruise_kmh))))

    def _routes(self) -> tuple[spec.BusRoute, ...]:
        trips = Counter((bus.line, bus.path) for bus in self._buses)
        routes = []
        for (line, path), buses in trips.most_common(_MOST_ROUTES):
            buses_per_hour = min(_MOST_BUSES_PER_HOUR, round(buses / self._counted.hours, 1))
            routes.append(spec.BusRoute(line, tuple(self._named(path)), buses_per_hour))
        return tuple(routes)

    def _named(self, path: Passage) -> Iterator[tuple[str, str]]:
        for at, group in path:
            junction = self._junctions[at]
            yield short_name(junction.id), junction.groups[group].name


def _roads_between(origin: Junction, destination: Junction) -> list[Road]:
    return [road for road in destination.roads if road.from_signal == origin.id]


def _phase(program: Program, number: int) -> spec.Phase:
    stage = program.stages[number]
    phase = spec.Phase(
        number=number,
        min_green_s=stage.min_green_s,
        yellow_s=stage.yellow_s,
        red_clear_s=stage.clearance_s - stage.yellow_s,
        max_green_s=stage.min_green_s if stage.fixed else None,
    )
    walk = program.walks.get(number)
    if walk is None:
        return phase
    # How many press the button is left for the node to learn.
    return replace(
        phase, walk_s=walk.walk_s, ped_clear_s=walk.clear_s, push_button=True, walk_with_green=not walk.timed
    )


def _stops_after(program: Program, service: dict[int, str], link: int) -> Iterator[int]:
    """The stages whose clearance stops a link, although the next stage serves it in the same way."""
    order = [number for ring in program.rings for run in ring for number in run]
    following = dict(zip(order, order[1:] + order[:1], strict=True))
    for number, stage in program.stages.items():
        served_in_both = service[number] != "r" and service[following[number]] == service[number]
        if served_in_both and any(state[link] not in GREENS for _, state in stage.clearance):
            yield number


def _concurrent(junction: Junction, group: Lanes) -> set[int]:
    """The stages during which a lane group can be green."""
    own = {number for number, lamp in zip(junction.program.stages, group.service, strict=True) if lamp != "r"}
    rings = junction.program.rings
    return own | {n for n in junction.program.stages if any(may_run_together(rings, n, other) for other in own)}
