"""Which day of a study it is. The controller knows the time of day but no date, so that comes from the computer.

A computer that was switched off, and has found no time server, is behind. Its date is believed only while its time
of day is near the controller's. Days change by the controller's clock, so the whole corridor changes together.
"""

from dataclasses import dataclass

from edge_ctrl.events import HostClock
from edge_ctrl.modes import Reason
from edge_ctrl.site.clock import ahead_s
from edge_ctrl.site.corridor import Study
from edge_ctrl.site.dates import iso_date
from edge_ctrl.site.study import Arm, day_at, schedule
from firmware_bridge.messages import Status

_AGREE_S = 5400  # so that one of the two may miss a change to summer time
_EARLIEST_DAYS = 366  # before the start; a clock that is earlier still has been reset


@dataclass
class CalendarState:
    told_s: int | None = None  # the computer's clock, until a status has been compared with it
    local_s: float | None = None  # seconds since 1970 in local time, at the controller's time of day
    doubted: bool = False


class StudyCalendar:
    """Until it is told the time, it holds nothing back. Simulations that have no date rely on that."""

    def __init__(self, study: Study, state: CalendarState) -> None:
        self._study = study
        self._state = state
        self._arms = schedule(study)
        self._dates = {day: iso_date(day) for day in self._arms}
        self._first = min(self._arms)
        self._last = max(self._arms)

    def tell(self, clock: HostClock) -> None:
        self._state.told_s = clock.local_s

    def observe(self, status: Status) -> None:
        state = self._state
        near_s = state.local_s if state.told_s is None else state.told_s
        if near_s is None:
            return
        apart_s = ahead_s(status.day_ms / 1000, near_s)
        state.local_s = near_s + apart_s
        if state.told_s is not None:
            early_days = self._first - day_at(self._study, state.local_s)
            state.doubted = abs(apart_s) > _AGREE_S or early_days > _EARLIEST_DAYS
            state.told_s = None

    @property
    def day(self) -> int | None:
        """None while the date is unknown or in doubt."""
        state = self._state
        if state.local_s is None or state.doubted:
            return None
        return day_at(self._study, state.local_s)

    @property
    def obstacle(self) -> tuple[Reason, str] | None:
        if self._state.local_s is None:
            return None
        day = day_at(self._study, self._state.local_s)
        if self._state.doubted and day <= self._last:
            return Reason.STUDY_NO_DATE, "set this computer's time and time zone"
        if self._arms.get(day) is Arm.OFF:
            return Reason.STUDY_OFF, self._dates[day]
        return None
