"""Makes cycles out of the lamps.

An actuated controller has no schedule to report: its phases gap out, are passed by, or rest in green.
So a cycle starts when a phase that has had its turn is green again, past ends are what the lamps did,
and the ends to come are the plan's, or else the pattern's splits fitted to the cycle clock.
"""

import math
from collections.abc import Collection, Mapping

from firmware_bridge.messages import Plan
from firmware_bridge.rings import MAX_CYCLE_S, Rings, barrier_groups, fit, splits_from_ends, starts_from_ends
from firmware_bridge.steering.controls import Sight
from firmware_bridge.steering.layout import Layout
from firmware_bridge.steering.order import EndOrder
from firmware_bridge.steering.timers import Timers

LONGEST_REST_S = 120  # of one cycle under a plan with windows; it leaves room for every other phase within the longest
_LAG_MS = 500  # a change that is seen this late still counts as on time
_CLOCK_SLACK_MS = 1200  # the cycle clock and the time of day may tick apart
_SERIALS = 2**32


class Tracker:
    def __init__(self, layout: Layout, cycle: int, now_ms: int) -> None:
        self.layout = layout
        self.cycle = cycle
        self.start_ms = now_ms
        self.green_ms: dict[int, int] = {}  # since when each phase has had the right of way
        self.passed: set[int] = set()  # their turn went by with no green
        self.skipping: set[int] = set()  # their turn is to come, and they are to have no green
        self.left_over: set[int] = set()  # lagging greens of the last cycle, beside an early return to the main street
        self.forced_ms: dict[int, int] = {}  # since when each green has been told to end
        self.timers = Timers(layout.limits)
        self.calls = frozenset[int]()
        self.ped_calls = frozenset[int]()
        self.ends_s = layout.ends_s
        self.aim_s = layout.ends_s  # the same, unless a green is overdue
        self.order = EndOrder(layout, self.aim_s, ())
        self._plan: Plan | None = None
        self._ended_s: dict[int, int] = {}
        self._walked: set[int] = set()
        self._length_s = layout.cycle_s
        self._fitted: object = None

    @property
    def over(self) -> set[int]:
        return self._ended_s.keys() | self.passed

    @property
    def next_cycle(self) -> int:
        return (self.cycle + 1) % _SERIALS

    @property
    def waiting(self) -> frozenset[int]:
        """Phases that are called and not being served."""
        return (self.calls | self.ped_calls | self.layout.on_ped_recall).difference(self.green_ms)

    def join(self, sight: Sight, begun: Collection[int]) -> None:
        """Start in the middle of a cycle. The greens in `begun` were seen to start just now."""
        layout = self.layout
        green = sight.served & layout.limits.keys()
        starts_s = starts_from_ends(layout.rings, layout.ends_s)
        yellows_s = {p: end_s - layout.limits[p].clearance_ms / 1000 for p, end_s in layout.ends_s.items()}
        position_s = max(starts_s[phase] for phase in green)
        if not begun and sight.cycle_left_s is not None:
            last_s = math.ceil(min(yellows_s[phase] for phase in green)) - 1
            position_s = max(position_s, min((layout.zero_s - sight.cycle_left_s) % layout.cycle_s, last_s))
        self.green_ms = dict.fromkeys(green, sight.at_ms)
        self.timers = Timers(layout.limits)
        self.timers.observe(sight)
        self._begin(max(0, (_snapped_ms(sight) if begun else sight.second_ms) - position_s * 1000))
        to_come = {phase for phase in layout.limits if layout.before[phase] & green}
        gone = {phase for phase in layout.limits.keys() - green - to_come if yellows_s[phase] <= position_s}
        self._ended_s = {phase: layout.ends_s[phase] for phase in gone.union(*(layout.before[p] for p in green))}

    def observe(self, sight: Sight, steered: bool) -> tuple[set[int], set[int]]:
        """Returns the greens that have just ended, and the phases that have just been passed by."""
        layout = self.layout
        green = sight.served & layout.limits.keys()
        ended = self.green_ms.keys() - green
        begun = green - self.green_ms.keys()
        passed = set[int]()
        for phase in ended:
            self._end(phase, sight.at_ms, alone=bool(green))
        self.timers.observe(sight)
        self.calls = sight.calls & layout.limits.keys()
        self.ped_calls = frozenset(p for p in sight.ped_calls if p in layout.limits and layout.limits[p].walk_ms)
        if begun & self.over:
            passed = layout.limits.keys() - self.over - green
            due_ms = self.start_ms + max(self.ends_s.values()) * 1000
            self._begin(_snapped_ms(sight, due_ms if steered else None))
            self.left_over = self.green_ms.keys() & layout.lagging
        elif begun or not green:
            self._note_late_start(begun, sight.at_ms)
        else:
            self._roll_over(sight.at_ms, steered)
        for phase in green:
            self.green_ms.setdefault(phase, sight.at_ms)
            missed = layout.before[phase] - self.over - green
            self.passed |= missed
            if phase in begun:
                passed |= missed
        self._walked |= (sight.walk | sight.ped_clear) & green
        return ended, passed

    def heed_clock(self, sight: Sight) -> None:
        """The pattern's cycle clock shows an early return to the first phases, and any offset correction."""
        cycle_ms = self.layout.cycle_s * 1000
        # In the last phase the clock may already be counting the next cycle.
        if sight.cycle_left_s is None or not self.layout.limits.keys() - self.over - self.green_ms.keys():
            return
        length_ms = sight.second_ms + (sight.cycle_left_s - self.layout.zero_s) * 1000 - self.start_ms
        if length_ms < cycle_ms / 2:
            length_ms += cycle_ms
        if abs(length_ms - self._length_s * 1000) > _CLOCK_SLACK_MS:
            self._length_s = min(max(1, round(length_ms / 1000)), 2 * MAX_CYCLE_S)

    def called(self) -> set[int]:
        """Phases that owe pedestrians their time in this cycle. A call during green waits for the next."""
        return self._walked | (self.ped_calls - self.green_ms.keys() - self.over)

    def earliest_ends_s(self, now_ms: int) -> dict[int, int]:
        limits = self.layout.limits
        return {p: math.ceil((now_ms - self.start_ms + limits[p].clearance_ms) / 1000) for p in self.green_ms}

    def ready_ms(self, phase: int) -> int:
        """When a green will have had its minimum and its pedestrian time."""
        return self.timers.ready_ms(phase)

    def follow(self, plan: Plan | None, now_ms: int) -> None:
        """Works out the rest of the cycle, as near to the plan or the pattern as the lamps allow."""
        self._plan = plan
        called = self.called()
        facts = (plan, self._length_s, self.cycle, called, dict(self._ended_s), set(self.passed), set(self.green_ms))
        if facts != self._fitted:
            self._fitted = facts
            self._choose_skips(called)
            self.aim_s = self.ends_s = self._fit(called, {})
            self.order = EndOrder(self.layout, self.aim_s, self.over | self.skipping)
        if plan and plan.windows is None and not self.waiting:
            return  # with nothing to go to, a green rests through its end, and is not late
        earliest_s = self.earliest_ends_s(now_ms - _LAG_MS)
        if any(self.ends_s[phase] < end_s for phase, end_s in earliest_s.items()):
            self.ends_s = self._fit(called, earliest_s)

    def _roll_over(self, now_ms: int, steered: bool) -> None:
        """While the controller rests in green, its cycles go by on the clock."""
        length_s = self._length_s
        if self._plan:
            windowed = self._plan.windows is not None
            length_s = min(self.layout.cycle_s, LONGEST_REST_S) if windowed else max(self._plan.ends_s.values())
        # In coordination a call can wait for its permissive, in the next cycle.
        by_coordinator = not steered and self.layout.coordinated_phases.issuperset(self.green_ms)
        elapsed_ms = now_ms - self.start_ms
        if elapsed_ms >= length_s * 1000 and (by_coordinator or not self.waiting):
            self._begin(now_ms - elapsed_ms % (length_s * 1000) if elapsed_ms < 2000 * length_s else now_ms)

    def _note_late_start(self, begun: Collection[int], now_ms: int) -> None:
        """A phase is over only when the next green starts, which a trailing overlap puts off."""
        if begun:
            earlier = set[int]().union(*(self.layout.before[phase] for phase in begun))
            if any(self.green_ms.keys() & self.layout.group_of[phase] for phase in begun):
                earlier &= {phase for one in begun for phase in self.layout.run_of[one]}
        else:
            earlier = set(self._ended_s)
        earlier &= self._ended_s.keys()
        last_s = max((self._ended_s[phase] for phase in earlier), default=0)
        seen_s = math.floor((now_ms - self.start_ms + _LAG_MS) / 1000) if begun else (now_ms - self.start_ms) // 1000
        for phase in earlier:
            if self._ended_s[phase] == last_s < seen_s:
                self._ended_s[phase] = min(seen_s, 4 * MAX_CYCLE_S)

    def _choose_skips(self, called: set[int]) -> None:
        exact = self._plan is not None and self._plan.windows is None
        splits_s = splits_from_ends(self.layout.rings, self._plan.ends_s) if self._plan and exact else {}
        ending = self.over | self.forced_ms.keys() | self.skipping
        # A controller picks the next phase as a green ends, and does not think again.
        settled = {phase for phase, before in self.layout.before.items() if before <= ending}
        wanted = {phase for phase, split_s in splits_s.items() if split_s == 0} - called
        self.skipping = ((wanted - settled) | (self.skipping & settled)) - self.over - self.green_ms.keys()

    def _fit(self, called: set[int], earliest_s: dict[int, int]) -> dict[int, int]:
        layout = self.layout
        if self._plan:
            wanted_s = self._plan.ends_s
        else:
            wanted_s = {phase: round(end_s * self._length_s / layout.cycle_s) for phase, end_s in layout.ends_s.items()}
        served = layout.limits.keys() - self.passed - self.skipping
        # Which turns are permitted is unknown here. Keeping the order of all ends opens no yellow trap.
        in_order = [(a, b) for a in served for b in layout.beside[a] if b in served and wanted_s[a] <= wanted_s[b]]
        windows = self._plan.windows if self._plan else None
        if windows:
            in_order = [(a, b) for a, b in in_order if windows.earliest_s.get(b, 0) >= wanted_s[a]]
        fitted_s = fit(
            _only(layout.rings, served),
            wanted_s,
            {phase: layout.limits[phase].shortest_split_s(phase in called) for phase in served},
            ended_s=self._ended_s,
            earliest_s=earliest_s,
            no_later=tuple(in_order),
        )
        return _squared(layout.rings, fitted_s)

    def _end(self, phase: int, now_ms: int, alone: bool) -> None:
        if alone and phase in self.left_over:
            self.passed.difference_update(self.layout.run_of[phase])  # its ring now starts this cycle too
        else:
            end_s = round((now_ms - self.start_ms + self.layout.limits[phase].clearance_ms) / 1000)
            self._ended_s[phase] = max(1, end_s)
        self.left_over.discard(phase)
        del self.green_ms[phase]
        self.forced_ms.pop(phase, None)

    def _begin(self, start_ms: int) -> None:
        self.cycle = self.next_cycle
        self.start_ms = start_ms
        self.passed = set()
        self.skipping = set()
        self.left_over = set()
        self.forced_ms = {}
        self._ended_s = {}
        self._walked = set()
        self._length_s = self.layout.cycle_s


