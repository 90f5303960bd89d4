"""Arrivals and queues, from loops and lamps, one second at a time.

A vehicle that crosses an advance loop is due at the stop line one free-flow trip later. It then joins
its approach's lane groups in proportion to their shares, and `queues.py` takes it from there.
`flows.py` learns those shares, and the flows, once a cycle.
With `follow`, a line-up (`lineup.py`) refines the queues wherever an approach has every loop.
When a loop fails, `lessons.py` takes back what it taught, and `stand_in.py` supplies what nothing measures.
"""

import math
from collections.abc import Mapping

from edge_ctrl.estimate.flows import Flows
from edge_ctrl.estimate.following import Follower, can_follow
from edge_ctrl.estimate.gap import LONGEST_PAUSE_S, StatusGap
from edge_ctrl.estimate.lessons import Lessons
from edge_ctrl.estimate.loops import STUCK_S, ZONE_STUCK_S, Loop, LoopFault, in_use
from edge_ctrl.estimate.presence import following_veh
from edge_ctrl.estimate.rows import Rows
from edge_ctrl.estimate.traffic_state import TrafficState, initial_traffic
from edge_ctrl.site.corridor import Approach, Signal
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Detections, Status

__all__ = ["EARLY", "LATE", "STANDING_S", "Traffic", "TrafficState", "cycle_zero_s", "initial_traffic"]

_OLDEST_EVENT_S = 60  # one from longer ago is on the clock of a cabinet that has just restarted
_MAX_DUE = 1000
_JUDGE_S = 5
STANDING_S = 4.0  # a vehicle on an advance loop for this long is in the queue
EARLY, LATE = 0.08, 0.12  # how much sooner or later than due a vehicle may come, as shares of its trip


