"""Times the lamps. A schedule only says when a green may end; the limits are timed here regardless."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

from firmware_bridge.messages import DAY_MS
from firmware_bridge.program import Pattern, Program
from firmware_bridge.rings import fit, following_phase, splits_from_ends


@dataclass(frozen=True)
class Lamps:
    """Phases by what they show; the rest show red and don't walk."""

    green: tuple[int, ...] = ()
    yellow: tuple[int, ...] = ()
    walk: tuple[int, ...] = ()
    ped_clear: tuple[int, ...] = ()
    flash: bool = False


class Interval(Enum):
    WALK = auto()
    PED_CLEAR = auto()
    GREEN = auto()
    YELLOW = auto()
    RED_CLEAR = auto()
    REST = auto()


_GREENS = (Interval.WALK, Interval.PED_CLEAR, Interval.GREEN)
AFTER_FLASH_RED_MS = 6000
NEVER_MS = 2**62


@dataclass
class Ring:
    phase: int = 0
    interval: Interval = Interval.REST
    since_ms: int = 0
    green_start_ms: int = 0
    waiting: list[int] = field(default_factory=list)


class Controller:
    """`on_cycle` is called as each cycle starts, before its first green, and `on_lamps` on every change."""

    def __init__(
        self, program: Program, day_ms: int, on_cycle: Callable[[], None], on_lamps: Callable[[], None]
    ) -> None:
        self.program = program
        self.now_ms = 0
        self.day_offset_ms = day_ms
        self.pattern = program.pattern_at(day_ms)
        self.cycle = 0
        self.cycle_start_ms = 0
        self.background_ends_s = self.ends_s = dict(self.pattern.ends_s)
        self.ended_s: dict[int, int] = {}  # phases whose green is over, or never came, this cycle
        self.ped_calls: set[int] = set()
        self.lamps = Lamps()
        self.flash = False
        self.free_called = False
        self.running_free = False  # follows `free_called` as each cycle starts
        self._on_cycle, self._on_lamps = on_cycle, on_lamps
        self._rings = [Ring() for _ in self.pattern.rings]
        self._next_group: int | None = None  # None: the next barrier starts a new cycle
        self._walked: set[int] = set()
        self._preempt_phases: tuple[int, ...] = ()
        self._interrupted = False
        self._red_until_ms = 0

    @property
    def day_ms(self) -> int:
        return (self.day_offset_ms + self.now_ms) % DAY_MS

    @property
    def interrupted(self) -> bool:
        """True from a preemption or flash until the next cycle starts."""
        return self._interrupted

    @property
    def preempted(self) -> bool:
        return bool(self._preempt_phases)

    @property
    def changing(self) -> list[tuple[int, int]]:
        """(the phase whose green is over, the next one) for each ring that is sure which comes next."""
        ended = [ring.phase for ring in self._rings if ring.phase and ring.interval not in _GREENS]
        pairs = [(phase, following_phase(self.pattern.rings, phase)) for phase in ended]
        return [(old, new) for old, new in pairs if not (self._interrupted or self.program.limits[new].may_skip)]

    def advance(self, to_ms: int) -> None:
        while (due_ms := self._next_change_ms()) <= to_ms:
            self.now_ms = max(self.now_ms, due_ms)
            self._change()
            if self._next_change_ms() > self.now_ms:
                self._show()
        self.now_ms = to_ms

    def shortest_splits_s(self, this_cycle: bool, ends_s: dict[int, int] | None = None) -> dict[int, int]:
        """A call made during a phase's green, or after it, is served in the next cycle.

        A phase that `ends_s` skips needs no time, if it may be skipped.
        """
        green = {ring.phase for ring in self._rings if ring.interval in _GREENS} if this_cycle else set()
        called = self._walked | (self.ped_calls - green - set(self.ended_s)) if this_cycle else self.ped_calls
        shortest_s = {phase: limits.shortest_split_s(phase in called) for phase, limits in self.program.limits.items()}
        for phase, split_s in splits_from_ends(self.pattern.rings, ends_s).items() if ends_s else ():
            if split_s == 0 and self.program.limits[phase].may_skip and phase not in called | green:
                shortest_s[phase] = 0
        return shortest_s

    def earliest_ends_s(self) -> dict[int, int]:
        """For each green phase, its end if its yellow began now."""
        elapsed_ms = self.now_ms - self.cycle_start_ms
        return {
            ring.phase: math.ceil((elapsed_ms + self.program.limits[ring.phase].clearance_ms) / 1000)
            for ring in self._rings
            if ring.interval in _GREENS
        }

    def follow(self, ends_s: dict[int, int]) -> None:
        """Run the rest of this cycle as near to `ends_s` as the limits allow."""
        self.ends_s = fit(
            self.pattern.rings,
            ends_s,
            self.shortest_splits_s(True, ends_s),
            ended_s=self.ended_s,
            earliest_s=self.earliest_ends_s(),
            no_later=self.pattern.no_later,
        )

    def press_button(self, phase: int) -> None:
        if self.program.limits[phase].walk_ms:
            self.ped_calls.add(phase)

    def preempt(self, phases: tuple[int, ...]) -> None:
        """Clear the junction and dwell in `phases`; with none, leave the preemption."""
        self._preempt_phases = phases
        if phases:
            self._interrupt()

    def set_flash(self, flash: bool) -> None:
        if flash != self.flash:
            self.flash = flash
            self._interrupt()
            self._rings = [Ring() for _ in self._rings]
            self._red_until_ms = self.now_ms + AFTER_FLASH_RED_MS
            self._show()

    def _interrupt(self) -> None:
        self._interrupted = True
        self._next_group = None
        for ring in self._rings:
            ring.waiting.clear()

    def _next_change_ms(self) -> int:
        if self.flash:
            return NEVER_MS
        timing = [self._due_ms(ring) for ring in self._rings if ring.interval is not Interval.REST]
        return min(timing) if timing else max(self.now_ms, self._red_until_ms)

    def _due_ms(self, ring: Ring) -> int:
        limits = self.program.limits[ring.phase]
        match ring.interval:
            case Interval.WALK:
                return ring.since_ms + limits.walk_ms
            case Interval.PED_CLEAR:
                return ring.since_ms + limits.ped_clear_ms
            case Interval.YELLOW:
                return ring.since_ms + limits.yellow_ms
            case Interval.RED_CLEAR:
                return ring.since_ms + limits.red_clear_ms
        return self._interrupted_green_end_ms() if self._interrupted else self._green_end_ms(ring)

    def _green_end_ms(self, ring: Ring) -> int:
        limits = self.program.limits[ring.phase]
        planned_ms = self.cycle_start_ms + self.ends_s[ring.phase] * 1000 - limits.clearance_ms
        return max(planned_ms, ring.green_start_ms + limits.min_green_ms)

    def _interrupted_green_end_ms(self) -> int:
        """Greens end together on the way into a preemption, so that no turning driver is trapped."""
        active = [ring for ring in self._rings if ring.interval is not Interval.REST]
        if {ring.phase for ring in active if ring.interval in _GREENS} == set(self._preempt_phases):
            return NEVER_MS
        if any(ring.interval in (Interval.WALK, Interval.PED_CLEAR) for ring in active):
            return NEVER_MS
        return max(
            ring.green_start_ms + self.program.limits[ring.phase].min_green_ms
            for ring in active
            if ring.interval is Interval.GREEN
        )

    def _change(self) -> None:
        active = [ring for ring in self._rings if ring.interval is not Interval.REST]
        for ring in [ring for ring in active if self._due_ms(ring) <= self.now_ms]:
            self._next_interval(ring)
        if not active:
            self._cross_barrier()

    def _next_interval(self, ring: Ring) -> None:
        if ring.interval is Interval.GREEN:
            self._close(ring.phase, served=True)
        ring.interval, ring.since_ms = Interval(ring.interval.value + 1), self.now_ms
        if ring.interval is Interval.REST:
            self._start_green(ring)

    def _cross_barrier(self) -> None:
        if self._preempt_phases:
            self._rings = [Ring(waiting=[phase]) for phase in self._preempt_phases]
        else:
            group = self._next_group
            if group is None:
                group = 0
                self._start_cycle()
            self._rings = [Ring(waiting=list(ring[group])) for ring in self.pattern.rings]
            self._next_group = group + 1 if group + 1 < len(self.pattern.rings[0]) else None
        for ring in self._rings:
            self._start_green(ring)

    def _start_cycle(self) -> None:
        self.cycle += 1
        self.cycle_start_ms = self.now_ms
        self.pattern = self._choose_pattern()
        self.ended_s, self._walked, self._interrupted = {}, set(), False
        self.running_free = self.free_called
        self.background_ends_s = self._own_ends_s()
        self.follow(self.background_ends_s)
        self._on_cycle()

    def _own_ends_s(self) -> dict[int, int]:
        if not self.running_free:
            return self.program.background_ends_s(self.pattern, self.day_ms)
        # Every phase is called, and gaps out at its minimum.
        at_once_s = dict.fromkeys(self.pattern.ends_s, 0)
        return fit(self.pattern.rings, at_once_s, self.shortest_splits_s(True), no_later=self.pattern.no_later)

    def _choose_pattern(self) -> Pattern:
        return self.program.pattern_at(self.day_ms)

    def _skips(self, phase: int) -> bool:
        return self.shortest_splits_s(True, self.ends_s)[phase] == 0

    def _close(self, phase: int, served: bool) -> None:
        self.ended_s[phase] = self.ends_s[phase]

    def _start_green(self, ring: Ring) -> None:
        while ring.waiting and not self._interrupted and self._skips(ring.waiting[0]):
            self._close(ring.waiting.pop(0), served=False)
        if not ring.waiting:
            return
        ring.phase = ring.waiting.pop(0)
        ring.since_ms = ring.green_start_ms = self.now_ms
        ring.interval = Interval.GREEN
        limits = self.program.limits[ring.phase]
        if limits.walk_ms and not self._interrupted and (limits.ped_recall or ring.phase in self.ped_calls):
            ring.interval = Interval.WALK
            self.ped_calls.discard(ring.phase)
            self._walked.add(ring.phase)
            self.follow(self.ends_s)

    def _show(self) -> None:
        def showing(*intervals: Interval) -> tuple[int, ...]:
            return tuple(sorted(ring.phase for ring in self._rings if ring.interval in intervals))

        self.lamps = Lamps(
            green=showing(*_GREENS),
            yellow=showing(Interval.YELLOW),
            walk=showing(Interval.WALK),
            ped_clear=showing(Interval.PED_CLEAR),
            flash=self.flash,
        )
        self._on_lamps()
