"""A corridor's emulated cabinets on one clock, as simulated traffic sees them."""

from collections.abc import Callable
from typing import Protocol

from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import cabinet_program
from firmware_bridge.emulator.base import BaseCabinet
from firmware_bridge.emulator.choose import cabinet_for
from firmware_bridge.messages import BusReport
from firmware_bridge.program import Program

CabinetMaker = Callable[[int, Program, int, int], BaseCabinet]  # from the signal's index, and a cabinet's arguments
_MAX_NAME_CHARS = 64  # the most that a bus report carries


class Roadside:
    """Time is whole seconds since the simulation began, at `day_s` by the time of day."""

    def __init__(self, corridor: Corridor, day_s: int, make: CabinetMaker | None = None) -> None:
        self.corridor = corridor
        self.day_s = day_s
        self._make: CabinetMaker = make or (lambda _, *arguments: cabinet_for(*arguments))
        self.now_s = 0
        self.cabinets: list[BaseCabinet] = []
        self._boot_ms: list[int] = []
        self._past_violations: list[str] = []
        for at in range(len(corridor.signals)):
            program = cabinet_program(corridor, at)
            # Booting at the start of the running cycle puts the signal in step from the first second.
            running_ms = program.pattern_at(day_s * 1000).position_ms(day_s * 1000)
            self._boot_ms.append(-running_ms)
            self.cabinets.append(self._make(at, program, day_s * 1000 - running_ms, 1))
            self.cabinets[at].advance(running_ms)
            self.cabinets[at].take_messages()

    @property
    def violations(self) -> list[str]:
        """What the conflict monitors have seen on the lamps."""
        violations = list(self._past_violations)
        for signal, cabinet in zip(self.corridor.signals, self.cabinets, strict=True):
            violations += [f"{signal.name}: {fault}" for fault in cabinet.violations]
        return violations

    def advance(self) -> None:
        self.now_s += 1
        for at, cabinet in enumerate(self.cabinets):
            cabinet.advance(self._cabinet_ms(at, self.now_s))

    def restart(self, at: int) -> None:
        """A power cut: the cabinet comes back through flash, out of step, with its clock at zero."""
        old = self.cabinets[at]
        self._past_violations += old.violations
        cabinet = self._make(at, old.controller.program, old.controller.day_ms, old.boot + 1)
        self.cabinets[at] = cabinet
        self._boot_ms[at] = self.now_s * 1000
        cabinet.set_flash(True)
        cabinet.set_flash(False)

    def detect(self, at: int, at_s: float, channel: int, on: bool) -> None:
        self.cabinets[at].detect(self._cabinet_ms(at, at_s), channel, on)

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
        at_ms = self._cabinet_ms(at, at_s)
        bus = bus[-_MAX_NAME_CHARS:]
        route = route[:_MAX_NAME_CHARS]
        report = BusReport(at_ms, bus, approach, round(distance_m, 1), route, load, late_s)
        self.cabinets[at].report_bus(report)

    def _cabinet_ms(self, at: int, at_s: float) -> int:
        return max(0, round(at_s * 1000) - self._boot_ms[at])


class Traffic(Protocol):
    def advance(self, roadside: Roadside) -> None:
        """Move through the second that starts at `roadside.now_s`, telling the cabinets what they would sense."""