def _snapped_ms(sight: Sight, due_ms: int | None = None) -> int:
    """Every start is made and seen a little late. It counts from a tick of the clock, so that this does not add up."""
    if due_ms is not None and 0 <= sight.at_ms - due_ms < 2 * _LAG_MS:
        return min(sight.at_ms, sight.second_ms + round((due_ms - sight.second_ms) / 1000) * 1000)
    return max(0, sight.second_ms) if sight.at_ms - sight.second_ms < _LAG_MS else sight.at_ms


def _only(rings: Rings, served: Collection[int]) -> Rings:
    groups = ([tuple(phase for phase in run if phase in served) for run in group] for group in zip(*rings, strict=True))
    return tuple(zip(*filter(any, groups), strict=True))


def _squared(rings: Rings, served_s: Mapping[int, int]) -> dict[int, int]:
    """Ends for all phases, with every ring at each barrier together. A phase with no green has no split."""
    ends_s = {}
    start_s = 0
    for group in barrier_groups(rings):
        barrier_s = max([start_s, *(served_s[phase] for run in group for phase in run if phase in served_s)])
        for run in group:
            last = next((phase for phase in reversed(run) if phase in served_s), run[-1])
            at_s = start_s
            for phase in run:
                at_s = barrier_s if phase == last else max(at_s, served_s.get(phase, 0))
                ends_s[phase] = min(at_s, 4 * MAX_CYCLE_S)
        start_s = barrier_s
    return ends_s
