"""Opens a log, unpacks it, and recognizes its layout from its content."""

import codecs
import re
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from edge_ctrl.desk.hires.csv_log import read_csv
from edge_ctrl.desk.hires.log import Collector, Log
from edge_ctrl.desk.hires.vendor_logs import ECONOLITE_MARK, read_econolite, read_maxtime
from edge_ctrl.desk.sheet import device_name
from edge_ctrl.errors import InputError, unreadable
from edge_ctrl.textfile import other_format, sniff_encoding

MAX_BYTES = 1_000_000_000  # unpacked
MAX_EXPANSION = 200  # real logs pack about tenfold
MAX_LINE_CHARS = 10_000
_CHUNK_BYTES = 65_536
_SMALL_PACKED_BYTES = 8192  # a smaller file may expand as far as one of this size
_GZIP = b"\x1f\x8b"
_ZLIB = (b"\x78\x01", b"\x78\x5e", b"\x78\x9c", b"\x78\xda")
_EITHER_WRAPPER = 32 + zlib.MAX_WBITS


def read_log(path: Path, device: str | None = None, date_order: str | None = None) -> Log:
    collector = Collector(path, None if device is None else device_name(device), date_order)
    try:
        with path.open("rb") as file:
            if path.stat().st_size > MAX_BYTES:
                raise _too_large(path)
            layout = _read(_contents(file, collector), collector)
    except OSError as error:
        raise unreadable(path, error) from None
    return collector.finish(layout)


def _read(chunks: Iterator[bytes], collector: Collector) -> str:
    path = collector.path
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= _CHUNK_BYTES:
            break
    if not head.strip():
        raise InputError(f"{path}: is empty, so it has no events; export the log again")
    if name := other_format(head):
        raise InputError(f"{path}: is {name}; save the events from it as CSV")
    # Econolite's own converter keeps this header above rows of text.
    records = head.partition(ECONOLITE_MARK)[2].partition(b"\n")[2]
    if ECONOLITE_MARK in head[:2048] and not re.match(rb"[0-9]+[-/][0-9]+[-/][0-9]+ ", records):
        read_econolite(head, chunks, collector)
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
    raise InputError(f"{path}: unknown vendor or format: it is not {known}; convert it to CSV with the vendor's tool")


def _too_large(path: Path) -> InputError:
    limits = f"{MAX_BYTES:,} bytes, or {MAX_EXPANSION} times its packed size"
    return InputError(f"{path}: is larger than the limit of {limits}; export a shorter period")


def _contents(file: BinaryIO, collector: Collector) -> Iterator[bytes]:
    first = file.read(_CHUNK_BYTES)
    chunks: Iterator[bytes] = chain([first], iter(partial(file.read, _CHUNK_BYTES), b""))
    if first.startswith((_GZIP, *_ZLIB)):
        chunks = _unpacked(chunks, collector)
    total = 0
    for chunk in chunks:
        total += len(chunk)
        if total > MAX_BYTES:
            raise _too_large(collector.path)
        yield chunk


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
        collector.notes.append("The compressed file is cut short; the events before the cut were read.")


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
            raise InputError(f"{path}: line {count + 1}: {cause}; export the log as CSV")
    yield rest.rstrip("\r")
