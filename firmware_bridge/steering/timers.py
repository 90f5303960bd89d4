"""Follows a controller's own timers from its lamps: when each green will have had its minimum and pedestrian time."""

from collections.abc import Mapping

from firmware_bridge.rings import PhaseLimits
from firmware_bridge.steering.controls import Sight

_OUTLASTED_MS = 1000  # a walk that goes on this long after its time is being kept


class Timers:
    """Each interval counts from when it was first seen, so no time here is too early."""

    def __init__(self, limits: Mapping[int, PhaseLimits]) -> None:
        self._limits = limits
        self._at_ms = 0
        self._green_ms: dict[int, int] = {}  # since when each lamp has shown
        self._walk_ms: dict[int, int] = {}
        self._ped_clear_ms: dict[int, int] = {}

    def observe(self, sight: Sight) -> None:
        now_ms = sight.at_ms
        self._at_ms = now_ms
        self._green_ms = {phase: self._green_ms.get(phase, now_ms) for phase in sight.green}
        self._walk_ms = {phase: self._walk_ms.get(phase, now_ms) for phase in sight.walk}
        self._ped_clear_ms = {phase: self._ped_clear_ms.get(phase, now_ms) for phase in sight.ped_clear}

    def ready_ms(self, phase: int) -> int:
        limits = self._limits[phase]
        green_ms = self._green_ms.get(phase, self._at_ms)  # after a leading walk, it is still to come
        crossed_ms = 0
        if phase in self._walk_ms:
            crossed_ms = max(self._walk_ms[phase] + limits.walk_ms, self._at_ms) + limits.ped_clear_ms
        elif phase in self._ped_clear_ms:
            crossed_ms = self._ped_clear_ms[phase] + limits.ped_clear_ms
        return max(green_ms + limits.min_green_ms, crossed_ms)

    def walking(self, phase: int) -> bool:
        return phase in self._walk_ms

    def crossing(self, phase: int) -> bool:
        return phase in self._walk_ms or phase in self._ped_clear_ms

    def walk_outlasted(self, phase: int) -> bool:
        shown_ms = self._at_ms - self._walk_ms.get(phase, self._at_ms)
        return shown_ms > self._limits[phase].walk_ms + _OUTLASTED_MS
