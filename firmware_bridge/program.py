"""A controller's own database: limits, patterns, and the schedule that picks among them."""

from dataclasses import dataclass, field

from firmware_bridge.messages import DAY_MS, Recall
from firmware_bridge.rings import PhaseLimits, Rings, barrier_groups, fit, splits_from_ends


@dataclass(frozen=True)
class Pattern:
    number: int
    offset_s: int
    rings: Rings
    ends_s: dict[int, int]
    no_later: tuple[tuple[int, int], ...] = ()  # (oncoming, turning): ending the second first is a yellow trap
    coordinated: tuple[int, ...] = ()  # by default, the first phase of each ring
    # While the cycle runs late, how much each phase's split gives up. By default the next cycle's main street does.
    cuts_ms: dict[int, int] = field(default_factory=dict)

    @property
    def coordinated_phases(self) -> tuple[int, ...]:
        return self.coordinated or tuple(run[0] for run in next(barrier_groups(self.rings)))

    @property
    def cycle_s(self) -> int:
        return max(self.ends_s.values())

    def position_ms(self, day_ms: int) -> int:
        """How far into its cycle a signal that is in step would be."""
        return (day_ms % DAY_MS - self.offset_s * 1000) % (self.cycle_s * 1000)


@dataclass(frozen=True)
class Reduction:
    """Once someone has waited `before_ms`, the allowed gap falls in a straight line from the passage."""

    before_ms: int
    over_ms: int
    min_gap_ms: int


@dataclass(frozen=True)
class Actuation:
    """How one phase answers its detectors."""

    max_green_ms: int
    passage_ms: int = 3000
    recall: Recall = Recall.MAXIMUM
    locking: bool = False  # a call is kept after its loop empties
    dual_entry: bool = False  # it runs when its ring has no call beyond the barrier
    simultaneous_gap: bool = True  # while it waits at the barrier, a new vehicle extends it again
    non_actuated: bool = False  # a hold keeps its walk, so the pedestrian clearance comes after
    reduction: Reduction | None = None
    inhibit_max: bool = True  # in coordination, its force-off takes the place of its maximum
    early_yield_ms: int = 0  # as a coordinated phase, it may gap out this long before its force-off


@dataclass(frozen=True)
class Detector:
    calls: int | None  # the phase that it calls, unless one that it extends is green
    extends: tuple[int, ...]
    extend_ms: int = 0  # it stays on this much longer, for a loop upstream
    locking: bool = False


@dataclass(frozen=True)
class Program:
    limits: dict[int, PhaseLimits]
    schedule: tuple[tuple[int, Pattern], ...]  # (second of the day it starts, pattern), in order
    actuation: dict[int, Actuation] = field(default_factory=dict)
    detectors: dict[int, Detector] = field(default_factory=dict)  # by channel
    floating: bool = False  # a side phase gets no more than its own split, whatever earlier ones left
    pretimed: bool = True
    guards_traps: bool = True  # it has been programmed against the yellow traps in `Pattern.no_later`
    yields_again: bool = False  # after an early return, the main street still gives way to a late call that fits

    def actuation_of(self, phase: int) -> Actuation:
        """By default, maximum recall for as long as its longest split."""
        if phase in self.actuation:
            return self.actuation[phase]
        split_s = max(splits_from_ends(one.rings, one.ends_s)[phase] for _, one in self.schedule)
        limits = self.limits[phase]
        recall = Recall.NONE if limits.may_skip else Recall.MAXIMUM
        return Actuation(split_s * 1000 - limits.clearance_ms, recall=recall)

    def pattern_at(self, day_ms: int) -> Pattern:
        begun = [pattern for start_s, pattern in self.schedule if start_s * 1000 <= day_ms % DAY_MS]
        return begun[-1] if begun else self.schedule[-1][1]

    def background_ends_s(self, pattern: Pattern, day_ms: int) -> dict[int, int]:
        """The cycle that starts at `day_ms`, stretched or shrunk towards the pattern's offset."""
        cycle_s = pattern.cycle_s
        late_s = round(pattern.position_ms(day_ms) / 1000) % cycle_s
        if late_s == 0:
            return dict(pattern.ends_s)
        shortest_s = {phase: limits.shortest_split_s(False) for phase, limits in self.limits.items()}

        def scaled(length_s: int) -> dict[int, int]:
            wanted_s = {phase: round(end_s * length_s / cycle_s) for phase, end_s in pattern.ends_s.items()}
            return fit(pattern.rings, wanted_s, shortest_s, no_later=pattern.no_later)

        if late_s <= cycle_s // 3 and max((shrunk := scaled(cycle_s - late_s)).values()) == cycle_s - late_s:
            return shrunk
        return scaled(cycle_s + min(cycle_s - late_s, 2 * cycle_s // 3))
