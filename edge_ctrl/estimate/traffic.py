"""Arrivals, turning shares and queues, from loops and lamps, one second at a time.

A vehicle that crosses an advance loop is due at the stop line one free-flow trip later. It then joins
its approach's lane groups in proportion to their shares, and leaves when a stop-bar loop counts it.
Counting in and out drifts, so a gap at the stop bar during green resets the queue to nothing.
Where loops are missing or faulty, what was learnt from them before stands in.
"""

import math
from dataclasses import dataclass, field

from edge_ctrl.estimate.loops import Loop
from edge_ctrl.site.corridor import Approach, LaneGroup, Signal
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Detections, Status

VEHICLE_SPACING_M = 7.0
_HISTORY_SMOOTHING = 0.08  # per cycle: about a quarter of an hour
_GAP_S = 3.0
_MAX_CATCH_UP_S = 300
_MAX_DUE = 1000


@dataclass
class ApproachState:
    profile_vps: list[float]  # arrivals at the stop line, by second of the cycle
    recent_vps: float  # the same in total, smoothed over fewer cycles
    counted_veh: float = 0.0
    due_s: list[float] = field(default_factory=list)


@dataclass
class GroupState:
    history_vps: float  # departures
    recent_vps: float
    queue_veh: float = 0.0
    counted_veh: float = 0.0
    green_s: float = 0.0  # how long it has been green
    green_until_s: float = 0.0
    ratio: float = 0.0  # of saturation flow, in this green
    cleared: bool = True  # the queue ran out in this green


@dataclass
class TrafficState:
    loops: dict[int, Loop]
    approaches: dict[str, ApproachState]
    groups: dict[str, GroupState]
    second: int | None = None  # the cabinet second counted up to
    cycles: int = 0
    counted_s: int = 0
    green: tuple[int, ...] = ()


def initial_traffic(signal: Signal, cycle_s: int) -> TrafficState:
    state = TrafficState({}, {}, {})

    def add_loops(channels: tuple[int, ...], flow_vps: float) -> None:
        state.loops.update({channel: Loop(len(channels) / max(flow_vps, 1 / 3600)) for channel in channels})

    for group in signal.lane_groups:
        flow_vps = group.flow_vph / 3600
        state.groups[group.name] = GroupState(flow_vps, flow_vps)
        add_loops(group.stop_bar, flow_vps)
        add_loops(group.presence, flow_vps)
    for approach in signal.approaches:
        flow_vps = sum(signal.lane_groups[index].flow_vph for index in signal.groups_on[approach.name]) / 3600
        state.approaches[approach.name] = ApproachState([flow_vps] * cycle_s, flow_vps)
        add_loops(approach.advance, flow_vps)
    return state


