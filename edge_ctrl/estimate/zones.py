"""One lane group's queue and departures, from presence zones at its stop line.

A zone cannot count, but it knows two things exactly: that somebody waits, and that the queue has gone.
Between those moments the queue is what should have arrived, less what the green should have served.
If the zone is still on when that count has run out, more came than was thought, and more are likely to follow.
"""

import math
from collections.abc import Sequence

from edge_ctrl.estimate.loops import Loop
from edge_ctrl.estimate.queues import MOST_FAILURES, VEHICLE_SPACING_M, Queue
from edge_ctrl.site.corridor import LaneGroup

# How long a zone must be empty.
GAP_S = 1.0  # for a short queue to have gone
_SLOW_DRIVER_S = 2.0  # at most this much longer, where the count says that many are left
DONE_S = 1.5  # for nobody to be following the queue
_LONG_ZONE_S = 1.0  # a zone that one vehicle passes sooner than this is short
_SHORT_ZONE_GAP = 3.0  # and needs so many seconds more, for each second sooner

# On red.
FADE = 0.6  # of the count, each second that a zone is empty; slow enough for a vehicle that is still braking
_WAITING_S = 5.0  # a zone that is on for this long lies under a vehicle that waits
_PACKED_SHARE = 0.8  # of the road ahead of a standing bus

# On green.
START_UP_S = 2.0  # in which the count serves nobody
PULL_OUT_S = 1.5  # the first of a queue takes this much longer to leave a zone than one that does not stop
LEAST_DOUBT_VEH = 1.2  # a lane, as a standard deviation: drivers differ, and lanes fill unevenly
FAILURE_DOUBT = 1.0  # times that more, for each green in a row that has ended on a queue
IN_ZONE_VEH = 0.4  # one that is crossing the zone would stop about this often, if yellow came now


def tick(queue: Queue, group: LaneGroup, zones: Sequence[Loop], arrived_veh: float, doubt: float, now_s: int) -> None:
    """Ends a second. `doubt` is the variance of `arrived_veh`, as a share of it: 1 if only its mean is known."""
    queue.count_veh += arrived_veh
    queue.variance_veh2 += doubt * arrived_veh
    if now_s - 1 < queue.green_until_s:
        _flow(queue, group, zones, now_s)
    else:
        _stand(queue, zones, now_s)


def queue_within_veh(group: LaneGroup, distance_m: float) -> float:
    return 1 + _PACKED_SHARE * group.lanes * distance_m / VEHICLE_SPACING_M


def _stand(queue: Queue, zones: Sequence[Loop], now_s: int) -> None:
    if queue.green_s:
        queue.failures = 0 if queue.cleared else min(queue.failures + 1, MOST_FAILURES)
        queue.count_veh = queue.queue_veh
        queue.variance_veh2 = queue.queue_veh
        queue.green_s = 0.0
    occupied = sum(1 for zone in zones if zone.on)
    if occupied:
        queue.count_veh = max(queue.count_veh, occupied)
        queue.shows_waiting = queue.shows_waiting or any(
            now_s - zone.changed_s > _WAITING_S for zone in zones if zone.on
        )
    elif queue.shows_waiting or not any(map(_between_vehicles_s, zones)):  # a short one may miss a waiting vehicle
        queue.count_veh *= FADE
        queue.variance_veh2 *= FADE
        queue.failures = 0
    queue.queue_veh = queue.count_veh


def _flow(queue: Queue, group: LaneGroup, zones: Sequence[Loop], now_s: int) -> None:
    if not queue.green_s:
        queue.cleared = False
    queue.green_s += 1
    for zone in zones:
        if zone.on:
            zone.green_on_s += queue.ratio
    saturation_vps = queue.ratio * group.saturation_vph / 3600
    queue.leave_zone(_following_veh(queue, zones, saturation_vps, now_s))
    if queue.green_s > START_UP_S:
        queue.count_veh -= saturation_vps
    if not queue.cleared:
        queue.cleared = _has_gone(queue, group, zones, now_s)
    if queue.cleared:
        queue.emptied_s = now_s - 1
        queue.count_veh = _in_zones_veh(queue, zones, now_s)
        queue.variance_veh2 = 0.0
        queue.queue_veh = queue.count_veh
    else:
        least_veh = LEAST_DOUBT_VEH * (1 + FAILURE_DOUBT * queue.failures)
        spread_veh = math.sqrt(queue.variance_veh2 + group.lanes * least_veh**2)
        queue.queue_veh = _mean_if_positive(queue.count_veh, spread_veh)


def _following_veh(queue: Queue, zones: Sequence[Loop], saturation_vps: float, now_s: int) -> float:
    """Those that left in the last second behind another, and so made no pulse of their own."""
    zone_vps = saturation_vps / len(zones)
    following_veh = 0.0
    for zone in zones:
        if not zone.on:
            continue
        on_for_s = now_s - zone.changed_s
        if on_for_s >= queue.green_s:
            following_veh += zone_vps * _within_a_second(queue.green_s - PULL_OUT_S - zone.passing_s)
        else:
            following_veh += zone_vps * _within_a_second(on_for_s - zone.passing_s)
    return following_veh


def _within_a_second(time_s: float) -> float:
    return min(max(time_s, 0.0), 1.0)


def _has_gone(queue: Queue, group: LaneGroup, zones: Sequence[Loop], now_s: int) -> bool:
    left_veh = queue.count_veh / group.lanes
    gap_s = GAP_S + min(max(left_veh - 2, 0.0) / 2, _SLOW_DRIVER_S)
    return empty(zones, now_s, gap_s)


def empty(zones: Sequence[Loop], now_s: float, for_s: float) -> bool:
    return not any(zone.on or now_s - zone.changed_s < for_s + _between_vehicles_s(zone) for zone in zones)


def _between_vehicles_s(zone: Loop) -> float:
    """A zone too short to span two vehicles of a queue goes off between them."""
    return _SHORT_ZONE_GAP * max(0.0, _LONG_ZONE_S - zone.passing_s)


def _in_zones_veh(queue: Queue, zones: Sequence[Loop], now_s: int) -> float:
    """After the queue has gone. One that stays on a zone is waiting for a gap in the oncoming traffic."""
    vehicles = 0.0
    for zone in zones:
        if zone.on:
            waiting = queue.ratio < 1 and now_s - zone.changed_s > zone.passing_s
            vehicles += 1.0 if waiting else IN_ZONE_VEH
    return vehicles


def _mean_if_positive(mean: float, spread: float) -> float:
    """The mean of a normal variable, given that it is above zero."""
    score = max(mean / spread, -1.0)  # further below zero, the count is simply wrong
    density = math.exp(-score * score / 2) / math.sqrt(math.tau)
    chance = (1 + math.erf(score / math.sqrt(2))) / 2
    return spread * (score + density / chance)
