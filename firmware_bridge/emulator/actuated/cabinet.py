"""An actuated cabinet on the bridge protocol. Like real firmware, it can only watch, hold, force off, omit and call."""

from dataclasses import replace

from firmware_bridge import messages as wire
from firmware_bridge.emulator.actuated.controller import ActuatedController
from firmware_bridge.emulator.base import BaseCabinet, Event
from firmware_bridge.emulator.monitor import Monitor
from firmware_bridge.messages import Recall, RefusalReason
from firmware_bridge.program import Pattern, Program
from firmware_bridge.rings import PhaseLimits
from firmware_bridge.steering.controls import Controls, Sight
from firmware_bridge.steering.layout import Layout
from firmware_bridge.steering.pilot import Pilot
from firmware_bridge.steering.tracker import Tracker


def monitor_for(program: Program) -> Monitor:
    traps = [pair for _, pattern in program.schedule for pair in pattern.no_later]
    return Monitor(program.limits, program.schedule[0][1].rings, traps)


class ActuatedCabinet(BaseCabinet):
    controller: ActuatedController

    def __init__(self, program: Program, day_ms: int, boot: int = 1) -> None:
        controller = ActuatedController(program, day_ms, lambda: None, self._monitor_lamps)
        super().__init__(controller, monitor_for(program), boot)
        self._tracker = Tracker(_layout(program, controller.pattern), 0, 0)
        self._pilot = Pilot(self._tracker)
        self._joined = False  # the tracker knows where in the cycle the controller is
        self._free = False
        self._events: list[Event] = []
        self._served = frozenset[int]()  # as last seen
        self._reported: object = None

    @property
    def free(self) -> bool:
        return self._free

    @property
    def on_plan(self) -> bool:
        return self._pilot.on_plan

    def advance(self, to_ms: int) -> None:
        while True:
            steer_ms = self._pilot.next_change_ms(self.now_ms) or to_ms
            self.controller.advance(min(to_ms, self._status_due_ms, steer_ms), pause_on_change=True)
            self._settle()
            if self.now_ms >= to_ms:
                return

    def detect(self, at_ms: int, channel: int, on: bool) -> None:
        self._events.append((at_ms, channel, on))
        self.controller.detect(at_ms, channel, on)

    def set_free(self, free: bool) -> None:
        self._free = free
        self._release()
        self._settle()

    def _hello(self) -> wire.Hello:
        limits = tuple(_limits(self.controller.program).values())
        return replace(super()._hello(), phases=limits, features=(wire.WINDOWS,))

    def _consider(self, plan: wire.Plan) -> wire.Ack | wire.Refusal:
        if self.controller.interrupted or self._free or not self._joined:
            return wire.Refusal(plan.plan, RefusalReason.UNAVAILABLE)
        if plan.boot != self.boot:
            return wire.Refusal(plan.plan, RefusalReason.WRONG_CYCLE)
        return self._pilot.consider(plan, self.now_ms, self.controller.pattern.no_later)

    def _release(self) -> None:
        self._pilot.release()
        self._reported = None

    def _settle(self) -> None:
        """Lamps move the controls, and controls the lamps, until both stand still."""
        controller = self.controller
        lamps = None
        while lamps != controller.lamps:
            controller.advance(self.now_ms)
            self._change_pattern()
            lamps = controller.lamps
            self._watch()
            self._steer(self._pilot.controls(self.now_ms))
            controller.advance(self.now_ms)
        self._on_plan_throughout = self._on_plan_throughout and self.on_plan
        self._report()

    def _change_pattern(self) -> None:
        """Lets go, for the schedule's next pattern. Anywhere but on the main street, a new sequence could skip it."""
        controller = self.controller
        due = controller.program.pattern_at(controller.day_ms)
        greens = set(self.lamps.green)
        if self._pilot.steering and due is not controller.pattern and greens and greens <= {*due.coordinated_phases}:
            self._pilot.release()
            self._steer(None)
            controller.advance(self.now_ms)

    def _steer(self, controls: Controls | None) -> None:
        if controls:
            self.controller.obey(controls, free=True, pattern=self.controller.pattern)
        else:
            self.controller.obey(Controls(), free=self._free)

    def _watch(self) -> None:
        controller = self.controller
        sight = self._sight()
        begun = sight.served - self._served
        self._served = sight.served
        cycle = self._tracker.cycle
        if controller.interrupted:
            self._joined = False
        elif sight.served and (not self._joined or controller.pattern.number != self._tracker.layout.pattern):
            self._join(sight, begun)
        if not self._joined:
            return
        self._pilot.track(sight)
        if not self._pilot.steering:
            self._tracker.heed_clock(sight)
            self._pilot.update(self.now_ms)
        if self._tracker.cycle != cycle:
            self._count_cycle(self._tracker.cycle)

    def _join(self, sight: Sight, begun: frozenset[int]) -> None:
        layout = _layout(self.controller.program, self.controller.pattern)
        self._tracker = Tracker(layout, self._tracker.cycle, self.now_ms)
        self._tracker.join(sight, begun)
        self._pilot = Pilot(self._tracker)
        self._joined = True

    def _sight(self) -> Sight:
        controller = self.controller
        second_ms = self.now_ms - controller.day_ms % 1000
        return Sight(
            at_ms=self.now_ms,
            second_ms=second_ms,
            green=frozenset(self.lamps.green),
            walk=frozenset(self.lamps.walk),
            ped_clear=frozenset(self.lamps.ped_clear),
            calls=frozenset(controller.calls),
            ped_calls=frozenset(controller.ped_calls),
            cycle_left_s=controller.cycle_left_s(0),
        )

    def _report(self) -> None:
        tracker = self._tracker
        news = (self.lamps, tracker.cycle, self.operation, self.controller.pattern)
        if news == self._reported and self.now_ms < self._status_due_ms:
            return
        self._reported = news
        self._announce_pattern()
        past = [event for event in self._events if event[0] <= self.now_ms]
        self._events = [event for event in self._events if event[0] > self.now_ms]
        occupied = self.controller.detectors.occupied
        calls = tuple(sorted(self.controller.calls))
        ended = tuple(sorted(tracker.over))
        self._send(past, self._status(tracker.cycle, tracker.start_ms, tracker.ends_s, occupied, calls, ended))


def _limits(program: Program) -> dict[int, PhaseLimits]:
    """Any phase that is not on recall can be skipped."""
    uncalled = (Recall.NONE, Recall.SOFT)
    return {p: replace(own, may_skip=program.actuation_of(p).recall in uncalled) for p, own in program.limits.items()}


def _layout(program: Program, pattern: Pattern) -> Layout:
    return Layout(
        pattern=pattern.number,
        rings=pattern.rings,
        limits=_limits(program),
        ends_s=pattern.ends_s,
        zero_s=0,
        coordinated_phases=frozenset(pattern.coordinated_phases),
        walked=frozenset(),
        holds_walk=frozenset(phase for phase in program.limits if program.actuation_of(phase).non_actuated),
    )
