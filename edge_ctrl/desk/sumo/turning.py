"""Which way a lane group's traffic turns, in shares that agree with what goes on to each neighbour."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, get_args

from edge_ctrl.desk.sumo.approaches import bearing_rad
from edge_ctrl.site.corridor import Turn

ELSEWHERE = ""  # in place of a neighbour's name, for the traffic that reaches none
_TURNS: dict[str, Turn] = {"l": "left", "r": "right", "t": "u_turn"}  # by SUMO's letter; any other is through
_HARD_TURNS: dict[Turn, Turn] = {"left": "hard_left", "right": "hard_right"}

Mix = dict[Turn, float]  # amounts of traffic, in any unit


def name_turns(connections: list[Any]) -> dict[str, Turn]:
    """By next edge, for one approach. Of several turns to one side, the sharpest is the hard one."""
    by_edge = {one.getTo().getID(): one for one in connections}
    turns = {edge: _TURNS.get(one.getDirection().lower(), "through") for edge, one in by_edge.items()}
    for side, hard in _HARD_TURNS.items():
        edges = [edge for edge, turn in turns.items() if turn == side]
        if len(edges) > 1:
            sharpest = max(edges, key=lambda edge: _angle_rad(by_edge[edge]))
            turns[sharpest] = hard
    return turns


def _angle_rad(connection: Any) -> float:
    (x0, y0), (x1, y1) = connection.getToLane().getShape()[:2]
    leaving_rad = math.atan2(y1 - y0, x1 - x0)
    return abs(math.remainder(leaving_rad - bearing_rad(connection.getFrom()), math.tau))


def turn_shares(amounts: Mapping[str, float], mixes: Mapping[str, Mix]) -> Mix:
    """From how much traffic goes to each destination, and how that traffic turns."""
    whole = sum(amounts.values())
    shares: Mix = defaultdict(float)
    for destination, amount in amounts.items():
        mix = mixes[destination]
        for turn, vehicles in mix.items():
            shares[turn] += amount / whole * vehicles / sum(mix.values())
    return _in_hundredths(shares)


def _in_hundredths(shares: Mix) -> Mix:
    """They still add up to 1."""
    percents = {turn: math.floor(100 * share + 1e-9) for turn, share in shares.items()}
    most_cut_first = sorted(shares, key=lambda turn: percents[turn] - 100 * shares[turn])
    for turn in most_cut_first[: 100 - sum(percents.values())]:
        percents[turn] += 1
    return {turn: percents[turn] / 100 for turn in get_args(Turn) if percents.get(turn)}
