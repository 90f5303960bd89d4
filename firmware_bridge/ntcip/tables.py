"""The parts of a controller's database that have been read."""

from collections.abc import Iterable, Mapping

from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import TRIES, Client, Talk, Unusable
from firmware_bridge.ntcip.snmp import Oid, Value, dotted


class Tables:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._asked: set[Oid] = set()
        self.values: dict[Oid, Value] = {}

    def read(self, oids: Iterable[Oid]) -> Talk[None]:
        """Nothing is asked for twice."""
        new = [oid for oid in dict.fromkeys(oids) if oid not in self._asked]
        self._asked.update(new)
        found = yield from self._client.get(new, TRIES)
        self.values.update({oid: value for oid, value in found.items() if isinstance(value, int | bytes)})

    def optional(self, oid: Oid, high: int = 255) -> int | None:
        value = self.values.get(oid)
        return value if isinstance(value, int) and 0 <= value <= high else None

    def number(self, oid: Oid, default: int | None = None, high: int = 255) -> int:
        """Without a default, the object is essential."""
        value = self.optional(oid, high)
        if value is not None:
            return value
        if default is None:
            raise Unusable(f"object {dotted(oid)} is missing or out of range")
        return default

    def octets(self, oid: Oid) -> bytes:
        value = self.values.get(oid)
        return value if isinstance(value, bytes) else b""

    def options(self, phase: int) -> int:
        return self.number((*objects.OPTIONS, phase), 0, 65_535)

    def read_splits(self, pattern: int, phases: Iterable[int]) -> Talk[None]:
        yield from self.read([(*objects.SPLIT_TABLE, pattern)])
        table = self._split_table(pattern)
        columns = (objects.SPLIT_S, objects.SPLIT_MODE, objects.COORDINATED)
        yield from self.read(objects.cells([(*column, table) for column in columns], phases))

    def split(self, column: Oid, pattern: int, phase: int) -> int:
        return self.number((*column, self._split_table(pattern), phase), 0)

    def read_order(self, sequence: int, ring_of: Mapping[int, int]) -> Talk[list[list[int]]]:
        """Each ring's phases. A controller with no sequence table serves them by number."""
        rings = sorted(set(ring_of.values()))
        yield from self.read((*objects.SEQUENCE, sequence, ring) for ring in rings)
        order = []
        for ring in rings:
            listed = self.octets((*objects.SEQUENCE, sequence, ring)) or sorted(ring_of)
            order.append([phase for phase in dict.fromkeys(listed) if ring_of.get(phase) == ring])
        return order

    def _split_table(self, pattern: int) -> int:
        return self.number((*objects.SPLIT_TABLE, pattern), pattern)
