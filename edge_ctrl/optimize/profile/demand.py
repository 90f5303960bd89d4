"""How long an actuated signal's greens must be for their queues, and how likely each is to be called.

Arrivals are taken as even here: these lengths only shape the plans, which the fluid model then prices with the real
forecast. Times count from now. Each is an array with an entry for each plan, unless it is the same for all.
"""

import math

import numpy as np

from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.fluid import START_UP_S, Fluid
from edge_ctrl.optimize.profile.sequence import Sequence, Step

GAP_OUT_S = 1.5  # from when the fluid model's queue has gone to the yellow
_GONE_VEH = 0.2
_LEAST_SPARE = 0.15  # of saturation flow, so that even an overloaded queue is taken to clear
_LEAST_RATIO = 0.05  # of saturation flow, for a turn that gives way
_SPARE_RANGE_S = (5.0, 50.0)  # of main-street green after its queue


class Demand:
    def __init__(self, sequence: Sequence, fluid: Fluid) -> None:
        self._sequence = sequence
        self._fluid = fluid
        self._cycle_s = fluid.outlook.schedule.cycle_s
        self._flows_vps: list[float] = (fluid.arrivals.sum(0) / fluid.horizon.length_s).tolist()
        self._saturations_vps: list[float] = fluid.saturations_vps.tolist()
        self._queues_veh: list[Floats | float] = [dveh / 10 for dveh in fluid.outlook.queues_dveh]
        self._as_of_s: list[Floats | float] = [0.0] * len(self._queues_veh)
        self._pedestrians_pps = fluid.outlook.pedestrians_pps
        self._walked_s: dict[int, Floats] = {}  # by phase, when its last walk ended

    def gone(self, step: Step) -> bool:
        """Whether nobody is left for a running green."""
        return all(self._fluid.outlook.queues_dveh[index] < 10 * _GONE_VEH for index in step.kept_for)

    def cleared_s(self, step: Step, start_s: Floats) -> Floats:
        """When the queues that a green is kept for will have gone."""
        flowing_s = np.maximum(start_s + START_UP_S, 0)
        cleared_s = flowing_s
        for index, permitted in step.serves:
            if index in step.kept_for:
                leaving_vps = self._leaving_vps(index, permitted)
                spare_vps = max(leaving_vps - self._flows_vps[index], _LEAST_SPARE * leaving_vps)
                cleared_s = np.maximum(cleared_s, flowing_s + self._queue_veh(index, flowing_s) / spare_vps)
        return cleared_s

    def chance_of_call(self, step: Step, at_s: Floats) -> Floats:
        callers_veh = sum((self._queue_veh(index, at_s) for index in step.called_by), np.zeros_like(at_s))
        return 1 - np.exp(-np.maximum(callers_veh, 0) - self._pedestrians(step, at_s))

    def likely_least_green_s(self, step: Step, at_s: Floats) -> Floats | float:
        """Its minimum, or as often as someone will have pressed the button by then, its crossing."""
        if not self._pedestrians_pps(step.number):
            return step.min_green_s
        return _least_green_s(step, self._pedestrians(step, at_s))

    def serve(self, step: Step, start_s: Floats, yellow_s: Floats) -> None:
        if self._pedestrians_pps(step.number):
            self._walked_s[step.number] = np.maximum(yellow_s if step.walk_s is None else start_s + step.walk_s, 0)
        flowing_s = yellow_s - np.maximum(start_s + START_UP_S, 0)
        for index, permitted in step.serves:
            left_veh = self._queue_veh(index, yellow_s) - self._leaving_vps(index, permitted) * flowing_s
            self._queues_veh[index] = np.maximum(left_veh, 0)
            self._as_of_s[index] = yellow_s

    def usual_split_s(self, step: Step) -> float:
        """If it is called."""
        green_s = START_UP_S + self._load(step) * self._cycle_s + GAP_OUT_S
        least_s = float(_least_green_s(step, self._pedestrians_pps(step.number) * self._cycle_s))
        return max(least_s, green_s) + step.clearance_s

    def best_spare_s(self) -> float:
        """How long the main street should stay green after its queue, if nothing but mean flows is known.

        Each cycle costs the main street one red. Everybody else's wait grows with the cycle. The sum is least, for
        each second, at the root of their ratio.
        """
        sequence = self._sequence
        mains = [sequence.steps[number] for number in sorted(sequence.main)]
        red_s = max(step.clearance_s for step in mains) + START_UP_S
        for runs in sequence.barrier_groups:
            red_s += max(sum(map(self._mean_split_s, run)) for run in runs)
        main_vps = sum(self._flows_vps[index] for index in sequence.main_groups)
        other_vps = max(sum(self._flows_vps) - main_vps, 1e-4)
        for step in sequence.steps.values():
            if step.number in sequence.main and step.walk_s is None:
                main_vps += self._pedestrians_pps(step.number)
            else:
                other_vps += self._pedestrians_pps(step.number)
        free_share = max(1 - max(map(self._load, mains)), _LEAST_SPARE)
        cycle_s = red_s * math.sqrt(1 + main_vps / free_share / other_vps)
        least_s, most_s = _SPARE_RANGE_S
        return min(max(cycle_s - red_s / free_share, least_s), most_s)

    def _mean_split_s(self, step: Step) -> float:
        """What a phase adds to the main street's red."""
        if step.number in self._sequence.main:
            return 0.0
        callers_ps = self._pedestrians_pps(step.number) + sum(self._flows_vps[index] for index in step.called_by)
        chance = 1 - math.exp(-self._cycle_s * callers_ps) if step.called_by or callers_ps else 1.0
        return chance * self.usual_split_s(step)

    def _pedestrians(self, step: Step, at_s: Floats) -> Floats | float:
        """Those who will have come to its crossing, from now or since its last walk."""
        flow_pps = self._pedestrians_pps(step.number)
        return flow_pps * np.maximum(at_s - self._walked_s.get(step.number, 0.0), 0) if flow_pps else 0.0

    def _load(self, step: Step) -> float:
        """The share of the time for which a phase must be green."""
        kept = [(index, permitted) for index, permitted in step.serves if index in step.kept_for]
        return max(
            (self._flows_vps[index] / self._leaving_vps(index, permitted) for index, permitted in kept), default=0.0
        )

    def _queue_veh(self, index: int, at_s: Floats) -> Floats:
        return self._queues_veh[index] + self._flows_vps[index] * (at_s - self._as_of_s[index])

    def _leaving_vps(self, index: int, permitted: bool) -> float:
        ratio = max(self._fluid.permitted_ratio(index), _LEAST_RATIO) if permitted else 1.0
        return ratio * self._saturations_vps[index]


def _least_green_s(step: Step, pedestrians: Floats | float) -> Floats:
    chance_of_press = 1 - np.exp(-pedestrians)
    least_s: Floats = step.min_green_s + chance_of_press * (step.crossing_green_s - step.min_green_s)
    return least_s
