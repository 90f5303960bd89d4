"""What a choice of yields costs besides the queues, in person-seconds."""

import numpy as np

from edge_ctrl.estimate.outlook import Actuation
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.fluid import Fluid
from edge_ctrl.optimize.profile.rollout import Rollout
from edge_ctrl.optimize.profile.sequence import Sequence
from edge_ctrl.site.actuation import DILEMMA_ZONE_S
from edge_ctrl.site.corridor import Profile

STEADY = 0.2  # for each second by which the yield moves, so that ties keep the plan in force
OVERDUE = 100.0  # for each second of a wait beyond the limit
WAIT_MARGIN = 0.1  # of `max_wait_s`, since greens may outlast what is expected of them
CAUGHT = 6.0  # for each driver in the dilemma zone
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
        if self._now.yield_s is not None:
            costs += STEADY * np.abs(self._yields_s - self._now.yield_s)
        if self._sequence.fast_groups:
            costs += CAUGHT * self._caught_veh()
        if self._now.slot_weight:
            costs += self._now.slot_weight * self._off_slots_s()
        return costs

    def _waits(self) -> Floats:
        """Those of pedestrians, and any that would be too long."""
        schedule = self._schedule
        longest_s = (1 - WAIT_MARGIN) * self._settings.max_wait_s
        costs = np.zeros_like(self._yields_s)
        for number, waited_s in zip(self._sequence.steps, schedule.waited_s, strict=True):
            walker = number in schedule.waiting
            if not walker and (number in schedule.idle or number in self._now.green_for_s):
                continue
            start_s = self._rollout.cycles[0 if number in schedule.to_come else 1][number].start_s
            costs += OVERDUE * np.maximum(start_s - (longest_s - waited_s), 0)
            if walker:
                costs += self._settings.pedestrians_per_call * start_s
        return costs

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
