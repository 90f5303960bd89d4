"""The fluid model for the plans of a rollout."""

import numpy as np

from edge_ctrl.optimize.highs import Floats
from edge_ctrl.optimize.profile.fluid import START_UP_S, YELLOW_USED_S, Fluid, Run
from edge_ctrl.optimize.profile.horizon import Singles
from edge_ctrl.optimize.profile.rollout import Service
from edge_ctrl.optimize.profile.sequence import Sequence

_MAIN_YELLOW_USED_S = 1.8  # it yields between platoons, when drivers come at speed and go through

Cycles = list[dict[int, Service]]


def run(fluid: Fluid, sequence: Sequence, cycles: Cycles) -> Run:
    """A block of columns for each lane group, with one for each choice."""
    staying = _staying_green(fluid, sequence)
    known_s: dict[tuple[int, ...], Singles] = {}
    blocks_s = []
    for index, windows in enumerate(sequence.timing.windows):
        parts_s = []
        for window in windows:
            if window.phases not in known_s:
                known_s[window.phases] = _flowing_s(fluid, _spans_s(window.phases, cycles, sequence, staying))
            part_s = known_s[window.phases]
            parts_s.append(part_s * np.float32(fluid.permitted_ratio(index)) if window.permitted else part_s)
        blocks_s.append(sum(parts_s[1:], parts_s[0]))
    groups = np.repeat(np.arange(len(blocks_s)), blocks_s[0].shape[1])
    return fluid.queue(groups, np.concatenate(blocks_s, 1))


def _staying_green(fluid: Fluid, sequence: Sequence) -> set[int]:
    """When only a turn in the other ring is called, a main phase keeps its green through the next yield."""
    schedule = fluid.outlook.schedule
    if sequence.timing.no_later or not schedule.actuation or not sequence.main <= schedule.actuation.green_for_s.keys():
        return set()
    called = sequence.steps.keys() - sequence.main - set(schedule.idle)
    return {number for number in sequence.main if called and called <= sequence.steps[number].beside}


def _spans_s(
    green: tuple[int, ...], cycles: Cycles, sequence: Sequence, staying: set[int]
) -> list[tuple[Floats, Floats]]:
    """When flow starts and stops, for the phases of one unbroken green."""
    spans_s = []
    for number in green:
        late_s = START_UP_S if number == green[0] else 0.0
        for place, cycle in enumerate(cycles):
            service = cycle[number]
            if number in staying and place == 0:
                stop_s = cycles[1][number].start_s + late_s
            elif number != green[-1]:
                stop_s = service.end_s
            elif service.yellow_s is not None:
                stop_s = service.yellow_s + (_MAIN_YELLOW_USED_S if number in sequence.main else YELLOW_USED_S)
            else:
                continue
            spans_s.append((service.start_s + late_s, stop_s))
    return spans_s


def _flowing_s(fluid: Fluid, spans_s: list[tuple[Floats, Floats]]) -> Singles:
    """Seconds of flow in each bin."""
    times_s = np.array(spans_s, np.float32)
    starts_s = times_s[:, 0, None]
    stops_s = times_s[:, 1, None]
    # Each edge, kept within a span, tells how much of the span lies before it.
    so_far_s = np.maximum(np.minimum(fluid.horizon.edges_s[:, None], stops_s), starts_s).sum(0)
    flowing_s: Singles = so_far_s[1:] - so_far_s[:-1]
    return flowing_s
