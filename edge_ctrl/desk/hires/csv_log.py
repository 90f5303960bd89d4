"""Event logs as CSV, with or without a header."""

from collections.abc import Iterator
from itertools import chain, islice

from edge_ctrl.desk import sheet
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
_FEW_BAD_ROWS = 5
_MANY_BAD_ROWS = 1000
_GOOD_ROWS_PER_BAD = 20  # with fewer, the fault is in the export and not in a stray row


def read_csv(lines: Iterator[str], collector: Collector) -> bool:
    """False if the text is not a table of events at all."""
    head = list(islice(lines, sheet.HEAD_LINES))
    if header := sheet.find_header(collector.path, head, _HEADINGS, least=3):
        header_index, separator, columns = header
        first = header_index + 1
        width = len(sheet.cells(head[header_index], separator))
    elif bare := _without_header(head):
        first, separator, columns = bare
        width = max(columns.values()) + 1
    else:
        return False
    time_roles = ("timestamp",) if "timestamp" in columns else ("date", "time")
    times = [columns[role] for role in time_roles if role in columns]
    missing = [role for role in ("event code", "parameter") if role not in columns]
    if not times:
        missing.insert(0, "timestamp")
    if missing:
        fix = "name the columns TimeStamp, DeviceId, EventId and Parameter"
        raise InputError(f"{collector.path}: line {first}: the header has no {missing[0]} column; {fix}")
    _collect(sheet.rows(chain(head[first:], lines), separator, first + 1), times, columns, width, collector)
    return True


def _without_header(head: list[str]) -> tuple[int, str, dict[str, int]] | None:
    """Device, time, code and parameter; the device may be second, or absent."""
    for index, line in enumerate(head):
        for separator in sheet.SEPARATORS:
            _, row = next(sheet.rows([line], separator, 0), (0, []))
            if len(row) not in (3, 4) or None in map(sheet.whole_number, row[-2:]):
                continue
            # A time that is a bare number could as well be a device.
            timed = [n for n, cell in enumerate(row[:-2]) if ":" in cell and (split_stamp(cell) or lost_part(cell))]
            if len(timed) == 1:
                columns = {"timestamp": timed[0], "event code": len(row) - 2, "parameter": len(row) - 1}
                if len(row) == 4:
                    columns["device"] = 1 if timed[0] == 0 else 0
                return index, separator, columns
    return None


def _collect(
    rows: Iterator[tuple[int, list[str]]], times: list[int], columns: dict[str, int], width: int, collector: Collector
) -> None:
    code_at = columns["event code"]
    parameter_at = columns["parameter"]
    device_at = columns.get("device")
    good = bad = 0
    first_fault = ""
    last_text = ""
    stamp = None
    for number, row in rows:
        row += [""] * (width - len(row))
        text = row[times[0]] if len(times) == 1 else f"{row[times[0]].strip()} {row[times[1]].strip()}"
        if text != last_text:
            last_text = text
            stamp = split_stamp(text)
        code = sheet.whole_number(row[code_at])
        parameter = sheet.whole_number(row[parameter_at])
        if stamp and code is not None and parameter is not None and len(row) == width:
            collector.add("" if device_at is None else sheet.device_name(row[device_at]), stamp, code, parameter)
            good += 1
        elif sheet.word(row[code_at]) not in _HEADINGS["event code"]:  # joined files repeat their header
            bad += 1
            first_fault = first_fault or f"line {number}: {_fault(row, width, text, row[code_at], row[parameter_at])}"
            if bad > max(_MANY_BAD_ROWS, good):
                break
    if bad > max(_FEW_BAD_ROWS, good // _GOOD_ROWS_PER_BAD) or bad > good:
        raise InputError(f"{collector.path}: {first_fault} ({bad} of the first {good + bad} rows cannot be read)")
    if bad:
        collector.notes.append(f"Unreadable rows skipped: {bad}. The first is {first_fault}.")


def _fault(row: list[str], width: int, time: str, code: str, parameter: str) -> str:
    if len(row) > width:
        return f"has {len(row)} cells, not {width}; quote cells that hold the separator, such as decimal commas"
    if part := lost_part(time):
        return f'the time "{time}" has lost its {part}; export it again, formatted as yyyy-mm-dd hh:mm:ss.0'
    if split_stamp(time) is None:
        return f'"{time[:40]}" is not a date and time; write it like 2024-04-15 12:00:00.1'
    if sheet.whole_number(code) is None:
        return f'the event code "{code[:40]}" is not a whole number; correct or remove the row'
    return f'the parameter "{parameter[:40]}" is not a whole number; correct or remove the row'
