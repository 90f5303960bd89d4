"""What the corridor's page needs for its map and its time-space diagram."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from edge_ctrl.live.summary import Summary
from edge_ctrl.site import links, network, routes, sketch
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.network import Chain

SHOWN_S = 300
_HELD_S = 3.0  # lamps are taken to have stayed as they were through a lost exchange or two


def layout(corridor: Corridor, named: Sequence[Chain]) -> dict[str, Any]:
    """Signals are given by their place in the file."""
    places = []
    for signal, (east_m, north_m) in zip(corridor.signals, sketch.places_m(corridor), strict=True):
        places.append({"name": signal.name, "east_m": round(east_m), "north_m": round(north_m)})
    offered = [*named, *routes.streets(corridor), *routes.bus_routes(corridor)]
    return {
        "signals": places,
        "links": network.pairs(corridor),
        "routes": [_route(corridor, route) for route in offered if len(route.signals) > 1],
        "shown_s": SHOWN_S,
    }


def _route(corridor: Corridor, route: Chain) -> dict[str, Any]:
    passed = []
    for at, distance_m in routes.distances_m(corridor, route).items():
        forward, reverse = (routes.lane_group(corridor, route, at, step) for step in (1, -1))
        before = route.beside(at, -1)
        approach = None if before is None else links.approach_from(corridor, before, at)
        entry = {
            "signal": at,
            "distance_m": round(distance_m),
            "travel_s": round(approach.travel_s, 1) if approach else None,
            "phases": [group.phases + group.permitted_phases for group in (forward, reverse)],
        }
        passed.append(entry)
    return {"name": route.name, "directions": route.directions, "passes": passed}


class LampLog:
    """One node's greens over the last few minutes, as the desk saw them about once a second."""

    def __init__(self) -> None:
        self._spans: deque[tuple[float, float, list[int]]] = deque()  # from, until, green phases

    def note(self, summary: Summary, now_s: float) -> None:
        if not summary.phases:
            return
        green = [phase.number for phase in summary.phases if phase.lamp == "green"]
        from_s = now_s
        if self._spans and now_s - self._spans[-1][1] <= _HELD_S:
            last_from_s, _, last_green = self._spans.pop()
            if green == last_green:
                from_s = last_from_s
            else:
                self._spans.append((last_from_s, now_s, last_green))
        self._spans.append((from_s, now_s, green))
        while self._spans[0][1] < now_s - SHOWN_S:
            self._spans.popleft()

    def as_data(self, now_s: float) -> list[tuple[float, float, list[int]]]:
        """Its times are seconds ago."""
        return [(round(now_s - from_s, 1), round(now_s - until_s, 1), green) for from_s, until_s, green in self._spans]
