"""One signal's timing in one pattern, worked out from the corridor file."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from edge_ctrl.site.corridor import Corridor, LaneGroup, Pattern, Phase, Signal
from firmware_bridge import program
from firmware_bridge import rings as ring_model
from firmware_bridge.rings import PhaseLimits, Rings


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
    return tuple(
        tuple(tuple(int(word) for word in re.findall(r"[^\s,]+", run)) for run in text.split("|")) for text in texts
    )


def format_rings(rings: Rings) -> tuple[str, ...]:
    return tuple(" | ".join(" ".join(map(str, run)) for run in ring).strip() for ring in rings)


def limits(phase: Phase) -> PhaseLimits:
    def ms(seconds: float) -> int:
        return math.ceil(round(seconds * 1000, 3))

    times_s = (phase.min_green_s, phase.yellow_s, phase.red_clear_s, phase.walk_s, phase.ped_clear_s)
    green, yellow, red, walk, ped_clear = map(ms, times_s)
    return PhaseLimits(
        phase.number, green, yellow, red, walk, ped_clear, walk > 0 and not phase.push_button, phase.may_skip
    )


def longest_split_s(phase: Phase) -> int:
    if phase.max_green_s is None:
        return ring_model.MAX_CYCLE_S
    return math.floor(phase.max_green_s + phase.clearance_s + 1e-6)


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

    def main_window(self, group: int) -> Window:
        """The window that can serve most under the background plan."""
        return max(self.windows[group], key=lambda w: w.ratio * sum(self.splits_s[phase] for phase in w.phases))

    def greens(self, group: int, ends_s: Mapping[int, int]) -> Iterator[Green]:
        """When a lane group may move in a cycle with these ends, phase by phase."""
        starts_s = ring_model.starts_from_ends(self.rings, ends_s)
        for window in self.windows[group]:
            for phase in window.phases:
                lost_s = self.signal.phase[phase].clearance_s if phase == window.phases[-1] else 0.0
                yield Green(starts_s[phase], ends_s[phase] - lost_s, window.ratio)

    def serving(self, group: int, green: Collection[int]) -> tuple[float, float] | None:
        """If these greens serve a lane group: (ratio of saturation flow, how long it stays green after them)."""
        found = [
            (window.ratio, 0.0 if phase == window.phases[-1] else self.signal.phase[phase].clearance_s)
            for window in self.windows[group]
            for phase in window.phases
            if phase in green
        ]
        return max(found, default=None)

    def _windows(self, group: LaneGroup) -> list[Window]:
        return [
            Window(run, permitted, group.permitted_ratio if permitted else 1.0)
            for phases, permitted in ((group.phases, False), (group.permitted_phases, True))
            for run in self._runs(set(phases), group.stops_after)
        ]

    def _runs(self, phases: set[int], stops_after: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        for ring in self.rings:
            # Phase 0 stands for whatever breaks a run: a stop, or a barrier group in which the ring rests.
            served = [phase for run in ring for phase in run or (0,)]
            order = [entry for phase in served for entry in ((phase, 0) if phase in stops_after else (phase,))]
            if phases.issuperset(order):
                yield tuple(order)
                continue
            for first, phase in enumerate(order):
                if phase in phases and order[first - 1] not in phases:
                    onward = order[first:] + order[:first]
                    yield tuple(onward[: next(n for n, other in enumerate(onward) if other not in phases)])

    def _trap_pairs(self) -> Iterator[tuple[int, int]]:
        """(oncoming, turning): the oncoming green must end no later than the permitted turn's."""
        for group, windows in zip(self.signal.lane_groups, self.windows, strict=True):
            if group.yields_to is None:
                continue
            for last in (window.phases[-1] for window in windows if window.permitted):
                for oncoming in (w.phases[-1] for w in self.windows[self.signal.group_index[group.yields_to]]):
                    together = ring_model.may_run_together(self.rings, oncoming, last)
                    if together and self.ends_s[oncoming] <= self.ends_s[last]:
                        yield oncoming, last


def timings(corridor: Corridor, at: int) -> dict[int, Timing]:
    return {pattern.number: Timing(corridor.signals[at], pattern) for pattern in corridor.patterns}


def cabinet_program(corridor: Corridor, at: int) -> program.Program:
    """The database of a controller programmed just as the file says."""
    schedule = [
        (corridor.pattern[number].start_s, program.Pattern(number, t.offset_s, t.rings, t.ends_s, t.no_later))
        for number, t in timings(corridor, at).items()
    ]
    phases = {phase.number: limits(phase) for phase in corridor.signals[at].phases}
    return program.Program(phases, tuple(sorted(schedule, key=lambda entry: entry[0])))


def timing_for_counts(known: Mapping[int, Timing], pattern: int) -> Timing:
    """Loops and lamps mean the same in a pattern that the file lacks, such as running free, so counting goes on."""
    return known.get(pattern) or next(iter(known.values()))
