"""Keeps what the profile model needs to know of the plan in force: the next cycle, waits, calls and idle phases."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from edge_ctrl import safety
from edge_ctrl.estimate.outlook import BusOutlook, Schedule
from edge_ctrl.planning.planner import View
from edge_ctrl.planning.profile.actuated import Actuated
from edge_ctrl.planning.profile.common_cycle import CycleState
from edge_ctrl.planning.profile.waits import Waits, WaitState
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import rescale, shortest_cycle_s
from edge_ctrl.site.timing import Timing, timings
from firmware_bridge.messages import Status
from firmware_bridge.rings import ends_from_splits, splits_from_ends, starts_from_ends

_IDLE_VEH = 0.3
_LONGEST_S = 1020  # that an outlook can hold
_SPLIT_SMOOTHING = 0.3
_SKIPPED_WAITS = 2  # times `max_wait_s`; a loop may be dead, or may not see a bicycle


@dataclass
class SchedulerState(WaitState):
    usual_s: dict[int, float] = field(default_factory=dict)  # splits, smoothed over past cycles
    start_s: float = -1.0  # of the cycle that the two plans below begin with
    ends_s: dict[int, int] = field(default_factory=dict)
    next_ends_s: dict[int, int] = field(default_factory=dict)


class Scheduler:
    def __init__(self, corridor: Corridor, at: int, state: SchedulerState) -> None:
        self.state = state
        self._max_wait_s = corridor.profile.max_wait_s
        self._waits = Waits(self._max_wait_s, state)
        known = timings(corridor, at)
        self._skippable = {number: _skippable(timing) for number, timing in known.items()}
        self.actuated = {number: Actuated(timing, self._max_wait_s, self._waits) for number, timing in known.items()}

    def after_gap(self) -> None:
        self._waits.after_gap()
        self.state.start_s = -1.0

    def observe(self, status: Status) -> None:
        self._waits.observe(status)

    def adopt(self, start_s: float, ends_s: dict[int, int], next_ends_s: dict[int, int]) -> None:
        self.state.start_s = start_s
        self.state.ends_s = ends_s
        self.state.next_ends_s = next_ends_s

    def schedule(self, view: View, timing: Timing, cycle: CycleState, buses: Sequence[BusOutlook]) -> Schedule:
        status = view.status
        numbers = list(timing.signal.phase)
        start_s = status.cycle_start_ms / 1000
        self._follow_cycle(view, timing, cycle.cycle_s)
        unwatched = _unwatched(view, timing)
        if view.windows:
            actuated = self.actuated[timing.pattern]
            ends_s = actuated.expected_ends_s(view, self.state.ends_s)
            settled = actuated.settled(status)
            to_come = tuple(n for n in numbers if n not in {*status.green, *settled, *(status.ended or ())})
            idle = sorted(actuated.uncalled(view) - _awaited(timing, buses) - set(unwatched))
        else:
            ends_s = status.ends_s
            starts_s = starts_from_ends(timing.rings, ends_s)
            to_come = tuple(number for number in numbers if start_s + starts_s[number] > view.now_s)
            idle = [
                n for n in self._skippable[timing.pattern] if n not in unwatched and self._idle(view, timing, n, buses)
            ]
            self._waits.note_idle(status, idle)
        now_s = int(view.now_s)
        return Schedule(
            start_s=round(max(-2000, min(0.999, start_s - now_s)), 3),
            ends_s=tuple(min(_LONGEST_S, ends_s[number]) for number in numbers),
            next_ends_s=tuple(self.state.next_ends_s[number] for number in numbers),
            slot_s=round(min(2000, max(-2000, cycle.slot_s - now_s)), 1),
            cycle_s=cycle.cycle_s,
            waited_s=tuple(min(255, max(0, round(self._waits.waited_s(status, timing, n)))) for n in numbers),
            called=tuple(number for number in numbers if number in view.ped_calls),
            waiting=tuple(number for number in numbers if number in status.ped_calls),
            idle=tuple(n for n in idle if n in to_come or timing.starts_s[n] == 0),
            to_come=to_come,
            unwatched=unwatched,
            settled=tuple(sorted(settled)) if view.windows else None,
        )

    def _follow_cycle(self, view: View, timing: Timing, cycle_s: int) -> None:
        state = self.state
        start_s = view.status.cycle_start_ms / 1000
        planned = state.next_ends_s.keys() == timing.ends_s.keys()
        if state.start_s == start_s and planned:
            return
        ends_s = view.status.ends_s
        if view.windows and planned:
            ends_s = state.next_ends_s  # the status has only the latest ends
        self.adopt(start_s, ends_s, self._guess(timing, cycle_s))

    def _idle(self, view: View, timing: Timing, number: int, buses: Sequence[BusOutlook]) -> bool:
        waits = self._waits
        lately_green = (
            waits.seen_green(number) and waits.red_s(view.status, timing, number) < _SKIPPED_WAITS * self._max_wait_s
        )
        return lately_green and _nobody_waits(view, timing, number, buses)

    def _guess(self, timing: Timing, cycle_s: int) -> dict[int, int]:
        """The cycle that has just come into view starts out like recent ones."""
        state = self.state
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


def _awaited(timing: Timing, buses: Sequence[BusOutlook]) -> set[int]:
    return {phase for bus in buses for phase in timing.main_window(bus.lane_group).phases}


def _unwatched(view: View, timing: Timing) -> tuple[int, ...]:
    groups = [index for index in range(len(timing.windows)) if view.traffic.unwatched(index)]
    if view.windows:
        # A zone that is stuck on still brings its phase all that the controller alone would give.
        groups = [index for index in groups if view.traffic.cannot_call(index)]
    return tuple(sorted({phase for index in groups for phase in timing.main_window(index).phases}))


def _nobody_waits(view: View, timing: Timing, number: int, buses: Sequence[BusOutlook]) -> bool:
    """Nobody waits for this phase, and working loops say so."""
    for index, group in enumerate(timing.signal.lane_groups):
        elsewhere = len(group.phases) > 1 and not all(timing.signal.phase[n].may_skip for n in group.phases)
        if number in group.phases + group.permitted_phases and not elsewhere:
            loops = view.traffic.working(group.stop_bar + group.presence)
            due = any(bus.lane_group == index for bus in buses)
            if not loops or due or any(loop.on for loop in loops) or view.traffic.queue_veh(index) > _IDLE_VEH:
                return False
    return number not in view.status.ped_calls
