"""Builds, solves and reports one problem of the profile model."""

from itertools import permutations

import numpy as np

from edge_ctrl.estimate.curves import pack_rates
from edge_ctrl.optimize import tables
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.fluid import Fluid
from edge_ctrl.optimize.profile.grid import Grid, Layout
from edge_ctrl.optimize.profile.pricing import Pricing
from edge_ctrl.optimize.profile.problem import BusOutcome, ProfileProblem, ProfileSolution, SignalPlan
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import Timing

COUPLINGS = 3  # tables between the two signals; each further one costs more time than it saves delay


class ProfileSolver:
    def __init__(self, corridor: Corridor) -> None:
        self._corridor = corridor
        self._layouts: dict[tuple[int, int], Layout] = {}

    def solve(self, problem: ProfileProblem, time_limit_s: float = 30.0) -> ProfileSolution:
        priced = self.price(problem)
        model, names = self.tables(priced)
        unchanged = [int(np.abs(priced[at].grid.shifts_s[variable]).argmin()) for at, variable in names]
        choice = dict(zip(names, tables.choose(model, unchanged, time_limit_s), strict=True))
        plans = {}
        for at, pricing in priced.items():
            plan_s = pricing.grid.plan({variable: choice[at, variable] for variable in pricing.grid.variables})
            plans[at] = self._report(problem, at, pricing, plan_s)
        return ProfileSolution(plans)

    def price(self, problem: ProfileProblem) -> dict[int, Pricing]:
        priced = {}
        for at, outlook in problem.outlooks.items():
            if (at, problem.pattern) not in self._layouts:
                timing = Timing(self._corridor.signals[at], self._corridor.pattern[problem.pattern])
                self._layouts[at, problem.pattern] = Layout(timing)
            layout = self._layouts[at, problem.pattern]
            grid = Grid(layout, outlook.schedule, self._corridor.profile)
            priced[at] = Pricing(grid, Fluid(self._corridor, at, layout, outlook))
        return priced

    def tables(self, priced: dict[int, Pricing]) -> tuple[tables.Tables, list[tuple[int, int]]]:
        """The whole MILP, and the (signal, variable) that each of its variables stands for."""
        names = [(at, variable) for at, pricing in priced.items() for variable in pricing.grid.variables]
        number = {name: index for index, name in enumerate(names)}
        pairs = {(number[at, a], number[at, b]): costs for at, p in priced.items() for (a, b), costs in p.pairs.items()}
        # Progression: one signal's boundary moves its departures, and the other's moves their price.
        couplings: dict[tuple[int, int], Floats] = {}
        for origin, destination in permutations(priced, 2):
            if priced[origin].fluid.horizon is not priced[destination].fluid.horizon:
                continue
            charges = priced[destination].charging(origin)
            for a, sent in priced[origin].sending(destination).items():
                for b, prices_s in charges.items():
                    key, costs = (number[origin, a], number[destination, b]), sent.T @ prices_s
                    key, costs = (key, costs) if key[0] < key[1] else ((key[1], key[0]), costs.T)
                    couplings[key] = couplings.get(key, 0) + costs
        strongest = sorted(couplings, key=lambda key: -float(np.ptp(couplings[key])))[:COUPLINGS]
        pairs.update({key: couplings[key] for key in strongest})
        return tables.Tables([priced[at].singles[variable] for at, variable in names], pairs), names

    def _report(self, problem: ProfileProblem, at: int, pricing: Pricing, plan_s: Floats) -> SignalPlan:
        fluid, layout, outlook = pricing.fluid, pricing.grid.layout, problem.outlooks[at]
        both_s = np.stack([pricing.grid.reference_s, plan_s])
        both = fluid.run([(index, both_s) for index in range(len(fluid.busy))])
        run, buses = both[1::2], []
        for index, bus in enumerate(outlook.buses):
            before_s, wait_s = (
                fluid.bus_waits_s(index, both[2 * bus.lane_group : 2 * bus.lane_group + 2]).mean(0).tolist()
            )
            times_s = (min(2000, max(0, bus.arrival_s) + wait_s), wait_s, before_s - wait_s)
            buses.append(BusOutcome(*(round(time_s, 1) for time_s in times_s)))
        prices = {
            other: np.clip(fluid.prices_s(run[np.flatnonzero(fed)]).sum(1).round(), 0, 255).astype(np.uint8).tobytes()
            for other, fed in fluid.fed_by.items()
            if fed.any()
        }
        rates_vps = run.departures / fluid.horizon.widths_s[:, None]
        ends_s = [[int(plan_s[layout.spans[cycle, n][1]]) for n in layout.timing.signal.phase] for cycle in (0, 1)]
        return SignalPlan(
            ends_s=tuple(ends_s[0]),
            next_ends_s=tuple(end_s - max(ends_s[0]) for end_s in ends_s[1]),
            person_delay_s=round(float(fluid.delay(run).sum()), 1),
            departures={other: pack_rates((rates_vps @ shares).tolist()) for other, shares in fluid.onward.items()},
            prices=prices,
            buses=tuple(buses),
        )
