"""Emulated cabinets and their traffic, served on real ports to separate node processes.

Nodes keep time by their cabinets, so the clock can run at any speed. Above real time it also waits,
each second, for every live node to answer a heartbeat with no solve in hand: a slow computer then
takes longer, rather than seeming to miss deadlines that it would meet on the street.
"""

import select
import time
from collections.abc import Mapping

from edge_ctrl.desk.sim.ports import Port
from edge_ctrl.desk.sim.roadside import Roadside, Traffic
from firmware_bridge.messages import Heartbeat

_PATIENCE_S = 2.5  # under the time after which the other nodes would call their cabinets silent
_ASK_AGAIN_S = 0.002


class Served:
    def __init__(self, roadside: Roadside, traffic: Traffic, ports: Mapping[int, Port], speed: float) -> None:
        self.roadside = roadside
        self._traffic = traffic
        self._ports = ports
        self._speed = speed
        self.live: set[int] = set()
        self._token = 0
        self._answers: dict[int, Heartbeat] = {}
        self._due_s = time.monotonic()

    def gather(self, timeout_s: float) -> bool:
        """With the clock stopped, waits a while for a node on every port."""
        self._ask(set(self._ports))
        self._serve_until(time.monotonic() + timeout_s, set(self._ports))
        self._due_s = time.monotonic()
        return self.live == set(self._ports)

    def advance(self) -> None:
        """One simulated second."""
        self._traffic.advance(self.roadside)
        self._due_s += 1 / self._speed
        if self._speed > 1:
            self._due_s = max(self._due_s, time.monotonic())
        self._serve_until(self._due_s)
        self.roadside.advance()
        for at, cabinet in enumerate(self.roadside.cabinets):
            messages = cabinet.take_messages()
            if at in self._ports:
                self._ports[at].send(messages)
        if self._speed > 1:
            self._wait_for_nodes()

    def _wait_for_nodes(self) -> None:
        deadline_s = time.monotonic() + _PATIENCE_S
        asking = set(self._ports)
        idle_rounds = 0
        while True:
            self._ask(asking)
            self._serve_until(deadline_s, set(self.live))
            self.live &= self._answers.keys()
            idle_rounds = 0 if any(answer.busy for answer in self._answers.values()) else idle_rounds + 1
            # A node may answer just before a neighbour's datagram sets it solving, so one idle round proves nothing.
            if time.monotonic() >= deadline_s or idle_rounds == 2:
                return
            if not idle_rounds:
                self._serve_until(time.monotonic() + _ASK_AGAIN_S)
            asking = set(self.live)

    def _ask(self, nodes: set[int]) -> None:
        self._token = self._next_token()
        self._answers = {}
        for at in nodes:
            self._ports[at].send([Heartbeat(self._token)])

    def _next_token(self) -> int:
        return (self._token + 1) % 2**32

    def _serve_until(self, deadline_s: float, answered: set[int] | None = None) -> None:
        while True:
            done = answered is not None and answered <= self._answers.keys()
            timeout_s = 0.0 if done else max(0.0, deadline_s - time.monotonic())
            descriptors = [descriptor for port in self._ports.values() for descriptor in port.descriptors()]
            readable = select.select(descriptors, [], [], timeout_s)[0]
            for at, port in self._ports.items():
                self._serve(at, port, readable)
            if timeout_s == 0:
                return

    def _serve(self, at: int, port: Port, readable: list[int]) -> None:
        cabinet = self.roadside.cabinets[at]
        for message in port.receive(readable):
            if isinstance(message, Heartbeat) and message.reply:
                self.live.add(at)
                if message.token == self._token:
                    self._answers[at] = message
            else:
                cabinet.receive(message)
                port.send(cabinet.take_messages())
