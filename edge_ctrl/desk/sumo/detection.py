"""The detectors of an ordinary cabinet, and the little that its engineer knows of the traffic."""

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, pairwise
from typing import Any

from edge_ctrl.desk.sumo.approaches import LoopSite, Road, lanes_fed, place_advance
from edge_ctrl.desk.sumo.chain import crossings
from edge_ctrl.desk.sumo.junction import Junction
from edge_ctrl.desk.sumo.lane_groups import Lanes
from edge_ctrl.desk.sumo.site import ZONE_M, Site
from edge_ctrl.desk.sumo.turning import ELSEWHERE, Mix, turn_shares
from edge_ctrl.site import links, network
from edge_ctrl.site.corridor import Approach, Corridor, LaneGroup, Signal

ADVANCE_M = 110.0
_FACING = {"eastbound": "westbound", "westbound": "eastbound", "northbound": "southbound", "southbound": "northbound"}
_SHORTEST_LANE_M = 5.0  # that is sure to have the first waiting car on it
_COUNT_ERROR = 0.2  # the most by which one day's count of a movement is off
_COUNT_SEED = 0
_MOST_FLOW_VPH = 20_000  # that a corridor file allows
# The Highway Capacity Manual's base rate for a lane, and its factors for lanes that only turn.
_TEXTBOOK_VPH = 1900
_TURN_FACTORS = {"left": 0.95, "turn": 0.95, "right": 0.85}


def ordinary(net: Any, site: Site) -> Corridor:
    """Lays out `typical` or `presence` detection in the site's junctions, and gives the corridor that goes with it."""
    corridor = site.corridor
    controlled = crossings(net)
    rng = random.Random(_COUNT_SEED)
    signals = []
    for at, junction in enumerate(site.junctions):
        with_advance = main_street(corridor, at) if site.detection == "typical" else set()
        channels = count(1)
        for road in junction.roads:
            road.advance = []
            if road.name in with_advance:
                place_advance(net, road, controlled, channels, ADVANCE_M)
        for group in junction.groups:
            group.stop_bar = []
            group.presence = list(_zone(net, group, next(channels)))
        signals.append(_as_known(corridor.signals[at], junction, rng))
    return replace(corridor, signals=tuple(signals))


def main_street(corridor: Corridor, at: int) -> set[str]:
    """The names of its approaches."""
    signal = corridor.signals[at]
    along = {corridor.signals[other].name for other in network.main_chain(corridor, at).signals}
    names = {approach.name for approach in signal.approaches if approach.from_signal in along}
    for step in (1, -1):
        names.add(signal.lane_groups[links.arterial_group(corridor, at, step)].approach)
    if not signal.neighbours:
        # Only the busiest approach is known, so the one that faces it is added.
        names |= {_FACING[name] for name in names if name in _FACING}
    return names


def _zone(net: Any, group: Lanes, channel: int) -> Iterator[LoopSite]:
    """A piece in each lane. It goes on across a short edge, but not into lanes that other groups share."""
    road = group.road
    lanes = [net.getLane(lane) for lane in group.lanes]
    yield from (_piece(lane, ZONE_M, channel) for lane in lanes)
    for after, edge in pairwise(road.to_go_m):
        left_m = ZONE_M - road.to_go_m[edge] + net.getEdge(edge).getLength()
        feeding = [lane for lane in net.getEdge(edge).getLanes() if not lanes_fed(lane, after).isdisjoint(lanes)]
        if road.to_go_m[after] >= _SHORTEST_LANE_M:
            feeding = [lane for lane in feeding if lanes_fed(lane, after).issubset(lanes)]
        if left_m <= 0:
            return
        lanes = feeding
        yield from (_piece(lane, left_m, channel) for lane in lanes)


def _piece(lane: Any, length_m: float, channel: int) -> LoopSite:
    """At the end of the lane."""
    length_m = min(length_m, lane.getLength())
    return LoopSite(channel, lane.getID(), lane.getLength() - length_m, length_m)


def _as_known(signal: Signal, junction: Junction, rng: random.Random) -> Signal:
    approaches = [_with_advance(*pair) for pair in zip(signal.approaches, junction.roads, strict=True)]
    groups = []
    for group, lanes in zip(signal.lane_groups, junction.groups, strict=True):
        factor = _TURN_FACTORS.get(lanes.movement, 1.0) if len(lanes.turns) == 1 else 1.0
        saturation_vph = round(factor * group.lanes * _TEXTBOOK_VPH)
        zoned = replace(group, stop_bar=(), presence=(lanes.presence[0].channel,), saturation_vph=saturation_vph)
        groups.append(_as_counted(zoned, lanes.mixes, rng))
    return replace(signal, approaches=tuple(approaches), lane_groups=tuple(groups))


def _with_advance(approach: Approach, road: Road) -> Approach:
    advance_m = min(approach.length_m, round(road.advance_m, 1)) if road.advance else None
    return replace(approach, advance=tuple(loop.channel for loop in road.advance), advance_m=advance_m)


def _as_counted(group: LaneGroup, mixes: dict[str, Mix], rng: random.Random) -> LaneGroup:
    """What goes on to each neighbour is a movement with its own error, and so is the rest."""
    parts = {name: share * _count_factor(rng) for name, share in group.onward.items()}
    rest_factor = _count_factor(rng)
    rest = max(0.0, 1 - sum(group.onward.values())) * rest_factor
    whole = sum(parts.values()) + rest
    # Rounded down, so that the shares cannot add up to more than all.
    onward = {name: math.floor(100 * (part / whole)) / 100 for name, part in parts.items()}
    counted_mixes = {**mixes, ELSEWHERE: _miscounted(mixes[ELSEWHERE], rest_factor)}
    turns = turn_shares({**parts, ELSEWHERE: rest}, counted_mixes)
    return replace(group, flow_vph=min(_MOST_FLOW_VPH, round(whole * group.flow_vph)), onward=onward, turns=turns)


def _count_factor(rng: random.Random) -> float:
    return rng.uniform(1 - _COUNT_ERROR, 1 + _COUNT_ERROR)


def _miscounted(mix: Mix, total_factor: float) -> Mix:
    """Gives each turn an error of its own, within the same bounds, such that their total is off by `total_factor`."""
    rng = random.Random(total_factor)  # its own, so that no flow depends on how many turns there are
    factors = {turn: _count_factor(rng) for turn in mix}
    mean = sum(factors[turn] * vehicles for turn, vehicles in mix.items()) / sum(mix.values())
    # Every factor moves the same part of the way to one bound.
    bound = 1 + math.copysign(_COUNT_ERROR, total_factor - mean)
    part = (total_factor - mean) / (bound - mean)
    return {turn: mix[turn] * (factor + part * (bound - factor)) for turn, factor in factors.items()}
