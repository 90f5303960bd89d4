"""edge-ctrl check"""

import argparse
import os
from dataclasses import asdict
from pathlib import Path

from edge_ctrl.cli.output import show, table
from edge_ctrl.planning.profile.advice import actuation_warnings
from edge_ctrl.site.advice import flow_ratio, warnings, warnings_of_gaps
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.dates import iso_date
from edge_ctrl.site.detection import DetectionAdvice, detection_advice, has_detectors
from edge_ctrl.site.gaps import signals_text, to_fill_in
from edge_ctrl.site.load import digest, load_corridor
from edge_ctrl.site.positions import position_faults
from edge_ctrl.site.shared import shared_digest
from edge_ctrl.site.study import schedule, schedule_lines
from edge_ctrl.site.timing import format_rings, timings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corridor", type=Path, metavar="CORRIDOR.toml")


def execute(arguments: argparse.Namespace) -> int:
    corridor = load_corridor(arguments.corridor)
    notes = warnings(corridor) + actuation_warnings(corridor) + position_faults(corridor)
    detection = [detection_advice(corridor, at) for at in range(len(corridor.signals))]
    gaps = to_fill_in(corridor, has_key_file=os.path.isfile(arguments.corridor.parent / corridor.key_file))
    result = {
        "name": corridor.name,
        "signals": list(corridor.index),
        "cycle_s": corridor.patterns[0].cycle_s,
        "patterns": [
            {"number": p.number, "starts": p.starts, "cycle_s": p.cycle_s, "title": p.title} for p in corridor.patterns
        ],
        "model": corridor.control.model,
        "digest": digest(corridor).hex(),
        "warnings": notes,
        "detection": [asdict(one) for one in detection],
        "titles": {signal.name: signal.title for signal in corridor.signals if signal.title},
        "to_fill_in": gaps,
        "shared_digest": shared_digest(corridor).hex(),
    }
    heading = f"{corridor.name}: valid; {corridor.control.model} model; digest {result['digest']}"
    heading += f"; shared digest {result['shared_digest']}"
    lines = [heading, *_pattern_titles(corridor), "", *table(_rows(corridor)), ""]
    if corridor.study:
        result["study"] = {iso_date(day): arm for day, arm in schedule(corridor.study).items()}
        lines += [*schedule_lines(corridor.study), *_shadow_lines(corridor), ""]
    lines += _detection_lines(corridor, detection)
    listed_as_gaps = warnings_of_gaps(corridor)
    lines += [f"warning: {note}" for note in notes if note not in listed_as_gaps]
    if gaps:
        lines += ["", "To fill in:", *(f"- {gap}" for gap in gaps)]
    show(arguments, result, lines)
    return 0


def _shadow_lines(corridor: Corridor) -> list[str]:
    names = [signal.name for signal in corridor.signals if signal.mode == "shadow"]
    if not names:
        return []
    return [f"A study does not lift shadow mode, so nothing will be commanded at {signals_text(corridor, names)}."]


def _pattern_titles(corridor: Corridor) -> list[str]:
    return [f"Pattern {one.number}, {one.title}: from {one.starts}" for one in corridor.patterns if one.title]


def _rows(corridor: Corridor) -> list[list[object]]:
    titled = any(signal.title for signal in corridor.signals)
    rows: list[list[object]] = [["Signal", "Mode", "Pattern", "Cycle (s)", "Offset (s)", "Flow ratio", "Rings"]]
    titles = ["Title"]
    for at, signal in enumerate(corridor.signals):
        for timing in timings(corridor, at).values():
            ratio = flow_ratio(timing, [group.flow_in(timing.pattern) for group in signal.lane_groups])
            rings = " ".join(f"[{ring}]" for ring in format_rings(timing.rings))
            rows.append(
                [signal.name, signal.mode, timing.pattern, timing.cycle_s, timing.offset_s, f"{ratio:.2f}", rings]
            )
        titles += [signal.title or ""] + [""] * (len(corridor.patterns) - 1)
    if not titled:
        return rows
    return [[*row, title] for row, title in zip(rows, titles, strict=True)]


def _detection_lines(corridor: Corridor, detection: list[DetectionAdvice]) -> list[str]:
    lines = []
    too_poor: dict[str, list[str]] = {}
    for signal, one in zip(corridor.signals, detection, strict=True):
        if has_detectors(signal):
            lines.append(f"detection at {one.signal}: {one.text}")
        if one.too_poor:
            too_poor.setdefault(one.too_poor, []).append(one.signal)
    for reason, names in too_poor.items():
        lines.append(f"detection at {signals_text(corridor, names)} is too poor to give any gain: {reason}.")
    return lines
