"""Tables as spreadsheets save them: any separator, title rows, and columns in any order or case."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from pathlib import Path

from edge_ctrl.errors import InputError

HEAD_LINES = 50  # the header must be among these
SEPARATORS = ",;\t|"
DEVICE_HEADINGS = frozenset(
    word + suffix
    for word in ("device", "location", "signal", "intersection", "controller")
    for suffix in ("", "id", "identifier", "number")
)

_NUMBER = re.compile(r"[+-]?[0-9]{1,18}(?:[.,][0-9]{1,18})?(?:[eE]\+0[0-9])?")
_GROUPED = re.compile(r"-?[1-9][0-9]{0,2}(?:[,.' ][0-9]{3}){1,5}")
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@\uff0b\uff0d\uff1d\uff20])")  # full-width signs too


def cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def row(line: str, separator: str) -> list[str]:
    """Without the blank cells at its end. A row is one line, so a stray quote spoils only itself."""
    found = cells(line, separator) if '"' in line else line.split(separator)
    while found and not found[-1].strip():
        found.pop()
    return found


def rows(lines: Iterable[str], separator: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """(line number, cells) of each row that is not blank."""
    for number, line in enumerate(lines, first_line):
        if found := row(line, separator):
            yield number, found


def word(text: str) -> str:
    """Without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def find_header(
    path: Path,
    head: Sequence[str],
    headings: Mapping[str, Collection[str]],
    least: int,
    others: Mapping[str, Sequence[str]] | None = None,
    first_line: int = 1,
) -> tuple[int, str, dict[str, int]] | None:
    """(index of the line, separator, column of each role), for the first line that names `least` roles.

    `others` are names, best first, that serve for a role only where none of its `headings` is there.
    """
    for index, line in enumerate(head[:HEAD_LINES]):
        for separator in SEPARATORS:
            words = [word(cell) for cell in cells(line, separator)]
            found = {role: [column] for role, column in find_columns(words, others or {}).items()}
            for role, names in headings.items():
                if columns := [n for n, text in enumerate(words) if text in names]:
                    found[role] = columns
            if len(found) < least:
                continue
            for role, columns in found.items():
                if len(columns) > 1:
                    cause = f"columns {columns[0] + 1} and {columns[1] + 1} could both be the {role}"
                    raise InputError(f"{path}: line {index + first_line}: {cause}; remove or rename one")
            return index, separator, {role: columns[0] for role, columns in found.items()}
    return None


def find_columns(
    header: Sequence[str], names: Mapping[str, Sequence[str]], taken: Collection[int] = ()
) -> dict[str, int]:
    """For each role that the header has, the column with the earliest of its names."""
    free = {word(cell): column for column, cell in reversed(list(enumerate(header))) if column not in taken}
    found = {role: [free[name] for name in own if name in free] for role, own in names.items()}
    return {role: columns[0] for role, columns in found.items() if columns}


@lru_cache(maxsize=4096)
def whole_number(text: str) -> int | None:
    """Also as "82.0", "82,000" or "8.2E+01". Nothing here has a fraction, so "1,136" is grouped digits."""
    text = unicodedata.normalize("NFKC", text).strip().lstrip("'")
    if _NUMBER.fullmatch(text):
        value = Decimal(text.replace(",", "."))
        if value == int(value):
            return int(value)
    return int(re.sub(r"[^-0-9]", "", text)) if _GROUPED.fullmatch(text) else None


@lru_cache(maxsize=4096)
def device_name(text: str) -> str:
    """The same for "0227", "227" and "227.0"."""
    number = whole_number(text)
    return unicodedata.normalize("NFC", text.strip())[:48] if number is None else str(number)


def inert(cell: str | int) -> str | int:
    """A cell that no spreadsheet will run as a formula, whichever separator it splits on."""
    if not isinstance(cell, str):
        return cell
    return _FORMULA_START.sub(r"\1'", cell)
