"""Finds the corridor in a network: the chain of signals that carries most people."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import groupby, pairwise
from typing import Any

from edge_ctrl.desk.sumo.survey import Journey, TripSurvey
from edge_ctrl.site.corridor import MAX_SIGNALS

LONGEST_LINK_M = 1500.0
_LEAST_LINK_SHARE = 0.2  # of the busiest link's people
_LEAST_THROUGH_SHARE = 0.25  # of a link's people, who must also use the link before it

Crossings = Mapping[tuple[str, str], str]  # the signal that controls each edge-to-edge turn


def crossings(net: Any) -> dict[tuple[str, str], str]:
    return {
        (source.getEdge().getID(), target.getEdge().getID()): signal.getID()
        for signal in net.getTrafficLights()
        for source, target, _ in signal.getConnections()
    }


def passes(edges: tuple[str, ...], controlled: Crossings) -> Iterator[tuple[int, str]]:
    """(position of the edge before the stop line, signal) for each stop line on a route."""
    return ((n, controlled[turn]) for n, turn in enumerate(pairwise(edges)) if turn in controlled)


def hops(journey: Journey, controlled: Crossings) -> Iterator[tuple[str, str, tuple[str, ...]]]:
    """(signal left, signal reached, the edges between the first stop line of each)."""
    firsts = [next(run) for _, run in groupby(passes(journey.edges, controlled), lambda one: one[1])]
    for (start, origin), (end, destination) in pairwise(firsts):
        yield origin, destination, journey.edges[start + 1 : end + 1]


class _Travel:
    """Who goes where among the usable signals, in hundredths of a person so that ties are exact."""

    def __init__(self, net: Any, counted: TripSurvey, usable: Collection[str]) -> None:
        self.at_signal: Counter[str] = Counter()
        self.on_link: Counter[frozenset[str]] = Counter()  # both ways together
        self.through: Counter[tuple[str, str, str]] = Counter()  # three signals in a row, both ways together
        controlled = crossings(net)
        for journey in counted.journeys:
            people = round(journey.people * 100)
            made = list(hops(journey, controlled))
            passed = [signal for _, signal in passes(journey.edges, controlled) if signal in usable]
            self.at_signal.update(dict.fromkeys(passed, people))
            for origin, destination, edges in made:
                near = sum(net.getEdge(edge).getLength() for edge in edges) <= LONGEST_LINK_M
                if near and origin in usable and destination in usable:
                    self.on_link[frozenset((origin, destination))] += people
            for (first, middle, _), (_, last, _) in pairwise(made):
                self.through[first, middle, last] += people
                self.through[last, middle, first] += people


def find_chain(net: Any, counted: TripSurvey, usable: Collection[str]) -> list[str]:
    """Starts from the busiest link, and grows at each end for as long as the same people carry on."""
    travel = _Travel(net, counted, usable)
    if not travel.on_link:
        return [signal for signal, _ in travel.at_signal.most_common(1)]
    busiest_link, most_people = travel.on_link.most_common(1)[0]
    chain = sorted(busiest_link)
    for _ in range(2):
        _extend(chain, travel, usable, _LEAST_LINK_SHARE * most_people)
        chain.reverse()
    return chain


def _extend(chain: list[str], travel: _Travel, usable: Collection[str], least_people: float) -> None:
    while len(chain) < MAX_SIGNALS:
        before, end = chain[-2:]
        on_last_link = travel.on_link[frozenset((before, end))]
        options = []
        for other in usable:
            on_next_link = travel.on_link[frozenset((end, other))]
            if other in chain or on_next_link < least_people:
                continue
            on_both = travel.through[before, end, other]
            if on_both >= _LEAST_THROUGH_SHARE * min(on_next_link, on_last_link):
                options.append((on_both, other))
        if not options:
            return
        _, best = max(options)
        chain.append(best)


def heavier_way_first(chain: list[str], net: Any, counted: TripSurvey) -> list[str]:
    controlled = crossings(net)
    vehicles: Counter[tuple[str, str]] = Counter()
    for journey in counted.journeys:
        for origin, destination, _ in hops(journey, controlled):
            vehicles[origin, destination] += 1
    forward = sum(vehicles[first, second] for first, second in pairwise(chain))
    backward = sum(vehicles[second, first] for first, second in pairwise(chain))
    return chain if forward >= backward else chain[::-1]
