"""Carries out plans while the controller runs free.

A plan with exact ends has every phase called, and held until it is forced off. A plan with windows leaves the
calls to the detectors, holds a green until its earliest end and forces it off at its latest.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from firmware_bridge.messages import Ack, Plan, Refusal, RefusalReason, Windows
from firmware_bridge.plans import Fault, form_fault, timing_fault, window_fault
from firmware_bridge.rings import splits_from_ends
from firmware_bridge.steering.controls import Controls, Sight
from firmware_bridge.steering.obedience import Obedience
from firmware_bridge.steering.tracker import Tracker

_RECYCLE_MARGIN_MS = 1000  # for the input to reach the controller


@dataclass(frozen=True)
class _Lease:
    plan: Plan
    expires_ms: int


class Pilot:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._layout = tracker.layout
        self._leases: dict[int, _Lease] = {}  # by cycle
        self._obedience = Obedience(tracker)
        self._calls = frozenset[int]()  # as last placed
        # A green that is left over from the last cycle keeps the window that it had there.
        self._last_earliest_ms: dict[int, int] = {}
        self._last_latest_ms: dict[int, int] = {}
        self._late: set[int] = set()  # as last omitted
        self._walks_let_go: set[int] = set()  # greens whose hold was lifted to end their walk

    @property
    def steering(self) -> bool:
        """Also with a plan only for the next cycle, which would otherwise start whenever traffic let it."""
        return bool(self._leases)

    @property
    def on_plan(self) -> bool:
        return self._tracker.cycle in self._leases

    def consider(self, plan: Plan, now_ms: int, no_later: Iterable[tuple[int, int]] = ()) -> Ack | Refusal:
        """`no_later` are the yellow traps, for a cabinet that knows them."""
        renewal = self._plan_for(plan.cycle) == plan
        fault = None if renewal else self._fault(plan, now_ms, no_later)
        if fault:
            return Refusal(plan.plan, *fault)
        self._leases[plan.cycle] = _Lease(plan, now_ms + plan.lease_ms)
        self.update(now_ms)
        return Ack(plan.plan)

    def release(self) -> None:
        self._leases = {}
        self._obedience = Obedience(self._tracker)
        self._calls = frozenset()
        self._late = set()
        self._tracker.forced_ms.clear()

    def update(self, now_ms: int) -> None:
        """Drops the plans that have run out, and fits the cycle to what is left."""
        tracker = self._tracker
        cycles = (tracker.cycle, tracker.next_cycle)
        leases = {n: lease for n, lease in self._leases.items() if n in cycles and lease.expires_ms > now_ms}
        if self._leases and not leases:
            self.release()
        self._leases = leases
        tracker.follow(self._plan_for(tracker.cycle), now_ms)

    def track(self, sight: Sight) -> tuple[set[int], set[int]]:
        """Returns the greens that have just ended and that a hold would have kept, and the phases just passed by."""
        tracker = self._tracker
        ended, passed = tracker.observe(sight, self.steering)
        # A non-actuated green may end with its pedestrian clearance, held or not.
        ended -= self._walks_let_go
        self._walks_let_go.intersection_update(tracker.green_ms)
        self.update(sight.at_ms)
        return ended, passed

    def observe(self, sight: Sight) -> str:
        """Tracks the lamps, and says how they have gone against the commands; empty if they have not."""
        tracker = self._tracker
        ended, passed = self.track(sight)
        if not self.steering:
            return ""
        overdue = all(sight.at_ms >= self._latest_ms(phase) for phase in tracker.green_ms)
        return self._obedience.judge(sight, ended, passed, overdue)

    def controls(self, now_ms: int) -> Controls | None:
        """None when not steering."""
        if not self._leases:
            return None
        running = self._running_plan()
        if running and running.windows:
            controls = self._within_windows(running, running.windows, now_ms)
        else:
            controls = self._to_exact_ends(now_ms)
        walks_to_end = {phase for phase in self._kept_walks() if now_ms >= self._walk_until_ms(phase)}
        if walks_to_end:
            self._walks_let_go |= walks_to_end
            controls = replace(controls, hold=controls.hold - walks_to_end)
        if walks_to_start := self._room_for_a_walk(now_ms):
            controls = replace(controls, ped_recycle=controls.hold & walks_to_start)
        for phase in self._layout.lagging.intersection(self._tracker.green_ms):
            self._last_earliest_ms[phase] = self._earliest_ms(phase)
            self._last_latest_ms[phase] = self._latest_ms(phase)
        self._calls = controls.call
        self._obedience.told(controls, now_ms)
        return controls

    def next_change_ms(self, now_ms: int) -> int | None:
        """When the controls will next change, unless the lamps or the calls do first."""
        if not self._leases:
            return None
        tracker = self._tracker
        times_ms = [lease.expires_ms for lease in self._leases.values()]
        times_ms += map(self._walk_until_ms, self._kept_walks())
        for phase in tracker.green_ms:
            times_ms += (self._latest_ms(phase), self._earliest_ms(phase), tracker.ready_ms(phase))
        running = self._running_plan()
        if running and running.windows:
            times_ms += (chance_ms + 1 for chance_ms in self._last_chances_ms(running.windows).values())
        return min((at_ms for at_ms in times_ms if at_ms > now_ms), default=None)

    def _plan_for(self, cycle: int) -> Plan | None:
        return self._leases[cycle].plan if cycle in self._leases else None

    def _running_plan(self) -> Plan | None:
        """Until a plan with windows begins, the pattern's ends are run in the same way."""
        tracker = self._tracker
        if tracker.cycle in self._leases:
            return self._leases[tracker.cycle].plan
        following = self._plan_for(tracker.next_cycle)
        if following is None or following.windows is None:
            return None
        earliest_s = {phase: tracker.aim_s[phase] for phase in following.windows.earliest_s}
        return replace(following, ends_s=tracker.aim_s, windows=replace(following.windows, earliest_s=earliest_s))

    def _to_exact_ends(self, now_ms: int) -> Controls:
        """A phase is skipped by not calling it, so one that the controller has a call for is still served."""
        tracker = self._tracker
        phases = frozenset(self._layout.limits)
        skipped = set(tracker.skipping)
        following = self._plan_for(tracker.next_cycle)
        if following and following.windows:
            skipped.update(tracker.over.difference(following.windows.calls))
        elif following:
            splits_s = splits_from_ends(self._layout.rings, following.ends_s)
            skipped.update(phase for phase in tracker.over if not splits_s[phase])
        calls = phases - skipped - tracker.green_ms.keys()  # on many makes a call also extends a green
        # With nothing to go to, a green rests, and the next cycle starts by the clock.
        for phase in tracker.green_ms if calls or tracker.waiting else ():
            if self._due(phase, now_ms, self._ending_first(phase)):
                tracker.forced_ms.setdefault(phase, now_ms)
        return Controls(
            hold=phases - tracker.forced_ms.keys(),
            force_off=frozenset(tracker.forced_ms),
            call=calls,
            ped_call=self._layout.walked - tracker.green_ms.keys(),
        )

    def _within_windows(self, plan: Plan, windows: Windows, now_ms: int) -> Controls:
        tracker = self._tracker
        barred = self._barred_returns(windows)
        omitted = barred | self._too_late(windows, now_ms)
        running = (tracker.waiting - omitted) | tracker.green_ms.keys()
        holds = set()
        forced_ms = {}
        for phase in self._layout.limits.keys() - tracker.over:
            # The plan has these end no later, perhaps because of a yellow trap, so it waits for them if they are late.
            earliest_s = windows.earliest_s.get(phase, 0)
            first = [one for one in self._ending_first(phase) if one in running and plan.ends_s[one] <= earliest_s]
            if phase in tracker.green_ms and self._due(phase, now_ms, first):
                forced_ms[phase] = tracker.forced_ms.get(phase, now_ms)
            elif now_ms < self._earliest_ms(phase) or (first and not self._ready([phase, *first], now_ms)):
                holds.add(phase)
        tracker.forced_ms = forced_ms
        calls = {*windows.calls, *self._way_round(barred)}
        return Controls(
            hold=frozenset(holds),
            force_off=frozenset(forced_ms),
            omit=frozenset(omitted),
            call=frozenset(calls - tracker.green_ms.keys()),
            ped_call=self._layout.walked - tracker.green_ms.keys(),
        )

    def _latest_ms(self, phase: int) -> int:
        """When its yellow is due."""
        if phase in self._tracker.left_over:
            return self._last_latest_ms.get(phase, 0)
        return self._yellow_ms(phase, self._tracker.aim_s[phase])

    def _earliest_ms(self, phase: int) -> int:
        """When its yellow may start."""
        if phase in self._tracker.left_over:
            return self._last_earliest_ms.get(phase, 0)
        plan = self._running_plan()
        if plan is None or plan.windows is None:
            return self._latest_ms(phase)
        earliest_s = plan.windows.earliest_s.get(phase, 0)
        if earliest_s == plan.ends_s[phase]:
            return self._latest_ms(phase)  # an exact end stays exact when a late button moves it
        return self._yellow_ms(phase, earliest_s)

    def _kept_walks(self) -> list[int]:
        """A hold on a non-actuated phase keeps its walk. Whether that input is on shows only in the lamps."""
        timers = self._tracker.timers
        walking = filter(timers.walking, self._tracker.green_ms)
        return [phase for phase in walking if phase in self._layout.holds_walk or timers.walk_outlasted(phase)]

    def _walk_until_ms(self, phase: int) -> int:
        """The hold is lifted from then until the walk ends, so that the pedestrian clearance is over in time."""
        return self._earliest_ms(phase) - self._layout.limits[phase].ped_clear_ms

    def _room_for_a_walk(self, now_ms: int) -> set[int]:
        """Greens with someone at the kerb, who could cross before the hold ends."""
        tracker = self._tracker
        roomy = set()
        for phase in tracker.ped_calls.intersection(tracker.green_ms, self._layout.recycles_walk):
            limits = self._layout.limits[phase]
            crossed_ms = now_ms + _RECYCLE_MARGIN_MS + limits.walk_ms + limits.ped_clear_ms
            if crossed_ms <= self._earliest_ms(phase) and not tracker.timers.crossing(phase):
                roomy.add(phase)
        return roomy

    def _barred_returns(self, windows: Windows) -> set[int]:
        """Those that have had their turn, while their barrier group is still running."""
        tracker = self._tracker
        barred = set()
        for phase in tracker.over.intersection(windows.no_return):
            group = self._layout.group_of[phase]
            if group != self._layout.limits.keys() and not group.isdisjoint(tracker.green_ms):
                barred.add(phase)
        return barred

    def _way_round(self, barred: set[int]) -> list[int]:
        """Someone who waits for a barred phase needs a call beyond the barrier, if nobody there has made one."""
        for phase in barred & self._tracker.waiting:
            beyond = [other for other in self._layout.run_of if other not in self._layout.group_of[phase]]
            ours = [other for other in beyond if other in self._calls]
            if ours or self._tracker.waiting.isdisjoint(beyond):
                return (ours or [other for other in beyond if other == self._layout.run_of[other][-1]])[:1]
        return []

    def _too_late(self, windows: Windows, now_ms: int) -> set[int]:
        """Phases that could no longer have their minimum by their latest end. They wait a cycle."""
        tracker = self._tracker
        late = set()
        for phase, last_chance_ms in self._last_chances_ms(windows).items():
            if now_ms <= last_chance_ms:
                continue
            # Behind another green, a call that came in time is served however late that green is.
            in_time = phase in tracker.waiting and phase not in self._late
            if in_time and self._green_before(phase):
                continue
            if tracker.waiting - self._layout.group_of[phase]:
                late.add(phase)
        self._late = late
        return late

    def _last_chances_ms(self, windows: Windows) -> dict[int, int]:
        """When a call would be too late, for each phase whose ring is idle or may wait at the barrier before it."""
        tracker = self._tracker
        layout = self._layout
        had_turn = tracker.over | tracker.green_ms.keys()
        chances_ms = {}
        for phase in layout.limits.keys() - had_turn - set(windows.calls):
            if tracker.green_ms.keys().isdisjoint(layout.beside[phase]):
                continue
            ahead = self._green_before(phase)
            ring_is_idle = had_turn.isdisjoint(layout.run_of[phase])
            if ring_is_idle or ahead:
                needed_ms = layout.limits[phase].shortest_green_ms(phase in tracker.ped_calls)
                needed_ms += sum(layout.limits[other].clearance_ms for other in ahead)
                chances_ms[phase] = self._latest_ms(phase) - needed_ms
        return chances_ms

    def _green_before(self, phase: int) -> list[int]:
        """In its ring, since the barrier."""
        tracker = self._tracker
        return [one for one in self._layout.run_of[phase] if one in tracker.green_ms and one not in tracker.left_over]

    def _ending_first(self, phase: int) -> list[int]:
        """The phases beside this one that have still to end, and are to end no later."""
        tracker = self._tracker
        return [] if phase in tracker.left_over else tracker.order.first[phase]

    def _due(self, phase: int, now_ms: int, first: list[int]) -> bool:
        """No green ends before one beside it that should end first, even if that one is kept waiting."""
        if now_ms < self._latest_ms(phase):
            return False
        # With nothing beside it, the controller's own timing of its minimum is enough, and is more exact.
        return not first or self._ready([phase, *first], now_ms)

    def _ready(self, phases: list[int], now_ms: int) -> bool:
        tracker = self._tracker
        return all(phase in tracker.green_ms and now_ms >= tracker.ready_ms(phase) for phase in phases)

    def _yellow_ms(self, phase: int, end_s: int) -> int:
        tracker = self._tracker
        plan = self._plan_for(tracker.cycle) or self._plan_for(tracker.next_cycle)
        windowed = plan is not None and plan.windows is not None
        return tracker.start_ms + 1000 * end_s - tracker.order.lead_ms(phase, windowed)

    def _fault(self, plan: Plan, now_ms: int, no_later: Iterable[tuple[int, int]]) -> Fault | None:
        tracker = self._tracker
        layout = self._layout
        if plan.cycle not in (tracker.cycle, tracker.next_cycle):
            return RefusalReason.WRONG_CYCLE, None
        if fault := form_fault(plan, layout.pattern, layout.rings):
            return fault
        running = plan.cycle == tracker.cycle
        called = tracker.called() if running else set(tracker.ped_calls)
        shortest_s = {phase: limits.shortest_split_s(phase in called) for phase, limits in layout.limits.items()}
        if plan.windows:
            return window_fault(plan.ends_s, plan.windows, layout.rings, shortest_s, tracker.over if running else ())
        green = set(tracker.green_ms) if running else set()
        past = tracker.over | tracker.forced_ms.keys() if running else set()
        for phase, split_s in splits_from_ends(layout.rings, plan.ends_s).items():
            limits = layout.limits[phase]
            skipped = split_s == 0 and limits.may_skip and not limits.ped_recall and phase not in called | green
            if skipped or phase in past:
                shortest_s[phase] = 0
        traps = [pair for pair in no_later if past.isdisjoint(pair)]
        ended_s = {phase: tracker.ends_s[phase] for phase in past}
        earliest_s = {p: end_s for p, end_s in tracker.earliest_ends_s(now_ms).items() if p in green - past}
        return timing_fault(plan.ends_s, layout.rings, shortest_s, ended_s, earliest_s, traps)
