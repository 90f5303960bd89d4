"""Which lane group each of a signal's detectors lies in."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from edge_ctrl.desk.hires import detector_words as words
from edge_ctrl.desk.hires.detector_rows import Entry
from edge_ctrl.desk.hires.detector_words import Use
from edge_ctrl.site.corridor import Approach, LaneGroup, Signal, Turn

_OFF_COMPASS_DEG = 60  # a diagonal street may be called by either of the directions beside it
_SIDES: dict[Turn, Turn] = {"u_turn": "left", "hard_left": "left", "hard_right": "right"}


@dataclass(frozen=True)
class Choice:
    """The lane groups that a row allows. There are none if it does not fit the signal."""

    entry: Entry
    groups: list[LaneGroup]
    misfit: str = ""


def main_turn(group: LaneGroup) -> Turn:
    """Left, through or right."""
    if "through" in group.turns:
        return "through"
    if named := words.turn_of(group.name):
        return named
    if not group.turns:
        return "through"
    busiest = max(group.turns, key=group.turns.__getitem__)
    return _SIDES.get(busiest, busiest)


def choose(signal: Signal, entry: Entry) -> Choice:
    """By phase, direction and movement. Doubts are added to the entry."""
    phase = entry.phase
    groups = [group for group in signal.lane_groups if not phase or phase in group.phases + group.permitted_phases]
    if not groups:
        return Choice(entry, [], f"no lane group has phase {phase}")
    facing = _facing(signal, entry, {group.approach for group in groups})
    if facing is None and not phase:
        return Choice(entry, [], "it has no phase, and no direction to place it by")
    if facing is not None:
        groups = [group for group in groups if group.approach in facing]
        if not groups:
            cause = f"phase {phase} serves no" if phase else "there is no"
            return Choice(entry, [], f'{cause} approach "{entry.direction[:40]}"')
    groups = [group for group in groups if group.bus_only == entry.for_buses] or groups
    if entry.turn:
        return Choice(entry, _with_turn(signal, entry, groups))
    # A turn that has an arrow of its own is wired to that phase.
    own = [group for group in groups if main_turn(group) != "left" or phase in group.phases or not group.phases]
    return Choice(entry, own if own and phase else groups)


def _facing(signal: Signal, entry: Entry, names: set[str]) -> set[str] | None:
    """Of the named approaches, those that the row's direction means; None if it gives none."""
    if not entry.direction:
        return None
    named = {one.name for one in signal.approaches if one.name.casefold() == entry.direction.casefold()}
    if named & names:
        return named & names
    wanted_deg = words.heading_deg(entry.direction)
    off_deg = {}
    for name in names:
        if wanted_deg is not None and (found_deg := _off_deg(signal.approach[name], wanted_deg)) is not None:
            off_deg[name] = found_deg
    if not off_deg and not named:
        entry.doubts.append(f'its direction "{entry.direction[:40]}" names no approach, and was ignored')
        return None
    return {name for name in off_deg if off_deg[name] <= min(_OFF_COMPASS_DEG, *off_deg.values())}


def _off_deg(approach: Approach, wanted_deg: float) -> float | None:
    named_deg = words.heading_deg(approach.name)
    heading_deg = named_deg if approach.heading_deg is None or named_deg == wanted_deg else approach.heading_deg
    return None if heading_deg is None else abs((heading_deg - wanted_deg + 180) % 360 - 180)


def _with_turn(signal: Signal, entry: Entry, served: list[LaneGroup]) -> list[LaneGroup]:
    if own_lanes := [group for group in served if main_turn(group) == entry.turn]:
        return own_lanes
    if shared_lanes := [group for group in served if entry.turn in group.turns]:
        return shared_lanes
    # ATSPM gives every detector of an approach that approach's phase.
    approaches = {group.approach for group in served}
    beside = [group for group in signal.lane_groups if group.approach in approaches and main_turn(group) == entry.turn]
    if beside:
        entry.doubts.append(f"phase {entry.phase} does not serve its {entry.turn} lanes; it was placed by its movement")
    else:
        entry.doubts.append(f"its approach has no {entry.turn} lanes, so its movement was ignored")
    return beside or served


def settle(signal: Signal, choices: Sequence[Choice], drives_on: str) -> dict[int, LaneGroup]:
    """Each channel's one lane group, by lane number or else by a guess, which is added to the entry's doubts."""
    alike: dict[tuple[Use | None, tuple[str, ...]], list[Choice]] = defaultdict(list)
    for choice in sorted(choices, key=lambda choice: choice.entry.channel):
        alike[choice.entry.use, tuple(group.name for group in choice.groups)].append(choice)
    settled: dict[int, LaneGroup] = {}
    for batch in alike.values():
        groups = batch[0].groups
        entries = [choice.entry for choice in batch]
        settled |= _by_lane(signal, groups, entries, drives_on)
        settled |= _guessed(groups, [entry for entry in entries if entry.channel not in settled])
    return settled


def _by_lane(signal: Signal, groups: list[LaneGroup], entries: list[Entry], drives_on: str) -> dict[int, LaneGroup]:
    """Lanes count from the middle of the road: across the approach if that fits every row, or else across `groups`."""
    numbers = {entry.channel: entry.lane for entry in entries if entry.lane}
    if len({group.approach for group in groups}) > 1:
        return {}
    whole_approach = [signal.lane_groups[index] for index in signal.groups_on[groups[0].approach]]
    for counted in (whole_approach, groups):
        lanes = _numbered_lanes(counted, drives_on)
        if all(lanes.get(number) in groups for number in numbers.values()):
            return {channel: lanes[number] for channel, number in numbers.items()}
    return {}


def _numbered_lanes(groups: list[LaneGroup], drives_on: str) -> dict[int, LaneGroup]:
    inside_first = ("left", "through", "right") if drives_on == "right" else ("right", "through", "left")
    ordered = sorted(groups, key=lambda group: inside_first.index(main_turn(group)))
    return dict(enumerate((group for group in ordered for _ in range(group.lanes)), 1))


def _guessed(groups: list[LaneGroup], entries: list[Entry]) -> dict[int, LaneGroup]:
    """Through lanes before left turns before right turns, and protected before permitted. Equals share, by lanes."""
    if not entries:
        return {}

    def rank(group: LaneGroup) -> tuple[int, bool]:
        return ("through", "left", "right").index(main_turn(group)), entries[0].phase not in group.phases

    best = min(map(rank, groups))
    lanes = [group for group in groups if rank(group) == best for _ in range(group.lanes)]
    guessed = {entry.channel: lanes[index * len(lanes) // len(entries)] for index, entry in enumerate(entries)}
    for entry in entries:
        group = guessed[entry.channel]
        if entry.use in (Use.PRESENCE, Use.STOP_BAR):
            chosen = group.name
            others = [other.name for other in groups if other is not group]
        else:
            chosen = group.approach
            others = sorted({other.approach for other in groups} - {chosen})
        if others:
            fix = "the approach's name as its direction" if entry.direction and entry.turn else "direction and movement"
            cause = f"the row does not say which (give {fix})"
            entry.doubts.append(f"put in {chosen}, not {' or '.join(others)}, since {cause}")
    return guessed
