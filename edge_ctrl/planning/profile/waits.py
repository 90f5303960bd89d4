"""How long each phase has been kept waiting. What was not seen is taken at its worst."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from edge_ctrl.optimize.profile.problem import WAIT_MARGIN
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Status
from firmware_bridge.rings import starts_from_ends


@dataclass
class WaitState:
    green_s: dict[int, float] = field(default_factory=dict)  # when each phase was last green
    idle_s: dict[int, float] = field(default_factory=dict)  # when each phase last had nobody waiting
    presumed_s: dict[int, float] = field(default_factory=dict)  # for `green_s`, until the phase is seen green


class Waits:
    def __init__(self, max_wait_s: int, state: WaitState, ped_recalls: Collection[int] = ()) -> None:
        self._max_wait_s = max_wait_s
        self._state = state
        self._ped_recalls = ped_recalls

    def at_kerb(self, status: Status) -> set[int]:
        """The crossings of an actuated signal at which someone may be waiting. One on recall never says."""
        return set(self._ped_recalls).difference(status.walk).union(status.ped_calls)

    def forget(self) -> None:
        self._state.green_s = {}
        self._state.idle_s = {}
        self._state.presumed_s = {}

    def observe(self, status: Status) -> None:
        for phase in status.green:
            self._state.green_s[phase] = status.at_ms / 1000
        if status.calls is not None:
            waiting = self.at_kerb(status).union(status.calls).difference(status.walk)
            self.note_idle(status, status.ends_s.keys() - waiting)

    def note_idle(self, status: Status, phases: Iterable[int]) -> None:
        self._state.idle_s.update(dict.fromkeys(phases, status.at_ms / 1000))

    def seen_green(self, number: int) -> bool:
        return number in self._state.green_s

    def red_s(self, status: Status, timing: Timing, number: int) -> float:
        """How long ago a phase was last green."""
        state = self._state
        now_s = status.at_ms / 1000
        if number in state.green_s:
            return now_s - state.green_s[number]
        if number not in state.presumed_s:
            state.presumed_s[number] = self._presumed_green_s(status, timing, number)
        return max(1.0, now_s - state.presumed_s[number])

    def waited_s(self, status: Status, timing: Timing, number: int) -> float:
        """The part of that in which someone may have been there, or longer for those who missed its last walk."""
        since_idle_s = status.at_ms / 1000 - self._state.idle_s.get(number, -math.inf)
        in_red_s = min(self.red_s(status, timing, number), since_idle_s)
        if status.calls is None or number not in self.at_kerb(status):
            return in_red_s
        if number not in self._state.idle_s:
            # A green that brought no walk says nothing of how long they had waited before it.
            return self._max_wait_s if self.seen_green(number) else in_red_s
        if number in status.ped_calls:
            return since_idle_s
        # The controller serves a recall once a cycle, and a cycle of its length must stay possible.
        excused_s = max(0.0, timing.cycle_s - (1 - WAIT_MARGIN) * self._max_wait_s)
        return max(in_red_s, since_idle_s - excused_s)

    def _presumed_green_s(self, status: Status, timing: Timing, number: int) -> float:
        """When a phase that has not been seen green last was, at worst, by the running cycle."""
        now_s = status.at_ms / 1000
        cycle_start_s = status.cycle_start_ms / 1000
        starts_s = cycle_start_s + starts_from_ends(timing.rings, status.ends_s)[number]
        ends_s = cycle_start_s + status.ends_s[number]
        pretimed = status.calls is None  # an actuated controller may have passed it by, where no bridge saw that
        if pretimed and starts_s < ends_s and starts_s < now_s:
            return min(now_s, ends_s - timing.signal.phase[number].clearance_s)
        # It may be at its longest wait by the time that it is due, so nothing may put it off.
        return min(cycle_start_s, starts_s - self._max_wait_s)
