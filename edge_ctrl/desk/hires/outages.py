"""Finds the times in which a detector could not count, so that they are not taken for times without traffic."""

from array import array
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise

from edge_ctrl.desk.hires import codes
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.log import Log, Span
from edge_ctrl.desk.hires.spans import Spans
from edge_ctrl.estimate.loops import CHATTER_PULSES, STUCK_S, ZONE_STUCK_S

STUCK = "stuck on"
CHATTERING = "chattering"
SILENT = "silent"
_MINUTE_MS = 60_000
_SHORTEST_SILENCE_MS = 600_000
_MISSED_VEHICLES = 50  # a silence in which fewer were due may be a quiet street
_NEARBY_MS = 600_000


@dataclass(frozen=True)
class Outage:
    span: Span
    cause: str


class Pulses:
    """Every channel's pulses, within the stretches that a log covers."""

    def __init__(self, log: Log, stretches: Sequence[Span], on_before: Collection[int] = ()) -> None:
        self.changed: set[int] = set()  # the channels that have any event
        self.left_on = set(on_before)
        self.times_ms: dict[int, array[int]] = defaultdict(lambda: array("q"))
        self._stretches = stretches
        self._long_on: dict[int, list[Span]] = defaultdict(list)
        for stretch in stretches:
            self._read(log, stretch)

    def _read(self, log: Log, stretch: Span) -> None:
        start_ms, end_ms = stretch
        on_since_ms: dict[int, int | None] = {}
        last_off_ms: dict[int, int] = {}
        for at_ms, code, channel in log.events(codes.DETECTOR_CODES, stretch):
            since_ms = on_since_ms.get(channel, start_ms)  # one whose first event is "off" was on from the start
            if code is Code.DETECTOR_ON:
                self.times_ms[channel].append(at_ms)
                # Within one tenth "off" is listed first, though it may have ended this very pulse.
                on_since_ms[channel] = None if last_off_ms.get(channel) == at_ms else at_ms
            else:
                self._note_on(channel, since_ms, at_ms)
                on_since_ms[channel] = None
                last_off_ms[channel] = at_ms
        for channel in on_since_ms.keys() & last_off_ms.keys():  # some exports leave out every "off"
            self._note_on(channel, on_since_ms[channel], end_ms)
        self.changed.update(on_since_ms)
        self.left_on.difference_update(on_since_ms)
        self.left_on.update(channel for channel in last_off_ms if on_since_ms[channel] is not None)

    def _note_on(self, channel: int, since_ms: int | None, until_ms: int) -> None:
        if since_ms is not None and until_ms - since_ms >= STUCK_S * 1000:
            self._long_on[channel].append((since_ms, until_ms))

    def outages(self, channel: int, is_zone: bool) -> list[Outage]:
        """In order of time."""
        longest_on_ms = 1000 * (ZONE_STUCK_S if is_zone else STUCK_S)
        stuck = Spans(span for span in self._long_on[channel] if span[1] - span[0] >= longest_on_ms)
        found = [Outage(span, STUCK) for span in stuck]
        found += [Outage(span, CHATTERING) for span in self._chatter(channel)]
        found += [Outage(span, SILENT) for span in self._silences(channel) if not stuck.touch(*span)]
        return sorted(found, key=lambda outage: outage.span)

    def working(self, channel: int, outages: Sequence[Outage]) -> tuple[int, float]:
        """(pulses, seconds) outside the outages."""
        pulses = len(self.times_ms[channel])
        working_ms = sum(end_ms - start_ms for start_ms, end_ms in self._stretches)
        for span in Spans(outage.span for outage in outages):
            pulses -= self._count(channel, span)
            working_ms -= span[1] - span[0]
        return pulses, working_ms / 1000

    def _count(self, channel: int, span: Span) -> int:
        """Not those at its very ends."""
        times_ms = self.times_ms[channel]
        return max(0, bisect_left(times_ms, span[1]) - bisect_right(times_ms, span[0]))

    def _chatter(self, channel: int) -> Spans:
        minutes = Counter(at_ms // _MINUTE_MS for at_ms in self.times_ms[channel])
        busy = [minute for minute, pulses in minutes.items() if pulses > CHATTER_PULSES]
        return Spans((minute * _MINUTE_MS, (minute + 1) * _MINUTE_MS) for minute in busy)

    def _silences(self, channel: int) -> Iterator[Span]:
        times_ms = self.times_ms[channel]
        for start_ms, end_ms in self._stretches:
            within_ms = times_ms[bisect_left(times_ms, start_ms) : bisect_right(times_ms, end_ms)]
            for gap in pairwise(chain([start_ms], within_ms, [end_ms])):
                if gap[1] - gap[0] >= _SHORTEST_SILENCE_MS and self._vehicles_due(channel, gap) >= _MISSED_VEHICLES:
                    yield gap

    def _vehicles_due(self, channel: int, gap: Span) -> float:
        """Going by its traffic just before and after, and by how busy the other channels stayed."""
        start_ms, end_ms = gap
        nearby = ((start_ms - _NEARBY_MS, start_ms), (end_ms, end_ms + _NEARBY_MS))
        own_nearby = sum(self._count(channel, span) for span in nearby)
        others = [other for other in self.times_ms if other != channel]
        others_nearby = sum(self._count(other, span) for other in others for span in nearby)
        others_meanwhile = sum(self._count(other, gap) for other in others)
        if others_meanwhile and others_nearby:
            return own_nearby * others_meanwhile / others_nearby
        return own_nearby * (end_ms - start_ms) / (2 * _NEARBY_MS)  # the whole rack may have failed
