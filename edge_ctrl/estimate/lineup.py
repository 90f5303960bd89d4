"""Follows each vehicle on one approach, from its advance loop to a stop-bar loop.

Loops do not say which vehicle is which, so each has a chance of being in each lane group, and what is left
is the chance that it has gone. A vehicle at a stop bar is most likely the first that was due there. An idle
stop bar moves the overdue to other lane groups, and in the end to nowhere.
"""

import math
from bisect import bisect, insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter

MAX_VEHICLES = 250
LEAST_DOUBT = 0.01  # that a counted vehicle turns off, and that one at the stop bar was never counted
IN_ORDER = 0.98  # that a vehicle which is due is not overtaken by the next
PATIENCE = 0.5  # an overdue vehicle comes within this many spreads, on average
HELD_UP = 0.3  # the pace at which hope fades for those behind it, since it may be in their way
BRAKING_S = 1.5
_UNEXPECTED = 0.0005  # the weight of a vehicle that nothing foretold
_PRIOR_VEH = 0.5
_TURN_MEMORY = 0.97  # for each vehicle
_TRIP_SMOOTHING = 0.05
_STRAY_SMOOTHING = 0.01
_STRAY_S = 8
_SLOWNESS_RANGE = 0.25
_SLOWNESS_VARIANCE = 0.01
_NEGLIGIBLE = 0.005
_DUE = attrgetter("due_s")


@dataclass
class Vehicle:
    due_s: float
    chances: list[float]  # by lane group of the approach
    channel: int = 0  # 0 for one that is only supposed
    seen_s: float = 0.0
    slowness: float = 0.0  # its time over the advance loop, as a share beyond the usual


@dataclass
class LineupState:
    vehicles: list[Vehicle] = field(default_factory=list)  # soonest due first
    turns: dict[int, list[float]] = field(default_factory=dict)  # by advance channel: vehicles to each lane group
    usual_on_s: float = 0.0
    pace: float = 1.0  # the trip's time against the file's
    slope: float = 0.6  # how much of a vehicle's slowness shows in its trip
    scatter: float = 0.05  # of trips about what was expected, as a share
    strays: float = 0.03  # the share of those at the stop bar that no advance loop counted

    def relearn(self, earlier: "LineupState") -> None:
        """Goes back to what had been learnt then."""
        self.turns = dict(earlier.turns)
        self.usual_on_s = earlier.usual_on_s
        self.pace = earlier.pace
        self.slope = earlier.slope
        self.scatter = earlier.scatter
        self.strays = earlier.strays


