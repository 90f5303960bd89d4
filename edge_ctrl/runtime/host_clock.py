"""Tells a node in a study what this computer's clock says. As an input, that is recorded and replays the same."""

import math
import time

from edge_ctrl.events import LATEST_S, HostClock

_EVERY_S = 60.0


def reading(local_s: float) -> HostClock:
    return HostClock(int(min(max(local_s, 0), LATEST_S)))


class ClockReader:
    """With `once_s`, it says that and nothing more, and the node carries the date on by its cabinet's clock."""

    def __init__(self, once_s: float | None = None) -> None:
        self._once_s = once_s
        self._due_s = -math.inf

    def poll(self, now_s: float) -> list[HostClock]:
        if now_s < self._due_s:
            return []
        if self._once_s is not None:
            self._due_s = math.inf
            return [reading(self._once_s)]
        self._due_s = now_s + _EVERY_S
        utc_s = time.time()
        return [reading(utc_s + time.localtime(utc_s).tm_gmtoff)]
