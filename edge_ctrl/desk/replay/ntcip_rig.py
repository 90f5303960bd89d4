"""Plays a recording to a separate node through an emulated NTCIP controller. Importing this needs the `ntcip` extra.

The recorded lamps cannot be played back, because the driver rightly lets go of a controller that ignores it.
So the loops, buttons, buses, interruptions and neighbours are as recorded, and the lamps obey the node.
Polled loops give slightly other plans, so each cycle's lamps are compared with the new node's own plan.
"""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import chain

from edge_ctrl.desk.replay.compare import Comparison, Difference, Verdict
from edge_ctrl.desk.sim.ntcip_ports import AgentPort, ServedAgents, ntcip_cabinets
from edge_ctrl.desk.sim.processes import NodeFailed
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.errors import InputError
from edge_ctrl.events import CycleReport, Input
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.peers.messages import FromPeer, ToPeer
from edge_ctrl.recording.format import Step
from edge_ctrl.recording.script import Script
from edge_ctrl.runtime.network import Network
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.messages import DAY_MS, BusReport, Detections, Operation, Status
from firmware_bridge.rings import barrier_groups

_ON_TIME_S = 1
_MAX_GAP_MS = 60_000
_PATIENCE_S = 40.0
_LOOK_AGAIN_S = 0.1  # for a node that is starting


