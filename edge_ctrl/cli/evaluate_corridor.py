"""edge-ctrl evaluate CORRIDOR.toml"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from edge_ctrl.cli import evaluate_study
from edge_ctrl.cli.evaluate_settings import with_settings
from edge_ctrl.cli.evaluate_tables import tables
from edge_ctrl.cli.output import output_file, progress, show
from edge_ctrl.cli.time_left import TimeLeft
from edge_ctrl.desk.answer import Answer, headline
from edge_ctrl.desk.report import savings as page
from edge_ctrl.desk.report.page import document
from edge_ctrl.desk.sumo import dilemma, evaluation, faults, pool, run
from edge_ctrl.desk.sumo.built import cabinets, fit, remarks, savings
from edge_ctrl.desk.sumo.built.trial import OPPONENTS, OURS, Trial
from edge_ctrl.desk.sumo.site import Detection
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.detection import has_detectors
from edge_ctrl.site.load import load_corridor
from edge_ctrl.site.part import part_of
from edge_ctrl.site.routes import signals_named

PAGE_NAME = "answer.html"
_SEEDS = [1, 2, 3, 4]


def execute(arguments: argparse.Namespace) -> int:
    path = arguments.scenario
    controls = arguments.control or evaluate_study.CONTROLS
    corridor = _chosen_signals(with_settings(load_corridor(path), arguments.set), arguments.nodes, path)
    patterns = _chosen_patterns(corridor, arguments.pattern, path)
    out = arguments.out or Path(f"{path.stem}-evaluation")
    _check_flags(arguments, controls, out)
    detection = _detection(corridor, arguments.detection)
    study = evaluate_study.study(arguments, cabinets.with_detectors(corridor, detection), _SEEDS, out)
    signals = "1 signal" if len(corridor.signals) == 1 else f"{len(corridor.signals)} signals"
    print(f"Building {signals} in {out}", file=sys.stderr, flush=True)
    (out / PAGE_NAME).unlink(missing_ok=True)  # it is not of these runs
    trials = [_built(corridor, number, detection, study, out, path, number == patterns[0]) for number in patterns]
    # Whoever names the controls gets those alone, and --stop-bar-only would take the added loops away again.
    more = not arguments.control and not arguments.stop_bar_only and trials[0].lacks_detectors()
    with closing(pool.Pool(arguments.jobs, _tuning_progress, out.resolve() / "tuning")) as workers:
        _show_time_left(workers, study, [*controls * len(trials), *(["profile"] if more else [])])
        for count, trial in enumerate(trials, 1):
            trial.run(controls, workers)
            result, answer = _keep(arguments, corridor, trials[:count], out)
            if answer and (more or count < len(trials)):
                print(f"So far: {headline(answer)} See {out / PAGE_NAME}", file=sys.stderr, flush=True)
        if more:
            trials[0].try_more_detectors("profile", workers)
            result, answer = _keep(arguments, corridor, trials, out)
    if workers.taken_from_disk:
        print(f"Finished runs taken from {out}: {workers.taken_from_disk}", file=sys.stderr)
    show(arguments, result, _lines(trials, answer, out))
    runs = [one for trial in trials for own in (*trial.runs.values(), trial.with_more_detectors) for one in own]
    return 1 if any(one.violations for one in runs) else 0


def _chosen_signals(corridor: Corridor, pieces: Sequence[str], path: Path) -> Corridor:
    if not pieces or pieces == ["all"]:
        return corridor
    try:
        return part_of(corridor, signals_named(corridor, pieces))
    except ValueError as error:
        raise InputError(f"{path}: --nodes: {error}") from None


def _chosen_patterns(corridor: Corridor, number: int | None, path: Path) -> list[int]:
    if number is not None and number not in corridor.pattern:
        listed = ", ".join(map(str, corridor.pattern))
        raise InputError(f"{path}: --pattern: there is no pattern {number}; use one of {listed}")
    numbers = [number] if number else list(corridor.pattern)
    groups = [group for signal in corridor.signals for group in signal.lane_groups]
    if not any(route.buses_per_hour for route in corridor.bus_routes):
        groups = [group for group in groups if not group.bus_only]
    for one in numbers:
        if not any(group.flow_in(one) for group in groups):
            raise InputError(f"{path}: flow_vph: pattern {one} has no traffic to simulate; give the turning counts")
    return numbers


def _check_flags(arguments: argparse.Namespace, controls: Sequence[str], out: Path) -> None:
    refused = [f"--control {control}" for control in controls if control not in OPPONENTS + OURS]
    if arguments.cycle:
        refused.append("--cycle")
    if arguments.tuned_background:
        refused.append("--tuned-background")
    if refused:
        scenario = out / "scenario" / "corridor.sumocfg"
        raise InputError(f"{refused[0]}: is only for a SUMO scenario; run without it, and then evaluate {scenario}")
    if arguments.scenario.resolve() in [(out / f"{control}.toml").resolve() for control in controls]:
        raise InputError(f"{arguments.scenario}: would be replaced by a result; give another --out")


def _detection(corridor: Corridor, asked: Detection | None) -> Detection:
    if asked:
        return asked
    return "file" if any(has_detectors(signal) for signal in corridor.signals) else "presence"


def _built(
    corridor: Corridor, number: int, detection: Detection, study: evaluation.Study, out: Path, path: Path, first: bool
) -> Trial:
    folder = out if first else out / f"pattern-{number}"
    try:
        return Trial(corridor, number, detection, study, folder.resolve())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _tuning_progress(label: str, done: int, total: int) -> None:
    if label != "run":
        progress(label, done, total)


def _show_time_left(workers: pool.Pool, study: evaluation.Study, controls: Sequence[str]) -> None:
    ours = len([control for control in controls if control in OURS]) * len(study.seeds)
    total = len(controls) * len(study.seeds)
    time_left = TimeLeft(ours, total - ours, workers.workers)

    def on_run(job: run.Job, took_s: float | None) -> None:
        if not job.quick:
            time_left.finished(isinstance(job.driver, run.Nodes), took_s)

    workers.on_run = on_run
    print(f"{total} runs of an hour each, {workers.workers} at a time", file=sys.stderr, flush=True)


def _keep(
    arguments: argparse.Namespace, corridor: Corridor, trials: Sequence[Trial], out: Path
) -> tuple[dict[str, Any], Answer | None]:
    """Writes what is known so far. The first pattern's figures stand at the top, as a scenario's do."""
    by_pattern = {trial.pattern.number: _figures(arguments, trial) for trial in trials}
    for trial in trials[1:]:
        evaluate_study.keep(trial.folder, by_pattern[trial.pattern.number], trial.corridors)
    first = trials[0]
    result = {**by_pattern[first.pattern.number], "patterns": by_pattern}
    answer = None
    if pair := savings.contestants(list(first.runs)):
        answer = savings.answer(corridor, trials, *pair)
        result.update(answer=asdict(answer), verdict=answer.everyone.verdict, page=str(out / PAGE_NAME))
        with output_file(out / PAGE_NAME, [arguments.scenario]) as file:
            file.write(document(page.title(answer), page.sections(answer)))
    evaluate_study.keep(first.folder, result, first.corridors)
    return result, answer


def _figures(arguments: argparse.Namespace, trial: Trial) -> dict[str, Any]:
    notes = [faults.describe(fault, trial.corridor) for fault in trial.study.nodes.sensing.faults]
    return {
        **evaluate_study.result(arguments, trial.site, trial.study, notes, trial.summaries),
        "pattern": trial.pattern.number,
        "hours_a_day": trial.hours_a_day,
        "calibration": {
            "geh_under_5": fit.share_fitting(trial.fits),
            "movements": len([one for one in trial.fits if not one.above_capacity]),
            "poor": [asdict(one) for one in trial.fits if one.poor],
            "above_capacity": [asdict(one) for one in trial.fits if one.above_capacity],
        },
    }


def _lines(trials: Sequence[Trial], answer: Answer | None, out: Path) -> Iterator[str]:
    for trial in trials:
        yield f"An hour of {remarks.title(trial.pattern)}:"
        yield from tables(trial.summaries, trial.site.detection, bool(dilemma.fast_groups(trial.site)))
        share = fit.share_fitting(trial.fits)
        if share is not None:
            yield f"GEH is under {fit.GOOD_GEH} for {share:.0%} of the movements that were counted within capacity."
        yield ""
    if answer:
        yield from (f"- {caution}" for caution in answer.cautions)
        yield headline(answer)
        yield f"The answer is in {out / PAGE_NAME}, with its assumptions."
    yield f"To watch the plan: sumo-gui -c {out / 'scenario' / 'corridor.sumocfg'}"
