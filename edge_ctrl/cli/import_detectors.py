"""edge-ctrl import detectors"""

import argparse
from dataclasses import asdict
from pathlib import Path

from edge_ctrl.cli.import_command import add_into_argument, section
from edge_ctrl.cli.output import extra, show
from edge_ctrl.desk.hires.detector_rows import DetectorTable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="TABLE.csv", help="each channel's signal, phase and function")
    add_into_argument(parser)
    parser.add_argument("--node", metavar="NAME", help="import into this signal only")
    parser.add_argument("--device", metavar="ID", help="the table's name for that signal, if it differs")


def execute(arguments: argparse.Namespace) -> int:
    with extra("merge"):
        from edge_ctrl.desk.merge.corridor_file import CorridorFile
        from edge_ctrl.desk.merge.detectors import merge_detectors
    file = CorridorFile(arguments.into)
    merged = merge_detectors(DetectorTable(arguments.file), file, arguments.node, arguments.device)
    changed = file.save()
    counts = ", ".join(f"{len(channels)} at {name}" for name, channels in merged.channels.items())
    lines = [f"{'Updated' if changed else 'No change to'} {arguments.into}. Channels: {counts}."]
    if merged.untouched:
        lines.append(f"Left as they were: {', '.join(merged.untouched)}.")
    removed = [f"{name}: {', '.join(map(str, channels))}" for name, channels in merged.removed.items()]
    lines += section("Channels removed from the file:", removed)
    lines += section("Left out:", merged.left_out)
    lines += section("Guesses, to check:", merged.guesses)
    result = {"file": arguments.into, "changed": changed, "signals": list(merged.channels), **asdict(merged)}
    show(arguments, result, lines)
    return 0
