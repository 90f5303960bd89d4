"""Runs one signal's queues forward under many plans at once, and says what they cost.

Arrays have a row for each bin of the horizon and a column for each (lane group, plan) being priced.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edge_ctrl.estimate import curves
from edge_ctrl.estimate.outlook import SHARE_SCALE, Outlook
from edge_ctrl.estimate.queues import VEHICLE_SPACING_M
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.horizon import DISCOUNT_S, Singles, horizon
from edge_ctrl.site.corridor import Corridor

# These were tuned in SUMO, on seeds that are never reported.
START_UP_S = 1.2
YELLOW_USED_S = 0.5
BUS_STOP_S = 6.0
FULL_SHARE = 0.7  # of a link's storage, beyond which its queue starts to block the signal before
FULL_PRICE = 255  # says that the link has no room at all
BLOCKED_SHARE = 0.95  # of the flow into such a link; not all, so that a wrong estimate cannot close it
PRICE_REACH_S = 70.0  # unbounded, prices near saturation make it look profitable to hold traffic upstream
CROWD_VEH = 10.0  # a lane; at this length, one more vehicle in the queue counts double
BUS_BALANCE = 1.35  # queues of cars carry that surcharge, and without this buses would lose to it
SPARE_SHARE = 0.2  # of saturation flow, for clearing a queue that outlasts the horizon
_FULL_STOP_S = 4.0  # a shorter wait is only a slowing, and costs that share of a stop
_IDLE_VEH = 0.05  # a lane group with less traffic than this in the whole horizon is not priced
_ENDLESS_VEH = 1e6  # the storage of an approach that blocks no signal of ours
_QUANTILES = np.array([-1.15, -0.32, 0.32, 1.15])  # of a normal spread, in four equal shares

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Weights:
    stop_s: float  # what a stop costs beyond its wait and the start-up time
    price: float  # a neighbour's price supposes that it will not adapt, and it will


PRETIMED = Weights(stop_s=2.0, price=0.2)
ACTUATED = Weights(stop_s=1.2, price=0.4)


@dataclass(frozen=True)
class Run:
    groups: Indices  # of each column, in blocks
    arrivals: Singles  # vehicles in each bin
    capacities: Singles
    queues: Singles  # at each edge
    departures: Singles

    def __getitem__(self, columns: Indices | slice) -> "Run":
        arrays = (self.arrivals, self.capacities, self.queues, self.departures)
        return Run(self.groups[columns], *(array[:, columns] for array in arrays))


class Fluid:
    def __init__(self, corridor: Corridor, at: int, outlook: Outlook) -> None:
        signal = corridor.signals[at]
        groups = signal.lane_groups
        self.outlook = outlook
        self.horizon = horizon(outlook.schedule.cycle_s, outlook.schedule.actuation is not None)
        self._settings = corridor.profile
        self._weights = ACTUATED if outlook.schedule.actuation else PRETIMED
        self._by_person = corridor.control.weighting == "person"
        self._roads = [signal.approach[group.approach] for group in groups]
        self._lanes = np.array([group.lanes for group in groups], np.float32)
        self._shares = np.frombuffer(outlook.shares, np.uint8) / SHARE_SCALE
        self._first_queues = np.array(outlook.queues_dveh, np.float32) / 10
        self.saturations_vps = np.maximum(1, np.array(outlook.saturations_vph, np.float32)) / 3600
        self.arrivals = self._arrivals_veh(list(signal.approach))
        self.busy = self.arrivals.sum(0) + self._first_queues >= _IDLE_VEH
        self.busy[[bus.lane_group for bus in outlook.buses]] = True
        self.occupancies = np.ones(len(groups))
        if self._by_person:
            self.occupancies = np.array([group.auto_occupancy or corridor.control.auto_occupancy for group in groups])
        self._full_veh = FULL_SHARE * self._storages_veh()
        self.onward = {}  # the share of each lane group that goes to each neighbour
        self.fed_by = {}  # whether each lane group comes from it
        for other in corridor.neighbours(at):
            name = corridor.signals[other].name
            self.onward[other] = np.array([group.onward.get(name, 0.0) for group in groups])
            self.fed_by[other] = np.array([road.from_signal == name for road in self._roads])
        self._take_prices()

    def _arrivals_veh(self, approaches: list[str]) -> Singles:
        own_curves = [self.outlook.arrivals[approaches.index(road.name)] for road in self._roads]
        rates_vps = (_bins(own_curves) / curves.RATE_SCALE) ** 2
        return (rates_vps * self._shares * self.horizon.widths_s[:, None]).astype(np.float32)

    def _storages_veh(self) -> Singles:
        lane_veh = [road.length_m / VEHICLE_SPACING_M if road.from_signal else _ENDLESS_VEH for road in self._roads]
        return self._lanes * np.array(lane_veh, np.float32)

    def _take_prices(self) -> None:
        self._prices_s = np.zeros_like(self.arrivals)
        room = np.ones_like(self.arrivals)  # the share of saturation flow that can leave
        for other, curve in self.outlook.prices.items():
            prices_s = _bins([curve])
            self._prices_s += self.discounted(prices_s) * self.onward[other]
            if FULL_PRICE in curve:
                room -= np.where(prices_s == FULL_PRICE, BLOCKED_SHARE, 0) * self.onward[other]
        self._leaving_vps = room * self.saturations_vps

    def discounted(self, prices_s: Floats) -> Floats:
        """What a neighbour's prices count for."""
        return self._weights.price * self.horizon.relative(prices_s)

    def waiting_pedestrians(self, phase: int, waited_s: float) -> float:
        """Whoever pressed the button, and those who have probably joined them."""
        return self._settings.pedestrians_per_call + self.outlook.pedestrians_pps(phase) * waited_s

    def permitted_ratio(self, index: int) -> float:
        return self.outlook.permitted[index] / SHARE_SCALE

    def queue(self, groups: Indices, flowing_s: Singles) -> Run:
        """`flowing_s` is the time at saturation flow that each column has in each bin."""
        capacities = np.minimum(flowing_s, self.horizon.widths_s[:, None])
        capacities *= self._leaving_vps.take(groups, 1)
        arrivals = self.arrivals.take(groups, 1)
        queues = np.concatenate([self._first_queues[None, groups], arrivals - capacities])
        empty = np.zeros(len(groups), np.float32)
        for before, after in pairwise(queues):
            after += before
            np.maximum(after, empty, out=after)
        return Run(groups, arrivals, capacities, queues, queues[:-1] + arrivals - queues[1:])

    def delay(self, run: Run) -> Floats:
        """Person-seconds for each column."""
        total: Floats = self.occupancies[run.groups] * self._vehicle_delay_s(run)
        for number, bus in enumerate(self.outlook.buses):
            columns = np.flatnonzero(run.groups == bus.lane_group)
            if not len(columns):
                continue
            waits_s = self.bus_waits_s(number, run[columns[0] : columns[-1] + 1])
            weight = BUS_BALANCE * bus.weight_pax * self._settings.bus_weight if self._by_person else 1.0
            weight *= np.exp(-max(0, bus.arrival_s) / DISCOUNT_S)
            total[columns] += weight * (waits_s + BUS_STOP_S * np.minimum(waits_s / _FULL_STOP_S, 1)).mean(0)
        return total

    def _vehicle_delay_s(self, run: Run) -> Singles:
        queues = run.queues
        weights_s = self.horizon.edge_weights_s
        waiting_s = weights_s @ queues
        blocking_s = weights_s @ np.maximum(queues - self._full_veh[run.groups], 0)
        # A long queue outlasts the horizon, so each vehicle added to it costs more than the horizon shows.
        lasting_s = weights_s @ (queues * queues) / (2 * CROWD_VEH * self._lanes[run.groups])
        stops = self.horizon.worth @ np.minimum(queues[1:], run.arrivals)
        # A queue left at the horizon goes only as fast as there is capacity to spare.
        clearing_s = queues[-1] / (2 * SPARE_SHARE * self.saturations_vps[run.groups])
        left_s = queues[-1] * (self.outlook.schedule.cycle_s / 4 + clearing_s) * self.horizon.worth[-1]
        delay_s: Singles = (
            waiting_s + self._settings.spillback_weight * blocking_s + lasting_s + self._weights.stop_s * stops + left_s
        )
        return delay_s

    def knock_on(self, run: Run) -> Floats:
        """Person-seconds at the neighbours."""
        charged_s = (self._prices_s.take(run.groups, 1) * run.departures).sum(0)
        knock_on_s: Floats = self.occupancies[run.groups] * charged_s
        return knock_on_s

    def bus_waits_s(self, number: int, run: Run) -> Singles:
        """Behind the queue ahead of it, for each of its possible arrival times and each column."""
        bus = self.outlook.buses[number]
        times_s = bus.arrival_s + self._settings.bus_margin_s + bus.spread_s * _QUANTILES
        firsts = np.abs(self.horizon.edges_s[:-1, None] - times_s).argmin(0)
        served = np.cumsum(run.capacities, 0)
        # It needs half a second of green of its own, after those ahead.
        ahead = np.minimum(run.queues[firsts], bus.room_veh) + self.saturations_vps[bus.lane_group] / 2
        needed = ahead + served[firsts] - run.capacities[firsts]
        unserved = np.clip((needed[:, None, :] - served) / np.maximum(run.capacities, 1e-3) + 0.5, 0, 1)
        widths_s = np.where(np.arange(curves.BINS) >= firsts[:, None], self.horizon.widths_s, np.float32(0))
        waits_s: Singles = (widths_s[:, None, :] @ unserved)[:, 0]
        return waits_s

    def prices_s(self, run: Run) -> Floats:
        """What one more vehicle would cost each column, by when it leaves the neighbour. All are of one approach."""
        widths_s = self.horizon.widths_s[:, None]
        # Adapting does not empty a full link, so that part of the price is not discounted like the rest.
        full_weight = 1 + self._settings.spillback_weight / 2 / self._weights.price
        weights = np.where(run.queues[1:] > self._full_veh[run.groups], full_weight, 1.0)
        # It waits, or makes another wait, until there is capacity to spare.
        stays = np.clip(1 - 2 * (run.capacities - run.departures).astype(np.float64), 1e-3, 1)
        stays *= np.exp(-widths_s / PRICE_REACH_S)
        still_there = np.cumprod(stays, 0)
        costs_s = widths_s * weights * still_there
        costs_s[-1] += still_there[-1] * self.outlook.schedule.cycle_s / 4
        prices_s = np.cumsum(costs_s[::-1], 0)[::-1] * stays / still_there
        prices_s += self._weights.stop_s * np.minimum(prices_s / _FULL_STOP_S, 1)
        blur = self.horizon.blur(self._roads[run.groups[0]].travel_s)
        shifted_s: Floats = blur @ prices_s * self._shares[run.groups]
        return shifted_s

    def price_curve(self, run: Run) -> bytes:
        """For the neighbour that feeds these lane groups."""
        prices_s = np.clip(self.prices_s(run).sum(1).round(), 0, FULL_PRICE - 1)
        if self._settings.spillback_weight > 0:
            filled = run.queues[1:] / self._full_veh[run.groups] * FULL_SHARE @ self._shares[run.groups]
            prices_s[filled >= 1] = FULL_PRICE
        return bytes(prices_s.astype(np.uint8))


def _bins(own: Sequence[bytes]) -> Floats:
    data = b"".join(curve.ljust(curves.BINS, curve[-1:]) for curve in own)
    return np.frombuffer(data, np.uint8).reshape(-1, curves.BINS).T.astype(np.float64)
