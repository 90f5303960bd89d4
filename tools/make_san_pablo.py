"""Builds the SUMO scenario of San Pablo Avenue from the sample corridor file.

    python tools/make_san_pablo.py

As in the paper, a fixed-time signal stands upstream of every entry, so that cars come in platoons,
and buses join after it. The four signals run TUNED, our stand-in for the paper's TRANSYT-7F plan.
"""

import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import sumolib

from edge_ctrl.samples import SAN_PABLO, SAN_PABLO_SUMO
from edge_ctrl.site.corridor import Approach, LaneGroup, Signal
from edge_ctrl.site.load import load_corridor
from edge_ctrl.site.timing import Timing

CORRIDOR = load_corridor(SAN_PABLO)
HEADINGS = {"northbound": (0, 1), "eastbound": (1, 0), "southbound": (0, -1), "westbound": (-1, 0)}
ORDER = list(HEADINGS)
SPEED_MPS = 12.5
UPSTREAM_GREEN_S = 48
OUTER_M = 200
# (offset, splits), as `edge-ctrl evaluate --control fixed --cycle 80 --out DIR` finds them.
TUNED = {
    "Ashby": (3, (11, 35, 11, 23)),
    "Heinz": (11, (64, 16)),
    "Grayson": (35, (64, 16)),
    "Dwight": (18, (13, 33, 34)),
}
RIGHT_TURNS = 0.1  # of a through lane group, where the corridor file does not imply otherwise


def turned(heading: str, quarters: int) -> str:
    return ORDER[(ORDER.index(heading) + quarters) % 4]


def neighbour(at: int, heading: str) -> int | None:
    other = at + HEADINGS[heading][1]
    return other if other != at and 0 <= other < len(CORRIDOR.signals) else None


def edge_in(at: int, heading: str) -> str:
    return f"{CORRIDOR.signals[at].name}.{heading}"


def edge_out(at: int, heading: str) -> str:
    other = neighbour(at, heading)
    return f"{CORRIDOR.signals[at].name}.exit.{heading}" if other is None else edge_in(other, heading)


def groups(signal: Signal, approach: Approach) -> list[LaneGroup]:
    return [signal.lane_groups[index] for index in signal.groups_on[approach.name]]


def turns(at: int, group: LaneGroup) -> dict[str, float]:
    """The share of a lane group that leaves on each heading."""
    straight, right, left = (turned(group.approach, quarters) for quarters in (0, 1, -1))
    if group.name.endswith("left"):
        return {left: 1.0}
    shares = {
        heading: group.onward.get(CORRIDOR.signals[other].name, 0.0)
        for heading in (straight, right, left)
        if (other := neighbour(at, heading)) is not None
    }
    shares = {heading: share for heading, share in shares.items() if share}
    if straight in shares:
        return {**shares, right: 1 - shares[straight]}
    shares.setdefault(right, RIGHT_TURNS if neighbour(at, right) is None else 0.0)
    return {**shares, straight: 1 - sum(shares.values())}


def lanes_out(at: int, heading: str) -> int:
    return groups(CORRIDOR.signals[at], CORRIDOR.signals[at].approach[heading])[0].lanes


def network() -> Iterator[tuple[str, str]]:
    """(which plain file, element)."""
    y_m = 0.0
    for at, signal in enumerate(CORRIDOR.signals):
        y_m += signal.approach["northbound"].length_m * (at > 0)
        yield "nod", f'<node id="{signal.name}" x="0" y="{y_m}" type="traffic_light"/>'
        timing, links = Timing(signal, CORRIDOR.patterns[0]), list[tuple[LaneGroup, str]]()
        for approach in signal.approaches:
            edge, own = edge_in(at, approach.name), groups(signal, approach)
            source = approach.from_signal or f"{edge}.signal"
            lanes = sum(group.lanes for group in own)
            yield (
                "edg",
                f'<edge id="{edge}" from="{source}" to="{signal.name}" numLanes="{lanes}" speed="{SPEED_MPS}"/>',
            )
            if approach.from_signal is None:
                yield from entry(at, approach, y_m, timing)
            first = 0
            for group in own:
                for heading in turns(at, group):
                    straight, last = heading == approach.name, lanes_out(at, heading) - 1
                    right = heading == turned(approach.name, 1)
                    for lane in range(group.lanes) if straight else [0]:
                        to_lane = lane if straight else 0 if right else last
                        pair = (
                            f'from="{edge}" to="{edge_out(at, heading)}" fromLane="{first + lane}" toLane="{to_lane}"'
                        )
                        yield "con", f"<connection {pair}/>"
                        yield "links", f'<connection {pair} tl="{signal.name}" linkIndex="{len(links)}"/>'
                        links.append((group, "G" if straight or right else "g"))
                first += group.lanes
        yield "tll", program(signal, links)


