"""The files that go on a Pico for one signal: the reference firmware, and its settings."""

import json
from collections.abc import Collection
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import get_args

from edge_ctrl.errors import InputError
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor, Weekday
from edge_ctrl.site.timing import cabinet_program
from firmware_bridge import pico, schema
from firmware_bridge.messages import PhaseSettings, Recall
from firmware_bridge.pico import lines, settings
from firmware_bridge.program import Pattern, Program

WEEKDAYS: tuple[str, ...] = get_args(Weekday)
YEARS = 20  # of changes to and from daylight saving
_QUARTER_HOUR_S = 900  # every zone changes on one


def board_files(corridor: Corridor, at: int, zone: tzinfo, year: int, days: Collection[str]) -> dict[str, str]:
    """By their paths on the board."""
    files = {"settings.json": json.dumps(_settings(corridor, at, zone, year, days)) + "\n"}
    files["firmware_bridge/__init__.py"] = ""
    for source in sorted(Path(pico.__file__).parent.glob("*.py")):
        path = source.name if source.name == "main.py" else f"firmware_bridge/pico/{source.name}"
        files[path] = source.read_text(encoding="utf-8")
    return files


def _settings(corridor: Corridor, at: int, zone: tzinfo, year: int, days: Collection[str]) -> dict[str, object]:
    signal = corridor.signals[at]
    program = cabinet_program(corridor, at)
    for count, most, what in (
        (max(program.limits), lines.MOST_PHASES, "phases"),
        (max(len(pattern.rings) for _, pattern in program.schedule), lines.MOST_RINGS, "rings"),
        (len(signal.channels), lines.MOST_DETECTORS, "detectors"),
    ):
        if count > most:
            raise InputError(f'signals["{signal.name}"]: needs lines for {count} {what}, and the board has {most}')
    phases = [_phase(program, number) for number in program.limits]
    return {
        "format": settings.FORMAT,
        "signal": signal.name,
        "baud": signal.baud,
        "limits": [limits for limits, _ in phases],
        "actuation": [actuation for _, actuation in phases],
        "detectors": [_detector(program, channel) for channel in signal.channels],
        "patterns": [_pattern(start_s, pattern) for start_s, pattern in program.schedule],
        "weekdays": [number for number, day in enumerate(WEEKDAYS) if day in days],
        "utc_offsets_s": utc_offsets_s(zone, year),
    }


def _phase(program: Program, number: int) -> tuple[object, object]:
    """As in `hello`: its limits, and its settings."""
    own = program.actuation_of(number)
    limits = {**schema.dump(program.limits[number]), "may_skip": own.recall in (Recall.NONE, Recall.SOFT)}
    return limits, schema.dump(PhaseSettings(number, own.passage_ms, own.max_green_ms, own.recall))


def _detector(program: Program, channel: int) -> dict[str, object]:
    detector = program.detectors.get(channel)
    if detector is None or detector.calls is None:
        return {"channel": channel, "calls": 0, "extends": [], "locking": False}
    locking = detector.locking or program.actuation_of(detector.calls).locking
    return {"channel": channel, "calls": detector.calls, "extends": detector.extends, "locking": locking}


def _pattern(start_s: int, pattern: Pattern) -> dict[str, object]:
    return {
        "number": pattern.number,
        "start_s": start_s,
        "offset_s": pattern.offset_s,
        "rings": pattern.rings,
        "ends_s": list(pattern.ends_s.items()),
        "coordinated": pattern.coordinated_phases,
        "no_later": pattern.no_later,
    }


def utc_offsets_s(zone: tzinfo, year: int) -> list[tuple[int, int]]:
    """Each offset, and the UTC time from which it holds. The first starts a day before `year` does anywhere."""

    def offset_s(utc_s: int) -> int:
        offset = datetime.fromtimestamp(utc_s, zone).utcoffset()
        return round(offset.total_seconds()) if offset else 0

    first_s = int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) - DAY_S
    offsets_s = [(first_s, offset_s(first_s))]
    for day_s in range(first_s, first_s + YEARS * 366 * DAY_S, DAY_S):
        if offset_s(day_s + DAY_S) != offsets_s[-1][1]:
            moments_s = range(day_s, day_s + DAY_S + 1, _QUARTER_HOUR_S)
            change_s = next(utc_s for utc_s in moments_s if offset_s(utc_s) != offsets_s[-1][1])
            offsets_s.append((change_s, offset_s(change_s)))
    return offsets_s
