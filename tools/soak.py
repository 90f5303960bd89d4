"""Runs seeded storms of faults until enough signal-cycles have passed under them. `--seed` tells one storm's story."""

import argparse
import logging
import multiprocessing
import os
import sys
import traceback
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from edge_ctrl.desk.sim.actuate import actuated
from edge_ctrl.desk.sim.faults.storm import RECOVERY_CYCLES, Outcome, Storm
from edge_ctrl.desk.sim.grid import grid_corridor
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import load_corridor

EIGHT_PHASE = Path(__file__).parent.parent / "tests/data/eight_phase.toml"
ACTUATED = EIGHT_PHASE.with_name("actuated.toml")
_SEEDS_A_FILE = 8  # which take a storm through all its levels of demand
Model = Literal["platoon", "profile"]


def storm(corridors: list[Corridor], model: Model, cycles: int, ntcip: bool, seed: int) -> Outcome:
    corridor = corridors[seed // _SEEDS_A_FILE % len(corridors)]
    active = tuple(replace(signal, mode="active") for signal in corridor.signals)
    corridor = replace(corridor, control=replace(corridor.control, model=model), signals=active)
    try:
        return Storm(corridor, seed, cycles, ntcip).run()
    except Exception:
        return Outcome(seed, problems=[f"crashed: {traceback.format_exc()}"], signal_cycles=1)


def chosen_corridors(files: list[Path], grid: int | None, model: Model) -> list[Corridor]:
    if grid:
        pretimed = grid_corridor(grid, grid)
        return [pretimed, actuated(pretimed)] if model == "profile" else [pretimed]
    # On an actuated controller the platoon model is safe, but may recover more slowly than the soak allows.
    usual = [SAN_PABLO, EIGHT_PHASE, ACTUATED] if model == "profile" else [SAN_PABLO, EIGHT_PHASE]
    return [load_corridor(path) for path in files or usual]


def summarize(model: Model, outcomes: list[Outcome]) -> None:
    faults = sum((one.faults for one in outcomes), Counter[str]())
    recoveries = sorted(one.recovery_cycles for one in outcomes)
    slow = [cycles for cycles in recoveries if cycles > RECOVERY_CYCLES]
    print(f"{model}: seeds {outcomes[0].seed}-{outcomes[-1].seed}")
    print(f"{sum(one.signal_cycles for one in outcomes)} signal-cycles under {faults.total()} faults")
    print(f"{len(faults)} kinds of fault, each at least {min(faults.values(), default=0)} times")
    print(f"{sum(len(one.violations) for one in outcomes)} safety violations")
    print(f"recovery in cycles: median {recoveries[len(recoveries) // 2]:.2f}, worst {recoveries[-1]:.2f}")
    print(f"{len(slow)} storms took over {RECOVERY_CYCLES}")
    print(f"{len([one for one in outcomes if one.handed_back])} storms left a node resting after a hand-back")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corridors", type=Path, nargs="*", help="default: two pretimed ones and an actuated one")
    parser.add_argument("--grid", type=int, metavar="N", help="in their place, N by N signals: pretimed, then actuated")
    parser.add_argument("--actuated", action="store_true", help="give each pretimed corridor presence zones")
    parser.add_argument("--bridge", choices=("msgpack", "ntcip"), default="msgpack")
    parser.add_argument("--model", choices=("platoon", "profile"), default="profile")
    parser.add_argument("--signal-cycles", type=int, default=2000)
    parser.add_argument("--storm-cycles", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    logging.disable(logging.WARNING)
    corridors = chosen_corridors(arguments.corridors, arguments.grid, arguments.model)
    if arguments.actuated:
        corridors = [one if one.signals[0].actuated else actuated(one) for one in corridors]
    run = partial(storm, corridors, arguments.model, arguments.storm_cycles, arguments.bridge == "ntcip")
    if arguments.seed is not None:
        one = run(arguments.seed)
        print("\n".join([*one.story, *one.violations, *one.problems]))
        return 1 if one.violations or one.problems else 0
    outcomes: list[Outcome] = []
    with multiprocessing.Pool(arguments.jobs) as pool:
        for one in pool.imap(run, range(arguments.first_seed, arguments.first_seed + arguments.signal_cycles)):
            outcomes.append(one)
            for failure in one.violations[:3] + one.problems:
                print(f"seed {one.seed}: {failure}", flush=True)
            if sum(one.signal_cycles for one in outcomes) >= arguments.signal_cycles:
                break
    summarize(arguments.model, outcomes)
    return 1 if any(one.violations or one.problems for one in outcomes) else 0


if __name__ == "__main__":
    sys.exit(main())
