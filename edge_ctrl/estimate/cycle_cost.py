"""A rough price for each possible common cycle at one signal, from its present demand.

Greens are shared by flow. A lane group's delay is then the uniform term plus the overflow term, as in the
Highway Capacity Manual, and its flow times that delay is the number of vehicles waiting.
"""

import math
from collections.abc import Iterable, Mapping

from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.site.advice import phase_ratios
from edge_ctrl.site.retime import rescale, shortest_cycle_s
from edge_ctrl.site.timing import Timing

LOST_S = 1.0  # of each green, while its queue starts to move
RANDOMNESS = 1.1  # times the textbook's random term: demand drifts, and priority for buses needs time to spare
ZONE_MARGIN = (
    1.25  # zones miss about a fifth of a busy green's vehicles, and too short a cycle then hides them for good
)
IMPOSSIBLE = 30_000  # tenths of a vehicle: the cost of a cycle too short for the phases, and the cap on any other
_PERIOD_S = 900.0  # over which an overflow builds up: the textbook's quarter of an hour
_FULL_RATIO = 0.8  # a ring's flow ratio at which its greens ask for the whole cycle; less leaves time to spare
_LEAST_CAPACITY_VPS = 1e-3  # in place of zero, as a divisor
_MOST_GREEN_RATIO = 0.99  # at 1, the uniform term of a saturated lane group would divide by zero


def cycle_costs(traffic: Traffic, timing: Timing, cycles_s: Iterable[int]) -> list[int]:
    """For each cycle, the tenths of a vehicle that would be waiting, on average."""
    indices = range(len(timing.windows))
    flows_vps = [_design_vps(traffic, index) for index in indices]
    saturations_vps = [traffic.saturation_vph(index) / 3600 for index in indices]
    flow_ratios = _flow_ratios(timing, flows_vps, saturations_vps)
    shortest_s = shortest_cycle_s(timing.signal)
    costs = []
    for cycle_s in cycles_s:
        if cycle_s < shortest_s:
            costs.append(IMPOSSIBLE)
            continue
        splits_s = _splits_s(timing, flow_ratios, cycle_s)
        waiting_veh = sum(
            _waiting_veh(traffic, timing, index, splits_s, cycle_s, flows_vps[index]) for index in indices
        )
        costs.append(min(IMPOSSIBLE, round(10 * waiting_veh)))
    return costs


def _design_vps(traffic: Traffic, index: int) -> float:
    """An actuated signal lengthens its own greens, so only a pretimed one needs a margin."""
    signal = traffic.signal
    group = signal.lane_groups[index]
    zones_alone = group.presence and not group.stop_bar and not signal.approach[group.approach].advance
    margin = ZONE_MARGIN if zones_alone and not signal.actuated else 1.0
    return margin * traffic.usual_vps(index)


def background_queue_veh(traffic: Traffic, timing: Timing, index: int) -> float:
    """A lane group's mean queue, if the background plan ran pretimed and had no progression."""
    return _waiting_veh(traffic, timing, index, timing.splits_s, timing.cycle_s, traffic.usual_vps(index))


def background_share(traffic: Traffic, timing: Timing, index: int) -> float:
    """Of the time, as saturation flow, that the background plan gives a lane group."""
    _, saturated_s = _greens_s(traffic, timing, index, timing.splits_s)
    return saturated_s / timing.cycle_s


def _waiting_veh(
    traffic: Traffic, timing: Timing, index: int, splits_s: Mapping[int, int], cycle_s: int, flow_vps: float
) -> float:
    green_s, saturated_s = _greens_s(traffic, timing, index, splits_s)
    capacity_vps = max(_LEAST_CAPACITY_VPS, traffic.saturation_vph(index) / 3600 * saturated_s / cycle_s)
    v_over_c = flow_vps / capacity_vps
    uniform_s = _uniform_delay_s(cycle_s, green_s, v_over_c)
    if cycle_s == timing.cycle_s:
        # Platoons from a signal outside the corridor can be met only at their own period.
        approach = timing.signal.approach[timing.signal.lane_groups[index].approach]
        uniform_s *= 1 - traffic.periodicity(approach)
    return flow_vps * (uniform_s + _overflow_delay_s(capacity_vps, v_over_c))


def _flow_ratios(timing: Timing, flows_vps: list[float], saturations_vps: list[float]) -> dict[int, float]:
    """By phase. `phase_ratios` divides by the file's saturation flows, so the flows are scaled to the learnt ones."""
    scaled_flows_vph = []
    for group, flow_vps, saturation_vps in zip(timing.signal.lane_groups, flows_vps, saturations_vps, strict=True):
        flow_vph = 3600 * flow_vps
        learnt_saturation_vph = 3600 * saturation_vps
        scaled_flows_vph.append(flow_vph * group.saturation_vph / learnt_saturation_vph)
    return phase_ratios(timing, scaled_flows_vph)


def _splits_s(timing: Timing, flow_ratios: dict[int, float], cycle_s: int) -> Mapping[int, int]:
    ring_ratio = sum(flow_ratios.values()) / len(timing.rings)
    full_ratio = max(ring_ratio, _FULL_RATIO)
    wanted_s = {}
    for phase in timing.signal.phases:
        green_s = flow_ratios[phase.number] * cycle_s / full_ratio
        wanted_s[phase.number] = phase.clearance_s + green_s
    return rescale(timing.signal, timing.rings, wanted_s, cycle_s)


def _greens_s(traffic: Traffic, timing: Timing, index: int, splits_s: Mapping[int, int]) -> tuple[float, float]:
    """A lane group's effective green in a cycle, and the seconds of saturation flow that this is worth."""
    total_s = 0.0
    saturated_s = 0.0
    for window in timing.windows[index]:
        last_phase = timing.signal.phase[window.phases[-1]]
        green_s = sum(splits_s[number] for number in window.phases) - last_phase.clearance_s - LOST_S
        total_s += green_s
        if window.permitted:
            saturated_s += green_s * traffic.permitted_ratio(index)
        else:
            saturated_s += green_s
    return total_s, saturated_s


def _uniform_delay_s(cycle_s: int, green_s: float, v_over_c: float) -> float:
    """For each vehicle, if they came evenly."""
    green_ratio = min(_MOST_GREEN_RATIO, green_s / cycle_s)
    return cycle_s * (1 - green_ratio) ** 2 / (2 * (1 - min(1, v_over_c) * green_ratio))


def _overflow_delay_s(capacity_vps: float, v_over_c: float) -> float:
    """For each vehicle, from greens that fail to clear their queue, by chance or for want of capacity."""
    excess = v_over_c - 1
    random_term = 4 * RANDOMNESS * v_over_c / (capacity_vps * _PERIOD_S)
    return _PERIOD_S / 4 * (excess + math.sqrt(excess**2 + random_term))
