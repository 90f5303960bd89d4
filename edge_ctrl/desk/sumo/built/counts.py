"""One pattern's turning counts, with the turns that the file leaves out worked out from its names."""

from collections.abc import Collection
from dataclasses import replace

from edge_ctrl.desk.sumo.built.headings import MOST, feeder, heading_deg, turned_deg, with_headings
from edge_ctrl.site.corridor import Approach, Corridor, LaneGroup, Signal, Turn
from edge_ctrl.site.named import named_turns

ANGLES_DEG: dict[Turn, float] = {"hard_left": -135, "left": -90, "through": 0, "right": 90, "hard_right": 135}
STRAIGHT_DEG = 50  # a street that bends less than this is driven straight on
_LEAST_SHARE = 0.005  # less is left over from rounding
_BEHIND_DEG = 170


def counted(corridor: Corridor, pattern: int) -> Corridor:
    """Every approach has its `heading_deg`, and every lane group this pattern's `flow_vph` and `turns`."""
    corridor = replace(corridor, signals=tuple(with_headings(corridor, at) for at in range(len(corridor.signals))))
    signals = []
    for signal in corridor.signals:
        groups = tuple(_in_pattern(corridor, signal, group, pattern) for group in signal.lane_groups)
        signals.append(replace(signal, lane_groups=groups))
    return replace(corridor, signals=tuple(signals))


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


def _in_pattern(corridor: Corridor, signal: Signal, group: LaneGroup, pattern: int) -> LaneGroup:
    turns = group.turns or _guessed_turns(corridor, signal, group)
    for count in group.counts:
        if count.pattern == pattern:
            turns = count.turns or turns
    whole = sum(turns.values())
    shares = {turn: share / whole for turn, share in turns.items()}
    return replace(group, flow_vph=group.flow_in(pattern), turns=shares, counts=())


def _guessed_turns(corridor: Corridor, signal: Signal, group: LaneGroup) -> dict[Turn, float]:
    """The traffic for each neighbour turns towards it. The rest goes as the name says, or else to the kerb side."""
    named = _named_turn(group.name)
    approach = signal.approach[group.approach]
    turns: dict[Turn, float] = {}
    for neighbour, share in group.onward.items():
        most_go_straight = named == "through" and share > MOST
        angle_deg = _angle_towards_deg(corridor, signal, approach, neighbour)
        follows_name = angle_deg is None or (most_go_straight and abs(angle_deg) <= STRAIGHT_DEG)
        turn = named if follows_name else turn_by_angle(angle_deg or 0.0)
        turns[turn] = turns.get(turn, 0.0) + share
    rest = 1 - sum(turns.values())
    if rest > _LEAST_SHARE:
        sharing = _other_turns(corridor, group, turns)
        turns |= dict.fromkeys(sharing, rest / len(sharing))
    return turns


def _other_turns(corridor: Corridor, group: LaneGroup, taken: Collection[Turn]) -> list[Turn]:
    """Those that share the traffic that goes to no neighbour."""
    named = named_turns(group.name)
    usual: tuple[Turn, ...] = ("through", kerb_turn(corridor), "left", "right", "hard_left", "hard_right", "u_turn")
    free = [turn for turn in usual if turn not in taken]
    free_and_named = [turn for turn in free if turn in named]
    if free_and_named[:2] in (["left", "right"], ["right", "left"]) and "through" not in named:
        return free_and_named[:2]  # the stem of a T
    return (free_and_named or free)[:1]


def _angle_towards_deg(corridor: Corridor, signal: Signal, approach: Approach, neighbour: str) -> float | None:
    backs = [one for one in signal.approaches if one.from_signal == neighbour]
    if not backs:
        return _angle_into_one_way_deg(corridor, signal, approach, neighbour)
    back = next((one for one in backs if one.junction == approach.junction), None)
    return turned_deg(heading_deg(approach), heading_deg(back) + 180) if back else None


def _angle_into_one_way_deg(corridor: Corridor, signal: Signal, approach: Approach, neighbour: str) -> float | None:
    """The street may bend, so the turn of the lane group that sends most into it is trusted before its far end."""
    main = feeder(signal, neighbour)
    source = signal.approach[main.approach]
    if source.junction != approach.junction:
        return None
    named = named_turns(main.name)
    if len(named) == 1 and main.onward.get(neighbour, 0.0) > MOST:
        return turned_deg(heading_deg(approach), heading_deg(source) + ANGLES_DEG.get(min(named), 180))
    far_ends = [one for one in corridor.signals[corridor.index[neighbour]].approaches if one.from_signal == signal.name]
    return turned_deg(heading_deg(approach), heading_deg(far_ends[0])) if far_ends else None


def turn_by_angle(angle_deg: float) -> Turn:
    if abs(angle_deg) > _BEHIND_DEG:
        return "u_turn"
    if abs(angle_deg) < STRAIGHT_DEG / 2:
        return "through"
    return "right" if angle_deg > 0 else "left"
