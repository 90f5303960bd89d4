"""Shows a signal's loops to the line-ups of its approaches, and reads their queues back.

`lineup.py` states the model. Here a loop's change becomes one of its events, and a lane group's queue is the
vehicles that are due at its stop bar, plus those that stand on it.
"""

from collections.abc import Mapping, Sequence

from edge_ctrl.estimate.lineup import Lineup, LineupState
from edge_ctrl.estimate.loops import Loop, in_use
from edge_ctrl.estimate.queues import Queue
from edge_ctrl.site.corridor import Approach, Signal

QUIET_S = 2.0  # longer than the gap between two vehicles leaving a queue
ALONE_S = 4.0  # after a gap this long, a vehicle was not held up by the one before
_START_UP_S = 3  # of green, in which a queue may not have moved yet
_STANDING_S = 1  # on a loop in green; a vehicle that drives over it takes less


class Follower:
    """One approach that has advance loops, and stop-bar loops in every lane group.

    `group` numbers a lane group within the approach, as the line-up does, and `index` within the signal.
    """

    def __init__(
        self,
        signal: Signal,
        approach: Approach,
        queues: Sequence[Queue],
        loops: Mapping[int, Loop],
        state: LineupState,
    ) -> None:
        self._indices = signal.groups_on[approach.name]
        self._queues = [queues[index] for index in self._indices]
        self._stop_bars: list[list[Loop]] = []
        self._group_of: dict[int, int] = {}  # by stop-bar channel
        for group, index in enumerate(self._indices):
            channels = signal.lane_groups[index].stop_bar
            self._stop_bars.append([loops[channel] for channel in channels])
            for channel in channels:
                self._group_of[channel] = group
        advance_loops = [loops[channel] for channel in approach.advance]
        self._rows = [advance_loops, *self._stop_bars]
        self.channels = (*approach.advance, *self._group_of)
        _drop_misfits(state, len(self._indices))
        self.lineup = Lineup(approach.advance_travel_s, state)
        self.working = True
        self.check()

    def check(self) -> None:
        """One faulty loop would spoil the whole line-up, so the plain counts take over."""
        self.working = not any(loop.fault for row in self._rows for loop in in_use(row))
        if not self.working:
            self.lineup.state.vehicles.clear()

    def take_pulse(self, at_s: float, channel: int, on: bool, shares: Sequence[float], gain: float) -> None:
        """Takes a loop's change, before the loop itself does."""
        if channel in self._group_of:
            if on:
                self._reach(at_s, self._group_of[channel])
        elif on:
            self.lineup.enter(at_s, channel, self._own(shares), gain)
        else:
            self.lineup.clear(at_s, channel)

    def tick(self, second: int, counted_vps: float, shares: Sequence[float], gain: float) -> None:
        """Ends a second, and replaces each lane group's count of its queue."""
        now_s = second + 1
        self.lineup.suppose(second, counted_vps, self._own(shares), gain)
        self._report_idle_stop_bars(now_s)
        self._read_queues(now_s)

    def _own(self, shares: Sequence[float]) -> list[float]:
        return [shares[index] for index in self._indices]

    def _reach(self, at_s: float, group: int) -> None:
        flowing = self._queues[group].green_s > _START_UP_S
        alone = flowing and _quiet(self._stop_bars[group], at_s, ALONE_S)
        self.lineup.reach(at_s, group, alone)

    def _report_idle_stop_bars(self, now_s: float) -> None:
        for group, queue in enumerate(self._queues):
            would_see_a_vehicle = queue.green_s > _START_UP_S or queue.shows_waiting
            if would_see_a_vehicle and _quiet(self._stop_bars[group], now_s, QUIET_S):
                self.lineup.idle(now_s, group, red=not queue.green_s)

    def _read_queues(self, now_s: float) -> None:
        due_veh = self.lineup.due_veh(now_s) or [0.0] * len(self._queues)
        for queue, loops, behind_veh in zip(self._queues, self._stop_bars, due_veh, strict=True):
            red = not queue.green_s
            standing_veh = 0
            for loop in loops:
                if loop.on and (red or now_s - loop.changed_s >= _STANDING_S):
                    standing_veh += 1
            queue.queue_veh = behind_veh + standing_veh


def can_follow(signal: Signal, approach: Approach) -> bool:
    indices = signal.groups_on[approach.name]
    if not approach.advance or not indices:
        return False
    return all(signal.lane_groups[index].stop_bar for index in indices)


def _drop_misfits(state: LineupState, group_count: int) -> None:
    """What was learnt under another corridor file may be for other lane groups."""
    state.turns = {channel: turns for channel, turns in state.turns.items() if len(turns) == group_count}
    state.vehicles = [vehicle for vehicle in state.vehicles if len(vehicle.chances) == group_count]


def _quiet(loops: list[Loop], now_s: float, for_s: float) -> bool:
    return not any(loop.on or now_s - loop.changed_s <= for_s for loop in loops)
