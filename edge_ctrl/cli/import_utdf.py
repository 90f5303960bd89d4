"""edge-ctrl import utdf"""

import argparse
from pathlib import Path

from edge_ctrl.cli.import_command import add_output_arguments, section
from edge_ctrl.cli.output import show, write_new
from edge_ctrl.desk.utdf.chains import listed
from edge_ctrl.desk.utdf.importer import import_utdf
from edge_ctrl.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    add_output_arguments(parser)
    parser.add_argument("--detection", help=argparse.SUPPRESS)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.detection:
        raise InputError("--detection: is only for a SUMO scenario; leave it out")
    made = import_utdf(arguments.file, arguments.nodes)
    write_new(arguments.out, made.text)
    signals = list(made.corridor.index)
    cycle_s = made.corridor.patterns[0].cycle_s
    result = {
        "file": arguments.out,
        "signals": signals,
        "cycle_s": cycle_s,
        "adjustments": made.notes.adjustments,
        "to_fill_in": made.notes.to_fill_in,
        "other_chains": [list(map(str, chain)) for chain in made.other_chains],
    }
    lines = [f"Wrote {arguments.out}: {made.corridor.name}, signals {', '.join(signals)}; cycle {cycle_s} s."]
    lines += section("Adjustments:", made.notes.adjustments)
    lines += section("To fill in:", made.notes.to_fill_in)
    lines += section("Other chains:", [f"--nodes {listed(chain)}" for chain in made.other_chains])
    show(arguments, result, lines)
    return 0
