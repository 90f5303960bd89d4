"""One lane group's queue, and how counting loops keep it. Counting in and out drifts, so the stop bar overrules it.

`zones.py` keeps the same queue where there are presence zones instead.
"""

from dataclasses import dataclass, field

from edge_ctrl.estimate.loops import Loop
from edge_ctrl.site.corridor import LaneGroup

VEHICLE_SPACING_M = 7.0
MOST_FAILURES = 3
DISCHARGE_LIMITS = (0.6, 1.4)  # times the file's saturation flow
_GAP_S = 3.0  # with no vehicle for this long, a short queue has gone
_SLOW_DRIVER_S = 3.0  # and at most this much longer, where the count says that many are left
_FLOWING_VEH = 0.5  # a lane, at least, while vehicles still follow one another over the line
_STREAK_VEH = 0.6  # more, for each green in a row that has ended on a queue
_FADE = 0.75  # each second; slow enough for a vehicle that is still braking to arrive
_SLOW_FADE = 0.9  # for a long count, in case the loop has missed the first vehicle
_START_UP_S = 4
_PRIOR_S = 100.0
_DISCHARGE_MEMORY = 0.998  # for each second of discharge
_UNSERVED_DEMAND = 1.15  # a green that ended on a queue shows capacity, and the demand is somewhat more


@dataclass
class Discharge:
    """How fast a standing queue really leaves, against what the corridor file says."""

    seen_s: float = _PRIOR_S  # vehicles counted, as seconds of the file's saturation flow
    timed_s: float = _PRIOR_S

    @property
    def factor(self) -> float:
        low, high = DISCHARGE_LIMITS
        return min(max(self.seen_s / self.timed_s, low), high)

    def add(self, seen_s: float) -> None:
        self.seen_s = _DISCHARGE_MEMORY * self.seen_s + seen_s
        self.timed_s = _DISCHARGE_MEMORY * self.timed_s + 1


@dataclass
class Queue:
    history_vps: float  # departures
    recent_vps: float
    queue_veh: float = 0.0  # may dip below zero, when a fast driver crosses before being due
    counted_veh: float = 0.0  # departures in this cycle, by its stop-bar loops
    just_left_veh: float = 0.0  # in this second
    green_s: float = 0.0  # how long it has been green
    green_until_s: float = 0.0
    ratio: float = 0.0  # of saturation flow, in this green
    cleared: bool = True  # the queue ran out in this green
    failures: int = 0  # greens in a row that ended on a queue
    shows_waiting: bool = False  # its loops lie under the first vehicle that waits
    protected: Discharge = field(default_factory=Discharge)
    permitted: Discharge = field(default_factory=Discharge)
    emptied_s: float = 0.0  # when it was last green with its queue gone
    share: float | None = None  # of its approach's traffic, as the last cycle closed
    level_vps: float = 0.0  # its flow when the signal as a whole carries the file's flows
    zoned_veh: float = 0.0  # departures in this cycle, by its presence zones
    count_veh: float = 0.0  # with zones: what should have come less what should have left, which may be negative
    variance_veh2: float = 0.0  # of that count
    departed_veh: float = 0.0  # in all
    arrived_veh: float = 0.0  # in all, as forecast

    def demand_vps(self, measured: bool) -> float:
        return (self.recent_vps + self.history_vps) / 2 if measured else self.history_vps

    def cross_stop_bar(self, vehicles: float) -> None:
        self.counted_veh += vehicles
        self.just_left_veh += vehicles
        self.queue_veh -= vehicles

    def leave_zone(self, vehicles: float) -> None:
        self.zoned_veh += vehicles
        self.just_left_veh += vehicles

    def learn_flow(self, rate_vps: float, slow: float, fast: float) -> None:
        self.history_vps += slow * (rate_vps - self.history_vps)
        demand_vps = rate_vps if self.cleared else _UNSERVED_DEMAND * rate_vps
        self.recent_vps += fast * (demand_vps - self.recent_vps)

    def tick(self, group: LaneGroup, loops: list[Loop], arrived_veh: float, second: int) -> float:
        """Ends a second. `loops` are those that work at the stop line. Returns the vehicles found not to be here."""
        self.queue_veh += arrived_veh
        if second >= self.green_until_s:
            return self._stand(group, loops, second)
        self._flow(group, loops, second)
        if self.cleared:
            self.emptied_s = second
            if abs(self.queue_veh) < 0.05:
                self.queue_veh = 0.0
        return 0.0

    def _flow(self, group: LaneGroup, loops: list[Loop], second: int) -> None:
        if not self.green_s:
            self.cleared = False
        self.green_s += 1
        saturation_vps = group.saturation_vph / 3600 * self.ratio
        if not loops:
            self.just_left_veh = min(max(0.0, self.queue_veh), saturation_vps)
            self.queue_veh = max(0.0, self.queue_veh - saturation_vps)
            self.cleared = self.queue_veh == 0
            return
        gap_s = _GAP_S + min(_SLOW_DRIVER_S, max(0.0, self.queue_veh / group.lanes - 2))
        busy = sum(1 for loop in loops if loop.on or second + 1 - loop.changed_s <= gap_s)
        if not busy and self.green_s > gap_s:
            # Whoever is due but has not come is close behind, or not coming.
            self.queue_veh = min(self.queue_veh, group.lanes) * _FADE / 2
            self.cleared = True
        elif not self.cleared:
            if self.green_s > _START_UP_S and self.queue_veh >= 1.5 * group.lanes:
                discharge = self.protected if self.ratio == 1 else self.permitted
                discharge.add(self.just_left_veh / saturation_vps)
            self.queue_veh = max(self.queue_veh, self._unseen_veh() * min(busy, group.lanes))
        elif standing := _standing(loops, second, for_s=2):
            self.queue_veh = max(self.queue_veh, min(standing, group.lanes))

    def _stand(self, group: LaneGroup, loops: list[Loop], second: int) -> float:
        if self.green_s:
            self.failures = 0 if self.cleared else min(self.failures + 1, MOST_FAILURES)
        self.green_s = 0.0
        before_veh = self.queue_veh
        if standing := _standing(loops, second, for_s=1):
            self.queue_veh = max(before_veh, max(1, self._unseen_veh()) * min(standing, group.lanes))
            self.shows_waiting = True
        elif before_veh < 0 or (loops and self.shows_waiting):
            self.queue_veh *= _FADE if before_veh < 3 * group.lanes else _SLOW_FADE
        return max(0.0, before_veh) - max(0.0, self.queue_veh)

    def _unseen_veh(self) -> float:
        """A lane whose queue outlasts the count, green after green, holds more than the count says."""
        return _FLOWING_VEH + _STREAK_VEH * self.failures


def _standing(loops: list[Loop], second: int, for_s: float) -> int:
    return sum(1 for loop in loops if loop.on and second - loop.changed_s >= for_s)
