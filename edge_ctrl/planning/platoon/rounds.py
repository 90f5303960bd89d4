"""When each round of negotiation happens. Every node works this out alike from the corridor file."""

import math

from edge_ctrl.planning.platoon.stretches import most_solves
from edge_ctrl.site.corridor import Corridor, Pattern, kept
from edge_ctrl.site.timing import Timing

CLOSE_S = 3  # before the earliest cycle starts; what is left is for planning alone
JOIN_WAIT_S = 4
_SPARE_S = 3  # for letters that must be sent again
_PAIR_S = 0.5  # an estimate of a Pi 4's worst solve
_LONE_LEAD_S = 5  # a lone signal waits for nobody, and solves once


class Calendar:
    """A round plans one cycle at every signal: the set of cycles whose starts lie closest together."""

    def __init__(self, corridor: Corridor, pattern: Pattern) -> None:
        cycle_s = pattern.cycle_s
        self.cycle_s = cycle_s
        offsets_s = [
            entry.offset_s
            for signal in corridor.signals
            for entry in signal.background
            if entry.pattern == pattern.number
        ]

        distinct_s = dict.fromkeys(offsets_s)

        def spread_s(first_s: int) -> int:
            return max((offset_s - first_s) % cycle_s for offset_s in distinct_s)

        self.first_s = min(distinct_s, key=spread_s)
        self.offsets_s = [(offset_s - self.first_s) % cycle_s for offset_s in offsets_s]
        needed_s = _needed_lead_s(corridor) + earliest_returns_s(corridor)[pattern.number]
        self.lead_s = corridor.control.lead_s or min(needed_s, cycle_s - 1)

    def until_next_s(self, day_s: float) -> float:
        """From now until the earliest signal next starts a cycle."""
        return self.cycle_s - (day_s - self.first_s) % self.cycle_s


def solving_s(solves: int) -> int:
    return math.ceil(solves * _PAIR_S)


def _needed_lead_s(corridor: Corridor) -> int:
    if len(corridor.signals) == 1:
        return _LONE_LEAD_S
    return JOIN_WAIT_S + solving_s(most_solves(corridor)) + _SPARE_S + CLOSE_S


@kept
def earliest_returns_s(corridor: Corridor) -> dict[int, int]:
    return {pattern.number: _earliest_return_s(corridor, pattern) for pattern in corridor.patterns}


def _earliest_return_s(corridor: Corridor, pattern: Pattern) -> int:
    """How early an actuated controller, left alone, may start a cycle. A plan must be there before that."""
    early_s = 0
    for signal in corridor.signals:
        if signal.actuated:
            timing = Timing(signal, pattern)
            main_street_s = min((timing.splits_s[phase] for phase in timing.coordinated), default=0)
            early_s = max(early_s, pattern.cycle_s - main_street_s)
    return early_s
