"""Why a green ended. A cabinet does not say, so it is worked out from the loops and the corridor file."""

from edge_ctrl.site.actuation import actuation, detector_wiring
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import timings
from firmware_bridge.emulator.actuated.ring import Termination
from firmware_bridge.messages import Operation, Recall, Status

_SLACK_MS = 150  # a controller times in tenths


class Terminations:
    def __init__(self, corridor: Corridor, at: int) -> None:
        self._signal = corridor.signals[at]
        self._timings = timings(corridor, at)
        self._wiring = detector_wiring(self._signal)
        self._actuation = {phase.number: actuation(self._signal, phase, self._wiring) for phase in self._signal.phases}

    def of(self, phase: int, last: Status, status: Status, green_ms: int, emptied_ms: dict[int, int]) -> Termination:
        """The green showed from `green_ms` until `status`. `emptied_ms` is when each channel last went off."""
        own = self._actuation.get(phase)
        if own is None or not self._signal.actuated or status.ended is None:
            return Termination.FORCE_OFF
        if status.operation in (Operation.PREEMPT, Operation.FLASH):
            return Termination.FORCE_OFF
        timing = self._timings.get(last.pattern)
        coordinated = last.operation is Operation.BACKGROUND
        main_street = timing is not None and phase in timing.coordinated
        if coordinated and main_street:
            return Termination.FORCE_OFF
        overdue = self._overdue(phase, last, status)
        # At its latest end, a green whose passage had not quite run out was forced off.
        slack_ms = 0 if overdue else _SLACK_MS
        if own.recall is not Recall.MAXIMUM and not self._extended(phase, status, emptied_ms, slack_ms):
            return Termination.GAP_OUT
        maxed = status.at_ms - green_ms >= own.max_green_ms - _SLACK_MS
        timed = coordinated or main_street or overdue
        if maxed and (last.operation is Operation.FREE or not timed):
            return Termination.MAX_OUT
        return Termination.FORCE_OFF

    def _extended(self, phase: int, status: Status, emptied_ms: dict[int, int], slack_ms: int) -> bool:
        for channel, detector in self._wiring.items():
            if phase not in detector.extends:
                continue
            gap_ms = detector.extend_ms + self._actuation[phase].passage_ms - slack_ms
            if channel in status.occupied or status.at_ms - emptied_ms.get(channel, -gap_ms) < gap_ms:
                return True
        return False

    def _overdue(self, phase: int, last: Status, status: Status) -> bool:
        """Whether it had come to its latest end. Yellows that start together go by the longest clearance."""
        ending = [one for one in self._signal.phases if one.number in last.green and one.number not in status.green]
        clearance_ms = 1000 * max(one.clearance_s for one in ending)
        return status.at_ms + clearance_ms + _SLACK_MS >= last.cycle_start_ms + 1000 * last.ends_s.get(phase, 0)
