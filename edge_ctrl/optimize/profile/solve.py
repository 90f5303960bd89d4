"""Builds, solves and reports one problem of the profile model."""

from itertools import permutations

import numpy as np

from edge_ctrl.estimate.curves import pack_rates
from edge_ctrl.estimate.outlook import Outlook
from edge_ctrl.optimize import tables
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.fluid import Fluid
from edge_ctrl.optimize.profile.layout import Layout
from edge_ctrl.optimize.profile.problem import BusOutcome, ProfileProblem, ProfileSolution, SignalPlan
from edge_ctrl.optimize.profile.search import Outcome, Search
from edge_ctrl.optimize.profile.sequence import Sequence
from edge_ctrl.optimize.profile.timed_search import TimedSearch
from edge_ctrl.optimize.profile.yield_search import YieldSearch
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import Timing

COUPLINGS = 3  # tables between the two signals; only the strongest, to keep the relaxation small
_LATEST_S = 2000  # that a message can hold

Name = tuple[int, int]  # a signal, and one of its variables


class ProfileSolver:
    def __init__(self, corridor: Corridor) -> None:
        self._corridor = corridor
        self._shapes: dict[tuple[int, int, int | None], tuple[Layout, Sequence]] = {}

    def solve(self, problem: ProfileProblem, time_limit_s: float = 30.0) -> ProfileSolution:
        searches = self.price(problem)
        misled = self._choose(searches, time_limit_s)
        if misled:
            self._choose(searches, time_limit_s)
        return ProfileSolution({at: _report(search.fluid, search.outcome()) for at, search in searches.items()})

    def price(self, problem: ProfileProblem) -> dict[int, Search]:
        return {at: self._search(at, problem.pattern, outlook) for at, outlook in problem.outlooks.items()}

    def tables(self, searches: dict[int, Search]) -> tuple[tables.Tables, list[Name]]:
        """The whole MILP, and what each of its variables stands for."""
        singles = {}
        pairs = {}
        for at, search in searches.items():
            for variable, costs in search.tables.singles.items():
                singles[at, variable] = costs
            for (a, b), costs in search.tables.pairs.items():
                pairs[(at, a), (at, b)] = costs
        pairs.update(_couplings(searches))
        names = list(singles)
        numbered = {(names.index(a), names.index(b)): costs for (a, b), costs in pairs.items()}
        return tables.Tables(list(singles.values()), numbered), names

    def _search(self, at: int, pattern: int, outlook: Outlook) -> Search:
        now = outlook.schedule.actuation
        resting_walk = now.resting_walk if now else None
        key = (at, pattern, resting_walk)
        if key not in self._shapes:
            timing = Timing(self._corridor.signals[at], self._corridor.pattern[pattern])
            self._shapes[key] = (Layout(timing), Sequence(timing, resting_walk))
        layout, sequence = self._shapes[key]
        if now:
            return YieldSearch(self._corridor, at, sequence, outlook, now)
        return TimedSearch(self._corridor, at, layout, outlook)

    def _choose(self, searches: dict[int, Search], time_limit_s: float) -> bool:
        """Gives each search the MILP's choice. True if any of them has new tables."""
        model, names = self.tables(searches)
        unchanged = {at: search.unchanged() for at, search in searches.items()}
        fallback = [unchanged[at][variable] for at, variable in names]
        chosen = dict(zip(names, tables.choose(model, fallback, time_limit_s), strict=True))
        misled = False
        for at, search in searches.items():
            if search.take({variable: chosen[at, variable] for variable in unchanged[at]}):
                misled = True
        return misled


def _couplings(searches: dict[int, Search]) -> dict[tuple[Name, Name], Floats]:
    """Progression: one signal's choice moves its departures, and the other's moves their price."""
    couplings: dict[tuple[Name, Name], Floats] = {}
    for origin, destination in permutations(searches, 2):
        if searches[origin].fluid.horizon.length_s != searches[destination].fluid.horizon.length_s:
            continue
        charges_s = searches[destination].tables.charging(origin)
        for a, people in searches[origin].tables.sending(destination).items():
            for b, prices_s in charges_s.items():
                key = ((origin, a), (destination, b))
                costs = people.T @ prices_s
                if origin > destination:
                    key = (key[1], key[0])
                    costs = costs.T
                couplings[key] = couplings.get(key, 0) + costs
    strongest = sorted(couplings, key=lambda key: -float(np.ptp(couplings[key])))[:COUPLINGS]
    return {key: couplings[key] for key in strongest}


def _report(fluid: Fluid, outcome: Outcome) -> SignalPlan:
    run = outcome.run
    rates_vps = run.departures / fluid.horizon.widths_s[:, None]
    prices = {other: fluid.price_curve(run[np.flatnonzero(fed)]) for other, fed in fluid.fed_by.items() if fed.any()}
    return SignalPlan(
        ends_s=outcome.ends_s,
        next_ends_s=outcome.next_ends_s,
        person_delay_s=round(outcome.delay_s, 1),
        departures={other: pack_rates((rates_vps @ shares).tolist()) for other, shares in fluid.onward.items()},
        prices=prices,
        buses=tuple(_bus_outcome(fluid, number, outcome) for number in range(len(fluid.outlook.buses))),
        forced=outcome.forced,
    )


def _bus_outcome(fluid: Fluid, number: int, outcome: Outcome) -> BusOutcome:
    bus = fluid.outlook.buses[number]
    column = slice(bus.lane_group, bus.lane_group + 1)
    wait_s = float(fluid.bus_waits_s(number, outcome.run[column]).mean())
    replaced_s = float(fluid.bus_waits_s(number, outcome.replaced[column]).mean())
    leaves_s = min(_LATEST_S, max(0, bus.arrival_s) + wait_s)
    return BusOutcome(round(leaves_s, 1), round(wait_s, 1), round(replaced_s - wait_s, 1))
