"""edge-ctrl sample"""

import argparse
from pathlib import Path

from edge_ctrl.cli.output import show, write_new
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.advice import ACTIVE_NOTE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="CORRIDOR.toml")


def execute(arguments: argparse.Namespace) -> int:
    write_new(arguments.file, SAN_PABLO.read_text(encoding="utf-8"))
    show(arguments, {"file": arguments.file}, [f"Wrote {arguments.file}.", ACTIVE_NOTE])
    return 0
