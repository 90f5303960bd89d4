"""Judges safety from the lamp states that SUMO shows, against the scenario's own program.

The reference is that program run with every stage at its minimum. No link may have a shorter green or
yellow than it has there, or less time to clear before a conflicting green; and links that the program
never shows green together conflict. Nothing here comes from the corridor file or the emulator.
"""

from collections import defaultdict
from itertools import combinations

from edge_ctrl.desk.sumo.programs import GREENS, Program
from firmware_bridge.rings import may_run_together


def _greens(state: str) -> set[int]:
    return {link for link, lamp in enumerate(state) if lamp in GREENS}


class _Clock:
    """Times each link's intervals. An interval that was under way at the start is not timed."""

    def __init__(self, conflicts: dict[int, set[int]]) -> None:
        self._conflicts, self._state = conflicts, ""
        self._since_s: dict[tuple[str, int], float] = {}

    def change(self, now_s: float, state: str) -> list[tuple[str, int, float]]:
        """(interval, link, how long it lasted) for each one that ends now."""
        before, self._state = self._state, state
        if not before:
            return []
        was, now, ended = _greens(before), _greens(state), []
        for link in was - now:
            if ("green", link) in self._since_s:
                ended.append(("green", link, now_s - self._since_s["green", link]))
            self._since_s["yellow", link] = self._since_s["clearance", link] = now_s
        for link, lamp in enumerate(state):
            if lamp != "y" and (since_s := self._since_s.pop(("yellow", link), None)) is not None and link not in now:
                ended.append(("yellow", link, now_s - since_s))
        for link in now - was:
            self._since_s["green", link] = now_s
            cleared = (other for other in self._conflicts[link] if ("clearance", other) in self._since_s)
            ended += [("clearance", other, now_s - self._since_s["clearance", other]) for other in cleared]
        return ended


class Judge:
    def __init__(self, name: str, program: Program) -> None:
        self._name, self._state = name, ""
        self.violations: list[str] = []
        shown = {n: [s.state, *(state for _, state in s.clearance)] for n, s in program.stages.items()}
        together = [_greens(state) for states in shown.values() for state in states]
        together += [
            _greens(program.stages[a].state) | _greens(program.stages[b].state)
            for a, b in combinations(program.stages, 2)
            if may_run_together(program.rings, a, b)
        ]
        links = set(range(len(next(iter(shown.values()))[0])))
        self._conflicts = {k: links - set().union(*(one for one in together if k in one)) - {k} for k in links}
        self._least_s: dict[tuple[str, int], float] = defaultdict(lambda: float("inf"))
        for ring in program.rings:
            clock, now_s = _Clock(self._conflicts), 0
            for stage in [program.stages[number] for run in ring for number in run] * 3:
                for length_s, state in ((stage.min_green_s, stage.state), *stage.clearance):
                    for interval, link, lasted_s in clock.change(now_s, state) if length_s else ():
                        self._least_s[interval, link] = min(self._least_s[interval, link], lasted_s)
                    now_s += length_s
        for stage in program.stages.values() if len(program.rings) > 1 else ():
            for link in _greens(stage.state):
                self._least_s["clearance", link] = min(self._least_s["clearance", link], stage.clearance_s)
        self._clock = _Clock(self._conflicts)

    def watch(self, now_s: float, state: str) -> None:
        if state == self._state:
            return
        self._state, greens = state, _greens(state)
        faults = [f"links {a} and {b} conflict" for a in greens for b in self._conflicts[a] & greens if a < b]
        for interval, link, lasted_s in self._clock.change(now_s, state.replace("Y", "y")):
            if lasted_s < (least_s := self._least_s.get((interval, link), 0)) - 1e-6:
                faults.append(f"link {link}: {interval} lasted {lasted_s:g} s of {least_s:g}")
        self.violations += [f"{self._name} at {now_s:g} s: {fault}" for fault in faults[:1]]
