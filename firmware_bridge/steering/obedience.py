"""Judges whether a controller does as it is told. A false alarm costs minutes of control, so each rule has slack."""

from collections.abc import Collection

from firmware_bridge.steering.controls import Controls, Sight
from firmware_bridge.steering.tracker import Tracker

_TAKES_EFFECT_MS = 3000  # time for a command to get through, even on a second try
_STUBBORN_MS = 10_000  # after its force-off, a green that has not ended never will
_OVERRUN_MS = 5000  # an interval that outlasts its time by this much has been stopped


class Obedience:
    """For one spell of steering."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._layout = tracker.layout
        self._omitted = frozenset[int]()
        self._held_ms: dict[int, int] = {}  # since when each phase has been held
        self._called_ms: dict[int, int] = {}
        self._must_end_ms: dict[int, int] = {}
        self._yellow_ms: dict[int, int] = {}
        self._ped_clear_ms: dict[int, int] = {}
        self._lamps: object = None
        self._moving_ms = 0  # when the lamps last changed, or had a reason not to
        limits = tracker.layout.limits.values()
        self._clearance_ms = max(own.clearance_ms for own in limits)
        self._longest_interval_ms = max(self._clearance_ms, *(own.shortest_green_ms(True) for own in limits))

    def told(self, controls: Controls, now_ms: int) -> None:
        self._omitted = controls.omit
        self._held_ms = _since(self._held_ms, controls.hold, now_ms)
        self._called_ms = _since(self._called_ms, controls.call - controls.omit, now_ms)

    def judge(self, sight: Sight, ended: Collection[int], passed: Collection[int], overdue: bool) -> str:
        """What is wrong; empty if nothing is. `overdue` is whether every green is past its latest end."""
        now_ms = sight.at_ms
        for phase in ended:
            if now_ms - self._held_ms.get(phase, now_ms) > _TAKES_EFFECT_MS:
                return f"phase {phase} ended while it was held"
        picked_ms = now_ms - self._clearance_ms
        for phase in passed:
            if picked_ms - self._called_ms.get(phase, now_ms) > _TAKES_EFFECT_MS:
                return f"phase {phase} was called but not served in its turn"
        return self._stopped_interval(sight) or self._stubborn_green(sight) or self._standstill(sight, overdue)

    @property
    def _waiting(self) -> frozenset[int]:
        return self._tracker.waiting - self._omitted

    def _stopped_interval(self, sight: Sight) -> str:
        """Stop time and the police panel freeze the timers, and an older controller reports neither."""
        now_ms = sight.at_ms
        limits = self._layout.limits
        self._yellow_ms = _since(self._yellow_ms, sight.yellow.intersection(limits), now_ms)
        self._ped_clear_ms = _since(self._ped_clear_ms, sight.ped_clear.intersection(limits), now_ms)
        for phase, since_ms in self._yellow_ms.items():
            if now_ms - since_ms > limits[phase].yellow_ms + _OVERRUN_MS:
                return f"phase {phase}'s yellow outlasted its time"
        for phase, since_ms in self._ped_clear_ms.items():
            if now_ms - since_ms > limits[phase].ped_clear_ms + _OVERRUN_MS:
                return f"phase {phase}'s pedestrian clearance outlasted its time"
        return ""

    def _stubborn_green(self, sight: Sight) -> str:
        tracker = self._tracker
        timing = any(sight.at_ms < tracker.ready_ms(phase) for phase in tracker.green_ms) or sight.ped_clear
        self._must_end_ms = _since(self._must_end_ms, () if timing else self._must_end(), sight.at_ms)
        for phase, since_ms in self._must_end_ms.items():
            if sight.at_ms - since_ms > _STUBBORN_MS:
                return f"phase {phase} stayed green after its force-off"
        return ""

    def _must_end(self) -> list[int]:
        """A force-off acts only on a conflicting call.

        A controller may also keep one green for the sake of another beside it, so all must have been forced off.
        """
        tracker = self._tracker
        waiting = self._waiting
        if not waiting or tracker.green_ms.keys() - tracker.forced_ms.keys():
            return []
        beside = {other for phase in tracker.green_ms for other in self._layout.beside[phase]}
        in_ring = [phase for phase in tracker.green_ms if not waiting.isdisjoint(self._layout.run_of[phase])]
        return in_ring if not waiting.isdisjoint(beside) else list(tracker.green_ms)

    def _standstill(self, sight: Sight, overdue: bool) -> str:
        lamps = (sight.green, sight.yellow, sight.walk, sight.ped_clear)
        if lamps != self._lamps or not (overdue and self._waiting):
            self._lamps = lamps
            self._moving_ms = sight.at_ms
        if sight.at_ms - self._moving_ms > self._longest_interval_ms + _STUBBORN_MS:
            return f"its lamps stand still while phase {min(self._waiting)} waits"
        return ""


def _since(known_ms: dict[int, int], phases: Collection[int], now_ms: int) -> dict[int, int]:
    return {phase: known_ms.get(phase, now_ms) for phase in phases}
