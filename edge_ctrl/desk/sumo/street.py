"""SUMO behind the emulated cabinets: lamps go in, and only loop events and bus reports come out."""

import math
import random
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sumo.calls import CallAudit
from edge_ctrl.desk.sumo.engine import libsumo, step_to
from edge_ctrl.desk.sumo.faults import DetectorFault
from edge_ctrl.desk.sumo.junction import Display, Junction
from edge_ctrl.desk.sumo.pedestrians import CountedPedestrians, SumoPedestrians
from edge_ctrl.desk.sumo.programs import Program, combine, with_lamp
from edge_ctrl.desk.sumo.scenario import given
from edge_ctrl.desk.sumo.site import Site
from firmware_bridge.emulator.actuated.controller import ActuatedController
from firmware_bridge.emulator.base import BaseCabinet

_BUS_REPORT_S = 3
_BEFORE_APPROACH_M = 50  # a bus is reported from this far before an approach begins
_PASSED_M = -1.0  # the distance reported for a bus that has crossed the stop line
_FARTHEST_M = 5000  # that a bus report can hold
_MOST_LOAD_PAX = 500  # likewise
_STUCK_FROM_S = 0.001  # at zero, a yellow that it brought on would be timed from a second before it showed


@dataclass(frozen=True)
class Sensing:
    """Ways to make the cabinets' senses worse."""

    missed: float = 0.0  # the chance that a loop misses a vehicle
    bus_age_s: int = 0
    stop_bar_only: bool = False
    faults: tuple[DetectorFault, ...] = ()


@dataclass(frozen=True)
class BusSeen:
    name: str
    at: int
    group: int
    distance_m: float
    route: str
    load_pax: int
    late_s: int


@dataclass
class _Channel:
    at: int
    number: int
    loops: list[str]
    over: dict[tuple[str, str], bool] = field(default_factory=dict)  # by (loop, vehicle): whether it is sensed

    @property
    def on(self) -> bool:
        return any(self.over.values())


class _Heads:
    """Shows a cabinet's phases on a SUMO signal, replaying each clearance as its program has it."""

    def __init__(self, signal: str, program: Program, cabinet: BaseCabinet) -> None:
        self._signal = signal
        self._stages = program.stages
        self._links = program.link_count
        self._shown = ""
        # The run may begin in the middle of a clearance.
        self._ended_s = {number: -ago_s for number, ago_s in _ended_ago_s(cabinet).items()}
        self._timed_walks = program.timed_walks
        self._green: tuple[int, ...] | None = None
        self._walk: tuple[int, ...] = ()
        self._clearing = False

    def show(self, cabinet: BaseCabinet, now_s: int) -> None:
        green = cabinet.lamps.green
        self._ended_s.update(dict.fromkeys(green, now_s + 1))
        if green == self._green and cabinet.lamps.walk == self._walk and not self._clearing:
            return
        states = [
            self._stages[number].state if number in green else self._stages[number].clearing(now_s - ended_s)
            for number, ended_s in self._ended_s.items()
        ]
        lit = [state for state in states if state]
        self._green = green
        self._clearing = len(lit) > len(green)
        self._walk = cabinet.lamps.walk
        state = combine(lit, self._links)
        for number in self._timed_walks.keys() & self._walk:
            state = with_lamp(state, self._timed_walks[number].links, "G")
        if state != self._shown:
            self._shown = state
            libsumo.trafficlight.setRedYellowGreenState(self._signal, state)


class _DirectHeads:
    """Shows a cabinet's own greens and yellows, as they stand at each whole second."""

    def __init__(self, signal: str, display: Display) -> None:
        self._signal = signal
        self._display = display
        self._shown: object = None

    def show(self, cabinet: BaseCabinet, now_s: int) -> None:
        phases = (cabinet.lamps.green, cabinet.lamps.yellow, cabinet.controller.changing)
        if phases != self._shown:
            self._shown = phases
            libsumo.trafficlight.setRedYellowGreenState(self._signal, self._display.state(*phases))


def _heads(junction: Junction, cabinet: BaseCabinet) -> _Heads | _DirectHeads:
    if junction.display:
        return _DirectHeads(junction.id, junction.display)
    return _Heads(junction.id, junction.program, cabinet)


