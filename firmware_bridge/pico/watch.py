"""Notices a controller that is not wired or programmed as the settings say, and then keeps hands off for a while."""

from firmware_bridge.pico.lines import Inputs, Outputs
from firmware_bridge.pico.settings import Pattern, Settings

_HANDS_OFF_MS = 900_000
_TAKES_HOLD_MS = 500  # for a controller to see a new hold


class Watch:
    def __init__(self, settings: Settings) -> None:
        self._recalled = settings.recalled
        self._complaint = ""
        self._until_ms = 0
        self._served: set[int] = set()
        self._held_ms: dict[int, int] = {}  # since when
        self._last_green: dict[int, int] = {}  # by ring
        self._omitted: set[int] = set()  # since each was last green

    def complaint(self, now_ms: int) -> str:
        return self._complaint if now_ms < self._until_ms else ""

    def complain(self, complaint: str, now_ms: int) -> None:
        self._complaint = complaint
        self._until_ms = now_ms + _HANDS_OFF_MS

    def note(self, outputs: Outputs, now_ms: int) -> None:
        self._held_ms = {phase: self._held_ms.get(phase, now_ms) for phase in outputs.hold}
        self._omitted |= outputs.omit

    def observe(self, inputs: Inputs, pattern: Pattern | None, now_ms: int) -> None:
        """Without `pattern`, the controller may be in any sequence."""
        begun = inputs.served - self._served
        over = self._served - inputs.served
        self._served = inputs.served
        if pattern is None:
            self._last_green = {}
            return
        for phase in over:
            if now_ms - self._held_ms.get(phase, now_ms) > _TAKES_HOLD_MS:
                self.complain(f"phase {phase} ended under a hold", now_ms)
        for phase in begun:
            for other in inputs.served - pattern.beside[phase] - {phase}:
                self.complain(f"phases {phase} and {other} were green together", now_ms)
            for skipped in self._skipped(phase, pattern) & pattern.coordinated & self._recalled - self._omitted:
                self.complain(f"phase {skipped} was skipped: the sequence is not this pattern's", now_ms)
            self._last_green[pattern.ring_of[phase]] = phase
        self._omitted -= begun

    def _skipped(self, phase: int, pattern: Pattern) -> set[int]:
        """Those between its ring's last green and itself."""
        last = self._last_green.get(pattern.ring_of[phase])
        if last is None:
            return set()
        order = [one for run in pattern.rings[pattern.ring_of[phase]] for one in run]
        after = order.index(last) + 1
        onward = order[after:] + order[:after]
        return set(onward[: onward.index(phase)])
