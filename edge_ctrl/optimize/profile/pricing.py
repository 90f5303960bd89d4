"""Turns one signal's fluid model into window tables.

A lane group's delay depends on every boundary at which its green starts or ends. The variables of those boundaries,
in order, are its chain. It is priced exactly for each of them alone and for each two in succession, with the rest of
the plan as it is; a table holds what the two cost together beyond their sum. So any number of greens a cycle fits,
protected or permitted.

One run of the fluid model tries all of that. Each lane group has a block of its columns, in this order: the reference
plan, every shift of each variable in the chain, and every allowed pair of shifts of each two in succession.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.fluid import Indices, Run
from edge_ctrl.optimize.profile.grid import FIXED, Grid, Mask
from edge_ctrl.optimize.profile.timed_fluid import TimedFluid

STEADY = 0.5  # person-seconds for each second of change, so that ties keep the plan in force

_Chain = tuple[int, ...]


class Pricing:
    """Costs over the reference plan, in person-seconds.

    `singles` has one for each shift of each variable. `pairs` has one for each two shifts of two variables, and it
    is infinite where the limits forbid them.
    """

    def __init__(self, grid: Grid, fluid: TimedFluid) -> None:
        self.grid = grid
        self.fluid = fluid
        self._chains = self._lane_groups_by_chain()
        self.singles = {variable: STEADY * np.abs(grid.shifts_s[variable]) for variable in grid.variables}
        self.pairs = self._empty_pair_tables()
        self._allowed_cells = {pair: np.nonzero(table != np.inf) for pair, table in self.pairs.items()}
        self._first_column: dict[int, int] = {}  # of each lane group's block
        self._add_pedestrian_costs()
        if self._chains:
            self._add_vehicle_costs()

    def change(self, choice: dict[int, int]) -> float:
        """What the tables say that these values cost, over the reference plan."""
        alone = sum(costs[choice[variable]] for variable, costs in self.singles.items())
        together = sum(costs[choice[a], choice[b]] for (a, b), costs in self.pairs.items())
        return float(alone + together)

    def sending(self, other: int) -> dict[int, Floats]:
        """For each variable, how each of its values changes the people sent to a neighbour in each bin."""
        people_per_veh = self.fluid.onward[other] * self.fluid.occupancies

        def people_sent(run: Run) -> Floats:
            people: Floats = run.departures * people_per_veh[run.groups]
            return people

        return self._changes(people_per_veh > 0, people_sent)

    def charging(self, other: int) -> dict[int, Floats]:
        """For each variable, how each of its values changes the price of traffic from a neighbour."""

        def prices_s(run: Run) -> Floats:
            return self.fluid.discounted(self.fluid.prices_s(run))

        return self._changes(self.fluid.fed_by[other], prices_s)

    def _lane_groups_by_chain(self) -> dict[_Chain, list[int]]:
        """Lane groups that hang on the same variables are tried on the same plans."""
        chains = defaultdict(list)
        for index in np.flatnonzero(self.fluid.busy).tolist():
            variables = {self.grid.variable_of[boundary] for boundary in self.fluid.boundaries(index)}
            chain = tuple(sorted(variables - {FIXED}))
            if chain:
                chains[chain].append(index)
        return chains

    def _empty_pair_tables(self) -> dict[tuple[int, int], Floats]:
        """For each two variables that share a limit, or follow one another in a chain."""
        pairs = set(self.grid.links)
        for chain in self._chains:
            pairs.update(pairwise(chain))
        return {(a, b): np.where(self.grid.allowed(a, b), 0.0, np.inf) for a, b in sorted(pairs)}

    def _add_pedestrian_costs(self) -> None:
        for boundary, people in self.fluid.pedestrian_delay().items():
            variable = self.grid.variable_of[boundary]
            if variable != FIXED:
                self.singles[variable] += people * self.grid.shifts_s[variable]

    def _add_vehicle_costs(self) -> None:
        plans_s = self._plans_by_chain()
        cases = []
        column = 0
        for chain, groups in self._chains.items():
            for index in groups:
                cases.append((index, plans_s[chain]))
                self._first_column[index] = column
                column += len(plans_s[chain])
        self._run = self.fluid.run(cases)
        costs = self.fluid.delay(self._run) + self.fluid.knock_on(self._run)
        for chain, groups in self._chains.items():
            plan_count = len(plans_s[chain])
            first = self._first_column[groups[0]]
            end = first + plan_count * len(groups)
            by_group_and_plan = costs[first:end].reshape(-1, plan_count)
            self._add_chain_costs(chain, by_group_and_plan.sum(0))

    def _plans_by_chain(self) -> dict[_Chain, Floats]:
        """One plan a row, in the order of a block's columns."""
        grid = self.grid
        alone_s = {variable: grid.plans({variable: grid.shifts_s[variable]}) for variable in grid.variables}
        together_s = {}
        for (a, b), (of_a, of_b) in self._allowed_cells.items():
            together_s[a, b] = grid.plans({a: grid.shifts_s[a][of_a], b: grid.shifts_s[b][of_b]})
        plans_s = {}
        for chain in self._chains:
            parts_s = [grid.reference_s[None, :]]
            parts_s += [alone_s[variable] for variable in chain]
            parts_s += [together_s[pair] for pair in pairwise(chain)]
            plans_s[chain] = np.concatenate(parts_s)
        return plans_s

    def _add_chain_costs(self, chain: _Chain, costs: Floats) -> None:
        """Shares out the costs of a chain's plans among the tables."""
        over_reference = costs - costs[0]
        alone = {}
        first = 1
        for variable in chain:
            end = first + len(self.singles[variable])
            alone[variable] = over_reference[first:end]
            self.singles[variable] += alone[variable]
            first = end
        for a, b in pairwise(chain):
            of_a, of_b = self._allowed_cells[a, b]
            end = first + len(of_a)
            together = over_reference[first:end]
            self.pairs[a, b][of_a, of_b] += together - alone[a][of_a] - alone[b][of_b]
            first = end

    def _changes(self, wanted: Mask, measure: Callable[[Run], Floats]) -> dict[int, Floats]:
        """For each variable, how each of its shifts changes a measure, summed over the wanted lane groups."""
        blocks = [(chain, index) for chain, groups in self._chains.items() for index in groups if wanted[index]]
        if not blocks:
            return {}
        columns = np.concatenate([self._columns_without_pairs(chain, index) for chain, index in blocks])
        measured = measure(self._run[columns])
        changes: dict[int, Floats] = {}
        first = 0
        for chain, _ in blocks:
            reference = measured[:, first, None]
            first += 1
            for variable in chain:
                end = first + len(self.singles[variable])
                change = measured[:, first:end] - reference
                if variable in changes:
                    change = changes[variable] + change
                changes[variable] = change
                first = end
        return changes

    def _columns_without_pairs(self, chain: _Chain, index: int) -> Indices:
        """The start of a lane group's block: the reference plan, and each variable alone."""
        count = 1 + sum(len(self.singles[variable]) for variable in chain)
        return self._first_column[index] + np.arange(count)
