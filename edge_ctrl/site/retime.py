"""Fits a background plan to a cycle, and says which cycles a corridor may run."""

import math
from collections.abc import Mapping, Sequence

from edge_ctrl.site.corridor import Corridor, Pattern, Signal
from edge_ctrl.site.timing import limits, longest_split_s, parse_rings
from firmware_bridge.rings import MAX_CYCLE_S, Rings, barrier_groups, ends_from_splits

_MIN_CYCLE_S = 20  # the least that a pattern or a neighbour's message can hold
_LONGEST_USUAL_CYCLE_S = 180
_MIN_CYCLE_STEP_S = 5
_MAX_CYCLE_STEPS = 15  # so that a cost for every choice fits in one message


def shortest_cycle_s(signal: Signal, every_crossing: bool = False) -> int:
    rings = parse_rings(signal.rings) or ((tuple(signal.phase),),)
    splits_s = {phase.number: limits(phase).shortest_split_s(every_crossing) for phase in signal.phases}
    return max(ends_from_splits(rings, splits_s).values())


def rescale(signal: Signal, rings: Rings, splits_s: Mapping[int, float], cycle_s: int) -> dict[int, int]:
    """Whole splits, near these in proportion, that meet every barrier and limit. The cycle must allow it."""
    shortest_s = {phase.number: limits(phase).shortest_split_s(ped_called=False) for phase in signal.phases}
    longest_s = {phase.number: longest_split_s(phase) for phase in signal.phases}
    groups = list(barrier_groups(rings))
    # The cycle is shared among the barrier groups, and then each group among the phases of each ring.
    group_lengths_s = _share(
        cycle_s,
        wanted=[max(_ring_totals_s(group, splits_s)) for group in groups],
        low=[max(_ring_totals_s(group, shortest_s)) for group in groups],
        high=[min(_ring_totals_s(group, longest_s)) for group in groups],
    )
    rescaled_s: dict[int, int] = {}
    for group, length_s in zip(groups, group_lengths_s, strict=True):
        for run in group:
            run_splits_s = _share(
                length_s,
                wanted=[splits_s[phase] for phase in run],
                low=[shortest_s[phase] for phase in run],
                high=[longest_s[phase] for phase in run],
            )
            rescaled_s.update(zip(run, run_splits_s, strict=True))
    return dict(sorted(rescaled_s.items()))


def _ring_totals_s(group: list[tuple[int, ...]], splits_s: Mapping[int, float]) -> list[float]:
    return [sum(splits_s[phase] for phase in run) for run in group]


def _share(total_s: int, wanted: Sequence[float], low: Sequence[float], high: Sequence[float]) -> list[int]:
    """Hands out one second at a time, to whichever part is furthest behind its share."""
    parts = [int(least) for least in low]
    indices = range(len(parts))

    def filled(index: int) -> float:
        # Counting half of the next second rounds to the nearest; the floor allows a part that wants nothing.
        return (parts[index] + 0.5) / max(wanted[index], 1e-9)

    for _ in range(total_s - sum(parts)):
        with_room = [index for index in indices if parts[index] < high[index]]
        furthest_behind = min(with_room or indices, key=filled)
        parts[furthest_behind] += 1
    return parts


def cycle_choices_s(corridor: Corridor, pattern: Pattern) -> list[int]:
    """The common cycles that the profile model may agree on during a pattern, in order."""
    if not corridor.profile.adapt_cycle:
        return [pattern.cycle_s]
    vehicle_cycle_s = max(shortest_cycle_s(signal) for signal in corridor.signals)
    ped_cycle_s = max(shortest_cycle_s(signal, every_crossing=True) for signal in corridor.signals)
    # Unless the file says otherwise, never so short that a pressed button would break the coordination.
    usual_low_s = max(pattern.cycle_s // 2, ped_cycle_s)
    usual_high_s = min(_LONGEST_USUAL_CYCLE_S, pattern.cycle_s * 3 // 2)
    low_s = max(pattern.min_cycle_s or usual_low_s, _MIN_CYCLE_S, vehicle_cycle_s)
    high_s = pattern.max_cycle_s or usual_high_s
    range_s = high_s - min(low_s, pattern.cycle_s)
    step_s = max(_MIN_CYCLE_STEP_S, math.ceil(range_s / _MAX_CYCLE_STEPS))
    shorter = range(pattern.cycle_s, low_s - 1, -step_s)
    longer = range(pattern.cycle_s, high_s + 1, step_s)
    return sorted({pattern.cycle_s, *shorter, *longer})


def plan_lengths_s(corridor: Corridor, pattern: int) -> range:
    """How long a planned cycle may be. Getting back to the slot after a preemption can take any length."""
    if corridor.control.model == "profile":
        return range(1, MAX_CYCLE_S + 1)
    cycle_s = corridor.pattern[pattern].cycle_s
    return range(cycle_s, cycle_s + 1)
