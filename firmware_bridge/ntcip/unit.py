"""What the polled objects say of the controller."""

from dataclasses import dataclass

from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.objects import FreeStatus
from firmware_bridge.ntcip.snmp import Oid


class Unit:
    """A view of the latest value of every polled object. What the controller lacks is None, or empty."""

    def __init__(self, values: dict[Oid, int], phase_groups: list[int], preempt_rows: list[Oid]) -> None:
        self.values = values
        self._phase_groups = phase_groups
        self._preempt_rows = preempt_rows

    def phases(self, column: Oid) -> frozenset[int]:
        return objects.unpack(self.values, column, self._phase_groups)

    def has(self, column: Oid) -> bool:
        return all((*column, group) in self.values for group in self._phase_groups)

    @property
    def pattern(self) -> int:
        pattern = self.values[objects.PATTERN_STATUS]
        return pattern if 0 < pattern < objects.FREE else objects.FREE

    @property
    def free_status(self) -> int | None:
        return self.values.get(objects.FREE_STATUS)

    @property
    def flash(self) -> bool | None:
        values = self.values
        if values[objects.PATTERN_STATUS] == objects.FLASH or self._bit(objects.SHORT_ALARMS, objects.FLASH_ALARM):
            return True
        if objects.FLASH_STATUS in values:
            return values[objects.FLASH_STATUS] != objects.NOT_FLASHING
        return False if objects.SHORT_ALARMS in values else None

    @property
    def preempt(self) -> bool | None:
        values = self.values
        if self._bit(objects.SHORT_ALARMS, objects.PREEMPT_ALARM):
            return True
        if objects.ACTIVE_PREEMPT in values:
            return values[objects.ACTIVE_PREEMPT] > 0
        if self._preempt_rows:
            return any(values[oid] not in objects.PREEMPT_IDLE for oid in self._preempt_rows)
        return False if objects.SHORT_ALARMS in values else None

    @property
    def stop_time(self) -> bool:
        return self._bit(objects.ALARMS_2, objects.STOP_TIME) or self._bit(objects.SHORT_ALARMS, objects.CRITICAL_ALARM)

    @property
    def in_transition(self) -> bool:
        return self.free_status == FreeStatus.PICKING_UP or self._bit(objects.ALARMS_2, objects.IN_TRANSITION)

    @property
    def by_hand(self) -> bool:
        return self.values.get(objects.CONTROL_STATUS) in objects.BY_HAND or self.free_status == FreeStatus.BY_INPUT

    @property
    def cycle_left_s(self) -> int | None:
        """None unless the coordinator's clock is running."""
        left_s = self.values.get(objects.CYCLE_LEFT_S)
        if self.free_status is None:
            return left_s or None
        return left_s if self.free_status == FreeStatus.NOT_FREE else None

    def _bit(self, oid: Oid, mask: int) -> bool:
        return bool(self.values.get(oid, 0) & mask)


@dataclass(slots=True)
class Sample:
    """The controller after one poll."""

    at_ms: int
    day_ms: int
    lamps_ms: int  # when these greens and walks were first seen
    unit: Unit
    state_read: bool  # just now: the other lamps, the calls, the pattern, preemption and the like
    controls_read: bool

    @property
    def second_ms(self) -> int:
        """When the controller's clock last ticked."""
        return self.at_ms - self.day_ms % 1000
