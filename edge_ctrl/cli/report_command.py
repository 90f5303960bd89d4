"""edge-ctrl report"""

import argparse
import csv
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from edge_ctrl.cli import report_logs
from edge_ctrl.cli.output import add_route_argument, moment, output_file, progress, show, time_of_day, within
from edge_ctrl.desk.report import evaluated, recorded, shadow, views
from edge_ctrl.desk.report.markup import Markup, section
from edge_ctrl.desk.report.page import document
from edge_ctrl.desk.report.selection import Period
from edge_ctrl.desk.shadow.assessment import SAMPLES, as_data
from edge_ctrl.desk.sheet import inert
from edge_ctrl.errors import InputError
from edge_ctrl.recording.format import SUFFIX
from edge_ctrl.recording.reader import is_recording, open_recordings

MINUTES = 12
_QUICK_BYTES = 8_000_000  # of recordings; for more than this, progress is shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "sources",
        type=Path,
        nargs="+",
        metavar="SOURCE",
        help="recordings or logs, as files or folders; or an evaluation",
    )
    add("--out", type=Path, required=True, metavar="FILE.html")
    add("--from", dest="first", type=moment, metavar="DATE", help='as 2026-03-31, or "2026-03-31 16:00"')
    add("--to", dest="last", type=moment, metavar="DATE", help="the same; a date alone includes that day")
    add("--at", type=time_of_day, metavar="HH:MM", help="where the time-space diagram starts (default: near the end)")
    add("--minutes", type=within(float, 1, 120), default=MINUTES, help=f"how long it is (default {MINUTES})")
    add_route_argument(parser)
    add("--buses-out", type=Path, metavar="FILE.csv", help="also write every bus's record")
    text = f"for shadow mode: how many quarter-hours to simulate for the estimate (default {SAMPLES}; 0 for none)"
    add("--samples", type=within(int, 0, 1000), default=SAMPLES, metavar="N", help=text)
    report_logs.add_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    first_s, _ = arguments.first or recorded.ALWAYS
    _, last_s = arguments.last or recorded.ALWAYS
    period = (first_s, last_s)
    ours = [source for source in arguments.sources if _is_ours(source)]
    if not ours:
        return report_logs.execute(arguments, period)
    if flags := report_logs.given_flags(arguments):
        raise InputError(f"{ours[0]}: is edge-ctrl's own, and {flags[0]} is for controllers' logs; report them apart")
    result = write_report(
        arguments.sources,
        arguments.out,
        arguments.at,
        arguments.minutes,
        arguments.buses_out,
        period,
        arguments.samples,
        arguments.route,
    )
    show(arguments, result, [f"Wrote {path}" for path in (arguments.out, arguments.buses_out) if path])
    return 0


def _is_ours(source: Path) -> bool:
    """A recording, a folder of them, or an evaluation."""
    if os.path.isdir(source):
        return bool(_evaluation_in(source)) or any(source.glob(f"*{SUFFIX}"))
    return source.suffix.lower() in (SUFFIX, ".json") or (os.path.isfile(source) and is_recording(source))


def _evaluation_in(source: Path) -> Path | None:
    if source.is_dir():
        path = source / evaluated.FILE_NAME
        return path if os.path.exists(path) else None
    return source if source.suffix.lower() == ".json" and not is_recording(source) else None


def write_report(
    sources: Sequence[Path],
    out: Path,
    from_day_s: int | None = None,
    minutes: float = MINUTES,
    buses_out: Path | None = None,
    period: Period = recorded.ALWAYS,
    samples: int = SAMPLES,
    route_names: Sequence[str] = (),
) -> dict[str, object]:
    result: dict[str, object] = {"file": out}
    title = ""
    sections: list[Markup] = []
    inputs = list(sources)
    evaluations = (_evaluation_in(source) for source in sources)
    path = next((one for one in evaluations if one), None)
    if path:
        if len(sources) > 1:
            raise InputError(f"{path}: is an evaluation, which makes a report of its own; give it alone")
        evaluation = evaluated.read_evaluation(path)
        title = evaluation.scenario
        sections += evaluated.sections(evaluation)
        inputs = [path]
        result["controls"] = list(evaluation.controls)
        run = evaluated.recorded_run(path, evaluation)
        note = f"From the recordings of {run.name}." if run else "For diagrams and bus records, evaluate with --record."
        sections.append(section("One run", note))
        sources = [run] if run else []
    if sources:
        recordings = open_recordings(sources)
        inputs += [one.path for one in recordings]
        slow = sum(one.path.stat().st_size for one in recordings) > _QUICK_BYTES
        file_done = partial(progress, "file") if slow else None
        found = recorded.read_recorded(recordings, period, file_done, every_bus=buses_out is not None)
        title = title or found.corridor.name
        sections += recorded.sections(found, recorded.window(found, from_day_s, minutes), route_names)
        result.update(signals=[history.name for history in found.histories], **recorded.headline_figures(found))
        if any(history.delay_is_sampled for history in found.histories):
            result["car_delay_sampled"] = True
        if assessment := shadow.read_shadow(recordings, period, samples, progress):
            sections += shadow.sections(assessment)
            result["shadow"] = as_data(assessment)
        result["measures"] = views.as_data(found.summaries)
        if buses_out:
            with output_file(buses_out, [*inputs, out]) as file:
                file.write("\ufeff")  # or Excel takes it for a Windows code page
                rows = ([inert(cell) for cell in row] for row in recorded.bus_rows(found))
                csv.writer(file).writerows([recorded.BUS_HEADINGS, *rows])
    elif buses_out or route_names:
        flag = "--buses-out" if buses_out else "--route"
        raise InputError(f"{path}: {flag}: the evaluation kept no recordings; evaluate with --record")
    with output_file(out, inputs) as file:
        file.write(document(title, sections))
    return result
