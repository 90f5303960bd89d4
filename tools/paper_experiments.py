"""Repeats the experiments of Christofa et al. (2016) on the San Pablo reconstruction, with the platoon model.

    python tools/paper_experiments.py [SEEDS]

As in the paper, delay is counted on the four signals' own approaches, and the opponent is also the background plan.
There are two: the paper's kind (`paper/opponent.py`), and the scenario's own, which was climbed in SUMO.
"""

import random
import re
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Literal

from edge_ctrl.cli.output import progress, table
from edge_ctrl.desk.sumo.cyclic import Plan
from edge_ctrl.desk.sumo.evaluation import difference
from edge_ctrl.desk.sumo.importer import import_sumo
from edge_ctrl.desk.sumo.metrics import Metrics
from edge_ctrl.desk.sumo.pool import Pool
from edge_ctrl.desk.sumo.run import Driver, Fixed, Job, Nodes, Result
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.samples import SAN_PABLO_SUMO
from edge_ctrl.site.corridor import Corridor

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tools.paper import oracle
from tools.paper.opponent import transyt_plan
from tools.paper.queues import QueueModel

HOUR_CYCLES = 45
WARM_UP_CYCLES = 3  # for traffic to have come the length of the street
VARIANT_SEEDS = 4
FIVE_CYCLES_S = (1200.0, 1600.0)  # late enough for the estimator to have seen the same cycle many times

Figures = dict[str, float]
Weighting = Literal["person", "vehicle"]


def variant(folder: Path, name: str, edit: Callable[[str], str], files: Sequence[str]) -> Site:
    copy = Path(shutil.copytree(SAN_PABLO_SUMO.parent, folder / name))
    for file in files:
        (copy / file).write_text(edit((copy / file).read_text()))
    return import_sumo(copy / SAN_PABLO_SUMO.name)


def deterministic(text: str) -> str:
    text = re.sub(r'end="3600" period="exp\((.*?)\)"', lambda m: f'end="1700" period="{1 / float(m[1]):.3f}"', text)
    text = re.sub(r'<vehicle .* depart="(\d+)".*\n', lambda m: m[0] if int(m[1]) < 1700 else "", text)
    return alike_drivers(text)


def alike_drivers(text: str) -> str:
    """So that platoons do not spread."""
    return text.replace("<vType ", '<vType sigma="0" speedDev="0" ')


def all_late(text: str) -> str:
    return text.replace("</vehicle>", '<param key="late_s" value="300"/></vehicle>')


def varied_loads(text: str) -> str:
    rng = random.Random(1)
    return re.sub('type="bus" depart', lambda _: f'type="bus" personNumber="{round(rng.gauss(40, 10))}" depart', text)


def on_approaches(metrics: Metrics) -> Figures:
    cars = sum(metrics.auto_by_direction_pax_h.values())
    buses = sum(metrics.bus_by_direction_pax_h.values())
    return {"cars": cars, "buses": buses, "all": cars + buses}


def changes(ours: Sequence[Figures], fixed: Sequence[Figures]) -> list[str]:
    cells = []
    for key in fixed[0]:
        found = difference([figures[key] for figures in ours], [figures[key] for figures in fixed])
        interval = "" if found["ci95_percent"] is None else f" \u00b1{found['ci95_percent']:.1f}"
        cells.append(f"{found['change_percent']:+.1f}{interval}")
    return cells


def compared(ours: Sequence[Result], fixed: Sequence[Result], pick: Callable[[Metrics], Figures]) -> list[str]:
    return changes([pick(result.metrics) for result in ours], [pick(result.metrics) for result in fixed])


def by_direction(metrics: Metrics) -> Figures:
    return {key: cars + metrics.bus_by_direction_pax_h[key] for key, cars in metrics.auto_by_direction_pax_h.items()}


def mean_speed(results: Sequence[Result], line: str) -> str:
    return f"{statistics.fmean(result.metrics.bus_speed_kmh[line] for result in results):.1f}"


def on_plan(site: Site, plan: Plan, weighting: Weighting = "person") -> Corridor:
    control = replace(site.corridor.control, model="platoon", critical="Ashby", weighting=weighting)
    return replace(plan.applied(site.corridor), control=control)


def with_perfect_information(site: Site, plans: dict[str, Plan]) -> Iterator[list[str]]:
    """The hour is cut into spans of five cycles, since the result of any one depends on which buses come in it."""
    for platoons in ("tight", "dispersed"):
        for opponent, plan in plans.items():
            model = QueueModel(site, on_plan(site, plan), HOUR_CYCLES, tight=platoons == "tight")
            starts_s = [cycle * model.cycle_s for cycle in range(WARM_UP_CYCLES, HOUR_CYCLES - 4, 5)]
            spans = []
            for outcome in (oracle.optimized(model), model.run({})):
                delays_h = [outcome.person_delay_h(start_s, start_s + 5 * model.cycle_s) for start_s in starts_s]
                spans.append([{"cars": cars, "buses": buses, "all": cars + buses} for cars, buses in delays_h])
            yield row(f"Five cycles, queue model, {platoons}", opponent, *spans)


