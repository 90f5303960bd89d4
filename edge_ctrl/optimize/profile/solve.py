"""Builds, solves and reports one problem of the profile model."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from edge_ctrl.estimate.curves import pack_rates
from edge_ctrl.estimate.outlook import Outlook
from edge_ctrl.optimize import tables
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.fluid import Fluid, Run
from edge_ctrl.optimize.profile.grid import Grid, Layout
from edge_ctrl.optimize.profile.pricing import Pricing
from edge_ctrl.optimize.profile.problem import BusOutcome, ProfileProblem, ProfileSolution, SignalPlan
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import Timing

MISLED_S = 40.0  # person-seconds by which a plan may cost more than its tables said
COUPLINGS = 3  # tables between the two signals; only the strongest, to keep the relaxation small


@dataclass(frozen=True)
class Trial:
    """Whole plans, run exactly. The first is the plan in force."""

    run: Run
    delays_s: Floats
    costs: Floats  # with the neighbours' prices


class ProfileSolver:
    def __init__(self, corridor: Corridor) -> None:
        self._corridor = corridor
        self._layouts: dict[tuple[int, int], Layout] = {}

    def solve(self, problem: ProfileProblem, time_limit_s: float = 30.0) -> ProfileSolution:
        """The tables are exact only near their reference, so after a long move they are made once more."""
        priced = self.price(problem)
        tried = {at: [pricing.grid.reference_s] for at, pricing in priced.items()}
        trials, misled = self._improve(priced, tried, time_limit_s)
        if misled:
            priced = {
                at: Pricing(p.grid.around(tried[at][-1]), p.fluid) if at in misled else p for at, p in priced.items()
            }
            trials, misled = self._improve(priced, tried, time_limit_s)
            # Each signal keeps the cheapest of its plans, unless the last was priced well enough to trust.
            picks = {at: int(trials[at].costs.argmin()) if at in misled else -1 for at in priced}
        else:
            picks = dict.fromkeys(priced, -1)
        reports = {
            at: _report(problem.outlooks[at], priced[at], tried[at][pick], trials[at], pick % len(tried[at]))
            for at, pick in picks.items()
        }
        return ProfileSolution(reports)

    def _improve(
        self, priced: dict[int, Pricing], tried: dict[int, list[Floats]], time_limit_s: float
    ) -> tuple[dict[int, Trial], set[int]]:
        """Adds the MILP's plans to `tried`. Returns their exact trials, and the signals whose tables misled."""
        model, names = self.tables(priced)
        unchanged = [int(np.abs(priced[at].grid.shifts_s[variable]).argmin()) for at, variable in names]
        chosen = dict(zip(names, tables.choose(model, unchanged, time_limit_s), strict=True))
        trials, misled = {}, set()
        for at, pricing in priced.items():
            choice = {variable: chosen[at, variable] for variable in pricing.grid.variables}
            base = next(n for n, plan_s in enumerate(tried[at]) if plan_s is pricing.grid.reference_s)
            tried[at].append(pricing.grid.plan(choice))
            trials[at] = trial = _trial(pricing.fluid, np.stack(tried[at]))
            if trial.costs[-1] - trial.costs[base] - pricing.change(choice) > MISLED_S:
                misled.add(at)
        return trials, misled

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


def _trial(fluid: Fluid, plans_s: Floats) -> Trial:
    run = fluid.run([(index, plans_s) for index in range(len(fluid.busy))])
    delays_s, knock_on_s = (part.reshape(-1, len(plans_s)).sum(0) for part in (fluid.delay(run), fluid.knock_on(run)))
    return Trial(run, delays_s, delays_s + knock_on_s)


def _report(outlook: Outlook, pricing: Pricing, plan_s: Floats, trial: Trial, pick: int) -> SignalPlan:
    fluid, layout, count = pricing.fluid, pricing.grid.layout, len(trial.costs)
    run, buses = trial.run[pick::count], []
    for index, bus in enumerate(outlook.buses):
        waits_s = (
            fluid.bus_waits_s(index, trial.run[count * bus.lane_group : count * (bus.lane_group + 1)]).mean(0).tolist()
        )
        times_s = (min(2000, max(0, bus.arrival_s) + waits_s[pick]), waits_s[pick], waits_s[0] - waits_s[pick])
        buses.append(BusOutcome(*(round(time_s, 1) for time_s in times_s)))
    prices = {other: fluid.price_curve(run[np.flatnonzero(fed)]) for other, fed in fluid.fed_by.items() if fed.any()}
    rates_vps = run.departures / fluid.horizon.widths_s[:, None]
    ends_s = [[int(plan_s[layout.spans[cycle, n][1]]) for n in layout.timing.signal.phase] for cycle in (0, 1)]
    return SignalPlan(
        ends_s=tuple(ends_s[0]),
        next_ends_s=tuple(end_s - max(ends_s[0]) for end_s in ends_s[1]),
        person_delay_s=round(float(trial.delays_s[pick]), 1),
        departures={other: pack_rates((rates_vps @ shares).tolist()) for other, shares in fluid.onward.items()},
        prices=prices,
        buses=tuple(buses),
    )
