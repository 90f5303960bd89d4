"""Follows each vehicle on one approach, from its advance loop to a stop-bar loop.

Loops do not say which vehicle is which. So each vehicle has a chance p of being in each lane group, and what is left
is the chance that it has gone. If it is in a lane group, it reaches that stop bar now with a chance h, its hazard,
which grows as it falls due. Bayes' rule then gives two updates:

- Nothing comes (`idle`). The vehicle's p there becomes p (1 - h), and all its chances are divided by 1 - p h.
  So the overdue move to other lane groups, and in the end to nowhere.
- Something comes (`reach`). Its odds of being a given vehicle are p h, times 1 - p h for each one due earlier.
  Each vehicle's new chances are the average of three cases: it was an earlier one, so nothing changes;
  it was this one, which has now gone; it was a later one or a stray, so this one did not come, as above.

A stray is a vehicle at a stop bar that no advance loop counted.
"""

import math
from bisect import bisect, insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter

# When a vehicle reaches the stop bar. A spread is the standard deviation of that time.
IN_ORDER = 0.98  # the chance that a vehicle which is due is not overtaken by the next
PATIENCE = 0.5  # spreads within which an overdue vehicle comes, on average
HELD_UP = 0.3  # the least share of the hazard for those behind it, since it may be in their way
BRAKING_S = 1.5  # added to the trip by stopping for a red
_SHORTEST_TRIP_S = 1.0  # errors are shares of the trip, so it cannot be zero
_LEAST_SPREAD_S = 0.5  # even the shortest trip is not exact
_HALF_TICK_S = 0.5  # a vehicle is on time if it is due within the nearest second
_LOGISTIC_SCALE = 1.7  # for each spread; it brings the logistic curve closest to the normal one
_LARGEST_EXPONENT = 30.0  # the chance is nil by then, and `exp` must not overflow

# Vehicles that only one of the two loops sees.
LEAST_DOUBT = 0.01  # the chance that a counted vehicle turns off, and that one at the stop bar was never counted
_MOST_STRAYS = 0.9  # as a share of the stop bar's count, so that the advance loops always count for something
_UNEXPECTED = 0.0005  # the odds of a vehicle that nothing foretold, so that every arrival has an explanation
_STRAY_S = 8  # strays are supposed in batches this long, to keep the line-up short
_STRAY_CHANCE = 0.5  # the most for one supposed vehicle, so that an idle stop bar can soon rule it out
_MOST_SUPPOSED = 2 * _STRAY_S  # vehicles a batch: at that chance, a flow of one a second

# Learning. A smoothing is the weight of each new vehicle.
_PRIOR_VEH = 0.5  # the weight of the approach's turning shares, so that a lane's own turns soon prevail
_TURN_MEMORY = 0.97  # the share kept at each vehicle: turns follow the last 30 or so
_TRIP_SMOOTHING = 0.05  # trips follow the last 20 or so
_STRAY_SMOOTHING = 0.01  # strays are rare, so their share needs about 100
_SURE_MATCH = 0.5  # the chance above which a match is more likely right than wrong, and so can time a trip
_LARGEST_TRIP_ERROR = 0.2  # as a share of the trip, so that one wrong match teaches little
_LEAST_PACE = 0.7  # times the file's trip; with the next, it keeps wrong matches from running away
_MOST_PACE = 1.5
_LONGEST_ON_S = 2  # a vehicle that is longer over the advance loop is queueing, and shows no speed
_CREEP_UP = 1.02  # for each vehicle; equal steps up and down settle at the median, which lorries do not move
_CREEP_DOWN = 0.98
_SLOWNESS_RANGE = 0.25  # as a share of the usual time over the loop; more is a long vehicle, not a slow one
_SLOWNESS_VARIANCE = 0.01  # of that share; dividing by it lets the slope learn as fast as the pace

# Bounds on the work.
MAX_VEHICLES = 250
_FORGET_EVERY_S = 2
_NEGLIGIBLE = 0.005  # a vehicle with no more chance than this is forgotten
_NEGLIGIBLE_HERE = _NEGLIGIBLE / 2  # the chance in one lane group that an idle stop bar leaves alone
_NEGLIGIBLE_MATCH = _NEGLIGIBLE / 10  # a less likely match changes nothing
_NEGLIGIBLE_ODDS = _UNEXPECTED / 10  # later vehicles are not tried once they have only this much to share
_REACH_SPREADS = 6  # no vehicle comes earlier than this
_IDLE_SPREADS = 2  # an idle stop bar says next to nothing of one that is due later than this
_TINY_VEH = 1e-6  # in place of zero, as a divisor

_DUE = attrgetter("due_s")
_SEEN = attrgetter("seen_s")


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


# A vehicle that an arrival may be, its hazard, and the odds that it is.
_Candidate = tuple[Vehicle, float, float]


