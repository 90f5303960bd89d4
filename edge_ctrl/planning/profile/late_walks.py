"""Walks that start in the middle of a green, whose pedestrian time does not count from the green's start."""

import math
from dataclasses import dataclass, field

from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Phases, Status


@dataclass
class LateWalks:
    began_s: dict[int, float] = field(default_factory=dict)  # on the cabinet's clock
    without_walk: Phases = ()  # the greens that showed none in the last status

    def observe(self, status: Status) -> None:
        self.began_s = {number: at_s for number, at_s in self.began_s.items() if number in status.green}
        for number in status.walk:
            if number in self.without_walk and number in status.green:
                self.began_s[number] = status.at_ms / 1000
        self.without_walk = tuple(number for number in status.green if number not in status.walk)

    def soonest_ends_s(self, status: Status, timing: Timing) -> dict[int, int]:
        """In the running cycle."""
        ends_s = {}
        for number, began_s in self.began_s.items():
            phase = timing.signal.phase[number]
            cleared_s = began_s + phase.walk_s + phase.ped_clear_s + phase.clearance_s
            ends_s[number] = math.ceil(cleared_s - status.cycle_start_ms / 1000)
        return ends_s
