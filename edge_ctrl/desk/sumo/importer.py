"""Makes a corridor from a SUMO scenario."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import sumolib

from edge_ctrl.desk.sumo import chain as chains
from edge_ctrl.desk.sumo.corridor_builder import CorridorBuilder
from edge_ctrl.desk.sumo.detection import ordinary
from edge_ctrl.desk.sumo.junction import Junction, lay_out
from edge_ctrl.desk.sumo.programming import programmed
from edge_ctrl.desk.sumo.programs import Program, Unusable, read_program
from edge_ctrl.desk.sumo.rehearsal import rehearse
from edge_ctrl.desk.sumo.scenario import BUS_PAX, CAR_PAX, Scenario, read_scenario
from edge_ctrl.desk.sumo.site import Detection, Passage, Site, loop_id, short_name
from edge_ctrl.desk.sumo.survey import TripSurvey, survey
from edge_ctrl.errors import InputError
from edge_ctrl.site.advice import unlinked
from edge_ctrl.site.load import parse_corridor
from firmware_bridge.schema import suggest

__all__ = ["Passage", "Site", "import_sumo", "loop_id", "short_name"]


def import_sumo(path: Path, nodes: Sequence[str] = (), detection: Detection = "ideal") -> Site:
    scenario = read_scenario(path)
    counted = survey(scenario)
    _take_running_programs(scenario, counted)
    net = sumolib.net.readNet(str(scenario.net), withFoes=True)
    programs, unusable = _read_programs(scenario)
    order = _chosen(scenario, nodes, unusable)
    if not order:
        chain = chains.find_chain(net, counted, programs)
        order = chains.heavier_way_first(chain, net, counted)
    if not order:
        why = "".join(f'; signal "{name}": {cause}' for name, cause in list(unusable.items())[:3])
        raise InputError(f"{path}: no traffic passes a signal that can be controlled{why}; give another scenario")
    site = Site(scenario, list(_junctions(net, counted, programs, order, scenario.lefthand)), detection=detection)
    site.notes += _switches(counted, order)
    site.notes += _left_out(scenario)
    _take_shown_limits(site, counted)
    if others := sorted(scenario.programs.keys() - set(order)):
        site.notes.append(f"{len(others)} signals off the corridor keep their own programs: {', '.join(others[:12])}")
    site.corridor = CorridorBuilder(site, counted).corridor()
    site.surveyed_signals = site.corridor.signals
    if detection != "ideal":
        site.corridor = ordinary(net, site)
    site.corridor = programmed(site, site.corridor, everywhere=detection != "ideal")
    site.corridor = parse_corridor(site.text(), f"{path}: the imported corridor")
    for pair in unlinked(site.corridor):
        site.notes.append(f"No traffic runs straight between {pair}, so they will not coordinate")
    return site


def _take_running_programs(scenario: Scenario, counted: TripSurvey) -> None:
    scenario.programs = {
        signal: scenario.all_programs[signal, first]
        for signal, (first, *_) in counted.program_ids.items()
        if (signal, first) in scenario.all_programs
    }


def _left_out(scenario: Scenario) -> Iterator[str]:
    if scenario.mesoscopic:
        yield "The scenario sets mesosim. It is run microscopically, since detectors and queues need that"
    if scenario.has_riders:
        yield (
            "The scenario's persons who ride were not used: each vehicle counts for its personNumber,"
            f" or else {BUS_PAX:g} people in a bus and {CAR_PAX:g} in a car"
        )
    if scenario.has_walkers:
        yield "The scenario's persons who walk are not counted in person delay"


def _take_shown_limits(site: Site, counted: TripSurvey) -> None:
    shown = rehearse(site.scenario, {junction.id: counted.logics[junction.id] for junction in site.junctions})
    for junction in site.junctions:
        junction.shown = shown.get(junction.id)
        if junction.shown is None:
            site.notes.append(f"{junction.id}: it has more phases than links, so safety is judged by the import alone")


def _switches(counted: TripSurvey, order: list[str]) -> Iterator[str]:
    for signal in order:
        first, *later = counted.program_ids[signal]
        if later:
            yield (
                f'{signal}: its schedule switches from program "{first}" to "{later[0]}" during the run, whatever'
                f' the control. Only "{first}" is imported, so end the run before that'
            )


def _read_programs(scenario: Scenario) -> tuple[dict[str, Program], dict[str, str]]:
    """By signal: the programs that can be controlled, and why each of the others cannot."""
    programs = {}
    unusable = {}
    for name, element in scenario.programs.items():
        try:
            programs[name] = read_program(element, scenario.begin_s)
        except Unusable as error:
            unusable[name] = str(error)
    return programs, unusable


def _chosen(scenario: Scenario, nodes: Sequence[str], unusable: dict[str, str]) -> list[str]:
    for name in nodes:
        if name in unusable:
            raise InputError(f'{scenario.path}: --nodes: signal "{name}": {unusable[name]}; leave it out')
        if name not in scenario.programs:
            fix = suggest(name, list(scenario.programs)[:200])
            raise InputError(f'{scenario.path}: --nodes: there is no signal "{name}"; {fix}')
        if nodes.count(name) > 1:
            raise InputError(f'{scenario.path}: --nodes: "{name}" is given twice; name it once')
    return list(nodes)


def _junctions(
    net: Any, counted: TripSurvey, programs: dict[str, Program], order: list[str], lefthand: bool
) -> Iterator[Junction]:
    controlled = chains.crossings(net)
    ways: dict[tuple[str, str], Counter[tuple[str, ...]]] = defaultdict(Counter)
    for journey in counted.journeys:
        for origin, destination, edges in chains.hops(journey, controlled):
            ways[origin, destination][edges] += 1
    for at, name in enumerate(order):
        feeders = {}
        for other in order[max(0, at - 1) : at + 2]:
            if ways[other, name]:
                busiest_way, _ = ways[other, name].most_common(1)[0]
                feeders[other] = busiest_way
        yield lay_out(net, name, programs[name], counted, controlled, feeders, lefthand)
