"""Reads an agency's detector table, which may cover many signals, for `replay` and `import detectors`."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from edge_ctrl.desk import sheet
from edge_ctrl.desk.hires import detector_words as words
from edge_ctrl.desk.hires.detector_file import table_lines
from edge_ctrl.desk.hires.detector_words import Use
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Turn
from edge_ctrl.site.units import FOOT
from firmware_bridge.rings import MAX_PHASES

_MAX_CHANNEL = 255  # an event's parameter is one byte
_MAX_DISTANCE_M = 5000
_UPSTREAM_M = 30  # a detector that ends this far back is not at the stop line, whatever it is called
_PLACE_WORDS = ("signal", "intersection", "location", "controller", "device")
_HEADINGS = {
    "Phase": {"phase", "phasenumber", "callphase"},
    "Parameter": {"parameter", "channel", "detectorchannel", "detchannel"},
    "Function": {"function", "detectiontype", "detectorfunction"},
    "DeviceId": sheet.DEVICE_HEADINGS - {*_PLACE_WORDS, "locationid"},
}
_OTHER_HEADINGS = {
    "Phase": ("protectedphasenumber", "protectedphase", "phaseno", "assignedphase"),
    "Parameter": ("channelnumber", "channelno", "detectornumber", "detectorno", "detector", "det"),
    "Function": ("detectiontypes", "purpose", "detectortype", "type"),
    "DeviceId": ("locationid", "intid", "signalno", "nodeid", "node", *_PLACE_WORDS),
}
_METRES = ("m", "meters", "metres")
_UNITS = ("", "ft", "feet", *_METRES)
_DISTANCES = ("stopbarsetbackdist", "distancefromstopbar", "distancefromstopline", "distance", "setback")
_OPTIONAL_HEADINGS = {
    "title": ("title", *(place + "name" for place in _PLACE_WORDS), *_PLACE_WORDS),
    "permissive phase": ("permissivephasenumber", "permissivephase", "permittedphase"),
    "overlap": ("isprotectedphaseoverlap",),
    "direction": ("direction", "directiontype", "directiontypeid", "approachdirection", "dir", "approach"),
    "movement": ("movement", "movementtype", "lanegroup", "turn"),
    "lane": ("lane", "lanenumber", "laneno"),
    "distance": tuple(name + unit for name in _DISTANCES for unit in _UNITS),
    "length": tuple(name + unit for name in ("length", "detectorlength", "zonelength", "size") for unit in _UNITS),
    "units": ("units", "unit"),
    "users": ("vehicletype", "lanetype"),
    "mode": ("mode",),
    "disabled": ("datedisabled",),
}
_BLANKS = ("", "null", "na", "none", "unknown")
_YES = ("true", "1", "yes")


@dataclass(frozen=True)
class Row:
    line: int
    device: str  # empty if the table names none
    cells: dict[str, str]  # by role; a blank cell is left out


@dataclass
class Entry:
    """What one row says."""

    line: int
    channel: int
    phase: int  # 0 if it has none
    use: Use | None
    why_unused: str = ""
    for_buses: bool = False
    direction: str = ""
    turn: Turn | None = None
    lane: int | None = None
    distance_m: float | None = None
    length_m: float | None = None
    doubts: list[str] = field(default_factory=list)


class DetectorTable:
    """A row is checked only by `entry`, so a fault at another signal stops nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines, agency_lines = table_lines(path)
        index, separator, columns = _header(path, lines)
        headings = sheet.cells(lines[index], separator)
        columns |= sheet.find_columns(headings, _OPTIONAL_HEADINGS, taken=columns.values())
        self._headings = {role: sheet.word(headings[column]) for role, column in columns.items()}
        self._agency_is_metric = self._headings.get("distance") == "stopbarsetbackdist" and _is_metric(
            path, agency_lines
        )
        self.rows: list[Row] = []
        for number, row in sheet.rows(lines[index + 1 :], separator, index + 2):
            cells = {role: row[column].strip() for role, column in columns.items() if column < len(row)}
            cells = {role: text for role, text in cells.items() if sheet.word(text) not in _BLANKS}
            if sheet.word(cells.get("Phase", "")) != self._headings["Phase"]:  # joined tables repeat their header
                self.rows.append(Row(number, sheet.device_name(cells.get("DeviceId", "")), cells))

    def entry(self, row: Row) -> Entry:
        function = row.cells.get("Function", "")
        entry = Entry(row.line, self._whole(row, "Parameter", 1, _MAX_CHANNEL), 0, words.use_of(function))
        users = row.cells.get("users", "")
        if "disabled" in row.cells:
            entry.why_unused = "it is disabled"
        elif words.is_for_others(users):
            entry.why_unused = f'it is for "{users[:40]}"'
        elif not function:
            entry.why_unused = "it has no function"
        elif entry.use is None:
            entry.why_unused = f'"{function[:60]}" is not an advance, count, presence or check-in detector'
        if entry.why_unused:
            entry.use = None
        entry.phase = self._phase(row, strict=entry.use is not None)
        entry.for_buses = words.is_for_buses(function) or sheet.word(users) == "bus"
        entry.distance_m = self._length_m(row, "distance", entry)
        entry.length_m = self._length_m(row, "length", entry)
        _read_place(row, entry)
        _refine_use(row, entry)
        return entry

    def _whole(self, row: Row, role: str, low: int, high: int) -> int:
        text = row.cells.get(role, "")
        number = sheet.whole_number(re.sub(r"(?i)^(?:ø|φ|phase|ph|channel|ch|det|d)[. ]*", "", text))
        if number is None or not low <= number <= high:
            cause = f'{role} "{text[:40]}" is not a whole number from 1 to {high}'
            raise InputError(f"{self.path}: line {row.line}: {cause}; correct it")
        return number

    def _phase(self, row: Row, strict: bool) -> int:
        """The protected one, or else the permissive. An overlap's number is not a phase's."""
        named_overlap = re.fullmatch("(?:ol|ovl|overlap)(?:[a-p]|[0-9]+)|[a-p]", sheet.word(row.cells.get("Phase", "")))
        is_overlap = named_overlap or sheet.word(row.cells.get("overlap", "")) in _YES
        roles = ("permissive phase",) if is_overlap else ("Phase", "permissive phase")
        try:
            phases = (self._whole(row, role, 0, MAX_PHASES) for role in roles if role in row.cells)
            return next(filter(None, phases), 0)
        except InputError:
            if strict:
                raise
            return 0

    def _length_m(self, row: Row, role: str, entry: Entry) -> float | None:
        if role not in row.cells:
            return None
        heading = self._headings[role]
        metric = self._agency_is_metric or sheet.word(row.cells.get("units", "")) in (*_METRES, "metric")
        unit_m = 1.0 if metric or heading.endswith(_METRES) else FOOT.size
        length_m = words.length_m(row.cells[role], unit_m, may_be_thousands=role == "distance")
        if length_m is None or length_m > _MAX_DISTANCE_M:
            entry.doubts.append(_not_understood(row, role))
            return None
        return length_m or None


