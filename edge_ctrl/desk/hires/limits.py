"""Each phase's clearances, shortest green and pedestrian times, as the log shows them. Rounding only lengthens."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median_high

from edge_ctrl.desk.hires.services import Crossing, Service
from edge_ctrl.desk.hires.timeline import Timeline
from edge_ctrl.site.corridor import Phase
from edge_ctrl.site.timing import limits
from firmware_bridge.rings import Rings, barrier_groups

_OUTLIER_MS = 1000
_JITTER_MS = 200
_RECALL_SHARE = 0.9
_USUAL_MIN_GREEN_S = 5.0
_FEW_SAMPLES = 4  # among no more than these, none can be called an outlier
_SHORTEST_GREEN_S = 1.0  # that a corridor file allows
_LONGEST_SETTING_S = 255.0  # of a minimum green or a walk
_HALF_TENTH_S = 0.05  # settings are in tenths, so less is rounding error


@dataclass(frozen=True)
class Measured:
    phase: Phase
    greens: int
    timer_s: float | None  # the controller's own minimum green, where it logs that


def measure_phases(timeline: Timeline, trusted: Sequence[Service]) -> dict[int, Measured]:
    crossings = [one for one in timeline.crossings if not timeline.disturbed(one.walk_ms, one.end_ms)]
    return {
        number: _measure(
            [service for service in trusted if service.phase == number],
            [crossing for crossing in crossings if crossing.phase == number],
        )
        for number in sorted({service.phase for service in trusted})
    }


def _up_s(ms: int) -> float:
    return math.ceil(ms / 100) / 10


def _longest_ms(samples_ms: Sequence[int]) -> int:
    """One sample that stands far above many others is a clock correction, not a setting."""
    ordered_ms = sorted(samples_ms)
    if len(ordered_ms) > _FEW_SAMPLES and ordered_ms[-1] - ordered_ms[-2] > _OUTLIER_MS:
        return ordered_ms[-2]
    return ordered_ms[-1]


def _clearances_ms(services: Sequence[Service]) -> tuple[int, int]:
    """(yellow, red clearance)."""
    yellows_ms = [s.red_ms - s.yellow_ms for s in services if s.red_ms and s.yellow_ms]
    if yellows_ms:
        logged_reds_ms = [s.end_ms - s.red_ms for s in services if s.red_ms and s.end_logged]
        guessed_reds_ms = [s.end_ms - s.red_ms for s in services if s.red_ms]
        red_ms = _longest_ms(logged_reds_ms) if logged_reds_ms else median_high(guessed_reds_ms)
        return _longest_ms(yellows_ms), max(0, red_ms)
    # The log does not say where the yellow ends, so all of the clearance counts as yellow.
    logged_ms = [s.end_ms - s.yellow_ms for s in services if s.yellow_ms and s.end_logged]
    guessed_ms = [s.end_ms - (s.yellow_ms or s.end_ms) for s in services]
    yellow_ms = _longest_ms(logged_ms) if logged_ms else median_high(guessed_ms)
    return yellow_ms, 0


def _measure(services: Sequence[Service], crossings: Sequence[Crossing]) -> Measured:
    yellow_ms, red_ms = _clearances_ms(services)
    green_s = _up_s(min(service.length_ms for service in services))
    min_green_s = min(max(green_s, _SHORTEST_GREEN_S), _LONGEST_SETTING_S)
    phase = Phase(services[0].phase, min_green_s, _up_s(yellow_ms), _up_s(red_ms))
    if crossings:
        # A walk can rest for as long as its green does, so the setting is the shortest.
        walks_ms = [crossing.ped_clear_ms - crossing.walk_ms for crossing in crossings]
        shortest_ms = min(walks_ms)
        walk_ms = max(ms for ms in walks_ms if ms <= shortest_ms + _JITTER_MS)
        phase = replace(
            phase,
            walk_s=min(_up_s(max(1, walk_ms)), _LONGEST_SETTING_S),
            ped_clear_s=_up_s(_longest_ms([crossing.end_ms - crossing.ped_clear_ms for crossing in crossings])),
            push_button=len(crossings) < _RECALL_SHARE * len(services),
        )
    timers_ms = [service.timer_ms for service in services if service.timer_ms]
    return Measured(phase, len(services), _up_s(median_high(timers_ms)) if timers_ms else None)


def shortest_splits_s(phases: Mapping[int, Phase], ped_called: bool = False) -> dict[int, int]:
    return {number: limits(phase).shortest_split_s(ped_called) for number, phase in phases.items()}


def _critical_path(rings: Rings, splits_s: Mapping[int, int]) -> Iterator[int]:
    for group in barrier_groups(rings):
        yield from max(group, key=lambda run: sum(splits_s[phase] for phase in run))


def make_room(
    phases: Mapping[int, Phase], measured: Mapping[int, Measured], rings: Rings, cycle_s: int
) -> dict[int, Phase] | None:
    """Limits that let one cycle serve every phase, or None if there are none. Clearances never give way.

    The shortest greens come from different cycles, in which other phases were skipped, so they may not all fit.
    There is room for every crossing too, if that is possible.
    """
    with_crossings = _squeezed(phases, measured, rings, cycle_s, ped_called=True)
    return with_crossings or _squeezed(phases, measured, rings, cycle_s, ped_called=False)


def _squeezed(
    phases: Mapping[int, Phase], measured: Mapping[int, Measured], rings: Rings, cycle_s: int, ped_called: bool
) -> dict[int, Phase] | None:
    phases = dict(phases)

    def floor_s(phase: Phase) -> float:
        crossing_s = phase.crossing_s if ped_called or not phase.push_button else 0.0
        return max(measured[phase.number].timer_s or _USUAL_MIN_GREEN_S, _SHORTEST_GREEN_S, crossing_s)

    while True:
        splits_s = shortest_splits_s(phases, ped_called)
        path = [phases[number] for number in _critical_path(rings, splits_s)]
        if sum(splits_s[phase.number] for phase in path) <= cycle_s:
            return phases
        spare_s = {phase.number: phase.min_green_s - floor_s(phase) for phase in path}
        number = max(spare_s, key=lambda number: spare_s[number])
        if spare_s[number] >= _HALF_TENTH_S:
            green_s = round(phases[number].min_green_s - min(1.0, spare_s[number]), 1)
            phases[number] = replace(phases[number], min_green_s=green_s)
        elif recalled := [phase for phase in path if phase.walk_s and not phase.push_button]:
            phases[recalled[0].number] = replace(recalled[0], push_button=True)
        else:
            return None
