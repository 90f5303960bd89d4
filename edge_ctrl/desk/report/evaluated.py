"""The part of a report that comes from `edge-ctrl evaluate`."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from edge_ctrl.desk.answer import Answer
from edge_ctrl.desk.report import savings
from edge_ctrl.desk.report.markup import Content, Markup, bar, section, table, tag
from edge_ctrl.errors import InputError
from edge_ctrl.recording.format import SUFFIX
from edge_ctrl.textfile import read_text
from firmware_bridge import schema
from firmware_bridge.schema import Length

FILE_NAME = "evaluation.json"
FORMAT = 1
MAX_BYTES = 10_000_000


@dataclass(frozen=True)
class Change:
    change_percent: float | None = None
    ci95_percent: float | None = None


@dataclass(frozen=True)
class Worst:
    name: str
    delay_s: float


@dataclass(frozen=True)
class Outcome:
    auto_pax_h: float
    bus_pax_h: float
    total_pax_h: float
    teleports: float
    safety_violations: int
    stops_per_trip: float
    auto_by_direction_pax_h: dict[str, float]
    bus_by_direction_pax_h: dict[str, float]
    bus_speed_kmh: dict[str, float]
    worst_approach: Worst | None = None
    against: dict[str, dict[str, Change]] = field(default_factory=dict)
    pedestrian_pax_h: float = 0.0


@dataclass(frozen=True)
class Evaluation:
    scenario: str
    seeds: Annotated[tuple[int, ...], Length(1, 1000)]
    demand: float
    controls: Annotated[dict[str, Outcome], Length(1, 32)]
    notes: tuple[str, ...] = ()
    format: int = FORMAT
    detection: str = "ideal"
    answer: Answer | None = None  # for a corridor file


def read_evaluation(path: Path) -> Evaluation:
    try:
        data = json.loads(read_text(path, MAX_BYTES))
        version = data.get("format") if isinstance(data, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise InputError(f"{path}: is evaluation format {version}, newer than this release; upgrade edge-ctrl")
        return schema.load(Evaluation, data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not an evaluation: {error}; give the folder of `evaluate --out`") from None


def recorded_run(path: Path, evaluation: Evaluation) -> Path | None:
    """The folder of the first run that `evaluate --record` kept."""
    models = (model for model in ("profile", "platoon") if model in evaluation.controls)
    runs = (path.parent / f"{model}-{seed}" for model in models for seed in evaluation.seeds)
    return next((run for run in runs if any(run.glob(f"*{SUFFIX}"))), None)


def sections(evaluation: Evaluation) -> Iterator[Markup]:
    if evaluation.answer:
        yield from savings.sections(evaluation.answer)
    yield _person_delay(evaluation)
    controls = evaluation.controls
    first = next(iter(controls.values()))
    yield _who_gains(controls, list(first.auto_by_direction_pax_h))
    if lines := sorted(first.bus_speed_kmh):
        yield _bus_speeds(controls, lines)


def _person_delay(evaluation: Evaluation) -> Markup:
    controls = evaluation.controls
    first = next(iter(controls))
    most_pax_h = max(1e-9, *(one.total_pax_h for one in controls.values()))
    anyone_walks = any(one.pedestrian_pax_h for one in controls.values())
    rows: list[list[Content]] = [
        [
            name,
            bar(one.total_pax_h / most_pax_h, f"{one.total_pax_h:,.1f}"),
            _change(one.against.get(first, {}).get("total")),
            f"{one.auto_pax_h:,.1f}",
            f"{one.bus_pax_h:,.1f}",
            *([f"{one.pedestrian_pax_h:,.1f}"] if anyone_walks else []),
            f"{one.stops_per_trip:.2f}",
            f"{one.teleports:g}",
            str(one.safety_violations),
        ]
        for name, one in controls.items()
    ]
    travellers = ["In cars", "On buses", *(["On foot"] if anyone_walks else [])]
    headings = ("Control", "All", f"Against {first}", *travellers, "Stops a trip", "Teleports", "Violations")
    note = (
        f"Simulated in SUMO at {evaluation.demand:.0%} of the scenario's demand, with {evaluation.detection}"
        f" detection. Person-hours, as means over {len(evaluation.seeds)} seeds,"
        " with 95 % intervals of the paired differences."
    )
    notes = (tag("p", one, class_="note") for one in evaluation.notes)
    return section("Person delay", note, table(headings, rows), *notes)


def _who_gains(controls: dict[str, Outcome], directions: list[str]) -> Markup:
    rows = []
    for name, outcome in controls.items():
        row = [name]
        for direction in directions:
            auto_pax_h = outcome.auto_by_direction_pax_h.get(direction, 0)
            bus_pax_h = outcome.bus_by_direction_pax_h.get(direction, 0)
            row.append(f"{auto_pax_h + bus_pax_h:,.1f}")
        worst = outcome.worst_approach
        row.append(f"{worst.name}, {worst.delay_s:.0f} s a vehicle" if worst else "")
        rows.append(row)
    note = "Person-hours on the corridor's own approaches."
    return section("Who gains", note, table(("Control", *directions, "Worst approach"), rows))


def _bus_speeds(controls: dict[str, Outcome], lines: list[str]) -> Markup:
    rows = []
    for line in lines:
        speeds = [f"{outcome.bus_speed_kmh.get(line, 0):.1f}" for outcome in controls.values()]
        rows.append([line, *speeds])
    return section("Bus speeds", "In km/h, stops included.", table(("Line", *controls), rows))


def _change(change: Change | None) -> str:
    if change is None or change.change_percent is None:
        return ""
    interval = f" \u00b1{change.ci95_percent:.1f}" if change.ci95_percent else ""
    return f"{change.change_percent:+.1f}{interval} %"
