"""Fits a background plan to a cycle, and says which cycles a corridor may run."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from edge_ctrl.site.corridor import Corridor, Pattern, Signal
from edge_ctrl.site.timing import limits, longest_split_s, parse_rings
from firmware_bridge.rings import MAX_CYCLE_S, Rings, barrier_groups, ends_from_splits


def shortest_cycle_s(signal: Signal, every_crossing: bool = False) -> int:
    rings = parse_rings(signal.rings) or ((tuple(signal.phase),),)
    return max(
        ends_from_splits(rings, {p.number: limits(p).shortest_split_s(every_crossing) for p in signal.phases}).values()
    )


def rescale(signal: Signal, rings: Rings, splits_s: Mapping[int, float], cycle_s: int) -> dict[int, int]:
    """Whole splits, near these in proportion, that meet every barrier and limit. The cycle must allow it."""
    low = {phase.number: limits(phase).shortest_split_s(False) for phase in signal.phases}
    high = {phase.number: longest_split_s(phase) for phase in signal.phases}
    groups = list(barrier_groups(rings))

    def spans(values: Mapping[int, float], pick: Callable[[Iterable[float]], float]) -> list[float]:
        return [pick(sum(values[phase] for phase in run) for run in group) for group in groups]

    lengths_s = _share(cycle_s, spans(splits_s, max), spans(low, max), spans(high, min))
    found: dict[int, int] = {}
    for group, length_s in zip(groups, lengths_s, strict=True):
        for run in group:
            parts = ([values[phase] for phase in run] for values in (splits_s, low, high))
            found.update(zip(run, _share(length_s, *parts), strict=True))
    return dict(sorted(found.items()))


def _share(total_s: int, wanted: Sequence[float], low: Sequence[float], high: Sequence[float]) -> list[int]:
    """Hands out one second at a time, to whichever part is furthest behind its share."""
    parts = [int(least) for least in low]
    for _ in range(total_s - sum(parts)):
        room = [n for n in range(len(parts)) if parts[n] < high[n]] or range(len(parts))
        parts[min(room, key=lambda n: (parts[n] + 0.5) / max(wanted[n], 1e-9))] += 1
    return parts


def cycle_choices_s(corridor: Corridor, pattern: Pattern) -> list[int]:
    """The common cycles that the profile model may agree on during a pattern, in order."""
    if not corridor.profile.adapt_cycle:
        return [pattern.cycle_s]
    # Unless the file says otherwise, never so short that a pressed button would break the coordination.
    usual_s = max(pattern.cycle_s // 2, *(shortest_cycle_s(signal, True) for signal in corridor.signals))
    low_s = max(pattern.min_cycle_s or usual_s, 20, *map(shortest_cycle_s, corridor.signals))
    high_s = pattern.max_cycle_s or min(180, pattern.cycle_s * 3 // 2)
    step_s = max(5, math.ceil((high_s - min(low_s, pattern.cycle_s)) / 15))
    shorter, longer = range(pattern.cycle_s, low_s - 1, -step_s), range(pattern.cycle_s, high_s + 1, step_s)
    return sorted({pattern.cycle_s, *shorter, *longer})


def plan_lengths_s(corridor: Corridor, pattern: int) -> range:
    """How long a planned cycle may be. Getting back to the slot after a preemption can take any length."""
    cycle_s = corridor.pattern[pattern].cycle_s
    return range(1, MAX_CYCLE_S + 1) if corridor.control.model == "profile" else range(cycle_s, cycle_s + 1)
