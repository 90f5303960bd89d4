"""How late a vehicle is, by GTFS-Realtime's rules for naming a trip and for carrying a delay along it."""

from collections import defaultdict
from dataclasses import replace

from edge_ctrl.gtfs.records import Delays, Fetched, Trip, TripName, Vehicle

DELAY_LIFE_S = 600.0  # a bus can gain or lose minutes in this time


class Lateness:
    """One snapshot's trip updates."""

    def __init__(self, snapshot: Fetched, fetched_s: float) -> None:
        self._fetched_s = fetched_s
        self._by_name: dict[TripName, list[Delays]] = defaultdict(list)
        for delays in snapshot.delays:
            dated = replace(delays, utc_s=delays.utc_s or snapshot.utc_s)
            for name in delays.trip.names:
                self._by_name[name].append(dated)

    def update_for(self, vehicle: Vehicle, utc_s: float, now_s: float) -> Delays | None:
        trip = vehicle.trip
        if trip is None or now_s - self._fetched_s > DELAY_LIFE_S:
            return None
        named = [delays for name in trip.names for delays in self._by_name.get(name, ())]
        fresh = [delays for delays in named if utc_s - (delays.utc_s or utc_s) <= DELAY_LIFE_S]
        return _own_update(vehicle.name, trip, fresh)


def late_by_s(update: Delays, vehicle: Vehicle) -> int | None:
    # A detour numbers its stops afresh.
    same_stops = vehicle.trip is not None and update.trip.detour == vehicle.trip.detour
    return _late_at_s(update, vehicle.stop_sequence if same_stops else None, vehicle.stop_id)


def _own_update(vehicle: str, trip: Trip, updates: list[Delays]) -> Delays | None:
    """For this very run: a trip_id also stands for tomorrow's, and on a route run by headway for all of today's."""
    updates = [one for one in updates if _may_be_same_run(trip, one.trip)]
    updates = [one for one in updates if one.vehicle == vehicle] or updates
    updates = [one for one in updates if one.trip.detour == trip.detour] or updates
    start_times = {one.trip.start_time for one in updates if one.trip.start_time}
    directions = {one.trip.direction for one in updates} - {None}
    if not updates or len(start_times) > 1 or len(directions) > 1:
        return None
    return min(updates, key=lambda one: one.trip.start_date)


def _may_be_same_run(ours: Trip, theirs: Trip) -> bool:
    by_id = bool(ours.trip_id and theirs.trip_id)
    if not by_id and {ours.direction, theirs.direction} == {0, 1}:
        return False
    pairs = (
        (ours.trip_id, theirs.trip_id),
        (ours.start_date, theirs.start_date),
        (ours.start_time, theirs.start_time),
    )
    return all(one == other for one, other in pairs if one and other)


def _late_at_s(update: Delays, sequence: int | None, stop_id: str) -> int | None:
    """A stop's delay holds until the next stop that is listed. The trip's holds until the first stop that has one."""
    place = _place(update, sequence, stop_id)
    if place is None:
        # A trip's delay of zero may be a filler, so a stop's overrules it.
        if not update.late_s and update.stops and update.stops[0].late_s is not None:
            return update.stops[0].late_s
        return update.late_s
    index, passed = place
    if all(stop.late_s is None for stop in update.stops[: index + 1]):
        return update.late_s
    stop = update.stops[index]
    return stop.onward_s if passed else stop.late_s


def _place(update: Delays, sequence: int | None, stop_id: str) -> tuple[int, bool] | None:
    """The index of the vehicle's current stop, or else of the last listed before it; and whether it is past that."""
    if sequence == 0 and any(stop_id and stop.stop_id == stop_id for stop in update.stops):
        sequence = None  # it may be a filler, and the id says as much
    place = None
    for index, stop in enumerate(update.stops):
        if sequence is None or stop.sequence is None:
            if stop_id and stop.stop_id == stop_id:
                return index, False
        elif stop.sequence == sequence:
            return index, False
        elif stop.sequence < sequence:
            place = index, True
    return place
