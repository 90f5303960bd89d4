"""How closely an actuated signal keeps its yields to the background plan's cycle and offset.

A signal that knows when platoons will come does best to meet each as it comes, with no cycle at all. One that cannot
see them has only the clock to go by, which is worth its cost once they are heavy.
"""

from edge_ctrl.estimate.traffic import Traffic, cycle_zero_s
from edge_ctrl.site.corridor import Profile
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Status

# Person-seconds for each second between a yield and its place in the background plan.
WEIGHTS = {"none": 0.0, "loose": 5.0, "common": 60.0}
HEAVY_VPH = 330  # a lane, over the approaches from neighbours
_STILL_HEAVY = 0.8  # times that, so that the kind does not change with every cycle


def choose(settings: Profile, traffic: Traffic, before: str) -> str:
    if settings.coordination != "auto":
        return settings.coordination
    if not settings.adapt_cycle and not settings.offset_step_s:
        return "common"
    signal = traffic.signal
    fed = [approach for approach in signal.approaches if approach.from_signal]
    unseen = [approach for approach in fed if not traffic.sees_platoons(approach)]
    if not unseen:
        return "none"
    lanes = sum(max(signal.lane_groups[index].lanes for index in signal.groups_on[one.name]) for one in unseen)
    flow_vph = 3600 * sum(traffic.usual_vps(index) for one in unseen for index in signal.groups_on[one.name])
    heavy_vph = HEAVY_VPH if before == "none" else _STILL_HEAVY * HEAVY_VPH
    if flow_vph / lanes < heavy_vph:
        return "none"
    return "common" if len(unseen) == len(fed) else "loose"


def next_slot_s(status: Status, timing: Timing) -> float:
    """When the background plan's main street next yields, on the cabinet's clock."""
    now_s = status.at_ms / 1000
    yellows_s = [timing.ends_s[number] - timing.signal.phase[number].clearance_s for number in timing.coordinated]
    return now_s + (cycle_zero_s(status, timing) + min(yellows_s) - now_s) % timing.cycle_s
