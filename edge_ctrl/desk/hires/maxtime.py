"""MaxTime XML. Documents may be joined end to end."""

import re
from collections.abc import Iterable, Iterator
from xml.parsers import expat

from edge_ctrl.desk.hires.log import Collector
from edge_ctrl.desk.hires.timestamps import iso_date, split_stamp
from edge_ctrl.desk.sheet import device_name, whole_number
from edge_ctrl.errors import InputError

_AFTER_ROOT = re.compile("(?<=EventResponses>)", re.IGNORECASE)
_MAX_MARKUP_CHARS = 1_000_000  # between one event and the next
_MAX_DEPTH = 32
_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
}


class _MaxTime:
    """One document."""

    def __init__(self, collector: Collector, lines_before: int) -> None:
        self.collector = collector
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.recognized = self.closed = False
        self.idle_chars = self._depth = 0
        self._element = self._number = ""
        self._lines_before = lines_before

    @property
    def line(self) -> int:
        return self._lines_before + self.parser.CurrentLineNumber

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.collector.path}: line {self.line}: {cause}; fetch the log from the controller again")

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
            day, day_ms = stamp
            day = iso_date(day, self.collector.date_order or "mdy")
            self.collector.add(device_name(self._number), (day, day_ms), code, parameter)
            self.idle_chars = 0

    def _end(self, _: str) -> None:
        self._element = ""
        self._depth -= 1
        self.closed = self._depth == 0

    def _text(self, text: str) -> None:
        if self._element == "intersectionnumber":
            self._number = (self._number + text)[:256]


def read_maxtime(chunks: Iterable[str], collector: Collector) -> bool:
    """False for any other XML."""
    reader = _MaxTime(collector, 0)
    started = joined = False
    try:
        for piece in _pieces(chunks):
            if reader.closed and reader.recognized and piece.strip():
                blank = piece.removesuffix(piece.lstrip())
                reader = _MaxTime(collector, reader.line - 1 + blank.count("\n"))
                started = False
                joined = True
            reader.idle_chars += len(piece)
            reader.parser.Parse(piece if started else piece.lstrip("\ufeff \t\r\n"), False)
            started = True
            if reader.idle_chars > _MAX_MARKUP_CHARS and (reader.recognized or joined):
                raise reader.refusal(f"passes the limit of {_MAX_MARKUP_CHARS:,} characters without an event")
            if reader.idle_chars > _MAX_MARKUP_CHARS:
                return False
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        if not (reader.recognized or joined):
            return False
        if error.code not in _CUT_SHORT:
            raise reader.refusal(f"is not valid XML: {expat.ErrorString(error.code)}") from None
        collector.note(f"The XML stops short at line {reader.line}; the events before that were read.")
    return reader.recognized or joined


def _pieces(chunks: Iterable[str]) -> Iterator[str]:
    """The same text, cut so that no piece runs on from one document into the next."""
    open_tag = ""
    for chunk in chunks:
        text = open_tag + chunk
        whole_chars = text.rfind(">") + 1 or len(text)
        open_tag = text[whole_chars:]
        yield from _AFTER_ROOT.split(text[:whole_chars])
    yield open_tag
