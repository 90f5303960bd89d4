"""Accepts or refuses a plan with windows, for every way that it can turn out. It shares no code with the planner.

The controller may end a green anywhere between its earliest and latest end, and skips whatever is not called.
Starting early only lengthens a green, so it is enough that the latest ends leave every phase its limits.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping

from edge_ctrl import safety
from edge_ctrl.site.corridor import LaneGroup
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Windows
from firmware_bridge.rings import MAX_CYCLE_S


def faults(
    timing: Timing,
    ends_s: Mapping[int, int],
    windows: Windows,
    ped_calls: Collection[int] = (),
    ended: Collection[int] = (),
) -> list[str]:
    """`ends_s` are the latest ends. Phases that have `ended` were the controller's doing, and are not judged."""
    signal = timing.signal
    if malformed := safety.form_faults(timing, ends_s):
        return malformed
    if not signal.phase.keys() >= {*windows.earliest_s, *windows.calls, *windows.no_return}:
        return ["the plan's windows name a phase that the signal lacks"]
    found = list(safety.cycle_faults(timing, ends_s, range(1, MAX_CYCLE_S + 1)))
    starts_s = safety.phase_starts_s(timing, ends_s)
    for phase in signal.phases:
        split_s = ends_s[phase.number] - starts_s[phase.number]
        if phase.number not in ended:
            found += safety.shortness_faults(phase, split_s, phase.number in ped_calls)
            found += _window_faults(timing, phase.number, ends_s, windows, ended)
        elif split_s < 0:
            found.append(f"phase {phase.number} is out of sequence")
    for turn in signal.lane_groups:
        if turn.yields_to is not None:
            found += _trap_faults(timing, turn, ends_s, windows, ended)
    return found


def _window_faults(
    timing: Timing, number: int, ends_s: Mapping[int, int], windows: Windows, ended: Collection[int]
) -> Iterator[str]:
    earliest_s = windows.earliest_s.get(number, 0)
    if earliest_s > ends_s[number]:
        yield f"phase {number} is held beyond its latest end"
    # Whatever is not called may be skipped, and it may then be held from that soon.
    soonest_start_s = 0
    for other in _before(timing, number):
        if other in ended:
            soonest_start_s = max(soonest_start_s, ends_s[other])
        elif other in windows.calls:
            soonest_start_s = max(soonest_start_s, windows.earliest_s.get(other, 0))
    longest_s = earliest_s - soonest_start_s
    if not _waits_for_other_rings(timing, number):
        longest_s = max(longest_s, ends_s[number] - safety.phase_starts_s(timing, ends_s)[number])
    yield from safety.length_faults(timing.signal.phase[number], longest_s)


def _trap_faults(
    timing: Timing, turn: LaneGroup, ends_s: Mapping[int, int], windows: Windows, ended: Collection[int]
) -> Iterator[str]:
    signal = timing.signal
    oncoming = signal.lane_groups[signal.group_index[turn.yields_to or ""]]
    turning_phases = {*turn.phases, *turn.permitted_phases}
    oncoming_phases = {*oncoming.phases, *oncoming.permitted_phases}
    only_oncoming = oncoming_phases - turning_phases
    for number in set(turn.permitted_phases).difference(ended):
        facing = oncoming_phases.intersection([number, *_beside(timing, number)]).difference(ended)
        alone = _next_alone(timing, number, windows)
        following = set(alone)
        if _may_cross(timing, number, windows) and any(_may_cross(timing, other, windows) for other in facing):
            following.update(_next_beyond(timing, number, windows))
        # An overlap keeps the oncoming green from one of its phases into the next, whichever rings they are in.
        if facing and only_oncoming & following:
            yield f'a skip after phase {number} can leave "{turn.name}" in a yellow trap'
        stops_turn = [other for other in alone if other not in turning_phases]
        outlasting = [other for other in facing if not _end_together(timing, number, other, ends_s, windows)]
        if stops_turn and only_oncoming.intersection(outlasting):
            yield f'phase {stops_turn[0]} after phase {number} can leave "{turn.name}" in a yellow trap'


def _next_alone(timing: Timing, number: int, windows: Windows) -> list[int]:
    """The phases that its ring may serve next, while the other rings keep their greens."""
    run = _run(timing, number)
    earlier = run[: run.index(number)]
    beyond = timing.signal.phase.keys() - {*run, *_beside(timing, number)}
    if not beyond.isdisjoint(windows.calls):
        earlier = ()
    elif beyond:
        earlier = tuple(phase for phase in earlier if phase not in windows.no_return)
    return _as_far_as_a_call(_later(timing, number) + earlier, windows)


def _next_beyond(timing: Timing, number: int, windows: Windows) -> list[int]:
    """The phases, of any ring, that may be served first once the barrier after this one is crossed."""
    position = _ring(timing, number).index(_run(timing, number))
    following = []
    for step in range(1, len(timing.rings[0])):
        for ring in timing.rings:
            following += _as_far_as_a_call(ring[(position + step) % len(ring)], windows)
        if not set(following).isdisjoint(windows.calls):
            break
    return following


def _as_far_as_a_call(phases: Iterable[int], windows: Windows) -> list[int]:
    reached = []
    for phase in phases:
        reached.append(phase)
        if phase in windows.calls:
            break
    return reached


def _may_cross(timing: Timing, number: int, windows: Windows) -> bool:
    """Whether it may be its ring's last green before the barrier."""
    return set(_later(timing, number)).isdisjoint(windows.calls)


def _end_together(timing: Timing, number: int, oncoming: int, ends_s: Mapping[int, int], windows: Windows) -> bool:
    """Both are held and forced off at one moment, and each has a call to go on to, or its force-off would not act."""
    times_s = {ends_s[number], ends_s[oncoming], windows.earliest_s.get(number), windows.earliest_s.get(oncoming)}
    return len(times_s) == 1 and all(_must_move_on(timing, phase, windows) for phase in (number, oncoming))


def _must_move_on(timing: Timing, number: int, windows: Windows) -> bool:
    only_group = len(timing.rings[0]) == 1
    onward = set(_run(timing, number)) - {number} if only_group else set(_later(timing, number))
    return not onward.isdisjoint(windows.calls)


def _waits_for_other_rings(timing: Timing, number: int) -> bool:
    """At a barrier a green stays until all rings can cross, whatever its own latest end."""
    return number == _run(timing, number)[-1] and bool(_beside(timing, number))


def _ring(timing: Timing, number: int) -> tuple[tuple[int, ...], ...]:
    return next(ring for ring in timing.rings if any(number in run for run in ring))


def _run(timing: Timing, number: int) -> tuple[int, ...]:
    return next(run for run in _ring(timing, number) if number in run)


def _later(timing: Timing, number: int) -> tuple[int, ...]:
    run = _run(timing, number)
    return run[run.index(number) + 1 :]


def _beside(timing: Timing, number: int) -> list[int]:
    own = _run(timing, number)
    group = _ring(timing, number).index(own)
    return [phase for ring in timing.rings if ring[group] != own for phase in ring[group]]


def _before(timing: Timing, number: int) -> list[int]:
    own = _run(timing, number)
    group = _ring(timing, number).index(own)
    return [*(phase for ring in timing.rings for run in ring[:group] for phase in run), *own[: own.index(number)]]
