"""Follows the vehicles near one signal from snapshot to snapshot."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edge_ctrl.estimate.buses import MAX_TRACKED
from edge_ctrl.gtfs.clock import FeedClock
from edge_ctrl.gtfs.heading import MOVED_M as MOVED_M
from edge_ctrl.gtfs.heading import Heading
from edge_ctrl.gtfs.lateness import DELAY_LIFE_S as DELAY_LIFE_S
from edge_ctrl.gtfs.lateness import Lateness, late_by_s
from edge_ctrl.gtfs.match import locate
from edge_ctrl.gtfs.naming import Naming
from edge_ctrl.gtfs.records import Delays, FeedError, Fetched, Sighting, Vehicle
from edge_ctrl.gtfs.timetable import Timetable
from edge_ctrl.site.corridor import Feed, Point
from edge_ctrl.site.geometry import apart_m

_AHEAD_S = 5.0  # how far a vehicle's clock may lead the feed's
_WATCH_M = 500.0  # beyond the approaches, so that a bus has a heading by the time that it enters one
_GONE_M = -1.0
# As in a bus report.
MAX_ROUTE = 64  # characters
_MAX_LOAD_PAX = 500


@dataclass(frozen=True)
class _Trail:
    utc_s: float
    heading: Heading
    approach: str | None = None


class Tracker:
    def __init__(self, feed: Feed, approaches: Mapping[str, Sequence[Point]], stale_s: float) -> None:
        self._feed = feed
        self._approaches = approaches
        self._stale_s = stale_s
        points = [point for own in approaches.values() for point in own]
        self._centre = points[-1]
        self._radius_m = _WATCH_M + max(apart_m(self._centre, point) for point in points)
        self._clock = FeedClock(stale_s)
        self._trails: dict[str, _Trail] = {}
        self._lateness = Lateness(Fetched(None), -math.inf)
        self._naming = Naming()
        self.timetable: Timetable | None = None
        self.all_mistimed = False  # the last snapshot was fresh and had vehicles, but none with a usable time
        self.utc_s = -math.inf  # by the feed's clock, at the last snapshot that could be used
        self.nearest_m = math.inf  # of all the vehicles ever seen

    def near(self, vehicle: Vehicle) -> bool:
        """One that was last on an approach counts wherever it is now, so that it is seen to leave."""
        trail = self._trails.get(self._naming.name(vehicle))
        if trail and trail.approach:
            return True
        distance_m = apart_m(self._centre, vehicle.point)
        self.nearest_m = min(self.nearest_m, distance_m)
        return distance_m <= self._radius_m

    def take_delays(self, snapshot: Fetched, now_s: float) -> None:
        self._lateness = Lateness(snapshot, now_s)

    def sightings(self, snapshot: Fetched, now_s: float, server_s: float | None, host_s: float) -> list[Sighting]:
        """Nearest first. A bus that has left an approach is seen once more, at a negative distance."""
        times_s = snapshot.vehicle_times_s or [vehicle.utc_s for vehicle in snapshot.vehicles]
        stamp_s = snapshot.utc_s or max(filter(None, times_s), default=None)
        if stamp_s is None:
            raise FeedError("has no timestamps, so its age cannot be told; tell its publisher")
        utc_s = self._clock.utc_s(stamp_s, now_s, server_s, host_s)
        self.utc_s = utc_s
        self.all_mistimed = bool(times_s) and not any(self._fresh(own_s or stamp_s, utc_s) for own_s in times_s)
        if snapshot.delays:
            self.take_delays(snapshot, now_s)
        self._trails = {name: trail for name, trail in self._trails.items() if self._fresh(trail.utc_s, utc_s)}
        vehicles = [vehicle for vehicle in snapshot.vehicles if self.near(vehicle)]
        self._naming.tell_apart(vehicles)
        found = []
        for vehicle in vehicles:
            seen_utc_s = vehicle.utc_s or stamp_s
            place = self._follow(vehicle, seen_utc_s) if self._fresh(seen_utc_s, utc_s) else None
            if place is None:
                continue
            approach, distance_m = place
            update = self._lateness.update_for(vehicle, utc_s, now_s)
            sighting = Sighting(
                seen_s=now_s - max(0.0, utc_s - seen_utc_s),
                bus=self._naming.name(vehicle),
                approach=approach,
                distance_m=distance_m,
                route=_route(vehicle, update),
                load_pax=self._load_pax(vehicle),
                late_s=self._late_s(vehicle, update, seen_utc_s),
            )
            found.append(sighting)
        return sorted(found, key=lambda one: one.distance_m)[:MAX_TRACKED]

    def _fresh(self, seen_utc_s: float, utc_s: float) -> bool:
        return -_AHEAD_S <= utc_s - seen_utc_s <= self._stale_s

    def _late_s(self, vehicle: Vehicle, update: Delays | None, seen_utc_s: float) -> int | None:
        """By its trip update if that tells, or else by where the timetable has it."""
        by_place_s = None
        if self.timetable and vehicle.trip:
            if update:
                update = self.timetable.with_delays(update, vehicle.trip, seen_utc_s)
            heading = self._trails[self._naming.name(vehicle)].heading
            vehicle, by_place_s = self.timetable.placed(vehicle, heading.bearing_deg, seen_utc_s)
        by_update_s = late_by_s(update, vehicle) if update else None
        return by_place_s if by_update_s is None else by_update_s

    def _load_pax(self, vehicle: Vehicle) -> int | None:
        if vehicle.full_ratio is None:
            return None
        return min(_MAX_LOAD_PAX, round(vehicle.full_ratio * self._feed.capacity_pax))

    def _follow(self, vehicle: Vehicle, utc_s: float) -> tuple[str, float] | None:
        name = self._naming.name(vehicle)
        last = self._trails.get(name, _Trail(utc_s, Heading(vehicle.point)))
        if utc_s < last.utc_s:
            return None
        heading = last.heading.after(vehicle, on_approach=last.approach is not None)
        in_service = vehicle.trip is not None or not self._feed.needs_trip
        place = None
        # Without a heading it is as likely to be leaving on the other side of the street.
        if in_service and heading.bearing_deg is not None:
            place = locate(self._approaches, vehicle.point, heading.bearing_deg, self._feed.match_m)
        if place is None:
            self._trails[name] = _Trail(utc_s, heading)
            return (last.approach, _GONE_M) if last.approach else None
        approach, distance_m = place
        self._trails[name] = _Trail(utc_s, heading, approach)
        return approach, round(distance_m, 1)


def _route(vehicle: Vehicle, update: Delays | None) -> str:
    route = vehicle.trip.route if vehicle.trip else ""
    if update and not route:
        route = update.trip.route
    return route[:MAX_ROUTE]
