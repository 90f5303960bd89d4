"""What an approach's loops have taught, kept cycle by cycle so that it can be taken back.

A loop is wrong for minutes before that shows. The one rule: when a loop fails, everything that was learnt
from it goes back to its value from before the failure began.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace

from edge_ctrl.estimate.approaches import ApproachState
from edge_ctrl.estimate.loops import STUCK_S, Loop
from edge_ctrl.estimate.queues import Queue
from edge_ctrl.site.corridor import Approach, Signal

_SHAPE_SCALE = 40  # a byte then holds up to six times the mean flow


@dataclass
class Lesson:
    """One approach, as a cycle closed."""

    watched_s: int
    approach: ApproachState  # without its profile, which would make the saved state several times as large
    shape: bytes  # in place of that
    queues: dict[str, Queue]  # by lane group
    headways_s: dict[int, float]  # by channel


class Lessons:
    """For one approach. `kept` is its list in the node's state, oldest first."""

    def __init__(
        self,
        signal: Signal,
        approach: Approach,
        state: ApproachState,
        queues: Mapping[str, Queue],
        loops: Mapping[int, Loop],
        kept: list[Lesson],
    ) -> None:
        groups = [signal.lane_groups[index] for index in signal.groups_on[approach.name]]
        self._group_of = {channel: group.name for group in groups for channel in group.stop_bar + group.presence}
        self._state = state
        self._queues = {group.name: queues[group.name] for group in groups}
        self.loops = {channel: loops[channel] for channel in (*approach.advance, *self._group_of)}
        self.kept = kept

    def keep(self, watched_s: int, now_s: float) -> None:
        """Adds the present, and drops every lesson that no failure could go back to."""
        headways_s = {channel: loop.headway_s for channel, loop in self.loops.items()}
        queues = {name: _copy_queue(queue) for name, queue in self._queues.items()}
        shape = bytes(min(255, round(_SHAPE_SCALE * value)) for value in self._state.shape)
        self.kept.append(Lesson(watched_s, _copy_approach(self._state), shape, queues, headways_s))
        recent_s = self._before(watched_s - STUCK_S).watched_s
        believed = [loop for loop in self.loops.values() if loop.fault is None]
        older_s = {self._before(watched_s - loop.wrong_for_s(now_s)).watched_s for loop in believed}
        self.kept[:] = [one for one in self.kept if one.watched_s >= recent_s or one.watched_s in older_s]

    def wind_back(self, channel: int, watched_s: int, now_s: float) -> None:
        loop = self.loops[channel]
        sound = self._before(watched_s - loop.wrong_for_s(now_s))
        loop.headway_s = sound.headways_s.get(channel, loop.headway_s)
        self._restore(sound, channel, self._state, self._queues)
        for later in self.kept:
            if later.watched_s > sound.watched_s:
                # Or the next loop to fail would bring back what this one spoilt.
                self._restore(sound, channel, later.approach, later.queues)
                if channel not in self._group_of:
                    later.shape = sound.shape

    def _before(self, watched_s: float) -> Lesson:
        earlier = [lesson for lesson in self.kept if lesson.watched_s <= watched_s]
        return earlier[-1] if earlier else self.kept[0]

    def _restore(self, sound: Lesson, channel: int, state: ApproachState, queues: Mapping[str, Queue]) -> None:
        _restore_comparisons(sound, state, queues)
        if name := self._group_of.get(channel):
            _restore_departures(sound.queues[name], queues[name])
        else:
            _restore_arrivals(sound, state)


def _restore_arrivals(sound: Lesson, state: ApproachState) -> None:
    state.history_vps = sound.approach.history_vps
    state.recent_vps = sound.approach.recent_vps
    state.hidden_veh = 0.0
    if len(state.shape) == len(sound.shape):
        state.shape = [value / _SHAPE_SCALE for value in sound.shape]
        state.profile_vps = [value * state.history_vps for value in state.shape]


def _restore_departures(sound: Queue, queue: Queue) -> None:
    queue.history_vps = sound.history_vps
    queue.recent_vps = sound.recent_vps
    queue.shows_waiting = sound.shows_waiting
    queue.failures = 0


def _restore_comparisons(sound: Lesson, state: ApproachState, queues: Mapping[str, Queue]) -> None:
    """These come of comparing an approach's loops, so any one of them can spoil them."""
    state.entered_veh = sound.approach.entered_veh
    state.left_veh = sound.approach.left_veh
    state.gain = sound.approach.gain
    state.lineup.relearn(sound.approach.lineup)
    for name, queue in queues.items():
        queue.share = sound.queues[name].share
        queue.level_vps = sound.queues[name].level_vps
        queue.protected = copy(sound.queues[name].protected)
        queue.permitted = copy(sound.queues[name].permitted)


def _copy_approach(state: ApproachState) -> ApproachState:
    lineup = replace(state.lineup, vehicles=[], turns=dict(state.lineup.turns))
    return replace(state, profile_vps=[], shape=[], due_s=[], foretold_vps=[], lineup=lineup)


def _copy_queue(queue: Queue) -> Queue:
    return replace(queue, protected=copy(queue.protected), permitted=copy(queue.permitted))
