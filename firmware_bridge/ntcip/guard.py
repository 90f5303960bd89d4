"""Decides whether it is safe to command this controller at all.

A dead node's hold lasts until the backup timer runs out, and any master's command restarts that timer.
"""

from firmware_bridge.messages import MAX_LEASE_MS, Bar
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.database import Database
from firmware_bridge.ntcip.objects import FreeStatus
from firmware_bridge.ntcip.snmp import dotted
from firmware_bridge.ntcip.unit import Sample, Unit
from firmware_bridge.ntcip.writer import Writer

QUIET_MS = 120_000  # longer than the minute between a central system's usual commands
RETRY_MS = 300_000
GOES_FREE_MS = 10_000  # for the controller to show that it has left its pattern
_LONGEST_RETRY_MS = 3_600_000
_MARGIN_MS = 2000
_LOSSY_MS = 110  # between polls; most pulses of a counting loop last 200 ms or less
_SLOW_MS = 250  # between polls; force-offs come late, and even a long loop's pulses are missed
_SLACK_MS = 400  # beyond the interval that was asked for, after which no plan can be timed
_COUNTING_SLACK_MS = 200  # likewise, after which polled counts are no basis for a plan


class Guard:
    def __init__(self, writer: Writer, poll_ms: int) -> None:
        self._writer = writer
        self._poll_ms = poll_ms
        self.backup_ms = 0
        self.pace_warning = ""
        self._first_ms: int | None = None
        self._standing: tuple[Bar, str] | None = None
        self._too_slow = False
        self._recent: dict[Bar, tuple[int, str]] = {}  # until when, and why
        self._retry_ms = RETRY_MS
        self._free_ms = 0  # when it last ran free, or had not been asked to

    def bar(self, now_ms: int) -> tuple[Bar, str] | None:
        if self._standing:
            return self._standing
        if self._too_slow:
            return Bar.CANNOT_COMMAND, self.pace_warning
        for bar, (until_ms, detail) in self._recent.items():
            if now_ms < until_ms:
                return bar, detail
        return None

    def disobeyed(self, detail: str, now_ms: int) -> None:
        """Each new try may cost the controller a transition, so the wait doubles while they keep failing."""
        if Bar.CANNOT_COMMAND in self._recent:
            free_for_ms = now_ms - self._recent[Bar.CANNOT_COMMAND][0]
            if free_for_ms >= _LONGEST_RETRY_MS:
                self._retry_ms = RETRY_MS
            elif free_for_ms >= 0:
                self._retry_ms = min(2 * self._retry_ms, _LONGEST_RETRY_MS)
        self._recent[Bar.CANNOT_COMMAND] = (now_ms + self._retry_ms, detail)

    def check(self, sample: Sample, database: Database) -> None:
        """Call when the control objects have just been read."""
        unit = sample.unit
        self.backup_ms = unit.values.get(objects.BACKUP_S, 0) * 1000
        self._standing = self._timer_fault(unit) or _lack(unit, database)
        if self._writer.trouble:
            self.disobeyed(self._writer.trouble, sample.at_ms)
        self._check_free(unit, database, sample.at_ms)
        self._check_masters(unit, sample.at_ms)

    def check_pace(self, interval_ms: int, uncounted: list[int]) -> None:
        """`uncounted` are the counting channels for which the controller gives no volumes."""
        limit_ms = self._poll_ms + (_COUNTING_SLACK_MS if uncounted else _SLACK_MS)
        if self._too_slow:
            limit_ms = limit_ms * 9 // 10  # so that a link at the limit does not hand back and forth
        self._too_slow = interval_ms > limit_ms
        about_ms = round(interval_ms, -1)
        if uncounted and (interval_ms > _LOSSY_MS or self._too_slow):
            self.pace_warning = f"polls {about_ms} ms apart lose vehicles; collect detector volumes"
        elif interval_ms > _SLOW_MS or self._too_slow:
            self.pace_warning = f"polls are {about_ms} ms apart; the link is slow"
        else:
            self.pace_warning = ""

    def _timer_fault(self, unit: Unit) -> tuple[Bar, str] | None:
        if unit.values.get(objects.USER_BACKUP_S):
            return Bar.BACKUP_TIMER, "unitUserDefinedBackupTime replaces it; set that to 0"
        if not 0 < self.backup_ms <= MAX_LEASE_MS:
            return Bar.BACKUP_TIMER, f"unitBackupTime is {self.backup_ms // 1000} s; set it to 10 or less, but not 0"
        return None

    def _check_free(self, unit: Unit, database: Database, now_ms: int) -> None:
        """A controller that stayed coordinated would fight the plan with its own force-offs."""
        called = unit.values.get(objects.SYSTEM_PATTERN) and objects.SYSTEM_PATTERN in self._writer.owned
        shown = unit.pattern in (database.twin.pattern, objects.FREE)
        confirmed = shown and unit.free_status in (None, FreeStatus.COMMANDED, FreeStatus.BY_PATTERN)
        if confirmed or not called:
            self._free_ms = now_ms
        elif now_ms - self._free_ms > GOES_FREE_MS:
            seen = f"localFreeStatus is {unit.free_status}" if shown else f"it runs pattern {unit.pattern}"
            self.disobeyed(f"it was called to run free, but {seen}", now_ms)

    def _check_masters(self, unit: Unit, now_ms: int) -> None:
        writer = self._writer
        if self._first_ms is None:
            self._first_ms = now_ms
        strangers = writer.strangers(unit.values, now_ms, self.backup_ms)
        if unit.flash or unit.preempt:
            return  # a controller may drop commands then
        lapse_ms = min(self.backup_ms, MAX_LEASE_MS) + _MARGIN_MS
        remote = unit.values.get(objects.CONTROL_STATUS) in (objects.SYSTEM_CONTROL, objects.SYSTEM_STANDBY)
        silent = writer.sent_ms is None or now_ms - writer.sent_ms > lapse_ms
        if strangers:
            detail = f"it wrote {dotted(strangers[0])}"
        elif remote and silent:
            # A master that writes only zeros, or other objects, shows in nothing but the unit's status.
            detail = "it keeps the backup timer from running out"
        else:
            return
        # What is there at first may have been left by this node's last run, and will lapse by itself.
        leftover = writer.sent_ms is None and now_ms - self._first_ms <= lapse_ms
        self._recent[Bar.OTHER_MASTER] = (now_ms + (_MARGIN_MS if leftover else QUIET_MS), detail)


def _lack(unit: Unit, database: Database) -> tuple[Bar, str] | None:
    layout = database.layout
    columns = [objects.OMIT, objects.HOLD, objects.FORCE_OFF, objects.CALL]
    if layout.walked:
        columns.append(objects.PED_CALL)
    if any(limits.walk_ms for limits in layout.limits.values()):
        columns += [objects.WALKS, objects.PED_CLEARS, objects.PED_CALLS]
    for oid in (objects.SYSTEM_PATTERN, *objects.cells(columns, database.phase_groups)):
        if oid not in unit.values:
            return Bar.CANNOT_COMMAND, f"it lacks {dotted(oid)}"
    if unit.flash is None or unit.preempt is None:
        return Bar.CANNOT_COMMAND, "it does not report both flash and preemption"
    if database.twin.fault:
        return Bar.CANNOT_COMMAND, database.twin.fault
    return None
