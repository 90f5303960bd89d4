"""One signal's timing in one pattern, worked out from the corridor file."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product, takewhile, zip_longest

from edge_ctrl.site.actuation import actuation, detector_wiring
from edge_ctrl.site.corridor import Corridor, LaneGroup, Pattern, Phase, Signal
from firmware_bridge import program
from firmware_bridge import rings as ring_model
from firmware_bridge.rings import PhaseLimits, Rings

ROUNDING_S = 1e-6  # so that tenths of a second which add up to a whole one count as it
_BREAK = 0  # among a ring's phases, whatever ends a green: a stop, or a barrier group in which the ring rests


@dataclass(frozen=True)
class Window:
    """Consecutive phases of one ring that keep a lane group green; it may run across the cycle's end."""

    phases: tuple[int, ...]
    permitted: bool
    ratio: float  # of the lane group's saturation flow


@dataclass(frozen=True)
class Green:
    start_s: float
    end_s: float
    ratio: float


def parse_rings(texts: tuple[str, ...]) -> Rings:
    """From the form "1 2 | 3 4". Raises ValueError for anything but numbers and bars."""
    rings = []
    for text in texts:
        runs = [_parse_run(run) for run in text.split("|")]
        rings.append(tuple(runs))
    return tuple(rings)


def _parse_run(text: str) -> tuple[int, ...]:
    return tuple(int(word) for word in re.findall(r"[^\s,]+", text))


def format_rings(rings: Rings) -> tuple[str, ...]:
    texts = []
    for ring in rings:
        runs = [" ".join(map(str, run)) for run in ring]
        texts.append(" | ".join(runs).strip())
    return tuple(texts)


@lru_cache(maxsize=2048)  # every plan asks for every phase's several times
def limits(phase: Phase) -> PhaseLimits:
    def ms(seconds: float) -> int:
        return math.ceil(round(seconds * 1000, 3))

    walk_ms = ms(phase.walk_s)
    return PhaseLimits(
        phase=phase.number,
        min_green_ms=ms(phase.min_green_s),
        yellow_ms=ms(phase.yellow_s),
        red_clear_ms=ms(phase.red_clear_s),
        walk_ms=walk_ms,
        ped_clear_ms=ms(phase.ped_clear_s),
        ped_recall=walk_ms > 0 and not phase.push_button,
        may_skip=phase.may_skip,
        leading_walk_ms=ms(phase.leading_walk_s) or None,
        trailing_green_ms=ms(phase.trailing_green_s) or None,
    )


def longest_split_s(phase: Phase) -> int:
    if phase.max_green_s is None:
        return ring_model.MAX_CYCLE_S
    return math.floor(phase.max_green_s + phase.clearance_s + ROUNDING_S)


