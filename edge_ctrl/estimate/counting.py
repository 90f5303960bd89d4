"""One second on one approach: its arrivals join its lane groups' queues, and each queue meets its detectors."""

from edge_ctrl.estimate import zones
from edge_ctrl.estimate.arrivals import Arrivals
from edge_ctrl.estimate.flows import Flows
from edge_ctrl.estimate.following import Follower
from edge_ctrl.estimate.queues import VEHICLE_SPACING_M
from edge_ctrl.estimate.rows import Rows
from edge_ctrl.estimate.traffic_state import TrafficState
from edge_ctrl.site.corridor import Approach, Signal

_LEAST_STORAGE_M = 100  # a queue goes on beyond a short approach
MAIN_SHARE = 0.5  # of an approach's traffic


class Counting:
    def __init__(self, signal: Signal, approach: Approach, state: TrafficState, rows: Rows, flows: Flows) -> None:
        self.arrivals = Arrivals(approach, state.approaches[approach.name], rows)
        self._approach = approach
        self._state = state
        self._own = state.approaches[approach.name]
        self._rows = rows
        self._flows = flows
        self._groups = {index: signal.lane_groups[index] for index in signal.groups_on[approach.name]}
        self._lane_storage_veh = max(approach.length_m, _LEAST_STORAGE_M) / VEHICLE_SPACING_M

    def tick(self, second: int, position: int, follower: Follower | None) -> None:
        """`position` is the second's place in the pattern's cycle."""
        flows = self._flows
        seen = bool(self.arrivals.loops)
        if seen:
            watched_s = second - self._state.resumed_s
            arrived_veh = self.arrivals.seen_veh(second, position, watched_s, flows.history_smoothing())
        else:
            arrived_veh = self.arrivals.unseen_veh(second, position, flows.approach_vps(self._approach))
        doubt = self.arrivals.doubt(second)
        misplaced_veh = 0.0
        main = None
        for index in self._groups:
            share = flows.shares[index]
            # Even of a vehicle that was seen, it is not known which way it turns.
            missing_veh = self._count(index, share * arrived_veh, 1 - share * (1 - doubt), second)
            if share < MAIN_SHARE:
                misplaced_veh += missing_veh
            else:
                main = flows.groups[index]
        if follower:
            follower.tick(second, self._own.history_vps, flows.shares, self._own.gain)
        elif main and seen:
            main.queue_veh += misplaced_veh  # whoever is not in a turning lane is in the main lanes, and the reverse

    def _count(self, index: int, arrived_veh: float, doubt: float, second: int) -> float:
        """Returns the vehicles found not to be in this lane group."""
        group = self._groups[index]
        queue = self._flows.groups[index]
        queue.arrived_veh += arrived_veh
        own_zones = self._rows.working(group.presence)
        stop_bars = self._rows.working(group.stop_bar)
        missing_veh = 0.0
        if stop_bars or not own_zones:
            missing_veh = queue.tick(group, stop_bars + own_zones, arrived_veh, second)
            queue.count_veh = queue.queue_veh
        elif all(zone.doubted for zone in own_zones):
            queue.tick(group, [], arrived_veh, second)
            queue.count_veh = queue.queue_veh
            queue.zoned_veh += arrived_veh  # so that its flow stays as it was
        else:
            zones.tick(queue, group, own_zones, arrived_veh, doubt, second + 1)
            if queue.green_s and queue.cleared and self._flows.shares[index] >= MAIN_SHARE:
                self._own.hidden_veh = 0.0  # so what stands on the advance loop is no queue
        storage_veh = group.lanes * self._lane_storage_veh
        queue.queue_veh = min(max(queue.queue_veh, -group.lanes), storage_veh)
        queue.count_veh = min(queue.count_veh, storage_veh)
        return missing_veh
