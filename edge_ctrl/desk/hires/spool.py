"""Any number of controllers' events, put by in a temporary file and given back sorted, a day at a time."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from edge_ctrl.desk.hires.log import BUCKET_MS, MAX_EVENTS, MAX_NAMES, Collector, Log, at_time, pack
from edge_ctrl.desk.hires.timestamps import DateError, epoch_days
from edge_ctrl.desk.sheet import device_name
from edge_ctrl.errors import InputError
from firmware_bridge.messages import DAY_MS

MAX_BYTES = 20_000_000_000  # unpacked; a busy signal logs under a gigabyte a month
MAX_DEVICES = 64
_HELD_EVENTS = 500_000
_MAX_BUCKET_EVENTS = 1_000_000  # a hundred times a busy signal's
_EVENT_BYTES = 8

_Key = tuple[str, str, int]  # device, date as written, bucket within the day


class Spool(Collector):
    def __init__(self, path: Path, device: str | None, date_order: str | None, file: IO[bytes]) -> None:
        super().__init__(path, device, date_order)
        self._file = file
        self._held: dict[_Key, array[int]] = defaultdict(lambda: array("q"))
        self._held_count = 0
        self._places: dict[_Key, list[tuple[int, int]]] = defaultdict(list)  # (offset, events) in the file
        self._counts: Counter[_Key] = Counter()
        self._dates: dict[str, int] = {}  # days since 1970
        self._has_fractions = False

    def device_at(self, address: str) -> str:
        self._addresses.add(address)
        return self._chosen if self._chosen and address == self._asked else address

    def add(self, device: str, stamp: tuple[str, int], code: int, parameter: int) -> None:
        self._rows[device] += 1
        day, day_ms = stamp
        packed = pack(day_ms, code, parameter)
        if packed is not None and self._wanted(device):
            self._held[device, day, day_ms // BUCKET_MS].append(packed)
            if day_ms % 1000:
                self._has_fractions = True
        self._held_count += 1
        if self._held_count >= _HELD_EVENTS:
            self._put_by()

    def _wanted(self, device: str) -> bool:
        return self._chosen is None or device == self._chosen or self._unnumbered(device)

    def _unnumbered(self, device: str) -> bool:
        return not device or (device in self._addresses and device != self._chosen)

    def _put_by(self) -> None:
        for key, events in self._held.items():
            self._places[key].append((self._file.tell(), len(events)))
            self._counts[key] += len(events)
            self._dates[key[1]] = 0
            if self._counts[key] > _MAX_BUCKET_EVENTS:
                limit = f"{_MAX_BUCKET_EVENTS:,} events of one device in ten minutes"
                raise InputError(f"{self.path}: passes the limit of {limit}; check its times")
            try:
                self._file.write(events)
                self._file.flush()
            except OSError as error:
                cause = f"its events cannot be put in a temporary file: {error.strerror}"
                raise InputError(f"{self.path}: {cause}; make room, or set TMPDIR to another folder") from None
        self._held.clear()
        self._held_count = 0
        if max(len(self._rows), len(self._dates)) > MAX_NAMES:
            raise InputError(f"{self.path}: passes the limit of {MAX_NAMES:,} devices or dates; export fewer")

    def close(self) -> tuple[dict[str, set[str]], list[str]]:
        """(for each signal, the devices whose events are its own; the notes). A signal's name may be empty."""
        self._put_by()
        self.path = self._given_path
        try:
            self._dates, doubt = epoch_days(self._dates, self.date_order)
        except DateError as error:
            raise InputError(f"{self.path}: {error}") from None
        signals = self._signals()
        if len(signals) > MAX_DEVICES:
            cause = f"holds {len(signals):,} devices, and a report takes {MAX_DEVICES}"
            raise InputError(f"{self.path}: {cause}; export fewer, or add --device ID")
        notes = [*self._file_notes(), *self._guesses(signals)]
        return signals, [*notes, doubt] if doubt else notes

    def _signals(self) -> dict[str, set[str]]:
        numbered = sorted((one for one in self._rows if not self._unnumbered(one)), key=lambda one: (len(one), one))
        unnumbered = {one for one in self._rows if self._unnumbered(one)}
        addresses = sorted(unnumbered - {""})
        if self._chosen in numbered and self._asked in self._addresses:
            return {self._chosen: {self._chosen}}
        if self._chosen is not None:
            known = numbered + addresses
            if self._chosen not in numbered and (numbered or len(addresses) > 1):
                cause = f'has no events from device "{self._chosen}"'
                raise InputError(f"{self.path}: {cause}; give --device one of {', '.join(known[:12])}")
            alone = len(numbered) <= 1 and len(addresses) <= 1
            return {self._chosen: {self._chosen, *(unnumbered if alone else unnumbered & {""})}}
        if len(numbered) <= 1 and len(addresses) <= 1:
            return {numbered[0] if numbered else "": set(self._rows)}
        if "" in unnumbered:
            cause = f"{self._rows['']:,} events name no device, and the others are from several"
            raise InputError(f"{self.path}: {cause}; report those alone, or add a DeviceId column")
        return {device_name(one): {one} for one in numbered + addresses}

    def _guesses(self, signals: dict[str, set[str]]) -> Iterator[str]:
        for name, devices in signals.items():
            unnumbered = sum(self._rows[one] for one in devices - {name})
            if unnumbered and name and self._rows[name]:
                yield f"{unnumbered} events name no device, and were taken for device {name}'s."
        if self.unread_columns and not self._has_fractions:
            yield self._unread_note()

    @property
    def dates_text(self) -> str:
        dates = sorted(self._dates, key=lambda date: self._dates[date])
        return f"the logs run from {dates[0]} to {dates[-1]}" if dates else "the logs have no event that is of use"

    def is_address(self, name: str) -> bool:
        return name in self._addresses or (name == self._chosen and self._asked in self._addresses)

    def rows(self, devices: set[str]) -> int:
        return sum(self._rows[one] for one in devices)

    def days(self, devices: set[str]) -> Iterator[Log]:
        """After `close`. Each is one date's events, without duplicates, timed from 1970."""
        places: dict[int, dict[int, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
        for (device, date, bucket), own in self._places.items():
            if device in devices:
                places[self._dates[date]][bucket] += own
        for day, buckets in sorted(places.items()):
            midnight = at_time(day * DAY_MS)
            packed = array("q")
            for bucket in sorted(buckets):
                packed.extend([midnight + value for value in sorted(self._distinct(buckets[bucket]))])
                if len(packed) > MAX_EVENTS:
                    raise InputError(f"{self.path}: passes the limit of {MAX_EVENTS:,} events in one device's day")
            yield Log.of(packed)

    def _distinct(self, places: list[tuple[int, int]]) -> set[int]:
        found: set[int] = set()
        for offset, count in places:
            self._file.seek(offset)
            found.update(array("q", self._file.read(count * _EVENT_BYTES)))
        return found
