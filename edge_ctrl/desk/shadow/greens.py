"""How often and how long each phase is green, from a signal's lamps."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field


@dataclass
class Greens:
    watched_s: int = 0
    green_s: Counter[int] = field(default_factory=Counter)  # by phase
    starts: Counter[int] = field(default_factory=Counter)

    def note(self, before: Collection[int], now: Collection[int], seconds: int) -> None:
        """`before` were lit through those seconds."""
        self.watched_s += seconds
        for phase in before:
            self.green_s[phase] += seconds
        for phase in now:
            if phase not in before:
                self.starts[phase] += 1

    def add(self, other: "Greens") -> None:
        self.watched_s += other.watched_s
        self.green_s.update(other.green_s)
        self.starts.update(other.starts)

    def mean_s(self, phase: int) -> float:
        return self.green_s[phase] / max(1, self.starts[phase])

    def per_hour(self, phase: int) -> float:
        return 3600 * self.starts[phase] / max(1, self.watched_s)
