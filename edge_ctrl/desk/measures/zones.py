"""A phase's presence zones as one, which is occupied while any of them is."""

from collections import deque

from edge_ctrl.desk.hires.log import Span
from edge_ctrl.desk.hires.spans import Spans

_MOST_PULSES = 10_000  # in one green; one that rests for hours may have more
_TOUCHING_MS = 2000  # between two "on" events, up to which the zone is taken never to have emptied


class Zones:
    def __init__(self) -> None:
        self._on_since_ms: dict[int, int] = {}  # by channel
        self._pulses: deque[Span] = deque(maxlen=_MOST_PULSES)

    @property
    def occupied(self) -> bool:
        return bool(self._on_since_ms)

    def change(self, at_ms: int, channel: int, on: bool) -> None:
        since_ms = self._on_since_ms.pop(channel, None)
        if since_ms is not None:
            # Logs lose events. Like the atspm package, put a missing "off" half way.
            off_was_lost = on and at_ms - since_ms > _TOUCHING_MS
            self._pulses.append((since_ms, (since_ms + at_ms) // 2 if off_was_lost else at_ms))
        if on:
            self._on_since_ms[channel] = at_ms

    def forget_past(self) -> None:
        self._pulses.clear()

    def share(self, start_ms: int, end_ms: int) -> float:
        """Of this time, in which it was occupied."""
        lasting = [(since_ms, end_ms) for since_ms in self._on_since_ms.values() if since_ms < end_ms]
        merged = Spans([*self._pulses, *lasting])
        occupied_ms = sum(max(0, min(to_ms, end_ms) - max(from_ms, start_ms)) for from_ms, to_ms in merged)
        return occupied_ms / (end_ms - start_ms)
