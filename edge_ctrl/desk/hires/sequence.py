"""Rings and barriers, from which phases were green together and which followed which."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from edge_ctrl.desk.hires.cycle_clock import CycleClock, Grid, Regime
from edge_ctrl.desk.hires.services import Service
from firmware_bridge.messages import DAY_MS
from firmware_bridge.rings import MAX_RINGS, Rings

_TOGETHER_MS = 1000
_TOGETHER_SHARE = 0.05  # of the rarer phase's greens; less may be a fault in the log
_SAME_POINT_S = 2
_STEADY_ENOUGH = 0.8  # of the steadiest barrier; the lowest phases that reach this start the cycle
_PHASES_A_RING = 4  # by convention, ring 1 has phases 1 to 4 and ring 2 has 5 to 8

Group = frozenset[int]  # the phases between two barriers
Pair = tuple[int, int]


class SequenceError(ValueError):
    """The text says what the log lacks."""


@dataclass(frozen=True)
class Sequences:
    rings: dict[Regime, Rings]
    together: set[Pair]  # lower phase first


def infer_sequences(trusted: Sequence[Service], clock: CycleClock) -> Sequences:
    together = _together(trusted)
    groups = _groups({service.phase for service in trusted}, together)
    ring_of = _rings(groups, together)
    first = _first_group(groups, trusted, clock)
    votes: dict[Regime | None, Counter[Pair]] = defaultdict(Counter)
    for start_ms, order in _turns(trusted, first):
        votes[clock.regime_at(start_ms)].update(combinations(order, 2))
    overall = sum(votes.values(), Counter[Pair]())
    rings = {regime: _ordered(groups, first, ring_of, (votes[regime], overall)) for regime in clock.regimes()}
    return Sequences(rings, together)


def entries_ms(services: Iterable[Service], group: Collection[int]) -> list[int]:
    """When the controller crossed the barrier into `group`."""
    found_ms = []
    inside = True
    for service in services:
        if service.phase in group and not inside:
            found_ms.append(service.green_ms)
        inside = service.phase in group
    return found_ms


def usual_second(times_ms: Iterable[int], cycle_s: int) -> tuple[int, int]:
    """The second of the cycle around which most of these times lie, and how many do."""
    counts = Counter(round(at_ms % DAY_MS / 1000) % cycle_s for at_ms in times_ms)
    near = range(-_SAME_POINT_S, _SAME_POINT_S + 1)
    around = {second: sum(counts[(second + step) % cycle_s] for step in near) for second in counts}
    best = max(around, key=lambda second: (around[second] + counts[second], -second), default=0)
    return best, around.get(best, 0)


def start_grid(regime: Regime, rings: Rings, trusted: Sequence[Service], clock: CycleClock) -> Grid:
    """When the rings' first phases usually turn green."""
    times_ms = [t for t in entries_ms(trusted, opening_phases(rings)) if clock.regime_at(t) == regime]
    in_step_ms = [at_ms for at_ms in times_ms if not clock.out_of_step.touch(at_ms, at_ms)]
    second, _ = usual_second(in_step_ms or times_ms or [regime.grid.offset_ms], regime.grid.cycle_s)
    return Grid(regime.grid.cycle_s, second * 1000)


def opening_phases(rings: Rings) -> set[int]:
    """The phases before the first barrier; or, where there is none, the first phase."""
    if len(rings[0]) > 1:
        return {phase for ring in rings for phase in ring[0]}
    return {rings[0][0][0]}


def _together(trusted: Sequence[Service]) -> set[Pair]:
    greens = Counter(service.phase for service in trusted)
    counts: Counter[Pair] = Counter()
    until_ms: dict[int, int] = {}
    for service in trusted:
        # A green that starts during another's clearance cannot conflict with it either.
        own_end_ms = service.end_ms if service.end_logged else service.red_ms or service.yellow_ms or 0
        for other, end_ms in until_ms.items():
            if other != service.phase and min(end_ms, own_end_ms) - service.green_ms >= _TOGETHER_MS:
                counts[min(other, service.phase), max(other, service.phase)] += 1
        until_ms[service.phase] = own_end_ms
    return {(a, b) for (a, b), count in counts.items() if count >= _TOGETHER_SHARE * min(greens[a], greens[b])}


