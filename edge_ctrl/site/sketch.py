"""Where to draw each signal on a map: at its position, or else where the links' lengths and headings put it."""

import cmath
import math

from edge_ctrl.site import links, network, positions, routes
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.geometry import displacement_m
from edge_ctrl.site.named import named_heading_deg

_SETTLING_ROUNDS = 30  # streets curve, so a block's links do not close; each round shares out the gap
_BETWEEN_PARTS_M = 300.0


def places_m(corridor: Corridor) -> list[tuple[float, float]]:
    """(east, north) of each signal, from the south-west corner."""
    points = [point for signal in corridor.signals if (point := positions.place(signal))]
    if len(points) == len(corridor.signals):
        found = [complex(*displacement_m(points[0], point)) for point in points]
    else:
        found = _reckoned(corridor)
    corner = complex(min(place.real for place in found), min(place.imag for place in found))
    return [((place - corner).real, (place - corner).imag) for place in found]


def _reckoned(corridor: Corridor) -> list[complex]:
    """As east + north j. Parts that no link joins stand side by side."""
    steps_m = {}
    for first, second in network.pairs(corridor):
        steps_m[first, second] = _step_m(corridor, first, second)
        steps_m[second, first] = -steps_m[first, second]
    found: dict[int, complex] = {}
    for part in network.parts(corridor):
        own = {part[0]: 0j}
        for _ in range(_SETTLING_ROUNDS):
            for at in network.hops_from(corridor, part[0]):
                guesses = [own[peer] + steps_m[peer, at] for peer in corridor.neighbours(at) if peer in own]
                if guesses:
                    own[at] = sum(guesses) / len(guesses)
        free_m = max((place.real + _BETWEEN_PARTS_M for place in found.values()), default=0.0)
        west_m = min(place.real for place in own.values())
        found.update({at: place + free_m - west_m for at, place in own.items()})
    return [found[at] for at in range(len(corridor.signals))]


def _step_m(corridor: Corridor, origin: int, destination: int) -> complex:
    """A heading is that at a stop line, so on a curve the two ends' are averaged. With neither, it runs east."""
    direction = _direction(corridor, origin, destination) - _direction(corridor, destination, origin)
    return cmath.rect(routes.link_m(corridor, origin, destination), cmath.phase(direction or 1))


def _direction(corridor: Corridor, origin: int, destination: int) -> complex:
    approach = links.approach_from(corridor, origin, destination)
    if approach is None:
        return 0j
    heading_deg = named_heading_deg(approach.name) if approach.heading_deg is None else approach.heading_deg
    return 0j if heading_deg is None else cmath.rect(1, math.radians(90 - heading_deg))
