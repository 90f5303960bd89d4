"""Fixed-time plans from a cyclic flow profile model, in the manner of TRANSYT.

Each lane group has a flow for every second of the cycle. Departures disperse on the way to the next
signal by Robertson's recurrence, and a term for random overflow keeps greens clear of saturation.
It is only a fast first guess: `tuning.py` settles the plan in SUMO itself.
"""

import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from edge_ctrl.desk.sumo.crosswalks import mean_wait_s
from edge_ctrl.desk.sumo.programs import sequence
from edge_ctrl.desk.sumo.scenario import BUS_PAX, CAR_PAX
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.site.corridor import Background, Corridor, LaneGroup, Pattern, Phase, Signal
from edge_ctrl.site.retime import rescale
from edge_ctrl.site.timing import Timing, limits, longest_split_s
from edge_ctrl.site.timing_rules import trap_in
from firmware_bridge.rings import barrier_groups, ends_from_splits, starts_from_ends

_DISPERSION = 0.15  # the share of the travel time over which a platoon spreads
_START_UP_S = 1.5
_STOP_S = 4.0  # lost in braking and pulling away
_CROSSING_S = 2  # from the upstream stop line to the start of the approach
_JAM_SPACING_M = 7.5
_USABLE_STORAGE = 0.8  # a queue over this share of the approach counts as spilling back
_MOST_SATURATION = 0.99  # arrivals above it are left to the overflow term, so that the queue repeats each cycle
_LEAST_QUEUE_VEH = 0.05  # that stops an arrival
_PROPAGATIONS = 3  # how many signals downstream a platoon is followed
_LARGEST_SPLIT_MOVE_S = 8
_CHANCE_POWER = 6  # times the mean power of a harmonic of random arrivals
_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Plan:
    cycle_s: int
    offsets_s: tuple[int, ...]
    splits_s: tuple[tuple[tuple[int, int], ...], ...]  # (phase, split) at each signal

    @classmethod
    def of(cls, corridor: Corridor) -> "Plan":
        own = [signal.background[0] for signal in corridor.signals]
        splits_s = tuple(tuple(sorted(one.splits_s.items())) for one in own)
        return cls(corridor.patterns[0].cycle_s, tuple(one.offset_s for one in own), splits_s)

    def applied(self, corridor: Corridor) -> Corridor:
        signals = tuple(
            replace(signal, background=(Background(1, offset_s % self.cycle_s, dict(splits_s)),))
            for signal, offset_s, splits_s in zip(corridor.signals, self.offsets_s, self.splits_s, strict=True)
        )
        return replace(corridor, patterns=(Pattern(1, self.cycle_s),), signals=signals)

    def rescaled(self, corridor: Corridor, cycle_s: int) -> "Plan":
        splits_s = []
        for signal, own_s in zip(corridor.signals, self.splits_s, strict=True):
            rings = Timing(signal, corridor.patterns[0]).rings
            splits_s.append(tuple(rescale(signal, rings, dict(own_s), cycle_s).items()))
        return Plan(cycle_s, tuple(offset_s % cycle_s for offset_s in self.offsets_s), tuple(splits_s))

    def shifted(self, signals: range, by_s: int) -> "Plan":
        offsets_s = list(self.offsets_s)
        for at in signals:
            offsets_s[at] += by_s
        return replace(self, offsets_s=tuple(offset_s % self.cycle_s for offset_s in offsets_s))

    def with_splits(self, at: int, splits_s: Mapping[int, int]) -> "Plan":
        every_signal = list(self.splits_s)
        every_signal[at] = tuple(splits_s.items())
        return replace(self, splits_s=tuple(every_signal))