class Traffic:
    PULL_AWAY_S = 2.0  # a platoon starts from rest, so it takes this much over the free-flow time

    def __init__(
        self,
        signal: Signal,
        smoothing: float,
        state: TrafficState,
        *,
        follow: bool = False,
        timetable: Mapping[int, float] | None = None,
    ) -> None:
        """`timetable` gives the buses an hour over each bus detector."""
        self._timetable = timetable or {}
        self.signal = signal
        self.state = state
        self.groups = [state.groups[group.name] for group in signal.lane_groups]
        self._advance = {channel: approach for approach in signal.approaches for channel in approach.advance}
        self._stop_bar = {channel: group for group in signal.lane_groups for channel in group.stop_bar}
        self._presence = {channel: group for group in signal.lane_groups for channel in group.presence}
        self._serving: dict[tuple[int, tuple[int, ...]], list[tuple[float, float] | None]] = {}
        self._rows = Rows(signal, state.loops)
        self._flows = Flows(signal, smoothing, state, self._rows, self._follower)
        self._followers = {
            one.name: Follower(signal, one, self.groups, state.loops, state.approaches[one.name].lineup)
            for one in signal.approaches
            if follow and can_follow(signal, one)
        }
        self._followed = {channel: name for name, one in self._followers.items() for channel in one.channels}
        self._lessons = {}
        for approach in signal.approaches:
            kept = state.lessons.setdefault(approach.name, [])
            own = state.approaches[approach.name]
            self._lessons[approach.name] = Lessons(signal, approach, own, state.groups, state.loops, kept)
        if not all(state.lessons.values()):
            self._keep_lessons(state.second or 0)

    def _follower(self, name: str) -> Follower | None:
        return follower if (follower := self._followers.get(name)) and follower.working else None

    def after_gap(self, gap: StatusGap) -> None:
        """Keeps what was learnt, and forgets what was timed or half counted."""
        self.state.suspend()

    def blind(self) -> bool:
        return all(loop.fault for loop in self.state.loops.values() if not loop.for_buses)

    def unwatched(self, index: int) -> bool:
        """Whether every loop that could show this lane group's traffic has failed."""
        group = self.signal.lane_groups[index]
        channels = self.signal.approach[group.approach].advance + group.stop_bar + group.presence
        if group.bus_only or self.working(channels):
            return False
        return any(self.state.loops[channel].surely_failed for channel in channels)

    def cannot_call(self, index: int) -> bool:
        """Whether a vehicle here might fail to call its phase. A zone that is stuck on still calls."""
        group = self.signal.lane_groups[index]
        channels = group.stop_bar + group.presence or self.signal.approach[group.approach].advance
        loops = [self.state.loops[channel] for channel in channels]
        return any(loop.surely_failed and loop.fault is not LoopFault.STUCK for loop in loops)

    def working(self, channels: tuple[int, ...]) -> list[Loop]:
        return self._rows.working(channels)

    def detect(self, detections: Detections) -> None:
        second = self.state.second
        if second is None:
            return
        for at_ms, channel, on in detections.events:
            # Events come before their status, so those from beyond a gap come before the gap is known.
            if -_OLDEST_EVENT_S <= at_ms / 1000 - second <= LONGEST_PAUSE_S + 1:
                self._change(at_ms / 1000, channel, on)

    def observe(self, status: Status, timing: Timing) -> None:
        state, now_s = self.state, status.at_ms / 1000
        if state.second is None:
            self._resume(now_s, status)
        for approach in state.approaches.values():
            if len(approach.profile_vps) != timing.cycle_s:
                approach.profile_vps, approach.shape = [approach.history_vps] * timing.cycle_s, [1.0] * timing.cycle_s
                state.cycles = 0
        for channel, loop in state.loops.items():
            if loop.on != (channel in status.occupied) and loop.changed_s < now_s:
                self._change(now_s, channel, not loop.on)  # its event was lost
        self._heed_alarms(status)
        zero_s = cycle_zero_s(status, timing)
        for second in range(state.second or 0, math.floor(now_s)):
            self._count_second(second, (second - zero_s) % timing.cycle_s, timing)
        state.second, state.green = math.floor(now_s), status.green

    @property
    def shares(self) -> list[float]:
        return self._flows.shares

    def approach_vps(self, approach: Approach) -> float:
        return self._flows.approach_vps(approach)

    def flow_vps(self, index: int) -> float:
        return self._flows.flow_vps(index)

    def usual_vps(self, index: int) -> float:
        return self._flows.usual_vps(index)

    def queue_veh(self, index: int) -> float:
        hidden_veh = self.state.approaches[self.signal.lane_groups[index].approach].hidden_veh
        return max(0.0, self.groups[index].queue_veh) + self.shares[index] * hidden_veh

    def saturation_vph(self, index: int) -> float:
        return self.signal.lane_groups[index].saturation_vph * self.groups[index].protected.factor

    def permitted_ratio(self, index: int) -> float:
        queue = self.groups[index]
        return self.signal.lane_groups[index].permitted_ratio * queue.permitted.factor / queue.protected.factor

    def periodicity(self, approach: Approach) -> float:
        """From 0 for even arrivals to 1 for a tight platoon every cycle, from outside the corridor."""
        shape = self.state.approaches[approach.name].shape
        return 0.0 if approach.from_signal else sum(abs(value - 1) for value in shape) / (2 * len(shape))

    def expected_vps(
        self, approach: Approach, zero_s: int, seconds: int, unseen: list[float] | None = None
    ) -> list[float]:
        """Arrivals in each coming second: the vehicles already seen, and `unseen` or else the usual profile."""
        state, now_s, flow_vps = (
            self.state.approaches[approach.name],
            self.state.second or 0,
            self.approach_vps(approach),
        )
        working = self.working(approach.advance)
        seen_s = min(seconds, math.floor(approach.advance_travel_s)) if working else 0
        if unseen is None:
            first = (now_s - zero_s) % len(state.shape)
            shape = (state.shape[first:] + state.shape * (seconds // len(state.shape) + 1))[seen_s:seconds]
            unseen = [0.0] * seen_s + [flow_vps * value for value in shape]
        expected = list(unseen)
        if working:
            each_veh, joining_vps = self._per_pulse(approach)
            expected[:seen_s] = [rate + joining_vps for rate in expected[:seen_s]]
            if follower := self._follower(approach.name):
                seen, doubt = list(follower.lineup.coming(now_s)), 0.5  # their speeds are known
            else:
                seen, doubt = [(max(0.0, due_s - now_s), each_veh) for due_s in state.due_s], 1.0
            for ahead_s, vehicles in seen:
                # Drivers differ, so the further off a vehicle is, the less sure is its time.
                first, last = math.floor(ahead_s * (1 - doubt * EARLY)), math.floor(ahead_s * (1 + doubt * LATE))
                for step in range(first, min(seconds, last + 1)):
                    expected[step] += vehicles / (last + 1 - first)
        return expected

    def _per_pulse(self, approach: Approach) -> tuple[float, float]:
        """(vehicles at the stop line for each one counted upstream, flow that joins after the loops)."""
        state = self.state.approaches[approach.name]
        return self._rows.scaled(min(1, state.gain), approach.advance), max(0, state.gain - 1) * state.history_vps

    def _resume(self, now_s: float, status: Status) -> None:
        state = self.state
        state.second = state.resumed_s = math.floor(now_s)
        state.counted_s = 0
        for channel, loop in state.loops.items():
            on = channel in status.occupied
            loop.changed_s = now_s + min(0.0, loop.changed_s) if on == loop.on else now_s
            loop.reviving = loop.reviving and on
            loop.on = on
        for approach in state.approaches.values():
            approach.due_s, approach.counted_veh, approach.lineup.vehicles = [], 0.0, []
        for queue in self.groups:
            queue.counted_veh = queue.zoned_veh = queue.green_s = queue.green_until_s = queue.emptied_s = 0.0

    def _change(self, at_s: float, channel: int, on: bool) -> None:
        loop = self.state.loops.get(channel)
        if loop is None or loop.on == on:
            return
        name = self._followed.get(channel, "")
        if follower := self._follower(name):
            follower.take_pulse(at_s, channel, on, self.shares, self.state.approaches[name].gain)
        had_failed = loop.fault is not None
        loop.change(at_s, on)  # which may show that it works again
        if loop.fault:
            return
        if had_failed:
            self._verdict_changed(channel, at_s)
        if on:
            self._count_entry(at_s, channel)
        else:
            self._count_exit(channel)

    def _count_entry(self, at_s: float, channel: int) -> None:
        if self._rows.whole(self._rows.of(channel)):
            self.state.loops[channel].usual_veh += 1
        if approach := self._advance.get(channel):
            due_s = self.state.approaches[approach.name].due_s
            if len(due_s) < _MAX_DUE:
                due_s.append(at_s + approach.advance_travel_s)

    def _count_exit(self, channel: int) -> None:
        if group := self._stop_bar.get(channel):
            self.state.groups[group.name].depart(self._rows.scaled(1, group.stop_bar))
        elif group := self._presence.get(channel):
            self.state.groups[group.name].zoned_veh += self._rows.scaled(1, group.presence)

    def _count_second(self, second: int, position: int, timing: Timing) -> None:
        state, signal = self.state, self.signal
        if second % _JUDGE_S == 0:
            self._judge(second)
        if (key := (timing.pattern, state.green)) not in self._serving:
            self._serving = dict(list(self._serving.items())[-200:])
            self._serving[key] = [timing.serving(index, state.green) for index in range(len(self.groups))]
        for approach in signal.approaches:
            arrived_veh, misplaced_veh = self._arrive(approach, second, position), 0.0
            own = signal.groups_on[approach.name]
            for index in own:
                group, queue = signal.lane_groups[index], self.groups[index]
                queue.queue_veh += self.shares[index] * arrived_veh
                loops, counts = self.working(group.stop_bar + group.presence), bool(self.working(group.stop_bar))
                missing_veh = queue.tick(group, approach, self._serving[key][index], loops, counts, second)
                if zones := self.working(group.presence):
                    queue.zoned_veh += following_veh(group, zones, queue.green_s, queue.ratio, second + 1)
                misplaced_veh += missing_veh * (self.shares[index] < 0.5)
            if follower := self._follower(approach.name):
                learnt = state.approaches[approach.name]
                follower.tick(second, learnt.history_vps, self.shares, learnt.gain)
            elif misplaced_veh and self.working(approach.advance):
                # A vehicle that is not in a turning lane is in the main lanes, and the reverse.
                main = max(own, key=self.shares.__getitem__)
                self.groups[main].queue_veh += misplaced_veh * (self.shares[main] >= 0.5)
        state.counted_s += 1
        state.watched_s += 1
        if state.counted_s >= timing.cycle_s:
            self._flows.close_cycle(timing)
            self._keep_lessons(second + 1)

    def _heed_alarms(self, status: Status) -> None:
        loops = self.state.loops
        changed = [channel for channel, loop in loops.items() if loop.alarm != (channel in status.alarms)]
        for channel in changed:
            loops[channel].alarm = channel in status.alarms
        if changed:
            self._judge(self.state.second or 0)

    def _judge(self, now_s: float) -> None:
        for channel, loop in self.state.loops.items():
            believed = loop.fault is None
            stuck_s = ZONE_STUCK_S if channel in self._presence else STUCK_S
            loop.judge(now_s, self._timetable.get(channel, 0.0), stuck_s)
            if believed != (loop.fault is None):
                self._verdict_changed(channel, now_s)
        for follower in self._followers.values():
            follower.check()

    def _verdict_changed(self, channel: int, now_s: float) -> None:
        self._rows.verdict_changed()
        loop = self.state.loops[channel]
        name = next((name for name, lessons in self._lessons.items() if channel in lessons.loops), None)
        if name is None:
            return  # a bus detector teaches nothing
        row = [self.state.loops[other] for other in self._rows.of(channel) or (channel,)]
        if loop.fault and not any(loop is other for other in in_use(row)):
            return  # an empty lane has told no lies
        self.state.approaches[name].miscounted = True
        if loop.fault:
            self._lessons[name].wind_back(channel, self.state.watched_s, now_s)
            self._flows.work_out_shares()

    def _keep_lessons(self, now_s: float) -> None:
        for queue, share in zip(self.groups, self.shares, strict=True):
            queue.share = share
        for lessons in self._lessons.values():
            lessons.keep(self.state.watched_s, now_s)

    def _arrive(self, approach: Approach, second: int, position: int) -> float:
        """Vehicles that reach the stop line in this second."""
        state, working = self.state.approaches[approach.name], self.working(approach.advance)
        count = 0
        if state.due_s and min(state.due_s) < second + 1:
            later_s = [due_s for due_s in state.due_s if due_s >= second + 1]
            count, state.due_s = len(state.due_s) - len(later_s), later_s
        if not working:
            state.hidden_veh = 0.0
            return self.approach_vps(approach) * state.shape[position]
        if second < self.state.resumed_s + math.floor(approach.advance_travel_s):
            # Those due now crossed the loops while nobody watched.
            state.counted_veh += state.history_vps
        seen_veh = self._rows.scaled(count, approach.advance)
        state.counted_veh += seen_veh
        state.profile_vps[position] += self._flows.history_smoothing() * (seen_veh - state.profile_vps[position])
        standing = sum([loop.on and second - loop.changed_s >= STANDING_S for loop in working])
        state.backed_up = state.backed_up or standing > 0
        if standing:
            state.hidden_veh = min(state.hidden_veh + state.history_vps * standing / len(working), 20.0 * len(working))
        elif state.hidden_veh:
            moving = any(loop.on or second - loop.changed_s < STANDING_S for loop in working)
            state.hidden_veh = max(0.0, state.hidden_veh + state.history_vps - seen_veh) * moving
        each_veh, joining_vps = self._per_pulse(approach)
        return count * each_veh + joining_vps


def cycle_zero_s(status: Status, timing: Timing) -> int:
    """A cabinet second at which this signal, in step, starts a cycle."""
    return round((status.at_ms - status.day_ms) / 1000) + timing.offset_s
