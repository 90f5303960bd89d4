"""edge-ctrl firmware"""

import argparse
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from edge_ctrl.cli.output import show, table, write_new
from edge_ctrl.desk.firmware import WEEKDAYS, board_files
from edge_ctrl.errors import InputError
from edge_ctrl.site.load import load_corridor, signal_index


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corridor", type=Path, metavar="CORRIDOR.toml")
    parser.add_argument("--node", required=True, metavar="NAME", help="the signal that the board serves")
    parser.add_argument("--timezone", required=True, type=_zone, metavar="ZONE", help="like America/Los_Angeles")
    text = "on which the controller keeps the file's schedule, like mon,tue (default: all)"
    parser.add_argument("--days", type=_days, default=WEEKDAYS, help=text)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR")


def _zone(text: str) -> ZoneInfo:
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise argparse.ArgumentTypeError(f'"{text}" is not a time zone like America/Los_Angeles') from None


def _days(text: str) -> list[str]:
    days = [day.strip() for day in text.lower().split(",")]
    if not set(days) <= set(WEEKDAYS):
        raise argparse.ArgumentTypeError(f'"{text}" is not a list of days from {",".join(WEEKDAYS)}')
    return days


def execute(arguments: argparse.Namespace) -> int:
    corridor = load_corridor(arguments.corridor)
    at = signal_index(corridor, arguments.node, arguments.corridor)
    try:
        files = board_files(corridor, at, arguments.timezone, date.today().year, arguments.days)
    except InputError as error:
        raise InputError(f"{arguments.corridor}: {error}") from None
    (arguments.out / "firmware_bridge/pico").mkdir(parents=True, exist_ok=True)
    first, *others = [(arguments.out / path, text) for path, text in files.items()]
    write_new(*first, *others)
    inputs = dict(enumerate(corridor.signals[at].channels, 1))
    wiring = table([("Detector input", "Channel"), *inputs.items()])
    lines = [*wiring, "", f"Wrote {arguments.out}. Copy all that is in it to the Pico."]
    show(arguments, {"folder": arguments.out, "files": list(files), "detector_inputs": inputs}, lines)
    return 0
