"""Has SUMO run the scenario's own programs in an empty network, and takes the judge's limits from the lamps.

A run with traffic may never show a minimum green, a branch or a pair of phases, so each program is made to show
them. The programs are those that SUMO said it was running. Nothing here uses the importer's reading of them.
"""

import copy
import random
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from edge_ctrl.desk.sumo import engine
from edge_ctrl.desk.sumo.engine import libsumo
from edge_ctrl.desk.sumo.limits import Intervals, Limits, Span, kept_apart, lower, shortest_s, traps_in
from edge_ctrl.desk.sumo.programs import DEFAULT_MIN_GREEN_S, greens
from edge_ctrl.desk.sumo.scenario import Scenario
from edge_ctrl.errors import InputError

STEP_S = 0.1  # in which controllers are timed
_CYCLES = 3  # enough for every interval to be seen from its start to its end
_BRANCHING_CYCLES = 40  # enough to take each branch many times
_CHANGES_A_NEMA_PHASE = 3  # to green, yellow and red
_LONGEST_PHASE_S = 255  # that a corridor file allows
_LONGEST_S = 4 * 3600  # for a program that stops changing
_RINGS = ("ring1", "ring2")

Logic = Any  # a program as libsumo gives it


@dataclass
class _Trial:
    """One program for SUMO to run, and the lamps that it then showed."""

    program: Element
    changes: int  # how many to wait for
    first_phase: int | None = None
    choices: dict[int, tuple[int, ...]] = field(default_factory=dict)  # the phases that may follow, where several may
    timed: set[int] = field(default_factory=set)  # the places in its list of the NEMA phases that keep their times
    spans: list[Span] = field(default_factory=list)

    def see(self, state: str) -> None:
        """For one step."""
        state = state.replace("Y", "y")
        length_s = STEP_S
        if self.spans and self.spans[-1][1] == state:
            length_s += self.spans.pop()[0]
        self.spans.append((length_s, state))


def rehearse(scenario: Scenario, logics: dict[str, Logic]) -> dict[str, Limits]:
    """By signal. A NEMA program with more phases than links is left out, since lamps cannot tell them apart."""
    sequences = {}
    rings: dict[str, dict[str, _Trial]] = {ring: {} for ring in _RINGS}
    for signal, logic in logics.items():
        if logic.type != libsumo.TRAFFICLIGHT_TYPE_NEMA:
            sequences[signal] = _sequence_trial(logic)
        elif len(logic.phases) <= len(logic.phases[0].state):
            for ring, trials in rings.items():
                trials[signal] = _ring_trial(scenario.all_programs[signal, logic.programID], ring)
    first_rings, second_rings = rings.values()
    _run(scenario, sequences | first_rings)
    if second_rings:
        _run(scenario, second_rings)
    limits = {signal: _sequence_limits(logics[signal], trial.spans) for signal, trial in sequences.items()}
    for signal in first_rings:
        limits[signal] = _nema_limits(logics[signal], [first_rings[signal], second_rings[signal]])
    return limits


def _has_bounds(logic: Logic) -> bool:
    return any(phase.minDur < phase.maxDur for phase in logic.phases if _is_green(phase.state))


def _is_green(state: str) -> bool:
    return bool(greens(state)) and set(state).isdisjoint("yYu")


def _sequence_trial(logic: Logic) -> _Trial:
    """The program as a fixed one, with each phase at the least length that the program states."""
    program = Element("tlLogic", type="static")
    for phase in logic.phases:
        if logic.type != libsumo.TRAFFICLIGHT_TYPE_STATIC:
            length_s = phase.minDur
        elif _has_bounds(logic) and _is_green(phase.state):
            length_s = min(phase.minDur, phase.duration)
        else:
            length_s = phase.duration
        row = SubElement(program, "phase", state=phase.state)
        row.set("duration", str(min(_LONGEST_PHASE_S, max(STEP_S, length_s))))
        if phase.next:
            row.set("next", " ".join(map(str, phase.next)))
    choices = {}
    if logic.type == libsumo.TRAFFICLIGHT_TYPE_ACTUATED:  # no other kind chooses
        choices = {index: tuple(phase.next) for index, phase in enumerate(logic.phases) if len(phase.next) > 1}
    cycles = _BRANCHING_CYCLES if choices else _CYCLES
    return _Trial(program, cycles * len(logic.phases), logic.currentPhaseIndex, choices)


def _sequence_limits(logic: Logic, spans: list[Span]) -> Limits:
    states = [state for _, state in spans]
    conflicts = kept_apart(map(greens, set(states)), len(states[0]))
    least_s = shortest_s([spans], conflicts)
    if not _has_bounds(logic):
        # It shows no minimum, so one is assumed. That must not shorten the time that a crossing has to clear.
        crossings_s = {key: least_s[key] for key in product(["clearance"], _crossings(states)) if key in least_s}
        least_s = shortest_s([_with_assumed_minimum(spans)], conflicts) | crossings_s
    return Limits(conflicts, least_s, traps_in(states))


