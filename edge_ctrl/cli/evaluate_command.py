"""edge-ctrl evaluate"""

import argparse
import json
import re
import sys
import tomllib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from edge_ctrl.cli.import_command import add_detection_argument
from edge_ctrl.cli.ntcip_wiring import add_bridge_argument, add_reply_argument, check_reply_argument
from edge_ctrl.cli.output import extra, progress, show, table, within
from edge_ctrl.desk.report.evaluated import FILE_NAME, FORMAT
from edge_ctrl.errors import InputError
from edge_ctrl.samples import SAN_PABLO_SUMO
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.write import format_corridor
from firmware_bridge import schema

CONTROLS = ("as-is", "fixed", "actuated", "controller", "actuated-tsp", "max-pressure", "platoon", "profile")
_MAX_SEEDS = 1000
_ERROR_LABELS = {"queue_error_veh": "queue error (vehicles)", "bus_arrival_error_s": "bus arrival error (s)"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", type=Path, nargs="?", default=SAN_PABLO_SUMO, metavar="X.sumocfg", help="default: San Pablo Avenue")
    add("--control", type=_controls, default="as-is,profile", metavar="A,B", help=", ".join(CONTROLS))
    add("--seeds", type=_seeds, default="1-10", help="like 1-10 or 1,3,5 (default 1-10)")
    add("--out", type=Path, metavar="DIR", help="keep each run's files and result; a rerun goes on from there")
    add("--nodes", type=lambda text: text.split(","), default=[], metavar="a,b,c", help="the chain of signals")
    add("--demand", type=within(float, 0.05, 5), default=1.0, help="times the scenario's traffic (default 1)")
    add("--cycle", type=within(int, 20, 255), metavar="S", help="pin the cycle of the tuned fixed plan")
    add("--effort", type=within(int, 0, 10_000), default=40, help="plans tried in SUMO to tune it (default 40)")
    add("--tuned-background", action="store_true", help="give that plan to our nodes and to `controller`")
    add("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="a [control], [profile] or [buses] key")
    add("--missed", type=within(float, 0, 1), default=0.0, metavar="SHARE", help="of vehicles that each loop misses")
    add("--bus-age", type=within(int, 0, 600), default=0, metavar="S", help="how old bus reports are")
    add("--stop-bar-only", action="store_true", help="take away the upstream loops")
    add("--fault", action="append", default=[], metavar="SIGNAL:CHANNEL:dead|stuck", help="break a detector")
    add("--accuracy", action="store_true", help="measure our estimates against SUMO's truth")
    add("--record", action="store_true", help="with --out, keep our nodes' recordings")
    add("--jobs", type=within(int, 1, 256), help="runs at a time (default: one a core)")
    add_detection_argument(parser)
    add_bridge_argument(parser)
    add_reply_argument(parser)


def _controls(text: str) -> list[str]:
    names = list(dict.fromkeys(name.strip() for name in text.split(",")))
    for name in names:
        if name not in CONTROLS:
            raise argparse.ArgumentTypeError(f'"{name}" is not a control; {schema.suggest(name, CONTROLS)}')
    return names


def _seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,9})(?:-([0-9]{1,9}))?\s*", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(span) <= _MAX_SEEDS - len(seeds):
            raise argparse.ArgumentTypeError(f'"{text}" is not a list like 1-10 or 1,3,5, of up to {_MAX_SEEDS} seeds')
        seeds += span
    return list(dict.fromkeys(seeds))


def with_settings(corridor: Corridor, settings: list[str]) -> Corridor:
    for setting in settings:
        found = re.fullmatch(r"(control|profile|buses)\.(\w+)=(.+)", setting)
        if not found:
            raise InputError(f'--set: "{setting}" is not a setting; write it like buses.late_weight=2')
        name, key, text = found.groups()
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except ValueError:
            value = text
        section = getattr(corridor, name)
        try:
            section = schema.load(type(section), {**schema.dump(section), key: value}, strict=True)
        except schema.SchemaError as error:
            raise InputError(f"--set: {name}.{error}") from None
        corridor = replace(corridor, **{name: section})
    return parse_corridor(format_corridor(corridor), "--set")


