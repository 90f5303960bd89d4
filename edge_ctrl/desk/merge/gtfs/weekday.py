"""How many buses run in the daytime of a typical weekday."""

import bisect
import datetime
import heapq
from collections import Counter
from collections.abc import Iterable, Mapping

from edge_ctrl.gtfs.schedule import Run, Service

FROM_H = 7
UNTIL_H = 19
_FROM_S = FROM_H * 3600
_UNTIL_S = UNTIL_H * 3600
_DAYS_TRIED = 366  # of each service, since some claim to run for ever
_WEEKDAYS = 5


def daytime_buses(run: Run, stop_index: int) -> int:
    """How many times it leaves that stop in the daytime of a day on which it runs."""
    time_s = run.calls.departures_s[stop_index]
    if not run.frequencies:
        return 1 if _FROM_S <= time_s < _UNTIL_S else 0
    after_start_s = time_s - run.calls.start_s
    count = 0
    for one in run.frequencies:
        times_s = range(one.start_s + after_start_s, one.end_s + after_start_s, one.headway_s)
        count += bisect.bisect_left(times_s, _UNTIL_S) - bisect.bisect_left(times_s, _FROM_S)
    return count


def running_on(services: Mapping[str, Service], day: datetime.date) -> set[str]:
    date = day.isoformat().replace("-", "")
    return {name for name, service in services.items() if service.runs_on(date, day.weekday())}


def typical_weekday(services: Mapping[str, Service], buses: Mapping[str, int]) -> datetime.date | None:
    """The first weekday with the commonest number of buses, given each service's.

    Days with under half as many as the fifth busiest are left out: they are holidays, or past most services' end.
    """
    services = {name: service for name, service in services.items() if buses.get(name)}
    weekdays = sorted(day for day in _days(services.values()) if day.weekday() < _WEEKDAYS)
    totals = {day: sum(buses[name] for name in running_on(services, day)) for day in weekdays}
    busiest = heapq.nlargest(_WEEKDAYS, filter(None, totals.values()))
    if not busiest:
        return None
    day_counts = Counter(total for total in totals.values() if total > busiest[-1] / 2)
    commonest = max(day_counts, key=lambda total: (day_counts[total], total))
    return next(day for day in weekdays if totals[day] == commonest)


def _days(services: Iterable[Service]) -> set[datetime.date]:
    ordinals: set[int] = set()
    for service in services:
        ordinals.update(map(_ordinal, service.exceptions))
        if service.weekdays:
            first = _ordinal(service.start_date)
            ordinals.update(range(first, min(first + _DAYS_TRIED, _ordinal(service.end_date) + 1)))
    return set(map(datetime.date.fromordinal, ordinals))


def _ordinal(date: str) -> int:
    return datetime.date.fromisoformat(date).toordinal()
