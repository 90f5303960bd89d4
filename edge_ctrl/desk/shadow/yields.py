"""When the node's plans would have ended the main street's green, against when the controller did."""

from dataclasses import dataclass, field

from edge_ctrl.estimate.gap import gap_between
from edge_ctrl.events import Input, Output
from edge_ctrl.modes import Decision
from edge_ctrl.safety import SAME_START_S
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Operation, Status

SAME_S = 2.0
_KEPT_DECISIONS = 4  # the platoon model decides a cycle ahead


@dataclass
class Shift:
    greens: int = 0
    total_s: float = 0.0

    @property
    def mean_s(self) -> float:
        return self.total_s / max(1, self.greens)


@dataclass
class Yields:
    sooner: Shift = field(default_factory=Shift)
    same: Shift = field(default_factory=Shift)
    later: Shift = field(default_factory=Shift)

    @property
    def greens(self) -> int:
        return self.sooner.greens + self.same.greens + self.later.greens

    def add(self, later_s: float) -> None:
        shift = self.later if later_s > 0 else self.sooner
        if abs(later_s) <= SAME_S:
            shift = self.same
        shift.greens += 1
        shift.total_s += abs(later_s)


class YieldWatch:
    """For one recording. Once a plan's yellow is due it would have run, so later plans for that green do not count."""

    def __init__(self, yields: Yields, timings: dict[int, Timing]) -> None:
        self._yields = yields
        self._timings = timings
        self._decisions: list[Decision] = []
        self._status: Status | None = None
        self._yellow_s: float | None = None  # as planned for the running green
        self._settled = False

    def take(self, item: Input | Output) -> None:
        if isinstance(item, Decision):
            self._decisions = [*self._decisions[1 - _KEPT_DECISIONS :], item]
        elif isinstance(item, Status):
            self._observe(item)
            self._status = item

    def _observe(self, status: Status) -> None:
        last = self._status
        timing = self._timings.get(status.pattern)
        if last is None or timing is None or gap_between(last, status) or status.operation is not Operation.BACKGROUND:
            self._forget()
            return
        main = timing.coordinated[0]
        if main not in last.green:
            return
        now_s = status.at_ms / 1000
        if not self._settled:
            self._yellow_s = self._planned_yellow_s(last, timing, main)
            # With nobody waiting, a green outlasts any plan.
            waiting = last.calls is None or not set(timing.coordinated).issuperset(last.calls + last.ped_calls)
            self._settled = waiting and self._yellow_s is not None and self._yellow_s <= now_s
            if self._settled and self._yellow_s is not None:
                self._yellow_s = max(self._yellow_s, last.at_ms / 1000)
        if main not in status.green:
            if self._yellow_s is not None:
                self._yields.add(self._yellow_s - now_s)
            self._forget()

    def _planned_yellow_s(self, status: Status, timing: Timing, main: int) -> float | None:
        for decision in reversed(self._decisions):
            if abs(decision.start_s - status.cycle_start_ms / 1000) <= SAME_START_S:
                end_s = decision.ends_s.get(main)
                return None if end_s is None else decision.start_s + end_s - timing.signal.phase[main].clearance_s
        return None

    def _forget(self) -> None:
        self._yellow_s = None
        self._settled = False
