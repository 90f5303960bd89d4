"""Decides when to hand back so that the controller can change its pattern.

Running free hides the schedule's pattern, and the controller takes that up only when it is left alone. Each
hand-back can cost minutes of transition, so it happens only on a sign of change and ends as soon as that is settled.
"""

from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.objects import FreeStatus
from firmware_bridge.ntcip.unit import Sample
from firmware_bridge.steering.layout import Layout

REVIEW_MS = 3_600_000  # between looks at a schedule that is hidden
_PATIENCE_CYCLES = 2  # a pattern changes at the controller's own zero, which may come after the next cycle has started
_LONGEST_TRANSITION_MS = 900_000  # in one signal's log, the longest of 13 took 898 s


class Schedule:
    """`expected` is the corridor file's schedule, which stands in where the controller's cannot be read."""

    def __init__(self, expected: tuple[tuple[int, int], ...]) -> None:
        self._expected = sorted(expected)
        self.action: int | None = None
        self._action_pattern = 0  # unknown
        self._awaited = 0
        self._since_ms = 0
        self._shown_ms: int | None = None  # when the controller last ran the pattern of its own choice
        self._looking = False

    def note_action(self, action: int | None, pattern: int, now_ms: int) -> None:
        if not pattern and self.action not in (None, action):
            self._look(now_ms)
        self.action = action
        self._action_pattern = pattern

    def wants_controller(self, sample: Sample, layout: Layout, left_alone: bool, in_step: bool) -> bool:
        """`in_step` is whether the running cycle is close to the pattern's offset, so that a hand-back is cheap."""
        now_ms = sample.at_ms
        unit = sample.unit
        if self._shown_ms is None or (left_alone and unit.free_status != FreeStatus.PICKING_UP):
            self._shown_ms = now_ms
            self._looking = False
        awaited = self._action_pattern or self._expected_pattern(sample.day_ms)
        if awaited != self._awaited:
            self._awaited = awaited
            self._since_ms = now_ms
        hidden = objects.SCHEDULED_ACTION not in unit.values
        if hidden and now_ms - self._shown_ms >= (REVIEW_MS if in_step else 2 * REVIEW_MS):
            self._look(now_ms)
        waited_ms = now_ms - self._since_ms
        patience_ms = _LONGEST_TRANSITION_MS if unit.in_transition else _PATIENCE_CYCLES * layout.cycle_s * 1000
        if waited_ms >= patience_ms:
            self._since_ms = now_ms - _LONGEST_TRANSITION_MS  # a later transition does not start the wait again
            return False
        return self._looking or awaited not in (0, layout.pattern)

    def _look(self, now_ms: int) -> None:
        self._looking = True
        self._since_ms = now_ms
        self._shown_ms = now_ms

    def _expected_pattern(self, day_ms: int) -> int:
        if not self._expected:
            return 0
        begun = [entry for entry in self._expected if entry[0] * 1000 <= day_ms]
        return (begun or self._expected)[-1][1]
