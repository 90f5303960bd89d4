"""Measures the nodes' estimates against SUMO's truth. Nothing here feeds back into control."""

from collections import defaultdict
from dataclasses import dataclass, field

from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sumo.engine import libsumo
from edge_ctrl.desk.sumo.importer import Site

_QUEUED_MPS = 2.0
_NEAR_M = 30.0
_HELD_S = 1.0


@dataclass
class Errors:
    queues_veh: list[tuple[float, int]] = field(default_factory=list)  # (estimate, truth) as each green starts
    bus_arrivals_s: list[float] = field(default_factory=list)  # predicted less actual


class Accuracy:
    """A bus's true arrival is when it crosses the stop line, less the time it stood other than at a stop."""

    def __init__(self, site: Site, sim: InProcess) -> None:
        self._site, self._sim = site, sim
        self.errors = Errors()
        self._predicted_s: dict[tuple[int, str], list[float]] = defaultdict(list)
        self._stood_s: dict[tuple[int, str], float] = defaultdict(float)

    def tick(self) -> None:
        for at, node in self._sim.nodes.items():
            cabinet = self._sim.roadside.cabinets[at]
            now_s, timing = cabinet.now_ms / 1000, node.link.timing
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
        elif all(one[0] != self._site.junctions[at].id for one in libsumo.vehicle.getNextTLS(name)):
            actual_s = self._sim.roadside.now_s - self._stood_s.pop((at, name), 0.0)
            self.errors.bus_arrivals_s += [predicted_s - actual_s for predicted_s in self._predicted_s.pop((at, name))]
        elif libsumo.vehicle.getWaitingTime(name) >= _HELD_S:
            self._stood_s[at, name] += 1

    def _true_queue_veh(self, at: int, index: int) -> int:
        junction = self._site.junctions[at]
        group = junction.groups[index]
        return sum(
            libsumo.vehicle.getSpeed(vehicle) < _QUEUED_MPS
            and not libsumo.vehicle.isStopped(vehicle)
            and next((one[1] for one in libsumo.vehicle.getNextTLS(vehicle) if one[0] == junction.id), -1)
            in group.links
            for edge in group.road.to_go_m
            for vehicle in libsumo.edge.getLastStepVehicleIDs(edge)
        )
