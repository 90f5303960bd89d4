"""Authenticated datagrams that cannot be replayed, with no clock and no stored state.

Each start of a node is a session with a random number. A datagram names the sender's session, echoes
the receiver's, and carries a counter, all under an HMAC. The echo shows that it was made since the
receiver started; the counter, that it has not been seen since. A genuine datagram with a stale echo
is answered by an empty one that tells its sender the new session, and changes nothing else.

A datagram also carries a digest: of the whole corridor file, which is all that release 0.1 accepts, or of its
shared part. A node starts with the first, and then uses whichever it last accepted from that neighbour.
"""

import hashlib
import hmac
import struct
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import msgpack

from edge_ctrl.peers.messages import FromPeer, PeerMessage
from firmware_bridge import schema

VERSION = 1
WIDE_VERSION = 2  # the same, with two bytes for each position; only where one needs them
MAX_DATAGRAM_BYTES = 1200  # under the smallest MTU that IPv6 allows, with room for a tunnel

# Magic, version, from, to, digest, session, echo, counter.
_HEADER = struct.Struct(">2sBBB8s8s8sQ")
_WIDE_HEADER = struct.Struct(">2sBHH8s8s8sQ")
_MOST_NARROW = 255
_MAGIC = b"EC"
_VERSION_AT = 2
_SENDER_AT = 3
TAG_BYTES = 16
_WINDOW = 64
_MAX_SESSIONS = 16
_SESSION_BYTES = 8
_NO_SESSION = bytes(_SESSION_BYTES)

_dump = schema.dumper(PeerMessage, compact=True)
_load = schema.loader(PeerMessage)


@dataclass
class _Window:
    """Counters already seen, among the latest few."""

    highest: int = 0
    seen: int = 1  # bit n stands for the counter `highest - n`

    def admit(self, counter: int) -> bool:
        if counter > self.highest:
            shifted = self.seen << min(counter - self.highest, _WINDOW)
            self.seen = (shifted | 1) & (2**_WINDOW - 1)
            self.highest = counter
            return True
        age = self.highest - counter
        if age >= _WINDOW or self.seen & (1 << age):
            return False
        self.seen |= 1 << age
        return True


@dataclass
class _Peer:
    own_session: bytes
    digest: bytes  # the one that it last used
    session: bytes = _NO_SESSION
    counter: int = 0
    windows: dict[bytes, _Window] = field(default_factory=dict)


