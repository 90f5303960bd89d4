"""Serves the latest snapshot from one thread that never blocks on a client, and never touches the node."""

import logging
import os
import select
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from edge_ctrl.live.http import MAX_REQUEST_BYTES, respond
from edge_ctrl.site.address import Address, format_address, is_loopback

log = logging.getLogger(__name__)

Responder = Callable[[bytes, Any, bool], bytes | None]

MAX_CLIENTS = 32
CLIENT_S = 5.0  # for a whole exchange
REST_S = 0.01  # after each turn, which takes one new client: the control loop shares the interpreter
_RETRY_S = 30.0
_WAIT_S = 0.25  # for a client, before looking again at the deadlines and at whether to close


@dataclass
class _Client:
    deadline_s: float
    request: bytes = b""
    unsent: bytes | None = None


class PageServer:
    """A page that cannot be served is no reason to stop control, so it only warns and tries again."""

    def __init__(self, address: Address, latest: Callable[[], Any], answer: Responder = respond) -> None:
        """`answer` is given each request, and whatever `latest` returns."""
        self._answer = answer
        self._address = address
        self._latest = latest
        self._clients: dict[socket.socket, _Client] = {}  # oldest first
        self._closing = threading.Event()
        self._warned = False
        self._listener = self._listen()
        self._thread = threading.Thread(target=self._run, name="page", daemon=True)
        self._thread.start()

    @property
    def listening(self) -> bool:
        return self._listener is not None

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1)

    def _listen(self) -> socket.socket | None:
        family = socket.AF_INET6 if ":" in self._address[0] else socket.AF_INET
        try:
            listener = socket.create_server(self._address, family=family, backlog=MAX_CLIENTS)
        except OSError as error:
            if not self._warned:
                cause = os.strerror(error.errno or 0)
                log.warning("page %s: cannot listen: %s; will keep trying", format_address(self._address), cause)
            self._warned = True
            return None
        listener.setblocking(False)
        log.info("page at http://%s/", format_address(self._address))
        return listener

    def _run(self) -> None:
        while self._listener is None:
            if self._closing.wait(_RETRY_S):
                return
            self._listener = self._listen()
        with self._listener:
            while not self._closing.wait(REST_S):
                self._turn(self._listener)
        for connection in list(self._clients):
            self._drop(connection)

    def _turn(self, listener: socket.socket) -> None:
        reading = [connection for connection, client in self._clients.items() if client.unsent is None]
        writing = [connection for connection in self._clients if connection not in reading]
        readable, writable, _ = select.select([listener, *reading], writing, [], _WAIT_S)
        now_s = time.monotonic()
        for connection, client in list(self._clients.items()):
            try:
                ready = connection in readable or connection in writable
                if now_s > client.deadline_s or (ready and self._finished(connection, client)):
                    self._drop(connection)
            except OSError:
                self._drop(connection)
        if listener in readable:
            self._accept(listener, now_s)

    def _accept(self, listener: socket.socket, now_s: float) -> None:
        try:
            connection, _ = listener.accept()
        except OSError:
            return
        if len(self._clients) >= MAX_CLIENTS:
            self._drop(next(iter(self._clients)))  # so that idle clients cannot lock a prompt one out
        connection.setblocking(False)
        self._clients[connection] = _Client(now_s + CLIENT_S)

    def _finished(self, connection: socket.socket, client: _Client) -> bool:
        if client.unsent is None:
            data = connection.recv(2 * MAX_REQUEST_BYTES)
            if not data:
                return True
            client.request += data
            client.unsent = self._answer(client.request, self._latest(), is_loopback(self._address))
        if client.unsent:
            sent_bytes = connection.send(client.unsent)
            client.unsent = client.unsent[sent_bytes:]
        return client.unsent == b""

    def _drop(self, connection: socket.socket) -> None:
        del self._clients[connection]
        connection.close()
