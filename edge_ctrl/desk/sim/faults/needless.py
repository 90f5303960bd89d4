"""Says when an actuated signal, under a node's command, gives green to a phase that nobody asked for.

It reads the loops and not the controller's calls, which include the node's own. Those are excused only for a
coordinated phase, for one that a bus is coming to or whose loop has failed, and where a yellow trap leaves no
other way.
"""

import math
from collections.abc import Collection

from firmware_bridge.emulator.controller import Lamps
from firmware_bridge.messages import Operation, Recall
from firmware_bridge.program import Pattern, Program
from firmware_bridge.rings import may_run_together


class NeedlessGreens:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._recalled = {
            phase
            for phase, limits in program.limits.items()
            if limits.ped_recall or program.actuation_of(phase).recall is not Recall.NONE
        }
        # A controller chooses the next phase as a green ends.
        self._choice_s = 1 + math.ceil(max(limits.clearance_ms for limits in program.limits.values()) / 1000)
        self._commanded_s = 0
        self._asked: set[int] = set()  # since each was last green
        self._served: set[int] = set()

    def tick(
        self,
        operation: Operation,
        pattern: Pattern,
        lamps: Lamps,
        channels: Collection[int],
        bus_phases: Collection[int] = (),
    ) -> list[str]:
        """Takes one more second. `channels` were on in some of it, or cannot be trusted."""
        self._commanded_s = self._commanded_s + 1 if operation is Operation.COMMANDED else 0
        self._asked.update(bus_phases)
        for channel, detector in self._program.detectors.items():
            if channel in channels and detector.calls:
                self._asked.add(detector.calls)
        served = {*lamps.green, *lamps.walk}
        needed = {*self._asked, *lamps.walk, *self._recalled, *pattern.coordinated_phases}
        needed |= self._against_traps(pattern)
        needed |= self._by_dual_entry(pattern, needed & served)
        needless = served - self._served - needed
        self._served = served
        self._asked -= served
        if self._commanded_s <= self._choice_s:
            return []
        return [f"phase {phase} was served with no call, recall or dual entry" for phase in sorted(needless)]

    def _against_traps(self, pattern: Pattern) -> set[int]:
        """Both rings go on to lagging turns together, and a leading turn is reached by way of the barrier."""
        needed = set[int]()
        runs = [run for ring in pattern.rings for run in ring]
        for oncoming, turning in pattern.no_later:
            own, other = (next(run for run in runs if phase in run) for phase in (turning, oncoming))
            if lagging := own[own.index(turning) + 1 :]:
                needed.update(lagging[:1], other[other.index(oncoming) :][:2], [turning])
            if self._asked.intersection(own[: own.index(turning)]):
                beyond = (run for run in runs if run and run != own)
                needed.update(run[-1] for run in beyond if not may_run_together(pattern.rings, turning, run[-1]))
        return needed

    def _by_dual_entry(self, pattern: Pattern, needed: Collection[int]) -> set[int]:
        entering = (phase for phase in self._program.limits if self._program.actuation_of(phase).dual_entry)
        return {phase for phase in entering if any(may_run_together(pattern.rings, phase, one) for one in needed)}
