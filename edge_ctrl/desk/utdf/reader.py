"""The sections of a combined UTDF file, as Synchro writes it or a spreadsheet saves it again."""

import logging
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from edge_ctrl.desk import sheet
from edge_ctrl.errors import InputError
from edge_ctrl.textfile import other_format, read_text, sniff_encoding

log = logging.getLogger(__name__)

MAX_FILE_BYTES = 20_000_000  # a city of 250 signals takes 2 MB
MAX_LINES = 400_000
SECTIONS = ("Network", "Nodes", "Links", "Lanes", "Timeplans", "Phases")
_WAY = "(?:[NSEW]B|[NS][EW])"
_HEADINGS = {"Links": _WAY, "Lanes": f"{_WAY}[ULTR]2?|PED|HOLD", "Phases": "D[0-9]+"}
_EXPORT = "in Synchro, write UTDF as one combined CSV file"
_MODEL_SUFFIX = re.compile(r"\.(syn|sy[0-9]|sim)", re.IGNORECASE)
_NOT_TEXT = re.compile(rb"\A%PDF|[\x00-\x08\x0e-\x19]")
_SECTION = re.compile(r"""[\s"',;|]*\[([^\]]{1,40})\].*""")
_PLAIN = re.compile(r"[+-]?(?:[0-9]{1,12}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})(?:[eE][+-]?[0-9]{1,2})?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,770 is a flow in Tempe and a fraction in Bonn


@dataclass(frozen=True)
class _Row:
    line: int
    columns: dict[str, int]
    cells: list[str]

    def cell(self, column: str) -> str:
        index = self.columns.get(column, len(self.cells))
        return self.cells[index].strip() if index < len(self.cells) else ""

    def content(self) -> dict[str, str]:
        return {column: self.cell(column) for column in self.columns if self.cell(column)}


def _read(path: Path) -> str:
    """Saving a model or a report as UTF-8 cannot help, so those get other advice."""
    try:
        return read_text(path, MAX_FILE_BYTES)
    except InputError:
        head = _head(path)
        if head and _MODEL_SUFFIX.fullmatch(path.suffix):
            raise InputError(f"{path}: is Synchro's own model file, not a UTDF export; {_EXPORT}") from None
        if _NOT_TEXT.search(head) and sniff_encoding(head) == "utf-8" and not other_format(head):
            raise InputError(f"{path}: is not text, so it is not a UTDF export; {_EXPORT}") from None
        raise


def _head(path: Path) -> bytes:
    """Empty for what cannot be read again."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4096)
    return b""


def _section_titles(lines: list[str]) -> dict[int, str]:
    """By the index of their line."""
    titles = {}
    for index, line in enumerate(lines):
        found = _SECTION.fullmatch(line) if "[" in line[:16] else None
        if found:
            titles[index] = found[1]
    return titles


def _columns(section: str, headings: list[str], needed: list[str], place: str) -> dict[str, int]:
    columns = {heading: n for n, heading in enumerate(headings) if heading}
    if twice := [heading for n, heading in enumerate(headings) if heading and columns[heading] != n]:
        raise InputError(f"{place}: two columns are {twice[0][:40]}; remove one")
    if section in _HEADINGS:
        for heading in columns.keys() - set(needed):
            if not re.fullmatch(_HEADINGS[section], heading):
                log.warning("%s: [%s] has no column like %r, so it was left out", place, section, heading[:40])
    return columns


class Utdf:
    """Values are read on demand, so a fault in a record that nobody uses costs nothing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows: dict[tuple[str, int, str], list[_Row]] = {}
        self._nodes: dict[str, set[int]] = {name: set() for name in SECTIONS}
        self._words: dict[str, str] = {}
        text = _read(path)
        if text.count("\n") > MAX_LINES:
            raise InputError(f"{path}: has more than {MAX_LINES:,} lines; export a smaller network")
        lines = text.split("\n")
        titles = _section_titles(lines)
        names = {sheet.word(name): name for name in SECTIONS}
        for start, end in pairwise([*titles, len(lines)]):
            if section := names.get(sheet.word(titles[start])):
                self._read_section(section, lines[start + 1 : end], start + 2)
        for section in SECTIONS:
            if not self._nodes[section]:
                raise InputError(f"{path}: has no [{section}] section, or an empty one; {_EXPORT}")

    def nodes(self, section: str) -> list[int]:
        return sorted(self._nodes[section])

    def record(self, section: str, node: int, name: str) -> "Record":
        """[Network] has no nodes, so give 0; [Nodes] has no record names, so give ""."""
        first, *others = self._rows.get((section, node, self._word(name)), [_Row(0, {}, [])])
        record = Record(self, first, section, node, name)
        for other in others:
            if other.content() != first.content():
                raise record.error("", f"is given again, differently, on line {other.line}; remove one")
        return record

    @cached_property
    def decimal_mark(self) -> str | None:
        """The one that the file's unmistakable fractions use; None if they use both or neither."""
        fraction = re.compile(r"-?[0-9]+([.,])[0-9]{1,2}|-?0([.,])[0-9]+")
        cells = (cell for rows in self._rows.values() for row in rows for cell in row.cells)
        marks = set()
        for cell in set(cells):
            if found := fraction.fullmatch(cell.strip()):
                marks.add(found[1] or found[2])
        return marks.pop() if len(marks) == 1 else None

    def _word(self, text: str) -> str:
        if text not in self._words:
            self._words[text] = sheet.word(text)
        return self._words[text]

    def _read_section(self, section: str, lines: list[str], first_line: int) -> None:
        needed = {"Network": ["RECORDNAME"], "Nodes": ["INTID"]}.get(section, ["RECORDNAME", "INTID"])
        header = sheet.find_header(self.path, lines, {key: {key.lower()} for key in needed}, len(needed))
        if header is None:
            cause = f"[{section}] has no header with {' and '.join(needed)}"
            raise InputError(f"{self.path}: line {first_line - 1}: {cause}; {_EXPORT}")
        index, _, _ = header
        # A lone heading fits any separator, so take the one that splits the line most.
        separator = max(sheet.SEPARATORS, key=lambda one: len(sheet.cells(lines[index], one)))
        headings = [sheet.word(cell).upper() for cell in sheet.cells(lines[index], separator)]
        columns = _columns(section, headings, needed, f"{self.path}: line {first_line + index}")
        for line, cells in sheet.rows(lines[index + 1 :], separator, first_line + index + 1):
            row = _Row(line, columns, cells)
            text = row.cell("INTID") if "INTID" in needed else "0"
            name = row.cell("RECORDNAME")
            remark = len(cells) < 2 or not (text or any(map(sheet.whole_number, cells[:-1])))
            header_again = self._word(text) == "intid"
            if remark or header_again:
                continue
            node = sheet.whole_number(text)
            if node is None or node < 0:
                raise InputError(f'{self.path}: line {line}: INTID "{text[:40]}" is not a node number; correct it')
            self._nodes[section].add(node)
            self._rows.setdefault((section, node, self._word(name)), []).append(row)


@dataclass(frozen=True)
class Record:
    """One row. A row that the file lacks reads as blank."""

    file: Utdf
    row: _Row
    section: str
    node: int
    name: str

    def filled(self, pattern: str) -> Iterator[str]:
        """The columns of this form that hold something."""
        return (column for column in self.row.columns if re.fullmatch(pattern, column) and self.row.cell(column))

    def text(self, column: str) -> str:
        return " ".join(self.row.cell(column).split())

    def error(self, column: str, cause: str) -> InputError:
        line = f"line {self.row.line}: " if self.row.line else ""
        node = f"node {self.node}" if self.node else ""
        heading = "" if column == "DATA" else column
        place = ", ".join(part for part in (node, self.name, heading) if part)
        return InputError(f"{self.file.path}: {line}[{self.section}] {place}: {cause}")

    def number(self, column: str, low: float, high: float, default: float | None = None) -> float:
        if len(self.row.cells) > max(self.row.columns.values(), default=-1) + 1 and self.name:
            raise self.error("", "has more cells than the header; remove the extra ones, or quote decimal commas")
        # A star marks a value that the engineer typed over Synchro's own.
        text = unicodedata.normalize("NFKC", self.row.cell(column)).lstrip("'*").strip().replace("\u2212", "-")
        if not text:
            if default is None:
                raise self.error(column, "is missing; fill it in, or export the file again")
            return default
        value = self._parse(column, text, high)
        if value is None or not low <= value <= high:
            raise self.error(column, f'"{text[:40]}" is not a number from {low:,.10g} to {high:,.10g}; correct it')
        return value

    def whole(self, column: str, low: int, high: int, default: int | None = None) -> int:
        value = self.number(column, low, high, default)
        if value != int(value):
            raise self.error(column, f"{value:g} is not a whole number; correct it")
        return int(value)

    def _parse(self, column: str, text: str, high: float) -> float | None:
        text = re.sub(r"(?<=[0-9])[ '\u2019](?=[0-9]{3}\b)", "", text)
        marks = re.findall(r"[.,]", text)
        decimal = marks[-1] if marks and marks.count(marks[-1]) == 1 else None
        if _EITHER.fullmatch(text) and abs(int(re.sub(r"[.,]", "", text))) <= high:
            decimal = self.file.decimal_mark
            # Synchro never writes three decimals, so they are no surer than grouping with the wrong mark.
            if decimal is None or (decimal in text and not text.endswith("000")):
                raise self.error(column, f'"{text}" could be thousands or a fraction; save it without digit grouping')
        whole, _, fraction = text.partition(decimal) if decimal else (text, "", "")
        if re.fullmatch(r"[+-]?[0-9]{1,3}(?:[.,][0-9]{3})+", whole):
            whole = re.sub(r"[.,]", "", whole)
        plain = f"{whole}.{fraction}" if fraction else whole
        # Spreadsheets write 4.4 as 4.4000000000000004.
        return round(float(plain), 9) if _PLAIN.fullmatch(plain) else None
