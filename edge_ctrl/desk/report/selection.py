"""Puts the recordings that a report was given in order, as one corridor's, each once."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from edge_ctrl.errors import InputError
from edge_ctrl.recording.format import Header
from edge_ctrl.recording.reader import Recording
from edge_ctrl.site.corridor import Corridor

log = logging.getLogger(__name__)

Period = tuple[float, float]


def by_signal(recordings: Sequence[Recording], period: Period) -> tuple[Corridor, list[list[Recording]]]:
    """The latest corridor, and each of its signals' recordings that may reach into the period, oldest first."""
    found: dict[str, list[Recording]] = defaultdict(list)
    for one in recordings:
        found[one.header.node].append(one)
    found = {name: _within(_in_order(own), period) for name, own in found.items()}
    chosen = [one for own in found.values() for one in own] or recordings
    corridor = max(chosen, key=lambda one: one.header.utc_s).corridor
    for one in {one.header.corridor: one for one in chosen}.values():
        # A corridor may be renamed, or some of its signals, but hardly both at once.
        renamed = one.corridor.name == corridor.name and one.corridor.index.keys() & corridor.index.keys()
        if one.corridor.index != corridor.index and not renamed:
            cause = f'its corridor, "{one.corridor.name}", has other signals than "{corridor.name}"'
            raise InputError(f"{one.path}: {cause}; report one corridor at a time")
    for name, own in found.items():
        if own and name not in corridor.index:
            log.warning('skipped the recordings of "%s", which the latest corridor file lacks; report them alone', name)
    return corridor, [found[name] for name in corridor.index if found.get(name)]


def _in_order(recordings: list[Recording]) -> list[Recording]:
    """By name within a folder, since files are numbered in order and a Pi's clock may not be."""
    folders: dict[Path, list[Recording]] = defaultdict(list)
    for one in sorted(recordings, key=lambda one: one.path.name):
        folders[one.path.parent.resolve()].append(one)
    fullest: dict[Header, Recording] = {}  # two downloads overlap, and the earlier one has a file cut short
    for own in sorted(folders.values(), key=lambda own: own[0].header.utc_s):
        for one in own:
            fullest[one.header] = max(fullest.get(one.header, one), one, key=lambda copy: copy.path.stat().st_size)
    return list(fullest.values())


def _within(recordings: list[Recording], period: Period) -> list[Recording]:
    starts_s = [one.header.utc_s + one.header.utc_offset_s for one in recordings]
    from_s, to_s = period
    kept = []
    for one, (start_s, next_s) in zip(recordings, pairwise([*starts_s, float("inf")]), strict=True):
        over_before = start_s <= next_s <= from_s
        if start_s < to_s and not over_before:
            kept.append(one)
    return kept
