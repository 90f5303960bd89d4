"""Delay in cars and the detectors' faults, from the node's estimator.

The estimator is slow, so after the first day it is run only on a sample. The detectors are judged throughout.
"""

import math
from collections import defaultdict

from edge_ctrl.estimate.check_in import timetable
from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.estimate.loops import Loop
from edge_ctrl.estimate.traffic import Traffic, initial_traffic
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Detections, Status

WHOLE_S = 24 * 3600  # of recorded time, before sampling begins
SAMPLE_S = 10 * 60
SAMPLE_EVERY_S = 170 * 60  # no divisor of a day or a week, so the samples move round the clock
_WARM_UP_S = 5 * 60  # before each sample, to find the queues again
_JUDGE_S = 5  # as often as the estimator does


class Queues:
    def __init__(self) -> None:
        self._recorded_s = 0.0
        self._sampled_s = 0.0
        self._whole_pax_s: dict[str, float] = defaultdict(float)  # by approach
        self._sampled_pax_s: dict[str, float] = defaultdict(float)
        self._resting = False

    @property
    def loops(self) -> dict[int, Loop]:
        return self._state.loops

    @property
    def is_sampled(self) -> bool:
        """Whether any time was left out."""
        return self._recorded_s > WHOLE_S + SAMPLE_S

    def delay_pax_s(self) -> dict[str, float]:
        """By approach."""
        delay_pax_s = self._whole_pax_s.copy()
        for name, pax_s in self._sampled_pax_s.items():
            delay_pax_s[name] += pax_s * (self._recorded_s - WHOLE_S) / max(1.0, self._sampled_s)
        return delay_pax_s

    def use(self, corridor: Corridor, at: int) -> None:
        self._signal = corridor.signals[at]
        self._smoothing = corridor.control.smoothing
        self._timetable = timetable(corridor, at)
        usual_pax = corridor.control.auto_occupancy
        self._occupancies = [group.auto_occupancy or usual_pax for group in self._signal.lane_groups]
        self._state = initial_traffic(self._signal, corridor.patterns[0].cycle_s)
        self._start_estimator()

    def after_gap(self, gap: StatusGap) -> None:
        self._traffic.after_gap(gap)

    def detect(self, detections: Detections) -> None:
        if not self._resting:
            self._traffic.detect(detections)
        elif self._state.second is not None:
            for at_ms, channel, on in detections.events:
                loop = self._state.loops.get(channel)
                if loop and abs(at_ms / 1000 - self._state.second) <= _WARM_UP_S:  # or it is from beyond a gap
                    loop.change(at_ms / 1000, on)

    def observe(self, status: Status, timing: Timing) -> None:
        was_resting = self._resting
        self._resting = SAMPLE_S <= self._since_sample_s() < SAMPLE_EVERY_S - _WARM_UP_S
        if was_resting and not self._resting:
            self._state.suspend()
            self._start_estimator()
        if self._resting and self._state.second is not None:
            self._judge_loops(status, self._state.second)
        else:  # also after a gap, to put the loops on the cabinet's clock
            self._traffic.observe(status, timing)

    def account(self, elapsed_s: float, *, flashing: bool) -> None:
        """For the time since the last status. In flash nobody waits for a green."""
        if self._recorded_s < WHOLE_S:
            if not flashing:
                self._add_delay(self._whole_pax_s, elapsed_s)
        elif self._since_sample_s() < SAMPLE_S:
            self._sampled_s += elapsed_s
            if not flashing:
                self._add_delay(self._sampled_pax_s, elapsed_s)
        self._recorded_s += elapsed_s

    def _since_sample_s(self) -> float:
        """Since the latest one began."""
        return max(0.0, self._recorded_s - WHOLE_S) % SAMPLE_EVERY_S

    def _add_delay(self, delay_pax_s: dict[str, float], elapsed_s: float) -> None:
        for index, group in enumerate(self._signal.lane_groups):
            delay_pax_s[group.approach] += self._traffic.queue_veh(index) * self._occupancies[index] * elapsed_s

    def _start_estimator(self) -> None:
        self._traffic = Traffic(self._signal, self._smoothing, self._state, follow=True, timetable=self._timetable)

    def _judge_loops(self, status: Status, last_s: int) -> None:
        now_s = status.at_ms / 1000
        self._state.second = math.floor(now_s)
        if now_s // _JUDGE_S == last_s // _JUDGE_S:
            return
        zones = {channel for group in self._traffic.signal.lane_groups for channel in group.presence}
        for channel, loop in self._state.loops.items():
            if loop.on != (channel in status.occupied) and loop.changed_s < now_s:
                loop.change(now_s, not loop.on)  # its event was lost
            loop.alarm = channel in status.alarms
            loop.judge(now_s, self._timetable.get(channel, 0.0), is_zone=channel in zones)
