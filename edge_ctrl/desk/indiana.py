"""A recording as a high-resolution controller log, in the Indiana event codes that ATSPM tools read."""

import heapq
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import count
from operator import attrgetter

from edge_ctrl.desk.terminations import Terminations
from edge_ctrl.recording.reader import Recording
from edge_ctrl.site.corridor import Corridor, Signal
from firmware_bridge.emulator.actuated.ring import Termination
from firmware_bridge.messages import DAY_MS, BusReport, Detections, Operation, Status

Row = tuple[datetime, int, int]  # controller's local time, code, parameter
Event = tuple[int, int, int]  # the same, with the time in milliseconds since 1970

GAP = -1  # no Indiana code: it follows a time for which the lamps were not recorded
ADVANCE = "Advance"
PRESENCE = "Presence"

# For each of a status's lists: the codes as a phase joins it, and as it leaves.
_LAMP_CODES = {
    "green": ((0, 1), (7,)),
    "yellow": ((8,), (9, 10)),
    "walk": ((21,), ()),
    "ped_clear": ((22,), (23,)),
    "ped_calls": ((45,), ()),
}
_lamps = attrgetter(*_LAMP_CODES)
_TERMINATION_CODES = {Termination.GAP_OUT: 4, Termination.MAX_OUT: 5, Termination.FORCE_OFF: 6}
_RED_CLEAR_OVER = (11, 12)
_DETECTOR_OFF = 81
_DETECTOR_ON = 82
_PREEMPT_ON = 102
_PREEMPT_OFF = 104
_BUS_IN = 112
_BUS_OUT = 115
_PATTERN = 131
_COORDINATION = 150
_FLASH = 173

# Parameters.
_LOCAL_ZERO = 5  # of _COORDINATION
_OTHER_FLASH = 1
_NOT_FLASHING = 2
_PREEMPT_NUMBER = 1  # a status does not say which

_LATEST_S = 4e9  # since 1970; keeps a wild clock within what a date can hold
_GAP_MS = 5000
_EPOCH = datetime(1970, 1, 1)
_REORDER_MS = 120_000  # bus reports come late


class _Translator:
    signal: Signal
    terminations: Terminations

    def __init__(self) -> None:
        self._last: Status | None = None
        self._buses: dict[str, int] = {}
        self._green_ms: dict[int, int] = {}  # since when each phase has been green
        self._emptied_ms: dict[int, int] = {}  # by channel

    def detections(self, detections: Detections) -> Iterator[tuple[int, int, int]]:
        for at_ms, channel, on in detections.events:
            if not on:
                self._emptied_ms[channel] = at_ms
            yield at_ms, _DETECTOR_ON if on else _DETECTOR_OFF, channel

    def status(self, status: Status) -> Iterator[tuple[int, int, int]]:
        """(cabinet time, code, parameter). After a gap, the lamps that are lit have no known start."""
        last = self._last
        self._last = status
        at_ms = status.at_ms
        green_ms = self._green_ms
        self._green_ms = {phase: green_ms.get(phase, at_ms) for phase in status.green}
        if last is None or last.pattern != status.pattern:
            yield at_ms, _PATTERN, status.pattern
        if last is None or last.boot != status.boot or not 0 <= at_ms - last.at_ms <= _GAP_MS:
            if last:
                yield at_ms, GAP, 0
            self._green_ms = dict.fromkeys(status.green, at_ms)
            self._emptied_ms = {}
            return
        if _lamps(last) != _lamps(status):
            yield from self._lamp_changes(last, status, green_ms)
        if last.cycle != status.cycle:
            yield status.cycle_start_ms, _COORDINATION, _LOCAL_ZERO
        if (status.operation is Operation.PREEMPT) != (last.operation is Operation.PREEMPT):
            yield at_ms, _PREEMPT_ON if status.operation is Operation.PREEMPT else _PREEMPT_OFF, _PREEMPT_NUMBER
        if (status.operation is Operation.FLASH) != (last.operation is Operation.FLASH):
            yield at_ms, _FLASH, _OTHER_FLASH if status.operation is Operation.FLASH else _NOT_FLASHING

    def _lamp_changes(self, last: Status, status: Status, green_ms: dict[int, int]) -> Iterator[tuple[int, int, int]]:
        at_ms = status.at_ms
        for phase in sorted(set(last.green) - set(status.green)):
            termination = self.terminations.of(phase, last, status, green_ms[phase], self._emptied_ms)
            yield at_ms, _TERMINATION_CODES[termination], phase
        for name, (on_codes, off_codes) in _LAMP_CODES.items():
            before = set(getattr(last, name))
            after = set(getattr(status, name))
            if before != after:
                yield from ((at_ms, code, phase) for phase in sorted(before - after) for code in off_codes)
                yield from ((at_ms, code, phase) for phase in sorted(after - before) for code in on_codes)
        for phase in sorted(set(last.yellow).intersection(self.signal.phase) - set(status.yellow)):
            cleared_ms = at_ms + round(self.signal.phase[phase].red_clear_s * 1000)
            yield from ((cleared_ms, code, phase) for code in _RED_CLEAR_OVER)

    def bus(self, report: BusReport) -> Iterator[tuple[int, int, int]]:
        """The request number is the approach's position in the corridor file."""
        if report.distance_m < 0 and report.bus in self._buses:
            yield report.at_ms, _BUS_OUT, self._buses.pop(report.bus)
        elif report.distance_m >= 0 and report.bus not in self._buses and report.approach in self.signal.approach:
            self._buses[report.bus] = list(self.signal.approach).index(report.approach) + 1
            yield report.at_ms, _BUS_IN, self._buses[report.bus]


