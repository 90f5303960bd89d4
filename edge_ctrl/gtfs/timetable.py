"""Supplies from the static timetable what a realtime feed leaves out: routes, trips' other names, and lateness."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from edge_ctrl.gtfs.progress import Progress, progress
from edge_ctrl.gtfs.records import Delays, StopDelay, Trip, Vehicle
from edge_ctrl.gtfs.schedule import Calls, Run, Schedule, ServiceDay, seconds_of, time_text

MOST_LATE_S = 7200  # either way. More is likelier to be a wrong trip than a late bus
_DAYS_AROUND = (-2, -1, 0, 1)  # a trip may run past 48:00, and be early for 00:00
_REMEMBERED_TRIPS = 5


class Timetable:
    def __init__(self, schedule: Schedule, service_day: Callable[[float, int], ServiceDay]) -> None:
        """`service_day` gives the day that is so many after the agency's date at a time."""
        self._runs = schedule.runs
        self._services = schedule.services
        self._service_day = service_day
        self._by_route: dict[str, list[Run]] = {}
        for run in schedule.runs.values():
            self._by_route.setdefault(run.route, []).append(run)
        dates = {date for service in schedule.services.values() for date in service.named_dates}
        self._first_date = min(dates, default="")
        self._last_date = max(dates, default="")
        self._seen: deque[tuple[str, bool]] = deque(maxlen=_REMEMBERED_TRIPS)  # trip ids, and whether each fitted

    def fault(self, utc_s: float) -> str:
        today = self._service_day(utc_s, 0).date
        fix = "install the agency's current one"
        if not self._last_date:
            return f"has no day on which a trip runs here; {fix}"
        if today > self._last_date:
            return f"is out of date, since it ended on {_dashed(self._last_date)}; {fix}"
        if today < self._first_date:
            return f"does not begin until {_dashed(self._first_date)}; {fix}"
        if self._seen and not any(fitted for _, fitted in self._seen):
            return f"does not have the last trips seen, or not at this time, so it may be out of date; {fix}"
        return ""

    def completed(self, vehicle: Vehicle, utc_s: float) -> Vehicle:
        """With its route, and both of its trip's names."""
        trip = vehicle.trip
        run = self._run(trip, utc_s) if trip else None
        if trip is None or run is None:
            return vehicle
        whole = replace(trip, trip_id=run.trip_id, route=trip.route or run.route)
        if whole.direction is None:
            whole = replace(whole, direction=run.direction)
        if not run.frequencies:
            whole = replace(whole, usual_start_time=time_text(run.calls.start_s))
        return replace(vehicle, trip=whole)

    def placed(self, vehicle: Vehicle, bearing_deg: float | None, utc_s: float) -> tuple[Vehicle, int | None]:
        """The vehicle, with its next stop if it names none; and its lateness, by where it is at this time."""
        trip = vehicle.trip
        if trip is None or not trip.trip_id or trip.extra or trip.detour:
            return vehicle, None
        run = self._runs.get(trip.trip_id)
        origin_s = self._origin_s(trip, run, utc_s) if run else None
        if run is None or origin_s is None:
            self._note(trip.trip_id, fitted=bool(run and run.frequencies))
            return vehicle, None
        self._note(trip.trip_id, fitted=True)
        places = progress(run.calls, vehicle, bearing_deg)
        fits = [(_late_at_s(place, utc_s - origin_s), place) for place in places]
        if not fits:
            return vehicle, None
        late_s, place = min(fits, key=lambda fit: abs(fit[0]))
        if vehicle.stop_sequence is None and not vehicle.stop_id:
            stop_id = run.calls.stops[place.next_stop].stop_id
            vehicle = replace(vehicle, stop_sequence=run.calls.sequences[place.next_stop], stop_id=stop_id)
        return vehicle, late_s if abs(late_s) <= MOST_LATE_S else None

    def with_delays(self, update: Delays, trip: Trip, utc_s: float) -> Delays:
        """The update, with a delay for each nearby stop at which it has only times."""
        run = self._runs.get(trip.trip_id)
        if run is None or trip.extra or update.trip.extra or update.trip.detour:
            return update
        origin_s = self._origin_s(trip if trip.start_time else update.trip, run, utc_s)
        if origin_s is None:
            return update
        return replace(update, stops=tuple(_with_delay(stop, run.calls, origin_s) for stop in update.stops))

    def _run(self, trip: Trip, utc_s: float) -> Run | None:
        if trip.trip_id:
            return self._runs.get(trip.trip_id)
        start_s = seconds_of(trip.start_time)
        found = []
        for run in self._by_route.get(trip.route, ()):
            same_way = trip.direction is None or run.direction in (None, trip.direction)
            if same_way and start_s is not None and _starts_at(run, start_s) and self._origin_s(trip, run, utc_s):
                found.append(run)
        return found[0] if len(found) == 1 else None

    def _origin_s(self, trip: Trip, run: Run, utc_s: float) -> float | None:
        """What the run's times are counted from, on the day that puts it here about now.

        The trip's own date is not used, since many feeds give the calendar's after midnight.
        """
        shift_s = _shift_s(trip, run)
        if shift_s is None:
            return None
        for days_on in _DAYS_AROUND:
            day = self._service_day(utc_s, days_on)
            origin_s = day.origin_utc_s + shift_s
            first_s = origin_s + run.calls.arrivals_s[0] - MOST_LATE_S
            last_s = origin_s + run.calls.departures_s[-1] + MOST_LATE_S
            if first_s <= utc_s <= last_s and self._services[run.service].runs_on(day.date, day.weekday):
                return origin_s
        return None

    def _note(self, trip_id: str, fitted: bool) -> None:
        if (trip_id, fitted) not in self._seen:
            self._seen.append((trip_id, fitted))


