"""Gathers the rows of each trip or shape. They usually stand together, but the standard allows any order."""

import math
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, islice

import msgpack

from edge_ctrl.errors import InputError
from edge_ctrl.runtime.static_gtfs.tables import Row, Tables

MAX_GROUP_ROWS = 100_000
_MAX_GROUP_BYTES = 100 * MAX_GROUP_ROWS
_HELD_ROWS = 300_000  # of scattered groups, in one pass: about 20 MB
# A set of every id would not fit, so ids are marked by hash. Two that share a slot merely pass for scattered.
_SLOTS = 2**23
_TOGETHER = 1
_SCATTERED = 2


def groups(
    tables: Tables, table: str, required: Sequence[str], optional: Sequence[str] = ()
) -> Iterator[tuple[str, list[Row]]]:
    """Each value of the first column, once, with all of its rows."""
    marks, scattered_rows = _survey(tables, table, required[0])
    passes = max(1, math.ceil(scattered_rows / _HELD_ROWS))
    for this_pass in range(passes):
        held: dict[str, bytearray] = defaultdict(bytearray)
        for key, stretch in groupby(tables.rows(table, required, optional), _key):
            slot = _slot(key)
            if marks[slot] != _SCATTERED:
                if this_pass == 0:
                    yield key, _bounded(tables, table, stretch)
            elif slot % passes == this_pass:
                for row in stretch:
                    _hold(tables, table, held[key], row)
        for key, packed in held.items():
            unpacker = msgpack.Unpacker(read_size=len(packed))
            unpacker.feed(packed)
            yield key, _bounded(tables, table, unpacker)


def _survey(tables: Tables, table: str, column: str) -> tuple[bytearray, int]:
    """The mark of each slot, and about how many rows are of scattered groups."""
    marks = bytearray(_SLOTS)
    scattered_rows = 0
    for key, stretch in groupby(tables.rows(table, [column]), _key):
        slot = _slot(key)
        row_count = len(_bounded(tables, table, stretch))
        if not marks[slot]:
            marks[slot] = _TOGETHER
            continue
        if marks[slot] == _TOGETHER:
            scattered_rows += row_count  # for the first stretch, which went uncounted
        scattered_rows += row_count
        marks[slot] = _SCATTERED
    return marks, scattered_rows


def _key(row: Row) -> str:
    _, cells = row
    return cells[0]


def _slot(key: str) -> int:
    return zlib.crc32(key.encode()) % _SLOTS


def _hold(tables: Tables, table: str, packed: bytearray, row: Row) -> None:
    packed += msgpack.packb(row)
    if len(packed) > _MAX_GROUP_BYTES:
        raise _too_long(tables, table, row)


def _bounded(tables: Tables, table: str, rows: Iterator[Row]) -> list[Row]:
    found = list(islice(rows, MAX_GROUP_ROWS + 1))
    if len(found) > MAX_GROUP_ROWS:
        raise _too_long(tables, table, found[-1])
    return found


def _too_long(tables: Tables, table: str, row: Row) -> InputError:
    line, _ = row
    return tables.error(table, line, f'"{_key(row)}" has too many rows; the limit is {MAX_GROUP_ROWS:,}')
