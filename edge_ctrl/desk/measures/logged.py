"""Feeds a meter from controllers' logs."""

import math
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.detector_table import Detector, DetectorTables
from edge_ctrl.desk.hires.log import Log
from edge_ctrl.desk.hires.reader import collect
from edge_ctrl.desk.hires.setbacks import find_setbacks
from edge_ctrl.desk.hires.spool import MAX_BYTES, Spool
from edge_ctrl.desk.measures.meter import Meter
from edge_ctrl.desk.measures.summary import Summary
from edge_ctrl.desk.measures.wiring import Wiring, from_signal, from_table
from edge_ctrl.desk.sheet import device_name
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Corridor, Signal

_UNNAMED = "signal"
_ALL_CODES = frozenset(Code)


@dataclass(frozen=True)
class Choices:
    """What the user says of the logs."""

    tables: Sequence[Path] = ()
    device: str | None = None
    date_order: str | None = None
    speed_kmh: float | None = None
    corridor: Corridor | None = None
    names: Mapping[str, str] = field(default_factory=dict)  # by device


@dataclass(frozen=True)
class Logged:
    summaries: list[Summary]
    files: list[Path]
    events: int
    notes: list[str]


def measure_logs(
    paths: Sequence[Path],
    choices: Choices,
    period_s: tuple[float, float],
    progress: Callable[[str], None] = lambda _: None,
) -> Logged:
    tables = DetectorTables(choices.tables)  # first, since the logs may take minutes
    with tempfile.TemporaryFile() as file:
        spool = Spool(paths[0], choices.device, choices.date_order, file)
        files = collect(paths, spool, MAX_BYTES, lambda path: progress(f"reading {path}"))
        signals, notes = spool.close()
        numbers = {device: "" if spool.is_address(device) else device for device in signals}
        detectors = tables.of(list(numbers.values()))
        summaries = []
        for device, name in _names(signals, tables, choices).items():
            progress(f"measuring {name}")
            summary = Summary(name)
            summary.wiring = _wiring(detectors.get(numbers[device]), _signal(choices.corridor, name), choices)
            doubled = _measure(spool.days(signals[device]), summary, period_s)
            notes += _notes(summary, detectors.get(numbers[device]), doubled, choices)
            summaries.append(summary)
        events = sum(map(spool.rows, signals.values()))
    if not any(summary.span_ms for summary in summaries):
        if any(map(math.isfinite, period_s)):
            raise InputError(f"--from, --to: none of the {events:,} events was logged then; {spool.dates_text}")
        raise InputError(f"{paths[0]}: read {events:,} events, but none of a phase or a detector; export every code")
    return Logged(summaries, list(files), events, notes)


def _names(devices: Iterable[str], tables: DetectorTables, choices: Choices) -> dict[str, str]:
    """By device."""
    known = {device: device or tables.only_device or _UNNAMED for device in devices}
    if strangers := choices.names.keys() - known.values():
        listed = ", ".join(list(known.values())[:12])
        raise InputError(f'--signal: the logs have no device "{min(strangers)}"; give one of {listed}')
    in_file = {device_name(name): name for name in choices.corridor.index} if choices.corridor else {}
    names = {device: choices.names.get(own) or in_file.get(own, own) for device, own in known.items()}
    if len(set(names.values())) < len(names):
        raise InputError("--signal: two devices would have the same name; give each its own")
    if choices.corridor and choices.corridor.index.keys().isdisjoint(names.values()):
        cause = f"has none of the logs' devices ({', '.join(list(names.values())[:12])}) as a signal's name"
        raise InputError(f"--corridor: {cause}; pair them with --signal ID=NAME")
    return names


def _signal(corridor: Corridor | None, name: str) -> Signal | None:
    return corridor.signals[corridor.index[name]] if corridor and name in corridor.index else None


def _wiring(detectors: list[Detector] | None, signal: Signal | None, choices: Choices) -> Wiring:
    if detectors is None and signal:
        return from_signal(signal)
    return from_table(detectors or (), choices.speed_kmh)


def _measure(days: Iterable[Log], summary: Summary, period_s: tuple[float, float]) -> int:
    """Returns how many stretches the clock showed twice."""
    meter = Meter(summary.wiring, summary.add, summary.health)
    from_s, to_s = period_s
    doubled = 0
    for log in days:
        first_ms = int(max(log.at_ms(0), 1000 * from_s))
        last_ms = int(min(log.at_ms(-1), 1000 * to_s - 1))
        if first_ms > last_ms:
            continue
        for start_ms, end_ms in find_setbacks(log):
            if start_ms <= last_ms and first_ms <= end_ms:
                _feed(meter, log, first_ms, start_ms - 1)
                meter.interrupt()
                first_ms = end_ms + 1
                doubled += 1
        _feed(meter, log, first_ms, last_ms)
    meter.interrupt()
    summary.finish()
    return doubled


def _feed(meter: Meter, log: Log, first_ms: int, last_ms: int) -> None:
    for at_ms, code, parameter in log.events(_ALL_CODES, (first_ms, last_ms)):
        meter.take(at_ms, code, parameter)


def _notes(summary: Summary, detectors: list[Detector] | None, doubled: int, choices: Choices) -> list[str]:
    notes = []
    if not summary.wiring:
        notes.append("No detector table lists its detectors, so only what the lamps show is measured; see --detectors.")
    unmoved = [channel for own in summary.wiring.values() for channel, trip_s in own.advance.items() if trip_s is None]
    if any(one.distance_m and one.channel in unmoved for one in detectors or ()):
        notes.append("The table gives distances. To move arrivals to the stop line, add --speed-mph or --speed-kmh.")
    if choices.corridor and summary.name not in choices.corridor.index:
        notes.append("The corridor file has no signal of this name; pair them with --signal ID=NAME.")
    if doubled:
        notes.append("An hour that its clock showed twice, as when daylight saving ends, is left out.")
    return [f"{summary.name}: {note}" for note in notes]
