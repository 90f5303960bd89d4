"""edge-ctrl evaluate"""

import argparse
import re
from pathlib import Path

from edge_ctrl.cli.evaluate_settings import with_settings as with_settings
from edge_ctrl.cli.import_command import add_detection_argument
from edge_ctrl.cli.ntcip_wiring import add_bridge_argument, add_reply_argument, check_reply_argument
from edge_ctrl.cli.output import extra, within
from edge_ctrl.errors import InputError
from edge_ctrl.samples import SAN_PABLO_SUMO
from edge_ctrl.site.load import MAX_FILE_BYTES
from edge_ctrl.textfile import read_text
from firmware_bridge import schema

CONTROLS = ("as-is", "fixed", "actuated", "controller", "actuated-tsp", "max-pressure", "platoon", "profile")
_MAX_SEEDS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "scenario",
        type=Path,
        nargs="?",
        default=SAN_PABLO_SUMO,
        metavar="FILE",
        help="CORRIDOR.toml or X.sumocfg (default: San Pablo Avenue)",
    )
    add("--control", type=_controls, metavar="A,B", help=f"{', '.join(CONTROLS)} (default as-is,profile)")
    add("--seeds", type=_seeds, help="like 1-10 or 1,3,5 (default 1-10; for a corridor file, 1-4)")
    add("--pattern", type=within(int, 1, 253), metavar="N", help="of a corridor file (default: each in turn)")
    add("--out", type=Path, metavar="DIR", help="keep each run's files and result; a rerun goes on from there")
    add("--nodes", type=lambda text: text.split(","), default=[], metavar="a,b,c", help="a chain of signals, or all")
    add("--demand", type=within(float, 0.05, 5), default=1.0, help="times the scenario's traffic (default 1)")
    add("--cycle", type=within(int, 20, 255), metavar="S", help="pin the cycle of the tuned fixed plan")
    add("--effort", type=within(int, 0, 10_000), default=40, help="plans tried in SUMO to tune it (default 40)")
    add("--tuned-background", action="store_true", help="give that plan to our nodes and to `controller`")
    add("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="a [control], [profile] or [buses] key")
    add("--missed", type=within(float, 0, 1), default=0.0, metavar="SHARE", help="of vehicles that each loop misses")
    add("--bus-age", type=within(int, 0, 600), default=0, metavar="S", help="how old bus reports are")
    add("--stop-bar-only", action="store_true", help="take away the upstream loops")
    add("--fault", action="append", default=[], metavar="SIGNAL:CHANNEL:dead|stuck", help="break a detector")
    add("--accuracy", action="store_true", help="measure our estimates against SUMO's truth")
    add("--record", action="store_true", help="with --out, keep our nodes' recordings")
    add("--jobs", type=within(int, 1, 256), help="runs at a time (default: one a core)")
    add_detection_argument(parser)
    add_bridge_argument(parser)
    add_reply_argument(parser)


def _controls(text: str) -> list[str]:
    names = list(dict.fromkeys(name.strip() for name in text.split(",")))
    for name in names:
        if name not in CONTROLS:
            raise argparse.ArgumentTypeError(f'"{name}" is not a control; {schema.suggest(name, CONTROLS)}')
    return names


def _seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{1,9})(?:-([0-9]{1,9}))?\s*", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(span) <= _MAX_SEEDS - len(seeds):
            raise argparse.ArgumentTypeError(f'"{text}" is not a list like 1-10 or 1,3,5, of up to {_MAX_SEEDS} seeds')
        seeds += span
    return list(dict.fromkeys(seeds))


def execute(arguments: argparse.Namespace) -> int:
    check_reply_argument(arguments, arguments.bridge == "ntcip")
    with extra("sumo"):
        from edge_ctrl.cli import evaluate_corridor, evaluate_scenario
    if _is_corridor_file(arguments.scenario):
        return evaluate_corridor.execute(arguments)
    return evaluate_scenario.execute(arguments)


def _is_corridor_file(path: Path) -> bool:
    """By its name, or else by what it holds."""
    if path.suffix.lower() == ".sumocfg":
        return False
    if ".toml" in path.name.lower():
        return True
    try:
        text = read_text(path, MAX_FILE_BYTES)
    except InputError:
        return False
    return re.search(r"^[ \t]*(format[ \t]*=|\[\[signals)", text, re.MULTILINE) is not None