class Translation:
    """Takes one signal's inputs as they were recorded, and gives events in order of time."""

    def __init__(self) -> None:
        self._translator = _Translator()
        self._waiting: list[tuple[int, int, int]] = []  # for a status, which will tell their time of day
        self._heap: list[tuple[int, int, int, int]] = []
        self._order = count()

    def use(self, corridor: Corridor, at: int) -> None:
        self._translator.signal = corridor.signals[at]
        self._translator.terminations = Terminations(corridor, at)

    def hold(self, item: Detections | BusReport) -> None:
        self._waiting += (
            self._translator.bus(item) if isinstance(item, BusReport) else self._translator.detections(item)
        )

    def status(self, status: Status, now_ms: int) -> Iterator[Event]:
        """`now_ms` is its date and time."""
        for at_ms, code, parameter in (*self._waiting, *self._translator.status(status)):
            if abs(at_ms - status.at_ms) < DAY_MS:
                heapq.heappush(self._heap, (now_ms + at_ms - status.at_ms, next(self._order), code, parameter))
        self._waiting = []
        while self._heap and self._heap[0][0] < now_ms - _REORDER_MS:
            yield self._pop()

    def rest(self) -> Iterator[Event]:
        while self._heap:
            yield self._pop()

    def _pop(self) -> Event:
        at_ms, _, code, parameter = heapq.heappop(self._heap)
        return at_ms, code, parameter


def rows(recordings: Iterable[Recording]) -> Iterator[Row]:
    """One signal's files, oldest first, as rows in order of time. The host's clock gives only the date."""
    for at_ms, code, parameter in _events(recordings):
        if code != GAP:
            yield _EPOCH + timedelta(milliseconds=at_ms), code, parameter


def _events(recordings: Iterable[Recording]) -> Iterator[Event]:
    translation = Translation()
    for recording in recordings:
        header = recording.header
        translation.use(recording.corridor, recording.corridor.index[header.node])
        near_ms = round(1000 * min(max(header.utc_s + header.utc_offset_s, 0), _LATEST_S))
        for item in (item for step in recording.steps() for item in step.inputs):
            if isinstance(item, Detections | BusReport):
                translation.hold(item)
            elif isinstance(item, Status):
                near_ms = _nearest_ms(near_ms, item.day_ms)
                yield from translation.status(item, near_ms)
    yield from translation.rest()


def _nearest_ms(near_ms: int, day_ms: int) -> int:
    today_ms = near_ms - near_ms % DAY_MS + day_ms
    return min((today_ms + days * DAY_MS for days in (-1, 0, 1)), key=lambda at_ms: abs(at_ms - near_ms))


def detector_table(signal: Signal) -> Iterator[tuple[int, int, str]]:
    """(phase, channel, function), as the `atspm` package takes it."""

    def phase_of(index: int) -> int:
        group = signal.lane_groups[index]
        return (group.phases + group.permitted_phases)[0]

    for approach in signal.approaches:
        busiest = max(signal.groups_on[approach.name], key=lambda index: signal.lane_groups[index].flow_vph)
        yield from ((phase_of(busiest), channel, ADVANCE) for channel in approach.advance)
    for index, group in enumerate(signal.lane_groups):
        yield from ((phase_of(index), channel, "Stopbar Count") for channel in group.stop_bar)
        yield from ((phase_of(index), channel, PRESENCE) for channel in group.presence)
