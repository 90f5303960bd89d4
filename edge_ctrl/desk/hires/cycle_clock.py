"""Finds when the controller kept to a common cycle, by measuring it.

The cycle that a log states (code 132) is logged only on a change, and can disagree with what ran.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from edge_ctrl.desk.hires import codes
from edge_ctrl.desk.hires.codes import Code, Coordination
from edge_ctrl.desk.hires.log import Log, Span
from edge_ctrl.desk.hires.spans import Spans
from edge_ctrl.desk.hires.timeline import Timeline
from firmware_bridge.messages import DAY_MS
from firmware_bridge.rings import MAX_CYCLE_S

MIN_CYCLE_S = 20
STEADY_CYCLES = 4  # a transition can repeat one length, but seldom this often
_SURELY_STEADY_CYCLES = 10
_JITTER_MS = 600
_BRIDGED_CYCLES = 15  # out of step for no longer than this, it is still the same pattern
_TRANSITION_CYCLES = 5
_ENOUGH_COVER = 0.8  # of the time that the best source covers; a more direct one that reaches this is preferred


@dataclass(frozen=True)
class Grid:
    """Instants one cycle apart. Like a controller's, they count from each midnight."""

    cycle_s: int
    offset_ms: int

    @property
    def cycle_ms(self) -> int:
        return self.cycle_s * 1000

    def error_ms(self, at_ms: int) -> int:
        """From the nearest instant to `at_ms`."""
        half_ms = self.cycle_ms // 2
        return (at_ms % DAY_MS - self.offset_ms + half_ms) % self.cycle_ms - half_ms

    def holds(self, at_ms: int) -> bool:
        return abs(self.error_ms(at_ms)) <= _JITTER_MS

    def next_ms(self, from_ms: int) -> int:
        day_ms = from_ms % DAY_MS
        wait_ms = (self.offset_ms - day_ms) % self.cycle_ms
        if day_ms + wait_ms >= DAY_MS:
            wait_ms = DAY_MS - day_ms + self.offset_ms
        return from_ms + wait_ms


@dataclass(frozen=True)
class Regime:
    """A pattern as the log shows it."""

    grid: Grid
    number: int | None = None  # if the log names it


@dataclass(frozen=True)
class Period:
    start_ms: int
    end_ms: int
    regime: Regime


@dataclass(frozen=True)
class CycleClock:
    source: str  # what was measured
    periods: list[Period]
    out_of_step: Spans

    def regime_at(self, at_ms: int) -> Regime | None:
        index = bisect_right(self.periods, at_ms, key=lambda period: period.start_ms) - 1
        return self.periods[index].regime if index >= 0 and at_ms < self.periods[index].end_ms else None

    def regimes(self) -> list[Regime]:
        """The longest in use first."""
        used_ms: Counter[Regime] = Counter()
        for period in self.periods:
            used_ms[period.regime] += period.end_ms - period.start_ms
        return [regime for regime, _ in used_ms.most_common()]


def find_clock(log: Log, timeline: Timeline) -> CycleClock | None:
    """None if the controller ran free throughout."""
    states = [(at_ms, state) for at_ms, _, state in log.events({Code.COORDINATION})]
    seeking = Spans((at_ms, at_ms) for at_ms, state in states if state in codes.SEEKING)
    local_ms = [at_ms for at_ms, state in states if state == Coordination.LOCAL_ZERO]
    master_ms = [at_ms for at_ms, state in states if state == Coordination.MASTER_ZERO]
    stated = {
        "local zeros": local_ms,
        "master zeros": master_ms or [at_ms for at_ms, _, _ in log.events({Code.MASTER_ZERO})],
    }
    found: dict[str, list[Period]] = {}
    for source, all_ms in (stated | _phase_marks(log, timeline)).items():
        marks_ms = [at_ms for at_ms in all_ms if not timeline.setbacks.touch(at_ms, at_ms)]
        marks_ms = [at_ms for at_ms in marks_ms if not timeline.free.touch(at_ms + 1, at_ms + 1)]
        found[source] = _steady(marks_ms, _grids(marks_ms, seeking, source in stated))
    covered_ms = {source: sum(p.end_ms - p.start_ms for p in periods) for source, periods in found.items()}
    most_ms = max(covered_ms.values())
    if not most_ms:
        return None
    source = next(source for source in found if covered_ms[source] >= _ENOUGH_COVER * most_ms)
    periods, margins = _widened(found[source])
    clock = CycleClock(source, _numbered(log, periods), Spans())
    strays: list[Span] = []
    if source == "local zeros":
        for at_ms in local_ms:
            regime = clock.regime_at(at_ms)
            if regime and not regime.grid.holds(at_ms):
                strays.append((at_ms, at_ms))
    return replace(clock, out_of_step=Spans([*seeking, *strays, *margins]))


def _phase_marks(log: Log, timeline: Timeline) -> dict[str, list[int]]:
    """A coordinated phase yields at the same point of every cycle, which shows the cycle when nothing else does."""
    yields_ms: dict[str, list[int]] = defaultdict(list)
    yellows_ms: dict[str, list[int]] = defaultdict(list)
    greens_ms: dict[str, list[int]] = defaultdict(list)
    for at_ms, _, phase in log.events({Code.YIELD_POINT}):
        yields_ms[f"yield points of phase {phase}"].append(at_ms)
    for service in timeline.services:
        if service.whole and service.yellow_ms is not None:
            yellows_ms[f"yellows of phase {service.phase}"].append(service.yellow_ms)
            greens_ms[f"greens of phase {service.phase}"].append(service.green_ms)
    best_first = sorted(yields_ms.items()) + sorted(yellows_ms.items()) + sorted(greens_ms.items())
    return dict(best_first)


