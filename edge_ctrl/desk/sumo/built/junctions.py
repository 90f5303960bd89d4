"""Maps each signal of the file on to the network that was made from it, and lays its loops."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import Any

from edge_ctrl.desk.sumo.approaches import CLEAR_OF_JUNCTION_M, LoopSite, Road
from edge_ctrl.desk.sumo.built.lamps import Faces
from edge_ctrl.desk.sumo.built.links import SignalLink
from edge_ctrl.desk.sumo.built.roads import Edge, Roads
from edge_ctrl.desk.sumo.junction import STOP_BAR_M
from edge_ctrl.desk.sumo.lane_groups import Lanes
from edge_ctrl.desk.sumo.limits import Intervals, Limits, kept_apart, lower
from edge_ctrl.desk.sumo.programs import greens
from edge_ctrl.site.corridor import Approach, Corridor, LaneGroup, Signal, Turn
from firmware_bridge.rings import may_run_together


def approach_road(net: Any, roads: Roads, corridor: Corridor, at: int, approach: Approach) -> Road:
    edges = roads.approaches[at, approach.name]
    to_go_m = {edges[-1].id: edges[-1].length_m}
    for after, edge in pairwise(reversed(edges)):
        inside = net.getLane(net.getEdge(edge.id).getOutgoing()[net.getEdge(after.id)][0].getViaLaneID())
        to_go_m[edge.id] = to_go_m[after.id] + inside.getLength() + edge.length_m
    origin = roads.signal_ids[corridor.index[approach.from_signal]] if approach.from_signal else None
    road = Road(approach.name, to_go_m, approach.speed_kmh, origin)
    if approach.advance:
        road.advance_m = min(approach.advance_m or approach.length_m, road.length_m - CLEAR_OF_JUNCTION_M)
        edge = next(one for one in reversed(edges) if to_go_m[one.id] >= road.advance_m)
        position_m = min(to_go_m[edge.id] - road.advance_m, edge.length_m - 1)
        lanes = list(range(len(edge.lanes)))
        if len(approach.advance) < len(lanes):
            lanes = roads.main_lanes((at, approach.name), edge)
        # Only one loop in a lane can count its vehicles once.
        road.advance = list(_loops(approach.advance[: len(lanes)], edge, lanes, position_m, 0.0))
    return road


def group_lanes(group: LaneGroup, index: int, turn: Turn, road: Road, edge: Edge, links: Sequence[SignalLink]) -> Lanes:
    """`edge` ends at the stop line."""
    lanes = [number for number, lane in enumerate(edge.lanes) if lane.group == index]
    own = [number for number, link in enumerate(links) if link.movement.group == index]
    zone_m = min(group.presence_m, edge.length_m)
    stop_bar_m = edge.length_m - STOP_BAR_M
    zones = list(_loops(group.presence, edge, lanes, edge.length_m - zone_m, zone_m))
    # SUMO's long loop misses a driver who changes into its lane past its start, so a short one backs it up.
    zones += _loops(group.presence, edge, lanes, stop_bar_m, 0.0)
    return Lanes(
        name=group.name,
        road=road,
        lanes=[f"{edge.id}_{lane}" for lane in lanes],
        links=own,
        service=(),
        turns={links[number].target.id: 1.0 for number in own},
        vehicles=group.flow_vph,
        bus_only=group.bus_only,
        stop_bar=list(_loops(group.stop_bar, edge, lanes, stop_bar_m, 0.0)),
        presence=zones,
        movement=turn,
        limit_kmh=round(edge.speed_kmh),
    )


def _loops(
    channels: Sequence[int], edge: Edge, lanes: Sequence[int], position_m: float, length_m: float
) -> Iterator[LoopSite]:
    """With fewer channels than lanes, lanes are tied together. With more, a lane has several."""
    count = max(len(channels), len(lanes)) if channels else 0
    for number in range(count):
        channel = channels[number * len(channels) // count]
        lane = lanes[number * len(lanes) // count]
        yield LoopSite(channel, f"{edge.id}_{lane}", position_m, length_m)


def file_limits(faces: Faces) -> Limits:
    """For the judge. SUMO sees a cabinet's lamps once a second, so each time is rounded down.

    The cabinet's conflict monitor holds the same lamps to the millisecond.
    """
    signal = faces.timing.signal
    served = {number: greens(faces.state((number,), (), ())) for number in signal.phase}
    together = list(served.values())
    for first, second in combinations(served, 2):
        if may_run_together(faces.timing.rings, first, second):
            together.append(served[first] | served[second])
    least_s: Intervals = {}
    for number, links in served.items():
        phase = signal.phase[number]
        for link in links:
            lower(least_s, ("green", link), math.floor(phase.min_green_s))
            lower(least_s, ("yellow", link), math.floor(phase.yellow_s))
            lower(least_s, ("clearance", link), math.floor(phase.clearance_s))
    return Limits(kept_apart(together, len(faces.faces)), least_s, traps=set())


def guarded_turns(signal: Signal, faces: Faces) -> set[tuple[int, int]]:
    """(a turn's link, an oncoming one) wherever the file asks for the yellow-trap check."""
    pairs = set()
    for link, face in enumerate(faces.faces):
        yields_to = signal.lane_groups[face.group].yields_to
        pairs |= {
            (link, other) for other in face.oncoming if signal.lane_groups[faces.faces[other].group].name == yields_to
        }
    return pairs