class SumoStreet:
    def __init__(
        self, site: Site, roadside: Roadside, sensing: Sensing, seed: int, *, loops: bool = True, buses: bool = True
    ) -> None:
        self.onlooker: Callable[[], None] | None = None  # of every step of SUMO
        self._site = site
        self._sensing = sensing
        self._random = random.Random(seed)
        self._begin_s = site.scenario.begin_s
        self._heads = [_heads(*pair) for pair in zip(site.junctions, roadside.cabinets, strict=True)]
        self._sumo_pedestrians = SumoPedestrians(site)
        self.counted_pedestrians = CountedPedestrians(roadside.corridor, seed, site.scenario.demand_s)
        self._step_s: float = libsumo.simulation.getDeltaT()
        self._reports_buses = buses and bool(site.scenario.bus_types)
        self._channels: list[_Channel] = []
        self.audits: dict[int, CallAudit] = {}  # of the actuated signals
        self._groups: dict[tuple[str, int], tuple[int, int]] = {}  # (signal, lane group) by SUMO's (signal, link)
        for at, junction in enumerate(site.junctions):
            if loops:
                self._channels += _channels(site, at)
            if roadside.corridor.signals[at].actuated:
                self.audits[at] = CallAudit(roadside.cabinets[at].controller.program)
            for index, group in enumerate(junction.groups):
                for link in group.links:
                    self._groups[junction.id, link] = (at, index)
        self._broken: set[tuple[int, int]] = set()  # (signal, channel)
        for fault in sensing.faults:
            at = roadside.corridor.index[fault.signal]
            self._broken.add((at, fault.channel))
            if fault.kind == "stuck":
                roadside.detect(at, _STUCK_FROM_S, fault.channel, True)
        self._routes: dict[str, str] = {}  # of the buses on the road
        self._in_transit: deque[tuple[int, BusSeen]] = deque()
        self.buses: dict[str, BusSeen] = {}

    def advance(self, roadside: Roadside) -> None:
        now_s = roadside.now_s
        for at, phase in (*self._sumo_pedestrians.presses(), *self.counted_pedestrians.presses(roadside)):
            self._press(roadside, at, phase)
        for heads, cabinet in zip(self._heads, roadside.cabinets, strict=True):
            heads.show(cabinet, now_s)
        for at, audit in self.audits.items():
            audit.show(now_s, roadside.cabinets[at].lamps.green)
            audit.walk(now_s, roadside.cabinets[at].lamps.walk)
        step_to(self._begin_s + now_s + 1, lambda: self._sense(roadside))
        if now_s % _BUS_REPORT_S == 0:
            self._locate_buses(now_s + 1)
        while self._in_transit and self._in_transit[0][0] + self._sensing.bus_age_s <= now_s + 1:
            at_s, bus = self._in_transit.popleft()
            approach = self._site.junctions[bus.at].groups[bus.group].road.name
            roadside.report_bus(bus.at, at_s, bus.name, approach, bus.distance_m, bus.route, bus.load_pax, bus.late_s)

    def _press(self, roadside: Roadside, at: int, phase: int) -> None:
        cabinet = roadside.cabinets[at]
        if phase in cabinet.lamps.walk or phase in cabinet.controller.ped_calls:
            return
        cabinet.press_button(phase)
        if audit := self.audits.get(at):
            audit.press(roadside.now_s, phase)

    def _sense(self, roadside: Roadside) -> None:
        self._read_loops(roadside)
        if self._reports_buses:
            self._track_buses()
        if self.onlooker:
            self.onlooker()

    def _read_loops(self, roadside: Roadside) -> None:
        now_s = libsumo.simulation.getTime()
        read = libsumo.inductionloop.getVehicleData
        for channel in self._channels:
            vehicles = []
            for loop in channel.loops:
                for data in read(loop):
                    vehicles.append((loop, data))
            if not vehicles and not channel.over:
                continue
            for at_s, arrives, vehicle in _changes(channel, vehicles, now_s, now_s - self._step_s):
                was_on = channel.on
                if arrives:
                    channel.over[vehicle] = not self._sensing.missed or self._random.random() >= self._sensing.missed
                else:
                    channel.over.pop(vehicle, None)
                if channel.on != was_on:
                    self._detect(roadside, channel, min(at_s, now_s) - self._begin_s)

    def _detect(self, roadside: Roadside, channel: _Channel, at_s: float) -> None:
        # The lamps of the second that has begun are already shown, so no event may change them.
        at_s = max(at_s, roadside.now_s + 0.001)
        if (channel.at, channel.number) not in self._broken:
            roadside.detect(channel.at, at_s, channel.number, channel.on)
        # A driver whom a broken detector hides is still waiting.
        if audit := self.audits.get(channel.at):
            audit.detect(at_s, channel.number, channel.on)

    def _track_buses(self) -> None:
        vehicles = libsumo.vehicle
        for name in libsumo.simulation.getDepartedIDList():
            if self._site.scenario.is_bus(vehicles.getTypeID(name)):
                self._routes[name] = self._site.line(vehicles.getLine(name), vehicles.getRoute(name))
        for name in libsumo.simulation.getArrivedIDList():
            self._routes.pop(name, None)

    def _locate_buses(self, now_s: int) -> None:
        before = self.buses
        self.buses = {}
        for name, route in self._routes.items():
            if bus := self._locate(name, route):
                self.buses[name] = bus
        for name, bus in before.items():
            if name not in self.buses or self.buses[name].at != bus.at:
                self._in_transit.append((now_s, replace(bus, distance_m=_PASSED_M)))
        self._in_transit += [(now_s, bus) for bus in self.buses.values()]

    def _locate(self, name: str, route: str) -> BusSeen | None:
        """Where a bus is, if it is near the next of the corridor's signals on its way."""
        scenario = self._site.scenario
        for signal, link, distance_m, _ in libsumo.vehicle.getNextTLS(name):
            if (signal, link) not in self._groups:
                continue
            at, group = self._groups[signal, link]
            if distance_m > self._site.junctions[at].groups[group].road.length_m + _BEFORE_APPROACH_M:
                return None
            load_pax = min(_MOST_LOAD_PAX, round(scenario.people(name, libsumo.vehicle.getTypeID(name))))
            late_s = round(given(scenario.lateness_s, name) or 0)
            return BusSeen(name, at, group, min(distance_m, _FARTHEST_M), route, load_pax, late_s)
        return None


