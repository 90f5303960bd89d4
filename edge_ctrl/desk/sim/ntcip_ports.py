"""Emulated NTCIP controllers on real ports. Importing this needs the `ntcip` extra."""

import contextlib
import secrets
import socket
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from edge_ctrl.desk.sim.ports import Port, Terminal
from edge_ctrl.desk.sim.roadside import CabinetMaker, Roadside, Traffic
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.runtime.network import bind
from edge_ctrl.site.address import Address, format_address
from edge_ctrl.site.corridor import Signal
from firmware_bridge.emulator.agent import Agent, Backlog
from firmware_bridge.emulator.base import BaseCabinet
from firmware_bridge.emulator.choose import cabinet_for
from firmware_bridge.emulator.controller import NEVER_MS
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.messages import BusReport, Heartbeat, Message
from firmware_bridge.ntcip import codec
from firmware_bridge.ntcip.settings import POLL_MS
from firmware_bridge.ntcip.snmp import Packet
from firmware_bridge.ntcip.transport import PmppLine
from firmware_bridge.program import Program

ANY_LOOPBACK = ("127.0.0.1", 0)
_FINE_STEP_MS = 20
_BENCH_START_MS = 3_600_000  # where the clock that nodes are given on their side lines starts

_Send = Callable[[bytes], None]


class AgentPort:
    """SNMP on a UDP address, or without one, PMPP on a pseudo-terminal. `side` is the line of `run --bench-line`."""

    def __init__(
        self, community: bytes, address: Address | None, drop: int = 1, side: Terminal | None = None, reply_ms: int = 0
    ) -> None:
        self.reply_ms = reply_ms
        self._community = community
        self._side = side
        self._agent: Agent | None = None
        self._backlog = Backlog(self._answer, reply_ms)
        self._clock_ms = 0  # unlike a cabinet's, it outlasts a restart
        self._replies: list[tuple[_Send, Packet]] = []
        self._udp = bind(address) if address else None
        self._terminal = None if address else Terminal()
        if self._terminal:
            self._line = PmppLine(self._terminal.line.descriptor, drop)
            self.url = f"pmpp://{self._terminal.url}"
            self._descriptor = self._line.fileno()
        elif self._udp:
            self.url = f"ntcip://{format_address(self._udp.getsockname()[:2])}"
            self._descriptor = self._udp.fileno()

    def attach(self, cabinet: NtcipCabinet) -> None:
        if self._agent is None or self._agent.cabinet is not cabinet:
            self._agent = Agent(cabinet, self._community)

    def descriptors(self) -> list[int]:
        side_descriptors = self._side.descriptors() if self._side else []
        return [self._descriptor, *side_descriptors]

    def receive(self, readable: Iterable[int]) -> list[Message]:
        if self._descriptor in readable and self._udp:
            with contextlib.suppress(OSError):
                data, sender = self._udp.recvfrom(codec.MAX_PACKET_BYTES + 1)
                self._take(data, partial(_send_datagram, self._udp, sender))
        elif self._descriptor in readable:
            for data in self._line.receive():
                self._take(data, self._line.send)
        return self._side.receive(readable) if self._side else []

    def send(self, messages: Iterable[Message]) -> None:
        if self._side:
            # A busy heartbeat tells the node not to wait for its reply, which is due at a later time.
            slow = self.reply_ms > 0
            self._side.send(replace(one, busy=slow) if isinstance(one, Heartbeat) else one for one in messages)

    def advance(self, by_ms: int) -> None:
        """Moves its cabinet's clock. Replies that fall due wait for `send_replies`."""
        if self._agent is None:
            return
        cabinet = self._agent.cabinet
        to_ms = cabinet.now_ms + by_ms
        until_ms = self._clock_ms + by_ms
        while self._backlog.due_ms <= until_ms:
            cabinet.advance(max(cabinet.now_ms, to_ms - (until_ms - self._backlog.due_ms)))
            self._backlog.step()
        cabinet.advance(to_ms)
        self._clock_ms = until_ms

    def send_replies(self, at_once: bool = False) -> bool:
        """Returns whether there were any. With `at_once`, no request is kept waiting."""
        while at_once and self._backlog.due_ms != NEVER_MS:
            self._backlog.step()
        replies = self._replies
        self._replies = []
        for send, reply in replies:
            send(codec.encode(reply))
        return bool(replies)

    def close(self) -> None:
        for part in (self._udp, self._terminal, self._side):
            if part:
                part.close()

    def _take(self, data: bytes, send: _Send) -> None:
        request = codec.decode(data)
        if request:
            self._backlog.add(request, self._clock_ms, lambda reply: self._replies.append((send, reply)))
        if not self.reply_ms:
            self.send_replies(at_once=True)

    def _answer(self, request: Packet) -> Packet | None:
        return self._agent.answer(request) if self._agent else None


