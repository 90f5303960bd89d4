"""Chooses the quarter-hours to simulate, so that a few stand for all that were watched."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from edge_ctrl.desk.shadow.watched import Watched
from edge_ctrl.site.corridor import Corridor


@dataclass(frozen=True)
class Sample:
    start_s: int
    pattern: int
    weight: float  # how many quarter-hours like it make up the traffic that it stands for


@dataclass(frozen=True)
class Sampling:
    signals: list[Watched]  # those that were watched together
    quarters: int  # that were whole
    samples: list[Sample]


def sample(corridor: Corridor, signals: Sequence[Watched], most: int) -> Sampling:
    """The quarter-hours are put in order of pattern and traffic, and taken at equal steps of the traffic's sum."""
    whole = _whole_quarters(corridor, signals)
    together = Counter(names for _, names in whole.values())
    names = max(together, key=lambda names: (len(names), together[names]), default=())
    chosen = [one for one in signals if one.name in names]
    quarters = []
    for start_s, (pattern, own_names) in whole.items():
        vehicles = sum(sum(one.quarters[start_s].vehicles.values()) for one in chosen) if own_names == names else 0
        if vehicles >= 1:
            quarters.append((pattern, vehicles, start_s))
    quarters.sort()
    if len(quarters) <= most:
        samples = [Sample(start_s, pattern, 1.0) for pattern, _, start_s in quarters]
    else:
        samples = _at_equal_steps(quarters, most)
    return Sampling(chosen, len(quarters), sorted(samples, key=lambda one: one.start_s))


def _whole_quarters(corridor: Corridor, signals: Sequence[Watched]) -> dict[int, tuple[int, tuple[str, ...]]]:
    """By when each starts: its pattern, and the signals that were watched all through it in that pattern."""
    whole: dict[int, tuple[int, tuple[str, ...]]] = {}
    for one in signals:
        for start_s, quarter in one.quarters.items():
            if quarter.pattern is None or quarter.pattern not in corridor.pattern:
                continue
            pattern, names = whole.get(start_s, (quarter.pattern, ()))
            if pattern == quarter.pattern:
                whole[start_s] = (pattern, (*names, one.name))
    return whole


def _at_equal_steps(quarters: list[tuple[int, float, int]], count: int) -> list[Sample]:
    sums_veh = list(accumulate(vehicles for _, vehicles, _ in quarters))
    step_veh = sums_veh[-1] / count
    hits: Counter[tuple[int, float, int]] = Counter()
    for step in range(count):
        middle_veh = (step + 0.5) * step_veh
        hits[next(one for one, sum_veh in zip(quarters, sums_veh, strict=True) if sum_veh >= middle_veh)] += 1
    return [Sample(start_s, pattern, n * step_veh / vehicles) for (pattern, vehicles, start_s), n in hits.items()]
