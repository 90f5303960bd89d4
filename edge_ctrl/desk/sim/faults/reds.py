"""Times each red at one signal, and says when it has lasted too long.

The profile model promises `max_wait_s`, but a node may take over a red that is already long. So a red is
the node's doing once it has commanded the signal, without a break, for as much of that red as the shortest
cycle with every crossing: in that time it could have reached any phase from anywhere.

At all other times the phase must still not starve. The controller and the platoon model serve every phase
in every cycle, so they may add no more than two of their cycles to a red.

At an actuated signal a red counts only from a call. A pedestrian's wait runs from the press to the walk.
"""

from collections.abc import Collection
from dataclasses import dataclass

from edge_ctrl.site.corridor import Corridor
from firmware_bridge.emulator.controller import Lamps
from firmware_bridge.messages import Operation
from firmware_bridge.program import Pattern, Program
from firmware_bridge.rings import fit, starts_from_ends

_VEHICLES = "phase"
_WALKERS = "the crossing of phase"
_SKIPPED_WAITS = 3  # times `max_wait_s`, for a pretimed signal's phase that may be skipped
_TRANSITION_STRETCH = 5 / 3  # the most by which the emulated controller lengthens a cycle to get in step


@dataclass
class _Red:
    lasted_s: int = 0
    put_back_s: int = 0  # by a change of sequence
    reported: bool = False


class Reds:
    def __init__(self, corridor: Corridor, program: Program) -> None:
        self._program = program
        patterns = [pattern for _, pattern in program.schedule]
        self._reach_s = max(max(self._crossing_ends_s(pattern).values()) for pattern in patterns)
        longest_cycle_s = max(self._reach_s, *(pattern.cycle_s for pattern in patterns))
        self._two_cycles_s = round(2 * _TRANSITION_STRETCH * longest_cycle_s)
        self._promised_s = _promised_s(corridor, program)
        self._pattern: Pattern | None = None
        self._commanded_s = 0
        self._reds = {(phase, what): _Red() for what in (_VEHICLES, _WALKERS) for phase in program.limits}

    def tick(
        self,
        operation: Operation,
        pattern: Pattern,
        lamps: Lamps,
        calls: Collection[int] | None = None,
        ped_calls: Collection[int] = (),
    ) -> list[str]:
        """Takes one more second, and returns what has newly gone wrong. A pretimed signal has no `calls`."""
        if self._pattern and pattern.rings != self._pattern.rings:
            self._change_sequence(self._pattern, pattern)
        self._pattern = pattern
        self._commanded_s = self._commanded_s + 1 if operation is Operation.COMMANDED else 0
        # Nobody chooses the reds of a preemption or a flash, and a node that starts later cannot know of them.
        interrupted = operation in (Operation.PREEMPT, Operation.FLASH)
        waiting = {
            _VEHICLES: set(self._program.limits if calls is None else calls).difference(lamps.green, lamps.yellow),
            _WALKERS: set(ped_calls).difference(lamps.walk),
        }
        faults = []
        for (phase, what), red in self._reds.items():
            if interrupted or phase not in waiting[what]:
                self._reds[phase, what] = _Red()
                continue
            red.lasted_s += 1
            fault = self._fault(phase, what, red)
            if fault and not red.reported:
                red.reported = True
                faults.append(fault)
        return faults

    def _fault(self, phase: int, what: str, red: _Red) -> str | None:
        promised_s = self._promised_s.get(phase, 0)
        could_have_served = min(red.lasted_s, self._commanded_s) > self._reach_s
        if promised_s and could_have_served and red.lasted_s > promised_s + red.put_back_s:
            return f"the node has kept {what} {phase} red for {red.lasted_s} s, over its limit of {promised_s}"
        if red.lasted_s > promised_s + self._two_cycles_s:
            return f"{what} {phase} has starved for {red.lasted_s} s"
        return None

    def _change_sequence(self, old: Pattern, new: Pattern) -> None:
        """The controller gives no notice of it, and no plan may cut the phases that it has moved ahead."""
        old_starts_s = starts_from_ends(old.rings, self._crossing_ends_s(old))
        new_starts_s = starts_from_ends(new.rings, self._crossing_ends_s(new))
        for (phase, _), red in self._reds.items():
            red.put_back_s = max(red.put_back_s, new_starts_s[phase] - old_starts_s[phase])

    def _crossing_ends_s(self, pattern: Pattern) -> dict[int, int]:
        """The shortest cycle that serves every phase and every crossing."""
        shortest_s = {phase: limits.shortest_split_s(True) for phase, limits in self._program.limits.items()}
        return fit(pattern.rings, dict.fromkeys(shortest_s, 0), shortest_s, no_later=pattern.no_later)


def _promised_s(corridor: Corridor, program: Program) -> dict[int, int]:
    """The longest red of each phase under a node's command. The platoon model makes no such promise."""
    if corridor.control.model != "profile":
        return {}
    max_wait_s = corridor.profile.max_wait_s
    return {
        phase: _SKIPPED_WAITS * max_wait_s if limits.may_skip and program.pretimed else max_wait_s
        for phase, limits in program.limits.items()
    }
