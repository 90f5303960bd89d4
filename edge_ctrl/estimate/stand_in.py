"""Flows for lane groups that no working loop measures. A figure that stands in for a measurement must age with the day.

It follows the loops that do work. It is still a guess, and nothing would show the queue that too low a figure left
behind, so the profile model also keeps such a lane group's share of the background plan.
"""

from collections.abc import Sequence

from edge_ctrl.estimate.queues import Queue
from edge_ctrl.site.corridor import LaneGroup
from edge_ctrl.site.timing import Timing

_LEAST_LEVEL = 0.1  # below this, a few vehicles would swing every flow that is measured against it


def traffic_level(measured: Sequence[tuple[LaneGroup, float]]) -> float:
    """How busy the signal is, as a multiple of the file's flows. Each measured lane group comes with its veh/s."""
    file_vps = sum(group.flow_vph for group, _ in measured) / 3600
    if not file_vps:
        return 1.0
    return max(_LEAST_LEVEL, sum(flow_vps for _, flow_vps in measured) / file_vps)


def stand_in_vps(timing: Timing, index: int, queue: Queue, level: float) -> float:
    """At least the file's flow. Beyond that, no more than the background plan could serve."""
    group = timing.signal.lane_groups[index]
    file_vps = group.flow_vph / 3600
    followed_vps = max(file_vps, queue.level_vps) * level
    served_s = sum(green.ratio * (green.end_s - green.start_s) for green in timing.greens(index, timing.ends_s))
    capacity_vps = group.saturation_vph / 3600 * served_s / timing.cycle_s
    return max(file_vps, min(followed_vps, capacity_vps))
