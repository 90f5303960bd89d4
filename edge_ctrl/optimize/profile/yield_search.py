"""The search for an actuated signal: when the main street yields, when it does so again, and whether to hurry it back.

Each choice is played forward (`rollout.py`) and priced by the fluid model. The choices lie in rows, each with every
first yield: a row for each second yield, and then one for each other treatment of the turns and side streets. They
make two tables, which share the first yield.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge_ctrl.estimate.outlook import Actuation, Outlook
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile import rolled_fluid
from edge_ctrl.optimize.profile.fluid import Fluid, Indices
from edge_ctrl.optimize.profile.rollout import Choices, Rollout
from edge_ctrl.optimize.profile.search import Choice, Outcome
from edge_ctrl.optimize.profile.sequence import Sequence
from edge_ctrl.optimize.profile.yield_costs import YieldCosts
from edge_ctrl.site.corridor import Corridor

# The variables.
TREATMENT = 0
FIRST = 1
SECOND = 2

NEAR_YIELDS_S = (0, 1, 2, 4, 6, 9, 12, 16, 20, 25, 31, 38, 46, 56)  # while the main street is green
FAR_YIELDS_S = (0, 5, 10, 16, 23, 31, 41, 53)  # while it is not
HURRIED_YIELD_S = -30  # with these; as soon as a hurried side street allows
SECOND_STEPS = (0.0, -0.6, 0.6, 1.4)  # the first stands for all of them, in the treatments' table
BUS_HOLD_S = 14.0  # a green that would have gapped out waits no longer for a bus
_HURRIED_SHARE = 0.3  # of the green that each phase needs beyond its minimum
_KEPT_YIELDS = 7  # the cheapest go to the MILP
_LONGEST_S = 1020  # that a plan can hold
_ROUND_UP_FROM = 0.7  # a little early is better than late, where the model means now


@dataclass(frozen=True)
class Treatment:
    """Of the turns and side streets. `rollout.Choices` explains the fields."""

    cut: tuple[int, ...] = ()  # running greens
    running_share: float = 0.0
    coming_share: float = 1.0
    bus_hold_s: float = BUS_HOLD_S


GAP_OUT = Treatment()


class YieldSearch:
    def __init__(self, corridor: Corridor, at: int, sequence: Sequence, outlook: Outlook, now: Actuation) -> None:
        self.fluid = Fluid(corridor, at, outlook)
        self._sequence = sequence
        self._now = now
        self._treatments = self._possible_treatments()
        self._firsts_s = self._possible_yields_s()
        choices = self._choices()
        self._count = len(choices.first_s)
        self._rollout = Rollout(sequence, self.fluid, now, choices, corridor.profile.bus_margin_s)
        self._run = rolled_fluid.run(self.fluid, sequence, self._rollout.cycles)
        self._delays_s = self._by_choice(self.fluid.delay(self._run))
        others = YieldCosts(corridor.profile, sequence, self.fluid, now, self._rollout)
        self._make_tables(self._delays_s + self._by_choice(self.fluid.knock_on(self._run)) + others.total())
        self.take(self.unchanged())

    @property
    def tables(self) -> "YieldSearch":
        return self

    def unchanged(self) -> Choice:
        return {TREATMENT: 0, FIRST: self._in_force, SECOND: 0}

    def take(self, choice: Choice) -> bool:
        self._treatment = self._treatments[choice[TREATMENT]]
        row = choice[SECOND] if self._treatment is GAP_OUT else len(SECOND_STEPS) + choice[TREATMENT] - 1
        self._chosen = row * len(self._firsts_s) + int(self._kept[choice[FIRST]])
        return False

    def outcome(self) -> Outcome:
        running, following = (
            {n: float(cycle[n].end_s[self._chosen]) for n in self._sequence.steps} for cycle in self._rollout.cycles[:2]
        )
        start_s = self.fluid.outlook.schedule.start_s
        next_start_s = max(running.values())
        return Outcome(
            ends_s=tuple(_whole_s(end_s - start_s) for end_s in running.values()),
            next_ends_s=tuple(_whole_s(end_s - next_start_s) for end_s in following.values()),
            delay_s=float(self._delays_s[self._chosen]),
            run=self._run[self._chosen :: self._count],
            replaced=self._run[int(self._best[self._in_force]) :: self._count],
            forced=self._treatment.cut,
        )

    def sending(self, other: int) -> dict[int, Floats]:
        people_per_veh = self.fluid.onward[other] * self.fluid.occupancies
        groups = np.flatnonzero(people_per_veh)
        if not len(groups):
            return {}
        columns = self._best_columns(groups)
        return self._changes(self._run.departures[:, columns] * people_per_veh[self._run.groups[columns]])

    def charging(self, other: int) -> dict[int, Floats]:
        groups = np.flatnonzero(self.fluid.fed_by[other])
        if not len(groups):
            return {}
        return self._changes(self.fluid.discounted(self.fluid.prices_s(self._run[self._best_columns(groups)])))

    def _possible_treatments(self) -> list[Treatment]:
        buses = self.fluid.outlook.buses
        running = tuple(sorted(self._now.green_for_s.keys() & self._sequence.steps.keys() - self._sequence.main))
        treatments = [GAP_OUT]
        # A signal that keeps to the clock has no use for an early return, unless a bus has.
        if running and (buses or not self._now.slot_weight):
            treatments += [Treatment(running), Treatment(running, running_share=0.5)]
            if len(running) > 1:
                treatments += [Treatment((number,)) for number in running if number not in self._sequence.at_barriers]
        if any(bus.lane_group not in self._sequence.main_groups for bus in buses):
            treatments.append(Treatment(bus_hold_s=0.0))
        if buses:
            treatments.append(Treatment(running, coming_share=_HURRIED_SHARE, bus_hold_s=0.0))
        return treatments

    def _possible_yields_s(self) -> tuple[int, ...]:
        if not self._sequence.main.isdisjoint(self._now.green_for_s):
            return NEAR_YIELDS_S
        return (*FAR_YIELDS_S, HURRIED_YIELD_S) if len(self._treatments) > 1 else FAR_YIELDS_S

    def _choices(self) -> Choices:
        rows = [(second, GAP_OUT) for second in SECOND_STEPS]
        rows += [(SECOND_STEPS[0], treatment) for treatment in self._treatments[1:]]
        width = len(self._firsts_s)
        running_shares = {}
        for number in self._now.green_for_s:
            running_shares[number] = np.repeat(
                [one.running_share if number in one.cut else 1.0 for _, one in rows], width
            )
        return Choices(
            first_s=np.array(self._firsts_s * len(rows), np.float64),
            second=np.repeat([second for second, _ in rows], width),
            running_shares=running_shares,
            coming_share=np.repeat([one.coming_share for _, one in rows], width),
            bus_hold_s=np.repeat([one.bus_hold_s for _, one in rows], width),
        )

    def _by_choice(self, by_column: Floats) -> Floats:
        total: Floats = by_column.reshape(-1, self._count).sum(0)
        return total

    def _make_tables(self, costs: Floats) -> None:
        rows = costs.reshape(-1, len(self._firsts_s))
        by_second = rows[: len(SECOND_STEPS)] - costs.min()
        by_treatment = np.concatenate([rows[:1], rows[len(SECOND_STEPS) :]]) - rows[0]
        cheapest_first = np.argsort(by_second.min(0) + by_treatment.min(0), kind="stable")
        self._kept = np.sort(cheapest_first[:_KEPT_YIELDS])
        self.singles = {
            TREATMENT: np.zeros(len(by_treatment)),
            FIRST: np.zeros(len(self._kept)),
            SECOND: np.zeros(len(by_second)),
        }
        self.pairs = {(TREATMENT, FIRST): by_treatment[:, self._kept], (FIRST, SECOND): by_second[:, self._kept].T}
        self._best = by_second.argmin(0)[self._kept] * len(self._firsts_s) + self._kept  # with its best second yield
        yields_s = self._rollout.yields_s[0][self._best]
        self._in_force = int(np.abs(yields_s - (self._now.yield_s or 0)).argmin())

    def _best_columns(self, groups: Indices) -> Indices:
        columns: Indices = groups[:, None] * self._count + self._best
        return columns.ravel()

    def _changes(self, by_column: Floats) -> dict[int, Floats]:
        """Summed over the lane groups, and against the plan in force."""
        by_yield = by_column.reshape(len(by_column), -1, len(self._kept)).sum(1)
        return {FIRST: by_yield - by_yield[:, self._in_force, None]}


def _whole_s(time_s: float) -> int:
    return min(max(math.floor(time_s + 1 - _ROUND_UP_FROM), 0), _LONGEST_S)
