"""What a city has today: actuated controllers by themselves, with or without their own priority for buses."""

from dataclasses import dataclass

from edge_ctrl.desk.sumo.faults import DetectorFault
from edge_ctrl.estimate.buses import Fleet, FleetState
from edge_ctrl.site.corridor import Corridor
from firmware_bridge import messages as wire
from firmware_bridge.emulator.actuated.cabinet import monitor_for
from firmware_bridge.emulator.actuated.controller import ActuatedController
from firmware_bridge.emulator.base import BaseCabinet
from firmware_bridge.program import Program
from firmware_bridge.steering.controls import Controls

LOOK_AHEAD_S = 25  # a bus due this soon at a red gets an early green
EXTEND_WITHIN_S = 15  # a bus due this soon at a green may get an extension


@dataclass(frozen=True)
class Unadvised:
    """By default coordinated, and with no priority."""

    extension_s: int = 0
    early_s: int = 0  # the most taken from each conflicting phase
    free: bool = False
    faults: tuple[DetectorFault, ...] = ()

    @property
    def priority(self) -> bool:
        return self.extension_s > 0 or self.early_s > 0

    def cabinet(self, corridor: Corridor, at: int, program: Program, day_ms: int, boot: int) -> BaseCabinet:
        priority = _BusPriority(corridor, at, self) if self.priority else None
        cabinet = _LoneCabinet(program, day_ms, boot, priority)
        cabinet.set_free(self.free)
        return cabinet


class _BusPriority:
    """Green extension and early green. The controller goes on gapping out, skipping and resting."""

    def __init__(self, corridor: Corridor, at: int, settings: Unadvised) -> None:
        self.fleet = Fleet(corridor, at, FleetState())
        self._settings = settings
        self._serving = [{*group.phases, *group.permitted_phases} for group in corridor.signals[at].lane_groups]
        self._began_ms: dict[int, int] = {}  # of the running greens
        self._extended_ms: dict[int, int] = {}  # past their force-offs

    def controls(self, controller: ActuatedController) -> Controls:
        """For the coming second."""
        now_ms = controller.now_ms
        green = controller.lamps.green
        self._began_ms = {phase: self._began_ms.get(phase, now_ms) for phase in green}
        self._extended_ms = {phase: self._extended_ms.get(phase, 0) for phase in green}
        hold: set[int] = set()
        force_off: set[int] = set()
        for bus in self.fleet.approaching(now_ms / 1000):
            due_s = bus.arrival_s - now_ms / 1000
            serving = self._serving[bus.lane_group].intersection(green)
            if serving and due_s < EXTEND_WITHIN_S:
                hold.update(phase for phase in serving if due_s + 1 <= self._longest_hold_s(controller, phase))
            elif not serving and due_s < LOOK_AHEAD_S and self._settings.early_s:
                force_off.update(phase for phase in green if self._left_s(controller, phase) <= self._settings.early_s)
        self._extend(controller, hold)
        return Controls(hold=frozenset(hold), force_off=frozenset(force_off - hold))

    def _latest_end_ms(self, controller: ActuatedController, phase: int) -> int:
        began_ms = self._began_ms[phase]
        if controller.coordinator:
            return controller.coordinator.force_off_ms(phase, began_ms)
        return began_ms + controller.program.actuation_of(phase).max_green_ms

    def _left_s(self, controller: ActuatedController, phase: int) -> float:
        return (self._latest_end_ms(controller, phase) - controller.now_ms) / 1000

    def _longest_hold_s(self, controller: ActuatedController, phase: int) -> float:
        unused_s = self._settings.extension_s - self._extended_ms[phase] / 1000
        return self._left_s(controller, phase) + unused_s

    def _extend(self, controller: ActuatedController, hold: set[int]) -> None:
        """The later force-offs move too, so that no phase loses its turn to a bus."""
        due = [phase for phase in hold if -1 < self._left_s(controller, phase) <= 0]
        if controller.coordinator and due:
            controller.coordinator.postpone(min(self._latest_end_ms(controller, phase) for phase in due), 1000)
            for phase in self._extended_ms:
                self._extended_ms[phase] += 1000


class _LoneCabinet(BaseCabinet):
    """It has no bridge to a node."""

    controller: ActuatedController

    def __init__(self, program: Program, day_ms: int, boot: int, priority: _BusPriority | None) -> None:
        controller = ActuatedController(program, day_ms, lambda: None, self._monitor_lamps)
        super().__init__(controller, monitor_for(program), boot)
        self._priority = priority

    @property
    def free(self) -> bool:
        return self.controller.free

    @property
    def on_plan(self) -> bool:
        return False

    def advance(self, to_ms: int) -> None:
        self.controller.advance(to_ms)
        if self._priority:
            self.controller.obey(self._priority.controls(self.controller), free=self.free)
            self._settle()

    def detect(self, at_ms: int, channel: int, on: bool) -> None:
        self.controller.detect(at_ms, channel, on)

    def report_bus(self, report: wire.BusReport) -> None:
        if self._priority:
            self._priority.fleet.report(report, report.at_ms / 1000)

    def set_free(self, free: bool) -> None:
        self.controller.obey(self.controller.controls, free=free)

    def _consider(self, plan: wire.Plan) -> wire.Refusal:
        return wire.Refusal(plan.plan, wire.RefusalReason.UNAVAILABLE)

    def _release(self) -> None:
        """It never holds a plan."""
