"""Turns the ends that the model expects into windows for an actuated controller.

A zone shows when a queue has gone better than any forecast does. So the node times only the phases that it must,
chiefly the main street's, and gives the rest room to gap out in. That room shrinks, and after it the expected
greens themselves, as far as the longest wait requires.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from edge_ctrl.planning.profile.roles import Roles
from edge_ctrl.site.actuation import max_out_s
from edge_ctrl.site.timing import Timing, limits, longest_split_s
from firmware_bridge.messages import Windows
from firmware_bridge.rings import MAX_CYCLE_S, barrier_groups, ends_from_splits, splits_from_ends, starts_from_ends

# 1 gives each phase the controller's maximum, 0 what the model expects, and -1 its minimum.
_ROOMS = (1.0, 0.5, 0.0, -0.25, -0.5, -0.75, -1.0)


@dataclass(frozen=True)
class CycleSoFar:
    """By default, a cycle that has not begun."""

    ped_calls: Collection[int] = ()
    elapsed_s: float = 0.0
    ended_s: Mapping[int, int] = field(default_factory=dict)
    green: Collection[int] = ()
    waited_s: Mapping[int, float] = field(default_factory=dict)  # by whoever has called each phase
    next_ped_calls: Collection[int] = ()
    crossed_s: Mapping[int, int] = field(default_factory=dict)  # the soonest ends of greens whose walks began late


class WindowMaker:
    """For one cycle. `held` are phases that are not to gap out before their expected end, such as for a bus."""

    def __init__(
        self,
        timing: Timing,
        roles: Roles,
        held: Collection[int],
        expected_s: Mapping[int, int],
        so_far: CycleSoFar,
        exact: Collection[int] = (),
    ) -> None:
        self._timing = timing
        self._roles = roles
        self._exact = exact
        self._held = roles.timed.union(held)
        self._expected_s = expected_s
        self._expected_splits_s = splits_from_ends(timing.rings, expected_s)
        self._so_far = so_far
        self._shortest_s = _shortest_splits_s(timing, so_far.ped_calls)

    def make(self, max_wait_s: float) -> tuple[dict[int, int], Windows]:
        """The latest ends, and the windows that go with them."""
        for room in _ROOMS:
            latest_s = self._latest_ends_s(room)
            earliest_s = self._earliest_ends_s(latest_s)
            ties_hold = all(earliest_s[phase] == latest_s[phase] for pair in self._open_ties() for phase in pair)
            if ties_hold and max(latest_s.values()) <= MAX_CYCLE_S and self._keeps_waits(latest_s, max_wait_s):
                break
        roles = self._roles
        return latest_s, Windows(earliest_s, tuple(sorted(roles.calls)), tuple(sorted(roles.no_return)))

    def _latest_ends_s(self, room: float) -> dict[int, int]:
        floors_s: dict[int, int] = {}
        ends_s = self._lay_out(room, floors_s)
        for _ in self._roles.tied:
            for pair in self._open_ties():
                floors_s.update(dict.fromkeys(pair, max(ends_s[phase] for phase in pair)))
            ends_s = self._lay_out(room, floors_s)
        return ends_s

    def _open_ties(self) -> list[tuple[int, int]]:
        return [pair for pair in self._roles.tied if self._so_far.ended_s.keys().isdisjoint(pair)]

    def _lay_out(self, room: float, floors_s: Mapping[int, int]) -> dict[int, int]:
        ended_s = self._so_far.ended_s
        ends_s = {}
        barrier_s = 0
        for group in barrier_groups(self._timing.rings):
            lasts = [run[-1] for run in group]
            crossed = all(phase in ended_s for phase in lasts)
            timed_barrier = not self._roles.timed.isdisjoint(lasts)
            for run in group:
                at_s = barrier_s
                for phase in run:
                    if phase not in ended_s:
                        own_room = min(room, 0.0) if timed_barrier and phase in lasts else room
                        at_s = max(at_s + self._split_s(phase, at_s, own_room), floors_s.get(phase, 0))
                    elif crossed or phase not in lasts:
                        at_s = max(at_s, ended_s[phase])
                    ends_s[phase] = at_s
            barrier_s = max(ends_s[phase] for phase in lasts)
            ends_s.update(dict.fromkeys(lasts, barrier_s))
        return ends_s

    def _split_s(self, number: int, start_s: int, room: float) -> int:
        phase = self._timing.signal.phase[number]
        crossing_s = min(self._so_far.crossed_s.get(number, 0) - start_s, longest_split_s(phase))
        shortest_s = max(self._shortest_s[number], crossing_s)
        if number in self._roles.timed or number in self._exact:
            expected_s = most_s = max(shortest_s, self._expected_s[number] - start_s)
        else:
            expected_s = max(shortest_s, self._expected_splits_s[number])
            most_s = max(expected_s, math.ceil(max_out_s(self._timing.signal, phase) + phase.clearance_s))
        span_s = most_s - expected_s if room > 0 else expected_s - shortest_s
        return max(shortest_s, min(expected_s + math.floor(room * span_s), longest_split_s(phase)))

    def _earliest_ends_s(self, latest_s: Mapping[int, int]) -> dict[int, int]:
        ended_s = self._so_far.ended_s
        tied = {phase for pair in self._roles.tied for phase in pair}
        untied = tied.difference(*self._open_ties())
        pinned = self._roles.pinned - untied
        sure_s = {phase: latest_s[phase] for phase in ended_s}  # no phase after these starts sooner
        earliest_s = {}
        for number in sorted(self._held.difference(ended_s), key=latest_s.__getitem__):
            wanted_s = latest_s[number] if number in pinned else min(self._expected_s[number], latest_s[number])
            soonest_s = _soonest_starts_s(self._timing, sure_s)[number]
            earliest_s[number] = min(wanted_s, soonest_s + longest_split_s(self._timing.signal.phase[number]))
            if number in self._roles.calls:
                sure_s[number] = earliest_s[number]
        return earliest_s

    def _keeps_waits(self, latest_s: Mapping[int, int], max_wait_s: float) -> bool:
        """Even if every green runs to its latest end, and a call comes this moment where there is none yet."""
        timing = self._timing
        so_far = self._so_far
        starts_s = starts_from_ends(timing.rings, latest_s)
        shortest_next_s = ends_from_splits(timing.rings, _shortest_splits_s(timing, so_far.next_ped_calls))
        next_starts_s = starts_from_ends(timing.rings, shortest_next_s)
        for number, phase in timing.signal.phase.items():
            called_s = so_far.elapsed_s - so_far.waited_s.get(number, 0.0)
            served_s = starts_s[number]
            if number in so_far.green and number in self._held and number not in so_far.waited_s:
                called_s = max(called_s, min(self._expected_s[number], latest_s[number]) - phase.clearance_s)
            if number in so_far.green or number in so_far.ended_s:
                served_s = max(latest_s.values()) + next_starts_s[number]
            if served_s - called_s > max_wait_s:
                return False
        return True


def _shortest_splits_s(timing: Timing, ped_calls: Collection[int]) -> dict[int, int]:
    return {
        number: limits(phase).shortest_split_s(number in ped_calls) for number, phase in timing.signal.phase.items()
    }


def _soonest_starts_s(timing: Timing, ended_s: Mapping[int, int]) -> dict[int, int]:
    starts_s = {}
    barrier_s = 0
    for group in barrier_groups(timing.rings):
        for run in group:
            at_s = barrier_s
            for phase in run:
                starts_s[phase] = at_s
                at_s = ended_s.get(phase, at_s)
        barrier_s = max([barrier_s, *(ended_s.get(phase, 0) for run in group for phase in run)])
    return starts_s
