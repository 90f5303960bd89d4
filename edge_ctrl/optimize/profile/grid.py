"""The values that each phase boundary may take.

Times count from the start of the running cycle. The plan in force, moved inside the limits if need be, is the
reference. A variable is a shift from it, shared by boundaries that cannot move apart, and named by the first of them.
Boundaries that cannot move at all belong to `FIXED`, which is no variable.
"""

import copy
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from edge_ctrl.estimate.outlook import Schedule
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.boundary_limits import BoundaryLimits
from edge_ctrl.optimize.profile.layout import RUNNING_CYCLE, Layout
from edge_ctrl.optimize.profile.problem import LEAD_S
from edge_ctrl.site.corridor import Profile

FIXED = 0  # the start of the running cycle, and every boundary that is tied to it
# Far from the reference the shifts are coarse, since the next replan refines them.
NEAR_SHIFTS_S = (-28, -18, -11, -6, -2, 0, 2, 6, 11, 18, 28)
FAR_SHIFTS_S = (-10, -3, 0, 3, 10)  # more than a cycle ahead, where many replans are still to come
Mask = NDArray[np.bool_]


class Grid:
    def __init__(self, layout: Layout, schedule: Schedule, settings: Profile) -> None:
        self.layout = layout
        self._schedule = schedule
        self._settings = settings
        limits = BoundaryLimits(layout, schedule, settings)
        self._most_s = limits.most_s
        tied = limits.most_s + limits.most_s.T == 0  # the most that a can be after b is also the least
        self.variable_of: list[int] = tied.argmax(0).tolist()  # by boundary
        self.variables = sorted(set(self.variable_of) - {FIXED})
        self.links = self._links(limits.linked)
        self._centre(limits.nearest_plan_s())

    def around(self, plan_s: Floats) -> "Grid":
        """The same limits, with another reference."""
        moved = copy.copy(self)
        moved._centre(plan_s)
        return moved

    def allowed(self, a: int, b: int) -> Mask:
        """Whether each shift of variable a (a row) can go with each shift of variable b (a column)."""
        apart_s = self.shifts_s[a][:, None] - self.shifts_s[b][None, :]
        mask: Mask = (apart_s <= self._room_s[a, b]) & (-apart_s <= self._room_s[b, a])
        return mask

    def plans(self, moves: dict[int, Floats]) -> Floats:
        """One plan a row, with these variables shifted and the others pushed only as far as they must go."""
        lower_bounds_s = []
        upper_bounds_s = []
        for variable, shifts_s in moves.items():
            column_s = shifts_s[:, None]
            lower_bounds_s.append(column_s - self._room_s[variable])
            upper_bounds_s.append(column_s + self._room_s[:, variable])
        least_s = reduce(np.maximum, lower_bounds_s)
        most_s = reduce(np.minimum, upper_bounds_s)
        nearest_zero_s = np.minimum(np.maximum(least_s, 0), most_s)
        plans_s: Floats = self.reference_s + nearest_zero_s
        return plans_s

    def plan(self, choice: dict[int, int]) -> Floats:
        """The time of each boundary, given the number of each variable's shift."""
        shift_s = {variable: self.shifts_s[variable][choice[variable]] for variable in self.variables}
        shift_s[FIXED] = 0
        plan_s: Floats = self.reference_s + [shift_s[variable] for variable in self.variable_of]
        return plan_s

    def _links(self, linked_boundaries: set[tuple[int, int]]) -> set[tuple[int, int]]:
        """The pairs of variables that have a limit between them, the lower first."""
        links = set()
        for one, other in linked_boundaries:
            a, b = sorted((self.variable_of[one], self.variable_of[other]))
            if a != FIXED and a != b:
                links.add((a, b))
        return links

    def _centre(self, reference_s: Floats) -> None:
        self.reference_s = reference_s
        apart_s = reference_s[:, None] - reference_s[None, :]
        self._room_s = self._most_s - apart_s  # [a, b] is the most by which a's shift can exceed b's
        near_shifts_s = (*NEAR_SHIFTS_S, *self._fine_shifts_s())
        self.shifts_s = {variable: self._shifts_s(variable, near_shifts_s) for variable in self.variables}

    def _fine_shifts_s(self) -> set[float]:
        """A green that could end before the next replan gets every second until then.

        All near variables get these shifts, since the boundaries after that green must be able to follow it.
        """
        now_s = -self._schedule.start_s
        next_change_s = now_s + LEAD_S + self._settings.replan_s
        shifts_s: set[float] = set()
        for number, phase in self.layout.timing.signal.phase.items():
            _, end = self.layout.spans[RUNNING_CYCLE, number]
            if self.variable_of[end] == FIXED:
                continue
            earliest_s = -self._most_s[0, end]
            last_chance_s = next_change_s + phase.clearance_s
            ends_s = np.arange(earliest_s, last_chance_s + 1)
            shifts_s.update((ends_s - self.reference_s[end]).tolist())
        return shifts_s

    def _shifts_s(self, variable: int, near_shifts_s: tuple[float, ...]) -> Floats:
        """In rising order. Those beyond the variable's limits are moved onto them."""
        now_s = -self._schedule.start_s
        far = self.reference_s[variable] - now_s > self._schedule.cycle_s
        wanted_s = FAR_SHIFTS_S if far else near_shifts_s
        least_s = -float(self._room_s[0, variable])
        most_s = float(self._room_s[variable, 0])
        possible_s = {min(max(shift_s, least_s), most_s) for shift_s in wanted_s}
        return np.array(sorted(possible_s), np.float64)
