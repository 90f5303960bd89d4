"""When each round of negotiation happens. Every node works this out alike from the corridor file."""

import math

from edge_ctrl.site.corridor import Corridor, Pattern

CLOSE_S = 3  # before the earliest cycle starts; what is left is for planning alone
JOIN_WAIT_S = 4


class Calendar:
    """A round plans one cycle at every signal: the set of cycles whose starts lie closest together."""

    def __init__(self, corridor: Corridor, pattern: Pattern) -> None:
        self.cycle_s = cycle_s = pattern.cycle_s
        offsets_s = [
            entry.offset_s
            for signal in corridor.signals
            for entry in signal.background
            if entry.pattern == pattern.number
        ]
        self.first_s = min(offsets_s, key=lambda first_s: max((other - first_s) % cycle_s for other in offsets_s))
        self.offsets_s = [(offset_s - self.first_s) % cycle_s for offset_s in offsets_s]
        passes = 2 if corridor.control.direction == "auto" else 1
        # Half a second a pair is an estimate of a Pi 4's worst solve.
        needed_s = CLOSE_S + JOIN_WAIT_S + 3 + math.ceil(passes * len(offsets_s) / 2) if len(offsets_s) > 1 else 5
        self.lead_s = corridor.control.lead_s or min(needed_s, cycle_s - 1)

    def until_next_s(self, day_s: float) -> float:
        """From now until the earliest signal next starts a cycle."""
        return self.cycle_s - (day_s - self.first_s) % self.cycle_s
