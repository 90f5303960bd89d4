"""The pictures of one signal's phases, as ATSPM draws them. Their size does not depend on how long the period is."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from statistics import median

from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.measures.findings import Green
from edge_ctrl.desk.measures.summary import MOST_ARRIVALS, Summary
from edge_ctrl.desk.measures.totals import Totals, summed
from edge_ctrl.desk.report.markup import Markup, legend
from edge_ctrl.desk.report.plot import Plot, Point
from edge_ctrl.desk.report.selection import Period
from edge_ctrl.site.clock import DAY_S

ENDINGS = {
    Code.GAP_OUT: ("gap-out", "gap-out"),
    Code.MAX_OUT: ("max-out", "max-out"),
    Code.FORCE_OFF: ("force-off", "force-off"),
    None: ("unlogged", "not logged"),
}
_CAPTION = 28  # above each row
_ROW = 40
_SPLIT_ROW = 56
_COORDINATION_ROW = 150
_COLUMN_FILL = 0.88
_COLUMN_MINUTES = ((1800, 1), (3600, 2), (8 * 3600, 5), (math.inf, 15))  # by the longest period that gets it
_MOST_CYCLES = 1000  # drawn for one phase
_MOST_LINE_POINTS = 150
_SIGNALS_IN_FULL = 3  # with more in a report, each draws fewer points
_CROWDED_DOTS = 3000
_AXIS_STEP_S = 10
_AXIS_SHARE = 0.97  # of the values; one preemption must not flatten the rest
_SAME_RUN_S = 600


@dataclass(frozen=True)
class _Cycle:
    """One phase's, from red to red. Its times are when each interval begins."""

    red_s: float
    green_s: float
    yellow_s: float
    end_s: float


