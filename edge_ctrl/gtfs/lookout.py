"""Turns a whole city's feed into one signal's sightings, keeping only the vehicles near it and their trips."""

import math

from edge_ctrl.gtfs.lateness import DELAY_LIFE_S
from edge_ctrl.gtfs.parse import has_vehicles, parse, parse_delays
from edge_ctrl.gtfs.records import Assignment, FeedError, Fetched, Sighting, Trip
from edge_ctrl.gtfs.timetable import Timetable
from edge_ctrl.gtfs.tracker import Tracker

_OTHER_REGION_M = 200_000


class Lookout:
    def __init__(self, assignment: Assignment) -> None:
        self._tracker = Tracker(assignment.feed, assignment.approaches, assignment.stale_s)
        # Held as they came, so that a bus which comes near between two fetches has its lateness at once.
        self._encoded_updates = b""
        self._fetched_s = -math.inf
        self._near_trips: set[Trip] = set()
        self._near_updates = Fetched(None)
        self._needs_trip = assignment.feed.needs_trip
        self.faults: dict[str, str] = {}  # by source: why it was of no use, though readable

    def take_timetable(self, timetable: Timetable | None) -> None:
        self._tracker.timetable = timetable

    def take_trip_updates(self, data: bytes, now_s: float) -> None:
        self._near_updates = parse_delays(data, self._near_trips)
        self._encoded_updates = data
        self._fetched_s = now_s
        self.faults["trip_updates"] = self._updates_fault(data)

    def _updates_fault(self, data: bytes) -> str:
        updates = self._near_updates
        if not updates.update_count and has_vehicles(data):
            return "has vehicles but no trip updates; check that it is the right feed"
        if updates.utc_s and self._tracker.utc_s - updates.utc_s > DELAY_LIFE_S:
            return f"is over {DELAY_LIFE_S:.0f} s old, so it is ignored; tell its publisher"
        return ""

    def take_positions(self, data: bytes, now_s: float, server_s: float | None, host_s: float) -> list[Sighting]:
        timetable = self._tracker.timetable
        snapshot = parse(data, self._tracker.near, timetable.completed if timetable else None)
        self._look_up({vehicle.trip for vehicle in snapshot.vehicles if vehicle.trip})
        self._tracker.take_delays(self._near_updates, self._fetched_s)
        sightings = self._tracker.sightings(snapshot, now_s, server_s, host_s)
        self.faults["positions"] = self._positions_fault(snapshot)
        self.faults["timetable"] = timetable.fault(self._tracker.utc_s) if timetable else ""
        return sightings

    def _positions_fault(self, snapshot: Fetched) -> str:
        if not snapshot.vehicle_times_s:
            if snapshot.unplaced_count:
                return "has vehicles, but none with a position; tell its publisher"
            if snapshot.update_count:
                return "has trip updates but no vehicles; check that it is the right feed"
            return ""
        if self._tracker.all_mistimed:
            return (
                "has positions, but all are ignored for their timestamps, "
                "which are older than stale_s or in the future; tell its publisher"
            )
        if self._needs_trip and not snapshot.any_trip:
            return "has no vehicle that is on a trip, so all are ignored; if it never has, set needs_trip = false"
        if _OTHER_REGION_M < self._tracker.nearest_m < math.inf:
            far_km = self._tracker.nearest_m / 1000
            return f"has had no vehicle within {far_km:,.0f} km; check the points, and that it is the right feed"
        return ""

    def _look_up(self, trips: set[Trip]) -> None:
        newcomers = trips - self._near_trips
        self._near_trips = trips
        if not (newcomers and self._encoded_updates):
            return
        try:
            self._near_updates = parse_delays(self._encoded_updates, trips)
        except (FeedError, MemoryError):
            # Not the positions' fault. The next fetch of trip updates meets it again, and reports it.
            self._encoded_updates = b""