class Timing:
    def __init__(self, signal: Signal, pattern: Pattern) -> None:
        background = next(entry for entry in signal.background if entry.pattern == pattern.number)
        self.signal = signal
        self.pattern = pattern.number
        self.cycle_s = pattern.cycle_s
        self.offset_s = background.offset_s
        self.rings = parse_rings(background.rings or signal.rings) or ((tuple(signal.phase),),)
        self.splits_s = background.splits_s
        self.ends_s = ring_model.ends_from_splits(self.rings, self.splits_s)
        self.starts_s = ring_model.starts_from_ends(self.rings, self.ends_s)
        self.windows = [self._windows(group) for group in signal.lane_groups]
        self.no_later = tuple(sorted(set(self._trap_pairs())))

    @cached_property
    def coordinated(self) -> tuple[int, ...]:
        """The main street's phases, one for each ring that has any beside them."""
        named = self.signal.coordinated_phases or ()
        main = named[0] if named else max(self.main_window(self._main_group()).phases, key=self.splits_s.__getitem__)
        runs = next(group for group in ring_model.barrier_groups(self.rings) if any(main in run for run in group))

        def rank(phase: int) -> tuple[bool, bool, float, int]:
            flow_vph = sum(group.flow_vph for group in self.signal.lane_groups if phase in group.phases)
            return phase == main, phase in named, flow_vph, self.splits_s[phase]

        return tuple(max(run, key=rank) for run in runs)

    @cached_property
    def kept_for(self) -> dict[int, tuple[int, ...]]:
        """By phase, the lane groups that it should stay green for: its own, unless their green is sure to go on."""
        on_recall = [phase for phase in self.signal.phases if phase.recall in ("minimum", "maximum")]
        sure = {*self.coordinated, *(phase.number for phase in on_recall if not phase.may_skip)}
        kept: dict[int, list[int]] = {number: [] for number in self.signal.phase}
        for index, group in enumerate(self.signal.lane_groups):
            for window in self.windows[index]:
                if window.permitted and group.phases:
                    continue
                for number, following in zip_longest(window.phases, window.phases[1:]):
                    if following not in sure:
                        kept[number].append(index)
        return {number: tuple(groups) for number, groups in kept.items()}

    def _main_group(self) -> int:
        def rank(index: int) -> tuple[float, float, float]:
            group = self.signal.lane_groups[index]
            along = 1.0 if self.signal.approach[group.approach].from_signal else sum(group.onward.values())
            return along * group.flow_vph, along * group.saturation_vph, group.flow_vph

        return max(range(len(self.windows)), key=rank)

    def main_window(self, group: int) -> Window:
        """The window that can serve most under the background plan."""
        return max(self.windows[group], key=self._saturated_s)

    def _saturated_s(self, window: Window) -> float:
        """The time at full saturation flow that a window is worth."""
        return window.ratio * sum(self.splits_s[phase] for phase in window.phases)

    def greens(self, group: int, ends_s: Mapping[int, int]) -> Iterator[Green]:
        """When a lane group may move in a cycle with these ends, phase by phase."""
        starts_s = ring_model.starts_from_ends(self.rings, ends_s)
        for window in self.windows[group]:
            for phase in window.phases:
                lost_s = self.signal.phase[phase].clearance_s if phase == window.phases[-1] else 0.0
                yield Green(starts_s[phase], ends_s[phase] - lost_s, window.ratio)

    def serving(self, group: int, green: Collection[int]) -> tuple[float, float] | None:
        """If these greens serve a lane group: (ratio of saturation flow, how long it stays green after them)."""
        found = []
        for window in self.windows[group]:
            for phase in window.phases:
                if phase in green:
                    stays_green_s = 0.0 if phase == window.phases[-1] else self.signal.phase[phase].clearance_s
                    found.append((window.ratio, stays_green_s))
        return max(found, default=None)

    def _windows(self, group: LaneGroup) -> list[Window]:
        windows = []
        for run in self._runs(set(group.phases), group.stops_after):
            windows.append(Window(run, permitted=False, ratio=1.0))
        for run in self._runs(set(group.permitted_phases), group.stops_after):
            windows.append(Window(run, permitted=True, ratio=group.permitted_ratio))
        return windows

    def _runs(self, phases: set[int], stops_after: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """Each unbroken succession of these phases in one ring."""
        for ring in self.rings:
            order = _order_with_breaks(ring, stops_after)
            if phases.issuperset(order):
                yield tuple(order)
                continue
            for position, phase in enumerate(order):
                if phase in phases and order[position - 1] not in phases:
                    onward = order[position:] + order[:position]
                    yield tuple(takewhile(lambda following: following in phases, onward))

    def _trap_pairs(self) -> Iterator[tuple[int, int]]:
        """(oncoming, turning): the oncoming green must end no later than the permitted turn's."""
        for group, windows in zip(self.signal.lane_groups, self.windows, strict=True):
            if group.yields_to is None:
                continue
            oncoming_windows = self.windows[self.signal.group_index[group.yields_to]]
            last_oncoming = [window.phases[-1] for window in oncoming_windows]
            last_turning = [window.phases[-1] for window in windows if window.permitted]
            for oncoming, turning in product(last_oncoming, last_turning):
                together = ring_model.may_run_together(self.rings, oncoming, turning)
                if together and self.ends_s[oncoming] <= self.ends_s[turning]:
                    yield oncoming, turning


def _order_with_breaks(ring: ring_model.Ring, stops_after: tuple[int, ...]) -> list[int]:
    order = []
    for run in ring:
        if not run:
            order.append(_BREAK)
        for phase in run:
            order.append(phase)
            if phase in stops_after:
                order.append(_BREAK)
    return order


def timings(corridor: Corridor, at: int) -> dict[int, Timing]:
    return {pattern.number: Timing(corridor.signals[at], pattern) for pattern in corridor.patterns}


def cabinet_program(corridor: Corridor, at: int) -> program.Program:
    """The database of a controller programmed just as the file says."""
    signal = corridor.signals[at]
    known = timings(corridor, at)
    schedule = []
    for number, timing in known.items():
        pattern = program.Pattern(
            number, timing.offset_s, timing.rings, timing.ends_s, timing.no_later, timing.coordinated
        )
        schedule.append((corridor.pattern[number].start_s, pattern))
    detectors = detector_wiring(signal)
    return program.Program(
        limits={phase.number: limits(phase) for phase in signal.phases},
        schedule=tuple(sorted(schedule, key=lambda entry: entry[0])),
        actuation={phase.number: actuation(signal, phase, detectors) for phase in signal.phases},
        detectors=detectors,
        floating=signal.force_off == "floating",
        pretimed=not signal.actuated,
    )


def timing_for_counts(known: Mapping[int, Timing], pattern: int) -> Timing:
    """Loops and lamps mean the same in a pattern that the file lacks, such as running free, so counting goes on."""
    return known.get(pattern) or next(iter(known.values()))
