"""How far apart the phase boundaries of the running cycle and the next may be.

Times count from the start of the running cycle, which is boundary 0. Every limit has one form: boundary a is at most
so many seconds after boundary b. So a minimum split says that a phase's start is at most minus that long after its end.

A limit that is required must hold, or there is no plan. One that is wished for gives way to all those before it,
as little as it can. In order:

1. required: ends that are too near to change, minimum splits with their pedestrian times, and skips;
2. wished for: no yellow trap, and maximum greens. A phase is skipped only if these hold;
3. wished for: the longest cycle, the longest wait, the shares of phases with failed loops, and the slot.
"""

import math

import numpy as np

from edge_ctrl.estimate.outlook import Schedule
from edge_ctrl.optimize.failure import SolveError
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.layout import NEXT_CYCLE, RUNNING_CYCLE, Layout
from edge_ctrl.optimize.profile.problem import LEAD_S
from edge_ctrl.site.corridor import Profile
from edge_ctrl.site.timing import longest_split_s
from firmware_bridge.rings import MAX_CYCLE_S


class BoundaryLimits:
    most_s: Floats  # [a, b] is the most by which boundary a can be after boundary b, under all the limits together
    linked: set[tuple[int, int]]  # the (a, b) that have a limit of their own

    def __init__(self, layout: Layout, schedule: Schedule, settings: Profile) -> None:
        self._layout = layout
        self._schedule = schedule
        self._settings = settings
        self._phases = layout.timing.signal.phase
        self._soonest_change_s = LEAD_S - schedule.start_s
        self._in_force_s = self._plan_in_force_s()
        self._frozen, self._to_come = self._progress()

        self._set_safety_limits_with_most_skips()
        self._wish_longest_cycles()
        self._wish_longest_waits()
        self._wish_background_shares()
        self._wish_slots()

    def nearest_plan_s(self) -> Floats:
        """The plan in force, with each boundary in turn moved inside the limits if need be."""
        plan_s = np.zeros(self._layout.count)
        earliest_s = -self.most_s[0]
        latest_s = self.most_s[:, 0]
        for boundary in range(1, self._layout.count):
            at_s = min(max(self._in_force_s[boundary], earliest_s[boundary]), latest_s[boundary])
            plan_s[boundary] = at_s
            earliest_s = np.maximum(earliest_s, at_s - self.most_s[boundary])
            latest_s = np.minimum(latest_s, at_s + self.most_s[:, boundary])
        return plan_s

    def _plan_in_force_s(self) -> Floats:
        schedule = self._schedule
        running_ends = [self._layout.spans[RUNNING_CYCLE, number][1] for number in self._phases]
        next_ends = [self._layout.spans[NEXT_CYCLE, number][1] for number in self._phases]
        plan_s = np.zeros(self._layout.count)
        plan_s[running_ends] = schedule.ends_s
        plan_s[next_ends] = max(schedule.ends_s) + np.array(schedule.next_ends_s)
        return plan_s

    def _progress(self) -> tuple[set[int], set[int]]:
        """In the running cycle: the phases whose ends can no longer change, and those that have yet to start."""
        schedule = self._schedule
        frozen = set()
        to_come = set()
        for number, phase in self._phases.items():
            start, end = self._layout.spans[RUNNING_CYCLE, number]
            force_off_s = self._in_force_s[end] - phase.clearance_s
            if force_off_s <= self._soonest_change_s:
                frozen.add(number)
            starts_in_s = self._in_force_s[start] + schedule.start_s
            if starts_in_s > 0:
                to_come.add(number)
        return frozen, to_come

    def _next_turn(self, number: int) -> int:
        """The cycle in which a phase can next turn green."""
        return RUNNING_CYCLE if number in self._to_come else NEXT_CYCLE

    def _require(self, a: int, b: int, most_s: float) -> None:
        """Boundary a is at most this long after boundary b."""
        self.linked.add((a, b))
        if most_s + self.most_s[b, a] < 0:
            raise SolveError("the running cycle cannot be finished within its limits")
        if most_s < self.most_s[a, b]:
            # Any x is then after any y by at most: x after a, plus a after b, plus b after y.
            by_way_of_this_s = self.most_s[:, a, None] + most_s + self.most_s[b]
            np.minimum(self.most_s, by_way_of_this_s, out=self.most_s)

    def _wish(self, a: int, b: int, most_s: float) -> bool:
        """The same, but it gives way to the limits before it. True if it did not have to."""
        possible_s = max(most_s, -self.most_s[b, a])
        self._require(a, b, possible_s)
        return bool(possible_s == most_s)

    def _set_safety_limits_with_most_skips(self) -> None:
        """Skips as many idle phases as the limits allow. Left to the MILP, this choice makes it branch for a second."""
        idle = self._schedule.idle
        if idle and self._try_skipping(idle):
            return
        skipped: tuple[int, ...] = ()
        for number in idle:
            with_this_one = (*skipped, number)
            if self._try_skipping(with_this_one):
                skipped = with_this_one
        self._set_safety_limits(skipped)

    def _try_skipping(self, skipped: tuple[int, ...]) -> bool:
        try:
            return self._set_safety_limits(skipped)
        except SolveError:
            return False

    def _set_safety_limits(self, skipped: tuple[int, ...]) -> bool:
        """Starts afresh. False if a maximum green, or the guard against yellow traps, gave way."""
        self.most_s = np.full((self._layout.count, self._layout.count), np.inf)
        np.fill_diagonal(self.most_s, 0)
        self.linked = set()
        self._require_frozen_ends()
        self._require_splits(skipped)
        no_yellow_trap = self._wish_no_yellow_trap()
        within_maximums = self._wish_maximum_greens()
        return no_yellow_trap and within_maximums

    def _require_frozen_ends(self) -> None:
        for number in self._frozen:
            start, end = self._layout.spans[RUNNING_CYCLE, number]
            self._require_unchanged(end)
            # A phase that is skipped for good also fixes the end of the one before it.
            if self._in_force_s[start] == self._in_force_s[end]:
                self._require_unchanged(start)

    def _require_unchanged(self, boundary: int) -> None:
        at_s = self._in_force_s[boundary]
        self._require(boundary, 0, at_s)
        self._require(0, boundary, -at_s)

    def _require_splits(self, skipped: tuple[int, ...]) -> None:
        """Each phase that can still change gets no time if it is skipped, and otherwise at least its minimum."""
        schedule = self._schedule
        for (cycle, number), (start, end) in self._layout.spans.items():
            if cycle == RUNNING_CYCLE and number in self._frozen:
                continue
            called = number in (schedule.called if cycle == RUNNING_CYCLE else schedule.waiting)
            # A skip is for one turn only, and never passes over a pedestrian.
            if number in skipped and cycle == self._next_turn(number) and not called:
                self._require(end, start, 0)
                self._require(start, end, 0)
                if cycle == NEXT_CYCLE:  # it has no green to end
                    continue
            else:
                self._require(start, end, -self._layout.shortest_s[number, called])
            self._require_time_to_clear(number, end)

    def _require_time_to_clear(self, number: int, end: int) -> None:
        """A force-off cannot come before the plan can change anything."""
        earliest_s = math.ceil(self._soonest_change_s + self._phases[number].clearance_s)
        earliest_so_far_s = -self.most_s[0, end]
        if earliest_so_far_s < earliest_s:
            self._require(0, end, -earliest_s)

    def _wish_no_yellow_trap(self) -> bool:
        all_held = True
        for cycle in (RUNNING_CYCLE, NEXT_CYCLE):
            for first, second in self._layout.timing.no_later:
                _, first_end = self._layout.spans[cycle, first]
                _, second_end = self._layout.spans[cycle, second]
                if not self._wish(first_end, second_end, 0):
                    all_held = False
        return all_held

    def _wish_maximum_greens(self) -> bool:
        all_held = True
        for (_, number), (start, end) in self._layout.spans.items():
            phase = self._phases[number]
            if phase.max_green_s is None:
                continue
            if not self._wish(end, start, longest_split_s(phase)):
                all_held = False
        return all_held

    def _wish_longest_cycles(self) -> None:
        running_end, next_end = self._layout.cycle_ends
        self._wish(running_end, 0, MAX_CYCLE_S)
        self._wish(next_end, running_end, MAX_CYCLE_S)

    def _wish_longest_waits(self) -> None:
        schedule = self._schedule
        for number, waited_s in zip(self._phases, schedule.waited_s, strict=True):
            if waited_s and number not in schedule.idle:
                start, _ = self._layout.spans[self._next_turn(number), number]
                latest_s = math.floor(self._settings.max_wait_s - waited_s - schedule.start_s)
                self._wish(start, 0, latest_s)

    def _wish_background_shares(self) -> None:
        """Nothing would show the queue that a shorter green left behind a failed loop."""
        timing = self._layout.timing
        for (_, number), (start, end) in self._layout.spans.items():
            if number in self._schedule.unwatched:
                share_s = timing.splits_s[number] * self._schedule.cycle_s // timing.cycle_s
                self._wish(start, end, -share_s)

    def _wish_slots(self) -> None:
        """The running cycle ends near its slot, and the next on its own."""
        schedule = self._schedule
        running_end, next_end = self._layout.cycle_ends
        slot_s = round(schedule.slot_s - schedule.start_s)
        self._wish_near(running_end, slot_s, self._settings.slack_s)
        self._wish_near(next_end, slot_s + schedule.cycle_s, 0)

    def _wish_near(self, boundary: int, at_s: float, slack_s: float) -> None:
        self._wish(boundary, 0, at_s + slack_s)
        self._wish(0, boundary, slack_s - at_s)
