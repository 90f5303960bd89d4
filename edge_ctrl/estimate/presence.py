"""Counts from presence zones. A zone stays on between close vehicles, so its time on in green counts too."""

from collections.abc import Sequence

from edge_ctrl.estimate.loops import Loop
from edge_ctrl.site.corridor import LaneGroup

_PASSING_S = 2.0  # one vehicle keeps a zone on for up to this long
_START_UP_S = 3.0  # of a green, in which only the first of a queue leaves the zone


def following_veh(group: LaneGroup, zones: Sequence[Loop], green_s: float, ratio: float, now_s: float) -> float:
    """Those that left in the last second behind another, and so made no pulse of their own."""
    if green_s <= _START_UP_S or not zones:
        return 0.0
    # A permitted turn's zone is on while the first driver waits for a gap, too, which `ratio` allows for.
    zone_vps = ratio * group.saturation_vph / 3600 / len(zones)
    return sum(zone_vps for zone in zones if zone.on and now_s - zone.changed_s > _PASSING_S)
