"""edge-ctrl import"""

import argparse
from pathlib import Path

from edge_ctrl.cli.output import extra, show, write_new
from edge_ctrl.desk.utdf.chains import listed
from edge_ctrl.desk.utdf.importer import import_utdf
from edge_ctrl.errors import InputError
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
    add_detection_argument(parser)


def add_detection_argument(parser: argparse.ArgumentParser) -> None:
    text = "the detectors to lay out in a SUMO scenario (default ideal)"
    parser.add_argument("--detection", choices=("ideal", "typical", "presence"), help=text)


def _section(title: str, items: list[str]) -> list[str]:
    if not items:
        return []
    return ["", title, *(f"- {item}" for item in items)]


def _import_utdf(arguments: argparse.Namespace) -> int:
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
    lines += _section("Adjustments:", made.notes.adjustments)
    lines += _section("To fill in:", made.notes.to_fill_in)
    lines += _section("Other chains:", [f"--nodes {listed(chain)}" for chain in made.other_chains])
    show(arguments, result, lines)
    return 0


def _import_sumo(arguments: argparse.Namespace) -> int:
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


def execute(arguments: argparse.Namespace) -> int:
    return _import_utdf(arguments) if arguments.kind == "utdf" else _import_sumo(arguments)
