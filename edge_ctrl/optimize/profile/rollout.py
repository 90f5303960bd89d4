"""Plays an actuated controller forward under many choices at once.

Only the main street's yields are chosen. Every other green is expected to last until its queue has gone, and to be
skipped as often as nobody calls it. So a later yield also lengthens the red that follows. Times count from now, and
each is an array with an entry for each choice.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge_ctrl.estimate.outlook import Actuation
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.demand import GAP_OUT_S, Demand
from edge_ctrl.optimize.profile.fluid import Fluid
from edge_ctrl.optimize.profile.problem import OVERRUN
from edge_ctrl.optimize.profile.sequence import Sequence, Step

_REACH = 0.8  # of the horizon; what comes later counts for almost nothing
_MOST_CYCLES = 7
_MISSED_SLOT = 0.2  # of a cycle; a yield that can come no nearer to its slot than this waits for the next
_LEAST_SECOND_STEP_S = 14.0


@dataclass(frozen=True)
class Choices:
    first_s: Floats  # the next yield, from the soonest that the first choice allows
    second: Floats  # the one after, in steps from its usual time
    running_shares: dict[int, Floats]  # of the green that each turn or side street which is green now still needs
    coming_share: Floats  # the same for those that follow, until the main street is green again
    bus_hold_s: Floats  # the longest that a green which would have gapped out waits for a bus


@dataclass
class Service:
    """One phase's turn."""

    start_s: Floats
    yellow_s: Floats | None  # if it is called; None if its green is over
    end_s: Floats  # on average, with its clearance


@dataclass(frozen=True)
class _Main:
    """One ring's main phase."""

    step: Step
    start_s: Floats
    following: list[Step]  # before the barrier
    lag_s: float  # from its yellow to when the rings meet


