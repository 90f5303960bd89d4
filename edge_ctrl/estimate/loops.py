"""One detector channel: whether it is occupied, and whether to believe it. Every channel gets this one judgement."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

STUCK_S = 300.0  # longer than any red
ZONE_STUCK_S = 900.0  # a presence zone stays on through every green that fails to clear its queue
_DOUBTED_GREEN_S = 50.0  # a moving queue leaves a gap sooner than this
SILENT_S = 300.0
_ZONE_SILENT_S = 120.0  # sooner, since a silent zone says that nobody waits
SILENT_HEADWAYS = 15  # random traffic leaves a gap this long about once in three million
CHATTER_PULSES = 90.0  # in a minute or so; a lane cannot carry half of that
SAME_BUS_S = 5.0  # pulses this close are one bus, with its axles or its trailer
_PULSE_MEMORY_S = 60.0
_BUS_MEMORY_S = 600.0  # buses are few, so it takes longer to see that there are too many
_MOST_BUSES_PER_HOUR = 150.0  # where the file has no timetable; few streets in the world carry more
_LEAST_BUS_LIMIT_PER_HOUR = 60.0  # the timetable may leave routes out, and buses bunch
_TIMETABLES = 4.0  # a detector that gives this many times the timetabled buses is not counting buses
_HEADWAY_SMOOTHING = 0.05  # for each vehicle
PASSING_LIMITS_S = (0.2, 5.0)
_PASSING_QUANTILE = 0.35
_PASSING_STEP = 0.08  # for each pulse, as a share
_UNUSED_SHARE = 0.1  # of the busiest lane's traffic


class LoopFault(StrEnum):
    STUCK = "stuck"
    SILENT = "silent"
    CHATTERING = "chattering"
    ALARM = "alarm"  # the controller says so


@dataclass
class Loop:
    headway_s: float  # the usual time between vehicles
    changed_s: float = 0.0
    on: bool = False
    pulses: float = 0.0  # lately, as of `changed_s`
    fault: LoopFault | None = None
    alarm: bool = False
    usual_veh: float = 0.0  # its recent count, from when every loop beside it was believed
    for_buses: bool = False  # a check-in or check-out detector
    since_bus_s: float = SAME_BUS_S  # from the last pulse that counted as a bus, to `changed_s`
    reviving: bool = False  # it has come on since it was found stuck or silent
    expected_veh: float = 0.0  # since it last changed, going by the other loops
    passing_s: float = 1.5  # how long one vehicle that does not stop keeps it on
    green_on_s: float = 0.0  # of a zone: the green at saturation flow that it has sat through without a break

    @property
    def doubted(self) -> bool:
        """Stuck on, or under a queue that never breaks up. Either way it no longer says how many come."""
        return self.green_on_s > _DOUBTED_GREEN_S

    @property
    def surely_failed(self) -> bool:
        """Silence proves that only if the street was busy meanwhile."""
        if self.fault is LoopFault.SILENT:
            return self.expected_veh > SILENT_HEADWAYS
        return self.fault is not None

    def change(self, at_s: float, on: bool) -> bool:
        """True if this is news: controllers repeat events, and a status repeats them again."""
        if on == self.on:
            return False
        lasted_s = max(0.0, at_s - self.changed_s)
        self.pulses = self._pulses_at(at_s)
        self.since_bus_s += lasted_s
        if on:
            self._count_pulse(lasted_s)
        if self.fault in (LoopFault.STUCK, LoopFault.SILENT):
            self._revive(on)
        if self.fault is None:
            self.expected_veh = 0.0
        self.on = on
        self.green_on_s = 0.0
        self.changed_s = at_s
        return True

    def time_passing(self, on_for_s: float) -> None:
        """Takes a pulse that began on green. It creeps to a low quantile, which bunches and stops do not move."""
        step = _PASSING_QUANTILE if on_for_s > self.passing_s else _PASSING_QUANTILE - 1
        low_s, high_s = PASSING_LIMITS_S
        self.passing_s = min(max(self.passing_s * (1 + _PASSING_STEP * step), low_s), high_s)

    def judge(self, now_s: float, buses_per_hour: float = 0.0, *, is_zone: bool = False) -> None:
        """`buses_per_hour` is what the timetable sends over a bus detector, if there is one."""
        lasted_s = now_s - self.changed_s
        most_pulses = self._most_pulses(buses_per_hour)
        if self.fault is LoopFault.CHATTERING:
            most_pulses /= 2  # it must calm well down before it is believed again
        if self.alarm:
            self.fault = LoopFault.ALARM
        elif self.pulses > most_pulses and self._pulses_at(now_s) > most_pulses:
            self.fault = LoopFault.CHATTERING
        elif self.on and lasted_s > (ZONE_STUCK_S if is_zone else STUCK_S):
            self.fault = LoopFault.STUCK
            self.reviving = False
        elif not self.on and self._overdue(lasted_s, is_zone):
            self.fault = LoopFault.SILENT
        elif self.fault in (LoopFault.ALARM, LoopFault.CHATTERING):
            self.fault = None

    def wrong_for_s(self, now_s: float) -> float:
        """How long ago its fault may have begun. Chatter and alarms, too, take minutes to show."""
        return max(STUCK_S, now_s - self.changed_s)

    def _count_pulse(self, off_for_s: float) -> None:
        if self.fault is None:
            self.headway_s += _HEADWAY_SMOOTHING * (off_for_s - self.headway_s)
        if not self.for_buses or self.since_bus_s >= SAME_BUS_S:
            self.pulses += 1
            self.since_bus_s = 0.0

    def _revive(self, on: bool) -> None:
        """Only a whole pulse shows that it counts again: a broken loop may well flip once."""
        if self.reviving and not on:
            self.fault = None
        self.reviving = on

    def _pulses_at(self, at_s: float) -> float:
        memory_s = _BUS_MEMORY_S if self.for_buses else _PULSE_MEMORY_S
        return self.pulses * math.exp(-max(0.0, at_s - self.changed_s) / memory_s)

    def _most_pulses(self, buses_per_hour: float) -> float:
        if not self.for_buses:
            return CHATTER_PULSES
        most_per_hour = _MOST_BUSES_PER_HOUR
        if buses_per_hour:
            most_per_hour = max(_LEAST_BUS_LIMIT_PER_HOUR, _TIMETABLES * buses_per_hour)
        return most_per_hour * _BUS_MEMORY_S / 3600

    def _overdue(self, off_for_s: float, is_zone: bool) -> bool:
        if self.for_buses:
            return False  # buses stop for the night
        silent_s = _ZONE_SILENT_S if is_zone else SILENT_S
        return off_for_s > silent_s and off_for_s > SILENT_HEADWAYS * self.headway_s


def in_use(row: Sequence[Loop]) -> list[Loop]:
    """Of loops side by side, all but those that are silent because their lanes are hardly used."""
    least_veh = _UNUSED_SHARE * max(loop.usual_veh for loop in row)
    return [loop for loop in row if not (loop.fault is LoopFault.SILENT and loop.usual_veh < least_veh)]
