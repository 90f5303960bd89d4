"""The cabinet's side of the protocol, with no I/O.

In each pass call `observe` and `steer`, and `steer` again after any `receive`.
"""

from firmware_bridge.pico import checks, messages
from firmware_bridge.pico.calls import Calls
from firmware_bridge.pico.cycle import Cycle
from firmware_bridge.pico.daytime import Daytime
from firmware_bridge.pico.ends import Ends
from firmware_bridge.pico.lines import INPUT_BYTES, Inputs, Outputs
from firmware_bridge.pico.messages import SERIALS, Plan
from firmware_bridge.pico.orders import Orders
from firmware_bridge.pico.reporter import Reporter
from firmware_bridge.pico.schedule import Schedule
from firmware_bridge.pico.settings import Settings
from firmware_bridge.pico.steering import Steering
from firmware_bridge.pico.watch import Watch

_EXIT_MS = 30_000  # after a preemption or a flash, the longest wait for a new green


class Cabinet:
    def __init__(self, settings: Settings, boot: int) -> None:
        self._settings = settings
        self._boot = boot
        self.daytime = Daytime(settings.utc_offsets_s)
        self.reporter = Reporter(settings, boot)
        self._schedule = Schedule(settings)
        self._calls = Calls(settings)
        self._cycle = Cycle(settings.phases, settings.patterns[0])
        self._steering = Steering(self._cycle, self._calls)
        self._watch = Watch(settings)
        self._now_ms = 0
        self._data = bytes(INPUT_BYTES)
        self._inputs = Inputs(self._data, set())
        self._outputs = Outputs()
        self.output_data = self._outputs.pack()
        self._plans: dict[int, tuple[Plan, int]] = {}  # by cycle, each with when its lease runs out
        self._interruption = ""  # "preempt" or "flash", until the next cycle
        self._interrupted_ms = 0
        self._joined = False  # the cycle is known
        self._due_ms = 0  # when to look at everything again, if nothing changes first
        self.reporter.hello(self._cycle.pattern)

    def observe(self, data: bytes, now_ms: int) -> None:
        self._now_ms = now_ms
        if data == self._data:
            return
        self._data = data
        before = self._inputs
        inputs = Inputs(data, set(self._settings.phases))
        self._inputs = inputs
        self._due_ms = now_ms
        self.reporter.detect(inputs.detectors, now_ms)
        self._calls.observe(inputs)
        if inputs.preempt or inputs.flash:
            self._interruption = "flash" if inputs.flash else "preempt"
            self._joined = False
        elif before.preempt or before.flash:
            self._interrupted_ms = now_ms
        known = self._joined and not (self._schedule.doubt or inputs.free)
        self._watch.observe(inputs, self._cycle.pattern if known else None, now_ms)
        self._cycle.observe(inputs, now_ms)
        if inputs.served - before.served and not (inputs.preempt or inputs.flash):
            self._interruption = ""

    def receive(self, body: bytes) -> None:
        try:
            name, content = messages.read(body)
        except ValueError:
            return
        if name == "identify":
            self.reporter.hello(self._cycle.pattern)
        elif name == "heartbeat":
            self.reporter.send("heartbeat", {"token": content, "reply": True})
        elif name == "plan":
            self.reporter.answer(content.number, self._consider(content))
        else:
            self._plans = {}
            self._due_ms = self._now_ms
            self.reporter.due_ms = self._now_ms

    def steer(self) -> None:
        """Brings `output_data` up to date, and sends a status if one is due."""
        now_ms = self._now_ms
        if now_ms < self._due_ms and now_ms < self.reporter.due_ms:
            return
        self._schedule.look(self.daytime.local_ms(now_ms))
        self._follow_controller()
        self._roll_over()
        orders = self._orders()
        self._outputs = self._steering.steer(orders, self._inputs, now_ms) if orders else Outputs()
        if orders and self._steering.stuck:
            self._watch.complain("a phase that was called did not come", now_ms)
            self._plans = {}
            self._outputs = Outputs()
        self._watch.note(self._outputs, now_ms)
        self.output_data = self._outputs.pack()
        self._report()
        times_ms = [until_ms for _, until_ms in self._plans.values()]
        times_ms.append(self._steering.due_ms if orders else self.reporter.due_ms)
        times_ms.append(self._cycle.start_ms + 1000 * self._length_s(orders))
        self._due_ms = min((at_ms for at_ms in times_ms if at_ms > now_ms), default=now_ms)

    def _follow_controller(self) -> None:
        """Finds the cycle again, and takes up the schedule's next pattern on the main street."""
        cycle = self._cycle
        inputs = self._inputs
        if not (inputs.preempt or inputs.flash) and self._now_ms - self._interrupted_ms > _EXIT_MS:
            self._interruption = ""
        due = self._schedule.due or cycle.pattern
        changes = due is not cycle.pattern
        on_main_street = not cycle.served - cycle.pattern.coordinated
        if cycle.served and not self._interruption and (not self._joined or (changes and on_main_street)):
            self._plans = {}
            self._joined = True
            cycle.join(due, self._now_ms)
            if changes:
                self.reporter.hello(due)

    def _roll_over(self) -> None:
        cycle = self._cycle
        orders = self._orders()
        waiting = self._calls.waiting | (orders.calls - cycle.served if orders else set())
        in_permissive = orders is None and cycle.served == cycle.pattern.coordinated
        if not waiting or in_permissive:
            cycle.roll_over(self._length_s(orders), self._now_ms)

    def _length_s(self, orders: Orders | None) -> int:
        return orders.length_s if orders else self._cycle.pattern.cycle_s

    def _orders(self) -> Orders | None:
        """It first drops the plans that no longer hold."""
        cycles = self._open_cycles()
        for number, (_, until_ms) in list(self._plans.items()):
            if number not in cycles or self._now_ms >= until_ms or not self._available():
                del self._plans[number]
        running, coming = [self._plans[number][0] if number in self._plans else None for number in cycles]
        plan = running or coming
        return Orders(running, coming, plan, self._cycle) if plan else None

    def _open_cycles(self) -> tuple[int, int]:
        return self._cycle.number, (self._cycle.number + 1) % SERIALS

    def _bar(self) -> str:
        if not self._inputs.readable:
            return "the input registers cannot be read"
        return self._schedule.doubt or self._watch.complaint(self._now_ms) or ("" if self._joined else "no green yet")

    def _available(self) -> bool:
        return not (self._inputs.free or self._bar())

    def _consider(self, plan: Plan) -> tuple[str, int] | None:
        if not self._available():
            return "unavailable", 0
        if plan.boot != self._boot or plan.cycle not in self._open_cycles():
            return "wrong_cycle", 0
        held = self._plans.get(plan.cycle)
        if not (held and plan.repeats(held[0])):
            fault = checks.fault(plan, self._cycle, self._ends_s(), self._calls.buttons, self._now_ms)
            if fault:
                return fault
            self._due_ms = self._now_ms
        until_ms = self._now_ms + plan.lease_ms
        self._plans[plan.cycle] = (plan, until_ms)
        self._due_ms = min(self._due_ms, until_ms)
        return None

    def _ends_s(self) -> dict[int, int]:
        outputs = self._outputs
        ends = Ends(self._cycle, (self._calls.waiting | outputs.call) - outputs.omit, self._calls.buttons, self._now_ms)
        return ends.to_report(self._steering.ends_s if outputs.free else self._cycle.pattern.ends_s)

    def _operation(self) -> str:
        if self._interruption:
            return self._interruption
        if self._inputs.free:
            return "free"
        return "commanded" if self._cycle.number in self._plans else "background"

    def _report(self) -> None:
        cycle = self._cycle
        operation = self._operation()
        if not self.reporter.wants_status((self._inputs.lamps, cycle.number, operation), self._now_ms):
            return
        own_calls = self._outputs.call if self._outputs.free or self._inputs.free else cycle.pattern.coordinated
        fields = {
            "day_ms": self._schedule.day_ms,
            "operation": operation,
            "pattern": cycle.pattern.number if self._schedule.due else 0,
            "cycle": cycle.number,
            "cycle_start_ms": cycle.start_ms,
            "ends_s": sorted(self._ends_s().items()),
            "ped_calls": sorted(self._calls.buttons),
            "calls": sorted((self._calls.vehicles | own_calls) - cycle.served),
            "ended": sorted(cycle.ended),
        }
        self.reporter.status(fields, self._inputs, "" if self._interruption else self._bar(), self._now_ms)
