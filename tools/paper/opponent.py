"""The paper's kind of opponent: a fixed plan from a TRANSYT-like model alone.

The paper's section 3 gives the method: a hill climb over splits and offsets, for vehicle delay and stops, with the
cycle and the order of phases kept. Section 4.2 adds that the plan favours northbound. It gives neither weight.
"""

import numpy as np

from edge_ctrl.desk.sumo.cyclic import CyclicModel, Plan
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site import links
from edge_ctrl.site.load import load_corridor

STOP_PENALTY_S = 10.0
NORTHBOUND_WEIGHT = 2.0
_RESTARTS = 10


class _Disutility(CyclicModel):
    def __init__(self, site: Site, cycle_s: int, northbound_weight: float) -> None:
        super().__init__(site, cycle_s, demand=1.0)
        corridor = site.surveyed
        weights = []
        for at, signal in enumerate(corridor.signals):
            northbound = links.arterial_group(corridor, at, 1)
            weights += [northbound_weight if index == northbound else 1.0 for index in range(len(signal.lane_groups))]
        self._weights = np.array(weights)

    def cost(self, plan: Plan) -> float:
        waits = self.waits(plan)
        return float(self._weights @ (waits.waiting_veh + STOP_PENALTY_S * waits.stopping_vps))


def transyt_plan(site: Site, northbound_weight: float = NORTHBOUND_WEIGHT) -> Plan:
    # The scenario's own plan was climbed in SUMO, so the search starts from the sample file's instead.
    start = Plan.of(load_corridor(SAN_PABLO))
    _, best = _Disutility(site, start.cycle_s, northbound_weight).optimize(start, _RESTARTS)[0]
    return best
