"""The checks that a cabinet makes before it takes a plan."""

from collections.abc import Collection, Iterable, Mapping

from firmware_bridge.messages import Plan, RefusalReason, Windows
from firmware_bridge.rings import MAX_CYCLE_S, Rings, barrier_groups, starts_from_ends

Fault = tuple[RefusalReason, int | None]


def form_fault(plan: Plan, pattern: int, rings: Rings) -> Fault | None:
    ends_s = plan.ends_s
    if plan.pattern != pattern:
        return RefusalReason.WRONG_PATTERN, None
    if ends_s.keys() != {phase for ring in rings for run in ring for phase in run}:
        return RefusalReason.WRONG_PHASES, None
    if max(ends_s.values()) > MAX_CYCLE_S:
        return RefusalReason.TOO_LONG, None
    if any(len({ends_s[run[-1]] for run in group}) > 1 for group in barrier_groups(rings)):
        return RefusalReason.BARRIER, None
    return None


def timing_fault(
    ends_s: Mapping[int, int],
    rings: Rings,
    shortest_s: Mapping[int, int],
    ended_s: Mapping[int, int],
    earliest_s: Mapping[int, int],
    no_later: Iterable[tuple[int, int]] = (),
) -> Fault | None:
    for phase, start_s in starts_from_ends(rings, ends_s).items():
        if ends_s[phase] - start_s < shortest_s[phase]:
            return RefusalReason.TOO_SHORT, phase
    for first, second in no_later:
        if ends_s[first] > ends_s[second]:
            return RefusalReason.YELLOW_TRAP, second
    for phase, end_s in ends_s.items():
        moves_the_past = phase in ended_s and end_s != ended_s[phase]
        cannot_clear = phase in earliest_s and end_s < earliest_s[phase]
        if moves_the_past or cannot_clear:
            return RefusalReason.TOO_LATE, phase
    if not any(ends_s.values()):
        return RefusalReason.TOO_SHORT, None  # every phase is skipped
    return None


def window_fault(
    ends_s: Mapping[int, int], windows: Windows, rings: Rings, shortest_s: Mapping[int, int], ended: Collection[int]
) -> Fault | None:
    """A plan with windows is never too late: what it says of the past is ignored, and a latest end may be overdue."""
    if not ends_s.keys() >= {*windows.earliest_s, *windows.calls, *windows.no_return}:
        return RefusalReason.WRONG_PHASES, None
    for phase, start_s in starts_from_ends(rings, ends_s).items():
        if ends_s[phase] - start_s < (0 if phase in ended else shortest_s[phase]):
            return RefusalReason.TOO_SHORT, phase
    for phase, earliest_s in windows.earliest_s.items():
        if earliest_s > ends_s[phase]:
            return RefusalReason.TOO_LONG, phase
    return None
