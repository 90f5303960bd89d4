"""Counts the drivers whom a yellow catches in the dilemma zone, from SUMO's truth. Nothing here feeds back."""

from itertools import pairwise

from edge_ctrl.desk.sumo.approaches import Road
from edge_ctrl.desk.sumo.detection import main_street
from edge_ctrl.desk.sumo.engine import libsumo
from edge_ctrl.desk.sumo.lane_groups import Lanes
from edge_ctrl.desk.sumo.programs import GREENS
from edge_ctrl.desk.sumo.site import Site

NEAREST_S = 2.5  # of travel to the stop line
FARTHEST_S = 5.5
_FAST_KMH = 55  # so that 35 mph counts
_MOVING_MPS = 5.0  # a slower driver is in a queue


def fast_groups(site: Site) -> dict[str, list[Lanes]]:
    """The main street's fast through lanes, by SUMO's name for each signal that has any."""
    found: dict[str, list[Lanes]] = {}
    for at, junction in enumerate(site.junctions):
        approaches = main_street(site.surveyed, at)
        for group in junction.groups:
            if group.road.name in approaches and group.movement == "through" and group.limit_kmh >= _FAST_KMH:
                found.setdefault(junction.id, []).append(group)
    return found


class DilemmaZones:
    def __init__(self, site: Site) -> None:
        self.drivers = 0
        self._groups = fast_groups(site)
        self._states = dict.fromkeys(self._groups, "")
        self._step_s: float = libsumo.simulation.getDeltaT()
        self._ballistic = libsumo.simulation.getOption("step-method.ballistic") == "true"

    def watch(self) -> None:
        """Call after every step of SUMO. The lamps that it shows then came on as that step began."""
        for signal, before in self._states.items():
            state = libsumo.trafficlight.getRedYellowGreenState(signal)
            if state == before:
                continue
            self._states[signal] = state
            for group in self._groups[signal] if before else ():
                links = {link for link in group.links if before[link] in GREENS and state[link] in "yY"}
                if links:
                    self.drivers += len([one for one in _vehicles(group.road) if self._caught(one, signal, links)])

    def _caught(self, vehicle: str, signal: str, links: set[int]) -> bool:
        """The driver has already had a step in which to brake, so that step is taken back."""
        speed_now_mps = libsumo.vehicle.getSpeed(vehicle)
        speed_mps = speed_now_mps - libsumo.vehicle.getAcceleration(vehicle) * self._step_s
        if speed_mps < _MOVING_MPS:
            return False
        step_mps = (speed_mps + speed_now_mps) / 2 if self._ballistic else speed_now_mps
        for name, link, distance_now_m, _ in libsumo.vehicle.getNextTLS(vehicle):
            if name == signal:
                distance_m = distance_now_m + step_mps * self._step_s
                return link in links and NEAREST_S <= distance_m / speed_mps <= FARTHEST_S
        return False


def _vehicles(road: Road) -> set[str]:
    """Those on the approach, and inside the junctions along it."""
    edges = set(road.to_go_m)
    for _, upstream in pairwise(road.to_go_m):
        junction = libsumo.edge.getToJunction(upstream)
        edges.update(edge for edge in libsumo.junction.getIncomingEdges(junction) if edge.startswith(":"))
    return {vehicle for edge in edges for vehicle in libsumo.edge.getLastStepVehicleIDs(edge)}
