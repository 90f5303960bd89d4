"""Rings and barriers: the one timing model.

A ring serves its phases in order, and all rings cross each barrier together. The phases between two
barriers are a barrier group; a ring with no phase in a group rests in red. A schedule gives each
phase's end, clearance included, in whole seconds from the start of the cycle.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Annotated

from firmware_bridge.schema import Length, Range

MAX_PHASES = 16
MAX_RINGS = 4
MAX_CYCLE_S = 255

PhaseNumber = Annotated[int, Range(1, MAX_PHASES)]
Ring = Annotated[tuple[Annotated[tuple[PhaseNumber, ...], Length(0, MAX_PHASES)], ...], Length(1, MAX_PHASES)]
Rings = Annotated[tuple[Ring, ...], Length(1, MAX_RINGS)]
Ends = Annotated[dict[PhaseNumber, Annotated[int, Range(0, 4 * MAX_CYCLE_S)]], Length(0, MAX_PHASES)]
_Interval = Annotated[int, Range(0, 255_000)]


@dataclass(frozen=True)
class PhaseLimits:
    """What a cabinet will never cut."""

    phase: PhaseNumber
    min_green_ms: _Interval
    yellow_ms: _Interval
    red_clear_ms: _Interval
    walk_ms: _Interval = 0
    ped_clear_ms: _Interval = 0
    ped_recall: bool = False
    may_skip: bool = False
    leading_walk_ms: _Interval | None = None  # a walk starts this long before the green
    trailing_green_ms: _Interval | None = None  # an overlap stays green this much longer, so the next green waits

    @property
    def clearance_ms(self) -> int:
        return self.yellow_ms + self.red_clear_ms + (self.trailing_green_ms or 0)

    def shortest_green_ms(self, ped_called: bool) -> int:
        """From the start of its split, which is the start of a leading walk."""
        if not (ped_called or self.ped_recall):
            return self.min_green_ms
        return max((self.leading_walk_ms or 0) + self.min_green_ms, self.walk_ms + self.ped_clear_ms)

    def shortest_split_s(self, ped_called: bool) -> int:
        return math.ceil((self.shortest_green_ms(ped_called) + self.clearance_ms) / 1000)


def barrier_groups(rings: Rings) -> Iterator[list[tuple[int, ...]]]:
    """For each barrier group in turn, the run of phases of every ring that has any."""
    for group in zip(*rings, strict=True):
        yield [run for run in group if run]


def without_idle_barriers(rings: Rings) -> Rings:
    """A barrier means nothing where the same ring runs alone on both sides of it."""
    groups: list[tuple[tuple[int, ...], ...]] = []
    for group in zip(*rings, strict=True):
        if not groups:
            groups.append(group)
            continue
        joined = tuple(before + after for before, after in zip(groups[-1], group, strict=True))
        running = [run for run in joined if run]
        if len(running) == 1:
            groups[-1] = joined
        else:
            groups.append(group)
    return tuple(zip(*groups, strict=True))


def starts_from_ends(rings: Rings, ends_s: Mapping[int, int]) -> dict[int, int]:
    starts_s: dict[int, int] = {}
    barrier_s = 0
    for group in barrier_groups(rings):
        for run in group:
            at_s = barrier_s
            for phase in run:
                starts_s[phase] = at_s
                at_s = ends_s[phase]
        barrier_s = max(ends_s[run[-1]] for run in group)
    return starts_s


def splits_from_ends(rings: Rings, ends_s: Mapping[int, int]) -> dict[int, int]:
    return {phase: ends_s[phase] - start_s for phase, start_s in starts_from_ends(rings, ends_s).items()}


def ends_from_splits(rings: Rings, splits_s: Mapping[int, int]) -> dict[int, int]:
    ends_s = {}
    barrier_s = 0
    for group in barrier_groups(rings):
        for run in group:
            at_s = barrier_s
            for phase in run:
                at_s += splits_s[phase]
                ends_s[phase] = at_s
        barrier_s = max(ends_s[run[-1]] for run in group)
    return ends_s


def may_run_together(rings: Rings, first: int, second: int) -> bool:
    for group in barrier_groups(rings):
        for run, other in permutations(group, 2):
            if first in run and second in other:
                return True
    return False


def following_phase(rings: Rings, phase: int) -> int:
    """In its own ring, if nothing is skipped."""
    orders = ([number for run in ring for number in run] for ring in rings)
    order = next(one for one in orders if phase in one)
    return order[(order.index(phase) + 1) % len(order)]


def fit(
    rings: Rings,
    wanted_s: Mapping[int, int],
    shortest_s: Mapping[int, int],
    *,
    ended_s: Mapping[int, int] | None = None,
    earliest_s: Mapping[int, int] | None = None,
    no_later: tuple[tuple[int, int], ...] = (),
) -> dict[int, int]:
    """The schedule near `wanted_s` that gives every phase its shortest split; it may run long.

    Phases in `ended_s` cannot move. No phase ends before `earliest_s`, and in each pair of
    `no_later` the first ends no later than the second.
    """
    ended_s = ended_s or {}
    earliest_s = earliest_s or {}
    target_s = _pulled_back(rings, wanted_s, shortest_s)
    ends_s: dict[int, int] = {}
    # Holding one phase for another can delay a third, so each pair may need a pass of its own.
    for _ in range(len(no_later) + 1):
        barrier_s = 0
        for group in barrier_groups(rings):
            for run in group:
                at_s = barrier_s
                for phase in run:
                    soonest_s = max(at_s + shortest_s[phase], earliest_s.get(phase, 0))
                    at_s = ended_s.get(phase, max(target_s[phase], soonest_s))
                    ends_s[phase] = at_s
            barrier_s = max(ends_s[run[-1]] for run in group)
            for run in group:
                if run[-1] not in ended_s:
                    ends_s[run[-1]] = barrier_s
        for first, second in no_later:
            target_s[second] = max(target_s[second], ends_s[first])
    return ends_s


def _pulled_back(rings: Rings, wanted_s: Mapping[int, int], shortest_s: Mapping[int, int]) -> dict[int, int]:
    """`wanted_s`, with each end early enough for the phases after it to fit in the cycle."""
    ends_s = {}
    barrier_s = max(wanted_s.values())
    for group in reversed(list(barrier_groups(rings))):
        starts_s = []
        for run in group:
            at_s = barrier_s
            for phase in reversed(run):
                ends_s[phase] = min(wanted_s[phase], at_s)
                at_s = ends_s[phase] - shortest_s[phase]
            starts_s.append(at_s)
        barrier_s = min(starts_s)
    return ends_s
