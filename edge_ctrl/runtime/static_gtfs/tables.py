"""The tables of a GTFS zip or folder, one row at a time. Every failure is an InputError."""

import contextlib
import csv
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import IO

from edge_ctrl.errors import InputError, unreadable
from edge_ctrl.textfile import sniff_encoding

MAX_TABLE_BYTES = 2_000_000_000
MAX_PACKING = 200  # times its size in the zip; stop times pack to about a tenth
MAX_ROW_CHARS = 65_536
_SMALL_TABLE_BYTES = 10_000_000  # harmless however it is packed
_MAX_INDEX_BYTES = 1_000_000  # of a zip's list of files, which is held whole
_MAX_CELL_CHARS = 255
_HEAD_LINES = 50  # the header must be among these
_HEAD_BYTES = 256
_SEPARATORS = ",;\t|"
_PAUSE_LINES = 5_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OverflowError)

Row = tuple[int, list[str]]  # the line's number, and the cells asked for


class _ZipSource(io.BufferedReader):
    """Only the list of files is ever asked for in one large piece."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _MAX_INDEX_BYTES:
            raise InputError(f"{self.name}: lists thousands of files; give a zip of one GTFS feed")
        return super().read(size)


class Tables:
    def __init__(self, path: Path, archive: zipfile.ZipFile | None, pause: Callable[[], None]) -> None:
        self.path = path
        self._archive = archive
        self._pause = pause
        self._members = self._find_members()

    def __contains__(self, table: str) -> bool:
        return table in self._members

    def error(self, table: str, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}: {table}: line {line}: {cause}")

    def rows(self, table: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterator[Row]:
        """The cells are those of the required columns, then the optional ones."""
        if table not in self:
            raise InputError(f"{self.path}: has no {table}; give the agency's whole GTFS feed")
        with _reading(self.path, f"{table} is damaged; download it again"):
            with self._open(table) as file:
                encoding = sniff_encoding(file.read(_HEAD_BYTES))
            with io.TextIOWrapper(self._open(table), encoding, errors="replace") as text:
                yield from self._rows(table, _Lines(text, self._pause), required, optional)

    def _rows(self, table: str, lines: "_Lines", required: Sequence[str], optional: Sequence[str]) -> Iterator[Row]:
        unclosed = "has a quote that is never closed, or is too long; correct it"
        try:
            separator, heading, names = self._header(table, lines, required)
            width = len(names)
            columns = [names.index(name) if name in names else width for name in (*required, *optional)]
            for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
                line = lines.row_start
                if lines.number > line and len(row) != width:
                    raise self.error(table, line, unclosed)
                lines.end_row()
                if row == heading:
                    continue
                row[width:] = [""] * max(1, width + 1 - len(row))  # so that absent columns are blank
                cells = [row[column].strip()[:_MAX_CELL_CHARS] for column in columns]
                if any(cells):
                    yield line, cells
        except csv.Error:
            raise self.error(table, lines.row_start, unclosed) from None

    def _header(self, table: str, lines: "_Lines", required: Sequence[str]) -> tuple[str, list[str], list[str]]:
        """The separator, the header's cells, and the names that they stand for."""
        missing = list(required)
        for line in lines:
            lines.end_row()
            for separator in _SEPARATORS:
                heading = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
                names = [re.sub(r"[\W_]+", "_", cell.lower()).strip("_") for cell in heading]
                lacking = [name for name in required if name not in names]
                if not lacking:
                    return separator, heading, names
                missing = min(missing, lacking, key=len)
            if lines.number >= _HEAD_LINES:
                break
        if lines.number == 0:
            return ",", [], []  # some agencies leave an unused table empty
        raise InputError(f"{self.path}: {table}: has no column {missing[0]}; give the table as the agency publishes it")

    def _find_members(self) -> dict[str, str]:
        """By table. The feed may lie in a folder, and a Mac adds copies that start with a dot."""
        if self._archive:
            names = self._archive.namelist()
        else:
            files = [*self.path.glob("*"), *self.path.glob("*/*")]
            names = [file.relative_to(self.path).as_posix() for file in files if file.is_file()]
        paths = {name: PurePosixPath(name.replace("\\", "/").lower()) for name in sorted(names)}
        folders = sorted({path.parent for path in paths.values() if path.name == "stop_times.txt"})
        if not folders:
            holds_zip = any(path.suffix == ".zip" for path in paths.values())
            fix = "give the zip that is inside it" if holds_zip else "give the agency's static GTFS feed"
            raise InputError(f"{self.path}: has no stop_times.txt; {fix}")
        if len(folders) > 1 and folders[0].name:
            raise InputError(f"{self.path}: holds several feeds, in {folders[0]} and {folders[1]}; give one of them")
        return {path.name: name for name, path in paths.items() if path.parent == folders[0]}

    def _open(self, table: str) -> IO[bytes]:
        name = self._members[table]
        if self._archive is None:
            self._check_size(table, (self.path / name).stat().st_size)
            return (self.path / name).open("rb")
        info = self._archive.getinfo(name)
        self._check_size(table, info.file_size)  # no more than this is ever unpacked
        packed_bytes = min(info.compress_size, self.path.stat().st_size)
        if info.file_size > max(_SMALL_TABLE_BYTES, MAX_PACKING * packed_bytes):
            cause = f"unpacks to over {MAX_PACKING} times its size, which no timetable does"
            raise InputError(f"{self.path}: {table}: {cause}; check where it came from")
        encrypted = info.flag_bits & 1
        # Other methods unpack without bound.
        if encrypted or info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{self.path}: {table}: is encrypted or unusually packed; unzip it, and give the folder")
        return self._archive.open(info)

    def _check_size(self, table: str, size_bytes: int) -> None:
        if size_bytes > MAX_TABLE_BYTES:
            cause = f"is larger than the limit of {MAX_TABLE_BYTES:,} bytes"
            raise InputError(f"{self.path}: {table}: {cause}; use a feed of fewer routes")


class _Lines:
    """Counts the lines, and bounds a row, which may run over several."""

    def __init__(self, text: IO[str], pause: Callable[[], None]) -> None:
        self._text = text
        self._pause = pause
        self._room_chars = MAX_ROW_CHARS
        self.number = 0
        self.row_start = 1

    def __iter__(self) -> Iterator[str]:
        while line := self._text.readline(MAX_ROW_CHARS + 1):
            self._room_chars -= len(line)
            if self._room_chars < 0:
                raise csv.Error
            self.number += 1
            if self.number % _PAUSE_LINES == 0:
                self._pause()
            yield line

    def end_row(self) -> None:
        self._room_chars = MAX_ROW_CHARS
        self.row_start = self.number + 1


@contextlib.contextmanager
def open_tables(path: Path, pause: Callable[[], None] = lambda: None) -> Iterator[Tables]:
    """`pause` is called every few thousand lines, so that the caller can do other work."""
    with contextlib.ExitStack() as stack:
        with _reading(path, "is not a zip, or is cut short; give the agency's static GTFS feed, or its folder"):
            archive = None
            if not path.is_dir():
                if path.exists() and not path.is_file():
                    raise InputError(f"{path}: is not a plain file; give the GTFS zip")
                source = stack.enter_context(_ZipSource(io.FileIO(str(path))))
                archive = stack.enter_context(zipfile.ZipFile(source))
            tables = Tables(path, archive, pause)
        yield tables


@contextlib.contextmanager
def _reading(path: Path, if_damaged: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise unreadable(path, error) from None
    except _DAMAGE:
        raise InputError(f"{path}: {if_damaged}") from None
