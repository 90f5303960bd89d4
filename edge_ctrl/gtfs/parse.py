"""Decodes a feed. An absent field decodes as zero, which would mean empty, north or on time, so each is tested."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Any

from edge_ctrl.gtfs import split
from edge_ctrl.gtfs.records import TOO_MUCH_MEMORY, Delays, FeedError, Fetched, StopDelay, Trip, Vehicle
from edge_ctrl.gtfs.split import MAX_ENTITIES as MAX_ENTITIES

# Of what is near one signal. A city centre may have a hundred buses, each with a hundred stops to go.
MAX_NEAR_VEHICLES = 1_000
MAX_NEAR_STOPS = 50_000

_MAX_LATE_S = 86_400  # more than a day is a mistake of date
_MAX_PERCENT = 200  # more is a filler
_MAX_NAME = 64  # characters, as in a bus report
_STANDING_MPS = 0.5
_UNKNOWN_BEARING_DEG = -1
_MILLISECONDS_FROM = 10**11  # as seconds, this would be past the year 5000

# The standard's numbers, since older bindings lack some of the names. First for a trip, then for a stop.
_SCHEDULED = 0
_CANCELED = 3
_DUPLICATED = 6
_DELETED = 7
_SKIPPED = 1
_NO_DATA = 2
# The statuses are labels, so these are estimates: empty, many seats, few seats, standing, crushed, full, not boardable.
_FULL_RATIOS = {0: 0.0, 1: 0.25, 2: 0.5, 3: 0.75, 4: 0.95, 5: 1.0, 8: 0.0}


def parse(
    data: bytes,
    near: Callable[[Vehicle], bool] | None = None,
    complete: Callable[[Vehicle, float], Vehicle] | None = None,
) -> Fetched:
    """With `near`, only the vehicles that it picks and their trips are kept, so that memory is bounded.

    `complete` may add to each of those, given its time, before its trip's updates are looked for.
    """
    utc_s = _utc_s(split.header(data))
    vehicles = []
    vehicle_times_s = []
    unplaced_count = 0
    update_count = 0
    any_trip = False
    for entity in split.entities(data):
        if entity.HasField("trip_update"):
            update_count += 1
        if not entity.HasField("vehicle"):
            continue
        vehicle = _vehicle(entity)
        if vehicle is None:
            unplaced_count += 1
            continue
        any_trip = any_trip or vehicle.trip is not None
        vehicle_times_s.append(vehicle.utc_s)
        if near is None or near(vehicle):
            vehicles.append(complete(vehicle, vehicle.utc_s or utc_s or 0.0) if complete else vehicle)
        if near and len(vehicles) > MAX_NEAR_VEHICLES:
            raise FeedError(TOO_MUCH_MEMORY)
    trips = [vehicle.trip for vehicle in vehicles if vehicle.trip]
    delays: tuple[Delays, ...] = ()
    if near is None:
        delays = tuple(_delays(trip, update) for trip, update in _updates(data))
    elif trips and update_count:
        delays = parse_delays(data, trips).delays
    return Fetched(utc_s, tuple(vehicles), delays, tuple(vehicle_times_s), unplaced_count, update_count, any_trip)


def parse_delays(data: bytes, trips: Collection[Trip]) -> Fetched:
    """Only the updates that may be for these trips."""
    utc_s = _utc_s(split.header(data))
    wanted = {name for trip in trips for name in trip.names}
    delays = []
    stop_count = 0
    update_count = 0
    for trip, update in _updates(data):
        update_count += 1
        if wanted.isdisjoint(trip.names):
            continue
        stop_count += max(1, len(update.stop_time_update))
        if stop_count > MAX_NEAR_STOPS:
            raise FeedError(TOO_MUCH_MEMORY)
        delays.append(_delays(trip, update))
    return Fetched(utc_s, delays=tuple(delays), update_count=update_count)


def has_vehicles(data: bytes) -> bool:
    return any(entity.HasField("vehicle") for entity in split.entities(data))


def _given(message: Any, field: str) -> Any:
    try:
        return getattr(message, field) if message.HasField(field) else None
    except ValueError:  # the installed bindings are older than the field
        return None


def _text(value: str | bytes) -> str:
    """Text that is not UTF-8 comes as bytes."""
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _utc_s(message: Any) -> float | None:
    stamp: int = message.timestamp
    if stamp > _MILLISECONDS_FROM:
        return stamp / 1000
    return float(stamp) if stamp else None


def _trip(descriptor: Any, copy: Any = None) -> Trip | None:
    """None unless it runs. `copy` names an extra run of the descriptor's trip."""
    if descriptor.schedule_relationship in (_CANCELED, _DELETED):
        return None
    detour = _given(descriptor, "modified_trip")
    if copy is not None:
        run = copy
        trip_id = copy.trip_id
    elif detour is not None and detour.affected_trip_id:
        run = detour
        trip_id = detour.affected_trip_id
    else:
        run = descriptor
        trip_id = descriptor.trip_id
    if not (trip_id or descriptor.route_id):
        return None
    start_time = _text(_given(run, "start_time") or "")
    return Trip(
        trip_id=_text(trip_id),
        route=_text(descriptor.route_id),
        start_date=_text(_given(run, "start_date") or ""),
        start_time=start_time.zfill(len("HH:MM:SS")) if start_time else "",  # H:MM:SS is allowed too
        direction=_given(descriptor, "direction_id"),
        detour=_text(detour.modifications_id) if detour is not None else "",
        extra=descriptor.schedule_relationship != _SCHEDULED,
    )


