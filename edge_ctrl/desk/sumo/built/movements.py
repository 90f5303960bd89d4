"""Where each lane group's traffic leaves its junction, and which of those legs lead to the neighbours."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from edge_ctrl.desk.sumo.built.counts import ANGLES_DEG, STRAIGHT_DEG, main_turn, turn_by_angle
from edge_ctrl.desk.sumo.built.headings import heading_after_deg, heading_deg, turned_deg
from edge_ctrl.site.corridor import Approach, Corridor, LaneGroup, Signal, Turn
from edge_ctrl.site.timing import Timing

Entry = tuple[int, str]  # a signal, and the name of one of its approaches


@dataclass(frozen=True)
class Leg:
    """A way out of a junction."""

    at: int
    junction: str | None
    heading_deg: float


@dataclass(frozen=True)
class Movement:
    at: int
    approach: str
    group: int
    turn: Turn
    leg: Leg
    counted_vph: float
    flow_vph: float  # simulated; less than was counted, if the plan cannot serve that

    @property
    def entry(self) -> Entry:
        return self.at, self.approach


class Movements:
    def __init__(self, corridor: Corridor) -> None:
        """`corridor` is one that `counted` gave, with that pattern alone."""
        self.corridor = corridor
        self.all = [one for at in range(len(corridor.signals)) for one in _movements(corridor, at)]
        self.leads_to: dict[Leg, Entry] = {}
        for at, signal in enumerate(corridor.signals):
            for approach in signal.approaches:
                if not approach.from_signal:
                    continue
                if leg := self._leg_towards(corridor.index[approach.from_signal], at, approach):
                    self.leads_to[leg] = (at, approach.name)
        self.fed_by = {entry: leg for leg, entry in self.leads_to.items()}
        for route in corridor.bus_routes:
            for here, there in pairwise(route.path):
                self._allow_buses(here, there)

    def of_group(self, at: int, group: int) -> list[Movement]:
        return [one for one in self.all if one.at == at and one.group == group]

    def main_turn(self, at: int, group: int) -> Turn:
        return main_turn(self.corridor.signals[at].lane_groups[group])

    def _leg_towards(self, origin: int, destination: int, approach: Approach) -> Leg | None:
        """The one whose turns agree best with the `onward` shares, or else the one that points that way."""
        signal = self.corridor.signals[origin]
        name = self.corridor.signals[destination].name
        agreement: dict[Leg, float] = defaultdict(float)
        for one in self.all:
            if one.at != origin or one.leg in self.leads_to:
                continue
            group = signal.lane_groups[one.group]
            if share := min(group.onward.get(name, 0.0), group.turns[one.turn]):
                agreement[one.leg] += share * max(1.0, group.flow_vph)
        if agreement:
            return max(agreement, key=agreement.__getitem__)
        free = [one.leg for one in self.all if one.at == origin and one.leg not in self.leads_to]
        if backs := [_back(origin, one) for one in signal.approaches if one.from_signal == name]:
            return next((leg for leg in backs if leg in free), None)
        off_deg = {leg: abs(turned_deg(leg.heading_deg, heading_deg(approach))) for leg in free}
        return min((leg for leg in free if off_deg[leg] <= STRAIGHT_DEG), key=off_deg.__getitem__, default=None)

    def _allow_buses(self, here: tuple[str, str], there: tuple[str, str]) -> None:
        """A route may make a turn that no car was counted making."""
        at, index = self.place(here)
        signal = self.corridor.signals[at]
        approach = signal.approach[signal.lane_groups[index].approach]
        leg = self.fed_by.get(self.entry_of(there))
        if leg and leg.junction == approach.junction and all(one.leg != leg for one in self.of_group(at, index)):
            turn = turn_by_angle(turned_deg(heading_deg(approach), leg.heading_deg))
            self.all.append(Movement(at, approach.name, index, turn, leg, 0.0, 0.0))

    def place(self, step: tuple[str, str]) -> tuple[int, int]:
        """(signal, lane group) for a step of a bus route's path."""
        name, group = step
        at = self.corridor.index[name]
        return at, self.corridor.signals[at].group_index[group]

    def entry_of(self, step: tuple[str, str]) -> Entry:
        at, index = self.place(step)
        return at, self.corridor.signals[at].lane_groups[index].approach


