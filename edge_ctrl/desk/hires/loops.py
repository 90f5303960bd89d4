"""Which channels call and extend each phase, and when they were on."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

from edge_ctrl.desk.hires import codes
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.detector_table import Detector, Kind
from edge_ctrl.desk.hires.log import Log, Span

_SAMPLE_MS = 6 * 3_600_000  # wiring does not change, so a long log's first hours of calls are enough
_LATENCY_MS = 200  # a controller logs a call a tenth after its cause
_ANSWERED_SHARE = 0.9  # of a channel's pulses; for one that is wired, only lost events leave no call standing
_FEWEST_CAUSED = 3  # fewer calls than this, that no other channel explains, may be chance

Change = tuple[int, int, bool]  # time, channel, on


def loop_changes(log: Log, channels: Collection[int], span: Span) -> Iterator[Change]:
    """An "on" that follows an "on" is left out: the channel's extension has joined two vehicles."""
    occupied: set[int] = set()
    events = (event for event in log.events(codes.DETECTOR_CODES, span) if event[2] in channels)
    for at_ms, instant in groupby(events, key=lambda event: event[0]):
        # Both within one tenth leave the channel as it was.
        for _, code, channel in sorted(instant, key=lambda one: (one[1] is Code.DETECTOR_ON) == (one[2] in occupied)):
            on = code is Code.DETECTOR_ON
            if on != (channel in occupied):
                occupied ^= {channel}
                yield at_ms, channel, on


def find_wiring(log: Log, table: Sequence[Detector], phases: Collection[int]) -> dict[int, set[int]]:
    """Each phase's channels. A table is made for counting, so the log's calls overrule it where there are any."""
    usable = [one for one in table if one.kind in (Kind.PRESENCE, Kind.ADVANCE)]
    tabled = {phase: {one.channel for one in usable if one.phase == phase} for phase in phases}
    calls: dict[int, list[tuple[int, bool]]] = defaultdict(list)
    first_ms = next((at_ms for at_ms, _, _ in log.events(codes.CALL_CODES)), None)
    if first_ms is None:
        return tabled
    span = (first_ms, first_ms + _SAMPLE_MS)
    for at_ms, code, phase in log.events(codes.CALL_CODES, span):
        calls[phase].append((at_ms, code is Code.CALL_PLACED))
    changes: dict[int, list[tuple[int, bool]]] = defaultdict(list)
    for at_ms, channel, on in loop_changes(log, range(256), span):
        changes[channel].append((at_ms, on))
    return {phase: _causes(calls[phase], changes, tabled[phase]) for phase in phases}


def _causes(calls: list[tuple[int, bool]], changes: dict[int, list[tuple[int, bool]]], tabled: set[int]) -> set[int]:
    """Of the channels that are never on without one phase's call: those in the table, and those that explain it."""
    times_ms = [at_ms for at_ms, _ in calls]
    caused: dict[int, set[int]] = {}
    for channel, own in changes.items():
        answered: Counter[bool] = Counter()
        found = set()
        for at_ms, on in own:
            last = bisect_right(times_ms, at_ms + _LATENCY_MS)
            just_after = range(bisect_right(times_ms, at_ms), last)
            matches = {index for index in just_after if calls[index][1] == on}
            found |= matches
            if on and last:
                answered[bool(matches) or calls[last - 1][1]] += 1
        if answered and answered[True] >= _ANSWERED_SHARE * answered.total():
            caused[channel] = found
    wired = tabled & caused.keys()
    while caused:
        best = max(sorted(caused), key=lambda channel: len(caused[channel]))
        explained = caused.pop(best)
        if len(explained) < _FEWEST_CAUSED:
            break
        wired.add(best)
        caused = {channel: found - explained for channel, found in caused.items()}
    return wired
