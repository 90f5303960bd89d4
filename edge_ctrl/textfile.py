"""Reads text as people save it: with a byte-order mark, in UTF-16 or Windows-1252, with any line ending."""

import codecs
import logging
import re
import unicodedata
from pathlib import Path

from edge_ctrl.errors import InputError, unreadable

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1": "a Parquet file",
    b"SQLite format 3": "an SQLite database",
}


def other_format(head: bytes) -> str:
    """What a file is, if its first bytes show that it is not text."""
    return next((name for mark, name in _OTHER_FORMATS.items() if head.startswith(mark)), "")


def sniff_encoding(head: bytes) -> str:
    """The encoding that the first bytes of a file show; UTF-8 when they show none."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 gives itself away by a zero beside each ASCII character.
    even = head[0:256:2]
    odd = head[1:256:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def read_text(path: Path, max_bytes: int) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if name := other_format(data):
        raise InputError(f"{path}: is {name}; save it as text, or as CSV if it is a table")
    if len(data) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes:,} bytes; check that it is the right file")
    return _decode(data, path).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: Path) -> str:
    encoding = sniff_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        # Western accents stand one or two at a time. Longer runs, or any valid UTF-8, mean another code page.
        western = not re.search(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]", data)
        if encoding != "utf-8" or not western:
            raise InputError(f"{path}: line {line}: is not {encoding} text; save the file as UTF-8") from None
        log.warning("%s: line %d is not UTF-8, so the file was read as Windows-1252", path, line)
        text = data.decode("cp1252")
    # What looks the same must compare the same, however it was typed or pasted.
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")
