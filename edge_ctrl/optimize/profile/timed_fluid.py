"""The fluid model for plans with exact ends. A plan is a row of boundary times, as `layout.py` numbers them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_ctrl.estimate.outlook import Outlook
from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.fluid import START_UP_S, YELLOW_USED_S, Fluid, Indices, Run
from edge_ctrl.optimize.profile.horizon import Singles
from edge_ctrl.optimize.profile.layout import NEXT_CYCLE, RUNNING_CYCLE, Layout
from edge_ctrl.site.corridor import Corridor


@dataclass(frozen=True)
class _Changes:
    """The moments at which one green's flow starts or stops, each some time after a boundary."""

    boundaries: Indices
    after_s: Singles
    signs: Singles  # 1 where it starts, -1 where it stops


class TimedFluid(Fluid):
    def __init__(self, corridor: Corridor, at: int, layout: Layout, outlook: Outlook) -> None:
        super().__init__(corridor, at, outlook)
        self._layout = layout
        greens = {window.phases for own in layout.timing.windows for window in own}
        self._changes = {phases: self._changes_of(phases) for phases in greens}

    def boundaries(self, index: int) -> set[int]:
        """Those at which a lane group's green starts or ends."""
        windows = self._layout.timing.windows[index]
        return {int(boundary) for window in windows for boundary in self._changes[window.phases].boundaries}

    def run(self, cases: Sequence[tuple[int, Floats]]) -> Run:
        """Each case is a lane group and the plans to try for it."""
        known_s: dict[tuple[tuple[int, ...], int], Singles] = {}
        blocks_s = []
        for index, plans_s in cases:
            parts_s = []
            for window in self._layout.timing.windows[index]:
                key = (window.phases, id(plans_s))
                if key not in known_s:
                    known_s[key] = self._flowing_s(window.phases, plans_s)
                part_s = known_s[key]
                parts_s.append(part_s * np.float32(self.permitted_ratio(index)) if window.permitted else part_s)
            blocks_s.append(sum(parts_s[1:], parts_s[0]))
        groups = np.repeat([index for index, _ in cases], [len(plans_s) for _, plans_s in cases])
        return self.queue(groups, np.concatenate(blocks_s, 1))

    def pedestrian_delay(self) -> dict[int, float]:
        """Person-seconds for each second by which a boundary is later."""
        schedule = self.outlook.schedule
        people = defaultdict[int, float](float)
        for number, waited_s in zip(self._layout.timing.signal.phase, schedule.waited_s, strict=True):
            cycle = RUNNING_CYCLE if number in schedule.to_come else NEXT_CYCLE
            start, _ = self._layout.spans[cycle, number]
            if number in schedule.waiting:
                people[start] += self.waiting_pedestrians(number, waited_s)
            elif flow_pps := self.outlook.pedestrians_pps(number):
                people[start] += flow_pps * schedule.cycle_s / 2
        return people

    def _changes_of(self, green: tuple[int, ...]) -> _Changes:
        """For the phases of one unbroken green. The two cycles after the next are copies of it."""
        layout = self._layout
        schedule = self.outlook.schedule
        phases = layout.timing.signal.phase
        scale = schedule.cycle_s / max(schedule.next_ends_s)
        in_copy_s = {}  # by boundary of the next cycle
        for number, end_s in zip(phases, schedule.next_ends_s, strict=True):
            _, end = layout.spans[NEXT_CYCLE, number]
            in_copy_s[end] = scale * end_s
        last = layout.cycle_ends[NEXT_CYCLE]
        signs: dict[tuple[int, float], int] = defaultdict(int)
        for number in green:
            late_s = START_UP_S if number == green[0] else 0.0
            early_s = max(0, phases[number].clearance_s - YELLOW_USED_S) if number == green[-1] else 0.0
            for cycle in (RUNNING_CYCLE, NEXT_CYCLE):
                start, end = layout.spans[cycle, number]
                signs[start, late_s] += 1
                signs[end, -early_s] -= 1
            for beyond_s in (0, schedule.cycle_s):
                signs[last, beyond_s + in_copy_s.get(start, 0) + late_s] += 1
                signs[last, beyond_s + in_copy_s[end] - early_s] -= 1
        kept = [moment for moment, sign in signs.items() if sign]
        return _Changes(
            boundaries=np.array([boundary for boundary, _ in kept]),
            after_s=np.array([after_s for _, after_s in kept], np.float32) + np.float32(schedule.start_s),
            signs=np.array([signs[moment] for moment in kept], np.float32),
        )

    def _flowing_s(self, green: tuple[int, ...], plans_s: Floats) -> Singles:
        """Seconds of flow in each bin."""
        changes = self._changes[green]
        times_s = plans_s.T[changes.boundaries].astype(np.float32) + changes.after_s[:, None]
        since_s = np.maximum(self.horizon.edges_s[:, None, None] - times_s, 0)
        so_far_s = changes.signs @ since_s
        flowing_s: Singles = np.maximum(so_far_s[1:] - so_far_s[:-1], 0)
        return flowing_s
