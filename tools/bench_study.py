"""Checks the on/off study against SUMO's truth. `docs/study.md` has the figures.

Each day has its own demand and buses, and is run twice: as the schedule says, and the other way. The study sees only
the first runs. Together they give the true change. Days that are already in the folder are not run again.
"""

import argparse
import copy
import json
import random
import shutil
import tempfile
from dataclasses import asdict, replace
from pathlib import Path
from xml.etree import ElementTree

from edge_ctrl.cli.output import table
from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.study_days import day_demand, recorded_day
from edge_ctrl.desk.study.change import Change
from edge_ctrl.desk.study.delay import Delay, DelayMeter
from edge_ctrl.desk.study.hours import read_study
from edge_ctrl.desk.study.result import Result
from edge_ctrl.desk.sumo import engine
from edge_ctrl.desk.sumo.importer import Site, import_sumo
from edge_ctrl.desk.sumo.metrics import OUTPUT_OPTIONS, read_metrics
from edge_ctrl.desk.sumo.run import Job, Nodes, additions, watch
from edge_ctrl.desk.sumo.street import Sensing, SumoStreet
from edge_ctrl.recording.reader import open_recordings
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor, Study
from edge_ctrl.site.study import WEEKDAYS, Arm, schedule

RUN_S = 1200
REDRAWS = 200
_TRUTHS = {"person_delay": ("auto_pax_h", "bus_pax_h"), "car_delay": ("auto_pax_h",), "bus_delay": ("bus_pax_h",)}
_TIMETABLE_S = 3600
_ORIGIN_SPREAD = 0.05  # of each entry's demand, on top of the day's


def day_site(site: Site, day: int, seed: int, folder: Path) -> Site:
    """For a scenario with one route file, of `exp(rate)` flows and an hour of buses, which is turned by chance."""
    rng = random.Random(f"day {seed}")
    scenario = site.scenario
    routes = ElementTree.parse(scenario.routes[0]).getroot()
    origins: dict[str, float] = {}
    for flow in routes.findall("flow"):
        origin = flow[0].attrib["edges"].split()[0]
        factor = day_demand(day, seed) * origins.setdefault(origin, rng.lognormvariate(0, _ORIGIN_SPREAD))
        rate = float(flow.attrib["period"].removeprefix("exp(").removesuffix(")"))
        flow.set("period", f"exp({factor * rate:.7f})")
    shift_s = rng.randrange(_TIMETABLE_S)
    buses = routes.findall("vehicle")
    for bus in buses:
        routes.remove(bus)
        bus.set("depart", str((int(bus.attrib["depart"]) + shift_s) % _TIMETABLE_S))
    routes.extend(sorted(buses, key=lambda bus: int(bus.attrib["depart"])))
    ElementTree.ElementTree(routes).write(folder / "day.rou.xml")
    configuration = ElementTree.Element("configuration")
    for option, value in (("net-file", scenario.net.absolute()), ("route-files", "day.rou.xml"), ("end", RUN_S)):
        ElementTree.SubElement(configuration, option, value=str(value))
    ElementTree.ElementTree(configuration).write(folder / "day.sumocfg")
    own = copy.copy(site)
    own.scenario = replace(scenario, path=folder / "day.sumocfg", end_s=RUN_S)
    return own


def run_day(site: Site, corridor: Corridor, day: int, seed: int, folder: Path) -> None:
    """Leaves the recordings, and last of all truth.json."""
    if (folder / "truth.json").exists():
        return
    shutil.rmtree(folder, ignore_errors=True)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        site = day_site(site, day, seed, scratch)
        files = []
        for kind, text in additions(Job(site, corridor, Nodes(), seed)).items():
            files.append(scratch / f"{kind}.add.xml")
            files[-1].write_text(text, encoding="utf-8")
        with engine.running(site.scenario, seed, 1.0, files, OUTPUT_OPTIONS, scratch):
            roadside = Roadside(corridor, 0)
            sim = InProcess(roadside, SumoStreet(site, roadside, Sensing(), seed))
            with recorded_day(sim, day * DAY_S, folder) as second:
                violations = watch(site, second) + roadside.violations
        truth = asdict(read_metrics(site, scratch))
    if violations:
        raise SystemExit(f"{folder}: {violations[0]}")
    (folder / "truth.json").write_text(json.dumps(truth))