def capacity_vph(timing: Timing, index: int) -> float:
    """Of a lane group, with every phase running its whole split."""
    cycle_s = timing.cycle_s
    ratios = [0.0] * cycle_s * 10  # by tenths of a second, since protected and permitted greens may overlap
    for green in timing.greens(index, timing.ends_s):
        for tenth in range(round(10 * green.start_s), round(10 * green.end_s)):
            ratios[tenth] = max(ratios[tenth], green.ratio)
    return timing.signal.lane_groups[index].saturation_vph * sum(ratios) / len(ratios)


def _movements(corridor: Corridor, at: int) -> Iterator[Movement]:
    signal = corridor.signals[at]
    timing = Timing(signal, corridor.patterns[0])
    legs = [_back(at, approach) for approach in signal.approaches]
    ways: dict[str, dict[Turn, Leg]] = {}
    # A leg that is only a way out is best placed by the street that runs straight into it.
    for approach in sorted(signal.approaches, key=lambda one: "through" not in _turns_from(signal, one)):
        ways[approach.name] = {}
        if "through" in _turns_from(signal, approach):
            ways[approach.name]["through"] = _straight_on(at, approach, legs)
    for approach in signal.approaches:
        ways[approach.name].update(_turning_legs(at, signal, approach, ways[approach.name].get("through"), legs))
    for index, group in enumerate(signal.lane_groups):
        served_vph = _served_vph(group, capacity_vph(timing, index))
        for turn, share in group.turns.items():
            leg = ways[group.approach][turn]
            yield Movement(at, group.approach, index, turn, leg, share * group.flow_vph, share * served_vph)


def _served_vph(group: LaneGroup, most_vph: float) -> float:
    """Turns on red add a capacity that only the simulation can find."""
    if group.turn_on_red and "through" not in group.turns:
        return min(group.flow_vph, group.saturation_vph)
    return min(group.flow_vph, most_vph)


def _back(at: int, approach: Approach) -> Leg:
    return Leg(at, approach.junction, heading_after_deg(approach, 180))


def _turns_from(signal: Signal, approach: Approach) -> set[Turn]:
    return {turn for index in signal.groups_on[approach.name] for turn in signal.lane_groups[index].turns}


def _angles_deg(at: int, approach: Approach, legs: list[Leg]) -> dict[Leg, float]:
    others = [leg for leg in legs if leg.junction == approach.junction and leg != _back(at, approach)]
    return {leg: turned_deg(heading_deg(approach), leg.heading_deg) for leg in others}


def _new_leg(at: int, approach: Approach, angle_deg: float, legs: list[Leg]) -> Leg:
    leg = Leg(at, approach.junction, heading_after_deg(approach, angle_deg))
    if leg not in legs:
        legs.append(leg)
    return leg


def _straight_on(at: int, approach: Approach, legs: list[Leg]) -> Leg:
    angles_deg = _angles_deg(at, approach, legs)
    ahead = [leg for leg, angle_deg in angles_deg.items() if abs(angle_deg) <= STRAIGHT_DEG]
    return min(ahead, key=lambda leg: abs(angles_deg[leg])) if ahead else _new_leg(at, approach, 0, legs)


def _turning_legs(
    at: int, signal: Signal, approach: Approach, straight: Leg | None, legs: list[Leg]
) -> Iterator[tuple[Turn, Leg]]:
    turns = _turns_from(signal, approach)
    if "u_turn" in turns:
        yield "u_turn", _back(at, approach)
    angles_deg = _angles_deg(at, approach, legs)
    ahead_deg = angles_deg[straight] if straight else 0.0
    free = {leg: angle_deg for leg, angle_deg in angles_deg.items() if leg != straight}
    sharpest_first: tuple[Turn, ...] = ("hard_left", "hard_right", "left", "right")
    for turn in sharpest_first:
        if turn not in turns:
            continue
        usual_deg = ANGLES_DEG[turn]
        on_that_side = [leg for leg, angle_deg in free.items() if (angle_deg - ahead_deg) * usual_deg > 0]
        if not on_that_side:
            yield turn, _new_leg(at, approach, usual_deg, legs)
            continue
        leg = min(on_that_side, key=lambda one: abs(angles_deg[one] - usual_deg))
        del free[leg]
        yield turn, leg
