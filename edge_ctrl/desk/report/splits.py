"""An actuated controller's splits, from its lamps. Its ends cannot tell a skipped phase from one that ran."""

from collections import defaultdict

from edge_ctrl.site.corridor import Signal
from firmware_bridge.messages import Status


class LampSplits:
    def __init__(self) -> None:
        self.finished_s: dict[int, int] | None = None  # of the last cycle, if all of it was seen
        self._running_s: dict[int, float] | None = None

    def after_gap(self) -> None:
        self.finished_s = None
        self._running_s = None

    def observe(self, signal: Signal, last: Status, status: Status) -> None:
        if self._running_s is not None:
            for number in {*last.green, *last.walk}:
                self._running_s[number] += (status.at_ms - last.at_ms) / 1000
            if last.green != status.green:
                for number in set(last.green).intersection(signal.phase).difference(status.green):
                    self._running_s[number] += signal.phase[number].clearance_s
        if status.cycle == last.cycle:
            return
        if self._running_s is not None:
            self.finished_s = {number: round(self._running_s[number]) for number in signal.phase}
        self._running_s = defaultdict(float)
