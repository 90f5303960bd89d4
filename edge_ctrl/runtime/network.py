"""The UDP socket to the neighbours, on which a desk's orders also come."""

import contextlib
import errno
import logging
import socket
from collections.abc import Iterable, Mapping
from typing import Any

from edge_ctrl.errors import InputError
from edge_ctrl.peers.datagram import MAX_DATAGRAM_BYTES, Envelopes
from edge_ctrl.peers.messages import FromPeer, ToPeer
from edge_ctrl.peers.orders import REQUEST_MAGIC
from edge_ctrl.site.address import Address

log = logging.getLogger(__name__)

Source = tuple[Any, ...]  # of a datagram, as the socket gives it

_DATAGRAMS_PER_POLL = 256  # so that a flood cannot starve the cabinet link
_COMPLAIN_S = 60.0
_IP_FREEBIND = 15  # from linux/in.h


def bind(address: Address, patient: bool = False) -> socket.socket:
    """If `patient`, an address that this computer does not have yet will do: the network may come up later."""
    host, port = address
    udp = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    try:
        _bind(udp, address, patient)
    except OSError as error:
        udp.close()
        fix = "check that the address is this computer's, and that no other node uses it"
        raise InputError(f"address {host}:{port}: cannot listen: {error.strerror}; {fix}") from None
    udp.setblocking(False)
    return udp


def _bind(udp: socket.socket, address: Address, patient: bool) -> None:
    try:
        udp.bind(address)
    except OSError as error:
        if not patient or error.errno != errno.EADDRNOTAVAIL:
            raise
        log.warning("%s is not an address of this computer; nobody can be heard there until it is", address[0])
        udp.setsockopt(socket.IPPROTO_IP, _IP_FREEBIND, 1)
        udp.bind(address)


class Network:
    """Sends a neighbour's messages only to the configured addresses, whatever source a datagram claims."""

    def __init__(self, udp: socket.socket, addresses: Mapping[int, Address], envelopes: Envelopes) -> None:
        self._socket = udp
        self._addresses = addresses
        self.envelopes = envelopes
        self.requests: list[tuple[bytes, Source]] = []  # from desks, in the last poll, and not yet checked
        self._complain_s = float("-inf")
        self._complained_of = 0

    def fileno(self) -> int:
        return self._socket.fileno()

    def poll(self, now_s: float) -> list[FromPeer]:
        received = []
        self.requests = []
        for _ in range(_DATAGRAMS_PER_POLL):
            try:
                datagram, source = self._socket.recvfrom(MAX_DATAGRAM_BYTES + 1)
            except OSError:
                break
            if datagram.startswith(REQUEST_MAGIC):
                self.requests.append((datagram, source))
            elif message := self.envelopes.open(datagram):
                received.append(message)
        for peer, greeting in self.envelopes.take_greetings():
            self._send(peer, greeting)
        self._complain_of_drops(now_s)
        return received

    def _complain_of_drops(self, now_s: float) -> None:
        rejected = self.envelopes.rejected
        if now_s >= self._complain_s and rejected.total() > self._complained_of:
            self._complain_s = now_s + _COMPLAIN_S
            self._complained_of = rejected.total()
            log.warning("datagrams dropped: %s", ", ".join(f"{count} {why}" for why, count in rejected.items()))

    def send(self, messages: Iterable[ToPeer]) -> None:
        for item in messages:
            self._send(item.peer, self.envelopes.seal(item.peer, item.message))

    def reply(self, source: Source, datagram: bytes) -> None:
        with contextlib.suppress(OSError):  # the desk asks again
            self._socket.sendto(datagram, source)

    def close(self) -> None:
        self._socket.close()

    def _send(self, peer: int, datagram: bytes) -> None:
        # An unreachable network is only packet loss, which the retries cover.
        with contextlib.suppress(OSError):
            self._socket.sendto(datagram, self._addresses[peer])
