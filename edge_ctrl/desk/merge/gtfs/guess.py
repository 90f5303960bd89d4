"""A trip's course where there is no shape: from stop to stop, along the corridor and the streets that meet it.

The corridor is taken as straight from signal to signal, and each street as straight out from its signal.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from edge_ctrl.desk.merge.gtfs.plane import Line, Spot, heading_of, step_towards
from edge_ctrl.desk.merge.gtfs.shapes import Course
from edge_ctrl.desk.merge.gtfs.streets import Streets
from edge_ctrl.site.corridor import Approach, Signal
from edge_ctrl.site.geometry import turn_deg
from edge_ctrl.site.named import named_heading_deg

_KERB_M = 35.0  # a stop this near a street is on it
_FAN = 0.1  # and this much more for each metre out from a signal, since headings are rough
_WIDEST_M = 80.0  # but less than a block
_AT_JUNCTION_M = 60.0
_SIGHT_M = 800.0
_SAME_WAY_DEG = 35.0
_DIRECT = 1.15  # a way through signals that is at most so many times the straight line is the one taken


class _Leg(NamedTuple):
    """A street out from a signal."""

    centre: Spot
    out_deg: float


class _Seat(NamedTuple):
    """Where a stop is."""

    spot: Spot
    joins_m: float  # where along the corridor a bus from it would come on
    on_corridor: bool = False
    street_deg: float | None = None  # out from the signal there, if it is on one of that signal's streets


class Guesser:
    def __init__(self, streets: Streets) -> None:
        self._corridor = Line(streets.centres.values())
        legs = [leg for signal in streets.signals for leg in self._usual_legs(streets, signal)]
        self._legs = list(filter(self._leaves_corridor, legs))

    def course(self, stops: Sequence[Spot]) -> Course:
        seats = [self._seat(stop, stops[max(0, index - 1) : index + 2]) for index, stop in enumerate(stops)]
        spots = [seats[0].spot]
        stops_m = [0.0]
        for index in range(1, len(seats)):
            way = [spots[-1], *self._via(seats, index), seats[index].spot]
            stops_m.append(stops_m[-1] + Line(way).length_m)
            spots += way[1:]
        return Course(Line(spots), list(stops_m))

    def _links_deg(self, centre: Spot) -> list[float]:
        spots = self._corridor.spots
        at = spots.index(centre)
        return [heading_of(spot - centre) for spot in spots[max(0, at - 1) : at + 2] if spot != centre]

    def _leaves_corridor(self, leg: _Leg) -> bool:
        return all(turn_deg(leg.out_deg, link_deg) > _SAME_WAY_DEG for link_deg in self._links_deg(leg.centre))

    def _usual_legs(self, streets: Streets, signal: Signal) -> list[_Leg]:
        """Along each approach and on from it, since a one-way street out has none; and square to the corridor."""
        centre = streets.centres[signal.name]
        links_deg = self._links_deg(centre)
        headings_deg = [_heading_deg(streets, signal, approach, bool(links_deg)) for approach in signal.approaches]
        outs_deg = [one + by for one in headings_deg if one is not None for by in (180, 0)]
        outs_deg += [one + by for one in links_deg or outs_deg[:1] for by in (180, 90, 270)]
        return [_Leg(centre, out_deg) for out_deg in outs_deg]

    def _shown_legs(self, stop: Spot, beside: Sequence[Spot]) -> Iterator[_Leg]:
        """Two successive stops that line up with a signal show one of its streets."""
        for centre in self._corridor.spots:
            for other in beside:
                if _AT_JUNCTION_M < abs(stop - centre) < min(abs(other - centre), _SIGHT_M):
                    aside_m = ((centre - stop) / step_towards(heading_of(stop - other))).imag
                    if abs(aside_m) <= _KERB_M:
                        yield _Leg(centre, heading_of(stop - centre))

    def _seat(self, stop: Spot, beside: Sequence[Spot]) -> _Seat:
        joins_m, least_m = self._nearest(stop)
        seat = _Seat(stop, joins_m)
        if least_m <= _KERB_M and self._corridor.length_m:
            seat = _Seat(self._corridor.at(joins_m), joins_m, on_corridor=True)
        for centre, out_deg in [*self._legs, *filter(self._leaves_corridor, self._shown_legs(stop, beside))]:
            seen = (stop - centre) / step_towards(out_deg)
            out_m = seen.real
            aside_m = abs(seen.imag)
            if out_m > 0 and aside_m < min(least_m, _KERB_M + _FAN * out_m, _WIDEST_M):
                least_m = aside_m
                # So near, the width of the street would pass for a bend in it.
                spot = centre + out_m * step_towards(out_deg) if out_m <= _AT_JUNCTION_M else stop
                signal_m, _ = self._nearest(centre)
                seat = _Seat(spot, signal_m, street_deg=out_deg)
        return seat

    def _nearest(self, spot: Spot) -> tuple[float, float]:
        """Metres along the corridor, and aside from it."""
        feet = self._corridor.feet(spot)
        if not feet:
            return 0.0, abs(spot - self._corridor.spots[0])
        foot = min(feet, key=lambda one: one.aside_m)
        return foot.along_m, foot.aside_m

    def _via(self, seats: Sequence[_Seat], index: int) -> list[Spot]:
        """The corners on the way to this stop from the one before."""
        last = seats[index - 1]
        seat = seats[index]
        via = self._corridor.between(last.joins_m, seat.joins_m)
        if last.on_corridor or seat.on_corridor:
            # A stop that is only a little aside is on a bend, and not up a side street.
            if self._on_bend(seat):
                return via[:-1]
            return via[1:] if self._on_bend(last) else via
        if last.street_deg is None or seat.street_deg is None:
            return []
        if last.joins_m == seat.joins_m:
            return via if turn_deg(last.street_deg, seat.street_deg) > _SAME_WAY_DEG else []
        if Line([last.spot, *via, seat.spot]).length_m <= _DIRECT * abs(seat.spot - last.spot):
            return via
        # It may as well keep to a parallel street, unless it is seen to drive up one of these and down the other.
        came_along = index < 2 or _heads(seats[index - 2], last, last.street_deg + 180)
        went_along = index + 1 == len(seats) or _heads(seat, seats[index + 1], seat.street_deg)
        return via if came_along and went_along and len(seats) > 2 else []

    def _on_bend(self, seat: _Seat) -> bool:
        aside_m = abs(seat.spot - self._corridor.at(seat.joins_m))
        return not seat.on_corridor and seat.street_deg is None and aside_m <= _WIDEST_M


def _heading_deg(streets: Streets, signal: Signal, approach: Approach, on_corridor: bool) -> float | None:
    """Never by points that an import may have written, or the next import would guess otherwise."""
    stated_deg = streets.stated_deg(signal, approach)
    named_deg = named_heading_deg(approach.name)
    if stated_deg is not None:
        return stated_deg
    if named_deg is not None:
        return None if on_corridor else named_deg  # the corridor's own direction tells more than a name
    return streets.heading_deg(signal, approach)


def _heads(start: _Seat, end: _Seat, heading_deg: float) -> bool:
    return turn_deg(heading_of(end.spot - start.spot), heading_deg) <= _SAME_WAY_DEG
