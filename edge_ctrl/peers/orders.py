"""Orders from a desk, which cannot be forged or replayed. `docs/fleet.md` is the specification.

A node obeys only an order that carries its ticket: a random number, new at each start and after each order.
Every genuine request is answered with the present ticket, under the nonce that the desk chose for the exchange.
Nothing here depends on the corridor file.
"""

import hmac
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from edge_ctrl.peers.datagram import MAX_DATAGRAM_BYTES, TAG_BYTES, tag

VERSION = 1
REQUEST_MAGIC = b"EO"
RANDOM_BYTES = 16  # of a nonce or a ticket
NO_TICKET = bytes(RANDOM_BYTES)
TICKET_S = 30.0  # so that an order which was held up on its way cannot be let through later

_REPLY_MAGIC = b"ER"
_REQUEST = struct.Struct(">2sBB16s16s")  # magic, version, order, nonce, ticket
_REPLY = struct.Struct(">2sB16s16s8s??")  # magic, version, nonce, ticket, node, obeyed, saved
MAX_SUMMARY_BYTES = MAX_DATAGRAM_BYTES - _REPLY.size - TAG_BYTES


class Order(IntEnum):
    STATUS = 0
    OFF = 1
    ON = 2


@dataclass(frozen=True)
class Request:
    order: Order
    nonce: bytes
    ticket: bytes


@dataclass(frozen=True)
class Reply:
    nonce: bytes
    ticket: bytes
    node: bytes  # the `name_mark` of the node whose ticket it is
    obeyed: bool  # the last order that it obeyed had this nonce
    saved: bool  # its disk says the same as it does of being off
    summary: bytes  # empty unless the request had the ticket


def name_mark(name: str) -> bytes:
    return tag(b"edge-ctrl node", name.encode())[:8]


def seal_request(request: Request, key: bytes) -> bytes:
    content = _REQUEST.pack(REQUEST_MAGIC, VERSION, request.order, request.nonce, request.ticket)
    return content + tag(key, content)


def open_request(datagram: bytes, keys: Sequence[bytes]) -> tuple[Request, bytes]:
    """With the key that signed it. Raises ValueError, whose text is the cause."""
    key = _signer(datagram, REQUEST_MAGIC, _REQUEST.size, keys)
    _, _, order, nonce, ticket = _REQUEST.unpack_from(datagram)
    if order not in list(Order):
        raise ValueError("malformed")
    return Request(Order(order), nonce, ticket), key


def seal_reply(reply: Reply, key: bytes) -> bytes:
    header = _REPLY.pack(_REPLY_MAGIC, VERSION, reply.nonce, reply.ticket, reply.node, reply.obeyed, reply.saved)
    content = header + reply.summary
    return content + tag(key, content)


def open_reply(datagram: bytes, keys: Sequence[bytes]) -> Reply:
    """Raises ValueError, whose text is the cause."""
    _signer(datagram, _REPLY_MAGIC, _REPLY.size, keys)
    _, _, nonce, ticket, node, obeyed, saved = _REPLY.unpack_from(datagram)
    return Reply(nonce, ticket, node, obeyed, saved, datagram[_REPLY.size : -TAG_BYTES])


def _signer(datagram: bytes, magic: bytes, header_bytes: int, keys: Sequence[bytes]) -> bytes:
    if not header_bytes + TAG_BYTES <= len(datagram) <= MAX_DATAGRAM_BYTES or not datagram.startswith(magic):
        raise ValueError("not ours")
    for key in keys:
        if hmac.compare_digest(datagram[-TAG_BYTES:], tag(key, datagram[:-TAG_BYTES])):
            if datagram[len(magic)] != VERSION:
                raise ValueError("other version")
            return key
    raise ValueError("wrong key")


class Tickets:
    """A node's side. Its clock can only withdraw a ticket, so a wrong one lets nothing in."""

    def __init__(self, random: Callable[[int], bytes]) -> None:
        self._random = random
        self.current = random(RANDOM_BYTES)
        self.obeyed: bytes | None = None  # the nonce of the last order
        self._issued_s: float | None = None

    def admit(self, request: Request, now_s: float) -> bool:
        """Whether it has the ticket. An order uses that up."""
        if self._issued_s is None or not 0 <= now_s - self._issued_s <= TICKET_S:
            self._issue(now_s)
        if not hmac.compare_digest(request.ticket, self.current):
            return False
        if request.order is not Order.STATUS:
            self.obeyed = request.nonce
            self._issue(now_s)
        return True

    def _issue(self, now_s: float) -> None:
        self.current = self._random(RANDOM_BYTES)
        self._issued_s = now_s
