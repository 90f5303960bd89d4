"""Runs one signal's queues forward under many plans at once.

Arrays have a row for each bin of the horizon and a column for each (lane group, plan) being priced.
"""

import functools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge_ctrl.estimate import curves
from edge_ctrl.estimate.outlook import DISPERSION, Outlook
from edge_ctrl.estimate.queues import VEHICLE_SPACING_M
from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.grid import Layout
from edge_ctrl.site.corridor import Corridor

# These were tuned in SUMO, on seeds that are never reported.
START_UP_S = 1.2
YELLOW_USED_S = 0.5
STOP_S = 2.0  # what a stop costs beyond its wait and the start-up time
BUS_STOP_S = 6.0
FULL_SHARE = 0.7  # of a link's storage, beyond which its queue starts to block the signal before
FULL_PRICE = 255  # says that the link has no room at all
BLOCKED_SHARE = 0.95  # of the flow into such a link; not all, so that a wrong estimate cannot close it
PRICE_WEIGHT = 0.2  # a neighbour's price supposes that it will not adapt, and it will
PRICE_REACH_S = 70.0  # unbounded, prices near saturation make it look profitable to hold traffic upstream
DISCOUNT_S = 160.0  # the further off a delay, the likelier that a later plan avoids it
CROWD_VEH = 10.0  # a lane; at this length, one more vehicle in the queue counts double
BUS_BALANCE = 1.35  # queues of cars carry that surcharge, and without this buses would lose to it
SPARE_SHARE = 0.2  # of saturation flow, for clearing a queue that outlasts the horizon
_QUANTILES = np.array([-1.15, -0.32, 0.32, 1.15])  # of a normal spread, in four equal shares

Singles = NDArray[np.float32]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Run:
    groups: Indices  # of each column
    arrivals: Singles  # vehicles in each bin
    capacities: Singles
    queues: Singles  # at each edge
    departures: Singles

    def __getitem__(self, columns: Indices | slice) -> "Run":
        arrays = (self.arrivals, self.capacities, self.queues, self.departures)
        return Run(self.groups[columns], *(array[:, columns] for array in arrays))


class Horizon:
    def __init__(self, cycle_s: int) -> None:
        self.edges_s = np.array(curves.edges_s(cycle_s), np.float32)
        self.widths_s = np.diff(self.edges_s)
        self.middles_s = self.edges_s[:-1] + self.widths_s / 2
        self.worth = np.exp(-self.middles_s / DISCOUNT_S).astype(np.float32)
        halves_s = self.worth * self.widths_s / 2
        self.edge_weights_s = (np.append(halves_s, 0) + np.append(0, halves_s)).astype(np.float32)
        self._blurs: dict[float, Floats] = {}

    def blur(self, travel_s: float) -> Floats:
        """From the bin in which a vehicle leaves one signal to those in which it may reach the next."""
        if travel_s not in self._blurs:
            due_s = np.minimum(self.middles_s + travel_s + Traffic.PULL_AWAY_S, self.middles_s[-1])
            spread_s = 1 + DISPERSION * travel_s + self.widths_s / 2
            blur = np.exp(-0.5 * ((self.middles_s[None, :] - due_s[:, None]) / spread_s) ** 2).astype(np.float64)
            self._blurs[travel_s] = blur / blur.sum(1, keepdims=True)
        return self._blurs[travel_s]

    def relative(self, prices_s: Floats) -> Floats:
        """Only the timing of departures should count: a vehicle that is never sent has not been saved anything."""
        centred_s = prices_s - self.widths_s @ prices_s / self.edges_s[-1]
        relative: Floats = PRICE_WEIGHT * self.worth[:, None] * centred_s
        return relative


horizon = functools.lru_cache(maxsize=8)(Horizon)


