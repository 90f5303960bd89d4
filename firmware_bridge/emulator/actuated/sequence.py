"""Which greens end and which phases follow, given who is waiting and which greens are ready to end.

A ring moves to the next wanted phase of its run. With none, it waits at the barrier until all rings can cross
together. If nobody waits beyond the barrier it returns to an earlier phase, and the other ring keeps its green.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from firmware_bridge.emulator.actuated.ring import Interval, Ring
from firmware_bridge.rings import Rings


@dataclass(frozen=True)
class Moves:
    next_phases: dict[int, int]  # for each ring that moves on; 0 if its choice is left until the barrier
    group: int | None = None  # the barrier group that all rings cross to


class Sequencer:
    """For one moment. `traps` are (oncoming, turning) pairs, and `wanted` the phases with a serviceable call."""

    def __init__(
        self,
        order: Rings,
        group: int,
        rings: Sequence[Ring],
        wanted: Collection[int],
        traps: Collection[tuple[int, int]],
    ) -> None:
        self._order = order
        self._group = group
        self._rings = rings
        self._wanted = set(wanted)
        self._traps = traps
        self._pair_lagging_turns()
        self._ahead = [self._first_wanted(self._later(number)) for number in range(len(rings))]
        self._behind = [self._first_wanted(self._earlier(number)) for number in range(len(rings))]
        self._crossing_to = self._next_group()

    def conflicting_call(self, number: int) -> bool:
        """Whether anyone waits for this ring's green to end."""
        return bool(self._ahead[number] or self._behind[number]) or self._crossing_to is not None

    def moves(self, ready: Collection[int]) -> Moves:
        """`ready` are the rings that are at rest, or whose green may end now."""
        onward = {number: self._ahead[number] for number in ready if self._ahead[number]}
        onward = {number: phase for number, phase in onward.items() if not self._would_trap(number, onward)}
        if onward:
            return Moves(onward)
        if self._crossing_to is None:
            return Moves({number: self._behind[number] for number in ready if self._behind[number]})
        waiting = [number for number, ring in enumerate(self._rings) if number in ready or _clearing_to_rest(ring)]
        if len(waiting) < len(self._rings) or any(self._ahead):
            return Moves({})
        group = self._crossing_to
        return Moves({number: self._first_wanted(self._order[number][group]) for number in waiting}, group)

    def _next_group(self) -> int | None:
        count = len(self._order[0])
        for group in ((self._group + step) % count for step in range(1, count)):
            if any(self._first_wanted(ring[group]) for ring in self._order):
                return group
        # Returning alone would trap a turning driver, so all rings stop and start the group again.
        returning = (number for number, phase in enumerate(self._behind) if phase)
        return self._group if any(self._oncoming(number) for number in returning) else None

    def _pair_lagging_turns(self) -> None:
        """A permitted turn can give way to a lagging phase only if the oncoming ring moves on too."""
        for number in range(len(self._rings)):
            if not self._first_wanted(self._later(number)):
                continue
            for other in self._oncoming(number):
                if not self._first_wanted(self._later(other)):
                    self._wanted.update(self._later(other)[:1])

    def _would_trap(self, number: int, moving: Collection[int]) -> bool:
        # With no later phase to go to, the oncoming ring could never move, and the sequence itself is the trap.
        return any(other not in moving and self._later(other) for other in self._oncoming(number))

    def _oncoming(self, number: int) -> list[int]:
        """The rings whose green a driver who turns on this ring's green must give way to."""
        ring = self._rings[number]
        if not ring.green:
            return []
        return [n for n, other in enumerate(self._rings) if other.green and (other.phase, ring.phase) in self._traps]

    def _later(self, number: int) -> tuple[int, ...]:
        run = self._order[number][self._group]
        phase = self._rings[number].next_phase or self._rings[number].phase
        return run[run.index(phase) + 1 :] if phase else run

    def _earlier(self, number: int) -> tuple[int, ...]:
        run = self._order[number][self._group]
        return run[: len(run) - len(self._later(number))]

    def _first_wanted(self, phases: Sequence[int]) -> int:
        for phase in phases:
            if phase in self._wanted:
                return phase
        return 0


def _clearing_to_rest(ring: Ring) -> bool:
    return ring.interval in (Interval.YELLOW, Interval.RED_CLEAR) and not ring.next_phase
