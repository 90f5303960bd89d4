"""Plays a recording to a separate node through an emulated NTCIP controller. Importing this needs the `ntcip` extra.

The recorded lamps cannot be played back, because the driver rightly lets go of a controller that ignores it.
So the loops, buttons, buses, interruptions and neighbours are as recorded, and the lamps obey the node.
Polled loops give slightly other plans, so each cycle's lamps are compared with the new node's own plan.
"""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import chain

from edge_ctrl.desk.replay.asides import Aside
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
from firmware_bridge.rings import barrier_groups, splits_from_ends

_ON_TIME_S = 1
_MAX_GAP_MS = 60_000
_NOTED_WITHIN_MS = 2000  # greens are noted each second
_PATIENCE_S = 40.0
_LOOK_AGAIN_S = 0.1  # for a node that is starting


class NtcipRig:
    def __init__(
        self,
        script: Script,
        port: AgentPort,
        neighbours: Mapping[int, Network],
        speed: float,
        tell: Callable[[Aside], None] | None = None,
    ) -> None:
        self._tell = tell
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
        self._yellows: set[tuple[int, int]] = set()  # the time of day at which each green ended, and its phase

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
            self._note_greens()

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
        windowed = False
        for step in made:
            windowed = windowed or any(isinstance(item, Decision) and item.windows for item in step.outputs)
            reports += [item for item in step.outputs if isinstance(item, CycleReport)]
            comparison.replayed(item for item in step.outputs if isinstance(item, Decision))
        comparison.recorded(reports)
        if any(self._cabinet.controls.values()):
            comparison.missed_deadlines.append("at the end, commands were left in the controller after SIGTERM")
        comparison.violations += self._roadside.violations
        if self._script.header.shadow and self._written:
            comparison.violations.append("commands in shadow mode")
        differences = list(filter(None, (self._off_plan(report, windowed) for report in reports)))
        commanded = [report for report in reports if report.commanded]
        return replace(comparison.verdict(), plans=len(commanded), differences=differences)

    def _note_greens(self) -> None:
        controller = self._cabinet.controller
        for service in reversed(controller.services):
            if service.end_ms < controller.now_ms - _NOTED_WITHIN_MS:
                break
            day_ms = (controller.day_offset_ms + service.end_ms) % DAY_MS
            self._yellows.add((day_ms, service.phase))

    def _off_plan(self, report: CycleReport, windowed: bool) -> Difference | None:
        """With windows the controller chooses the ends, so the lamps are held against what the node says ran."""
        if report.reason is Reason.CANNOT_COMMAND:
            return Difference(report.day_s, None, None, ([report.planned_ends_s], []))
        if not (report.commanded and report.planned_ends_s):
            return None
        rings = self._cabinet.patterns[report.pattern].rings
        expected_s = report.ran_ends_s if windowed else report.planned_ends_s
        ran_s = self._ran_ends_s(report, max(expected_s.values()))
        # A ring whose last clearance is the shorter one ends early, and waits at the barrier.
        for group in barrier_groups(rings):
            last_phases = [phase for run in group for phase in [one for one in run if one in ran_s][-1:]]
            ran_s |= dict.fromkeys(last_phases, max((ran_s[phase] for phase in last_phases), default=0))
        served = [phase for phase, split_s in splits_from_ends(rings, expected_s).items() if split_s]
        # A green that has nothing to give way to rests, and shows no end.
        judged = ran_s.keys() if windowed or len(served) < len(expected_s) else served
        if all(abs(ran_s.get(phase, 0) - expected_s[phase]) <= _ON_TIME_S for phase in judged):
            return None
        return Difference(report.day_s, None, None, ([expected_s], [ran_s]))

    def _ran_ends_s(self, report: CycleReport, length_s: int) -> dict[int, int]:
        limits = self._cabinet.controller.program.limits
        ran_s = {}
        for day_ms, phase in self._yellows:
            into_ms = (day_ms - round(1000 * report.day_s)) % DAY_MS
            if into_ms < 1000 * length_s:
                ran_s[phase] = round((into_ms + limits[phase].clearance_ms) / 1000)
        return ran_s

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
        if isinstance(item, Aside) and self._tell:
            self._tell(item)
        elif isinstance(item, Detections):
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
