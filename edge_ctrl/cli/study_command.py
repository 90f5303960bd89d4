"""edge-ctrl study"""

import argparse
from functools import partial
from pathlib import Path

from edge_ctrl.cli.output import output_file, progress, show, table, time_of_day
from edge_ctrl.desk.report.page import document
from edge_ctrl.desk.study import page, words
from edge_ctrl.desk.study.hours import ALL_DAY, Window, read_study
from edge_ctrl.desk.study.result import Result
from edge_ctrl.recording.reader import open_recordings
from edge_ctrl.site.study import Arm


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", type=Path, nargs="+", metavar="RECORDING", help="files or folders, from every signal")
    add("--out", type=Path, required=True, metavar="FILE.html")
    add("--hours", type=_window, default=ALL_DAY, metavar="HH:MM-HH:MM", help="compare only this part of each day")


def _window(text: str) -> Window:
    start, dash, end = text.partition("-")
    if not dash:
        raise argparse.ArgumentTypeError(f'"{text}" is not a part of the day like 07:00-19:00')
    return time_of_day(start.strip()), time_of_day(end.strip().replace("24:00", "00:00"))


def execute(arguments: argparse.Namespace) -> int:
    recordings = open_recordings(arguments.sources)
    with output_file(arguments.out, [one.path for one in recordings]) as file:  # a bad path fails before the long read
        result = Result(read_study(recordings, arguments.hours, partial(progress, "file")))
        file.write(document(page.title(result), page.sections(result)))
    show(arguments, {"file": arguments.out, **_figures(result)}, [*_lines(result), f"Wrote {arguments.out}"])
    return 0


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 2)


def _figures(result: Result) -> dict[str, object]:
    changes = result.changes.items()
    return {
        "days": {arm: len(result.used(arm)) for arm in Arm},
        "days_left_out": {arm: len(result.left_out(arm)) for arm in Arm},
        "days_fell_back": len(result.fell_back),
        "change_percent": {
            key: {"mean": _rounded(found.percent), "low": _rounded(found.low), "high": _rounded(found.high)}
            for key, found in changes
        },
        "means": {key: {"on": _rounded(found.on), "off": _rounded(found.off)} for key, found in changes},
        "more_days": {key: found.more_days for key, found in changes if result.measures[key].better},
        "headline": words.headline(result),
        "cautions": words.cautions(result),
    }


def _lines(result: Result) -> list[str]:
    rows = [["Measure", "Off", "On", "Change", "95 % interval", "Finding"]]
    for key, found in result.changes.items():
        measure = result.measures[key]
        means = [words.figure(found.off), words.figure(found.on)]
        rows.append([measure.title, *means, words.signed(found.percent), words.interval(found), measure.verdict(found)])
    days = f"Days compared: {len(result.used(Arm.ON))} on and {len(result.used(Arm.OFF))} off."
    compared = ["", *table(rows), ""] if result.changes else []
    return [words.headline(result), f"{days} {words.outlook(result)}", *compared, *words.cautions(result)]
