"""edge-ctrl import"""

import argparse
from pathlib import Path

from edge_ctrl.cli.output import extra, show, write_new


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=["sumo"], help="a SUMO scenario")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, required=True, metavar="CORRIDOR.toml")
    parser.add_argument(
        "--nodes",
        type=lambda text: [name.strip() for name in text.split(",")],
        default=[],
        help="the chain, like a,b,c",
    )


def execute(arguments: argparse.Namespace) -> int:
    with extra("sumo"):
        from edge_ctrl.sumo.importer import import_sumo
    site = import_sumo(arguments.file, arguments.nodes)
    corridor, notes = site.corridor, site.notes
    write_new(arguments.out, site.text())
    write_new(arguments.out.with_suffix(".loops.add.xml"), site.loops_xml())
    cycle_s = corridor.patterns[0].cycle_s
    result = {"file": arguments.out, "signals": list(corridor.index), "cycle_s": cycle_s, "adjustments": notes}
    summary = f"Wrote {arguments.out}: {', '.join(corridor.index)}; cycle {cycle_s} s."
    show(arguments, result, [summary, *(f"- {note}" for note in notes)])
    return 0
