"""Delivery over a network that loses, repeats and reorders: letters are resent until a receipt comes."""

from dataclasses import dataclass, field
from typing import TypeGuard, TypeVar

from edge_ctrl.peers.messages import Alive, Answer, Letter, Offer, PeerMessage, Receipt, ToPeer
from firmware_bridge import schema

SILENT_S = 5.0
_L = TypeVar("_L", bound=Letter)


def _topic(kind: type, step: int = 0) -> str:
    return schema.tag(kind) + {1: "+", -1: "-", 0: ""}[step]


def _topic_of(letter: Letter) -> str:
    return _topic(type(letter), letter.step if isinstance(letter, Offer | Answer) else 0)


def needs_receipt(message: PeerMessage) -> TypeGuard[Letter]:
    return isinstance(message, Letter)


@dataclass
class Correspondence:
    """With one neighbour. A letter replaces the last on its topic, which bounds all of this."""

    heard_s: float | None = None
    received: dict[str, Letter] = field(default_factory=dict)
    sent: dict[str, Letter] = field(default_factory=dict)
    unconfirmed: list[str] = field(default_factory=list)


@dataclass
class MailboxState:
    peers: dict[int, Correspondence] = field(default_factory=dict)
    second: int = -1


class Mailbox:
    def __init__(self, neighbours: list[int], state: MailboxState) -> None:
        state.peers = {peer: state.peers.get(peer) or Correspondence() for peer in neighbours}
        self._state = state
        self._peers = state.peers
        self._outgoing: list[ToPeer] = []

    def silent(self, peer: int, now_s: float) -> bool:
        heard_s = self._peers[peer].heard_s
        return heard_s is None or not 0 <= now_s - heard_s <= SILENT_S

    def receive(self, peer: int, message: PeerMessage, now_s: float) -> None:
        post = self._peers.get(peer)
        if post is None:
            return
        post.heard_s = now_s
        if isinstance(message, Receipt):
            if message.topic in post.unconfirmed and post.sent[message.topic].round == message.round:
                post.unconfirmed.remove(message.topic)
        elif needs_receipt(message):
            post.received[_topic_of(message)] = message
            self._outgoing.append(ToPeer(peer, Receipt(message.round, _topic_of(message))))

    def read(self, peer: int, kind: type[_L], round_number: int, step: int = 0) -> _L | None:
        letter = self._peers[peer].received.get(_topic(kind, step))
        return letter if isinstance(letter, kind) and letter.round == round_number else None

    def send(self, peer: int, letter: Letter) -> None:
        """Only the first letter on a topic in a round is sent, so callers need not keep track."""
        post = self._peers[peer]
        topic = _topic_of(letter)
        if topic not in post.sent:
            post.sent[topic] = letter
            post.unconfirmed.append(topic)
            self._outgoing.append(ToPeer(peer, letter))

    def begin_round(self, round_number: int) -> None:
        """Round numbers come again each day, so only letters that came early for this one are kept."""
        for post in self._peers.values():
            post.received = {topic: letter for topic, letter in post.received.items() if letter.round == round_number}
            post.sent = {}
            post.unconfirmed = []

    def tick(self, now_s: float, retry: bool) -> None:
        if int(now_s) == self._state.second:
            return
        self._state.second = int(now_s)
        for peer, post in self._peers.items():
            if retry and post.unconfirmed:
                self._outgoing += [ToPeer(peer, post.sent[topic]) for topic in post.unconfirmed]
            else:
                self._outgoing.append(ToPeer(peer, Alive()))

    def take_outgoing(self) -> list[ToPeer]:
        outgoing = self._outgoing
        self._outgoing = []
        return outgoing
