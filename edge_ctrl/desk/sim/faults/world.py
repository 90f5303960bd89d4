"""A corridor whose every link, loop and solver can be made to misbehave."""

import hashlib
import hmac
import random
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from edge_ctrl.desk.sim.in_process import KEY, FramedWires, InProcess
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.site.corridor import Corridor
from firmware_bridge.emulator.actuated.cabinet import ActuatedCabinet
from firmware_bridge.emulator.base import BaseCabinet
from firmware_bridge.emulator.choose import cabinet_for
from firmware_bridge.messages import Message
from firmware_bridge.program import Program
from firmware_bridge.steering.controls import Controls

_VERSION_AT = 2  # the place of that byte in a datagram
_TAG_BYTES = 16


@dataclass
class Trouble:
    """What is wrong at one signal just now. Chances are for each datagram that it sends."""

    loss: float = 0.0
    duplication: float = 0.0
    delay_s: int = 0  # at most; each copy draws its own, which reorders them
    cut_from: set[int] = field(default_factory=set)  # neighbours that do not hear it
    other_version: bool = False
    noise: float = 0.0  # the chance that a byte on the serial line is wrong
    unplugged: bool = False
    solver_error: str = ""
    solver_delay_s: int = 0
    dead_loops: set[int] = field(default_factory=set)  # channels that traffic no longer moves


class FaultyWires(FramedWires):
    def __init__(self, troubles: list[Trouble], chance: random.Random) -> None:
        super().__init__()
        self._troubles = troubles
        self._chance = chance

    def serial(self, at: int, messages: list[Message], to_node: bool) -> list[Message]:
        if self._troubles[at].unplugged:
            return []
        return super().serial(at, messages, to_node) if self._troubles[at].noise else messages

    def noise(self, at: int, data: bytes) -> bytes:
        """A byte that is hit is lost, or becomes one or two others."""
        spoilt = bytearray(data)
        position = self._clean_bytes(at)
        while position < len(spoilt):
            spoilt[position : position + 1] = self._chance.randbytes(self._chance.randrange(3))
            position += 1 + self._clean_bytes(at)
        return bytes(spoilt)

    def _clean_bytes(self, at: int) -> int:
        return int(self._chance.expovariate(self._troubles[at].noise))

    def datagram(self, sender: int, receiver: int, data: bytes) -> Iterable[tuple[int, bytes]]:
        trouble = self._troubles[sender]
        chance = self._chance
        if receiver in trouble.cut_from or chance.random() < trouble.loss:
            return []
        if trouble.other_version:
            content = data[:_VERSION_AT] + b"\xff" + data[_VERSION_AT + 1 : -_TAG_BYTES]
            data = content + hmac.digest(KEY, content, hashlib.sha256)[:_TAG_BYTES]
        copies = 2 if chance.random() < trouble.duplication else 1
        return [(chance.randint(0, trouble.delay_s), data) for _ in range(copies)]

    def solve(self, at: int, request: SolveRequest) -> tuple[int, SolveResult]:
        trouble = self._troubles[at]
        if trouble.solver_error:
            return trouble.solver_delay_s, SolveResult(request.name, None, trouble.solver_error)
        _, result = super().solve(at, request)
        return trouble.solver_delay_s, result


class UnguardedCabinet(ActuatedCabinet):
    """While it is steered, its controller does nothing of its own against yellow traps. The monitor still watches."""

    def _steer(self, controls: Controls | None) -> None:
        guarded = controls is None
        if self.controller.program.guards_traps != guarded:
            self.controller.program = replace(self.controller.program, guards_traps=guarded)
            self.controller.wake()
        super()._steer(controls)


def _unguarded_cabinet(at: int, program: Program, day_ms: int, boot: int) -> BaseCabinet:
    make = cabinet_for if program.pretimed else UnguardedCabinet
    return make(program, day_ms, boot)


class FaultyRoadside(Roadside):
    def __init__(self, corridor: Corridor, day_s: int, troubles: list[Trouble], guarded: bool = True) -> None:
        super().__init__(corridor, day_s, None if guarded else _unguarded_cabinet)
        self._troubles = troubles
        self._covered: list[set[int]] = [set() for _ in troubles]  # channels with a vehicle on them
        self._pulsed: list[set[int]] = [set() for _ in troubles]

    def detect(self, at: int, at_s: float, channel: int, on: bool) -> None:
        if on:
            self._covered[at].add(channel)
        else:
            self._covered[at].discard(channel)
        self._pulsed[at].add(channel)
        if channel not in self._troubles[at].dead_loops:
            super().detect(at, at_s, channel, on)

    def force(self, at: int, channel: int, on: bool, ago_s: float = 0.0) -> None:
        super().detect(at, self.now_s - ago_s, channel, on)

    def repair(self, at: int, channel: int) -> None:
        """It shows at once a vehicle that has been waiting on it."""
        self._troubles[at].dead_loops.discard(channel)
        self.force(at, channel, channel in self._covered[at])

    def restart(self, at: int) -> None:
        super().restart(at)
        for channel in sorted(self._covered[at] - self._troubles[at].dead_loops):
            self.force(at, channel, True)

    def take_traffic(self, at: int) -> set[int]:
        """The channels that have had a vehicle on them since this was last asked."""
        channels = self._covered[at] | self._pulsed[at]
        self._pulsed[at] = set()
        return channels


class World:
    def __init__(self, corridor: Corridor, seed: int, day_s: int, demand: float, guarded: bool = True) -> None:
        self.corridor = corridor
        self.chance = random.Random(seed)
        self.troubles = [Trouble() for _ in corridor.signals]
        self.roadside = FaultyRoadside(corridor, day_s, self.troubles, guarded)
        wires = FaultyWires(self.troubles, random.Random(f"{seed} wires"))
        self.sim = InProcess(self.roadside, Street(corridor, seed, day_s, demand), wires)
        self.problems: list[str] = []
