"""The search for a plan with exact ends. Its tables are exact only near their reference, so each choice is run too."""

import numpy as np

from edge_ctrl.estimate.outlook import Outlook
from edge_ctrl.optimize.profile.grid import Grid
from edge_ctrl.optimize.profile.layout import NEXT_CYCLE, RUNNING_CYCLE, Layout
from edge_ctrl.optimize.profile.pricing import Pricing
from edge_ctrl.optimize.profile.search import Choice, Outcome
from edge_ctrl.optimize.profile.timed_fluid import TimedFluid
from edge_ctrl.site.corridor import Corridor

MISLED_S = 40.0  # person-seconds by which a plan may cost more than its tables said


class TimedSearch:
    def __init__(self, corridor: Corridor, at: int, layout: Layout, outlook: Outlook) -> None:
        self._layout = layout
        self.fluid = TimedFluid(corridor, at, layout, outlook)
        self.tables = Pricing(Grid(layout, outlook.schedule, corridor.profile), self.fluid)
        self._tried_s = [self.tables.grid.reference_s]  # the first is the plan in force
        self._reference = 0  # among those
        self._misled = False

    def unchanged(self) -> Choice:
        grid = self.tables.grid
        return {variable: int(np.abs(grid.shifts_s[variable]).argmin()) for variable in grid.variables}

    def take(self, choice: Choice) -> bool:
        plan_s = self.tables.grid.plan(choice)
        self._tried_s.append(plan_s)
        self._try_all()
        change = self._costs[-1] - self._costs[self._reference]
        self._misled = bool(change - self.tables.change(choice) > MISLED_S)
        if not self._misled or len(self._tried_s) > 2:
            return False
        self.tables = Pricing(self.tables.grid.around(plan_s), self.fluid)
        self._reference = 1
        return True

    def outcome(self) -> Outcome:
        """The last plan, if it was priced well enough to trust; or else the cheapest."""
        count = len(self._tried_s)
        pick = int(self._costs.argmin()) if self._misled else count - 1
        ends_s = self._ends_s(pick, RUNNING_CYCLE)
        next_ends_s = tuple(end_s - max(ends_s) for end_s in self._ends_s(pick, NEXT_CYCLE))
        return Outcome(ends_s, next_ends_s, float(self._delays_s[pick]), self._run[pick::count], self._run[::count])

    def _try_all(self) -> None:
        fluid = self.fluid
        plans_s = np.stack(self._tried_s)
        self._run = fluid.run([(index, plans_s) for index in range(len(fluid.busy))])
        self._delays_s = fluid.delay(self._run).reshape(-1, len(plans_s)).sum(0)
        self._costs = self._delays_s + fluid.knock_on(self._run).reshape(-1, len(plans_s)).sum(0)

    def _ends_s(self, pick: int, cycle: int) -> tuple[int, ...]:
        spans = [self._layout.spans[cycle, number] for number in self._layout.timing.signal.phase]
        return tuple(int(self._tried_s[pick][end]) for _, end in spans)
