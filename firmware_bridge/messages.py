"""What a node and a cabinet say to each other. `docs/bridge-protocol.md` is the specification."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated

from firmware_bridge.rings import MAX_PHASES, Ends, PhaseLimits, PhaseNumber, Rings
from firmware_bridge.schema import Length, Range

MAX_LEASE_MS = 10_000
MAX_EVENTS = 64
DAY_MS = 86_400_000
WINDOWS = "windows"  # a feature of a cabinet

CabinetMs = Annotated[int, Range(0, 2**48)]
Serial = Annotated[int, Range(0, 2**32 - 1)]
Channel = Annotated[int, Range(1, 255)]
PatternNumber = Annotated[int, Range(0, 255)]
Phases = Annotated[tuple[PhaseNumber, ...], Length(0, MAX_PHASES)]
Label = Annotated[str, Length(0, 64)]


class Operation(StrEnum):
    BACKGROUND = "background"
    COMMANDED = "commanded"
    FREE = "free"
    PREEMPT = "preempt"
    FLASH = "flash"


class Bar(StrEnum):
    """Why a cabinet that is running its pattern must not be commanded."""

    BACKUP_TIMER = "backup_timer"
    OTHER_MASTER = "other_master"
    CANNOT_COMMAND = "cannot_command"


class Recall(StrEnum):
    """What calls a phase when no detector does."""

    NONE = "none"
    MINIMUM = "minimum"
    MAXIMUM = "maximum"  # and its green never gaps out
    SOFT = "soft"  # only while nothing else is called


class RefusalReason(StrEnum):
    WRONG_CYCLE = "wrong_cycle"
    WRONG_PATTERN = "wrong_pattern"
    WRONG_PHASES = "wrong_phases"
    BARRIER = "barrier"
    TOO_SHORT = "too_short"
    TOO_LONG = "too_long"
    TOO_LATE = "too_late"
    YELLOW_TRAP = "yellow_trap"
    UNAVAILABLE = "unavailable"


@dataclass(frozen=True)
class Identify:
    """Node to cabinet: please say hello."""

    TAG = "identify"


@dataclass(frozen=True)
class PhaseSettings:
    phase: PhaseNumber
    passage_ms: Annotated[int, Range(0, 25_500)]
    max_green_ms: Annotated[int, Range(0, 999_000)]
    recall: Recall


@dataclass(frozen=True)
class ControllerSettings:
    """How the controller runs by itself, as far as the cabinet can tell."""

    phases: Annotated[tuple[PhaseSettings, ...], Length(0, MAX_PHASES)] = ()
    pattern: PatternNumber | None = None  # that the next two belong to
    cycle_s: Annotated[int, Range(0, 999)] | None = None
    offset_s: Annotated[int, Range(0, 999)] | None = None  # to the start of a cycle, as `Status.day_ms` counts


@dataclass(frozen=True)
class Hello:
    """The cabinet describes itself: at start-up, when asked, and when its limits or sequence change."""

    TAG = "hello"

    boot: Serial
    phases: Annotated[tuple[PhaseLimits, ...], Length(1, MAX_PHASES)]
    rings: Rings
    firmware: Label = ""
    features: Annotated[tuple[Label, ...], Length(0, 16)] | None = None
    settings: ControllerSettings | None = None

    @property
    def takes_windows(self) -> bool:
        return WINDOWS in (self.features or ())


@dataclass(frozen=True)
class Status:
    """The whole state of the signal: on every change, and at least once a second."""

    TAG = "status"

    boot: Serial
    at_ms: CabinetMs
    day_ms: Annotated[int, Range(0, DAY_MS - 1)]
    operation: Operation
    pattern: PatternNumber
    cycle: Serial
    cycle_start_ms: CabinetMs
    ends_s: Ends
    green: Phases = ()
    yellow: Phases = ()
    walk: Phases = ()
    ped_clear: Phases = ()
    ped_calls: Phases = ()
    occupied: Annotated[tuple[Channel, ...], Length(0, 255)] = ()
    alarms: Annotated[tuple[Channel, ...], Length(0, 255)] = ()
    bar: Bar | None = None
    bar_detail: Label = ""
    calls: Phases | None = None  # not green, and called for vehicles
    ended: Phases | None = None  # their green in this cycle is over, or they were passed by


@dataclass(frozen=True)
class Detections:
    """Detector changes as (time, channel, on), oldest first."""

    TAG = "detections"

    events: Annotated[tuple[tuple[CabinetMs, Channel, bool], ...], Length(1, MAX_EVENTS)]


@dataclass(frozen=True)
class BusReport:
    """Where a bus was at `at_ms`, in metres before the stop line; negative once it has crossed."""

    TAG = "bus_report"

    at_ms: CabinetMs
    bus: Label
    approach: Label
    distance_m: Annotated[float, Range(-5000, 5000)]
    route: Label = ""
    load_pax: Annotated[int, Range(0, 500)] | None = None
    late_s: Annotated[int, Range(-86_400, 86_400)] | None = None


@dataclass(frozen=True)
class Windows:
    """Makes a plan's ends the latest ones. The controller may gap out before them, and skips as it will."""

    earliest_s: Ends = field(default_factory=dict)  # a phase that is left out is never held
    calls: Phases = ()  # served whatever the detectors say
    no_return: Phases = ()  # served again only by way of the other side of the barrier


@dataclass(frozen=True)
class Plan:
    """When each phase of one cycle ends. Sending the same `plan` number again renews its lease."""

    TAG = "plan"

    plan: Serial
    boot: Serial
    cycle: Serial
    pattern: PatternNumber
    ends_s: Ends
    lease_ms: Annotated[int, Range(1, MAX_LEASE_MS)]
    windows: Windows | None = None


@dataclass(frozen=True)
class Ack:
    TAG = "ack"

    plan: Serial


@dataclass(frozen=True)
class Refusal:
    TAG = "refusal"

    plan: Serial
    reason: RefusalReason
    phase: PhaseNumber | None = None


@dataclass(frozen=True)
class Release:
    """Node to cabinet: drop every plan now."""

    TAG = "release"


@dataclass(frozen=True)
class Heartbeat:
    """Either end may ask; the other echoes the token once it has handled everything sent before."""

    TAG = "heartbeat"

    token: Serial
    reply: bool = False
    busy: bool = False


FromCabinet = Hello | Status | Detections | BusReport | Ack | Refusal | Heartbeat
ToCabinet = Identify | Plan | Release | Heartbeat
Message = FromCabinet | ToCabinet
