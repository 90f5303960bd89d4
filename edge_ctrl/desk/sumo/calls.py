"""Judges an actuated signal's service from its lamps and detector events. It never asks the controller who calls."""

import math
from collections.abc import Collection

from firmware_bridge.messages import Recall
from firmware_bridge.program import Program

# Lamps are seen on whole seconds, and a controller chooses its next phase before the clearance.
_CHOICE_MARGIN_S = 2


class CallAudit:
    def __init__(self, program: Program) -> None:
        self.uncalled_greens = 0
        self._program = program
        self._coordinated = {phase for _, pattern in program.schedule for phase in pattern.coordinated_phases}
        self._choice_s = max(limits.clearance_ms for limits in program.limits.values()) / 1000 + _CHOICE_MARGIN_S
        self._callers = {channel: one for channel, one in program.detectors.items() if one.calls is not None}
        self._green: frozenset[int] | None = None
        self._occupied: set[int] = set()
        self._waiting_since_s: dict[int, float] = {}  # by channel
        self._waited_until_s: dict[int, float] = {}
        self._pressed_s: dict[int, float] = {}  # by phase, until its walk
        self._longest_wait_s = 0.0

    def longest_wait_s(self, now_s: float) -> float:
        """Calls that are still waiting count."""
        waiting_since_s = [*self._waiting_since_s.values(), *self._pressed_s.values()]
        return max([self._longest_wait_s, *(now_s - since_s for since_s in waiting_since_s)])

    def press(self, at_s: float, phase: int) -> None:
        self._pressed_s.setdefault(phase, at_s)

    def walk(self, now_s: float, phases: Collection[int]) -> None:
        """Call after `show`."""
        for phase in phases:
            self._longest_wait_s = max(self._longest_wait_s, now_s - self._pressed_s.pop(phase, now_s))

    def detect(self, at_s: float, channel: int, on: bool) -> None:
        if channel not in self._callers:
            return
        if on:
            self._occupied.add(channel)
            if not self._served(channel):
                self._waiting_since_s.setdefault(channel, at_s)
        else:
            self._occupied.discard(channel)
            if not self._locks(channel):
                self._end_wait(channel, at_s)

    def show(self, now_s: float, green: Collection[int]) -> None:
        before = self._green
        self._green = frozenset(green)
        if before == self._green:
            return
        if before is not None:
            begun = self._green - before
            wanted = {phase for phase in begun if self._recalled(phase) or self._called(phase, now_s)}
            for phase in begun - wanted:
                if not (wanted and self._program.actuation_of(phase).dual_entry):
                    self.uncalled_greens += 1
        for channel in self._callers:
            if self._served(channel):
                self._end_wait(channel, now_s)
            elif channel in self._occupied:
                self._waiting_since_s.setdefault(channel, now_s)

    def _served(self, channel: int) -> bool:
        return self._green is not None and not self._green.isdisjoint(self._callers[channel].extends)

    def _locks(self, channel: int) -> bool:
        detector = self._callers[channel]
        return detector.locking or any(self._program.actuation_of(phase).locking for phase in detector.extends)

    def _end_wait(self, channel: int, at_s: float) -> None:
        if channel in self._waiting_since_s:
            self._longest_wait_s = max(self._longest_wait_s, at_s - self._waiting_since_s.pop(channel))
            self._waited_until_s[channel] = at_s

    def _recalled(self, phase: int) -> bool:
        on_recall = self._program.actuation_of(phase).recall is not Recall.NONE
        return on_recall or phase in self._coordinated or self._program.limits[phase].ped_recall

    def _called(self, phase: int, now_s: float) -> bool:
        if phase in self._pressed_s:
            return True
        for channel, detector in self._callers.items():
            lately = now_s - self._waited_until_s.get(channel, -math.inf) <= self._choice_s
            if detector.calls == phase and (channel in self._waiting_since_s or lately):
                return True
        return False
