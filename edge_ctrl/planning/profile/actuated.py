"""The profile model on an actuated controller: what has really run goes in, and windows come out.

The model still plans one end for each phase. For a phase that gaps out, that is only what it expects.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from edge_ctrl.estimate.outlook import BusOutlook
from edge_ctrl.modes import Decision
from edge_ctrl.optimize.profile.problem import LEAD_S, BusOutcome
from edge_ctrl.planning.planner import View
from edge_ctrl.planning.profile.roles import Roles, blind_phases, standing_roles
from edge_ctrl.planning.profile.waits import Waits
from edge_ctrl.planning.profile.windows import CycleSoFar, WindowMaker
from edge_ctrl.site.actuation import max_out_s
from edge_ctrl.site.timing import Timing, limits
from firmware_bridge.messages import Status
from firmware_bridge.rings import barrier_groups, starts_from_ends

_BUS_NOTICE_S = 15.0  # a green waits for a bus no further off than this; a later plan looks again


class Actuated:
    """For one pattern."""

    def __init__(self, timing: Timing, max_wait_s: int, waits: Waits) -> None:
        self._timing = timing
        self._max_wait_s = max_wait_s
        self._waits = waits
        self._standing_roles = standing_roles(timing)

    def roles(self, view: View) -> Roles:
        return self._standing_roles.with_blind(blind_phases(self._timing, view.traffic))

    def uncalled(self, view: View) -> set[int]:
        status = view.status
        return self._timing.ends_s.keys() - {*status.green, *_waiting(status), *self.roles(view).calls}

    def settled(self, status: Status) -> set[int]:
        """The phases whose ends are final. The last of a ring's run ends only when all rings cross the barrier."""
        ended = set(status.ended or ())
        settled = set(ended)
        for group in barrier_groups(self._timing.rings):
            phases = {phase for run in group for phase in run}
            open_phases = phases - ended
            if phases & ended and open_phases.isdisjoint((*status.green, *status.walk, *_waiting(status))):
                settled |= phases
            else:
                settled -= {run[-1] for run in group}
        return settled

    def expected_ends_s(self, view: View, planned_s: Mapping[int, int]) -> dict[int, int]:
        """The last plan's ends, moved by what has happened since."""
        status = view.status
        timing = self._timing
        settled = self.settled(status)
        ended = set(status.ended or ())
        uncalled = self.uncalled(view)
        timed = self.roles(view).timed
        planned_starts_s = starts_from_ends(timing.rings, planned_s)
        ends_s = {}
        barrier_s = 0
        for group in barrier_groups(timing.rings):
            for run in group:
                at_s = barrier_s
                for number in run:
                    if number in ended:
                        at_s = max(at_s, status.ends_s[number] if number in settled else 0)
                    elif number not in uncalled and number not in settled:
                        start_s = at_s if number in timed else planned_starts_s[number]
                        at_s = self._open_end_s(view, number, at_s, planned_s[number] - start_s)
                    ends_s[number] = at_s
            barrier_s = max(ends_s[run[-1]] for run in group)
            ends_s.update({run[-1]: barrier_s for run in group})
        return ends_s

    def with_windows(self, view: View, decision: Decision, buses: Sequence[tuple[BusOutlook, BusOutcome]]) -> Decision:
        """`decision` holds the expected ends."""
        status = view.status
        timing = self._timing
        roles = self.roles(view)
        so_far = CycleSoFar(
            ped_calls=view.ped_calls,
            elapsed_s=_elapsed_s(status),
            ended_s={number: status.ends_s[number] for number in status.ended or ()},
            green=status.green,
            waited_s={number: self._waits.waited_s(status, timing, number) for number in _waiting(status)},
            next_ped_calls=status.ped_calls,
        )
        expected_s = {n: self._without_lead(status, n, end_s) for n, end_s in decision.ends_s.items()}
        held = {*self._awaiting_buses(status, expected_s, buses), *self._outlasting_maximum(view, expected_s)}
        running = WindowMaker(timing, roles, held, expected_s, so_far)
        coming = WindowMaker(timing, roles, (), decision.next_ends_s, CycleSoFar(status.ped_calls))
        ends_s, windows = running.make(self._max_wait_s)
        next_ends_s, next_windows = coming.make(self._max_wait_s)
        return replace(decision, ends_s=ends_s, windows=windows, next_ends_s=next_ends_s, next_windows=next_windows)

    def _open_end_s(self, view: View, number: int, start_s: int, split_s: int) -> int:
        phase = self._timing.signal.phase[number]
        shortest_s = limits(phase).shortest_split_s(number in view.ped_calls)
        return max(start_s + max(shortest_s, split_s), self._soonest_end_s(view.status, number))

    def _soonest_end_s(self, status: Status, number: int) -> int:
        return math.ceil(_elapsed_s(status) + LEAD_S + self._timing.signal.phase[number].clearance_s)

    def _without_lead(self, status: Status, number: int, end_s: int) -> int:
        """The model keeps a second in hand. A window cannot come too late, so "as soon as possible" can mean now."""
        if number not in status.green or end_s > self._soonest_end_s(status, number):
            return end_s
        return min(end_s, math.floor(_elapsed_s(status) + self._timing.signal.phase[number].clearance_s))

    def _awaiting_buses(
        self, status: Status, expected_s: Mapping[int, int], buses: Sequence[tuple[BusOutlook, BusOutcome]]
    ) -> Iterator[int]:
        """Phases whose expected green lets a bus through, which their zones cannot see coming."""
        for bus, outcome in buses:
            for number in self._timing.main_window(bus.lane_group).phases:
                if bus.arrival_s <= _BUS_NOTICE_S and _elapsed_s(status) + outcome.leaves_s <= expected_s[number]:
                    yield number

    def _outlasting_maximum(self, view: View, expected_s: Mapping[int, int]) -> Iterator[int]:
        """Greens with a queue still moving, which the model would run past the controller's maximum."""
        signal = self._timing.signal
        starts_s = starts_from_ends(self._timing.rings, expected_s)
        for index, group in enumerate(signal.lane_groups):
            # Only a loop at the stop line can show that a queue has cleared, so without one none is presumed.
            if view.traffic.groups[index].cleared or not view.traffic.working(group.stop_bar + group.presence):
                continue
            for number in set(group.phases).intersection(view.status.green):
                phase = signal.phase[number]
                if expected_s[number] - starts_s[number] - phase.clearance_s > max_out_s(signal, phase):
                    yield number


def known_events(status: Status, timing: Timing) -> tuple[int, ...]:
    """It changes when something that a plan had to guess becomes known: a new cycle, a gap-out or a first call."""
    anyone_waiting = 1 if set(_waiting(status)).difference(timing.coordinated) else 0
    return status.cycle, anyone_waiting, *sorted(set(status.ended or ()).difference(timing.coordinated))


def _waiting(status: Status) -> tuple[int, ...]:
    return *(status.calls or ()), *status.ped_calls


def _elapsed_s(status: Status) -> float:
    return (status.at_ms - status.cycle_start_ms) / 1000
