"""edge-ctrl keygen"""

import argparse
from pathlib import Path

from edge_ctrl.cli.output import show
from edge_ctrl.runtime.keys import create_key_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")


def execute(arguments: argparse.Namespace) -> int:
    create_key_file(arguments.file)
    show(arguments, {"file": arguments.file}, [f"Wrote {arguments.file}. Copy it to every node, and keep it secret."])
    return 0
