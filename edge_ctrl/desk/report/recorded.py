"""The part of a report that comes from recordings."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from edge_ctrl.desk.measures.dates import LATEST_S
from edge_ctrl.desk.measures.summary import Summary
from edge_ctrl.desk.report import charts, queues, streets, views
from edge_ctrl.desk.report.history import History, read_history
from edge_ctrl.desk.report.markup import Markup, bar, section, table, tag, tiles
from edge_ctrl.desk.report.passes import MOST_ROWS, BusPass
from edge_ctrl.desk.report.plot import format_time
from edge_ctrl.desk.report.selection import Period, by_signal
from edge_ctrl.errors import InputError
from edge_ctrl.modes import Mode
from edge_ctrl.recording.reader import Recording
from edge_ctrl.site.clock import DAY_S, format_day
from edge_ctrl.site.corridor import Corridor

ALWAYS = (-math.inf, math.inf)
BUS_HEADINGS = (
    "Time",
    "Signal",
    "Approach",
    "Bus",
    "Route",
    "Load",
    "Late (s)",
    "Stood (s)",
    "Given",
    "Saved (s)",
    "Why",
)


@dataclass(frozen=True)
class Recorded:
    corridor: Corridor
    histories: list[History]  # in street order

    @property
    def period(self) -> Period:
        spans = [span for history in self.histories for span in history.modes]
        return min(span.start_s for span in spans), max(span.end_s for span in spans)

    @property
    def summaries(self) -> list[Summary]:
        return [history.summary for history in self.histories if history.summary]

    def passes(self) -> list[tuple[str, BusPass]]:
        return sorted(((h.name, one) for h in self.histories for one in h.buses), key=lambda pair: pair[1].at_s)

    def bus_delay_pax_h(self, history: History, approach: str | None = None) -> float:
        usual_pax = self.corridor.buses.default_load_pax
        stands = [((one.approach, one.load_pax), one.stood_s) for one in history.buses]
        delay_pax_s = 0.0
        for (name, load_pax), stood_s in (*history.earlier_buses.stood_s.items(), *stands):
            if approach in (None, name):
                delay_pax_s += stood_s * (usual_pax if load_pax is None else load_pax)
        return delay_pax_s / 3600


def read_recorded(
    recordings: Sequence[Recording],
    period: Period = ALWAYS,
    progress: Callable[[int, int], None] | None = None,
    *,
    every_bus: bool = True,
) -> Recorded:
    """Without `every_bus`, those too old to be shown are only counted."""
    corridor, chosen = by_signal(recordings, period)
    done = count(1)
    total = sum(map(len, chosen))

    def counted(own: list[Recording]) -> Iterator[Recording]:
        for one in own:
            yield one
            if progress:
                progress(next(done), total)

    histories = [read_history(own[0].header.node, counted(own), period, every_bus=every_bus) for own in chosen]
    if any(history.modes for history in histories):
        return Recorded(corridor, histories)
    if period != ALWAYS:
        starts_s = [min(max(0, one.header.utc_s + one.header.utc_offset_s), LATEST_S) for one in recordings]
        begun = f"{format_time(min(starts_s))} to {format_time(max(starts_s))}"
        raise InputError(f"--from, --to: nothing was recorded then; these files were begun from {begun}")
    raise InputError(f"{recordings[0].path}: holds no word from a cabinet, so there is nothing to report; run `doctor`")


def window(recorded: Recorded, from_day_s: int | None, minutes: float) -> Period:
    """The latest stretch that starts at that time of day; or else the end of what all the signals share.

    Either way it ends within the last day.
    """
    first_s, last_s = recorded.period
    if from_day_s is None:
        ends_s = [max(span.end_s for span in history.modes) for history in recorded.histories if history.modes]
        shared = all(h.modes[0].start_s < min(ends_s) for h in recorded.histories if h.modes)
        end_s = min(ends_s) if shared and min(ends_s) >= last_s - DAY_S else last_s
        return max(first_s, end_s - 60 * minutes), end_s
    start_s = last_s - (last_s - from_day_s) % DAY_S
    if start_s + 60 * minutes <= first_s:
        covered = f"{format_time(first_s)} to {format_time(last_s)}"
        raise InputError(f"--at: {format_day(from_day_s)[:5]} is not in the recordings; they cover {covered}")
    return max(first_s, start_s), min(last_s, start_s + 60 * minutes)


def sections(recorded: Recorded, shown: Period, route_names: Sequence[str] = ()) -> Iterator[Markup]:
    corridor = recorded.corridor
    histories = recorded.histories
    period = recorded.period
    about = f"{format_time(period[0])} to {format_time(period[1])}, by the controllers' clocks."
    shadows = [f"{h.name} ({100 * h.shadow_s / h.recorded_s:.0f} % of the time)" for h in histories if h.shadow_s]
    if shadows:
        about += f" In shadow mode, commanding nothing: {', '.join(shadows)}."
    yield tag("p", about, class_="note")
    yield _headlines(recorded)
    yield from streets.sections(corridor, histories, shown, route_names)
    note = "Green plus clearance, as the controller ran it. Long periods are averaged."
    if any(history.cycle_stride > 1 for history in histories):
        note += " This one is drawn from an even sample of its cycles."
    split_charts = [part for history in histories for part in charts.splits(corridor, history, period)]
    yield section("Splits by cycle", note, *split_charts)
    note = (
        "Arrivals are vehicles over the advance loops, due at the stop line while its busiest lanes were green."
        " Delay in cars is an estimate: queues from the loops, times the assumed occupancy."
        " On buses it is their load times the time for which their reports show them standing, away from a stop."
        " Time in flash is left out."
    )
    if any(history.delay_is_sampled for history in histories):
        note += (
            f" After each signal's first {queues.WHOLE_S // 3600} hours, delay in cars is scaled up from a sample:"
            f" {queues.SAMPLE_S // 60} minutes in every {queues.SAMPLE_EVERY_S // 60}."
        )
    headings = ("Signal", "Approach", "Arrivals", "On green", "In cars (person-hours)", "On buses (person-hours)")
    yield section("Arrivals on green and person delay", note, table(headings, _approaches(recorded)))
    yield from views.sections(recorded.summaries)
    rows = list(bus_rows(recorded))
    note = "What each bus was given at each signal. The time saved is the model's estimate."
    note += _shortened(_bus_passes(histories), "; --buses-out writes them all")
    yield section("Bus priority", note, _rows(BUS_HEADINGS, rows))
    faults = sorted((at_s, history.name, what) for history in histories for at_s, what in history.faults)
    fault_rows = [(format_time(at_s), signal, what) for at_s, signal, what in faults]
    listed = _rows(("Time", "Signal", "What happened"), fault_rows)
    note = "Each signal's mode, and what went wrong. A blank is a time with no recording." + _shortened(len(faults))
    yield section("Faults", note, *charts.timeline(histories, period), listed)


def _bus_passes(histories: Sequence[History]) -> int:
    return sum(history.earlier_buses.passes + len(history.buses) for history in histories)


def _shortened(count: int, more: str = "") -> str:
    return f" These are the last {MOST_ROWS:,} of {count:,}{more}." if count > MOST_ROWS else ""


def _rows(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> Markup:
    if not rows:
        return tag("p", "None.")
    return tag("div", table(headings, ([str(cell) for cell in row] for row in rows[-MOST_ROWS:])), class_="long")


def headline_figures(recorded: Recorded) -> dict[str, float]:
    histories = recorded.histories
    cycles: Counter[tuple[Mode, bool]] = sum((history.cycle_counts for history in histories), Counter())
    given_earlier = sum(history.earlier_buses.given_priority for history in histories)
    return {
        "signal_cycles": cycles.total(),
        "commanded": sum(number for (_, commanded), number in cycles.items() if commanded),
        "coordinated": sum(number for (mode, _), number in cycles.items() if mode is Mode.COORDINATED),
        "arrivals": sum(own.total() for history in histories for own in history.arrivals.values()),
        "arrivals_on_green": sum(own[True] for history in histories for own in history.arrivals.values()),
        "car_delay_pax_h": round(sum(sum(history.car_delay_pax_s.values()) for history in histories) / 3600, 3),
        "bus_delay_pax_h": round(sum(map(recorded.bus_delay_pax_h, histories)), 3),
        "bus_passes": _bus_passes(histories),
        "given_priority": given_earlier + sum(1 for history in histories for one in history.buses if one.had_priority),
        "faults": sum(len(history.faults) for history in histories),
    }


def _headlines(recorded: Recorded) -> Markup:
    found = headline_figures(recorded)

    def share(part: str, whole: str) -> str:
        return f"{100 * found[part] / found[whole]:.0f} %" if found[whole] else "none"

    return tiles(
        [
            (share("commanded", "signal_cycles"), f"of {found['signal_cycles']:,} signal-cycles ran on our plan"),
            (share("arrivals_on_green", "arrivals"), "of vehicles arrived on green"),
            (f"{found['car_delay_pax_h'] + found['bus_delay_pax_h']:,.1f}", "person-hours of delay, estimated"),
            (f"{found['given_priority']:,}", f"of {found['bus_passes']:,} bus passes were given priority"),
            (f"{found['faults']:,}", "entries in the fault log"),
        ]
    )


def _approaches(recorded: Recorded) -> Iterator[list[Markup | str]]:
    most_pax_s = max([pax_s for history in recorded.histories for pax_s in history.car_delay_pax_s.values()] + [1.0])
    for history in recorded.histories:
        for name, pax_s in history.car_delay_pax_s.items():
            counts = history.arrivals[name]
            bus_pax_h = recorded.bus_delay_pax_h(history, name)
            on_green = counts[True] / max(1, counts.total())
            yield [
                history.name,
                name,
                f"{counts.total():,}" if counts.total() else "not counted",
                bar(on_green, f"{100 * on_green:.0f} %", "green") if counts.total() else "",
                bar(pax_s / most_pax_s, f"{pax_s / 3600:,.1f}"),
                bar(bus_pax_h * 3600 / most_pax_s, f"{bus_pax_h:,.1f}", "c1"),
            ]


def bus_rows(recorded: Recorded) -> Iterator[Sequence[str | int]]:
    for signal, one in recorded.passes():
        record = one.record
        yield (
            format_time(one.at_s),
            signal,
            one.approach,
            one.bus,
            one.route,
            "" if one.load_pax is None else round(one.load_pax),
            "" if one.late_s is None else one.late_s,
            round(one.stood_s) if one.track else "",
            record.given.value if record else "",
            round(record.saved_s) if record else "",
            record.why if record else "no record was made",
        )
