"""The streets as SUMO's edges: their lanes, turn bays and places on the map."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from edge_ctrl.desk.sumo.built.counts import main_turn, towards_kerb_deg
from edge_ctrl.desk.sumo.built.headings import heading_after_deg, heading_deg
from edge_ctrl.desk.sumo.built.movements import Entry, Leg, Movements
from edge_ctrl.site.corridor import Approach, Corridor

_ACROSS_JUNCTION_M = 25.0  # an approach's length starts at the stop line before, so this much of it is no edge
_JUNCTION_RADIUS_M = 30.0  # only for drawing, since every edge is given its length
_SHORTEST_EDGE_M = 12.0
_SHORTEST_BAY_M = 20.0
_ENTRY_M = 250.0  # of a street from outside; a queue beyond it waits to enter, and that counts as delay too
_BEFORE_DETECTORS_M = 50.0
_EXIT_M = 150.0  # enough to get back up to speed
_APART_M = 800.0  # on the map, between junctions that no road joins

Point = tuple[float, float]  # metres east and north
Place = tuple[int, str | None]  # a signal, and one of its junctions


@dataclass(frozen=True)
class Lane:
    group: int | None  # None where it does not yet lead to one
    number: int  # within its group, from the kerb
    bus_only: bool = False


@dataclass(frozen=True)
class Edge:
    id: str
    start: str  # nodes
    end: str
    length_m: float
    speed_kmh: float
    lanes: tuple[Lane, ...]  # from the kerb, as SUMO counts them
    shape: tuple[Point, ...]
    street: str


class Roads:
    def __init__(self, movements: Movements) -> None:
        self._movements = movements
        self._corridor = movements.corridor
        self.signal_ids = _signal_ids(self._corridor)
        self.centres = self._place_junctions()
        self.approaches: dict[Entry, list[Edge]] = {}  # in driving order
        self.exits: dict[Leg, Edge] = {}  # to a neighbour, it is the first edge of that one's approach
        for at, signal in enumerate(self._corridor.signals):
            for number, approach in enumerate(signal.approaches, 1):
                name = f"{self.signal_ids[at]}.{_plain(approach.name)}.{number}"
                self.approaches[at, approach.name] = self._approach(at, approach, name)
        for leg in dict.fromkeys(one.leg for one in movements.all):
            entry = movements.leads_to.get(leg)
            self.exits[leg] = self.approaches[entry][0] if entry else self._exit(leg)

    @property
    def edges(self) -> list[Edge]:
        entering = [edge for road in self.approaches.values() for edge in road]
        return list(dict.fromkeys([*entering, *self.exits.values()]))

    def node(self, place: Place) -> str:
        at, junction = place
        number = _junctions(self._corridor, at).index(junction)
        return self.signal_ids[at] if number == 0 else f"{self.signal_ids[at]}.{number + 1}"

    def main_lanes(self, entry: Entry, edge: Edge) -> list[int]:
        """Of an approach's edge, the lanes of its widest lane group; or all, where it has none of those."""
        at, approach = entry
        signal = self._corridor.signals[at]
        groups = signal.lane_groups

        def rank(index: int) -> tuple[bool, int, float]:
            return main_turn(groups[index]) == "through", groups[index].lanes, groups[index].flow_vph

        widest = max(signal.groups_on[approach], key=rank)
        own = [index for index, lane in enumerate(edge.lanes) if lane.group == widest]
        return own or list(range(len(edge.lanes)))

    def _place_junctions(self) -> dict[Place, Point]:
        """Each from one that a road joins it to, or else below all that are placed."""
        steps: dict[tuple[Place, Place], Point] = {}
        for leg, (at, name) in self._movements.leads_to.items():
            approach = self._corridor.signals[at].approach[name]
            half_m = _link_m(approach) / 2 + _JUNCTION_RADIUS_M
            east_m, north_m = _moved(_moved((0, 0), leg.heading_deg, half_m), heading_deg(approach), half_m)
            if math.hypot(east_m, north_m) < half_m:  # the road doubles back
                east_m, north_m = _moved((0, 0), leg.heading_deg + 90, half_m)
            steps.setdefault(((leg.at, leg.junction), (at, approach.junction)), (east_m, north_m))
            steps.setdefault(((at, approach.junction), (leg.at, leg.junction)), (-east_m, -north_m))
        centres: dict[Place, Point] = {}
        places = [(at, one) for at in range(len(self.signal_ids)) for one in _junctions(self._corridor, at)]
        for first in places:
            if first in centres:
                continue
            east_m, north_m = min(centres.values(), key=lambda point: point[1], default=(0.0, _APART_M))
            centres[first] = (east_m, north_m - _APART_M)
            reached = [first]
            for place in reached:  # it grows on the way
                for (origin, destination), (east_m, north_m) in steps.items():
                    if origin == place and destination not in centres:
                        centres[destination] = (centres[place][0] + east_m, centres[place][1] + north_m)
                        reached.append(destination)
        return centres

    def _approach(self, at: int, approach: Approach, name: str) -> list[Edge]:
        leg = self._movements.fed_by.get((at, approach.name))
        length_m = _link_m(approach) if leg else _entry_m(approach)
        room_m = length_m - (2 if leg else 1) * _SHORTEST_EDGE_M
        bays_m = self._bays_m(at, approach, room_m)
        cuts_m = sorted({0.0, *bays_m.values()}, reverse=True)  # before the stop line
        lanes = [self._lanes(at, approach, bays_m, cut_m) for cut_m in cuts_m]
        if leg:
            # Traffic that the counts gain or lose between the signals comes and goes at this cut.
            cuts_m.insert(0, (length_m + cuts_m[0]) / 2)
            through = sum(1 for lane in lanes[0] if self._goes_through(at, lane))
            lanes.insert(0, tuple(Lane(None, number) for number in range(max(through, self._widest_into(leg)))))
        place = (at, approach.junction)
        line = self._centre_line(place, approach, leg, length_m)
        nodes = [f"{name}.{round(cut_m)}m" for cut_m in (length_m, *cuts_m[:-1])] + [self.node(place)]
        if leg:
            nodes[0] = self.node((leg.at, leg.junction))
        edges = []
        for number, (from_m, to_m) in enumerate(pairwise([length_m, *cuts_m])):
            drawn_from_m = math.inf if number == 0 else from_m + _JUNCTION_RADIUS_M
            drawn_to_m = to_m + _JUNCTION_RADIUS_M if to_m else 0.0
            edge = Edge(
                id=f"{name}.{round(from_m)}",
                start=nodes[number],
                end=nodes[number + 1],
                length_m=from_m - to_m,
                speed_kmh=approach.speed_kmh,
                lanes=lanes[number],
                shape=_stretch(line, drawn_from_m, drawn_to_m, length_m + 2 * _JUNCTION_RADIUS_M),
                street=approach.street or "",
            )
            edges.append(edge)
        return edges

    def _centre_line(self, place: Place, approach: Approach, leg: Leg | None, length_m: float) -> list[Point]:
        """From the junction, upstream."""
        centre = self.centres[place]
        back_deg = heading_deg(approach) + 180
        if leg is None:
            return [centre, _moved(centre, back_deg, length_m + 2 * _JUNCTION_RADIUS_M)]
        origin = self.centres[leg.at, leg.junction]
        straight_m = math.dist(origin, centre) * 0.45
        return [centre, _moved(centre, back_deg, straight_m), _moved(origin, leg.heading_deg, straight_m), origin]

    def _bays_m(self, at: int, approach: Approach, room_m: float) -> dict[int, float]:
        """By lane group. Bays of nearly one length start together, and some lanes must run the whole way."""
        signal = self._corridor.signals[at]
        indexes = signal.groups_on[approach.name]
        given_m = {index: signal.lane_groups[index].bay_m or math.inf for index in indexes}
        for_cars = [index for index in indexes if not signal.lane_groups[index].bus_only] or indexes
        del given_m[max(for_cars, key=given_m.__getitem__)]
        bays_m: dict[int, float] = {}
        longer_m = math.inf
        for index in sorted(given_m, key=given_m.__getitem__, reverse=True):
            bay_m = max(_SHORTEST_BAY_M, given_m[index])
            if bay_m <= room_m:
                longer_m = longer_m if longer_m - bay_m < _SHORTEST_EDGE_M else bay_m
                bays_m[index] = longer_m
        return bays_m

    def _lanes(self, at: int, approach: Approach, bays_m: dict[int, float], end_m: float) -> tuple[Lane, ...]:
        """Of the edge that ends `end_m` before the stop line."""
        signal = self._corridor.signals[at]

        def from_kerb(index: int) -> tuple[float, bool]:
            group = signal.lane_groups[index]
            angles_deg = [towards_kerb_deg(self._corridor, turn) for turn in group.turns]
            return -(min(angles_deg) + max(angles_deg)), not group.bus_only

        lanes = []
        for index in sorted(signal.groups_on[approach.name], key=from_kerb):
            group = signal.lane_groups[index]
            if bays_m.get(index, math.inf) > end_m:
                lanes += [Lane(index, number, group.bus_only) for number in range(group.lanes)]
        return tuple(lanes)

    def _goes_through(self, at: int, lane: Lane) -> bool:
        return lane.group is not None and "through" in self._corridor.signals[at].lane_groups[lane.group].turns

    def _widest_into(self, leg: Leg) -> int:
        """The most lanes that any one approach sends into a leg."""
        signal = self._corridor.signals[leg.at]
        lanes = dict.fromkeys(signal.approach, 0)
        for one in self._movements.all:
            if one.leg == leg:
                group = signal.lane_groups[one.group]
                lanes[one.approach] += group.lanes if one.turn == main_turn(group) else 1
        return max(lanes.values())

    def _exit(self, leg: Leg) -> Edge:
        signal = self._corridor.signals[leg.at]
        busiest = max((one for one in self._movements.all if one.leg == leg), key=lambda one: one.flow_vph)
        opposite = list(self._beside(leg)) or [signal.approach[busiest.approach]]
        place = (leg.at, leg.junction)
        centre = self.centres[place]
        name = f"{self.node(place)}.exit.{leg.heading_deg:g}"
        return Edge(
            id=name,
            start=self.node(place),
            end=f"{name}.end",
            length_m=_EXIT_M,
            speed_kmh=opposite[0].speed_kmh,
            lanes=tuple(Lane(None, number) for number in range(self._widest_into(leg))),
            shape=(centre, _moved(centre, leg.heading_deg, _EXIT_M + _JUNCTION_RADIUS_M)),
            street=opposite[0].street or "",
        )

    def _beside(self, leg: Leg) -> Iterator[Approach]:
        for approach in self._corridor.signals[leg.at].approaches:
            if approach.junction == leg.junction and heading_after_deg(approach, 180) == leg.heading_deg:
                yield approach


