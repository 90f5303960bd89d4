"""Shows a signal's loops to the line-ups of its approaches, and reads their queues back."""

from collections.abc import Mapping, Sequence

from edge_ctrl.estimate.lineup import Lineup, LineupState
from edge_ctrl.estimate.loops import Loop, in_use
from edge_ctrl.estimate.queues import Queue
from edge_ctrl.site.corridor import Approach, Signal

QUIET_S = 2.0  # longer than the gap between two vehicles leaving a queue
ALONE_S = 4.0
_START_UP_S = 3


class Follower:
    """One approach that has advance loops, and stop-bar loops in every lane group."""

    def __init__(
        self,
        signal: Signal,
        approach: Approach,
        queues: Sequence[Queue],
        loops: Mapping[int, Loop],
        state: LineupState,
    ) -> None:
        self._indices = signal.groups_on[approach.name]
        channels = [signal.lane_groups[index].stop_bar for index in self._indices]
        self._queues = [queues[index] for index in self._indices]
        self._stop_bars = [[loops[channel] for channel in own] for own in channels]
        self._rows = [[loops[channel] for channel in approach.advance], *self._stop_bars]
        self._place = {channel: place for place, own in enumerate(channels) for channel in own}
        self.channels = (*approach.advance, *self._place)
        # What was learnt under another corridor file may be for other lane groups.
        state.turns = {key: own for key, own in state.turns.items() if len(own) == len(channels)}
        state.vehicles = [one for one in state.vehicles if len(one.chances) == len(channels)]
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
        if (place := self._place.get(channel)) is None:
            if on:
                self.lineup.enter(at_s, channel, [shares[index] for index in self._indices], gain)
            else:
                self.lineup.clear(at_s, channel)
        elif on:
            alone = self._queues[place].green_s > _START_UP_S and _quiet(self._stop_bars[place], at_s, ALONE_S)
            self.lineup.reach(at_s, place, alone)

    def tick(self, second: int, counted_vps: float, shares: Sequence[float], gain: float) -> None:
        """Ends a second, and replaces each lane group's count of its queue."""
        now_s = second + 1
        self.lineup.suppose(second, counted_vps, [shares[index] for index in self._indices], gain)
        for place, (queue, loops) in enumerate(zip(self._queues, self._stop_bars, strict=True)):
            if (queue.green_s > _START_UP_S or queue.shows_waiting) and _quiet(loops, now_s, QUIET_S):
                self.lineup.idle(now_s, place, red=not queue.green_s)
        due_veh = self.lineup.due_veh(now_s) or [0.0] * len(self._queues)
        for queue, loops, behind_veh in zip(self._queues, self._stop_bars, due_veh, strict=True):
            standing = sum([loop.on and (now_s - loop.changed_s >= 1 or not queue.green_s) for loop in loops])
            queue.queue_veh = behind_veh + standing


def can_follow(signal: Signal, approach: Approach) -> bool:
    own = signal.groups_on[approach.name]
    return bool(approach.advance and own) and all(signal.lane_groups[index].stop_bar for index in own)


def _quiet(loops: list[Loop], now_s: float, for_s: float) -> bool:
    return not any(loop.on or now_s - loop.changed_s <= for_s for loop in loops)
