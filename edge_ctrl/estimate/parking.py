"""Checks priority against its outcome: a bus that stands through a green that would have moved it is parked."""

from dataclasses import dataclass

_PROGRESS_M = 15.0  # more than a position wanders, and less than one green moves a queue
_ELSEWHERE_M = 60.0  # this much further back, it is on another trip
_START_WAVE_MPS = 4.0  # how fast moving off travels back along a queue; 5 to 6 is usual
_REACTION_S = 10.0  # to move off, and to cover `_PROGRESS_M`
_LONGEST_STAND_S = 300.0  # longer than any red
_FORGOTTEN_S = 900.0  # without a report


@dataclass
class Stand:
    """One bus, since it last made progress."""

    lane_group: int
    distance_m: float
    stood_s: float = 0.0
    green_s: float = 0.0  # that it has let go by
    excused_s: float = 0.0  # for its dwell at a stop
    unheard_s: float = 0.0
    parked: bool = False

    @property
    def forgotten(self) -> bool:
        return self.unheard_s > _FORGOTTEN_S

    def left_by(self, distance_m: float) -> bool:
        return not -_PROGRESS_M < distance_m - self.distance_m < _ELSEWHERE_M

    def wait(self, seconds: float, green: bool) -> None:
        self.stood_s += seconds
        self.unheard_s += seconds
        if green and self.stood_s > self.excused_s:
            self.green_s += seconds

    def confirm(self, report_age_s: float) -> None:
        """A report says that it was still there. What it has done since then is not known."""
        self.unheard_s = 0.0
        needed_s = _REACTION_S + self.distance_m / _START_WAVE_MPS
        wasted_green = self.green_s - report_age_s > needed_s
        too_long = self.stood_s - report_age_s > self.excused_s + _LONGEST_STAND_S
        self.parked = self.parked or wasted_green or too_long
