"""Counts cycles from the lamps, as the protocol's "Counting cycles" says."""

from firmware_bridge.pico.lines import Inputs
from firmware_bridge.pico.messages import SERIALS
from firmware_bridge.pico.settings import Pattern, Phase

_ON_TIME_MS = 1000


class Cycle:
    def __init__(self, phases: dict[int, Phase], pattern: Pattern) -> None:
        self.phases = phases
        self.pattern = pattern
        self.number = 0
        self.start_ms = 0
        self.group = 0  # that was green last
        self.served: set[int] = set()
        self.changed_ms = 0  # when that last did
        self.ended: set[int] = set()
        self.left_over: set[int] = set()  # lagging greens from the cycle before
        self.walked: set[int] = set()
        self.began_ms: dict[int, int] = {}  # of each phase that has had green in this cycle
        self.cleared_ms: dict[int, int] = {}  # when the clearance ends, for those whose green is over
        self._inputs: Inputs | None = None
        self._minimum_ms: dict[int, int] = {}  # when each green has had its minimum
        self._walk_ms: dict[int, int] = {}  # when each walk has had its time
        self._crossed_ms: dict[int, int] = {}  # and its pedestrian clearance

    def join(self, pattern: Pattern, now_ms: int) -> None:
        """Starts a cycle at the greens that are showing, dated as if the pattern's splits had led up to them."""
        self.pattern = pattern
        starts_s = pattern.starts_s(pattern.ends_s)
        latest = max(self.served, key=lambda phase: starts_s[phase])
        self._start(max(0, min(now_ms, self.began_ms[latest]) - 1000 * starts_s[latest]))
        self.left_over = set()

    def observe(self, inputs: Inputs, now_ms: int) -> None:
        self._time_lamps(inputs, now_ms)
        begun = inputs.served - self.served
        over = self.served - inputs.served
        self.served = inputs.served
        if begun or over:
            self.changed_ms = now_ms
        for phase in over:
            self._end(phase, now_ms)
        for phase in begun:
            self.began_ms[phase] = now_ms
        if begun & self.ended:
            self._start(now_ms)
            self.left_over -= begun
        elif begun:
            self._pass_by()
        self.walked |= inputs.walk

    def roll_over(self, length_s: int, now_ms: int) -> None:
        """For a signal at rest."""
        due_ms = self.start_ms + 1000 * length_s
        if self.served and now_ms >= due_ms:
            self._start(due_ms if now_ms - due_ms < _ON_TIME_MS else now_ms)

    def soonest_yellow_ms(self, phase: int) -> int:
        return max(self._minimum_ms.get(phase, 0), self._crossed_ms.get(phase, 0))

    def walk_over_ms(self, phase: int) -> int:
        return self._walk_ms[phase]

    def _time_lamps(self, inputs: Inputs, now_ms: int) -> None:
        before = self._inputs
        self._inputs = inputs
        for number in inputs.walk - before.walk if before else inputs.walk:
            phase = self.phases[number]
            self._walk_ms[number] = now_ms + phase.walk_ms
            self._crossed_ms[number] = now_ms + phase.walk_ms + phase.ped_clear_ms
            if number not in inputs.green:
                self._minimum_ms[number] = now_ms + phase.leading_walk_ms + phase.min_green_ms
        for number in inputs.ped_clear - before.ped_clear if before else inputs.ped_clear:
            self._crossed_ms[number] = now_ms + self.phases[number].ped_clear_ms
        for number in inputs.green - before.green if before else inputs.green:
            self._minimum_ms[number] = now_ms + self.phases[number].min_green_ms

    def _end(self, phase: int, now_ms: int) -> None:
        if phase in self.left_over and self.served:
            self.ended -= set(self.pattern.run_of[phase])
            del self.began_ms[phase]
        else:
            self.ended.add(phase)
            self.cleared_ms[phase] = now_ms + self.phases[phase].clearance_ms
        self.left_over.discard(phase)

    def _start(self, start_ms: int) -> None:
        pattern = self.pattern
        self.number = (self.number + 1) % SERIALS
        self.start_ms = start_ms
        self.ended = set()
        self.walked = set()
        self.cleared_ms = {}
        self.began_ms = {phase: self.began_ms[phase] for phase in self.served}
        self.left_over = {phase for phase in self.served if pattern.coordinated & set(pattern.before(phase))}
        self._pass_by()

    def _pass_by(self) -> None:
        pattern = self.pattern
        self.group = max(pattern.group_of[phase] for phase in self.served)
        self.ended |= {phase for phase, group in pattern.group_of.items() if group < self.group}
        for phase in self.served:
            self.ended |= set(pattern.before(phase))
        self.ended -= self.served
