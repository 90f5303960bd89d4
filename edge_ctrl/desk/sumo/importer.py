"""Makes a corridor from a SUMO scenario, and keeps the map between the two."""

import math
import statistics
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import sumolib

from edge_ctrl.desk.sumo import chain as chains
from edge_ctrl.desk.sumo.junction import Junction, Lanes, Road, lay_out
from edge_ctrl.desk.sumo.programs import GREENS, Program, Unusable, read_program
from edge_ctrl.desk.sumo.scenario import Scenario, read_scenario
from edge_ctrl.desk.sumo.survey import SEED, Journey, TripSurvey, survey
from edge_ctrl.errors import InputError
from edge_ctrl.site import corridor as spec
from edge_ctrl.site.advice import ACTIVE_NOTE, unlinked
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.retime import rescale, shortest_cycle_s
from edge_ctrl.site.timing import format_rings
from edge_ctrl.site.timing_rules import trap_in
from edge_ctrl.site.write import format_corridor
from firmware_bridge.rings import MAX_CYCLE_S, ends_from_splits, may_run_together
from firmware_bridge.schema import suggest

_SATURATION_VPH = 1700  # a lane; what SUMO's default drivers manage
_SAME_STOP_M = 40.0
_STORING_GREENS = 1.25  # times the background green

Passage = tuple[tuple[int, int], ...]  # (signal, lane group)


@dataclass
class Site:
    scenario: Scenario
    junctions: list[Junction]
    corridor: spec.Corridor = field(init=False)
    notes: list[str] = field(default_factory=list)
    lines: dict[Passage, str] = field(default_factory=dict)  # names for bus routes that have none
    bus_lines: dict[str, str] = field(default_factory=dict)  # by vehicle, in the survey
    entered_s: dict[tuple[int, str], list[float]] = field(default_factory=dict)  # survey, by signal and approach

    def path(self, edges: Sequence[str]) -> Passage:
        """The first unbroken run of a route along the corridor."""
        found: list[tuple[int, int]] = []
        for edge, after in pairwise(edges):
            for at, junction in enumerate(self.junctions):
                if (group := junction.group_for(edge, after)) is None or (found and found[-1][0] == at):
                    continue
                if found and junction.groups[group].road.from_signal != self.junctions[found[-1][0]].id:
                    return tuple(found)
                found.append((at, group))
        return tuple(found)

    def line(self, given: str, edges: Sequence[str]) -> str:
        return short_name(given) if given else self.lines.get(self.path(edges), "")

    def guarded(self, corridor: spec.Corridor) -> spec.Corridor:
        """Keeps what is stored inside a junction near what its own program allows, since no loop shows it filling."""

        def limited(signal: spec.Signal, junction: Junction) -> Iterator[spec.Phase]:
            stores = any(not junction.program.stages[number].fixed for number in junction.storing)
            for phase in signal.phases:
                green_s = signal.background[0].splits_s[phase.number] - phase.clearance_s
                if phase.max_green_s is None and phase.number in junction.storing:
                    yield replace(phase, max_green_s=min(255, math.ceil(_STORING_GREENS * green_s)))
                elif phase.max_green_s is None and phase.number in junction.clearing and stores:
                    yield replace(phase, min_green_s=green_s)
                else:
                    yield phase

        pairs = zip(corridor.signals, self.junctions, strict=True)
        return replace(corridor, signals=tuple(replace(one, phases=tuple(limited(one, own))) for one, own in pairs))

    def text(self, guarded: bool = False) -> str:
        heading = [
            f"Imported from {self.scenario.path.name}. Flows are counts from one run, with seed {SEED}.",
            ACTIVE_NOTE,
        ]
        return format_corridor(
            self.guarded(self.corridor) if guarded else self.corridor, [*heading, *(f"- {note}" for note in self.notes)]
        )

    def loops_xml(self) -> str:
        root = ElementTree.Element("additional")
        for at, junction in enumerate(self.junctions):
            for loop in junction.loops:
                place = {"lane": loop.lane, "pos": f"{loop.position_m:.2f}", "friendlyPos": "true"}
                ElementTree.SubElement(
                    root, "inductionLoop", place, id=loop_id(at, loop.channel), file="NUL", period="300"
                )
        ElementTree.indent(root)
        return ElementTree.tostring(root, "unicode") + "\n"


