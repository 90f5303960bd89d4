"""SUMO behind the emulated cabinets: lamps go in, and only loop events and bus reports come out."""

import random
from collections import deque
from dataclasses import dataclass

from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sumo.engine import libsumo
from edge_ctrl.desk.sumo.importer import Site, loop_id
from edge_ctrl.desk.sumo.programs import Program, combine
from edge_ctrl.desk.sumo.scenario import given

_BUS_REPORT_S = 3


@dataclass(frozen=True)
class Sensing:
    """Ways to make the cabinets' senses worse."""

    missed: float = 0.0  # the chance that a loop misses a vehicle
    bus_age_s: int = 0
    stop_bar_only: bool = False


@dataclass(frozen=True)
class BusSeen:
    name: str
    at: int
    group: int
    distance_m: float
    route: str
    load_pax: int
    late_s: int


class _Heads:
    """Shows a cabinet's phases on a SUMO signal, replaying each clearance as its program has it."""

    def __init__(self, signal: str, program: Program) -> None:
        self._signal, self._stages, self._shown = signal, program.stages, ""
        self._links = len(next(iter(program.stages.values())).state)
        self._ended_s: dict[int, int] = {}

    def note(self, green: tuple[int, ...], now_s: int) -> None:
        self._ended_s.update(dict.fromkeys(green, now_s + 1))

    def show(self, green: tuple[int, ...], now_s: int) -> None:
        self.note(green, now_s)
        states = [
            self._stages[number].state if number in green else self._stages[number].clearing(now_s - ended_s)
            for number, ended_s in self._ended_s.items()
        ]
        if (state := combine([state for state in states if state], self._links)) != self._shown:
            self._shown = state
            libsumo.trafficlight.setRedYellowGreenState(self._signal, state)


class SumoStreet:
    def __init__(self, site: Site, roadside: Roadside, sensing: Sensing, seed: int, *, loops: bool = True) -> None:
        self._site, self._sensing, self._random = site, sensing, random.Random(seed)
        self._begin_s = site.scenario.begin_s
        self._heads = [_Heads(junction.id, junction.program) for junction in site.junctions]
        self._loops = [
            (loop_id(at, loop.channel), at, loop.channel, dict[str, bool]())
            for at, junction in enumerate(site.junctions)
            for loop in junction.loops
            if loops
        ]
        self._groups = {
            (junction.id, link): (at, index)
            for at, junction in enumerate(site.junctions)
            for index, group in enumerate(junction.groups)
            for link in group.links
        }
        self._routes: dict[str, str] = {}  # of the buses on the road
        self._in_transit: deque[tuple[int, BusSeen]] = deque()
        self.buses: dict[str, BusSeen] = {}
        for heads, cabinet in zip(self._heads, roadside.cabinets, strict=True):
            # The run may begin in the middle of a clearance.
            elapsed_s = (cabinet.now_ms - cabinet.controller.cycle_start_ms) // 1000
            for number, end_s in cabinet.controller.ended_s.items():
                heads.note(
                    (number,), end_s - cabinet.controller.program.limits[number].clearance_ms // 1000 - elapsed_s - 1
                )

    def advance(self, roadside: Roadside) -> None:
        now_s = roadside.now_s
        for heads, cabinet in zip(self._heads, roadside.cabinets, strict=True):
            heads.show(cabinet.lamps.green, now_s)
        while libsumo.simulation.getTime() < self._begin_s + now_s + 1 - 1e-6:
            libsumo.simulationStep()
            self._read_loops(roadside)
            self._track_buses()
        if now_s % _BUS_REPORT_S == 0:
            self._locate_buses(now_s + 1)
        while self._in_transit and self._in_transit[0][0] + self._sensing.bus_age_s <= now_s + 1:
            at_s, bus = self._in_transit.popleft()
            approach = self._site.junctions[bus.at].groups[bus.group].road.name
            roadside.report_bus(bus.at, at_s, bus.name, approach, bus.distance_m, bus.route, bus.load_pax, bus.late_s)

    def _read_loops(self, roadside: Roadside) -> None:
        read, now_s = libsumo.inductionloop.getVehicleData, libsumo.simulation.getTime()
        for name, at, channel, over in self._loops:
            if not (vehicles := read(name)) and not over:
                continue
            changes = [(now_s, False, gone) for gone in over.keys() - {one[0] for one in vehicles}]
            for vehicle, _, entered_s, left_s, _ in vehicles:
                if vehicle not in over and not 0 <= left_s <= now_s - libsumo.simulation.getDeltaT():
                    changes.append((entered_s, True, vehicle))
                if left_s >= 0:
                    changes.append((max(left_s, entered_s + 0.001), False, vehicle))
            for at_s, on, vehicle in sorted(changes):
                was_on = any(over.values())
                if on:
                    over[vehicle] = not self._sensing.missed or self._random.random() >= self._sensing.missed
                else:
                    over.pop(vehicle, None)
                if any(over.values()) != was_on:
                    roadside.detect(at, min(at_s, now_s) - self._begin_s, channel, not was_on)

    def _track_buses(self) -> None:
        vehicles = libsumo.vehicle
        for name in libsumo.simulation.getDepartedIDList():
            if self._site.scenario.is_bus(vehicles.getTypeID(name)):
                self._routes[name] = self._site.line(vehicles.getLine(name), vehicles.getRoute(name))
        for name in libsumo.simulation.getArrivedIDList():
            self._routes.pop(name, None)

    def _locate_buses(self, now_s: int) -> None:
        before, self.buses = self.buses, {}
        for name, route in self._routes.items():
            ahead = [
                (self._groups[one[:2]], one[2]) for one in libsumo.vehicle.getNextTLS(name) if one[:2] in self._groups
            ]
            for (at, group), distance_m in ahead[:1]:
                if distance_m <= self._site.junctions[at].groups[group].road.length_m + 50:
                    scenario = self._site.scenario
                    load_pax = min(500, round(scenario.people(name, libsumo.vehicle.getTypeID(name))))
                    late_s = round(given(scenario.lateness_s, name) or 0)
                    self.buses[name] = BusSeen(name, at, group, min(distance_m, 5000), route, load_pax, late_s)
        for name, bus in before.items():
            if name not in self.buses or self.buses[name].at != bus.at:
                self._in_transit.append(
                    (now_s, BusSeen(name, bus.at, bus.group, -1.0, bus.route, bus.load_pax, bus.late_s))
                )
        self._in_transit += [(now_s, bus) for bus in self.buses.values()]
