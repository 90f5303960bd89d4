"""The sections of a report that give grounds for going live."""

import statistics
from collections.abc import Iterator, Sequence

from edge_ctrl.desk.report.markup import Content, Markup, section, table, tag, tiles
from edge_ctrl.desk.report.plot import format_time
from edge_ctrl.desk.report.selection import Period, by_signal
from edge_ctrl.desk.shadow.assessment import Assessment, Progress, assess
from edge_ctrl.desk.shadow.forecasts import PLATOON_S, VOLUME_S, Score
from edge_ctrl.desk.shadow.gain import Change, Gain
from edge_ctrl.desk.shadow.greens import Greens
from edge_ctrl.desk.shadow.readiness import Check, bus_errors_s, is_ready
from edge_ctrl.desk.shadow.yields import SAME_S, Shift
from edge_ctrl.planning.bus_ledger import Given
from edge_ctrl.recording.reader import Recording

_MOST_BUSES = 200
_VERDICTS = {
    "gain": ("green", "Going live should save delay."),
    "unclear": ("background", "The estimate shows no clear gain."),
    "loss": ("released", "Going live would probably add delay."),
}


def read_shadow(recordings: Sequence[Recording], period: Period, samples: int, progress: Progress) -> Assessment | None:
    """None if no node watched in shadow mode."""
    shadows = [one for one in recordings if one.header.shadow]
    if not shadows:
        return None
    corridor, chosen = by_signal(shadows, period)
    return assess(corridor, chosen, period, samples, progress)


def sections(assessment: Assessment) -> Iterator[Markup]:
    yield _estimate(assessment.gain)
    yield _main_street(assessment)
    if assessment.gain:
        yield _greens(assessment.gain)
    yield _forecasts(assessment)
    yield _buses(assessment)
    yield _readiness(assessment)


def _table(headings: Sequence[str], rows: Sequence[Sequence[Content]]) -> Markup:
    return tag("div", table(headings, rows), class_="narrow")


def _change_row(label: str, change: Change) -> list[str]:
    return [label, f"{change.controller_pax_h:,.1f}", f"{change.nodes_pax_h:,.1f}", f"{change.saved_pax_h:+,.1f}"]


def _estimate(gain: Gain | None) -> Markup:
    title = "Shadow mode: the estimated gain"
    if gain is None:
        return section(
            title, "No estimate was made. It needs a whole quarter-hour of traffic in one of the file's patterns."
        )
    note = (
        "An estimate, not a measurement. The recorded traffic, buses and push buttons of"
        f" {15 * len(gain.by_sample):,} minutes, which stand for {gain.hours:g} h, were simulated twice: with the"
        " controllers alone, and with the nodes in command. The model counts only time in queues, and its detectors"
        " and bus reports are perfect, so trust its sign more than its size, which in tests was up to twice the truth."
        " Only an on/off study can measure the gain."
    )
    colour, verdict = _VERDICTS[gain.verdict]
    saved = gain.total.saved_pax_h >= 0
    figures = [
        (f"{abs(gain.total.saved_pax_h):,.1f}", f"person-hours {'saved' if saved else 'lost'} an hour, estimated"),
        (f"{abs(gain.total.saved_percent):.0f} %", f"{'less' if saved else 'more'} time in queues, estimated"),
    ]
    rows = [_change_row("In cars", gain.cars), _change_row("On buses", gain.buses)]
    rows += [_change_row(f"At {name}", change) for name, change in gain.by_signal.items()]
    rows += [_change_row(f"From {format_time(one.start_s, '%d %b %H:%M')}", change) for one, change in gain.by_sample]
    listed = _table(("Person-hours of delay an hour", "Controllers alone", "With nodes", "Saved"), rows)
    return section(title, note, tag("p", verdict, class_=f"verdict {colour}"), tiles(figures), listed)


def _main_street(assessment: Assessment) -> Markup:
    note = (
        "From the recorded plans: how often the node would have ended the main street's green sooner or later than"
        " the controller did, and by how much on average."
    )
    rows = []
    for one in assessment.signals:
        yields = one.yields
        same = f"{100 * yields.same.greens / yields.greens:.0f} %" if yields.greens else ""
        sooner = _shift(yields.sooner, yields.greens)
        rows.append([one.name, f"{yields.greens:,}", sooner, same, _shift(yields.later, yields.greens)])
    headings = ("Signal", "Greens", "Sooner", f"Within {SAME_S:g}\u00a0s", "Later")
    return section("What the node would have done", note, _table(headings, rows))


def _shift(shift: Shift, greens: int) -> str:
    if not shift.greens:
        return "none"
    return f"{100 * shift.greens / greens:.0f}\u00a0%, by\u00a0{shift.mean_s:.0f}\u00a0s"


