"""edge-ctrl import. Each source has a module, import_NAME.py, with its own `add_arguments` and `execute`."""

import argparse
import importlib
from pathlib import Path

SOURCES = {
    "utdf": "make a corridor file from a Synchro UTDF export",
    "sumo": "make a corridor file from a SUMO scenario",
    "detectors": "merge a detector table into a corridor file",
    "gtfs": "add bus routes, stops and points to a corridor file, from a static GTFS feed",
}
_FLAGS_WITH_VALUES = ("--out", "--nodes", "--detection", "--into", "--device", "--date")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sources = parser.add_subparsers(dest="kind", required=True, metavar="SOURCE")
    for name, job in SOURCES.items():
        source = sources.add_parser(name, help=job, description=job[0].upper() + job[1:] + ".")
        module = importlib.import_module(f"edge_ctrl.cli.import_{name}")
        module.add_arguments(source)
        source.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object")
        source.set_defaults(execute_source=module.execute)


def execute(arguments: argparse.Namespace) -> int:
    status: int = arguments.execute_source(arguments)
    return status


def source_first(words: list[str]) -> list[str]:
    """The command line with the source straight after `import`, since argparse wants its flags after it."""
    start = words.index("import") + 1
    for at in range(start, len(words)):
        if words[at] in SOURCES and not _takes_value(words[at - 1]):
            return [*words[:start], words[at], *words[start:at], *words[at + 1 :]]
    return words


def _takes_value(word: str) -> bool:
    return len(word) > len("--") and any(flag.startswith(word) for flag in _FLAGS_WITH_VALUES)


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="CORRIDOR.toml")
    parser.add_argument(
        "--nodes",
        type=lambda text: [name.strip() for name in text.split(",") if name.strip()],
        default=[],
        help="a chain of signals like a,b,c; or all, for the whole network",
    )


def add_into_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--into", type=Path, required=True, metavar="CORRIDOR.toml", help="the corridor file to edit")


def add_detection_argument(parser: argparse.ArgumentParser) -> None:
    text = "the detectors to lay out in a SUMO scenario (default ideal)"
    parser.add_argument("--detection", choices=("ideal", "typical", "presence"), help=text)


def section(title: str, items: list[str]) -> list[str]:
    if not items:
        return []
    return ["", title, *(f"- {item}" for item in items)]
