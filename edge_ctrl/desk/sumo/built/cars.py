"""Cars' routes, such that every movement carries its count.

A driver turns at each signal by that approach's counts, whatever came before. Where one signal sends more than the next
counts, the surplus leaves in mid-block; where it sends less, the rest joins there.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from edge_ctrl.desk.sumo.built.movements import Entry, Leg, Movements
from edge_ctrl.desk.sumo.built.roads import Roads

_RAREST_VPH = 0.02  # a rarer route ends in the next block

Route = tuple[str, ...]  # edges


@dataclass(frozen=True)
class Source:
    name: str
    routes_vph: dict[Route, float]

    @property
    def flow_vph(self) -> float:
        return sum(self.routes_vph.values())


class Cars:
    def __init__(self, movements: Movements, roads: Roads, buses_vph: Mapping[tuple[Entry, Leg], float]) -> None:
        """The counts include the buses."""
        self._movements = movements
        self._roads = roads
        self._turning_vph: dict[Entry, dict[Leg, float]] = {entry: defaultdict(float) for entry in roads.approaches}
        for one in movements.all:
            if not movements.corridor.signals[one.at].lane_groups[one.group].bus_only:
                self._turning_vph[one.entry][one.leg] += one.flow_vph
        for (entry, leg), flow_vph in buses_vph.items():
            self._turning_vph[entry][leg] = max(0.0, self._turning_vph[entry][leg] - flow_vph)
        self._arriving_vph = {entry: sum(turns.values()) for entry, turns in self._turning_vph.items()}
        self._sent_vph = {entry: self._into(leg) for entry, leg in movements.fed_by.items()}

    def _into(self, leg: Leg) -> float:
        return sum(turns.get(leg, 0.0) for turns in self._turning_vph.values())

    def joining_vph(self) -> dict[Entry, float]:
        """In mid-block, on each approach from a neighbour; below zero where traffic leaves."""
        return {entry: self._arriving_vph[entry] - sent_vph for entry, sent_vph in self._sent_vph.items()}

    def sources(self) -> Iterator[Source]:
        for entry, edges in self._roads.approaches.items():
            flow_vph = self._arriving_vph[entry] - self._sent_vph.get(entry, 0.0)
            road = edges[1:] if entry in self._sent_vph else edges
            if flow_vph > _RAREST_VPH:
                start = tuple(edge.id for edge in road)
                yield Source(road[0].id, dict(self._routes(entry, start, flow_vph)))

    def _routes(self, entry: Entry, route: Route, flow_vph: float) -> Iterator[tuple[Route, float]]:
        """Every way on, for a stream that has driven `route` to the stop line of `entry`."""
        for leg, turning_vph in self._turning_vph[entry].items():
            if not turning_vph:
                continue
            leaving_vph = flow_vph * turning_vph / self._arriving_vph[entry]
            onward = (*route, self._roads.exits[leg].id)
            following = self._movements.leads_to.get(leg)
            staying_vph = 0.0
            if following and leaving_vph > _RAREST_VPH:
                rest = tuple(edge.id for edge in self._roads.approaches[following][1:])
                if rest[-1] not in route:  # nobody drives round in a circle
                    staying_vph = leaving_vph * min(1.0, self._arriving_vph[following] / self._sent_vph[following])
                if staying_vph:
                    yield from self._routes(following, onward + rest, staying_vph)
            if leaving_vph > staying_vph:
                yield onward, leaving_vph - staying_vph
