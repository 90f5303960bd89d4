"""What a feed says, as plain data. None always means that the feed did not say."""

from dataclasses import dataclass

from edge_ctrl.site.corridor import Feed, Point

TOO_MUCH_MEMORY = "needs too much memory; use a feed of fewer routes"

TripName = str | tuple[str, str]


class FeedError(Exception):
    """A feed that cannot be used this time. The text never holds the API key."""


@dataclass(frozen=True)
class Trip:
    trip_id: str
    route: str
    start_date: str = ""
    start_time: str = ""
    direction: int | None = None
    detour: str = ""  # the id of the modifications that it runs with
    extra: bool = False  # it does not run by the static timetable
    usual_start_time: str = ""  # from that timetable

    @property
    def names(self) -> list[TripName]:
        """The standard has two ways to name a trip: its id, or its route and start, with direction and date."""
        names: list[TripName] = [self.trip_id] if self.trip_id else []
        start_time = self.start_time or self.usual_start_time
        if self.route and start_time:
            names.append((self.route, start_time))
        return names


@dataclass(frozen=True)
class Vehicle:
    name: str
    point: Point
    utc_s: float | None = None
    bearing_deg: float | None = None
    trip: Trip | None = None
    full_ratio: float | None = None  # of its capacity
    stop_sequence: int | None = None
    stop_id: str = ""
    aliases: tuple[str, ...] = ()  # other names, each likelier to be unique than the last
    has_id: bool = False  # its name is not just a label


@dataclass(frozen=True)
class StopDelay:
    sequence: int | None
    stop_id: str
    late_s: int | None
    leaving_late_s: int | None = None
    arrival_utc_s: int = 0  # or 0 where the feed gives no time
    departure_utc_s: int = 0

    @property
    def onward_s(self) -> int | None:
        """The delay that carries on to later stops. An early bus may wait here, and leave on time."""
        return self.late_s if self.leaving_late_s is None else self.leaving_late_s


@dataclass(frozen=True)
class Delays:
    trip: Trip
    utc_s: float | None
    late_s: int | None
    stops: tuple[StopDelay, ...]
    vehicle: str = ""


@dataclass(frozen=True)
class Fetched:
    utc_s: float | None
    vehicles: tuple[Vehicle, ...] = ()
    delays: tuple[Delays, ...] = ()
    vehicle_times_s: tuple[float | None, ...] = ()  # of every vehicle in the feed, kept or not
    unplaced_count: int = 0  # of the vehicles that have no position
    update_count: int = 0  # of the trip updates, kept or not
    any_trip: bool = False  # some vehicle, kept or not, is on a trip


@dataclass(frozen=True)
class Sighting:
    """A bus report, but timed by the host's monotonic clock."""

    seen_s: float
    bus: str
    approach: str
    distance_m: float
    route: str
    load_pax: int | None = None
    late_s: int | None = None


@dataclass(frozen=True)
class Assignment:
    """From the node to its feed process, once."""

    feed: Feed
    approaches: dict[str, tuple[Point, ...]]
    stale_s: float
    folder: str  # which file names are relative to
    api_key: str


@dataclass(frozen=True)
class Bulletin:
    """From the feed process to the node, after each fetch."""

    source: str  # the corridor file's key for it
    sightings: tuple[Sighting, ...] = ()
    error: str = ""
