"""Numbers the phase boundaries of the running cycle and the next.

Boundary 0 is the start of the running cycle. A barrier is one boundary, shared by all the rings.
"""

from itertools import pairwise

from edge_ctrl.site.timing import Timing, limits
from firmware_bridge.rings import barrier_groups

RUNNING_CYCLE = 0
NEXT_CYCLE = 1


class Layout:
    """Which boundary starts and ends each phase. It depends on the timing alone."""

    def __init__(self, timing: Timing) -> None:
        self.timing = timing
        self.count = 1  # of boundaries
        self.spans: dict[tuple[int, int], tuple[int, int]] = {}  # (start, end), by (cycle, phase)
        self.cycle_ends: list[int] = []
        for cycle in (RUNNING_CYCLE, NEXT_CYCLE):
            self._add_cycle(cycle)
        self.shortest_s: dict[tuple[int, bool], int] = {}  # splits, by (phase, whether a pedestrian has called)
        for phase in timing.signal.phases:
            for called in (False, True):
                self.shortest_s[phase.number, called] = limits(phase).shortest_split_s(called)

    def _add_cycle(self, cycle: int) -> None:
        """Between two barriers, the boundaries inside each ring are numbered first, and the closing barrier last."""
        for group in barrier_groups(self.timing.rings):
            opening_barrier = self.count - 1
            inner_by_ring = [self._new_boundaries(len(phases) - 1) for phases in group]
            [closing_barrier] = self._new_boundaries(1)
            for phases, inner in zip(group, inner_by_ring, strict=True):
                boundaries = [opening_barrier, *inner, closing_barrier]
                for number, span in zip(phases, pairwise(boundaries), strict=True):
                    self.spans[cycle, number] = span
        self.cycle_ends.append(self.count - 1)

    def _new_boundaries(self, count: int) -> range:
        first = self.count
        self.count += count
        return range(first, self.count)
