"""Writes the cars and buses for SUMO."""

import statistics
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement

from edge_ctrl.desk.sumo.approaches import CRUISE_SHARE
from edge_ctrl.desk.sumo.built.buses import BUS_M, Bus
from edge_ctrl.desk.sumo.built.cars import Source
from edge_ctrl.desk.sumo.built.counts import main_turn
from edge_ctrl.desk.sumo.corridor_builder import BUS_CRUISE_SHARE
from edge_ctrl.site.corridor import Corridor

DEMAND_S = 3600
# Fitted to queues that leave a 30 s green in SUMO, at 50 and 80 km/h: the time from one car to the next is
# a constant, plus a share of the drivers' time gap, plus the time to drive a fixed distance at the speed limit.
_HEADWAY_S = 0.78
_HEADWAY_PER_GAP = 0.84
_HEADWAY_M = 5.3
_GAPS_S = (1.0, 1.6)  # under a step of the simulation, drivers collide


def time_gap_s(corridor: Corridor) -> float:
    """One kind of driver serves the whole corridor: the one who gives its busiest lanes their saturation flow."""
    lanes = [
        (group.flow_vph, group.saturation_vph / group.lanes, signal.approach[group.approach].speed_kmh)
        for signal in corridor.signals
        for group in signal.lane_groups
        if group.phases and not group.bus_only and main_turn(group) == "through"
    ]
    gaps_s = []
    for _, saturation_vph, speed_kmh in sorted(lanes, reverse=True)[: 2 * len(corridor.signals)]:
        limit_mps = speed_kmh / 3.6 / CRUISE_SHARE
        gaps_s.append((3600 / saturation_vph - _HEADWAY_S - _HEADWAY_M / limit_mps) / _HEADWAY_PER_GAP)
    shortest_s, longest_s = _GAPS_S
    return min(longest_s, max(shortest_s, statistics.median(gaps_s or [shortest_s])))


def routes_xml(corridor: Corridor, sources: Iterable[Source], buses: Sequence[Bus]) -> Element:
    root = Element("routes")
    SubElement(root, "vType", id="car", tau=f"{time_gap_s(corridor):.2f}")
    top_mps = corridor.buses.speed_kmh / 3.6 / BUS_CRUISE_SHARE
    load = str(round(corridor.buses.default_load_pax))
    if buses:
        SubElement(root, "vType", id="bus", vClass="bus", maxSpeed=f"{top_mps:.2f}", personCapacity=load)
    entering = {"departLane": "best", "departSpeed": "max"}
    for source in sources:
        choice = SubElement(root, "routeDistribution", id=source.name)
        for number, (route, flow_vph) in enumerate(source.routes_vph.items()):
            SubElement(
                choice, "route", id=f"{source.name}#{number}", edges=" ".join(route), probability=f"{flow_vph:.4g}"
            )
        timing = {"begin": "0", "end": str(DEMAND_S), "period": f"exp({source.flow_vph / 3600:.7f})"}
        SubElement(
            root, "flow", {"id": f"from.{source.name}m", "type": "car", "route": source.name, **timing, **entering}
        )
    for bus in buses:
        named = {"id": bus.name, "type": "bus", "line": bus.line.route.name, "depart": f"{bus.depart_s:.0f}"}
        vehicle = SubElement(root, "vehicle", {**named, **entering}, personNumber=load)
        SubElement(vehicle, "route", edges=" ".join(bus.line.edges))
        for halt, dwell_s in zip(bus.line.halts, bus.dwells_s, strict=True):
            place = {"lane": halt.lane, "startPos": f"{max(0, halt.end_m - BUS_M):g}", "endPos": f"{halt.end_m:g}"}
            SubElement(vehicle, "stop", place, duration=f"{dwell_s:.0f}", friendlyPos="true")
    return root
