"""A deterministic queue model of an arterial, to judge plans with no chance and no estimates in the way.

Each lane group has its mean flow in every cycle, and a queue that leaves at saturation flow for all of its green.
Buses keep to the scenario's timetable, and wait behind whatever is queued ahead of them.

Tight traffic comes as the paper's model assumes: one platoon a cycle for each lane group, at saturation flow, with
those who turned in at the last signal as part of it. Dispersed traffic enters as the survey saw it, and spreads
along each link by Robertson's recurrence.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from edge_ctrl.desk.sumo.scenario import BUS_PAX, CAR_PAX, elements
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.estimate.forecast import platoon_head_s
from edge_ctrl.planning.platoon.rounds import Calendar
from edge_ctrl.site import links
from edge_ctrl.site.corridor import Approach, Corridor
from edge_ctrl.site.timing import Timing

DISPERSION = 0.15  # of the travel time, as in the cyclic model
_NOBODY_VEH = 1e-9

Floats = NDArray[np.float64]
Place = tuple[int, int]  # signal, lane group
Plans = Mapping[tuple[int, int], Mapping[int, int]]  # ends by (signal, cycle); any other cycle runs the background


@dataclass
class Flow:
    """One lane group, second by second."""

    arriving_veh: Floats
    capacity_veh: Floats
    platoons: list[tuple[int, float]]  # (when its head arrives, size), if the traffic is tight
    queue_veh: Floats = field(init=False)  # as each second starts
    leaving_veh: Floats = field(init=False)

    def __post_init__(self) -> None:
        surplus_veh = np.append(0, np.cumsum(self.arriving_veh - self.capacity_veh))
        self.queue_veh = surplus_veh - np.minimum.accumulate(surplus_veh)
        self.leaving_veh = self.queue_veh[:-1] + self.arriving_veh - self.queue_veh[1:]

    def leaves_s(self, arrival_s: int) -> int:
        """For a bus. As in the paper, one that comes just as the green ends gets through."""
        ahead_veh = self.queue_veh[arrival_s]
        for second in range(arrival_s, len(self.capacity_veh)):
            green = self.capacity_veh[second] or self.capacity_veh[second - 1]
            if green and ahead_veh <= _NOBODY_VEH:
                return second
            ahead_veh -= self.capacity_veh[second]
        return len(self.capacity_veh) - 1


@dataclass(frozen=True)
class Passage:
    """One bus at one signal."""

    place: Place
    route: int
    arrival_s: int
    leaves_s: int
    before: "Passage | None"


@dataclass(frozen=True)
class Outcome:
    flows: dict[Place, Flow]
    passages: list[Passage]

    def person_delay_h(self, from_s: int, until_s: int) -> tuple[float, float]:
        """In cars, and on buses."""
        cars_s = sum(float(flow.queue_veh[from_s:until_s].sum()) for flow in self.flows.values())
        buses_s = sum(one.leaves_s - one.arrival_s for one in self.passages if from_s <= one.arrival_s < until_s)
        return CAR_PAX * cars_s / 3600, BUS_PAX * buses_s / 3600


class QueueModel:
    def __init__(self, site: Site, corridor: Corridor, cycles: int, *, tight: bool) -> None:
        self.corridor = corridor
        self.tight = tight
        self.cycles = cycles
        self.calendar = Calendar(corridor, corridor.patterns[0])
        self.timings = [Timing(signal, corridor.patterns[0]) for signal in corridor.signals]
        self.cycle_s = corridor.patterns[0].cycle_s
        self._seconds = (cycles + 4) * self.cycle_s  # so that the last cycle's traffic can leave
        self._entered_s = site.entered_s
        self._timetable = list(_timetable(site))

    def start_s(self, at: int, cycle: int) -> int:
        return self.calendar.first_s + self.calendar.offsets_s[at] + cycle * self.cycle_s

    def run(self, plans: Plans) -> Outcome:
        flows: dict[Place, Flow] = {}
        for at, approach in self._upstream_first():
            signal = self.corridor.signals[at]
            whole_vph = sum(signal.lane_groups[index].flow_vph for index in signal.groups_on[approach.name])
            if approach.from_signal:
                arriving_veh, platoons = self._from_neighbour(at, approach, flows)
            else:
                arriving_veh, platoons = self._from_outside(at, approach, whole_vph)
            for index in signal.groups_on[approach.name]:
                share = signal.lane_groups[index].flow_vph / whole_vph
                own = [(head_s, share * size_veh) for head_s, size_veh in platoons] if self.tight else []
                own_veh = self._bunched(at, index, own) if self.tight else share * arriving_veh
                flows[at, index] = Flow(own_veh, self._capacity_veh(at, index, plans), own)
        return Outcome(flows, list(self._passages(flows)))

    def saturation_vps(self, at: int, index: int) -> float:
        timing = self.timings[at]
        return timing.main_window(index).ratio * timing.signal.lane_groups[index].saturation_vph / 3600

    def _upstream_first(self) -> list[tuple[int, Approach]]:
        def rank(at: int, approach: Approach) -> int:
            if approach.from_signal is None:
                return 0
            return at if self.corridor.index[approach.from_signal] < at else len(self.timings) - at

        signals = enumerate(self.corridor.signals)
        return sorted(((at, one) for at, signal in signals for one in signal.approaches), key=lambda two: rank(*two))

    def _from_outside(self, at: int, approach: Approach, flow_vph: float) -> tuple[Floats, list[tuple[int, float]]]:
        entered = np.bincount(np.array(self._entered_s[at, approach.name], int) % self.cycle_s, minlength=self.cycle_s)
        size_veh = flow_vph * self.cycle_s / 3600
        arriving_veh = _dispersed(np.resize(size_veh * entered / entered.sum(), self._seconds), approach.travel_s)
        groups = self.corridor.signals[at].groups_on[approach.name]
        length_s = size_veh / max(self.saturation_vps(at, index) for index in groups)
        head_s = int(platoon_head_s(arriving_veh[-self.cycle_s :].tolist(), length_s))
        return arriving_veh, [(at_s, size_veh) for at_s in range(head_s, self._seconds, self.cycle_s)]

    def _from_neighbour(
        self, at: int, approach: Approach, flows: Mapping[Place, Flow]
    ) -> tuple[Floats, list[tuple[int, float]]]:
        origin = self.corridor.index[approach.from_signal or ""]
        sent_veh = np.zeros(self._seconds)
        for index, group in enumerate(self.corridor.signals[origin].lane_groups):
            if share := group.onward.get(self.corridor.signals[at].name):
                sent_veh += share * flows[origin, index].leaving_veh
        through_veh = flows[origin, links.arterial_group(self.corridor, origin, at - origin)].leaving_veh
        platoons = []
        for start_s in range(self.start_s(origin, 0), self._seconds, self.cycle_s):
            cycle = slice(start_s, start_s + self.cycle_s)
            head_s = start_s + _largest_burst_s(through_veh[cycle]) + round(approach.travel_s)
            platoons.append((head_s, float(sent_veh[cycle].sum())))
        return _dispersed(sent_veh, approach.travel_s), platoons

    def _bunched(self, at: int, index: int, platoons: list[tuple[int, float]]) -> Floats:
        rate_vps = self.saturation_vps(at, index)
        so_far_veh = np.zeros(self._seconds + 1)
        for head_s, size_veh in platoons:
            so_far_veh += np.clip((np.arange(self._seconds + 1) - head_s) * rate_vps, 0, size_veh)
        return np.diff(so_far_veh)

    def _capacity_veh(self, at: int, index: int, plans: Plans) -> Floats:
        timing = self.timings[at]
        saturation_vps = timing.signal.lane_groups[index].saturation_vph / 3600
        capacity_veh = np.zeros(self._seconds)
        for cycle in range(-2, self._seconds // self.cycle_s):
            start_s = self.start_s(at, cycle)
            for green in timing.greens(index, plans.get((at, cycle), timing.ends_s)):
                first_s, last_s = (max(0, start_s + round(at_s)) for at_s in (green.start_s, green.end_s))
                capacity_veh[first_s:last_s] = green.ratio * saturation_vps
        return capacity_veh

    def _passages(self, flows: Mapping[Place, Flow]) -> Iterator[Passage]:
        corridor = self.corridor
        for route, at_s in self._timetable:
            passage = None
            for name, group_name in corridor.bus_routes[route].path:
                signal = corridor.signals[corridor.index[name]]
                place = (corridor.index[name], signal.group_index[group_name])
                approach = signal.approach[signal.lane_groups[place[1]].approach]
                arrival_s = at_s + round(links.bus_travel_s(corridor.buses, approach, corridor.bus_routes[route].name))
                if arrival_s >= self._seconds:
                    break
                at_s = flows[place].leaves_s(arrival_s)
                passage = Passage(place, route, arrival_s, at_s, passage)
                yield passage


def _timetable(site: Site) -> Iterator[tuple[int, int]]:
    """(route, when it enters) for each bus."""
    routes = [route.name for route in site.corridor.bus_routes]
    for path in site.scenario.routes:
        for vehicle in elements(path, "vehicle"):
            yield routes.index(vehicle.attrib["line"]), int(vehicle.attrib["depart"])


def _dispersed(entering_veh: Floats, travel_s: float) -> Floats:
    spread_s = DISPERSION * travel_s
    kept = spread_s / (1 + spread_s)
    kernel = np.append(np.zeros(round(travel_s - spread_s)), (1 - kept) * kept ** np.arange(120))
    return np.convolve(entering_veh, kernel)[: len(entering_veh)]


def _largest_burst_s(leaving_veh: Floats) -> int:
    """When it starts."""
    bursts = [list(run) for _, run in groupby(range(len(leaving_veh)), lambda at_s: leaving_veh[at_s] > _NOBODY_VEH)]
    return max(bursts, key=lambda seconds: leaving_veh[seconds].sum())[0]