def _header(path: Path, lines: list[str]) -> tuple[int, str, dict[str, int]]:
    fix = "name the columns DeviceId, Phase, Parameter (the channel) and Function"
    # A title such as "Signal 12, Type 170" must not be taken for a header that lacks a column.
    for least in (3, 2):
        if header := sheet.find_header(path, lines, _HEADINGS, least, _OTHER_HEADINGS):
            break
    else:
        raise InputError(f"{path}: has no header in its first {sheet.HEAD_LINES} lines; {fix}")
    index, _, columns = header
    for role in ("Phase", "Parameter", "Function"):
        if role not in columns:
            raise InputError(f"{path}: line {index + 1}: the header has no {role} column; {fix}")
    return header


def _is_metric(path: Path, lines: list[str]) -> bool:
    """By the lines of GTSS's agency.txt."""
    header = sheet.find_header(path, lines, {"units": {"agencymetric"}}, least=1)
    if header is None:
        return False
    index, separator, columns = header
    _, row = next(sheet.rows(lines[index + 1 :], separator, 0), (0, []))
    return columns["units"] < len(row) and sheet.word(row[columns["units"]]) in _YES


def _not_understood(row: Row, role: str) -> str:
    return f'its {role} "{row.cells[role][:40]}" is not understood, and was ignored'


def _read_place(row: Row, entry: Entry) -> None:
    """Either of direction and movement may hold both, as "NBL" does."""
    direction = row.cells.get("direction", "")
    movement = row.cells.get("movement", "")
    entry.direction = direction or (movement if words.heading_deg(movement) is not None else "")
    entry.turn = words.turn_of(movement) or words.turn_of(direction)
    entry.lane = sheet.whole_number(row.cells.get("lane", "")) or None
    if movement and entry.turn is None and entry.direction != movement:
        entry.doubts.append(_not_understood(row, "movement"))
    if "lane" in row.cells and entry.lane is None:
        entry.doubts.append(_not_understood(row, "lane"))


def _refine_use(row: Row, entry: Entry) -> None:
    """By what the other cells say."""
    near_end_m = (entry.distance_m or 0) - (entry.length_m or 0)
    if entry.use in (Use.STOP_BAR, Use.PRESENCE) and near_end_m >= _UPSTREAM_M:
        entry.use = Use.ADVANCE
        entry.doubts.append("it lies far from the stop line, so it was taken for an advance detector")
    if entry.use is Use.PRESENCE and sheet.word(row.cells.get("mode", "")) == "pulse":
        entry.use = Use.STOP_BAR
    if entry.use is Use.ADVANCE and entry.for_buses:
        entry.use = Use.CHECK_IN
