"""NTCIP has no barriers: they lie wherever the phases that may run together change."""

from collections.abc import Mapping
from itertools import permutations

from firmware_bridge.ntcip.client import Unusable
from firmware_bridge.rings import Rings, without_idle_barriers


def find_rings(order: list[list[int]], concurrent: Mapping[int, set[int]]) -> Rings:
    waiting = [ring for ring in order if ring]
    if not waiting:
        raise Unusable("the pattern serves no phase")
    groups = []
    while any(waiting):
        candidates = (_group_at(ring[0], waiting, concurrent) for ring in waiting if ring)
        group = next(filter(None, candidates), None)
        if group is None:
            raise Unusable(f"the sequence {order} and the phases' concurrency do not form barrier groups")
        groups.append(group)
        waiting = [ring[len(run) :] for ring, run in zip(waiting, group, strict=True)]
    return without_idle_barriers(tuple(zip(*groups, strict=True)))


def _group_at(first: int, waiting: list[list[int]], concurrent: Mapping[int, set[int]]) -> list[tuple[int, ...]] | None:
    """Each ring's run in the barrier group of `first`, if that group can come next."""
    beside = concurrent[first].intersection(phase for ring in waiting for phase in ring)
    members = {first}.union(beside, *(concurrent[phase] for phase in beside))
    runs = [tuple(phase for phase in ring if phase in members) for ring in waiting]
    next_up = all(run == tuple(ring[: len(run)]) for run, ring in zip(runs, waiting, strict=True))
    mutual = all(concurrent[phase] >= set(other) for run, other in permutations(runs, 2) for phase in run)
    return runs if next_up and mutual else None
