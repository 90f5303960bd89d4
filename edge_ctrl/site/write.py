"""Writes a corridor as a commented TOML file, for importers."""

import dataclasses
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from edge_ctrl.site.corridor import Corridor

# An engineer should see these even when they are at their defaults.
_ALWAYS = {"mode", "model", "starts", "timings_confirmed"}


def format_corridor(
    corridor: Corridor, notes: Sequence[str] = (), signal_notes: Mapping[str, Sequence[str]] | None = None
) -> str:
    """`notes` become comments at the top, and `signal_notes` comments above each signal."""
    tables = ("control", "profile", "buses", "feed", "patterns", "signals", "bus_routes")
    lines = [*_comments(notes), *[""] * bool(notes), *_keys(corridor, skip=tables)]
    for name in ("control", "profile", "buses", "feed"):
        if keys := list(_keys(getattr(corridor, name))):
            lines += ["", f"[{name}]", *keys]
    for name in ("patterns", "signals", "bus_routes"):
        for entry in getattr(corridor, name):
            above = (signal_notes or {}).get(entry.name, ()) if name == "signals" else ()
            lines += ["", *_comments(above), f"[[{name}]]", *_keys(entry)]
    return "\n".join(lines) + "\n"


def _comments(notes: Iterable[str]) -> Iterator[str]:
    for note in notes:
        # Notes quote other people's files, so nothing in one may end the comment.
        plain = "".join(char if char.isprintable() else " " for char in note)
        indent = "#   " if plain.startswith("- ") else "# "
        yield from textwrap.wrap(plain, 116, initial_indent="# ", subsequent_indent=indent) or ["#"]


def _given(record: Any) -> Iterator[tuple[str, Any]]:
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if field.name in _ALWAYS or value not in (field.default, {}):
            yield field.name, value


def _keys(record: Any, skip: Sequence[str] = ()) -> Iterator[str]:
    for name, value in _given(record):
        if name in skip:
            continue
        if isinstance(value, tuple) and value and dataclasses.is_dataclass(value[0]):
            yield from (f"{name} = [", *(f"  {_value(item)}," for item in value), "]")
        else:
            yield f"{name} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        escaped = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in value)
        return '"' + "".join(escaped) + '"'
    if isinstance(value, int | float):
        return str(int(value) if value == int(value) else value)
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    pairs = value.items() if isinstance(value, dict) else _given(value)
    return "{ " + ", ".join(f"{_key(str(key))} = {_value(item)}" for key, item in pairs) + " }"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)
