"""A rough price for each possible common cycle at one signal, from its present demand."""

import math
from collections.abc import Iterable

from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.site.advice import phase_ratios
from edge_ctrl.site.retime import rescale, shortest_cycle_s
from edge_ctrl.site.timing import Timing

LOST_S = 1.0  # of each green
RANDOMNESS = 1.1  # times the textbook overflow: demand drifts, and priority for buses needs time to spare
_PERIOD_S = 900.0
IMPOSSIBLE = 30_000


def cycle_costs(traffic: Traffic, timing: Timing, cycles_s: Iterable[int]) -> list[int]:
    """Tenths of a vehicle waiting, on average: the usual uniform and overflow terms, with greens shared by flow."""
    signal, indices = timing.signal, range(len(timing.windows))
    flows_vps = [traffic.usual_vps(index) for index in indices]
    saturations_vps = [traffic.saturation_vph(index) / 3600 for index in indices]
    loads = [
        3600 * f * g.saturation_vph / (3600 * s)
        for f, s, g in zip(flows_vps, saturations_vps, signal.lane_groups, strict=True)
    ]
    ratios, costs = phase_ratios(timing, loads), []
    total = max(0.05, sum(ratios.values()) / len(timing.rings))
    for cycle_s in cycles_s:
        if cycle_s < shortest_cycle_s(signal):
            costs.append(IMPOSSIBLE)
            continue
        wanted_s = {p.number: p.clearance_s + ratios[p.number] * cycle_s / max(total, 0.8) for p in signal.phases}
        splits_s, waiting_veh = rescale(signal, timing.rings, wanted_s, cycle_s), 0.0
        for index, flow_vps, saturation_vps in zip(indices, flows_vps, saturations_vps, strict=True):
            lit_s = served_s = 0.0
            for window in timing.windows[index]:
                green_s = sum(splits_s[p] for p in window.phases) - signal.phase[window.phases[-1]].clearance_s - LOST_S
                lit_s += green_s
                served_s += green_s * (traffic.permitted_ratio(index) if window.permitted else 1)
            capacity_vps = max(1e-3, saturation_vps * served_s / cycle_s)
            load, lit = flow_vps / capacity_vps, min(0.99, lit_s / cycle_s)
            uniform_s = cycle_s * (1 - lit) ** 2 / (2 * (1 - min(1, load) * lit))
            if cycle_s == timing.cycle_s:
                # Platoons from a signal outside the corridor can be met only at their own period.
                uniform_s *= 1 - traffic.periodicity(signal.approach[signal.lane_groups[index].approach])
            chance = 4 * RANDOMNESS * load / (capacity_vps * _PERIOD_S)
            waiting_veh += flow_vps * (uniform_s + _PERIOD_S / 4 * (load - 1 + math.sqrt((load - 1) ** 2 + chance)))
        costs.append(min(IMPOSSIBLE, round(10 * waiting_veh)))
    return costs