def row(name: str, opponent: str, ours: Sequence[Figures], fixed: Sequence[Figures]) -> list[str]:
    return [name, opponent, f"{statistics.fmean(figures['all'] for figures in fixed):.1f}", *changes(ours, fixed)]


class InSumo:
    def __init__(self, pool: Pool, plans: dict[str, Plan]) -> None:
        self._pool = pool
        self._plans = plans
        self.rows: list[list[str]] = []
        self.ours: list[Result] = []

    def compare(
        self,
        name: str,
        site: Site,
        opponent: str,
        seed_count: int,
        weighting: Weighting = "person",
        window_s: tuple[float, float] | None = None,
    ) -> tuple[list[Result], list[Result]]:
        corridor = on_plan(site, self._plans[opponent], weighting)

        def runs(driver: Driver) -> list[Result]:
            jobs = [Job(site, corridor, driver, seed, window_s=window_s) for seed in range(1, 1 + seed_count)]
            return self._pool.run(jobs, name)

        ours = runs(Nodes())
        fixed = runs(Fixed())
        self.ours += ours
        figures = ([on_approaches(result.metrics) for result in results] for results in (ours, fixed))
        self.rows.append(row(name, opponent, *figures))
        return ours, fixed


def details(ours: Sequence[Result], fixed: Sequence[Result]) -> list[str]:
    directions = [["", *by_direction(fixed[0].metrics)], ["One hour", *compared(ours, fixed, by_direction)]]
    bus_lines = sorted(fixed[0].metrics.bus_speed_kmh)
    speeds = [[line, mean_speed(fixed, line), mean_speed(ours, line)] for line in bus_lines]
    return [*table(directions), "", *table([["Bus speed (km/h)", "Fixed", "Platoon"], *speeds])]


def main() -> int:
    if len(sys.argv) > 2 or not all(word.isdecimal() and int(word) for word in sys.argv[1:]):
        sys.exit(__doc__)
    seed_count = int(sys.argv[1]) if len(sys.argv) > 1 else 10
    few = min(seed_count, VARIANT_SEEDS)
    plain = import_sumo(SAN_PABLO_SUMO)
    plans = {"TRANSYT-like": transyt_plan(plain), "climbed": Plan.of(plain.corridor)}
    rows = list(with_perfect_information(plain, plans))
    with tempfile.TemporaryDirectory() as scratch, closing(Pool(None, progress)) as pool:
        folder = Path(scratch)
        sumo = InSumo(pool, plans)
        steady = variant(folder, "steady", deterministic, ["cars.rou.xml", "buses.rou.xml"])
        for opponent in plans:
            sumo.compare("Five cycles, SUMO", steady, opponent, 1, window_s=FIVE_CYCLES_S)
        hour = sumo.compare("One hour", plain, "TRANSYT-like", seed_count)
        sumo.compare("One hour", plain, "climbed", seed_count)
        variants = {
            "One hour, drivers alike": variant(folder, "alike", alike_drivers, ["cars.rou.xml", "buses.rou.xml"]),
            "All buses late": variant(folder, "late", all_late, ["buses.rou.xml"]),
            "Loads from N(40, 10)": variant(folder, "varied", varied_loads, ["buses.rou.xml"]),
        }
        sumo.rows.append(row("Its first seeds", "TRANSYT-like", *(first_figures(runs, few) for runs in hour)))
        for name, site in variants.items():
            sumo.compare(name, site, "TRANSYT-like", few)
        sumo.compare("Vehicle-based weighting", plain, "TRANSYT-like", few, weighting="vehicle")
    heading = ["Change in person delay (%)", "Opponent", "Its person-hours", "Cars", "Buses", "All"]
    violations = sum(len(result.violations) for result in sumo.ours)
    share = sum(r.negotiated_and_commanded for r in sumo.ours) / sum(r.signal_cycles for r in sumo.ours)
    safety = f"Safety violations: {violations}; cycles negotiated and commanded: {share:.1%}"
    print("\n".join([*table([heading, *rows, *sumo.rows]), "", *details(*hour), "", safety]))
    return 1 if violations else 0


def first_figures(results: Sequence[Result], count: int) -> list[Figures]:
    return [on_approaches(result.metrics) for result in results[:count]]


if __name__ == "__main__":
    sys.exit(main())
