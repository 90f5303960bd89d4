"""As much of a snapshot as a desk needs of every node, small enough for one datagram."""

from dataclasses import dataclass

import msgpack

from edge_ctrl.live.snapshot import PhaseNow, Snapshot
from edge_ctrl.modes import Reason
from firmware_bridge import schema

MAX_FAULTS = 10
_DETAIL_BYTES = 120


@dataclass(frozen=True)
class Summary:
    """Sent as a list, so a new field goes last and has a default. Most are as in `Snapshot`."""

    node: str
    release: str
    digest: str
    shared_digest: str
    shadow: bool
    off: bool
    mode: str
    reason: str
    detail: str
    operation: str  # the cabinet's; empty while it is silent
    mismatch: bool  # the corridor file does not fit the controller, whatever the reason shown
    pattern: int
    cycle_s: int
    elapsed_s: float
    barriers_s: tuple[int, ...]
    phases: tuple[PhaseNow, ...]
    faults: tuple[tuple[int, str], ...]  # (channel, health) of the first few detectors that are not believed
    fault_count: int
    disk_failing: bool


def summarize(now: Snapshot) -> Summary:
    cabinet = now.cabinet
    faults = [(one.channel, one.health) for one in now.detectors if one.serves and one.health not in ("ok", "unknown")]
    return Summary(
        node=now.node,
        release=now.release,
        digest=now.digest,
        shared_digest=now.shared_digest,
        shadow=now.shadow,
        off=now.off,
        mode=now.mode,
        reason=now.reason,
        detail=now.detail.encode()[:_DETAIL_BYTES].decode(errors="ignore"),
        operation=cabinet.operation if cabinet else "",
        mismatch=bool(cabinet and cabinet.mismatch) and now.reason != Reason.NO_CABINET,
        pattern=cabinet.pattern if cabinet else 0,
        cycle_s=cabinet.cycle_s if cabinet else 0,
        elapsed_s=cabinet.elapsed_s if cabinet else 0.0,
        barriers_s=cabinet.barriers_s if cabinet else (),
        phases=now.phases,
        faults=tuple(faults[:MAX_FAULTS]),
        fault_count=len(faults),
        disk_failing=now.disk_failing,
    )


def pack(summary: Summary) -> bytes:
    packed: bytes = msgpack.packb(schema.dump(summary, compact=True), use_single_float=True)
    return packed


def unpack(packed: bytes) -> Summary:
    """Raises ValueError."""
    return schema.load(Summary, msgpack.unpackb(packed))
