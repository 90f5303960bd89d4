"""A stretch of a corridor, as a corridor of its own."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import count, groupby

from edge_ctrl.site.corridor import Arterial, BusRoute, Corridor, Signal


def part_of(corridor: Corridor, names: Collection[str]) -> Corridor:
    signals = tuple(_among(signal, names) for signal in corridor.signals if signal.name in names)
    critical = corridor.control.critical if corridor.control.critical in names else None
    return replace(
        corridor,
        signals=signals,
        control=replace(corridor.control, critical=critical),
        bus_routes=tuple(_routes_among(corridor.bus_routes, names)),
        arterials=tuple(_arterials_among(corridor.arterials, names)),
    )


def _among(signal: Signal, names: Collection[str]) -> Signal:
    approaches = [one if one.from_signal in names else replace(one, from_signal=None) for one in signal.approaches]
    groups = [
        replace(group, onward={name: share for name, share in group.onward.items() if name in names})
        for group in signal.lane_groups
    ]
    neighbours = tuple(name for name in signal.neighbours if name in names)
    return replace(signal, neighbours=neighbours, approaches=tuple(approaches), lane_groups=tuple(groups))


def _routes_among(routes: Sequence[BusRoute], names: Collection[str]) -> Iterator[BusRoute]:
    for route in routes:
        for inside, steps in groupby(route.path, key=lambda step: step[0] in names):
            if inside:
                yield replace(route, path=tuple(steps))


def _arterials_among(arterials: Sequence[Arterial], names: Collection[str]) -> Iterator[Arterial]:
    """One that is broken into pieces keeps its name for the first. The others are named by a number."""
    taken = {arterial.name for arterial in arterials}
    spare_names = (name for number in count(1) if (name := f"Piece {number}") not in taken)
    for arterial in arterials:
        runs = [tuple(run) for inside, run in groupby(arterial.signals, key=names.__contains__) if inside]
        for number, run in enumerate(run for run in runs if len(run) > 1):
            yield replace(arterial, name=next(spare_names) if number else arterial.name, signals=run)