def split_moves(corridor: Corridor, plan: Plan, at: int, by_s: int) -> Iterator[Plan]:
    """Every way of passing `by_s` from one phase to another, within a ring or across a barrier."""
    signal = corridor.signals[at]
    splits_s = dict(plan.splits_s[at])
    groups = list(barrier_groups(Timing(signal, corridor.patterns[0]).rings))
    one_ring = len(groups[0]) == 1
    within_a_ring = []
    longest_in_each_ring = []
    for group in groups:
        for run in group:
            within_a_ring += [([giver], [taker]) for giver, taker in permutations(run, 2)]
        longest_in_each_ring.append([max(run, key=splits_s.__getitem__) for run in group])
    across_a_barrier = permutations(longest_in_each_ring, 2)
    for givers, takers in [*within_a_ring, *across_a_barrier]:
        new_s = dict(splits_s)
        for phase in givers:
            new_s[phase] -= by_s
        for phase in takers:
            new_s[phase] += by_s
        if all(_within_limits(phase, new_s[phase.number]) for phase in signal.phases):
            moved = plan.with_splits(at, new_s)
            if one_ring or not trap_in(moved.applied(corridor).signals[at], Pattern(1, plan.cycle_s)):
                yield moved


def _within_limits(phase: Phase, split_s: int) -> bool:
    return limits(phase).shortest_split_s(False) <= split_s <= longest_split_s(phase)


@dataclass(frozen=True)
class Waits:
    """For each lane group."""

    waiting_veh: _Floats  # the mean
    stopping_vps: _Floats
    bus_s: _Floats


