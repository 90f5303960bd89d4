"""Takes a desk's orders from the node's socket, and answers them. Nothing here waits."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass

from edge_ctrl.events import Input, Output, Switch
from edge_ctrl.peers.orders import Order, Reply, Tickets, name_mark, open_request, seal_reply
from edge_ctrl.runtime.network import Network, Source
from edge_ctrl.runtime.off_file import OffFile


@dataclass(frozen=True)
class _Asker:
    source: Source
    nonce: bytes
    key: bytes
    admitted: bool


class OrderTaker:
    """With no `off_file`, as on a bench, nothing is remembered."""

    def __init__(
        self, name: str, network: Network | None, off_file: OffFile | None, summary: Callable[[], bytes]
    ) -> None:
        self._mark = name_mark(name)
        self._network = network
        self._off_file = off_file
        self._summary = summary
        self._tickets = Tickets(secrets.token_bytes)
        self._askers: list[_Asker] = []
        # As an input, so that the recording shows why the node does nothing.
        self._remembered = [Switch(off=True)] if off_file and off_file.off else []

    def poll(self, now_s: float) -> list[Switch]:
        """Call it after each poll of the network."""
        switches = self._remembered
        self._remembered = []
        if self._network is None:
            return switches
        envelopes = self._network.envelopes
        for datagram, source in self._network.requests:
            try:
                request, key = open_request(datagram, envelopes.keys)
            except ValueError as error:
                envelopes.rejected[str(error)] += 1
                continue
            admitted = self._tickets.admit(request, now_s)
            self._askers.append(_Asker(source, request.nonce, key, admitted))
            if admitted and request.order is not Order.STATUS:
                off = request.order is Order.OFF
                switches.append(Switch(off))
                if self._off_file:
                    self._off_file.set(off)
        return switches

    def observe(self, now_s: float, inputs: list[Input], outputs: list[Output]) -> None:
        """Answers once the node has acted, so that no summary is older than the order."""
        askers = self._askers
        self._askers = []
        if self._network is None:
            return
        for asker in askers:
            reply = Reply(
                nonce=asker.nonce,
                ticket=self._tickets.current,
                node=self._mark,
                obeyed=asker.nonce == self._tickets.obeyed,
                saved=self._off_file is None or self._off_file.saved,
                # Or an old request with a false source would draw a far longer datagram onto somebody else.
                summary=self._summary() if asker.admitted else b"",
            )
            self._network.reply(asker.source, seal_reply(reply, asker.key))
