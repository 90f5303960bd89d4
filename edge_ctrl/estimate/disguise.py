"""Finds presence zones that the corridor file lists as counting loops.

A counting loop gives a pulse for each vehicle of a queue. A long zone stays on until the queue has gone, and one
channel for several lanes merges vehicles that are side by side. Taken for counts, either hides most traffic.
"""

from dataclasses import dataclass, replace

from edge_ctrl.site.corridor import Signal

_HELD_S = 5  # of a protected green; the first of a queue has left a short loop long before
_WATCHED_S = 12
_COUNTED_PULSES = 4  # in that time, which no long zone gives
_SURE = 5  # greens; a blocked exit holds a short loop on too, but not for long without a green that it counts in
_COUNTING_WEIGHT = 2


@dataclass
class Disguise:
    """The evidence on one `stop_bar` channel."""

    score: int = 0
    is_zone: bool = False
    pulses: int = 0  # that have ended in this green
    held: bool = False  # it has sat on into a green, and is yet to go off

    def release(self) -> None:
        """Only now does a long pulse count, or a loop that is stuck on would pass for a zone."""
        self.pulses += 1
        if self.held:
            self.score = min(self.score + 1, 2 * _SURE)
        self.held = False

    def watch(self, green_s: float, on: bool) -> bool:
        """Takes each second of protected green. True if the verdict has changed."""
        if green_s == 1:
            self.pulses = 0
        elif green_s == _HELD_S and on and not self.pulses:
            self.held = True
        elif green_s == _WATCHED_S and self.pulses >= _COUNTED_PULSES:
            self.score = max(self.score - _COUNTING_WEIGHT, 0)
        was_zone = self.is_zone
        self.is_zone = self.score > 0 if was_zone else self.score >= _SURE
        return self.is_zone != was_zone


def as_wired(signal: Signal, disguises: dict[int, Disguise]) -> Signal:
    """A lane group's counts are of use only if every lane has a loop that counts."""
    groups = []
    for group in signal.lane_groups:
        tied = len(group.stop_bar) < group.lanes
        long = any(channel in disguises and disguises[channel].is_zone for channel in group.stop_bar)
        if group.stop_bar and (tied or long):
            groups.append(replace(group, stop_bar=(), presence=group.presence or group.stop_bar))
        else:
            groups.append(group)
    return replace(signal, lane_groups=tuple(groups))
