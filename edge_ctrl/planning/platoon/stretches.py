"""Which signals plan together, in a network of crossing arterials.

A signal's greens are settled once, on its main street. Any other arterial through it takes them as fixed, and so
falls into stretches between such shared signals. A stretch waits only for arterials that come before its own in
the file, so no wait can go round a loop.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from edge_ctrl.site import network
from edge_ctrl.site.corridor import Corridor, kept


@dataclass(frozen=True)
class Stretch:
    """Positions count along `signals`. The shared signal `before` is at -1, and `after` is one past the last."""

    signals: tuple[int, ...]
    steps: tuple[int, ...]  # the direction of each pass: 1 in the order of `signals`, -1 against it
    before: int | None = None
    after: int | None = None

    @property
    def shared(self) -> list[int]:
        return [at for at in (self.before, self.after) if at is not None]

    @property
    def solves(self) -> int:
        """The most that a round can need, one after another."""
        return len(self.steps) * (len(self.signals) + len(self.shared))

    def beside(self, at: int, step: int) -> int | None:
        position = self.signals.index(at) + step
        if position < 0:
            return self.before
        return self.signals[position] if position < len(self.signals) else self.after

    def origin(self, step: int, critical: int) -> int:
        """The position at which a pass starts. A shared signal is settled already, so it goes before the critical."""
        last = len(self.signals) - 1
        if self.before is not None and (step > 0 or self.after is None):
            return -1
        if self.after is not None:
            return last + 1
        if len(self.steps) == 2 and critical in (0, last):
            # From an end there is only one way to go, so the opposing pass starts at the other end.
            return 0 if step > 0 else last
        return critical


def stretch_of(corridor: Corridor, at: int) -> Stretch:
    return _stretch_by_signal(corridor)[at]


@kept
def most_solves(corridor: Corridor) -> int:
    """One after another in a round, through stretches that wait for each other."""
    until_settled: dict[int, int] = {}
    for stretch in _stretches(corridor):
        waited = max((until_settled[at] for at in stretch.shared), default=0)
        until_settled.update(dict.fromkeys(stretch.signals, waited + stretch.solves))
    return max(until_settled.values())


@kept
def _stretch_by_signal(corridor: Corridor) -> dict[int, Stretch]:
    return {at: stretch for stretch in _stretches(corridor) for at in stretch.signals}


def _stretches(corridor: Corridor) -> Iterator[Stretch]:
    """Each comes after those that it waits for."""
    if not network.is_network(corridor):
        # One street is one stretch, and a missing link is like a neighbour that is always absent.
        yield Stretch(tuple(range(len(corridor.signals))), _steps(corridor, corridor.directions))
        return
    settled: set[int] = set()
    for chain in network.chains(corridor):
        steps = _steps(corridor, chain.directions)
        for shared, run in groupby(chain.signals, key=settled.__contains__):
            if not shared:
                signals = tuple(run)
                yield Stretch(signals, steps, chain.beside(signals[0], -1), chain.beside(signals[-1], 1))
        settled.update(chain.signals)


def _steps(corridor: Corridor, directions: tuple[str, str]) -> tuple[int, ...]:
    wanted = corridor.control.direction
    if wanted == "auto":
        return (1, -1)
    _, reverse = directions if wanted in directions else corridor.directions
    return (-1,) if wanted == reverse else (1,)