class Lineup:
    def __init__(self, travel_s: float, state: LineupState) -> None:
        self._travel_s, self.state = max(1.0, travel_s), state

    def enter(self, at_s: float, channel: int, shares: Sequence[float], gain: float) -> None:
        """`gain` is the approach's vehicles out for each one in."""
        turns = self.state.turns.get(channel) or [0.0] * len(shares)
        each = min(1 - LEAST_DOUBT, gain * (1 - self._strays(gain))) / (sum(turns) + _PRIOR_VEH)
        chances = [each * (count + _PRIOR_VEH * share) for count, share in zip(turns, shares, strict=True)]
        self._add(Vehicle(at_s + self._travel_s * self.state.pace, chances, channel, at_s))

    def clear(self, at_s: float, channel: int) -> None:
        """The advance loop is free again, and how long that took gives the vehicle's speed."""
        state = self.state
        last = max((one for one in state.vehicles if one.channel == channel), key=attrgetter("seen_s"), default=None)
        if last is None or not 0 < (on_s := at_s - last.seen_s) < 2:
            return
        # It creeps towards the median, which lorries and queues do not move.
        state.usual_on_s = (state.usual_on_s or on_s) * (1.02 if on_s > state.usual_on_s else 0.98)
        last.slowness = min(max(on_s / state.usual_on_s - 1, -_SLOWNESS_RANGE), _SLOWNESS_RANGE)
        last.due_s = last.seen_s + self._travel_s * (state.pace + state.slope * last.slowness)
        state.vehicles.sort(key=_DUE)

    def suppose(self, second: int, counted_vps: float, shares: Sequence[float], gain: float) -> None:
        """Adds the traffic that no advance loop counted, and forgets vehicles that have surely gone."""
        if second % 2 == 0:
            self.state.vehicles = [one for one in self.state.vehicles if sum(one.chances) > _NEGLIGIBLE]
        if second % _STRAY_S == 0:
            expected_veh = _STRAY_S * counted_vps * gain * self._strays(gain)
            for number in range(count := min(2 * _STRAY_S, math.ceil(2 * expected_veh))):
                chances = [min(0.5, expected_veh / count) * share for share in shares]
                self._add(Vehicle(second + _STRAY_S * (number + 0.5) / count, chances))

    def reach(self, at_s: float, group: int, alone: bool) -> None:
        """A vehicle is at this lane group's stop bar. One that came `alone`, on green, shows how long the trip is."""
        state, spread_s, suspects, nobody = self.state, self._spread_s(), [], 1.0
        for one in state.vehicles:
            if nobody < _UNEXPECTED / 10 or one.due_s > at_s + 6 * spread_s:
                break
            hazard = IN_ORDER * _ready(at_s - one.due_s, spread_s)
            suspects.append((one, hazard, nobody * one.chances[group] * hazard))
            nobody *= 1 - one.chances[group] * hazard
        total, later, counted = 1 - nobody + nobody * _UNEXPECTED, 1.0, 0.0
        for one, hazard, odds in suspects:
            if (this := odds / total) < _NEGLIGIBLE / 10:
                continue
            earlier, later, here = 1 - later, max(0.0, later - this), one.chances[group]
            overtaken = later / (1 - here * hazard)
            one.chances = [chance * (earlier + overtaken) for chance in one.chances]
            one.chances[group] -= here * overtaken * hazard
            if one.channel:
                counted += this
                self._learn_turn(one, group, this)
                if alone and this > 0.5:
                    self._learn_trip(one, at_s)
        state.strays += _STRAY_SMOOTHING * (1 - counted - state.strays)

    def idle(self, now_s: float, group: int, red: bool) -> None:
        """Nothing has come to this lane group's stop bar in the last second, nor for a while before."""
        spread_s, first, now_s = self._spread_s(), 1.0, now_s - BRAKING_S * red
        for one in self.state.vehicles:
            if one.due_s > now_s + 2 * spread_s:
                break
            if (here := one.chances[group]) > _NEGLIGIBLE / 2:
                coming = (1 - math.exp(-1 / (PATIENCE * spread_s))) * _ready(now_s - one.due_s, spread_s)
                missing = here * coming * max(first, HELD_UP)
                one.chances[group] -= missing
                one.chances = [chance / (1 - missing) for chance in one.chances]
                first *= 1 - here

    def thin(self, now_s: float, group: int, gone_veh: float) -> None:
        """The lane group's queue is known to be this much shorter."""
        due = self._due(now_s)
        kept = max(0.0, 1 - gone_veh / max(sum(one.chances[group] for one in due), 1e-6))
        for one in due:
            one.chances[group] *= kept

    def due_veh(self, now_s: float) -> list[float]:
        """By lane group; empty if nobody is due."""
        return list(map(sum, zip(*[one.chances for one in self._due(now_s)], strict=True)))

    def coming(self, now_s: float) -> Iterator[tuple[float, float]]:
        """(seconds until it is due, the chance that it comes), for those that were counted."""
        later = self.state.vehicles[bisect(self.state.vehicles, now_s, key=_DUE) :]
        return ((one.due_s - now_s, sum(one.chances)) for one in later if one.channel)

    def _due(self, now_s: float) -> list[Vehicle]:
        return self.state.vehicles[: bisect(self.state.vehicles, now_s, key=_DUE)]

    def _spread_s(self) -> float:
        return 0.5 + self.state.scatter * self._travel_s

    def _strays(self, gain: float) -> float:
        return min(0.9, max(LEAST_DOUBT, self.state.strays, 1 - 1 / gain))

    def _add(self, vehicle: Vehicle) -> None:
        insort(self.state.vehicles, vehicle, key=_DUE)
        del self.state.vehicles[:-MAX_VEHICLES]

    def _learn_turn(self, vehicle: Vehicle, group: int, weight: float) -> None:
        kept = _TURN_MEMORY**weight
        turns = [kept * count for count in self.state.turns.get(vehicle.channel) or [0.0] * len(vehicle.chances)]
        turns[group] += weight
        self.state.turns[vehicle.channel] = turns

    def _learn_trip(self, vehicle: Vehicle, arrived_s: float) -> None:
        state, error = self.state, min(max((arrived_s - vehicle.due_s) / self._travel_s, -0.2), 0.2)
        state.scatter += _TRIP_SMOOTHING * (abs(error) - state.scatter)
        state.pace = min(max(state.pace + _TRIP_SMOOTHING * error, 0.7), 1.5)
        state.slope = min(max(state.slope + _TRIP_SMOOTHING * error * vehicle.slowness / _SLOWNESS_VARIANCE, 0.0), 1.0)


def _ready(late_s: float, spread_s: float) -> float:
    """The chance that a vehicle could be at the stop bar by now: a logistic curve, close to the normal one."""
    return 1 / (1 + math.exp(min(30.0, -1.7 * (late_s + 0.5) / spread_s)))
