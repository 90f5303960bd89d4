"""Whether the signals' positions and the approaches' points agree with the rest of the corridor file."""

import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from edge_ctrl.site.corridor import Corridor, Point, Signal
from edge_ctrl.site.geometry import apart_m, heading_deg, turn_deg
from edge_ctrl.site.named import named_heading_deg
from edge_ctrl.site.network import chains, is_network
from edge_ctrl.site.units import length_text

_STOP_LINE_M = 120.0  # from the junction's middle, at most
_INTERCHANGE_M = 500.0  # the same, where one controller runs several junctions
# The straight line between two signals, against the street's length_m. A street may curve, and a length be rough.
_LONGEST_SHARE = 1.15
_SHORTEST_SHARE = 0.6
_SLACK_M = 50.0
_UNLINKED_M = 100_000.0  # between signals in succession that are not neighbours
_BACKWARDS_DEG = 135.0


@dataclass(frozen=True)
class _Gap:
    """Two placed signals in succession, and how far apart they may be."""

    first: Signal
    second: Signal
    length_m: float | None  # of the street, if the file gives it
    least_m: float
    most_m: float

    def allows(self, one: Point, other: Point) -> bool:
        return self.least_m <= apart_m(one, other) <= self.most_m


def place(signal: Signal) -> Point | None:
    """Its position, or else the middle of the stop lines at which its approaches' points end."""
    if signal.position is not None:
        return signal.position
    ends = [approach.points[-1] for approach in signal.approaches if approach.points]
    if not ends:
        return None
    latitudes, longitudes = zip(*ends, strict=True)
    return round(statistics.fmean(latitudes), 6), round(statistics.fmean(longitudes), 6)


def slips(point: Point) -> Iterator[tuple[Point, str]]:
    """What may have been meant, and the slip that would give this instead."""
    latitude, longitude = point
    yield (latitude, -longitude), "the longitude has the wrong sign (west is negative)"
    yield (-latitude, longitude), "the latitude has the wrong sign (south is negative)"
    yield (-latitude, -longitude), "both have the wrong sign (south and west are negative)"
    if abs(longitude) <= 90:
        yield (longitude, latitude), "latitude and longitude are swapped"


def position_faults(corridor: Corridor) -> list[str]:
    """Each names a signal, the cause and the fix."""
    places = {signal.name: found for signal in corridor.signals if (found := place(signal))}
    faults = [fault for signal in corridor.signals for fault in _against_own_points(corridor, signal)]
    faults += _against_neighbours(corridor, places)
    return faults or list(_backwards(corridor, places))


def _reach_m(signal: Signal) -> float:
    return _INTERCHANGE_M if any(approach.junction for approach in signal.approaches) else _STOP_LINE_M


def _against_own_points(corridor: Corridor, signal: Signal) -> Iterator[str]:
    if signal.position == (0, 0):
        yield f"{signal.name}: its position is [0, 0], which is at sea; give its [latitude, longitude]"
    elif signal.position:
        for approach in signal.approaches:
            if not approach.points or apart_m(signal.position, approach.points[-1]) <= _reach_m(signal):
                continue
            end = approach.points[-1]
            away = length_text(apart_m(signal.position, end), corridor.units)
            causes = [cause for meant, cause in slips(signal.position) if apart_m(meant, end) <= _reach_m(signal)]
            fix = f"in one of them {causes[0]}" if causes else "correct one of them"
            yield f'{signal.name}: the points of "{approach.name}" end {away} from its position; {fix}'


def _gaps(corridor: Corridor, places: dict[str, Point]) -> list[_Gap]:
    if not is_network(corridor):
        return list(_gaps_along(corridor.signals, places))
    streets = ([corridor.signals[at] for at in chain.signals] for chain in chains(corridor))
    gaps = [gap for street in streets for gap in _gaps_along(street, places)]
    # One that shares no street with another must at least be in the same city.
    compared = _ends(gaps)
    for first, second in pairwise(signal for signal in corridor.signals if signal.name in places):
        if first.name not in compared or second.name not in compared:
            gaps.append(_Gap(first, second, None, 0.0, _UNLINKED_M))
    return gaps


def _ends(gaps: Sequence[_Gap]) -> Counter[str]:
    return Counter(signal.name for gap in gaps for signal in (gap.first, gap.second))


