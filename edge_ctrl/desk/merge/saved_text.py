"""Turns edited text back into bytes, in the form in which its file was saved."""

import codecs
import difflib
import re
import unicodedata
from collections import Counter

from edge_ctrl.textfile import sniff_encoding

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_LINE_END = re.compile(r"\r\n|\r|\n")


class SavedText:
    """Lines that an edit leaves alone keep their bytes."""

    def __init__(self, data: bytes) -> None:
        """`data` must be something that `textfile.read_text` reads."""
        self.encoding = _exact_encoding(data)
        text = data.decode(self.encoding)
        body = text.lstrip("\ufeff")
        self._mark = text.removesuffix(body)
        self._line_end = Counter(_LINE_END.findall(body) or ["\n"]).most_common(1)[0][0]
        self._ends_open = not body.endswith(("\r", "\n"))
        self._lines = _LINE.findall(body + self._line_end if self._ends_open else body)

    def encode(self, edited: str) -> bytes:
        before = [_as_read(line) for line in self._lines]
        after = edited.removesuffix("\n").split("\n")
        lines = []
        for change, start, end, new_start, new_end in difflib.SequenceMatcher(None, before, after).get_opcodes():
            if change == "equal":
                lines += self._lines[start:end]
            else:
                lines += [line + self._line_end for line in after[new_start:new_end]]
        if self._ends_open:
            lines[-1] = lines[-1].rstrip("\r\n")
        return (self._mark + "".join(lines)).encode(self.encoding)


def _as_read(line: str) -> str:
    return unicodedata.normalize("NFC", line.rstrip("\r\n")).replace("\u00a0", " ")


def _exact_encoding(data: bytes) -> str:
    """One that leaves the byte-order mark in the text, and adds none."""
    encoding = sniff_encoding(data).removesuffix("-sig")
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be")
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return "cp1252"
    return encoding
