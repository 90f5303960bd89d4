"""What a node's recordings say outright: how long it watched, whom it heard, and what stood in its way."""

import math
from collections import Counter
from dataclasses import dataclass, field

from edge_ctrl.estimate.gap import gap_between
from edge_ctrl.events import Input, ModeChange, Output
from edge_ctrl.modes import Reason
from edge_ctrl.optimize.request import SolveResult
from edge_ctrl.peers.messages import FromPeer
from edge_ctrl.site.corridor import Corridor
from firmware_bridge.messages import Hello, Status

_HEARD_S = 30.0  # several rounds, so that a few lost datagrams are no event
_LONGEST_SOLVE_MS = 60_000


@dataclass
class Log:
    pattern_s: Counter[int] = field(default_factory=Counter)
    reason_s: Counter[Reason] = field(default_factory=Counter)
    heard_s: Counter[str] = field(default_factory=Counter)  # by neighbour
    details: dict[Reason, str] = field(default_factory=dict)  # the last given
    barred_s: int = 0  # in which the cabinet would have taken no command
    bar: str = ""
    warned_s: int = 0
    warning: str = ""
    silences: int = 0  # of the cabinet, while the node ran
    hellos: dict[int, Hello] = field(default_factory=dict)  # the last in each pattern
    solves_ms: Counter[int] = field(default_factory=Counter)  # how many took so long
    failed_solves: int = 0

    @property
    def watched_s(self) -> int:
        return self.pattern_s.total()

    def share(self, seconds: float) -> float:
        return seconds / max(1, self.watched_s)

    def solve_ms(self, quantile: float) -> int:
        left = quantile * self.solves_ms.total()
        for time_ms, count in sorted(self.solves_ms.items()):
            left -= count
            if left <= 0:
                return time_ms
        return 0


class Logger:
    """For one recording."""

    def __init__(self, log: Log, corridor: Corridor, mode: ModeChange | None) -> None:
        self._log = log
        self._corridor = corridor
        self._reason = mode.reason if mode else Reason.NO_CABINET
        self._status: Status | None = None
        self._hello: Hello | None = None
        self._heard_s: dict[int, float] = {}  # when each neighbour last was

    def take(self, item: Input | Output) -> None:
        log = self._log
        match item:
            case Status():
                self._observe(item)
            case Hello():
                self._hello = item
            case FromPeer() if self._status and 0 <= item.peer < len(self._corridor.signals):
                self._heard_s[item.peer] = self._status.at_ms / 1000
            case ModeChange():
                if item.reason is Reason.NO_CABINET and self._status and self._reason is not Reason.NO_CABINET:
                    log.silences += 1
                self._reason = item.reason
                log.details[item.reason] = item.detail
            case SolveResult():
                if item.solution is None:
                    log.failed_solves += 1
                elif 0 <= item.solve_ms <= _LONGEST_SOLVE_MS:
                    log.solves_ms[math.ceil(item.solve_ms)] += 1

    def _observe(self, status: Status) -> None:
        log = self._log
        last = self._status
        self._status = status
        # A hello comes before the first status of its pattern.
        if self._hello and status.pattern in self._corridor.pattern:
            log.hellos[status.pattern] = self._hello
        self._hello = None
        if last is None or gap_between(last, status):
            self._heard_s = {}
            return
        seconds = status.at_ms // 1000 - last.at_ms // 1000
        log.pattern_s[last.pattern] += seconds
        log.reason_s[self._reason] += seconds
        for peer, heard_s in self._heard_s.items():
            if status.at_ms / 1000 - heard_s <= _HEARD_S:
                log.heard_s[self._corridor.signals[peer].name] += seconds
        if last.bar:
            log.barred_s += seconds
            log.bar = f"{Reason(last.bar.value).meaning} ({last.bar_detail})".removesuffix(" ()")
        elif last.bar_detail:
            log.warned_s += seconds
            log.warning = last.bar_detail
