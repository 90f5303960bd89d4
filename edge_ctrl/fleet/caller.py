"""Gives one order to many nodes at once, again and again until each has answered or the time is up."""

import contextlib
import select
import socket
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from edge_ctrl.commander import LEASE_MS
from edge_ctrl.fleet.exchange import Exchange
from edge_ctrl.live.summary import Summary
from edge_ctrl.peers.datagram import MAX_DATAGRAM_BYTES
from edge_ctrl.peers.orders import NO_TICKET, Order, name_mark, open_reply, seal_request
from edge_ctrl.site.address import Address

WAIT_S = 5.0
_RESEND_S = 0.2


@dataclass(frozen=True)
class Answer:
    summary: Summary | None  # None if the node was not reached
    problem: str = ""


class Caller:
    def __init__(self, addresses: Mapping[str, Address | None], keys: Sequence[bytes]) -> None:
        """`addresses` has every signal of the corridor, by name."""
        self.addresses = addresses
        self._keys = keys
        self._tickets: dict[str, bytes] = {}  # kept, to save a page that asks each second one trip

    def ask(
        self, order: Order, names: Collection[str], wait_s: float = WAIT_S, until_obeyed: bool = False
    ) -> dict[str, Answer]:
        """With `until_obeyed`, it does not wait for the cabinet or the disk."""
        bystanders = {name_mark(name): name for name in self.addresses if name not in names}
        with contextlib.closing(_Calls(self._keys)) as calls:
            exchanges = {}
            for name in names:
                if address := self.addresses[name]:
                    exchanges[name] = Exchange(order, bystanders, self._tickets.get(name, NO_TICKET))
                    calls.add(exchanges[name], address)
            calls.run(wait_s, until_obeyed)
        self._tickets.update({name: exchange.ticket for name, exchange in exchanges.items()})
        return {name: self._answer(name, exchanges.get(name)) for name in names}

    def _answer(self, name: str, exchange: Exchange | None) -> Answer:
        if exchange is None:
            return Answer(None, "the corridor file gives it no address")
        summary = exchange.summary
        if summary and summary.node != name and summary.node in self.addresses:
            return Answer(None, f'its address answers as "{summary.node}"; correct the address')
        return Answer(summary, exchange.problem)


class _Calls:
    """The sockets of one order. Replies are told apart by nonce, whatever their source."""

    def __init__(self, keys: Sequence[bytes]) -> None:
        self._keys = keys
        self._open: dict[bytes, tuple[Exchange, Address]] = {}
        self._sockets: dict[socket.AddressFamily, socket.socket] = {}

    def add(self, exchange: Exchange, address: Address) -> None:
        self._open[exchange.nonce] = (exchange, address)

    def close(self) -> None:
        for udp in self._sockets.values():
            udp.close()

    def run(self, wait_s: float, until_obeyed: bool) -> None:
        began_s = time.monotonic()
        resend_s = began_s
        while self._open:
            if time.monotonic() >= resend_s:
                resend_s = time.monotonic() + _RESEND_S
                for exchange, address in self._open.values():
                    self._send(exchange, address)
            readable, _, _ = select.select(list(self._sockets.values()), [], [], max(0, resend_s - time.monotonic()))
            for udp in readable:
                self._receive(udp)
            elapsed_s = time.monotonic() - began_s
            for exchange, _ in list(self._open.values()):
                # A cabinet that missed the release lets go when its lease ends.
                limit_s = wait_s + LEASE_MS / 1000 if exchange.obeyed else wait_s
                if exchange.finished or elapsed_s >= limit_s or (until_obeyed and exchange.obeyed):
                    del self._open[exchange.nonce]

    def _send(self, exchange: Exchange, address: Address) -> None:
        family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        # One node that cannot be sent to must not keep the order from the others.
        with contextlib.suppress(OSError):
            if family not in self._sockets:
                self._sockets[family] = socket.socket(family, socket.SOCK_DGRAM)
                self._sockets[family].setblocking(False)
            self._sockets[family].sendto(seal_request(exchange.request(), self._keys[0]), address)

    def _receive(self, udp: socket.socket) -> None:
        with contextlib.suppress(OSError, ValueError):
            reply = open_reply(udp.recv(MAX_DATAGRAM_BYTES + 1), self._keys)
            if reply.nonce not in self._open:
                return
            exchange, address = self._open[reply.nonce]
            before = exchange.request()
            exchange.take(reply)
            if exchange.request() != before and not exchange.finished:
                self._send(exchange, address)
