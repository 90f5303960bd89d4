"""Econolite's binary log: a text header, then records that count from its time. Logs may be joined end to end."""

import re
import struct
from collections import deque
from collections.abc import Iterable
from datetime import date, timedelta

from edge_ctrl.desk.hires import vendor_header
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.log import Collector
from edge_ctrl.desk.hires.timestamps import split_stamp
from edge_ctrl.errors import InputError
from firmware_bridge.messages import DAY_MS

_MARK = b"Phases in use:"  # in the header's last line
_MAX_HEADER_BYTES = 2048
_RECORD = struct.Struct(">BBH")  # code, parameter, tenths of a second since the header's time
_WRAP_TENTHS = 2**16
_PADDING = ((0, 0, 0), (0xFF, 0xFF, 0xFFFF))
_HIGHEST_PHASE = 64  # more than any controller has
_DISORDER_TENTHS = 10  # a controller may log events this far out of order
_LONG_SILENCE_TENTHS = 6000
_ODD_RECORDS = 4  # this many within _ODD_RUN_BYTES are no log; a clock that is set makes one
_ODD_RUN_BYTES = 80
_TEXT_LINE = re.compile(rb"[ -~]{20,}\n")
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_BINARY_SHARE = 0.05  # of control bytes; records have about a third, and text has none


def is_econolite(head: bytes) -> bool:
    """The vendor's converter keeps the same header above rows of text, so all that follows it decides."""
    if _MARK not in head[:_MAX_HEADER_BYTES]:
        return False
    body = head.partition(_MARK)[2].replace(b"\r", b"\n").partition(b"\n")[2]
    body = _TEXT_LINE.sub(lambda line: b"" if vendor_header.is_header_line(line[0].decode()) else line[0], body)
    return len(_CONTROL_BYTE.findall(body)) >= _BINARY_SHARE * len(body.strip())


def read_econolite(chunks: Iterable[bytes], collector: Collector) -> None:
    """The first chunk holds the whole of the first header."""
    records: _Records | None = None
    data = b""
    offset = 0  # of `data`, in the file
    for chunk in chunks:
        data += chunk
        while (mark := data.find(_MARK)) >= 0 and (end := data.find(b"\n", mark) + 1):
            start = 0
            if records:
                start = _header_start(data, mark)
                records.finish(data[:start])
            records = _Records(data[start:end], offset + start, collector)
            data = data[end:]
            offset += end
        if records is None:
            raise _damaged_header(collector, 0)
        # The last bytes wait for the next chunk, since they may be the start of a header.
        ready = max(0, len(data) - _MAX_HEADER_BYTES) // _RECORD.size * _RECORD.size
        records.read(data[:ready])
        data = data[ready:]
        offset += ready
    if records:
        records.finish(data)


def _header_start(data: bytes, mark: int) -> int:
    """Every line of a header starts with the same time."""
    earliest = max(0, mark - _MAX_HEADER_BYTES)
    stamp = data[earliest:mark].rpartition(b"\n")[2]
    return data.find(stamp, earliest)


def _damaged_header(collector: Collector, offset: int) -> InputError:
    place = f"byte {offset}" if offset else "line 1"
    cause = "the Econolite header is damaged: it should start like 2-21-2024 11:15:00.0 and have seven lines"
    return InputError(f"{collector.path}: {place}: {cause}; copy the file again, in binary mode")


def _start(header: bytes) -> tuple[date, int] | None:
    """The header's date, and milliseconds since its midnight."""
    stamp = split_stamp(header.partition(b",")[0].decode("ascii", "replace"))
    if stamp is None:
        return None
    text, day_ms = stamp
    try:
        month, day, year = map(int, text.replace("/", "-").split("-"))
        return date(year, month, day), day_ms
    except (ValueError, OverflowError):
        return None


class _Records:
    """Those under one header. Any four bytes make a record, so only their order in time shows that they are events."""

    def __init__(self, header: bytes, offset: int, collector: Collector) -> None:
        start = _start(header)
        if start is None:
            raise _damaged_header(collector, offset)
        self._start_day, self._start_ms = start
        self._collector = collector
        self._device = ""
        for line in header.decode("ascii", "replace").splitlines():
            self._device = vendor_header.device(line, collector, self._device)
        self._offset = offset + len(header)
        self._last_tenths = 0
        self._waiting: tuple[int, int, int] | None = None  # for the next record, by which it is judged
        self._odd_offsets: deque[int] = deque(maxlen=_ODD_RECORDS)
        self._skipped = 0
        self._first_skipped_offset = 0

    def read(self, data: bytes) -> None:
        for record in _RECORD.iter_unpack(data):
            self._judge_waiting(self._unwrapped(record[2]))
            self._waiting = record

    def finish(self, data: bytes) -> None:
        spare_bytes = len(data) % _RECORD.size
        self.read(data[: len(data) - spare_bytes])
        self._judge_waiting(None)
        if self._skipped:
            first = self._first_skipped_offset
            self._collector.note(f"Records skipped as not events: {self._skipped}. The first is at byte {first}.")
        if spare_bytes:
            self._collector.note("The last record is cut short, and was skipped.")

    def _unwrapped(self, tenths: int) -> int:
        """The count wraps after 109 minutes, so take the reading nearest the last."""
        return tenths + _WRAP_TENTHS * max(0, round((self._last_tenths - tenths) / _WRAP_TENTHS))

    def _judge_waiting(self, next_tenths: int | None) -> None:
        if self._waiting is None:
            return
        if self._waiting in _PADDING:
            self._skip()
        elif self._is_stray(self._waiting, next_tenths):
            self._count_odd()
            self._skip()
        else:
            self._add(*self._waiting)
        self._offset += _RECORD.size

    def _is_stray(self, record: tuple[int, int, int], next_tenths: int | None) -> bool:
        code, parameter, count = record
        tenths = self._unwrapped(count)
        if code <= Code.PHASE_INACTIVE and not 1 <= parameter <= _HIGHEST_PHASE:
            return True
        is_text = _CONTROL_BYTE.search(_RECORD.pack(*record)) is None
        if is_text and tenths > self._last_tenths + _LONG_SILENCE_TENTHS:
            return True
        earliest_tenths = self._last_tenths - _DISORDER_TENTHS
        if next_tenths is None:
            return tenths < earliest_tenths
        return next_tenths >= earliest_tenths and not earliest_tenths <= tenths <= next_tenths + _DISORDER_TENTHS

    def _skip(self) -> None:
        self._skipped += 1
        self._first_skipped_offset = self._first_skipped_offset or self._offset

    def _count_odd(self) -> None:
        self._odd_offsets.append(self._offset)
        first = self._odd_offsets[0]
        if len(self._odd_offsets) == _ODD_RECORDS and self._offset - first <= _ODD_RUN_BYTES:
            fix = "copy the file again, in binary mode, and name logs of different kinds one by one"
            raise InputError(f"{self._collector.path}: byte {first}: what follows is not Econolite events; {fix}")

    def _add(self, code: int, parameter: int, count: int) -> None:
        tenths = self._unwrapped(count)
        if tenths < self._last_tenths - _DISORDER_TENTHS:
            self._count_odd()
            self._collector.note(f"The records go back in time at byte {self._offset}: a clock was set, or damage.")
        self._last_tenths = tenths
        days, day_ms = divmod(self._start_ms + tenths * 100, DAY_MS)
        day = self._start_day + timedelta(days=min(days, (date.max - self._start_day).days))
        self._collector.add(self._device, (str(day), day_ms), code, parameter)