class Fluid:
    def __init__(self, corridor: Corridor, at: int, layout: Layout, outlook: Outlook) -> None:
        signal, control = layout.timing.signal, corridor.control
        self._corridor, self._layout, self._outlook = corridor, layout, outlook
        self.horizon = horizon(outlook.schedule.cycle_s)
        groups, names = signal.lane_groups, list(signal.approach)
        self._roads = [signal.approach[group.approach] for group in groups]
        self._shares = np.frombuffer(outlook.shares, np.uint8) / 250
        rates_vps = (
            _bins(outlook.arrivals)[:, [names.index(group.approach) for group in groups]] / curves.RATE_SCALE
        ) ** 2
        self._arrivals = (rates_vps * self._shares * self.horizon.widths_s[:, None]).astype(np.float32)
        self._queues = np.array(outlook.queues_dveh, np.float32) / 10
        self._saturations_vps = np.maximum(1, np.array(outlook.saturations_vph, np.float32)) / 3600
        self._by_person = control.weighting == "person"
        self.occupancies = np.array(
            [(g.auto_occupancy or control.auto_occupancy) if self._by_person else 1 for g in groups]
        )
        storages_veh = [
            g.lanes * r.length_m / VEHICLE_SPACING_M if r.from_signal else 1e6
            for g, r in zip(groups, self._roads, strict=True)
        ]
        self._lanes = np.array([group.lanes for group in groups], np.float32)
        self._full_veh = FULL_SHARE * np.array(storages_veh, np.float32)
        neighbours = {other: corridor.signals[other].name for other in corridor.neighbours(at)}
        self.onward = {other: np.array([g.onward.get(name, 0.0) for g in groups]) for other, name in neighbours.items()}
        self.fed_by = {
            other: np.array([road.from_signal == name for road in self._roads]) for other, name in neighbours.items()
        }
        self._prices = np.zeros((curves.BINS, len(groups)), np.float32)
        self._room = np.ones((curves.BINS, len(groups)), np.float32)  # the share of saturation flow that can leave
        for other, curve in outlook.prices.items():
            prices_s = _bins([curve])
            self._prices += self.horizon.relative(prices_s) * self.onward[other]
            self._room -= BLOCKED_SHARE * (prices_s == FULL_PRICE) * self.onward[other]
        self.busy = self._arrivals.sum(0) + self._queues >= 0.05
        self.busy[[bus.lane_group for bus in outlook.buses]] = True
        self._changes = {
            run: self._window_changes(run) for run in {w.phases for own in layout.timing.windows for w in own}
        }

    def boundaries(self, index: int) -> set[int]:
        """Those at which a lane group's green starts or ends."""
        return {int(b) for window in self._layout.timing.windows[index] for b in self._changes[window.phases][0]}

    def _window_changes(self, run: tuple[int, ...]) -> tuple[Indices, Singles, Singles]:
        """(boundary, seconds after it, 1 where flow starts or -1 where it stops). Later cycles repeat the next."""
        layout, schedule, phases = self._layout, self._outlook.schedule, self._layout.timing.signal.phase
        changes: dict[tuple[int, float], int] = defaultdict(int)
        scale = schedule.cycle_s / max(schedule.next_ends_s)
        then_s = {layout.spans[1, n][1]: scale * end_s for n, end_s in zip(phases, schedule.next_ends_s, strict=True)}
        for number in run:
            late_s = START_UP_S if number == run[0] else 0.0
            early_s = max(0, phases[number].clearance_s - YELLOW_USED_S) if number == run[-1] else 0.0
            for start, end in (layout.spans[0, number], layout.spans[1, number]):
                changes[start, late_s] += 1
                changes[end, -early_s] -= 1
            for beyond_s in (0, schedule.cycle_s):
                changes[layout.cycle_ends[1], beyond_s + then_s.get(start, 0) + late_s] += 1
                changes[layout.cycle_ends[1], beyond_s + then_s[end] - early_s] -= 1
        boundaries, after_s, signs = zip(*((*key, sign) for key, sign in changes.items() if sign), strict=True)
        return (
            np.array(boundaries),
            np.array(after_s, np.float32) + np.float32(schedule.start_s),
            np.array(signs, np.float32),
        )

    def _lit_s(self, run: tuple[int, ...], plans_s: Floats) -> Singles:
        """Seconds of flow in each bin."""
        boundaries, after_s, signs = self._changes[run]
        times_s = plans_s.T[boundaries].astype(np.float32) + after_s[:, None]
        ramps_s = np.maximum(self.horizon.edges_s[:, None, None] - times_s, 0)
        so_far_s = signs @ ramps_s
        lit_s: Singles = np.maximum(so_far_s[1:] - so_far_s[:-1], 0)
        return lit_s

    def run(self, cases: Sequence[tuple[int, Floats]]) -> Run:
        """Each case is a lane group and the plans to try for it."""
        lit_s: dict[tuple[tuple[int, ...], int], Singles] = {}
        blocks = []
        for index, plans_s in cases:
            parts = []
            for window in self._layout.timing.windows[index]:
                if (key := (window.phases, id(plans_s))) not in lit_s:
                    lit_s[key] = self._lit_s(window.phases, plans_s)
                parts.append(
                    lit_s[key] * np.float32(self._outlook.permitted[index] / 250) if window.permitted else lit_s[key]
                )
            blocks.append(sum(parts[1:], parts[0]))
        groups = np.repeat([index for index, _ in cases], [len(plans_s) for _, plans_s in cases])
        capacities = (
            np.minimum(np.concatenate(blocks, 1), self.horizon.widths_s[:, None]) * self._saturations_vps[groups]
        )
        capacities *= self._room.take(groups, 1)
        arrivals = self._arrivals.take(groups, 1)
        surplus = np.concatenate([self._queues[None, groups], arrivals - capacities]).cumsum(0)
        queues = surplus - np.minimum(np.minimum.accumulate(surplus, 0), 0)
        return Run(groups, arrivals, capacities, queues, queues[:-1] + arrivals - queues[1:])

    def delay(self, run: Run) -> Floats:
        """Person-seconds for each column."""
        queues, worth, settings = run.queues, self.horizon.worth, self._corridor.profile
        blocking = np.float32(settings.spillback_weight) * np.maximum(queues - self._full_veh[run.groups], 0)
        # A long queue outlasts the horizon, so each vehicle added to it costs more than the horizon shows.
        lasting = queues * queues / (2 * CROWD_VEH * self._lanes[run.groups])
        waiting = self.horizon.edge_weights_s @ (queues + blocking + lasting)
        stopping = worth @ np.minimum(queues[1:], run.arrivals)
        # A queue left at the horizon goes only as fast as there is capacity to spare.
        clearing_s = queues[-1] / (2 * SPARE_SHARE * self._saturations_vps[run.groups])
        left = queues[-1] * (self._outlook.schedule.cycle_s / 4 + clearing_s) * worth[-1]
        total: Floats = self.occupancies[run.groups] * (waiting + STOP_S * stopping + left)
        for number, bus in enumerate(self._outlook.buses):
            if len(columns := np.flatnonzero(run.groups == bus.lane_group)):
                waits_s = self.bus_waits_s(number, run[columns[0] : columns[-1] + 1])
                weight = BUS_BALANCE * bus.weight_pax * settings.bus_weight if self._by_person else 1.0
                weight *= np.exp(-max(0, bus.arrival_s) / DISCOUNT_S)
                total[columns] += weight * (waits_s + BUS_STOP_S * np.minimum(waits_s / 4, 1)).mean(0)
        return total

    def knock_on(self, run: Run) -> Floats:
        """Person-seconds at the neighbours."""
        charged: Floats = self.occupancies[run.groups] * (self._prices.take(run.groups, 1) * run.departures).sum(0)
        return charged

    def bus_waits_s(self, number: int, run: Run) -> Singles:
        """Behind the queue ahead of it, for each of its possible arrival times and each column."""
        bus = self._outlook.buses[number]
        times_s = bus.arrival_s + self._corridor.profile.bus_margin_s + bus.spread_s * _QUANTILES
        firsts = np.abs(self.horizon.edges_s[:-1, None] - times_s).argmin(0)
        served = np.cumsum(run.capacities, 0)
        # It needs half a second of green of its own, after those ahead.
        ahead = np.minimum(run.queues[firsts], bus.room_veh) + self._saturations_vps[bus.lane_group] / 2
        needed = ahead + served[firsts] - run.capacities[firsts]
        unserved = np.clip((needed[:, None, :] - served) / np.maximum(run.capacities, 1e-3) + 0.5, 0, 1)
        widths_s = self.horizon.widths_s * (np.arange(curves.BINS) >= firsts[:, None])
        waits_s: Singles = (widths_s[:, None, :] @ unserved)[:, 0]
        return waits_s

    def pedestrian_delay(self) -> dict[int, float]:
        """Person-seconds for each second by which a boundary is later."""
        schedule, found = self._outlook.schedule, defaultdict[int, float](float)
        for number in schedule.waiting:
            start = self._layout.spans[0 if number in schedule.to_come else 1, number][0]
            found[start] += self._corridor.profile.pedestrians_per_call
        return found

    def prices_s(self, run: Run) -> Floats:
        """What one more vehicle would cost each column, by when it leaves the neighbour. All are of one approach."""
        # Adapting does not empty a full link, so that part of the price is not discounted like the rest.
        full = run.queues[1:] > self._full_veh[run.groups]
        blocking = self._corridor.profile.spillback_weight / 2 / PRICE_WEIGHT * full
        # It waits, or makes another wait, until there is capacity to spare.
        stays = np.clip(1 - 2 * (run.capacities - run.departures).astype(np.float64), 1e-3, 1)
        stays *= np.exp(-self.horizon.widths_s / PRICE_REACH_S)[:, None]
        still = np.cumprod(stays, 0)
        costs_s = self.horizon.widths_s[:, None] * (1 + blocking) * still
        costs_s[-1] += still[-1] * self._outlook.schedule.cycle_s / 4
        prices_s = np.cumsum(costs_s[::-1], 0)[::-1] * stays / still
        prices_s += STOP_S * np.minimum(prices_s / 4, 1)
        shifted: Floats = self.horizon.blur(self._roads[run.groups[0]].travel_s) @ prices_s * self._shares[run.groups]
        return shifted

    def price_curve(self, run: Run) -> bytes:
        """For the neighbour that feeds these lane groups."""
        prices_s = np.clip(self.prices_s(run).sum(1).round(), 0, FULL_PRICE - 1)
        filled = run.queues[1:] / self._full_veh[run.groups] * FULL_SHARE @ self._shares[run.groups]
        full = (filled >= 1) & (self._corridor.profile.spillback_weight > 0)
        return np.where(full, FULL_PRICE, prices_s).astype(np.uint8).tobytes()


def _bins(own: Sequence[bytes]) -> Floats:
    data = b"".join(curve.ljust(curves.BINS, curve[-1:]) for curve in own)
    return np.frombuffer(data, np.uint8).reshape(-1, curves.BINS).T.astype(np.float64)
