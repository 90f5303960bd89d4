"""How encoded packets reach a controller. A transport that has failed raises one of `PORT_ERRORS`."""

import contextlib
import os
import socket
from typing import Protocol

from firmware_bridge.driver import open_port
from firmware_bridge.ntcip import pmpp

_READ_BYTES = 4096
_MAX_DATAGRAMS = 16


class Transport(Protocol):
    def fileno(self) -> int: ...

    def receive(self) -> list[bytes]:
        """Call when readable."""

    def send(self, payload: bytes) -> None: ...

    def close(self) -> None: ...


class Udp:
    def __init__(self, address: tuple[str, int]) -> None:
        self._socket = socket.socket(socket.AF_INET6 if ":" in address[0] else socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        try:
            self._socket.connect(address)  # so that the kernel drops what anyone else sends
        except OSError:
            self._socket.close()
            raise

    def fileno(self) -> int:
        return self._socket.fileno()

    def receive(self) -> list[bytes]:
        payloads = []
        # A refusal is one more lost reply: the controller's agent is not up yet.
        with contextlib.suppress(BlockingIOError, ConnectionRefusedError):
            for _ in range(_MAX_DATAGRAMS):
                payloads.append(self._socket.recv(_READ_BYTES))
        return payloads

    def send(self, payload: bytes) -> None:
        with contextlib.suppress(BlockingIOError, ConnectionRefusedError):
            self._socket.send(payload)

    def close(self) -> None:
        self._socket.close()


class PmppLine:
    """Either end, over a descriptor that the caller owns."""

    def __init__(self, descriptor: int, drop: int) -> None:
        os.set_blocking(descriptor, False)
        self._descriptor = descriptor
        self._drop = drop
        self._deframer = pmpp.Deframer(drop)

    def fileno(self) -> int:
        return self._descriptor

    def receive(self) -> list[bytes]:
        with contextlib.suppress(BlockingIOError):
            data = os.read(self._descriptor, _READ_BYTES)
            if not data:
                raise ConnectionResetError("the line has gone")
            return self._deframer.feed(data)
        return []

    def send(self, payload: bytes) -> None:
        # A frame that does not fit is lost like any other. Queueing it would deliver a stale command.
        with contextlib.suppress(BlockingIOError):
            os.write(self._descriptor, pmpp.frame(self._drop, payload))


class PmppPort(PmppLine):
    def __init__(self, device: str, baud: int, drop: int) -> None:
        self._port = open_port(device, baud)
        super().__init__(self._port.fileno(), drop)

    def close(self) -> None:
        self._port.close()
