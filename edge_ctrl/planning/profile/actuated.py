"""The profile model on an actuated controller: what has really run goes in, and windows come out.

The model gives one end for each phase. For a phase that gaps out, that is only what it expects. Between plans the
windows follow the zones: a green ends once its queue has gone, and is held past its maximum while one still moves.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from edge_ctrl.estimate.outlook import Actuation, BusOutlook
from edge_ctrl.modes import Decision
from edge_ctrl.optimize.profile.problem import OVERRUN, BusOutcome
from edge_ctrl.planning.planner import View
from edge_ctrl.planning.profile import coordination, resting_walk
from edge_ctrl.planning.profile.late_walks import LateWalks
from edge_ctrl.planning.profile.roles import Roles, blind_phases, standing_roles
from edge_ctrl.planning.profile.waits import Waits
from edge_ctrl.planning.profile.windows import CycleSoFar, WindowMaker
from edge_ctrl.site.actuation import max_out_s
from edge_ctrl.site.corridor import Profile
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Phases, Status
from firmware_bridge.rings import barrier_groups

BUS_NOTICE_S = 20.0  # a green waits for a bus no further off than this; a later plan looks again
BUS_REPLAN_S = 3  # while one is that near
WALK_REPLAN_S = 2  # where the signal rests in its walk, since each car calls for a yield of its own
_OVERRUN_NOTICE_S = 3  # before its maximum, a green whose queue still moves is held
_LAST_LOOK_S = 1.5  # before a yield, the model is asked once more; a status comes in that time
_LONGEST_S = 2000  # that an outlook can hold


@dataclass
class Intent:
    """The model's last word on the running cycle."""

    decision: Decision  # with the expected ends
    awaiting: Phases  # greens that are to wait for a bus
    forced: Phases  # greens that are to end when expected, though their queues have not gone
    done: Phases = ()  # these three as the windows were last made
    overrunning: Phases = ()
    crossed_s: dict[int, int] = field(default_factory=dict)


@dataclass
class ActuatedState:
    green_since_s: dict[int, float] = field(default_factory=dict)  # of the running greens, on the cabinet's clock
    yield_s: float | None = None  # when the main street is next to yield
    intent: Intent | None = None
    coordination: str = "none"
    resting_walk: int | None = None
    late_walks: LateWalks = field(default_factory=LateWalks)

    def observe(self, status: Status) -> None:
        """A green that was running when first seen is taken to have just begun."""
        now_s = status.at_ms / 1000
        self.green_since_s = {number: self.green_since_s.get(number, now_s) for number in status.green}
        self.late_walks.observe(status)

    def forget(self) -> None:
        self.late_walks = LateWalks()
        self.green_since_s = {}
        self.yield_s = None
        self.intent = None


