"""Makes a corridor from a SUMO scenario."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import sumolib

from edge_ctrl.desk.sumo import chain as chains
from edge_ctrl.desk.sumo import feeders
from edge_ctrl.desk.sumo.corridor_builder import CorridorBuilder
from edge_ctrl.desk.sumo.crosswalks import with_walks
from edge_ctrl.desk.sumo.detection import ordinary
from edge_ctrl.desk.sumo.junction import lay_out
from edge_ctrl.desk.sumo.programming import programmed
from edge_ctrl.desk.sumo.programs import Program, Unusable, read_program
from edge_ctrl.desk.sumo.rehearsal import rehearse
from edge_ctrl.desk.sumo.scenario import BUS_PAX, CAR_PAX, Scenario, read_scenario
from edge_ctrl.desk.sumo.site import Detection, Passage, Site, loop_id, short_name
from edge_ctrl.desk.sumo.survey import TripSurvey, survey
from edge_ctrl.errors import InputError
from edge_ctrl.site.advice import unlinked
from edge_ctrl.site.corridor import MAX_SIGNALS, Corridor
from edge_ctrl.site.load import parse_corridor
from firmware_bridge.schema import suggest

__all__ = ["Passage", "Site", "import_sumo", "loop_id", "short_name"]

ALL = "all"  # as the only one of `nodes`


def import_sumo(path: Path, nodes: Sequence[str] = (), detection: Detection = "ideal") -> Site:
    scenario = read_scenario(path)
    counted = survey(scenario)
    _take_running_programs(scenario, counted)
    net = sumolib.net.readNet(str(scenario.net), withFoes=True)
    programs, unusable = _read_programs(scenario, counted)
    everywhere = list(nodes) == [ALL] and ALL not in scenario.programs
    if everywhere:
        fed = _network(scenario, net, counted, programs)
    else:
        fed = _chain(net, counted, programs, _chosen(scenario, nodes, unusable))
    if not fed:
        why = "".join(f'; signal "{name}": {cause}' for name, cause in list(unusable.items())[:3])
        raise InputError(f"{path}: no traffic passes a signal that can be controlled{why}; give another scenario")
    order = list(fed)
    controlled = chains.crossings(net)
    junctions = [lay_out(net, name, programs[name], counted, controlled, fed[name], scenario.lefthand) for name in fed]
    site = Site(scenario, junctions, detection=detection)
    if everywhere:
        site.notes += [f"{name}: cannot be controlled: {cause}" for name, cause in unusable.items()]
    site.notes += _switches(counted, order)
    site.notes += _left_out(scenario)
    if any(junction.program.timed_walks for junction in junctions):
        site.notes.append(
            "SUMO's own NEMA control has no buttons or pedestrian clearance. Under as-is it cuts the crossing times"
            " that the programs state; under actuated every green holds them, but shows the walk to its end"
        )
    _take_shown_limits(site, counted)
    if others := sorted(scenario.programs.keys() - set(order)):
        site.notes.append(f"{len(others)} signals off the corridor keep their own programs: {', '.join(others[:12])}")
    site.corridor = CorridorBuilder(site, counted).corridor()
    site.surveyed_signals = site.corridor.signals
    if detection != "ideal":
        site.corridor = ordinary(net, site)
    site.corridor = programmed(site, site.corridor, everywhere=detection != "ideal")
    site.corridor = parse_corridor(site.text(), f"{path}: the imported corridor")
    site.notes += _uncoordinated(site.corridor, everywhere)
    return site


def _uncoordinated(corridor: Corridor, everywhere: bool) -> list[str]:
    if not everywhere:
        return [f"No traffic runs straight between {pair}, so they will not coordinate" for pair in unlinked(corridor)]
    alone = [signal.name for signal in corridor.signals if not signal.neighbours and len(corridor.signals) > 1]
    return [
        f"{name}: little of its traffic comes straight from another signal, so it will plan alone" for name in alone
    ]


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


def _read_programs(scenario: Scenario, counted: TripSurvey) -> tuple[dict[str, Program], dict[str, str]]:
    """By signal: the programs that can be controlled, and why each of the others cannot."""
    programs = {}
    unusable = {}
    for name, element in scenario.programs.items():
        crosswalks = [crosswalk for crosswalk in counted.pedestrians if crosswalk.signal == name]
        try:
            programs[name] = with_walks(read_program(element, scenario.begin_s), crosswalks)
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


def _chain(net: Any, counted: TripSurvey, programs: dict[str, Program], chosen: list[str]) -> feeders.Feeders:
    order = chosen or chains.heavier_way_first(chains.find_chain(net, counted, programs), net, counted)
    return feeders.along_chain(net, counted, order)


def _network(scenario: Scenario, net: Any, counted: TripSurvey, programs: dict[str, Program]) -> feeders.Feeders:
    """Every signal that can be controlled and that traffic passes, with the busiest street first."""
    used = {signal for turn, signal in chains.crossings(net).items() if counted.turns[turn]}
    signals = sorted(used & programs.keys())
    if len(signals) > MAX_SIGNALS:
        cause = f"there are {len(signals)} signals, over the limit of {MAX_SIGNALS}"
        raise InputError(f"{scenario.path}: --nodes all: {cause}; cut out a district with netconvert")
    fed = feeders.across_network(net, counted, signals)
    busiest = chains.heavier_way_first(chains.find_chain(net, counted, signals), net, counted)
    return {name: fed[name] for name in feeders.street_by_street(fed, busiest)}