def _dashed(date: str) -> str:
    return f"{date[:4]}-{date[4:6]}-{date[6:]}"


def _starts_at(run: Run, start_s: int) -> bool:
    if not run.frequencies:
        return start_s == run.calls.start_s
    return any(one.exact and one.start_s <= start_s < one.end_s for one in run.frequencies)


def _shift_s(trip: Trip, run: Run) -> int | None:
    """How much later than the run's own times this one is meant to be. None if it has no times to keep."""
    if not run.frequencies:
        return 0
    start_s = seconds_of(trip.start_time)
    if start_s is None or not _starts_at(run, start_s):
        return None
    return start_s - run.calls.start_s


def _late_at_s(place: Progress, time_s: float) -> int:
    due_s = min(max(time_s, place.earliest_s), place.latest_s)
    return round(time_s - due_s)


def _with_delay(stop: StopDelay, calls: Calls, origin_s: float) -> StopDelay:
    """The feed's own delay stands, since its timetable may be newer; but not a zero, which may be a filler."""
    if stop.late_s or stop.leaving_late_s or not (stop.arrival_utc_s or stop.departure_utc_s):
        return stop
    choices = []
    for index, sequence in enumerate(calls.sequences):
        stop_id = calls.stops[index].stop_id
        same_id = stop.stop_id == stop_id if stop.stop_id else stop.sequence is not None
        if not same_id or stop.sequence not in (None, sequence):
            continue
        leaving_s = round(stop.departure_utc_s - origin_s - calls.departures_s[index])
        arriving_s = round(stop.arrival_utc_s - origin_s - calls.arrivals_s[index])
        late_s = arriving_s if stop.arrival_utc_s else leaving_s
        if abs(late_s) <= MOST_LATE_S:
            leaving_late_s = leaving_s if abs(leaving_s) <= MOST_LATE_S else None
            choices.append(replace(stop, late_s=late_s, leaving_late_s=leaving_late_s))
    return min(choices, key=lambda one: abs(one.late_s or 0), default=stop)
