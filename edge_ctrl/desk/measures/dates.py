"""Puts a date on a controller's time of day. Times are seconds since 1970, in its local time.

The controller knows no date, and a computer that was switched off may be behind until it finds a time server.
So the date moves on with the cabinet, and the computer's clock may only push it forward.
"""

from edge_ctrl.site.clock import DAY_S, ahead_s
from firmware_bridge.messages import Status

LATEST_S = 4e9


class Calendar:
    def __init__(self) -> None:
        self.now_s = self._host_s = 0.0
        self._last: Status | None = None

    def host(self, local_s: float) -> None:
        """What the computer's clock says."""
        before_s = self._host_s
        self._host_s = min(max(local_s, DAY_S), LATEST_S)
        if self._last is None or self._host_s < before_s - DAY_S / 2:
            self.now_s = self._host_s
            self._last = None

    def observe(self, status: Status) -> None:
        last = self._last
        self._last = status
        elapsed_s = max(0, status.at_ms - last.at_ms) / 1000 if last and last.boot == status.boot else 0.0
        near_s = min(max(self.now_s + elapsed_s, DAY_S), LATEST_S)
        day_s = status.day_ms / 1000
        self.now_s = max(one_s + ahead_s(day_s, one_s) for one_s in (near_s, self._host_s))