def run_days(scenario: Path, study: Study, first_seed: int, folder: Path) -> None:
    site = import_sumo(scenario, detection="typical")
    always_on = site.guarded(site.corridor)
    in_study = replace(always_on, study=study)
    in_shadow = replace(in_study, signals=tuple(replace(signal, mode="shadow") for signal in in_study.signals))
    for seed, (day, arm) in enumerate(schedule(study).items(), start=first_seed):
        run_day(site, in_study, day, seed, folder / f"{seed}-{arm}")
        if arm is Arm.ON:
            run_day(site, in_shadow, day, seed, folder / f"{seed}-shadow")
        else:
            run_day(site, always_on, day, seed, folder / f"{seed}-always")


def true_percent(folders: list[tuple[Path, Path]], *keys: str) -> float:
    """From each day's (on, off) folders."""

    def total_h(folder: Path) -> float:
        truth = json.loads((folder / "truth.json").read_text())
        return float(sum(truth[key] for key in keys))

    return 100 * (sum(total_h(on) for on, _ in folders) / sum(total_h(off) for _, off in folders) - 1)


def estimated_percent(folders: list[tuple[Path, Path]]) -> float:
    """Our estimate on the very runs that give the truth, so that the two differ by its error and not by chance."""

    def person_s(folder: Path) -> float:
        found: list[Delay] = []
        for recording in open_recordings([folder]):
            meter = DelayMeter(recording.corridor, recording.corridor.index[recording.header.node], found.append)
            for step in recording.steps():
                for item in step.inputs:
                    meter.take(item)
        return sum(one.person_s for one in found)

    return 100 * (sum(person_s(on) for on, _ in folders) / sum(person_s(off) for _, off in folders) - 1)


def false_effects(shadowed: Result, study: Study) -> dict[str, int]:
    """In shadow a node changes nothing, so the same days can be dealt again by any other seed."""
    schedules = [schedule(replace(study, seed=study.seed + draw)) for draw in range(1, REDRAWS + 1)]
    counts = {}
    for key in shadowed.values:
        changes = [shadowed.compare(key, arms) for arms in schedules]
        counts[key] = sum(1 for found in changes if found and found.shown)
    return counts


def report(study: Study, first_seed: int, folder: Path) -> None:
    real = []
    pairs = []
    for seed, arm in enumerate(schedule(study).values(), start=first_seed):
        on, off = ("on", "shadow") if arm is Arm.ON else ("always", "off")
        real.append(folder / f"{seed}-{arm}")
        pairs.append((folder / f"{seed}-{on}", folder / f"{seed}-{off}"))
    result = Result(read_study(open_recordings(real)))
    rows = [["Measure", "True change", "Study", "95 % interval", "With no allowance for traffic"]]
    for key, found in result.changes.items():
        truth = f"{true_percent(pairs, *_TRUTHS[key]):+.1f}%" if key in _TRUTHS else "-"
        plain = result.compare(key, result.arms, for_traffic=False)
        rows.append([key, truth, _percent(found.percent), _interval(found), _interval(plain) if plain else "-"])
    print(f"{len(result.used(Arm.ON))} days on, {len(result.used(Arm.OFF))} off, {len(result.fell_back)} fell back")
    print("\n".join(table(rows)))
    print(f"Person delay, estimated from both runs of every day: {estimated_percent(pairs):+.1f}%")
    shadowed = Result(read_study(open_recordings(off for _, off in pairs)))
    print(f"False effects in {REDRAWS} schedules, with the nodes in shadow: {false_effects(shadowed, study)}")


def _percent(value: float | None) -> str:
    return "-" if value is None else f"{value:+.1f}%"


def _interval(found: Change) -> str:
    return f"{_percent(found.low)} to {_percent(found.high)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path, metavar="X.sumocfg")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--weeks", type=int, default=6, help="of five days (default 6)")
    parser.add_argument("--first-seed", type=int, default=1, help="of the first day's traffic, and of the schedule")
    arguments = parser.parse_args()
    study = Study("2027-03-01", arguments.weeks, arguments.first_seed, WEEKDAYS[:5], change_at="00:00")
    run_days(arguments.scenario, study, arguments.first_seed, arguments.out)
    report(study, arguments.first_seed, arguments.out)


if __name__ == "__main__":
    main()
