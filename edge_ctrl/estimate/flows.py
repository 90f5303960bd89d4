"""Flows, turning shares and the shape of arrivals, learnt at the close of each cycle."""

import cmath
import math
from collections.abc import Callable

from edge_ctrl.estimate.following import Follower
from edge_ctrl.estimate.queues import VEHICLE_SPACING_M
from edge_ctrl.estimate.rows import Rows
from edge_ctrl.estimate.stand_in import stand_in_vps, traffic_level
from edge_ctrl.estimate.traffic_state import TrafficState
from edge_ctrl.site.corridor import Approach, Signal
from edge_ctrl.site.timing import Timing

RECENT = 0.4  # the weight of the last few cycles against the last quarter of an hour
_HISTORY_SMOOTHING = 0.08  # per cycle: about a quarter of an hour
_UNSEEN_SHARE = 0.6  # of the way to the advance loops; a queue this long would reach them as it moves up
_LEAST_UNSEEN_VEH = 3.0  # a lane
_GAIN_LIMITS = (0.1, 10.0)
_SAME_COUNT = 0.04  # counts in and out that differ by less than this share are taken to agree
_GAIN_MEMORY = 0.95  # per cycle
_GAIN_PRIOR_VEH = 0.3  # in and out, each cycle, so that the gain returns to 1 on an empty street
_HARMONICS = 4
_CLEAR_OF_CHANCE = 3  # times the power that random arrivals give a harmonic


