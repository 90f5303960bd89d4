"""Arrivals and queues, from loops and lamps, one second at a time.

`arrivals.py` says what reaches each approach's stop line. `counting.py` shares that among its lane groups,
and `queues.py` or `zones.py` takes it from there. `flows.py` learns those shares, and the flows, once a cycle.
With `follow`, a line-up (`lineup.py`) refines the queues wherever an approach has every loop.
When a loop fails, `lessons.py` takes back what it taught, and `stand_in.py` supplies what nothing measures.
"""

import math
from collections.abc import Mapping

from edge_ctrl.estimate import zones
from edge_ctrl.estimate.arrivals import EARLY, LATE, STANDING_S
from edge_ctrl.estimate.counting import MAIN_SHARE, Counting
from edge_ctrl.estimate.disguise import Disguise, as_wired
from edge_ctrl.estimate.flows import Flows
from edge_ctrl.estimate.following import Follower, can_follow
from edge_ctrl.estimate.gap import LONGEST_PAUSE_S, StatusGap
from edge_ctrl.estimate.inflow import RELEASED_SCALE
from edge_ctrl.estimate.lessons import Lessons
from edge_ctrl.estimate.loops import Loop, in_use
from edge_ctrl.estimate.pedestrians import Pedestrians
from edge_ctrl.estimate.rows import Rows
from edge_ctrl.estimate.traffic_state import TrafficState, initial_traffic
from edge_ctrl.site.actuation import DILEMMA_ZONE_S
from edge_ctrl.site.corridor import Approach, Signal
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Detections, Status

__all__ = ["EARLY", "LATE", "STANDING_S", "Traffic", "TrafficState", "cycle_zero_s", "initial_traffic"]

RELEASED_S = 20  # of departures are kept for the neighbours, so that a few lost datagrams leave no hole
_OLDEST_EVENT_S = 60  # one from longer ago is on the clock of a cabinet that has just restarted
_JUDGE_S = 5
_FOLLOWING_S = max(DILEMMA_ZONE_S)  # the controller extends a green for a driver this near, who might not stop
_MOST_CACHED = 200

Serving = tuple[float, float] | None  # as `Timing.serving` gives it


