"""Turns one signal's rows of a detector table into the values of its keys."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from edge_ctrl.desk.hires.detector_rows import Entry
from edge_ctrl.desk.hires.detector_words import Use
from edge_ctrl.desk.hires.lanes import ADVANCE_M
from edge_ctrl.desk.merge.detector_lanes import Choice, choose, main_turn, settle
from edge_ctrl.site.corridor import Approach, Corridor, LaneGroup, Signal
from edge_ctrl.site.units import FOOT, length_text, rounded_m

_MAX_CHANNELS = 16  # under one key
_LONGEST_COUNTER_M = 6.0  # on a longer loop, vehicles that follow closely run together
_SIDE_BY_SIDE_M = 10.0
_ZONE_LIMITS_M = (1.01, 99.98)  # just inside the file's, so that they still are in feet

Keys = dict[str, Any]


class SignalDetectors:
    """`approaches` and `lane_groups` hold keys by name. An entry that is left out gets its `why_unused`."""

    def __init__(self, corridor: Corridor, signal: Signal, entries: Sequence[Entry]) -> None:
        self.guesses: list[str] = []
        self._signal = signal
        self._units = corridor.units
        choices = self._one_for_each_channel(entries)
        self._group_of = settle(signal, choices, corridor.drives_on)
        self._listed: dict[tuple[str, Use], list[Entry]] = defaultdict(list)
        for choice in sorted(choices, key=lambda choice: choice.entry.channel):
            self._list(choice.entry)
        self.approaches = {approach.name: self._approach_keys(approach) for approach in signal.approaches}
        self.lane_groups = {group.name: self._group_keys(group) for group in signal.lane_groups}

    def _one_for_each_channel(self, entries: Sequence[Entry]) -> list[Choice]:
        chosen: dict[int, Choice] = {}
        best_first: list[Use | None] = list(Use)
        usable = [entry for entry in entries if entry.use]
        for entry in sorted(usable, key=lambda entry: (best_first.index(entry.use), not entry.phase, entry.phase)):
            if entry.channel in chosen:
                entry.why_unused = f"a channel has one use, and line {chosen[entry.channel].entry.line} gives it"
                continue
            choice = choose(self._signal, entry)
            entry.why_unused = choice.misfit
            if choice.groups:
                chosen[entry.channel] = choice
        return list(chosen.values())

    def _list(self, entry: Entry) -> None:
        group = self._group_of[entry.channel]
        use = entry.use or Use.PRESENCE
        if use in (Use.STOP_BAR, Use.PRESENCE) and entry.for_buses and not group.bus_only:
            use = Use.CHECK_OUT
            entry.doubts.append("taken for a check-out, since it sees only buses and they have no lane group here")
        if use is Use.STOP_BAR and (entry.length_m or 0) > _LONGEST_COUNTER_M:
            use = Use.PRESENCE
            entry.doubts.append("taken for a presence zone, since it is too long to count vehicles")
        listed = self._listed[group.name if use in (Use.STOP_BAR, Use.PRESENCE) else group.approach, use]
        if len(listed) < _MAX_CHANNELS:
            listed.append(entry)
        else:
            entry.why_unused = f"{use} holds at most {_MAX_CHANNELS} channels"

    def _group_keys(self, group: LaneGroup) -> Keys:
        zones = self._listed[group.name, Use.PRESENCE]
        keys: Keys = {"stop_bar": _channels(self._listed[group.name, Use.STOP_BAR]), "presence": _channels(zones)}
        if lengths_m := [entry.length_m for entry in zones if entry.length_m]:
            shortest_m, longest_m = _ZONE_LIMITS_M
            keys["presence_m"] = min(max(shortest_m, *lengths_m), longest_m)
        elif group.presence and not zones:
            keys["presence_m"] = None
        return keys

    def _approach_keys(self, approach: Approach) -> Keys:
        advance = self._side_by_side(approach, self._counting_the_approach(approach))
        check_in = self._side_by_side(approach, self._listed[approach.name, Use.CHECK_IN])
        check_out = self._listed[approach.name, Use.CHECK_OUT]
        if not check_in:
            check_out = _leave_out(check_out, f"a check-out needs a check-in, and {approach.name} has none")
        keys: Keys = {"advance": _channels(advance)}
        keys |= self._distance(approach, Use.ADVANCE, advance, approach.advance, approach.advance_m)
        keys["check_in"] = _channels(check_in)
        keys |= self._distance(approach, Use.CHECK_IN, check_in, approach.check_in, approach.check_in_m)
        keys["check_out"] = _channels(check_out)
        return keys

    def _counting_the_approach(self, approach: Approach) -> list[Entry]:
        """The node takes the advance loops' count for the whole approach's."""
        entries = self._listed[approach.name, Use.ADVANCE]
        groups = [self._signal.lane_groups[index] for index in self._signal.groups_on[approach.name]]
        if "through" in map(main_turn, groups) and not any(map(self._is_through, entries)):
            return _leave_out(entries, f"it sees only turning traffic, and would undercount {approach.name}")
        return entries

    def _is_through(self, entry: Entry) -> bool:
        return main_turn(self._group_of[entry.channel]) == "through"

    def _side_by_side(self, approach: Approach, entries: list[Entry]) -> list[Entry]:
        """Loops one behind another count the same vehicles. The widest row stays, and of equals the farthest."""
        placed = [entry for entry in entries if entry.distance_m]
        if not placed:
            return entries

        def row_at(distance_m: float) -> list[Entry]:
            return [one for one in entries if abs((one.distance_m or distance_m) - distance_m) <= _SIDE_BY_SIDE_M]

        def worth(distance_m: float) -> tuple[int, bool, float]:
            return len(list(filter(self._is_through, row_at(distance_m)))), distance_m <= approach.length_m, distance_m

        best_m = max((entry.distance_m or 0 for entry in placed), key=worth)
        kept = row_at(best_m)
        why = f"{approach.name} can have one row of these, and that at {length_text(best_m, self._units)} was kept"
        _leave_out([entry for entry in entries if entry not in kept], why)
        return kept

    def _distance(
        self, approach: Approach, use: Use, entries: list[Entry], before: Sequence[int], before_m: float | None
    ) -> Keys:
        key = f"{use}_m"
        if not entries:
            return {key: None}
        farthest_m = math.floor(round(approach.length_m * 10, 6)) / 10  # so that rounding cannot pass the end
        given_m = [entry.distance_m for entry in entries if entry.distance_m]
        if given_m:
            distance_m = max(given_m)
            if distance_m > approach.length_m + FOOT.size:
                lies = f"{use} lies at {length_text(distance_m, self._units)}, beyond the approach's end"
                self.guesses.append(f"{approach.name}: {lies}, so it was put there; correct the approach's length")
            return {key: min(distance_m, farthest_m)}
        if before_m is not None and sorted(before) == _channels(entries):
            kept = length_text(before_m, self._units)
            self.guesses.append(f"{approach.name}: the table gives no distance for {use}, so the file's {kept} stays")
            return {}
        guess_m = min(rounded_m(ADVANCE_M, self._units), farthest_m)
        guess = length_text(guess_m, self._units)
        self.guesses.append(f"{approach.name}: the table gives no distance for {use}, so {guess} is a guess")
        return {key: guess_m}


def _channels(entries: Sequence[Entry]) -> list[int]:
    return [entry.channel for entry in entries]


def _leave_out(entries: list[Entry], why: str) -> list[Entry]:
    """Gives what remains of them: nothing."""
    for entry in entries:
        entry.why_unused = why
    return []
