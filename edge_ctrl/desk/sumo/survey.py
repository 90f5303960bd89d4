"""A traffic count: one run of the scenario as it is, to learn who goes where."""

import tempfile
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from edge_ctrl.desk.sumo import engine
from edge_ctrl.desk.sumo.scenario import Scenario, elements
from edge_ctrl.errors import InputError

SEED = 100  # neither a reported seed nor a tuning one


@dataclass(frozen=True)
class Journey:
    name: str
    edges: tuple[str, ...]
    entered_s: tuple[float, ...]  # each edge that it reached
    people: float
    kind: str
    bus: bool
    line: str
    stops: tuple[tuple[str, float, float], ...]  # (edge, position, dwell)


@dataclass(frozen=True)
class TripSurvey:
    journeys: list[Journey]
    hours: float
    turns: Counter[tuple[str, str]]  # vehicles from edge to edge
    car_turns: Counter[tuple[str, str]]


def survey(scenario: Scenario) -> TripSurvey:
    with tempfile.TemporaryDirectory() as scratch:
        routes, stops = Path(scratch, "routes.xml"), Path(scratch, "stops.xml")
        options = ["--vehroute-output", routes.name, "--stop-output", stops.name]
        options += [f"--vehroute-output.{flag}" for flag in ("exit-times", "last-route", "write-unfinished")]
        with engine.running(scenario, SEED, 1.0, [], options, Path(scratch)):
            engine.run_to_end(scenario)
        stopped: dict[str, list[tuple[str, float, float]]] = {}
        for stop in (one.attrib for one in elements(stops, "stopinfo")):
            dwell_s = max(0.0, float(stop["ended"]) - float(stop["started"]))
            stopped.setdefault(stop["id"], []).append((stop["lane"].rpartition("_")[0], float(stop["pos"]), dwell_s))
        journeys, wanted_s = [], []
        for vehicle in elements(routes, "vehicle"):
            name, kind, route = vehicle.attrib["id"], vehicle.get("type", ""), vehicle.find(".//route")
            if route is None or not vehicle.attrib["depart"].replace(".", "").isdigit():
                continue
            times_s = [float(text) for text in (vehicle.attrib["depart"], *route.get("exitTimes", "").split())]
            wanted_s.append(times_s[0])
            journeys.append(
                Journey(
                    name=name,
                    edges=tuple(route.attrib["edges"].split()),
                    entered_s=tuple(at_s for at_s in times_s if at_s >= 0),
                    people=scenario.people(name, kind),
                    kind=kind,
                    bus=scenario.is_bus(kind),
                    line=vehicle.get("line", ""),
                    stops=tuple(stopped.get(name, ())),
                )
            )
    if not journeys:
        raise InputError(f"{scenario.path}: no vehicle departs; give it route files with some demand")
    # The last few are stragglers, or were held up outside a full network.
    span_s = (sorted(wanted_s)[int(0.9 * (len(wanted_s) - 1))] - min(wanted_s)) / 0.9
    turns = Counter(turn for journey in journeys for turn in pairwise(journey.edges))
    car_turns = turns - Counter(turn for journey in journeys if journey.bus for turn in pairwise(journey.edges))
    return TripSurvey(journeys, max(span_s, 60.0) / 3600, turns, car_turns)