def _grids(marks_ms: Sequence[int], seeking: Spans, stated: bool) -> list[Grid]:
    grids: list[Grid] = []
    needed = max(2, min(STEADY_CYCLES, len(marks_ms) - 1)) if stated else STEADY_CYCLES
    for cycle_s, group in groupby(pairwise(marks_ms), key=lambda pair: round((pair[1] - pair[0]) / 1000)):
        run = list(group)
        if len(run) < needed or not MIN_CYCLE_S <= cycle_s <= MAX_CYCLE_S:
            continue
        if len(run) < _SURELY_STEADY_CYCLES and seeking.touch(run[0][0] - _JITTER_MS, run[-1][0]):
            continue
        # A run may cross midnight, where the count starts again.
        for part in (run[:needed], run[-needed:]):
            middle_ms, _ = part[len(part) // 2]
            grid = Grid(cycle_s, middle_ms % DAY_MS % (cycle_s * 1000))
            known = any(other.cycle_s == cycle_s and other.holds(grid.offset_ms) for other in grids)
            if not known and all(grid.holds(at_ms) for pair in part for at_ms in pair):
                grids.append(grid)
    if stated:
        return grids
    return [grid for grid in grids if not any(_is_multiple(grid, other) for other in grids)]


def _is_multiple(grid: Grid, shorter: Grid) -> bool:
    """A phase that is skipped every other time seems to have twice the cycle."""
    return shorter.cycle_s < grid.cycle_s and grid.cycle_s % shorter.cycle_s == 0 and shorter.holds(grid.offset_ms)


def _steady(marks_ms: Sequence[int], grids: Sequence[Grid]) -> list[Period]:
    """From the first to the last mark on each grid. Two marks in a row start a period, and one prolongs it."""
    periods: list[Period] = []
    by_cycle: dict[int, list[Grid]] = defaultdict(list)
    for grid in grids:
        by_cycle[grid.cycle_s].append(grid)
    for before_ms, at_ms in pairwise(marks_ms):
        candidates = by_cycle.get(round((at_ms - before_ms) / 1000), [])
        fitting = next((grid for grid in candidates if grid.holds(before_ms) and grid.holds(at_ms)), None)
        held = periods[-1].regime.grid if periods else None
        recent = held and at_ms - periods[-1].end_ms <= _BRIDGED_CYCLES * held.cycle_ms
        if held and recent and fitting in (None, held) and held.holds(at_ms):
            periods[-1] = replace(periods[-1], end_ms=at_ms)
        elif fitting:
            periods.append(Period(before_ms, at_ms, Regime(fitting)))
    return periods


def _widened(steady: Sequence[Period]) -> tuple[list[Period], list[Span]]:
    """Adds the cycles in which the controller finds its step or leaves it, and says which those are."""
    periods: list[Period] = []
    margins: list[Span] = []
    for before, period in zip([None, *steady], steady, strict=False):
        cycle_ms = period.regime.grid.cycle_ms
        start_ms = period.start_ms - _TRANSITION_CYCLES * cycle_ms
        if before:
            start_ms = max(start_ms, min(before.end_ms + before.regime.grid.cycle_ms, period.start_ms))
            periods[-1] = replace(periods[-1], end_ms=min(periods[-1].end_ms, start_ms))
        periods.append(Period(start_ms, period.end_ms + _TRANSITION_CYCLES * cycle_ms, period.regime))
    for wide, period in zip(periods, steady, strict=True):
        cycle_ms = period.regime.grid.cycle_ms
        margins += [(wide.start_ms, period.start_ms - cycle_ms - 1), (period.end_ms + cycle_ms + 1, wide.end_ms)]
    return periods, [(start_ms, end_ms) for start_ms, end_ms in margins if start_ms < end_ms]


def _numbered(log: Log, periods: Sequence[Period]) -> list[Period]:
    """Patterns may share a cycle and an offset, and then only their numbers tell them apart."""
    changes = [(at_ms, number) for at_ms, _, number in log.events({Code.PATTERN}) if 0 < number < codes.FREE_PATTERN]
    times_ms = [at_ms for at_ms, _ in changes]
    pieces = []
    for period in periods:
        for start_ms, end_ms in pairwise(_cuts_ms(period, times_ms)):
            index = bisect_right(times_ms, (start_ms + end_ms) // 2)
            number = changes[index - 1][1] if index else None
            pieces.append(Period(start_ms, end_ms, Regime(period.regime.grid, number)))
    named = {piece.regime.grid: piece.regime for piece in pieces if piece.regime.number}
    for index, piece in enumerate(pieces):
        if not piece.regime.number and piece.regime.grid in named:
            pieces[index] = replace(piece, regime=named[piece.regime.grid])
    return pieces


def _cuts_ms(period: Period, changes_ms: Sequence[int]) -> Iterator[int]:
    shortest_piece_ms = 2 * _TRANSITION_CYCLES * period.regime.grid.cycle_ms
    first = bisect_right(changes_ms, period.start_ms)
    last = bisect_right(changes_ms, period.end_ms - shortest_piece_ms)
    cut_ms = period.start_ms
    yield cut_ms
    for at_ms in changes_ms[first:last]:
        if at_ms - cut_ms >= shortest_piece_ms:
            cut_ms = at_ms
            yield cut_ms
    yield period.end_ms
