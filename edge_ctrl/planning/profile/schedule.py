"""Keeps what the profile model needs to know of the plan in force: the next cycle, waits, calls and idle phases."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from edge_ctrl import safety
from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.estimate.outlook import BusOutlook, Schedule
from edge_ctrl.planning.planner import View
from edge_ctrl.planning.profile import coordination
from edge_ctrl.planning.profile.actuated import Actuated, ActuatedState
from edge_ctrl.planning.profile.common_cycle import CycleState
from edge_ctrl.planning.profile.waits import Waits, WaitState
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import rescale, shortest_cycle_s
from edge_ctrl.site.timing import Timing, limits, timings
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
    actuated: ActuatedState = field(default_factory=ActuatedState)


class Scheduler:
    def __init__(self, corridor: Corridor, at: int, state: SchedulerState) -> None:
        self.state = state
        self._max_wait_s = corridor.profile.max_wait_s
        self._pretimed = not corridor.signals[at].actuated
        ped_recalls = [phase.number for phase in corridor.signals[at].phases if limits(phase).ped_recall]
        self._waits = Waits(self._max_wait_s, state, ped_recalls)
        known = timings(corridor, at)
        self._skippable = {number: _skippable(timing) for number, timing in known.items()}
        self.actuated = {
            number: Actuated(timing, corridor.profile, self._waits, state.actuated) for number, timing in known.items()
        }

    def after_gap(self, gap: StatusGap) -> None:
        # Only a pretimed controller is sure to have served everyone meanwhile.
        if self._pretimed or gap is StatusGap.NEW_CLOCK:
            self._waits.forget()
        self.state.start_s = -1.0
        self.state.actuated.forget()

    def observe(self, status: Status) -> None:
        self._waits.observe(status)
        self.state.actuated.observe(status)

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
            actuation = actuated.progress(view)
            to_come = [n for n in numbers if n not in actuation.green_for_s and n not in actuation.cleared_in_s]
            idle = sorted(actuated.uncalled(view).difference(unwatched))
            slot_s = coordination.next_slot_s(status, timing)
        else:
            actuation = None
            starts_s = starts_from_ends(timing.rings, status.ends_s)
            to_come = [number for number in numbers if start_s + starts_s[number] > view.now_s]
            watched = [number for number in self._skippable[timing.pattern] if number not in unwatched]
            idle = [number for number in watched if self._idle(view, timing, number, buses)]
            self._waits.note_idle(status, idle)
            idle = [number for number in idle if number in to_come or timing.starts_s[number] == 0]
            slot_s = cycle.slot_s
        now_s = int(view.now_s)
        return Schedule(
            start_s=round(max(-2000, min(0.999, start_s - now_s)), 3),
            ends_s=tuple(min(_LONGEST_S, status.ends_s[number]) for number in numbers),
            next_ends_s=tuple(self.state.next_ends_s[number] for number in numbers),
            slot_s=round(min(2000, max(-2000, slot_s - now_s)), 1),
            cycle_s=cycle.cycle_s,
            waited_s=tuple(min(255, max(0, round(self._waits.waited_s(status, timing, n)))) for n in numbers),
            called=tuple(number for number in numbers if number in view.ped_calls),
            waiting=tuple(number for number in numbers if number in status.ped_calls),
            idle=tuple(idle),
            to_come=tuple(to_come),
            unwatched=unwatched,
            actuation=actuation,
        )

    def _follow_cycle(self, view: View, timing: Timing, cycle_s: int) -> None:
        state = self.state
        start_s = view.status.cycle_start_ms / 1000
        planned = state.next_ends_s.keys() == timing.ends_s.keys()
        if state.start_s == start_s and planned:
            return
        # An actuated signal's plans do not start from a guess.
        next_ends_s = timing.ends_s if view.windows else self._guess(timing, cycle_s)
        self.adopt(start_s, view.status.ends_s, next_ends_s)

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


def _unwatched(view: View, timing: Timing) -> tuple[int, ...]:
    groups = [index for index in range(len(timing.windows)) if view.traffic.unwatched(index)]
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
