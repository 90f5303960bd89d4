"""Finds the loops to which a signal in flash or preemption lets nobody through.

After a while a node cannot tell such a loop from a dead one, and must call its phase.
"""

from collections.abc import Collection

from edge_ctrl.site.corridor import Signal

_SUSPICIOUS_S = 120  # no node may doubt a loop that has been silent for less


class StarvedLoops:
    def __init__(self, signal: Signal) -> None:
        self._origins = {
            channel: signal.approach[group.approach].from_signal
            for group in signal.lane_groups
            for channel in group.stop_bar + group.presence
        }
        self._silent_s = dict.fromkeys(self._origins, 0)
        self._cut_off = set[int]()  # at some time since their last vehicle

    def tick(self, traffic: Collection[int], interrupted: Collection[str]) -> set[int]:
        """Takes one more second: the channels that had a vehicle in it, and the signals that were interrupted."""
        for channel, origin in self._origins.items():
            self._silent_s[channel] += 1
            if channel in traffic:
                self._silent_s[channel] = 0
                self._cut_off.discard(channel)
            elif origin in interrupted:
                self._cut_off.add(channel)
        return {channel for channel in self._cut_off if self._silent_s[channel] > _SUSPICIOUS_S}