class Traffic:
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
        self._smoothing = smoothing
        self._follow = follow
        self._filed = signal
        self.state = state
        self.groups = [state.groups[group.name] for group in signal.lane_groups]
        self._serving: dict[tuple[int, tuple[int, ...]], list[Serving]] = {}
        state.disguises = {n: state.disguises.get(n, Disguise()) for one in signal.lane_groups for n in one.stop_bar}
        self.pedestrians = Pedestrians(signal, state.buttons)
        self._wire()
        if not all(state.lessons.values()):
            self._keep_lessons(state.second or 0)

    def _wire(self) -> None:
        state = self.state
        signal = self.signal = as_wired(self._filed, state.disguises)
        self._advance = {channel: approach for approach in signal.approaches for channel in approach.advance}
        self._stop_bar = {channel: group for group in signal.lane_groups for channel in group.stop_bar}
        self._presence = {channel: group for group in signal.lane_groups for channel in group.presence}
        self._rows = Rows(signal, state.loops)
        self._flows = Flows(signal, self._smoothing, state, self._rows, self._follower)
        self._countings = {}
        self._followers = {}
        self._lessons = {}
        for approach in signal.approaches:
            own = state.approaches[approach.name]
            self._countings[approach.name] = Counting(signal, approach, state, self._rows, self._flows)
            if self._follow and can_follow(signal, approach):
                self._followers[approach.name] = Follower(signal, approach, self.groups, state.loops, own.lineup)
            kept = state.lessons.setdefault(approach.name, [])
            self._lessons[approach.name] = Lessons(signal, approach, own, state.groups, state.loops, kept)
        self._followed = {channel: name for name, one in self._followers.items() for channel in one.channels}

    def _follower(self, name: str) -> Follower | None:
        follower = self._followers.get(name)
        return follower if follower and follower.working else None

    def after_gap(self, gap: StatusGap) -> None:
        """Keeps what was learnt, and forgets what was timed or half counted."""
        self.state.suspend()

    def blind(self) -> bool:
        return all(loop.fault for loop in self.state.loops.values() if not loop.for_buses)

    def unwatched(self, index: int) -> bool:
        """Whether every loop that could show this lane group's traffic has failed, or is doubted."""
        group = self.signal.lane_groups[index]
        channels = self.signal.approach[group.approach].advance + group.stop_bar + group.presence
        working = self.working(channels)
        if group.bus_only or not all(loop.doubted for loop in working):
            return False
        return bool(working) or any(self.state.loops[channel].surely_failed for channel in channels)

    def undetected_groups(self) -> list[int]:
        """The lane groups in which a failed loop might not call, or never let a green end."""
        failed = {channel for channel, loop in self.state.loops.items() if loop.fault and loop.surely_failed}
        if not failed:
            return []
        found = []
        for index, group in enumerate(self.signal.lane_groups):
            if failed.intersection(group.stop_bar + group.presence or self.signal.approach[group.approach].advance):
                found.append(index)
        return found

    def zones_in_disguise(self) -> list[int]:
        """The `stop_bar` channels that have shown themselves to be long zones."""
        return [channel for channel, disguise in self.state.disguises.items() if disguise.is_zone]

    def discharging(self, index: int) -> bool:
        """Whether a loop at the stop line shows a queue still moving. One on since the last green may be stuck."""
        group = self.signal.lane_groups[index]
        queue = self.groups[index]
        loops = self.working(group.stop_bar + group.presence)
        return not queue.cleared and any(loop.green_on_s <= queue.green_s for loop in loops)

    def gone(self, index: int) -> bool:
        """Whether working zones show that the queue has gone, and nobody is seen following it."""
        group = self.signal.lane_groups[index]
        if not (group.presence and self._rows.whole(group.presence) and self.groups[index].cleared):
            return False
        now_s = self.state.second or 0
        due_s = self.state.approaches[group.approach].due_s
        if self.shares[index] >= MAIN_SHARE and any(one_s <= now_s + _FOLLOWING_S for one_s in due_s):
            return False
        return zones.empty(self.working(group.presence), now_s, zones.DONE_S)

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
        state = self.state
        now_s = status.at_ms / 1000
        if state.second is None:
            self._resume(now_s, status)
        for approach in state.approaches.values():
            if len(approach.profile_vps) != timing.cycle_s:
                approach.profile_vps = [approach.history_vps] * timing.cycle_s
                approach.shape = [1.0] * timing.cycle_s
                state.cycles = 0
        for channel, loop in state.loops.items():
            if loop.on != (channel in status.occupied) and loop.changed_s < now_s:
                self._change(now_s, channel, not loop.on)  # its event was lost
        self._heed_alarms(status)
        zero_s = cycle_zero_s(status, timing)
        for second in range(state.second or 0, math.floor(now_s)):
            self._count_second(second, (second - zero_s) % timing.cycle_s, timing)
        self.pedestrians.observe(status, max(0, math.floor(now_s) - (state.second or 0)))
        state.second = math.floor(now_s)
        state.green = status.green

    def foretell(self, approach: Approach, due_vps: list[float], for_s: int) -> None:
        """Takes a neighbour's word for the arrivals in each coming second."""
        own = self.state.approaches[approach.name]
        own.foretold_vps = due_vps
        own.foretold_s = self.state.second or 0
        own.foretold_until_s = own.foretold_s + for_s

    def queue_reaches(self, index: int, distance_m: float) -> None:
        """A bus that stands so far from the stop line shows the length of a queue, which no zone can."""
        queue = self.groups[index]
        group = self.signal.lane_groups[index]
        if not queue.green_s and not group.stop_bar and any(zone.on for zone in self.working(group.presence)):
            queue.count_veh = max(queue.count_veh, zones.queue_within_veh(group, distance_m))

    def released(self, neighbour: str) -> bytes:
        """Towards it, in each of the last seconds."""
        return bytes(min(255, round(RELEASED_SCALE * one)) for one in self.state.released_veh.get(neighbour, ()))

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

    def arrives_evenly(self, approach: Approach) -> bool:
        return self._countings[approach.name].arrivals.even(self.state.second or 0)

    def sees_platoons(self, approach: Approach) -> bool:
        """Whether advance loops or the neighbour tell of them."""
        return self._countings[approach.name].arrivals.told(self.state.second or 0)

    def expected_vps(self, approach: Approach, zero_s: int, seconds: int) -> list[float]:
        """Arrivals in each coming second. `zero_s` is a cabinet second at which the pattern's cycle starts."""
        now_s = self.state.second or 0
        position = (now_s - zero_s) % len(self.state.approaches[approach.name].shape)
        follower = self._follower(approach.name)
        lineup = follower.lineup if follower else None
        return self._countings[approach.name].arrivals.expected_vps(
            now_s, position, seconds, self.approach_vps(approach), lineup
        )

    def _resume(self, now_s: float, status: Status) -> None:
        state = self.state
        state.second = state.resumed_s = math.floor(now_s)
        state.counted_s = 0
        state.released_veh = {}
        for channel, loop in state.loops.items():
            on = channel in status.occupied
            loop.changed_s = now_s + min(0.0, loop.changed_s) if on == loop.on else now_s
            loop.reviving = loop.reviving and on
            loop.green_on_s = loop.green_on_s if on else 0.0
            loop.on = on
        for approach in state.approaches.values():
            approach.due_s = []
            approach.foretold_vps = []
            approach.counted_veh = 0.0
            approach.lineup.vehicles = []
        for queue in self.groups:
            queue.counted_veh = queue.zoned_veh = queue.green_s = queue.green_until_s = queue.emptied_s = 0.0
            queue.count_veh = max(0.0, queue.queue_veh)

    def _change(self, at_s: float, channel: int, on: bool) -> None:
        loop = self.state.loops.get(channel)
        if loop is None or loop.on == on:
            return
        name = self._followed.get(channel, "")
        if follower := self._follower(name):
            follower.take_pulse(at_s, channel, on, self.shares, self.state.approaches[name].gain)
        had_failed = loop.fault is not None
        lasted_s = at_s - loop.changed_s
        loop.change(at_s, on)  # which may show that it works again
        if loop.fault:
            return
        if had_failed:
            self._verdict_changed(channel, at_s)
        if on:
            self._count_entry(at_s, channel)
        else:
            self._count_exit(channel, lasted_s)

    def _count_entry(self, at_s: float, channel: int) -> None:
        if self._rows.whole(self._rows.of(channel)):
            self.state.loops[channel].usual_veh += 1
        if approach := self._advance.get(channel):
            self._countings[approach.name].arrivals.enter(at_s)

    def _count_exit(self, channel: int, on_for_s: float) -> None:
        if disguise := self.state.disguises.get(channel):
            disguise.release()
        at_line = self._stop_bar.get(channel) or self._presence.get(channel)
        if at_line and on_for_s < self.state.groups[at_line.name].green_s:
            self.state.loops[channel].time_passing(on_for_s)
        if group := self._stop_bar.get(channel):
            self.state.groups[group.name].cross_stop_bar(self._rows.scaled(1, group.stop_bar))
        elif (group := self._presence.get(channel)) and not self.working(group.stop_bar):
            self.state.groups[group.name].leave_zone(self._rows.scaled(1, group.presence))

    def _count_second(self, second: int, position: int, timing: Timing) -> None:
        state = self.state
        if second % _JUDGE_S == 0:
            self._judge(second)
        for queue, serving in zip(self.groups, self._now_serving(timing), strict=True):
            if serving:
                queue.ratio, stays_green_s = serving
                queue.green_until_s = second + 1 + stays_green_s
        for approach in self.signal.approaches:
            self._countings[approach.name].tick(second, position, self._follower(approach.name))
        self._watch_disguises()
        self._note_departures()
        state.counted_s += 1
        state.watched_s += 1
        if state.counted_s >= timing.cycle_s:
            self._flows.close_cycle(timing)
            self._keep_lessons(second + 1)

    def _now_serving(self, timing: Timing) -> list[Serving]:
        key = (timing.pattern, self.state.green)
        if key not in self._serving:
            if len(self._serving) > _MOST_CACHED:
                self._serving = {}
            self._serving[key] = [timing.serving(index, self.state.green) for index in range(len(self.groups))]
        return self._serving[key]

    def _watch_disguises(self) -> None:
        state = self.state
        changed = False
        for group, queue in zip(self._filed.lane_groups, self.groups, strict=True):
            for channel in group.stop_bar if queue.green_s and queue.ratio == 1 else ():
                if state.disguises[channel].watch(queue.green_s, state.loops[channel].on):
                    state.start_afresh(self._filed, group.approach)
                    changed = True
        if changed:
            self._wire()
            self._keep_lessons(state.second or 0)

    def _note_departures(self) -> None:
        sent_veh = dict.fromkeys(self.signal.neighbours, 0.0)
        for group, queue in zip(self.signal.lane_groups, self.groups, strict=True):
            if not queue.just_left_veh:
                continue
            for name, share in group.onward.items():
                sent_veh[name] += share * queue.just_left_veh
            queue.departed_veh += queue.just_left_veh
            queue.just_left_veh = 0.0
        for name, vehicles in sent_veh.items():
            released_veh = self.state.released_veh.setdefault(name, [])
            released_veh.append(vehicles)
            del released_veh[:-RELEASED_S]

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
            loop.judge(now_s, self._timetable.get(channel, 0.0), is_zone=channel in self._presence)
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


def cycle_zero_s(status: Status, timing: Timing) -> int:
    """A cabinet second at which this signal, in step, starts a cycle."""
    return round((status.at_ms - status.day_ms) / 1000) + timing.offset_s
