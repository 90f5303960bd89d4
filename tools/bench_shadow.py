"""Sets shadow mode's estimate of the gain against the true gain, in SUMO.

    python tools/bench_shadow.py X.sumocfg --seeds 1,2 --out DIR

For each seed our nodes watch the controllers in shadow mode, and `edge-ctrl report` estimates the gain from their
recordings. The truth is the controllers alone against the nodes in command, on the same seed, as `evaluate` runs them.
Whatever is already in DIR is used again, so give each set of flags its own.
"""

import argparse
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from edge_ctrl.cli.output import table
from edge_ctrl.desk.sumo import importer, run
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import parse_corridor


def edge_ctrl(*words: object) -> dict[str, Any]:
    command = [sys.executable, "-m", "edge_ctrl", *map(str, words), "--json"]
    result: dict[str, Any] = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return result


def truth(arguments: argparse.Namespace) -> Path:
    """The folder of an evaluation of both controls."""
    folder: Path = arguments.truth or arguments.out / "truth"
    if not arguments.truth:
        flags = [f"--control=controller,{arguments.model}", f"--detection={arguments.detection}", "--jobs=1"]
        flags += [f"--set={setting}" for setting in arguments.set]
        edge_ctrl("evaluate", arguments.scenario, f"--seeds={arguments.seeds}", f"--out={folder}", *flags)
    return folder


def in_shadow(corridor: Corridor) -> Corridor:
    return replace(corridor, signals=tuple(replace(signal, mode="shadow") for signal in corridor.signals))


def estimate(arguments: argparse.Namespace, corridor: Corridor, seed: int) -> dict[str, Any]:
    folder = arguments.out / f"shadow-{seed}"
    report = folder / "report.json"
    if not report.exists():
        if not list(folder.glob("*.ecrec")):
            site = importer.import_sumo(arguments.scenario, [], arguments.detection)
            run.run(run.Job(site, in_shadow(corridor), run.Nodes(record=True), seed, folder=folder))
        report.write_text(json.dumps(edge_ctrl("report", folder, "--out", folder / "report.html")))
    found: dict[str, Any] = json.loads(report.read_text())["shadow"]["estimate"]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenario", type=Path)
    parser.add_argument("--seeds", default="1,2", help="like 1,2,3")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--detection", default="typical")
    parser.add_argument("--model", choices=("profile", "platoon"), default="profile")
    parser.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="as for `evaluate`")
    parser.add_argument("--truth", type=Path, metavar="DIR", help="an `evaluate --out` of both controls, to save time")
    arguments = parser.parse_args()
    arguments.out = arguments.out.resolve()
    folder = truth(arguments)
    evaluation = json.loads((folder / "evaluation.json").read_text())
    file = folder / f"{arguments.model}.toml"
    corridor = parse_corridor(file.read_text(encoding="utf-8"), str(file))
    rows = [["Seed", "True saving (person-hours)", "Estimate", "Error", "True (%)", "Estimate (%)", "Verdict"]]
    for seed in map(int, arguments.seeds.split(",")):
        at = evaluation["seeds"].index(seed)
        alone_pax_h = evaluation["controls"]["controller"]["total_by_seed_pax_h"][at]
        true_pax_h = alone_pax_h - evaluation["controls"][arguments.model]["total_by_seed_pax_h"][at]
        found = estimate(arguments, corridor, seed)
        estimated_pax_h = found["saved_pax_h"] * found["hours"]
        true_percent = 100 * true_pax_h / alone_pax_h
        figures = [true_pax_h, estimated_pax_h, estimated_pax_h - true_pax_h, true_percent, found["saved_percent"]]
        rows.append([str(seed), *(f"{figure:+.1f}" for figure in figures), found["verdict"]])
    print("\n".join(table(rows)))


if __name__ == "__main__":
    main()
