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

from edge_ctrl.desk.sumo.importer import Site
from edge_ctrl.desk.sumo.scenario import BUS_PAX, CAR_PAX
from edge_ctrl.site.corridor import Background, Corridor, Pattern
from edge_ctrl.site.retime import rescale
from edge_ctrl.site.timing import Timing, limits, longest_split_s
from edge_ctrl.site.timing_rules import trap_in
from firmware_bridge.rings import barrier_groups, ends_from_splits

_DISPERSION = 0.15
_START_UP_S = 1.5
_STOP_S = 4.0  # lost in braking and pulling away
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
        splits_s = tuple(
            tuple(rescale(signal, Timing(signal, corridor.patterns[0]).rings, dict(own), cycle_s).items())
            for signal, own in zip(corridor.signals, self.splits_s, strict=True)
        )
        return Plan(cycle_s, tuple(offset_s % cycle_s for offset_s in self.offsets_s), splits_s)

    def shifted(self, signals: range, by_s: int) -> "Plan":
        moved_s = (offset_s + by_s * (at in signals) for at, offset_s in enumerate(self.offsets_s))
        return replace(self, offsets_s=tuple(offset_s % self.cycle_s for offset_s in moved_s))


def split_moves(corridor: Corridor, plan: Plan, at: int, by_s: int) -> Iterator[Plan]:
    """Every way of passing `by_s` from one phase to another, within a ring or across a barrier."""
    signal, splits_s = corridor.signals[at], dict(plan.splits_s[at])
    groups = list(barrier_groups(Timing(signal, corridor.patterns[0]).rings))
    longest = [[max(run, key=splits_s.__getitem__) for run in group] for group in groups]
    moves = [([a], [b]) for group in groups for run in group for a, b in permutations(run, 2)]
    for givers, takers in [*moves, *permutations(longest, 2)]:
        new_s = {p: split_s + by_s * ((p in takers) - (p in givers)) for p, split_s in splits_s.items()}
        if all(limits(p).shortest_split_s(False) <= new_s[p.number] <= longest_split_s(p) for p in signal.phases):
            moved = replace(plan, splits_s=(*plan.splits_s[:at], tuple(new_s.items()), *plan.splits_s[at + 1 :]))
            if len(groups[0]) == 1 or not trap_in(moved.applied(corridor).signals[at], Pattern(1, plan.cycle_s)):
                yield moved


