"""One signal's findings, added up by time bin and phase."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields

from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.measures.findings import (
    Arrival,
    Finding,
    Green,
    Occupancy,
    PedestrianWait,
    Stretch,
    Termination,
    Vehicle,
    Wait,
)
from edge_ctrl.desk.measures.meter import Event, Meter
from edge_ctrl.desk.measures.wiring import Wiring

BIN_S = 900


@dataclass(slots=True)
class Totals:
    """A share or a mean is None where nothing was measured."""

    greens: int = 0
    green_s: float = 0.0
    gap_outs: int = 0
    max_outs: int = 0
    force_offs: int = 0
    arrivals: int = 0
    green_arrivals: int = 0
    judged_greens: int = 0  # those for which presence zones could show a split failure
    split_failures: int = 0
    waits: int = 0
    wait_s: float = 0.0
    pedestrian_calls: int = 0
    pedestrian_delay_s: float = 0.0
    vehicles: int = 0
    unexplained_greens: int = 0  # those that ended with no termination logged

    @property
    def arrivals_on_green(self) -> float | None:
        return _ratio(self.green_arrivals, self.arrivals)

    @property
    def split_failure_share(self) -> float | None:
        return _ratio(self.split_failures, self.judged_greens)

    @property
    def mean_wait_s(self) -> float | None:
        return _ratio(self.wait_s, self.waits)

    @property
    def mean_pedestrian_delay_s(self) -> float | None:
        return _ratio(self.pedestrian_delay_s, self.pedestrian_calls)

    def add(self, finding: Finding) -> None:
        match finding:
            case Vehicle():
                self.vehicles += 1
            case Arrival():
                self.arrivals += 1
                if finding.on_green:
                    self.green_arrivals += 1
            case Green():
                self.greens += 1
                self.green_s += (finding.yellow_ms - finding.at_ms) / 1000
                if finding.termination is None:
                    self.unexplained_greens += 1
            case Termination(code=Code.GAP_OUT):
                self.gap_outs += 1
            case Termination(code=Code.MAX_OUT):
                self.max_outs += 1
            case Termination(code=Code.FORCE_OFF):
                self.force_offs += 1
            case Occupancy():
                self.judged_greens += 1
                if finding.failed:
                    self.split_failures += 1
            case Wait():
                self.waits += 1
                self.wait_s += finding.wait_s
            case PedestrianWait():
                self.pedestrian_calls += 1
                self.pedestrian_delay_s += finding.wait_s


def _ratio(part: float, whole: int) -> float | None:
    return part / whole if whole else None


def summed(parts: Iterable[Totals]) -> Totals:
    listed = list(parts)
    return Totals(*(sum(getattr(part, field.name) for part in listed) for field in fields(Totals)))


class Measures:
    """A bin is known by its start, in seconds. Bins that divide a day begin at the controller's midnight."""

    def __init__(self, bin_s: int = BIN_S) -> None:
        self.bin_s = bin_s
        self.bins: dict[int, dict[int, Totals]] = defaultdict(lambda: defaultdict(Totals))  # then by phase
        self.covered_s: dict[int, float] = defaultdict(float)  # how much of each bin the events cover

    def add(self, finding: Finding) -> None:
        start_s = finding.at_ms // (1000 * self.bin_s) * self.bin_s
        if not isinstance(finding, Stretch):
            self.bins[start_s][finding.phase].add(finding)
            return
        for bin_start_s in range(start_s, finding.end_ms // 1000 + 1, self.bin_s):
            from_s = max(bin_start_s, finding.at_ms / 1000)
            to_s = min(bin_start_s + self.bin_s, finding.end_ms / 1000)
            self.covered_s[bin_start_s] += to_s - from_s

    def by_phase(self) -> dict[int, Totals]:
        """Over all the bins."""
        phases = sorted({phase for own in self.bins.values() for phase in own})
        return {phase: summed(own[phase] for own in self.bins.values() if phase in own) for phase in phases}


def measure(events: Iterable[Event], wiring: Wiring, bin_s: int = BIN_S) -> Measures:
    measures = Measures(bin_s)
    meter = Meter(wiring, measures.add)
    for event in events:
        meter.take(*event)
    meter.interrupt()
    return measures
