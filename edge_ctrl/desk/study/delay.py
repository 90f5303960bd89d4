"""Estimates one signal's person delay from its detectors, lamps and bus reports, and never from a node's plans.

    meter = DelayMeter(corridor, at, found.append)
    for item in inputs:
        meter.take(item)
    person_s = sum(one.person_s for one in found)

`docs/study.md` gives the method and its measured error.
"""

from bisect import bisect_right, insort
from collections.abc import Callable
from dataclasses import dataclass

from edge_ctrl.desk.study.buses import BusMeter, Passage
from edge_ctrl.desk.study.queues import Green, Queue, Service
from edge_ctrl.estimate.gap import gap_between
from edge_ctrl.events import Input
from edge_ctrl.site.corridor import Corridor, Signal
from edge_ctrl.site.timing import timing_for_counts, timings
from firmware_bridge.messages import BusReport, Detections, Operation, Status

_MOST_OF_APPROACH = 0.5  # a lane group with this share of the traffic takes its arrivals from the advance loops
_USED_YELLOW_S = 2.0
_LONGEST_SERVICE_S = 600  # a green or a red that lasts is settled in pieces


@dataclass(frozen=True)
class CarDelay:
    """One lane group, over a red and the green after it."""

    lane_group: int
    vehicles: float
    delay_s: float  # all theirs
    occupancy: float

    @property
    def person_s(self) -> float:
        return self.occupancy * self.delay_s


Delay = CarDelay | Passage


def advance_share(signal: Signal, index: int) -> float | None:
    """A lane group's part of its advance loops' count. None if that says little about its own arrivals."""
    group = signal.lane_groups[index]
    total_vph = sum(signal.lane_groups[other].flow_vph for other in signal.groups_on[group.approach])
    if not signal.approach[group.approach].advance or not total_vph:
        return None
    share = group.flow_vph / total_vph
    watched = group.presence or group.stop_bar
    return share if share >= _MOST_OF_APPROACH or not watched else None


def is_measured(signal: Signal, index: int) -> bool:
    group = signal.lane_groups[index]
    return bool(group.presence or group.stop_bar) or advance_share(signal, index) is not None


class _Lanes:
    """Gathers one lane group's events into services."""

    def __init__(self, signal: Signal, index: int, now_s: float) -> None:
        self.group = signal.lane_groups[index]
        self._approach = signal.approach[self.group.approach]
        share = advance_share(signal, index)
        self.advance = () if share is None else self._approach.advance
        self.queue = Queue(self.group, share)
        self._red_s = now_s
        self._greens: list[Green] = []
        self._zones_on: set[int] = set()
        self._on_s = now_s
        self._occupied: list[tuple[float, float]] = []
        self._crossed_s: list[float] = []
        self._due_s: list[float] = []
        self._green_s = now_s  # when the present ratio began
        self._ratio = 0.0
        self._lingers_s = 0.0  # how long traffic moves after the serving phase's green
        self._over_s: float | None = None  # when that ends, once the green has

    def detect(self, at_s: float, channel: int, on: bool) -> None:
        if channel in self.group.presence:
            self._zone(at_s, channel, on)
        if on and channel in self.group.stop_bar:
            insort(self._crossed_s, at_s)
        if on and channel in self.advance:
            insort(self._due_s, at_s + self._approach.advance_travel_s)

    def _zone(self, at_s: float, channel: int, on: bool) -> None:
        was_on = bool(self._zones_on)
        if on:
            self._zones_on.add(channel)
        else:
            self._zones_on.discard(channel)
        if self._zones_on and not was_on:
            self._on_s = at_s
        elif was_on and not self._zones_on:
            self._occupied.append((self._on_s, max(at_s, self._on_s)))

    def resync(self, now_s: float, occupied: tuple[int, ...]) -> None:
        """A status makes up for a lost event."""
        for channel in self.group.presence:
            if (channel in occupied) != (channel in self._zones_on):
                self._zone(now_s, channel, channel in occupied)

    def lamps(self, now_s: float, serving: tuple[float, float] | None) -> Service | None:
        """`serving` is as `Timing.serving` gives it."""
        if serving:
            ratio, stays_green_s = serving
            if ratio != self._ratio:
                self._end_green(now_s)
                self._ratio = ratio
            self._lingers_s = max(stays_green_s, _USED_YELLOW_S)
            self._over_s = None
        elif self._over_s is None:
            self._over_s = now_s + self._lingers_s
        elif self._ratio and now_s >= self._over_s:
            self._end_green(now_s)
            self._ratio = 0.0
            return self._close(now_s)
        if now_s - self._red_s < _LONGEST_SERVICE_S:
            return None
        self._end_green(now_s)
        return self._close(now_s)

    def _end_green(self, now_s: float) -> None:
        if self._ratio:
            self._greens.append(Green(self._green_s, now_s, self._ratio))
        self._green_s = now_s

    def _close(self, now_s: float) -> Service:
        if self._zones_on:
            self._occupied.append((self._on_s, now_s))
            self._on_s = now_s
        come = bisect_right(self._due_s, now_s)
        greens = self._greens or [Green(now_s, now_s, 1.0)]
        service = Service(self._red_s, greens, self._occupied, self._crossed_s, self._due_s[:come])
        self._red_s = now_s
        self._greens = []
        self._occupied = []
        self._crossed_s = []
        self._due_s = self._due_s[come:]
        return service


class DelayMeter:
    """`found` hears of each delay as it ends. Nothing is measured across a gap in the statuses, or in flash."""

    def __init__(self, corridor: Corridor, at: int, found: Callable[[Delay], None]) -> None:
        self._corridor = corridor
        self._signal = corridor.signals[at]
        self._timings = timings(corridor, at)
        self._found = found
        self._last: Status | None = None
        self._lanes: dict[int, _Lanes] = {}
        self._serving: dict[int, tuple[float, float] | None] = {}
        self._buses = BusMeter(self._signal, corridor.buses)

    def take(self, item: Input) -> None:
        if isinstance(item, Status):
            self._observe(item)
        elif isinstance(item, Detections):
            for at_ms, channel, on in item.events:
                for lanes in self._lanes.values():
                    lanes.detect(at_ms / 1000, channel, on)
        elif isinstance(item, BusReport) and (passage := self._buses.report(item)):
            self._found(passage)

    def _observe(self, status: Status) -> None:
        now_s = status.at_ms / 1000
        last = self._last
        self._last = status
        if gap_between(last, status) or status.operation is Operation.FLASH:
            self._start_again(now_s)
            last = None
        if last is None or (last.green, last.pattern) != (status.green, status.pattern):
            timing = timing_for_counts(self._timings, status.pattern)
            self._serving = {index: timing.serving(index, status.green) for index in self._lanes}
            self._buses.forget(status.at_ms)
        for index, lanes in self._lanes.items():
            lanes.resync(now_s, status.occupied)
            if service := lanes.lamps(now_s, self._serving[index]):
                self._settle(index, service)

    def _start_again(self, now_s: float) -> None:
        signal = self._signal
        self._buses = BusMeter(signal, self._corridor.buses)
        self._lanes = {
            index: _Lanes(signal, index, now_s)
            for index, group in enumerate(signal.lane_groups)
            if is_measured(signal, index) and not group.bus_only
        }

    def _settle(self, index: int, service: Service) -> None:
        lanes = self._lanes[index]
        cost = lanes.queue.cost(service)
        occupancy = lanes.group.auto_occupancy
        if occupancy is None:
            occupancy = self._corridor.control.auto_occupancy
        self._found(CarDelay(index, cost.vehicles, cost.delay_s, occupancy))
