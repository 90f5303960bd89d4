"""When one approach's vehicles reach the stop line.

The best word comes first: vehicles that advance loops have seen; then what the neighbour has released, and
plans to; then the profile of past cycles.
"""

import math

from edge_ctrl.estimate.approaches import ApproachState
from edge_ctrl.estimate.lineup import Lineup
from edge_ctrl.estimate.loops import Loop
from edge_ctrl.estimate.rows import Rows
from edge_ctrl.site.corridor import Approach

STANDING_S = 4.0  # a vehicle on an advance loop for this long is in the queue
EARLY = 0.08  # how much sooner than due a vehicle may come, as a share of its trip
LATE = 0.12  # and how much later
# The variance of a count of arrivals, as a share of that count. Chance alone makes it 1.
SEEN_DOUBT = 0.1
FORETOLD_DOUBT = 0.6
_MAX_DUE = 1000
_MOST_HIDDEN_VEH = 20.0  # a lane


class Arrivals:
    def __init__(self, approach: Approach, state: ApproachState, rows: Rows) -> None:
        self._approach = approach
        self._state = state
        self._rows = rows

    @property
    def loops(self) -> list[Loop]:
        """The advance loops that work."""
        return self._rows.working(self._approach.advance)

    def enter(self, at_s: float) -> None:
        if len(self._state.due_s) < _MAX_DUE:
            self._state.due_s.append(at_s + self._approach.advance_travel_s)

    def doubt(self, second: int) -> float:
        if self.loops:
            return SEEN_DOUBT
        return FORETOLD_DOUBT if self._foretold_vps(second, 1) else 1.0

    def unseen_veh(self, second: int, position: int, flow_vps: float) -> float:
        """Those due in this second, with no advance loop. `position` is its place in the pattern's cycle."""
        state = self._state
        state.due_s = []
        state.hidden_veh = 0.0
        foretold_vps = self._foretold_vps(second, 1)
        return foretold_vps[0] if foretold_vps else flow_vps * state.shape[position]

    def seen_veh(self, second: int, position: int, watched_s: int, smoothing: float) -> float:
        """The same by the advance loops, which have been watched for so long without a break."""
        state = self._state
        count = self._take_due(second + 1)
        if watched_s < math.floor(self._approach.advance_travel_s):
            state.counted_veh += state.history_vps  # those due now crossed the loops while nobody watched
        seen_veh = self._rows.scaled(count, self._approach.advance)
        state.counted_veh += seen_veh
        state.profile_vps[position] += smoothing * (seen_veh - state.profile_vps[position])
        self._keep_hidden(second, seen_veh)
        return count * self._each_veh() + self._joining_vps()

    def expected_vps(
        self, now_s: int, position: int, seconds: int, flow_vps: float, lineup: Lineup | None
    ) -> list[float]:
        """For each coming second."""
        expected_vps = self._foretold_vps(now_s, seconds)
        if expected_vps:
            expected_vps += [flow_vps] * (seconds - len(expected_vps))
        else:
            expected_vps = self._usual_vps(position, seconds, flow_vps)
        if not self.loops:
            return expected_vps
        seen_s = min(seconds, math.floor(self._approach.advance_travel_s))
        expected_vps[:seen_s] = [self._joining_vps()] * seen_s
        if lineup:
            seen = list(lineup.coming(now_s))
            doubt = 0.5  # their speeds are known
        else:
            each_veh = self._each_veh()
            seen = [(max(0.0, due_s - now_s), each_veh) for due_s in self._state.due_s]
            doubt = 1.0
        for ahead_s, vehicles in seen:
            # Drivers differ, so the further off a vehicle is, the less sure is its time.
            first = math.floor(ahead_s * (1 - doubt * EARLY))
            last = math.floor(ahead_s * (1 + doubt * LATE))
            for step in range(first, min(seconds, last + 1)):
                expected_vps[step] += vehicles / (last + 1 - first)
        return expected_vps

    def even(self, now_s: int) -> bool:
        """Whether nothing is known but the mean flow."""
        return not self.told(now_s) and min(self._state.shape) == max(self._state.shape)

    def told(self, now_s: int) -> bool:
        return bool(self.loops or self._foretold_vps(now_s, 1))

    def _foretold_vps(self, now_s: int, seconds: int) -> list[float]:
        """Empty unless the neighbour has spoken lately."""
        state = self._state
        if not state.foretold_s <= now_s <= state.foretold_until_s:
            return []
        age_s = now_s - state.foretold_s
        return state.foretold_vps[age_s : age_s + seconds]

    def _usual_vps(self, position: int, seconds: int, flow_vps: float) -> list[float]:
        shape = self._state.shape
        repeated = shape[position:] + shape * (seconds // len(shape) + 1)
        return [flow_vps * value for value in repeated[:seconds]]

    def _take_due(self, before_s: float) -> int:
        due_s = self._state.due_s
        if not due_s or min(due_s) >= before_s:
            return 0
        self._state.due_s = [one_s for one_s in due_s if one_s >= before_s]
        return len(due_s) - len(self._state.due_s)

    def _keep_hidden(self, second: int, seen_veh: float) -> None:
        """While the queue stands on the loops, it grows behind them at the usual rate."""
        state = self._state
        loops = self.loops
        standing = sum(1 for loop in loops if loop.on and second - loop.changed_s >= STANDING_S)
        if standing:
            state.backed_up = True
            grown_veh = state.hidden_veh + state.history_vps * standing / len(loops)
            state.hidden_veh = min(grown_veh, _MOST_HIDDEN_VEH * len(loops))
        elif state.hidden_veh:
            moving = any(loop.on or second - loop.changed_s < STANDING_S for loop in loops)
            state.hidden_veh = max(0.0, state.hidden_veh + state.history_vps - seen_veh) if moving else 0.0

    def _each_veh(self) -> float:
        """Vehicles at the stop line, for each one counted upstream."""
        return self._rows.scaled(min(1, self._state.gain), self._approach.advance)

    def _joining_vps(self) -> float:
        """After the advance loops."""
        return max(0, self._state.gain - 1) * self._state.history_vps
