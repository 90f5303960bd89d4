"""As much of msgpack as the bridge needs. What is not wanted is skipped, so no frame can fill the heap."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MOST_ITEMS = 16  # in an array that is read
_LONGEST_TEXT = 64
_SCALAR = 0
_TEXT = 1
_ARRAY = 2
_MAP = 3
_OTHER = 4  # bytes that no message has a use for
_CONSTANTS = {0xC0: None, 0xC2: False, 0xC3: True}
# By first byte: the kind, and the layout of the number or the length that follows.
_HEADS = {
    0xCC: (_SCALAR, ">B"),
    0xCD: (_SCALAR, ">H"),
    0xCE: (_SCALAR, ">I"),
    0xCF: (_SCALAR, ">Q"),
    0xD0: (_SCALAR, ">b"),
    0xD1: (_SCALAR, ">h"),
    0xD2: (_SCALAR, ">i"),
    0xD3: (_SCALAR, ">q"),
    0xD9: (_TEXT, ">B"),
    0xDA: (_TEXT, ">H"),
    0xDB: (_TEXT, ">I"),
    0xDC: (_ARRAY, ">H"),
    0xDD: (_ARRAY, ">I"),
    0xDE: (_MAP, ">H"),
    0xDF: (_MAP, ">I"),
    0xC4: (_OTHER, ">B"),
    0xC5: (_OTHER, ">H"),
    0xC6: (_OTHER, ">I"),
}
_EXTENSIONS = {0xC7: ">B", 0xC8: ">H", 0xC9: ">I"}  # a type byte follows the length
_FIXED_BYTES = {0xCA: 4, 0xCB: 8, 0xD4: 2, 0xD5: 3, 0xD6: 5, 0xD7: 9, 0xD8: 17}  # floats and short extensions


def pack(value: "Any", out: bytearray) -> None:
    """For truth values, whole numbers from 0, texts under 256 bytes, lists and dicts."""
    if value is True or value is False:
        out.append(0xC3 if value else 0xC2)
    elif isinstance(value, int):
        _pack_number(value, out)
    elif isinstance(value, str):
        text = value.encode()
        out.extend(bytes((0xA0 + len(text),) if len(text) < 32 else (0xD9, len(text))))
        out.extend(text)
    elif isinstance(value, dict):
        _pack_length(len(value), 0x80, 0xDE, out)
        for key, item in value.items():
            pack(key, out)
            pack(item, out)
    else:
        _pack_length(len(value), 0x90, 0xDC, out)
        for item in value:
            pack(item, out)


def _pack_number(number: int, out: bytearray) -> None:
    if number < 0x80:
        out.append(number)
    elif number < 0x1_0000:
        out.extend(struct.pack(">BH", 0xCD, number))
    elif number < 0x1_0000_0000:
        out.extend(struct.pack(">BI", 0xCE, number))
    else:
        out.extend(struct.pack(">BQ", 0xCF, number))


def _pack_length(length: int, short_head: int, long_head: int, out: bytearray) -> None:
    if length < 16:
        out.append(short_head + length)
    else:
        out.extend(struct.pack(">BH", long_head, length))


class Reader:
    """Each method raises ValueError for bytes that are not what it reads."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def array_length(self) -> int:
        kind, length = self._head()
        if kind != _ARRAY or length > _MOST_ITEMS:
            raise ValueError("not a short array")
        return int(length)

    def value(self, depth: int = 0) -> "Any":
        """A scalar or a text, or arrays of those up to `depth` deep."""
        kind, found = self._head()
        if kind == _SCALAR:
            return found
        if kind == _TEXT:
            start = self._take(found)
            return str(self._data[start : self._at], "utf-8") if found <= _LONGEST_TEXT else ""
        if kind != _ARRAY or depth == 0 or found > _MOST_ITEMS:
            raise ValueError("not a value of any message")
        return [self.value(depth - 1) for _ in range(found)]

    def fields(self, wanted: "dict[str, Any]") -> "dict[str, Any] | None":
        """A map, or None for nil. `wanted` gives each key's depth or, for a map, what is wanted of that."""
        kind, length = self._head()
        if kind == _SCALAR and length is None:
            return None
        if kind != _MAP:
            raise ValueError("not a map")
        found: dict[str, Any] = {}
        for _ in range(length):
            key = self.value()
            shape = wanted.get(key)
            if shape is None:
                self._skip()
            else:
                found[key] = self.fields(shape) if isinstance(shape, dict) else self.value(shape)
        return found

    def _skip(self) -> None:
        left = 1
        while left:
            kind, length = self._head()
            left -= 1
            if kind == _ARRAY:
                left += length
            elif kind == _MAP:
                left += 2 * length
            elif kind != _SCALAR:
                self._take(length)

    def _head(self) -> "tuple[int, Any]":
        """The kind, and a scalar's value or anything else's length."""
        first = self._data[self._take(1)]
        if first < 0x80:
            return _SCALAR, first
        if first < 0x90:
            return _MAP, first - 0x80
        if first < 0xA0:
            return _ARRAY, first - 0x90
        if first < 0xC0:
            return _TEXT, first - 0xA0
        if first >= 0xE0:
            return _SCALAR, first - 0x100
        if first in _CONSTANTS:
            return _SCALAR, _CONSTANTS[first]
        if first in _HEADS:
            kind, layout = _HEADS[first]
            return kind, self._number(layout)
        if first in _EXTENSIONS:
            return _OTHER, self._number(_EXTENSIONS[first]) + 1
        if first in _FIXED_BYTES:
            return _OTHER, _FIXED_BYTES[first]
        raise ValueError("not msgpack")

    def _number(self, layout: str) -> int:
        return int(struct.unpack_from(layout, self._data, self._take(struct.calcsize(layout)))[0])

    def _take(self, count: int) -> int:
        """Returns where those bytes start."""
        if self._at + count > len(self._data):
            raise ValueError("cut short")
        self._at += count
        return self._at - count
