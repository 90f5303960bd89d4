"""Frames on the line: `7E | version | body | CRC | 7E`."""

import binascii

from firmware_bridge.pico.packing import pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FLAG = b"\x7e"
_VERSION = b"\x01"
_CRC_BYTES = 4
_MOST_CONTENT_BYTES = 1 + 4096 + _CRC_BYTES


def frame(name: str, fields: "dict[str, Any]") -> bytes:
    content = bytearray(_VERSION)
    pack((name, fields), content)
    content.extend(_crc(bytes(content)))
    return _FLAG + bytes(content).replace(b"\x7d", b"\x7d\x5d").replace(_FLAG, b"\x7d\x5e") + _FLAG


def _crc(content: bytes) -> bytes:
    return binascii.crc32(content).to_bytes(_CRC_BYTES, "big")


class Deframer:
    def __init__(self) -> None:
        self._partial = b""
        self._overlong = False

    def feed(self, data: bytes) -> list[bytes]:
        """The bodies of the sound frames that end in `data`."""
        bodies = []
        start = 0
        while (end := data.find(_FLAG, start)) >= 0:
            escaped = self._partial + data[start:end]
            content = escaped.replace(b"\x7d\x5e", _FLAG).replace(b"\x7d\x5d", b"\x7d")
            if not self._overlong and _sound(content):
                bodies.append(content[1:-_CRC_BYTES])
            self._partial = b""
            self._overlong = False
            start = end + 1
        self._partial += data[start:]
        if len(self._partial) > 2 * _MOST_CONTENT_BYTES:
            self._partial = b""
            self._overlong = True
        return bodies


def _sound(content: bytes) -> bool:
    if not 1 + _CRC_BYTES < len(content) <= _MOST_CONTENT_BYTES or not content.startswith(_VERSION):
        return False
    return _crc(content[:-_CRC_BYTES]) == content[-_CRC_BYTES:]