def program(signal: Signal, links: list[tuple[LaneGroup, str]]) -> str:
    phases, (offset_s, splits_s) = [], TUNED[signal.name]
    for phase, split_s in zip(signal.phases, splits_s, strict=True):
        number = phase.number
        state = "".join(
            "g"
            if number in g.permitted_phases
            else "r"
            if number not in g.phases
            else "G"
            if "left" in g.name
            else lamp
            for g, lamp in links
        )
        green_s = split_s - phase.clearance_s
        phases.append(f'<phase duration="{green_s:g}" minDur="{phase.min_green_s:g}" maxDur="60" state="{state}"/>')
        phases.append(f'<phase duration="{phase.yellow_s:g}" state="{state.replace("G", "y").replace("g", "y")}"/>')
        phases.append(f'<phase duration="{phase.red_clear_s:g}" state="{"r" * len(state)}"/>')
    return f'<tlLogic id="{signal.name}" type="static" programID="0" offset="{offset_s}">{"".join(phases)}</tlLogic>'


def entry(at: int, approach: Approach, y_m: float, timing: Timing) -> Iterator[tuple[str, str]]:
    """The upstream signal, timed so that its platoon meets the sample plan's green; and the way out beside it."""
    signal, edge, (dx, dy) = CORRIDOR.signals[at], edge_in(at, approach.name), HEADINGS[approach.name]
    main, back = groups(signal, approach)[0], turned(approach.name, 2)
    for name, distance_m, kind in (
        ("signal", approach.length_m, "traffic_light"),
        ("start", approach.length_m + OUTER_M, "priority"),
        ("end", approach.length_m - 20, "priority"),
    ):
        yield "nod", f'<node id="{edge}.{name}" x="{-dx * distance_m}" y="{y_m - dy * distance_m}" type="{kind}"/>'
    lanes = sum(group.lanes for group in groups(signal, approach))
    yield (
        "edg",
        f'<edge id="{edge}.outer" from="{edge}.start" to="{edge}.signal" numLanes="{lanes}" speed="{SPEED_MPS}"/>',
    )
    yield (
        "edg",
        f'<edge id="{edge_out(at, back)}" from="{signal.name}" to="{edge}.end" '
        f'numLanes="{lanes_out(at, back)}" speed="{SPEED_MPS}"/>',
    )
    offset_s = round(timing.offset_s + timing.starts_s[main.phases[0]] - approach.travel_s - 10) % timing.cycle_s
    lengths_s = {"G": UPSTREAM_GREEN_S, "y": 3, "r": timing.cycle_s - UPSTREAM_GREEN_S - 3}
    phases = "".join(f'<phase duration="{length_s}" state="{lamp * lanes}"/>' for lamp, length_s in lengths_s.items())
    yield "tll", f'<tlLogic id="{edge}.signal" type="static" programID="0" offset="{offset_s}">{phases}</tlLogic>'


def routes(at: int, heading: str, flow_vph: float) -> Iterator[tuple[list[str], float]]:
    signal = CORRIDOR.signals[at]
    own = groups(signal, signal.approach[heading])
    for group in own:
        for leaving, share in turns(at, group).items():
            part_vph = flow_vph * share * group.flow_vph / sum(other.flow_vph for other in own)
            if (other := neighbour(at, leaving)) is None:
                yield [edge_in(at, heading), edge_out(at, leaving)], part_vph
            else:
                yield from (([edge_in(at, heading), *rest], vph) for rest, vph in routes(other, leaving, part_vph))


