"""Makes cycles out of the lamps.

An actuated controller has no schedule to report: its phases gap out, are passed by, or rest in green.
So a cycle starts when a phase that has had its turn is green again, past ends are what the lamps did,
and the ends to come are the plan's, or else the pattern's splits fitted to the cycle clock.
"""

import math
from collections.abc import Collection, Mapping

from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.layout import Layout
from firmware_bridge.ntcip.sensors import Sample
from firmware_bridge.rings import MAX_CYCLE_S, Rings, barrier_groups, fit, splits_from_ends, starts_from_ends

_LAG_MS = 500  # a change that is seen this late still counts as on time
_CLOCK_SLACK_MS = 1200  # the cycle clock and the time of day may tick apart


class Tracker:
    def __init__(self, layout: Layout, cycle: int, now_ms: int) -> None:
        self.layout, self.cycle, self.start_ms = layout, cycle, now_ms
        self.green_ms: dict[int, int] = {}  # since when each green has shown
        self.passed: set[int] = set()  # their turn went by with no green
        self.skipping: set[int] = set()  # their turn is to come, and they are to have no green
        self.forced_ms: dict[int, int] = {}  # since when each green has been told to end
        self.ped_calls = frozenset[int]()
        self.aim_s = self.ends_s = layout.ends_s  # the two differ while a green is overdue
        self._ended_s: dict[int, int] = {}
        self._walked: set[int] = set()
        self._length_s = layout.cycle_s
        self._changed_ms = now_ms
        self._fitted: object = None

    @property
    def over(self) -> set[int]:
        return self._ended_s.keys() | self.passed

    def join(self, sample: Sample, begun: Collection[int]) -> None:
        """Start in the middle of a cycle. The greens in `begun` were seen to start just now."""
        layout, green = self.layout, sample.green & self.layout.limits.keys()
        starts_s = starts_from_ends(layout.rings, layout.ends_s)
        yellows_s = {p: end_s - layout.limits[p].clearance_ms / 1000 for p, end_s in layout.ends_s.items()}
        position_s = max(starts_s[phase] for phase in green)
        if not begun and (left_s := sample.unit.values.get(objects.CYCLE_LEFT_S)) is not None:
            last_s = math.ceil(min(yellows_s[phase] for phase in green)) - 1
            position_s = max(position_s, min((layout.zero_s - left_s) % layout.cycle_s, last_s))
        self.green_ms = dict.fromkeys(green, sample.at_ms)
        self._begin(max(0, (_snapped_ms(sample) if begun else sample.second_ms) - position_s * 1000), sample.at_ms)
        to_come = {phase for phase in layout.limits if layout.before[phase] & green}
        gone = {p for p in layout.limits.keys() - green - to_come if yellows_s[p] <= position_s}
        self._ended_s = {phase: layout.ends_s[phase] for phase in gone.union(*(layout.before[p] for p in green))}

    def observe(self, sample: Sample, steered: bool) -> tuple[set[int], set[int]]:
        """Returns the greens that ended unbidden, and the phases that were passed by."""
        layout, now_ms, green = self.layout, sample.at_ms, sample.green & self.layout.limits.keys()
        unbidden, passed = self.green_ms.keys() - green - self.forced_ms.keys(), set[int]()
        if steered or green != self.green_ms.keys():
            self._changed_ms = now_ms
        for phase in self.green_ms.keys() - green:
            self._end(phase, now_ms)
        if not (green - self.green_ms.keys()).isdisjoint(self.over):
            passed = layout.limits.keys() - self.over - green
            due_ms = self.start_ms + max(self.ends_s.values()) * 1000
            self._begin(_snapped_ms(sample, due_ms if steered else None), now_ms)
        elif now_ms - max(self._changed_ms, self.start_ms) >= max(layout.cycle_s, self._length_s) * 1000:
            # Nobody is waiting, so the controller rests while its cycles go by.
            length_ms = self._length_s * 1000
            self._begin(now_ms - (now_ms - self.start_ms) % length_ms, self._changed_ms)
        for phase in green:
            self.green_ms.setdefault(phase, now_ms)
            passed |= (missed := layout.before[phase] - self.over - green)
            self.passed |= missed
        self.ped_calls = frozenset(p for p in sample.unit.ped_calls if p in layout.limits and layout.limits[p].walk_ms)
        self._walked |= (sample.unit.walk | sample.unit.ped_clear) & green
        return unbidden, passed

    def heed_clock(self, sample: Sample) -> None:
        """The pattern's cycle clock shows an early return to the first phases, and any offset correction."""
        left_s, cycle_s = sample.unit.values.get(objects.CYCLE_LEFT_S), self.layout.cycle_s
        # In the last phase the clock may already be counting the next cycle.
        if left_s is not None and self.layout.limits.keys() - self.over - self.green_ms.keys():
            length_ms = sample.second_ms + (left_s - self.layout.zero_s) * 1000 - self.start_ms
            length_ms += cycle_s * 1000 * (length_ms < cycle_s * 500)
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
        return self.green_ms[phase] + self.layout.limits[phase].shortest_green_ms(phase in self._walked)

    def follow(self, plan_s: Mapping[int, int] | None, now_ms: int) -> None:
        """Works out the rest of the cycle, as near to the plan or the pattern as the lamps allow."""
        called = self.called()
        earliest_s = self.earliest_ends_s(now_ms - _LAG_MS)
        facts = (plan_s, self._length_s, self.cycle, called, self.over, set(self.green_ms))
        if facts != self._fitted:
            self._fitted = facts
            self._choose_skips(plan_s, called)
            self.aim_s = self.ends_s = self._fit(plan_s, called, {})
        if any(self.ends_s[phase] < end_s for phase, end_s in earliest_s.items()):
            self.ends_s = self._fit(plan_s, called, earliest_s)

    def _choose_skips(self, plan_s: Mapping[int, int] | None, called: set[int]) -> None:
        splits_s = splits_from_ends(self.layout.rings, plan_s) if plan_s else {}
        ending = self.over | self.forced_ms.keys() | self.skipping
        # A controller picks the next phase as a green ends, and does not think again.
        settled = {phase for phase, before in self.layout.before.items() if before <= ending}
        wanted = {phase for phase, split_s in splits_s.items() if split_s == 0} - called
        self.skipping = ((wanted - settled) | (self.skipping & settled)) - self.over - self.green_ms.keys()

    def _fit(self, plan_s: Mapping[int, int] | None, called: set[int], earliest_s: dict[int, int]) -> dict[int, int]:
        layout = self.layout
        wanted_s = plan_s or {p: round(end_s * self._length_s / layout.cycle_s) for p, end_s in layout.ends_s.items()}
        served = layout.limits.keys() - self.passed - self.skipping
        fitted_s = fit(
            _only(layout.rings, served),
            wanted_s,
            {phase: layout.limits[phase].shortest_split_s(phase in called) for phase in served},
            ended_s=self._ended_s,
            earliest_s=earliest_s,
            # Which turns are permitted is unknown here. Keeping the order of all ends opens no yellow trap.
            no_later=tuple(
                (a, b) for a in served for b in layout.beside[a] if b in served and wanted_s[a] <= wanted_s[b]
            ),
        )
        return _squared(layout.rings, fitted_s)

    def _end(self, phase: int, now_ms: int) -> None:
        limits = self.layout.limits[phase]
        shortest_s = starts_from_ends(self.layout.rings, self.ends_s)[phase] + limits.shortest_split_s(False)
        self._ended_s[phase] = max(shortest_s, round((now_ms - self.start_ms + limits.clearance_ms) / 1000))
        del self.green_ms[phase]
        self.forced_ms.pop(phase, None)

    def _begin(self, start_ms: int, changed_ms: int) -> None:
        self.cycle, self.start_ms, self._changed_ms = (self.cycle + 1) % 2**32, start_ms, changed_ms
        self._ended_s, self._walked, self.passed, self.skipping = {}, set(), set(), set()
        self._length_s = self.layout.cycle_s


