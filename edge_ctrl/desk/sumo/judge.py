"""Judges safety from the lamp states that SUMO shows, against the scenario's own program.

The reference is that program run with every stage at its minimum. No link may have a shorter green or
yellow than it has there, or less time to clear before a conflicting green; and links that the program
never shows green together conflict. No turn may be put in a yellow trap that the program does not
put it in. Nothing here comes from the corridor file or the emulator.
"""

from collections import defaultdict
from collections.abc import Collection
from itertools import combinations, pairwise

from edge_ctrl.desk.sumo.programs import GREENS, Program, sequence
from firmware_bridge.rings import ends_from_splits, may_run_together, starts_from_ends

_REFERENCE_CYCLES = 3  # enough for every interval to be seen from its start to its end


def _greens(state: str) -> set[int]:
    return {link for link, lamp in enumerate(state) if lamp in GREENS}


class _Clock:
    """Times each link's intervals. An interval that was under way at the start is not timed."""

    def __init__(self, conflicts: dict[int, set[int]]) -> None:
        self._conflicts = conflicts
        self._state = ""
        self._since_s: dict[tuple[str, int], float] = {}

    def change(self, now_s: float, state: str) -> list[tuple[str, int, float]]:
        """(interval, link, how long it lasted) for each one that ends now."""
        before = self._state
        self._state = state
        if not before:
            return []
        was_green = _greens(before)
        now_green = _greens(state)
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


def _conflicts(program: Program) -> dict[int, set[int]]:
    """For each link, those that the program never shows green with it."""
    together = []
    for stage in program.stages.values():
        together.append(_greens(stage.state))
        together += [_greens(state) for _, state in stage.clearance]
    for first, second in combinations(program.stages, 2):
        if may_run_together(program.rings, first, second):
            together.append(_greens(program.stages[first].state) | _greens(program.stages[second].state))
    links = set(range(program.link_count))
    conflicts = {}
    for link in links:
        compatible = {other for greens in together if link in greens for other in greens}
        conflicts[link] = links - compatible - {link}
    return conflicts


def _least_intervals_s(program: Program, conflicts: dict[int, set[int]]) -> dict[tuple[str, int], float]:
    """By (interval, link): the shortest that it lasts when every stage runs its minimum."""
    least_s: dict[tuple[str, int], float] = defaultdict(lambda: float("inf"))
    for ring in program.rings:
        clock = _Clock(conflicts)
        now_s = 0
        cycle = [program.stages[number] for run in ring for number in run]
        for stage in cycle * _REFERENCE_CYCLES:
            for length_s, state in ((stage.min_green_s, stage.state), *stage.clearance):
                if not length_s:
                    continue
                for interval, link, lasted_s in clock.change(now_s, state):
                    least_s[interval, link] = min(least_s[interval, link], lasted_s)
                now_s += length_s
    if len(program.rings) > 1:
        # A conflicting green in another ring may start as soon as the stage has cleared.
        for stage in program.stages.values():
            for link in _greens(stage.state):
                least_s["clearance", link] = min(least_s["clearance", link], stage.clearance_s)
    return least_s


def _traps(before: str, state: str, oncoming: Collection[tuple[int, int]]) -> list[tuple[int, int]]:
    """A driver who waits to turn sees yellow, and wrongly takes it that oncoming drivers see it too."""
    return [
        (turn, other)
        for turn, other in oncoming
        if before[turn] == "g" and state[turn] in "yY" and before[other] in GREENS and state[other] in GREENS
    ]


def _own_traps(program: Program, oncoming: Collection[tuple[int, int]]) -> set[tuple[int, int]]:
    starts_s = starts_from_ends(program.rings, ends_from_splits(program.rings, program.splits_s))
    states = [state for _, state in sequence(program, program.splits_s, starts_s)]
    return {trap for before, state in pairwise([*states, states[0]]) for trap in _traps(before, state, oncoming)}


class Judge:
    def __init__(self, name: str, program: Program, oncoming: Collection[tuple[int, int]] = ()) -> None:
        """`oncoming` pairs each turn's link with those from the opposite approach that it yields to."""
        self._name = name
        self._state = ""
        self.violations: list[str] = []
        self._conflicts = _conflicts(program)
        self._least_s = _least_intervals_s(program, self._conflicts)
        self._clock = _Clock(self._conflicts)
        self._oncoming = sorted(set(oncoming) - _own_traps(program, oncoming))

    def watch(self, now_s: float, state: str) -> None:
        if state == self._state:
            return
        before = self._state or state
        self._state = state
        greens = _greens(state)
        faults = []
        for link in greens:
            faults += [f"links {link} and {other} conflict" for other in self._conflicts[link] & greens if link < other]
        for interval, link, lasted_s in self._clock.change(now_s, state.replace("Y", "y")):
            least_s = self._least_s.get((interval, link), 0)
            if lasted_s < least_s - 1e-6:
                faults.append(f"link {link}: {interval} lasted {lasted_s:g} s of {least_s:g}")
        for turn, other in _traps(before, state, self._oncoming):
            faults.append(f"link {turn}: a yellow trap, since link {other} stays green")
        if faults:
            self.violations.append(f"{self._name} at {now_s:g} s: {faults[0]}")
