"""Tells which changes of mode are faults. Climbing the ladder after a start is none, unless it stalls."""

from edge_ctrl.events import ModeChange
from edge_ctrl.modes import Reason

CLIMB_S = 400.0  # three long cycles
_ON_THE_WAY_UP = {Reason.NO_CABINET, Reason.WAITING, Reason.TRANSITION, Reason.NO_NEIGHBOUR, Reason.NO_AGREEMENT}


class Ladder:
    """Each method returns the entries for the fault log."""

    def __init__(self) -> None:
        self.mode = ModeChange(Reason.NO_CABINET)
        self.best = Reason.NEGOTIATED
        self._climbed_s: float | None = 0.0  # None unless it is climbing

    def change(self, mode: ModeChange) -> list[str]:
        before = self.mode
        self.mode = mode
        if mode == before:
            return []
        if mode.reason in _ON_THE_WAY_UP and self.best not in (before.reason, mode.reason):
            self._climbed_s = self._climbed_s or 0.0
            return []
        self._climbed_s = None
        return [] if mode.reason in (self.best, Reason.STOPPED) else [self._describe()]

    def restart(self) -> list[str]:
        stopped = self.mode.reason is Reason.STOPPED
        self.mode = ModeChange(Reason.NO_CABINET)
        self._climbed_s = 0.0
        return ["the node started again" + ("" if stopped else ", with no record of a clean stop")]

    def wait(self, elapsed_s: float) -> list[str]:
        if self._climbed_s is None:
            return []
        self._climbed_s += elapsed_s
        if self._climbed_s < CLIMB_S:
            return []
        self._climbed_s = None
        return [f"still {self._describe()}"]

    def _describe(self) -> str:
        reason = self.mode.reason
        text = f"{reason.mode}: {reason.meaning}"
        return f"{text}: {self.mode.detail}" if self.mode.detail else text