def _snapped_ms(sample: Sample, due_ms: int | None = None) -> int:
    """Every start is made and seen a little late. It counts from a tick of the clock, so that this does not add up."""
    if due_ms is not None and 0 <= sample.at_ms - due_ms < 2 * _LAG_MS:
        return min(sample.at_ms, sample.second_ms + round((due_ms - sample.second_ms) / 1000) * 1000)
    return max(0, sample.second_ms) if sample.at_ms - sample.second_ms < _LAG_MS else sample.at_ms


def _only(rings: Rings, served: Collection[int]) -> Rings:
    groups = ([tuple(phase for phase in run if phase in served) for run in group] for group in zip(*rings, strict=True))
    return tuple(zip(*filter(any, groups), strict=True))


def _squared(rings: Rings, served_s: Mapping[int, int]) -> dict[int, int]:
    """Ends for all phases, with every ring at each barrier together. A phase with no green has no split."""
    ends_s, start_s = {}, 0
    for group in barrier_groups(rings):
        barrier_s = max([start_s, *(served_s[phase] for run in group for phase in run if phase in served_s)])
        for run in group:
            last, at_s = next((phase for phase in reversed(run) if phase in served_s), run[-1]), start_s
            for phase in run:
                at_s = barrier_s if phase == last else max(at_s, served_s.get(phase, 0))
                ends_s[phase] = min(at_s, 4 * MAX_CYCLE_S)
        start_s = barrier_s
    return ends_s
