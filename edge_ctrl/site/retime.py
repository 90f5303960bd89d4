"""Fits a background plan to a cycle, for importers and tuners."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from edge_ctrl.site.corridor import Signal
from edge_ctrl.site.timing import limits, longest_split_s, parse_rings
from firmware_bridge.rings import Rings, barrier_groups, ends_from_splits


def shortest_cycle_s(signal: Signal) -> int:
    rings = parse_rings(signal.rings) or ((tuple(signal.phase),),)
    return max(ends_from_splits(rings, {p.number: limits(p).shortest_split_s(False) for p in signal.phases}).values())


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
