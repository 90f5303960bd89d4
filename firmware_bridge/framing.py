"""Messages as bytes on a line: `7E | version, msgpack, CRC-32 | 7E`, with 7E and 7D escaped.

The flag never occurs inside a frame, so noise costs only the frames it touches.
"""

import zlib

import msgpack

from firmware_bridge import schema
from firmware_bridge.messages import Message

VERSION = 1
MAX_BODY_BYTES = 4096
FLAG = b"\x7e"
_ESCAPE = b"\x7d"
_VERSION_BYTES = 1
_CRC_BYTES = 4
_MIN_CONTENT_BYTES = _VERSION_BYTES + 1 + _CRC_BYTES  # no msgpack is shorter than a byte
_MAX_CONTENT_BYTES = _VERSION_BYTES + MAX_BODY_BYTES + _CRC_BYTES
_MAX_FRAME_BYTES = 2 * _MAX_CONTENT_BYTES  # if every byte is escaped

_dump = schema.dumper(Message)
_load = schema.loader(Message)


def escape(content: bytes) -> bytes:
    return content.replace(_ESCAPE, b"\x7d\x5d").replace(FLAG, b"\x7d\x5e")


def unescape(escaped: bytes) -> bytes:
    return escaped.replace(b"\x7d\x5e", FLAG).replace(b"\x7d\x5d", _ESCAPE)


def frame(body: bytes, version: int = VERSION) -> bytes:
    content = bytes([version]) + body
    content += zlib.crc32(content).to_bytes(_CRC_BYTES, "big")
    return FLAG + escape(content) + FLAG


def encode(message: Message) -> bytes:
    return frame(msgpack.packb(_dump(message)))


class Decoder:
    """Turns a stream of bytes into messages. Bad frames are counted and dropped."""

    def __init__(self) -> None:
        self.dropped = 0
        self.last_fault = ""
        self._partial = b""

    def feed(self, data: bytes) -> list[Message]:
        *frames, partial = (self._partial + data).split(FLAG)
        # One byte past the limit is enough to know that the frame is too long.
        self._partial = partial[: _MAX_FRAME_BYTES + 1]
        messages = []
        for escaped in filter(None, frames):
            try:
                messages.append(_decode(escaped))
            except ValueError as error:
                self.dropped += 1
                self.last_fault = str(error) or "the body is not msgpack"
        return messages


def _decode(escaped: bytes) -> Message:
    content = unescape(escaped)
    if len(content) > _MAX_CONTENT_BYTES:
        raise ValueError(f"the body is longer than {MAX_BODY_BYTES} bytes")
    checked = content[:-_CRC_BYTES]
    crc = int.from_bytes(content[-_CRC_BYTES:], "big")
    if len(content) < _MIN_CONTENT_BYTES or zlib.crc32(checked) != crc:
        raise ValueError("bad checksum")
    if content[0] != VERSION:
        raise ValueError(f"the other end speaks version {content[0]}, and this end version {VERSION}")
    message: Message = _load(msgpack.unpackb(checked[_VERSION_BYTES:]))
    return message
