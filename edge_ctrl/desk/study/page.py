"""The page that tells a manager what a study found."""

from collections.abc import Iterable, Iterator

from edge_ctrl.desk.report.markup import Content, Markup, bar, legend, section, table, tag, tiles
from edge_ctrl.desk.study import words
from edge_ctrl.desk.study.change import Change
from edge_ctrl.desk.study.hours import HOUR_S
from edge_ctrl.desk.study.result import PERSON_DELAY, Measure, Result
from edge_ctrl.site.dates import iso_date
from edge_ctrl.site.study import Arm, weekday

_COLOURS = {"better": "green", "worse": "released"}
_ARM_COLOURS = {Arm.ON: "c0", Arm.OFF: "shadow"}


def title(result: Result) -> str:
    return f"On/off study of {result.recorded.corridor.name or 'this corridor'}"


def sections(result: Result) -> Iterator[Markup]:
    yield tag("p", words.headline(result), class_=f"verdict {_colour(result)}")
    yield tag("p", words.outlook(result))
    yield tiles(
        [
            (str(len(result.used(Arm.ON))), "days on"),
            (str(len(result.used(Arm.OFF))), "days off"),
            (f"{result.commanded_share(Arm.ON):.0%}", "of the on days' time was run by edge-ctrl"),
            (str(len(result.fell_back)), "on days had a fall-back, and still count"),
        ]
    )
    if cautions := words.cautions(result):
        yield tag("section", tag("h2", "Read this first"), _list(cautions), class_="cautions")
    if result.changes:
        yield from _comparisons(result)
    if result.due:
        yield _day_by_day(result)
    yield tag("section", tag("h2", "How this was measured"), _list(_method(result)))


def _colour(result: Result) -> str:
    found = result.changes.get(PERSON_DELAY)
    if found is None or words.never_commanded(result):
        return "shadow"
    return _COLOURS.get(result.measures[PERSON_DELAY].verdict(found), "shadow")


def _list(items: Iterable[str]) -> Markup:
    return tag("ul", *(tag("li", item) for item in items))


def _comparisons(result: Result) -> Iterator[Markup]:
    outcomes = [measure for measure in result.measures.values() if measure.better]
    volumes = [measure for measure in result.measures.values() if not measure.better]
    note = "Under each change is its 95 % interval. A change is shown only if that leaves out zero."
    missing = [measure.title.lower() for measure in outcomes if measure.key not in result.changes]
    unmeasured = (
        tag("p", f"Not measured in these recordings: {', '.join(missing)}.", class_="note") if missing else None
    )
    yield section("What changed", note, _table(result, outcomes), unmeasured)
    yield section("Was the traffic alike?", "These should not differ by more than chance.", _table(result, volumes))


def _table(result: Result, measures: list[Measure]) -> Markup:
    rows = [_row(measure, result.changes[measure.key]) for measure in measures if measure.key in result.changes]
    return tag("div", table(("", "Off", "On", "Change"), rows), class_="study")


def _row(measure: Measure, found: Change) -> list[Content]:
    verdict = measure.verdict(found)
    finding = tag("b", verdict, class_=_COLOURS.get(verdict, "shadow"))
    notes = [words.interval(found)]
    if measure.better and (more := words.more_days(found)):
        notes.append(f"more days: {more}")
    return [
        tag("span", measure.title, tag("small", measure.unit)),
        words.figure(found.off),
        words.figure(found.on),
        tag("span", f"{words.signed(found.percent)} ", finding, *(tag("small", note) for note in notes)),
    ]


def _day_by_day(result: Result) -> Markup:
    delays_h = result.values.get(PERSON_DELAY, {})
    most_h = max([1e-9, *delays_h.values()])
    fell_back = result.fell_back
    rows: list[list[Content]] = []
    for day in result.due:
        arm = result.arms[day]
        share = result.days.shares.get(day, 0.0)
        notes = []
        if day not in result.days.used:
            notes.append("left out")
        if share < words.WHOLE_DAY:
            notes.append(f"{share:.0%} usable")
        if day in fell_back:
            notes.append("fell back")
        drawn = bar(delays_h[day] / most_h, words.figure(delays_h[day]), _ARM_COLOURS[arm]) if day in delays_h else None
        rows.append(
            [f"{weekday(day).title()} {iso_date(day)}", arm, tag("span", drawn, tag("small", ", ".join(notes)))]
        )
    key = legend((colour, arm) for arm, colour in _ARM_COLOURS.items())
    note = "Person-hours of delay, before any allowance for the day's traffic."
    return section("Day by day", note, key, tag("div", table(("Day", "", "Delay"), rows), class_="study"))


def _method(result: Result) -> Iterator[str]:
    yield "The days on which edge-ctrl ran were drawn at random beforehand, evenly over weeks and weekdays."
    if signals := len(result.days.signals):
        hours = sum(result.days.usual_s.values()) / signals / HOUR_S
        span = f"{hours:.1f} hours" if hours >= 1 else f"{60 * hours:.0f} minutes"
        yield f"A day here is {span} of recordings at {words.counted(signals, 'signal')}."
    yield (
        "Person delay is estimated from detectors, lamps and bus reports, in the same way on both kinds of day. "
        "It uses none of edge-ctrl's own plans or forecasts. It leaves out people on foot. "
        "In simulations it tended to overstate the gain in cars, and understated that on buses."
    )
    if any(found.for_traffic for found in result.changes.values()):
        yield "The comparison allows for how many people travelled each day."
    yield "The intervals cover chance between days, not error in the estimate."
    yield "Where nothing has changed, about one measure in twenty still shows a change."
