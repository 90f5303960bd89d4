"""The lane group that a bus uses for its turn."""

from collections.abc import Collection, Sequence

from edge_ctrl.site.corridor import LaneGroup, Turn
from edge_ctrl.site.named import named_turns

THROUGH_DEG = 40.0
_BEND_DEG = 70.0  # up to this, a turn may be only a bend in the corridor
_HARD_DEG = 125.0
_U_TURN_DEG = 160.0
_MAJORITY = 0.5


def lane_group(
    groups: Sequence[LaneGroup], turn_deg: float, onward_to: str, kerb: Turn, in_file: Collection[str]
) -> LaneGroup:
    """Of an approach's groups that suit the turn equally: the one that the file has for the route, or a bus lane."""
    main_street = [group for group in groups if group.onward.get(onward_to, 0) > _MAJORITY]
    if abs(turn_deg) <= _BEND_DEG and any("through" in _turns(group) for group in main_street):
        turn_deg = 0
    wanted = _wanted_turns(turn_deg, kerb)

    def misfit(group: LaneGroup) -> tuple[int, bool]:
        # A bus lane is at the kerb, so it is a poor stand-in for a turn across the street.
        wrong_side = group.bus_only and wanted[0] not in ("through", kerb)
        turns = _turns(group)
        if not turns and group.bus_only:
            turns = {"through"}
        ranks = [rank for rank, turn in enumerate(wanted) if turn in turns or (turn is None and not turns)]
        rank = min(ranks, default=len(wanted))
        return rank, wrong_side and rank > 0

    def merit(group: LaneGroup) -> tuple[bool, bool, bool, float]:
        return group.name in in_file, group.bus_only, bool(group.onward.get(onward_to)), group.flow_vph

    least = min(map(misfit, groups))
    return max((group for group in groups if misfit(group) == least), key=merit)


def _turns(group: LaneGroup) -> set[Turn]:
    """A share of nought still shows that the lanes allow it."""
    return set(group.turns) or named_turns(group.name)


def _wanted_turns(turn_deg: float, kerb: Turn) -> list[Turn | None]:
    """The best first. None stands for lanes whose turns are not known."""
    if abs(turn_deg) >= _U_TURN_DEG:
        return ["u_turn", "left" if kerb == "right" else "right", None, "through"]
    side: Turn = "right" if turn_deg > 0 else "left"
    hard: Turn = "hard_right" if turn_deg > 0 else "hard_left"
    if abs(turn_deg) >= _HARD_DEG:
        return [hard, side, None, "through"]
    if abs(turn_deg) > THROUGH_DEG:
        return [side, hard, None, "through"]
    return ["through", None, side]
