"""Changes keys in TOML text, and nothing around them.

Given a whole file, tomlkit gathers scattered tables and puts a new key below the next table's comment. So it is given
one table's lines at a time.
"""

import os
import re
import tomllib
from dataclasses import dataclass
from typing import Any

import tomlkit
from tomlkit.items import InlineTable

Place = tuple[str | int, ...]  # the way to a table, such as ("signals", 0, "lane_groups", 2)

_MAYBE_HEADER = re.compile(r"^[ \t]*\[.*\][ \t]*(?:#.*)?\n", re.MULTILINE)
_LINE_COLUMNS = 120


@dataclass
class _Section:
    place: Place
    header: str
    body: str


class TomlText:
    def __init__(self, text: str, ascii_only: bool = False) -> None:
        """With `ascii_only`, other characters in new values are escaped."""
        self._sections = _sections(text if text.endswith("\n") else text + "\n")
        self._ascii_only = ascii_only

    def __str__(self) -> str:
        return "".join(section.header + section.body for section in self._sections)

    def set(self, place: Place, key: str, value: Any) -> None:
        """None removes the key."""
        self._drop_sections((*place, key))
        section = self._section_of(place)
        within = place[len(section.place) :]
        if not within:
            section.body = _with_line(section.body, key, self._written(value, fold=True))
            return
        document = tomlkit.parse(section.body)
        parent = _follow(document, within[:-1])
        parent[within[-1]] = tomlkit.value(_with_pair(parent[within[-1]], key, self._written(value)))
        section.body = document.as_string()

    def set_in_table(self, name: str, key: str, value: str) -> None:
        """The table may have a header, be inline, be written as dotted keys, or be absent."""
        top = tomlkit.parse(self._sections[0].body)
        if name not in top and self._section_of((name,)).place != (name,):
            self._sections = _sections(str(self).rstrip("\n") + f"\n\n[{name}]\n")
        if name not in top or isinstance(top[name], InlineTable):
            self.set((name,), key, value)
        else:
            _follow(top, (name,))[key] = tomlkit.value(self._text(value))
            self._sections[0].body = top.as_string()

    def append_table(self, name: str, table: dict[str, Any]) -> None:
        """Adds to a list of tables at the top level."""
        top = tomlkit.parse(self._sections[0].body)
        if name in top:
            _follow(top, (name,)).append(tomlkit.value(self._text(table)))
            self._sections[0].body = top.as_string()
            return
        lines = [f"{key} = {self._written(value, fold=True)}\n" for key, value in table.items()]
        self._sections = _sections(str(self).rstrip("\n") + f"\n\n[[{name}]]\n" + "".join(lines))

    def remove_table(self, place: Place) -> None:
        """Takes a table out of its list."""
        section = self._section_of(place)
        if section.place == place:
            self._drop_sections(place)
            return
        document = tomlkit.parse(section.body)
        del _follow(document, place[len(section.place) : -1])[place[-1]]
        section.body = document.as_string()

    def _section_of(self, place: Place) -> _Section:
        around = [section for section in self._sections if _is_within(place, section.place)]
        return max(around, key=lambda section: len(section.place))

    def _drop_sections(self, place: Place) -> None:
        dropped = [section for section in self._sections if _is_within(section.place, place)]
        for section in dropped:
            section.header = ""
            section.body = _closing_comments(section.body).lstrip("\n")
        if dropped:
            self._sections = _sections(str(self))

    def _written(self, value: Any, fold: bool = False) -> str | None:
        if value is None:
            return None
        text = self._text(value)
        if fold and isinstance(value, list) and len(text) > _LINE_COLUMNS:
            return "[\n" + "".join(f"  {self._text(item)},\n" for item in value) + "]"
        return text

    def _text(self, value: Any) -> str:
        if isinstance(value, dict):
            pairs = [f"{self._escaped(tomlkit.key(key).as_string())} = {self._text(value[key])}" for key in value]
            return "{ " + ", ".join(pairs) + " }"
        if isinstance(value, list):
            return "[" + ", ".join(map(self._text, value)) + "]"
        return self._escaped(tomlkit.item(value).as_string().replace("\\\\", "\\u005c").replace("\\e", "\\u001b"))

    def _escaped(self, text: str) -> str:
        def is_plain(char: str) -> bool:
            return char.isprintable() and (char.isascii() or not self._ascii_only)

        return "".join(char if is_plain(char) else f"\\U{ord(char):08x}" for char in text)


def _is_within(place: Place, outer: Place) -> bool:
    return place[: len(outer)] == outer


def _follow(table: Any, place: Place) -> Any:
    for step in place:
        table = table[step]
    return table


def _sections(text: str) -> list[_Section]:
    sections = [_Section((), "", "")]
    last_index: dict[Place, int] = {}
    body_start = 0
    for header in _MAYBE_HEADER.finditer(text):
        body = text[body_start : header.start()]
        try:
            tomllib.loads(body)
        except tomllib.TOMLDecodeError:
            continue  # the line is part of a list or a string
        sections[-1].body = body
        sections.append(_Section(_place(header[0], last_index), header[0], ""))
        body_start = header.end()
    sections[-1].body = text[body_start:]
    return sections


def _place(header: str, last_index: dict[Place, int]) -> Place:
    """Where a header's table lies. `last_index` counts each list's tables so far, and is kept up to date."""
    place: Place = ()
    inner: Any = tomllib.loads(header)
    while isinstance(inner, dict) and inner:
        [(name, inner)] = inner.items()
        place += (name,)
        if isinstance(inner, list):
            last_index[place] = last_index.get(place, -1) + 1
        if place in last_index:
            place += (last_index[place],)
    return place


def _closing_comments(body: str) -> str:
    """The comments and blank lines after the last key. They usually speak of the next table."""
    closing = ""
    for key, item in tomlkit.parse(body).body:
        closing = closing + item.as_string() if key is None else ""
    return closing


def _with_line(body: str, key: str, value: str | None) -> str:
    document = tomlkit.parse(body)
    if key not in document:
        if value is None:
            return body
        closing = _closing_comments(body)
        keys = body.removesuffix(closing)
        indent = keys[: len(keys) - len(keys.lstrip())].rpartition("\n")[2]
        return f"{keys}{indent}{key} = {value}\n{closing}"
    if value is not None:
        document[key] = tomlkit.value(value)
        return document.as_string()
    old = next(item.trivia for name, item in document.body if name and name.key == key)
    kept_comment = f"{old.indent}{old.comment}\n" if old.comment else ""
    del document[key]
    shorter = document.as_string()
    line_start = shorter.rfind("\n", 0, _first_difference(body, shorter)) + 1
    return shorter[:line_start] + kept_comment + shorter[line_start:]


def _with_pair(table: Any, key: str, value: str | None) -> str:
    """An inline table's new text."""
    before: str = table.as_string()
    pairs = before.removesuffix("}").rstrip()
    closing = before.removeprefix(pairs)
    if key not in table:
        comma = "" if pairs == "{" else ","
        return before if value is None else f"{pairs}{comma} {key} = {value}{closing}"
    if value is not None:
        table[key] = tomlkit.value(value)
        return str(table.as_string())
    del table[key]
    after: str = table.as_string()
    gap = _first_difference(before, after)
    return (after[:gap] + after[gap:].lstrip(" ")).removesuffix("}").rstrip() + closing


def _first_difference(one: str, other: str) -> int:
    return len(os.path.commonprefix([one, other]))  # noqa: RUF071 (these are not paths)
