"""Green bands: when a vehicle at the streets' own speeds could pass a run of signals without meeting a red."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from edge_ctrl.desk.report.history import History
from edge_ctrl.desk.report.selection import Period
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.links import approach_from
from edge_ctrl.site.network import Chain

_NARROWEST_S = 1.0


@dataclass(frozen=True)
class Band:
    starts_s: dict[str, float]  # when its leading edge reaches each signal, in the order of travel
    width_s: float


def travel_s(corridor: Corridor, origin: str, destination: str, route: Chain | None = None) -> float | None:
    """None unless the file has every link on the way. Without a route, the way is that of the file's order."""
    order = route.signals if route else range(len(corridor.signals))
    first = order.index(corridor.index[origin])
    last = order.index(corridor.index[destination])
    step = 1 if last > first else -1
    total_s = 0.0
    for position in range(first, last, step):
        approach = approach_from(corridor, order[position], order[position + step])
        if approach is None:
            return None
        total_s += approach.travel_s
    return total_s


def bands(
    corridor: Corridor, run: Sequence[History], step: int, period: Period, route: Chain | None = None
) -> list[Band] | None:
    """Those that reach into the period; None if a travel time is unknown. The run is in the order of travel."""
    links_s = [travel_s(corridor, one.name, following.name, route) for one, following in pairwise(run)]
    known_s = [link_s for link_s in links_s if link_s is not None]
    if len(known_s) < len(links_s):
        return None
    trips_s = [0.0, *accumulate(known_s)]
    departures: list[Period] | None = None
    for history, trip_s in zip(run, trips_s, strict=True):
        own = sorted((span.start_s - trip_s, span.end_s - trip_s) for span in history.greens[step])
        own = [(start_s, end_s) for start_s, end_s in own if end_s > period[0] - trips_s[-1] and start_s < period[1]]
        departures = own if departures is None else list(_common(departures, own))
    return [
        Band({history.name: start_s + trip_s for history, trip_s in zip(run, trips_s, strict=True)}, end_s - start_s)
        for start_s, end_s in departures or ()
    ]


def _common(these: Sequence[Period], those: Sequence[Period]) -> Iterator[Period]:
    for this_start_s, this_end_s in these:
        for that_start_s, that_end_s in those:
            start_s = max(this_start_s, that_start_s)
            end_s = min(this_end_s, that_end_s)
            if end_s - start_s >= _NARROWEST_S:
                yield start_s, end_s
