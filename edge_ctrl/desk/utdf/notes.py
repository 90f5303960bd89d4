"""What an import tells the engineer."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    adjustments: list[str] = field(default_factory=list)  # where the corridor differs from the Synchro model
    to_fill_in: list[str] = field(default_factory=list)  # what the model could not say

    def clamp(self, what: str, value: float, low: float, high: float) -> float:
        """`value` within the corridor file's limits, with a note if it had to move."""
        if (kept := min(max(value, low), high)) != value:
            self.adjustments.append(f"{what} changed from {value:g} to {kept:g}, the corridor file's limit")
        return kept
