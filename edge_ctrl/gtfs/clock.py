"""Tells the time by the feed's own clock, because a Pi has none that it can trust."""

from collections import deque

from edge_ctrl.gtfs.records import FeedError

_REMEMBERED = 6  # so that one timestamp from the far future is soon forgotten


class FeedClock:
    def __init__(self, stale_s: float) -> None:
        self._stale_s = stale_s
        self._seen: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)  # (timestamp, when it first came)
        self._live = False

    def utc_s(self, stamp_s: float, now_s: float, server_s: float | None, host_s: float) -> float:
        """The time now, from a snapshot's timestamp, the monotonic clock, the HTTP date and the host's wall clock.

        A timestamp is at least as old as the time since it first came, so a frozen feed ages.
        Raises FeedError unless the snapshot is known to be fresh.
        """
        if all(stamp_s != seen_s for seen_s, _ in self._seen):
            self._live = self._live or any(stamp_s > seen_s for seen_s, _ in self._seen)
            self._seen.append((stamp_s, now_s))
        # The host's clock may vouch for a feed, since two wrong clocks hardly agree, but never condemn one.
        self._live = self._live or server_s is not None or abs(host_s - stamp_s) <= self._stale_s
        if not self._live:
            raise FeedError("has a timestamp far from this computer's clock, so it is not used until that advances")
        utc_s = max(server_s or 0.0, *(seen_s + now_s - came_s for seen_s, came_s in self._seen))
        if utc_s - stamp_s > self._stale_s:
            raise FeedError(f"is {utc_s - stamp_s:,.0f} s old, more than stale_s; tell its publisher")
        return utc_s
