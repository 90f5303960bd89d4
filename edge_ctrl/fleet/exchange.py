"""A desk's side of one order to one node. It does no I/O."""

import secrets
from collections.abc import Mapping

from edge_ctrl.live.summary import Summary, unpack
from edge_ctrl.peers.orders import NO_TICKET, RANDOM_BYTES, Order, Reply, Request
from firmware_bridge.messages import Operation

NO_ANSWER = "no answer"


class Exchange:
    def __init__(self, order: Order, bystanders: Mapping[bytes, str], ticket: bytes = NO_TICKET) -> None:
        """`bystanders` are the names, by their marks, of nodes that must not get this order."""
        self.nonce = secrets.token_bytes(RANDOM_BYTES)
        self.ticket = ticket
        self.obeyed = False
        self.summary: Summary | None = None  # from after the order was obeyed
        self._order = order
        self._bystanders = bystanders
        self._bystander: str | None = None
        self._heard = False
        self._saved = False

    def request(self) -> Request:
        """Only a ticket given in this exchange is used for an order, since only then is it known whose it is."""
        ordering = self._heard and not self.obeyed
        return Request(self._order if ordering else Order.STATUS, self.nonce, self.ticket)

    def take(self, reply: Reply) -> None:
        if reply.node in self._bystanders:
            self._bystander = self._bystanders[reply.node]
            return
        self._heard = True
        self.ticket = reply.ticket
        self.obeyed = self.obeyed or reply.obeyed
        if reply.summary and (reply.obeyed or self._order is Order.STATUS):
            self.summary = unpack(reply.summary)
            self._saved = reply.saved

    @property
    def finished(self) -> bool:
        return self._bystander is not None or not self.problem

    @property
    def problem(self) -> str:
        """What keeps it from being done; empty once it is."""
        if self._bystander is not None:
            return f'its address answers as "{self._bystander}"; correct the address'
        if self.summary is None:
            return "it answered, but not to the end; try again" if self._heard else NO_ANSWER
        if self._order is Order.STATUS:
            return ""
        if not self._saved:
            return "it obeyed, but cannot write its disk, so a restart would undo that"
        if self._order is Order.OFF and self.summary.operation == Operation.COMMANDED:
            return "it is off, but its cabinet still reports a command; look at the signal"
        return ""
