"""A traffic count: one run of the scenario as it is, to learn who goes where."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from edge_ctrl.desk.sumo import engine
from edge_ctrl.desk.sumo.crosswalks import Crosswalk, read_crosswalks
from edge_ctrl.desk.sumo.engine import libsumo
from edge_ctrl.desk.sumo.scenario import Scenario, edge_of, elements
from edge_ctrl.errors import InputError

SEED = 100  # neither a reported seed nor a tuning one
_PROMPT_SHARE = 0.9  # of departures; the last few are stragglers, or were held up outside a full network
_SHORTEST_SPAN_S = 60.0
_CROSSING_GLANCE_S = 2  # nobody crosses a lane in less
# Each is given, since the scenario may set it otherwise.
_OUTPUTS = {
    "stop-output": "stops.xml",
    "stop-output.write-unfinished": "false",
    "tripinfo-output": "trips.xml",
    "tripinfo-output.write-unfinished": "true",
    "vehroute-output": "routes.xml",
    "vehroute-output.exit-times": "true",
    "vehroute-output.write-unfinished": "true",
    "vehroute-output.last-route": "false",  # with exit times, SUMO fails on a route that was replaced on the way
    "vehroute-output.dua": "false",
    "vehroute-output.incomplete": "false",
    "vehroute-output.intended-depart": "false",
    "vehroute-output.internal": "false",
    "vehroute-output.skip-ptlines": "false",
    "vehroute-output.sorted": "false",
}

_Stop = tuple[str, float, float]  # (edge, position, dwell)


@dataclass(frozen=True)
class Journey:
    name: str
    edges: tuple[str, ...]
    entered_s: tuple[float, ...]  # each edge that it reached
    people: float
    kind: str
    bus: bool
    line: str
    stops: tuple[_Stop, ...]


@dataclass(frozen=True)
class TripSurvey:
    journeys: list[Journey]
    hours: float
    turns: Counter[tuple[str, str]]  # vehicles from edge to edge
    car_turns: Counter[tuple[str, str]]
    program_ids: dict[str, list[str]] = field(default_factory=dict)  # those that each signal ran, in order
    logics: dict[str, Any] = field(default_factory=dict)  # the first of them, as libsumo gives it
    pedestrians: dict[Crosswalk, int] = field(default_factory=dict)  # how many crossed


def survey(scenario: Scenario) -> TripSurvey:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with engine.running(scenario, SEED, 1.0, [], engine.as_arguments(_OUTPUTS), folder):
            logics = _running_logics(scenario)
            program_ids, pedestrians = _run_and_watch(scenario)
        departures = list(_departures(scenario, folder))
    if not departures:
        raise InputError(f"{scenario.path}: no vehicle departs; give it route files with some demand")
    journeys = [journey for _, journey in departures]
    hours = _span_s([depart_s for depart_s, _ in departures]) / 3600
    turns = Counter(turn for journey in journeys for turn in pairwise(journey.edges))
    bus_turns = Counter(turn for journey in journeys if journey.bus for turn in pairwise(journey.edges))
    return TripSurvey(journeys, hours, turns, turns - bus_turns, program_ids, logics, pedestrians)


def _running_logics(scenario: Scenario) -> dict[str, Any]:
    signals = libsumo.trafficlight
    logics = {}
    for signal in {signal for signal, _ in scenario.all_programs}:
        by_id = {logic.programID: logic for logic in signals.getAllProgramLogics(signal)}
        logics[signal] = by_id[signals.getProgram(signal)]
    return logics


def _run_and_watch(scenario: Scenario) -> tuple[dict[str, list[str]], dict[Crosswalk, int]]:
    """What SUMO's files do not say: which programs a schedule picked, and how many used each crosswalk."""
    signals = libsumo.trafficlight
    program_ids = {signal: [signals.getProgram(signal)] for signal in signals.getIDList()}
    crosswalks = read_crosswalks(scenario.net) if scenario.has_walkers else []
    crossed: dict[Crosswalk, set[str]] = {crosswalk: set() for crosswalk in crosswalks}
    while engine.unfinished(scenario):
        engine.stride(scenario, _CROSSING_GLANCE_S if crosswalks else engine.STRIDE_S)
        for signal, seen in program_ids.items():
            if signals.getProgram(signal) not in seen:
                seen.append(signals.getProgram(signal))
        for crosswalk, people in crossed.items():
            people.update(libsumo.edge.getLastStepPersonIDs(crosswalk.edge))
    return program_ids, {crosswalk: len(people) for crosswalk, people in crossed.items()}


def _read_stops(path: Path) -> dict[str, list[_Stop]]:
    by_vehicle: dict[str, list[_Stop]] = {}
    for element in elements(path, "stopinfo"):
        stop = element.attrib
        dwell_s = max(0.0, float(stop["ended"]) - float(stop["started"]))
        by_vehicle.setdefault(stop["id"], []).append((edge_of(stop["lane"]), float(stop["pos"]), dwell_s))
    return by_vehicle


def _departures(scenario: Scenario, folder: Path) -> Iterator[tuple[float, Journey]]:
    stops = _read_stops(folder / _OUTPUTS["stop-output"])
    # The routes give no time for a vehicle that waited for a rider.
    trips = elements(folder / _OUTPUTS["tripinfo-output"], "tripinfo")
    departs_s = {trip.attrib["id"]: float(trip.attrib["depart"]) for trip in trips}
    for vehicle in elements(folder / _OUTPUTS["vehroute-output"], "vehicle"):
        name = vehicle.attrib["id"]
        kind = vehicle.get("type", "")
        routes = vehicle.findall(".//route")
        depart_s = departs_s.get(name, -1)
        if not routes or depart_s < 0:
            continue
        route = routes[-1]  # those before it were replaced
        exits_s = [float(text) for text in route.get("exitTimes", "").split()]
        journey = Journey(
            name=name,
            edges=tuple(route.attrib["edges"].split()),
            entered_s=tuple(at_s for at_s in (depart_s, *exits_s) if at_s >= 0),
            people=scenario.people(name, kind),
            kind=kind,
            bus=scenario.is_bus(kind),
            line=vehicle.get("line", ""),
            stops=tuple(stops.get(name, ())),
        )
        yield depart_s, journey


def _span_s(departures_s: list[float]) -> float:
    """How long the demand lasts."""
    in_order_s = sorted(departures_s)
    last_prompt_s = in_order_s[int(_PROMPT_SHARE * (len(in_order_s) - 1))]
    return max((last_prompt_s - in_order_s[0]) / _PROMPT_SHARE, _SHORTEST_SPAN_S)
