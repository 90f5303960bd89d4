"""The pictures of a corridor's history."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby, pairwise
from statistics import fmean, median

from edge_ctrl.desk.report.bands import Band, bands
from edge_ctrl.desk.report.history import SHADOW, Cycle, History
from edge_ctrl.desk.report.markup import Markup, legend, tag
from edge_ctrl.desk.report.plot import Plot, format_time
from edge_ctrl.desk.report.selection import Period
from edge_ctrl.modes import Mode
from edge_ctrl.site import links, routes
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.network import Chain
from edge_ctrl.site.timing import Timing

_STRIPE = 5
_MOST_COLUMNS = 300
_MOST_SPANS = 2000  # of one signal's timeline; the longest are kept
_COLOURS = 8
_SPLITS_HEIGHT = 110
_SPLITS_AXIS_STEP_S = 20
_COLUMN_FILL = 0.92  # of a cycle, which leaves a gap before the next
_MARGIN_M = 150  # shown beyond the signals at each end
_TIMELINE_ROW = 26


def time_space(
    corridor: Corridor, histories: Sequence[History], period: Period, route: Chain | None = None
) -> list[Markup]:
    """The histories are in the route's order, and have its greens. By default it is the first street."""
    route = route or routes.streets(corridor)[0]
    distances_m = routes.distances_m(corridor, route)
    own_m = [distances_m[corridor.index[history.name]] for history in histories]
    low_m = min(own_m) - _MARGIN_M
    high_m = max(own_m) + _MARGIN_M
    height = min(1600, max(160, 85 * len(histories)))
    plot = Plot(*period, height)

    def y(position_m: float) -> float:
        return height * (high_m - position_m) / (high_m - low_m)

    ys = {history.name: y(position_m) for history, position_m in zip(histories, own_m, strict=True)}
    keys = [("green", "green along the corridor"), ("red", "yellow or red")]
    notes = []
    for step, direction in zip((1, -1), route.directions, strict=True):
        found, note = _bands(corridor, route, histories[::step], step, period)
        for band in found:
            leading = [(at_s, ys[name]) for name, at_s in band.starts_s.items()]
            trailing = [(at_s + band.width_s, at_y) for at_s, at_y in reversed(leading)]
            plot.polygon(leading + trailing, f"band{step}", f"{direction}: {band.width_s:.0f} s")
        if found:
            keys.append((f"band{step}", f"band {direction}"))
        notes.append(f"Going {direction}: {note}.")
    for history, position_m in zip(histories, own_m, strict=True):
        plot.label(y(position_m), history.name)
        for step, top in ((1, y(position_m) + 0.5), (-1, y(position_m) - _STRIPE - 0.5)):
            for span in history.modes:
                plot.box(span.start_s, span.end_s, top, _STRIPE, "red")
            for span in history.greens[step]:
                plot.box(span.start_s, span.end_s, top, _STRIPE, "green")
    for history, position_m in zip(histories, own_m, strict=True):
        headings = _headings(corridor, route, corridor.index[history.name])
        for one in history.buses:
            tip = f"{one.route or one.bus} at {history.name}, {one.approach}"
            if step := headings.get(one.approach, 0):
                places = [(at_s, position_m - step * to_go_m) for at_s, to_go_m in one.track]
                plot.line([(at_s, y(at_m)) for at_s, at_m in places if low_m <= at_m <= high_m], f"bus{step}", tip)
            else:
                plot.box(one.at_s - 1.5, one.at_s + 1.5, y(position_m) - 9, 18, "across", tip)
    if any(history.buses for history in histories):
        forward, reverse = route.directions
        keys += [("bus1", f"bus {forward}"), ("bus-1", f"bus {reverse}"), ("across", "bus crossing it")]
    said = " ".join(notes) if len(histories) > 1 else "A band needs two signals or more."
    return [plot.draw("Time-space diagram"), legend(keys), tag("p", said, class_="note")]


def _bands(
    corridor: Corridor, route: Chain, run: Sequence[History], step: int, period: Period
) -> tuple[list[Band], str]:
    """Through the whole run or, failing that, from each signal to the next; and what to say of them."""
    if dark := [history.name for history in run if not history.greens[step]]:
        return [], f"no band, as the phase that the corridor file names was never green at {dark[0]}"
    through = bands(corridor, run, step, period, route) if len(run) > 1 else None
    if through:
        return through, f"a median band of {median(band.width_s for band in through):.0f} s through the signals shown"
    links = [band for pair in pairwise(run) for band in bands(corridor, pair, step, period, route) or ()]
    why = "the corridor file lacks a link" if through is None else "no band passes all these signals"
    return links, f"{why}, so those between neighbours are drawn" if links else why


