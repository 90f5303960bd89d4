"""Makes one signal of several files' versions. Where they disagree it takes the safe value and says so, or refuses."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, TypeVar

from edge_ctrl.desk.utdf.notes import Notes
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Approach, Count, LaneGroup, Phase, Signal, Units
from edge_ctrl.site.timing import parse_rings
from edge_ctrl.site.units import key_in, written
from firmware_bridge.rings import may_run_together

_Record = TypeVar("_Record", Signal, Phase, Approach, LaneGroup)
_Key = TypeVar("_Key", bound=str)
_Rules = Mapping[str, Callable[[list[Any]], object]]  # for each key, how to choose among the files' values

_RECALLS = ("none", "soft", "minimum", "maximum")  # from the weakest


def _first(values: list[Any]) -> object:
    return values[0]


def _strongest_recall(recalls: list[str]) -> str:
    return max(recalls, key=_RECALLS.index)


def _floating_if_any(force_offs: list[str]) -> str:
    """So that no plan counts on a phase inheriting time."""
    return "floating" if "floating" in force_offs else "fixed"


def _union(phase_lists: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    return tuple(sorted({phase for phases in phase_lists for phase in phases}))


_PHASE_RULES: _Rules = {
    **dict.fromkeys(("min_green_s", "yellow_s", "red_clear_s", "walk_s", "ped_clear_s", "passage_s"), max),
    "recall": _strongest_recall,
    "dual_entry": any,
}
_APPROACH_RULES: _Rules = {"length_m": _first, "speed_kmh": _first, "arrivals": _first}
_GROUP_RULES: _Rules = {"lanes": min, "phases": _union, "permitted_phases": _union, "bay_m": _first}


def refusal(signal: str, first: str, second: str, difference: str) -> InputError:
    fix = "make the files agree, import them apart, or leave this signal out with --nodes"
    return InputError(f"{first} and {second}: signal {signal}: {difference}; {fix}")


class Agreement:
    """`versions` and `patterns` are by each file's label. Raises InputError."""

    def __init__(self, versions: Mapping[str, Signal], patterns: Mapping[str, int], units: Units, notes: Notes) -> None:
        self._versions = versions
        self._patterns = patterns
        self._units = units
        self._notes = notes
        self._first = next(iter(versions.values()))
        self._numbers = _union(tuple(one.phase) for one in versions.values())
        counted = [label for label, one in versions.items() if any(group.flow_vph for group in one.lane_groups)]
        self._counted = counted or list(versions)

    def signal(self) -> Signal:
        if len(self._versions) == 1:
            return self._first
        self._check_layout()
        if uncounted := [label for label in self._versions if label not in self._counted]:
            self._notes.to_fill_in.append(f"no volumes in {' or '.join(uncounted)}, so the other files' mean stands in")
        return replace(
            self._settled("", self._versions, {"force_off": _floating_if_any}),
            phases=tuple(map(self._phase, self._numbers)),
            approaches=tuple(map(self._approach, self._first.approach)),
            lane_groups=tuple(map(self._group, self._first.group_index)),
        )

    def check_rings(self, rings: Mapping[str, tuple[str, ...]]) -> None:
        """A pattern may lead or lag its turns, but not change which phases run together."""
        parsed = {label: parse_rings(texts) for label, texts in rings.items()}
        for one in self._numbers:
            for other in self._numbers:
                together = {label: may_run_together(own, one, other) for label, own in parsed.items()}
                self._must_agree(f"whether phases {one} and {other} may run together (BRP)", together)

    def _check_layout(self) -> None:
        for name in sorted({name for one in self._versions.values() for name in one.group_index}):
            present = {label: name in one.group_index for label, one in self._versions.items()}
            self._must_agree(f"whether {name} has lanes under signal control", present)

    def _phase(self, number: int) -> Phase:
        phases = {label: one.phase[number] for label, one in self._versions.items() if number in one.phase}
        if lacking := [label for label in self._versions if label not in phases]:
            self._notes.to_fill_in.append(
                f"phase {number} is timed in {' and '.join(phases)} but not in {' or '.join(lacking)}, where it was "
                "given its minimum split; a corridor file cannot omit it, so check what the controller does"
            )
        phase = self._settled(f"phase {number}: ", phases, _PHASE_RULES)
        crossings = {label: one for label, one in phases.items() if one.walk_s} or phases
        crossing = self._settled(f"phase {number}: ", crossings, {"push_button": all})
        # MaxGreen follows each plan's split, so it differs as a matter of course.
        max_outs_s = [one.max_out_s for one in phases.values() if one.max_out_s]
        return replace(
            phase,
            push_button=crossing.push_button,
            max_out_s=max(*max_outs_s, phase.min_green_s) if max_outs_s else None,
            ped_calls_per_hour=round(fmean(one.ped_calls_per_hour for one in crossings.values()), 1),
        )

    def _approach(self, name: str) -> Approach:
        approaches = {label: one.approach[name] for label, one in self._versions.items()}
        origins = {label: one.from_signal for label, one in approaches.items()}
        self._must_agree(f"the signal that {name} comes from", origins)
        return self._settled(f"{name}: ", approaches, _APPROACH_RULES)

    def _group(self, name: str) -> LaneGroup:
        groups = {label: one.lane_groups[one.group_index[name]] for label, one in self._versions.items()}
        self._check_service(name, groups)
        # What gives way in any plan is taken to give way in all.
        permitted = _union(one.permitted_phases for one in groups.values())
        for label, one in groups.items():
            groups[label] = replace(one, phases=tuple(n for n in one.phases if n not in permitted))
        group = self._settled(f"{name}: ", groups, _GROUP_RULES)
        turning = {label: one for label, one in groups.items() if one.turns.keys() & {"right", "hard_right"}}
        on_red = self._settled(f"{name}: ", turning or groups, {"turn_on_red": all})
        # Synchro works saturation flows out from each plan's turning volumes.
        narrowest = [one for one in groups.values() if one.lanes == group.lanes]
        saturation_vph = round(fmean(one.saturation_vph for one in narrowest))
        permitted_vph = [one.permitted_vph for one in narrowest if one.permitted_vph]
        counted = [groups[label] for label in self._counted]
        flows_vph = [one.flow_vph for one in counted]
        counts = [Count(self._patterns[label], groups[label].flow_vph, groups[label].turns) for label in self._counted]
        turns = _mean_shares([one.turns for one in counted], flows_vph)
        return replace(
            group,
            saturation_vph=saturation_vph,
            permitted_vph=min(round(fmean(permitted_vph)), saturation_vph) if permitted_vph else None,
            yields_to=next((one.yields_to for one in groups.values() if one.yields_to), None),
            flow_vph=round(fmean(flows_vph)),
            onward=_mean_shares([one.onward for one in counted], flows_vph),
            turns=turns,
            turn_on_red=on_red.turn_on_red,
            counts=tuple(replace(count, turns={}) if count.turns == turns else count for count in counts),
        )

    def _check_service(self, name: str, groups: Mapping[str, LaneGroup]) -> None:
        for number in _union(one.phases for one in groups.values()):
            timed = [label for label, signal in self._versions.items() if number in signal.phase]
            serves = {label: number in groups[label].phases + groups[label].permitted_phases for label in timed}
            self._must_agree(f"whether phase {number} serves {name}", serves)

    def _settled(self, place: str, records: Mapping[str, _Record], rules: _Rules) -> _Record:
        """The first file's record, with each key of `rules` chosen from all of them."""
        chosen: dict[str, Any] = {}
        for key, choose in rules.items():
            values = {label: getattr(record, key) for label, record in records.items()}
            chosen[key] = choose(list(values.values()))
            if len(set(values.values())) > 1:
                found = ", ".join(f"{self._shown(key, value)} in {label}" for label, value in values.items())
                spelt = key_in(key, self._units)
                self._notes.adjustments.append(f"{place}{spelt} is {found}; {self._shown(key, chosen[key])} was taken")
        return replace(next(iter(records.values())), **chosen)

    def _must_agree(self, what: str, values: Mapping[str, object]) -> None:
        (first, usual), *others = values.items()
        for label, value in others:
            if value != usual:
                found = f"{_plain(usual)} in the first, {_plain(value)} in the second"
                raise refusal(self._first.name, first, label, f"they disagree on {what}: {found}")

    def _shown(self, key: str, value: object) -> str:
        if isinstance(value, float):
            _, value = written(key, value, self._units)
        return _plain(value)


def _plain(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, tuple):
        return " and ".join(map(str, value)) or "none"
    return "none" if value is None else str(value)


def _mean_shares(shares: Sequence[Mapping[_Key, float]], flows_vph: Sequence[float]) -> dict[_Key, float]:
    """The shares of all the files' vehicles together."""
    weights = flows_vph if any(flows_vph) else None
    keys = dict.fromkeys(key for own in shares for key in own)
    means = {key: round(fmean([own.get(key, 0.0) for own in shares], weights), 4) for key in keys}
    return {key: share for key, share in means.items() if share}
