"""The shape of a corridor's streets: its links, the chains that they form, and the turns that pairs take.

All of it follows from what neighbours share, so every node works out the same.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise

from edge_ctrl.site.corridor import Corridor, kept

Pair = tuple[int, int]  # two neighbours, the earlier in the file first


@dataclass(frozen=True)
class Chain:
    """Signals in street order. A `step` of 1 follows that order and the first of `directions`, and -1 the second."""

    name: str
    signals: tuple[int, ...]
    directions: tuple[str, str]

    def beside(self, at: int, step: int) -> int | None:
        """The next signal that way, or None at the end."""
        position = self.signals.index(at) + step
        return self.signals[position] if 0 <= position < len(self.signals) else None


def pair(first: int, second: int) -> Pair:
    return min(first, second), max(first, second)


def pairs(corridor: Corridor) -> list[Pair]:
    """One for each link, in file order."""
    return [(at, peer) for at in range(len(corridor.signals)) for peer in corridor.neighbours(at) if at < peer]


@kept
def is_network(corridor: Corridor) -> bool:
    """False for one street whose signals are listed in order."""
    return bool(corridor.arterials) or any(second - first > 1 for first, second in pairs(corridor))


def chains(corridor: Corridor) -> tuple[Chain, ...]:
    """Every link lies on exactly one, and every signal on at least one. The file's `arterials` come first."""
    return _chains(corridor)


def main_chain(corridor: Corridor, at: int) -> Chain:
    """A signal's main street: the first chain that it lies on."""
    return chains_at(corridor, at)[0]


def chains_at(corridor: Corridor, at: int) -> Sequence[Chain]:
    return _chains_by_signal(corridor)[at]


@kept
def _chains_by_signal(corridor: Corridor) -> list[list[Chain]]:
    by_signal: list[list[Chain]] = [[] for _ in corridor.signals]
    for chain in chains(corridor):
        for at in chain.signals:
            by_signal[at].append(chain)
    return by_signal


@kept
def _chains(corridor: Corridor) -> tuple[Chain, ...]:
    found = [
        Chain(arterial.name, tuple(corridor.index[name] for name in arterial.signals), arterial.directions)
        for arterial in corridor.arterials
    ]
    listed = {pair(*two) for chain in found for two in pairwise(chain.signals)}
    unlisted = [two for two in pairs(corridor) if two not in listed]
    found += [_unnamed(corridor, run) for run in _runs_in_file_order(unlisted)]
    found += [_unnamed(corridor, (first, second)) for first, second in unlisted if second - first > 1]
    found += [_unnamed(corridor, (at,)) for at, signal in enumerate(corridor.signals) if not signal.neighbours]
    return tuple(found)


def _runs_in_file_order(links: Sequence[Pair]) -> Iterator[list[int]]:
    run: list[int] = []
    for first, second in links:
        if second - first > 1:
            continue
        if run and run[-1] != first:
            yield run
            run = []
        run = [*run, second] if run else [first, second]
    if run:
        yield run


def _unnamed(corridor: Corridor, signals: Sequence[int]) -> Chain:
    ends = dict.fromkeys(corridor.signals[at].name for at in (signals[0], signals[-1]))
    return Chain(" to ".join(ends), tuple(signals), corridor.directions)


def turns(corridor: Corridor, at: int) -> tuple[int | None, ...]:
    """A signal's partner in each round, over and over; None for a round in which it plans alone.

    Links are coloured so that no two at a signal match, and each round belongs to one colour. So the wait for a
    turn depends on the busiest junction, and not on the size of the network.
    """
    colours = _colours(corridor)
    partners: list[int | None] = [None] * _colour_count(corridor)
    for peer in corridor.neighbours(at):
        partners[colours[pair(at, peer)]] = peer
    return tuple(partners)


@kept
def _colour_count(corridor: Corridor) -> int:
    least = 1 if len(corridor.signals) <= 2 else 2
    return max([least, *(colour + 1 for colour in _colours(corridor).values())])


@kept
def _colours(corridor: Corridor) -> dict[Pair, int]:
    """Odd and even along the file, as on a single street. Any other link takes the first colour that is free."""
    colours: dict[Pair, int] = {}
    taken: list[set[int]] = [set() for _ in corridor.signals]
    along_the_file_first = sorted(pairs(corridor), key=lambda two: two[1] - two[0] > 1)
    for first, second in along_the_file_first:
        if second - first == 1:
            colour = first % 2
        else:
            colour = next(one for one in count() if one not in taken[first] | taken[second])
        colours[first, second] = colour
        taken[first].add(colour)
        taken[second].add(colour)
    return colours


def parts(corridor: Corridor) -> list[list[int]]:
    """The groups of signals that links join, each in file order."""
    found = []
    seen: set[int] = set()
    for at in range(len(corridor.signals)):
        if at not in seen:
            found.append(sorted(hops_from(corridor, at)))
            seen.update(found[-1])
    return found


def hops_from(corridor: Corridor, origin: int) -> dict[int, int]:
    """The fewest links to each signal that can be reached, nearest first."""
    hops = {origin: 0}
    reached = [origin]
    for at in reached:
        for peer in corridor.neighbours(at):
            if peer not in hops:
                hops[peer] = hops[at] + 1
                reached.append(peer)
    return hops
