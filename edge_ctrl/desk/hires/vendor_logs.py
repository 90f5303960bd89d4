"""MaxTime XML and Econolite's binary log. The network addresses in their headers are never used."""

import struct
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import chain
from xml.parsers import expat

from edge_ctrl.desk.hires.log import Collector
from edge_ctrl.desk.hires.timestamps import split_stamp
from edge_ctrl.desk.sheet import device_name, whole_number
from edge_ctrl.errors import InputError
from firmware_bridge.messages import DAY_MS

ECONOLITE_MARK = b"Phases in use:"
_RECORD = struct.Struct(">BBH")  # code, parameter, tenths of a second since the header's time
_WRAP_TENTHS = 2**16
_MAX_MARKUP_CHARS = 1_000_000  # between one event and the next
_MAX_DEPTH = 32
_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}


class _MaxTime:
    def __init__(self, collector: Collector) -> None:
        self.collector = collector
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.recognized = False
        self.idle_chars = self._depth = 0
        self._element = self._number = ""

    def refusal(self, cause: str) -> InputError:
        place = f"{self.collector.path}: line {self.parser.CurrentLineNumber}"
        return InputError(f"{place}: {cause}; fetch the log from the controller again")

    def _doctype(self, *_: object) -> None:
        # Entities are declared there, and can expand without limit.
        raise self.refusal("has a DOCTYPE, which no MaxTime log has")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._element = name.rpartition(":")[2].lower()
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise self.refusal(f"nests deeper than the limit of {_MAX_DEPTH}")
        self.recognized = self.recognized or self._element.startswith("eventresponse")
        if self._element == "intersectionnumber":
            self._number = ""
        elif self._element == "event" and self.recognized:
            fields = {key.lower(): value for key, value in attributes.items()}
            stamp = split_stamp(fields.get("timestamp", ""))
            code = whole_number(fields.get("eventtypeid", ""))
            parameter = whole_number(fields.get("parameter", ""))
            if stamp is None or code is None or parameter is None:
                raise self.refusal("an Event lacks a readable TimeStamp, EventTypeID or Parameter")
            self.collector.add(device_name(self._number), stamp, code, parameter)
            self.idle_chars = 0

    def _end(self, _: str) -> None:
        self._element = ""
        self._depth -= 1

    def _text(self, text: str) -> None:
        if self._element == "intersectionnumber":
            self._number = (self._number + text)[:256]


def read_maxtime(chunks: Iterable[str], collector: Collector) -> bool:
    """False for any other XML."""
    reader = _MaxTime(collector)
    started = False
    collector.date_order = collector.date_order or "mdy"
    try:
        for chunk in chunks:
            reader.idle_chars += len(chunk)
            reader.parser.Parse(chunk if started else chunk.lstrip(), False)
            started = True
            if reader.idle_chars > _MAX_MARKUP_CHARS and reader.recognized:
                raise reader.refusal(f"passes the limit of {_MAX_MARKUP_CHARS:,} characters without an event")
            if reader.idle_chars > _MAX_MARKUP_CHARS:
                return False
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        if reader.recognized and error.code not in _CUT_SHORT:
            raise reader.refusal(f"is not valid XML: {expat.ErrorString(error.code)}") from None
        collector.notes.append(f"The XML stops short at line {error.lineno}; the events before that were read.")
    return reader.recognized


def read_econolite(head: bytes, rest: Iterable[bytes], collector: Collector) -> None:
    """`head` holds the whole text header."""
    start = _econolite_start(head)
    header_end = head.find(b"\n", head.find(ECONOLITE_MARK))
    if start is None or header_end < 0:
        cause = "the Econolite header is damaged: it should start like 2-21-2024 11:15:00.0 and have seven lines"
        raise InputError(f"{collector.path}: line 1: {cause}; copy the file again, in binary mode")
    start_day, start_ms = start
    most_days = (date.max - start_day).days
    data = b""
    last_tenths = 0
    for chunk in chain([head[header_end + 1 :]], rest):
        data += chunk
        whole = len(data) - len(data) % _RECORD.size
        for code, parameter, tenths in _RECORD.iter_unpack(data[:whole]):
            # The count wraps after 109 minutes, so take the reading nearest the last.
            wraps = max(0, round((last_tenths - tenths) / _WRAP_TENTHS))
            last_tenths = tenths + wraps * _WRAP_TENTHS
            days, day_ms = divmod(start_ms + last_tenths * 100, DAY_MS)
            day = start_day + timedelta(days=min(days, most_days))
            collector.add("", (str(day), day_ms), code, parameter)
        data = data[whole:]
    if data:
        collector.notes.append("The last record is cut short, and was skipped.")


def _econolite_start(head: bytes) -> tuple[date, int] | None:
    """The header's date, and milliseconds since its midnight."""
    stamp = split_stamp(head.partition(b",")[0].decode("ascii", "replace"))
    if stamp is None:
        return None
    text, day_ms = stamp
    try:
        month, day, year = map(int, text.replace("/", "-").split("-"))
        return date(year, month, day), day_ms
    except ValueError:
        return None
