"""Merges an agency's detector table into a corridor file."""

from dataclasses import dataclass, field

from edge_ctrl.desk.hires.detector_rows import DetectorTable, Entry, Row
from edge_ctrl.desk.hires.detector_words import use_of
from edge_ctrl.desk.merge.corridor_file import CorridorFile
from edge_ctrl.desk.merge.detector_keys import SignalDetectors
from edge_ctrl.desk.merge.detector_signals import listed, sort_rows
from edge_ctrl.desk.sheet import whole_number
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Signal
from edge_ctrl.site.load import signal_index


@dataclass
class Merged:
    channels: dict[str, list[int]] = field(default_factory=dict)  # of each signal in the table
    removed: dict[str, list[int]] = field(default_factory=dict)  # channels that the file had, and has no more
    untouched: list[str] = field(default_factory=list)
    other_signals: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)


def merge_detectors(table: DetectorTable, file: CorridorFile, node: str | None, device: str | None) -> Merged:
    """Edits `file`, and leaves saving it to the caller."""
    corridor = file.corridor
    if node is not None:
        signal_index(corridor, node, file.path)
    rows = sort_rows(table, corridor, node, device)
    merged = Merged(other_signals=list(rows.others))
    for signal in corridor.signals:
        if signal.name in rows.by_signal:
            _merge_signal(table, rows.by_signal[signal.name], signal, file, merged)
        else:
            merged.untouched.append(signal.name)
    if not any(merged.channels.values()):
        cause = f"no row could be used, so {file.path} is left as it was ({'; '.join(merged.left_out[:3])})"
        raise InputError(f"{table.path}: {cause}; check that the table is this corridor's")
    merged.left_out += [f"line {row.line}: it names no signal" for row in rows.unnamed]
    if rows.others:
        count = sum(map(len, rows.others.values()))
        why = "not in the corridor" if node is None else "not the one asked for"
        merged.left_out.append(f"{count} rows of signals that are {why}: {listed(merged.other_signals)}")
    return merged


def _merge_signal(table: DetectorTable, rows: list[Row], signal: Signal, file: CorridorFile, merged: Merged) -> None:
    entries = []
    for row in rows:
        if why := _why_no_detector(row):
            merged.left_out.append(f"{signal.name}: line {row.line}: {why}")
        else:
            entries.append(table.entry(row))
    detectors = SignalDetectors(file.corridor, signal, entries)
    for name, keys in detectors.approaches.items():
        for key, value in keys.items():
            file.set(file.approach(signal.name, name), key, value)
    for name, keys in detectors.lane_groups.items():
        for key, value in keys.items():
            file.set(file.lane_group(signal.name, name), key, value)
    used = [entry for entry in entries if not entry.why_unused]
    merged.channels[signal.name] = sorted(entry.channel for entry in used)
    if removed := set(signal.channels) - set(merged.channels[signal.name]):
        merged.removed[signal.name] = sorted(removed)
    merged.left_out += [_about(signal, entry, entry.why_unused) for entry in entries if entry.why_unused]
    merged.guesses += [_about(signal, entry, doubt) for entry in used for doubt in entry.doubts]
    merged.guesses += [f"{signal.name}: {guess}" for guess in detectors.guesses]


def _why_no_detector(row: Row) -> str:
    if "Parameter" not in row.cells:
        return "it has no channel"
    if whole_number(row.cells["Parameter"]) is None and use_of(row.cells.get("Function", "")) is None:
        return "it is no vehicle detector"
    if not row.cells.keys() & {"Phase", "permissive phase", "direction", "movement"}:
        return "it has no phase"
    return ""


def _about(signal: Signal, entry: Entry, text: str) -> str:
    return f"{signal.name}: line {entry.line}, channel {entry.channel}: {text}"
