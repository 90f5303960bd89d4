"""A controller's own database: limits, patterns, and the schedule that picks among them."""

from dataclasses import dataclass

from firmware_bridge.messages import DAY_MS
from firmware_bridge.rings import PhaseLimits, Rings, fit


@dataclass(frozen=True)
class Pattern:
    number: int
    offset_s: int
    rings: Rings
    ends_s: dict[int, int]
    no_later: tuple[tuple[int, int], ...] = ()

    @property
    def cycle_s(self) -> int:
        return max(self.ends_s.values())

    def position_ms(self, day_ms: int) -> int:
        """How far into its cycle a signal that is in step would be."""
        return (day_ms % DAY_MS - self.offset_s * 1000) % (self.cycle_s * 1000)


@dataclass(frozen=True)
class Program:
    limits: dict[int, PhaseLimits]
    schedule: tuple[tuple[int, Pattern], ...]  # (second of the day it starts, pattern), in order

    def pattern_at(self, day_ms: int) -> Pattern:
        begun = [pattern for start_s, pattern in self.schedule if start_s * 1000 <= day_ms % DAY_MS]
        return begun[-1] if begun else self.schedule[-1][1]

    def background_ends_s(self, pattern: Pattern, day_ms: int) -> dict[int, int]:
        """The cycle that starts at `day_ms`, stretched or shrunk towards the pattern's offset."""
        cycle_s = pattern.cycle_s
        late_s = round(pattern.position_ms(day_ms) / 1000) % cycle_s
        if late_s == 0:
            return dict(pattern.ends_s)
        shortest_s = {phase: limits.shortest_split_s(False) for phase, limits in self.limits.items()}

        def scaled(length_s: int) -> dict[int, int]:
            wanted_s = {phase: round(end_s * length_s / cycle_s) for phase, end_s in pattern.ends_s.items()}
            return fit(pattern.rings, wanted_s, shortest_s, no_later=pattern.no_later)

        if late_s <= cycle_s // 3 and max((shrunk := scaled(cycle_s - late_s)).values()) == cycle_s - late_s:
            return shrunk
        return scaled(cycle_s + min(cycle_s - late_s, 2 * cycle_s // 3))
