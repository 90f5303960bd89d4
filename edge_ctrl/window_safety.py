"""Accepts or refuses a plan with windows, for every way that it can turn out. It shares no code with the planner.

The controller may end a green anywhere between its earliest and latest end, and skips whatever is not called.
Starting early only lengthens a green, so it is enough that the latest ends leave every phase its limits.
"""

from collections.abc import Collection, Iterator, Mapping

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
    # Whatever is still to come before it may be skipped, and it may then be held from that soon.
    soonest_start_s = max((ends_s[other] for other in _before(timing, number) if other in ended), default=0)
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
    for number in set(turn.permitted_phases).difference(ended):
        stops_turn = [other for other in _may_follow(timing, number, windows) if other not in turning_phases]
        if number in oncoming_phases and oncoming_phases.intersection(stops_turn):
            yield f'a skip after phase {number} can leave "{turn.name}" in a yellow trap'
        alone = [other for other in stops_turn if _reached_alone(timing, number, other, windows)]
        beside = (oncoming_phases - turning_phases).intersection(_beside(timing, number)).difference(ended)
        if alone and not all(_end_together(timing, number, other, ends_s, windows) for other in beside):
            yield f'phase {alone[0]} after phase {number} can leave "{turn.name}" in a yellow trap'


def _may_follow(timing: Timing, number: int, windows: Windows) -> list[int]:
    """The phases of its ring that may be served next: all as far as the first that is sure to be called."""
    order = [phase for run in _ring(timing, number) for phase in run]
    position = order.index(number)
    following = []
    for phase in order[position + 1 :] + order[:position]:
        following.append(phase)
        if phase in windows.calls:
            break
    return following


def _reached_alone(timing: Timing, number: int, other: int, windows: Windows) -> bool:
    """Whether its ring can go on to `other` while the other rings keep their greens."""
    run = _run(timing, number)
    if other not in run:
        return False
    if run.index(other) > run.index(number):
        return True
    beyond = timing.signal.phase.keys() - {*run, *_beside(timing, number)}
    return not beyond or (other not in windows.no_return and beyond.isdisjoint(windows.calls))


def _end_together(timing: Timing, number: int, oncoming: int, ends_s: Mapping[int, int], windows: Windows) -> bool:
    """Both are held and forced off at one moment, and each has a call to go on to, or its force-off would not act."""
    times_s = {ends_s[number], ends_s[oncoming], windows.earliest_s.get(number), windows.earliest_s.get(oncoming)}
    return len(times_s) == 1 and all(_must_move_on(timing, phase, windows) for phase in (number, oncoming))


def _must_move_on(timing: Timing, number: int, windows: Windows) -> bool:
    run = _run(timing, number)
    only_group = len(timing.rings[0]) == 1
    onward = set(run) - {number} if only_group else set(run[run.index(number) + 1 :])
    return not onward.isdisjoint(windows.calls)


def _waits_for_other_rings(timing: Timing, number: int) -> bool:
    """At a barrier a green stays until all rings can cross, whatever its own latest end."""
    return number == _run(timing, number)[-1] and bool(_beside(timing, number))


def _ring(timing: Timing, number: int) -> tuple[tuple[int, ...], ...]:
    return next(ring for ring in timing.rings if any(number in run for run in ring))


def _run(timing: Timing, number: int) -> tuple[int, ...]:
    return next(run for run in _ring(timing, number) if number in run)


def _beside(timing: Timing, number: int) -> list[int]:
    own = _run(timing, number)
    group = _ring(timing, number).index(own)
    return [phase for ring in timing.rings if ring[group] != own for phase in ring[group]]


def _before(timing: Timing, number: int) -> list[int]:
    own = _run(timing, number)
    group = _ring(timing, number).index(own)
    return [*(phase for ring in timing.rings for run in ring[:group] for phase in run), *own[: own.index(number)]]
