"""Turns one controller's events, in order of time, into findings."""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable

from edge_ctrl.desk.hires import codes
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.measures.findings import Finding, Stretch, Vehicle
from edge_ctrl.desk.measures.health import Health
from edge_ctrl.desk.measures.phase import PhaseMeter
from edge_ctrl.desk.measures.wiring import Wiring
from firmware_bridge.rings import MAX_PHASES

Event = tuple[int, int, int]  # milliseconds, code, parameter

_CODES = {code.value: code for code in Code}
_LAMP_CODES = codes.PHASE_CODES - {Code.MIN_GREEN_DONE}
_HEALTH_CODES = codes.DETECTOR_CODES | codes.FAULT_CODES
_PEDESTRIAN_CODES = codes.PED_CODES | {Code.BUTTON_ON, Code.PED_CALL}

# A street can be quiet at night, so a silence is judged by how long the events before it took.
_SHORTEST_HOLE_MS = 60_000
_SURE_HOLE_MS = 600_000
_RECENT_MOMENTS = 50
_HOLE_FACTOR = 4


class Meter:
    def __init__(self, wiring: Wiring, found: Callable[[Finding], None], health: Health | None = None) -> None:
        self._found = found
        self._health = health
        self._phases: dict[int, PhaseMeter] = {}
        self._due: list[tuple[int, int]] = []  # (time, phase) of vehicles on their way to the stop line
        self._recent_ms: deque[int] = deque(maxlen=_RECENT_MOMENTS)
        self._start_ms: int | None = None
        self._now_ms = 0
        self._pattern: int | None = None
        self._flashing = False
        self._opens_log = True  # until the first hole or flash
        self._on: set[int] = set()
        self._early_off_ms: dict[int, int] = {}
        self.rewire(wiring)

    def rewire(self, wiring: Wiring) -> None:
        self.interrupt()
        self._wiring = wiring
        self._zone_of: dict[int, list[int]] = defaultdict(list)  # phases, by channel
        self._counter_of: dict[int, list[int]] = defaultdict(list)
        self._advance_of: dict[int, list[tuple[int, int]]] = defaultdict(list)  # with the trip in milliseconds
        for phase, own in wiring.items():
            for channel in own.zones:
                self._zone_of[channel].append(phase)
            for channel in own.counting:
                self._counter_of[channel].append(phase)
            for channel, travel_s in own.advance.items():
                self._advance_of[channel].append((phase, round(1000 * (travel_s or 0))))
        if self._health:
            self._health.zones = set(self._zone_of)

    def take(self, at_ms: int, number: int, parameter: int) -> None:
        code = _CODES.get(number)
        if code is None:
            return
        if at_ms != self._now_ms or self._start_ms is None:
            self._move_to(at_ms)
        if self._health and code in _HEALTH_CODES:
            self._health.take(at_ms, code, parameter)
        if code is Code.DETECTOR_ON:
            self._detector_on(at_ms, parameter)
        elif code is Code.DETECTOR_OFF:
            self._detector_off(at_ms, parameter)
        elif code is Code.FLASH:
            self._flash(parameter != codes.NOT_FLASHING)
        elif code is Code.PATTERN:
            self._pattern = parameter
            if parameter == codes.FLASH_PATTERN:
                self._flash(True)
        elif 1 <= parameter <= MAX_PHASES:
            self._phase_event(at_ms, code, parameter)

    def interrupt(self) -> None:
        """At a hole in the events, and at their end. Nothing is measured across it."""
        if self._start_ms is None:
            return
        self._arrive(self._now_ms + 1)
        self._forget_phases()
        self._found(Stretch(self._start_ms, self._now_ms))
        if self._health:
            self._health.judge(self._now_ms)
        self._start_ms = None
        self._recent_ms.clear()
        self._on.clear()

    def _move_to(self, at_ms: int) -> None:
        silence_ms = at_ms - self._now_ms
        if silence_ms < 0 or (silence_ms > _SHORTEST_HOLE_MS and self._is_hole(silence_ms)):
            self.interrupt()
        if self._start_ms is None:
            self._start_ms = at_ms
            if self._health:
                self._health.begin(at_ms)
        self._arrive(at_ms)
        self._now_ms = at_ms
        self._recent_ms.append(at_ms)

    def _is_hole(self, silence_ms: int) -> bool:
        if silence_ms > _SURE_HOLE_MS:
            return True
        enough = len(self._recent_ms) == _RECENT_MOMENTS
        return enough and silence_ms > _HOLE_FACTOR * (self._now_ms - self._recent_ms[0])

    def _arrive(self, before_ms: int) -> None:
        """An arrival waits for every change of the lamps in its own instant."""
        while self._due and self._due[0][0] < before_ms:
            at_ms, phase = heapq.heappop(self._due)
            self._phase(phase).arrival(at_ms)

    def _phase(self, number: int) -> PhaseMeter:
        if number not in self._phases:
            zones = self._wiring[number].zones if number in self._wiring else set()
            self._phases[number] = PhaseMeter(number, bool(zones), self._found, self._opens_log)
            for channel in zones & self._on:
                self._phases[number].zone(self._now_ms, channel, on=True)
        return self._phases[number]

    def _forget_phases(self) -> None:
        for phase in self._phases.values():
            phase.finish(self._now_ms)
        self._phases.clear()
        self._opens_log = False
        self._due.clear()

    def _flash(self, flashing: bool) -> None:
        if flashing:
            self._forget_phases()
        self._flashing = flashing

    def _phase_event(self, at_ms: int, code: Code, number: int) -> None:
        if code is Code.GREEN:
            self._flashing = False
        if code in codes.TERMINATIONS:
            self._phase(number).termination(at_ms, code)
        elif self._flashing:
            return
        elif code in _LAMP_CODES:
            self._phase(number).lamp(at_ms, code, self._pattern)
        elif code in codes.CALL_CODES:
            self._phase(number).call(at_ms, code)
        elif code in _PEDESTRIAN_CODES:
            self._phase(number).pedestrian(at_ms, code)

    def _detector_on(self, at_ms: int, channel: int) -> None:
        for phase in self._counter_of[channel]:
            self._found(Vehicle(phase, at_ms))
        for phase, travel_ms in self._advance_of[channel]:
            heapq.heappush(self._due, (at_ms + travel_ms, phase))
        if self._early_off_ms.get(channel) == at_ms:
            return
        self._on.add(channel)
        for phase in self._zone_of[channel]:
            self._phase(phase).zone(at_ms, channel, on=True)

    def _detector_off(self, at_ms: int, channel: int) -> None:
        if channel not in self._on:  # within one instant "off" is listed first, though it may end the next pulse
            self._early_off_ms[channel] = at_ms
            return
        self._on.remove(channel)
        for phase in self._zone_of[channel]:
            self._phase(phase).zone(at_ms, channel, on=False)
