"""Compares a study's on and off days, measure by measure."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from edge_ctrl.desk.study.change import Change, Sample, change
from edge_ctrl.desk.study.days import Days, Quantity
from edge_ctrl.desk.study.hours import HOUR_S, Recorded
from edge_ctrl.site.study import Arm, schedule, weekday

PERSON_DELAY = "person_delay"
VOLUME = "volume"
_FALL_BACK_S = 60  # at one signal, for the day to be counted as one with a fall-back

Verdict = Literal["better", "worse", "higher", "lower", "not shown"]


@dataclass(frozen=True)
class Measure:
    key: str
    title: str
    unit: str
    amount: Quantity
    per: Quantity | None = None  # None for a day's total
    better: Literal["lower", "higher"] | None = "lower"  # None for a volume

    def verdict(self, found: Change) -> Verdict:
        if not found.shown:
            return "not shown"
        direction: Verdict = "higher" if found.on > found.off else "lower"
        if self.better is None:
            return direction
        return "better" if direction == self.better else "worse"


def _measures(has_loops: bool) -> list[Measure]:
    hours = "person-hours a day"
    return [
        Measure(PERSON_DELAY, "Person delay", hours, lambda h: (h.car_person_s + h.bus_person_s) / HOUR_S),
        Measure("car_delay", "Delay in cars", hours, lambda h: h.car_person_s / HOUR_S),
        Measure("bus_delay", "Delay on buses", hours, lambda h: h.bus_person_s / HOUR_S),
        Measure("bus_travel_time", "Bus travel time", "seconds a km", lambda h: h.bus_s, lambda h: h.bus_m / 1000),
        Measure(
            "arrivals_on_green",
            "Arrivals on green",
            "% on the main street",
            lambda h: 100 * h.main.green_arrivals,
            lambda h: h.main.arrivals,
            "higher",
        ),
        Measure(
            "split_failures", "Split failures", "a day: greens that left a queue", lambda h: h.phases.split_failures
        ),
        Measure(
            "side_street_wait",
            "Side-street wait",
            "seconds, for the first vehicle",
            lambda h: h.side.wait_s,
            lambda h: h.side.waits,
        ),
        Measure(
            "pedestrian_wait",
            "Pedestrian wait",
            "seconds from button to walk",
            lambda h: h.phases.pedestrian_delay_s,
            lambda h: h.phases.pedestrian_calls,
        ),
        Measure(
            VOLUME,
            "Vehicles",
            "a day at all signals, " + ("by counting loops" if has_loops else "estimated from zones"),
            lambda h: h.loop_vehicles if has_loops else h.estimated_vehicles,
            better=None,
        ),
        Measure("buses", "Buses", "a day at all signals", lambda h: h.buses, better=None),
        Measure("pedestrian_calls", "Pedestrian calls", "a day", lambda h: h.phases.pedestrian_calls, better=None),
    ]


class Result:
    def __init__(self, recorded: Recorded) -> None:
        self.recorded = recorded
        self.arms = schedule(recorded.study)
        self.days = Days(recorded)
        has_loops = any(self.days.totals(lambda hour: hour.loop_vehicles).values())
        occupancy = recorded.corridor.control.auto_occupancy
        # Zones count differently under different timing, so allowing for their counts would hide part of the change.
        self._people = self.days.totals(lambda hour: occupancy * hour.loop_vehicles + hour.riders) if has_loops else {}
        self.measures = {measure.key: measure for measure in _measures(has_loops)}
        self.values = {key: own for key, measure in self.measures.items() if (own := self._values(measure))}
        self.changes = {key: found for key in self.values if (found := self.compare(key, self.arms))}

    def compare(self, key: str, arms: Mapping[int, Arm], for_traffic: bool = True) -> Change | None:
        samples = [
            Sample(arms[day] is Arm.ON, value, weekday(day), self._people.get(day))
            for day, value in self.values[key].items()
        ]
        if not for_traffic or self.measures[key].better is None:
            samples = [replace(sample, traffic=None) for sample in samples]
        return change(samples)

    def used(self, arm: Arm) -> list[int]:
        return [day for day in self.days.used if self.arms[day] is arm]

    @property
    def fell_back(self) -> list[int]:
        """On days on which a node handed its signal back. They still count as on."""
        signals = self.recorded.signals.values()
        return [
            day
            for day in self.used(Arm.ON)
            if any(day in own and own[day].fell_back_s >= _FALL_BACK_S for own in signals)
        ]

    @property
    def due(self) -> list[int]:
        """The study's days, up to the last that has a recording."""
        last = max((day for own in self.recorded.signals.values() for day in own), default=-1)
        return [day for day in self.arms if day <= last]

    def left_out(self, arm: Arm) -> list[int]:
        return [day for day in self.due if self.arms[day] is arm and day not in self.days.used]

    def commanded_share(self, arm: Arm) -> float:
        days = [own[day] for own in self.recorded.signals.values() for day in self.used(arm) if day in own]
        return sum(day.commanded_s for day in days) / max(1.0, sum(day.covered_s for day in days))

    def _values(self, measure: Measure) -> dict[int, float]:
        """By day; empty if nothing measures it."""
        amounts = self.days.totals(measure.amount)
        if measure.per:
            counts = self.days.totals(measure.per)
            return {day: amount / counts[day] for day, amount in amounts.items() if counts.get(day)}
        if measure.key == "split_failures":
            judged = self.days.totals(lambda hour: hour.phases.judged_greens)
            return amounts if any(judged.values()) else {}
        return amounts if any(amounts.values()) else {}
