"""What every emulated cabinet has: a controller, a conflict monitor, and its side of the bridge protocol."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Sequence

from firmware_bridge import messages as wire
from firmware_bridge.emulator.actuated.controller import ActuatedController
from firmware_bridge.emulator.controller import Controller, Lamps
from firmware_bridge.emulator.monitor import Monitor
from firmware_bridge.messages import Operation

Event = tuple[int, int, bool]  # time, channel, on

_STATUS_PERIOD_MS = 1000
_FREE_PATTERN = 254  # as in NTCIP 1202
_KEPT = 4096  # of each history, so that an emulator can run for ever


class BaseCabinet(ABC):
    """Its clock is at zero as it boots. Replies wait in `take_messages`."""

    def __init__(self, controller: Controller | ActuatedController, monitor: Monitor, boot: int) -> None:
        self.boot = boot
        self.controller = controller
        self.violations: list[str] = []
        self.commanded: deque[tuple[int, bool]] = deque(maxlen=_KEPT)  # (cycle, on a plan throughout)
        self.cycle_counts = (0, 0)  # (completed, of which commanded)
        self._monitor = monitor
        self._flashed = False  # since the last cycle began
        self._on_plan_throughout = False
        self._announced = controller.pattern
        self._outbox: deque[wire.FromCabinet] = deque([self._hello()], maxlen=_KEPT)
        self._status_due_ms = 0

    @property
    def now_ms(self) -> int:
        return self.controller.now_ms

    @property
    def lamps(self) -> Lamps:
        return self.controller.lamps

    @property
    def operation(self) -> Operation:
        if self.controller.interrupted:
            return Operation.FLASH if self._flashed else Operation.PREEMPT
        if self.free:
            return Operation.FREE
        return Operation.COMMANDED if self.on_plan else Operation.BACKGROUND

    @property
    @abstractmethod
    def free(self) -> bool:
        """Whether it runs free by its own choice, and so takes no plan."""

    @property
    @abstractmethod
    def on_plan(self) -> bool: ...

    @abstractmethod
    def advance(self, to_ms: int) -> None: ...

    @abstractmethod
    def detect(self, at_ms: int, channel: int, on: bool) -> None: ...

    @abstractmethod
    def set_free(self, free: bool) -> None: ...

    @abstractmethod
    def _consider(self, plan: wire.Plan) -> wire.Ack | wire.Refusal: ...

    @abstractmethod
    def _release(self) -> None:
        """Drops every plan, and reports."""

    def report_bus(self, report: wire.BusReport) -> None:
        self._outbox.append(report)

    def press_button(self, phase: int) -> None:
        self.controller.press_button(phase)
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

    def _hello(self) -> wire.Hello:
        program = self.controller.program
        pattern = self.controller.pattern
        phases = []
        for phase in program.limits:
            own = program.actuation_of(phase)
            recall = wire.Recall.MAXIMUM if program.pretimed else own.recall
            phases.append(wire.PhaseSettings(phase, own.passage_ms, own.max_green_ms, recall))
        settings = wire.ControllerSettings(tuple(phases), pattern.number, pattern.cycle_s, pattern.offset_s)
        limits = tuple(program.limits.values())
        return wire.Hello(self.boot, limits, pattern.rings, "edge-ctrl emulator", settings=settings)

    def _announce_pattern(self) -> None:
        if self.controller.pattern is not self._announced:
            self._announced = self.controller.pattern
            self._outbox.append(self._hello())

    def _count_cycle(self, cycle: int) -> None:
        """Call as a cycle starts."""
        if cycle > 1:
            self.commanded.append((cycle - 1, self._on_plan_throughout))
            commanded = self.cycle_counts[1] + (1 if self._on_plan_throughout else 0)
            self.cycle_counts = (cycle - 1, commanded)
        self._on_plan_throughout = self.on_plan
        self._flashed = False

    def _monitor_lamps(self) -> None:
        if faults := self._monitor.watch(self.now_ms, self.lamps):
            # Like the real device, it latches: only a restart clears it.
            self.violations += [f"at {self.now_ms} ms, {fault}" for fault in faults]
            self.set_flash(True)

    def _status(
        self,
        cycle: int,
        start_ms: int,
        ends_s: dict[int, int],
        occupied: Iterable[int],
        calls: tuple[int, ...] | None = None,
        ended: tuple[int, ...] | None = None,
    ) -> wire.Status:
        controller = self.controller
        return wire.Status(
            boot=self.boot,
            at_ms=self.now_ms,
            day_ms=controller.day_ms,
            operation=self.operation,
            pattern=_FREE_PATTERN if self.free else controller.pattern.number,
            cycle=cycle,
            cycle_start_ms=start_ms,
            ends_s=ends_s,
            green=self.lamps.green,
            yellow=self.lamps.yellow,
            walk=self.lamps.walk,
            ped_clear=self.lamps.ped_clear,
            ped_calls=tuple(sorted(controller.ped_calls)),
            occupied=tuple(sorted(occupied)),
            calls=calls,
            ended=ended,
        )

    def _send(self, events: Sequence[Event], status: wire.Status) -> None:
        for first in range(0, len(events), wire.MAX_EVENTS):
            self._outbox.append(wire.Detections(tuple(events[first : first + wire.MAX_EVENTS])))
        self._outbox.append(status)
        self._status_due_ms = (self.now_ms // _STATUS_PERIOD_MS + 1) * _STATUS_PERIOD_MS
