"""The signal performance views, which recordings and controllers' logs give alike."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from edge_ctrl.desk.hires.codes import FLASH_PATTERN, FREE_PATTERN, Code
from edge_ctrl.desk.hires.lanes import listed
from edge_ctrl.desk.measures.health import Channel
from edge_ctrl.desk.measures.summary import Splits, Summary
from edge_ctrl.desk.measures.totals import Totals, summed
from edge_ctrl.desk.measures.wiring import PhaseWiring
from edge_ctrl.desk.report import phase_charts
from edge_ctrl.desk.report.markup import Markup, legend, section, table, tag
from edge_ctrl.desk.report.phase_charts import ENDINGS, Frame
from edge_ctrl.desk.report.plot import format_time

_NONE = "\u2013"
_MOST_DAYS = 62
_MOST_PATTERNS = 8  # of one phase; the commonest are listed
_PATTERN_NAMES = {None: _NONE, FREE_PATTERN: "free", FLASH_PATTERN: "flash"}
_COUNTS = ("gap_outs", "max_outs", "force_offs", "split_failures", "judged_greens", "greens", "arrivals", "vehicles")
_MEANS = ("arrivals_on_green", "mean_wait_s", "mean_pedestrian_delay_s")

_View = Callable[[Summary, Frame], Iterable[Markup]]


def as_data(summaries: Sequence[Summary]) -> dict[str, dict[int, dict[str, float | None]]]:
    def figures(totals: Totals) -> dict[str, float | None]:
        means = {key: getattr(totals, key) for key in _MEANS}
        counts = {key: getattr(totals, key) for key in (*_COUNTS, "pedestrian_calls")}
        return counts | {key: None if mean is None else round(mean, 4) for key, mean in means.items()}

    return {one.name: {phase: figures(own) for phase, own in one.days.by_phase().items()} for one in summaries}


def percent(share: float | None) -> str:
    return _NONE if share is None else f"{100 * share:.0f}\u00a0%"


def _seconds(value_s: float | None) -> str:
    return _NONE if value_s is None else f"{value_s:.0f}\u00a0s"


def period_s(summaries: Sequence[Summary]) -> tuple[float, float]:
    spans_ms = [one.span_ms for one in summaries if one.span_ms] or [(0, 0)]
    return min(first_ms for first_ms, _ in spans_ms) / 1000, max(last_ms for _, last_ms in spans_ms) / 1000


def sections(summaries: Sequence[Summary]) -> Iterator[Markup]:
    frame = Frame(period_s(summaries), len(summaries))
    last_day = " The chart shows the last 24 hours; --to picks another day." if frame.folded else ""
    all_days = " All the days are taken together, by time of day." if frame.folded else ""

    def view(title: str, note: str, draw: _View) -> Markup:
        parts = (part for one in summaries for part in (tag("h3", one.name), *draw(one, frame)))
        return section(title, note, *parts)

    note = (
        f"The wait is the first vehicle's, from its call to its green. {_NONE} means that no detector could measure it."
    )
    yield view("Phases", note, _phases)
    if frame.folded:
        yield view("Day by day", "All phases together. Compare only days with like hours and traffic.", _days)
    note = (
        "Each dot is a vehicle, and its height the seconds since red began. In good coordination most lie between the"
        " green and yellow lines."
    )
    yield view("Purdue coordination diagram", note + last_day, _coordination)
    note = "How greens ended. A phase that mostly gaps out has time to spare; one that maxes out is short of it."
    yield view("Phase terminations", note + all_days, _terminations)
    note = "Each dot is a split, green plus clearance. A flat top is the most that the phase is allowed."
    yield view("Split monitor", note + last_day, _split_monitor)
    note = (
        "The share of greens that left a queue: the stop line was occupied for 80 % of the green and of the first 5 s"
        " of red. Failures in a row mean that the split is too short."
    )
    yield view("Split failures", note + all_days, _split_failures)
    note = "From the first press of the button to the walk. It is a mean over calls, not over people."
    yield view("Pedestrian delay", note + all_days, _pedestrians)
    note = "A faulty detector spoils its phase's figures above, and one that is stuck on holds the green."
    yield view("Detector health", note, _health)


def _said(text: str) -> Markup:
    return tag("p", text, class_="note")


def _named(phases: Sequence[int]) -> str:
    return f"{'Phase' if len(phases) == 1 else 'Phases'} {listed(phases)}"


def _figures(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    return tag("div", table(headings, rows, short=True), class_="figures")


def _wiring(summary: Summary, phase: int) -> PhaseWiring:
    return summary.wiring.get(phase, PhaseWiring())


def _doubts(summary: Summary, channels: Iterable[int]) -> Iterator[Markup]:
    troubled = [number for number in channels if summary.health.channels.get(number, Channel()).troubled]
    if troubled:
        yield _said(f"Take care: these use detectors that had faults ({listed(troubled)}). See Detector health.")


def _phases(summary: Summary, frame: Frame) -> Iterator[Markup]:
    hours = sum(summary.days.covered_s.values()) / 3600
    rows = [
        (
            str(phase),
            f"{own.greens:,}",
            f"{own.vehicles / hours:,.0f}" if own.vehicles and hours else _NONE,
            percent(own.arrivals_on_green),
            f"{own.split_failures:,}" if own.judged_greens else _NONE,
            _seconds(own.mean_wait_s),
        )
        for phase, own in summary.days.by_phase().items()
    ]
    headings = ("Phase", "Greens", "Vehicles an hour", "Arrivals on green", "Split failures", "Mean wait")
    yield _figures(headings, rows) if rows else _said("Nothing was logged of its phases.")


def _days(summary: Summary, frame: Frame) -> Iterator[Markup]:
    days_s = sorted(summary.days.bins)
    rows = []
    for day_s in days_s[-_MOST_DAYS:]:
        day = summed(summary.days.bins[day_s].values())
        rows.append(
            (
                format_time(day_s, "%a %d\u00a0%b"),
                f"{summary.days.covered_s[day_s] / 3600:.1f}",
                f"{day.vehicles:,}" if day.vehicles else _NONE,
                percent(day.arrivals_on_green),
                f"{day.split_failures:,}" if day.judged_greens else _NONE,
                _seconds(day.mean_wait_s),
            )
        )
    yield _figures(("Day", "Hours", "Vehicles", "Arrivals on green", "Split failures", "Mean wait"), rows)
    if len(days_s) > _MOST_DAYS:
        yield _said(f"These are the last {_MOST_DAYS} of {len(days_s):,} days.")


def _coordination(summary: Summary, frame: Frame) -> Iterator[Markup]:
    totals = summary.days.by_phase()
    drawn = [phase for phase, own in totals.items() if own.arrivals and own.greens]
    for phase in drawn:
        share = percent(totals[phase].arrivals_on_green)
        caption = f"Phase {phase}: {share} on green{', all days' if frame.folded else ''}"
        yield phase_charts.coordination(summary, frame, phase, caption)
    if not drawn:
        yield _said("Cannot be drawn: it needs a phase's greens, and pulses from advance detectors on that phase.")
        return
    yield phase_charts.coordination_legend()
    if (most := max(phase_charts.arrivals_per_dot(summary, frame, phase) for phase in drawn)) > 1:
        yield _said(f"To keep the page small, a dot stands for up to {most} vehicles.")
    if (most := max(phase_charts.cycles_per_point(summary, frame, phase) for phase in drawn)) > 1:
        yield _said(f"The lines follow the median of up to {most} cycles at a time.")
    if unmoved := [phase for phase in drawn if None in _wiring(summary, phase).advance.values()]:
        yield _said(
            f"{_named(unmoved)}: the trip to the stop line is not known, so arrivals are timed at the detector."
        )
    if others := [phase for phase in totals if phase not in drawn]:
        yield _said(f"{_named(others)}: no arrivals from advance detectors, so no diagram.")
    yield from _doubts(summary, (channel for phase in drawn for channel in _wiring(summary, phase).advance))


def _ending_counts(totals: Totals) -> dict[Code | None, int]:
    logged: dict[Code | None, int] = {
        Code.GAP_OUT: totals.gap_outs,
        Code.MAX_OUT: totals.max_outs,
        Code.FORCE_OFF: totals.force_offs,
    }
    return logged | {None: totals.unexplained_greens}


def _ending_percents(totals: Totals) -> dict[str, float]:
    counts = _ending_counts(totals)
    return {ENDINGS[code][0]: 100 * count / sum(counts.values()) for code, count in counts.items() if count}


def _terminations(summary: Summary, frame: Frame) -> Iterator[Markup]:
    counts = {phase: _ending_counts(own) for phase, own in summary.days.by_phase().items()}
    phases = [phase for phase, own in counts.items() if any(own.values())]
    if not phases:
        yield _said("Cannot be drawn: no green was seen to end.")
        return
    yield phase_charts.stacks(summary, frame, phases, _ending_percents, "%").draw(f"Terminations at {summary.name}")
    yield legend(ENDINGS.values())
    rows = ([str(phase), *(f"{count:,}" for count in counts[phase].values())] for phase in phases)
    yield _figures(("Phase", "Gap-outs", "Max-outs", "Force-offs", "Not logged"), rows)


def _split_monitor(summary: Summary, frame: Frame) -> Iterator[Markup]:
    phases = sorted({phase for phase, _ in summary.splits})
    if not phases:
        yield _said("Cannot be drawn: no split was seen from its green to the end of its red clearance.")
        return
    yield from phase_charts.split_monitor(summary, frame, phases)
    rows = []
    for phase in phases:
        own = {pattern: splits for (number, pattern), splits in summary.splits.items() if number == phase}
        commonest = sorted(own, key=lambda pattern: -own[pattern].count)[:_MOST_PATTERNS]
        for pattern in sorted(commonest, key=lambda pattern: pattern or 0):
            rows.append((str(phase), _PATTERN_NAMES.get(pattern, str(pattern)), *_split_figures(own[pattern])))
    yield _figures(("Phase", "Pattern", "Splits", "Mean (s)", "Median (s)", "85th pct. (s)"), rows)


def _split_figures(splits: Splits) -> list[str]:
    lengths_s = (splits.mean_s, splits.percentile_s(0.5), splits.percentile_s(0.85))
    return [f"{splits.count:,}", *(f"{length_s:.1f}" for length_s in lengths_s)]


def _split_failures(summary: Summary, frame: Frame) -> Iterator[Markup]:
    totals = summary.days.by_phase()
    phases = [phase for phase, own in totals.items() if own.judged_greens]
    if not phases:
        yield _said("Cannot be measured: it needs a phase's greens, and presence zones at its stop line.")
        return

    def failed(column: Totals) -> dict[str, float]:
        return {"max-out": 100 * (column.split_failure_share or 0)}

    def caption(phase: int) -> str:
        return f"Phase {phase}: {totals[phase].split_failures:,} of {totals[phase].judged_greens:,} greens"

    yield phase_charts.stacks(summary, frame, phases, failed, "%", caption).draw(f"Split failures at {summary.name}")
    if others := [phase for phase in totals if phase not in phases]:
        yield _said(f"{_named(others)}: not measured, for lack of presence zones or of whole greens.")
    yield from _doubts(summary, (channel for phase in phases for channel in _wiring(summary, phase).zones))


def _pedestrians(summary: Summary, frame: Frame) -> Iterator[Markup]:
    totals = {phase: own for phase, own in summary.days.by_phase().items() if own.pedestrian_calls}
    if not totals:
        yield _said("Cannot be measured: no press of a button was followed by a walk. Crossings on recall give none.")
        return

    def delay_s(column: Totals) -> dict[str, float]:
        return {"c0": column.mean_pedestrian_delay_s or 0}

    yield phase_charts.stacks(summary, frame, list(totals), delay_s, "s").draw(f"Pedestrian delay at {summary.name}")
    longest_s = summary.longest_pedestrian_wait_s
    rows = (
        (str(phase), f"{own.pedestrian_calls:,}", _seconds(own.mean_pedestrian_delay_s), _seconds(longest_s[phase]))
        for phase, own in totals.items()
    )
    yield _figures(("Phase", "Calls", "Mean delay", "Longest"), rows)


def _health(summary: Summary, frame: Frame) -> Iterator[Markup]:
    channels = summary.health.channels
    if not any(channel.pulses for channel in channels.values()):
        yield _said("Cannot be judged: no detector gave a pulse.")
        return
    uses: dict[int, list[str]] = {}
    for phase, own in sorted(summary.wiring.items()):
        for kind, numbers in (("advance", own.advance), ("presence", own.zones), ("count", own.counters)):
            for number in numbers:
                uses.setdefault(number, []).append(f"phase {phase} {kind}")
    found = {number: channels.get(number, Channel()) for number in sorted(uses.keys() | channels.keys())}
    rows = [
        (str(number), ", ".join(uses.get(number, [_NONE])), f"{one.pulses:,}", "; ".join(_troubles(one)))
        for number, one in found.items()
        if one.out_ms or one.reported_faults or (number in uses and not one.pulses)
    ]
    if rows:
        yield tag("div", table(("Channel", "Use", "Pulses", "Trouble"), rows), class_="words")
    if fine := [number for number, one in found.items() if not one.troubled]:
        yield _said(f"No fault was found on channels {listed(fine)}.")


def _troubles(channel: Channel) -> Iterator[str]:
    if not channel.pulses:
        yield "no pulse at all"
    for cause, out_ms in channel.out_ms.most_common():
        minutes = out_ms / 60_000
        yield f"{cause} for " + (f"{minutes:.0f} min" if minutes < 120 else f"{minutes / 60:,.0f} h")
    if channel.last_out_ms is not None:
        yield f"last at {format_time(channel.last_out_ms / 1000, '%H:%M on %d %b')}"
    if channel.reported_faults:
        yield f"faults logged by the controller: {channel.reported_faults:,}"
