"""edge-ctrl import sumo"""

import argparse
from pathlib import Path

from edge_ctrl.cli.import_command import add_detection_argument, add_output_arguments
from edge_ctrl.cli.output import extra, show, write_new
from edge_ctrl.site.advice import ACTIVE_NOTE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    add_output_arguments(parser)
    add_detection_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    with extra("sumo"):
        from edge_ctrl.desk.sumo.importer import import_sumo
    site = import_sumo(arguments.file, arguments.nodes, arguments.detection or "ideal")
    loops = arguments.out.with_suffix(".loops.add.xml")
    write_new(arguments.out, site.text(guarded=True), (loops, site.loops_xml()))
    signals = list(site.corridor.index)
    cycle_s = site.corridor.patterns[0].cycle_s
    result = {
        "file": arguments.out,
        "signals": signals,
        "cycle_s": cycle_s,
        "detection": site.detection,
        "adjustments": site.notes,
    }
    lines = [
        f"Wrote {arguments.out}: {', '.join(signals)}; cycle {cycle_s} s; {site.detection} detection.",
        f"Its loops, for SUMO, are in {loops}.",
        ACTIVE_NOTE,
        *(f"- {note}" for note in site.notes),
    ]
    show(arguments, result, lines)
    return 0
