"""A small traffic simulation for the demo and the emulator: free-flow links, and a queue in each lane.

It has no lane changes, no spillback and no gap acceptance. It exercises the node; it proves nothing
about real streets.
"""

import heapq
import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, count, pairwise

from edge_ctrl.desk.sim.demand import Trip, sources
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.site import links
from edge_ctrl.site.corridor import Approach, Corridor, LaneGroup
from edge_ctrl.site.timing import Timing, timings

_START_UP_S = 2.0  # lost as a green starts, and won back in the yellow
_PULSE_S = 0.4  # a moving vehicle's time over a loop
_ZONE_S = 1.5  # and over a presence zone: its 15 m and the vehicle's own length, at 50 km/h
_SHORTEST_PULSE_S = 0.1  # a controller times in tenths
_BUS_REPORT_S = 3
_CROSSED_M = -1.0  # what a bus reports once it is past the stop line
_KMH_PER_MPS = 3.6


@dataclass
class _Vehicle:
    trip: Trip
    leg: int = 0
    ready_s: float = 0.0  # when it would reach the stop line
    track: list[tuple[float, float]] = field(default_factory=list)  # a bus's (time, distance to go)

    @property
    def signal(self) -> int:
        """The one that it is approaching."""
        return self.trip.path[self.leg][0]


@dataclass
class _Lane:
    stop_bar: tuple[int, ...]
    zones: tuple[int, ...]
    waiting: deque[_Vehicle] = field(default_factory=deque)
    free_s: float = 0.0  # when the next vehicle may cross
    occupied: bool = False


@dataclass
class _Group:
    lanes: list[_Lane]
    opens_s: float = math.inf
    closes_s: float = -math.inf
    saturation_ratio: float = 1.0  # under 1 while it must yield


