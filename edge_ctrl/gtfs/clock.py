"""Tells the time by the feed's own clock, because a Pi has none that it can trust."""

from collections import deque
from typing import NamedTuple

from edge_ctrl.gtfs.records import FeedError

_REMEMBERED = 6  # so that one timestamp from the far future is soon forgotten


class _Stamp(NamedTuple):
    utc_s: float
    came_s: float  # monotonic, when it was first seen


class FeedClock:
    def __init__(self, stale_s: float) -> None:
        self._stale_s = stale_s
        self._seen: deque[_Stamp] = deque(maxlen=_REMEMBERED)
        self._live = False

    def utc_s(self, stamp_s: float, now_s: float, server_s: float | None, host_s: float) -> float:
        """The time now, from a snapshot's timestamp, the monotonic clock, the HTTP date and the host's wall clock.

        A timestamp is at least as old as the time since it first came, so a frozen feed ages.
        Raises FeedError unless the snapshot is known to be fresh.
        """
        is_new = all(stamp_s != seen.utc_s for seen in self._seen)
        advanced = is_new and any(stamp_s > seen.utc_s for seen in self._seen)
        if is_new:
            self._seen.append(_Stamp(stamp_s, now_s))
        # The host's clock may vouch for a feed, since two wrong clocks hardly agree, but never condemn one.
        host_agrees = abs(host_s - stamp_s) <= self._stale_s
        if advanced or host_agrees or server_s is not None:
            self._live = True
        if not self._live:
            raise FeedError("has a timestamp far from this computer's clock, so it is not used until that advances")
        by_feed_s = max(seen.utc_s + now_s - seen.came_s for seen in self._seen)
        utc_s = max(by_feed_s, server_s or 0.0)
        age_s = utc_s - stamp_s
        if age_s > self._stale_s:
            raise FeedError(f"is {age_s:,.0f} s old, more than stale_s; tell its publisher")
        return utc_s
