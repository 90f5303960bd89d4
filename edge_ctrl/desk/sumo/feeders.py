"""Decides which of a scenario's signals are neighbours, from the ways that its traffic goes between them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from edge_ctrl.desk.sumo.chain import LONGEST_LINK_M, crossings, hops
from edge_ctrl.desk.sumo.survey import TripSurvey
from edge_ctrl.site.corridor import MAX_NEIGHBOURS

_LEAST_FED_SHARE = 0.3  # of an approach's traffic; a signal that sends less says little about when the rest will come

Edges = tuple[str, ...]
Feeders = dict[str, dict[str, Edges]]  # by signal, and by the neighbour that they come from: the edges between


class _Way(NamedTuple):
    """The busiest from one signal to another."""

    vehicles: int
    origin: str
    destination: str
    edges: Edges


def along_chain(net: Any, counted: TripSurvey, order: Sequence[str]) -> Feeders:
    beside = {frozenset(two) for two in pairwise(order)}
    ways = [way for way in _ways(net, counted) if frozenset((way.origin, way.destination)) in beside]
    feeders: Feeders = {name: {} for name in order}
    for way in sorted(ways, key=lambda way: order.index(way.origin)):
        feeders[way.destination][way.origin] = way.edges
    return feeders


def across_network(net: Any, counted: TripSurvey, signals: Sequence[str]) -> Feeders:
    """Each approach belongs to the signal that sends it most."""
    on_approach: Counter[str] = Counter()
    for (edge, _), vehicles in counted.turns.items():
        on_approach[edge] += vehicles
    feeders: Feeders = {name: {} for name in signals}
    neighbours: dict[str, set[str]] = defaultdict(set)
    taken = set()
    for vehicles, origin, destination, edges in sorted(_ways(net, counted), reverse=True):
        approach = edges[-1]
        if origin not in feeders or destination not in feeders or approach in taken:
            continue
        near = sum(net.getEdge(edge).getLength() for edge in edges) <= LONGEST_LINK_M
        room = max(len(neighbours[origin] | {destination}), len(neighbours[destination] | {origin})) <= MAX_NEIGHBOURS
        if near and room and vehicles >= _LEAST_FED_SHARE * on_approach[approach]:
            feeders[destination][origin] = edges
            neighbours[origin].add(destination)
            neighbours[destination].add(origin)
            taken.add(approach)
    return feeders


def street_by_street(feeders: Feeders, first: Sequence[str]) -> list[str]:
    """Every signal, starting with `first`, and then each beside the last as far as the links allow."""
    neighbours: dict[str, list[str]] = defaultdict(list)
    for destination, origins in feeders.items():
        for origin in origins:
            neighbours[origin].append(destination)
            neighbours[destination].append(origin)
    order = dict.fromkeys(first)
    while len(order) < len(feeders):
        nearby = (other for name in reversed(order) for other in neighbours[name] if other not in order)
        elsewhere = (name for name in feeders if name not in order)
        order[next(nearby, None) or next(elsewhere)] = None
    return list(order)


def _ways(net: Any, counted: TripSurvey) -> list[_Way]:
    controlled = crossings(net)
    driven: dict[tuple[str, str], Counter[Edges]] = defaultdict(Counter)
    for journey in counted.journeys:
        for origin, destination, edges in hops(journey, controlled):
            driven[origin, destination][edges] += 1
    ways = []
    for (origin, destination), by_edges in driven.items():
        edges, vehicles = by_edges.most_common(1)[0]
        ways.append(_Way(vehicles, origin, destination, edges))
    return ways