@dataclass(frozen=True)
class Frame:
    """What the charts of one report share."""

    period: Period
    signals: int

    @property
    def folded(self) -> bool:
        """Whether the days lie on top of each other."""
        return self.period[1] - self.period[0] > DAY_S

    @property
    def column_s(self) -> int:
        length_s = self.period[1] - self.period[0]
        return 60 * next(minutes for longest_s, minutes in _COLUMN_MINUTES if length_s <= longest_s)

    def stride(self, count: int, most: int) -> int:
        """One point in this many is drawn."""
        return max(1, math.ceil(count / most / min(1, _SIGNALS_IN_FULL / self.signals)))

    def columns(self, by_minute: Mapping[int, Totals]) -> dict[float, Totals]:
        """By their start."""
        zero_s = 0 if self.folded else self.period[0] // 60 * 60
        parts = defaultdict(list)
        for minute, totals in by_minute.items():
            at_s = zero_s + (60 * minute - zero_s) % DAY_S
            parts[at_s // self.column_s * self.column_s].append(totals)
        return {start_s: summed(own) for start_s, own in sorted(parts.items())}


class _Rows:
    """A plot with a row for each phase, and one axis of time."""

    def __init__(self, period: Period, count: int, height: int, dated: bool = True) -> None:
        self.plot = Plot(*period, count * (height + _CAPTION), dated)
        self._height = height
        self._bottom = 0
        self._top_value = 1.0

    def next_row(self, caption: str, top_value: float, unit: str) -> None:
        self._bottom += self._height + _CAPTION
        self._top_value = top_value
        self.plot.caption(self.y(top_value) - 6, caption)
        for value, label in ((0, "0"), (top_value, f"{top_value:g} {unit}")):
            self.plot.rule(self.y(value))
            self.plot.label(self.y(value), label)

    def y(self, value: float) -> float:
        return self._bottom - self._height * min(value / self._top_value, 1)


def stacks(
    summary: Summary,
    frame: Frame,
    phases: Sequence[int],
    parts: Callable[[Totals], dict[str, float]],
    unit: str,
    caption: Callable[[int], str] = "Phase {}".format,
) -> Plot:
    """For each phase, columns of these parts, which are known by their colours' classes."""
    rows = _Rows((0, DAY_S) if frame.folded else frame.period, len(phases), _ROW, dated=not frame.folded)
    for phase in phases:
        columns = {start_s: parts(totals) for start_s, totals in frame.columns(summary.by_minute[phase]).items()}
        top_value = 100 if unit == "%" else _axis_s([max(sum(column.values()) for column in columns.values())])
        rows.next_row(caption(phase), top_value, unit)
        boxes = defaultdict(list)
        for start_s, column in columns.items():
            below = 0.0
            for kind, value in column.items():
                if value:
                    top = rows.y(below + value)
                    boxes[kind].append((start_s, start_s + _COLUMN_FILL * frame.column_s, top, rows.y(below) - top))
                below += value
        for kind, own in boxes.items():
            rows.plot.boxes(own, kind)
    return rows.plot


def _axis_s(values_s: Iterable[float]) -> int:
    ordered_s = sorted(values_s) or [0.0]
    most_s = ordered_s[math.ceil(_AXIS_SHARE * len(ordered_s)) - 1]
    return _AXIS_STEP_S * max(1, math.ceil(most_s / _AXIS_STEP_S))


def last_day(summary: Summary, frame: Frame) -> Period:
    """The 24 hours up to its last green, or the whole period if that is shorter."""
    ends_s = [greens[-1].yellow_ms / 1000 for greens in summary.greens.values() if greens]
    if not (frame.folded and ends_s):
        return frame.period
    starts_s = [green.at_ms / 1000 for greens in summary.greens.values() for green in greens]
    return min(start_s for start_s in starts_s if start_s >= max(ends_s) - DAY_S), max(ends_s)


def split_monitor(summary: Summary, frame: Frame, phases: Sequence[int]) -> list[Markup]:
    rows = _Rows(last_day(summary, frame), len(phases), _SPLIT_ROW)
    for phase in phases:
        greens = list(summary.greens[phase])
        greens = greens[:: frame.stride(len(greens), _MOST_CYCLES)]
        splits = [(green, (green.end_ms - green.at_ms) / 1000) for green in greens if green.end_ms]
        rows.next_row(f"Phase {phase}", _axis_s(split_s for _, split_s in splits), "s")
        for code, (kind, _) in ENDINGS.items():
            points = [(one.at_ms / 1000, rows.y(split_s)) for one, split_s in splits if one.termination is code]
            rows.plot.dots(points, f"large {kind}")
    return [rows.plot.draw(f"Split monitor at {summary.name}"), legend(ENDINGS.values())]


def arrivals_per_dot(summary: Summary, frame: Frame, phase: int) -> int:
    return frame.stride(len(summary.arrivals[phase]), MOST_ARRIVALS) * summary.arrival_stride.get(phase, 1)


def cycles_per_point(summary: Summary, frame: Frame, phase: int) -> int:
    return frame.stride(len(summary.greens[phase]), _MOST_LINE_POINTS)


def coordination(summary: Summary, frame: Frame, phase: int, caption: str) -> Markup:
    """A Purdue coordination diagram."""
    period = last_day(summary, frame)
    cycles = [cycle for cycle in map(_cycle, summary.greens[phase]) if cycle and cycle.end_s >= period[0]]
    top_s = _axis_s(cycle.end_s - cycle.red_s for cycle in cycles)
    rows = _Rows(period, 1, _COORDINATION_ROW)
    rows.next_row(caption, top_s, "s")
    arrivals = list(summary.arrivals[phase])
    arrivals = arrivals[:: frame.stride(len(arrivals), MOST_ARRIVALS)]
    times_s = [(one.at_ms / 1000, (one.at_ms - one.red_ms) / 1000) for one in arrivals if one.red_ms]
    points = [(at_s, rows.y(since_s)) for at_s, since_s in times_s if since_s <= top_s]
    rows.plot.dots(points, "arrival crowded" if len(points) > _CROWDED_DOTS else "arrival")
    size = cycles_per_point(summary, frame, phase)
    runs = [[run[first : first + size] for first in range(0, len(run), size)] for run in _runs(cycles)]

    def point(group: Sequence[_Cycle], moment_s: Callable[[_Cycle], float]) -> Point:
        return median(map(moment_s, group)), rows.y(median(moment_s(cycle) - cycle.red_s for cycle in group))

    for kind, moment in (("max-out", "end_s"), ("yellow", "yellow_s"), ("green", "green_s")):
        rows.plot.traces(([point(group, attrgetter(moment)) for group in run] for run in runs), kind)
    return rows.plot.draw(f"Coordination diagram of phase {phase} at {summary.name}")


def coordination_legend() -> Markup:
    return legend([("arrival", "arrival"), ("green", "green starts"), ("yellow", "yellow"), ("max-out", "red")])


def _cycle(green: Green) -> _Cycle | None:
    if green.red_before_ms is None or green.red_ms is None:
        return None
    return _Cycle(green.red_before_ms / 1000, green.at_ms / 1000, green.yellow_ms / 1000, green.red_ms / 1000)


def _runs(cycles: Sequence[_Cycle]) -> Iterator[list[_Cycle]]:
    """No line is drawn across a hole."""
    run: list[_Cycle] = []
    for cycle in cycles:
        if run and cycle.red_s - run[-1].end_s > _SAME_RUN_S:
            yield run
            run = []
        run.append(cycle)
    if run:
        yield run
