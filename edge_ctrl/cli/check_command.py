"""edge-ctrl check"""

import argparse
from dataclasses import asdict
from pathlib import Path

from edge_ctrl.cli.output import show, table
from edge_ctrl.planning.profile.advice import actuation_warnings
from edge_ctrl.site.advice import flow_ratio, warnings
from edge_ctrl.site.detection import detection_advice
from edge_ctrl.site.load import digest, load_corridor
from edge_ctrl.site.timing import format_rings, timings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corridor", type=Path, metavar="CORRIDOR.toml")


def execute(arguments: argparse.Namespace) -> int:
    corridor = load_corridor(arguments.corridor)
    notes = warnings(corridor) + actuation_warnings(corridor)
    rows: list[list[object]] = [["Signal", "Mode", "Pattern", "Cycle (s)", "Offset (s)", "Flow ratio", "Rings"]]
    for at, signal in enumerate(corridor.signals):
        for timing in timings(corridor, at).values():
            ratio = flow_ratio(timing, [group.flow_vph for group in signal.lane_groups])
            rings = " ".join(f"[{ring}]" for ring in format_rings(timing.rings))
            rows.append(
                [signal.name, signal.mode, timing.pattern, timing.cycle_s, timing.offset_s, f"{ratio:.2f}", rings]
            )
    detection = [detection_advice(corridor, at) for at in range(len(corridor.signals))]
    result = {
        "name": corridor.name,
        "signals": list(corridor.index),
        "cycle_s": corridor.patterns[0].cycle_s,
        "patterns": [{"number": p.number, "starts": p.starts, "cycle_s": p.cycle_s} for p in corridor.patterns],
        "model": corridor.control.model,
        "digest": digest(corridor).hex(),
        "warnings": notes,
        "detection": [asdict(one) for one in detection],
    }
    heading = f"{corridor.name}: valid; {corridor.control.model} model; digest {result['digest']}"
    lines = [heading, "", *table(rows), ""]
    lines += [f"detection at {one.signal}: {one.text}" for one in detection]
    lines += [f"warning: {note}" for note in notes]
    show(arguments, result, lines)
    return 0
