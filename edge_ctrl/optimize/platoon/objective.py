"""The objective [71] as a list of terms, which the MILP encodes and `price` evaluates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from edge_ctrl.optimize.platoon import cases
from edge_ctrl.optimize.platoon.boundaries import TOLERANCE_S, Boundaries
from edge_ctrl.optimize.platoon.cases import Case, Green
from edge_ctrl.optimize.platoon.linear import Linear
from edge_ctrl.optimize.platoon.problem import Bus, LaneGroup, Problem, SignalSolution, Solution
from edge_ctrl.optimize.platoon.windows import main_green


@dataclass(frozen=True)
class Convex:
    """A delay that is the greatest of some linear pieces, and so needs no binary."""

    signal: int
    pieces: list[Linear]


@dataclass(frozen=True)
class Choice:
    """A platoon or bus, which falls in one of its cases. `onward` prices it again at the other signal."""

    signal: int
    lane_group: int
    bus: int | None
    weight: float
    cases: list[Case]
    onward_weight: float = 0.0
    onward: Callable[[Linear], list[Case]] | None = None


class Objective:
    def __init__(self, problem: Problem, boundaries: Boundaries) -> None:
        self.problem = problem
        self.boundaries = boundaries
        self.convex: list[Convex] = []
        self.choices: list[Choice] = []
        self._greens = [
            [main_green(problem.cycle_s, signal, group, boundaries, spans) for group in signal.lane_groups]
            for signal, spans in zip(problem.signals, boundaries.spans, strict=True)
        ]
        for at, signal in enumerate(problem.signals):
            for index, group in enumerate(signal.lane_groups):
                self._add_queue(at, index, group)
                self._add_platoon(at, index, group)
                for number, bus in enumerate(group.buses):
                    self._add_bus(at, index, number, bus)

    def _auto_weight(self, group: LaneGroup) -> float:
        if self.problem.weighting == "vehicle":
            return 1.0
        return self.problem.auto_occupancy if group.auto_occupancy is None else group.auto_occupancy

    def _add_queue(self, at: int, index: int, group: LaneGroup) -> None:
        main = self._greens[at][index]
        green = main.green
        flow_vps = group.uniform_vph / 3600 * main.share
        terms = [cases.queue_pieces(green, flow_vps)] if green.queue_veh or flow_vps else []
        if flow_vps:
            for red in (green.start - green.offset_s, Linear(green.next_start_s) - green.end):
                low_s, high_s = self.extent(red)
                terms.append(cases.uniform_pieces(red, low_s, high_s, flow_vps, green))
        weight = self._auto_weight(group)
        for pieces in terms:
            self.convex.append(Convex(at, [piece * weight for piece in pieces]))

    def _platoon_cases(self, at: int, index: int, size_veh: float, arrival: Linear, shared: bool) -> list[Case]:
        main = self._greens[at][index]
        head = self.problem.head_weight
        tail = self.problem.tail_weight
        return cases.platoon_cases(main.green, size_veh * main.share, arrival, head, tail, shared=shared)

    def _add_platoon(self, at: int, index: int, group: LaneGroup) -> None:
        if group.platoon is None:
            return
        here = self._platoon_cases(at, index, group.platoon.size_veh, Linear(group.platoon.arrival_s), shared=False)
        choice = Choice(at, index, None, self._auto_weight(group), here)
        if feeds := group.feeds:
            choice = replace(
                choice,
                onward_weight=self._auto_weight(self.problem.signals[1 - at].lane_groups[feeds.lane_group]),
                onward=lambda leaves: self._platoon_cases(
                    1 - at, feeds.lane_group, feeds.size_veh, leaves + feeds.travel_s, shared=True
                ),
            )
        self.choices.append(choice)

    def _add_bus(self, at: int, index: int, number: int, bus: Bus) -> None:
        weight = 1.0 if self.problem.weighting == "vehicle" else bus.occupancy * (1 + bus.delta)
        main = self._greens[at][index]
        arrival = Linear(bus.arrival_s)
        here = cases.bus_cases(main.green, arrival)
        if main.served_elsewhere(bus.arrival_s):
            here = [Case("T3", (), Linear(0.0), arrival)]
        choice = Choice(at, index, number, weight, here)
        if continues := bus.continues:
            there: Green = self._greens[1 - at][continues.lane_group].green
            choice = replace(
                choice,
                onward_weight=weight,
                onward=lambda leaves: cases.bus_cases(there, leaves + continues.travel_s),
            )
        self.choices.append(choice)

    def extent(self, expression: Linear) -> tuple[float, float]:
        """Bounds on an expression, from the bounds of each boundary in it."""
        low = high = expression.constant
        for boundary, value in expression.terms.items():
            ends = (value * self.boundaries.low(boundary), value * self.boundaries.high(boundary))
            low += min(ends)
            high += max(ends)
        return low, high

    def price(self, plan_s: Sequence[int]) -> Solution:
        """Evaluate a plan exactly, so that no figure we report carries the solver's tolerances."""
        delays_s = [0.0, 0.0]
        leaves_s: dict[tuple[int, int, int | None], float | None] = {}
        for term in self.convex:
            delays_s[term.signal] += max(piece.at(plan_s) for piece in term.pieces)
        for choice in self.choices:
            outcomes = [_outcome(choice, case, plan_s) for case in _holding(choice.cases, plan_s)]
            here_s, onward_s, leave_s = min(outcomes, key=lambda outcome: outcome[0] + outcome[1])
            delays_s[choice.signal] += here_s
            delays_s[1 - choice.signal] += onward_s
            leaves_s[choice.signal, choice.lane_group, choice.bus] = leave_s
        signals = []
        for at, (signal, spans) in enumerate(zip(self.problem.signals, self.boundaries.spans, strict=True)):
            greens_s = tuple(
                round(plan_s[span.end] - plan_s[span.start] - phase.clearance_s, 6)
                for phase, span in zip(signal.phases, spans, strict=True)
            )
            platoons = []
            buses = []
            for index, group in enumerate(signal.lane_groups):
                platoons.append(leaves_s.get((at, index, None)))
                buses.append(tuple(leaves_s[at, index, number] for number in range(len(group.buses))))
            ends_s = tuple(plan_s[span.end] for span in spans)
            signals.append(SignalSolution(ends_s, greens_s, delays_s[at], tuple(platoons), tuple(buses)))
        return Solution(tuple(signals))


def _holding(candidates: list[Case], plan_s: Sequence[int]) -> list[Case]:
    return [case for case in candidates if all(excess.at(plan_s) <= TOLERANCE_S for excess in case.when)]


def _outcome(choice: Choice, case: Case, plan_s: Sequence[int]) -> tuple[float, float, float | None]:
    here_s = choice.weight * case.delay.at(plan_s)
    if case.leaves is None:
        return here_s, 0.0, None
    leave_s = case.leaves.at(plan_s)
    there = _holding(choice.onward(Linear(leave_s)), plan_s) if choice.onward else []
    there_s = min((other.delay.at(plan_s) for other in there), default=0.0)
    return here_s, choice.onward_weight * there_s, leave_s
