"""Decodes a feed. An absent field decodes as zero, which would mean empty, north or on time, so each is tested."""

from typing import Any

from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2

from edge_ctrl.gtfs.records import Delays, FeedError, Snapshot, StopDelay, Trip, Vehicle

MAX_ENTITIES = 100_000
_MAX_LATE_S = 86_400
_MAX_PERCENT = 200
_STANDING_MPS = 0.5
_NOT_RUNNING = (3, 7)  # a trip that is cancelled or deleted
_NO_PREDICTION = (1, 2)  # a stop that is skipped or has no data
# The statuses are labels, so these are estimates: empty, many seats, few seats, standing, crushed, full, not boardable.
_FULL_RATIOS = {0: 0.0, 1: 0.25, 2: 0.5, 3: 0.75, 4: 0.95, 5: 1.0, 8: 0.0}


def parse(data: bytes) -> Snapshot:
    message = gtfs_realtime_pb2.FeedMessage()
    try:
        message.ParseFromString(data)
    except (DecodeError, UnicodeDecodeError):
        message.Clear()
    if not message.HasField("header"):
        raise FeedError("is not GTFS-Realtime, or is cut short; use the feed's protobuf form")
    if len(message.entity) > MAX_ENTITIES:
        raise FeedError(f"has more than {MAX_ENTITIES:,} entities; use a feed of fewer routes")
    entities = [entity for entity in message.entity if not entity.is_deleted]
    vehicles = (_vehicle(entity) for entity in entities if entity.HasField("vehicle"))
    delays = (_delays(entity.trip_update) for entity in entities if entity.HasField("trip_update"))
    return Snapshot(_utc_s(message.header), tuple(filter(None, vehicles)), tuple(filter(None, delays)))


def _given(message: Any, field: str) -> Any:
    return getattr(message, field) if message.HasField(field) else None


def _text(value: str | bytes) -> str:
    """Text that is not UTF-8 comes as bytes."""
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _utc_s(message: Any) -> float | None:
    # Some producers send milliseconds.
    return message.timestamp / (1000 if message.timestamp > 10**11 else 1) or None


def _trip(trip: Any) -> Trip | None:
    if not (trip.trip_id or trip.route_id) or trip.schedule_relationship in _NOT_RUNNING:
        return None
    return Trip(*map(_text, (trip.trip_id, trip.route_id, trip.start_date, trip.start_time)))


def _vehicle(entity: Any) -> Vehicle | None:
    vehicle, position = entity.vehicle, entity.vehicle.position
    latitude, longitude = _given(position, "latitude"), _given(position, "longitude")
    if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 180):
        return None
    bearing_deg, speed_mps = _given(position, "bearing"), _given(position, "speed")
    # Receivers that stand still report north for want of anything better.
    unset = bearing_deg == 0 and speed_mps is not None and speed_mps < _STANDING_MPS
    percent = _given(vehicle, "occupancy_percentage")
    counted = percent is not None and percent <= _MAX_PERCENT
    return Vehicle(
        name=_text(vehicle.vehicle.id or vehicle.vehicle.label or entity.id)[-64:],
        point=(latitude, longitude),
        utc_s=_utc_s(vehicle),
        bearing_deg=bearing_deg if bearing_deg is not None and abs(bearing_deg) <= 360 and not unset else None,
        trip=_trip(vehicle.trip),
        full_ratio=percent / 100 if counted else _FULL_RATIOS.get(_given(vehicle, "occupancy_status")),
        stop_sequence=_given(vehicle, "current_stop_sequence"),
        stop_id=_text(vehicle.stop_id),
    )


def _late_s(*messages: Any) -> int | None:
    given = (_given(message, "delay") for message in messages)
    return next((late_s for late_s in given if late_s is not None and abs(late_s) <= _MAX_LATE_S), None)


def _delays(update: Any) -> Delays | None:
    if (trip := _trip(update.trip)) is None:
        return None
    stops = tuple(
        StopDelay(_given(stop, "stop_sequence"), _text(stop.stop_id), late_s)
        for stop in update.stop_time_update
        if stop.schedule_relationship not in _NO_PREDICTION
        and (late_s := _late_s(stop.arrival, stop.departure)) is not None
    )
    return Delays(trip, _utc_s(update), _late_s(update), stops)