class Street:
    def __init__(self, corridor: Corridor, seed: int, day_s: int, demand: float = 1.0) -> None:
        self._corridor = corridor
        self._timings = [timings(corridor, at) for at in range(len(corridor.signals))]
        self._groups = [list(map(_empty_group, signal.lane_groups)) for signal in corridor.signals]
        self._zones = [
            {channel for group in signal.lane_groups for channel in group.presence} for signal in corridor.signals
        ]
        self._order = count()  # breaks ties in the three heaps below, which are by time
        self._entering: list[tuple[float, int, Trip, Iterator[Trip]]] = []
        self._moving: list[tuple[float, int, _Vehicle]] = []
        self._pulses: list[tuple[float, int, int, int, bool]] = []  # (time, order, signal, channel, on)
        self._loop_free_s: dict[tuple[int, int], float] = {}
        self._covering: Counter[tuple[int, int]] = Counter()  # vehicles on each zone, by signal and channel
        self._buses: dict[str, _Vehicle] = {}
        self._delay_s = [{"cars": 0.0, "buses": 0.0} for _ in corridor.signals]
        self._now_s = 0
        for stream in sources(corridor, seed, day_s, demand):
            self._draw(stream)

    def add(self, trip: Trip) -> None:
        self._draw(iter([trip]))

    def person_delay_h(self, at: int | None = None) -> dict[str, float]:
        """So far, including those still waiting; at one signal, or at all."""
        signals = range(len(self._groups)) if at is None else [at]
        totals = {kind: sum(self._delay_s[one][kind] for one in signals) for kind in ("cars", "buses")}
        for group in chain.from_iterable(self._groups[one] for one in signals):
            for lane in group.lanes:
                for vehicle in lane.waiting:
                    totals[_kind(vehicle.trip)] += vehicle.trip.people * max(0.0, self._now_s - vehicle.ready_s)
        return {kind: total_s / 3600 for kind, total_s in totals.items()}

    def advance(self, roadside: Roadside) -> None:
        start_s = roadside.now_s
        self._now_s = start_s + 1
        while self._entering and self._entering[0][0] < self._now_s:
            _, _, trip, stream = heapq.heappop(self._entering)
            self._enter(_Vehicle(trip), trip.enters_s)
            self._draw(stream)
        while self._moving and self._moving[0][0] < self._now_s:
            at_s, _, vehicle = heapq.heappop(self._moving)
            self._join_shortest_queue(vehicle, at_s)
        for at, cabinet in enumerate(roadside.cabinets):
            timing = self._timings[at][cabinet.controller.pattern.number]
            for index, group in enumerate(self._groups[at]):
                self._open_if_green(group, timing, index, cabinet.lamps.green)
                for lane in group.lanes:
                    self._discharge(roadside, at, index, lane)
        while self._pulses and self._pulses[0][0] <= self._now_s:
            at_s, _, at, channel, on = heapq.heappop(self._pulses)
            if self._changes_channel(at, channel, on):
                roadside.detect(at, at_s, channel, on)
        if start_s % _BUS_REPORT_S == 0:
            for bus in self._buses.values():
                self._report(roadside, bus, start_s, _distance_m(bus.track, start_s))

    def _changes_channel(self, at: int, channel: int, on: bool) -> bool:
        """A zone is on from the first vehicle that enters it until the last has left."""
        if channel not in self._zones[at]:
            return True
        self._covering[at, channel] += 1 if on else -1
        return self._covering[at, channel] == (1 if on else 0)

    def _join_shortest_queue(self, vehicle: _Vehicle, at_s: float) -> None:
        at, index = vehicle.trip.path[vehicle.leg]
        shortest = min(self._groups[at][index].lanes, key=lambda lane: (len(lane.waiting), lane.free_s))
        shortest.waiting.append(vehicle)
        self._pulse(at_s, at, shortest.zones, True)

    def _open_if_green(self, group: _Group, timing: Timing, index: int, green: tuple[int, ...]) -> None:
        serving = timing.serving(index, green)
        if not serving:
            return
        group.saturation_ratio, stays_green_s = serving
        started_up_s = self._now_s - 1 + _START_UP_S
        if started_up_s > group.closes_s:
            group.opens_s = started_up_s
        group.closes_s = self._now_s + stays_green_s + _START_UP_S

    def _draw(self, stream: Iterator[Trip]) -> None:
        if trip := next(stream, None):
            heapq.heappush(self._entering, (trip.enters_s, next(self._order), trip, stream))

    def _approach(self, vehicle: _Vehicle) -> Approach:
        at, index = vehicle.trip.path[vehicle.leg]
        signal = self._corridor.signals[at]
        return signal.approach[signal.lane_groups[index].approach]

    def _enter(self, vehicle: _Vehicle, at_s: float) -> None:
        approach = self._approach(vehicle)
        at = vehicle.signal
        vehicle.ready_s = at_s + approach.travel_s
        if approach.advance:
            channel = min(approach.advance, key=lambda channel: self._loop_free_s.get((at, channel), 0.0))
            on_s = max(vehicle.ready_s - approach.advance_travel_s, self._loop_free_s.get((at, channel), 0.0))
            self._loop_free_s[at, channel] = on_s + 2 * _PULSE_S
            self._pulse(on_s, at, (channel,), True)
            self._pulse(on_s + _PULSE_S, at, (channel,), False)
        if vehicle.trip.bus:
            vehicle.track = self._bus_track(vehicle.trip, approach, at_s)
            vehicle.ready_s = vehicle.track[-1][0]
            if approach.check_in:
                self._bus_pulse(_passes_s(vehicle.track, approach.check_in_m or 0.0), at, approach.check_in)
            else:
                self._buses[vehicle.trip.bus] = vehicle
        _, index = vehicle.trip.path[vehicle.leg]
        zone_s = _ZONE_S if self._corridor.signals[at].lane_groups[index].presence else 0.0
        heapq.heappush(self._moving, (vehicle.ready_s - zone_s, next(self._order), vehicle))

    def _bus_track(self, trip: Trip, approach: Approach, at_s: float) -> list[tuple[float, float]]:
        buses = self._corridor.buses
        track = [(at_s, approach.length_m)]

        def drive_to(distance_m: float) -> None:
            from_s, from_m = track[-1]
            track.append((from_s + (from_m - distance_m) * _KMH_PER_MPS / buses.speed_kmh, distance_m))

        for stop in sorted(approach.bus_stops, key=lambda stop: -stop.distance_m):
            if stop.serves(trip.route):
                drive_to(stop.distance_m)
                stopped_s = links.dwell_s(buses, stop) * trip.dwell_ratio + buses.stop_loss_s
                track.append((track[-1][0] + stopped_s, stop.distance_m))
        drive_to(0.0)
        return track

    def _discharge(self, roadside: Roadside, at: int, index: int, lane: _Lane) -> None:
        group = self._groups[at][index]
        lane_group = self._corridor.signals[at].lane_groups[index]
        headway_s = lane_group.lanes * 3600 / (lane_group.saturation_vph * group.saturation_ratio)
        while lane.waiting:
            vehicle = lane.waiting[0]
            if not lane.occupied:
                on_s = max(vehicle.ready_s - _PULSE_S, lane.free_s - headway_s / 2, self._now_s - 1)
                if on_s >= self._now_s:
                    return
                lane.occupied = True
                lane.free_s = max(lane.free_s, on_s + _SHORTEST_PULSE_S)
                self._pulse(on_s, at, lane.stop_bar, True)
            crosses_s = max(vehicle.ready_s, lane.free_s, group.opens_s, self._now_s - 1)
            if crosses_s >= min(self._now_s, group.closes_s):
                return
            lane.waiting.popleft()
            lane.occupied = False
            lane.free_s = crosses_s + headway_s
            self._pulse(crosses_s, at, lane.stop_bar + lane.zones, False)
            self._cross(roadside, vehicle, crosses_s)

    def _cross(self, roadside: Roadside, vehicle: _Vehicle, at_s: float) -> None:
        trip = vehicle.trip
        self._delay_s[vehicle.signal][_kind(trip)] += trip.people * (at_s - vehicle.ready_s)
        if self._buses.pop(trip.bus, None):
            self._report(roadside, vehicle, at_s, _CROSSED_M)
        elif trip.bus:
            self._bus_pulse(at_s, vehicle.signal, self._approach(vehicle).check_out)
        vehicle.leg += 1
        if vehicle.leg < len(trip.path):
            self._enter(vehicle, at_s)

    def _pulse(self, at_s: float, at: int, channels: tuple[int, ...], on: bool) -> None:
        for channel in channels:
            heapq.heappush(self._pulses, (at_s, next(self._order), at, channel, on))

    def _bus_pulse(self, at_s: float, at: int, channels: tuple[int, ...]) -> None:
        self._pulse(at_s, at, channels[:1], True)
        self._pulse(at_s + _PULSE_S, at, channels[:1], False)

    def _report(self, roadside: Roadside, bus: _Vehicle, at_s: float, distance_m: float) -> None:
        trip = bus.trip
        approach = self._approach(bus).name
        load = round(trip.people)
        roadside.report_bus(bus.signal, at_s, trip.bus, approach, distance_m, trip.route, load, trip.late_s)


def _empty_group(group: LaneGroup) -> _Group:
    """Its loops are dealt to its lanes in turn. Where zones are fewer than lanes, lanes share them."""
    lanes = []
    zones = min(group.lanes, len(group.presence))
    for lane in range(group.lanes):
        own_zones = group.presence[lane % zones :: zones] if zones else ()
        lanes.append(_Lane(group.stop_bar[lane :: group.lanes], own_zones))
    return _Group(lanes)


def _kind(trip: Trip) -> str:
    return "buses" if trip.bus else "cars"


def _passes_s(track: list[tuple[float, float]], distance_m: float) -> float:
    for (from_s, from_m), (to_s, to_m) in pairwise(track):
        if to_m <= distance_m:
            return from_s + (to_s - from_s) * (from_m - distance_m) / max(from_m - to_m, 1e-9)
    return track[-1][0]


def _distance_m(track: list[tuple[float, float]], at_s: float) -> float:
    for (from_s, from_m), (to_s, to_m) in pairwise(track):
        if from_s < to_s and at_s < to_s:
            return from_m + (to_m - from_m) * max(0.0, at_s - from_s) / (to_s - from_s)
    return 0.0