def cars() -> Iterator[str]:
    for at, signal in enumerate(CORRIDOR.signals):
        for approach in (approach for approach in signal.approaches if approach.from_signal is None):
            flow_vph, edge = sum(group.flow_vph for group in groups(signal, approach)), edge_in(at, approach.name)
            yield f'<routeDistribution id="{edge}">'
            for number, (edges, part_vph) in enumerate(routes(at, approach.name, flow_vph)):
                if part_vph > 0.05:
                    way = " ".join([f"{edge}.outer", *edges])
                    yield f'  <route id="{edge}.{number}" edges="{way}" probability="{part_vph:.2f}"/>'
            yield "</routeDistribution>"
            timing = f'begin="0" end="3600" period="exp({flow_vph / 3600:.5f})"'
            yield f'<flow id="{edge}" type="car" route="{edge}" {timing} departLane="best" departSpeed="max"/>'


def bus_stops(net: sumolib.net.Net) -> dict[str, list[tuple[str, float, tuple[str, ...]]]]:
    found = defaultdict(list)
    for at, signal in enumerate(CORRIDOR.signals):
        for approach in signal.approaches:
            edge = edge_in(at, approach.name)
            for stop in approach.bus_stops:
                found[edge].append(
                    (f"{edge}.stop", max(30, net.getEdge(edge).getLength() - stop.distance_m), stop.routes)
                )
    return found


def buses(stops: dict[str, list[tuple[str, float, tuple[str, ...]]]]) -> Iterator[str]:
    timetable = []
    for number, route in enumerate(CORRIDOR.bus_routes):
        signals = [CORRIDOR.index[name] for name, _ in route.path]
        first = CORRIDOR.signals[signals[0]]
        heading = first.lane_groups[first.group_index[route.path[0][1]]].approach
        edges = [*(edge_in(at, heading) for at in signals), edge_out(signals[-1], heading)]
        calls = [name for edge in edges for name, _, served in stops[edge] if not served or route.name in served]
        body = f'<route edges="{" ".join(edges)}"/>' + "".join(
            f'<stop busStop="{name}" duration="30"/>' for name in calls
        )
        # Each route starts at its own time, and drifts against the cycle, so that buses meet every part of it.
        for trip, depart_s in enumerate(range(200 + 97 * number, 3600, round(3600 / route.buses_per_hour) - 23)):
            name = f'id="bus.{number}.{trip}" line="{route.name} {heading}"'
            timetable.append(
                (depart_s, f'<vehicle {name} type="bus" depart="{depart_s}" departSpeed="max">{body}</vehicle>')
            )
    return (text for _, text in sorted(timetable))


def write(name: str, root: str, lines: list[str]) -> None:
    (SAN_PABLO_SUMO.parent / name).write_text("\n".join([f"<{root}>", *lines, f"</{root}>", ""]))


def main() -> int:
    plain = defaultdict(list)
    for kind, text in network():
        plain[kind].append(text)
    plain["tll"] += plain.pop("links")
    net_file = SAN_PABLO_SUMO.parent / "san_pablo.net.xml"
    with tempfile.TemporaryDirectory() as scratch:
        command = [sumolib.checkBinary("netconvert"), "--no-turnarounds", "-o", "net.xml"]
        for kind, flag, root in (
            ("nod", "-n", "nodes"),
            ("edg", "-e", "edges"),
            ("con", "-x", "connections"),
            ("tll", "-i", "tlLogics"),
        ):
            Path(scratch, f"{kind}.xml").write_text(f"<{root}>{''.join(plain[kind])}</{root}>")
            command += [flag, f"{kind}.xml"]
        subprocess.run(command, check=True, cwd=scratch)
        text = Path(scratch, "net.xml").read_text()
    net_file.write_text(text[text.index("<net ") :])
    stops = bus_stops(sumolib.net.readNet(str(net_file)))
    shelters = [
        f'<busStop id="{name}" lane="{edge}_0" startPos="{end_m - 20:.0f}" endPos="{end_m:.0f}"/>'
        for edge, own in stops.items()
        for name, end_m, _ in own
    ]
    # netconvert drops the minimum greens of a static program, so the programs are loaded again.
    programs = [text.replace('programID="0"', 'programID="tuned"') for text in plain["tll"] if "minDur" in text]
    write("signals.add.xml", "additional", [text.replace("<phase", "\n  <phase") for text in programs])
    write("stops.add.xml", "additional", shelters)
    write("cars.rou.xml", "routes", ['<vType id="car" length="4.5" minGap="2" tau="1.0"/>', *cars()])
    write("buses.rou.xml", "routes", ['<vType id="bus" vClass="bus" maxSpeed="10"/>', *buses(stops)])
    return 0


if __name__ == "__main__":
    sys.exit(main())
