"""Finds the pattern to call while steering: one that runs free, and is otherwise like the pattern it replaces."""

from collections.abc import Mapping
from dataclasses import dataclass

from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import Talk
from firmware_bridge.ntcip.objects import SplitMode
from firmware_bridge.ntcip.tables import Tables

FREE_SEQUENCE = 1  # the standard leaves this to the maker; steering notices if the lamps disagree
_NO_MODE = (0, SplitMode.OTHER, SplitMode.NONE)
_MOST_CANDIDATES = 4  # a table may have hundreds of blank rows, and each takes requests to check


@dataclass(frozen=True)
class Twin:
    pattern: int
    fault: str = ""  # why it will not do


class TwinFinder:
    """`ring_of` holds the phases that the pattern serves, and `order` their sequence."""

    def __init__(self, tables: Tables, pattern: int, ring_of: Mapping[int, int], order: list[list[int]]) -> None:
        self._tables = tables
        self._pattern = pattern
        self._ring_of = ring_of
        self._order = order

    def find(self, named: int | None) -> Talk[Twin]:
        if named is not None:
            return (yield from self._check(named))
        plain = yield from self._check(objects.FREE)
        if not plain.fault:
            return plain
        spares = []
        for row in (yield from self._spare_rows())[:_MOST_CANDIDATES]:
            spare = yield from self._check(row)
            if not spare.fault:
                return spare
            spares.append(spare)
        missing = Twin(objects.FREE, f"add a pattern with cycle 0 and the sequence of pattern {self._pattern}")
        return spares[0] if spares else missing

    def _spare_rows(self) -> Talk[list[int]]:
        tables = self._tables
        sequence = tables.optional((*objects.SEQUENCE_NUMBER, self._pattern))
        rows = range(1, min(tables.number(objects.MAX_PATTERNS, 0) + 1, objects.FREE))
        yield from tables.read(objects.cells([objects.SEQUENCE_NUMBER], rows))
        alike = [row for row in rows if tables.optional((*objects.SEQUENCE_NUMBER, row)) == sequence]
        yield from tables.read(objects.cells([objects.CYCLE_S], alike))
        return [row for row in alike if tables.optional((*objects.CYCLE_S, row)) == 0]

    def _check(self, twin: int) -> Talk[Twin]:
        tables = self._tables
        if twin != objects.FREE:
            yield from tables.read(objects.cells((objects.CYCLE_S, objects.SEQUENCE_NUMBER), [twin]))
            if tables.optional((*objects.CYCLE_S, twin)) != 0:
                return Twin(twin, f"free twin {twin} needs a cycle of 0")
            yield from tables.read_splits(twin, self._ring_of)
        sequence = tables.number((*objects.SEQUENCE_NUMBER, twin), FREE_SEQUENCE)
        if (yield from tables.read_order(sequence, self._ring_of)) != self._order:
            return Twin(twin, f"free twin {twin} needs the sequence of pattern {self._pattern}")
        return Twin(twin, self._split_fault(twin))

    def _split_fault(self, twin: int) -> str:
        """With no cycle, a split that is not 0 acts as the phase's maximum."""
        tables = self._tables
        for phase in self._ring_of:
            mode = tables.split(objects.SPLIT_MODE, twin, phase)
            if mode not in (*_NO_MODE, tables.split(objects.SPLIT_MODE, self._pattern, phase)):
                return f"free twin {twin} has another split mode for phase {phase}"
            split_s = tables.split(objects.SPLIT_S, twin, phase)
            if 0 < split_s < tables.split(objects.SPLIT_S, self._pattern, phase):
                return f"free twin {twin} cuts phase {phase} to {split_s} s; set that split to 0"
        return ""
