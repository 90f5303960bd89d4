"""How many people use each crossing, learnt from how soon its button is pressed.

Only the first press after a walk shows. If people come at random, their rate is the number of such presses over
the time for which the button stood unpressed, however many more came and waited.
"""

import math
from dataclasses import dataclass

from edge_ctrl.site.corridor import Phase, Signal
from firmware_bridge.messages import Status

MEMORY_S = 1800.0  # long enough for a quiet crossing to have had several calls
MOST_LEARNT_PPH = 600.0  # a stuck button looks like an endless crowd
_PRIOR_S = 60.0  # the file's `ped_calls_per_hour` counts as this much watching


@dataclass
class Button:
    calls: float = 0.0  # these two fade together
    unpressed_s: float = 0.0
    ready: bool = False  # as of the last status, someone who came would have been the first to press


class Pedestrians:
    def __init__(self, signal: Signal, buttons: dict[int, Button]) -> None:
        self._crossings = [phase for phase in signal.phases if phase.walk_s]
        self._buttons = {
            phase.number: buttons.setdefault(phase.number, Button()) for phase in self._crossings if phase.push_button
        }

    def observe(self, status: Status, elapsed_s: float) -> None:
        kept = math.exp(-elapsed_s / MEMORY_S)
        for phase in self._crossings:
            if button := self._buttons.get(phase.number):
                button.calls *= kept
                button.unpressed_s *= kept
                _watch(button, phase, status, elapsed_s)

    def flows_pph(self) -> dict[int, int]:
        """People an hour, by phase, wherever there are any."""
        flows_pph = {phase.number: round(self._flow_pph(phase)) for phase in self._crossings}
        return {number: flow_pph for number, flow_pph in flows_pph.items() if flow_pph}

    def _flow_pph(self, phase: Phase) -> float:
        if phase.pedestrians_per_hour is not None:
            return phase.pedestrians_per_hour
        button = self._buttons.get(phase.number)
        if button is None:
            return phase.ped_calls_per_hour
        prior_calls = phase.ped_calls_per_hour * _PRIOR_S / 3600
        return min(MOST_LEARNT_PPH, 3600 * (button.calls + prior_calls) / (button.unpressed_s + _PRIOR_S))


def _watch(button: Button, phase: Phase, status: Status, elapsed_s: float) -> None:
    called = phase.number in status.ped_calls
    if button.ready:
        button.unpressed_s += elapsed_s
        if called:
            button.calls += 1
    walking = phase.number in (status.green if phase.walk_with_green else status.walk)
    button.ready = not called and not walking
