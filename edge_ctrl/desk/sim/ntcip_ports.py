"""Emulated NTCIP controllers on real ports. Importing this needs the `ntcip` extra."""

import contextlib
import secrets
import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from edge_ctrl.desk.sim.ports import Port, Terminal
from edge_ctrl.desk.sim.roadside import CabinetMaker, Roadside, Traffic
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.runtime.network import bind
from edge_ctrl.site.address import Address, format_address
from edge_ctrl.site.corridor import Signal
from firmware_bridge.emulator.agent import Agent
from firmware_bridge.emulator.cabinet import Cabinet
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.messages import BusReport, Message
from firmware_bridge.ntcip import codec
from firmware_bridge.ntcip.session import POLL_MS
from firmware_bridge.ntcip.transport import PmppLine
from firmware_bridge.program import Program

ANY_LOOPBACK = ("127.0.0.1", 0)
_REAL_TIME_STEP_MS = 20
_BENCH_START_MS = 3_600_000  # where the clock that nodes are given on their side lines starts


class AgentPort:
    """SNMP on a UDP address, or without one, PMPP on a pseudo-terminal. `side` is the line of `run --bench-line`."""

    def __init__(self, community: bytes, address: Address | None, drop: int = 1, side: Terminal | None = None) -> None:
        self._community = community
        self._side = side
        self._agent: Agent | None = None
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
                if reply := self._answer(data):
                    self._udp.sendto(reply, sender)
        elif self._descriptor in readable:
            for data in self._line.receive():
                if reply := self._answer(data):
                    self._line.send(reply)
        return self._side.receive(readable) if self._side else []

    def send(self, messages: Iterable[Message]) -> None:
        if self._side:
            self._side.send(messages)

    def close(self) -> None:
        for part in (self._udp, self._terminal, self._side):
            if part:
                part.close()

    def _answer(self, data: bytes) -> bytes | None:
        request = codec.decode(data)
        if self._agent is None or request is None:
            return None
        reply = self._agent.answer(request)
        return codec.encode(reply) if reply else None


def bench_port(signal: Signal, scratch: Path, serial: bool = False) -> tuple[AgentPort, list[str]]:
    """A port with a side line and a new community, and the further arguments that its node needs."""
    community = secrets.token_hex(8)
    file = scratch / f"{secrets.token_hex(4)}.community"
    file.write_text(community, encoding="ascii")
    side = Terminal()
    port = AgentPort(community.encode(), None if serial else ANY_LOOPBACK, signal.ntcip.drop, side)
    return port, [f"--community={file}", f"--bench-line={side.url}"]


def ntcip_cabinets(signals: Collection[int]) -> CabinetMaker:
    def make(at: int, program: Program, day_ms: int, boot: int) -> Cabinet:
        kind = NtcipCabinet if at in signals else Cabinet
        return kind(program, day_ms, boot)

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
        self._step_ms = POLL_MS if in_step else _REAL_TIME_STEP_MS
        self._clock_ms = _BENCH_START_MS
        self._attach()

    def advance(self) -> None:
        self._traffic.advance(self.roadside)
        polled = self._attach()
        for elapsed_ms in range(self._step_ms, 1001, self._step_ms):
            self._due_s += self._step_ms / 1000 / self._speed
            if self._in_step:
                self._due_s = max(self._due_s, time.monotonic())
            self._serve_until(self._due_s)
            self._clock_ms += self._step_ms
            for cabinet in polled:
                cabinet.advance(cabinet.now_ms + self._step_ms)
            if elapsed_ms == 1000:
                self.roadside.advance()
                self._pass_on()
            if self._in_step:
                self._wait_for_nodes()

    def _attach(self) -> list[NtcipCabinet]:
        """A cabinet is a new object after a restart."""
        polled = []
        for at, port in self._ports.items():
            cabinet = self.roadside.cabinets[at]
            if isinstance(port, AgentPort) and isinstance(cabinet, NtcipCabinet):
                port.attach(cabinet)
                polled.append(cabinet)
        return polled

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
