"""`/status.json`, field for field. Fields with no value are left out. `docs/status.md` explains them."""

from dataclasses import dataclass, field
from typing import Literal

FORMAT = 1

Lamp = Literal["green", "yellow", "red", "flash"]
Crossing = Literal["", "waiting", "walk", "clearing"]


@dataclass(frozen=True)
class PhaseNow:
    number: int
    lamp: Lamp
    crossing: Crossing
    split_s: int
    ends_in_s: float  # of its split in the running cycle; negative once over
    ring: int = 0  # from 1; 0 while the controller runs no pattern of the corridor file
    start_s: int = 0  # of its split, in the running cycle


@dataclass(frozen=True)
class SettingsNow:
    """How the controller runs one phase by itself."""

    number: int
    recall: str
    passage_s: float
    max_out_s: float


@dataclass(frozen=True)
class CabinetNow:
    operation: str
    pattern: int
    day_s: float  # the controller's time of day
    cycle_s: int
    elapsed_s: float
    clock_ahead_s: float  # of this computer's local time
    mismatch: str = ""  # how the corridor file allows what the controller does not
    bar: str = ""  # why it cannot be commanded
    warning: str = ""  # what is amiss, though it bars nothing
    takes_windows: bool | None = None  # None until it has described itself
    settings: tuple[SettingsNow, ...] = ()
    barriers_s: tuple[int, ...] = ()  # within the running cycle


@dataclass(frozen=True)
class QueueNow:
    lane_group: str
    queue_veh: float
    flow_vph: int
    saturation_vph: int


@dataclass(frozen=True)
class BusNow:
    bus: str
    route: str
    approach: str
    distance_m: int
    arrives_in_s: int
    load_pax: int
    late_s: int | None = None
    parked: bool = False  # it has let a green go by, and counts for nobody until it moves


@dataclass(frozen=True)
class NeighbourNow:
    name: str
    heard_ago_s: float | None = None
    refused: str = ""  # why the last datagram in its name was dropped, if none has been accepted since
    clock_ahead_s: int | None = None  # of this cabinet's


@dataclass(frozen=True)
class DetectorNow:
    channel: int
    serves: str  # empty if the corridor file does not list it
    health: str  # "ok", or why it is not believed
    on: bool
    pulses: int


@dataclass(frozen=True)
class Snapshot:
    """Counts are since the node started."""

    format: int
    release: str
    corridor: str
    digest: str
    node: str
    model: str
    shadow: bool
    mode: str
    reason: str
    meaning: str
    detail: str
    uptime_s: float
    watched_s: float = 0.0  # for which the cabinet has reported, on its clock
    cabinet: CabinetNow | None = None
    phases: tuple[PhaseNow, ...] = ()
    queues: tuple[QueueNow, ...] = ()
    buses: tuple[BusNow, ...] = ()
    neighbours: tuple[NeighbourNow, ...] = ()
    detectors: tuple[DetectorNow, ...] = ()
    cycles: dict[str, int] = field(default_factory=dict)  # by mode
    solves: int = 0
    failed_solves: int = 0
    slowest_solve_ms: float = 0.0  # of the last hundred
    longest_pause_ms: float = 0.0  # between two turns of the control loop
    dropped_datagrams: dict[str, int] = field(default_factory=dict)  # by cause
    keys: tuple[str, ...] = ()  # fingerprints; the first signs
    disk_failing: bool = False
    port: str = ""  # of the cabinet
    edition: str = ""  # of the corridor file
    feed: str = ""  # of buses: "waiting", "ok", or what went wrong
    zones_in_disguise: tuple[int, ...] = ()  # `stop_bar` channels that the node treats as presence zones
    implausible: tuple[str, ...] = ()  # what it has learnt that points to a wrong file
    coordination: str = ""  # of an actuated signal: "none", "loose" or "common"
    off: bool = False  # by `fleet off`
    shared_digest: str = ""