def execute(arguments: argparse.Namespace) -> int:
    ntcip = arguments.bridge == "ntcip"
    check_reply_argument(arguments, ntcip)
    with extra("sumo"):
        from edge_ctrl.desk.sumo import dilemma, evaluation, faults, importer, pool, run, street, tuning
    if arguments.record and not arguments.out:
        print("--record keeps nothing without --out", file=sys.stderr)
    site = importer.import_sumo(arguments.scenario, arguments.nodes, arguments.detection or "ideal")
    site.corridor = with_settings(site.corridor, arguments.set)
    broken = faults.parse_faults(arguments.fault, site.corridor)
    notes = [*site.notes, *(faults.describe(fault, site.corridor) for fault in broken)]
    spared = [control for control in arguments.control if not evaluation.uses_detectors(control, site)]
    if broken and spared:
        notes.append(f"These controls do not use the cabinets' detectors, so they get no fault: {', '.join(spared)}")
    if set(arguments.seeds) & set(tuning.SEEDS):
        notes.append(
            f"The opponents are tuned on seeds {tuning.SEEDS[0]}-{tuning.SEEDS[-1]}, which flatters them there"
        )
    print("\n".join([f"Corridor: {', '.join(site.corridor.index)}", *notes]), file=sys.stderr)
    folder = arguments.out.resolve() if arguments.out else None
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    nodes = run.Nodes(
        sensing=street.Sensing(arguments.missed, arguments.bus_age, arguments.stop_bar_only, broken),
        accuracy=arguments.accuracy,
        record=arguments.record and folder is not None,
        ntcip=ntcip,
        reply_ms=arguments.reply_ms,
    )
    study = evaluation.Study(
        seeds=arguments.seeds,
        demand=arguments.demand,
        cycle_s=arguments.cycle,
        effort=arguments.effort,
        tuned_background=arguments.tuned_background,
        nodes=nodes,
        folder=folder,
    )
    tuning_folder = folder / "tuning" if folder else None
    with closing(pool.Pool(arguments.jobs, progress, tuning_folder)) as workers:
        controls, corridors = evaluation.evaluate(site, arguments.control, study, workers)
    if workers.taken_from_disk:
        print(f"Finished runs taken from {arguments.out}: {workers.taken_from_disk}", file=sys.stderr)
    result = {
        "scenario": site.corridor.name,
        "signals": list(site.corridor.index),
        "seeds": arguments.seeds,
        "demand": arguments.demand,
        "detection": site.detection,
        "bridge": arguments.bridge,
        "reply_ms": arguments.reply_ms,
        "faults": [asdict(fault) for fault in broken],
        "notes": notes,
        "controls": controls,
    }
    if folder:
        (folder / FILE_NAME).write_text(json.dumps({"format": FORMAT, **result}, indent=1))
        for name, corridor in corridors.items():
            (folder / f"{name}.toml").write_text(format_corridor(corridor), encoding="utf-8")
    lines = list(_tables(controls, site.detection))
    if dilemma.fast_groups(site):
        lines += ["", *_dilemma_table(controls)]
    show(arguments, result, lines)
    return 1 if any(control["safety_violations"] for control in controls.values()) else 0


def _change(figures: dict[str, float | None] | None) -> str:
    if not figures or figures["change_percent"] is None:
        return "-"
    interval = "" if figures["ci95_percent"] is None else f" \u00b1{figures['ci95_percent']:.1f}"
    return f"{figures['change_percent']:+.1f}{interval} %"


def _tables(controls: dict[str, Any], detection: str) -> Iterator[str]:
    first = next(iter(controls))
    yield from _totals_table(controls, first)
    yield "Means over the seeds, with 95 % intervals of the paired differences. Stops are per trip."
    yield f"Detection: {detection}."
    yield ""
    yield from _directions_table(controls, list(controls[first]["auto_by_direction_pax_h"]))
    if bus_lines := sorted(controls[first]["bus_speed_kmh"]):
        yield ""
        yield from _bus_speeds_table(controls, bus_lines)
    for name, summary in controls.items():
        yield from _remarks(name, summary)


def _totals_table(controls: dict[str, Any], first: str) -> list[str]:
    heading = ["Person-hours", "Cars", "Buses", "All", f"Against {first}", "Stops", "Teleports", "Violations"]
    rows = []
    for name, summary in controls.items():
        hours = [f"{summary[key]:.1f}" for key in ("auto_pax_h", "bus_pax_h", "total_pax_h")]
        change = _change(summary["against"].get(first, {}).get("total"))
        stops = f"{summary['stops_per_trip']:.2f}"
        rows.append([name, *hours, change, stops, f"{summary['teleports']:g}", summary["safety_violations"]])
    return table([heading, *rows])


def _directions_table(controls: dict[str, Any], directions: list[str]) -> list[str]:
    rows = [["On the approaches", *directions, "Worst approach"]]
    for name, summary in controls.items():
        cars = summary["auto_by_direction_pax_h"]
        buses = summary["bus_by_direction_pax_h"]
        hours = [f"{cars[direction] + buses[direction]:.1f}" for direction in directions]
        worst = summary["worst_approach"]
        rows.append([name, *hours, f"{worst['name']}, {worst['delay_s']:.0f} s a vehicle" if worst else "none"])
    return table(rows)


def _bus_speeds_table(controls: dict[str, Any], bus_lines: list[str]) -> list[str]:
    rows = [["Bus speed (km/h)", *controls]]
    for line in bus_lines:
        speeds = [f"{summary['bus_speed_kmh'].get(line, 0):.1f}" for summary in controls.values()]
        rows.append([line, *speeds])
    return table(rows)


def _dilemma_table(controls: dict[str, Any]) -> list[str]:
    drivers = [f"{summary['dilemma_zone_drivers']:.1f}" for summary in controls.values()]
    return table([["In the dilemma zone at yellow", *controls], ["Drivers a run", *drivers]])


def _remarks(name: str, summary: dict[str, Any]) -> Iterator[str]:
    yield from summary["first_violations"]
    if "mean_cycle_s" in summary:
        share = summary["negotiated_and_commanded_share"]
        yield f"{name}: {share:.1%} of cycles negotiated and commanded; mean cycle {summary['mean_cycle_s']:g} s"
    if "longest_wait_s" in summary:
        uncalled = summary["uncalled_greens"]
        yield f"{name}: {uncalled} greens without a call; the longest wait was {summary['longest_wait_s']:.0f} s"
    for key, label in _ERROR_LABELS.items():
        if spread := summary.get(key):
            figures = ", ".join(f"{figure.replace('_', ' ')} {value:g}" for figure, value in spread.items())
            yield f"{name}: {label}: {figures}"
