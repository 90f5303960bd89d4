"""The part of a static GTFS feed that is near some signals, as plain data. Dates are YYYYMMDD."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from edge_ctrl.site.corridor import Point

_TIME = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")


def seconds_of(text: str) -> int | None:
    """For a time of a service day, which may be past 24:00:00."""
    found = _TIME.fullmatch(text)
    if not found:
        return None
    hours, minutes, seconds = map(int, found.groups("0"))
    return 3600 * hours + 60 * minutes + seconds


def time_text(time_s: int) -> str:
    return f"{time_s // 3600:02}:{time_s // 60 % 60:02}:{time_s % 60:02}"


class ServiceDay(NamedTuple):
    date: str
    weekday: int  # Monday is 0
    origin_utc_s: float  # twelve hours before noon, which is not midnight when the clocks change


class Stop(NamedTuple):
    stop_id: str
    point: Point


class Frequency(NamedTuple):
    start_s: int
    end_s: int
    headway_s: int
    exact: bool  # otherwise buses keep a headway, and have no times to be late for


@dataclass(frozen=True, slots=True)
class Calls:
    """A stretch of one trip, stop by stop. Arrays take a tenth of the memory of a record for each stop."""

    start_s: int  # of the whole trip
    stops: tuple[Stop, ...]
    sequences: Sequence[int]
    arrivals_s: Sequence[int]
    departures_s: Sequence[int]


@dataclass(frozen=True, slots=True)
class Run:
    """A trip as the timetable has it."""

    trip_id: str
    route: str
    service: str
    direction: int | None
    shape: str
    calls: Calls
    frequencies: tuple[Frequency, ...]  # with these, its times are only a pattern


@dataclass(frozen=True, slots=True)
class Service:
    weekdays: tuple[int, ...] = ()
    start_date: str = ""
    end_date: str = ""
    exceptions: dict[str, bool] = field(default_factory=dict)  # whether it runs, by date

    def runs_on(self, date: str, weekday: int) -> bool:
        usually = weekday in self.weekdays and self.start_date <= date <= self.end_date
        return self.exceptions.get(date, usually)

    @property
    def named_dates(self) -> list[str]:
        """Its first and last are among these."""
        added = [date for date, runs in self.exceptions.items() if runs]
        return [self.start_date, self.end_date, *added] if self.weekdays else added


@dataclass(frozen=True)
class Schedule:
    runs: dict[str, Run]
    services: dict[str, Service]