class CyclicModel:
    def __init__(self, site: Site, cycle_s: int, demand: float) -> None:
        corridor, self._cycle_s = site.corridor, cycle_s
        self._corridor = corridor
        self._timings = [Timing(signal, corridor.patterns[0]) for signal in corridor.signals]
        rows = [(signal, group) for signal in corridor.signals for group in signal.lane_groups]
        self._flow_vps = np.array([demand * group.flow_vph / 3600 for _, group in rows])
        self._approaches = np.array([f"{signal.name} {group.approach}" for signal, group in rows])
        self.efficiency = np.ones(len(rows))
        riders = [sum(r.buses_per_hour for r in corridor.bus_routes if (s.name, g.name) in r.path) for s, g in rows]
        self._bus_pax_ps = np.array(riders) * demand * BUS_PAX / 3600
        self._feeds, self._kernels = np.zeros((len(rows), len(rows))), np.zeros((len(rows), cycle_s // 2 + 1), complex)
        self._outside = np.zeros((len(rows), cycle_s))
        self._storage_veh = np.full(len(rows), np.inf)
        for row, (signal, group) in enumerate(rows):
            approach = signal.approach[group.approach]
            self._kernels[row] = _dispersion(approach.travel_s + 2, cycle_s)
            whole_vph = sum(signal.lane_groups[index].flow_vph for index in signal.groups_on[approach.name])
            shares = np.array([g.onward.get(signal.name, 0) * (s.name == approach.from_signal) for s, g in rows])
            fed_vph = float(shares @ self._flow_vps) * 3600 / demand
            self._feeds[row] = shares * group.flow_vph / max(whole_vph, fed_vph, 1)
            shape = np.ones(cycle_s)
            if approach.from_signal:
                self._storage_veh[row] = group.lanes * approach.length_m / 7.5
            elif entered_s := site.entered_s[corridor.index[signal.name], approach.name]:
                shape = _periodic(entered_s, cycle_s, self._kernels[row])
            self._outside[row] = shape * (self._flow_vps[row] - self._feeds[row] @ self._flow_vps)
        self._capacities: dict[tuple[int, tuple[tuple[int, int], ...]], _Floats] = {}

    def person_delay(self, plan: Plan) -> float:
        """Person-hours an hour."""
        waiting_veh, bus_wait_s = self._waits(plan)
        return float(CAR_PAX * waiting_veh.sum() + self._bus_pax_ps @ bus_wait_s)

    def calibrate(self, plan: Plan, approach_delay_s: Mapping[str, float]) -> None:
        """Moves each approach's saturation flow towards what would explain the delay seen in SUMO."""
        waiting_veh = self._waits(plan)[0]
        for name, seen_s in approach_delay_s.items():
            rows = self._approaches == name
            expected_s = waiting_veh[rows].sum() / max(self._flow_vps[rows].sum(), 1e-9)
            # The allowance is for the slowing that even a free run has, which the model leaves out.
            self.efficiency[rows] *= np.clip(((expected_s + 15) / (seen_s + 10)) ** 0.2, 0.7, 1.03)

    def _waits(self, plan: Plan) -> tuple[_Floats, _Floats]:
        """For each lane group: the mean number of vehicles waiting, and a bus's wait."""
        own = zip(plan.splits_s, plan.offsets_s, strict=True)
        capacity = np.vstack(
            [np.roll(self._capacity(at, splits), offset_s, 1) for at, (splits, offset_s) in enumerate(own)]
        )
        capacity *= self.efficiency[:, None]
        supply_vps = np.maximum(capacity.mean(1), 1e-6)
        load = self._flow_vps / supply_vps
        admitted = np.minimum(1, 0.99 / np.maximum(load, 1e-9))[:, None]
        leaving = capacity * (self._flow_vps / supply_vps)[:, None] * admitted
        for _ in range(3):
            fed = np.fft.irfft(np.fft.rfft(self._feeds @ leaving) * self._kernels, self._cycle_s)
            arriving = (self._outside + fed) * admitted
            surplus = np.cumsum(np.tile(arriving - capacity, 2), 1)
            queues = surplus - np.minimum(0, np.minimum.accumulate(surplus, 1))
            queue, before = queues[:, self._cycle_s :], queues[:, self._cycle_s - 1 : -1]
            leaving = before + arriving - queue
        served_veh = 3600 * supply_vps
        overflow_veh = (
            served_veh / 4 * (load - 1 + np.sqrt((load - 1) ** 2 + 3 * load / served_veh)) * np.minimum(load, 1)
        )
        stopped = (arriving * (queue > 0.05)).mean(1)
        spilt_veh = np.maximum(0, queue.max(1) + overflow_veh - 0.8 * self._storage_veh)
        waiting_veh = queue.mean(1) + overflow_veh + _STOP_S * stopped + spilt_veh
        bus_wait_s = (
            (1 - (capacity > 0).mean(1)) ** 2 * self._cycle_s / 2 / np.maximum(0.3, 1 - load * (capacity > 0).mean(1))
        )
        return waiting_veh, bus_wait_s + overflow_veh / supply_vps

    def _capacity(self, at: int, splits_s: tuple[tuple[int, int], ...]) -> _Floats:
        if (at, splits_s) not in self._capacities:
            timing = self._timings[at]
            ends_s, seconds = ends_from_splits(timing.rings, dict(splits_s)), np.arange(self._cycle_s)
            rows = np.zeros((len(timing.windows), self._cycle_s))
            for index, group in enumerate(timing.signal.lane_groups):
                for green in timing.greens(index, ends_s):
                    lit = (seconds >= green.start_s) & (seconds < green.end_s)
                    rows[index] = np.maximum(rows[index], lit * green.ratio * group.saturation_vph / 3600)
            # Flow starts late and runs on into the yellow.
            self._capacities[at, splits_s] = np.roll(rows, round(_START_UP_S), 1)
        return self._capacities[at, splits_s]

    def climb(self, plan: Plan) -> tuple[float, Plan]:
        best, count = self.person_delay(plan), len(plan.offsets_s)
        for by_s in (self._cycle_s // 3, self._cycle_s // 6, 6, 3, 8, 2, 1):
            for at in range(count):
                while True:
                    spans = (range(at, at + 1), range(at, count))
                    options = [plan.shifted(span, sign * by_s) for span in spans for sign in (1, -1)]
                    options += split_moves(self._corridor, plan, at, by_s) if by_s <= 8 else []
                    cost, index = min((self.person_delay(option), n) for n, option in enumerate(options))
                    if cost >= best - 1e-6:
                        break
                    best, plan = cost, options[index]
        return best, plan

    def optimize(self, start: Plan, restarts: int) -> list[tuple[float, Plan]]:
        """Local optima, best first."""
        rng, found = random.Random(self._cycle_s), [self.climb(start)]
        for _ in range(restarts):
            offsets_s = tuple(rng.randrange(self._cycle_s) for _ in start.offsets_s)
            found.append(self.climb(replace(min(found, key=lambda one: one[0])[1], offsets_s=offsets_s)))
        return sorted(found, key=lambda one: one[0])


def _dispersion(travel_s: float, cycle_s: int) -> NDArray[np.complex128]:
    spread_s = _DISPERSION * travel_s
    angles = -2j * math.pi * np.arange(cycle_s // 2 + 1) / cycle_s
    kernel: NDArray[np.complex128] = np.exp(angles * round(travel_s - spread_s)) / (
        1 + spread_s - spread_s * np.exp(angles)
    )
    return kernel


def _periodic(entered_s: list[float], cycle_s: int, kernel: NDArray[np.complex128]) -> _Floats:
    """The shape of arrivals over the cycle, keeping only harmonics that stand clear of chance."""
    spectrum = np.fft.rfft(np.bincount(np.array(entered_s, int) % cycle_s, minlength=cycle_s))
    spectrum[1:] *= np.abs(spectrum[1:]) ** 2 > 6 * len(entered_s)
    shape = np.maximum(0, np.fft.irfft(spectrum * kernel, cycle_s))
    return shape / float(shape.mean())
