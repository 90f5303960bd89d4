"""Judges safety from the lamp states that SUMO shows in a run.

No link may have a shorter green or yellow than the limits give it, or less time to clear before a conflicting
green. No two links that they keep apart may be green together, and no turn may be put in a yellow trap that they
do not excuse. There are two sets of limits: those that SUMO showed in a rehearsal of the scenario's own program,
which catch a misreading by the importer, and those of the program as imported, which are rounded up to whole
seconds. Nothing here comes from the corridor file or the emulator.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations, product

from edge_ctrl.desk.sumo.limits import Clock, Limits, kept_apart, lower, shortest_s, traps_in
from edge_ctrl.desk.sumo.programs import Program, greens, sequence
from firmware_bridge.rings import ends_from_splits, may_run_together, starts_from_ends

_REFERENCE_CYCLES = 3  # enough for every interval to be seen from its start to its end


def _as_imported(program: Program) -> Limits:
    """From the program run with every stage at its minimum."""
    conflicts = kept_apart(_together(program), program.link_count)
    runs = []
    for ring in program.rings:
        stages = [program.stages[number] for run in ring for number in run]
        spans = [span for stage in stages for span in ((stage.min_green_s, stage.state), *stage.clearance)]
        runs.append([(length_s, state) for length_s, state in spans if length_s] * _REFERENCE_CYCLES)
    least_s = shortest_s(runs, conflicts)
    if len(program.rings) > 1:
        # A conflicting green in another ring may start as soon as the stage has cleared.
        for stage in program.stages.values():
            for link in greens(stage.state):
                lower(least_s, ("clearance", link), stage.clearance_s)
    for number, walk in program.timed_walks.items():
        for link in walk.links:
            least_s["green", link] = walk.walk_s
            least_s["clearance", link] = walk.clear_s + program.stages[number].clearance_s
    starts_s = starts_from_ends(program.rings, ends_from_splits(program.rings, program.splits_s))
    states = [state for _, state in sequence(program, program.splits_s, starts_s)]
    return Limits(conflicts, least_s, traps_in([*states, states[0]]))


def _together(program: Program) -> Iterator[set[int]]:
    lit = {number: greens(stage.state) for number, stage in program.stages.items()}
    for number, walk in program.timed_walks.items():
        lit[number] |= walk.links
    for number, stage in program.stages.items():
        yield lit[number]
        yield from (greens(state) for _, state in stage.clearance)
    for first, second in combinations(program.stages, 2):
        if may_run_together(program.rings, first, second):
            yield lit[first] | lit[second]


def with_walks_timed(shown: Limits, program: Program) -> Limits:
    """SUMO gave those crosswalks their phase's green and yellow. The program's own walk takes the place of both."""
    links = {link for walk in program.timed_walks.values() for link in walk.links}
    replaced = set(product(("green", "yellow"), links))
    return replace(shown, least_s={key: length_s for key, length_s in shown.least_s.items() if key not in replaced})


class Judge:
    def __init__(
        self,
        name: str,
        program: Program | None,
        oncoming: Collection[tuple[int, int]] = (),
        shown: Limits | None = None,
        slack_s: float = 0.0,
    ) -> None:
        """Holds the lamps to `program` and to what SUMO has `shown`, to within `slack_s`.

        `oncoming` pairs each turn's link with those from the opposite approach that it yields to.
        """
        self._name = name
        self._oncoming = set(oncoming)
        self._slack_s = slack_s + 1e-6
        self._state = ""
        self.violations: list[str] = []
        references = [shown, _as_imported(program) if program else None]
        self._references = [(limits, Clock(limits.conflicts)) for limits in references if limits]

    def watch(self, now_s: float, state: str) -> None:
        state = state.replace("Y", "y")
        if state == self._state:
            return
        faults = [fault for limits, clock in self._references for fault in self._faults(limits, clock, now_s, state)]
        self._state = state
        if faults:
            self.violations.append(f"{self._name} at {now_s:g} s: {faults[0]}")

    def _faults(self, limits: Limits, clock: Clock, now_s: float, state: str) -> Iterator[str]:
        lit = greens(state)
        for link in lit:
            yield from (f"links {link} and {other} conflict" for other in limits.conflicts[link] & lit if link < other)
        for interval, link, lasted_s in clock.change(now_s, state):
            least_s = limits.least_s.get((interval, link), 0)
            if lasted_s < least_s - self._slack_s:
                yield f"link {link}: {interval} lasted {lasted_s:g} s of {least_s:g}"
        traps = traps_in([self._state or state, state]) & self._oncoming
        for turn, other in sorted(traps - limits.traps):
            yield f"link {turn}: a yellow trap, since link {other} stays green"
