"""Parses the command line. A command's module is imported only when it runs, to keep a node small."""

import argparse
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from edge_ctrl import __version__
from edge_ctrl.cli.lean import spare_openssl
from edge_ctrl.cli.output import Failed
from edge_ctrl.errors import InputError

COMMANDS = {
    "demo": "run the sample corridor end to end, with no hardware",
    "sample": "write the sample corridor file, to start your own from",
    "check": "validate and summarize a corridor file",
    "keygen": "make a corridor's key",
    "run": "run one node, as in the cabinet",
    "doctor": "check a node's installation, and say how to fix what is wrong",
    "status": "show what a running node is doing",
    "fleet": "see, turn off, turn on or update every node at once",
    "report": "make one HTML file from recordings, controllers' logs or an evaluation",
    "study": "compare the on and off days of a study, from recordings",
    "emulate": "serve emulated cabinets with traffic, for `run` to talk to",
    "solve": "solve one problem of the platoon model",
    "replay": "play a recording, or a controller's high-resolution log, to a node",
    "evaluate": "compare controls in SUMO",
    "import": "make a corridor file from Synchro or SUMO, or add to one",
    "export": "write recordings as CSV with the Indiana event codes",
    "firmware": "write the reference firmware and its settings, for a Raspberry Pi Pico",
    "conform": "test a cabinet's firmware, on a bench, against the bridge protocol",
    "bench": "test an NTCIP controller on a bench, before it gets a node",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 fine, 1 a check failed, 2 bad input or usage."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="edge-ctrl", description="Traffic signal control that counts people.")
    parser.add_argument("--version", action="version", version=f"edge-ctrl {__version__}")
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of a table")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    chosen = next((word for word in words if not word.startswith("-")), None)
    if chosen == "run":
        spare_openssl()
    for name, job in COMMANDS.items():
        command = commands.add_parser(name, help=job, description=job[0].upper() + job[1:] + ".")
        if name == chosen:
            module = importlib.import_module(f"edge_ctrl.cli.{name}_command")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object")
            command.set_defaults(execute=module.execute)
            if name == "import":
                words = module.source_first(words)
    arguments = parser.parse_args(words)
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status: int = arguments.execute(arguments)
        sys.stdout.flush()
    except (InputError, Failed) as error:
        print(f"edge-ctrl: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"edge-ctrl: {place}{error.strerror or error}; check the path, permissions and space", file=sys.stderr)
        return 2
    return status
