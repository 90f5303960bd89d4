"""Accepts or refuses a plan. It shares no code with the optimizer or the cabinet emulator.

It does its own arithmetic, in whole milliseconds, from the limits in the corridor file. The cabinet
checks the same limits again, and neither replaces the cabinet's conflict monitor.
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


def faults(
    timing: Timing,
    ends_s: Mapping[int, int],
    ped_calls: Collection[int] = (),
    progress: Progress | None = None,
    lengths_s: range | None = None,
) -> list[str]:
    """Everything that is wrong with a plan. Only a plan with nothing wrong may be sent."""
    signal = timing.signal
    if ends_s.keys() != signal.phase.keys() or any(type(end_s) is not int for end_s in ends_s.values()):
        return ["the plan must give one whole-second end for each phase"]
    if progress and progress.ends_s.keys() != ends_s.keys():
        progress = None
    found: list[str] = []
    starts_s: dict[int, int] = {}
    barrier_s = 0
    for group in zip(*timing.rings, strict=True):
        for run in group:
            for position, number in enumerate(run):
                starts_s[number] = ends_s[run[position - 1]] if position else barrier_s
        arrivals_s = {ends_s[run[-1]] for run in group if run}
        if len(arrivals_s) > 1:
            found.append(f"the rings reach a barrier at different times: {sorted(arrivals_s)}")
        barrier_s = max(arrivals_s)
    if barrier_s not in (lengths_s or [timing.cycle_s]):
        found.append(f"the plan lasts {barrier_s} s, not the cycle of {timing.cycle_s} s")
    for phase in signal.phases:
        if progress and _ms(progress.ends_s[phase.number]) <= _last_chance_ms(phase, progress):
            # How long it ran was the controller's doing, and no plan can change it.
            if ends_s[phase.number] == progress.ends_s[phase.number]:
                continue
            if progress.punctual:
                found.append(f"phase {phase.number} has already lost its green, so its end cannot move")
                continue
        found += _phase_faults(phase, ends_s[phase.number] - starts_s[phase.number], phase.number in ped_calls)
        if progress and progress.punctual and _ms(ends_s[phase.number]) < _last_chance_ms(phase, progress):
            found.append(f"phase {phase.number} cannot clear by {ends_s[phase.number]} s")
    for turn in signal.lane_groups:
        if turn.yields_to is not None:
            oncoming = signal.lane_groups[signal.group_index[turn.yields_to]]
            found += _yellow_traps(turn, oncoming, starts_s, ends_s)
    return found


def _ms(*times_s: float) -> int:
    return round(sum(times_s) * 1000)


def _phase_faults(phase: Phase, split_s: int, called: bool) -> Iterator[str]:
    green_ms = _ms(split_s) - _ms(phase.yellow_s, phase.red_clear_s)
    if split_s == 0 and phase.may_skip and not called and (phase.push_button or not phase.walk_s):
        return
    if split_s <= 0:
        yield f"phase {phase.number} is out of sequence or skipped"
    elif green_ms < 0:
        yield f"phase {phase.number} cuts its clearance"
    elif green_ms < _ms(phase.min_green_s):
        yield f"phase {phase.number} cuts its minimum green"
    elif (called or not phase.push_button) and green_ms < _ms(phase.walk_s, phase.ped_clear_s):
        yield f"phase {phase.number} cuts its pedestrian time"
    elif phase.max_green_s is not None and green_ms > _ms(phase.max_green_s):
        yield f"phase {phase.number} runs past its maximum green"


def _last_chance_ms(phase: Phase, progress: Progress) -> int:
    """Where the phase would end if its yellow began now."""
    return _ms(progress.elapsed_s, phase.yellow_s, phase.red_clear_s)


def _yellow_traps(
    turn: LaneGroup, oncoming: LaneGroup, starts_s: Mapping[int, int], ends_s: Mapping[int, int]
) -> Iterator[str]:
    """A driver waiting to turn sees yellow, and believes that the oncoming traffic does too."""
    cycle_s = max(1, *ends_s.values())

    def served(group: LaneGroup, second: int) -> bool:
        return any(starts_s[p] <= second % cycle_s < ends_s[p] for p in group.phases + group.permitted_phases)

    for number in turn.permitted_phases:
        end_s = ends_s[number]
        if not served(turn, end_s) and served(oncoming, end_s - 1) and served(oncoming, end_s):
            yield f'phase {number} leaves "{turn.name}" in a yellow trap'


def progress_of(status: Status, start_s: float, *, punctual: bool) -> Progress | None:
    """For a plan of the cycle that starts at `start_s`; None if that cycle is still to come."""
    if start_s * 1000 > status.cycle_start_ms + SAME_START_S * 1000:
        return None
    return Progress(status.at_ms / 1000 - start_s, status.ends_s, punctual)
