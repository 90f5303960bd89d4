"""One lane group's queue. Counting in and out drifts, so whatever the stop-bar loops show overrules it."""

from dataclasses import dataclass, field

from edge_ctrl.estimate.loops import Loop
from edge_ctrl.site.corridor import Approach, LaneGroup

VEHICLE_SPACING_M = 7.0
GAP_S = 3.0
FLOWING_VEH = 0.5  # a lane, at least, while vehicles still follow one another over the line
SLOW_FADE = 0.9  # for a long count, in case the loop has missed the first vehicle
STREAK = 0.6  # more, for each green in a row that has ended on a queue
FADE = 0.75  # each second; slow enough for a vehicle that is still braking to arrive
_START_UP_S = 4
_PRIOR_S = 100.0


@dataclass
class Discharge:
    """How fast a standing queue really leaves, against what the corridor file says."""

    seen_s: float = _PRIOR_S  # vehicles counted, as seconds of the file's saturation flow
    timed_s: float = _PRIOR_S

    @property
    def factor(self) -> float:
        return min(max(self.seen_s / self.timed_s, 0.6), 1.4)

    def add(self, seen_s: float) -> None:
        self.seen_s, self.timed_s = 0.998 * self.seen_s + seen_s, 0.998 * self.timed_s + 1


@dataclass
class Queue:
    history_vps: float  # departures
    recent_vps: float
    queue_veh: float = 0.0  # may dip below zero, when a fast driver crosses before being due
    counted_veh: float = 0.0
    just_left_veh: float = 0.0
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

    def demand_vps(self, counted: bool) -> float:
        return (self.recent_vps + self.history_vps) / 2 if counted else self.history_vps

    def depart(self, vehicles: float) -> None:
        self.counted_veh += vehicles
        self.just_left_veh += vehicles
        self.queue_veh -= vehicles

    def tick(
        self,
        group: LaneGroup,
        approach: Approach,
        serving: tuple[float, float] | None,
        loops: list[Loop],
        counts: bool,
        second: int,
    ) -> float:
        """One second. Returns the vehicles found not to be here after all; negative if more were found."""
        if serving:
            self.ratio, self.green_until_s = serving[0], second + 1 + serving[1]
        misplaced_veh = 0.0
        if second < self.green_until_s:
            self._flow(group, loops, counts, second)
            self.emptied_s = second if self.cleared else self.emptied_s
        else:
            misplaced_veh = self._stand(group, loops, second)
        if self.cleared and abs(self.queue_veh) < 0.05 and second < self.green_until_s:
            self.queue_veh = 0.0
        storage_veh = group.lanes * max(approach.length_m, 100) / VEHICLE_SPACING_M
        self.queue_veh, self.just_left_veh = min(max(self.queue_veh, -group.lanes), storage_veh), 0.0
        return misplaced_veh

    def _flow(self, group: LaneGroup, loops: list[Loop], counts: bool, second: int) -> None:
        self.cleared = self.cleared and self.green_s > 0
        self.green_s += 1
        saturation_vps = group.saturation_vph / 3600 * self.ratio
        if not counts:
            self.queue_veh = max(0.0, self.queue_veh - saturation_vps)
        # One slow driver makes a gap too, so it takes a longer one to overrule a long count.
        gap_s = GAP_S + min(3.0, max(0.0, self.queue_veh / group.lanes - 2))
        busy = sum([loop.on or second + 1 - loop.changed_s <= gap_s for loop in loops])
        if loops and not busy and self.green_s > gap_s:
            # Whoever is due but has not come is close behind, or not coming.
            self.queue_veh, self.cleared = min(self.queue_veh, group.lanes) * FADE / 2, True
        elif not self.cleared and loops:
            if counts and self.green_s > _START_UP_S and self.queue_veh >= 1.5 * group.lanes:
                (self.protected if self.ratio == 1 else self.permitted).add(self.just_left_veh / saturation_vps)
            self.queue_veh = max(self.queue_veh, self._unseen_veh() * min(busy, group.lanes))
        elif standing := sum([loop.on and second - loop.changed_s >= 2 for loop in loops]):
            self.queue_veh = max(self.queue_veh, min(standing, group.lanes))

    def _unseen_veh(self) -> float:
        """A lane whose queue outlasts the count, green after green, holds more than the count says."""
        return FLOWING_VEH + STREAK * self.failures

    def _stand(self, group: LaneGroup, loops: list[Loop], second: int) -> float:
        if self.green_s:
            self.failures = 0 if self.cleared else min(self.failures + 1, 3)
        self.green_s, before_veh = 0.0, self.queue_veh
        if standing := sum([loop.on and second - loop.changed_s >= 1 for loop in loops]):
            self.queue_veh, self.shows_waiting = (
                max(before_veh, max(1, self._unseen_veh()) * min(standing, group.lanes)),
                True,
            )
        elif before_veh < 0 or (loops and self.shows_waiting):
            self.queue_veh *= FADE if before_veh < 3 * group.lanes else SLOW_FADE
        return max(0.0, before_veh) - max(0.0, self.queue_veh)

    def learn_flow(self, rate_vps: float, slow: float, fast: float) -> None:
        self.history_vps += slow * (rate_vps - self.history_vps)
        # A green that ended on a queue shows capacity, not demand, so the demand is somewhat more.
        self.recent_vps += fast * ((rate_vps if self.cleared else 1.15 * rate_vps) - self.recent_vps)
