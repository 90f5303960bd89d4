"""Carries out plans: the controller runs free, with every phase called and held until it is forced off."""

from dataclasses import dataclass

from firmware_bridge.messages import Ack, Plan, Refusal, RefusalReason
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.sensors import Sample
from firmware_bridge.ntcip.snmp import Oid
from firmware_bridge.ntcip.tracker import Tracker
from firmware_bridge.plans import Fault, form_fault, timing_fault
from firmware_bridge.rings import splits_from_ends

_TAKES_EFFECT_MS = 3000  # time for a command to get through, even on a second try
_STUBBORN_MS = 10_000


@dataclass(frozen=True)
class _Held:
    plan: Plan
    expires_ms: int
    skipped: frozenset[int]


class Pilot:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._layout = tracker, tracker.layout
        self._plans: dict[int, _Held] = {}  # by cycle
        self._called_ms: dict[int, int] = {}  # since when each phase has been called and held

    @property
    def steering(self) -> bool:
        """Also with a plan only for the next cycle, which would otherwise start whenever traffic let it."""
        return bool(self._plans)

    @property
    def on_plan(self) -> bool:
        return self._tracker.cycle in self._plans

    @property
    def _next_cycle(self) -> int:
        return (self._tracker.cycle + 1) % 2**32

    def consider(self, plan: Plan, now_ms: int) -> Ack | Refusal:
        held = self._plans.get(plan.cycle)
        if (held is None or held.plan != plan) and (fault := self._fault(plan, now_ms)):
            return Refusal(plan.plan, *fault)
        skipped = (phase for phase, split_s in splits_from_ends(self._layout.rings, plan.ends_s).items() if not split_s)
        self._plans[plan.cycle] = _Held(plan, now_ms + plan.lease_ms, frozenset(skipped))
        self.update(now_ms)
        return Ack(plan.plan)

    def release(self) -> None:
        self._plans, self._called_ms = {}, {}
        self._tracker.forced_ms.clear()

    def update(self, now_ms: int) -> None:
        """Drops the plans that have run out, and fits the cycle to what is left."""
        cycles = (self._tracker.cycle, self._next_cycle)
        self._plans = {n: held for n, held in self._plans.items() if n in cycles and held.expires_ms > now_ms}
        if not self._plans:
            self.release()
        running = self._plans.get(self._tracker.cycle)
        self._tracker.follow(running.plan.ends_s if running else None, now_ms)

    def observe(self, sample: Sample) -> str:
        """How the lamps have gone against the commands; empty if they have not."""
        tracker, now_ms = self._tracker, sample.at_ms
        unbidden, passed = tracker.observe(sample, self.steering)
        self.update(now_ms)
        for phase in unbidden:
            if now_ms - self._called_ms.get(phase, now_ms) > _TAKES_EFFECT_MS:
                return f"phase {phase} ended while it was held"
        for phase in passed:
            picked_ms = now_ms - max(limits.clearance_ms for limits in self._layout.limits.values())
            if picked_ms - self._called_ms.get(phase, now_ms) > _TAKES_EFFECT_MS:
                return f"phase {phase} was called but not served in its turn"
        for phase, forced_ms in tracker.forced_ms.items():
            if phase in sample.unit.ped_clear:
                tracker.forced_ms[phase] = now_ms
            elif now_ms - max(forced_ms, tracker.ready_ms(phase)) > _STUBBORN_MS:
                return f"phase {phase} stayed green after its force-off"
        return ""

    def commands(self, now_ms: int) -> dict[Oid, int]:
        """Every control object's value, in an order that is safe one at a time. Empty when not steering."""
        tracker, layout = self._tracker, self._layout
        if not self._plans or layout.free_pattern is None:
            return {}
        for phase in [phase for phase in tracker.green_ms if self._due(phase, now_ms)]:
            tracker.forced_ms.setdefault(phase, now_ms)
        following = self._plans.get(self._next_cycle)
        omitted = tracker.skipping | ((following.skipped & tracker.over) - tracker.ped_calls if following else set())
        called = layout.limits.keys() - omitted
        self._called_ms = {phase: self._called_ms.get(phase, now_ms) for phase in called}
        columns = {
            objects.CALL: called,
            objects.OMIT: omitted | layout.omitted,
            objects.HOLD: layout.limits.keys() - tracker.forced_ms.keys(),
            objects.FORCE_OFF: set(tracker.forced_ms),
        }
        if layout.walked:
            columns[objects.PED_CALL] = set(layout.walked) - tracker.green_ms.keys()
        groups = sorted(set(map(objects.group_of, layout.limits.keys() | layout.omitted)))
        values = {(*column, group): objects.pack(on, group) for column, on in columns.items() for group in groups}
        return values | {objects.SYSTEM_PATTERN: layout.free_pattern}

    def _due(self, phase: int, now_ms: int) -> bool:
        """No green ends before one beside it that should end first, even if that one is kept waiting."""
        tracker, layout, aim_s = self._tracker, self._layout, self._tracker.aim_s
        beside = [other for other in layout.beside[phase] if other not in tracker.over | tracker.skipping]
        first = [other for other in beside if aim_s[other] <= aim_s[phase]]
        run = next(run for ring in layout.rings for run in ring if phase in run)
        # Rings cross a barrier together, so there the longest clearance says when all their yellows start.
        together = [other for other in first if aim_s[other] == aim_s[phase] == aim_s[run[-1]]]
        clearance_ms = max(layout.limits[other].clearance_ms for other in (phase, *together))
        if now_ms < tracker.start_ms + aim_s[phase] * 1000 - clearance_ms:
            return False
        # With nothing beside it, the controller's own timing of its minimum is enough, and is more exact.
        waiting = [phase, *first] if first else []
        return all(other in tracker.green_ms and now_ms >= tracker.ready_ms(other) for other in waiting)

    def _fault(self, plan: Plan, now_ms: int) -> Fault | None:
        tracker, layout = self._tracker, self._layout
        if plan.cycle not in (tracker.cycle, self._next_cycle):
            return RefusalReason.WRONG_CYCLE, None
        if fault := form_fault(plan, layout.pattern, layout.rings):
            return fault
        running = plan.cycle == tracker.cycle
        called, green = (tracker.called(), set(tracker.green_ms)) if running else (set(tracker.ped_calls), set())
        past = tracker.over | tracker.forced_ms.keys() if running else set()
        shortest_s = {phase: limits.shortest_split_s(phase in called) for phase, limits in layout.limits.items()}
        for phase, split_s in splits_from_ends(layout.rings, plan.ends_s).items():
            if phase in past or not (split_s or phase in called | green or layout.limits[phase].ped_recall):
                shortest_s[phase] = 0
        ended_s = {phase: tracker.ends_s[phase] for phase in past}
        earliest_s = {p: end_s for p, end_s in tracker.earliest_ends_s(now_ms).items() if running and p not in past}
        return timing_fault(plan.ends_s, layout.rings, shortest_s, ended_s, earliest_s)
