"""The cabinet's side of the bridge protocol, made from polls: samples and plans in, reports and commands out."""

from collections import deque
from dataclasses import dataclass

from firmware_bridge import messages as wire
from firmware_bridge.messages import Bar, Operation, RefusalReason
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.database import Database
from firmware_bridge.ntcip.guard import Guard
from firmware_bridge.ntcip.schedule import Schedule
from firmware_bridge.ntcip.sensors import Sensors
from firmware_bridge.ntcip.snmp import Oid
from firmware_bridge.ntcip.unit import Sample, Unit
from firmware_bridge.ntcip.writer import control_values
from firmware_bridge.steering.controls import Controls, Sight
from firmware_bridge.steering.pilot import Pilot
from firmware_bridge.steering.tracker import Tracker

BLIND_MS = 3000
NEVER_MS = 2**62
_HAND_BACK_MS = 3000  # the controller may show our pattern for this long after the last command
_RESUME_MS = 60_000  # after an interruption, for a green that goes on and on
_OVERDUE_MS = 1200  # a status is sent after this long even if the time of day stands still, as when it is being set
_IN_STEP_SHARE = 0.1  # of a cycle; a controller corrects this much in one
_KEPT = 1024


@dataclass(frozen=True)
class _Interruption:
    operation: Operation
    seen_ms: int
    detail: str = ""  # for one that the protocol has no operation for


