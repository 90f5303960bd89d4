"""What the driver is told about one controller."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from firmware_bridge.ntcip.objects import SyncPoint
from firmware_bridge.ntcip.snmp import Version

POLL_MS = 100


@dataclass(frozen=True)
class Settings:
    community: bytes = field(repr=False)
    version: Version
    channels: tuple[int, ...]  # the detectors to watch
    poll_ms: int = POLL_MS
    timeout_ms: int = 300
    counting: tuple[int, ...] = ()  # those of the channels whose pulses are counted as vehicles
    sync_point: SyncPoint | None = None  # for a controller that does not say
    free_twins: Mapping[int, int] = field(default_factory=dict)  # the pattern to call in place of each
    schedule: tuple[tuple[int, int], ...] = ()  # (second of the day, pattern), for a controller that hides its own
    ped_recycle: bool = True
