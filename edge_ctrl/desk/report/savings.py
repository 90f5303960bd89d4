"""The page that tells a manager what edge-ctrl would save on a corridor."""

from collections.abc import Iterator, Sequence

from edge_ctrl.desk.answer import Answer, Saving, headline, hours
from edge_ctrl.desk.report.markup import Content, Markup, bar, section, table, tag, tiles

_COLOURS = {"gain": "green", "loss": "released", "unclear": "shadow"}


def title(answer: Answer) -> str:
    return f"What edge-ctrl would save on {answer.corridor or 'this corridor'}"


def sections(answer: Answer) -> Iterator[Markup]:
    yield tag("p", headline(answer), class_=f"verdict {_COLOURS[answer.everyone.verdict]}")
    travellers = [one for one in (answer.everyone, answer.cars, answer.buses, answer.pedestrians) if one]
    yield tiles(_tile(one) for one in travellers)
    if answer.cautions:
        yield tag("section", tag("h2", "Read this first"), _list(answer.cautions), class_="cautions")
    how = "Person-hours of delay a day. A grey bar is within chance, and ± gives the 95 % interval."
    yield section("By time of day", how, _table("Plan", answer.times_of_day))
    how = "Person-hours a day on the way to a signal. Time lost in and beyond the junctions is left out here."
    yield section("By street", how, _table("Street", answer.streets))
    if answer.bus_routes:
        yield section("By bus route", "Riders' hours a day, in both directions.", _table("Route", answer.bus_routes))
    yield _who_loses(answer.losers)
    yield _more_detectors(answer)
    yield tag("section", tag("h2", "What this assumes"), _list(answer.assumptions))


def _tile(saving: Saving) -> tuple[str, str]:
    return _outcome(saving), f"{saving.name}: person-hours a day, of today's {hours(saving.today)}"


def _size(saving: Saving) -> str:
    interval = "" if saving.ci95 is None else f" ±{hours(saving.ci95)}"
    return hours(abs(saving.saved)) + interval


def _outcome(saving: Saving) -> str:
    return f"{_size(saving)} {'saved' if saving.saved >= 0 else 'lost'}"


def _list(items: Sequence[str]) -> Markup:
    return tag("ul", *(tag("li", item) for item in items))


def _table(kind: str, savings: Sequence[Saving]) -> Markup:
    most = max([1e-9, *(abs(one.saved) for one in savings)])
    rows: list[list[Content]] = []
    for one in savings:
        share = f"{-one.saved / one.today:+.0%}" if one.today else ""
        drawn = bar(abs(one.saved) / most, _outcome(one), _COLOURS[one.verdict])
        rows.append([one.name, hours(one.today), drawn, share])
    return tag("div", table((kind, "Delay today", "With edge-ctrl", "Change"), rows), class_="savings")


def _who_loses(losers: Sequence[Saving]) -> Markup:
    if not losers:
        return section("Who loses", "On no approach would drivers wait a second longer, on average.")
    how = "The approaches on which drivers would lose most, in seconds of delay a vehicle."
    return section("Who loses", how, _table("Approach", losers))


def _more_detectors(answer: Answer) -> Markup:
    saving = answer.more_detectors_saving
    outcome = None
    if saving:
        outcomes = {
            "gain": f"In simulation they saved a further {_size(saving)} person-hours a day",
            "loss": f"In simulation they gained nothing, and lost {_size(saving)} person-hours a day",
            "unclear": f"Their effect in simulation was within chance, at {_outcome(saving)} in person-hours a day",
        }
        outcome = tag("p", f"{outcomes[saving.verdict]} ({saving.name}).")
    return tag("section", tag("h2", "What more detectors would add"), tag("p", answer.more_detectors), outcome)
