"""One pattern's turning counts, with the headings and turns that the file leaves out worked out from its names."""

import math
from collections.abc import Iterable
from dataclasses import replace

from edge_ctrl.site.corridor import Approach, Corridor, LaneGroup, Signal, Turn
from edge_ctrl.site.named import named_heading_deg, named_turns

ANGLES_DEG: dict[Turn, float] = {"hard_left": -135, "left": -90, "through": 0, "right": 90, "hard_right": 135}
STRAIGHT_DEG = 50  # a street that bends less than this is driven straight on
_LEAST_APART_DEG = 20  # for netconvert to tell two roads apart
_LEAST_SHARE = 0.005  # less is left over from rounding
_BEHIND_DEG = 170
_MOST = 0.5  # of a lane group's traffic


def counted(corridor: Corridor, pattern: int) -> Corridor:
    """Every approach has its `heading_deg`, and every lane group this pattern's `flow_vph` and `turns`."""
    signals = []
    for at in range(len(corridor.signals)):
        signal = _with_headings(corridor, at)
        groups = tuple(_in_pattern(corridor, signal, group, pattern) for group in signal.lane_groups)
        signals.append(replace(signal, lane_groups=groups))
    return replace(corridor, signals=tuple(signals))


def turned_deg(heading_deg: float, new_heading_deg: float) -> float:
    """Positive to the right."""
    return math.remainder(new_heading_deg - heading_deg, 360)


def heading_deg(approach: Approach) -> float:
    if approach.heading_deg is None:
        raise ValueError(f"{approach.name} has no heading; pass the corridor through `counted`")
    return approach.heading_deg


def kerb_turn(corridor: Corridor) -> Turn:
    return corridor.drives_on


def towards_kerb_deg(corridor: Corridor, turn: Turn) -> float:
    """Orders turns as their lanes lie. Those below zero cross the oncoming traffic."""
    if turn == "u_turn":
        return -180
    return ANGLES_DEG[turn] if corridor.drives_on == "right" else -ANGLES_DEG[turn]


def main_turn(group: LaneGroup) -> Turn:
    """The one that may use all of its lanes."""
    named = _named_turn(group.name)
    for turn in (named, "through"):
        if turn in group.turns:
            return turn
    return max(group.turns, key=group.turns.__getitem__)


def _named_turn(name: str) -> Turn:
    named = named_turns(name)
    return "through" if "through" in named else min(named, default="through")


def _with_headings(corridor: Corridor, at: int) -> Signal:
    signal = corridor.signals[at]
    known = {one.name: _stated_heading_deg(corridor, at, one) for one in signal.approaches}
    placed: dict[str, Approach] = {}
    for approach in sorted(signal.approaches, key=lambda one: known[one.name] is None):
        taken_deg = [heading_deg(one) for one in placed.values() if one.junction == approach.junction]
        free_deg = _free_heading_deg(known[approach.name], taken_deg)
        placed[approach.name] = replace(approach, heading_deg=free_deg)
    return replace(signal, approaches=tuple(placed[one.name] for one in signal.approaches))


def _stated_heading_deg(corridor: Corridor, at: int, approach: Approach) -> float | None:
    """If nothing says otherwise, the corridor runs from west to east."""
    if approach.heading_deg is not None:
        return approach.heading_deg
    named_deg = named_heading_deg(approach.name)
    if named_deg is not None:
        return named_deg
    if approach.from_signal:
        return 90 if corridor.index[approach.from_signal] < at else 270
    signal = corridor.signals[at]
    groups = [signal.lane_groups[index] for index in signal.groups_on[approach.name]]
    busiest = max(groups, key=lambda group: group.flow_vph)
    for neighbour, share in busiest.onward.items():
        if share > _MOST and _named_turn(busiest.name) == "through":
            return 90 if corridor.index[neighbour] > at else 270
    return None


def _free_heading_deg(wanted_deg: float | None, taken_deg: list[float]) -> float:
    choices_deg: Iterable[float]
    if wanted_deg is None:
        choices_deg = (0, 180, 90, 270, *range(0, 360, 5))
    else:
        choices_deg = [(wanted_deg + side * by_deg) % 360 for by_deg in range(0, 180, 5) for side in (1, -1)]

    def room_deg(choice_deg: float) -> float:
        return min([_LEAST_APART_DEG, *(abs(turned_deg(choice_deg, other)) for other in taken_deg)])

    return max(choices_deg, key=room_deg)


def _in_pattern(corridor: Corridor, signal: Signal, group: LaneGroup, pattern: int) -> LaneGroup:
    turns = group.turns or _guessed_turns(corridor, signal, group)
    flow_vph = group.flow_vph
    for count in group.counts:
        if count.pattern == pattern:
            turns = count.turns or turns
            flow_vph = count.flow_vph
    whole = sum(turns.values())
    return replace(group, flow_vph=flow_vph, turns={turn: share / whole for turn, share in turns.items()}, counts=())


def _guessed_turns(corridor: Corridor, signal: Signal, group: LaneGroup) -> dict[Turn, float]:
    """The traffic for each neighbour turns towards it. The rest goes as the name says, or else to the kerb side."""
    named = _named_turn(group.name)
    turns: dict[Turn, float] = {}
    for neighbour, share in group.onward.items():
        most_go_straight = named == "through" and share > _MOST
        angle_deg = _angle_towards_deg(signal, signal.approach[group.approach], neighbour)
        follows_name = angle_deg is None or (most_go_straight and abs(angle_deg) <= STRAIGHT_DEG)
        turn = named if follows_name else turn_by_angle(angle_deg or 0.0)
        turns[turn] = turns.get(turn, 0.0) + share
    rest = 1 - sum(turns.values())
    if rest > _LEAST_SHARE:
        choices: tuple[Turn, ...] = (named, "through", kerb_turn(corridor), "left", "right")
        turns[next(turn for turn in choices if turn not in turns)] = rest
    return turns


def _angle_towards_deg(signal: Signal, approach: Approach, neighbour: str) -> float | None:
    for other in signal.approaches:
        if other.from_signal == neighbour and other.junction == approach.junction:
            return turned_deg(heading_deg(approach), heading_deg(other) + 180)
    return None


def turn_by_angle(angle_deg: float) -> Turn:
    if abs(angle_deg) > _BEHIND_DEG:
        return "u_turn"
    if abs(angle_deg) < STRAIGHT_DEG / 2:
        return "through"
    return "right" if angle_deg > 0 else "left"
