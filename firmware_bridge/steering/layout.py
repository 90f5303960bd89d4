"""One pattern of a controller, as far as steering needs to know it."""

from dataclasses import dataclass
from functools import cached_property

from firmware_bridge.rings import PhaseLimits, Rings, barrier_groups, may_run_together


@dataclass(frozen=True)
class Layout:
    pattern: int
    rings: Rings
    limits: dict[int, PhaseLimits]
    ends_s: dict[int, int]
    zero_s: int  # where in the cycle the controller's cycle clock runs out
    coordinated_phases: frozenset[int]
    walked: frozenset[int]  # on pedestrian recall only while the pattern runs, so steering must call them
    holds_walk: frozenset[int]  # non-actuated: a hold may keep the walk, so that the pedestrian clearance comes after

    @cached_property
    def cycle_s(self) -> int:
        return max(self.ends_s.values())

    @cached_property
    def on_ped_recall(self) -> frozenset[int]:
        return frozenset(phase for phase, limits in self.limits.items() if limits.ped_recall)

    @cached_property
    def recycles_walk(self) -> frozenset[int]:
        """Those whose button the pattern may answer in mid-green. Not with a leading walk, which would have no lead."""
        on_button = (phase for phase, limits in self.limits.items() if limits.walk_ms and not limits.ped_recall)
        return self.coordinated_phases.intersection(p for p in on_button if not self.limits[p].leading_walk_ms)

    @cached_property
    def through(self) -> frozenset[int]:
        """Those that may carry permitted turns and their oncoming traffic. By convention they have even numbers."""
        return self.coordinated_phases.union(phase for phase in self.limits if phase % 2 == 0)

    @cached_property
    def lagging(self) -> frozenset[int]:
        """Those that follow a coordinated phase, with no barrier between."""
        coordinated = self.coordinated_phases
        return frozenset(p for p, run in self.run_of.items() if coordinated.intersection(run[: run.index(p)]))

    @cached_property
    def before(self) -> dict[int, frozenset[int]]:
        """The phases that must be over, or passed by, when each turns green."""
        found = {}
        earlier = frozenset[int]()
        for group in barrier_groups(self.rings):
            for run in group:
                for position, phase in enumerate(run):
                    found[phase] = earlier.union(run[:position])
            earlier = earlier.union(*group)
        return found

    @cached_property
    def beside(self) -> dict[int, list[int]]:
        return {a: [b for b in self.limits if may_run_together(self.rings, a, b)] for a in self.limits}

    @cached_property
    def run_of(self) -> dict[int, tuple[int, ...]]:
        """Each phase's ring, between the barriers on either side of it."""
        return {phase: run for ring in self.rings for run in ring for phase in run}

    @cached_property
    def group_of(self) -> dict[int, frozenset[int]]:
        """Every phase between the same two barriers."""
        return {phase: frozenset((*run, *self.beside[phase])) for phase, run in self.run_of.items()}
