"""The phase boundaries of the running cycle and the next: their limits, and the values that each may take.

Boundary 0 is the start of the running cycle, and all times count from it. The plan in force, moved
inside the limits if need be, is the reference. A variable is a shift from it, shared by boundaries that
cannot move apart. Far from the reference the shifts are coarse, since the next replan refines them.
"""

import copy
import math
from functools import reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray

from edge_ctrl.estimate.outlook import Schedule
from edge_ctrl.optimize.failure import SolveError
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.problem import LEAD_S
from edge_ctrl.site.corridor import Profile
from edge_ctrl.site.timing import Timing, limits, longest_split_s
from firmware_bridge.rings import MAX_CYCLE_S, barrier_groups

NEAR_SHIFTS_S = (-28, -18, -11, -6, -2, 0, 2, 6, 11, 18, 28)
FAR_SHIFTS_S = (-10, -3, 0, 3, 10)  # more than a cycle ahead
Mask = NDArray[np.bool_]


class Layout:
    """Which boundary starts and ends each phase. It depends on the timing alone."""

    def __init__(self, timing: Timing) -> None:
        self.timing, self.count = timing, 1
        self.spans: dict[tuple[int, int], tuple[int, int]] = {}  # by (cycle, phase)
        self.cycle_ends = []
        barrier = 0
        for cycle in (0, 1):
            for group in barrier_groups(timing.rings):
                after = self.count + sum(len(run) - 1 for run in group)
                for run in group:
                    inner = list(range(self.count, self.count + len(run) - 1))
                    self.count += len(inner)
                    for phase, span in zip(run, zip([barrier, *inner], [*inner, after], strict=True), strict=True):
                        self.spans[cycle, phase] = span
                barrier, self.count = after, after + 1
            self.cycle_ends.append(barrier)
        self.shortest_s = {
            (p.number, call): limits(p).shortest_split_s(call) for p in timing.signal.phases for call in (False, True)
        }


