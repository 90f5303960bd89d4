"""What the estimator has learnt that is hard to believe. That points to a wrong file or wrong wiring."""

from collections.abc import Iterator

from edge_ctrl.estimate.queues import DISCHARGE_LIMITS
from edge_ctrl.estimate.traffic import Traffic

_LEAST_GAIN = 0.5  # vehicles at the stop line for each one at the advance loops
_MOST_GAIN = 2.0


def implausible(traffic: Traffic) -> Iterator[str]:
    for group, queue in zip(traffic.signal.lane_groups, traffic.groups, strict=True):
        for key, discharge in (("saturation_vph", queue.protected), ("permitted_vph", queue.permitted)):
            if discharge.factor in DISCHARGE_LIMITS:
                measured = f"{discharge.seen_s / discharge.timed_s:.0%}"
                yield f'"{group.name}" discharges at {measured} of its {key}, which is beyond what the node will learn'
    for approach in traffic.signal.approaches:
        gain = traffic.state.approaches[approach.name].gain
        if not _LEAST_GAIN <= gain <= _MOST_GAIN:
            yield f'on "{approach.name}" the stop line counts {gain:.0%} of what the advance loops do'
