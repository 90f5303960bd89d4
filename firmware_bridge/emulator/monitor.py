"""The conflict monitor. It sees only the lamps, and shares no state with the controller."""

from collections.abc import Iterable, Iterator
from itertools import combinations

from firmware_bridge.emulator.controller import Lamps
from firmware_bridge.rings import PhaseLimits, Rings, may_run_together


class Monitor:
    def __init__(
        self, limits: dict[int, PhaseLimits], rings: Rings, traps: Iterable[tuple[int, int]] = (), sampling_ms: int = 0
    ) -> None:
        """`traps` are (oncoming, turning) pairs: the second must not turn yellow while the first stays green.

        Where the lamps are read only every `sampling_ms`, an interval may seem that much shorter than it was.
        """
        self._sampling_ms = sampling_ms
        self._traps = set(traps)
        self._limits = limits
        self._conflicts = {
            phase: {other for other in limits if other != phase and not may_run_together(rings, phase, other)}
            for phase in limits
        }
        self._lamps = Lamps()
        self._since_ms: dict[tuple[str, int], int] = {}

    def watch(self, at_ms: int, lamps: Lamps) -> list[str]:
        """Take the lamps as they stand from `at_ms` on, and return what is wrong with that change."""
        before, self._lamps = self._lamps, lamps
        if lamps.flash:
            self._since_ms.clear()
            return []
        faults = [*self._conflicting(lamps), *self._cut_short(at_ms, before, lamps), *self._trapped(before, lamps)]
        for phase in set(before.yellow) - set(lamps.yellow):
            self._since_ms["red", phase] = at_ms
        faults += self._uncleared(at_ms, {*lamps.green, *lamps.walk} - {*before.green, *before.walk})
        for lamp in ("green", "yellow", "walk", "ped_clear"):
            for phase in set(getattr(lamps, lamp)) - set(getattr(before, lamp)):
                self._since_ms[lamp, phase] = at_ms
        return faults

    def _conflicting(self, lamps: Lamps) -> Iterator[str]:
        for first, second in combinations(sorted({*lamps.green, *lamps.yellow, *lamps.walk}), 2):
            if second in self._conflicts[first]:
                yield f"phases {first} and {second} conflict"
        for phase in set(lamps.walk + lamps.ped_clear) - set(lamps.green):
            if not self._limits[phase].leading_walk_ms or phase in lamps.yellow:
                yield f"phase {phase}: pedestrians are crossing without a green"

    def _trapped(self, before: Lamps, lamps: Lamps) -> Iterator[str]:
        for oncoming, turning in self._traps:
            if turning in before.green and turning in lamps.yellow and oncoming in lamps.green:
                yield f"phase {turning}: a yellow trap, since phase {oncoming} stays green"

    def _cut_short(self, at_ms: int, before: Lamps, lamps: Lamps) -> Iterator[str]:
        for lamp, limit, follower, follower_limit in (
            ("green", "min_green_ms", "yellow", "yellow_ms"),
            ("yellow", "yellow_ms", None, None),
            ("walk", "walk_ms", "ped_clear", "ped_clear_ms"),
            ("ped_clear", "ped_clear_ms", None, None),
        ):
            for phase in set(getattr(before, lamp)) - set(getattr(lamps, lamp)):
                shown_ms, needed_ms = at_ms - self._since_ms[lamp, phase], getattr(self._limits[phase], limit)
                if shown_ms + self._sampling_ms < needed_ms:
                    yield f"phase {phase}: {lamp} lasted {shown_ms} ms of {needed_ms}"
                owed = follower_limit is not None and getattr(self._limits[phase], follower_limit) > 0
                if follower and owed and phase not in getattr(lamps, follower):
                    yield f"phase {phase}: {lamp} ended without {follower}"

    def _uncleared(self, at_ms: int, new_greens: set[int]) -> Iterator[str]:
        for phase in new_greens:
            for other in self._conflicts[phase]:
                red_ms = self._since_ms.get(("red", other))
                needed_ms = self._limits[other].red_clear_ms + (self._limits[other].trailing_green_ms or 0)
                if red_ms is not None and at_ms - red_ms + self._sampling_ms < needed_ms:
                    yield f"phase {other}: red clearance lasted {at_ms - red_ms} ms of {needed_ms}"
