"""Decides whether a log can be replayed, and says exactly what it lacks if it cannot."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from edge_ctrl.desk.hires import codes
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.cycle_clock import MIN_CYCLE_S, STEADY_CYCLES, CycleClock, find_clock
from edge_ctrl.desk.hires.log import Log
from edge_ctrl.desk.hires.services import Service
from edge_ctrl.desk.hires.timeline import Timeline, build_timeline
from edge_ctrl.site.clock import DAY_S, format_day
from firmware_bridge.messages import DAY_MS
from firmware_bridge.rings import MAX_CYCLE_S

MAX_DAYS = 31  # not counting holes
_LISTED = 3


@dataclass(frozen=True)
class LogSurvey:
    log: Log
    timeline: Timeline
    trusted: list[Service]
    clock: CycleClock
    notes: list[str]


def when(at_ms: int) -> str:
    """Dates are left out, so that a date which could be read two ways changes nothing."""
    return (f"day {at_ms // DAY_MS + 1} " if at_ms >= DAY_MS else "") + format_day(at_ms % DAY_MS / 1000)


def survey(log: Log, channels_known: bool) -> LogSurvey:
    """Raises InputError, listing everything that is lacking."""
    timeline = build_timeline(log)
    trusted = timeline.trusted()
    lacks = []
    clock = None
    greens = Counter(service.phase for service in trusted)
    if not any(log.events(codes.PHASE_CODES)):
        lacks.append("it has no phase events (export codes 1 and 7 to 11 too)")
    elif len(greens) < 2:
        cause = "outside preemption, it has no whole greens for two phases"
        lacks.append(f"it has too few phase events: {cause} (export a longer period, with codes 1 and 7 to 11)")
    else:
        clock = find_clock(log, timeline)
        if clock is None:
            lacks.append(_no_cycle(timeline, max(greens.values())))
    if not any(log.events({Code.DETECTOR_ON})):
        lacks.append("it has no detector events (turn on detector logging, and export codes 81 and 82 too)")
    elif not channels_known:
        lacks.append("it has no detector table to say which phase each channel serves (add --detectors CSV)")
    if timeline.seconds > MAX_DAYS * DAY_S:
        lacks.append(f"it covers more than the limit of {MAX_DAYS} days (export a shorter period)")
    if lacks or clock is None:
        raise log.lacking(lacks)
    return LogSurvey(log, timeline, trusted, clock, [*log.notes, *_notes(log, timeline)])


def _no_cycle(timeline: Timeline, greens: int) -> str:
    if greens <= STEADY_CYCLES:
        return f"it is too short to show a common cycle (export more than {STEADY_CYCLES} whole cycles)"
    seen = f"no cycle of {MIN_CYCLE_S} to {MAX_CYCLE_S} s repeats, and a turn of the phases takes about"
    turn_s = timeline.seconds / greens
    return f"it has no common cycle, so the controller ran free: {seen} {turn_s:.0f} s (export a coordinated period)"


def _notes(log: Log, timeline: Timeline) -> list[str]:
    notes = []
    holes = [(end_ms, next_start_ms) for (_, end_ms), (next_start_ms, _) in pairwise(timeline.stretches)]
    for title, spans in (
        ("Holes in the log", [hole for hole in holes if not timeline.setbacks.touch(*hole)]),
        ("Left out because the clock was set back over them", list(timeline.setbacks)),
        ("Preemptions", list(timeline.preempted)),
    ):
        if spans:
            shown = ", ".join(f"{when(start_ms)} to {when(end_ms)}" for start_ms, end_ms in spans[:_LISTED])
            if len(spans) > _LISTED:
                shown += f" and {len(spans) - _LISTED} more"
            notes.append(f"{title}: {shown}.")
    if all(at_ms % 1000 == 0 for at_ms, _, _ in log.events(codes.PHASE_CODES | codes.DETECTOR_CODES)):
        notes.append("The times have no tenths of a second, so every timing may be out by a second.")
    return notes
