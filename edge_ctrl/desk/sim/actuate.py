"""Turns a pretimed corridor into the actuated one that a city would more likely have, for the demo."""

from dataclasses import replace

from edge_ctrl.site.corridor import Corridor, Phase, Signal
from edge_ctrl.site.timing import timings

_PASSAGE_S = 2.0  # usual with long zones


def actuated(corridor: Corridor) -> Corridor:
    """Stop-line loops become presence zones. Every phase but the main street's waits for a call or a button."""
    return replace(corridor, signals=tuple(_signal(corridor, at) for at in range(len(corridor.signals))))


def _signal(corridor: Corridor, at: int) -> Signal:
    signal = corridor.signals[at]
    main_street = {phase for timing in timings(corridor, at).values() for phase in timing.coordinated}
    phases = tuple(_phase(phase, phase.number in main_street) for phase in signal.phases)
    groups = tuple(replace(one, presence=one.presence + one.stop_bar, stop_bar=()) for one in signal.lane_groups)
    return replace(signal, phases=phases, lane_groups=groups)


def _phase(phase: Phase, main_street: bool) -> Phase:
    if main_street:
        return replace(phase, recall="minimum", passage_s=_PASSAGE_S)
    return replace(phase, recall="none", passage_s=_PASSAGE_S, push_button=phase.walk_s > 0)
