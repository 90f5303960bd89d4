"""Writes programs for SUMO to run by itself: fixed time, and its own actuated control."""

import copy
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from edge_ctrl.desk.sumo.nema import read_settings
from edge_ctrl.desk.sumo.programs import Program, sequence
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.site import links
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import Timing

_LEAST_EXTENSION_S = 3  # a scaled maximum green stays this far above the minimum
_DEFAULT_MAX_GREEN_S = 50  # netconvert's own choice


@dataclass(frozen=True)
class Actuation:
    coordinated: bool = False
    gap_s: float = 3.0
    max_green: float = 0.0  # times the fixed plan's green; 0 keeps the scenario's own maximum


def logics_xml(site: Site, corridor: Corridor, actuation: Actuation | None) -> str:
    root = Element("additional")
    for at, junction in enumerate(site.junctions):
        timing = Timing(corridor.signals[at], corridor.patterns[0])
        program = junction.program
        if actuation and program.nema:
            logic = _nema(program, timing, actuation)
        elif actuation:
            logic = _actuated(program, timing, actuation, main_stage(corridor, at, timing))
        else:
            logic = Element("tlLogic", type="static", offset=str(timing.offset_s))
            for length_s, state in sequence(program, timing.splits_s, timing.starts_s):
                SubElement(logic, "phase", duration=str(length_s), state=state)
        logic.attrib.update(id=junction.id, programID="edge-ctrl")
        root.append(logic)
    return ElementTree.tostring(root, "unicode")


def main_stage(corridor: Corridor, at: int, timing: Timing) -> int:
    """The stage that takes up spare time under coordination: the arterial's longest that can vary."""
    arterial = timing.main_window(links.arterial_group(corridor, at, 1)).phases
    varies = [phase.number for phase in timing.signal.phases if phase.max_green_s != phase.min_green_s]
    return max(varies, key=lambda number: (number in arterial, timing.splits_s[number]))


def _max_green_s(program: Program, timing: Timing, actuation: Actuation, number: int) -> int:
    stage = program.stages[number]
    green_s = timing.splits_s[number] - stage.clearance_s
    if actuation.max_green and not stage.fixed:
        return max(stage.min_green_s + _LEAST_EXTENSION_S, round(actuation.max_green * green_s))
    return stage.max_green_s or max(_DEFAULT_MAX_GREEN_S, green_s)


def _actuated(program: Program, timing: Timing, actuation: Actuation, main: int) -> Element:
    logic = Element("tlLogic", type="actuated", offset="0")
    order = list(program.stages)
    SubElement(logic, "param", key="max-gap", value=str(actuation.gap_s))
    if actuation.coordinated:
        # Count the cycle from the end of the main stage, so that no force-off wraps round.
        after_main = order.index(main) + 1
        order = order[after_main:] + order[:after_main]
        logic.set("offset", str((timing.offset_s + timing.ends_s[main]) % timing.cycle_s))
        SubElement(logic, "param", key="coordinated", value="true")
        SubElement(logic, "param", key="cycleTime", value=str(timing.cycle_s))
    elapsed_s = 0
    for number in order:
        stage = program.stages[number]
        green_s = timing.splits_s[number] - stage.clearance_s
        phase = SubElement(logic, "phase", duration=str(green_s), state=stage.state)
        if not stage.fixed:
            high_s = timing.cycle_s if actuation.coordinated else _max_green_s(program, timing, actuation, number)
            phase.attrib.update(minDur=str(stage.min_green_s), maxDur=str(high_s))
            if actuation.coordinated:
                end_s = str(min(elapsed_s + green_s, timing.cycle_s - 1))
                phase.set("latestEnd", end_s)
                if number == main:
                    phase.set("earliestEnd", end_s)
        for length_s, state in stage.clearance:
            SubElement(logic, "phase", duration=str(length_s), state=state)
        elapsed_s += timing.splits_s[number]
    return logic


def _nema(program: Program, timing: Timing, actuation: Actuation) -> Element:
    logic = copy.deepcopy(program.source)
    settings = {"coordinate-mode": str(actuation.coordinated).lower(), "total-cycle-length": str(timing.cycle_s)}
    if program.settings and program.timed_walks:  # it has no buttons
        settings["minRecall"] = ",".join(map(str, sorted({*program.settings.min_recall, *program.timed_walks})))
    for param in logic.findall("param"):
        if param.get("key") in settings:
            logic.remove(param)
    for key, value in settings.items():
        logic.insert(0, Element("param", key=key, value=value))
    reference_s = read_settings(logic).offset_reference_s(timing.rings, timing.splits_s)
    logic.set("offset", str((timing.offset_s + reference_s) % timing.cycle_s))
    for phase in logic.findall("phase"):
        number = int(phase.attrib["name"])
        stage = program.stages[number]
        green_s = timing.splits_s[number] - stage.clearance_s
        high_s = green_s if actuation.coordinated else _max_green_s(program, timing, actuation, number)
        low_s = max(stage.min_green_s, round(timing.signal.phase[number].crossing_s))
        phase.attrib.update(minDur=str(low_s), maxDur=str(max(low_s, high_s)), vehext=str(actuation.gap_s - 1))
        phase.attrib.update(yellow=str(stage.yellow_s), red=str(stage.clearance_s - stage.yellow_s))
    return logic