def _plain(name: str) -> str:
    """SUMO's names cannot hold spaces or most punctuation."""
    return re.sub("[^A-Za-z0-9]+", "-", name)


def _signal_ids(corridor: Corridor) -> list[str]:
    names = [_plain(signal.name) for signal in corridor.signals]
    return [name if names.count(name) == 1 else f"{name}_{at + 1}" for at, name in enumerate(names)]


def _junctions(corridor: Corridor, at: int) -> list[str | None]:
    return list(dict.fromkeys(approach.junction for approach in corridor.signals[at].approaches))


def _link_m(approach: Approach) -> float:
    return max(2 * _SHORTEST_EDGE_M, approach.length_m - _ACROSS_JUNCTION_M)


def _entry_m(approach: Approach) -> float:
    advance_m = (approach.advance_m or approach.length_m) if approach.advance else 0.0
    farthest_m = max([advance_m, *(stop.distance_m for stop in approach.bus_stops)])
    return max(_ENTRY_M, farthest_m + _BEFORE_DETECTORS_M)


def _moved(point: Point, towards_deg: float, by_m: float) -> Point:
    east_m, north_m = point
    towards_rad = math.radians(towards_deg)
    return east_m + by_m * math.sin(towards_rad), north_m + by_m * math.cos(towards_rad)


def _stretch(line: list[Point], from_m: float, to_m: float, whole_m: float) -> tuple[Point, ...]:
    """In driving order, the part of a centre line between two distances, if its length were `whole_m`."""
    marks_m = [0.0]
    for before, after in pairwise(line):
        marks_m.append(marks_m[-1] + math.dist(before, after))
    scale = marks_m[-1] / whole_m
    far_m = min(from_m * scale, marks_m[-1])
    near_m = to_m * scale
    corners_m = [mark_m for mark_m in reversed(marks_m) if near_m + 1 < mark_m < far_m - 1]
    return tuple(_point_at(line, marks_m, along_m) for along_m in (far_m, *corners_m, near_m))


def _point_at(line: list[Point], marks_m: list[float], along_m: float) -> Point:
    after = next(index for index, mark_m in enumerate(marks_m) if index and mark_m >= along_m)
    share = (along_m - marks_m[after - 1]) / (marks_m[after] - marks_m[after - 1])
    (east_m, north_m), (next_east_m, next_north_m) = line[after - 1], line[after]
    return east_m + share * (next_east_m - east_m), north_m + share * (next_north_m - north_m)
