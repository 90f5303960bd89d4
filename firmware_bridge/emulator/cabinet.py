"""A pretimed cabinet: every phase is on maximum recall, so it runs a plan to the second."""

from dataclasses import dataclass

from firmware_bridge import messages as wire
from firmware_bridge.emulator.base import BaseCabinet, Event
from firmware_bridge.emulator.controller import Controller
from firmware_bridge.emulator.monitor import Monitor
from firmware_bridge.messages import RefusalReason
from firmware_bridge.plans import Fault, form_fault, timing_fault
from firmware_bridge.program import Program


@dataclass
class _Lease:
    plan: wire.Plan
    expires_ms: int


class Cabinet(BaseCabinet):
    controller: Controller

    def __init__(self, program: Program, day_ms: int, boot: int = 1) -> None:
        controller = Controller(program, day_ms, self._on_cycle, self._on_lamps)
        super().__init__(controller, Monitor(program.limits, controller.pattern.rings), boot)
        self._leases: dict[int, _Lease] = {}  # by cycle
        self._occupied: set[int] = set()
        self._events: list[Event] = []

    @property
    def free(self) -> bool:
        """True from a call to run free until the first cycle that is back on a pattern."""
        return self.controller.free_called or self.controller.running_free

    @property
    def on_plan(self) -> bool:
        return self.controller.cycle in self._leases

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
        if on:
            self._occupied.add(channel)
        else:
            self._occupied.discard(channel)

    def set_free(self, free: bool) -> None:
        self.controller.free_called = free
        if free:
            self._release()
            self._settle()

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
            self._on_plan_throughout = False
            if not self.controller.interrupted:
                self.controller.follow(self.controller.background_ends_s)

    def _on_cycle(self) -> None:
        controller = self.controller
        lease = self._leases.get(controller.cycle)
        self._leases.clear()
        if lease and lease.plan.pattern == controller.pattern.number:
            self._leases[controller.cycle] = lease
            controller.follow(lease.plan.ends_s)
        self._count_cycle(controller.cycle)
        self._announce_pattern()

    def _on_lamps(self) -> None:
        self._monitor_lamps()
        self._report()

    def _report(self) -> None:
        controller = self.controller
        self._send(
            self._events, self._status(controller.cycle, controller.cycle_start_ms, controller.ends_s, self._occupied)
        )
        self._events = []
