"""Finds the corridor in a network: the chain of signals that carries most people."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import groupby, pairwise
from typing import Any

from edge_ctrl.desk.sumo.survey import Journey, TripSurvey
from edge_ctrl.site.corridor import MAX_SIGNALS

_LONGEST_LINK_M = 1500.0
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


def find_chain(net: Any, counted: TripSurvey, usable: Collection[str]) -> list[str]:
    """Starts from the busiest link, and grows at each end for as long as the same people carry on."""
    controlled = crossings(net)
    links: Counter[frozenset[str]] = Counter()
    through: Counter[tuple[str, str, str]] = Counter()
    alone: Counter[str] = Counter()
    for journey in counted.journeys:
        people, made = round(journey.people * 100), list(hops(journey, controlled))
        alone.update({signal: people for _, signal in passes(journey.edges, controlled) if signal in usable})
        for origin, destination, edges in made:
            near = sum(net.getEdge(edge).getLength() for edge in edges) <= _LONGEST_LINK_M
            if near and origin in usable and destination in usable:
                links[frozenset((origin, destination))] += people
        for (first, middle, _), (_, last, _) in pairwise(made):
            through[first, middle, last] += people
            through[last, middle, first] += people
    if not links:
        return [signal for signal, _ in alone.most_common(1)]
    start, most = links.most_common(1)[0]
    chain = sorted(start)
    for _ in range(2):
        while len(chain) < MAX_SIGNALS:
            before, end = chain[-2:]
            options = [
                (through[before, end, other], other)
                for other in usable
                if other not in chain
                and (people := links[frozenset((end, other))]) >= _LEAST_LINK_SHARE * most
                and through[before, end, other] >= _LEAST_THROUGH_SHARE * min(people, links[frozenset((before, end))])
            ]
            if not options:
                break
            chain.append(max(options)[1])
        chain.reverse()
    return chain


def heavier_way_first(chain: list[str], net: Any, counted: TripSurvey) -> list[str]:
    controlled, forward = crossings(net), set(pairwise(chain))
    made = Counter((a, b) for journey in counted.journeys for a, b, _ in hops(journey, controlled))
    return chain if sum(made[a, b] - made[b, a] for a, b in forward) >= 0 else chain[::-1]