class Translator:
    def __init__(self, guard: Guard, schedule: Schedule, boot: int) -> None:
        self._guard = guard
        self._schedule = schedule
        self._boot = boot
        self.outbox: deque[wire.FromCabinet] = deque(maxlen=_KEPT)
        self.database: Database | None = None
        self.stale = True  # the database must be read
        self.heard_ms = 0
        self.change_ms = NEVER_MS  # when the commands must next be worked out
        self._tracker: Tracker | None = None
        self._pilot: Pilot | None = None
        self._joined = False  # the tracker knows where in the cycle the controller is
        self._interruption: _Interruption | None = None
        self._served: frozenset[int] | None = None  # as last seen
        self._runs_free = False  # by someone else's choice
        self._takes_windows = False
        self._handing_back = False
        self._steered_ms = -_HAND_BACK_MS
        self._controls: Controls | None = None
        self._values: dict[Oid, int] = {}
        self._reported: object = None
        self._reported_second = 0
        self._reported_ms = 0

    @property
    def warnings(self) -> list[str]:
        """What an engineer should put right, though it bars nothing."""
        database = self.database
        found = [self._guard.pace_warning] if self._guard.pace_warning else []
        if database and database.coordinated and not database.zero_known:
            found.append("its offset reference is unknown; give ntcip.sync_point")
        return found

    def steered_lately(self, now_ms: int) -> bool:
        return now_ms - self._steered_ms < _HAND_BACK_MS

    def restart(self) -> None:
        """The controller has restarted, or was out of sight long enough to have."""
        self._boot = (self._boot + 1) % 2**32
        self._joined = False
        self._served = None
        self.doubt()

    def doubt(self) -> None:
        """Lets go until the database has been read again."""
        self.stale = True
        self._release()

    def describe(self, database: Database, unit: Unit, now_ms: int) -> None:
        if self._tracker is None or database.layout != self._tracker.layout:
            cycle = self._tracker.cycle if self._tracker else 0
            self._tracker = Tracker(database.layout, cycle, now_ms)
            self._pilot = Pilot(self._tracker)
            self._joined = False
        self.database = database
        self.stale = False
        self.heard_ms = now_ms
        self._takes_windows = unit.has(objects.CALLS)
        self._served = None
        self.receive(wire.Identify(), now_ms)

    def observe(self, sample: Sample, sensors: Sensors) -> None:
        tracker = self._tracker
        pilot = self._pilot
        database = self.database
        if tracker is None or pilot is None or database is None:
            return
        now_ms = sample.at_ms
        self.heard_ms = now_ms
        if sample.controls_read:
            self._guard.check(sample, database)
            self._guard.check_pace(sensors.pace.interval_ms, sensors.uncounted)
        report_due = sample.day_ms // 1000 != self._reported_second or now_ms - self._reported_ms > _OVERDUE_MS
        if not (sample.state_read or report_due or self._reported is None):
            return
        sight = self._sight(sample, database)
        self._follow(tracker, pilot, sample, sight)
        self._runs_free = sample.unit.by_hand or not database.coordinated
        left_alone = not self.steered_lately(now_ms)
        in_step = _in_step(tracker, database, sample)
        self._handing_back = self._schedule.wants_controller(sample, database.layout, left_alone, in_step)
        if self._handing_back or self._hindered(now_ms):
            self._release()
        if not (pilot.steering or self._hindered(now_ms)):
            tracker.heed_clock(sight)
        pilot.update(now_ms)
        self.change_ms = now_ms
        if self._joined or self._interruption:
            self._report(tracker, pilot, sample, sight, sensors, report_due)

    def receive(self, message: wire.ToCabinet, now_ms: int) -> None:
        match message:
            case wire.Identify() if self.database and not self.stale:
                self.outbox.append(self._hello(self.database))
            case wire.Heartbeat(reply=False):
                self.outbox.append(wire.Heartbeat(message.token, reply=True))
            case wire.Release():
                self._release()
                self._reported = None
            case wire.Plan():
                self.outbox.append(self._consider(message, now_ms))
                self.change_ms = now_ms

    def commands(self, now_ms: int) -> dict[Oid, int]:
        """Empty when not steering."""
        pilot = self._pilot
        if pilot is None or not pilot.steering or self._hindered(now_ms):
            self._release()
            return self._values
        self._steered_ms = now_ms
        if now_ms >= self.change_ms and self.database:
            pilot.update(now_ms)
            self._controls = pilot.controls(now_ms)
            served = self._served or frozenset()
            self._values = control_values(self._controls, self.database, served) if self._controls else {}
            self.change_ms = pilot.next_change_ms(now_ms) or NEVER_MS
        return self._values

    def _hello(self, database: Database) -> wire.Hello:
        layout = database.layout
        features = (wire.WINDOWS,) if self._takes_windows else None
        limits = tuple(layout.limits.values())
        return wire.Hello(self._boot, limits, layout.rings, database.name, features, database.settings)

    def _sight(self, sample: Sample, database: Database) -> Sight:
        unit = sample.unit
        green = unit.phases(objects.GREENS)
        walk = unit.phases(objects.WALKS)
        calls = unit.phases(objects.CALLS)
        if not self._takes_windows:
            # The controller does not show its calls, so only its recalls and our own are known.
            calls = frozenset(phase for phase, limits in database.layout.limits.items() if not limits.may_skip)
            calls |= self._controls.call if self._controls else frozenset()
        changed = self._served is not None and green | walk != self._served
        at_ms = sample.lamps_ms if changed else sample.at_ms
        clock_runs = sample.state_read and database.zero_known and not self.steered_lately(sample.at_ms)
        ticked_since = at_ms < sample.second_ms
        return Sight(
            at_ms=at_ms,
            second_ms=sample.second_ms - 1000 if ticked_since else sample.second_ms,
            green=green,
            walk=walk,
            ped_clear=unit.phases(objects.PED_CLEARS),
            calls=calls - green,
            ped_calls=unit.phases(objects.PED_CALLS),
            cycle_left_s=unit.cycle_left_s if clock_runs and not ticked_since else None,
            yellow=unit.phases(objects.YELLOWS) - green,
        )

    def _follow(self, tracker: Tracker, pilot: Pilot, sample: Sample, sight: Sight) -> None:
        begun = frozenset[int]() if self._served is None else sight.served - self._served
        self._served = sight.served
        interruption = _interruption(sample)
        if interruption:
            self._interruption = interruption
            self._joined = False
        elif self._joined:
            disobedience = pilot.observe(sight)
            if disobedience and not sample.unit.by_hand:
                self._guard.disobeyed(disobedience, sight.at_ms)
        elif not sight.served.isdisjoint(tracker.layout.limits) and (begun or not self._leaving(sight.at_ms)):
            tracker.join(sight, begun)
            self._interruption = None
            self._joined = True
            pilot.observe(sight)

    def _leaving(self, now_ms: int) -> bool:
        """The way out of an interruption is no part of any cycle, so that waits for the first green after it."""
        return self._interruption is not None and now_ms - self._interruption.seen_ms <= _RESUME_MS

    def _consider(self, plan: wire.Plan, now_ms: int) -> wire.Ack | wire.Refusal:
        if self._pilot is None or self._hindered(now_ms) or (plan.windows and not self._takes_windows):
            return wire.Refusal(plan.plan, RefusalReason.UNAVAILABLE)
        if plan.boot != self._boot:
            return wire.Refusal(plan.plan, RefusalReason.WRONG_CYCLE)
        if self._handing_back:
            return wire.Refusal(plan.plan, RefusalReason.WRONG_PATTERN)
        return self._pilot.consider(plan, now_ms)

    def _hindered(self, now_ms: int) -> bool:
        unsure = self.stale or not self._joined or now_ms - self.heard_ms > BLIND_MS
        return unsure or self._runs_free or self._guard.bar(now_ms) is not None

    def _release(self) -> None:
        if self._pilot and self._pilot.steering:
            self._pilot.release()
        self._controls = None
        self._values = {}
        self.change_ms = NEVER_MS

    def _operation(self, pilot: Pilot) -> Operation:
        if self._interruption:
            return self._interruption.operation
        if self._runs_free:
            return Operation.FREE
        return Operation.COMMANDED if pilot.on_plan else Operation.BACKGROUND

    def _bar(self, sample: Sample) -> tuple[Bar | None, str]:
        """With no bar, the text is a warning."""
        if self._interruption and self._interruption.detail:
            return Bar.CANNOT_COMMAND, self._interruption.detail
        return self._guard.bar(sample.at_ms) or (None, next(iter(self.warnings), ""))

    def _report(
        self, tracker: Tracker, pilot: Pilot, sample: Sample, sight: Sight, sensors: Sensors, due: bool
    ) -> None:
        operation = self._operation(pilot)
        bar, detail = self._bar(sample)
        news = (tracker.cycle, operation, sight.green, sight.yellow, sight.walk, sight.ped_clear, bar)
        if news == self._reported and not due:
            return
        self._reported = news
        self._reported_second = sample.day_ms // 1000
        self._reported_ms = sample.at_ms
        events = sensors.detectors.take_events()
        for first in range(0, len(events), wire.MAX_EVENTS):
            self.outbox.append(wire.Detections(tuple(events[first : first + wire.MAX_EVENTS])))
        limits = tracker.layout.limits

        def known(phases: frozenset[int]) -> tuple[int, ...]:
            return tuple(sorted(phases.intersection(limits)))

        status = wire.Status(
            boot=self._boot,
            at_ms=sample.at_ms,
            day_ms=sample.day_ms,
            operation=operation,
            pattern=tracker.layout.pattern,
            cycle=tracker.cycle,
            cycle_start_ms=tracker.start_ms,
            ends_s=tracker.ends_s,
            green=known(sight.green),
            yellow=known(sight.yellow),
            walk=known(sight.walk),
            ped_clear=known(sight.ped_clear),
            ped_calls=tuple(sorted(phase for phase in tracker.ped_calls if not limits[phase].ped_recall)),
            occupied=tuple(sorted(sensors.detectors.occupied)),
            alarms=tuple(sorted(sensors.alarms)),
            bar=bar,
            bar_detail=detail[:64],
            calls=known(sight.calls) if self._takes_windows else None,
            ended=tuple(sorted(tracker.over)),
        )
        self.outbox.append(status)


def _interruption(sample: Sample) -> _Interruption | None:
    unit = sample.unit
    if unit.flash:
        return _Interruption(Operation.FLASH, sample.at_ms)
    if unit.preempt:
        return _Interruption(Operation.PREEMPT, sample.at_ms)
    if unit.stop_time:
        return _Interruption(Operation.BACKGROUND, sample.at_ms, "its timers were stopped")
    return None


def _in_step(tracker: Tracker, database: Database, sample: Sample) -> bool:
    """Whether the running cycle starts and ends close to the pattern's offset; also if there is no telling."""
    offset_s = database.settings.offset_s
    if offset_s is None:
        return True
    cycle_ms = 1000 * tracker.layout.cycle_s
    start_late_ms = sample.day_ms - sample.at_ms + tracker.start_ms - 1000 * offset_s
    end_late_ms = start_late_ms + 1000 * max(tracker.ends_s.values())
    apart_ms = (min(late_ms % cycle_ms, -late_ms % cycle_ms) for late_ms in (start_late_ms, end_late_ms))
    return max(apart_ms) <= _IN_STEP_SHARE * cycle_ms
