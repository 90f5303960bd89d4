"""Finds a network's arterials from its flows, for importers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

from edge_ctrl.site import network
from edge_ctrl.site.corridor import Arterial, Corridor
from edge_ctrl.site.geometry import turn_deg
from edge_ctrl.site.links import approach_from

_LEAST_THROUGH_SHARE = 0.25  # of the lighter link's traffic, for two links to be one street
_STRAIGHT_DEG = 45
_COMPASS = ("northbound", "eastbound", "southbound", "westbound")
_LONGEST_STREET = 58  # leaves room in a name for a number

Onward = dict[tuple[int, int], int]  # from two signals in succession, the third


def with_arterials(corridor: Corridor) -> Corridor:
    """Busiest first, so that each signal's main street is the busier of those that cross there."""
    runs = [_heavier_way_first(corridor, run) for run in _runs(corridor, _onward(corridor))]
    runs.sort(key=lambda run: -_mean_flow_vph(corridor, run))
    names: Counter[str] = Counter()
    return replace(corridor, arterials=tuple(_arterial(corridor, run, names) for run in runs))


def _flow_vph(corridor: Corridor, origin: int, destination: int) -> float:
    name = corridor.signals[destination].name
    return sum(group.flow_vph * group.onward.get(name, 0.0) for group in corridor.signals[origin].lane_groups)


def _both_ways_vph(corridor: Corridor, first: int, second: int) -> float:
    return _flow_vph(corridor, first, second) + _flow_vph(corridor, second, first)


def _mean_flow_vph(corridor: Corridor, run: Sequence[int]) -> float:
    return sum(_both_ways_vph(corridor, *two) for two in pairwise(run)) / (len(run) - 1)


def _through_vph(corridor: Corridor, before: int, at: int, after: int) -> float:
    approach = approach_from(corridor, before, at)
    if approach is None:
        return 0.0
    signal = corridor.signals[at]
    groups = [signal.lane_groups[index] for index in signal.groups_on[approach.name]]
    return sum(group.flow_vph * group.onward.get(corridor.signals[after].name, 0.0) for group in groups)


def _straight(corridor: Corridor, before: int, at: int, after: int) -> bool:
    arriving = approach_from(corridor, before, at)
    leaving = approach_from(corridor, at, after)
    if arriving is None or leaving is None or arriving.heading_deg is None or leaving.heading_deg is None:
        return False
    return turn_deg(arriving.heading_deg, leaving.heading_deg) < _STRAIGHT_DEG


def _named_apart(corridor: Corridor, first: int, at: int, second: int) -> bool:
    """Two streets that end at one corner stay two, however much traffic turns from one into the other."""
    streets = []
    for other in (first, second):
        approaches = (approach_from(corridor, other, at), approach_from(corridor, at, other))
        streets.append({one.street.casefold() for one in approaches if one and one.street})
    return all(streets) and streets[0].isdisjoint(streets[1])


def _onward(corridor: Corridor) -> Onward:
    """At each signal, the two links that most traffic goes between are one street, and so on with the rest."""
    onward: Onward = {}
    for at in range(len(corridor.signals)):
        options = []
        for first, second in combinations(corridor.neighbours(at), 2):
            through_vph = _through_vph(corridor, first, at, second) + _through_vph(corridor, second, at, first)
            lighter_vph = min(_both_ways_vph(corridor, first, at), _both_ways_vph(corridor, second, at))
            straight = _straight(corridor, first, at, second) or _straight(corridor, second, at, first)
            busy = through_vph > _LEAST_THROUGH_SHARE * lighter_vph
            if straight or (busy and not _named_apart(corridor, first, at, second)):
                options.append((through_vph, straight, first, second))
        for _, _, first, second in sorted(options, reverse=True):
            if (first, at) not in onward and (second, at) not in onward:
                onward[first, at] = second
                onward[second, at] = first
    return onward


def _runs(corridor: Corridor, onward: Onward) -> Iterator[list[int]]:
    """A street that comes back to one of its own signals is cut there."""
    taken: set[network.Pair] = set()
    for link in network.pairs(corridor):
        if link in taken:
            continue
        taken.add(link)
        run = list(link)
        for _ in range(2):
            following = onward.get((run[-2], run[-1]))
            while following is not None and following not in run and network.pair(run[-1], following) not in taken:
                taken.add(network.pair(run[-1], following))
                run.append(following)
                following = onward.get((run[-2], run[-1]))
            run.reverse()
        yield run


def _heavier_way_first(corridor: Corridor, run: list[int]) -> list[int]:
    forward_vph = sum(_flow_vph(corridor, first, second) for first, second in pairwise(run))
    backward_vph = sum(_flow_vph(corridor, second, first) for first, second in pairwise(run))
    return run if forward_vph >= backward_vph else run[::-1]


def _arterial(corridor: Corridor, run: Sequence[int], names: Counter[str]) -> Arterial:
    approaches = [found for two in pairwise(run) if (found := approach_from(corridor, *two))]
    streets = Counter(approach.street for approach in approaches if approach.street)
    street = streets.most_common(1)[0][0][:_LONGEST_STREET] if streets else "Arterial"
    names[street] += 1
    name = street if streets and names[street] == 1 else f"{street} ({names[street]})"
    arterial = Arterial(name, tuple(corridor.signals[at].name for at in run))
    quarters = Counter(round(one.heading_deg / 90) % 4 for one in approaches if one.heading_deg is not None)
    if not quarters:
        return arterial
    quarter, _ = quarters.most_common(1)[0]
    return replace(arterial, directions=(_COMPASS[quarter], _COMPASS[(quarter + 2) % 4]))
