"""What one signal expects in a cycle that has not begun: the platoon model's input."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Annotated

from edge_ctrl.estimate.buses import Approaching
from edge_ctrl.estimate.queues import VEHICLE_SPACING_M
from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.site.corridor import MAX_LANE_GROUPS
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Phases
from firmware_bridge.schema import Length, Range

MAX_BUSES = 8
RESERVE = 0.2  # standard deviations of a cycle's count
# The model cannot price dispersion, and in SUMO it does worse the more of the flow it is given as one platoon.
MOST_BUNCHED = 0.3

Vehicles = Annotated[float, Range(0, 10_000)]
Time = Annotated[float, Range(-10_000, 10_000)]
Schedule = Sequence[tuple[float, Mapping[int, int]]]  # (start, ends) of each cycle before the one forecast


@dataclass(frozen=True)
class GroupForecast:
    queue_veh: Vehicles
    size_veh: Vehicles
    arrival_s: Time
    uniform_veh: Vehicles
    saturation_vph: Annotated[float, Range(1, 50_000)]


@dataclass(frozen=True)
class BusForecast:
    lane_group: Annotated[int, Range(0, MAX_LANE_GROUPS - 1)]
    route: Annotated[int, Range(0, 255)] | None
    at_s: Time  # when it arrives; or, if `gone`, when it leaves
    load_pax: Annotated[float, Range(0, 500)]
    delta: Annotated[float, Range(0, 100)]
    gone: bool = False  # served before the cycle starts, so it matters only to the next signal


@dataclass(frozen=True)
class Forecast:
    """Times count from the start of the signal's own cycle."""

    groups: Annotated[tuple[GroupForecast, ...], Length(1, MAX_LANE_GROUPS)]
    buses: Annotated[tuple[BusForecast, ...], Length(0, MAX_BUSES)] = ()
    ped_calls: Phases = ()


def forecast(
    traffic: Traffic,
    buses: Sequence[Approaching],
    timing: Timing,
    schedule: Schedule,
    start_s: int,
    ped_calls: tuple[int, ...],
) -> Forecast:
    """Runs each queue forward, through the greens already decided, to the cycle that starts at `start_s`."""
    now_s = traffic.state.second or 0
    seconds = max(0, start_s - now_s)
    groups, coming = [], []
    for index, group in enumerate(timing.signal.lane_groups):
        capacity_veh = _capacity_veh(timing, index, schedule, now_s, seconds)
        queues_veh = [traffic.queue_veh(index)]
        arrivals_vps = traffic.expected_vps(timing.signal.approach[group.approach], start_s, seconds)
        for arriving, leaving in zip(arrivals_vps, capacity_veh, strict=True):
            queues_veh.append(max(0.0, queues_veh[-1] + traffic.shares[index] * arriving - leaving))
        groups.append(_group_forecast(traffic, timing, index, queues_veh[-1]))
        for bus in (bus for bus in buses if bus.lane_group == index):
            leaves_s = _bus_leaves_s(bus, group.lanes, queues_veh, capacity_veh, now_s)
            at_s = round((bus.arrival_s if leaves_s is None else leaves_s) - start_s, 1)
            if at_s < timing.cycle_s:
                coming.append(BusForecast(index, bus.route, at_s, bus.load_pax, bus.delta, leaves_s is not None))
    coming.sort(key=lambda bus: (bus.gone, -bus.load_pax * (1 + bus.delta)))
    return Forecast(tuple(groups), tuple(coming[:MAX_BUSES]), ped_calls)


def _capacity_veh(timing: Timing, index: int, schedule: Schedule, now_s: int, seconds: int) -> list[float]:
    capacity_veh = [0.0] * seconds
    saturation_vps = timing.signal.lane_groups[index].saturation_vph / 3600
    for cycle_start_s, ends_s in schedule:
        for green in timing.greens(index, ends_s):
            first, last = (round(cycle_start_s + at_s - now_s) for at_s in (green.start_s, green.end_s))
            for step in range(max(0, first), min(seconds, last)):
                capacity_veh[step] = max(capacity_veh[step], saturation_vps * green.ratio)
    return capacity_veh


def _group_forecast(traffic: Traffic, timing: Timing, index: int, queue_veh: float) -> GroupForecast:
    group = timing.signal.lane_groups[index]
    if group.bus_only:
        return GroupForecast(0.0, 0.0, 0.0, 0.0, group.saturation_vph)
    total_veh = traffic.flow_vps(index) * timing.cycle_s
    # The model is deterministic and would serve exactly the mean, so some capacity is kept back for chance.
    saturation_vph = round(traffic.saturation_vph(index) / (1 + RESERVE / math.sqrt(total_veh + 1)))
    return split_arrivals(queue_veh, total_veh, traffic.state.approaches[group.approach].shape, saturation_vph)


def split_arrivals(queue_veh: float, total_veh: float, shape: Sequence[float], saturation_vph: float) -> GroupForecast:
    """Real arrivals are neither one platoon nor uniform, so they are split into one of each. `shape` averages 1."""
    bunched = min(MOST_BUNCHED, 1 - sorted(shape)[len(shape) // 4])
    size_veh = round(total_veh * bunched, 2) if bunched > 0.1 else 0.0
    arrival_s = platoon_head_s(shape, total_veh * 3600 / saturation_vph) if size_veh else 0.0
    return GroupForecast(round(queue_veh, 2), size_veh, arrival_s, round(total_veh - size_veh, 2), saturation_vph)


def platoon_head_s(shape: Sequence[float], length_s: float) -> float:
    """The start of the stretch of the cycle, as long as the platoon, in which most vehicles arrive."""
    width = min(len(shape), max(8, math.ceil(length_s)))
    totals = [0.0, *accumulate([*shape, *shape])]
    return float(max(range(len(shape)), key=lambda first: round(totals[first + width] - totals[first], 9)))


def _bus_leaves_s(
    bus: Approaching, lanes: int, queues_veh: list[float], capacity_veh: list[float], now_s: int
) -> float | None:
    first = max(0, math.floor(bus.arrival_s - now_s))
    if first >= len(capacity_veh):
        return None
    ahead_veh = min(queues_veh[first], lanes * bus.distance_m / VEHICLE_SPACING_M)
    for step in range(first, len(capacity_veh)):
        ahead_veh -= capacity_veh[step]
        if capacity_veh[step] and ahead_veh < 0:
            return now_s + step
    return None
