"""Which phases of an actuated controller the node must time itself, and which it leaves to gap out."""

from dataclasses import dataclass, replace

from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.site.actuation import called_phase, undetected_phases
from edge_ctrl.site.timing import Timing
from firmware_bridge.rings import barrier_groups


@dataclass(frozen=True)
class Roles:
    timed: frozenset[int]  # held until their planned end, and then forced off
    calls: frozenset[int]
    no_return: frozenset[int]
    tied: tuple[tuple[int, int], ...]  # must end at the same moment
    pinned: frozenset[int]  # held until their latest end

    def with_timed(self, phases: frozenset[int]) -> "Roles":
        """For those that nothing else would call or extend."""
        return replace(self, timed=self.timed | phases, calls=self.calls | phases)

    def with_calls(self, phases: set[int]) -> "Roles":
        return replace(self, calls=self.calls | phases)


def standing_roles(timing: Timing) -> Roles:
    """What the file alone settles. A controller that runs free no longer calls its coordinated phases."""
    timed = {*timing.coordinated, *_unactuated(timing)}
    calls = timed | _against_skips(timing) | _against_overlaps(timing)
    no_return = set[int]()
    tied = []
    for oncoming, turning in timing.no_later:
        run = _run(timing, turning)
        if len(timing.rings[0]) > 1:
            no_return.update(run[: run.index(turning)])
        # A ring that moves on alone would leave the oncoming green behind it.
        can_meet = (turning == run[-1]) == (oncoming == _run(timing, oncoming)[-1])
        if can_meet and _next_in_run(timing, turning):
            tied.append((oncoming, turning))
            calls.update(_next_in_run(timing, oncoming), _next_in_run(timing, turning))
    pinned = frozenset(phase for pair in tied for one in pair for phase in _pinned_with(timing, one))
    return Roles(pinned | timed, pinned | calls, frozenset(no_return), tuple(tied), pinned)


def blind_phases(timing: Timing, traffic: Traffic) -> frozenset[int]:
    """Those that a failed loop should be calling, or would never let gap out."""
    signal = timing.signal
    return frozenset(called_phase(signal, signal.lane_groups[index]) for index in traffic.undetected_groups())


def _unactuated(timing: Timing) -> set[int]:
    on_recall = {phase.number for phase in timing.signal.phases if phase.recall == "maximum" and not phase.may_skip}
    return on_recall | undetected_phases(timing.signal)


def _against_skips(timing: Timing) -> set[int]:
    """From a phase with a turn and its oncoming traffic, a skip could lead to one with only the oncoming traffic."""
    signal = timing.signal
    calls = set()
    for turn in signal.lane_groups:
        if turn.yields_to is None:
            continue
        oncoming = signal.lane_groups[signal.group_index[turn.yields_to]]
        oncoming_phases = {*oncoming.phases, *oncoming.permitted_phases}
        for ring in timing.rings:
            order = [phase for run in ring for phase in run]
            if oncoming_phases.intersection(order).issubset(turn.phases + turn.permitted_phases):
                continue
            for position, phase in enumerate(order):
                if phase in turn.permitted_phases and phase in oncoming_phases:
                    calls.add(order[(position + 1) % len(order)])
    return calls


def _against_overlaps(timing: Timing) -> set[int]:
    """With several rings, oncoming traffic could keep its green across a barrier, from any ring into any other."""
    signal = timing.signal
    calls = set[int]()
    groups = list(barrier_groups(timing.rings))
    for turn in signal.lane_groups:
        if turn.yields_to is None or len(timing.rings) == 1:
            continue
        oncoming = signal.lane_groups[signal.group_index[turn.yields_to]]
        only_oncoming = {*oncoming.phases, *oncoming.permitted_phases} - {*turn.phases, *turn.permitted_phases}
        for runs, next_runs in zip(groups, groups[1:] + groups[:1], strict=True):
            phases = {phase for run in runs for phase in run}
            if phases.intersection(turn.permitted_phases) and only_oncoming - phases:
                calls.update(run[-1] for run in runs)
                calls.update(run[0] for run in next_runs)
    return calls


def _pinned_with(timing: Timing, number: int) -> set[int]:
    """A green with a fixed end keeps to its maximum only if its start is fixed too."""
    if timing.signal.phase[number].max_green_s is None:
        return {number}
    just_before = [phase for phase, end_s in timing.ends_s.items() if end_s == timing.starts_s[number]]
    in_ring = [phase for phase in just_before if phase in _run(timing, number)]
    return {number}.union(*(_pinned_with(timing, phase) for phase in in_ring or just_before))


def _run(timing: Timing, number: int) -> tuple[int, ...]:
    return next(run for ring in timing.rings for run in ring if number in run)


def _next_in_run(timing: Timing, number: int) -> tuple[int, ...]:
    """One phase, or none. With no barrier to cross, a ring goes round."""
    run = _run(timing, number)
    position = run.index(number)
    onward = run[position + 1 :]
    if len(timing.rings[0]) == 1:
        onward += run[:position]
    return onward[:1]
