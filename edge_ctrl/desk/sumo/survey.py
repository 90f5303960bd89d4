"""A traffic count: one run of the scenario as it is, to learn who goes where."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from edge_ctrl.desk.sumo import engine
from edge_ctrl.desk.sumo.engine import libsumo
from edge_ctrl.desk.sumo.scenario import Scenario, edge_of, elements
from edge_ctrl.errors import InputError

SEED = 100  # neither a reported seed nor a tuning one
_PROMPT_SHARE = 0.9  # of departures; the last few are stragglers, or were held up outside a full network
_SHORTEST_SPAN_S = 60.0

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


def survey(scenario: Scenario) -> TripSurvey:
    with tempfile.TemporaryDirectory() as scratch:
        routes = Path(scratch, "routes.xml")
        stops = Path(scratch, "stops.xml")
        options = ["--vehroute-output", routes.name, "--stop-output", stops.name]
        options += [f"--vehroute-output.{flag}" for flag in ("exit-times", "last-route", "write-unfinished")]
        with engine.running(scenario, SEED, 1.0, [], options, Path(scratch)):
            program_ids = _run_noting_programs(scenario)
        departures = list(_departures(scenario, routes, _read_stops(stops)))
    if not departures:
        raise InputError(f"{scenario.path}: no vehicle departs; give it route files with some demand")
    journeys = [journey for _, journey in departures]
    hours = _span_s([depart_s for depart_s, _ in departures]) / 3600
    turns = Counter(turn for journey in journeys for turn in pairwise(journey.edges))
    bus_turns = Counter(turn for journey in journeys if journey.bus for turn in pairwise(journey.edges))
    return TripSurvey(journeys, hours, turns, car_turns=turns - bus_turns, program_ids=program_ids)


def _run_noting_programs(scenario: Scenario) -> dict[str, list[str]]:
    """A schedule may pick among a signal's programs, so SUMO is asked which it runs."""
    signals = libsumo.trafficlight
    program_ids = {signal: [signals.getProgram(signal)] for signal in signals.getIDList()}
    while engine.unfinished(scenario):
        engine.stride(scenario)
        for signal, seen in program_ids.items():
            if signals.getProgram(signal) not in seen:
                seen.append(signals.getProgram(signal))
    return program_ids


def _read_stops(path: Path) -> dict[str, list[_Stop]]:
    by_vehicle: dict[str, list[_Stop]] = {}
    for element in elements(path, "stopinfo"):
        stop = element.attrib
        dwell_s = max(0.0, float(stop["ended"]) - float(stop["started"]))
        by_vehicle.setdefault(stop["id"], []).append((edge_of(stop["lane"]), float(stop["pos"]), dwell_s))
    return by_vehicle


def _departures(scenario: Scenario, routes: Path, stops: dict[str, list[_Stop]]) -> Iterator[tuple[float, Journey]]:
    for vehicle in elements(routes, "vehicle"):
        name = vehicle.attrib["id"]
        kind = vehicle.get("type", "")
        route = vehicle.find(".//route")
        if route is None or not vehicle.attrib["depart"].replace(".", "").isdigit():
            continue
        depart_s = float(vehicle.attrib["depart"])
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
