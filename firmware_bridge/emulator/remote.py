"""A controller that obeys NTCIP's control objects. It times its own limits whatever they say.

Running free, it treats every phase as having gapped out, which is the worst case for a driver:
a green that is not held ends at its minimum.
"""

import math
from dataclasses import dataclass

from firmware_bridge.emulator.controller import NEVER_MS, Controller, Interval, Ring
from firmware_bridge.program import Pattern


@dataclass(frozen=True)
class Orders:
    hold: frozenset[int] = frozenset()
    omit: frozenset[int] = frozenset()
    call: frozenset[int] = frozenset()
    pattern: Pattern | None = None  # in place of the schedule's
    free: bool = False  # then only the pattern's sequence counts


class RemoteController(Controller):
    orders = Orders()
    forced = frozenset[int]()
    quiet = frozenset[int]()  # phases with no traffic, which gap out in coordination too
    _picked_skips = frozenset[int]()

    def obey(self, orders: Orders) -> None:
        was_free, self.orders = self.orders.free, orders
        if was_free and not orders.free and not self.interrupted:
            self.follow(self.background_ends_s)

    def _unwanted(self) -> frozenset[int]:
        orders, limits = self.orders, self.program.limits
        uncalled = {p for p, own in limits.items() if orders.free and own.may_skip and not own.ped_recall}
        unwanted = orders.omit | (uncalled - orders.call - self.ped_calls)
        return frozenset() if unwanted >= limits.keys() else unwanted

    def _choose_pattern(self) -> Pattern:
        scheduled, called = super()._choose_pattern(), self.orders.pattern
        return scheduled if called is None or (self.orders.free and called.rings == scheduled.rings) else called

    def _skips(self, phase: int) -> bool:
        return phase in self._picked_skips

    def _close(self, phase: int, served: bool) -> None:
        clearance_ms = self.program.limits[phase].clearance_ms * served
        self.ended_s[phase] = math.ceil((self.now_ms - self.cycle_start_ms + clearance_ms) / 1000)
        if served:
            # As in a real controller, the next phase is picked when a green ends.
            self._picked_skips, self.forced = self._unwanted(), self.forced - {phase}

    def _green_end_ms(self, ring: Ring) -> int:
        if not self.orders.free or self._goes_on(ring):
            return self._own_end_ms(ring)
        # At a barrier, a ring stays green until all can cross together.
        ends_ms = [self._own_end_ms(other) for other in self._rings if other.interval is Interval.GREEN]
        crossing = any(other.interval in (Interval.WALK, Interval.PED_CLEAR) for other in self._rings)
        return NEVER_MS if crossing or any(map(self._goes_on, self._rings)) else max(ends_ms)

    def _goes_on(self, ring: Ring) -> bool:
        clearing = ring.interval in (Interval.YELLOW, Interval.RED_CLEAR)
        return not (self._picked_skips if clearing else self._unwanted()).issuperset(ring.waiting)

    def _own_end_ms(self, ring: Ring) -> int:
        if ring.phase in self.orders.hold:
            return NEVER_MS
        if self.orders.free or ring.phase in self.forced | self.quiet:
            return ring.green_start_ms + self.program.limits[ring.phase].min_green_ms
        return super()._green_end_ms(ring)
