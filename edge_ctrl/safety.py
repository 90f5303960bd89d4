"""Accepts or refuses a plan. It shares no code with the optimizer or the cabinet emulator.

It does its own arithmetic, in whole milliseconds, from the limits in the corridor file. The cabinet
checks the minimums and clearances again, and neither replaces the cabinet's conflict monitor.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from edge_ctrl.site.corridor import LaneGroup, Phase
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Status

SAME_START_S = 1.5  # two cycle starts this close together are one cycle


@dataclass(frozen=True)
class Progress:
    """How far the cycle has run, for a plan that replaces the one in force."""

    elapsed_s: float
    ends_s: Mapping[int, int]
    punctual: bool = True  # False judges the plan as it was when made, even if it comes too late to run


def progress_of(status: Status, start_s: float, *, punctual: bool) -> Progress | None:
    """For a plan of the cycle that starts at `start_s`; None if that cycle is still to come."""
    if start_s * 1000 > status.cycle_start_ms + _ms(SAME_START_S):
        return None
    return Progress(status.at_ms / 1000 - start_s, status.ends_s, punctual)


def faults(
    timing: Timing,
    ends_s: Mapping[int, int],
    ped_calls: Collection[int] = (),
    progress: Progress | None = None,
    lengths_s: range | None = None,
) -> list[str]:
    """Everything that is wrong with a plan. Only a plan with nothing wrong may be sent.

    `lengths_s` is how long the cycle may be; by default, only as long as the pattern's.
    """
    signal = timing.signal
    if malformed := form_faults(timing, ends_s):
        return malformed
    if progress and progress.ends_s.keys() != ends_s.keys():
        progress = None  # what is running is no cycle of this pattern
    starts_s = phase_starts_s(timing, ends_s)
    found = list(cycle_faults(timing, ends_s, lengths_s))
    for phase in signal.phases:
        start_s = starts_s[phase.number]
        end_s = ends_s[phase.number]
        called = phase.number in ped_calls
        if progress is None:
            found += _split_faults(phase, end_s - start_s, called)
        else:
            found += _replacement_faults(timing, phase, start_s, end_s, called, progress)
    return found + yellow_traps(timing, ends_s)


def form_faults(timing: Timing, ends_s: Mapping[int, int]) -> list[str]:
    if ends_s.keys() != timing.signal.phase.keys() or any(type(end_s) is not int for end_s in ends_s.values()):
        return ["the plan must give one whole-second end for each phase"]
    return []


def yellow_traps(timing: Timing, ends_s: Mapping[int, int]) -> list[str]:
    """A driver waiting to turn sees yellow, and wrongly believes that the oncoming traffic does too."""
    signal = timing.signal
    starts_s = phase_starts_s(timing, ends_s)
    cycle_s = max(1, *ends_s.values())

    def served(group: LaneGroup, second: int) -> bool:
        phases = group.phases + group.permitted_phases
        return any(starts_s[phase] <= second % cycle_s < ends_s[phase] for phase in phases)

    found = []
    for turn in signal.lane_groups:
        if turn.yields_to is None:
            continue
        oncoming = signal.lane_groups[signal.group_index[turn.yields_to]]
        for number in turn.permitted_phases:
            end_s = ends_s[number]
            if not served(turn, end_s) and served(oncoming, end_s - 1) and served(oncoming, end_s):
                found.append(f'phase {number} leaves "{turn.name}" in a yellow trap')
    return found


def phase_starts_s(timing: Timing, ends_s: Mapping[int, int]) -> dict[int, int]:
    starts_s = {}
    barrier_s = 0
    for group in zip(*timing.rings, strict=True):
        for run in group:
            at_s = barrier_s
            for number in run:
                starts_s[number] = at_s
                at_s = ends_s[number]
        barrier_s = max(ends_s[run[-1]] for run in group if run)
    return starts_s


def cycle_faults(timing: Timing, ends_s: Mapping[int, int], lengths_s: range | None) -> Iterator[str]:
    barriers_s = [{ends_s[run[-1]] for run in group if run} for group in zip(*timing.rings, strict=True)]
    for arrivals_s in barriers_s:
        if len(arrivals_s) > 1:
            yield f"the rings reach a barrier at different times: {sorted(arrivals_s)}"
    length_s = max(barriers_s[-1])
    if length_s not in (lengths_s or [timing.cycle_s]):
        yield f"the plan lasts {length_s} s, not the cycle of {timing.cycle_s} s"


def _replacement_faults(
    timing: Timing, phase: Phase, start_s: int, end_s: int, called: bool, progress: Progress
) -> Iterator[str]:
    soonest_end_ms = _ms(progress.elapsed_s) + _clearance_ms(phase)  # if its yellow began now
    running_end_s = progress.ends_s[phase.number]
    green_is_over = _ms(running_end_s) <= soonest_end_ms
    if green_is_over and end_s == running_end_s:
        # How long it ran was the controller's doing. But if it is skipped, the end before it may still move.
        if start_s != phase_starts_s(timing, progress.ends_s)[phase.number]:
            yield from _split_faults(phase, end_s - start_s, called)
        return
    if green_is_over and progress.punctual:
        yield f"phase {phase.number} has already lost its green, so its end cannot move"
        return
    yield from _split_faults(phase, end_s - start_s, called)
    if progress.punctual and _ms(end_s) < soonest_end_ms:
        yield f"phase {phase.number} cannot clear by {end_s} s"


def _split_faults(phase: Phase, split_s: int, called: bool) -> list[str]:
    if split_s == 0 and phase.may_skip and not _owes_crossing(phase, called):
        return []
    return shortness_faults(phase, split_s, called) or length_faults(phase, split_s)


def shortness_faults(phase: Phase, split_s: int, called: bool) -> list[str]:
    green_ms = _ms(split_s) - _clearance_ms(phase)
    if split_s <= 0:
        return [f"phase {phase.number} is out of sequence or skipped"]
    if green_ms < 0:
        return [f"phase {phase.number} cuts its clearance"]
    if green_ms < _ms(phase.min_green_s):
        return [f"phase {phase.number} cuts its minimum green"]
    with_walk_ms = max(_ms(phase.walk_s, phase.ped_clear_s), _ms(phase.leading_walk_s, phase.min_green_s))
    if _owes_crossing(phase, called) and green_ms < with_walk_ms:
        return [f"phase {phase.number} cuts its pedestrian time"]
    return []


def length_faults(phase: Phase, split_s: int) -> list[str]:
    if phase.max_green_s is not None and _ms(split_s) - _clearance_ms(phase) > _ms(phase.max_green_s):
        return [f"phase {phase.number} runs past its maximum green"]
    return []


def _owes_crossing(phase: Phase, called: bool) -> bool:
    return called or (phase.walk_s > 0 and not phase.push_button)


def _clearance_ms(phase: Phase) -> int:
    return _ms(phase.yellow_s, phase.red_clear_s, phase.trailing_green_s)


def _ms(*times_s: float) -> int:
    return round(sum(times_s) * 1000)
