"""What a choice of yields costs besides the queues, in person-seconds."""

import numpy as np

from edge_ctrl.estimate.outlook import Actuation
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.fluid import Fluid
from edge_ctrl.optimize.profile.problem import WAIT_MARGIN
from edge_ctrl.optimize.profile.rollout import Rollout
from edge_ctrl.optimize.profile.sequence import Sequence
from edge_ctrl.site.actuation import DILEMMA_ZONE_S
from edge_ctrl.site.corridor import Profile

STEADY = 0.2  # for each second by which the yield moves, so that ties keep the plan in force
OVERDUE = 100.0  # for each second of a wait beyond the limit
CAUGHT = 6.0  # for each driver in the dilemma zone
PEDESTRIAN_BALANCE = 2.5  # drivers are also charged for stops and long queues, and would otherwise outweigh them
HASTE = 1.0  # for each vehicle that a resting walk keeps; later plans will do better than the rollout's even turns
_SLOT_SHARES = (1.0, 0.7)  # of the weight, for the first yield and the second


class YieldCosts:
    def __init__(self, settings: Profile, sequence: Sequence, fluid: Fluid, now: Actuation, rollout: Rollout) -> None:
        self._settings = settings
        self._sequence = sequence
        self._fluid = fluid
        self._schedule = fluid.outlook.schedule
        self._now = now
        self._rollout = rollout
        self._yields_s = rollout.yields_s[0]

    def total(self) -> Floats:
        costs = self._waits()
        for number in self._fluid.outlook.pedestrians_pph or ():
            costs += PEDESTRIAN_BALANCE * self._fluid.outlook.pedestrians_pps(number) * self._missed_walks_s(number)
        if self._now.resting_walk:
            costs += HASTE * sum(self._fluid.outlook.queues_dveh) / 10 * self._yields_s
        if self._now.yield_s is not None:
            costs += STEADY * np.abs(self._yields_s - self._now.yield_s)
        if self._sequence.fast_groups:
            costs += CAUGHT * self._caught_veh()
        if self._now.slot_weight:
            costs += self._now.slot_weight * self._off_slots_s()
        return costs

    def _waits(self) -> Floats:
        """Those of pedestrians who are there now, and any that would be too long."""
        schedule = self._schedule
        longest_s = (1 - WAIT_MARGIN) * self._settings.max_wait_s
        costs = np.zeros_like(self._yields_s)
        for number, waited_s in zip(self._sequence.steps, schedule.waited_s, strict=True):
            walker = number in schedule.waiting
            being_served = number in self._now.green_for_s and not waited_s  # its walk may be long over
            if not walker and (number in schedule.idle or being_served):
                continue
            start_s = self._rollout.cycles[0 if number in schedule.to_come else 1][number].start_s
            costs += OVERDUE * np.maximum(start_s - (longest_s - waited_s), 0)
            if walker:
                costs += PEDESTRIAN_BALANCE * self._fluid.waiting_pedestrians(number, waited_s) * start_s
        return costs

    def _missed_walks_s(self, number: int) -> Floats:
        """The wait of those who are still to come to a crossing, if one came each second."""
        horizon = self._fluid.horizon
        total_s = np.zeros_like(self._yields_s)
        last_walk_s = np.zeros_like(self._yields_s)
        for start_s, end_s in self._rollout.walks_s(number):
            total_s += horizon.gathering_s(last_walk_s, start_s)
            last_walk_s = np.maximum(end_s, 0)
        return total_s + horizon.gathering_s(last_walk_s, np.full_like(total_s, horizon.length_s))

    def _caught_veh(self) -> Floats:
        """Drivers on a fast main street who would be in the dilemma zone as the yellow starts."""
        edges_s = self._fluid.horizon.edges_s
        so_far_veh = np.append(0, self._fluid.arrivals[:, self._sequence.fast_groups].sum(1).cumsum())
        near_s, far_s = DILEMMA_ZONE_S
        nearer_veh = np.interp(self._yields_s + near_s, edges_s, so_far_veh)
        caught_veh: Floats = np.interp(self._yields_s + far_s, edges_s, so_far_veh) - nearer_veh
        return caught_veh

    def _off_slots_s(self) -> Floats:
        cycle_s = self._sequence.timing.cycle_s
        total_s = np.zeros_like(self._yields_s)
        for yields_s, share in zip(self._rollout.yields_s, _SLOT_SHARES, strict=False):
            late_s = (yields_s - self._schedule.slot_s) % cycle_s
            total_s += share * np.minimum(late_s, cycle_s - late_s)
        return total_s
