"""One detector: whether it is occupied, and whether to believe it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

STUCK_S = 300.0  # longer than any red
SILENT_S = 300.0
SILENT_HEADWAYS = 15  # random traffic leaves a gap this long about once in three million
CHATTER_PULSES = 90.0  # in a minute or so; a lane cannot carry half of that
_PULSE_MEMORY_S = 60.0
_UNUSED_SHARE = 0.1  # of the busiest lane's traffic


class LoopFault(StrEnum):
    STUCK = "stuck"
    SILENT = "silent"
    CHATTERING = "chattering"
    ALARM = "alarm"  # the controller says so


@dataclass
class Loop:
    headway_s: float  # the usual time between vehicles
    changed_s: float = 0.0
    on: bool = False
    pulses: float = 0.0
    fault: LoopFault | None = None
    alarm: bool = False
    usual_veh: float = 0.0  # its recent count, from when every loop beside it was believed

    def change(self, at_s: float, on: bool) -> bool:
        """True if this is news: controllers repeat events, and a status repeats them again."""
        if on == self.on:
            return False
        lasted_s = max(0.0, at_s - self.changed_s)
        self.pulses = self.pulses * math.exp(-lasted_s / _PULSE_MEMORY_S) + on
        if on and self.fault is None:
            self.headway_s += 0.05 * (lasted_s - self.headway_s)
        self.on, self.changed_s = on, at_s
        return True

    def judge(self, now_s: float) -> None:
        lasted_s = now_s - self.changed_s
        # A chattering loop must calm well down before it is believed again.
        limit = CHATTER_PULSES / 2 if self.fault is LoopFault.CHATTERING else CHATTER_PULSES
        if self.alarm:
            self.fault = LoopFault.ALARM
        elif self.pulses > limit and self.pulses * math.exp(-max(0.0, lasted_s) / _PULSE_MEMORY_S) > limit:
            self.fault = LoopFault.CHATTERING
        elif self.on:
            self.fault = LoopFault.STUCK if lasted_s > STUCK_S else None
        else:
            silent = lasted_s > SILENT_S and lasted_s > SILENT_HEADWAYS * self.headway_s
            self.fault = LoopFault.SILENT if silent else None


def in_use(row: Sequence[Loop]) -> list[Loop]:
    """Of loops side by side, all but those that are silent because their lanes are hardly used."""
    least_veh = _UNUSED_SHARE * max(loop.usual_veh for loop in row)
    return [loop for loop in row if not (loop.fault is LoopFault.SILENT and loop.usual_veh < least_veh)]


def trusted_vps(past_vps: list[float], history_vps: float, cycle_s: int, working: bool) -> float:
    """Call once a cycle. A loop is wrong for minutes before that shows, so a failure winds its history back."""
    if working:
        past_vps[:] = [*past_vps, history_vps][-2 - math.ceil(STUCK_S / cycle_s) :]
        return history_vps
    history_vps, past_vps[:] = past_vps[0] if past_vps else history_vps, []
    return history_vps