def loop_id(at: int, channel: int) -> str:
    return f"edge-ctrl.{at}.{channel}"


def short_name(name: str) -> str:
    return name if len(name) <= 64 else f"{name[:40]}-{zlib.crc32(name.encode()):08x}"


def import_sumo(path: Path, nodes: Sequence[str] = ()) -> Site:
    scenario = read_scenario(path)
    counted = survey(scenario)
    net = sumolib.net.readNet(str(scenario.net), withFoes=True)
    programs, unusable = {}, {}
    for name, element in scenario.programs.items():
        try:
            programs[name] = read_program(element)
        except Unusable as error:
            unusable[name] = str(error)
    order = _chosen(scenario, nodes, unusable) or chains.heavier_way_first(
        chains.find_chain(net, counted, programs), net, counted
    )
    if not order:
        why = "".join(f'; signal "{name}": {cause}' for name, cause in list(unusable.items())[:3])
        raise InputError(f"{path}: no traffic passes a signal that can be controlled{why}; give another scenario")
    site = Site(scenario, list(_junctions(net, counted, programs, order)))
    if others := sorted(scenario.programs.keys() - set(order)):
        site.notes.append(f"{len(others)} signals off the corridor keep their own programs: {', '.join(others[:12])}")
    site.corridor = _Builder(site, counted).corridor()
    site.corridor = parse_corridor(site.text(), f"{path}: the imported corridor")
    site.notes += [
        f"No traffic runs straight between {pair}, so they will not coordinate" for pair in unlinked(site.corridor)
    ]
    return site


def _chosen(scenario: Scenario, nodes: Sequence[str], unusable: dict[str, str]) -> list[str]:
    for name in nodes:
        if name in unusable:
            raise InputError(f'{scenario.path}: --nodes: signal "{name}": {unusable[name]}; leave it out')
        if name not in scenario.programs:
            fix = suggest(name, list(scenario.programs)[:200])
            raise InputError(f'{scenario.path}: --nodes: there is no signal "{name}"; {fix}')
        if nodes.count(name) > 1:
            raise InputError(f'{scenario.path}: --nodes: "{name}" is given twice; name it once')
    return list(nodes)


def _junctions(net: Any, counted: TripSurvey, programs: dict[str, Program], order: list[str]) -> Iterator[Junction]:
    controlled = chains.crossings(net)
    ways: dict[tuple[str, str], Counter[tuple[str, ...]]] = defaultdict(Counter)
    for journey in counted.journeys:
        for origin, destination, edges in chains.hops(journey, controlled):
            ways[origin, destination][edges] += 1
    for at, name in enumerate(order):
        beside = [other for other in order[max(0, at - 1) : at + 2] if ways[other, name]]
        feeders = {other: ways[other, name].most_common(1)[0][0] for other in beside}
        yield lay_out(net, name, programs[name], counted, controlled, feeders)


