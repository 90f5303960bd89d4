"""Writes a corridor as a commented TOML file, for importers."""

import dataclasses
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from edge_ctrl.site.corridor import Corridor, Units
from edge_ctrl.site.units import written

# An engineer should see these even when they are at their defaults.
_ALWAYS = {"mode", "model", "starts", "timings_confirmed"}
_TABLES = ("control", "profile", "buses", "feed", "study")
_TABLE_ARRAYS = ("patterns", "arterials", "signals", "bus_routes")
_COMMENT_COLUMNS = 116


def format_corridor(
    corridor: Corridor, notes: Sequence[str] = (), signal_notes: Mapping[str, Sequence[str]] | None = None
) -> str:
    """`notes` become comments at the top, and `signal_notes` comments above each signal."""
    lines = list(_comments(notes))
    if notes:
        lines.append("")
    lines += _keys(corridor, corridor.units, skip=_TABLES + _TABLE_ARRAYS)
    for name in _TABLES:
        table = getattr(corridor, name)
        if table and (keys := list(_keys(table, corridor.units))):
            lines += ["", f"[{name}]", *keys]
    for name in _TABLE_ARRAYS:
        for entry in getattr(corridor, name):
            lines.append("")
            if name == "signals" and signal_notes:
                lines += _comments(signal_notes.get(entry.name, ()))
            lines.append(f"[[{name}]]")
            lines += _keys(entry, corridor.units)
    return "\n".join(lines) + "\n"


def _comments(notes: Iterable[str]) -> Iterator[str]:
    for note in notes:
        # Notes quote other people's files, so nothing in one may end the comment.
        plain = "".join(char if char.isprintable() else " " for char in note)
        indent = "#   " if plain.startswith("- ") else "# "
        yield from textwrap.wrap(plain, _COMMENT_COLUMNS, initial_indent="# ", subsequent_indent=indent) or ["#"]


def _given(record: Any, units: Units) -> Iterator[tuple[str, Any]]:
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if field.name in _ALWAYS or value not in (field.default, {}):
            yield written(field.name, value, units) if isinstance(value, int | float) else (field.name, value)


def _keys(record: Any, units: Units, skip: Sequence[str] = ()) -> Iterator[str]:
    for name, value in _given(record, units):
        if name in skip:
            continue
        if isinstance(value, tuple) and value and dataclasses.is_dataclass(value[0]):
            yield f"{name} = ["
            for item in value:
                yield f"  {_value(item, units)},"
            yield "]"
        else:
            yield f"{name} = {_value(value, units)}"


def _value(value: Any, units: Units) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, int | float):
        return str(int(value) if value == int(value) else value)
    if isinstance(value, tuple):
        return "[" + ", ".join(_value(item, units) for item in value) + "]"
    pairs = value.items() if isinstance(value, dict) else _given(value, units)
    return "{ " + ", ".join(f"{_key(str(key))} = {_value(item, units)}" for key, item in pairs) + " }"


def _quoted(text: str) -> str:
    return '"' + "".join(map(_escaped, text)) + '"'


def _escaped(char: str) -> str:
    if char.isprintable() and char not in '"\\':
        return char
    return f"\\U{ord(char):08x}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _quoted(key)
