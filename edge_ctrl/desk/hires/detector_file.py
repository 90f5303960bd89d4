"""The lines of a detector table. GTSS keeps it beside other files, often in a zip archive."""

import re
import zipfile
from pathlib import Path
from typing import cast

from edge_ctrl.desk.hires.log_files import ZIP_ERRORS, damaged_archive, is_archive, is_hidden
from edge_ctrl.errors import InputError
from edge_ctrl.textfile import read_text

MAX_TABLE_BYTES = 10_000_000
_GTSS_TABLE = "detectors.txt"
_GTSS_AGENCY = "agency.txt"
_OPEN_CELL = re.compile(r'(?:^|[,;\t|])"[^"]*$')
_MAX_CELL_LINES = 10


def table_lines(path: Path) -> tuple[list[str], list[str]]:
    """The table's lines, and those of an agency.txt that goes with it."""
    if not (path.is_file() and is_archive(path)):
        return _with_agency(path)
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and not is_hidden(Path(name))]
            tables = [name for name in names if Path(name).name.lower() == _GTSS_TABLE] or names
            if len(tables) != 1:
                raise InputError(f"{path}: holds {len(tables)} files that could be the table; unpack it, and give one")
            return _with_agency(cast(Path, zipfile.Path(archive, tables[0])))  # it reads as a Path does
    except ZIP_ERRORS:
        raise damaged_archive(path) from None


def _with_agency(path: Path) -> tuple[list[str], list[str]]:
    agency = path.parent / _GTSS_AGENCY
    return _lines(path), _lines(agency) if path.name.endswith(".txt") and agency.exists() else []


def _lines(path: Path) -> list[str]:
    """A quoted cell that runs over several lines is gathered into the first, and the others are left blank."""
    lines = read_text(path, MAX_TABLE_BYTES).split("\n")
    for first, line in enumerate(lines):
        if line.count('"') % 2 == 0 or not _OPEN_CELL.search(line.replace('""', "")):
            continue
        following = range(first + 1, min(first + _MAX_CELL_LINES, len(lines)))
        last = next((at for at in following if lines[at].count('"') % 2), None)
        if last is not None:
            lines[first : last + 1] = [" & ".join(lines[first : last + 1])] + [""] * (last - first)
    return lines
