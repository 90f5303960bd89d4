"""Measures the nodes' estimates against SUMO's truth. Nothing here feeds back into control."""

from collections import defaultdict
from dataclasses import dataclass, field

from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sumo.engine import libsumo, next_link
from edge_ctrl.desk.sumo.site import Site

_QUEUED_MPS = 2.0  # a slower vehicle is in the queue
_NEAR_M = 30.0  # predictions from nearer the stop line are not counted
_HELD_S = 1.0  # a bus that has waited this long is standing


@dataclass
class Errors:
    queues_veh: list[tuple[float, int]] = field(default_factory=list)  # (estimate, truth) as each green starts
    bus_arrivals_s: list[float] = field(default_factory=list)  # predicted less actual


class Accuracy:
    """A bus's true arrival is when it crosses the stop line, less the time it stood other than at a stop."""

    def __init__(self, site: Site, sim: InProcess) -> None:
        self._site = site
        self._sim = sim
        self.errors = Errors()
        self._predicted_s: dict[tuple[int, str], list[float]] = defaultdict(list)
        self._stood_s: dict[tuple[int, str], float] = defaultdict(float)

    def tick(self) -> None:
        for at, node in self._sim.nodes.items():
            cabinet = self._sim.roadside.cabinets[at]
            now_s = cabinet.now_ms / 1000
            timing = node.link.timing
            for index, state in enumerate(node.traffic.groups):
                if timing and state.green_s == 0 and timing.serving(index, cabinet.lamps.green):
                    self.errors.queues_veh.append((node.traffic.queue_veh(index), self._true_queue_veh(at, index)))
            for bus in node.fleet.approaching(now_s):
                if bus.distance_m > _NEAR_M and not self._stood_s[at, bus.bus]:
                    self._predicted_s[at, bus.bus].append(bus.arrival_s - now_s + self._sim.roadside.now_s)
        for at, name in list(self._predicted_s):
            self._follow(at, name)

    def _follow(self, at: int, name: str) -> None:
        if name not in libsumo.vehicle.getIDList():
            del self._predicted_s[at, name]
        elif next_link(name, self._site.junctions[at].id) is None:
            actual_s = self._sim.roadside.now_s - self._stood_s.pop((at, name), 0.0)
            self.errors.bus_arrivals_s += [predicted_s - actual_s for predicted_s in self._predicted_s.pop((at, name))]
        elif libsumo.vehicle.getWaitingTime(name) >= _HELD_S:
            self._stood_s[at, name] += 1

    def _true_queue_veh(self, at: int, index: int) -> int:
        junction = self._site.junctions[at]
        group = junction.groups[index]
        queue_veh = 0
        for edge in group.road.to_go_m:
            for vehicle in libsumo.edge.getLastStepVehicleIDs(edge):
                queued = libsumo.vehicle.getSpeed(vehicle) < _QUEUED_MPS and not libsumo.vehicle.isStopped(vehicle)
                if queued and next_link(vehicle, junction.id) in group.links:
                    queue_veh += 1
        return queue_veh
