"""Builds the scenario for one pattern of a corridor."""

from collections import defaultdict
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import sumolib

from edge_ctrl.desk.sumo.built import buses, junctions
from edge_ctrl.desk.sumo.built.cars import Cars
from edge_ctrl.desk.sumo.built.counts import counted
from edge_ctrl.desk.sumo.built.demand import DEMAND_S, routes_xml
from edge_ctrl.desk.sumo.built.lamps import Faces
from edge_ctrl.desk.sumo.built.links import signal_links
from edge_ctrl.desk.sumo.built.movements import Entry, Leg, Movements
from edge_ctrl.desk.sumo.built.network import make_network
from edge_ctrl.desk.sumo.built.roads import Roads
from edge_ctrl.desk.sumo.built.xml_text import printable, write_xml
from edge_ctrl.desk.sumo.junction import Junction
from edge_ctrl.desk.sumo.programs import Program
from edge_ctrl.desk.sumo.scenario import Scenario, edge_of, read_scenario
from edge_ctrl.desk.sumo.site import Detection, Site
from edge_ctrl.site.corridor import Corridor

COUNTS_FILE = "movements.xml"
COUNTED_FROM_S = 900  # by then the streets have filled
_EMPTYING_S = 900
_CONFIG = "corridor.sumocfg"
_NET = "corridor.net.xml"
_ROUTES = "corridor.rou.xml"
_COUNTERS = "counters.add.xml"


class Model:
    def __init__(self, corridor: Corridor, folder: Path) -> None:
        """`corridor` has one pattern. The files go in `folder`."""
        self.counted = counted(corridor, corridor.patterns[0].number)
        self.movements = Movements(self.counted)
        self.roads = Roads(self.movements)
        self.bus_lines = buses.lines(self.movements, self.roads)
        self.cars = Cars(self.movements, self.roads, buses.turning_vph(self.bus_lines))
        self._buses = buses.departures(self.bus_lines, DEMAND_S)
        signals = range(len(corridor.signals))
        self._links = [signal_links(self.movements, self.roads, at) for at in signals]
        self._faces = [Faces(self.counted, at, [link.movement for link in self._links[at]]) for at in signals]
        folder.mkdir(parents=True, exist_ok=True)
        make_network(self.roads, self._links, self._faces, corridor.drives_on == "left", folder / _NET)
        self._net = sumolib.net.readNet(str(folder / _NET), withInternal=True)
        self.counters = self._inner_edges()
        write_xml(routes_xml(self.counted, self.cars.sources(), self._buses), folder / _ROUTES)
        write_xml(self._counters_xml(), folder / _COUNTERS)
        write_xml(_config_xml(corridor.patterns[0].cycle_s), folder / _CONFIG)
        self.scenario = self._scenario(folder / _CONFIG)

    def site(self, corridor: Corridor, detection: Detection) -> Site:
        """With the detectors of `corridor`, which is otherwise the one that was built."""
        laid_out = [self._junction(corridor, at) for at in range(len(corridor.signals))]
        site = Site(self.scenario, laid_out, detection=detection, surveyed_signals=corridor.signals)
        site.corridor = corridor
        site.bus_lines = {bus.name: printable(bus.line.route.name) for bus in self._buses}
        return site

    def _junction(self, corridor: Corridor, at: int) -> Junction:
        signal = corridor.signals[at]
        roads = {
            one.name: junctions.approach_road(self._net, self.roads, corridor, at, one) for one in signal.approaches
        }
        groups = []
        for index, group in enumerate(signal.lane_groups):
            edge = self.roads.approaches[at, group.approach][-1]
            turn = self.movements.main_turn(at, index)
            groups.append(junctions.group_lanes(group, index, turn, roads[group.approach], edge, self._links[at]))
        faces = self._faces[at]
        return Junction(
            id=self.roads.signal_ids[at],
            program=Program({}, faces.timing.rings, faces.timing.offset_s, Element("tlLogic")),  # `display` replaces it
            roads=list(roads.values()),
            groups=groups,
            foes=set(),
            oncoming=junctions.guarded_turns(signal, faces),
            shown=junctions.file_limits(faces),
            display=faces,
        )

    def _inner_edges(self) -> dict[tuple[Entry, Leg], set[str]]:
        """For each turn, SUMO's edges across the junction: whoever enters one has made that turn."""
        inner: dict[tuple[Entry, Leg], set[str]] = defaultdict(set)
        for link in (link for own in self._links for link in own):
            connections = self._net.getEdge(link.source.id).getOutgoing()[self._net.getEdge(link.target.id)]
            inner[link.movement.entry, link.movement.leg] |= {edge_of(one.getViaLaneID()) for one in connections}
        return inner

    def _counters_xml(self) -> Element:
        root = Element("additional")
        edges = " ".join(sorted(edge for own in self.counters.values() for edge in own))
        period = {"begin": str(COUNTED_FROM_S), "end": str(DEMAND_S)}
        SubElement(root, "edgeData", period, id="movements", file=COUNTS_FILE, withInternal="true", edges=edges)
        return root

    def _scenario(self, path: Path) -> Scenario:
        scenario = read_scenario(path)
        scenario.car_pax = self.counted.control.auto_occupancy
        scenario.demand_s = DEMAND_S
        scenario.loads = {bus.name: self.counted.buses.default_load_pax for bus in self._buses}
        return scenario


def _config_xml(cycle_s: int) -> Element:
    options = {
        "net-file": _NET,
        "route-files": _ROUTES,
        "additional-files": _COUNTERS,
        "begin": "0",
        "end": str(DEMAND_S + _EMPTYING_S),
        # Or every seed's buses would meet the cycle at the same points.
        "random-depart-offset": str(cycle_s),
    }
    root = Element("configuration")
    for name, value in options.items():
        SubElement(root, name, value=value)
    return root
