"""Turns one signal's fluid model into window tables.

A lane group's delay depends on every boundary at which its green starts or ends. It is priced exactly for
each of those alone and for each two in succession, with the rest of the plan as it is; a table holds
what the two cost together beyond their sum. So any number of greens a cycle fits, protected or permitted.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.fluid import Fluid, Indices, Run
from edge_ctrl.optimize.profile.grid import Grid, Mask

STEADY = 0.5  # person-seconds for each second of change, so that ties keep the plan in force


class Pricing:
    def __init__(self, grid: Grid, fluid: Fluid) -> None:
        self.grid, self.fluid = grid, fluid
        self.singles = {variable: STEADY * np.abs(grid.shifts_s[variable]) for variable in grid.variables}
        for boundary, weight in fluid.pedestrian_delay().items():
            if variable := grid.variable_of[boundary]:
                self.singles[variable] += weight * grid.shifts_s[variable]
        # Lane groups that hang on the same variables are tried on the same plans.
        self._chains: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for index in np.flatnonzero(fluid.busy).tolist():
            if chain := tuple(sorted({grid.variable_of[boundary] for boundary in fluid.boundaries(index)} - {0})):
                self._chains[chain].append(index)
        pairs = sorted({*grid.links, *(pair for chain in self._chains for pair in pairwise(chain))})
        self.pairs = {pair: np.where(grid.allowed(*pair), 0.0, np.inf) for pair in pairs}
        self._cells = {pair: np.nonzero(table != np.inf) for pair, table in self.pairs.items()}
        self._firsts: dict[int, int] = {}  # each lane group's first column: the reference plan
        if self._chains:
            self._price()

    def _price(self) -> None:
        grid, shifts_s, cases = self.grid, self.grid.shifts_s, []
        alone = {variable: grid.plans({variable: shifts_s[variable]}) for variable in grid.variables}
        together = {
            (a, b): grid.plans({a: shifts_s[a][i], b: shifts_s[b][j]}) for (a, b), (i, j) in self._cells.items()
        }
        for chain, groups in self._chains.items():
            plans_s = np.concatenate(
                [grid.reference_s[None, :], *map(alone.__getitem__, chain), *map(together.__getitem__, pairwise(chain))]
            )
            cases += [(index, plans_s) for index in groups]
        self._run = self.fluid.run(cases)
        costs, first = self.fluid.delay(self._run) + self.fluid.knock_on(self._run), 0
        for chain, groups in self._chains.items():
            count = 1 + sum(len(alone[v]) for v in chain) + sum(len(together[pair]) for pair in pairwise(chain))
            self._firsts.update({index: first + n * count for n, index in enumerate(groups)})
            self._add(chain, costs[first : first + count * len(groups)].reshape(-1, count).sum(0))
            first += count * len(groups)

    def _add(self, chain: tuple[int, ...], costs: Floats) -> None:
        costs, first, alone = costs - costs[0], 1, {}
        for variable in chain:
            alone[variable] = costs[first : (first := first + len(self.singles[variable]))]
            self.singles[variable] += alone[variable]
        for a, b in pairwise(chain):
            rows, cells = self._cells[a, b]
            self.pairs[a, b][rows, cells] += (
                costs[first : (first := first + len(rows))] - alone[a][rows] - alone[b][cells]
            )

    def change(self, choice: dict[int, int]) -> float:
        """What the tables say that these values cost, over the reference plan."""
        alone = sum(costs[choice[variable]] for variable, costs in self.singles.items())
        return float(alone + sum(costs[choice[a], choice[b]] for (a, b), costs in self.pairs.items()))

    def sending(self, other: int) -> dict[int, Floats]:
        """For each variable, how each of its values changes the people sent to a neighbour in each bin."""
        people = self.fluid.onward[other] * self.fluid.occupancies
        return self._changes(people > 0, lambda run: run.departures * people[run.groups])

    def charging(self, other: int) -> dict[int, Floats]:
        """For each variable, how each of its values changes the price of traffic from a neighbour."""
        return self._changes(
            self.fluid.fed_by[other], lambda run: self.fluid.horizon.relative(self.fluid.prices_s(run))
        )

    def _changes(self, wanted: Mask, measure: Callable[[Run], Floats]) -> dict[int, Floats]:
        own = [(chain, index) for chain, groups in self._chains.items() for index in groups if wanted[index]]
        counts = [1 + sum(len(self.singles[variable]) for variable in chain) for chain, _ in own]
        if not own:
            return {}
        columns: Indices = np.concatenate(
            [self._firsts[index] + np.arange(n) for (_, index), n in zip(own, counts, strict=True)]
        )
        measured, found, first = measure(self._run[columns]), dict[int, Floats](), 0
        for chain, _ in own:
            reference = measured[:, first : (first := first + 1)]
            for variable in chain:
                change = measured[:, first : (first := first + len(self.singles[variable]))] - reference
                found[variable] = found[variable] + change if variable in found else change
        return found
