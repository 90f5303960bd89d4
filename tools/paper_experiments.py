"""Repeats the experiments of Christofa et al. (2016) on the San Pablo reconstruction, with the platoon model.

    python tools/paper_experiments.py [SEEDS]

As in the paper, delay is counted on the four signals' own approaches, against the tuned fixed plan.
"""

import random
import re
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from edge_ctrl.cli.output import progress, table
from edge_ctrl.desk.sumo.evaluation import difference
from edge_ctrl.desk.sumo.importer import import_sumo
from edge_ctrl.desk.sumo.metrics import Metrics
from edge_ctrl.desk.sumo.pool import Pool
from edge_ctrl.desk.sumo.run import AsIs, Job, Nodes, Result
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.samples import SAN_PABLO_SUMO

FIVE_CYCLES_S = (1200.0, 1600.0)  # late enough for the estimator to have seen the same cycle many times


def variant(folder: Path, name: str, edit: Callable[[str], str], files: Sequence[str]) -> Site:
    copy = Path(shutil.copytree(SAN_PABLO_SUMO.parent, folder / name))
    for file in files:
        (copy / file).write_text(edit((copy / file).read_text()))
    return import_sumo(copy / SAN_PABLO_SUMO.name)


def deterministic(text: str) -> str:
    text = re.sub(r'end="3600" period="exp\((.*?)\)"', lambda m: f'end="1700" period="{1 / float(m[1]):.3f}"', text)
    text = re.sub(r'<vehicle .* depart="(\d+)".*\n', lambda m: m[0] if int(m[1]) < 1700 else "", text)
    return text.replace("<vType ", '<vType sigma="0" speedDev="0" ')


def all_late(text: str) -> str:
    return text.replace("</vehicle>", '<param key="late_s" value="300"/></vehicle>')


def varied_loads(text: str) -> str:
    rng = random.Random(1)
    return re.sub('type="bus" depart', lambda _: f'type="bus" personNumber="{round(rng.gauss(40, 10))}" depart', text)


def on_approaches(metrics: Metrics) -> dict[str, float]:
    cars = sum(metrics.auto_by_direction_pax_h.values())
    buses = sum(metrics.bus_by_direction_pax_h.values())
    return {"cars": cars, "buses": buses, "all": cars + buses}


def changes(ours: Sequence[Result], fixed: Sequence[Result], pick: Callable[[Metrics], dict[str, float]]) -> list[str]:
    cells = []
    for key in pick(fixed[0].metrics):
        mine = [pick(result.metrics)[key] for result in ours]
        base = [pick(result.metrics)[key] for result in fixed]
        found = difference(mine, base)
        interval = "" if found["ci95_percent"] is None else f" \u00b1{found['ci95_percent']:.1f}"
        cells.append(f"{found['change_percent']:+.1f}{interval}")
    return cells


def by_direction(metrics: Metrics) -> dict[str, float]:
    return {key: cars + metrics.bus_by_direction_pax_h[key] for key, cars in metrics.auto_by_direction_pax_h.items()}


def mean_speed(results: Sequence[Result], line: str) -> str:
    return f"{statistics.fmean(result.metrics.bus_speed_kmh[line] for result in results):.1f}"


def main() -> int:
    if len(sys.argv) > 2 or not all(word.isdecimal() for word in sys.argv[1:]):
        sys.exit(__doc__)
    seed_count = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    seeds = range(1, 1 + seed_count)
    with tempfile.TemporaryDirectory() as scratch, closing(Pool(None, progress)) as pool:
        folder = Path(scratch)

        def runs(site: Site, weighting: str = "", window_s: tuple[float, float] | None = None) -> list[Result]:
            control = replace(site.corridor.control, model="platoon", critical="Ashby", weighting=weighting or "person")  # type: ignore[arg-type]
            corridor = replace(site.corridor, control=control)
            driver = Nodes() if weighting else AsIs()
            own_seeds = seeds[:1] if window_s else seeds
            jobs = [Job(site, corridor, driver, seed, window_s=window_s) for seed in own_seeds]
            return pool.run(jobs, site.corridor.name)

        plain = import_sumo(SAN_PABLO_SUMO)
        steady = variant(folder, "steady", deterministic, ["cars.rou.xml", "buses.rou.xml"])
        late = variant(folder, "late", all_late, ["buses.rou.xml"])
        varied = variant(folder, "varied", varied_loads, ["buses.rou.xml"])
        fixed = runs(plain)
        person = runs(plain, "person")
        experiments = {
            "Five deterministic cycles": (runs(steady, "person", FIVE_CYCLES_S), runs(steady, "", FIVE_CYCLES_S)),
            "One-hour runs": (person, fixed),
            "All buses late": (runs(late, "person"), fixed),
            "Loads from N(40, 10)": (runs(varied, "person"), runs(varied)),
            "Vehicle-based weighting": (runs(plain, "vehicle"), fixed),
        }
    rows = [[name, *changes(ours, base, on_approaches)] for name, (ours, base) in experiments.items()]
    lines = table([["Change in person delay (%)", "Cars", "Buses", "All"], *rows])
    heading = ["", *by_direction(fixed[0].metrics)]
    row = ["One-hour runs", *changes(person, fixed, by_direction)]
    lines += ["", *table([heading, row])]
    bus_lines = sorted(fixed[0].metrics.bus_speed_kmh)
    speeds = [[line, mean_speed(fixed, line), mean_speed(person, line)] for line in bus_lines]
    lines += ["", *table([["Bus speed (km/h)", "Fixed", "Platoon"], *speeds])]
    results = [result for ours, _ in experiments.values() for result in ours]
    violations = sum(len(result.violations) for result in results)
    share = sum(r.negotiated_and_commanded for r in results) / sum(r.signal_cycles for r in results)
    print("\n".join([*lines, "", f"Safety violations: {violations}; cycles negotiated and commanded: {share:.1%}"]))
    return 1 if violations else 0


if __name__ == "__main__":
    sys.exit(main())
