"""The files that a log arrives in: named one by one, in folders, or in zip archives."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from edge_ctrl.errors import InputError, unreadable

MAX_FILES = 50_000  # a month of files of one minute
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeDecodeError)


@dataclass(frozen=True)
class LogFile:
    path: Path
    file: IO[bytes]  # open until the next is asked for
    stored_bytes: int
    named: bool  # by the user, and not just found in a folder or an archive


def open_files(paths: Sequence[Path]) -> Iterator[LogFile]:
    """Each once."""
    for path, named in _listed(paths):
        try:
            with path.open("rb") as file:
                if file.peek(4).startswith(b"PK\x03\x04") and is_archive(path):
                    yield from _members(path)
                else:
                    yield LogFile(path, file, path.stat().st_size, named)
        except OSError as error:
            raise unreadable(path, error) from None
        except ZIP_ERRORS:
            raise damaged_archive(path) from None


def damaged_archive(path: Path) -> InputError:
    return InputError(f"{path}: the zip archive is damaged or locked; unpack it, and give the folder")


def _listed(paths: Sequence[Path]) -> list[tuple[Path, bool]]:
    found: dict[Path, tuple[Path, bool]] = {}
    for path in paths:
        if not path.is_dir():
            found[path.resolve()] = (path, True)
            continue
        for inner in path.rglob("*"):
            if inner.is_file() and not is_hidden(inner.relative_to(path)):
                found.setdefault(inner.resolve(), (inner, False))
            _check_count(path, len(found))
    return sorted(found.values())


def _check_count(path: Path, files: int) -> None:
    if files > MAX_FILES:
        raise InputError(f"{path}: passes the limit of {MAX_FILES:,} files; give a shorter period")


def is_hidden(path: Path) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in path.parts)


def is_archive(path: Path) -> bool:
    """A workbook is a zip file too."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _WORKBOOK_MEMBERS.isdisjoint(archive.namelist())
    except (OSError, *ZIP_ERRORS):
        return False


def _members(path: Path) -> Iterator[LogFile]:
    with zipfile.ZipFile(path) as archive:
        _check_count(path, len(archive.infolist()))
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            if not member.is_dir() and not is_hidden(Path(member.filename)):
                with archive.open(member) as file:
                    yield LogFile(path / member.filename.lstrip("/"), file, member.compress_size, named=False)