def _groups(phases: set[int], together: set[Pair]) -> list[Group]:
    """No green spans a barrier, so phases that are linked by overlaps lie between the same two."""
    group_of = {phase: frozenset({phase}) for phase in phases}
    for first, second in together:
        joined = group_of[first] | group_of[second]
        group_of.update(dict.fromkeys(joined, joined))
    return sorted(set(group_of.values()), key=min)


def _rings(groups: Sequence[Group], together: set[Pair]) -> dict[int, int]:
    """As few rings as will do."""
    for count in range(1, MAX_RINGS + 1):
        placed = [_place(sorted(group), {}, count, together) for group in groups]
        if all(placed):
            return {phase: ring for part in placed for phase, ring in part.items()}
    raise SequenceError(f"its greens overlap in ways that {MAX_RINGS} rings cannot run; export one controller's log")


def _place(phases: Sequence[int], placed: dict[int, int], count: int, together: set[Pair]) -> dict[int, int]:
    """Rings for all the phases, the conventional ones where possible; empty if `count` are too few."""
    if not phases:
        return placed
    phase = phases[0]
    usual = (phase - 1) // _PHASES_A_RING % count
    taken = {ring for other, ring in placed.items() if (other, phase) in together}
    unused = sorted(set(range(count)) - set(placed.values()), key=lambda ring: ring != usual)
    # Unused rings are all alike, so one of them is enough to try.
    for ring in sorted({*placed.values(), *unused[:1]} - taken, key=lambda ring: (ring != usual, ring)):
        if found := _place(phases[1:], placed | {phase: ring}, count, together):
            return found
    return {}


def _first_group(groups: Sequence[Group], trusted: Sequence[Service], clock: CycleClock) -> Group:
    """A node keeps the start of the cycle fixed, so that must be the barrier which the controller moves least."""
    if len(groups) == 1:
        groups = [frozenset({phase}) for phase in sorted(groups[0])]
    steadiness = {}
    for group in groups:
        by_regime: dict[Regime | None, list[int]] = defaultdict(list)
        for at_ms in entries_ms(trusted, group):
            by_regime[clock.regime_at(at_ms)].append(at_ms)
        steadiness[group] = 0
        for regime, times_ms in by_regime.items():
            if regime:
                _, on_time = usual_second(times_ms, regime.grid.cycle_s)
                steadiness[group] += on_time
    return next(group for group in groups if steadiness[group] >= _STEADY_ENOUGH * max(steadiness.values()))


def _turns(trusted: Sequence[Service], first: Group) -> Iterator[tuple[int, list[int]]]:
    """From each entry into `first` to the next: its time, and the phases in the order of their first greens."""
    starts_ms = set(entries_ms(trusted, first))
    start_ms = None
    order: list[int] = []
    for service in trusted:
        if service.green_ms in starts_ms and service.green_ms != start_ms:
            if start_ms is not None:
                yield start_ms, order
            start_ms = service.green_ms
            order = []
        if service.phase not in order:
            order.append(service.phase)
    if start_ms is not None:
        yield start_ms, order


def _ordered(
    groups: Sequence[Group], first: Group, ring_of: Mapping[int, int], votes: Sequence[Counter[Pair]]
) -> Rings:
    """`votes` count how often one phase came before another; later ones only break ties."""

    def lead(one: Collection[int], other: Collection[int]) -> int:
        margins = (sum(vote[a, b] - vote[b, a] for a in one for b in other) for vote in votes)
        return next((margin for margin in margins if margin), 0)

    def in_order(parts: Sequence[Group]) -> list[Group]:
        def place(part: Group) -> tuple[bool, int, int]:
            opens_cycle = part >= first
            ahead = [other for other in parts if lead(other, part) > 0]
            return not opens_cycle, len(ahead), min(part)

        return sorted(parts, key=place)

    rings: list[list[tuple[int, ...]]] = [[] for _ in range(max(ring_of.values()) + 1)]
    last_used: set[int] = set()
    for group in in_order(groups):
        used = {ring_of[phase] for phase in group}
        for index, ring in enumerate(rings):
            singles = [frozenset({phase}) for phase in group if ring_of[phase] == index]
            run = tuple(phase for (phase,) in in_order(singles))
            if len(used) == 1 and used == last_used:
                # A barrier between two phases that one ring runs alone would say nothing.
                ring[-1] += run
            else:
                ring.append(run)
        last_used = used
    return tuple(map(tuple, rings))
