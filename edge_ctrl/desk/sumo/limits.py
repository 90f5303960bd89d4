"""What a run of lamp states allows: which links are kept apart, and the shortest that each interval lasts."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from edge_ctrl.desk.sumo.programs import greens

Span = tuple[float, str]  # (seconds, state)
Conflicts = dict[int, set[int]]  # for each link, those that are never green with it
Intervals = dict[tuple[str, int], float]  # seconds, by ("green", "yellow" or "clearance", link)


@dataclass(frozen=True)
class Limits:
    conflicts: Conflicts
    least_s: Intervals
    traps: set[tuple[int, int]]  # those that are excused, as (a turn's link, a link that stays green)


class Clock:
    """Times each link's intervals. An interval that was under way at the start is not timed."""

    def __init__(self, conflicts: Conflicts) -> None:
        self._conflicts = conflicts
        self._state = ""
        self._since_s: Intervals = {}

    def change(self, now_s: float, state: str) -> list[tuple[str, int, float]]:
        """(interval, link, how long it lasted) for each one that ends now."""
        before = self._state
        self._state = state
        if not before:
            return []
        was_green = greens(before)
        now_green = greens(state)
        ended = []
        for link in was_green - now_green:
            if ("green", link) in self._since_s:
                ended.append(("green", link, now_s - self._since_s["green", link]))
            self._since_s["yellow", link] = now_s
            self._since_s["clearance", link] = now_s
        for link, lamp in enumerate(state):
            if lamp != "y" and ("yellow", link) in self._since_s:
                since_s = self._since_s.pop(("yellow", link))
                if link not in now_green:
                    ended.append(("yellow", link, now_s - since_s))
        for link in now_green - was_green:
            self._since_s["green", link] = now_s
            for other in self._conflicts[link]:
                if ("clearance", other) in self._since_s:
                    ended.append(("clearance", other, now_s - self._since_s["clearance", other]))
        return ended


def kept_apart(together: Iterable[set[int]], link_count: int) -> Conflicts:
    """`together` holds each set of links that may be green at once."""
    conflicts = {link: set(range(link_count)) - {link} for link in range(link_count)}
    for links in together:
        for link in links:
            conflicts[link] -= links
    return conflicts


def shortest_s(runs: Iterable[Iterable[Span]], conflicts: Conflicts) -> Intervals:
    least_s: Intervals = {}
    for spans in runs:
        clock = Clock(conflicts)
        now_s = 0.0
        for length_s, state in spans:
            for interval, link, lasted_s in clock.change(now_s, state):
                lower(least_s, (interval, link), round(lasted_s, 3))
            now_s += length_s
    return least_s


def lower(least_s: Intervals, key: tuple[str, int], length_s: float) -> None:
    least_s[key] = min(length_s, least_s.get(key, length_s))


def traps_in(states: Iterable[str]) -> set[tuple[int, int]]:
    """A driver who waits to turn sees yellow, and wrongly takes it that oncoming drivers see it too."""
    traps = set()
    for before, state in pairwise(states):
        turns = [link for link, lamp in enumerate(state) if lamp == "y" and before[link] == "g"]
        staying = greens(before) & greens(state)
        traps |= {(turn, other) for turn in turns for other in staying}
    return traps
