"""How an actuated controller answers its detectors, and which phases it coordinates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Literal

from edge_ctrl.desk.utdf.notes import Notes
from edge_ctrl.desk.utdf.reader import Utdf
from edge_ctrl.site import links, network
from edge_ctrl.site.corridor import Corridor, Phase, Signal
from edge_ctrl.site.timing import Timing

# Pedestrian recall (2) and rest in walk (4) bring the green round every cycle too.
_RECALLS: dict[float, Literal["none", "minimum", "maximum"]] = {
    0: "none",
    1: "minimum",
    2: "minimum",
    3: "maximum",
    4: "minimum",
}
_ABSENT = -1
_MAX_S = 999
_MAX_PASSAGE_S = 25.5
_MAX_GREEN_S = 255


def with_actuation(file: Utdf, node: int, phase: Phase, notes: Notes) -> Phase:
    column = f"D{phase.number}"
    name = f"phase {phase.number}"

    def value(record: str, high: float) -> float:
        return file.record("Phases", node, record).number(column, 0, high, default=_ABSENT)

    recall = _RECALLS.get(value("Recall", high=9))
    if recall is None:
        notes.to_fill_in.append(f"{name} has no Recall from 0 to 4, so it is on maximum recall; give its recall")
    phase = replace(phase, recall=recall or "maximum", dual_entry=value("DualEntry", high=1) == 1)
    passage_s = value("VehExt", _MAX_S)
    if passage_s != _ABSENT:
        phase = replace(phase, passage_s=notes.clamp(f"{name}: passage_s", passage_s, 0, _MAX_PASSAGE_S))
    elif phase.recall != "maximum":
        notes.to_fill_in.append(f"{name} has no VehExt, so passage_s = {phase.passage_s:g} is a guess")
    if value("TimeToReduce", _MAX_S) > 0:
        notes.add_routine(f"{name}: its gap reduction is left out, so its passage stays {phase.passage_s:g} s")
    max_out_s = value("MaxGreen", _MAX_S)
    if max_out_s == _ABSENT:
        return phase
    return replace(phase, max_out_s=notes.clamp(f"{name}: max_out_s", max_out_s, phase.min_green_s, _MAX_GREEN_S))


def force_off(file: Utdf, node: int, side_phases: Sequence[Phase], notes: Notes) -> Literal["fixed", "floating"]:
    """MaxGreen is the split's own green, so a phase whose maximum is not inhibited cannot inherit time: it floats."""
    record = file.record("Phases", node, "InhibitMax")
    floating = [phase for phase in side_phases if not record.whole(f"D{phase.number}", 0, 1, default=1)]
    chosen: Literal["fixed", "floating"] = "floating" if 2 * len(floating) > len(side_phases) else "fixed"
    if 0 < len(floating) < len(side_phases):
        notes.adjustments.append(f"InhibitMax differs between its phases, and all were given {chosen} force-offs")
    return chosen


def usual_references(by_file: Mapping[str, frozenset[int]], notes: Notes) -> frozenset[int]:
    """The reference phases of the first file that coordinates the signal."""
    given = {label: phases for label, phases in by_file.items() if phases}
    if len(set(given.values())) > 1:
        found = ", ".join(f"{' and '.join(map(str, sorted(phases)))} in {label}" for label, phases in given.items())
        notes.adjustments.append(f"Reference Phase is {found}; coordinated_phases follows the first")
    return next(iter(given.values()), frozenset())


def with_coordinated_phases(corridor: Corridor, at: int, references: Collection[int], notes: Notes) -> Signal:
    """Each direction gets the reference phase that serves it. Without neighbours, any reference phase will do."""
    signal = corridor.signals[at]
    if not (references and signal.actuated):
        return signal
    as_given = replace(signal, coordinated_phases=(min(references), max(references)))
    if not signal.neighbours:
        return as_given
    timing = Timing(signal, corridor.patterns[0])
    for chain in network.chains_at(corridor, at):
        windows = [timing.main_window(links.arterial_group(corridor, at, step, chain)) for step in (1, -1)]
        forward, reverse = (next((one for one in own.phases if one in references), own.phases[0]) for own in windows)
        named = replace(signal, coordinated_phases=(forward, reverse))
        if set(references) <= set(Timing(named, corridor.patterns[0]).coordinated):
            return named
    if corridor.arterials:
        return as_given  # a network has no one street whose claim is better than Synchro's
    usual = " and ".join(map(str, timing.coordinated))
    theirs = " and ".join(map(str, sorted(references)))
    notes.adjustments.append(f"Synchro coordinates phase {theirs}, but this corridor's traffic uses phase {usual}")
    return signal
