"""The part of a report that comes from controllers' logs."""

from collections.abc import Iterator, Sequence

from edge_ctrl.desk.measures.logged import Logged
from edge_ctrl.desk.measures.summary import Summary
from edge_ctrl.desk.measures.totals import summed
from edge_ctrl.desk.report import recorded, streets, views
from edge_ctrl.desk.report.history import History, Span
from edge_ctrl.desk.report.markup import Markup, section, tag, tiles
from edge_ctrl.desk.report.plot import format_time
from edge_ctrl.site.corridor import Corridor

_LONGEST_RED_S = 600  # with no green of any phase for longer, the log has a hole
_JOINED_S = 0.5


def title(logged: Logged, corridor: Corridor | None) -> str:
    if corridor:
        return corridor.name
    names = [summary.name for summary in logged.summaries]
    return f"Controller log: {names[0]}" if len(names) == 1 else f"Logs of {len(names)} controllers"


def sections(
    logged: Logged, corridor: Corridor | None, from_day_s: int | None, minutes: float, route_names: Sequence[str] = ()
) -> Iterator[Markup]:
    first_s, last_s = views.period_s(logged.summaries)
    about = f"{format_time(first_s)} to {format_time(last_s)}, by the controllers' clocks."
    yield tag("p", f"{about} From {logged.events:,} logged events.", class_="note")
    yield _headlines(logged)
    if logged.notes:
        yield tag("div", tag("ul", *(tag("li", note) for note in logged.notes)), class_="cautions")
    histories = _histories(logged, corridor) if corridor else []
    if corridor and histories:
        shown = recorded.window(recorded.Recorded(corridor, histories), from_day_s, minutes)
        yield from streets.sections(corridor, histories, shown, route_names)
    elif len(logged.summaries) > 1:
        note = "Cannot be drawn: it needs the signals' greens, and their distances and speeds from --corridor."
        yield section("Time-space diagram", note)
    yield from views.sections(logged.summaries)


def _headlines(logged: Logged) -> Markup:
    totals = summed(own for summary in logged.summaries for own in summary.days.by_phase().values())
    hours = sum(sum(summary.days.covered_s.values()) for summary in logged.summaries) / 3600
    entries = [(f"{hours:,.1f}", "signal-hours logged")]
    if totals.arrivals:
        entries.append((views.percent(totals.arrivals_on_green), f"of {totals.arrivals:,} vehicles arrived on green"))
    if totals.judged_greens:
        entries.append((f"{totals.split_failures:,}", f"split failures in {totals.judged_greens:,} greens"))
    if totals.pedestrian_calls:
        entries.append((f"{totals.mean_pedestrian_delay_s:.0f} s", "mean pedestrian delay"))
    return tiles(entries)


def _histories(logged: Logged, corridor: Corridor) -> list[History]:
    """Of the signals that the file knows, in street order."""
    by_name = {summary.name: summary for summary in logged.summaries if any(summary.greens.values())}
    return [_history(by_name[name], corridor) for name in corridor.index if name in by_name]


def _history(summary: Summary, corridor: Corridor) -> History:
    history = History(summary.name, modes=_greens(summary, tuple(summary.greens), _LONGEST_RED_S))
    for group in corridor.signals[corridor.index[summary.name]].lane_groups:
        history.group_greens[group.name] = _greens(summary, group.phases + group.permitted_phases, _JOINED_S)
    return history


def _greens(summary: Summary, phases: tuple[int, ...], joined_s: float) -> list[Span]:
    """When any of these phases was green. Spans with less than `joined_s` between them are one."""
    spans: list[Span] = []
    greens = (green for phase in phases for green in summary.greens.get(phase, ()))
    for start_s, end_s in sorted((green.at_ms / 1000, green.yellow_ms / 1000) for green in greens):
        if spans and start_s - spans[-1].end_s < joined_s:
            spans[-1].end_s = max(spans[-1].end_s, end_s)
        else:
            spans.append(Span(start_s, end_s))
    return spans
