"""What `edge-ctrl evaluate` does alike for a scenario and for a corridor file."""

import argparse
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from edge_ctrl.desk.report.evaluated import FILE_NAME, FORMAT
from edge_ctrl.desk.sumo import evaluation, faults, run, street
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.write import format_corridor

CONTROLS = ["as-is", "profile"]


def study(
    arguments: argparse.Namespace, corridor: Corridor, usual_seeds: Sequence[int], out: Path | None
) -> evaluation.Study:
    broken = faults.parse_faults(arguments.fault, corridor)
    folder = out.resolve() if out else None
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    nodes = run.Nodes(
        sensing=street.Sensing(arguments.missed, arguments.bus_age, arguments.stop_bar_only, broken),
        accuracy=arguments.accuracy,
        record=arguments.record and folder is not None,
        ntcip=arguments.bridge == "ntcip",
        reply_ms=arguments.reply_ms,
    )
    return evaluation.Study(
        seeds=arguments.seeds or usual_seeds,
        demand=arguments.demand,
        cycle_s=arguments.cycle,
        effort=arguments.effort,
        tuned_background=arguments.tuned_background,
        nodes=nodes,
        folder=folder,
    )


def result(
    arguments: argparse.Namespace, site: Site, done: evaluation.Study, notes: Sequence[str], controls: Mapping[str, Any]
) -> dict[str, Any]:
    return {
        "scenario": site.corridor.name,
        "signals": list(site.corridor.index),
        "seeds": done.seeds,
        "demand": done.demand,
        "detection": site.detection,
        "bridge": arguments.bridge,
        "reply_ms": arguments.reply_ms,
        "faults": [asdict(fault) for fault in done.nodes.sensing.faults],
        "notes": notes,
        "controls": controls,
    }


def keep(folder: Path, figures: Mapping[str, Any], corridors: Mapping[str, Corridor]) -> None:
    (folder / FILE_NAME).write_text(json.dumps({"format": FORMAT, **figures}, indent=1))
    for name, corridor in corridors.items():
        (folder / f"{name}.toml").write_text(format_corridor(corridor), encoding="utf-8")
