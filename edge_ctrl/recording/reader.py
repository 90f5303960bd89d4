"""Reads a recording, whole or torn, a block at a time."""

import logging
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, TypeVar

import msgpack

from edge_ctrl.errors import InputError, unreadable
from edge_ctrl.recording import format as layout
from edge_ctrl.recording.format import Batch, Header, Step
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import parse_corridor
from firmware_bridge import schema

log = logging.getLogger(__name__)

_R = TypeVar("_R")
_SEARCH_BYTES = 65_536
_MAX_FALSE_STARTS = 1000


class Recording:
    """`lost_bytes` and `holes` describe the damage met by the latest pass over the steps."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.lost_bytes = 0
        self.holes = 0  # damage with good blocks after it, unlike the torn end that a power cut leaves
        with self._open() as file:
            preamble = file.read(len(layout.PREAMBLE))
            if not preamble.startswith(layout.MAGIC) and not layout.MAGIC.startswith(preamble):
                raise InputError(f"{path}: is not an edge-ctrl recording; give a {layout.SUFFIX} file")
            version = int.from_bytes(preamble[len(layout.MAGIC) :], "big")
            if version > layout.VERSION:
                raise InputError(f"{path}: is recording format {version}, newer than this release; upgrade edge-ctrl")
            header = _read_block(file, lambda stored: schema.load(Header, stored))
            if header is None:
                raise InputError(f"{path}: ends or is damaged before its first whole record; use another file")
            self.header = header
            self._first = file.tell()

    @cached_property
    def corridor(self) -> Corridor:
        corridor = parse_corridor(self.header.corridor, f"{self.path}: the corridor file inside")
        if self.header.node not in corridor.index:
            raise InputError(f"{self.path}: its corridor file lacks the signal that it records; use another file")
        return corridor

    def batches(self) -> Iterator[Batch]:
        return self.batches_by(lambda stored: schema.load(Batch, stored))

    def batches_by(self, load: Callable[[object], _R]) -> Iterator[_R]:
        """`load` takes a batch as it is stored, and raises ValueError if that makes no sense."""
        self.lost_bytes = self.holes = 0
        with self._open() as file:
            size = file.seek(0, os.SEEK_END)
            position = good_until = self._first
            false_starts = 0
            while position < size and false_starts < _MAX_FALSE_STARTS:
                file.seek(position)
                batch = _read_block(file, load)
                if batch is None:
                    position = _next_mark(file, position + 1, size)
                    false_starts += 1
                    continue
                if position > good_until:
                    self.holes += 1
                    self.lost_bytes += position - good_until
                position = good_until = file.tell()
                yield batch
            self.lost_bytes += size - good_until

    def steps(self) -> Iterator[Step]:
        for batch in self.batches():
            yield from batch.steps

    def _open(self) -> BinaryIO:
        try:
            return self.path.open("rb")
        except OSError as error:
            raise unreadable(self.path, error) from None


def is_recording(path: Path) -> bool:
    """By content; also for one cut off within its first line."""
    try:
        with path.open("rb") as file:
            head = file.read(len(layout.MAGIC))
    except OSError as error:
        raise unreadable(path, error) from None
    return layout.MAGIC.startswith(head) and (len(head) > 1 or path.suffix == layout.SUFFIX)


def open_recordings(paths: Iterable[Path]) -> list[Recording]:
    """Files, and the recordings in folders, each once. A folder may hold one that a power cut left empty."""
    found: dict[Path, Recording] = {}
    for path in paths:
        before = len(found)
        files = _files_at(path)
        for file in files:
            try:
                found.setdefault(file.resolve(), Recording(file))
            except InputError as error:
                if not path.is_dir():
                    raise
                log.warning("skipped %s", error)
        if path.is_dir() and len(found) == before:
            if not files and any(path.glob(f"*/*{layout.SUFFIX}")):
                raise InputError(
                    f"{path}: holds no {layout.SUFFIX} recording, but its folders do; give {path}/* instead"
                )
            further = "further " if files else ""
            raise InputError(f"{path}: holds no {further}{layout.SUFFIX} recording; check the path")
    return list(found.values())


def _files_at(path: Path) -> list[Path]:
    try:
        if not path.is_dir():
            return [path]
        return sorted(file for file in path.iterdir() if file.suffix == layout.SUFFIX)
    except OSError as error:
        raise unreadable(path, error) from None


def _read_block(file: BinaryIO, load: Callable[[object], _R]) -> _R | None:
    head = file.read(layout.BLOCK_HEAD.size)
    if len(head) < layout.BLOCK_HEAD.size:
        return None
    mark, length, checksum = layout.BLOCK_HEAD.unpack(head)
    if mark != layout.BLOCK_MARK or length > layout.MAX_BLOCK_BYTES:
        return None
    body = file.read(length)
    if zlib.crc32(body) != checksum:
        return None
    try:
        packed = zlib.decompressobj().decompress(body, layout.MAX_BLOCK_BYTES)
        return load(msgpack.unpackb(packed))
    except (ValueError, zlib.error) as error:
        # Its checksum is right, so this is no tear.
        place = f"{file.name}: byte {file.tell() - length}"
        raise InputError(f"{place}: cannot be read: {error}; upgrade edge-ctrl") from None


def _next_mark(file: BinaryIO, position: int, size: int) -> int:
    while position < size:
        file.seek(position)
        found = file.read(_SEARCH_BYTES + 1).find(layout.BLOCK_MARK)
        if found >= 0:
            return position + found
        position += _SEARCH_BYTES
    return size