class Grid:
    def __init__(self, layout: Layout, schedule: Schedule, settings: Profile) -> None:
        self.layout, self._schedule, self._settings = layout, schedule, settings
        numbers = list(layout.timing.signal.phase)
        self._wanted_s = np.zeros(layout.count)
        for cycle, (first_s, ends_s) in enumerate(((0, schedule.ends_s), (max(schedule.ends_s), schedule.next_ends_s))):
            self._wanted_s[[layout.spans[cycle, number][1] for number in numbers]] = first_s + np.array(ends_s)
        self._settle_skips()
        self._add_wishes()
        tied = (self._gaps + self._gaps.T == 0).argmax(0)
        self.variables = sorted(set(tied.tolist()) - {0})  # each named by its first boundary
        self.variable_of: list[int] = tied.tolist()
        self.links = {(a, b) for x, y in self._linked for a, b in [sorted((int(tied[x]), int(tied[y])))] if 0 < a < b}
        self._centre(self._reference())

    def around(self, plan_s: Floats) -> "Grid":
        """The same limits, with another reference."""
        moved = copy.copy(self)
        moved._centre(plan_s)
        return moved

    def _centre(self, reference_s: Floats) -> None:
        self.reference_s = reference_s
        self._slack = self._gaps - (reference_s[:, None] - reference_s[None, :])
        self.shifts_s = self._shifts()

    def allowed(self, a: int, b: int) -> Mask:
        apart = self.shifts_s[a][:, None] - self.shifts_s[b][None, :]
        mask: Mask = (apart <= self._slack[a, b]) & (-apart <= self._slack[b, a])
        return mask

    def plans(self, moves: dict[int, Floats]) -> Floats:
        """One plan a row, with these variables shifted and the others pushed only as far as they must go."""
        low = reduce(np.maximum, [shifts[:, None] - self._slack[variable] for variable, shifts in moves.items()])
        high = reduce(np.minimum, [shifts[:, None] + self._slack[:, variable] for variable, shifts in moves.items()])
        plans: Floats = self.reference_s + np.minimum(np.maximum(low, 0), high)
        return plans

    def plan(self, choice: dict[int, int]) -> Floats:
        plan_s: Floats = self.reference_s + [self.shifts_s[v][choice[v]] if v else 0 for v in self.variable_of]
        return plan_s

    def _limit(self, a: int, b: int, most: float) -> None:
        gaps = self._gaps
        self._linked.add((a, b))
        if most + gaps[b, a] < 0:
            raise SolveError("the running cycle cannot be finished within its limits")
        if most < gaps[a, b]:
            np.minimum(gaps, gaps[:, a, None] + most + gaps[b], out=gaps)

    def _wish(self, a: int, b: int, most: float) -> bool:
        """A limit that gives way to those before it. True if it did not have to."""
        self._limit(a, b, held := max(most, -self._gaps[b, a]))
        return bool(held == most)

    def _settle_skips(self) -> None:
        """As many idle phases as the limits allow. Left to the MILP, this choice makes it branch for a second."""
        idle, skipped = self._schedule.idle, tuple[int, ...]()
        if idle and self._can_skip(idle):
            return
        for number in idle:
            skipped += (number,) * self._can_skip((*skipped, number))
        self._set_limits(skipped)

    def _can_skip(self, skipped: tuple[int, ...]) -> bool:
        try:
            return self._set_limits(skipped)
        except SolveError:
            return False

    def _set_limits(self, skipped: tuple[int, ...]) -> bool:
        """Those that safety needs. False if a maximum green, or the guard against yellow traps, gave way."""
        # gaps[a, b] is the most by which boundary a can exceed boundary b.
        self._gaps = np.full((self.layout.count, self.layout.count), np.inf)
        np.fill_diagonal(self._gaps, 0)
        self._linked: set[tuple[int, int]] = set()
        layout, schedule = self.layout, self._schedule
        phases, soonest_s = layout.timing.signal.phase, LEAD_S - schedule.start_s
        frozen = {n for n in phases if self._wanted_s[layout.spans[0, n][1]] - phases[n].clearance_s <= soonest_s}
        if schedule.settled is not None:
            frozen = set(schedule.settled).intersection(phases)
        for number in frozen:
            start, end = layout.spans[0, number]
            # A phase that is skipped for good also fixes the end of the one before it.
            for boundary in (end, start) if self._wanted_s[start] == self._wanted_s[end] else (end,):
                self._limit(boundary, 0, self._wanted_s[boundary])
                self._limit(0, boundary, -self._wanted_s[boundary])
        for (cycle, number), (start, end) in layout.spans.items():
            if cycle == 0 and number in frozen:
                continue
            called = number in (schedule.waiting if cycle else schedule.called)
            shortest_s = layout.shortest_s[number, called]
            if number in skipped and cycle == self._next_turn(number) and not called:
                self._limit(end, start, shortest_s := 0)
                if cycle:  # it has no green to end
                    self._limit(start, end, 0)
                    continue
            self._limit(start, end, -shortest_s)
            if self._gaps[0, end] > -(earliest_s := math.ceil(soonest_s + phases[number].clearance_s)):
                self._limit(0, end, -earliest_s)
        held = [
            self._wish(layout.spans[cycle, first][1], layout.spans[cycle, second][1], 0)
            for cycle, (first, second) in product((0, 1), layout.timing.no_later)
        ]
        for (_, number), (start, end) in layout.spans.items():
            if phases[number].max_green_s is not None:
                held.append(self._wish(end, start, longest_split_s(phases[number])))
        return all(held)

    def _next_turn(self, number: int) -> int:
        """The cycle in which a phase can next turn green: 0 for the running one, or 1."""
        schedule = self._schedule
        if schedule.settled is not None:
            return 0 if number in schedule.to_come else 1
        return 0 if self._wanted_s[self.layout.spans[0, number][0]] + schedule.start_s > 0 else 1

    def _add_wishes(self) -> None:
        layout, schedule, settings = self.layout, self._schedule, self._settings
        signal, (running_end, next_end) = layout.timing.signal, layout.cycle_ends
        self._wish(running_end, 0, MAX_CYCLE_S)
        self._wish(next_end, running_end, MAX_CYCLE_S)
        for number, waited_s in zip(signal.phase, schedule.waited_s, strict=True):
            if waited_s and number not in schedule.idle:
                start = layout.spans[self._next_turn(number), number][0]
                self._wish(start, 0, math.floor(settings.max_wait_s - waited_s - schedule.start_s))
        self._keep_background_shares()
        slot_s = round(schedule.slot_s - schedule.start_s)
        for end, at_s, slack_s in (
            (running_end, slot_s, settings.slack_s),
            (next_end, slot_s + schedule.cycle_s, 0),
        ):
            self._wish(end, 0, at_s + slack_s)
            self._wish(0, end, slack_s - at_s)

    def _keep_background_shares(self) -> None:
        """Nothing would show the queue that a shorter green left behind a failed loop."""
        timing = self.layout.timing
        for (_, number), (start, end) in self.layout.spans.items():
            if number in self._schedule.unwatched:
                share_s = timing.splits_s[number] * self._schedule.cycle_s // timing.cycle_s
                self._wish(start, end, -share_s)

    def _reference(self) -> Floats:
        gaps, reference_s = self._gaps, np.zeros(self.layout.count)
        low_s, high_s = -gaps[0], gaps[:, 0].copy()
        for boundary in range(1, self.layout.count):
            at_s = min(max(self._wanted_s[boundary], low_s[boundary]), high_s[boundary])
            reference_s[boundary] = at_s
            low_s, high_s = np.maximum(low_s, at_s - gaps[boundary]), np.minimum(high_s, at_s + gaps[:, boundary])
        return reference_s

    def _shifts(self) -> dict[int, Floats]:
        now_s, replan_s = -self._schedule.start_s, self._settings.replan_s
        # A green that could end before the next replan gets every second until then, and the boundaries
        # after it must be able to follow.
        soon: set[float] = set()
        for (cycle, number), (_, end) in self.layout.spans.items():
            last_chance_s = now_s + LEAD_S + replan_s + self.layout.timing.signal.phase[number].clearance_s
            if self.variable_of[end] and cycle == 0:
                soon.update((np.arange(-self._gaps[0, end], last_chance_s + 1) - self.reference_s[end]).tolist())
        shifts_s = {}
        for variable in self.variables:
            far = self.reference_s[variable] - now_s > self._schedule.cycle_s
            low_s, high_s = -float(self._slack[0, variable]), float(self._slack[variable, 0])
            wanted_s = FAR_SHIFTS_S if far else (*NEAR_SHIFTS_S, *soon)
            shifts_s[variable] = np.array(sorted({min(max(one_s, low_s), high_s) for one_s in wanted_s}), np.float64)
        return shifts_s