class Lineup:
    def __init__(self, travel_s: float, state: LineupState) -> None:
        self._travel_s = max(_SHORTEST_TRIP_S, travel_s)
        self.state = state

    def enter(self, at_s: float, channel: int, shares: Sequence[float], gain: float) -> None:
        """A vehicle is on an advance loop. `gain` is the approach's vehicles out for each one in."""
        turns_veh = self.state.turns.get(channel) or [0.0] * len(shares)
        reaches_stop_bar = min(1 - LEAST_DOUBT, gain * (1 - self._stray_share(gain)))
        chance_per_veh = reaches_stop_bar / (sum(turns_veh) + _PRIOR_VEH)
        chances = [
            chance_per_veh * (turn_veh + _PRIOR_VEH * share) for turn_veh, share in zip(turns_veh, shares, strict=True)
        ]
        due_s = at_s + self._travel_s * self.state.pace
        self._add(Vehicle(due_s, chances, channel, at_s))

    def clear(self, at_s: float, channel: int) -> None:
        """The advance loop is free again, and how long that took gives the vehicle's speed."""
        state = self.state
        counted_here = [vehicle for vehicle in state.vehicles if vehicle.channel == channel]
        if not counted_here:
            return
        vehicle = max(counted_here, key=_SEEN)
        on_s = at_s - vehicle.seen_s
        if not 0 < on_s < _LONGEST_ON_S:
            return
        creep = _CREEP_UP if on_s > state.usual_on_s else _CREEP_DOWN
        state.usual_on_s = (state.usual_on_s or on_s) * creep
        vehicle.slowness = _clamp(on_s / state.usual_on_s - 1, -_SLOWNESS_RANGE, _SLOWNESS_RANGE)
        vehicle.due_s = vehicle.seen_s + self._travel_s * (state.pace + state.slope * vehicle.slowness)
        state.vehicles.sort(key=_DUE)

    def suppose(self, second: int, counted_vps: float, shares: Sequence[float], gain: float) -> None:
        """Forgets vehicles that have surely gone, and adds the traffic that no advance loop counted."""
        if second % _FORGET_EVERY_S == 0:
            self.state.vehicles = [vehicle for vehicle in self.state.vehicles if sum(vehicle.chances) > _NEGLIGIBLE]
        if second % _STRAY_S == 0:
            expected_veh = _STRAY_S * counted_vps * gain * self._stray_share(gain)
            self._add_strays(second, expected_veh, shares)

    def reach(self, at_s: float, group: int, alone: bool) -> None:
        """A vehicle is at this lane group's stop bar. One that came `alone`, on green, shows how long the trip is."""
        candidates, total_odds = self._candidates(at_s, group)
        was_later = 1.0  # the chance that it was none of the candidates so far
        was_counted = 0.0
        for vehicle, hazard, odds in candidates:
            was_this = odds / total_odds
            if was_this < _NEGLIGIBLE_MATCH:
                continue
            was_earlier = 1 - was_later
            was_later = max(0.0, was_later - was_this)
            _update_after_arrival(vehicle, group, hazard, was_earlier, was_later)
            if vehicle.channel:
                was_counted += was_this
                self._learn_turn(vehicle, group, was_this)
                if alone and was_this > _SURE_MATCH:
                    self._learn_trip(vehicle, at_s)
        self.state.strays += _STRAY_SMOOTHING * (1 - was_counted - self.state.strays)

    def idle(self, now_s: float, group: int, red: bool) -> None:
        """Nothing has come to this lane group's stop bar in the last second, nor for a while before."""
        spread_s = self._spread_s()
        due_by_s = now_s - BRAKING_S if red else now_s
        last_due_s = due_by_s + _IDLE_SPREADS * spread_s
        overdue_hazard = 1 - math.exp(-1 / (PATIENCE * spread_s))  # over one second
        nobody_ahead = 1.0
        for vehicle in self.state.vehicles:
            if vehicle.due_s > last_due_s:
                break
            in_group = vehicle.chances[group]
            if in_group > _NEGLIGIBLE_HERE:
                hazard = overdue_hazard * _ready(due_by_s - vehicle.due_s, spread_s)
                would_have_come = in_group * hazard * max(nobody_ahead, HELD_UP)
                _update_after_no_arrival(vehicle, group, would_have_come)
                nobody_ahead *= 1 - in_group

    def thin(self, now_s: float, group: int, gone_veh: float) -> None:
        """The lane group's queue is known to be this much shorter."""
        due = self._due(now_s)
        queue_veh = sum(vehicle.chances[group] for vehicle in due)
        kept = max(0.0, 1 - gone_veh / max(queue_veh, _TINY_VEH))
        for vehicle in due:
            vehicle.chances[group] *= kept

    def due_veh(self, now_s: float) -> list[float]:
        """By lane group; empty if nobody is due."""
        by_vehicle = [vehicle.chances for vehicle in self._due(now_s)]
        by_group = zip(*by_vehicle, strict=True)
        return list(map(sum, by_group))

    def coming(self, now_s: float) -> Iterator[tuple[float, float]]:
        """(seconds until it is due, the chance that it comes), for those that were counted."""
        due_count = bisect(self.state.vehicles, now_s, key=_DUE)
        not_yet_due = self.state.vehicles[due_count:]
        return ((vehicle.due_s - now_s, sum(vehicle.chances)) for vehicle in not_yet_due if vehicle.channel)

    def _candidates(self, at_s: float, group: int) -> tuple[list[_Candidate], float]:
        """The vehicles that an arrival may be, soonest due first, and the odds of all its explanations together."""
        spread_s = self._spread_s()
        last_due_s = at_s + _REACH_SPREADS * spread_s
        candidates = []
        none_came = 1.0
        for vehicle in self.state.vehicles:
            if none_came < _NEGLIGIBLE_ODDS or vehicle.due_s > last_due_s:
                break
            in_group = vehicle.chances[group]
            hazard = IN_ORDER * _ready(at_s - vehicle.due_s, spread_s)
            odds = none_came * in_group * hazard
            candidates.append((vehicle, hazard, odds))
            none_came *= 1 - in_group * hazard
        total_odds = 1 - none_came + none_came * _UNEXPECTED
        return candidates, total_odds

    def _due(self, now_s: float) -> list[Vehicle]:
        due_count = bisect(self.state.vehicles, now_s, key=_DUE)
        return self.state.vehicles[:due_count]

    def _spread_s(self) -> float:
        return _LEAST_SPREAD_S + self.state.scatter * self._travel_s

    def _stray_share(self, gain: float) -> float:
        """As learnt, but at least what the stop bars count beyond the advance loops."""
        return min(_MOST_STRAYS, max(LEAST_DOUBT, self.state.strays, 1 - 1 / gain))

    def _add(self, vehicle: Vehicle) -> None:
        insort(self.state.vehicles, vehicle, key=_DUE)
        del self.state.vehicles[:-MAX_VEHICLES]

    def _add_strays(self, second: int, expected_veh: float, shares: Sequence[float]) -> None:
        """Spreads them evenly over the batch's time."""
        count = min(_MOST_SUPPOSED, math.ceil(expected_veh / _STRAY_CHANCE))
        for number in range(count):
            exists = min(_STRAY_CHANCE, expected_veh / count)
            due_s = second + _STRAY_S * (number + 0.5) / count
            self._add(Vehicle(due_s, [exists * share for share in shares]))

    def _learn_turn(self, vehicle: Vehicle, group: int, weight_veh: float) -> None:
        before_veh = self.state.turns.get(vehicle.channel) or [0.0] * len(vehicle.chances)
        kept = _TURN_MEMORY**weight_veh
        turns_veh = [kept * turn_veh for turn_veh in before_veh]
        turns_veh[group] += weight_veh
        self.state.turns[vehicle.channel] = turns_veh

    def _learn_trip(self, vehicle: Vehicle, arrived_s: float) -> None:
        """One step of fitting: trip = the file's trip x (pace + slope x slowness)."""
        state = self.state
        late_s = arrived_s - vehicle.due_s
        error = _clamp(late_s / self._travel_s, -_LARGEST_TRIP_ERROR, _LARGEST_TRIP_ERROR)
        step = _TRIP_SMOOTHING * error
        state.scatter += _TRIP_SMOOTHING * (abs(error) - state.scatter)
        state.pace = _clamp(state.pace + step, _LEAST_PACE, _MOST_PACE)
        state.slope = _clamp(state.slope + step * vehicle.slowness / _SLOWNESS_VARIANCE, 0.0, 1.0)


def _update_after_no_arrival(vehicle: Vehicle, group: int, would_have_come: float) -> None:
    """Bayes' rule, with p h as `would_have_come`."""
    vehicle.chances[group] -= would_have_come
    did_not_come = 1 - would_have_come
    vehicle.chances = [chance / did_not_come for chance in vehicle.chances]


def _update_after_arrival(vehicle: Vehicle, group: int, hazard: float, was_earlier: float, was_later: float) -> None:
    """The average of the three cases. That in which the arrival was this vehicle adds nothing."""
    in_group = vehicle.chances[group]
    overtaken = was_later / (1 - in_group * hazard)
    kept = was_earlier + overtaken
    vehicle.chances = [chance * kept for chance in vehicle.chances]
    vehicle.chances[group] -= in_group * overtaken * hazard


def _ready(late_s: float, spread_s: float) -> float:
    """The chance that a vehicle could be at the stop bar by now: a logistic curve, close to the normal one."""
    exponent = -_LOGISTIC_SCALE * (late_s + _HALF_TICK_S) / spread_s
    return 1 / (1 + math.exp(min(_LARGEST_EXPONENT, exponent)))


def _clamp(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)
