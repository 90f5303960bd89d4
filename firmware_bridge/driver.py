"""The node's end of the cabinet link."""

import contextlib
import logging
import termios
from collections.abc import Sequence
from typing import Any, Protocol

import serial

from firmware_bridge.line import Line
from firmware_bridge.messages import FromCabinet, ToCabinet

log = logging.getLogger(__name__)

_REOPEN_S = 0.5
_COMPLAIN_S = 60.0
PORT_ERRORS = (OSError, termios.error)


class Driver(Protocol):
    """Any way of reaching a cabinet. A driver never raises for a broken link: it falls silent."""

    def descriptors(self) -> list[int]:
        """What to wait on before the next `poll`."""

    def patience_s(self, now_s: float) -> float:
        """How long the next `poll` can wait if nothing becomes readable."""

    def poll(self, now_s: float, readable: Sequence[int]) -> list[FromCabinet]: ...

    def send(self, messages: Sequence[ToCabinet]) -> None: ...

    def close(self) -> None: ...


def open_port(url: str, baud: int) -> Any:
    """Open a device or `socket://` port. Only the descriptor is used afterwards: pyserial's writes can spin."""
    return serial.serial_for_url(url, baudrate=baud, timeout=0, exclusive=True)


class SerialDriver:
    """Framed msgpack over a serial device or `socket://`, reopened whenever it fails."""

    def __init__(self, url: str, baud: int) -> None:
        self._url, self._baud = url, baud
        self._port: Any = None
        self._line: Line | None = None
        self._reopen_s = self._complain_s = float("-inf")
        self._last_error = ""

    def descriptors(self) -> list[int]:
        return [self._line.descriptor] if self._line else []

    def patience_s(self, now_s: float) -> float:
        return _REOPEN_S

    def poll(self, now_s: float, readable: Sequence[int]) -> list[FromCabinet]:
        try:
            if self._line is None:
                self._open(now_s)
            elif self._line.descriptor in readable:
                return self._receive(self._line, now_s)
        except (*PORT_ERRORS, ValueError) as error:
            self._fail(error)
        return []

    def send(self, messages: Sequence[ToCabinet]) -> None:
        if self._line:
            try:
                self._line.send(messages)
            except OSError as error:
                self._fail(error)

    def close(self) -> None:
        if self._port is not None:
            with contextlib.suppress(*PORT_ERRORS):
                self._port.close()
        self._port = self._line = None

    def _open(self, now_s: float) -> None:
        if now_s >= self._reopen_s:
            self._reopen_s = now_s + _REOPEN_S
            self._port = open_port(self._url, self._baud)
            self._line = Line(self._port.fileno())
            self._last_error = ""
            log.info("opened %s", self._url)

    def _receive(self, line: Line, now_s: float) -> list[FromCabinet]:
        dropped = line.decoder.dropped
        messages = line.receive()
        if line.decoder.dropped > dropped and now_s >= self._complain_s:
            self._complain_s = now_s + _COMPLAIN_S
            log.warning("%s: %d frames dropped: %s", self._url, line.decoder.dropped, line.decoder.last_fault)
        return [message for message in messages if isinstance(message, FromCabinet)]

    def _fail(self, error: Exception) -> None:
        if str(error) != self._last_error:
            self._last_error = str(error)
            log.warning("%s: %s; will keep trying", self._url, error)
        self.close()
