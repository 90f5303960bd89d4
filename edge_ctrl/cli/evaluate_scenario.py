"""edge-ctrl evaluate X.sumocfg"""

import argparse
import sys
from contextlib import closing

from edge_ctrl.cli import evaluate_study
from edge_ctrl.cli.evaluate_settings import with_settings
from edge_ctrl.cli.evaluate_tables import tables
from edge_ctrl.cli.output import progress, show
from edge_ctrl.desk.sumo import dilemma, evaluation, faults, importer, pool, tuning
from edge_ctrl.errors import InputError

_SEEDS = list(range(1, 11))


def execute(arguments: argparse.Namespace) -> int:
    if arguments.pattern:
        raise InputError("--pattern: is only for a corridor file; leave it out")
    if arguments.record and not arguments.out:
        print("--record keeps nothing without --out", file=sys.stderr)
    names = arguments.control or evaluate_study.CONTROLS
    site = importer.import_sumo(arguments.scenario, arguments.nodes, arguments.detection or "ideal")
    site.corridor = with_settings(site.corridor, arguments.set)
    study = evaluate_study.study(arguments, site.corridor, _SEEDS, arguments.out)
    broken = study.nodes.sensing.faults
    notes = [*site.notes, *(faults.describe(fault, site.corridor) for fault in broken)]
    spared = [control for control in names if not evaluation.uses_detectors(control, site)]
    if broken and spared:
        notes.append(f"These controls do not use the cabinets' detectors, so they get no fault: {', '.join(spared)}")
    if set(study.seeds) & set(tuning.SEEDS):
        notes.append(
            f"The opponents are tuned on seeds {tuning.SEEDS[0]}-{tuning.SEEDS[-1]}, which flatters them there"
        )
    print("\n".join([f"Corridor: {', '.join(site.corridor.index)}", *notes]), file=sys.stderr)
    tuning_folder = study.folder / "tuning" if study.folder else None
    with closing(pool.Pool(arguments.jobs, progress, tuning_folder)) as workers:
        controls, corridors = evaluation.evaluate(site, names, study, workers)
    if workers.taken_from_disk:
        print(f"Finished runs taken from {arguments.out}: {workers.taken_from_disk}", file=sys.stderr)
    result = evaluate_study.result(arguments, site, study, notes, controls)
    if study.folder:
        evaluate_study.keep(study.folder, result, corridors)
    show(arguments, result, tables(controls, site.detection, bool(dilemma.fast_groups(site))))
    return 1 if any(control["safety_violations"] for control in controls.values()) else 0
