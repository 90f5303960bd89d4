"""MaxTime XML and Econolite's binary log. The network addresses in their headers are never used."""

import struct
from collections.abc import Iterable
from datetime import date, timedelta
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
        self.collector, self.parser = collector, expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler, self.parser.StartDoctypeDeclHandler = self._text, self._doctype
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
            code, parameter = (whole_number(fields.get(key, "")) for key in ("eventtypeid", "parameter"))
            if stamp is None or code is None or parameter is None:
                raise self.refusal("an Event lacks a readable TimeStamp, EventTypeID or Parameter")
            self.collector.add(device_name(self._number), stamp, code, parameter)
            self.idle_chars = 0

    def _end(self, _: str) -> None:
        self._element, self._depth = "", self._depth - 1

    def _text(self, text: str) -> None:
        if self._element == "intersectionnumber":
            self._number = (self._number + text)[:256]


def read_maxtime(chunks: Iterable[str], collector: Collector) -> bool:
    """False for any other XML."""
    reader, started = _MaxTime(collector), False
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
    first = head.partition(b",")[0].decode("ascii", "replace")
    stamp, header_end = split_stamp(first), head.find(b"\n", head.find(ECONOLITE_MARK))
    try:
        month, day, year = map(int, stamp[0].replace("/", "-").split("-") if stamp else ())
        start = date(year, month, day)
    except ValueError:
        stamp = None
    if stamp is None or header_end < 0:
        cause = "the Econolite header is damaged: it should start like 2-21-2024 11:15:00.0 and have seven lines"
        raise InputError(f"{collector.path}: line 1: {cause}; copy the file again, in binary mode")
    chunks, data, last_tenths = iter(rest), head[header_end + 1 :], 0
    while True:
        whole = len(data) - len(data) % _RECORD.size
        for code, parameter, tenths in _RECORD.iter_unpack(data[:whole]):
            # The count wraps after 109 minutes, so take the reading nearest the last.
            tenths += max(0, round((last_tenths - tenths) / _WRAP_TENTHS)) * _WRAP_TENTHS
            days, day_ms = divmod(stamp[1] + tenths * 100, DAY_MS)
            last_tenths = tenths
            collector.add("", (str(start + timedelta(min(days, (date.max - start).days))), day_ms), code, parameter)
        data = data[whole:]
        if (chunk := next(chunks, None)) is None:
            break
        data += chunk
    if data:
        collector.notes.append("The last record is cut short, and was skipped.")
