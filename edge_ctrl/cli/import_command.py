"""edge-ctrl import"""

import argparse
from pathlib import Path

from edge_ctrl.cli.output import extra, show, write_new
from edge_ctrl.desk.utdf.chains import listed
from edge_ctrl.desk.utdf.importer import import_utdf
from edge_ctrl.site.advice import ACTIVE_NOTE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=["utdf", "sumo"], help="a Synchro UTDF export, or a SUMO scenario")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--out", type=Path, required=True, metavar="CORRIDOR.toml")
    parser.add_argument(
        "--nodes",
        type=lambda text: [name.strip() for name in text.split(",") if name.strip()],
        default=[],
        help="the chain, like a,b,c",
    )


def _import_utdf(arguments: argparse.Namespace) -> int:
    made = import_utdf(arguments.file, arguments.nodes)
    write_new(arguments.out, made.text)
    signals, cycle_s = list(made.corridor.index), made.corridor.patterns[0].cycle_s
    lists = {"adjustments": made.notes.adjustments, "to_fill_in": made.notes.to_fill_in}
    lines = [f"Wrote {arguments.out}: {made.corridor.name}, signals {', '.join(signals)}; cycle {cycle_s} s."]
    others = [f"--nodes {listed(chain)}" for chain in made.other_chains]
    for title, items in zip(("Adjustments:", "To fill in:", "Other chains:"), (*lists.values(), others), strict=True):
        lines += ["", title, *(f"- {item}" for item in items)] if items else []
    result = {"file": arguments.out, "signals": signals, "cycle_s": cycle_s, **lists}
    show(arguments, {**result, "other_chains": [list(map(str, chain)) for chain in made.other_chains]}, lines)
    return 0


def execute(arguments: argparse.Namespace) -> int:
    if arguments.kind == "utdf":
        return _import_utdf(arguments)
    with extra("sumo"):
        from edge_ctrl.desk.sumo.importer import import_sumo
    site = import_sumo(arguments.file, arguments.nodes)
    corridor, notes = site.corridor, site.notes
    loops = arguments.out.with_suffix(".loops.add.xml")
    write_new(arguments.out, site.text(guarded=True), (loops, site.loops_xml()))
    cycle_s = corridor.patterns[0].cycle_s
    result = {"file": arguments.out, "signals": list(corridor.index), "cycle_s": cycle_s, "adjustments": notes}
    summary = f"Wrote {arguments.out}: {', '.join(corridor.index)}; cycle {cycle_s} s."
    show(
        arguments,
        result,
        [summary, f"Its loops, for SUMO, are in {loops}.", ACTIVE_NOTE, *(f"- {one}" for one in notes)],
    )
    return 0
