"""GTFS's kinds of value. A bad one raises InputError, naming its line."""

import datetime
import re

from edge_ctrl.errors import InputError
from edge_ctrl.gtfs.schedule import seconds_of
from edge_ctrl.runtime.static_gtfs.tables import Tables
from edge_ctrl.site.corridor import Point

_WHOLE = re.compile(r"([0-9]{1,10})(?:[.,]0+)?")
_DATE = re.compile(r"([0-9]{4})[-/]?([0-9]{2})[-/]?([0-9]{2})")


class Cells:
    def __init__(self, tables: Tables, table: str) -> None:
        self._tables = tables
        self._table = table

    def whole(self, line: int, text: str) -> int:
        found = _WHOLE.fullmatch(text)
        if not found:
            raise self._error(line, text, "is not a whole number; correct it")
        return int(found[1])

    def flag(self, line: int, text: str) -> bool:
        if text and self.whole(line, text) > 1:
            raise self._error(line, text, "is neither 0 nor 1; correct it")
        return bool(text) and self.whole(line, text) == 1

    def time_s(self, line: int, text: str) -> int:
        time_s = seconds_of(text)
        if time_s is None:
            raise self._error(line, text, "is not a time; write it like 25:10:00")
        return time_s

    def date(self, line: int, text: str) -> str:
        """As YYYYMMDD."""
        found = _DATE.fullmatch(text)
        digits = "".join(found.groups()) if found else ""
        try:
            datetime.date.fromisoformat(digits)
        except ValueError:
            raise self._error(line, text, "is not a date; write it like 20260302") from None
        return digits

    def point(self, line: int, latitude: str, longitude: str) -> Point:
        return self._degrees(line, latitude, "latitude", 90), self._degrees(line, longitude, "longitude", 180)

    def _degrees(self, line: int, text: str, noun: str, limit_deg: float) -> float:
        try:
            degrees = float(text.replace(",", ".").replace("\u2212", "-"))
        except ValueError:
            degrees = None
        if degrees is None or not abs(degrees) <= limit_deg:
            raise self._error(line, text, f"is not a {noun}; give it in decimal degrees")
        return degrees

    def _error(self, line: int, text: str, cause: str) -> InputError:
        return self._tables.error(self._table, line, f'"{text[:40]}" {cause}')