class Actuated:
    """For one pattern."""

    def __init__(self, timing: Timing, settings: Profile, waits: Waits, state: ActuatedState) -> None:
        self._timing = timing
        self._settings = settings
        self._max_wait_s = settings.max_wait_s
        self._waits = waits
        self._state = state
        self._standing_roles = standing_roles(timing)
        self._barrier_groups = list(barrier_groups(timing.rings))
        signal = timing.signal
        self._on_recall = {phase.number for phase in signal.phases if phase.recall == "minimum"}
        self._max_outs_s = {phase.number: max_out_s(signal, phase) for phase in signal.phases}

    def roles(self, view: View) -> Roles:
        timed = blind_phases(self._timing, view.traffic)
        if self._state.resting_walk in self._timing.signal.phase:
            timed |= {self._state.resting_walk}
        return self._standing_roles.with_timed(timed)

    def _walk_is_main(self, status: Status) -> bool:
        return self._state.resting_walk in status.green

    def _main(self, status: Status) -> frozenset[int]:
        """The phases whose yield the model chooses."""
        return frozenset(status.green if self._walk_is_main(status) else self._timing.coordinated)

    def uncalled(self, view: View) -> set[int]:
        status = view.status
        return self._timing.ends_s.keys() - {*status.green, *_waiting(status), *self.roles(view).calls}

    def progress(self, view: View) -> Actuation:
        status = view.status
        now_s = int(view.now_s)
        green_for_s = {}
        for number, since_s in self._state.green_since_s.items():
            green_for_s[number] = _brief_s(now_s - since_s)
        ended = set(status.ended or ())
        settled = self._settled(status)
        cleared_in_s = dict.fromkeys(sorted((ended | settled) - green_for_s.keys()), 0)
        for number in cleared_in_s.keys() & ended & settled:
            ends_in_s = status.cycle_start_ms / 1000 + status.ends_s[number] - now_s
            cleared_in_s[number] = _brief_s(ends_in_s)
        self._state.coordination = coordination.choose(self._settings, view.traffic, self._state.coordination)
        self._state.resting_walk = resting_walk.choose(self._timing, view.traffic, self._state.resting_walk)
        yield_s = self._state.yield_s
        return Actuation(
            green_for_s=green_for_s,
            cleared_in_s=cleared_in_s,
            recalled=tuple(sorted(self.roles(view).calls | self._on_recall)),
            yield_s=None if yield_s is None or yield_s < now_s else min(_LONGEST_S, round(yield_s - now_s, 1)),
            slot_weight=coordination.WEIGHTS[self._state.coordination],
            resting_walk=self._state.resting_walk if self._walk_is_main(status) else None,
        )

    def cues(self, view: View) -> tuple[int, ...]:
        """The cycle, and then whatever changes when a bus or a yield should be thought over."""
        near = any(bus.arrival_s - view.now_s <= BUS_NOTICE_S for bus in view.fleet.approaching(view.now_s))
        bus_cue = (int(view.now_s) // BUS_REPLAN_S,) if near else ()
        walk_cue = (int(view.now_s) // WALK_REPLAN_S,) if self._state.resting_walk else ()
        return view.status.cycle, *bus_cue, *walk_cue, *self._yield_cues(view)

    def outdated(self, view: View, planned_for: tuple[int, ...]) -> bool:
        """Whether a plan that was made with those cues cannot wait for the next round."""
        cycle, *at_stake = cues = self.cues(view)
        return cues != planned_for and (bool(at_stake) or planned_for[:1] != (cycle,))

    def _yield_cues(self, view: View) -> tuple[int, ...]:
        """The first call, the end of the main street's queues, and the moment before the yield."""
        status = view.status
        mains = self._main(status)
        green_mains = mains.intersection(status.green)
        if not green_mains or mains.issuperset(_waiting(status)):
            return ()
        kept_for = [index for number in green_mains for index in self._timing.kept_for[number]]
        queues_gone = all(view.traffic.groups[index].cleared for index in kept_for)
        yield_s = self._state.yield_s
        last_look = yield_s is not None and yield_s <= view.now_s + _LAST_LOOK_S
        return 1 if queues_gone else 0, int(view.now_s) if last_look else 0

    def adopt(
        self, view: View, decision: Decision, buses: Sequence[tuple[BusOutlook, BusOutcome]], forced: Phases
    ) -> Decision:
        """Gives windows to a decision that holds the expected ends."""
        awaiting = set(self._awaiting_buses(view.status, decision.ends_s, buses))
        coming = WindowMaker(
            self._timing, self.roles(view), (), decision.next_ends_s, CycleSoFar(view.status.ped_calls)
        )
        next_ends_s, next_windows = coming.make(self._max_wait_s)
        self._note_yield(view.status, decision)
        with_next = replace(decision, next_ends_s=next_ends_s, next_windows=next_windows)
        self._state.intent = Intent(with_next, tuple(sorted(awaiting)), forced)
        return self._with_windows(view, self._state.intent)

    def follow_zones(self, view: View) -> Decision | None:
        """The last plan with new windows, if the zones or a late walk call for them."""
        intent = self._state.intent
        if intent is None or not self._has_plan(view):
            return None
        still_green = set(view.status.green)
        same_done = still_green.intersection(intent.done) == self._done(view, intent)
        same_overrunning = still_green.intersection(intent.overrunning) == self._overrunning(view, intent)
        crossed_s = self._state.late_walks.soonest_ends_s(view.status, self._timing)
        if same_done and same_overrunning and crossed_s.items() <= intent.crossed_s.items():
            return None
        return replace(self._with_windows(view, intent), pairs=0)

    def _has_plan(self, view: View) -> bool:
        """Whether the model has spoken of the running cycle."""
        intent = self._state.intent
        if intent is None or intent.decision.pattern != self._timing.pattern:
            return False
        return intent.decision.start_s == view.status.cycle_start_ms / 1000

    def _with_windows(self, view: View, intent: Intent) -> Decision:
        status = view.status
        timing = self._timing
        waiting = self._waits.at_kerb(status).union(_waiting(status))
        intent.crossed_s = self._state.late_walks.soonest_ends_s(status, timing)
        so_far = CycleSoFar(
            ped_calls=view.ped_calls,
            elapsed_s=_elapsed_s(status),
            ended_s={number: status.ends_s[number] for number in status.ended or ()},
            green=status.green,
            waited_s={number: self._waits.waited_s(status, timing, number) for number in waiting},
            next_ped_calls=status.ped_calls,
            crossed_s=intent.crossed_s,
        )
        intent.done = tuple(sorted(self._done(view, intent)))
        intent.overrunning = tuple(sorted(self._overrunning(view, intent)))
        expected_s = dict(intent.decision.ends_s)
        for number in intent.done:
            expected_s[number] = self._end_s(status, number, view.now_s)
        for number in intent.overrunning:
            longest_s = self._state.green_since_s[number] + OVERRUN * self._max_outs_s[number]
            expected_s[number] = self._end_s(status, number, longest_s)
        awaiting = set(intent.awaiting).difference(so_far.ended_s)
        roles = self.roles(view).with_calls(awaiting)
        held = {*awaiting, *intent.overrunning}
        exact = {*intent.forced, *intent.done, *intent.overrunning}
        ends_s, windows = WindowMaker(timing, roles, held, expected_s, so_far, exact).make(self._max_wait_s)
        return replace(intent.decision, ends_s=ends_s, windows=windows)

    def _end_s(self, status: Status, number: int, yellow_s: float) -> int:
        """In the cycle, of a phase whose yellow starts at this time on the cabinet's clock."""
        return math.floor(yellow_s - status.cycle_start_ms / 1000 + self._timing.signal.phase[number].clearance_s)

    def _gapping_out(self, view: View, intent: Intent) -> dict[int, float]:
        """How long each green has run that is left to its zones."""
        numbers = self._state.green_since_s.keys() - self._standing_roles.timed - set(intent.awaiting)
        if numbers:
            numbers -= self.roles(view).timed
        return {number: view.now_s - self._state.green_since_s[number] for number in numbers}

    def _done(self, view: View, intent: Intent) -> set[int]:
        """Greens that have had their minimum, and whose zones are empty. The controller's passage would waste time."""
        done = set()
        for number, green_s in self._gapping_out(view, intent).items():
            had_minimum = green_s >= self._timing.signal.phase[number].min_green_s
            if had_minimum and all(map(view.traffic.gone, self._timing.kept_for[number])):
                done.add(number)
        busy = set(view.status.green) - done
        for group in self._barrier_groups:
            if any(busy.intersection(run) for run in group):
                done -= {run[-1] for run in group}  # they would only wait at the barrier
        return done

    def _overrunning(self, view: View, intent: Intent) -> set[int]:
        """Greens near or past the controller's maximum, with a queue still moving."""
        overrunning = set()
        for number, green_s in self._gapping_out(view, intent).items():
            near = green_s + _OVERRUN_NOTICE_S >= self._max_outs_s[number]
            if (
                near
                and number not in intent.forced
                and any(map(view.traffic.discharging, self._timing.kept_for[number]))
            ):
                overrunning.add(number)
        return overrunning

    def _settled(self, status: Status) -> set[int]:
        """The phases whose ends are final. The last of a ring's run ends only when all rings cross the barrier."""
        ended = set(status.ended or ())
        settled = set(ended)
        for group in self._barrier_groups:
            phases = {phase for run in group for phase in run}
            open_phases = phases - ended
            if phases & ended and open_phases.isdisjoint((*status.green, *status.walk, *_waiting(status))):
                settled |= phases
            else:
                settled -= {run[-1] for run in group}
        return settled

    def _note_yield(self, status: Status, decision: Decision) -> None:
        mains = self._main(status).difference(status.ended or ())
        start_s = decision.start_s
        ends_s = decision.ends_s
        if not mains:
            mains = self._main(status)
            start_s += max(ends_s.values())
            ends_s = decision.next_ends_s
        phases = self._timing.signal.phase
        self._state.yield_s = start_s + min(ends_s[number] - phases[number].clearance_s for number in mains)

    def _awaiting_buses(
        self, status: Status, expected_s: Mapping[int, int], buses: Sequence[tuple[BusOutlook, BusOutcome]]
    ) -> Iterator[int]:
        """Phases whose expected green lets a bus through, which their zones cannot see coming."""
        for bus, outcome in buses:
            for number in self._timing.main_window(bus.lane_group).phases:
                if bus.arrival_s <= BUS_NOTICE_S and _elapsed_s(status) + outcome.leaves_s <= expected_s[number]:
                    yield number


def _brief_s(time_s: float) -> int:
    return min(max(round(time_s), 0), 255)


def _waiting(status: Status) -> tuple[int, ...]:
    return *(status.calls or ()), *status.ped_calls


def _elapsed_s(status: Status) -> float:
    return (status.at_ms - status.cycle_start_ms) / 1000