class Envelopes:
    """Seals with the first key and opens with any, so that a key can be changed one node at a time."""

    def __init__(
        self,
        at: int,
        neighbours: Sequence[int],
        keys: Sequence[bytes],
        digest: bytes,
        random: Callable[[int], bytes],
        shared_digest: bytes | None = None,
    ) -> None:
        self.keys = keys
        self.rejected: Counter[str] = Counter()
        self.accepted: Counter[int] = Counter()  # by neighbour
        self.refused: dict[int, str] = {}  # by the neighbour that a datagram names, which proves nothing
        self._at = at
        self._digest = digest
        self._shared_digest = shared_digest
        self._random = random
        self._peers = {peer: _Peer(random(_SESSION_BYTES), digest) for peer in neighbours}
        self._greetings: dict[tuple[int, bytes, bytes], None] = {}  # (peer, digest, echo), in order

    def seal(self, peer: int, message: PeerMessage) -> bytes:
        datagram = self._seal(peer, self._peers[peer].digest, self._peers[peer].session, _body(message))
        if len(datagram) > MAX_DATAGRAM_BYTES:
            raise RuntimeError(f"{type(message).__name__} needs {len(datagram)} bytes, more than one datagram")
        return datagram

    def open(self, datagram: bytes) -> FromPeer | None:
        """The message, if the datagram is genuine and new. Anything else is counted in `rejected`."""
        try:
            return self._open(datagram)
        except ValueError as error:
            self.rejected[str(error)] += 1
            sender = _claimed_sender(datagram)
            if sender in self._peers:
                self.refused[sender] = str(error)
            return None

    def greet(self, peer: int) -> bool:
        """Introduce ourselves without a message. True once the peer has answered."""
        state = self._peers[peer]
        self._greetings[peer, state.digest, state.session] = None
        if self._shared_digest and not state.windows:
            self._greetings[peer, self._shared_digest, state.session] = None
        return bool(state.windows)

    def take_greetings(self) -> list[tuple[int, bytes]]:
        """(peer, datagram) for each neighbour that needs to learn our session."""
        greetings = self._greetings
        self._greetings = {}
        return [(peer, self._seal(peer, digest, session, b"")) for peer, digest, session in greetings]

    def _seal(self, peer: int, digest: bytes, echo: bytes, body: bytes) -> bytes:
        state = self._peers[peer]
        state.counter += 1
        version = VERSION if max(self._at, peer) <= _MOST_NARROW else WIDE_VERSION
        fields = (_MAGIC, version, self._at, peer, digest, state.own_session, echo, state.counter)
        content = _header(version).pack(*fields) + body
        return content + tag(self.keys[0], content)

    def _open(self, datagram: bytes) -> FromPeer | None:
        if not _HEADER.size + TAG_BYTES <= len(datagram) <= MAX_DATAGRAM_BYTES or datagram[:2] != _MAGIC:
            raise ValueError("not ours")
        content = datagram[:-TAG_BYTES]
        signed = datagram[-TAG_BYTES:]
        if not any(hmac.compare_digest(signed, tag(key, content)) for key in self.keys):
            raise ValueError("wrong key")
        header = _header(content[_VERSION_AT])
        if content[_VERSION_AT] not in (VERSION, WIDE_VERSION) or len(content) < header.size:
            raise ValueError("other version")
        _, _, sender, receiver, digest, session, echo, counter = header.unpack_from(content)
        body = content[header.size :]
        addressed = receiver == self._at and sender in self._peers
        if digest not in (self._digest, self._shared_digest):
            # Never in answer to a greeting, or two nodes that really differ would greet each other for ever.
            if self._shared_digest and addressed and body:
                self._answer(sender, self._shared_digest, session)
            raise ValueError("other corridor file")
        if not addressed:
            raise ValueError("misaddressed")
        if not self._fresh(sender, digest, session, echo, counter):
            return None
        if not body:
            return None  # a greeting
        try:
            return FromPeer(sender, _load(msgpack.unpackb(body)))
        except ValueError:
            raise ValueError("malformed") from None

    def _answer(self, sender: int, digest: bytes, session: bytes) -> None:
        if len(self._greetings) < _MAX_SESSIONS:
            self._greetings[sender, digest, session] = None

    def _fresh(self, sender: int, digest: bytes, session: bytes, echo: bytes, counter: int) -> bool:
        state = self._peers[sender]
        if session not in state.windows and echo == state.own_session and len(state.windows) >= _MAX_SESSIONS:
            # Forgetting a window would let its datagrams in again, so outdate them all instead.
            state.own_session = self._random(_SESSION_BYTES)
            state.windows = {}
        if echo != state.own_session:
            self._answer(sender, digest, session)
            return False
        if not state.windows.setdefault(session, _Window()).admit(counter):
            raise ValueError("replayed")
        self.accepted[sender] += 1
        self.refused.pop(sender, None)
        state.digest = digest
        if state.session != session:
            state.session = session
            self._greetings[sender, digest, session] = None
        return True


def fits(message: PeerMessage) -> bool:
    return _WIDE_HEADER.size + len(_body(message)) + TAG_BYTES <= MAX_DATAGRAM_BYTES


def _body(message: PeerMessage) -> bytes:
    return msgpack.packb(_dump(message), use_single_float=True)


def _header(version: int) -> struct.Struct:
    return _WIDE_HEADER if version == WIDE_VERSION else _HEADER


def _claimed_sender(datagram: bytes) -> int | None:
    if datagram[:2] != _MAGIC or len(datagram) <= _SENDER_AT:
        return None
    width = 2 if datagram[_VERSION_AT] == WIDE_VERSION else 1
    return int.from_bytes(datagram[_SENDER_AT : _SENDER_AT + width])


def tag(key: bytes, content: bytes) -> bytes:
    return hmac.digest(key, content, hashlib.sha256)[:TAG_BYTES]
