"""A corridor whose every link, loop and solver can be made to misbehave."""

import hashlib
import hmac
import random
from collections.abc import Iterable, Sequence
from typing import cast

from edge_ctrl.desk.sim.faults.cabinets import LossyPolledCabinet, UnguardedCabinet
from edge_ctrl.desk.sim.faults.trouble import Trouble
from edge_ctrl.desk.sim.in_process import KEY, FramedWires, InProcess
from edge_ctrl.desk.sim.polled import COMMUNITY
from edge_ctrl.desk.sim.roadside import CabinetMaker, Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.node import NodeState
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.site.actuation import called_phase
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.links import find_route
from edge_ctrl.site.ntcip_link import ntcip_settings
from firmware_bridge.emulator.base import BaseCabinet
from firmware_bridge.emulator.choose import cabinet_for
from firmware_bridge.messages import Message
from firmware_bridge.program import Program

_VERSION_AT = 2  # the place of that byte in a datagram
_TAG_BYTES = 16


class FaultyWires(FramedWires):
    def __init__(self, troubles: list[Trouble], chance: random.Random, islands: Sequence[frozenset[int]] = ()) -> None:
        super().__init__()
        self._troubles = troubles
        self._islands = islands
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
        parted = any((sender in island) != (receiver in island) for island in self._islands)
        if parted or receiver in trouble.cut_from or chance.random() < trouble.loss:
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


class PolledWires(FaultyWires):
    """The NTCIP driver is in the node, so a line's faults fall on its packets and not on its messages."""

    def serial(self, at: int, messages: list[Message], to_node: bool) -> list[Message]:
        return messages


class PolledNodes(InProcess):
    """A node's driver dies and starts with it."""

    def start(
        self,
        at: int,
        corridor: Corridor | None = None,
        key: bytes = KEY,
        shadow: bool = False,
        state: NodeState | None = None,
    ) -> None:
        super().start(at, corridor, key, shadow, state)
        self._cabinet(at).start_driver()

    def kill(self, at: int) -> None:
        super().kill(at)
        self._cabinet(at).session = None

    def _cabinet(self, at: int) -> LossyPolledCabinet:
        return cast(LossyPolledCabinet, self.roadside.cabinets[at])


def _unguarded_cabinet(at: int, program: Program, day_ms: int, boot: int) -> BaseCabinet:
    make = cabinet_for if program.pretimed else UnguardedCabinet
    return make(program, day_ms, boot)


class FaultyRoadside(Roadside):
    def __init__(
        self,
        corridor: Corridor,
        day_s: int,
        troubles: list[Trouble],
        guarded: bool = True,
        make: CabinetMaker | None = None,
    ) -> None:
        super().__init__(corridor, day_s, make or (None if guarded else _unguarded_cabinet))
        self._troubles = troubles
        self._covered: list[set[int]] = [set() for _ in troubles]  # channels with a vehicle on them
        self._pulsed: list[set[int]] = [set() for _ in troubles]
        self._bus_phases: list[set[int]] = [set() for _ in troubles]

    def detect(self, at: int, at_s: float, channel: int, on: bool) -> None:
        if on:
            self._covered[at].add(channel)
        else:
            self._covered[at].discard(channel)
        self._pulsed[at].add(channel)
        if channel not in self._troubles[at].dead_loops:
            super().detect(at, at_s, channel, on)

    def report_bus(
        self,
        at: int,
        at_s: float,
        bus: str,
        approach: str,
        distance_m: float,
        route: str,
        load: int | None,
        late_s: int,
    ) -> None:
        if distance_m > 0:
            _, group = find_route(self.corridor, at, approach, route)
            signal = self.corridor.signals[at]
            self._bus_phases[at].add(called_phase(signal, signal.lane_groups[group]))
        super().report_bus(at, at_s, bus, approach, distance_m, route, load, late_s)

    def take_bus_phases(self, at: int) -> set[int]:
        """Those that a bus has been coming to since this was last asked."""
        phases = self._bus_phases[at]
        self._bus_phases[at] = set()
        return phases

    def force(self, at: int, channel: int, on: bool, ago_s: float = 0.0) -> None:
        super().detect(at, self.now_s - ago_s, channel, on)

    def repair(self, at: int, channel: int) -> None:
        """It shows at once a vehicle that has been waiting on it."""
        self._troubles[at].dead_loops.discard(channel)
        self.force(at, channel, channel in self._covered[at])

    def restart(self, at: int) -> None:
        old = self.cabinets[at]
        super().restart(at)
        new = self.cabinets[at]
        if isinstance(old, LossyPolledCabinet) and isinstance(new, LossyPolledCabinet):
            new.keep_driver_of(old)
        for channel in sorted(self._covered[at] - self._troubles[at].dead_loops):
            self.force(at, channel, True)

    def take_traffic(self, at: int) -> set[int]:
        """The channels that have had a vehicle on them since this was last asked."""
        channels = self._covered[at] | self._pulsed[at]
        self._pulsed[at] = set()
        return channels


class World:
    def __init__(
        self,
        corridor: Corridor,
        seed: int,
        day_s: int,
        demand: float,
        guarded: bool = True,
        reply_ms: int | None = None,
    ) -> None:
        """With `reply_ms` the bridge is NTCIP, and each controller takes that long over a request."""
        self.corridor = corridor
        self.chance = random.Random(seed)
        self.troubles = [Trouble() for _ in corridor.signals]
        self.islands: list[frozenset[int]] = []  # no datagram enters or leaves one
        self.problems: list[str] = []
        wire_chance = random.Random(f"{seed} wires")
        street = Street(corridor, seed, day_s, demand)
        if reply_ms is None:
            self.roadside = FaultyRoadside(corridor, day_s, self.troubles, guarded)
            self.sim = InProcess(self.roadside, street, FaultyWires(self.troubles, wire_chance, self.islands))
        else:
            make = self._polled_cabinets(reply_ms, wire_chance, guarded)
            self.roadside = FaultyRoadside(corridor, day_s, self.troubles, make=make)
            self.sim = PolledNodes(self.roadside, street, PolledWires(self.troubles, wire_chance, self.islands))

    def _polled_cabinets(self, reply_ms: int, chance: random.Random, guarded: bool) -> CabinetMaker:
        def make(at: int, program: Program, day_ms: int, boot: int) -> BaseCabinet:
            settings = ntcip_settings(self.corridor, self.corridor.signals[at], COMMUNITY)
            return LossyPolledCabinet(program, day_ms, boot, settings, reply_ms, self.troubles[at], chance, guarded)

        return make
