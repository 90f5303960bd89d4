"""One signal's detectors, as a replay needs them: the phase that each channel serves, and its kind."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from edge_ctrl.desk.hires.detector_rows import DetectorTable, Entry, Row
from edge_ctrl.desk.hires.detector_words import Use
from edge_ctrl.errors import InputError


class Kind(StrEnum):
    """Best first, for a channel that is listed twice."""

    COUNT = "stop-bar count"
    ADVANCE = "advance"
    PRESENCE = "presence"


_KINDS: dict[Use | None, Kind] = {Use.STOP_BAR: Kind.COUNT, Use.ADVANCE: Kind.ADVANCE, Use.PRESENCE: Kind.PRESENCE}


@dataclass(frozen=True)
class Detector:
    channel: int
    phase: int
    kind: Kind | None  # None if it does not measure the traffic that waits for its phase
    distance_m: float | None = None  # from the stop line, if the table says


def read_detectors(path: Path, device: str) -> list[Detector]:
    """The rows for `device`, which is empty if the log names none."""
    table = DetectorTable(path)
    devices: dict[str, list[Row]] = {}
    for row in table.rows:
        if "Phase" in row.cells or "permissive phase" in row.cells:  # spare channels have none; nor do footers
            devices.setdefault(row.device, []).append(row)
    found = {_detector(table.entry(row)) for row in devices[_choose(path, devices, device)]}
    best_first = [*Kind, None]
    return sorted(found, key=lambda one: (one.channel, best_first.index(one.kind), one.phase, one.distance_m or 0))


def _detector(entry: Entry) -> Detector:
    return Detector(entry.channel, entry.phase, _KINDS.get(entry.use), entry.distance_m)


def _choose(path: Path, devices: dict[str, list[Row]], device: str) -> str:
    listed = ", ".join(sorted(filter(None, devices))[:12])
    if not devices:
        raise InputError(f"{path}: lists no detectors; add a row for each channel")
    if "" in devices and listed:
        raise InputError(f"{path}: line {devices[''][0].line}: has no DeviceId, though other rows do; fill it in")
    if device in devices:
        return device
    if len(devices) == 1 and not (device and listed):
        return next(iter(devices))
    if device:
        raise InputError(f"{path}: lists no detectors for device {device}, only for {listed}; use that device's table")
    raise InputError(f"{path}: lists several devices ({listed}), and none was chosen; add --device ID")
