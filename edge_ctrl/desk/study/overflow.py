"""The delay of those whom a green leaves behind, where only a presence zone sees the queue.

The zone shows how many each green served, and that somebody was left, but not how many. Those who left in the end
must have come since the queue began. If they came at random and at a steady rate, each way of sharing them among the
cycles has a chance that does not depend on that rate. The estimate is the mean over the ways that leave somebody
behind at every such green.
"""

import math
from dataclasses import dataclass

_MOST_LEFT = 40  # by one green


@dataclass(frozen=True)
class Cycle:
    """From the start of red, or of the queue, to the end of green, or of the queue."""

    length_s: float
    served: float  # but for the vehicle that began the queue, whose arrival is known


@dataclass(frozen=True)
class _Case:
    """Every history that ends with one number of vehicles left."""

    weight: float
    delay_s: float  # their mean


class Overflow:
    """One queue, from its first vehicle until the zone shows a gap."""

    def __init__(self, first: Cycle) -> None:
        self._latest = first
        self._cases = {0: _Case(1.0, 0.0)}  # by the number left as the latest cycle began
        self._told_s = 0.0

    def outlasted(self, following: Cycle) -> float:
        """What one more cycle adds to the delay of those left behind, if the queue ends with that cycle."""
        self._cases = _after(self._cases, self._latest, range(1, _MOST_LEFT + 1))
        self._latest = following
        delay_s = _after(self._cases, following, range(1))[0].delay_s
        added_s = delay_s - self._told_s
        self._told_s = delay_s
        return added_s


def _after(cases: dict[int, _Case], cycle: Cycle, may_leave: range) -> dict[int, _Case]:
    chances = _chances(cycle)
    total = sum(case.weight for case in cases.values())
    found = {}
    for left in may_leave:
        weight = 0.0
        weighted_s = 0.0
        for before, case in cases.items():
            chance = chances.get(left - before, 0.0) * case.weight / total
            weight += chance
            weighted_s += chance * (case.delay_s + cycle.length_s * (before + left) / 2)
        if weight:
            found[left] = _Case(weight, weighted_s / weight)
    return found


def _chances(cycle: Cycle) -> dict[int, float]:
    """Of each growth in the queue: Poisson's, less the factors that hold the rate, since they cancel."""
    logs = {}
    for growth in range(-_MOST_LEFT, _MOST_LEFT + 1):
        came = cycle.served + growth
        if came >= 0:
            logs[growth] = came * math.log(cycle.length_s) - math.lgamma(came + 1)
    return {growth: math.exp(log - logs[0]) for growth, log in logs.items()}