class _Builder:
    def __init__(self, site: Site, counted: TripSurvey) -> None:
        self._site, self._counted, self._junctions = site, counted, site.junctions
        self._buses: list[tuple[Journey, Passage, str]] = []
        for journey in (journey for journey in counted.journeys if journey.bus):
            if path := site.path(journey.edges):
                unnamed = "" if journey.line else site.lines.setdefault(path, f"line {len(site.lines) + 1}")
                self._buses.append((journey, path, unnamed or short_name(journey.line)))
                site.bus_lines[journey.name] = self._buses[-1][2]

    def corridor(self) -> spec.Corridor:
        signals = [self._signal(at, junction) for at, junction in enumerate(self._junctions)]
        own_s = [max(ends_from_splits(j.program.rings, j.program.splits_s).values()) for j in self._junctions]
        cycle_s = min(MAX_CYCLE_S, max(20, statistics.median_high(own_s), *map(shortest_cycle_s, signals)))
        if set(own_s) != {cycle_s}:
            listed = ", ".join(f"{signal.name} {length_s} s" for signal, length_s in zip(signals, own_s, strict=True))
            self._site.notes.append(f"The signals' own cycles are {listed}. A common cycle of {cycle_s} s was chosen")
        pattern = spec.Pattern(1, cycle_s)
        for at, (signal, junction) in enumerate(zip(signals, self._junctions, strict=True)):
            splits_s = rescale(signal, junction.program.rings, junction.program.splits_s, cycle_s)
            signal = replace(signal, background=(spec.Background(1, junction.program.offset_s % cycle_s, splits_s),))
            signals[at] = self._with_yields(signal, junction, pattern)
        return spec.Corridor(
            format=spec.FORMAT,
            name=self._site.scenario.path.parent.name + "/" + self._site.scenario.path.stem,
            patterns=(pattern,),
            signals=tuple(signals),
            directions=self._directions(),
            buses=self._bus_settings(),
            bus_routes=self._routes(),
        )

    def _directions(self) -> tuple[str, str]:
        if len(self._junctions) < 2:
            return "forward", "reverse"
        first, second = self._junctions[:2]
        names = [
            r.name.split()[0] for a, b in ((first, second), (second, first)) for r in b.roads if r.from_signal == a.id
        ]
        return (names[0], names[1]) if len(set(names)) == 2 else ("forward", "reverse")

    def _linked(self, at: int, other: int) -> bool:
        pair = (self._junctions[at], self._junctions[other])
        return any(road.from_signal == a.id for a, b in (pair, pair[::-1]) for road in b.roads)

    def _signal(self, at: int, junction: Junction) -> spec.Signal:
        beside = [other for other in (at - 1, at + 1) if 0 <= other < len(self._junctions) and self._linked(at, other)]
        phases = tuple(
            spec.Phase(n, s.min_green_s, s.yellow_s, s.clearance_s - s.yellow_s, s.min_green_s if s.fixed else None)
            for n, s in junction.program.stages.items()
        )
        return spec.Signal(
            name=short_name(junction.id),
            neighbours=tuple(short_name(self._junctions[other].id) for other in beside),
            rings=format_rings(junction.program.rings),
            phases=phases,
            background=(),
            approaches=tuple(self._approach(at, road) for road in junction.roads),
            lane_groups=tuple(self._lane_group(junction, group, beside) for group in junction.groups),
            mode="active",
            address=f"127.0.0.1:{47101 + at}",
            port=f"socket://127.0.0.1:{47201 + at}",
        )

    def _approach(self, at: int, road: Road) -> spec.Approach:
        first = list(road.to_go_m)[-1]
        self._site.entered_s[at, road.name] = [
            journey.entered_s[position]
            for journey in self._counted.journeys
            if road.edge in journey.edges and first in journey.edges
            if (position := journey.edges.index(first)) < len(journey.entered_s)
        ]
        length_m = round(min(5000, max(1, road.length_m)), 1)
        return spec.Approach(
            name=road.name,
            length_m=length_m,
            from_signal=road.from_signal and short_name(road.from_signal),
            speed_kmh=road.speed_kmh,
            arrivals="platoon" if road.from_signal or road.signal_upstream else "uniform",
            advance=tuple(loop.channel for loop in road.advance),
            advance_m=min(length_m, round(road.advance_m, 1)) if road.advance else None,
            bus_stops=tuple(self._stops(road, length_m))[:16],
        )

    def _stops(self, road: Road, length_m: float) -> Iterator[spec.BusStop]:
        calls = sorted(
            (min(length_m, max(0.0, road.to_go_m[edge] - position_m)), dwell_s, line)
            for journey, _, line in self._buses
            for edge, position_m, dwell_s in journey.stops
            if edge in road.to_go_m
        )
        while calls:
            here = [call for call in calls if call[0] - calls[0][0] <= _SAME_STOP_M]
            calls = calls[len(here) :]
            distances_m, dwells_s, lines = zip(*here, strict=True)
            dwell_s = min(600, round(statistics.mean(dwells_s)))
            yield spec.BusStop(
                min(length_m, round(statistics.median(distances_m))), dwell_s, tuple(sorted(set(lines)))[:64]
            )

    def _lane_group(self, junction: Junction, group: Lanes, beside: list[int]) -> spec.LaneGroup:
        service = dict(zip(junction.program.stages, group.service, strict=True))
        order = [number for ring in junction.program.rings for run in ring for number in run]
        following = dict(zip(order, order[1:] + order[:1], strict=True))
        stops_after = tuple(
            number
            for number, stage in junction.program.stages.items()
            if service[number] == service[following[number]] != "r"
            and any(state[group.links[0]] not in GREENS for _, state in stage.clearance)
        )
        return spec.LaneGroup(
            name=group.name,
            approach=group.road.name,
            saturation_vph=min(10, len(group.lanes)) * _SATURATION_VPH,
            flow_vph=min(20_000, round(group.vehicles / self._counted.hours)),
            lanes=min(10, len(group.lanes)),
            phases=tuple(number for number, lamp in service.items() if lamp == "G"),
            permitted_phases=tuple(number for number, lamp in service.items() if lamp == "g"),
            stops_after=stops_after,
            onward=dict(self._onward(junction, group, beside)),
            stop_bar=tuple(loop.channel for loop in group.stop_bar),
            bus_only=group.bus_only,
        )

    def _onward(self, junction: Junction, group: Lanes, beside: list[int]) -> Iterator[tuple[str, float]]:
        left = 1.0
        for other in (self._junctions[at] for at in beside):
            for road in (road for road in other.roads if road.from_signal == junction.id):
                carried = sum(
                    group.turns.get(journey.edges[position + 1], 0.0)
                    for journey in self._counted.journeys
                    if group.road.edge in journey.edges[:-1]
                    if road.edge in journey.edges[(position := journey.edges.index(group.road.edge)) :]
                )
                if (share := min(left, round(carried / max(1.0, group.vehicles), 2))) > 0:
                    left = round(left - share, 2)
                    yield short_name(other.id), share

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
            groups[index] = replace(groups[index], yields_to=max(oncoming, key=lambda other: other.vehicles).name)
            if trap_in(replace(signal, lane_groups=tuple(groups)), pattern):
                groups[index] = replace(groups[index], yields_to=None)
                self._site.notes.append(f'{signal.name}: its own sequence puts "{turn.name}" in a yellow trap')
        return replace(signal, lane_groups=tuple(groups))

    def _bus_settings(self) -> spec.Buses:
        speeds_kmh = [self._site.scenario.top_speeds_kmh.get(journey.kind, 999) for journey, _, _ in self._buses]
        limit_kmh = statistics.median(road.speed_kmh for junction in self._junctions for road in junction.roads)
        return spec.Buses(speed_kmh=max(5, round(min(limit_kmh, 0.95 * statistics.median(speeds_kmh or [999])))))

    def _routes(self) -> tuple[spec.BusRoute, ...]:
        return tuple(
            spec.BusRoute(
                line,
                tuple((short_name(self._junctions[at].id), self._junctions[at].groups[n].name) for at, n in path),
                min(120, round(buses / self._counted.hours, 1)),
            )
            for (line, path), buses in Counter((line, path) for _, path, line in self._buses).most_common(255)
        )


def _concurrent(junction: Junction, group: Lanes) -> set[int]:
    """The stages during which a lane group can be green."""
    own = {number for number, lamp in zip(junction.program.stages, group.service, strict=True) if lamp != "r"}
    rings = junction.program.rings
    return own | {n for n in junction.program.stages if any(may_run_together(rings, n, other) for other in own)}