class NtcipRig:
    def __init__(self, script: Script, port: AgentPort, neighbours: Mapping[int, Network], speed: float) -> None:
        self._script = script
        self._neighbours = neighbours
        self._at = script.corridor.index[script.header.node]
        self._comparison = Comparison(script.corridor, script.header.node)
        inputs = (item for step in script.steps for item in step.inputs)
        first = next((item for item in inputs if isinstance(item, Status)), None)
        if first is None:
            raise InputError("--bridge: the recording holds nothing from a cabinet; give another")
        self._inputs = chain([first], inputs)
        self._status = first
        self._status_ms = first.day_ms % 1000  # when it came, by the roadside's clock
        self._roadside = Roadside(script.corridor, first.day_ms // 1000, ntcip_cabinets([self._at]))
        self.served = ServedAgents(self._roadside, self, {self._at: port}, speed)
        self._next: Input | None = next(self._inputs)
        self._written = False
        self._ran_s: dict[int, dict[int, int]] = {}  # what the controller did, by the second of the day it began

    @property
    def _cabinet(self) -> NtcipCabinet:
        cabinet = self._roadside.cabinets[self._at]
        assert isinstance(cabinet, NtcipCabinet)
        return cabinet

    def meet(self, timeout_s: float, alive: Callable[[], bool]) -> bool:
        """Waits for the node to answer the cabinet and each neighbour."""
        deadline_s = time.monotonic() + timeout_s
        while alive() and time.monotonic() < deadline_s:
            self._drain()
            answered = self.served.gather(_LOOK_AGAIN_S)
            greeted = [network.envelopes.greet(self._at) for network in self._neighbours.values()]
            if answered and all(greeted):
                return True
        return False

    def play(self) -> None:
        while self._next is not None:
            self.served.advance()
            deadline_s = time.monotonic() + _PATIENCE_S
            if not self.served.live:
                self._comparison.missed_deadlines.append(f"at {self._comparison.time_of_day}, the node fell behind")
            while not self.served.live and not self.served.gather(1):
                if time.monotonic() > deadline_s:
                    raise NodeFailed(f"the node stopped answering at {self._comparison.time_of_day}")
            if self._cabinet.controls:
                self._written = True
            controller = self._cabinet.controller
            began_s = (controller.day_offset_ms + controller.cycle_start_ms) % DAY_MS / 1000
            self._ran_s[round(began_s)] = controller.ended_s

    def advance(self, roadside: Roadside) -> None:
        """As the traffic: everything recorded up to the end of this second."""
        self._drain()
        while self._next is not None:
            item = self._next
            if isinstance(item, Status):
                due_ms = self._status_ms + self._gap_ms(item)
                if due_ms > (roadside.now_s + 1) * 1000:
                    return
                self._follow(item)
                self._status = item
                self._status_ms = due_ms
            else:
                self._take(item)
            self._comparison.heard([item])
            self._next = next(self._inputs, None)

    def verdict(self, made: Iterable[Step]) -> Verdict:
        """From the new node's own recording, once it has been stopped."""
        reports: list[CycleReport] = []
        comparison = self._comparison
        for step in made:
            reports += [item for item in step.outputs if isinstance(item, CycleReport)]
            comparison.replayed(item for item in step.outputs if isinstance(item, Decision))
        comparison.recorded(reports)
        if any(self._cabinet.controls.values()):
            comparison.missed_deadlines.append("at the end, commands were left in the controller after SIGTERM")
        comparison.violations += self._roadside.violations
        if self._script.header.shadow and self._written:
            comparison.violations.append("commands in shadow mode")
        differences = list(filter(None, map(self._off_plan, reports)))
        commanded = [report for report in reports if report.commanded]
        return replace(comparison.verdict(), plans=len(commanded), differences=differences)

    def _off_plan(self, report: CycleReport) -> Difference | None:
        if report.reason is Reason.CANNOT_COMMAND:
            return Difference(report.day_s, None, None, ([report.planned_ends_s], []))
        if not (report.commanded and report.planned_ends_s):
            return None
        ran_s = next((ends_s for day_s, ends_s in self._ran_s.items() if abs(day_s - report.day_s) <= _ON_TIME_S), {})
        # A ring whose last clearance is the shorter one ends early, and waits at the barrier.
        for group in barrier_groups(self._cabinet.patterns[report.pattern].rings):
            last_phases = [run[-1] for run in group]
            barrier_s = max(ran_s.get(phase, 0) for phase in last_phases)
            ran_s = ran_s | dict.fromkeys(last_phases, barrier_s)
        if all(abs(ran_s.get(phase, 0) - end_s) <= _ON_TIME_S for phase, end_s in report.planned_ends_s.items()):
            return None
        return Difference(report.day_s, None, None, ([report.planned_ends_s], [ran_s]))

    def _gap_ms(self, status: Status) -> int:
        last = self._status
        gap_ms = status.at_ms - last.at_ms if status.boot == last.boot else (status.day_ms - last.day_ms) % DAY_MS
        return min(max(0, gap_ms), _MAX_GAP_MS)

    def _follow(self, status: Status) -> None:
        if status.boot != self._status.boot:
            self._roadside.restart(self._at)
        cabinet = self._cabinet
        new_calls = set(status.ped_calls) - set(self._status.ped_calls)
        for phase in new_calls & cabinet.controller.program.limits.keys():
            cabinet.press_button(phase)
        preempted = status.operation is Operation.PREEMPT
        if preempted != cabinet.controller.preempted:
            first_group = next(barrier_groups(cabinet.controller.pattern.rings))
            first_phases = tuple(run[0] for run in first_group)
            cabinet.preempt(first_phases if preempted else ())
        flash = status.operation is Operation.FLASH
        if flash != cabinet.controller.flash:
            cabinet.set_flash(flash)

    def _take(self, item: Input) -> None:
        ahead_ms = self._status_ms - self._status.at_ms
        if isinstance(item, Detections):
            for at_ms, channel, on in item.events:
                self._roadside.detect(self._at, (at_ms + ahead_ms) / 1000, channel, on)
        elif isinstance(item, BusReport):
            at_ms = item.at_ms + ahead_ms + self._cabinet.now_ms - self._roadside.now_s * 1000
            self._cabinet.report_bus(replace(item, at_ms=max(0, at_ms)))
        elif isinstance(item, FromPeer) and item.peer in self._neighbours:
            self._neighbours[item.peer].send([ToPeer(self._at, item.message)])

    def _drain(self) -> None:
        for network in self._neighbours.values():
            network.poll(time.monotonic())
