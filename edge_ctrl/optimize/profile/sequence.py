"""What each phase of an actuated signal means to its lane groups. It depends on the timing alone."""

from dataclasses import dataclass

from edge_ctrl.site.actuation import called_phase, max_out_s
from edge_ctrl.site.timing import Timing, limits, longest_split_s
from firmware_bridge.rings import barrier_groups, may_run_together

_FAST_KMH = 50  # as driven, which is below the speed limit; from here up, a yellow has a dilemma zone


@dataclass(frozen=True)
class Step:
    """One phase."""

    number: int
    min_green_s: float
    crossing_green_s: float  # its minimum when a pedestrian has called
    walk_s: float | None  # None if the walk lasts as long as the green
    max_out_s: float
    longest_green_s: float
    clearance_s: float
    background_green_s: float
    serves: tuple[tuple[int, bool], ...]  # (lane group, whether it must give way)
    kept_for: tuple[int, ...]  # the lane groups whose queues it should clear
    called_by: tuple[int, ...]
    beside: frozenset[int]  # the phases that may be green with it


class Sequence:
    def __init__(self, timing: Timing, resting_walk: int | None = None) -> None:
        self.timing = timing
        self.main = frozenset([resting_walk] if resting_walk else timing.coordinated)
        self.steps = {number: _step(timing, number) for number in timing.signal.phase}
        self.main_groups = sorted({index for number in self.main for index in timing.kept_for[number]})
        roads = [timing.signal.approach[group.approach] for group in timing.signal.lane_groups]
        self.fast_groups = [index for index in self.main_groups if roads[index].speed_kmh >= _FAST_KMH]
        self.at_barriers = {run[-1] for ring in timing.rings for run in ring if run}
        self.barrier_groups = [
            [[self.steps[n] for n in run] for run in group] for group in barrier_groups(timing.rings)
        ]


def _step(timing: Timing, number: int) -> Step:
    signal = timing.signal
    phase = signal.phase[number]
    serves = []
    for index, windows in enumerate(timing.windows):
        serves += [(index, window.permitted) for window in windows if number in window.phases]
    called_by = [index for index, group in enumerate(signal.lane_groups) if called_phase(signal, group) == number]
    return Step(
        number=number,
        min_green_s=limits(phase).shortest_green_ms(False) / 1000,
        crossing_green_s=limits(phase).shortest_green_ms(True) / 1000,
        walk_s=None if phase.walk_with_green else phase.walk_s,
        max_out_s=max_out_s(signal, phase),
        longest_green_s=longest_split_s(phase) - phase.clearance_s,
        clearance_s=phase.clearance_s,
        background_green_s=timing.splits_s[number] - phase.clearance_s,
        serves=tuple(serves),
        kept_for=timing.kept_for[number],
        called_by=tuple(called_by),
        beside=frozenset(other for other in signal.phase if may_run_together(timing.rings, number, other)),
    )
