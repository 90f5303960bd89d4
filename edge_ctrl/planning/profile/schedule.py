"""Keeps what the profile model needs to know of the plan in force: the next cycle, waits, calls and idle phases."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from edge_ctrl import safety
from edge_ctrl.estimate.outlook import BusOutlook, Schedule
from edge_ctrl.planning.planner import View
from edge_ctrl.planning.profile.common_cycle import CycleState
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import rescale, shortest_cycle_s
from edge_ctrl.site.timing import Timing, timings
from firmware_bridge.messages import Status
from firmware_bridge.rings import ends_from_splits, splits_from_ends, starts_from_ends

_IDLE_VEH = 0.3
_SPLIT_SMOOTHING = 0.3
_SKIPPED_WAITS = 2  # times `max_wait_s`; a loop may be dead, or may not see a bicycle


@dataclass
class SchedulerState:
    green_s: dict[int, float] = field(default_factory=dict)  # when each phase was last green
    usual_s: dict[int, float] = field(default_factory=dict)  # splits, smoothed over past cycles
    start_s: float = -1.0  # of the cycle that the two plans below begin with
    ends_s: dict[int, int] = field(default_factory=dict)
    next_ends_s: dict[int, int] = field(default_factory=dict)
    idle_s: dict[int, float] = field(default_factory=dict)  # when each phase last had nobody waiting
    presumed_s: dict[int, float] = field(default_factory=dict)  # for `green_s`, until the phase is seen green


class Scheduler:
    def __init__(self, corridor: Corridor, at: int, state: SchedulerState) -> None:
        self._state = state
        self._max_wait_s = corridor.profile.max_wait_s
        self._skippable = {number: _skippable(timing) for number, timing in timings(corridor, at).items()}

    def after_gap(self) -> None:
        """The controller went on serving phases that the node did not see."""
        state = self._state
        state.green_s = {}
        state.idle_s = {}
        state.presumed_s = {}
        state.start_s = -1.0

    def observe(self, status: Status) -> None:
        for phase in status.green:
            self._state.green_s[phase] = status.at_ms / 1000

    def adopt(self, start_s: float, ends_s: dict[int, int], next_ends_s: dict[int, int]) -> None:
        self._state.start_s, self._state.ends_s, self._state.next_ends_s = start_s, ends_s, next_ends_s

    def schedule(self, view: View, timing: Timing, cycle: CycleState, buses: Sequence[BusOutlook]) -> Schedule:
        state, status, now_s, numbers = self._state, view.status, int(view.now_s), list(timing.signal.phase)
        start_s = status.cycle_start_ms / 1000
        if state.start_s != start_s or state.next_ends_s.keys() != timing.ends_s.keys():
            self.adopt(start_s, status.ends_s, self._guess(timing, cycle.cycle_s))
        starts_s = starts_from_ends(timing.rings, status.ends_s)
        to_come = tuple(number for number in numbers if start_s + starts_s[number] > view.now_s)
        red_s = {number: self._red_s(view, timing, number) for number in numbers}
        unwatched = _unwatched(view, timing)
        idle = [
            number
            for number in self._skippable[timing.pattern]
            if number in state.green_s
            and number not in unwatched
            and red_s[number] < _SKIPPED_WAITS * self._max_wait_s
            and _idle(view, timing, number, buses)
        ]
        state.idle_s.update(dict.fromkeys(idle, view.now_s))
        waited_s = [min(red_s[n], view.now_s - state.idle_s.get(n, -math.inf)) for n in numbers]
        return Schedule(
            start_s=round(max(-2000, min(0.999, start_s - now_s)), 3),
            ends_s=tuple(status.ends_s[number] for number in numbers),
            next_ends_s=tuple(state.next_ends_s[number] for number in numbers),
            slot_s=round(min(2000, max(-2000, cycle.slot_s - now_s)), 1),
            cycle_s=cycle.cycle_s,
            waited_s=tuple(min(255, max(0, round(one_s))) for one_s in waited_s),
            called=tuple(number for number in numbers if number in view.ped_calls),
            waiting=tuple(number for number in numbers if number in status.ped_calls),
            idle=tuple(n for n in idle if n in to_come or timing.starts_s[n] == 0),
            to_come=to_come,
            unwatched=unwatched,
        )

    def _red_s(self, view: View, timing: Timing, number: int) -> float:
        """How long ago a phase was last green."""
        state = self._state
        if number in state.green_s:
            return view.now_s - state.green_s[number]
        if number not in state.presumed_s:
            state.presumed_s[number] = self._presumed_green_s(view, timing, number)
        return max(1.0, view.now_s - state.presumed_s[number])

    def _presumed_green_s(self, view: View, timing: Timing, number: int) -> float:
        """When a phase that has not been seen green last was, at worst, by the running cycle."""
        status = view.status
        cycle_start_s = status.cycle_start_ms / 1000
        starts_s = cycle_start_s + starts_from_ends(timing.rings, status.ends_s)[number]
        ends_s = cycle_start_s + status.ends_s[number]
        if starts_s < ends_s and starts_s < view.now_s:
            return min(view.now_s, ends_s - timing.signal.phase[number].clearance_s)
        # It may be at its longest wait by the time that it is due, so nothing may put it off.
        return min(cycle_start_s, starts_s - self._max_wait_s)

    def _guess(self, timing: Timing, cycle_s: int) -> dict[int, int]:
        """The cycle that has just come into view starts out like recent ones."""
        state = self._state
        if state.usual_s.keys() != timing.splits_s.keys():
            state.usual_s = {phase: float(split_s) for phase, split_s in timing.splits_s.items()}
        elif state.ends_s.keys() == timing.splits_s.keys():
            for phase, split_s in splits_from_ends(timing.rings, state.ends_s).items():
                state.usual_s[phase] += _SPLIT_SMOOTHING * (split_s - state.usual_s[phase])
        cycle_s = max(cycle_s, shortest_cycle_s(timing.signal))
        return ends_from_splits(timing.rings, rescale(timing.signal, timing.rings, state.usual_s, cycle_s))


def _skippable(timing: Timing) -> list[int]:
    """Phases that the file lets go, and whose absence would trap no turning driver."""
    found = []
    for phase in (phase for phase in timing.signal.phases if phase.may_skip):
        splits_s = {**timing.splits_s, phase.number: 0}
        run = next(run for ring in timing.rings for run in ring if phase.number in run)
        for other in [other for other in run if other != phase.number][-1:]:
            splits_s[other] += timing.splits_s[phase.number]
        if not safety.yellow_traps(timing, ends_from_splits(timing.rings, splits_s)):
            found.append(phase.number)
    return found


def _unwatched(view: View, timing: Timing) -> tuple[int, ...]:
    groups = filter(view.traffic.unwatched, range(len(timing.windows)))
    return tuple(sorted({phase for index in groups for phase in timing.main_window(index).phases}))


def _idle(view: View, timing: Timing, number: int, buses: Sequence[BusOutlook]) -> bool:
    """Nobody waits for this phase, and working loops say so."""
    for index, group in enumerate(timing.signal.lane_groups):
        elsewhere = len(group.phases) > 1 and not all(timing.signal.phase[n].may_skip for n in group.phases)
        if number in group.phases + group.permitted_phases and not elsewhere:
            loops = view.traffic.working(group.stop_bar + group.presence)
            due = any(bus.lane_group == index for bus in buses)
            if not loops or due or any(loop.on for loop in loops) or view.traffic.queue_veh(index) > _IDLE_VEH:
                return False
    return number not in view.status.ped_calls