class Flows:
    def __init__(
        self,
        signal: Signal,
        smoothing: float,
        state: TrafficState,
        rows: Rows,
        follower: Callable[[str], Follower | None],
    ) -> None:
        self.signal = signal
        self.state = state
        self.groups = [state.groups[group.name] for group in signal.lane_groups]
        self._smoothing = smoothing
        self._rows = rows
        self._follower = follower
        self.shares = self._shares()

    def approach_vps(self, approach: Approach) -> float:
        """Demand at the stop line, by exponential smoothing."""
        state = self.state.approaches[approach.name]
        if self._rows.working(approach.advance):
            return state.gain * (RECENT * state.recent_vps + (1 - RECENT) * state.history_vps)
        own = [index for index in self.signal.groups_on[approach.name] if self.shares[index]]
        return sum(self.groups[index].demand_vps(self._measured(index)) for index in own)

    def flow_vps(self, index: int) -> float:
        return self.shares[index] * self.approach_vps(self.signal.approach[self.signal.lane_groups[index].approach])

    def usual_vps(self, index: int) -> float:
        """The same over the last quarter of an hour."""
        approach = self.signal.approach[self.signal.lane_groups[index].approach]
        state = self.state.approaches[approach.name]
        if self._rows.working(approach.advance):
            return self.shares[index] * state.gain * state.history_vps
        return self.groups[index].history_vps

    def history_smoothing(self) -> float:
        # At first a plain mean, with the file's flows counting as one cycle.
        return max(_HISTORY_SMOOTHING, 1 / (self.state.cycles + 2))

    def close_cycle(self, timing: Timing) -> None:
        state = self.state
        for approach in self.signal.approaches:
            own = state.approaches[approach.name]
            if not own.miscounted:
                self._learn_flows(approach)
            own.counted_veh = 0.0
            own.backed_up = own.miscounted = False
        self._note_silences()
        for queue in self.groups:
            queue.counted_veh = queue.zoned_veh = 0.0
        for channel, loop in state.loops.items():
            if self._rows.whole(self._rows.of(channel)):
                loop.usual_veh *= 1 - _HISTORY_SMOOTHING
        state.cycles += 1
        state.counted_s = 0
        self._age_stand_ins(timing)
        self.work_out_shares()

    def _learn_flows(self, approach: Approach) -> None:
        own = self.state.approaches[approach.name]
        indices = self.signal.groups_on[approach.name]
        slow = self.history_smoothing()
        if self._rows.working(approach.advance):
            rate_vps = own.counted_veh / self.state.counted_s
            own.recent_vps += self._smoothing * (rate_vps - own.recent_vps)
            own.history_vps += slow * (rate_vps - own.history_vps)
            if all(map(self._counts, indices)):
                self._learn_gain(approach)
        if approach.arrivals == "platoon" and approach.advance:
            own.shape = _clear_of_chance(own.profile_vps, slow)
        for index in filter(self._measured, indices):
            self.groups[index].learn_flow(self._departed_veh(index) / self.state.counted_s, slow, self._smoothing)

    def _departed_veh(self, index: int) -> float:
        """In this cycle."""
        return self.groups[index].counted_veh if self._counts(index) else self.groups[index].zoned_veh

    def _note_silences(self) -> None:
        """Tells each loop how many vehicles it should have seen in this cycle, by what the others did."""
        groups = self.signal.lane_groups
        measured = list(filter(self._measured, range(len(groups))))
        file_vph = sum(groups[index].flow_vph for index in measured)
        hours = sum(map(self._departed_veh, measured)) / max(1.0, file_vph)
        for group in groups:
            row = group.stop_bar + group.presence or self.signal.approach[group.approach].advance
            for channel in row:
                self.state.loops[channel].expected_veh += hours * group.flow_vph / len(row)

    def _measured(self, index: int) -> bool:
        """Whether a working loop at the stop line gives this lane group's flow."""
        return self._counts(index) or bool(self._rows.working(self.signal.lane_groups[index].presence))

    def _counts(self, index: int) -> bool:
        """Whether a working stop-bar loop counts this lane group."""
        return bool(self._rows.working(self.signal.lane_groups[index].stop_bar))

    def _advance_works(self, index: int) -> bool:
        return bool(self._rows.working(self.signal.approach[self.signal.lane_groups[index].approach].advance))

    def _age_stand_ins(self, timing: Timing) -> None:
        """Brings every flow that was not measured in this cycle into line with those that were."""
        groups = self.signal.lane_groups
        measured = [index for index in range(len(groups)) if self._measured(index) or self._advance_works(index)]
        level = traffic_level([(groups[index], self.usual_vps(index)) for index in measured])
        for index, queue in enumerate(self.groups):
            if index not in measured:
                queue.history_vps = queue.recent_vps = stand_in_vps(timing, index, queue, level)
                continue
            queue.level_vps = self.usual_vps(index) / level
            if not self._measured(index):
                queue.history_vps = queue.recent_vps = self.usual_vps(index)
        for approach in self.signal.approaches:
            if not self._rows.working(approach.advance):
                own = self.state.approaches[approach.name]
                flow_vps = sum(map(self.usual_vps, self.signal.groups_on[approach.name]))
                own.history_vps = own.recent_vps = flow_vps / own.gain

    def _learn_gain(self, approach: Approach) -> None:
        """Vehicles at the stop line for each one at the advance loops, in the long run."""
        state = self.state.approaches[approach.name]
        queues = [self.groups[index] for index in self.signal.groups_on[approach.name]]
        state.entered_veh += state.counted_veh
        state.left_veh += sum(queue.counted_veh for queue in queues)
        if not state.backed_up:
            self._shorten_unseen_queues(approach)
            queued_veh = sum(max(0.0, queue.queue_veh) for queue in queues)
            ratio = (state.left_veh + queued_veh) / max(state.entered_veh, 1.0)
            low, high = _GAIN_LIMITS
            state.gain = 1.0 if abs(ratio - 1) < _SAME_COUNT else min(max(ratio, low), high)
        state.entered_veh = _GAIN_MEMORY * state.entered_veh + _GAIN_PRIOR_VEH
        state.left_veh = _GAIN_MEMORY * state.left_veh + _GAIN_PRIOR_VEH

    def _shorten_unseen_queues(self, approach: Approach) -> None:
        """One that never clears is never corrected at the stop bar. But it must end short of the advance loops."""
        reach_m = _UNSEEN_SHARE * (approach.advance_m or approach.length_m)
        lane_veh = max(_LEAST_UNSEEN_VEH, reach_m / VEHICLE_SPACING_M)
        follower = self._follower(approach.name)
        for place, index in enumerate(self.signal.groups_on[approach.name]):
            excess_veh = self.groups[index].queue_veh - lane_veh * self.signal.lane_groups[index].lanes
            if excess_veh <= 0:
                continue
            self.groups[index].queue_veh -= excess_veh / 2
            if follower:
                follower.lineup.thin(self.state.second or 0, place, excess_veh / 2)

    def work_out_shares(self) -> None:
        self.shares = self._shares()

    def _shares(self) -> list[float]:
        """Each lane group's share of its approach. A bus lane carries no cars.

        Where only the advance loops measure a lane group, it keeps the share that it had.
        """
        groups = self.signal.lane_groups
        shares = [0.0] * len(groups)
        for indices in self.signal.groups_on.values():
            rates_vps = {}
            for index in indices:
                queue = self.groups[index]
                if groups[index].bus_only:
                    continue
                if queue.share is not None and self._advance_works(index) and not self._measured(index):
                    shares[index] = queue.share
                else:
                    rates_vps[index] = queue.history_vps + 1e-6
            rest = max(0.0, 1 - sum(shares[index] for index in indices))
            for index, rate_vps in rates_vps.items():
                shares[index] = rest * rate_vps / sum(rates_vps.values())
        return shares


def _clear_of_chance(profile_vps: list[float], smoothing: float) -> list[float]:
    """Keeps each low harmonic only so far as it exceeds what random arrivals would give."""
    seconds = len(profile_vps)
    total_veh = sum(profile_vps)
    shape = [1.0] * seconds
    if total_veh <= 1e-6:
        return shape
    chance_power = _CLEAR_OF_CHANCE * total_veh * smoothing / (2 - smoothing)
    for harmonic in range(1, _HARMONICS + 1):
        turns = [cmath.rect(1, math.tau * harmonic * second / seconds) for second in range(seconds)]
        wave = sum(rate_vps * turn for rate_vps, turn in zip(profile_vps, turns, strict=True))
        kept = 1 - chance_power / max(abs(wave) ** 2, 1e-12)
        if kept > 0:
            shape = [
                value + 2 * kept * (wave / turn).real / total_veh for value, turn in zip(shape, turns, strict=True)
            ]
    mean = sum(max(0.0, value) for value in shape) / seconds
    return [max(0.0, value) / mean for value in shape]
