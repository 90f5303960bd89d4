"""Keeps a controller in step with its pattern: holds, force-offs and permissives, applied by a clock.

Its cycle runs from one yield point to the next. The yield point is where the first coordinated green may end.
Out of step, a cycle is made longer or shorter by a limited amount, all of it in the coordinated phases.
A pattern with `cuts_ms` instead makes up lost time at once, from each split in turn.
"""

from collections.abc import Mapping

from firmware_bridge.program import Pattern, Program
from firmware_bridge.rings import PhaseLimits, barrier_groups, splits_from_ends

MOST_CORRECTION = 0.2  # of a cycle, in one cycle; the usual limit of shortway transition
_IN_STEP_MS = 500


class Coordinator:
    def __init__(self, pattern: Pattern, program: Program) -> None:
        limits = program.limits
        self.pattern = pattern
        self.phases = pattern.coordinated_phases
        self.correcting = False
        self._picked_up = False  # and its first yield point is still to come
        self._limits = limits
        self._program = program
        self._early_yield_ms = {phase: program.actuation_of(phase).early_yield_ms for phase in self.phases}
        self._cycle_ms = pattern.cycle_s * 1000
        self._splits_ms = {p: 1000 * split_s for p, split_s in splits_from_ends(pattern.rings, pattern.ends_s).items()}
        force_offs_ms = _force_offs_ms(pattern, limits)
        self._yield_position_ms = min(force_offs_ms[phase] - self._early_yield_ms[phase] for phase in self.phases)
        self._after_yield_ms = {
            p: (at_ms - self._yield_position_ms) % self._cycle_ms for p, at_ms in force_offs_ms.items()
        }
        # A phase that the barrier ends early, for the sake of a longer clearance beside it, still has its whole split.
        self._grace_ms = {p: 1000 * pattern.ends_s[p] - limits[p].clearance_ms - force_offs_ms[p] for p in limits}
        # Such as a long leading turn in the other ring. It starts in one cycle and is forced off in the next.
        self._across_yield = {
            phase
            for phase in limits.keys() - set(self.phases)
            if 1000 * pattern.ends_s[phase] - self._splits_ms[phase] < self._yield_position_ms <= force_offs_ms[phase]
        }
        self._force_offs_ms: dict[int, int] = {}
        self._uncut_ms: dict[int, int] = {}  # what each split can still give up in this cycle
        self._length_ms = self._cycle_ms
        self.next_yield_ms = 0

    def start_in_step(self, now_ms: int, day_ms: int) -> None:
        self._begin_cycle(now_ms + self._until_yield_ms(day_ms) - self._cycle_ms, self._cycle_ms)

    def pick_up(self, now_ms: int, day_ms: int) -> None:
        """Takes over while the coordinated phases are green. They yield on time, if that is not too far off."""
        green_ms = min(self._splits_ms[phase] - self._limits[phase].clearance_ms for phase in self.phases)
        until_ms = self._until_yield_ms(day_ms)
        self.correcting = until_ms > green_ms + MOST_CORRECTION * self._cycle_ms
        wait_ms = green_ms if self.correcting else until_ms
        self._begin_cycle(now_ms + wait_ms - self._cycle_ms, self._cycle_ms)
        self._picked_up = True

    def next_cycle(self, now_ms: int, day_ms: int) -> None:
        """Call at the yield point."""
        self._picked_up = False
        add_ms = self._until_yield_ms(day_ms) % self._cycle_ms
        subtract_ms = self._cycle_ms - add_ms
        self.correcting = min(add_ms, subtract_ms) > _IN_STEP_MS
        most_ms = round(MOST_CORRECTION * self._cycle_ms)
        spare_ms = min(self._splits_ms[p] - 1000 * self._limits[p].shortest_split_s(False) for p in self.phases)
        most_subtract_ms = min(most_ms, spare_ms)
        if any(self.pattern.cuts_ms.values()) and subtract_ms < add_ms:
            self._begin_cycle(now_ms, self._cycle_ms)
            self._catch_up(subtract_ms, now_ms)
        elif subtract_ms * most_ms < add_ms * most_subtract_ms:  # whichever way takes fewer cycles
            self._begin_cycle(now_ms, self._cycle_ms - min(subtract_ms, most_subtract_ms))
        else:
            self._begin_cycle(now_ms, self._cycle_ms + min(add_ms, most_ms))

    def force_off_ms(self, phase: int, began_ms: int) -> int:
        """For a green that began then."""
        at_ms = self._fixed_force_off_ms(phase, began_ms)
        if phase in self.phases:
            returned = began_ms > at_ms - self._early_yield_ms[phase] and not self._program.yields_again
            return self.next_yield_ms + self._after_yield_ms[phase] if returned or self._picked_up else at_ms
        if self._program.floating:
            return min(at_ms, began_ms + self._splits_ms[phase] - self._limits[phase].clearance_ms)
        return at_ms

    def held_until_ms(self, phase: int, began_ms: int) -> int:
        if phase not in self.phases:
            return 0
        return self.force_off_ms(phase, began_ms) - self._early_yield_ms[phase]

    def permits(self, phase: int, start_ms: int, walk: bool = False) -> bool:
        """Whether a green that started then would fit before its force-off."""
        if phase in self.phases:
            return True
        limits = self._limits[phase]
        needed_ms = limits.min_green_ms if self._outsized(phase) else limits.shortest_green_ms(walk)
        return start_ms + needed_ms <= self._fixed_force_off_ms(phase, start_ms) + self._grace_ms[phase]

    def make_room(self, phase: int, began_ms: int, crossing_ends_ms: int) -> None:
        """A crossing that outlasts its split stops the cycle's clock, and a correction follows."""
        force_off_ms = self._fixed_force_off_ms(phase, began_ms)
        overrun_ms = crossing_ends_ms - force_off_ms - self._grace_ms[phase]
        if phase in self.phases or overrun_ms <= 0:
            return
        self._shift(force_off_ms, overrun_ms)
        self._catch_up(overrun_ms, force_off_ms + overrun_ms)
        self.correcting = True

    def postpone(self, from_ms: int, by_ms: int) -> None:
        """Moves this cycle's force-offs from then on. The yield point stays, so the main street pays for it."""
        self._shift(from_ms, by_ms)
        self._shift(self.next_yield_ms, -by_ms)

    def cycle_left_ms(self, now_ms: int, zero_position_ms: int) -> int:
        """Until the cycle next comes to a given point of the pattern."""
        after_yield_ms = (zero_position_ms - self._yield_position_ms) % self._cycle_ms
        at_ms = self.next_yield_ms - self._length_ms + after_yield_ms
        if at_ms > now_ms:
            return at_ms - now_ms
        return self.next_yield_ms + after_yield_ms - now_ms

    def _fixed_force_off_ms(self, phase: int, start_ms: int) -> int:
        if phase in self._across_yield and start_ms > max(self._force_offs_ms[one] for one in self.phases):
            return self.next_yield_ms + self._after_yield_ms[phase]
        return self._force_offs_ms[phase]

    def _shift(self, from_ms: int, by_ms: int) -> None:
        """Moves the rest of this cycle."""
        for phase, at_ms in self._force_offs_ms.items():
            if at_ms >= from_ms:
                self._force_offs_ms[phase] = at_ms + by_ms
        self.next_yield_ms += by_ms
        self._length_ms += by_ms

    def _catch_up(self, late_ms: int, after_ms: int) -> None:
        """Brings forward each later force-off of this cycle, the next yield point included."""
        for place_ms in sorted({at_ms or self._cycle_ms for at_ms in self._after_yield_ms.values()}):
            ending = [phase for phase, at_ms in self._after_yield_ms.items() if at_ms == place_ms % self._cycle_ms]
            point_ms = self.next_yield_ms if place_ms == self._cycle_ms else self._force_offs_ms[ending[0]]
            uncut_ms = max(self._uncut_ms.get(phase, 0) for phase in ending)
            cut_ms = min(late_ms, uncut_ms, point_ms - after_ms - 1)
            if cut_ms > 0:
                self._shift(point_ms, -cut_ms)
                self._uncut_ms.update(dict.fromkeys(ending, uncut_ms - cut_ms))
                late_ms -= cut_ms
                point_ms -= cut_ms
            after_ms = max(after_ms, point_ms)

    def _outsized(self, phase: int) -> bool:
        return 1000 * self._limits[phase].shortest_split_s(True) > self._splits_ms[phase]

    def _until_yield_ms(self, day_ms: int) -> int:
        return (self._yield_position_ms - self.pattern.position_ms(day_ms)) % self._cycle_ms or self._cycle_ms

    def _begin_cycle(self, yield_ms: int, length_ms: int) -> None:
        self._length_ms = length_ms
        self._uncut_ms = dict(self.pattern.cuts_ms)
        self.next_yield_ms = yield_ms + length_ms
        self._force_offs_ms = {phase: yield_ms + after_ms for phase, after_ms in self._after_yield_ms.items()}


def _force_offs_ms(pattern: Pattern, limits: Mapping[int, PhaseLimits]) -> dict[int, int]:
    """From the cycle's start. At a barrier all yellows start together, so the longest clearance sets them."""
    force_offs_ms = {}
    for group in barrier_groups(pattern.rings):
        longest_ms = max(limits[run[-1]].clearance_ms for run in group)
        for run in group:
            for phase in run:
                clearance_ms = longest_ms if phase == run[-1] else limits[phase].clearance_ms
                force_offs_ms[phase] = 1000 * pattern.ends_s[phase] - clearance_ms
    return force_offs_ms