def _gaps_along(street: Sequence[Signal], places: dict[str, Point]) -> Iterator[_Gap]:
    for start, end in pairwise(at for at, signal in enumerate(street) if signal.name in places):
        stretch = street[start : end + 1]
        first, second = street[start], street[end]
        links_m = [_link_lengths_m(one, other) for one, other in pairwise(stretch)]
        if not all(links_m):
            yield _Gap(first, second, None, 0.0, _UNLINKED_M)
            continue
        length_m = sum(map(max, links_m))
        # Lengths run to the nearest of a controller's junctions.
        slack_m = _SLACK_M + sum(_reach_m(signal) - _STOP_LINE_M for signal in stretch)
        least_m = _SHORTEST_SHARE * sum(map(min, links_m)) - slack_m
        if len(links_m) > 1 or _traced_between(first, second, places) or _traced_between(second, first, places):
            least_m = 0.0
        yield _Gap(first, second, length_m, least_m, _LONGEST_SHARE * length_m + slack_m)


def _link_lengths_m(one: Signal, other: Signal) -> list[float]:
    there = [approach.length_m for approach in other.approaches if approach.from_signal == one.name]
    back = [approach.length_m for approach in one.approaches if approach.from_signal == other.name]
    return there + back


def _traced_between(origin: Signal, signal: Signal, places: dict[str, Point]) -> bool:
    """Points can show that a street winds."""
    for approach in signal.approaches:
        if approach.from_signal == origin.name and approach.points:
            traced_m = sum(apart_m(*step) for step in pairwise(approach.points))
            from_there = apart_m(approach.points[0], places[origin.name]) <= _SLACK_M
            return from_there and traced_m >= _SHORTEST_SHARE * approach.length_m
    return False


def _against_neighbours(corridor: Corridor, places: dict[str, Point]) -> Iterator[str]:
    gaps = _gaps(corridor, places)
    bad = [gap for gap in gaps if not gap.allows(places[gap.first.name], places[gap.second.name])]
    gap_counts = _ends(gaps)
    bad_counts = _ends(bad)

    def suspicion(signal: Signal) -> tuple[int, int]:
        """One that disagrees with every neighbour is the likeliest, and one that agrees with another the least."""
        return bad_counts[signal.name] - gap_counts[signal.name], bad_counts[signal.name]

    named = set()
    for gap in bad:
        signal, other = sorted((gap.second, gap.first), key=suspicion, reverse=True)
        if signal.name not in named:
            named.add(signal.name)
            yield _gap_fault(corridor, gap, signal, other, places, certain=suspicion(signal) > suspicion(other))


def _gap_fault(
    corridor: Corridor, gap: _Gap, signal: Signal, other: Signal, places: dict[str, Point], certain: bool
) -> str:
    here = places[signal.name]
    there = places[other.name]
    subject = "its position is" if signal.position else "its approaches' points end"
    fault = f"{signal.name}: {subject} {length_text(apart_m(here, there), corridor.units)} from {other.name}"
    if gap.length_m is not None:
        fault += f", but the street between them is {length_text(gap.length_m, corridor.units)} long"
    causes = [cause for meant, cause in slips(here) if gap.allows(meant, there)]
    if causes and apart_m(here, there) > gap.most_m:
        return f"{fault}; {causes[0]}" if certain else f"{fault}; at one of the two, {causes[0]}"
    swapped = [(longitude, latitude) for latitude, longitude in (here, there) if abs(longitude) <= 90]
    if len(swapped) == 2 and gap.allows(*swapped):
        return f"{fault}; correct the place or the length, and check that latitude and longitude are not swapped"
    return f"{fault}; correct the place or the length"


def _backwards(corridor: Corridor, places: dict[str, Point]) -> Iterator[str]:
    """A slip made at every signal keeps the distances, but can turn the street round."""
    for signal in corridor.signals:
        for approach in signal.approaches:
            if signal.name not in places or approach.from_signal not in places:
                continue
            origin = places[approach.from_signal]
            if apart_m(origin, places[signal.name]) < _SHORTEST_SHARE * approach.length_m:
                continue  # it winds
            link_deg = heading_deg(origin, places[signal.name])
            stated_deg = named_heading_deg(approach.name) if approach.heading_deg is None else approach.heading_deg
            where = f'{signal.name}: "{approach.name}" comes from {approach.from_signal}'
            traced_deg = heading_deg(approach.points[0], approach.points[-1]) if approach.points else link_deg
            if turn_deg(traced_deg, link_deg) > _BACKWARDS_DEG:
                yield f"{where}, but its points come from the other side; trace them from there"
            elif stated_deg is not None and turn_deg(stated_deg, link_deg) > _BACKWARDS_DEG:
                fix = "check their order, their minus signs and that latitude comes first, or give its heading_deg"
                yield f"{where}, but the two signals' places have it heading the other way; {fix}"
