"""A whole corridor in one process, as fast as it will go: the real nodes, frames, datagrams and solver."""

import random
from collections import deque
from collections.abc import Callable, Iterable

from edge_ctrl.desk.sim.roadside import Roadside, Traffic
from edge_ctrl.events import CycleReport, Input, Output
from edge_ctrl.node import Node, NodeState
from edge_ctrl.optimize.answer import Answerer
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.peers.datagram import Envelopes
from edge_ctrl.peers.messages import ToPeer
from edge_ctrl.runtime.loop import Observer
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import digest
from edge_ctrl.site.shared import shared_digest
from firmware_bridge import framing
from firmware_bridge.messages import FromCabinet, Message, ToCabinet

KEY = bytes(32)  # these datagrams never leave the process


class Wires:
    """Perfect links and a perfect solver. Override a method to make one misbehave."""

    answerers: dict[int, Answerer]  # each node's solver, set as it starts

    def serial(self, at: int, messages: list[Message], to_node: bool) -> list[Message]:
        return messages

    def datagram(self, sender: int, receiver: int, data: bytes) -> Iterable[tuple[int, bytes]]:
        """(delay in whole seconds, bytes) for each copy that arrives."""
        return [(0, data)]

    def solve(self, at: int, request: SolveRequest) -> tuple[int, SolveResult]:
        """(delay in whole seconds, result)."""
        return 0, self.answerers[at](request)


class FramedWires(Wires):
    """Also turns every cabinet message into bytes and back, which is slower."""

    def __init__(self) -> None:
        self._decoders: dict[tuple[int, bool], framing.Decoder] = {}

    def noise(self, at: int, data: bytes) -> bytes:
        return data

    def serial(self, at: int, messages: list[Message], to_node: bool) -> list[Message]:
        decoder = self._decoders.setdefault((at, to_node), framing.Decoder())
        return decoder.feed(self.noise(at, b"".join(map(framing.encode, messages))))


class InProcess:
    def __init__(
        self, roadside: Roadside, traffic: Traffic, wires: Wires | None = None, *, controlled: bool = True
    ) -> None:
        self.roadside = roadside
        self.traffic = traffic
        self.wires = wires or Wires()
        self.wires.answerers = {}
        self.nodes: dict[int, Node] = {}
        self.envelopes: dict[int, Envelopes] = {}
        self.reports: list[list[CycleReport]] = [[] for _ in roadside.cabinets]
        self.observers: dict[int, Observer] = {}
        self.onlooker: Callable[[int, list[Input], list[Output]], None] | None = None  # of every node's steps
        self._random = random.Random(0)
        self._later: list[tuple[int, int, bytes | SolveResult]] = []  # (when due, for which signal, what)
        self._now: deque[tuple[int, list[Input]]] = deque()
        if controlled:
            for at in range(len(roadside.cabinets)):
                self.start(at)

    def start(
        self,
        at: int,
        corridor: Corridor | None = None,
        key: bytes = KEY,
        shadow: bool = False,
        state: NodeState | None = None,
    ) -> None:
        corridor = corridor or self.roadside.corridor
        self.kill(at)
        self.nodes[at] = Node(corridor, corridor.signals[at].name, shadow=shadow, state=state)
        self.wires.answerers[at] = Answerer(corridor)
        self.envelopes[at] = Envelopes(
            at, corridor.neighbours(at), [key], digest(corridor), self._random.randbytes, shared_digest(corridor)
        )

    def kill(self, at: int) -> None:
        self.nodes.pop(at, None)
        self._later = [(due_s, receiver, item) for due_s, receiver, item in self._later if receiver != at]

    def run(self, seconds: int, each_second: Callable[[], None] | None = None) -> None:
        for _ in range(seconds):
            self.traffic.advance(self.roadside)
            self.roadside.advance()
            waiting = self._later
            self._later = []
            for due_s, at, item in waiting:
                self._deliver(due_s - self.roadside.now_s, at, item)
            for at in range(len(self.roadside.cabinets)):
                self._now.append((at, self._from_cabinet(at)))
            while self._now:
                self._step(*self._now.popleft())
            if each_second:
                each_second()

    def tell(self, at: int, item: Input) -> None:
        """Gives a node an input from outside the corridor, ahead of the next second's."""
        self._now.append((at, [item]))

    def _from_cabinet(self, at: int) -> list[Input]:
        messages = self.wires.serial(at, [*self.roadside.cabinets[at].take_messages()], to_node=True)
        return [message for message in messages if isinstance(message, FromCabinet)]

    def _step(self, at: int, inputs: list[Input]) -> None:
        if at not in self.nodes:
            return
        outputs = self.nodes[at].step(float(self.roadside.now_s), inputs)
        if observer := self.observers.get(at):
            observer(float(self.roadside.now_s), inputs, outputs)
        if self.onlooker:
            self.onlooker(at, inputs, outputs)
        for item in outputs:
            self._dispatch(at, item)
        if commands := [item for item in outputs if isinstance(item, ToCabinet)]:
            for message in self.wires.serial(at, [*commands], to_node=False):
                self.roadside.cabinets[at].receive(message)
            if replies := self._from_cabinet(at):
                self._now.append((at, replies))

    def _dispatch(self, at: int, item: Output) -> None:
        if isinstance(item, ToPeer):
            self._post(at, item.peer, self.envelopes[at].seal(item.peer, item.message))
        elif isinstance(item, SolveRequest):
            delay_s, result = self.wires.solve(at, item)
            self._deliver(delay_s, at, result)
        elif isinstance(item, CycleReport):
            self.reports[at].append(item)

    def _post(self, sender: int, receiver: int, data: bytes) -> None:
        for delay_s, arrived in self.wires.datagram(sender, receiver, data):
            self._deliver(delay_s, receiver, arrived)

    def _deliver(self, delay_s: int, at: int, item: bytes | SolveResult) -> None:
        if delay_s > 0:
            self._later.append((self.roadside.now_s + delay_s, at, item))
        elif isinstance(item, SolveResult):
            self._now.append((at, [item]))
        elif at in self.nodes:
            if message := self.envelopes[at].open(item):
                self._now.append((at, [message]))
            for peer, greeting in self.envelopes[at].take_greetings():
                self._post(at, peer, greeting)
