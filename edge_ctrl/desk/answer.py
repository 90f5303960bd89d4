"""What edge-ctrl would save on a corridor. `evaluate` works it out and stores it, and the report draws it."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["gain", "loss", "unclear"]


@dataclass(frozen=True)
class Saving:
    """Of delay, as means over the seeds."""

    name: str
    today: float
    saved: float  # below zero where it is lost
    ci95: float | None = None  # either way from `saved`; None from a single seed

    @property
    def verdict(self) -> Verdict:
        if self.ci95 is None or abs(self.saved) <= self.ci95:
            return "unclear"
        return "gain" if self.saved > 0 else "loss"


@dataclass(frozen=True)
class Answer:
    """In person-hours a day, apart from `losers`."""

    corridor: str
    everyone: Saving
    cars: Saving
    buses: Saving | None
    hours_a_day: float  # that the counts stand for
    times_of_day: tuple[Saving, ...]
    streets: tuple[Saving, ...]
    bus_routes: tuple[Saving, ...]
    losers: tuple[Saving, ...]  # approaches, in seconds a vehicle
    cautions: tuple[str, ...]
    assumptions: tuple[str, ...]
    more_detectors: str
    more_detectors_saving: Saving | None = None  # beyond `everyone`, in the first plan alone
    pedestrians: Saving | None = None


def headline(answer: Answer) -> str:
    everyone = answer.everyone
    size = f"about {hours(abs(everyone.saved))} person-hours of delay a day"
    if everyone.today:
        size += f", {abs(everyone.saved) / everyone.today:.0%} of today's"
    if everyone.ci95 is None:
        way = "saved" if everyone.saved > 0 else "added"
        return f"One run cannot tell a gain from chance. In it, edge-ctrl {way} {size}."
    low = abs(everyone.saved) - everyone.ci95
    high = abs(everyone.saved) + everyone.ci95
    if everyone.verdict == "gain":
        return f"edge-ctrl would save {size} (95 % interval: {hours(low)} to {hours(high)})."
    if everyone.verdict == "loss":
        return (
            f"This corridor would not gain: edge-ctrl would add {size} (95 % interval: {hours(low)} to {hours(high)})."
        )
    most_saved = hours(everyone.saved + everyone.ci95)
    most_lost = hours(everyone.ci95 - everyone.saved)
    return f"This corridor shows no clear gain: between {most_saved} person-hours saved and {most_lost} lost a day."


def hours(pax_h: float) -> str:
    return f"{pax_h:,.0f}" if abs(pax_h) >= 10 else f"{pax_h:.1f}"
