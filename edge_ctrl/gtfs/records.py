"""What a feed says, as plain data. None always means that the feed did not say."""

from dataclasses import dataclass

from edge_ctrl.site.corridor import Feed, Point


class FeedError(Exception):
    """A feed that cannot be used this time. The text never holds the API key."""


@dataclass(frozen=True)
class Trip:
    trip_id: str
    route: str
    start_date: str = ""
    start_time: str = ""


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


@dataclass(frozen=True)
class StopDelay:
    sequence: int | None
    stop_id: str
    late_s: int


@dataclass(frozen=True)
class Delays:
    trip: Trip
    utc_s: float | None
    late_s: int | None
    stops: tuple[StopDelay, ...]


@dataclass(frozen=True)
class Snapshot:
    utc_s: float | None
    vehicles: tuple[Vehicle, ...] = ()
    delays: tuple[Delays, ...] = ()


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
