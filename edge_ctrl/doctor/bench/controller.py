"""A controller on the bench: give it commands, and watch what it does."""

import secrets
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import TRIES, Client, Talk
from firmware_bridge.ntcip.database import Database, read_database
from firmware_bridge.ntcip.settings import Settings
from firmware_bridge.ntcip.snmp import Oid, Packet

_T = TypeVar("_T")
_RENEW_MS = 500  # inside the shortest backup time
LAMPS: tuple[Oid, ...] = (objects.GREENS, objects.YELLOWS, objects.WALKS, objects.PED_CLEARS)

Commands = dict[Oid, Iterable[int]]  # the phases to set in each control object


class Link(Protocol):
    @property
    def now_ms(self) -> int: ...

    def wait(self, until_ms: int) -> None: ...

    def exchange(self, request: Packet) -> Packet | None:
        """None if no reply came in time."""


@dataclass(frozen=True)
class Sight:
    at_ms: int
    values: dict[Oid, int]

    def phases(self, column: Oid) -> frozenset[int]:
        return objects.unpack(self.values, column, (1, 2))

    @property
    def green(self) -> frozenset[int]:
        return self.phases(objects.GREENS)


class BenchController:
    def __init__(self, link: Link, settings: Settings) -> None:
        self.link = link
        self.settings = settings
        self.replies_ms: list[int] = []
        self._client = Client(settings.version, settings.community, secrets.randbits(30))
        self._commands: dict[Oid, int] = {}  # that are being renewed
        self._written: set[Oid] = set()
        self._written_ms = 0

    def read(self, oids: Iterable[Oid]) -> dict[Oid, int]:
        """What it lacks is left out."""
        return self._run(self._client.numbers(oids, TRIES))

    def database(self, pattern: int) -> Database:
        return self._run(read_database(self._client, pattern, self.settings))

    def command(self, database: Database, columns: Commands, free: bool = True) -> None:
        """Sets these phases in these control objects, and clears the rest. `watch` renews it."""
        values = dict.fromkeys(sorted(self._written), 0)
        for column, phases in columns.items():
            values |= {(*column, group): objects.pack(phases, group) for group in database.phase_groups}
        if free:
            values[objects.SYSTEM_PATTERN] = database.twin.pattern
        self._commands = values
        self._write(values)

    def fall_silent(self) -> None:
        """As a node that has died."""
        self._commands = {}

    def clear(self) -> None:
        self._commands = {}
        if self._written:
            self._write(dict.fromkeys(sorted(self._written), 0))

    def watch(self, database: Database, most_ms: int, also: Iterable[Oid] = ()) -> Iterator[Sight]:
        """Polls the lamps, and those other objects, for so long."""
        link = self.link
        until_ms = link.now_ms + most_ms
        oids = [*objects.cells(LAMPS, database.phase_groups), *also]
        while link.now_ms < until_ms:
            began_ms = link.now_ms
            if self._commands and began_ms - self._written_ms >= _RENEW_MS:
                self._write(self._commands)
            values = self.read(oids)
            oids = list(values)  # under v1, each object that it lacks costs a request
            yield Sight(link.now_ms, values)
            link.wait(began_ms + self.settings.poll_ms)

    def _write(self, values: dict[Oid, int]) -> None:
        self._written |= values.keys()
        self._written_ms = self.link.now_ms
        self._run(self._client.set(values, TRIES))

    def _run(self, talk: Talk[_T]) -> _T:
        reply = None
        try:
            while True:
                request = talk.send(reply)
                asked_ms = self.link.now_ms
                reply = self.link.exchange(request) if request else None
                if reply:
                    self.replies_ms.append(self.link.now_ms - asked_ms)
        except StopIteration as done:
            result: _T = done.value
            return result
