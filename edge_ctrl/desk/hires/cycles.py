"""Cuts the log into cycles, measures the splits that ran in each, and marks the bad ones.

Cycles follow the controller's cycle clock. Its barriers float about that as phases gap out or are skipped.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

from edge_ctrl.desk.hires.cycle_clock import CycleClock, Grid, Regime
from edge_ctrl.desk.hires.log import Span
from edge_ctrl.desk.hires.sequence import entries_ms, opening_phases
from edge_ctrl.desk.hires.services import Service
from edge_ctrl.desk.hires.timeline import Timeline
from firmware_bridge.rings import Rings


class Mark(StrEnum):
    INCOMPLETE = "incomplete"
    PREEMPTED = "preempted"
    FLASH = "flash"
    FREE = "free"
    LOST_EVENTS = "lost_events"
    TRANSITION = "transition"


@dataclass(frozen=True)
class Frame:
    """How to cut the cycles of one regime."""

    pattern: int
    grid: Grid
    rings: Rings


@dataclass(frozen=True)
class Cycle:
    stretch: int
    start_ms: int
    end_ms: int
    frame: Frame | None  # None for a spell with no known pattern, however long
    ran_s: dict[int, float]  # green plus clearance; a skipped phase is absent
    marks: tuple[Mark, ...]


def cut_cycles(timeline: Timeline, clock: CycleClock, frames: Mapping[Regime, Frame]) -> list[Cycle]:
    barriers_ms = {f.pattern: entries_ms(timeline.services, opening_phases(f.rings)) for f in frames.values()}
    by_phase: dict[int, list[Service]] = defaultdict(list)
    for service in timeline.services:
        by_phase[service.phase].append(service)
    cycles = []
    for index, stretch in enumerate(timeline.stretches):
        for (start_ms, frame), (end_ms, following) in pairwise(_starts(stretch, clock, frames)):
            if frame is None:
                cycles.append(Cycle(index, start_ms, end_ms, None, {}, ()))
                continue
            from_ms = _nearest_ms(barriers_ms[frame.pattern], start_ms, frame)
            next_frame = following or frame
            to_ms = _nearest_ms(barriers_ms[next_frame.pattern], end_ms, next_frame)
            served_s = {phase: _served_s(by_phase[phase], from_ms, to_ms) for phase in sorted(by_phase)}
            ran_s = {phase: split_s for phase, split_s in served_s.items() if split_s}
            odd_length = end_ms - start_ms != frame.grid.cycle_ms
            found = {
                Mark.INCOMPLETE: start_ms < stretch[0] or end_ms > stretch[1],
                Mark.PREEMPTED: timeline.preempted.touch(start_ms, end_ms - 1),
                Mark.FLASH: timeline.flash.touch(start_ms, end_ms - 1),
                Mark.FREE: timeline.free.touch(start_ms, end_ms - 1),
                Mark.LOST_EVENTS: timeline.breaks.touch(from_ms, to_ms - 1),
                Mark.TRANSITION: clock.out_of_step.touch(start_ms, end_ms - 1) or odd_length,
            }
            cycles.append(Cycle(index, start_ms, end_ms, frame, ran_s, tuple(mark for mark in Mark if found[mark])))
    return cycles


def _starts(stretch: Span, clock: CycleClock, frames: Mapping[Regime, Frame]) -> list[tuple[int, Frame | None]]:
    """The start of each cycle that touches the stretch, and then the end of the last."""
    starts: list[tuple[int, Frame | None]] = [(stretch[0] // 1000 * 1000, None)]
    first = bisect_right(clock.periods, stretch[0], key=lambda period: period.end_ms)
    last = bisect_right(clock.periods, stretch[1], key=lambda period: period.start_ms)
    previous_end_ms = None
    for period in clock.periods[first:last]:
        frame = frames.get(period.regime)
        if frame is None:
            continue
        earliest_ms = max(period.start_ms, stretch[0] - frame.grid.cycle_ms + 1)
        at_ms = frame.grid.next_ms(earliest_ms)
        # Where one pattern follows another, the cycle between them stretches or shrinks to fit.
        if starts[-1][0] >= at_ms or period.start_ms == previous_end_ms:
            starts.pop()
        while at_ms < min(period.end_ms, stretch[1] + 1):
            starts.append((at_ms, frame))
            at_ms = frame.grid.next_ms(at_ms + 1)
        starts.append((at_ms, None))
        previous_end_ms = period.end_ms
    if starts[-1][0] <= stretch[1]:
        starts.append((stretch[1] + 1, None))
    return starts


def _nearest_ms(barriers_ms: Sequence[int], at_ms: int, frame: Frame) -> int:
    """When the cycle that was due at `at_ms` really began; on time, if its barrier was never crossed."""
    index = bisect_left(barriers_ms, at_ms)
    either_side_ms = barriers_ms[max(0, index - 1) : index + 1]
    near_ms = [t for t in either_side_ms if abs(t - at_ms) < frame.grid.cycle_ms / 3]
    return min(near_ms, key=lambda t: abs(t - at_ms), default=at_ms)


def _served_s(services: Sequence[Service], from_ms: int, to_ms: int) -> float:
    first = bisect_right(services, from_ms, key=lambda service: service.green_ms)
    last = bisect_right(services, to_ms, key=lambda service: service.green_ms)
    overlaps_ms = (min(s.end_ms, to_ms) - max(s.green_ms, from_ms) for s in services[max(0, first - 1) : last])
    return round(sum(max(0, overlap_ms) for overlap_ms in overlaps_ms) / 1000, 1)