class Rollout:
    def __init__(self, sequence: Sequence, fluid: Fluid, now: Actuation, choices: Choices, bus_margin_s: float) -> None:
        self._sequence = sequence
        self._now = now
        self._choices = choices
        self._schedule = fluid.outlook.schedule
        self._demand = Demand(sequence, fluid)
        self._spare_s = self._demand.best_spare_s()
        self._zero_s = np.zeros(len(choices.first_s))
        self._buses = [(bus.lane_group, bus.arrival_s + bus.spread_s + bus_margin_s) for bus in fluid.outlook.buses]
        self._last_yellows_s: dict[int, Floats] = {}  # by phase
        self._main_has_returned = False
        self.yields_s: list[Floats] = []
        self.cycles: list[dict[int, Service]] = []  # the running one first
        self._play(_REACH * fluid.horizon.length_s)

    def walks_s(self, number: int) -> Iterator[tuple[Floats, Floats]]:
        """When each of a phase's walks starts and ends, if someone is there for it."""
        step = self._sequence.steps[number]
        for cycle in self.cycles:
            service = cycle[number]
            if service.yellow_s is not None:
                yield service.start_s, service.yellow_s if step.walk_s is None else service.start_s + step.walk_s

    def _play(self, until_s: float) -> None:
        at_s = self._zero_s
        for _ in range(_MOST_CYCLES):
            self.cycles.append({})
            for runs in self._sequence.barrier_groups:
                at_s = self._barrier_group(runs, at_s)
            if len(self.yields_s) >= 2 and at_s.min() >= until_s:
                return

    def _barrier_group(self, runs: list[list[Step]], start_s: Floats) -> Floats:
        """Returns when the rings cross the barrier."""
        ends_s = []
        mains = []
        for run in runs:
            at_s = start_s
            for place, step in enumerate(run):
                if step.number in self._sequence.main and not self._over(step):
                    following = run[place + 1 :]
                    lag_s = step.clearance_s + sum(map(self._demand.usual_split_s, following if len(runs) > 1 else ()))
                    mains.append(_Main(step, self._start_s(step, at_s), following, lag_s))
                    break
                at_s = self._other_phase(step, at_s)
            else:
                ends_s.append(at_s)
        if mains:
            ends_s += self._main_phases(mains)
        barrier_s: Floats = functools.reduce(np.maximum, ends_s)
        for run in runs if len(runs) > 1 else ():
            self._wait_at_barrier(run[-1], barrier_s)
        return barrier_s

    def _wait_at_barrier(self, step: Step, barrier_s: Floats) -> None:
        service = self.cycles[-1][step.number]
        service.end_s = barrier_s
        if service.yellow_s is not None:
            service.yellow_s = np.maximum(service.yellow_s, barrier_s - step.clearance_s)

    def _main_phases(self, mains: list[_Main]) -> list[Floats]:
        """Each yields in time for the rings to meet. Returns when each ring reaches the barrier."""
        soonest_s = functools.reduce(np.maximum, [self._soonest_s(one.step, one.start_s) + one.lag_s for one in mains])
        latest_s = functools.reduce(np.minimum, [one.start_s + (one.step.longest_green_s + one.lag_s) for one in mains])
        lag_s = max(one.lag_s for one in mains)
        wanted_s = (
            self._later_meeting_s(mains, soonest_s, lag_s) if self.yields_s else self._first_meeting_s(soonest_s, lag_s)
        )
        meeting_s = np.maximum(np.minimum(wanted_s, latest_s), soonest_s)
        self.yields_s.append(meeting_s - lag_s)
        if not all(self._running(one.step) for one in mains):
            self._main_has_returned = True
        ends_s = []
        for main in mains:
            yellow_s = meeting_s - main.lag_s
            at_s = yellow_s + main.step.clearance_s
            self._serve(main.step, main.start_s, yellow_s, at_s)
            for step in main.following:
                at_s = self._other_phase(step, at_s)
            ends_s.append(at_s)
        return ends_s

    def _first_meeting_s(self, soonest_s: Floats, lag_s: float) -> Floats:
        """Where there is a slot to keep to, the nearest of the choices is moved onto it."""
        from_s = float(soonest_s[0])
        after_s = self._choices.first_s
        to_slot_s = (self._schedule.slot_s + lag_s - from_s) % self._sequence.timing.cycle_s
        if self._now.slot_weight and to_slot_s:
            off_s = np.where(after_s > 0, np.abs(after_s - to_slot_s), np.inf)
            after_s = np.where(off_s == off_s.min(), to_slot_s, after_s)
        return from_s + after_s

    def _later_meeting_s(self, mains: list[_Main], soonest_s: Floats, lag_s: float) -> Floats:
        if self._now.slot_weight:
            cycle_s = self._sequence.timing.cycle_s
            slot_s = self._schedule.slot_s + lag_s
            usual_s: Floats = slot_s + cycle_s * np.ceil((soonest_s - slot_s) / cycle_s - _MISSED_SLOT)
        else:
            cleared_s = [self._demand.cleared_s(one.step, one.start_s) + one.lag_s for one in mains]
            usual_s = functools.reduce(np.maximum, cleared_s) + self._spare_s
        if len(self.yields_s) > 1:
            return usual_s
        return usual_s + self._choices.second * max(self._spare_s, _LEAST_SECOND_STEP_S)

    def _other_phase(self, step: Step, at_s: Floats) -> Floats:
        """Returns when the next phase starts."""
        if self._over(step):
            end_s = np.maximum(at_s, self._now.cleared_in_s[step.number])
            self.cycles[-1][step.number] = Service(at_s, None, end_s)
            return end_s
        start_s = self._start_s(step, at_s)
        yellow_s = self._gap_out_s(step, start_s)
        chance = None if self._sure(step) else self._demand.chance_of_call(step, start_s)
        for due_s in (due_s for index, due_s in self._buses if index in step.kept_for):
            awaited = due_s <= yellow_s + self._choices.bus_hold_s
            if step.number in self._last_yellows_s:
                awaited &= due_s > self._last_yellows_s[step.number]
            yellow_s = np.where(awaited, np.maximum(yellow_s, due_s), yellow_s)
            chance = None if chance is None else np.where(awaited, 1.0, chance)
        end_s = yellow_s + step.clearance_s
        if chance is not None:
            end_s = start_s + chance * (end_s - start_s)
        self._serve(step, start_s, yellow_s, end_s)
        return end_s

    def _gap_out_s(self, step: Step, start_s: Floats) -> Floats:
        soonest_s = self._soonest_s(step, start_s)
        running = self._running(step)
        if running and self._demand.gone(step):
            return soonest_s
        latest_s = start_s + min(step.longest_green_s, OVERRUN * step.max_out_s)
        needed_s = np.maximum(np.minimum(self._demand.cleared_s(step, start_s) + GAP_OUT_S, latest_s) - soonest_s, 0)
        if not self._main_has_returned:
            needed_s *= self._choices.running_shares[step.number] if running else self._choices.coming_share
        return soonest_s + needed_s

    def _serve(self, step: Step, start_s: Floats, yellow_s: Floats, end_s: Floats) -> None:
        self.cycles[-1][step.number] = Service(start_s, yellow_s, end_s)
        self._last_yellows_s[step.number] = yellow_s
        self._demand.serve(step, start_s, yellow_s)

    def _over(self, step: Step) -> bool:
        return len(self.cycles) == 1 and step.number in self._now.cleared_in_s

    def _running(self, step: Step) -> bool:
        return len(self.cycles) == 1 and step.number in self._now.green_for_s

    def _next_turn(self, step: Step) -> bool:
        """Whether this is the green that a call made by now would bring."""
        return len(self.cycles) == (1 if step.number in self._schedule.to_come else 2)

    def _sure(self, step: Step) -> bool:
        """Whether it will be served, whoever comes."""
        called = (
            self._next_turn(step)
            and step.number not in self._schedule.idle
            and step.number not in self._now.green_for_s
        )
        return called or self._running(step) or step.number in self._now.recalled

    def _start_s(self, step: Step, at_s: Floats) -> Floats:
        return self._zero_s - self._now.green_for_s[step.number] if self._running(step) else at_s

    def _soonest_s(self, step: Step, start_s: Floats) -> Floats:
        """For its yellow."""
        schedule = self._schedule
        walks_now = len(self.cycles) == 1 and step.number in schedule.called
        walks_next = self._next_turn(step) and step.number in schedule.waiting
        least_s: Floats | float = step.min_green_s
        if walks_now or walks_next:
            least_s = step.crossing_green_s
        elif not self._running(step):
            least_s = self._demand.likely_least_green_s(step, start_s)
        if step.number in schedule.unwatched:
            # Nothing would show the queue that a shorter green left behind a failed loop.
            least_s = np.maximum(least_s, step.background_green_s * schedule.cycle_s / self._sequence.timing.cycle_s)
        return np.maximum(start_s + least_s, 0) if self._running(step) else start_s + least_s