class CyclicModel:
    """Each array has a row for every lane group of the corridor."""

    def __init__(self, site: Site, cycle_s: int, demand: float) -> None:
        corridor = site.without_buttons
        self._junctions = site.junctions
        self._demand = demand
        self._corridor = corridor
        self._cycle_s = cycle_s
        self._timings = [Timing(signal, corridor.patterns[0]) for signal in corridor.signals]
        rows = [(signal, group) for signal in corridor.signals for group in signal.lane_groups]
        self._flow_vps = np.array([demand * group.flow_vph / 3600 for _, group in rows])
        self._approaches = np.array([f"{signal.name} {group.approach}" for signal, group in rows])
        self.efficiency = np.ones(len(rows))
        buses_per_hour = [_buses_per_hour(corridor, signal, group) for signal, group in rows]
        self._bus_pax_ps = np.array(buses_per_hour) * demand * BUS_PAX / 3600
        self._feeds = np.zeros((len(rows), len(rows)))  # the share of each column's departures that joins the row
        self._kernels = np.zeros((len(rows), cycle_s // 2 + 1), complex)  # dispersion, harmonic by harmonic
        self._outside = np.zeros((len(rows), cycle_s))  # arrivals that come from no other row
        self._storage_veh = np.full(len(rows), np.inf)
        for row, (signal, group) in enumerate(rows):
            approach = signal.approach[group.approach]
            self._kernels[row] = _dispersion(approach.travel_s + _CROSSING_S, cycle_s)
            whole_vph = sum(signal.lane_groups[index].flow_vph for index in signal.groups_on[approach.name])
            shares = np.zeros(len(rows))
            for column, (upstream, source) in enumerate(rows):
                if upstream.name == approach.from_signal:
                    shares[column] = source.onward.get(signal.name, 0)
            fed_vph = float(shares @ self._flow_vps) * 3600 / demand
            self._feeds[row] = shares * group.flow_vph / max(whole_vph, fed_vph, 1)
            shape = np.ones(cycle_s)
            if approach.from_signal:
                self._storage_veh[row] = group.lanes * approach.length_m / _JAM_SPACING_M
            elif entered_s := site.entered_s[corridor.index[signal.name], approach.name]:
                shape = _periodic(entered_s, cycle_s, self._kernels[row])
            self._outside[row] = shape * (self._flow_vps[row] - self._feeds[row] @ self._flow_vps)
        # A row has only a few sources. The whole product is slow for a network, and BLAS's threads fight over cores.
        most_sources = max(1, int(np.count_nonzero(self._feeds, axis=1).max()))
        self._sources = np.argsort(-self._feeds, axis=1, kind="stable")[:, :most_sources]
        self._source_shares = np.take_along_axis(self._feeds, self._sources, 1)
        self._capacities: dict[tuple[int, tuple[tuple[int, int], ...]], _Floats] = {}
        self._last_placed: dict[int, tuple[object, _Floats]] = {}
        self._pedestrians: dict[tuple[int, tuple[tuple[int, int], ...]], float] = {}

    def person_delay(self, plan: Plan) -> float:
        """Person-hours an hour."""
        waits = self.waits(plan)
        on_foot = sum(self._waiting_pedestrians(at, splits_s) for at, splits_s in enumerate(plan.splits_s))
        return float(CAR_PAX * waits.waiting_veh.sum() + self._bus_pax_ps @ waits.bus_s) + on_foot

    def _waiting_pedestrians(self, at: int, splits_s: tuple[tuple[int, int], ...]) -> float:
        junction = self._junctions[at]
        if not junction.pedestrians_pph:
            return 0.0
        if (at, splits_s) not in self._pedestrians:
            rings = self._timings[at].rings
            starts_s = starts_from_ends(rings, ends_from_splits(rings, dict(splits_s)))
            cycle = list(sequence(junction.program, dict(splits_s), starts_s))
            waits_s = [flow_pph * mean_wait_s(one, cycle) for one, flow_pph in junction.pedestrians_pph.items()]
            self._pedestrians[at, splits_s] = self._demand * sum(waits_s) / 3600
        return self._pedestrians[at, splits_s]

    def cost(self, plan: Plan) -> float:
        """What `climb` lowers."""
        return self.person_delay(plan)

    def calibrate(self, plan: Plan, approach_delay_s: Mapping[str, float]) -> None:
        """Moves each approach's saturation flow towards what would explain the delay seen in SUMO."""
        waiting_veh = self.waits(plan).waiting_veh
        for name, seen_s in approach_delay_s.items():
            rows = self._approaches == name
            expected_s = waiting_veh[rows].sum() / max(self._flow_vps[rows].sum(), 1e-9)
            # The allowance is for the slowing that even a free run has, which the model leaves out.
            ratio = (expected_s + 15) / (seen_s + 10)
            # Delay rises steeply near saturation, so the step is damped and bounded.
            self.efficiency[rows] *= np.clip(ratio**0.2, 0.7, 1.03)

    def waits(self, plan: Plan) -> Waits:
        by_signal = [self._placed(at, plan.splits_s[at], offset_s) for at, offset_s in enumerate(plan.offsets_s)]
        capacity = np.vstack(by_signal) * self.efficiency[:, None]
        supply_vps = np.maximum(capacity.mean(1), 1e-6)
        saturation = self._flow_vps / supply_vps
        arriving, queue = self._profiles(capacity, saturation)

        overflow_veh = _overflow_veh(saturation, 3600 * supply_vps)
        stopping_vps = np.where(queue > _LEAST_QUEUE_VEH, arriving, 0.0).mean(1)
        spilt_veh = np.maximum(0, queue.max(1) + overflow_veh - _USABLE_STORAGE * self._storage_veh)
        waiting_veh = queue.mean(1) + overflow_veh + _STOP_S * stopping_vps + spilt_veh

        # Webster's uniform delay, with its divisor kept away from zero.
        green_ratio = (capacity > 0).mean(1)
        uniform_s = (1 - green_ratio) ** 2 * self._cycle_s / 2 / np.maximum(0.3, 1 - saturation * green_ratio)
        return Waits(waiting_veh, stopping_vps, uniform_s + overflow_veh / supply_vps)

    def _profiles(self, capacity: _Floats, saturation: _Floats) -> tuple[_Floats, _Floats]:
        """The arrivals and the queue in each second of the cycle."""
        admitted = np.minimum(1, _MOST_SATURATION / np.maximum(saturation, 1e-9))[:, None]
        leaving = capacity * saturation[:, None] * admitted
        for _ in range(_PROPAGATIONS):
            sent = np.einsum("rs,rst->rt", self._source_shares, leaving[self._sources])
            fed = np.fft.irfft(np.fft.rfft(sent) * self._kernels, self._cycle_s)
            arriving = (self._outside + fed) * admitted
            # Two cycles from an empty road, of which the second is the steady state.
            surplus = np.cumsum(np.tile(arriving - capacity, 2), 1)
            queues = surplus - np.minimum(0, np.minimum.accumulate(surplus, 1))
            queue = queues[:, self._cycle_s :]
            a_second_earlier = queues[:, self._cycle_s - 1 : -1]
            leaving = a_second_earlier + arriving - queue
        return arriving, queue

    def _placed(self, at: int, splits_s: tuple[tuple[int, int], ...], offset_s: int) -> _Floats:
        """A move leaves most signals as they last were."""
        key, capacity = self._last_placed.get(at, (None, None))
        if capacity is None or key != (splits_s, offset_s):
            capacity = np.roll(self._capacity(at, splits_s), offset_s, 1)
            self._last_placed[at] = ((splits_s, offset_s), capacity)
        return capacity

    def _capacity(self, at: int, splits_s: tuple[tuple[int, int], ...]) -> _Floats:
        if (at, splits_s) not in self._capacities:
            timing = self._timings[at]
            ends_s = ends_from_splits(timing.rings, dict(splits_s))
            seconds = np.arange(self._cycle_s)
            rows = np.zeros((len(timing.windows), self._cycle_s))
            for index, group in enumerate(timing.signal.lane_groups):
                for green in timing.greens(index, ends_s):
                    in_green = (seconds >= green.start_s) & (seconds < green.end_s)
                    discharge_vps = green.ratio * group.saturation_vph / 3600
                    rows[index] = np.maximum(rows[index], np.where(in_green, discharge_vps, 0.0))
            # Flow starts late and runs on into the yellow.
            self._capacities[at, splits_s] = np.roll(rows, round(_START_UP_S), 1)
        return self._capacities[at, splits_s]

    def climb(self, plan: Plan) -> tuple[float, Plan]:
        best = self.cost(plan)
        for by_s in (self._cycle_s // 3, self._cycle_s // 6, 6, 3, 8, 2, 1):
            for at in range(len(plan.offsets_s)):
                while True:
                    options = self._moves(plan, at, by_s)
                    costs = [self.cost(option) for option in options]
                    if min(costs) >= best - 1e-6:
                        break
                    best = min(costs)
                    plan = options[costs.index(best)]
        return best, plan

    def _moves(self, plan: Plan, at: int, by_s: int) -> list[Plan]:
        moves = []
        alone = range(at, at + 1)
        with_the_rest = range(at, len(plan.offsets_s))
        for signals in (alone, with_the_rest):
            moves += [plan.shifted(signals, by_s), plan.shifted(signals, -by_s)]
        if by_s <= _LARGEST_SPLIT_MOVE_S:
            moves += split_moves(self._corridor, plan, at, by_s)
        return moves

    def optimize(self, start: Plan, restarts: int) -> list[tuple[float, Plan]]:
        """Local optima, best first."""
        rng = random.Random(self._cycle_s)
        found = [self.climb(start)]
        for _ in range(restarts):
            offsets_s = tuple(rng.randrange(self._cycle_s) for _ in start.offsets_s)
            _, best = min(found, key=lambda one: one[0])
            found.append(self.climb(replace(best, offsets_s=offsets_s)))
        return sorted(found, key=lambda one: one[0])


def _buses_per_hour(corridor: Corridor, signal: Signal, group: LaneGroup) -> float:
    return sum(route.buses_per_hour for route in corridor.bus_routes if (signal.name, group.name) in route.path)


def _overflow_veh(saturation: _Floats, capacity_vph: _Floats) -> _Floats:
    """The mean queue left by random arrivals and by overload, over an hour."""
    excess = saturation - 1
    root = np.sqrt(excess**2 + 3 * saturation / capacity_vph)
    overflow_veh: _Floats = capacity_vph / 4 * (excess + root) * np.minimum(saturation, 1)
    return overflow_veh


def _dispersion(travel_s: float, cycle_s: int) -> NDArray[np.complex128]:
    spread_s = _DISPERSION * travel_s
    angles = -2j * math.pi * np.arange(cycle_s // 2 + 1) / cycle_s
    lag = np.exp(angles * round(travel_s - spread_s))
    kernel: NDArray[np.complex128] = lag / (1 + spread_s - spread_s * np.exp(angles))
    return kernel


def _periodic(entered_s: list[float], cycle_s: int, kernel: NDArray[np.complex128]) -> _Floats:
    """The shape of arrivals over the cycle, keeping only harmonics that stand clear of chance."""
    spectrum = np.fft.rfft(np.bincount(np.array(entered_s, int) % cycle_s, minlength=cycle_s))
    harmonics = spectrum[1:]
    harmonics[np.abs(harmonics) ** 2 <= _CHANCE_POWER * len(entered_s)] = 0
    shape = np.maximum(0, np.fft.irfft(spectrum * kernel, cycle_s))
    return shape / float(shape.mean())
