"""Turns a whole city's feed into one signal's sightings, keeping only the vehicles near it and their trips."""

import math

from edge_ctrl.gtfs.parse import parse, parse_delays
from edge_ctrl.gtfs.records import Assignment, FeedError, Fetched, Sighting, Trip
from edge_ctrl.gtfs.tracker import Tracker


class Lookout:
    def __init__(self, assignment: Assignment) -> None:
        self._tracker = Tracker(assignment.feed, assignment.approaches, assignment.stale_s)
        # Held as they came, so that a bus which comes near between two fetches has its lateness at once.
        self._encoded_updates = b""
        self._fetched_s = -math.inf
        self._near_trips: set[Trip] = set()
        self._near_updates = Fetched(None)

    def take_trip_updates(self, data: bytes, now_s: float) -> None:
        self._near_updates = parse_delays(data, self._near_trips)
        self._encoded_updates = data
        self._fetched_s = now_s

    def take_positions(self, data: bytes, now_s: float, server_s: float | None, host_s: float) -> list[Sighting]:
        snapshot = parse(data, self._tracker.near)
        self._look_up({vehicle.trip for vehicle in snapshot.vehicles if vehicle.trip})
        self._tracker.take_delays(self._near_updates, self._fetched_s)
        sightings = self._tracker.sightings(snapshot, now_s, server_s, host_s)
        if self._tracker.all_mistimed:
            raise FeedError(
                "has positions, but all are ignored for their timestamps, "
                "which are older than stale_s or in the future; tell its publisher"
            )
        return sightings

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