def _channels(site: Site, at: int) -> list[_Channel]:
    channels: dict[int, _Channel] = {}
    for name, loop in site.named_loops(at):
        channels.setdefault(loop.channel, _Channel(at, loop.channel, [])).loops.append(name)
    return list(channels.values())


def _ended_ago_s(cabinet: BaseCabinet) -> dict[int, int]:
    """How long ago each phase that has had its green lost it."""
    controller = cabinet.controller
    if isinstance(controller, ActuatedController):
        return {green.phase: math.floor((cabinet.now_ms - green.end_ms) / 1000) for green in controller.services}
    elapsed_s = (cabinet.now_ms - controller.cycle_start_ms) // 1000
    limits = controller.program.limits
    return {
        phase: elapsed_s - end_s + limits[phase].clearance_ms // 1000 for phase, end_s in controller.ended_s.items()
    }


def _changes(
    channel: _Channel, vehicles: list[tuple[str, Any]], now_s: float, step_began_s: float
) -> list[tuple[float, bool, tuple[str, str]]]:
    """(when, whether it arrives, (loop, vehicle)) in order, from SUMO's data for one step."""
    changes = []
    present = set()
    for loop, (name, _, entered_s, left_s, _) in vehicles:
        vehicle = (loop, name)
        present.add(vehicle)
        left_earlier = 0 <= left_s <= step_began_s
        if vehicle not in channel.over and not left_earlier:
            changes.append((entered_s, True, vehicle))
        if left_s >= 0:  # one that is still there left at -1
            changes.append((max(left_s, entered_s + 0.001), False, vehicle))
    changes += [(now_s, False, vanished) for vanished in channel.over if vanished not in present]
    return sorted(changes)