def _greens(gain: Gain) -> Markup:
    note = (
        "Each phase's mean green, times its greens an hour, in the simulated quarter-hours."
        " The nearer the first two columns are, the better the model fits this street."
    )
    headings = ("Phase", "Controller, recorded", "Controller, simulated", "Node, simulated")
    parts = []
    for name, greens in gain.greens.items():
        columns = (greens.street, greens.controller, greens.nodes)
        rows = [[str(phase), *(_green(one, phase) for one in columns)] for phase in greens.phases]
        parts += [tag("h3", name), _table(headings, rows)]
    return section("Greens, with and without the node", note, *parts)


def _green(greens: Greens, phase: int) -> str:
    return f"{greens.mean_s(phase):.0f} s \u00d7 {greens.per_hour(phase):.0f}" if greens.starts[phase] else "none"


def _forecasts(assessment: Assessment) -> Markup:
    note = (
        f"Mean errors, as a share of the traffic that was then counted. Volumes are for the next {VOLUME_S // 60}"
        f" minutes; in brackets is what chance alone gives. Platoons are the {PLATOON_S} s of traffic that has yet to"
        " reach the advance loops; in brackets is the error of supposing that it comes evenly. For buses it is the"
        " median error, of those that had a clear run."
    )
    rows = []
    for one in assessment.signals:
        for approach, volumes in one.volumes.items():
            platoons = one.platoons.get(approach, Score())
            if volumes.forecasts or platoons.forecasts:
                rows.append([one.name, approach, _score(volumes), _score(platoons)])
        if errors_s := bus_errors_s(one):
            median = f"{statistics.median(map(abs, errors_s)):.1f} s"
            rows.append([one.name, f"buses ({len(errors_s):,})", "", median])
    listed = _table(("Signal", "Traffic", "Volume", "Platoons, or arrival"), rows)
    return section("How its forecasts came true", note, listed if rows else tag("p", "None could be checked."))


def _score(score: Score) -> str:
    return f"{100 * score.error:.0f}\u00a0% ({100 * score.yardstick:.0f})" if score.forecasts else ""


def _buses(assessment: Assessment) -> Markup:
    visits = [(one.name, visit) for one in assessment.signals for visit in one.visits if visit.near]
    visits.sort(key=lambda pair: pair[1].due_s)
    known = [visit.given for _, visit in visits if visit.given]
    helped = sum(1 for given in known if given is not Given.NOTHING)
    note = (
        "Each wait is set beside the one in the node's plan as the bus came near, where both are known."
        " A plan is an intention, which later plans could have changed."
    )
    if known:
        note += f" {helped:,} of {len(known):,} would have had priority."
    if len(visits) > _MOST_BUSES:
        note += f" These are the last {_MOST_BUSES}; --json has them all."
    rows = []
    for signal, visit in visits[-_MOST_BUSES:]:
        when = f"{format_time(visit.due_s, '%d %b %H:%M')}, {signal}"
        which = f"{visit.route or visit.bus}, {visit.approach}, {visit.load_pax:.0f} people"
        given = visit.given.value if visit.given else "not known"
        rows.append([when, which, _wait(visit.waited_s), _wait(visit.planned_wait_s), given])
    listed = tag("div", _table(("Due", "Bus", "Waited", "In plan", "Would have had"), rows), class_="tall")
    return section("What each bus would have been given", note, listed if rows else tag("p", "No bus was seen."))


def _wait(wait_s: float | None) -> str:
    return "" if wait_s is None else f"{wait_s:.0f}\u00a0s"


def _readiness(assessment: Assessment) -> Markup:
    note = "A signal is ready when every line passes or is not needed. Its controller must also pass on the bench."
    parts = []
    for name, checks in assessment.checks.items():
        parts.append(tag("h3", f"{name}: {'ready' if is_ready(checks) else 'not ready'}"))
        parts.append(tag("ul", *map(_line, checks), class_="checks"))
    return section("Ready to go live?", note, *parts)


def _line(check: Check) -> Markup:
    colour = {"pass": "green", "fail": "released", "unknown": "background"}.get(check.verdict, "shadow")
    heading = tag("b", f"{check.check.capitalize()}: {check.verdict}. ")
    fix = tag("em", *_with_code(f"To do: {check.fix.rstrip('.')}.")) if check.fix else None
    return tag("li", heading, *_with_code(f"{check.detail[0].upper()}{check.detail[1:]}."), fix, class_=colour)


def _with_code(text: str) -> list[Content]:
    return [tag("code", part) if number % 2 else part for number, part in enumerate(text.split("`"))]
