"""One lane group's delay, a red and a green at a time, from its lamps and detectors. Times are the cabinet's seconds.

The detector at the stop line shows when the queue had gone, and so how many it held. Advance loops, where they
mostly count this lane group, give every arrival instead. Nothing here knows who ran the signal.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise

from edge_ctrl.desk.study.overflow import Cycle, Overflow
from edge_ctrl.site.corridor import LaneGroup

_START_UP_S = 2.0  # lost as a green starts
_BRAKING_S = 3.0  # lost before a driver who stops reaches the zone
_PULLING_AWAY_S = 2.0  # and after the stop line
_ZONE_GAP_S = 1.0  # a zone that is empty for this long has no queue behind it
_QUEUE_HEADWAYS = 1.75  # at a counting loop, a longer gap than this many of a lane's ends the queue
_LATE_S = 2.0  # a driver may reach the stop line this much later than the advance loop foretold
_CRAWL_MPS = 7.0  # the last of a queue, through the zone
_CAR_M = 5.0
_MOST_CARRIED = 60  # arrivals, into the next red; an advance loop cannot see a longer queue
_STEADY_S = 900  # how long demand is taken to hold; it also limits what a stuck zone can add


@dataclass(frozen=True)
class Green:
    start_s: float
    end_s: float
    ratio: float  # of saturation flow


@dataclass(frozen=True)
class Service:
    """A red, and the unbroken greens after it."""

    red_s: float
    greens: list[Green]
    occupied: list[tuple[float, float]]  # the zones as one
    crossed_s: list[float]  # at the counting loops
    due_s: list[float]  # at the stop line, by the advance loops

    @property
    def start_s(self) -> float:
        return self.greens[0].start_s

    @property
    def end_s(self) -> float:
        return self.greens[-1].end_s


@dataclass
class Cost:
    vehicles: float = 0.0
    delay_s: float = 0.0


class Queue:
    def __init__(self, group: LaneGroup, share: float | None) -> None:
        """`share` is its part of the advance loops' count, or None if they are not to be used."""
        self._group = group
        self._share = share
        self._flow_vps = group.saturation_vph / 3600
        self._carried_s: list[float] = []
        self._overflow: Overflow | None = None  # of the zone's latest queue
        self._began_s = 0.0  # that queue
        self._seen_s = 0.0  # when it last held the zone

    def cost(self, service: Service) -> Cost:
        if self._share is not None:
            return self._by_arrivals(service, self._share)
        if self._group.stop_bar:
            return self._by_counts(service)
        return self._by_zone(service)

    def _by_arrivals(self, service: Service, share: float) -> Cost:
        """They leave in turn at saturation flow, but none is still waiting once the stop line is clear."""
        gaps = self._gaps(service)
        gap_ends_s = [end_s for _, end_s in gaps]
        cost = Cost(vehicles=share * len(service.due_s))
        arrivals_s = [*self._carried_s, *service.due_s]
        self._carried_s = []
        free_s = service.start_s + (_START_UP_S if service.start_s > service.red_s else 0.0)
        for due_s in arrivals_s:
            leaves_s = max(due_s, free_s)
            gap = bisect_right(gap_ends_s, due_s + _LATE_S)
            if gap < len(gaps) and gaps[gap][0] < leaves_s:
                leaves_s = max(due_s, gaps[gap][0])
            elif leaves_s > service.end_s:
                self._carried_s.append(due_s)
                continue
            else:
                free_s = leaves_s + share / (self._flow_vps * _ratio_at(service, leaves_s))
            wait_s = leaves_s - due_s
            cost.delay_s += share * (wait_s + min(wait_s, _PULLING_AWAY_S))
        del self._carried_s[:-_MOST_CARRIED]
        return cost

    def _by_counts(self, service: Service) -> Cost:
        """Those who cross in close order from the start of green came evenly since the red began."""
        queued_s = []
        last_s = service.start_s + _START_UP_S
        for crossed_s in service.crossed_s[bisect_left(service.crossed_s, service.start_s) :]:
            if crossed_s - last_s > self._queue_gap_s(service, crossed_s):
                break
            queued_s.append(crossed_s)
            last_s = max(last_s, crossed_s)
        cost = Cost(vehicles=len(service.crossed_s))
        if service.start_s > service.red_s:
            for place, crossed_s in enumerate(queued_s, start=1):
                came_s = service.red_s + (queued_s[-1] - service.red_s) * place / (len(queued_s) + 1)
                cost.delay_s += max(0.0, crossed_s - came_s) + _PULLING_AWAY_S
        return cost

    def _by_zone(self, service: Service) -> Cost:
        cost = Cost()
        passing_s = (self._group.presence_m + _CAR_M) / _CRAWL_MPS
        for on_s, off_s in _joined(service.occupied):
            if on_s < service.start_s < off_s:
                self._add_queue(cost, service, on_s, off_s)
                continue
            if off_s < service.end_s:
                cost.vehicles += 1
            if on_s < service.start_s or _ratio_at(service, on_s) < 1:  # it turns on red, or waits for a gap
                cost.delay_s += max(0.0, off_s - on_s - passing_s)
        return cost

    def _add_queue(self, cost: Cost, service: Service, first_s: float, cleared_s: float) -> None:
        """The first came as the zone went on, unless the last green left it there, and the others evenly."""
        moving_s = service.start_s + _START_UP_S
        # Tied lanes take as long to clear of one vehicle as of one in each.
        vehicles = max(1.0, self._served(service, moving_s, cleared_s) - (self._group.lanes - 1))
        first_wait_s = min(cleared_s, moving_s) - first_s
        cost.vehicles += vehicles
        cost.delay_s += vehicles * (first_wait_s / 2 + _BRAKING_S + _PULLING_AWAY_S)
        unbroken = first_s - self._seen_s < _ZONE_GAP_S
        if self._overflow and unbroken and first_s - self._began_s < _STEADY_S:
            cost.delay_s += self._overflow.outlasted(Cycle(cleared_s - first_s, vehicles))
        else:
            cost.delay_s += first_wait_s / 2  # the first waited all of it
            self._overflow = Overflow(Cycle(cleared_s - first_s, vehicles - 1))
            self._began_s = first_s
        self._seen_s = cleared_s

    def _gaps(self, service: Service) -> list[tuple[float, float]]:
        """When the stop line showed that nobody was waiting."""
        if self._group.presence:
            return _empty(service)
        if not self._group.stop_bar:
            return []
        moving_s = service.start_s + _START_UP_S
        crossings_s = [moving_s, *(at_s for at_s in service.crossed_s if at_s > moving_s), service.end_s]
        return [
            (at_s, next_s) for at_s, next_s in pairwise(crossings_s) if next_s - at_s > self._queue_gap_s(service, at_s)
        ]

    def _queue_gap_s(self, service: Service, at_s: float) -> float:
        return _QUEUE_HEADWAYS * self._group.lanes / (self._flow_vps * _ratio_at(service, at_s))

    def _served(self, service: Service, from_s: float, to_s: float) -> float:
        saturated_s = 0.0
        for green in service.greens:
            saturated_s += green.ratio * max(0.0, min(green.end_s, to_s) - max(green.start_s, from_s))
        return saturated_s * self._flow_vps


def _ratio_at(service: Service, at_s: float) -> float:
    return next((green.ratio for green in service.greens if at_s < green.end_s), service.greens[-1].ratio)


def _joined(occupied: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for on_s, off_s in occupied:
        if joined and on_s - joined[-1][1] < _ZONE_GAP_S:
            joined[-1] = (joined[-1][0], off_s)
        else:
            joined.append((on_s, off_s))
    return joined


def _empty(service: Service) -> list[tuple[float, float]]:
    gaps = []
    empty_s = service.red_s
    for on_s, off_s in _joined(service.occupied):
        if on_s > empty_s:
            gaps.append((empty_s, on_s))
        empty_s = off_s
    if empty_s < service.end_s:
        gaps.append((empty_s, math.inf))
    return gaps
