"""edge-ctrl import utdf"""

import argparse
from dataclasses import asdict
from pathlib import Path

from edge_ctrl.cli.import_command import add_output_arguments, section
from edge_ctrl.cli.output import show, time_of_day, within, write_new
from edge_ctrl.desk.utdf import left_out
from edge_ctrl.desk.utdf.chains import listed
from edge_ctrl.desk.utdf.importer import Imported, Options, import_plans
from edge_ctrl.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="one for each timing plan")
    add_output_arguments(parser)
    parser.add_argument("--patterns", type=_numbers, default=[], help="each file's pattern number, like 1,2,3")
    parser.add_argument("--starts", type=_times_s, default=[], help="when each begins, like 06:00,09:30,15:00")
    parser.add_argument("--units", choices=("metric", "us"), help="us writes feet and mph (default metric)")
    parser.add_argument("--detection", help=argparse.SUPPRESS)


def _numbers(text: str) -> list[int]:
    return [within(int, 1, 253)(word) for word in text.split(",")]


def _times_s(text: str) -> list[int]:
    return [time_of_day(word.strip()) for word in text.split(",")]


def execute(arguments: argparse.Namespace) -> int:
    if arguments.detection:
        raise InputError("--detection: is only for a SUMO scenario; leave it out")
    options = Options(arguments.nodes, arguments.patterns, arguments.starts, arguments.units or "metric")
    made = import_plans(arguments.files, options)
    write_new(arguments.out, made.text)
    patterns = made.corridor.patterns
    result = {
        "file": arguments.out,
        "signals": list(made.corridor.index),
        "arterials": {arterial.name: arterial.signals for arterial in made.corridor.arterials},
        "cycle_s": patterns[0].cycle_s,
        "adjustments": made.notes.adjustments,
        "to_fill_in": made.notes.to_fill_in,
        "other_chains": [list(map(str, chain)) for chain in made.other_chains],
        "patterns": [
            {"number": p.number, "title": p.title, "starts": p.starts, "cycle_s": p.cycle_s} for p in patterns
        ],
        "left_out": [asdict(one) for one in made.left_out],
    }
    show(arguments, result, _lines(arguments, made))
    return 0


def _lines(arguments: argparse.Namespace, made: Imported) -> list[str]:
    corridor = made.corridor
    signals = f"{len(corridor.signals)} signals" if corridor.arterials else f"signals {', '.join(corridor.index)}"
    wrote = f"Wrote {arguments.out}: {corridor.name}, {signals}"
    if len(corridor.patterns) == 1:
        lines = [f"{wrote}; cycle {corridor.patterns[0].cycle_s} s."]
    else:
        lines = [f"{wrote}."]
        lines += [f"Pattern {p.number}, {p.title}: from {p.starts}, cycle {p.cycle_s} s." for p in corridor.patterns]
    if made.in_feet and not arguments.units:
        lines.append("It is metric, though the Synchro file is in feet. For feet and mph, import with --units us.")
    adjustments = list(made.brief.adjustments)
    if made.notes.routine:
        where = "are in the file's comments and --json"
        adjustments.append(f"Routine ones ({len(made.notes.routine)}), such as rounded splits and offsets, {where}")
    lines += section("Arterials:", [f"{one.name}: {', '.join(one.signals)}" for one in corridor.arterials])
    lines += section("Adjustments:", adjustments)
    lines += section("To fill in:", made.brief.to_fill_in)
    lines += section("Left out:", list(left_out.lines(made.left_out)))
    lines += section("Other chains:", [f"--nodes {listed(chain)}" for chain in made.other_chains])
    return lines
