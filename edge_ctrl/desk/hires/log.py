"""One controller's events, sorted and without duplicates, at eight bytes each."""

from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.timestamps import DateError, day_numbers
from edge_ctrl.errors import InputError
from firmware_bridge.messages import DAY_MS

MAX_EVENTS = 20_000_000
MAX_NAMES = 10_000  # of dates, and of devices
_MAX_JUMPS = 100  # with more, the rows are simply not in time order
_JUMP_MS = 1000
_BUCKET_MS = 600_000  # sorting makes Python objects, so it takes ten minutes at a time

# An event is one integer: its time, then the rank of its code, then its parameter.
_CODES = tuple(Code)
_RANKS = {code.value: rank for rank, code in enumerate(_CODES)}
_TIME_SHIFT = 14
_RANK_SHIFT = 8
_RANK_MASK = 0x3F
_MAX_PARAMETER = 0xFF

Event = tuple[int, Code, int]
Span = tuple[int, int]
_Stamp = tuple[str, int]


@dataclass(frozen=True)
class Log:
    """Times are milliseconds since the midnight that starts the first day."""

    path: Path
    layout: str
    device: str  # empty if the file names none
    rows: int
    duplicates: int
    unused: int
    jumps: list[Span]  # where the rows step back in time, as (to, from)
    notes: list[str]
    packed: "array[int]"

    def events(self, codes: Collection[Code], span: Span = (0, 2**48)) -> Iterator[Event]:
        wanted = [code in codes for code in _CODES]
        first = bisect_left(self.packed, span[0] << _TIME_SHIFT)
        last = bisect_left(self.packed, (span[1] + 1) << _TIME_SHIFT)
        for value in memoryview(self.packed)[first:last]:
            rank = (value >> _RANK_SHIFT) & _RANK_MASK
            if wanted[rank]:
                yield value >> _TIME_SHIFT, _CODES[rank], value & _MAX_PARAMETER

    def at_ms(self, index: int) -> int:
        return self.packed[index] >> _TIME_SHIFT

    def lacking(self, lacks: list[str]) -> InputError:
        return InputError(
            f"{self.path}: read {self.rows} events ({self.layout}), but cannot replay them: {'; also '.join(lacks)}"
        )


class Collector:
    """Takes events in any order. `device` and `date_order` are the user's choices, if any."""

    def __init__(self, path: Path, device: str | None, date_order: str | None) -> None:
        self.path = path
        self.date_order = date_order
        self.notes: list[str] = []
        self._chosen = self._device = device
        self._rows: Counter[str] = Counter()
        self._total = self._kept = 0
        self._days: dict[str, dict[int, array[int]]] = {}
        self._last: _Stamp = ("", 0)
        self._steps: list[tuple[_Stamp, _Stamp]] = []  # back in time, or to another date

    def add(self, device: str, stamp: _Stamp, code: int, parameter: int) -> None:
        self._rows[device] += 1
        self._total += 1
        if self._total > MAX_EVENTS or len(self._rows) > MAX_NAMES or len(self._days) > MAX_NAMES:
            limits = f"{MAX_EVENTS:,} events, {MAX_NAMES:,} devices or {MAX_NAMES:,} dates"
            raise InputError(f"{self.path}: passes the limit of {limits}; export a shorter period for one device")
        if self._device is None:
            self._device = device
        rank = _RANKS.get(code)
        if (device and device != self._device) or rank is None or not 0 <= parameter <= _MAX_PARAMETER:
            return
        day, day_ms = stamp
        last_day, last_day_ms = self._last
        stepped = day != last_day or day_ms < last_day_ms - _JUMP_MS
        if stepped and len(self._steps) <= _MAX_JUMPS:
            self._steps.append((stamp, self._last))
        self._last = stamp
        self._kept += 1
        buckets = self._days.setdefault(day, {})
        index = day_ms // _BUCKET_MS
        if index not in buckets:
            buckets[index] = array("q")
        buckets[index].append((day_ms << _TIME_SHIFT) | (rank << _RANK_SHIFT) | parameter)

    def finish(self, layout: str) -> Log:
        device = self._one_device(layout)
        rows = self._rows[device] + (self._rows[""] if device else 0)
        try:
            days = day_numbers(self._days, self.date_order)
        except DateError as error:
            raise InputError(f"{self.path}: {error}") from None
        packed = self._sorted_events(days)
        return Log(
            path=self.path,
            layout=layout,
            device=device,
            rows=rows,
            duplicates=self._kept - len(packed),
            unused=rows - self._kept,
            jumps=self._jumps(days),
            notes=self.notes,
            packed=packed,
        )

    def _sorted_events(self, days: dict[str, int]) -> "array[int]":
        """Empties the buckets as it goes, to save memory."""
        buckets: dict[tuple[int, int], array[int]] = {}
        for text, day in days.items():
            for index, bucket in self._days.pop(text).items():
                buckets[day, index] = buckets[day, index] + bucket if (day, index) in buckets else bucket
        packed = array("q")
        for day, index in sorted(buckets):
            midnight = (day * DAY_MS) << _TIME_SHIFT
            distinct = set(buckets.pop((day, index)))
            packed.extend(midnight + value for value in sorted(distinct))
        return packed

    def _jumps(self, days: dict[str, int]) -> list[Span]:
        if len(self._steps) > _MAX_JUMPS:
            return []
        jumps = []
        for (to_day, to_day_ms), (from_day, from_day_ms) in self._steps[1:]:  # the first is onto the first row
            to_ms = days[to_day] * DAY_MS + to_day_ms
            from_ms = days[from_day] * DAY_MS + from_day_ms
            if to_ms < from_ms - _JUMP_MS:
                jumps.append((to_ms, from_ms))
        return jumps

    def _one_device(self, layout: str) -> str:
        named = sorted(name for name in self._rows if name)
        listed = ", ".join(named[:12]) + (", ..." if len(named) > 12 else "")
        read = f"{self.path}: read {self._total} events ({layout})"
        if self._chosen is None and len(named) > 1:
            raise InputError(f"{read} from several devices ({listed}), and none was chosen; add --device ID")
        if self._chosen is not None and named and self._chosen not in named:
            raise InputError(f'{read}, but none from device "{self._chosen}"; give --device one of {listed}')
        return self._chosen or (named[0] if named else "")
