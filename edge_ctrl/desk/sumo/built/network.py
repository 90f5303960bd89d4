"""Has netconvert make the network."""

import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import sumo

from edge_ctrl.desk.sumo.approaches import CRUISE_SHARE
from edge_ctrl.desk.sumo.built.lamps import Faces
from edge_ctrl.desk.sumo.built.links import Link, SignalLink, road_links
from edge_ctrl.desk.sumo.built.roads import Edge, Point, Roads
from edge_ctrl.desk.sumo.built.xml_text import write_xml
from edge_ctrl.errors import InputError

_SIGHT_M = 50  # from which a driver who must give way can see the others


def make_network(
    roads: Roads, links: Sequence[Sequence[SignalLink]], faces: Sequence[Faces], lefthand: bool, path: Path
) -> None:
    plain = {
        "node": _nodes(roads),
        "edge": _edges(roads.edges),
        "connection": _connections([*road_links(roads), *(link for own in links for link in own)]),
        "tllogic": _programs(roads, links, faces),
    }
    command = [str(Path(sumo.SUMO_HOME, "bin", "netconvert")), "--output-file", "made.xml"]
    command += ["--no-turnarounds", "--xml-validation", "never", "--output.street-names"]
    command += ["--lefthand"] if lefthand else []
    with tempfile.TemporaryDirectory() as scratch:
        for kind, root in plain.items():
            write_xml(root, Path(scratch, f"{kind}.xml"))
            command += [f"--{kind}-files", f"{kind}.xml"]
        done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, errors="replace", check=False)
        if done.returncode:
            cause = " ".join(line for line in done.stderr.splitlines() if line.startswith("Error"))[:300]
            raise InputError(f"SUMO cannot lay out its streets: {cause}; check each approach's heading_deg")
        made = Path(scratch, "made.xml").read_bytes()
    # Its opening comment holds the time, which would make the same network differ from run to run.
    path.write_bytes(b'<?xml version="1.0" encoding="UTF-8"?>\n' + made[made.index(b"<net ") :])


def _place(point: Point) -> dict[str, str]:
    return {"x": f"{point[0]:.2f}", "y": f"{point[1]:.2f}"}


def _nodes(roads: Roads) -> Element:
    root = Element("nodes")
    junctions = set()
    for place, centre in roads.centres.items():
        junctions.add(roads.node(place))
        SubElement(
            root, "node", _place(centre), id=roads.node(place), type="traffic_light", tl=roads.signal_ids[place[0]]
        )
    others = {}
    for edge in roads.edges:
        others[edge.start] = edge.shape[0]
        others[edge.end] = edge.shape[-1]
    for name, point in others.items():
        if name not in junctions:
            SubElement(root, "node", _place(point), id=name, type="priority", radius="0")
    return root


def _edges(edges: Iterable[Edge]) -> Element:
    root = Element("edges")
    for edge in edges:
        attributes = {
            "id": edge.id,
            "from": edge.start,
            "to": edge.end,
            "numLanes": str(len(edge.lanes)),
            "length": f"{edge.length_m:.2f}",
            "speed": f"{edge.speed_kmh / 3.6 / CRUISE_SHARE:.2f}",  # so that traffic keeps the file's speed
            "shape": " ".join(f"{east_m:.2f},{north_m:.2f}" for east_m, north_m in edge.shape),
        }
        element = SubElement(root, "edge", attributes)
        if edge.street:
            element.set("name", edge.street)
        for index, lane in enumerate(edge.lanes):
            if lane.bus_only:
                SubElement(element, "lane", index=str(index), allow="bus")
    return root


def _ends(link: Link) -> dict[str, str]:
    return {
        "from": link.source.id,
        "to": link.target.id,
        "fromLane": str(link.source_lane),
        "toLane": str(link.target_lane),
    }


def _connections(links: Iterable[Link]) -> Element:
    root = Element("connections")
    for link in links:
        SubElement(root, "connection", _ends(link), visibility=str(_SIGHT_M))
    return root


def _programs(roads: Roads, links: Sequence[Sequence[SignalLink]], faces: Sequence[Faces]) -> Element:
    """For plain SUMO, which has no controller that can run every ring sequence. In `evaluate` the cabinets do."""
    root = Element("tlLogics")
    for name, own in zip(roads.signal_ids, faces, strict=True):
        logic = SubElement(root, "tlLogic", id=name, type="static", programID="0", offset=str(own.timing.offset_s))
        for length_s, state in own.fixed_cycle():
            SubElement(logic, "phase", duration=str(length_s), state=state)
    for name, own_links in zip(roads.signal_ids, links, strict=True):
        for index, link in enumerate(own_links):
            SubElement(root, "connection", _ends(link), tl=name, linkIndex=str(index))
    return root
