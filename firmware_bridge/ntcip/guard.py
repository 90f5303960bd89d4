"""Decides whether it is safe to command this controller at all.

A dead node's hold lasts until the backup timer runs out, and any master's command restarts that timer.
"""

from firmware_bridge.messages import MAX_LEASE_MS, Bar
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.layout import Layout
from firmware_bridge.ntcip.sensors import Sample
from firmware_bridge.ntcip.snmp import dotted
from firmware_bridge.ntcip.writer import Writer

QUIET_MS = 120_000  # longer than the minute between a central system's usual commands
RETRY_MS = 300_000
_MARGIN_MS = 2000


class Guard:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self.backup_ms = 0
        self._first_ms: int | None = None
        self._standing: tuple[Bar, str] | None = None
        self._recent: dict[Bar, tuple[int, str]] = {}  # until when, and why

    def bar(self, now_ms: int) -> tuple[Bar, str] | None:
        recent = ((bar, detail) for bar, (until_ms, detail) in self._recent.items() if now_ms < until_ms)
        return self._standing or next(recent, None)

    def disobeyed(self, detail: str, now_ms: int) -> None:
        self._recent[Bar.CANNOT_COMMAND] = now_ms + RETRY_MS, detail

    def check(self, sample: Sample, layout: Layout) -> None:
        now_ms, unit, writer = sample.at_ms, sample.unit, self._writer
        self.backup_ms = unit.values.get(objects.BACKUP_S, 0) * 1000
        self._first_ms = now_ms if self._first_ms is None else self._first_ms
        self._standing = self._timer_fault(sample) or _lack(sample, layout)
        if writer.trouble:
            self.disobeyed(writer.trouble, now_ms)
        strangers = writer.strangers(unit.values, now_ms, self.backup_ms)
        if unit.flash or unit.preempt:
            return  # a controller may drop commands then
        lapse_ms = min(self.backup_ms, MAX_LEASE_MS) + _MARGIN_MS
        detail = f"it wrote {dotted(strangers[0])}" if strangers else ""
        # A master that writes only zeros, or other objects, shows in nothing but the unit's status.
        remote = unit.values.get(objects.CONTROL_STATUS) in (objects.SYSTEM_CONTROL, objects.SYSTEM_STANDBY)
        if remote and not detail and (writer.sent_ms is None or now_ms - writer.sent_ms > lapse_ms):
            detail = "it keeps the backup timer from running out"
        if detail:
            # What is there at first may have been left by this node's last run, and will lapse by itself.
            leftover = writer.sent_ms is None and now_ms - self._first_ms <= lapse_ms
            self._recent[Bar.OTHER_MASTER] = now_ms + (_MARGIN_MS if leftover else QUIET_MS), detail

    def _timer_fault(self, sample: Sample) -> tuple[Bar, str] | None:
        if sample.unit.values.get(objects.USER_BACKUP_S):
            return Bar.BACKUP_TIMER, "unitUserDefinedBackupTime replaces it; set that to 0"
        if not 0 < self.backup_ms <= MAX_LEASE_MS:
            return Bar.BACKUP_TIMER, f"unitBackupTime is {self.backup_ms // 1000} s; set it to 10 or less, but not 0"
        return None


def _lack(sample: Sample, layout: Layout) -> tuple[Bar, str] | None:
    unit = sample.unit
    columns = [objects.OMIT, objects.HOLD, objects.FORCE_OFF, objects.CALL, *[objects.PED_CALL] * bool(layout.walked)]
    if any(limits.walk_ms for limits in layout.limits.values()):
        columns += [objects.WALKS, objects.PED_CLEARS, objects.PED_CALLS]
    groups = sorted(set(map(objects.group_of, layout.limits)))
    for oid in (objects.SYSTEM_PATTERN, *((*column, group) for column in columns for group in groups)):
        if oid not in unit.values:
            return Bar.CANNOT_COMMAND, f"it lacks {dotted(oid)}"
    if unit.flash is None or unit.preempt is None:
        return Bar.CANNOT_COMMAND, "it does not report both flash and preemption"
    if layout.free_pattern is None:
        return Bar.CANNOT_COMMAND, f"add a pattern with cycle 0 and the sequence of pattern {layout.pattern}"
    return None
