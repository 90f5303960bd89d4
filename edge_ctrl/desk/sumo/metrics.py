"""What one run cost the people in it, from SUMO's own output files."""

import statistics
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from edge_ctrl.desk.sumo.scenario import BUS_PAX, edge_of, elements, given
from edge_ctrl.desk.sumo.site import Site
from edge_ctrl.site import links, network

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
    approach_pax_h: dict[str, float] = field(default_factory=dict)
    bus_line_pax_h: dict[str, float] = field(default_factory=dict)
    pedestrian_pax_h: float = 0.0
    vehicle_delay_s: float = 0.0  # the mean over all trips, whatever their load

    @property
    def total_pax_h(self) -> float:
        return self.auto_pax_h + self.bus_pax_h + self.pedestrian_pax_h


def edge_data_xml(site: Site, window_s: tuple[float, float] | None) -> str:
    root = ElementTree.Element("additional")
    span = {"begin": str(window_s[0]), "end": str(window_s[1])} if window_s else {}
    for name, kinds in (("cars", site.scenario.car_types), ("buses", site.scenario.bus_types)):
        if kinds:
            file = f"edges-{name}.xml"
            types = " ".join(sorted(kinds))
            ElementTree.SubElement(root, "edgeData", span, id=f"edge-ctrl.{name}", file=file, vTypes=types)
    return ElementTree.tostring(root, "unicode")


def read_metrics(site: Site, folder: Path, window_s: tuple[float, float] | None = None) -> Metrics:
    """With a window, only trips that were to depart in it count."""
    scenario = site.scenario
    metrics = Metrics()
    stops = []
    delays_s = []
    loads = []
    entry_wait_s: dict[tuple[bool, str], float] = defaultdict(float)  # by (whether a bus, edge)
    driven_m: dict[str, float] = defaultdict(float)  # by bus line
    driven_s: dict[str, float] = defaultdict(float)
    for element in elements(folder / "tripinfo.xml", "tripinfo"):
        trip = element.attrib
        wait_s = float(trip["departDelay"])
        bus = scenario.is_bus(trip["vType"])
        if window_s and not window_s[0] <= float(trip["depart"]) - wait_s < window_s[1]:
            continue
        people = scenario.people(trip["id"], trip["vType"])
        delays_s.append(float(trip["timeLoss"]) + wait_s)
        pax_h = people * delays_s[-1] / 3600
        stops.append(int(trip["waitingCount"]))
        entry_wait_s[bus, edge_of(trip["departLane"])] += wait_s
        if not bus:
            metrics.auto_pax_h += pax_h
            continue
        metrics.bus_pax_h += pax_h
        loads.append(people)
        if line := given(site.bus_lines, trip["id"]):
            metrics.bus_line_pax_h[line] = metrics.bus_line_pax_h.get(line, 0.0) + pax_h
            driven_m[line] += float(trip["routeLength"])
            driven_s[line] += float(trip["duration"])
    metrics.stops_per_trip = statistics.fmean(stops or [0])
    metrics.vehicle_delay_s = statistics.fmean(delays_s or [0])
    if scenario.has_walkers:
        metrics.pedestrian_pax_h = _stood_s(folder, window_s) / 3600
    metrics.bus_speed_kmh = {line: 3.6 * driven_m[line] / time_s for line, time_s in driven_s.items() if time_s}
    metrics.teleports = sum(int(one.attrib["total"]) for one in elements(folder / "statistics.xml", "teleports"))
    if (folder / "edges-cars.xml").exists():
        _by_approach(site, folder, metrics, entry_wait_s, statistics.fmean(loads or [BUS_PAX]))
    return metrics


def _stood_s(folder: Path, window_s: tuple[float, float] | None) -> float:
    """By pedestrians. Much of their `timeLoss` is lost while they move, which no signal changes."""
    stood_s = 0.0
    for person in elements(folder / "tripinfo.xml", "personinfo"):
        if not window_s or window_s[0] <= float(person.attrib["depart"]) < window_s[1]:
            stood_s += sum(max(0.0, float(walk.get("waitingTime", 0))) for walk in person.findall("walk"))
    return stood_s


def _by_approach(
    site: Site, folder: Path, metrics: Metrics, entry_wait_s: dict[tuple[bool, str], float], bus_pax: float
) -> None:
    lost_s: dict[str, float] = defaultdict(float)
    vehicles: dict[str, float] = defaultdict(float)
    kinds = (
        (False, "cars", site.scenario.car_pax, metrics.auto_by_direction_pax_h),
        (True, "buses", bus_pax, metrics.bus_by_direction_pax_h),
    )
    for bus, name, people, by_direction in kinds:
        by_direction.update(dict.fromkeys([*site.corridor.directions, CROSS], 0.0))
        path = folder / f"edges-{name}.xml"
        edges = {edge.attrib["id"]: edge.attrib for edge in elements(path, "edge")} if path.exists() else {}
        counted: set[str] = set()
        for at, (signal, junction) in enumerate(zip(site.corridor.signals, site.junctions, strict=True)):
            for road in junction.roads:
                approach = f"{signal.name} {road.name}"
                own_s = {edge: _figure(edges, edge, "timeLoss") + entry_wait_s[bus, edge] for edge in road.to_go_m}
                lost_s[approach] += sum(own_s.values())
                vehicles[approach] += _figure(edges, road.edge, "left")
                # An edge that two approaches share counts for only one direction.
                uncounted_s = sum(own_s[edge] for edge in own_s.keys() - counted)
                pax_h = people * uncounted_s / 3600
                by_direction[direction_of(site, at, road.name)] += pax_h
                metrics.approach_pax_h[approach] = metrics.approach_pax_h.get(approach, 0.0) + pax_h
                counted |= own_s.keys()
    for approach, count in vehicles.items():
        if count >= _FEWEST_VEHICLES:
            metrics.approach_delay_s[approach] = lost_s[approach] / count


def _figure(edges: dict[str, dict[str, str]], edge: str, key: str) -> float:
    return float(edges.get(edge, {}).get(key, 0))


def direction_of(site: Site, at: int, approach: str) -> str:
    """In a network, along or against each signal's own main street."""
    corridor = site.corridor
    signal = corridor.signals[at]
    chain = network.main_chain(corridor, at)
    for name, step in zip(corridor.directions, (1, -1), strict=True):
        before = chain.beside(at, -step)
        after = chain.beside(at, step)
        if before is not None:
            along = signal.approach[approach].from_signal == corridor.signals[before].name
        else:
            link = None if after is None else links.link(corridor, at, after)
            along = link is not None and signal.lane_groups[link.source].approach == approach
        if along:
            return name
    return CROSS
