"""Opens a log's files, unpacks each, and recognizes its layout from its content."""

import codecs
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from edge_ctrl.desk.hires.csv_log import read_csv
from edge_ctrl.desk.hires.econolite import is_econolite, read_econolite
from edge_ctrl.desk.hires.log import Collector, Log
from edge_ctrl.desk.hires.log_files import ZIP_ERRORS, LogFile, damaged_archive, open_files
from edge_ctrl.desk.hires.maxtime import read_maxtime
from edge_ctrl.errors import InputError, unreadable
from edge_ctrl.textfile import other_format, sniff_encoding

MAX_BYTES = 1_000_000_000  # unpacked, in all files together
MAX_EXPANSION = 200  # real logs pack about tenfold
MAX_LINE_CHARS = 10_000
_CHUNK_BYTES = 65_536
_SMALL_PACKED_BYTES = 8192  # a smaller file may expand as far as one of this size
_GZIP = b"\x1f\x8b"
_ZLIB = (b"\x78\x01", b"\x78\x5e", b"\x78\x9c", b"\x78\xda")
_EITHER_WRAPPER = 32 + zlib.MAX_WBITS


class NotALog(InputError):
    """Unlike a damaged log, such a file may lie in a folder of logs."""


class _Empty(NotALog):
    pass


def read_log(path: Path | Sequence[Path], device: str | None = None, date_order: str | None = None) -> Log:
    """One controller's events, from files, folders and zip archives of any mix of layouts."""
    paths = [path] if isinstance(path, Path) else path
    collector = Collector(paths[0], device, date_order)
    layouts = collect(paths, collector, MAX_BYTES)
    return collector.finish(" and ".join(sorted(set(layouts.values()))))


def collect(
    paths: Sequence[Path], collector: Collector, most_bytes: int, opening: Callable[[Path], None] = lambda _: None
) -> dict[Path, str]:
    """Gives the collector every event. Returns the layout of each file that was a log."""
    unpacking = _Unpacking(collector, most_bytes)
    layouts = {}
    for one in open_files(paths):
        opening(one.path)
        alone = one.named and len(paths) == 1
        collector.start_file(one.path, alone)
        try:
            layouts[one.path] = _read(unpacking.contents(one), collector)
        except NotALog as error:
            is_empty = isinstance(error, _Empty)
            if alone or (one.named and not is_empty):
                raise
            collector.note("Skipped, as it is empty." if is_empty else "Skipped, as it is not a log of a known format.")
    if not layouts:
        raise NotALog(f"{paths[0]}: holds no controller's log of a known format; name a file to see what it lacks")
    return layouts


def _read(chunks: Iterator[bytes], collector: Collector) -> str:
    path = collector.path
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= _CHUNK_BYTES:
            break
    if not head.strip():
        raise _Empty(f"{path}: is empty, so it has no events; export the log again")
    if name := other_format(head):
        raise NotALog(f"{path}: is {name}; save the events from it as CSV")
    if is_econolite(head):
        read_econolite(chain([head], chunks), collector)
        return "Econolite"
    encoding = sniff_encoding(head)
    # Only numbers and English headings matter, and every legacy code page spells those alike.
    text = codecs.iterdecode(chain([head], chunks), encoding, "backslashreplace")
    start = head[:4096].decode(encoding, "ignore")
    if start.lstrip("\ufeff \t\r\n").startswith("<"):
        if read_maxtime(text, collector):
            return "MaxTime XML"
    elif "\0" not in start and read_csv(_lines(text, path), collector):
        return "CSV"
    known = "a recording, MaxTime XML, Econolite .dat or .datZ, or CSV with a time, an event code and a parameter"
    raise NotALog(f"{path}: unknown vendor or format: it is not {known}; convert it to CSV with the vendor's tool")


def _too_large(path: Path, most_bytes: int = MAX_BYTES) -> InputError:
    limits = f"{most_bytes:,} bytes, or {MAX_EXPANSION} times its packed size"
    return InputError(f"{path}: is larger than the limit of {limits}; export a shorter period")


class _Unpacking:
    """Holds a log's files, taken together, to the limits on size."""

    def __init__(self, collector: Collector, most_bytes: int) -> None:
        self._collector = collector
        self._most_bytes = most_bytes
        self._total_bytes = 0

    def contents(self, one: LogFile) -> Iterator[bytes]:
        if one.stored_bytes > self._most_bytes:
            raise _too_large(one.path, self._most_bytes)
        most_own_bytes = self._most_bytes
        if one.stored_bytes:  # a pipe has no size
            most_own_bytes = MAX_EXPANSION * max(one.stored_bytes, _SMALL_PACKED_BYTES)
        own_bytes = 0
        try:
            first = one.file.read(_CHUNK_BYTES)
            chunks: Iterator[bytes] = chain([first], iter(partial(one.file.read, _CHUNK_BYTES), b""))
            if first.startswith((_GZIP, *_ZLIB)):
                chunks = _unpacked(chunks, self._collector)
            for chunk in chunks:
                own_bytes += len(chunk)
                self._total_bytes += len(chunk)
                if self._total_bytes > self._most_bytes or own_bytes > most_own_bytes:
                    raise _too_large(one.path, self._most_bytes)
                yield chunk
        except OSError as error:
            raise unreadable(one.path, error) from None
        except ZIP_ERRORS:
            raise damaged_archive(one.path) from None


def _unpacked(chunks: Iterable[bytes], collector: Collector) -> Iterator[bytes]:
    unpacker = zlib.decompressobj(_EITHER_WRAPPER)
    packed_bytes = unpacked_bytes = 0
    try:
        for data in chunks:
            packed_bytes += len(data)
            while data:
                if unpacker.eof:  # gzip files may be padded with zeros, and joined end to end
                    data = data.lstrip(b"\0")
                    if not data:
                        break
                    unpacker = zlib.decompressobj(_EITHER_WRAPPER)
                chunk = unpacker.decompress(data, _CHUNK_BYTES)
                data = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
                unpacked_bytes += len(chunk)
                if unpacked_bytes > MAX_EXPANSION * max(packed_bytes - len(data), _SMALL_PACKED_BYTES):
                    raise _too_large(collector.path)
                yield chunk
        yield unpacker.flush()
    except zlib.error:
        cause = f"the compressed data is damaged within its first {packed_bytes} bytes"
        raise InputError(f"{collector.path}: {cause}; copy the file again, in binary mode") from None
    if not unpacker.eof:
        collector.note("The compressed file is cut short; the events before the cut were read.")


def _lines(chunks: Iterable[str], path: Path) -> Iterator[str]:
    rest = ""
    count = 0
    for chunk in chunks:
        text = rest + chunk.replace("\ufeff", "")
        held = "\r" if text.endswith("\r") else ""  # its line feed may be in the next chunk
        *lines, rest = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n").split("\n")
        yield from lines
        rest += held
        count += len(lines)
        if len(rest) > MAX_LINE_CHARS:
            cause = f"is longer than the limit of {MAX_LINE_CHARS:,} characters, so this is an unknown vendor or format"
            error = InputError if count else NotALog
            raise error(f"{path}: line {count + 1}: {cause}; export the log as CSV")
    yield rest.rstrip("\r")
