"""The cabinet's side of the bridge protocol, made from polls: samples and plans in, reports and commands out."""

from collections import deque

from firmware_bridge import messages as wire
from firmware_bridge.messages import Operation, RefusalReason
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.guard import Guard
from firmware_bridge.ntcip.layout import Layout
from firmware_bridge.ntcip.pilot import Pilot
from firmware_bridge.ntcip.sensors import Sample
from firmware_bridge.ntcip.snmp import Oid
from firmware_bridge.ntcip.tracker import Tracker

BLIND_MS = 3000
REVIEW_MS = 900_000
_HAND_BACK_MS = 3000  # the controller may show our pattern for this long after the last command
_RESUME_MS = 60_000
_OVERDUE_MS = 1200
_KEPT = 1024


class Translator:
    def __init__(self, guard: Guard, boot: int) -> None:
        self._guard, self._boot = guard, boot
        self.outbox: deque[wire.FromCabinet] = deque(maxlen=_KEPT)
        self._tracker: Tracker | None = None
        self._pilot: Pilot | None = None
        self._last: Sample | None = None
        self._heard_ms = self._read_ms = self._steered_ms = -REVIEW_MS
        self._stale = True
        self._joined = False
        self._interruption: tuple[Operation, int] | None = None  # and when it was last seen
        self._rest_cycles = 0  # starts of cycles to come before plans are taken again
        self._events: list[tuple[int, int, bool]] = []
        self._reported: object = None
        self._reported_ms = 0

    def restarted(self, sample: Sample) -> bool:
        """True, once, if the controller has restarted or was out of sight long enough to have."""
        last, up_time = self._last, sample.unit.values.get(objects.UP_TIME, 0)
        rebooted = last is not None and up_time < last.unit.values.get(objects.UP_TIME, 0)
        if last is None or not (rebooted or sample.at_ms - self._heard_ms > BLIND_MS):
            return False
        self._boot = (self._boot + 1) % 2**32
        self._last, self._stale, self._joined, self._events = None, True, False, []
        self._release()
        return True

    def pattern_to_read(self, sample: Sample) -> int | None:
        """If the database must be read before this sample can be understood. Control is handed back first."""
        unit, layout = sample.unit, self._tracker.layout if self._tracker else None
        pattern = unit.pattern
        if layout:
            ours = pattern in (objects.FREE, layout.free_pattern) and sample.at_ms - self._steered_ms < _HAND_BACK_MS
            pattern = layout.pattern if ours or unit.flash or unit.preempt else pattern
        if self._changed(sample, objects.SCHEDULED_ACTION):
            # Running free hides the schedule's pattern. The controller shows it once it is left alone.
            self._rest()
        if sample.at_ms - self._read_ms >= REVIEW_MS:
            if not (self._pilot and self._pilot.steering):
                self._stale = True
            elif not unit.values.keys() >= {objects.SCHEDULED_ACTION, objects.DATABASE_ID}:
                self._rest()
        if self._stale or layout is None or pattern != layout.pattern or self._changed(sample, objects.DATABASE_ID):
            self._stale = True
            self._release()
            return pattern
        return None

    def describe(self, layout: Layout, scheduled: int, now_ms: int) -> None:
        """`scheduled` is the pattern that the time of day calls for, or 0 if that is unknown."""
        old = self._tracker
        if old is None or layout != old.layout:
            self._tracker = Tracker(layout, old.cycle if old else 0, self._last.at_ms if self._last else 0)
            self._pilot, self._joined = Pilot(self._tracker), False
        if old and layout.pattern != old.layout.pattern:
            self._rest_cycles = 0
        if scheduled not in (0, layout.pattern):
            self._rest()
        self._stale, self._read_ms, self._heard_ms = False, now_ms, now_ms
        self.receive(wire.Identify(), now_ms)

    def observe(self, sample: Sample) -> None:
        tracker, pilot, last, now_ms = self._tracker, self._pilot, self._last, sample.at_ms
        if tracker is None or pilot is None:
            return
        if last and sample.occupied != last.occupied and len(self._events) < _KEPT:
            between_ms = (last.at_ms + now_ms + 1) // 2
            self._events += [(between_ms, n, n in sample.occupied) for n in sorted(sample.occupied ^ last.occupied)]
        self._last, self._heard_ms = sample, max(now_ms, self._heard_ms)
        if sample.full:
            self._guard.check(sample, tracker.layout)
        self._follow(tracker, pilot, sample, sample.green - last.green if last else frozenset())
        if self._hindered(now_ms):
            self._release()
        elif sample.full and now_ms - self._steered_ms >= _HAND_BACK_MS:
            tracker.heed_clock(sample)
        pilot.update(now_ms)
        if self._joined or self._interruption:
            self._report(tracker, pilot, sample)

    def receive(self, message: wire.ToCabinet, now_ms: int) -> None:
        match message:
            case wire.Identify() if self._tracker and not self._stale:
                layout = self._tracker.layout
                self.outbox.append(wire.Hello(self._boot, tuple(layout.limits.values()), layout.rings, layout.name))
            case wire.Heartbeat(reply=False):
                self.outbox.append(wire.Heartbeat(message.token, reply=True))
            case wire.Release():
                self._release()
                self._reported = None
            case wire.Plan():
                self.outbox.append(self._consider(message, now_ms))

    def commands(self, now_ms: int) -> dict[Oid, int]:
        if self._pilot is None or not self._pilot.steering:
            return {}
        if self._hindered(now_ms):
            self._release()
        self._steered_ms = now_ms
        self._pilot.update(now_ms)
        return self._pilot.commands(now_ms)

    def _follow(self, tracker: Tracker, pilot: Pilot, sample: Sample, begun: frozenset[int]) -> None:
        unit, cycle = sample.unit, tracker.cycle
        if unit.flash or unit.preempt:
            self._interruption, self._joined = (
                (Operation.FLASH if unit.flash else Operation.PREEMPT, sample.at_ms),
                False,
            )
        elif self._joined:
            if disobedience := pilot.observe(sample):
                self._guard.disobeyed(disobedience, sample.at_ms)
            self._rest_cycles = max(0, self._rest_cycles - (tracker.cycle != cycle))
        elif not sample.green.isdisjoint(tracker.layout.limits) and (begun or not self._leaving(sample.at_ms)):
            tracker.join(sample, begun)
            self._interruption, self._joined = None, True
            pilot.observe(sample)

    def _leaving(self, now_ms: int) -> bool:
        """The way out of a preemption is no part of any cycle, so that waits for the first green after it."""
        return self._interruption is not None and now_ms - self._interruption[1] <= _RESUME_MS

    def _consider(self, plan: wire.Plan, now_ms: int) -> wire.Ack | wire.Refusal:
        if self._pilot is None or self._hindered(now_ms):
            return wire.Refusal(plan.plan, RefusalReason.UNAVAILABLE)
        if plan.boot != self._boot:
            return wire.Refusal(plan.plan, RefusalReason.WRONG_CYCLE)
        if self._rest_cycles:
            return wire.Refusal(plan.plan, RefusalReason.WRONG_PATTERN)
        return self._pilot.consider(plan, now_ms)

    def _hindered(self, now_ms: int) -> bool:
        unsure = self._stale or not self._joined or now_ms - self._heard_ms > BLIND_MS
        return unsure or self._free() or self._guard.bar(now_ms) is not None

    def _free(self) -> bool:
        by_hand = self._last and self._last.unit.values.get(objects.CONTROL_STATUS) in objects.BY_HAND
        return bool(by_hand or (self._tracker and not self._tracker.layout.coordinated))

    def _changed(self, sample: Sample, oid: Oid) -> bool:
        return self._last is not None and sample.unit.values.get(oid) != self._last.unit.values.get(oid)

    def _rest(self) -> None:
        # A pattern changes at the controller's own zero, which may come after the next cycle has started.
        self._rest_cycles = 2
        self._release()

    def _release(self) -> None:
        if self._pilot:
            self._pilot.release()

    def _report(self, tracker: Tracker, pilot: Pilot, sample: Sample) -> None:
        unit, limits = sample.unit, tracker.layout.limits
        operation = Operation.FREE if self._free() else Operation.COMMANDED if pilot.on_plan else Operation.BACKGROUND
        operation = self._interruption[0] if self._interruption else operation
        bar, detail = self._guard.bar(sample.at_ms) or (None, "")
        lamps = (sample.green, unit.yellow - sample.green, unit.walk, unit.ped_clear)
        news = (sample.day_ms // 1000, tracker.cycle, operation, lamps, bar)
        # The time of day may stand still, as when it is being set.
        if news == self._reported and sample.at_ms - self._reported_ms <= _OVERDUE_MS:
            return
        self._reported, self._reported_ms = news, sample.at_ms
        while batch := tuple(self._events[: wire.MAX_EVENTS]):
            self.outbox.append(wire.Detections(batch))
            del self._events[: wire.MAX_EVENTS]
        green, yellow, walk, ped_clear = (tuple(sorted(phases & limits.keys())) for phases in lamps)
        status = wire.Status(
            boot=self._boot,
            at_ms=sample.at_ms,
            day_ms=sample.day_ms,
            operation=operation,
            pattern=tracker.layout.pattern,
            cycle=tracker.cycle,
            cycle_start_ms=tracker.start_ms,
            ends_s=tracker.ends_s,
            green=green,
            yellow=yellow,
            walk=walk,
            ped_clear=ped_clear,
            ped_calls=tuple(sorted(phase for phase in tracker.ped_calls if not limits[phase].ped_recall)),
            occupied=tuple(sorted(sample.occupied)),
            alarms=tuple(sorted(unit.alarms)),
            bar=bar,
            bar_detail=detail[:64],
        )
        self.outbox.append(status)
