"""Fits a lane group with several greens into the paper's one green a cycle.

Only the window with the most capacity under the background plan is priced. What the others can serve
is taken off the lane group's demand. A green that runs across the end of the cycle counts as two windows.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from edge_ctrl.optimize.platoon.boundaries import Boundaries, Span, ring_order
from edge_ctrl.optimize.platoon.cases import Green
from edge_ctrl.optimize.platoon.problem import LaneGroup, Signal, Window

# Keeps a price on the main window, since the others were credited at background length and may shrink.
_LEAST_SHARE = 0.25


@dataclass(frozen=True)
class MainGreen:
    green: Green
    share: float  # of the demand, left for this window
    others_s: list[tuple[float, float]]

    def served_elsewhere(self, arrival_s: float) -> bool:
        return any(start_s <= arrival_s <= end_s for start_s, end_s in self.others_s)


def main_green(cycle_s: int, signal: Signal, group: LaneGroup, boundaries: Boundaries, spans: list[Span]) -> MainGreen:
    def background_s(window: Window) -> tuple[float, float]:
        first = window.phases[0]
        last = window.phases[-1]
        end_s = spans[last].background_end_s - signal.phases[last].clearance_s
        return signal.offset_s + spans[first].background_start_s, signal.offset_s + end_s

    def capacity_veh(window: Window) -> float:
        start_s, end_s = background_s(window)
        return (end_s - start_s) * window.saturation_vph / 3600

    given = (Window(group.phases, group.saturation_vph), *group.other_windows)
    windows = [part for window in given for part in _within_cycle(signal, window)]
    main, *others = sorted(windows, key=capacity_veh, reverse=True)
    demand_veh = group.queue_veh + group.uniform_vph * cycle_s / 3600
    if group.platoon:
        demand_veh += group.platoon.size_veh
    others_veh = sum(capacity_veh(window) for window in others)
    share = max(_LEAST_SHARE, 1 - others_veh / demand_veh) if demand_veh else 1.0
    first = main.phases[0]
    last = main.phases[-1]
    start_s, end_s = background_s(main)
    green = Green(
        start=boundaries.time(spans[first].start) + signal.offset_s,
        end=boundaries.time(spans[last].end) + (signal.offset_s - signal.phases[last].clearance_s),
        saturation_vps=main.saturation_vph / 3600,
        queue_veh=group.queue_veh * share,
        cycle_s=cycle_s,
        offset_s=signal.offset_s,
        next_start_s=start_s + cycle_s,
        next_green_s=end_s - start_s,
    )
    return MainGreen(green, share, [background_s(window) for window in others])


def _within_cycle(signal: Signal, window: Window) -> Iterator[Window]:
    order = ring_order(signal, window.phases[0])
    first = order.index(window.phases[0])
    last = order.index(window.phases[-1])
    if first <= last:
        yield window
    else:
        yield Window(tuple(order[first:]), window.saturation_vph)
        yield Window(tuple(order[: last + 1]), window.saturation_vph)
