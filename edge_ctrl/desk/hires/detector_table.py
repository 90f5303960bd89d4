"""One signal's detectors, as a replay needs them: the phase that each channel serves, and its kind."""

from collections.abc import Sequence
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
    devices = _by_device(table)
    return _detectors(table, devices[_choose(path, devices, device)])


class DetectorTables:
    """For the logs of several signals. Each device is in one table."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._tables: dict[str, DetectorTable] = {}  # by device
        self._rows: dict[str, list[Row]] = {}
        for path in dict.fromkeys(paths):
            table = DetectorTable(path)
            devices = _by_device(table)
            _check(path, devices)
            for device, rows in devices.items():
                if device in self._tables or (not device and len(paths) > 1):
                    cause = (
                        f"lists device {device}, as {self._tables[device].path} does" if device else "names no device"
                    )
                    raise InputError(f"{path}: {cause}; give one table for each DeviceId")
                self._tables[device] = table
                self._rows[device] = rows

    @property
    def only_device(self) -> str:
        return next(iter(self._rows)) if len(self._rows) == 1 else ""

    def of(self, devices: Sequence[str]) -> dict[str, list[Detector]]:
        """By device, for those that are listed. One at least must be, if there is any table."""
        if not self._tables:
            return {}
        path = next(iter(self._tables.values())).path
        if len(devices) == 1:
            listed_as = {devices[0]: _choose(path, self._rows, devices[0])}
        else:
            listed_as = {device: device for device in devices if device and device in self._rows}
        if not listed_as:
            cause = f"has the DeviceId of none of the logs' {len(devices)} devices"
            raise InputError(f"{path}: {cause}; use their table, or choose one with --device ID")
        return {device: _detectors(self._tables[own], self._rows[own]) for device, own in listed_as.items()}


def _by_device(table: DetectorTable) -> dict[str, list[Row]]:
    devices: dict[str, list[Row]] = {}
    for row in table.rows:
        if "Phase" in row.cells or "permissive phase" in row.cells:  # spare channels have none; nor do footers
            devices.setdefault(row.device, []).append(row)
    return devices


def _detectors(table: DetectorTable, rows: list[Row]) -> list[Detector]:
    found = {_detector(table.entry(row)) for row in rows}
    best_first = [*Kind, None]
    return sorted(found, key=lambda one: (one.channel, best_first.index(one.kind), one.phase, one.distance_m or 0))


def _detector(entry: Entry) -> Detector:
    return Detector(entry.channel, entry.phase, _KINDS.get(entry.use), entry.distance_m)


def _check(path: Path, devices: dict[str, list[Row]]) -> None:
    if not devices:
        raise InputError(f"{path}: lists no detectors; add a row for each channel")
    if "" in devices and len(devices) > 1:
        raise InputError(f"{path}: line {devices[''][0].line}: has no DeviceId, though other rows do; fill it in")


def _choose(path: Path, devices: dict[str, list[Row]], device: str) -> str:
    _check(path, devices)
    listed = ", ".join(sorted(filter(None, devices))[:12])
    if device in devices:
        return device
    if len(devices) == 1 and not (device and listed):
        return next(iter(devices))
    if device:
        raise InputError(f"{path}: lists no detectors for device {device}, only for {listed}; use that device's table")
    raise InputError(f"{path}: lists several devices ({listed}), and none was chosen; add --device ID")
