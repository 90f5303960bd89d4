"""The cabinet's side of the bridge protocol, around a controller and its conflict monitor."""

from collections import deque
from dataclasses import dataclass

from firmware_bridge import messages as wire
from firmware_bridge.emulator.controller import Controller, Lamps
from firmware_bridge.emulator.monitor import Monitor
from firmware_bridge.messages import Operation, RefusalReason
from firmware_bridge.plans import Fault, form_fault, timing_fault
from firmware_bridge.program import Program

_STATUS_PERIOD_MS = 1000
_FREE_PATTERN = 254  # as in NTCIP 1202
_KEPT = 4096  # of each history, so that an emulator can run for ever


@dataclass
class _Lease:
    plan: wire.Plan
    expires_ms: int


class Cabinet:
    """Boots at time of day `day_ms`, with its own clock at zero. Replies wait in `take_messages`."""

    _controller_kind = Controller

    def __init__(self, program: Program, day_ms: int, boot: int = 1) -> None:
        self.boot = boot
        self.controller = self._controller_kind(program, day_ms, self._on_cycle, self._on_lamps)
        self.violations: list[str] = []
        self.commanded: deque[tuple[int, bool]] = deque(maxlen=_KEPT)  # (cycle, on a plan throughout)
        self.cycle_counts = (0, 0)  # (completed, of which commanded)
        self._flashed = False  # since the last cycle began
        self._monitor = Monitor(program.limits, self.controller.pattern.rings)
        self._leases: dict[int, _Lease] = {}  # by cycle
        self._on_plan = False
        self._occupied: set[int] = set()
        self._events: list[tuple[int, int, bool]] = []
        self._outbox: deque[wire.FromCabinet] = deque([self._hello()], maxlen=_KEPT)
        self._rings = self.controller.pattern.rings
        self._status_due_ms = 0

    @property
    def now_ms(self) -> int:
        return self.controller.now_ms

    @property
    def lamps(self) -> Lamps:
        return self.controller.lamps

    @property
    def free(self) -> bool:
        """True from a call to run free until the first cycle that is back on a pattern."""
        return self.controller.free_called or self.controller.running_free

    @property
    def operation(self) -> Operation:
        if self.controller.interrupted:
            return Operation.FLASH if self._flashed else Operation.PREEMPT
        if self.free:
            return Operation.FREE
        return Operation.COMMANDED if self.controller.cycle in self._leases else Operation.BACKGROUND

    def advance(self, to_ms: int) -> None:
        while True:
            expiries_ms = [lease.expires_ms for lease in self._leases.values()]
            next_ms = min(to_ms, self._status_due_ms, *expiries_ms)
            self.controller.advance(next_ms)
            expired = [cycle for cycle, lease in self._leases.items() if lease.expires_ms <= next_ms]
            for cycle in expired:
                self._drop(cycle)
            if expired:
                self._settle()
            if next_ms >= self._status_due_ms:
                self._report()
            if next_ms == to_ms:
                return

    def detect(self, at_ms: int, channel: int, on: bool) -> None:
        self._events.append((at_ms, channel, on))
        (self._occupied.add if on else self._occupied.discard)(channel)

    def report_bus(self, report: wire.BusReport) -> None:
        self._outbox.append(report)

    def press_button(self, phase: int) -> None:
        self._call_walk(phase)
        self._settle()

    def preempt(self, phases: tuple[int, ...]) -> None:
        self.controller.preempt(phases)
        if phases:
            self._release()
        self._settle()

    def set_flash(self, flash: bool) -> None:
        self._flashed = self._flashed or flash
        self.controller.set_flash(flash or bool(self.violations))
        if flash:
            self._release()

    def set_free(self, free: bool) -> None:
        self.controller.free_called = free
        if free:
            self._release()
            self._settle()

    def receive(self, message: wire.Message) -> None:
        match message:
            case wire.Identify():
                self._outbox.append(self._hello())
            case wire.Heartbeat(reply=False):
                self._outbox.append(wire.Heartbeat(message.token, reply=True))
            case wire.Release():
                self._release()
                self._settle()
            case wire.Plan():
                self._outbox.append(self._consider(message))
                self._settle()

    def take_messages(self) -> list[wire.FromCabinet]:
        messages = list(self._outbox)
        self._outbox.clear()
        return messages

    def _settle(self) -> None:
        """Shows at once what an input has made due.

        Left to the next `advance`, the change would be timed from now, though `lamps` had not yet shown it.
        """
        self.controller.advance(self.now_ms)

    def _call_walk(self, phase: int) -> None:
        if self.controller.program.limits[phase].walk_ms:
            self.controller.ped_calls.add(phase)

    def _hello(self) -> wire.Hello:
        limits = tuple(self.controller.program.limits.values())
        return wire.Hello(self.boot, limits, self.controller.pattern.rings, "edge-ctrl emulator")

    def _consider(self, plan: wire.Plan) -> wire.Ack | wire.Refusal:
        held = self._leases.get(plan.cycle)
        if held is None or held.plan != plan:
            if fault := self._fault(plan):
                return wire.Refusal(plan.plan, *fault)
            if plan.cycle == self.controller.cycle:
                self.controller.follow(plan.ends_s)
        self._leases[plan.cycle] = _Lease(plan, self.now_ms + plan.lease_ms)
        return wire.Ack(plan.plan)

    def _fault(self, plan: wire.Plan) -> Fault | None:
        controller, pattern, ends_s = self.controller, self.controller.pattern, plan.ends_s
        if controller.interrupted or self.free:
            return RefusalReason.UNAVAILABLE, None
        if plan.boot != self.boot or plan.cycle - controller.cycle not in (0, 1):
            return RefusalReason.WRONG_CYCLE, None
        if fault := form_fault(plan, pattern.number, pattern.rings):
            return fault
        running = plan.cycle == controller.cycle
        shortest_s = controller.shortest_splits_s(running, ends_s)
        ended_s, earliest_s = (controller.ended_s, controller.earliest_ends_s()) if running else ({}, {})
        return timing_fault(ends_s, pattern.rings, shortest_s, ended_s, earliest_s, pattern.no_later)

    def _release(self) -> None:
        for cycle in list(self._leases):
            self._drop(cycle)
        self._report()

    def _drop(self, cycle: int) -> None:
        del self._leases[cycle]
        if cycle == self.controller.cycle:
            self._on_plan = False
            if not self.controller.interrupted:
                self.controller.follow(self.controller.background_ends_s)

    def _on_cycle(self) -> None:
        controller = self.controller
        if controller.cycle > 1:
            self.commanded.append((controller.cycle - 1, self._on_plan))
            self.cycle_counts = (controller.cycle - 1, self.cycle_counts[1] + self._on_plan)
        lease = self._leases.get(controller.cycle)
        self._leases.clear()
        self._on_plan = self._flashed = False
        if lease and lease.plan.pattern == controller.pattern.number:
            self._leases[controller.cycle] = lease
            self._on_plan = True
            controller.follow(lease.plan.ends_s)
        if controller.pattern.rings != self._rings:
            self._rings = controller.pattern.rings
            self._outbox.append(self._hello())

    def _on_lamps(self) -> None:
        if faults := self._monitor.watch(self.now_ms, self.lamps):
            # Like the real device, it latches: only a restart clears it.
            self.violations += [f"at {self.now_ms} ms, {fault}" for fault in faults]
            self.set_flash(True)
        self._report()

    def _report(self) -> None:
        controller, lamps = self.controller, self.lamps
        for first in range(0, len(self._events), wire.MAX_EVENTS):
            self._outbox.append(wire.Detections(tuple(self._events[first : first + wire.MAX_EVENTS])))
        self._events.clear()
        self._status_due_ms = (self.now_ms // _STATUS_PERIOD_MS + 1) * _STATUS_PERIOD_MS
        self._outbox.append(
            wire.Status(
                boot=self.boot,
                at_ms=self.now_ms,
                day_ms=controller.day_ms,
                operation=self.operation,
                pattern=_FREE_PATTERN if self.free else controller.pattern.number,
                cycle=controller.cycle,
                cycle_start_ms=controller.cycle_start_ms,
                ends_s=controller.ends_s,
                green=lamps.green,
                yellow=lamps.yellow,
                walk=lamps.walk,
                ped_clear=lamps.ped_clear,
                ped_calls=tuple(sorted(controller.ped_calls)),
                occupied=tuple(sorted(self._occupied)),
            )
        )
