"""Makes days comparable when signals or hours are missing from some. It never looks at which days were on.

A slot is one hour of the day at one signal. The usual day is the slots that most days have. A day that lacks some is
scaled up by the share that those usually hold, and one that lacks too much is left out.
"""

import statistics
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from edge_ctrl.desk.study.hours import Hour, Recorded, SignalDay

LEAST_SHARE = 2 / 3  # of the usual day's traffic
_LEAST_SLOT_S = 60
_SURELY_HEARD = 30  # a detector that should have given this many pulses, and gave none, has failed

Slot = tuple[str, int]
Quantity = Callable[[Hour], float]


@dataclass(frozen=True)
class Failure:
    signal: str
    day: int
    channel: int


class Days:
    def __init__(self, recorded: Recorded) -> None:
        self.failures = [
            failure for name, days in recorded.signals.items() for failure in _failures(recorded, name, days)
        ]
        failed = {(failure.signal, failure.day) for failure in self.failures}
        self._days: dict[int, dict[Slot, Hour]] = defaultdict(dict)
        for name, days in recorded.signals.items():
            for day, own in days.items():
                for number, hour in own.hours.items():
                    if hour.covered_s >= _LEAST_SLOT_S and (name, day) not in failed:
                        self._days[day][name, number] = hour
        self._slots: dict[Slot, list[Hour]] = defaultdict(list)
        for slots in self._days.values():
            for slot, hour in slots.items():
                self._slots[slot].append(hour)
        self.usual_s = {
            slot: statistics.median(hour.covered_s for hour in hours)
            for slot, hours in self._slots.items()
            if len(hours) > len(self._days) / 2
        }
        self.shares = self._shares(lambda hour: 1 + hour.estimated_vehicles)  # of the usual day, by day
        self.used = sorted(day for day, share in self.shares.items() if share >= LEAST_SHARE)

    @property
    def signals(self) -> set[str]:
        return {name for name, _ in self.usual_s}

    def totals(self, quantity: Quantity) -> dict[int, float]:
        """For each day that is used, unless it lacks too much of where this quantity arises."""
        shares = self._shares(quantity)
        return {
            day: sum(quantity(hour) for slot, hour in self._days[day].items() if slot in self.usual_s) / shares[day]
            for day in self.used
            if shares[day] >= LEAST_SHARE / 2
        }

    def _shares(self, quantity: Quantity) -> dict[int, float]:
        rates = {}
        for slot in self.usual_s:
            hours = self._slots[slot]
            rates[slot] = sum(map(quantity, hours)) / sum(hour.covered_s for hour in hours)
        usual = sum(rates[slot] * usual_s for slot, usual_s in self.usual_s.items())
        if not usual:
            return dict.fromkeys(self._days, 1.0 if self.usual_s else 0.0)
        return {
            day: sum(rates.get(slot, 0.0) * hour.covered_s for slot, hour in slots.items()) / usual
            for day, slots in self._days.items()
        }


def _failures(recorded: Recorded, name: str, days: dict[int, SignalDay]) -> list[Failure]:
    """A detector that is dead or stuck all day gives no pulse."""
    failures = []
    for channel in recorded.corridor.signals[recorded.corridor.index[name]].channels:
        rates = [day.pulses[channel] / day.covered_s for day in days.values() if day.pulses[channel] and day.covered_s]
        rate = statistics.median(rates or [0.0])
        for number, day in days.items():
            if not day.pulses[channel] and rate * day.covered_s >= _SURELY_HEARD:
                failures.append(Failure(name, number, channel))
    return failures