def _headings(corridor: Corridor, route: Chain, at: int) -> dict[str, int]:
    """The approaches that lie along the route: 1 in its order, -1 against it."""
    signal = corridor.signals[at]
    found = {}
    for step in (1, -1):
        before = route.beside(at, -step)
        after = route.beside(at, step)
        if before is not None and (approach := links.approach_from(corridor, before, at)):
            found[approach.name] = step
        elif after is not None:
            name = corridor.signals[after].name
            feeding = max(signal.lane_groups, key=lambda group: group.flow_vph * group.onward.get(name, 0.0))
            if feeding.onward.get(name, 0.0) > 0.5:
                found.setdefault(feeding.approach, step)
    return found


def _columns(cycles: Sequence[Cycle], period: Period) -> Iterator[list[Cycle]]:
    """Each cycle or, where there are too many to draw, those of each stretch of time."""
    width_s = (period[1] - period[0]) / _MOST_COLUMNS if len(cycles) > _MOST_COLUMNS else 1e-3
    for _, group in groupby(sorted(cycles, key=lambda one: one.start_s), lambda one: one.start_s // width_s):
        yield list(group)


def splits(corridor: Corridor, history: History, period: Period) -> list[Markup]:
    signal = corridor.signals[corridor.index[history.name]]
    colours = {phase: f"c{n % _COLOURS}" for n, phase in enumerate(signal.phase)}
    drawn = [tag("h3", history.name)]
    for ring in Timing(signal, corridor.patterns[0]).rings:
        phases = [phase for run in ring for phase in run]
        drawn.append(_ring_splits(history, phases, colours, period))
        drawn.append(legend((colours[phase], f"phase {phase}") for phase in phases))
    return drawn


def _ring_splits(history: History, phases: Sequence[int], colours: dict[int, str], period: Period) -> Markup:
    """One ring's splits, stacked in a column for each cycle."""
    lengths_s = [sum(cycle.splits_s.get(phase, 0) for phase in phases) for cycle in history.cycles]
    top_s = _SPLITS_AXIS_STEP_S * math.ceil(max([1, *lengths_s]) / _SPLITS_AXIS_STEP_S)
    plot = Plot(*period, _SPLITS_HEIGHT)
    for mark_s in (0, top_s // 2, top_s):
        plot.label(_SPLITS_HEIGHT * (1 - mark_s / top_s), f"{mark_s} s")
    for column in _columns(history.cycles, period):
        means_s = [fmean(cycle.splits_s.get(phase, 0) for cycle in column) for phase in phases]
        start_s = column[0].start_s
        end_s = column[-1].start_s + _COLUMN_FILL * sum(means_s)
        for phase, mean_s, above_s in zip(phases, means_s, accumulate(means_s), strict=True):
            tip = f"{format_time(start_s)}, phase {phase}: {mean_s:.0f} s"
            top = _SPLITS_HEIGHT * (1 - above_s / top_s)
            height = _SPLITS_HEIGHT * max(0, mean_s) / top_s
            plot.box(start_s, end_s, top, height, colours[phase], tip)
    return plot.draw(f"Splits at {history.name}")


def timeline(histories: Sequence[History], period: Period) -> list[Markup]:
    plot = Plot(*period, _TIMELINE_ROW * len(histories))
    for row, history in enumerate(histories):
        top = _TIMELINE_ROW * row
        plot.label(top + 14, history.name)
        longest = sorted(history.modes, key=lambda span: span.end_s - span.start_s, reverse=True)[:_MOST_SPANS]
        for span in longest:
            tip = f"{format_time(span.start_s)}: {span.kind}"
            plot.box(span.start_s, span.end_s, top + 8, height=12, kind=span.kind, tip=tip)
        fault_at_pixel = {round(plot.x(at_s)): (at_s, what) for at_s, what in history.faults}
        for at_s, what in fault_at_pixel.values():
            plot.box(at_s, at_s, top + 1, height=22, kind="fault", tip=f"{format_time(at_s)}: {what}")
    return [plot.draw("Modes and faults"), legend((kind, str(kind)) for kind in (*Mode, SHADOW, "fault"))]
