"""What one run cost the people in it, from SUMO's own output files."""

import statistics
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from edge_ctrl.desk.sumo.importer import Site
from edge_ctrl.desk.sumo.scenario import BUS_PAX, CAR_PAX, elements
from edge_ctrl.site import links

CROSS = "cross streets"
_FEWEST_VEHICLES = 10  # for an approach to count as the worst
OUTPUT_OPTIONS = (
    *("--tripinfo-output", "tripinfo.xml", "--statistic-output", "statistics.xml"),
    *("--tripinfo-output.write-unfinished", "--tripinfo-output.write-undeparted"),
)


@dataclass
class Metrics:
    auto_pax_h: float = 0.0
    bus_pax_h: float = 0.0
    stops_per_trip: float = 0.0
    teleports: int = 0
    auto_by_direction_pax_h: dict[str, float] = field(default_factory=dict)
    bus_by_direction_pax_h: dict[str, float] = field(default_factory=dict)
    approach_delay_s: dict[str, float] = field(default_factory=dict)  # a vehicle
    bus_speed_kmh: dict[str, float] = field(default_factory=dict)  # by line, stops included

    @property
    def total_pax_h(self) -> float:
        return self.auto_pax_h + self.bus_pax_h


def edge_data_xml(site: Site, window_s: tuple[float, float] | None) -> str:
    root = ElementTree.Element("additional")
    span = {"begin": str(window_s[0]), "end": str(window_s[1])} if window_s else {}
    for name, kinds in (("cars", site.scenario.car_types), ("buses", site.scenario.bus_types)):
        if kinds:
            file = f"edges-{name}.xml"
            ElementTree.SubElement(root, "edgeData", span, id=f"edge-ctrl.{name}", file=file, vTypes=" ".join(kinds))
    return ElementTree.tostring(root, "unicode")


def read_metrics(site: Site, folder: Path, window_s: tuple[float, float] | None = None) -> Metrics:
    """With a window, only trips that were to depart in it count."""
    scenario, metrics = site.scenario, Metrics()
    stops, loads = [], []
    entry_wait_s: dict[tuple[bool, str], float] = defaultdict(float)
    driven: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for trip in (element.attrib for element in elements(folder / "tripinfo.xml", "tripinfo")):
        wait_s, bus = float(trip["departDelay"]), scenario.is_bus(trip["vType"])
        if window_s and not window_s[0] <= float(trip["depart"]) - wait_s < window_s[1]:
            continue
        people = scenario.people(trip["id"], trip["vType"])
        pax_h = people * (float(trip["timeLoss"]) + wait_s) / 3600
        stops.append(int(trip["waitingCount"]))
        entry_wait_s[bus, trip["departLane"].rpartition("_")[0]] += wait_s
        if not bus:
            metrics.auto_pax_h += pax_h
            continue
        metrics.bus_pax_h += pax_h
        loads.append(people)
        if line := site.bus_lines.get(trip["id"]):
            driven[line][0] += float(trip["routeLength"])
            driven[line][1] += float(trip["duration"])
    metrics.stops_per_trip = statistics.fmean(stops or [0])
    metrics.bus_speed_kmh = {line: 3.6 * metres / time_s for line, (metres, time_s) in driven.items() if time_s}
    metrics.teleports = sum(int(one.attrib["total"]) for one in elements(folder / "statistics.xml", "teleports"))
    if (folder / "edges-cars.xml").exists():
        _by_approach(site, folder, metrics, entry_wait_s, statistics.fmean(loads or [BUS_PAX]))
    return metrics


def _by_approach(
    site: Site, folder: Path, metrics: Metrics, entry_wait_s: dict[tuple[bool, str], float], bus_pax: float
) -> None:
    lost_s: dict[str, float] = defaultdict(float)
    vehicles: dict[str, float] = defaultdict(float)
    kinds = (
        (False, "cars", CAR_PAX, metrics.auto_by_direction_pax_h),
        (True, "buses", bus_pax, metrics.bus_by_direction_pax_h),
    )
    for bus, name, people, by_direction in kinds:
        by_direction.update(dict.fromkeys([*site.corridor.directions, CROSS], 0.0))
        path = folder / f"edges-{name}.xml"
        edges = {edge.attrib["id"]: edge.attrib for edge in elements(path, "edge")} if path.exists() else {}
        counted: set[str] = set()
        for at, (signal, junction) in enumerate(zip(site.corridor.signals, site.junctions, strict=True)):
            for road in junction.roads:
                own_s = {e: float(edges.get(e, {}).get("timeLoss", 0)) + entry_wait_s[bus, e] for e in road.to_go_m}
                lost_s[f"{signal.name} {road.name}"] += sum(own_s.values())
                vehicles[f"{signal.name} {road.name}"] += float(edges.get(road.edge, {}).get("left", 0))
                by_direction[_direction(site, at, road.name)] += (
                    people * sum(own_s[e] for e in own_s.keys() - counted) / 3600
                )
                counted |= own_s.keys()
    metrics.approach_delay_s = {name: lost_s[name] / n for name, n in vehicles.items() if n >= _FEWEST_VEHICLES}


def _direction(site: Site, at: int, approach: str) -> str:
    corridor, neighbours = site.corridor, site.corridor.neighbours(at)
    signal = corridor.signals[at]
    for name, step in zip(corridor.directions, (1, -1), strict=True):
        if at - step in neighbours:
            along = signal.approach[approach].from_signal == corridor.signals[at - step].name
        else:
            link = links.link(corridor, at, at + step) if at + step in neighbours else None
            along = link is not None and signal.lane_groups[link.source].approach == approach
        if along:
            return name
    return CROSS
