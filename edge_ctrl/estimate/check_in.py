"""Check-in detectors, which only buses trigger, become bus reports.

One pulse is all that is ever heard of a bus. It is taken to have crossed at the check-out detector or,
without one, when it has had enough green for the queue that it joined.
"""

from dataclasses import dataclass, field

from edge_ctrl.estimate.buses import Fleet
from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.estimate.loops import SAME_BUS_S
from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.site.corridor import Approach, Corridor, Signal
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import BusReport, Detections, Status

MAX_WAITING = 3  # on one approach
LONGEST_WAIT_S = 300.0
_START_UP_S = 2.0
_CHECK_OUT_GRACE_S = 15.0  # of further green, after which its check-out was missed


@dataclass
class CheckedIn:
    approach: str
    green_left_s: float | None = None  # None until it is due at the stop line
    channel: int = 0  # that it came in on


@dataclass
class CheckInState:
    waiting: dict[str, CheckedIn] = field(default_factory=dict)  # oldest first
    pulsed_s: dict[str, float] = field(default_factory=dict)  # by approach, and in or out
    observed_s: float | None = None


def timetable(corridor: Corridor, at: int) -> dict[int, float]:
    """Buses an hour over each bus detector, by the routes in the file."""
    signal = corridor.signals[at]
    buses_per_hour = dict.fromkeys(signal.approach, 0.0)
    for route in corridor.bus_routes:
        for signal_name, group_name in route.path:
            if signal_name == signal.name:
                group = signal.lane_groups[signal.group_index[group_name]]
                buses_per_hour[group.approach] += route.buses_per_hour
    return {channel: buses_per_hour[one.name] for one in signal.approaches for channel in one.check_in + one.check_out}


def green_to_clear_s(traffic: Traffic, lane_group: int) -> float:
    """For a bus that joins the queue now."""
    return _START_UP_S + traffic.queue_veh(lane_group) * 3600 / traffic.saturation_vph(lane_group)


class CheckIns:
    def __init__(self, signal: Signal, fleet: Fleet, traffic: Traffic, state: CheckInState) -> None:
        self._signal, self._fleet, self._traffic, self._state = signal, fleet, traffic, state
        self._detectors = {
            channel: (approach, channel in approach.check_in)
            for approach in signal.approaches
            for channel in approach.check_in + approach.check_out
        }

    def after_gap(self, gap: StatusGap) -> None:
        """Whoever was waiting may have crossed unseen."""
        for name in list(self._state.waiting):
            self._check_out(name)
        self._state.pulsed_s = {}
        self._state.observed_s = None

    def detect(self, detections: Detections) -> None:
        state = self._state
        for at_ms, channel, on in detections.events:
            if not on or channel not in self._detectors or state.observed_s is None:
                continue
            if not self._believed(channel):
                continue
            approach, entering = self._detectors[channel]
            key = f"{approach.name}/{'in' if entering else 'out'}"
            last_s, state.pulsed_s[key] = state.pulsed_s.get(key), at_ms / 1000
            if last_s is not None and abs(at_ms / 1000 - last_s) < SAME_BUS_S:
                continue
            own = [name for name, bus in state.waiting.items() if bus.approach == approach.name]
            if entering and len(own) < MAX_WAITING:
                self._check_in(approach, at_ms, channel)
            elif own and not entering:
                self._check_out(own[0])

    def observe(self, status: Status, timing: Timing) -> None:
        state, now_s = self._state, status.at_ms / 1000
        elapsed_s, state.observed_s = now_s - (state.observed_s or now_s), now_s
        if not state.waiting:
            return
        approaching = {bus.bus: bus for bus in self._fleet.approaching(now_s)}
        for name, waiting in list(state.waiting.items()):
            bus = approaching.get(name)
            if bus is None or self._reported(waiting.approach) or not self._believed(waiting.channel):
                self._check_out(name)
            elif waiting.green_left_s is None:
                if bus.arrival_s <= now_s:
                    waiting.green_left_s = self._green_needed_s(waiting.approach, bus.lane_group)
            elif timing.serving(bus.lane_group, status.green):
                waiting.green_left_s -= elapsed_s
                if waiting.green_left_s <= 0:
                    self._check_out(name)

    def _green_needed_s(self, approach: str, lane_group: int) -> float:
        will_check_out = self._traffic.working(self._signal.approach[approach].check_out)
        return green_to_clear_s(self._traffic, lane_group) + (_CHECK_OUT_GRACE_S if will_check_out else 0.0)

    def _believed(self, channel: int) -> bool:
        loop = self._traffic.state.loops.get(channel)
        return loop is None or loop.fault is None

    def _reported(self, approach: str) -> bool:
        """A bus that also reports for itself must not count twice."""
        return any(
            track.report.approach == approach and name not in self._state.waiting and not self._fleet.parked(name)
            for name, track in self._fleet.state.tracks.items()
        )

    def _check_in(self, approach: Approach, at_ms: int, channel: int) -> None:
        name = f"check-in {channel}.{at_ms}"
        report = BusReport(at_ms, name, approach.name, approach.check_in_m or 0.0)
        self._fleet.report(report, self._state.observed_s or 0.0)
        if track := self._fleet.state.tracks.get(name):
            track.keep_s = LONGEST_WAIT_S
            self._state.waiting[name] = CheckedIn(approach.name, channel=channel)

    def _check_out(self, name: str) -> None:
        del self._state.waiting[name]
        self._fleet.forget(name)
