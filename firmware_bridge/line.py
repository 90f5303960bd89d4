"""One end of a byte stream that carries frames, without ever blocking."""

import os
from collections.abc import Iterable

from firmware_bridge import framing
from firmware_bridge.messages import Message

_READ_BYTES = 16_384
_MAX_UNSENT_BYTES = 4096


class Line:
    """Frames over a descriptor that the caller owns. A line that has gone raises OSError."""

    def __init__(self, descriptor: int) -> None:
        os.set_blocking(descriptor, False)
        self.descriptor = descriptor
        self.decoder = framing.Decoder()
        self._unsent = b""

    def fileno(self) -> int:
        return self.descriptor

    @property
    def backlog_bytes(self) -> int:
        return len(self._unsent)

    def receive(self) -> list[Message]:
        """Call when readable: a terminal with nothing to give looks the same as one that has gone."""
        try:
            data = os.read(self.descriptor, _READ_BYTES)
        except BlockingIOError:
            return []
        if not data:
            raise ConnectionResetError("the other end closed the line")
        return self.decoder.feed(data)

    def send(self, messages: Iterable[Message]) -> None:
        self.write(b"".join(map(framing.encode, messages)))

    def write(self, data: bytes) -> None:
        if len(self._unsent) > _MAX_UNSENT_BYTES:
            # Nobody is reading. Everything important repeats, so old frames are worth nothing.
            self._unsent = b""
        self._unsent += data
        if not self._unsent:
            return
        try:
            written_bytes = os.write(self.descriptor, self._unsent)
        except BlockingIOError:
            return
        self._unsent = self._unsent[written_bytes:]
