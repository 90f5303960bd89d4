"""The cabinet's end of a real port: a pseudo-terminal, or a listening socket for `socket://`."""

import os
import socket
import tty
from collections.abc import Iterable
from typing import NamedTuple, Protocol

from edge_ctrl.errors import InputError
from edge_ctrl.site.address import Address
from firmware_bridge.line import Line
from firmware_bridge.messages import Message


class Port(Protocol):
    url: str  # what a node should open

    def descriptors(self) -> list[int]: ...

    def receive(self, readable: Iterable[int]) -> list[Message]: ...

    def send(self, messages: Iterable[Message]) -> None: ...

    def close(self) -> None: ...


class Terminal:
    def __init__(self) -> None:
        # The far end is held open too, so that nodes can come and go.
        master, self._far = os.openpty()
        tty.setraw(self._far)
        self.url = os.ttyname(self._far)
        self.line = Line(master)

    def descriptors(self) -> list[int]:
        return [self.line.descriptor]

    def receive(self, readable: Iterable[int]) -> list[Message]:
        return self.line.receive() if self.line.descriptor in readable else []

    def send(self, messages: Iterable[Message]) -> None:
        self.line.send(messages)

    def close(self) -> None:
        os.close(self.line.descriptor)
        os.close(self._far)


class _Client(NamedTuple):
    connection: socket.socket
    line: Line


class Listener:
    """Serves one node; a new connection replaces the last."""

    def __init__(self, address: Address) -> None:
        host, port = address
        family = socket.AF_INET
        if ":" in host:
            host = f"[{host}]"
            family = socket.AF_INET6
        try:
            self._server = socket.create_server(address, family=family)
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise InputError(f"port {host}:{port}: cannot listen: {cause}; stop whatever uses it") from None
        self.url = f"socket://{host}:{self._server.getsockname()[1]}"
        self._client: _Client | None = None

    def descriptors(self) -> list[int]:
        if self._client:
            return [self._server.fileno(), self._client.connection.fileno()]
        return [self._server.fileno()]

    def receive(self, readable: Iterable[int]) -> list[Message]:
        try:
            if self._server.fileno() in readable:
                self._hang_up()
                connection, _ = self._server.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._client = _Client(connection, Line(connection.fileno()))
            elif self._client and self._client.connection.fileno() in readable:
                return self._client.line.receive()
        except OSError:
            self._hang_up()
        return []

    def send(self, messages: Iterable[Message]) -> None:
        try:
            if self._client:
                self._client.line.send(messages)
        except OSError:
            self._hang_up()

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _hang_up(self) -> None:
        if self._client:
            self._client.connection.close()
        self._client = None
