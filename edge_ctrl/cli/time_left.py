"""Says how far an evaluation has got, and how long the rest will take."""

import math
import statistics
import sys

_OURS_OVER_THEIRS = 6  # the time that a run with our nodes takes, until one has been timed


class TimeLeft:
    def __init__(self, ours: int, theirs: int, workers: int) -> None:
        """With the number of runs to come, with our nodes and without."""
        self._total = ours + theirs
        self._left = {True: ours, False: theirs}
        self._took_s: dict[bool, list[float]] = {True: [], False: []}
        self._workers = workers

    def finished(self, ours: bool, took_s: float | None) -> None:
        """`took_s` is None for a run that was kept from before."""
        self._left[ours] -= 1
        if took_s is None:
            return
        self._took_s[ours].append(took_s)
        left = sum(self._left.values())
        rest = f"; about {math.ceil(self._left_s() / 60)} min left" if left else ""
        print(f"run {self._total - left}/{self._total}{rest}", file=sys.stderr, flush=True)

    def _left_s(self) -> float:
        timed_s = {ours: statistics.fmean(took_s) for ours, took_s in self._took_s.items() if took_s}
        ours_s = timed_s[True] if True in timed_s else timed_s[False] * _OURS_OVER_THEIRS
        theirs_s = timed_s.get(False, ours_s / _OURS_OVER_THEIRS)
        return (self._left[True] * ours_s + self._left[False] * theirs_s) / self._workers
