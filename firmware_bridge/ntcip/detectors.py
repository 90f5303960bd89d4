"""Turns polls of the detectors into events.

A pulse that falls between two polls is lost. Where the controller counts a channel itself, the difference is
made up with short pulses while that loop is empty. So the count is right, a few seconds late, and so is presence.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from firmware_bridge.ntcip import objects

Event = tuple[int, int, bool]  # time, channel, on

LONGEST_PERIOD_S = 30  # a count that is older says too little of when its vehicles came
_MADE_UP_HEADWAY_MS = 1000  # no closer than a lane's vehicles, or the loop would seem to chatter
_MOST_OWED_VEH = 30  # as many as a lane carries in the longest period
_KEPT = 1024
_PACE_WINDOW_MS = 10_000


@dataclass
class _Count:
    owed_veh: int = 0  # counted by the controller and not yet reported; below zero for those of the running period
    lately_veh: int = 0  # reported since the last volumes came
    pulsed_ms: int = 0


class Detectors:
    def __init__(self) -> None:
        self.occupied = frozenset[int]()
        self._events: list[Event] = []
        self._polled_ms: int | None = None
        self._counts: dict[int, _Count] = {}
        self._owing: set[int] = set()
        self._sequence: int | None = None

    def observe(self, occupied: frozenset[int], at_ms: int) -> None:
        last_ms = self._polled_ms
        self._polled_ms = at_ms
        if last_ms is not None and len(self._events) < _KEPT:
            if self._owing:
                self._make_up(self._owing - occupied - self.occupied, last_ms, at_ms)
            if occupied != self.occupied:
                self._note_edges(occupied, (last_ms + at_ms + 1) // 2)
        self.occupied = occupied

    def reconcile(self, sequence: int, volumes_veh: Mapping[int, int]) -> None:
        """Takes the counts of the period that has just ended. Only an unbroken series of them can be compared."""
        unbroken = self._sequence is not None and sequence == (self._sequence + 1) % 256
        self._sequence = sequence
        for channel, volume_veh in volumes_veh.items():
            count = self._counts.setdefault(channel, _Count())
            if unbroken and 0 <= volume_veh < objects.VOLUME_OVERFLOW:
                # Only those just reported can belong to the running period; any more were never counted.
                count.owed_veh = min(max(count.owed_veh + volume_veh, -count.lately_veh), _MOST_OWED_VEH)
            else:
                count.owed_veh = -min(count.lately_veh, 1)  # the last may belong to the running period
            count.lately_veh = 0
        self._owing = {channel for channel, count in self._counts.items() if count.owed_veh > 0}

    def count_only(self, channels: Collection[int]) -> None:
        self._counts = {channel: self._counts.get(channel, _Count()) for channel in channels}
        self._owing.intersection_update(channels)

    def take_events(self) -> list[Event]:
        events = sorted(self._events, key=lambda event: event[0])
        self._events = []
        return events

    def _note_edges(self, occupied: frozenset[int], at_ms: int) -> None:
        for channel in sorted(occupied ^ self.occupied):
            self._events.append((at_ms, channel, channel in occupied))
            if channel in occupied and channel in self._counts:
                self._note_pulse(channel, at_ms)

    def _make_up(self, empty: Collection[int], from_ms: int, until_ms: int) -> None:
        for channel in sorted(empty):
            if from_ms < until_ms and from_ms - self._counts[channel].pulsed_ms >= _MADE_UP_HEADWAY_MS:
                self._events += [(from_ms, channel, True), (until_ms, channel, False)]
                self._note_pulse(channel, from_ms)

    def _note_pulse(self, channel: int, at_ms: int) -> None:
        count = self._counts[channel]
        count.owed_veh -= 1
        count.lately_veh += 1
        count.pulsed_ms = at_ms
        if count.owed_veh <= 0:
            self._owing.discard(channel)


class Pace:
    """Measures the real interval between polls. Each is weighted by its length, as a passing vehicle would find it."""

    def __init__(self) -> None:
        self.interval_ms = 0
        self._windows_ms = [0, 0, 0]
        self._polled_ms: int | None = None
        self._total_ms = 0
        self._squares = 0

    def observe(self, at_ms: int) -> None:
        gap_ms = 0 if self._polled_ms is None else at_ms - self._polled_ms
        self._polled_ms = at_ms
        self._total_ms += gap_ms
        self._squares += gap_ms * gap_ms
        if self._total_ms >= _PACE_WINDOW_MS:
            self._windows_ms = [*self._windows_ms[1:], self._squares // self._total_ms]
            self.interval_ms = sorted(self._windows_ms)[1]  # so that one bad patch does not count
            self._total_ms = 0
            self._squares = 0

    def pause(self) -> None:
        """The next gap is no fault of the link's."""
        self._polled_ms = None