def _send_datagram(udp: socket.socket, address: Address, data: bytes) -> None:
    with contextlib.suppress(OSError):
        udp.sendto(data, address)


def bench_port(signal: Signal, scratch: Path, serial: bool = False, reply_ms: int = 0) -> tuple[AgentPort, list[str]]:
    """A port with a side line and a new community, and the further arguments that its node needs."""
    community = secrets.token_hex(8)
    file = scratch / f"{secrets.token_hex(4)}.community"
    file.write_text(community, encoding="ascii")
    side = Terminal()
    port = AgentPort(community.encode(), None if serial else ANY_LOOPBACK, signal.ntcip.drop, side, reply_ms)
    return port, [f"--community={file}", f"--bench-line={side.url}"]


def ntcip_cabinets(signals: Collection[int]) -> CabinetMaker:
    def make(at: int, program: Program, day_ms: int, boot: int) -> BaseCabinet:
        return NtcipCabinet(program, day_ms, boot) if at in signals else cabinet_for(program, day_ms, boot)

    return make


class ServedAgents(Served):
    """Moves the clock by parts of a second, since a poll sees only the present.

    With `in_step`, it gives each node the time on its side line and waits for that poll, and any solve, to be over.
    Without, the speed must be 1, because a node polls by its own clock.
    """

    def __init__(
        self, roadside: Roadside, traffic: Traffic, ports: Mapping[int, Port], speed: float, in_step: bool = True
    ) -> None:
        super().__init__(roadside, traffic, ports, speed)
        self._in_step = in_step
        self._agent_ports = [port for port in ports.values() if isinstance(port, AgentPort)]
        on_the_polls = all(port.reply_ms % POLL_MS == 0 for port in self._agent_ports)
        self._step_ms = POLL_MS if in_step and on_the_polls else _FINE_STEP_MS
        self._clock_ms = _BENCH_START_MS
        self._attach()

    def gather(self, timeout_s: float) -> bool:
        """With the clock stopped, a reply that is due later would never be sent."""
        for port in self._agent_ports:
            port.send_replies(at_once=True)
        return super().gather(timeout_s)

    def advance(self) -> None:
        self._traffic.advance(self.roadside)
        self._attach()
        for elapsed_ms in range(self._step_ms, 1001, self._step_ms):
            self._due_s += self._step_ms / 1000 / self._speed
            if self._in_step:
                self._due_s = max(self._due_s, time.monotonic())
            self._serve_until(self._due_s)
            self._clock_ms += self._step_ms
            for port in self._agent_ports:
                port.advance(self._step_ms)
            if elapsed_ms == 1000:
                self.roadside.advance()
                self._pass_on()
            if self._in_step:
                self._wait_for_nodes()  # they must know the time before they get their replies
            replied = [port.send_replies() for port in self._agent_ports]
            if self._in_step and any(replied):
                self._wait_for_nodes()

    def _attach(self) -> None:
        """A cabinet is a new object after a restart."""
        for at, port in self._ports.items():
            cabinet = self.roadside.cabinets[at]
            if isinstance(port, AgentPort) and isinstance(cabinet, NtcipCabinet):
                port.attach(cabinet)

    def _pass_on(self) -> None:
        for at, cabinet in enumerate(self.roadside.cabinets):
            messages = cabinet.take_messages()
            ahead_ms = self._clock_ms - cabinet.now_ms if self._in_step else 0
            if at in self._ports:
                self._ports[at].send(
                    replace(one, at_ms=max(0, one.at_ms + ahead_ms)) if isinstance(one, BusReport) else one
                    for one in messages
                )

    def _next_token(self) -> int:
        return self._clock_ms % 2**32
