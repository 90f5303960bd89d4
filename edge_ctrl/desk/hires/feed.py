"""Turns a log into what a cabinet would have sent over the bridge."""

from collections.abc import Iterator
from itertools import groupby

from edge_ctrl.desk.hires import codes
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.cycles import Cycle
from edge_ctrl.desk.hires.log import Event, Span
from edge_ctrl.desk.hires.subject import Subject, channels_of
from edge_ctrl.desk.hires.survey import LogSurvey
from edge_ctrl.site.timing import limits, timings
from firmware_bridge.messages import DAY_MS, MAX_EVENTS, Detections, FromCabinet, Hello, Operation, Status

_LAMP_CODES = (codes.PHASE_CODES - {Code.MIN_GREEN_DONE}) | codes.PED_CODES | {Code.PED_CALL}
_HOLE_S = 5.0  # on the host's clock, however long the hole


def _switch(numbers_on: set[int], number: int, on: bool) -> None:
    if on:
        numbers_on.add(number)
    else:
        numbers_on.discard(number)


class _Cabinet:
    """The lamps and loops, as the events so far have left them."""

    def __init__(self, subject: Subject, green: set[int], origin_ms: int) -> None:
        self._phases = subject.signal.phase
        self._channels = channels_of(subject.signal)
        self._origin_ms = origin_ms
        self.green = green & self._phases.keys()
        self.yellow: set[int] = set()
        self.walk: set[int] = set()
        self.ped_clear: set[int] = set()
        self.ped_calls: set[int] = set()
        self.occupied: set[int] = set()
        self._changes: list[tuple[int, int, bool]] = []

    def apply(self, at_ms: int, events: list[Event]) -> bool:
        """Takes the events of one instant. True if they call for a status."""
        lamps = [(code, phase) for _, code, phase in events if code in _LAMP_CODES and phase in self._phases]
        for code, phase in lamps:
            self._show(code, phase)
        loops = [(code, channel) for _, code, channel in events if code in codes.DETECTOR_CODES]
        for channel in sorted({channel for _, channel in loops} & self._channels):
            on = (Code.DETECTOR_ON, channel) in loops
            off = (Code.DETECTOR_OFF, channel) in loops
            if channel in self.occupied:
                # Counting detectors often log no "off", yet each "on" is another vehicle.
                self._detect(at_ms, channel, occupied=False)
                if on:
                    self._detect(at_ms, channel, occupied=True)
            elif on:
                self._detect(at_ms, channel, occupied=True)
                if off:
                    self._detect(at_ms, channel, occupied=False)
        return bool(lamps)

    def take_detections(self) -> list[Detections]:
        changes = self._changes
        self._changes = []
        return [Detections(tuple(changes[n : n + MAX_EVENTS])) for n in range(0, len(changes), MAX_EVENTS)]

    def _detect(self, at_ms: int, channel: int, occupied: bool) -> None:
        self._changes.append((at_ms - self._origin_ms, channel, occupied))
        _switch(self.occupied, channel, occupied)

    def _show(self, code: Code, phase: int) -> None:
        if code is Code.PED_CALL:
            if self._phases[phase].walk_s:
                self.ped_calls.add(phase)
        elif code in codes.PED_CODES:
            _switch(self.walk, phase, code is Code.WALK)
            _switch(self.ped_clear, phase, code is Code.PED_CLEAR)
            if code is Code.WALK:
                self.ped_calls.discard(phase)
        else:
            _switch(self.green, phase, code is Code.GREEN)
            _switch(self.yellow, phase, code in codes.GREEN_ENDS)
            if code in codes.PHASE_ENDS:
                # So that a lost event cannot leave a crossing lit for good.
                self.walk.discard(phase)
                self.ped_clear.discard(phase)


