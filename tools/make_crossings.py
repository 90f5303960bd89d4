"""Builds `eight_phase` with crossings: pavements, a crosswalk with a button on every leg, and people who use them.

    python tools/make_crossings.py DIR
    edge-ctrl evaluate DIR/peak.sumocfg --detection typical --control controller,profile --seeds 1-4

Cars, buses and plans are those of `tools/eight_phase`. So crossing the main street takes longer than most side streets'
splits, and each such walk puts the controller out of step.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import sumolib

from edge_ctrl.desk.sumo.scenario import elements

SOURCE = Path(__file__).with_name("eight_phase")
NET = "arterial.net.xml.gz"
TIMES_OF_DAY = ("peak", "midday")
PEDESTRIANS_PER_HOUR = {"Oak": 100, "Mill": 40, "Park": 60, "Lake": 100, "Hill": 40}  # spread evenly over the legs
HOUR_S = 3600
FROM_CORNER_M = 15  # where each walk starts and ends
WALK_S = 7
WALKING_MPS = 1.07


@dataclass(frozen=True)
class Crosswalk:
    signal: str
    inbound: str  # the two edges that it crosses
    outbound: str
    link: int
    right_turn: int  # the link that turns across it, and whose phase it walks with


def crosswalks(net: Any) -> Iterator[Crosswalk]:
    for signal in PEDESTRIANS_PER_HOUR:
        turns = net.getNode(signal).getConnections()
        right_turns = [turn for turn in turns if turn.getDirection() == "r"]
        for link, turn in enumerate(right_turns, len(turns)):
            outbound = turn.getTo().getID()
            here, beyond = outbound.split("-")
            yield Crosswalk(signal, f"{beyond}-{here}.bay", outbound, link, turn.getTLLinkIndex())


def write(root: Element, path: Path) -> None:
    ElementTree.indent(root)
    path.write_text(ElementTree.tostring(root, "unicode") + "\n")


def make_network(every_crosswalk: list[Crosswalk], path: Path) -> None:
    root = Element("connections")
    for one in every_crosswalk:
        edges = f"{one.inbound} {one.outbound}"
        SubElement(root, "crossing", node=one.signal, edges=edges, priority="true", linkIndex=str(one.link))
    with tempfile.TemporaryDirectory() as scratch:
        write(root, Path(scratch, "crosswalks.con.xml"))
        files = ["-s", str(SOURCE / NET), "-x", "crosswalks.con.xml", "-o", str(path.absolute())]
        pavements = ["--sidewalks.guess", "--sidewalks.guess.max-speed", "30"]
        netconvert = Path(sys.executable).with_name("netconvert")
        subprocess.run([netconvert, *files, *pavements], cwd=scratch, check=True, capture_output=True)


def add_walk(program: Element, crosswalk: Crosswalk, length_m: float) -> None:
    """To the phase whose right turn crosses it. That turn must now give way."""
    for phase in program.findall("phase"):
        lamps = list(phase.attrib["state"].ljust(crosswalk.link + 1, "r"))
        if lamps[crosswalk.right_turn] == "G":
            lamps[crosswalk.right_turn] = "g"
            lamps[crosswalk.link] = "G"
            times_s = {"ped-clear": math.ceil(length_m / WALKING_MPS), "walk": WALK_S}
            for key, time_s in times_s.items():
                program.insert(0, Element("param", key=f"{key}.{phase.attrib['name']}", value=str(time_s)))
        phase.set("state", "".join(lamps))


def crosswalk_lengths_m(net: Path) -> dict[str, float]:
    """By each edge that is crossed."""
    crossings = [edge for edge in elements(net, "edge") if edge.get("function") == "crossing"]
    return {edge: float(one[0].attrib["length"]) for one in crossings for edge in one.attrib["crossingEdges"].split()}


def pedestrians(every_crosswalk: list[Crosswalk]) -> Element:
    root = Element("routes")
    for one in every_crosswalk:
        ends = [(one.inbound, -FROM_CORNER_M), (one.outbound, FROM_CORNER_M)]
        flow_pps = PEDESTRIANS_PER_HOUR[one.signal] / HOUR_S / 8  # four legs, each way
        for (origin, from_m), (destination, to_m) in (ends, ends[::-1]):
            times = {"begin": "0", "end": str(HOUR_S), "period": f"exp({flow_pps:.6f})"}
            flow = SubElement(root, "personFlow", times, id=f"{origin}_{destination}", departPos=str(from_m))
            SubElement(flow, "walk", {"from": origin, "to": destination, "arrivalPos": str(to_m)})
    return root


def beside_pavements(stops: Element) -> Element:
    """The pavement has become each road's first lane."""
    for stop in stops:
        stop.set("lane", stop.attrib["lane"].removesuffix("_0") + "_1")
    return stops


def build(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    every_crosswalk = list(crosswalks(sumolib.net.readNet(str(SOURCE / NET))))
    make_network(every_crosswalk, folder / NET)
    lengths_m = crosswalk_lengths_m(folder / NET)
    write(pedestrians(every_crosswalk), folder / "pedestrians.rou.xml")
    write(beside_pavements(source("stops.add.xml")), folder / "stops.add.xml")
    for name in TIMES_OF_DAY:
        programs = source(f"{name}.tls.xml")
        by_signal = {program.attrib["id"]: program for program in programs}
        for one in every_crosswalk:
            add_walk(by_signal[one.signal], one, lengths_m[one.outbound])
        write(programs, folder / f"{name}.tls.xml")
        write(source(f"{name}.rou.xml"), folder / f"{name}.rou.xml")
        config = source(f"{name}.sumocfg")
        for routes in config.findall("route-files"):
            routes.set("value", f"{name}.rou.xml,pedestrians.rou.xml")
        write(config, folder / f"{name}.sumocfg")


def source(name: str) -> Element:
    return ElementTree.parse(SOURCE / name).getroot()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="DIR")
    build(parser.parse_args().folder)
