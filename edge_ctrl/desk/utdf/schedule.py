"""Each file's pattern number, title and start. UTDF holds none of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from edge_ctrl.desk.utdf.notes import Notes
from edge_ctrl.desk.utdf.reader import Utdf
from edge_ctrl.errors import InputError

_MAX_PATTERNS = 32
_MAX_TITLE_CHARS = 64
_MORNING_H = 6
_MIDDAY_H = 9
_AFTERNOON_H = 15
_EVENING_H = 19
_NIGHT_H = 22
_HOUR_BY_WORD = {
    **dict.fromkeys(("am", "morning"), _MORNING_H),
    **dict.fromkeys(("md", "mid", "midday", "noon", "lunch", "off", "offpeak", "op", "interpeak"), _MIDDAY_H),
    **dict.fromkeys(("pm", "afternoon"), _AFTERNOON_H),
    **dict.fromkeys(("eve", "evening"), _EVENING_H),
    **dict.fromkeys(("night", "overnight"), _NIGHT_H),
}
_USUAL_HOURS = {
    2: (_MORNING_H, _AFTERNOON_H),
    3: (_MORNING_H, _MIDDAY_H, _AFTERNOON_H),
    4: (_MORNING_H, _MIDDAY_H, _AFTERNOON_H, _EVENING_H),
}


@dataclass(frozen=True)
class Slot:
    number: int
    starts: str
    title: str | None


def check_files(paths: Sequence[Path], numbers: Sequence[int], starts_s: Sequence[int]) -> None:
    """What can be refused before any file is read."""
    if not 1 <= len(paths) <= _MAX_PATTERNS:
        raise InputError(f"{len(paths)} files were given; give 1 to {_MAX_PATTERNS}, one for each pattern")
    resolved = [path.resolve() for path in paths]
    for path in paths:
        if resolved.count(path.resolve()) > 1:
            raise InputError(f"{path}: is given twice; give each file once")
    for flag, values in (("--patterns", numbers), ("--starts", starts_s)):
        if values and len(values) != len(paths):
            raise InputError(f"{flag}: lists {len(values)}; give {len(paths)}, one for each file, in the same order")
        if len(set(values)) < len(values):
            raise InputError(f"{flag}: has one value twice; give each file its own")


def labels(paths: Sequence[Path]) -> list[str]:
    """How notes name the files: with their folders only where they need them."""
    names = [path.name for path in paths]
    return names if len(set(names)) == len(names) else [str(path) for path in paths]


def slots(files: Sequence[Utdf], numbers: Sequence[int], starts_s: Sequence[int], notes: Notes) -> list[Slot]:
    """Whichever of `numbers` and `starts_s` is empty is guessed, and listed to be filled in."""
    if len(files) == 1:
        number = numbers[0] if numbers else 1
        if not numbers:
            fix = "give the controllers' number for it with --patterns, and a file for each of the others"
            notes.to_fill_in.append(f"patterns: a UTDF file holds one plan, here pattern 1 all day; {fix}")
        return [Slot(number, _clock(starts_s[0] if starts_s else 0), None)]
    titles = _titles([file.path for file in files])
    if not numbers:
        numbers = range(1, len(files) + 1)
        notes.to_fill_in.append("patterns: numbered in the files' order; give the controllers' own with --patterns")
    if not starts_s:
        starts_s, source = _guessed_starts_s(files, titles)
        guess = ",".join(map(_clock, starts_s))
        notes.to_fill_in.append(f"patterns: starts were guessed from {source}; correct them with --starts {guess}")
    return [Slot(n, _clock(start_s), title) for n, start_s, title in zip(numbers, starts_s, titles, strict=True)]


def _titles(paths: Sequence[Path]) -> list[str]:
    """Exports often share a name, and differ by their folders."""
    names = [path.stem for path in paths]
    if len(set(names)) < len(names):
        names = [f"{path.absolute().parent.name} {path.stem}" for path in paths]
    printable = ["".join(filter(str.isprintable, name)) for name in names]
    return [name[:_MAX_TITLE_CHARS] or "Plan" for name in printable]


def _guessed_starts_s(files: Sequence[Utdf], titles: Sequence[str]) -> tuple[list[int], str]:
    """Names come first, since a scenario's time is often just when it was saved."""
    named = [_named_hour(title) for title in titles]
    timed = [_scenario_hour(file) for file in files]
    either = [by_name or by_time for by_name, by_time in zip(named, timed, strict=True)]
    for found, source in ((named, "names"), (either, "names and scenario times"), (timed, "scenario times")):
        hours = [hour for hour in found if hour]
        if len(set(hours)) == len(files):
            return [3600 * hour for hour in hours], f"the files' {source}"
    if len(files) in _USUAL_HOURS:
        return [3600 * hour for hour in _USUAL_HOURS[len(files)]], "the files' order"
    step_s = 1800 * (2 * (_NIGHT_H - _MORNING_H) // (len(files) - 1))  # in whole half hours
    return [3600 * _MORNING_H + n * step_s for n in range(len(files))], "the files' order"


def _named_hour(title: str) -> int | None:
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", title)  # also parts "MainStAMPeak"
    hours = [_HOUR_BY_WORD[word] for word in map(str.lower, words) if word in _HOUR_BY_WORD]
    return hours[-1] if hours else None


def _scenario_hour(file: Utdf) -> int | None:
    """The start of the part of the day in which ScenarioTime falls."""
    text = file.record("Network", 0, "ScenarioTime").text("DATA").lower()
    found = re.fullmatch(r"([01]?[0-9]|2[0-3])(?:[:.][0-5][0-9]){1,2} ?(?:([ap])\.? ?m\.?)?", text)
    if not found:
        return None
    hour = int(found[1])
    if found[2]:
        hour = hour % 12 + (12 if found[2] == "p" else 0)
    return max((start for start in _HOUR_BY_WORD.values() if start <= hour), default=_NIGHT_H)


def _clock(day_s: int) -> str:
    return f"{day_s // 3600:02}:{day_s // 60 % 60:02}"