class Traffic:
    def __init__(self, signal: Signal, smoothing: float, state: TrafficState) -> None:
        self.signal, self.state, self._smoothing = signal, state, smoothing
        self.groups = [state.groups[group.name] for group in signal.lane_groups]
        self._advance = {channel: approach for approach in signal.approaches for channel in approach.advance}
        self._stop_bar = {channel: group for group in signal.lane_groups for channel in group.stop_bar}
        self.shares = self._shares()

    def restart(self) -> None:
        """The cabinet's clock has jumped: keep what was learnt, and forget what was timed."""
        self.state.second = None

    def blind(self) -> bool:
        return all(loop.fault for loop in self.state.loops.values())

    def working(self, channels: tuple[int, ...]) -> list[Loop]:
        return [loop for channel in channels if (loop := self.state.loops[channel]).fault is None]

    def detect(self, detections: Detections) -> None:
        if self.state.second is not None:
            for at_ms, channel, on in detections.events:
                self._change(min(at_ms / 1000, self.state.second + _MAX_CATCH_UP_S), channel, on)

    def observe(self, status: Status, timing: Timing) -> None:
        state, now_s = self.state, status.at_ms / 1000
        if state.second is None or not 0 <= now_s - state.second < _MAX_CATCH_UP_S:
            self._forget_times(now_s, status)
        for approach in state.approaches.values():
            if (length_s := len(old := approach.profile_vps)) != timing.cycle_s:
                approach.profile_vps, state.cycles = [sum(old) / length_s] * timing.cycle_s, 0
        for channel, loop in state.loops.items():
            if loop.on != (channel in status.occupied) and loop.changed_s < now_s:
                self._change(now_s, channel, not loop.on)  # its event was lost
        zero_s = cycle_zero_s(status, timing)
        for second in range(state.second or 0, math.floor(now_s)):
            self._count_second(second, (second - zero_s) % timing.cycle_s, timing)
        state.second, state.green = math.floor(now_s), status.green

    def flow_vps(self, index: int) -> float:
        """A lane group's demand, by exponential smoothing."""
        approach = self.signal.approach[self.signal.lane_groups[index].approach]
        state = self.state.approaches[approach.name]
        if self.working(approach.advance):
            return self.shares[index] * state.recent_vps
        group = self.groups[index]
        return group.recent_vps if self.working(self.signal.lane_groups[index].stop_bar) else group.history_vps

    def shape(self, index: int) -> list[float]:
        """The share of a lane group's arrivals that comes in each second of the cycle."""
        profile_vps = self.state.approaches[self.signal.lane_groups[index].approach].profile_vps
        total = sum(profile_vps)
        return [rate / total for rate in profile_vps] if total > 1e-9 else [1 / len(profile_vps)] * len(profile_vps)

    def expected_veh(self, index: int, zero_s: int, seconds: int) -> list[float]:
        """Arrivals in each coming second: the vehicles already seen, and beyond them the usual profile."""
        approach = self.signal.approach[self.signal.lane_groups[index].approach]
        shape, first = self.shape(index), self.state.second or 0
        per_cycle = self.flow_vps(index) * len(shape)
        expected = [per_cycle * shape[(first + step - zero_s) % len(shape)] for step in range(seconds)]
        if self.working(approach.advance):
            seen = min(seconds, math.floor(approach.advance_travel_s))
            expected[:seen] = [0.0] * seen
            each_veh = self.shares[index] * len(approach.advance) / len(self.working(approach.advance))
            for due_s in self.state.approaches[approach.name].due_s:
                if (step := max(0, math.floor(due_s - first))) < seen:
                    expected[step] += each_veh
        return expected

    def _forget_times(self, now_s: float, status: Status) -> None:
        state = self.state
        state.second, state.counted_s = math.floor(now_s), 0
        for channel, loop in state.loops.items():
            loop.changed_s, loop.on = now_s, channel in status.occupied
        for approach in state.approaches.values():
            approach.due_s, approach.counted_veh = [], 0.0
        for group in self.groups:
            group.counted_veh = group.green_s = group.green_until_s = 0.0

    def _change(self, at_s: float, channel: int, on: bool) -> None:
        loop = self.state.loops.get(channel)
        if loop is None or not loop.change(at_s, on) or loop.fault:
            return
        if on and (approach := self._advance.get(channel)):
            due_s = self.state.approaches[approach.name].due_s
            if len(due_s) < _MAX_DUE:
                due_s.append(at_s + approach.advance_travel_s)
        elif not on and (group := self._stop_bar.get(channel)):
            state, each_veh = self.state.groups[group.name], len(group.stop_bar) / len(self.working(group.stop_bar))
            state.counted_veh += each_veh
            state.queue_veh -= each_veh

    def _count_second(self, second: int, position: int, timing: Timing) -> None:
        state = self.state
        for loop in state.loops.values():
            loop.judge(second)
        for approach in self.signal.approaches:
            arrived_veh = self._arrive(approach, second, position)
            for index in self.signal.groups_on[approach.name]:
                if arrived_veh is None:
                    profile_vps = state.approaches[approach.name].profile_vps
                    usual = profile_vps[position] / max(sum(profile_vps), 1e-9) * timing.cycle_s
                    self.groups[index].queue_veh += self.flow_vps(index) * usual
                else:
                    self.groups[index].queue_veh += self.shares[index] * arrived_veh
                self._serve(index, second, timing)
        state.counted_s += 1
        if state.counted_s >= timing.cycle_s:
            self._close_cycle()

    def _history_smoothing(self) -> float:
        # At first a plain mean, with the file's flows counting as one cycle.
        return max(_HISTORY_SMOOTHING, 1 / (self.state.cycles + 2))

    def _arrive(self, approach: Approach, second: int, position: int) -> float | None:
        """Vehicles that reach the stop line in this second, or None if no loop can tell."""
        state, working = self.state.approaches[approach.name], self.working(approach.advance)
        later_s = [due_s for due_s in state.due_s if due_s >= second + 1]
        count, state.due_s = len(state.due_s) - len(later_s), later_s
        if not working:
            state.counted_veh += state.recent_vps
            return None
        arrived_veh = count * len(approach.advance) / len(working)
        state.counted_veh += arrived_veh
        state.profile_vps[position] += self._history_smoothing() * (arrived_veh - state.profile_vps[position])
        return arrived_veh

    def _serve(self, index: int, second: int, timing: Timing) -> None:
        group, state = self.signal.lane_groups[index], self.groups[index]
        if serving := timing.serving(index, self.state.green):
            state.ratio, state.green_until_s = serving[0], second + 1 + serving[1]
        loops = self.working(group.stop_bar + group.presence)
        if second < state.green_until_s:
            self._discharge(group, state, loops, second)
        else:
            if state.green_s and not state.cleared and loops:
                state.queue_veh = max(state.queue_veh, group.lanes * 0.5)
            state.green_s = 0.0
            standing = sum(loop.on and second - loop.changed_s >= 1 for loop in loops)
            state.queue_veh = max(state.queue_veh, min(standing, group.lanes))
        storage_veh = group.lanes * max(self.signal.approach[group.approach].length_m, 200) / VEHICLE_SPACING_M
        state.queue_veh = min(max(state.queue_veh, 0.0), storage_veh)

    def _discharge(self, group: LaneGroup, state: GroupState, loops: list[Loop], second: int) -> None:
        state.cleared = state.cleared and state.green_s > 0
        state.green_s += 1
        if not self.working(group.stop_bar):
            state.queue_veh -= group.saturation_vph / 3600 * state.ratio
        if loops and state.green_s > _GAP_S and all(not k.on and second + 1 - k.changed_s > _GAP_S for k in loops):
            state.queue_veh, state.cleared = 0.0, True

    def _close_cycle(self) -> None:
        state, slow = self.state, self._history_smoothing()
        for approach in state.approaches.values():
            approach.recent_vps += self._smoothing * (approach.counted_veh / state.counted_s - approach.recent_vps)
            approach.counted_veh = 0.0
        for group, counts in zip(self.signal.lane_groups, self.groups, strict=True):
            if self.working(group.stop_bar):
                rate_vps = counts.counted_veh / state.counted_s
                counts.history_vps += slow * (rate_vps - counts.history_vps)
                # A green that ended on a queue shows capacity, not demand, so the demand is somewhat more.
                demand_vps = rate_vps if counts.cleared else 1.1 * rate_vps
                counts.recent_vps += self._smoothing * (demand_vps - counts.recent_vps)
            counts.counted_veh = 0.0
        state.cycles, state.counted_s = state.cycles + 1, 0
        self.shares = self._shares()

    def _shares(self) -> list[float]:
        """Each lane group's share of its approach. A bus lane carries no cars."""
        rates = [
            0.0 if group.bus_only else state.history_vps + 1e-6
            for group, state in zip(self.signal.lane_groups, self.groups, strict=True)
        ]
        return [
            rate and rate / sum(rates[other] for other in self.signal.groups_on[group.approach])
            for rate, group in zip(rates, self.signal.lane_groups, strict=True)
        ]


def cycle_zero_s(status: Status, timing: Timing) -> int:
    """A cabinet second at which this signal, in step, starts a cycle."""
    return round((status.at_ms - status.day_ms) / 1000) + timing.offset_s
