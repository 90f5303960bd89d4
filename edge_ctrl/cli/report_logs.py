"""edge-ctrl report, for controllers' logs"""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from edge_ctrl.cli.output import output_file, show, table, within
from edge_ctrl.desk.hires.reader import NotALog
from edge_ctrl.desk.hires.timestamps import DATE_ORDERS
from edge_ctrl.desk.measures.logged import Choices, Logged, measure_logs
from edge_ctrl.desk.report import logged, views
from edge_ctrl.desk.report.page import document
from edge_ctrl.desk.report.selection import Period
from edge_ctrl.desk.sheet import device_name
from edge_ctrl.errors import InputError
from edge_ctrl.recording.reader import open_recordings
from edge_ctrl.site.load import load_corridor
from edge_ctrl.site.units import MPH

_FLAGS = ("detectors", "device", "date_order", "speed_kmh", "speed_mph", "corridor", "signal")
_PROGRESS_EVERY_S = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for controllers' logs")
    add = group.add_argument
    add("--detectors", type=Path, action="append", metavar="CSV", help="each channel's phase and function; repeatable")
    add("--device", metavar="ID", help="report only this controller")
    add("--date-order", choices=DATE_ORDERS, help="for dates like 01/02/2024")
    add("--corridor", type=Path, metavar="FILE", help="for the time-space diagram, and any detectors not in a table")
    add("--signal", type=_pair, action="append", metavar="ID=NAME", help="a device's name; repeatable")
    speed = group.add_mutually_exclusive_group().add_argument
    speed("--speed-kmh", type=within(float, 5, 130), metavar="N", help="from advance detectors to the stop line")
    speed("--speed-mph", type=within(float, 3, 80), metavar="N", help="the same")


def _pair(text: str) -> tuple[str, str]:
    device, _, name = text.partition("=")
    if not (device.strip() and name.strip()):
        raise argparse.ArgumentTypeError(f'"{text}" is not a device and a name, like 1136=Heinz')
    return device_name(device), name.strip()


def given_flags(arguments: argparse.Namespace) -> list[str]:
    return ["--" + name.replace("_", "-") for name in _FLAGS if getattr(arguments, name, None) is not None]


class _Progress:
    """Says nothing of a short job."""

    def __init__(self) -> None:
        self._said_s = time.monotonic()

    def __call__(self, text: str) -> None:
        if time.monotonic() - self._said_s > _PROGRESS_EVERY_S:
            self._said_s = time.monotonic()
            print(ascii(text)[1:-1], file=sys.stderr, flush=True)


def execute(arguments: argparse.Namespace, period: Period) -> int:
    if arguments.buses_out:
        raise InputError("--buses-out: only a node's recordings hold the buses; leave it out for a controller's log")
    corridor = load_corridor(arguments.corridor) if arguments.corridor else None
    if arguments.at is not None and corridor is None:
        raise InputError("--at: places the time-space diagram, which logs give only with --corridor; add that")
    if arguments.route and corridor is None:
        raise InputError("--route: chooses the time-space diagram, which logs give only with --corridor; add that")
    choices = Choices(
        tables=arguments.detectors or (),
        device=arguments.device,
        date_order=arguments.date_order,
        speed_kmh=MPH.to_metric(arguments.speed_mph) if arguments.speed_mph else arguments.speed_kmh,
        corridor=corridor,
        names=dict(arguments.signal or ()),
    )
    try:
        found = measure_logs(arguments.sources, choices, period, _Progress())
    except NotALog as error:
        raise error if given_flags(arguments) else _neither(arguments.sources, error) from None
    sections = logged.sections(found, corridor, arguments.at, arguments.minutes, arguments.route)
    page = document(logged.title(found, corridor), sections)
    with output_file(arguments.out, [*arguments.sources, *found.files, *choices.tables]) as file:
        file.write(page)
    result = {
        "file": arguments.out,
        "signals": [summary.name for summary in found.summaries],
        "events": found.events,
        "measures": views.as_data(found.summaries),
        "warnings": found.notes,
    }
    show(arguments, result, [*table(list(_rows(found))), *found.notes, f"Wrote {arguments.out}"])
    return 0


def _neither(sources: Sequence[Path], as_log: InputError) -> InputError:
    """Nothing shows whether a recording or a log was meant."""
    try:
        open_recordings(sources)
    except InputError as as_recording:
        return InputError(f"{as_recording}. Nor is it a controller's log: {as_log}")
    return as_log


def _rows(found: Logged) -> Iterator[Sequence[object]]:
    yield "Signal", "Phase", "Gap-outs", "Max-outs", "Force-offs", "On green", "Split failures"
    for summary in found.summaries:
        for phase, own in summary.days.by_phase().items():
            on_green = "-" if own.arrivals_on_green is None else f"{100 * own.arrivals_on_green:.0f} %"
            failures = own.split_failures if own.judged_greens else "-"
            yield summary.name, phase, own.gap_outs, own.max_outs, own.force_offs, on_green, failures
