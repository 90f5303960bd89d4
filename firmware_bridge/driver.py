"""The node's end of the cabinet link."""

import logging
import socket
from collections.abc import Sequence
from functools import partial
from typing import Any, Protocol
from urllib.parse import urlsplit

import serial

from firmware_bridge.keeper import PORT_ERRORS, PortKeeper
from firmware_bridge.line import Line
from firmware_bridge.messages import FromCabinet, ToCabinet

log = logging.getLogger(__name__)

_REOPEN_S = 0.5
_COMPLAIN_S = 60.0
_CONNECT_S = 3.0  # room for one lost SYN, and soon enough for `doctor` to hear of the failure


class Driver(Protocol):
    """Any way of reaching a cabinet. A driver never raises or waits for a broken link: it falls silent."""

    def descriptors(self) -> list[int]:
        """What to wait on before the next `poll`."""

    def patience_s(self, now_s: float) -> float:
        """How long the next `poll` can wait if nothing becomes readable."""

    def poll(self, now_s: float, readable: Sequence[int]) -> list[FromCabinet]: ...

    def send(self, messages: Sequence[ToCabinet]) -> None: ...

    def close(self) -> None:
        """For after the control loop has ended: it may wait a bounded time for its last messages to get through."""


def open_port(url: str, baud: int) -> Any:
    """Open a device or `socket://` port. Only the descriptor is used afterwards: pyserial's writes can spin."""
    return serial.serial_for_url(url, baudrate=baud, timeout=0, exclusive=True)


def _connect(url: str, baud: int) -> Any:
    """pyserial's own sockets have a fixed timeout, and sleep as they close."""
    if not url.startswith("socket://"):
        return open_port(url, baud)
    address = urlsplit(url)
    if address.port is None:
        raise ValueError("the address has no port number")
    return socket.create_connection((address.hostname, address.port), _CONNECT_S)


class SerialDriver:
    """Framed msgpack over a serial device or `socket://`, reopened whenever it fails."""

    def __init__(self, url: str, baud: int) -> None:
        self._url = url
        self._keeper = PortKeeper(partial(_connect, url, baud))
        self._line: Line | None = None
        self._reopen_s = float("-inf")
        self._complain_s = float("-inf")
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
            self._reopen_s = now_s + _REOPEN_S
            self._fail(error)
        return []

    def send(self, messages: Sequence[ToCabinet]) -> None:
        if self._line:
            try:
                self._line.send(messages)
            except OSError as error:
                self._fail(error)

    def close(self) -> None:
        self._line = None
        self._keeper.close()

    def _open(self, now_s: float) -> None:
        if now_s < self._reopen_s:
            return
        port = self._keeper.open()
        if port is not None:
            self._reopen_s = now_s + _REOPEN_S
            self._line = Line(port.fileno())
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
        self._line = None
        self._keeper.hang_up()
