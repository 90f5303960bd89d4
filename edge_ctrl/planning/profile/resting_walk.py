"""Where many walk and few drive, a signal does best to rest in its walk, and leave it for each car as that comes.

That takes a walk that lasts as long as its green. The node calls that phase without waiting for the button, and
chooses when it ends just as it does for the main street.
"""

from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.site.timing import Timing

LEAST_PEDESTRIANS_PPH = 40  # with fewer, most walks that nobody called would be empty
LEAST_SHARE = 0.25  # of the signal's vehicles
_STILL_BUSY = 0.7  # times both, so that the choice does not change with every cycle


def choose(timing: Timing, traffic: Traffic, before: int | None) -> int | None:
    """The phase to rest in, if any."""
    signal = timing.signal
    walks = [
        phase.number for phase in signal.phases if phase.walk_with_green and phase.number not in timing.coordinated
    ]
    if not walks or len(timing.rings) > 1:
        return None
    flows_pph = traffic.pedestrians.flows_pph()
    busiest = max(walks, key=lambda number: flows_pph.get(number, 0))
    vehicles_vph = 3600 * sum(traffic.usual_vps(index) for index in range(len(signal.lane_groups)))
    needed_pph = max(LEAST_PEDESTRIANS_PPH, LEAST_SHARE * vehicles_vph)
    if before == busiest:
        needed_pph *= _STILL_BUSY
    return busiest if flows_pph.get(busiest, 0) >= needed_pph else None