class LoggedCabinet:
    """Each stretch between holes is one boot of the cabinet. Cycles are numbered as in `subject.cycles`."""

    def __init__(self, survey: LogSurvey, subject: Subject) -> None:
        self._survey = survey
        self._subject = subject
        self._timings = timings(subject.corridor, subject.at)
        self._limits = tuple(limits(phase) for phase in subject.signal.phases)

    def __iter__(self) -> Iterator[tuple[float, list[FromCabinet]]]:
        """(the host's time, messages), each time ending with a status."""
        host_s = 1.0
        timeline = self._survey.timeline
        mid_green: dict[int, set[int]] = {}
        for service in timeline.services:
            if not service.whole:
                mid_green.setdefault(service.green_ms, set()).add(service.phase)
        for boot, numbered in groupby(enumerate(self._subject.cycles), key=lambda item: item[1].stretch):
            stretch = timeline.stretches[boot]
            for at_ms, messages in self._stretch(boot, stretch, list(numbered), mid_green.get(stretch[0], set())):
                yield host_s + (at_ms - stretch[0]) / 1000, messages
            host_s += (stretch[1] - stretch[0]) / 1000 + _HOLE_S

    def _stretch(
        self, boot: int, stretch: Span, cycles: list[tuple[int, Cycle]], green: set[int]
    ) -> Iterator[tuple[int, list[FromCabinet]]]:
        _, first_cycle = cycles[0]
        origin_ms = first_cycle.start_ms
        announced_rings = None
        cabinet = _Cabinet(self._subject, green, origin_ms)
        for number, cycle in cycles:
            last_rings = announced_rings or next(iter(self._timings.values())).rings
            rings = cycle.frame.rings if cycle.frame else last_rings
            ends_s = self._ends_s(cycle)
            logged = (max(cycle.start_ms, stretch[0]), min(cycle.end_ms - 1, stretch[1]))
            for at_ms in self._instants(cabinet, logged):
                hello = [Hello(boot, self._limits, rings, "controller log")] if rings != announced_rings else []
                announced_rings = rings
                status = Status(
                    boot=boot,
                    at_ms=at_ms - origin_ms,
                    day_ms=at_ms % DAY_MS,
                    operation=self._operation(at_ms, cycle),
                    pattern=cycle.frame.pattern if cycle.frame else codes.FREE_PATTERN,
                    cycle=number,
                    cycle_start_ms=cycle.start_ms - origin_ms,
                    ends_s=ends_s,
                    green=tuple(sorted(cabinet.green)),
                    yellow=tuple(sorted(cabinet.yellow)),
                    walk=tuple(sorted(cabinet.walk)),
                    ped_clear=tuple(sorted(cabinet.ped_clear)),
                    ped_calls=tuple(sorted(cabinet.ped_calls)),
                    occupied=tuple(sorted(cabinet.occupied)),
                )
                yield at_ms, [*hello, *cabinet.take_detections(), status]

    def _instants(self, cabinet: _Cabinet, span: Span) -> Iterator[int]:
        """Moves the cabinet through the span, stopping at each whole second and each change of lamps."""
        due_ms = span[0]
        events = self._survey.log.events(_LAMP_CODES | codes.DETECTOR_CODES, span)
        for at_ms, instant in groupby(events, key=lambda event: event[0]):
            while due_ms < at_ms:
                yield due_ms
                due_ms = due_ms // 1000 * 1000 + 1000
            lamps_changed = cabinet.apply(at_ms, list(instant))
            if lamps_changed and at_ms < due_ms:
                yield at_ms
        while due_ms <= span[1]:
            yield due_ms
            due_ms = due_ms // 1000 * 1000 + 1000

    def _ends_s(self, cycle: Cycle) -> dict[int, int]:
        """The background plan, since no controller knows ahead when its phases will gap out."""
        if cycle.frame is None:
            return {}
        timing = self._timings[cycle.frame.pattern]
        scale = (cycle.end_ms - cycle.start_ms) / 1000 / timing.cycle_s
        return {phase: round(end_s * scale) for phase, end_s in timing.ends_s.items()}

    def _operation(self, at_ms: int, cycle: Cycle) -> Operation:
        timeline = self._survey.timeline
        if timeline.flash.touch(at_ms, at_ms):
            return Operation.FLASH
        if timeline.preempted.touch(at_ms, at_ms):
            return Operation.PREEMPT
        return Operation.FREE if cycle.frame is None or timeline.free.touch(at_ms, at_ms) else Operation.BACKGROUND
