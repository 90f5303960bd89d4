"""One controller's events, sorted and without duplicates, at eight bytes each."""

from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.timestamps import DateError, day_numbers
from edge_ctrl.desk.sheet import device_name
from edge_ctrl.errors import InputError
from firmware_bridge.messages import DAY_MS

MAX_EVENTS = 20_000_000
MAX_NAMES = 10_000  # of dates, and of devices
_MAX_JUMPS = 100  # with more, the rows are simply not in time order
_MAX_NOTES = 10
_JUMP_MS = 1000
BUCKET_MS = 600_000  # sorting makes Python objects, so it takes ten minutes at a time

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


def pack(at_ms: int, code: int, parameter: int) -> int | None:
    """None for an event that is of no use."""
    rank = _RANKS.get(code)
    if rank is None or not 0 <= parameter <= _MAX_PARAMETER:
        return None
    return (at_ms << _TIME_SHIFT) | (rank << _RANK_SHIFT) | parameter


def at_time(later_ms: int) -> int:
    """What to add to a packed event to make it that much later."""
    return later_ms << _TIME_SHIFT


@dataclass(frozen=True)
class Log:
    """Times are milliseconds since the midnight that starts the first day."""

    path: Path  # the first, if several were given
    layout: str
    device: str  # empty if the file names none
    rows: int
    duplicates: int
    unused: int
    jumps: list[Span]  # where the rows step back in time, as (to, from)
    notes: list[str]
    packed: "array[int]"

    @classmethod
    def of(cls, packed: "array[int]") -> "Log":
        """Events alone, from no one file."""
        return cls(Path(), "", "", len(packed), 0, 0, [], [], packed)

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
        self.path = path  # of the file being read
        self.date_order = date_order
        self.unread_columns: set[str] = set()
        self._given_path = path
        self._names_files = False
        self._notes: list[str] = []
        self._note_count = 0
        self._asked = device
        self._chosen = self._device = None if device is None else device_name(device)
        self._addresses: set[str] = set()
        self._rows: Counter[str] = Counter()
        self._total = self._kept = 0
        self._days: dict[str, dict[int, array[int]]] = {}
        self._last: _Stamp | None = None
        self._steps: list[tuple[_Stamp, _Stamp]] = []  # back in time, or to another date

    def start_file(self, path: Path, alone: bool) -> None:
        """Files may come in any order, so a step back from one to the next is no jump of the clock."""
        self.path = path
        self._names_files = not alone
        self._last = None

    def note(self, text: str) -> None:
        """About the file being read."""
        self._note_count += 1
        if len(self._notes) < _MAX_NOTES:
            self._notes.append(f"{self.path}: {text}" if self._names_files else text)

    def device_at(self, address: str) -> str:
        """For a header that gives an address and no number. No detector table knows it, so it only tells logs apart."""
        if address and len(self._addresses) < MAX_NAMES:
            self._addresses.add(address)
        if address == self._asked:
            return self._chosen or ""
        chosen_by_address = self._asked is not None and self._asked.count(".") > 1
        return address if chosen_by_address else ""

    def add(self, device: str, stamp: _Stamp, code: int, parameter: int) -> None:
        self._rows[device] += 1
        self._total += 1
        if self._total > MAX_EVENTS or len(self._rows) > MAX_NAMES or len(self._days) > MAX_NAMES:
            limits = f"{MAX_EVENTS:,} events, {MAX_NAMES:,} devices or {MAX_NAMES:,} dates"
            raise InputError(f"{self.path}: passes the limit of {limits}; export a shorter period for one device")
        if self._device is None and device:
            self._device = device
        day, day_ms = stamp
        packed = pack(day_ms, code, parameter)
        if (device and device != self._device) or packed is None:
            return
        if self._last and len(self._steps) <= _MAX_JUMPS:
            last_day, last_day_ms = self._last
            if day != last_day or day_ms < last_day_ms - _JUMP_MS:
                self._steps.append((stamp, self._last))
        self._last = stamp
        self._kept += 1
        buckets = self._days.setdefault(day, {})
        index = day_ms // BUCKET_MS
        if index not in buckets:
            buckets[index] = array("q")
        buckets[index].append(packed)

    def finish(self, layout: str) -> Log:
        self.path = self._given_path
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
            device="" if self._asked in self._addresses else device,
            rows=rows,
            duplicates=self._kept - len(packed),
            unused=rows - self._kept,
            jumps=self._jumps(days),
            notes=list(self._all_notes(device, packed)),
            packed=packed,
        )

    def _file_notes(self) -> Iterator[str]:
        yield from self._notes
        if more := self._note_count - len(self._notes):
            yield f"There are {more} more notes like these."

    def _unread_note(self) -> str:
        unread = ", ".join(sorted(self.unread_columns)[:12])
        return f"Columns not read: {unread}. If one holds the tenths of a second, name it Tenths."

    def _all_notes(self, device: str, packed: "array[int]") -> Iterator[str]:
        yield from self._file_notes()
        if self._rows[""] and device and self._rows[device]:
            yield f"{self._rows['']} events name no device, and were taken for device {device}'s."
        if self.unread_columns and all((value >> _TIME_SHIFT) % 1000 == 0 for value in packed):
            yield self._unread_note()

    def _sorted_events(self, days: dict[str, int]) -> "array[int]":
        """Empties the buckets as it goes, to save memory."""
        buckets: dict[tuple[int, int], array[int]] = {}
        for text, day in days.items():
            for index, bucket in self._days.pop(text).items():
                buckets[day, index] = buckets[day, index] + bucket if (day, index) in buckets else bucket
        packed = array("q")
        for day, index in sorted(buckets):
            midnight = at_time(day * DAY_MS)
            distinct = set(buckets.pop((day, index)))
            packed.extend(midnight + value for value in sorted(distinct))
        return packed

    def _jumps(self, days: dict[str, int]) -> list[Span]:
        if len(self._steps) > _MAX_JUMPS:
            return []
        jumps = []
        for (to_day, to_day_ms), (from_day, from_day_ms) in self._steps:
            to_ms = days[to_day] * DAY_MS + to_day_ms
            from_ms = days[from_day] * DAY_MS + from_day_ms
            if to_ms < from_ms - _JUMP_MS:
                jumps.append((to_ms, from_ms))
        return jumps

    def _one_device(self, layout: str) -> str:
        named = sorted(name for name in self._rows if name)
        listed = ", ".join(named[:12]) + (", ..." if len(named) > 12 else "")
        read = f"{self.path}: read {self._total} events ({layout})"
        if len(self._addresses) > 1 and self._asked not in self._addresses:
            addresses = ", ".join(sorted(self._addresses)[:12])
            raise InputError(f"{read} from several controllers ({addresses}); give --device one of those")
        if self._chosen is None and len(named) > 1:
            raise InputError(f"{read} from several devices ({listed}), and none was chosen; add --device ID")
        if self._chosen is not None and named and self._chosen not in named:
            raise InputError(f'{read}, but none from device "{self._chosen}"; give --device one of {listed}')
        return self._chosen or (named[0] if named else "")
