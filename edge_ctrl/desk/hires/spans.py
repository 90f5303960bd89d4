"""Stretches of time."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

from edge_ctrl.desk.hires.log import Span


class Spans:
    """Sorted and merged, so that a question about any time takes one search."""

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self._starts_ms: list[int] = []
        self._ends_ms: list[int] = []
        for start_ms, end_ms in sorted(spans):
            if self._ends_ms and start_ms <= self._ends_ms[-1]:
                self._ends_ms[-1] = max(self._ends_ms[-1], end_ms)
            else:
                self._starts_ms.append(start_ms)
                self._ends_ms.append(end_ms)

    def __iter__(self) -> Iterator[Span]:
        return zip(self._starts_ms, self._ends_ms, strict=True)

    def __len__(self) -> int:
        return len(self._starts_ms)

    def touch(self, start_ms: int, end_ms: int) -> bool:
        """Both ends count."""
        index = bisect_left(self._ends_ms, start_ms)
        return index < len(self) and self._starts_ms[index] <= end_ms
