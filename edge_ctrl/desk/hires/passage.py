"""A phase's passage time and gap reduction, from the gaps on which its greens ended.

No green gaps out on less than the allowed gap, but many end on more, having waited for their minimum or for the
other ring. So the allowed gap is the line that most gap-outs lie on, and hardly any lie under.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from firmware_bridge.program import Reduction

_TENTH_MS = 100
_ON_LINE_MS = 120  # times are logged in tenths
_LONGEST_PASSAGE_MS = 8000  # a loop that has been empty for longer is not what ended the green
_LONGEST_REDUCTION_S = 30  # both the time before it and the time that it takes
_FEWEST_ON_LINE = 3
_FEWEST_REDUCED = 5  # more on the line than without; among so many sloping lines, some fit a few by chance
_UNDER_COST = 3  # a gap-out under the line cannot happen, so it outweighs this many on it
_MOST_SAMPLES = 100


@dataclass(frozen=True)
class GapOut:
    green_ms: int  # how long the green had run
    gap_ms: int  # since its loops were last on
    waited: bool  # it ended with its minimum or another ring's force-off, so its gap is only an upper bound


@dataclass(frozen=True)
class Passage:
    passage_ms: int
    reduction: Reduction | None = None


def fit_passage(gap_outs: Sequence[GapOut]) -> Passage | None:
    """None if too few gap-outs agree."""
    usable = [one for one in gap_outs if one.gap_ms <= _LONGEST_PASSAGE_MS][:_MOST_SAMPLES]
    if not usable:
        return None
    telling = np.array([not one.waited for one in usable])
    greens_ms = np.array([one.green_ms for one in usable])
    gaps_ms = np.array([one.gap_ms for one in usable])
    levels_ms = np.arange(0, gaps_ms.max() + _TENTH_MS, _TENTH_MS)
    scores = _scores(gaps_ms, telling, levels_ms[:, None])
    level_ms = int(levels_ms[scores.argmax()])
    if scores.max() < _FEWEST_ON_LINE / 2:
        return None
    best = Passage(level_ms)
    best_score = scores.max() + _FEWEST_REDUCED / 2
    passages_ms = levels_ms[levels_ms > level_ms]
    if not passages_ms.size:
        return best
    # The latest start comes first, so that of equal fits the passage is no longer than the gaps show.
    for before_s, over_s in product(range(_LONGEST_REDUCTION_S, -1, -1), range(1, _LONGEST_REDUCTION_S + 1)):
        left = 1 - np.clip((greens_ms / 1000 - before_s) / over_s, 0, 1)
        scores = _scores(gaps_ms, telling, level_ms + (passages_ms[:, None] - level_ms) * left)
        if scores.max() > best_score:
            best_score = scores.max()
            best = Passage(int(passages_ms[scores.argmax()]), Reduction(1000 * before_s, 1000 * over_s, level_ms))
    return best


def _scores(gaps_ms: np.ndarray, telling: np.ndarray, allowed_ms: np.ndarray) -> np.ndarray:
    """For each row of allowed gaps. A gap-out on the line scores 1, and one a tenth off it about half."""
    errors_ms = gaps_ms - allowed_ms
    on_line = np.where(telling & (abs(errors_ms) <= _ON_LINE_MS), 1 - abs(errors_ms) / (2 * _ON_LINE_MS), 0)
    under = np.count_nonzero(errors_ms < -2 * _ON_LINE_MS, axis=1)
    return np.asarray(on_line.sum(axis=1) - _UNDER_COST * under)