def _vehicle(entity: Any) -> Vehicle | None:
    vehicle = entity.vehicle
    latitude = _given(vehicle.position, "latitude")
    longitude = _given(vehicle.position, "longitude")
    if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 180):
        return None
    if latitude == 0 and longitude == 0:  # a receiver with no fix
        return None
    trip = _trip(vehicle.trip)
    name, *aliases = (name[-_MAX_NAME:] for name in _names(entity, trip))
    return Vehicle(
        name=name,
        point=(latitude, longitude),
        utc_s=_utc_s(vehicle),
        bearing_deg=_bearing_deg(vehicle.position),
        trip=trip,
        full_ratio=_full_ratio(vehicle),
        stop_sequence=_given(vehicle, "current_stop_sequence"),
        stop_id=_text(vehicle.stop_id),
        aliases=tuple(aliases),
        has_id=bool(vehicle.vehicle.id),
    )


def _names(entity: Any, trip: Trip | None) -> list[str]:
    """A label need not be unique, and an id may be a filler. An entity's id may change, so it is the last resort."""
    descriptor = entity.vehicle.vehicle
    name = _text(descriptor.id or descriptor.label or entity.id)
    run = f"{trip.trip_id} {trip.start_time}".strip() if trip else ""
    return [name, f"{name} {run}".strip(), f"{name} {_text(entity.id)}"]


def _bearing_deg(position: Any) -> float | None:
    bearing_deg: float | None = _given(position, "bearing")
    if bearing_deg is None or bearing_deg == _UNKNOWN_BEARING_DEG or not abs(bearing_deg) <= 360:
        return None
    # Receivers that stand still report north for want of anything better.
    speed_mps = _given(position, "speed")
    standing = speed_mps is not None and speed_mps < _STANDING_MPS
    return None if standing and bearing_deg == 0 else bearing_deg


def _full_ratio(vehicle: Any) -> float | None:
    percent: int | None = _given(vehicle, "occupancy_percentage")
    status = _given(vehicle, "occupancy_status")
    # Zero is also what a producer that does not count leaves there, so any status overrules it.
    filler = percent == 0 and status is not None
    if percent is None or percent > _MAX_PERCENT or filler:
        return _FULL_RATIOS.get(status)
    return percent / 100


def _updates(data: bytes) -> Iterator[tuple[Trip, Any]]:
    for entity in split.entities(data):
        if not entity.HasField("trip_update"):
            continue
        update = entity.trip_update
        duplicated = update.trip.schedule_relationship == _DUPLICATED
        trip = _trip(update.trip, update.trip_properties if duplicated else None)
        if trip:
            yield trip, update


def _delays(trip: Trip, update: Any) -> Delays:
    late_s = _plausible_s(_given(update, "delay"))
    vehicle = _text(update.vehicle.id)[-_MAX_NAME:]
    return Delays(trip, _utc_s(update), late_s, tuple(_stops(update)), vehicle)


def _stops(update: Any) -> Iterator[StopDelay]:
    last = None
    for stop in update.stop_time_update:
        if stop.schedule_relationship == _NO_DATA:
            arriving_s = leaving_s = None
        elif stop.schedule_relationship != _SKIPPED:
            arriving_s = _event_late_s(stop.arrival)
            leaving_s = _event_late_s(stop.departure)
        elif last:  # a delay carries on over a skipped stop
            arriving_s = leaving_s = last.onward_s
        else:
            continue
        late_s = leaving_s if arriving_s is None else arriving_s
        last = StopDelay(_given(stop, "stop_sequence"), _text(stop.stop_id), late_s, leaving_s)
        if stop.schedule_relationship == _SCHEDULED:
            last = replace(last, arrival_utc_s=stop.arrival.time, departure_utc_s=stop.departure.time)
        yield last


def _event_late_s(event: Any) -> int | None:
    """By the standard, a time overrules a delay. It says nothing without the time that was scheduled."""
    scheduled_s = _given(event, "scheduled_time")
    if event.time and scheduled_s:
        return _plausible_s(event.time - scheduled_s)
    return _plausible_s(_given(event, "delay"))


def _plausible_s(late_s: int | None) -> int | None:
    return late_s if late_s is not None and abs(late_s) <= _MAX_LATE_S else None
