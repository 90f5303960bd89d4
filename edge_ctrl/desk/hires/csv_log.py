"""Event logs as CSV, with or without a header. Logs that were joined end to end have headers in the middle too."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from edge_ctrl.desk import sheet
from edge_ctrl.desk.hires import vendor_header
from edge_ctrl.desk.hires.log import Collector
from edge_ctrl.desk.hires.timestamps import lost_part, split_stamp
from edge_ctrl.errors import InputError

_HEADINGS = {
    "timestamp": {"timestamp", "datetime", "eventtimestamp", "eventdatetime", "ts"},
    "date": {"date", "eventdate"},
    "time": {"time", "eventtime", "timeofday"},
    "event code": {"eventid", "eventcode", "eventtypeid", "eventtype", "event", "code"},
    "parameter": {"parameter", "eventparameter", "eventparam", "param"},
    "device": sheet.DEVICE_HEADINGS,
}
_OTHER_HEADINGS = {"date": ("day",), "time": ("hour", "hours")}
_TIME_PARTS = {
    "year": ("year",),
    "month": ("month",),
    "minute": ("minute", "minutes"),
    "second": ("second", "seconds", "sec"),
    "half": ("ampm",),
    "tenths": ("tick", "ticks", "tenth", "tenths", "tenthsofsecond", "decisecond", "deciseconds"),
    "milliseconds": ("millisecond", "milliseconds", "millis", "msec", "ms"),
}
_FRACTION_UNITS_MS = {"tenths": 100, "milliseconds": 1}
_FEW_BAD_ROWS = 5
_MANY_BAD_ROWS = 1000
_GOOD_ROWS_PER_BAD = 20  # with fewer, the fault is in the export and not in a stray row


class _Layout:
    def __init__(self, separator: str, columns: dict[str, int], width: int) -> None:
        self.separator = separator
        self.columns = columns
        self.width = width
        self._fraction = next((role for role in _FRACTION_UNITS_MS if role in columns), None)
        self._last_text = ""
        self._last_stamp: tuple[str, int] | None = None

    def event(self, row: list[str]) -> tuple[tuple[str, int], int, int] | None:
        """(time, code, parameter), if the row can be read."""
        stamp = self._stamp(self._time_text(row))
        code = sheet.whole_number(row[self.columns["event code"]])
        parameter = sheet.whole_number(row[self.columns["parameter"]])
        fraction_ms = self._fraction_ms(row)
        if stamp is None or code is None or parameter is None or fraction_ms is None or len(row) > self.width:
            return None
        day, day_ms = stamp
        if day_ms % 1000 == 0:  # otherwise the time has its own fraction, which the column only repeats
            day_ms += fraction_ms
        return (day, day_ms), code, parameter

    def fault(self, row: list[str]) -> str:
        time = self._time_text(row)
        code = row[self.columns["event code"]]
        if len(row) > self.width:
            fix = "quote cells that hold the separator, such as decimal commas"
            return f"has {len(row)} cells, not {self.width}; {fix}"
        if part := lost_part(time):
            return f'the time "{time}" has lost its {part}; export it again, formatted as yyyy-mm-dd hh:mm:ss.0'
        if split_stamp(time) is None:
            return f'"{time[:40]}" is not a date and time; write it like 2024-04-15 12:00:00.1'
        if self._fraction and self._fraction_ms(row) is None:
            fraction = row[self.columns[self._fraction]]
            return f'"{fraction[:40]}" is not the {self._fraction} within a second; correct or remove the row'
        if sheet.whole_number(code) is None:
            return f'the event code "{code[:40]}" is not a whole number; correct or remove the row'
        parameter = row[self.columns["parameter"]]
        return f'the parameter "{parameter[:40]}" is not a whole number; correct or remove the row'

    def _stamp(self, text: str) -> tuple[str, int] | None:
        if text != self._last_text:
            self._last_text = text
            self._last_stamp = split_stamp(text)
        return self._last_stamp

    def _time_text(self, row: list[str]) -> str:
        """The date and time, gathered from however many columns hold them."""
        if "timestamp" in self.columns and "half" not in self.columns:
            whole = row[self.columns["timestamp"]]
            if self._stamp(whole):
                return whole
        cell = {role: row[column].strip() for role, column in self.columns.items()}
        date = cell.get("date", cell.get("timestamp", "") if "time" in cell else "")
        if "year" in cell and "month" in cell and date.isdecimal():
            date = f"{cell['year']}-{cell['month']}-{date}"
        time = cell.get("time", cell.get("timestamp", ""))
        if "minute" in cell and ":" not in time:
            time += f":{cell['minute']}"
        if "second" in cell and time.count(":") == 1:
            time += f":{cell['second']}"
        return f"{date} {time} {cell.get('half', '')}".strip()

    def _fraction_ms(self, row: list[str]) -> int | None:
        if self._fraction is None:
            return 0
        count = sheet.whole_number(row[self.columns[self._fraction]] or "0")
        if count is None:
            return None
        fraction_ms = count * _FRACTION_UNITS_MS[self._fraction]
        return fraction_ms if 0 <= fraction_ms < 1000 else None


def read_csv(lines: Iterator[str], collector: Collector) -> bool:
    """False if the text is not a table of events at all."""
    numbered = enumerate(lines, 1)
    device = ""
    head: list[tuple[int, str]] = []
    for number, line in numbered:
        if not vendor_header.is_header_line(line):
            head = [(number, line), *islice(numbered, sheet.HEAD_LINES - 1)]
            break
        device = vendor_header.device(line, collector, device)
    found = _first_layout(head, collector)
    if found is None:
        return False
    first, layout = found
    for _, line in head[:first]:
        device = vendor_header.device(line, collector, device)
    _collect(chain(head[first:], numbered), layout, device, collector)
    return True


def _first_layout(head: list[tuple[int, str]], collector: Collector) -> tuple[int, _Layout] | None:
    """With the index of the first line that it describes."""
    first_bare = next(((at, bare) for at, (_, line) in enumerate(head) if (bare := _without_header(line))), None)
    for at, (number, line) in enumerate(head):
        if layout := _from_header(number, line, collector):
            # Events above a header are those of an earlier log, joined to this one.
            return first_bare if first_bare and first_bare[0] < at else (at + 1, layout)
    return first_bare


def _from_header(number: int, line: str, collector: Collector) -> _Layout | None:
    header = sheet.find_header(collector.path, [line], _HEADINGS, 3, _OTHER_HEADINGS, first_line=number)
    if header is None:
        return None
    _, separator, columns = header
    missing = [role for role in ("event code", "parameter") if role not in columns]
    if not columns.keys() & {"timestamp", "date", "time"}:
        missing.insert(0, "timestamp")
    if missing:
        fix = "name the columns TimeStamp, DeviceId, EventId and Parameter"
        raise InputError(f"{collector.path}: line {number}: the header has no {missing[0]} column; {fix}")
    headings = sheet.cells(line, separator)
    columns |= sheet.find_columns(headings, _TIME_PARTS)
    unread = [heading.strip()[:40] for at, heading in enumerate(headings) if at not in columns.values()]
    collector.unread_columns.update(filter(None, unread))
    return _Layout(separator, columns, len(headings))


def _without_header(line: str) -> _Layout | None:
    """Device, time, code and parameter; the device may be second, or absent."""
    if vendor_header.is_header_line(line):
        return None
    for separator in sheet.SEPARATORS:
        row = sheet.row(line, separator)
        if len(row) not in (3, 4) or None in map(sheet.whole_number, row[-2:]):
            continue
        # A time that is a bare number could as well be a device.
        timed = [n for n, cell in enumerate(row[:-2]) if ":" in cell and (split_stamp(cell) or lost_part(cell))]
        if len(timed) == 1:
            columns = {"timestamp": timed[0], "event code": len(row) - 2, "parameter": len(row) - 1}
            if len(row) == 4:
                columns["device"] = 1 if timed[0] == 0 else 0
            return _Layout(separator, columns, len(row))
    return None


def _collect(lines: Iterator[tuple[int, str]], layout: _Layout, device: str, collector: Collector) -> None:
    good = bad = 0
    first_fault = ""
    for number, line in lines:
        row = sheet.row(line, layout.separator)
        if not row:
            continue
        row += [""] * (layout.width - len(row))
        if event := layout.event(row):
            device_at = layout.columns.get("device")
            collector.add(device if device_at is None else sheet.device_name(row[device_at]), *event)
            good += 1
        elif vendor_header.is_header_line(line):
            device = vendor_header.device(line, collector, device)
        elif re.search("[A-Za-z]{4}", line) and (following := _from_header(number, line, collector)):
            layout = following
        else:
            bad += 1
            first_fault = first_fault or f"line {number}: {layout.fault(row)}"
            if bad > max(_MANY_BAD_ROWS, good):
                break
    if bad > max(_FEW_BAD_ROWS, good // _GOOD_ROWS_PER_BAD) or bad > good:
        raise InputError(f"{collector.path}: {first_fault} ({bad} of the first {good + bad} rows cannot be read)")
    if bad:
        collector.note(f"Unreadable rows skipped: {bad}. The first is {first_fault}.")
