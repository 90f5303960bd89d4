"""The cabinets of a storm, on either bridge.

An unguarded controller does nothing of its own against yellow traps while it is steered. The monitor still watches.
"""

import random
from dataclasses import replace

from edge_ctrl.desk.sim.faults.trouble import Trouble
from edge_ctrl.desk.sim.polled import PolledCabinet
from firmware_bridge.emulator.actuated.cabinet import ActuatedCabinet
from firmware_bridge.emulator.actuated.controller import ActuatedController
from firmware_bridge.messages import BusReport
from firmware_bridge.ntcip.session import Session
from firmware_bridge.ntcip.settings import Settings
from firmware_bridge.ntcip.snmp import Packet
from firmware_bridge.program import Program
from firmware_bridge.steering.controls import Controls

_PACKET_BYTES = 200  # about, for the chance that noise spoils one


def _guard_traps(controller: ActuatedController, guarded: bool) -> None:
    if controller.program.guards_traps != guarded:
        controller.program = replace(controller.program, guards_traps=guarded)
        controller.wake()


class UnguardedCabinet(ActuatedCabinet):
    def _steer(self, controls: Controls | None) -> None:
        _guard_traps(self.controller, controls is None)
        super()._steer(controls)


class LossyPolledCabinet(PolledCabinet):
    """The node's own NTCIP driver, polling over a link that loses packets."""

    def __init__(
        self,
        program: Program,
        day_ms: int,
        boot: int,
        settings: Settings,
        reply_ms: int,
        trouble: Trouble,
        chance: random.Random,
        guarded: bool,
    ) -> None:
        super().__init__(program, day_ms, boot, settings, reply_ms)
        self._settings = settings
        self._trouble = trouble
        self._chance = chance
        self._guarded = guarded

    def start_driver(self) -> None:
        self.session = Session(self._settings, self._chance.getrandbits(31))

    def keep_driver_of(self, old: "LossyPolledCabinet") -> None:
        """The driver is part of the node, so it and its clock go on through a restart of the controller."""
        self.session = old.session
        self.driver_ahead_ms = old.now_ms + old.driver_ahead_ms

    def report_bus(self, report: BusReport) -> None:
        super().report_bus(replace(report, at_ms=report.at_ms + self.driver_ahead_ms))

    def exchange(self, request: Packet) -> Packet | None:
        if self._lost():
            return None
        reply = super().exchange(request)
        return None if self._lost() else reply

    def _lost(self) -> bool:
        if self._trouble.noise:
            return self._trouble.unplugged or self._chance.random() > (1 - self._trouble.noise) ** _PACKET_BYTES
        return self._trouble.unplugged

    def _obey(self, controls: Controls) -> None:
        if not self._guarded:
            _guard_traps(self.controller, not self.on_plan)
        super()._obey(controls)
