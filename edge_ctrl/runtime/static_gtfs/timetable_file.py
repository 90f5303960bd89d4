"""One signal's timetable, from the file that `[feed]` names."""

import datetime
import functools
import zoneinfo
from collections.abc import Callable, Sequence
from pathlib import Path

from edge_ctrl.errors import InputError
from edge_ctrl.gtfs.schedule import ServiceDay
from edge_ctrl.gtfs.timetable import Timetable
from edge_ctrl.runtime.static_gtfs.reader import Limits, read_schedule
from edge_ctrl.runtime.static_gtfs.tables import Tables, open_tables
from edge_ctrl.site.corridor import Point
from edge_ctrl.site.geometry import apart_m

LIMITS = Limits(stops=50_000, trips=20_000, rows=200_000)
_BEYOND_APPROACHES_M = 200.0
_HALF_DAY_S = 43_200
_LATEST_S = 2**35  # a feed's clock may say anything, and a date must be before the year 10,000


def read_timetable(path: Path, points: Sequence[Point], pause: Callable[[], None] = lambda: None) -> Timetable:
    """`points` are those of the approaches, ending at a stop line. Raises InputError."""
    centre = points[-1]
    reach_m = _BEYOND_APPROACHES_M + max(apart_m(centre, point) for point in points)
    with open_tables(path, pause) as tables:
        zone = time_zone(tables)
        schedule = read_schedule(tables, [centre], reach_m, LIMITS)
    if not schedule.runs:
        raise InputError(f"{path}: has no trip that comes near this signal; check that it is the right feed")
    return Timetable(schedule, functools.partial(_service_day, zone))


def time_zone(tables: Tables) -> zoneinfo.ZoneInfo:
    """All of a feed's agencies have the same one."""
    for line, (name,) in tables.rows("agency.txt", ("agency_timezone",)):
        try:
            return zoneinfo.ZoneInfo(name)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            cause = f'"{name[:40]}" is not a time zone known here; correct it, or install tzdata'
            raise tables.error("agency.txt", line, cause) from None
    raise InputError(f"{tables.path}: agency.txt: gives no time zone; add agency_timezone")


def _service_day(zone: zoneinfo.ZoneInfo, utc_s: float, days_on: int) -> ServiceDay:
    today = datetime.datetime.fromtimestamp(min(max(utc_s, 0), _LATEST_S), zone).date()
    date = today + datetime.timedelta(days_on)
    noon = datetime.datetime.combine(date, datetime.time(12), zone)
    return ServiceDay(f"{date:%Y%m%d}", date.weekday(), noon.timestamp() - _HALF_DAY_S)


def edition(path: Path) -> object:
    """Differs once the file or folder has changed."""
    try:
        files = sorted([*path.glob("*"), *path.glob("*/*")]) if path.is_dir() else [path]
        return [(status.st_ino, status.st_size, status.st_ctime_ns) for status in map(Path.stat, files)]
    except (OSError, ValueError):
        return None
