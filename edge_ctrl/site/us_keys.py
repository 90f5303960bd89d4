"""Reads keys written in feet or miles an hour, and words their errors as the user wrote them."""

import dataclasses
import functools
import math
import re
import typing
from collections.abc import Iterator
from typing import Any

from edge_ctrl.site.corridor import Corridor, Units
from edge_ctrl.site.units import FOOT, MPH, UsUnit, key_in, us_unit
from firmware_bridge import schema
from firmware_bridge.schema import Range, SchemaError

_Path = tuple[str, ...]
_Table = dict[str, Any]


class BeyondApproach(SchemaError):
    """A place farther from the stop line than its approach is long."""

    def __init__(self, distance_m: float, length_m: float, key: str) -> None:
        super().__init__(f"{distance_m:g} m is beyond length_m; use {length_m:g} or less", key)
        distance_ft = FOOT.from_metric(distance_m)
        self.cause_in_feet = f"{distance_ft:g} ft is beyond length_m; use {_at_most(length_m, FOOT):g} or less"


class UsKeys:
    """Makes a parsed corridor file metric, in place, and remembers how each key was spelt. Raises SchemaError."""

    def __init__(self, data: _Table) -> None:
        self._usual: Units = "us" if data.get("units") == "us" else "metric"
        self._spelt: dict[_Path, dict[str, Units]] = {}  # for each table, by metric key
        for path, table, kind in _tables((), data, Corridor):
            try:
                self._spelt[path] = self._convert(table, kind)
            except SchemaError as error:
                error.path[:0] = path
                raise

    def restated(self, error: SchemaError) -> SchemaError:
        """The same error, with the file's own keys and units."""
        if not error.path:
            return error
        *table, key = error.path
        spelt = self._spelt.get(tuple(table), {})
        if key.endswith((FOOT.suffix, MPH.suffix)):  # a misspelt one
            spelt = dict.fromkeys(spelt, "us")
        cause = error.cause
        if isinstance(error, BeyondApproach) and self._in_feet(tuple(table), key):
            cause = error.cause_in_feet
        cause = re.sub(r"\w+", lambda word: key_in(word[0], spelt.get(word[0], "metric")), cause)
        return SchemaError(cause, *table, key_in(key, spelt.get(key, "metric")))

    def _in_feet(self, table: _Path, key: str) -> bool:
        """Whether a key, or the list of tables that it holds, is written in feet."""
        inner = (*table, key)
        units = [self._spelt.get(table, {}).get(key)]
        for path, spelt in self._spelt.items():
            if path[:-1] == inner:
                units += spelt.values()
        return "us" in units

    def _convert(self, table: _Table, kind: type) -> dict[str, Units]:
        spelt: dict[str, Units] = {}
        for key, hint in _hints(kind).items():
            unit = us_unit(key)
            if unit is None:
                continue
            us_key = key_in(key, "us")
            if us_key not in table:
                spelt[key] = "metric" if key in table else self._usual
            elif key in table:
                raise SchemaError(f"{key} is given too; remove one of them", us_key)
            else:
                spelt[key] = "us"
                table[key] = _metric(us_key, table.pop(us_key), unit, hint)
        return spelt


def _metric(us_key: str, value: object, unit: UsUnit, hint: object) -> float:
    limits = next(part for part in _parts(hint) if isinstance(part, Range))
    try:
        metric = unit.to_metric(schema.load(float, value))
    except SchemaError as error:
        raise SchemaError(error.cause, us_key) from None
    if not limits.low <= metric <= limits.high:
        low = _at_least(limits.low, unit)
        high = _at_most(limits.high, unit)
        raise SchemaError(f"{value} is out of range; use {low:g} to {high:g}", us_key)
    return metric


def _at_least(metric: float, unit: UsUnit) -> float:
    """Limits are rounded inwards to a tenth, so that the number advised is accepted."""
    return math.ceil(round(10 * unit.from_metric(metric), 6)) / 10


def _at_most(metric: float, unit: UsUnit) -> float:
    return math.floor(round(10 * unit.from_metric(metric), 6)) / 10


def _tables(path: _Path, table: object, kind: type) -> Iterator[tuple[_Path, _Table, type]]:
    """This table and all those in it. Whatever has the wrong shape is left for the schema to refuse."""
    if not isinstance(table, dict):
        return
    yield path, table, kind
    for key, inner in _inner_kinds(kind).items():
        value = table.get(key)
        if isinstance(value, list):
            for index, item in enumerate(value):
                yield from _tables((*path, key, _label(index, item)), item, inner)
        else:
            yield from _tables((*path, key), value, inner)


def _label(index: int, item: object) -> str:
    if isinstance(item, dict) and isinstance(item.get("name"), str):
        return f'["{item["name"]}"]'
    return f"[{index}]"


@functools.cache
def _hints(kind: type) -> dict[str, object]:
    return typing.get_type_hints(kind, include_extras=True)


@functools.cache
def _inner_kinds(kind: type) -> dict[str, type]:
    """The keys that hold a table or a list of them."""
    kinds = {}
    for key, hint in _hints(kind).items():
        for part in _parts(hint):
            if isinstance(part, type) and dataclasses.is_dataclass(part):
                kinds[key] = part
    return kinds


def _parts(hint: object) -> Iterator[object]:
    yield hint
    for part in typing.get_args(hint):
        yield from _parts(part)
