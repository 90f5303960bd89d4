"""All that a report shows of one signal's findings. It grows only by a total for each day."""

import math
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from typing import TypeVar

from edge_ctrl.desk.measures.findings import Arrival, Finding, Green, PedestrianWait, Stretch
from edge_ctrl.desk.measures.health import Health
from edge_ctrl.desk.measures.totals import Measures, Totals
from edge_ctrl.desk.measures.wiring import Wiring
from edge_ctrl.site.clock import DAY_S
from firmware_bridge.messages import DAY_MS

MOST_ARRIVALS = 8000  # of one phase, once it is finished; a chart has no room for more dots
_MINUTE_MS = 60_000
_Recent = TypeVar("_Recent", Arrival, Green)


@dataclass
class Splits:
    """One phase's, in one pattern."""

    tenths: Counter[int] = field(default_factory=Counter)  # how many had each length

    @property
    def count(self) -> int:
        return self.tenths.total()

    @property
    def mean_s(self) -> float:
        return sum(length * count for length, count in self.tenths.items()) / self.count / 10

    def percentile_s(self, share: float) -> float:
        below = 0
        for length in sorted(self.tenths):
            below += self.tenths[length]
            if below >= share * self.count:
                break
        return length / 10


class Summary:
    def __init__(self, name: str) -> None:
        self.name = name
        self.wiring: Wiring = {}
        self.health = Health()
        self.days = Measures(DAY_S)
        self.by_minute: dict[int, dict[int, Totals]] = defaultdict(lambda: defaultdict(Totals))  # phase, then of day
        self.splits: dict[tuple[int, int | None], Splits] = defaultdict(Splits)  # by phase and pattern
        self.longest_pedestrian_wait_s: dict[int, float] = defaultdict(float)
        self.span_ms: tuple[int, int] | None = None  # from the first event to the last
        # Each phase's last 24 hours.
        self.greens: dict[int, deque[Green]] = defaultdict(deque)
        self.arrivals: dict[int, deque[Arrival]] = defaultdict(deque)
        self.arrival_stride: dict[int, int] = {}  # one arrival in this many is kept

    def add(self, finding: Finding) -> None:
        self.days.add(finding)
        if isinstance(finding, Stretch):
            first_ms, last_ms = self.span_ms or (finding.at_ms, finding.end_ms)
            self.span_ms = (min(first_ms, finding.at_ms), max(last_ms, finding.end_ms))
        else:
            self.by_minute[finding.phase][finding.at_ms % DAY_MS // _MINUTE_MS].add(finding)
            self._keep(finding)

    def _keep(self, finding: Finding) -> None:
        match finding:
            case Arrival():
                _keep_a_day(self.arrivals[finding.phase], finding)
            case Green():
                _keep_a_day(self.greens[finding.phase], finding)
                if finding.end_ms is not None:
                    splits = self.splits[finding.phase, finding.pattern]
                    splits.tenths[round((finding.end_ms - finding.at_ms) / 100)] += 1
            case PedestrianWait():
                longest_s = self.longest_pedestrian_wait_s
                longest_s[finding.phase] = max(longest_s[finding.phase], finding.wait_s)

    def finish(self) -> None:
        for phase, arrivals in self.arrivals.items():
            stride = math.ceil(len(arrivals) / MOST_ARRIVALS)
            self.arrival_stride[phase] = stride
            self.arrivals[phase] = deque(list(arrivals)[::stride])


def _keep_a_day(recent: deque[_Recent], finding: _Recent) -> None:
    if recent and finding.at_ms < recent[-1].at_ms - DAY_MS:  # the clock was set far back
        recent.clear()
    recent.append(finding)
    while recent[0].at_ms <= finding.at_ms - DAY_MS:
        recent.popleft()
