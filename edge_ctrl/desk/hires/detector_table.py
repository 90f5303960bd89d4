"""The table that says which phase each detector channel serves, and what kind of detector it is."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from edge_ctrl.desk import sheet
from edge_ctrl.errors import InputError
from edge_ctrl.textfile import read_text
from firmware_bridge.rings import MAX_PHASES

MAX_TABLE_BYTES = 10_000_000
_MAX_CHANNEL = 255  # an event's parameter is one byte
_HEADINGS = {
    "Phase": {"phase", "phasenumber", "callphase"},
    "Parameter": {"parameter", "channel", "detector", "detectorchannel", "detchannel", "detectornumber"},
    "Function": {"function", "type", "detectortype", "detectiontype", "detectorfunction"},
    "DeviceId": sheet.DEVICE_HEADINGS,
}


class Kind(StrEnum):
    """Best first, for a channel that is listed twice."""

    COUNT = "stop-bar count"
    ADVANCE = "advance"
    PRESENCE = "presence"


# The first that fits wins: an "advance count" is upstream, and a bare "stop bar" is a long loop.
_KEYWORDS = (
    (None, ("yellow", "redlight", "ped", "bike", "bicycle", "exit", "speed")),
    (Kind.ADVANCE, ("adv", "setback", "upstream")),
    (Kind.COUNT, ("count",)),
    (Kind.PRESENCE, ("presence", "stopbar", "stopline")),
)


@dataclass(frozen=True)
class Detector:
    channel: int
    phase: int
    kind: Kind | None  # None if it does not measure the traffic that waits for its phase


def read_detectors(path: Path, device: str) -> list[Detector]:
    """The rows for `device`, which is empty if the log names none."""
    lines = read_text(path, MAX_TABLE_BYTES).split("\n")
    names = "DeviceId, Phase, Parameter (the channel) and Function"
    header = sheet.find_header(path, lines, _HEADINGS, least=2)
    if header is None:
        raise InputError(f"{path}: has no header in its first {sheet.HEAD_LINES} lines; name the columns {names}")
    index, separator, columns = header
    for role in ("Phase", "Parameter", "Function"):
        if role not in columns:
            raise InputError(f"{path}: line {index + 1}: the header has no {role} column; name the columns {names}")
    devices: dict[str, list[tuple[int, dict[str, str]]]] = {}
    for number, row in sheet.rows(lines[index + 1 :], separator, index + 2):
        cell = {role: row[column].strip() if column < len(row) else "" for role, column in columns.items()}
        # Spare channels have no phase; nor do footers, and joined tables repeat their header.
        if cell["Phase"] and sheet.word(cell["Phase"]) not in _HEADINGS["Phase"]:
            devices.setdefault(sheet.device_name(cell.get("DeviceId", "")), []).append((number, cell))
    chosen = devices[_choose(path, devices, device)]
    found = {_detector(cell, f"{path}: line {number}") for number, cell in chosen}
    best_first = [*Kind, None]
    return sorted(found, key=lambda one: (one.channel, best_first.index(one.kind), one.phase))


def _choose(path: Path, devices: dict[str, list[tuple[int, dict[str, str]]]], device: str) -> str:
    listed = ", ".join(sorted(filter(None, devices))[:12])
    if not devices:
        raise InputError(f"{path}: lists no detectors; add a row for each channel")
    if "" in devices and listed:
        raise InputError(f"{path}: line {devices[''][0][0]}: has no DeviceId, though other rows do; fill it in")
    if device in devices:
        return device
    if len(devices) == 1 and not (device and listed):
        return next(iter(devices))
    if device:
        raise InputError(f"{path}: lists no detectors for device {device}, only for {listed}; use that device's table")
    raise InputError(f"{path}: lists several devices ({listed}), and none was chosen; add --device ID")


def _detector(cell: dict[str, str], place: str) -> Detector:
    def whole_number(role: str, low: int, high: int) -> int:
        number = sheet.whole_number(cell[role])
        if number is None or not low <= number <= high:
            raise InputError(f'{place}: {role} "{cell[role][:40]}" is not a whole number from 1 to {high}; correct it')
        return number

    channel = whole_number("Parameter", 1, _MAX_CHANNEL)
    phase = whole_number("Phase", 0, MAX_PHASES)
    function = sheet.word(cell["Function"])
    kind = next((kind for kind, words in _KEYWORDS if any(word in function for word in words)), None)
    return Detector(channel, phase, kind)