def _crossings(states: list[str]) -> list[int]:
    """They have no yellow."""
    return [link for link, lamps in enumerate(zip(*states, strict=True)) if set(lamps) <= set("Ggr")]


def _with_assumed_minimum(spans: list[Span]) -> Iterator[Span]:
    for length_s, state in spans:
        yield (min(length_s, DEFAULT_MIN_GREEN_S) if _is_green(state) else length_s), state


def _ring_trial(source: Element, ring: str) -> _Trial:
    """The NEMA program running free, with every phase on recall. Each lights one link: that of its place in the list.

    The other ring's phases take no time. So they pass beside this ring's, and never hold those up at a barrier.
    """
    program = Element("tlLogic", type="NEMA")
    phases = copy.deepcopy(source.findall("phase"))
    params = {param.attrib["key"]: param.get("value", "") for param in source.findall("param")}
    params["coordinate-mode"] = "false"
    params["minRecall"] = ",".join(phase.attrib["name"] for phase in phases)
    params["maxRecall"] = ""
    for key, value in params.items():
        SubElement(program, "param", key=key, value=value)
    ring_names = re.findall("[0-9]+", params.get(ring, ""))
    timed = {place for place, phase in enumerate(phases) if phase.attrib["name"] in ring_names}
    for place, phase in enumerate(phases):
        phase.set("state", ("r" * place + "G").ljust(len(phase.attrib["state"]), "r"))
        if place not in timed:
            phase.attrib.update(dict.fromkeys(("minDur", "maxDur", "yellow", "red"), str(STEP_S)))
        program.append(phase)
    return _Trial(program, _CYCLES * _CHANGES_A_NEMA_PHASE * len(phases), timed=timed)


def _nema_limits(logic: Logic, trials: list[_Trial]) -> Limits:
    """The lamps give each phase's limits, and a link has the least of those of its phases."""
    phase_links = [greens(phase.state) for phase in logic.phases]
    link_count = len(logic.phases[0].state)
    concurrent = [greens(state) for trial in trials for _, state in trial.spans]
    phase_conflicts = kept_apart(concurrent, link_count)
    least_s: Intervals = {}
    for trial in trials:
        for (interval, phase), length_s in shortest_s([trial.spans], phase_conflicts).items():
            if phase in trial.timed:
                for link in phase_links[phase]:
                    lower(least_s, (interval, link), length_s)
    together = [{link for phase in phases for link in phase_links[phase]} for phases in concurrent]
    # Which of two rings ends first depends on the traffic, so no rehearsal can rule out a trap.
    traps = set(product(range(link_count), range(link_count)))
    return Limits(kept_apart(together, link_count), least_s, traps)


def _run(scenario: Scenario, trials: dict[str, _Trial]) -> None:
    """With the network alone, so that no vehicle, schedule or option of the scenario interferes."""
    root = Element("additional")
    for signal, trial in trials.items():
        trial.program.attrib.update(id=signal, programID="edge-ctrl.rehearsal", offset="0")
        root.append(trial.program)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "net.xml").symlink_to(scenario.net)
        programs = folder / "programs.add.xml"
        programs.write_text(ElementTree.tostring(root, "unicode"), encoding="utf-8")
        config = folder / "rehearsal.sumocfg"
        config.write_text(f'<configuration><n v="net.xml"/><step-length v="{STEP_S}"/></configuration>')
        empty = replace(scenario, path=config, additional=[programs], writes_routes=False)
        try:
            with engine.running(empty, 0, 1.0, [], [], folder):
                _record(trials)
        except InputError as error:
            cause = str(error).removeprefix(f"{config}: ")
            raise InputError(f"{scenario.path}: its signal programs, run without traffic: {cause}") from None


def _record(trials: dict[str, _Trial]) -> None:
    signals = libsumo.trafficlight
    rng = random.Random(0)
    for signal, trial in trials.items():
        if trial.first_phase is not None:
            signals.setPhase(signal, trial.first_phase)
    unfinished = trials
    while unfinished and libsumo.simulation.getTime() < _LONGEST_S:
        libsumo.simulationStep()
        for signal, trial in unfinished.items():
            trial.see(signals.getRedYellowGreenState(signal))
            choices = trial.choices.get(signals.getPhase(signal))
            if choices and signals.getNextSwitch(signal) < libsumo.simulation.getTime() + STEP_S - 1e-6:
                signals.setPhase(signal, rng.choice(choices))
        unfinished = {signal: trial for signal, trial in unfinished.items() if len(trial.spans) <= trial.changes}
