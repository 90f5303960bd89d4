"""Which lane leads to which, along the roads and across the junctions."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from edge_ctrl.desk.sumo.built.counts import main_turn, towards_kerb_deg
from edge_ctrl.desk.sumo.built.movements import Entry, Movement, Movements
from edge_ctrl.desk.sumo.built.roads import Edge, Roads


@dataclass(frozen=True)
class Link:
    source: Edge
    source_lane: int
    target: Edge
    target_lane: int


@dataclass(frozen=True)
class SignalLink(Link):
    movement: Movement


def signal_links(movements: Movements, roads: Roads, at: int) -> list[SignalLink]:
    """In the order of SUMO's lamp states."""
    links = []
    for approach in movements.corridor.signals[at].approaches:
        own = [one for one in movements.all if one.entry == (at, approach.name)]
        source = roads.approaches[at, approach.name][-1]
        for leg in dict.fromkeys(one.leg for one in own):
            target = roads.exits[leg]
            sharing = [one for one in own if one.leg == leg]
            lanes = {lane: one for one in sharing for lane in _lanes_for(movements, one, source)}
            crosses = towards_kerb_deg(movements.corridor, sharing[0].turn) < 0
            first = len(target.lanes) - len(lanes) if crosses else 0
            for number, lane in enumerate(sorted(lanes)):
                links.append(SignalLink(source, lane, target, max(0, first + number), lanes[lane]))
    return links


def _lanes_for(movements: Movements, movement: Movement, edge: Edge) -> list[int]:
    """A turn that shares a lane group keeps to the lane on its own side."""
    corridor = movements.corridor
    group = corridor.signals[movement.at].lane_groups[movement.group]
    lanes = [index for index, lane in enumerate(edge.lanes) if lane.group == movement.group]
    main = main_turn(group)
    if movement.turn == main:
        return lanes
    return lanes[:1] if towards_kerb_deg(corridor, movement.turn) > towards_kerb_deg(corridor, main) else lanes[-1:]


def road_links(roads: Roads) -> Iterator[Link]:
    """Each lane is fed by the nearest one before it."""
    for entry, edges in roads.approaches.items():
        for source, target in pairwise(edges):
            going_on = _going_on(roads, entry, source, target)
            for lane in range(len(target.lanes)):
                # A bus lane cannot feed a lane for cars.
                feeding = [one for one in going_on if one == lane or not target.lanes[one].bus_only] or list(going_on)
                nearest = min(feeding, key=lambda other: abs(other - lane))
                yield Link(source, going_on[nearest], target, lane)


def _going_on(roads: Roads, entry: Entry, source: Edge, target: Edge) -> dict[int, int]:
    """By the target's lanes, those of the source that run straight into them."""
    if source.lanes[0].group is not None:
        return {target.lanes.index(lane): index for index, lane in enumerate(source.lanes)}
    spare = len(target.lanes) - len(source.lanes)
    first = max(0, min(spare, roads.main_lanes(entry, target)[0]))
    return {first + index: index for index in range(min(len(source.lanes), len(target.lanes)))}
