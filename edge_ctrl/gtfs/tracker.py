"""Follows the vehicles near one signal from snapshot to snapshot."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from edge_ctrl.estimate.buses import MAX_TRACKED
from edge_ctrl.gtfs.clock import FeedClock
from edge_ctrl.gtfs.match import heading_deg, locate
from edge_ctrl.gtfs.records import Delays, FeedError, Sighting, Snapshot, Vehicle
from edge_ctrl.site.corridor import Feed, Point
from edge_ctrl.site.geometry import apart_m

MOVED_M = 15.0  # less than this may be the receiver's wander
DELAY_LIFE_S = 600.0
_AHEAD_S = 5.0  # how far a vehicle's clock may lead the feed's
_WATCH_M = 500.0  # beyond the approaches, so that a bus has a heading by the time that it enters one


@dataclass(frozen=True)
class _Trail:
    utc_s: float
    anchor: Point  # where it was when it last moved
    bearing_deg: float | None
    approach: str | None = None


class Tracker:
    def __init__(self, feed: Feed, approaches: Mapping[str, Sequence[Point]], stale_s: float) -> None:
        self._feed, self._approaches, self._stale_s = feed, approaches, stale_s
        points = [point for own in approaches.values() for point in own]
        self._centre = points[-1]
        self._radius_m = _WATCH_M + max(apart_m(self._centre, point) for point in points)
        self._clock = FeedClock(stale_s)
        self._trails: dict[str, _Trail] = {}
        self._delays: dict[str, list[Delays]] = {}
        self._delays_s = -math.inf

    def take_delays(self, snapshot: Snapshot, now_s: float) -> None:
        self._delays, self._delays_s = defaultdict(list), now_s
        for delays in snapshot.delays:
            self._delays[delays.trip.trip_id].append(replace(delays, utc_s=delays.utc_s or snapshot.utc_s))

    def sightings(self, snapshot: Snapshot, now_s: float, server_s: float | None, host_s: float) -> list[Sighting]:
        """Nearest first. A bus that has left an approach is seen once more, at a negative distance."""
        stamp_s = snapshot.utc_s or max((one.utc_s or 0.0 for one in snapshot.vehicles), default=0.0)
        if not stamp_s:
            raise FeedError("has no timestamps, so its age cannot be told; tell its publisher")
        utc_s = self._clock.utc_s(stamp_s, now_s, server_s, host_s)
        if snapshot.delays:
            self.take_delays(snapshot, now_s)
        self._trails = {name: t for name, t in self._trails.items() if -_AHEAD_S <= utc_s - t.utc_s <= self._stale_s}
        found = []
        for vehicle in snapshot.vehicles:
            age_s = utc_s - (vehicle.utc_s or stamp_s)
            near = vehicle.name in self._trails or apart_m(self._centre, vehicle.point) <= self._radius_m
            if near and -_AHEAD_S <= age_s <= self._stale_s and (place := self._follow(vehicle, stamp_s)):
                route = vehicle.trip.route[:64] if vehicle.trip else ""
                ratio = vehicle.full_ratio
                load_pax = None if ratio is None else min(500, round(ratio * self._feed.capacity_pax))
                late_s = _late_s(vehicle, self._current(vehicle, utc_s, now_s))
                found.append(Sighting(now_s - max(0.0, age_s), vehicle.name, *place, route, load_pax, late_s))
        return sorted(found, key=lambda one: one.distance_m)[:MAX_TRACKED]

    def _follow(self, vehicle: Vehicle, stamp_s: float) -> tuple[str, float] | None:
        utc_s = vehicle.utc_s or stamp_s
        last = self._trails.get(vehicle.name, _Trail(utc_s, vehicle.point, None))
        if utc_s < last.utc_s:
            return None
        moved = apart_m(last.anchor, vehicle.point) >= MOVED_M
        if last.approach and not moved:
            bearing_deg = last.bearing_deg  # a waiting bus's bearing wanders, but the bus has not turned
        elif vehicle.bearing_deg is not None:
            bearing_deg = vehicle.bearing_deg
        else:
            bearing_deg = heading_deg(last.anchor, vehicle.point) if moved else last.bearing_deg
        place = None
        # Without a heading it is as likely to be leaving on the other side of the street.
        if bearing_deg is not None and (vehicle.trip or not self._feed.needs_trip):
            place = locate(self._approaches, vehicle.point, bearing_deg, self._feed.match_m)
        anchor = vehicle.point if moved else last.anchor
        self._trails[vehicle.name] = _Trail(utc_s, anchor, bearing_deg, place[0] if place else None)
        if place:
            return place[0], round(place[1], 1)
        return (last.approach, -1.0) if last.approach else None

    def _current(self, vehicle: Vehicle, utc_s: float, now_s: float) -> Iterable[Delays]:
        """Updates for this very run of its trip: feeds also carry tomorrow's, and a vehicle's next ones."""
        if (trip := vehicle.trip) is None or not trip.trip_id or now_s - self._delays_s > DELAY_LIFE_S:
            return
        for delays in self._delays.get(trip.trip_id, ()):
            pairs = ((trip.start_date, delays.trip.start_date), (trip.start_time, delays.trip.start_time))
            same = all(ours == theirs for ours, theirs in pairs if ours and theirs)
            if same and utc_s - (delays.utc_s or utc_s) <= DELAY_LIFE_S:
                yield delays


def _late_s(vehicle: Vehicle, updates: Iterable[Delays]) -> int | None:
    """A stop's delay overrides the trip's, and holds for the stops after it."""
    if (delays := next(iter(updates), None)) is None:
        return None
    if vehicle.stop_sequence is None:
        reached = [stop for stop in delays.stops if vehicle.stop_id and stop.stop_id == vehicle.stop_id][:1]
    else:
        reached = [s for s in delays.stops if s.sequence is not None and s.sequence <= vehicle.stop_sequence]
    if reached:
        return reached[-1].late_s
    return delays.stops[0].late_s if delays.late_s is None and delays.stops else delays.late_s
