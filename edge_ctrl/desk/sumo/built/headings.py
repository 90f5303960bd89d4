"""Which way each approach runs, where the file does not say."""

import math
from collections.abc import Sequence
from dataclasses import replace

from edge_ctrl.site.corridor import Approach, Corridor, LaneGroup, Signal
from edge_ctrl.site.named import named_heading_deg, named_turns
from edge_ctrl.site.timing import Timing
from firmware_bridge.rings import may_run_together

MOST = 0.5  # of a lane group's traffic
_LEAST_APART_DEG = 20  # for netconvert to tell two roads apart
_IN_LINE_DEG = 45
# By the sense along the corridor, which runs from west to east if nothing says otherwise. 0 is for a cross street.
_USUAL_DEG = {1: (90, 0, 180, 270), -1: (270, 180, 0, 90), 0: (0, 180, 90, 270)}


def turned_deg(heading_deg: float, new_heading_deg: float) -> float:
    """Positive to the right."""
    return math.remainder(new_heading_deg - heading_deg, 360)


def heading_deg(approach: Approach) -> float:
    if approach.heading_deg is None:
        raise ValueError(f"{approach.name} has no heading; pass the corridor through `counted`")
    return approach.heading_deg


def heading_after_deg(approach: Approach, angle_deg: float) -> float:
    """Rounded, so that two turns into one street give the same number."""
    return round((heading_deg(approach) + angle_deg) % 360, 3) % 360


def with_headings(corridor: Corridor, at: int) -> Signal:
    signal = corridor.signals[at]

    def doubt(approach: Approach) -> tuple[bool, bool]:
        guessed = _stated_deg(approach) is None
        return guessed, guessed and not _sense(corridor, at, approach)

    placed: dict[str, Approach] = {}
    for approach in sorted(signal.approaches, key=doubt):
        others = [one for one in placed.values() if one.junction == approach.junction]
        choices_deg = _choices_deg(corridor, at, approach, others)
        placed[approach.name] = replace(approach, heading_deg=_first_with_room_deg(choices_deg, others))
    return replace(signal, approaches=tuple(placed[one.name] for one in signal.approaches))


def feeder(signal: Signal, neighbour: str) -> LaneGroup:
    """The one that sends most to a neighbour."""
    return max(signal.lane_groups, key=lambda group: max(1.0, group.flow_vph) * group.onward.get(neighbour, 0.0))


def _stated_deg(approach: Approach) -> float | None:
    return named_heading_deg(approach.name) if approach.heading_deg is None else approach.heading_deg


def _choices_deg(corridor: Corridor, at: int, approach: Approach, others: Sequence[Approach]) -> list[float]:
    """The likeliest first: facing the other half of its street, or else across the other streets."""
    stated_deg = _stated_deg(approach)
    if stated_deg is not None:
        return [(stated_deg + side * by_deg) % 360 for by_deg in range(0, 180, 5) for side in (1, -1)]

    def in_line(choice_deg: float) -> bool:
        return any(abs(math.remainder(choice_deg - heading_deg(one), 180)) < _IN_LINE_DEG for one in others)

    facing_deg = [heading_after_deg(one, 180) for one in others if _one_street(corridor, at, approach, one)]
    usual_deg = sorted(_USUAL_DEG[_sense(corridor, at, approach)], key=in_line)
    return [*facing_deg, *usual_deg, *range(0, 360, 5)]


def _first_with_room_deg(choices_deg: Sequence[float], others: Sequence[Approach]) -> float:
    def room_deg(choice_deg: float) -> float:
        return min([_LEAST_APART_DEG, *(abs(turned_deg(choice_deg, heading_deg(one))) for one in others)])

    return max(choices_deg, key=room_deg)


def _sense(corridor: Corridor, at: int, approach: Approach) -> int:
    """1 if its traffic follows the order of the signals, -1 if it goes against it, and 0 if it crosses."""
    if approach.from_signal:
        return 1 if corridor.index[approach.from_signal] < at else -1
    signal = corridor.signals[at]
    busiest = _busiest(signal, approach)
    may_go_through = "through" in (named_turns(busiest.name) or {"through"})
    for neighbour, share in busiest.onward.items():
        if share > MOST and may_go_through and feeder(signal, neighbour).approach == approach.name:
            return 1 if corridor.index[neighbour] > at else -1
    return 0


def _one_street(corridor: Corridor, at: int, first: Approach, second: Approach) -> bool:
    """Both are the main street, or they have green together."""
    if {_sense(corridor, at, first), _sense(corridor, at, second)} == {1, -1}:
        return True
    signal = corridor.signals[at]
    groups = [_busiest(signal, first), _busiest(signal, second)]
    own, other = ((group.phases + group.permitted_phases)[0] for group in groups)
    return own == other or may_run_together(Timing(signal, corridor.patterns[0]).rings, own, other)


def _busiest(signal: Signal, approach: Approach) -> LaneGroup:
    groups = [signal.lane_groups[index] for index in signal.groups_on[approach.name]]
    return max(groups, key=lambda group: group.flow_vph)
