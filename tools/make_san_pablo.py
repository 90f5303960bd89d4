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
    straight = group.approach
    right = turned(straight, 1)
    left = turned(straight, -1)
    if group.name.endswith("left"):
        return {left: 1.0}
    shares = {}
    for heading in (straight, right, left):
        other = neighbour(at, heading)
        if other is None:
            continue
        if share := group.onward.get(CORRIDOR.signals[other].name, 0.0):
            shares[heading] = share
    if straight in shares:
        return {**shares, right: 1 - shares[straight]}
    shares.setdefault(right, RIGHT_TURNS if neighbour(at, right) is None else 0.0)
    return {**shares, straight: 1 - sum(shares.values())}


def lanes_out(at: int, heading: str) -> int:
    return groups(CORRIDOR.signals[at], CORRIDOR.signals[at].approach[heading])[0].lanes


def edge_xml(name: str, source: str, target: str, lanes: int) -> str:
    return f'<edge id="{name}" from="{source}" to="{target}" numLanes="{lanes}" speed="{SPEED_MPS}"/>'


def network() -> Iterator[tuple[str, str]]:
    """(which plain file, element)."""
    y_m = 0.0
    for at, signal in enumerate(CORRIDOR.signals):
        if at > 0:
            y_m += signal.approach["northbound"].length_m
        yield "nod", f'<node id="{signal.name}" x="0" y="{y_m}" type="traffic_light"/>'
        timing = Timing(signal, CORRIDOR.patterns[0])
        links: list[tuple[LaneGroup, str]] = []
        for approach in signal.approaches:
            edge = edge_in(at, approach.name)
            source = approach.from_signal or f"{edge}.signal"
            lanes = sum(group.lanes for group in groups(signal, approach))
            yield "edg", edge_xml(edge, source, signal.name, lanes)
            if approach.from_signal is None:
                yield from entry(at, approach, y_m, timing)
            for group, pair, green in connections(at, approach):
                yield "con", f"<connection {pair}/>"
                yield "links", f'<connection {pair} tl="{signal.name}" linkIndex="{len(links)}"/>'
                links.append((group, green))
        yield "tll", program(signal, links)


def connections(at: int, approach: Approach) -> Iterator[tuple[LaneGroup, str, str]]:
    """(lane group, the connection's attributes, its kind of green). Lanes are numbered from the right."""
    first_lane = 0
    for group in groups(CORRIDOR.signals[at], approach):
        for heading in turns(at, group):
            if heading == approach.name:
                lanes = [(first_lane + lane, lane) for lane in range(group.lanes)]
            elif heading == turned(approach.name, 1):
                lanes = [(first_lane, 0)]
            else:
                lanes = [(first_lane, lanes_out(at, heading) - 1)]
            green = "g" if heading == turned(approach.name, -1) else "G"
            edges = f'from="{edge_in(at, approach.name)}" to="{edge_out(at, heading)}"'
            for from_lane, to_lane in lanes:
                yield group, f'{edges} fromLane="{from_lane}" toLane="{to_lane}"', green
        first_lane += group.lanes


def lamp_in(phase: int, group: LaneGroup, green: str) -> str:
    if phase in group.permitted_phases:
        return "g"
    if phase not in group.phases:
        return "r"
    return "G" if "left" in group.name else green


def program(signal: Signal, links: list[tuple[LaneGroup, str]]) -> str:
    offset_s, splits_s = TUNED[signal.name]
    phases = []
    for phase, split_s in zip(signal.phases, splits_s, strict=True):
        state = "".join(lamp_in(phase.number, group, green) for group, green in links)
        green_s = split_s - phase.clearance_s
        phases.append(f'<phase duration="{green_s:g}" minDur="{phase.min_green_s:g}" maxDur="60" state="{state}"/>')
        phases.append(f'<phase duration="{phase.yellow_s:g}" state="{state.replace("G", "y").replace("g", "y")}"/>')
        phases.append(f'<phase duration="{phase.red_clear_s:g}" state="{"r" * len(state)}"/>')
    return f'<tlLogic id="{signal.name}" type="static" programID="0" offset="{offset_s}">{"".join(phases)}</tlLogic>'


def entry(at: int, approach: Approach, y_m: float, timing: Timing) -> Iterator[tuple[str, str]]:
    """The upstream signal, timed so that its platoon meets the sample plan's green; and the way out beside it."""
    signal = CORRIDOR.signals[at]
    edge = edge_in(at, approach.name)
    dx, dy = HEADINGS[approach.name]
    main = groups(signal, approach)[0]
    back = turned(approach.name, 2)
    for name, distance_m, kind in (
        ("signal", approach.length_m, "traffic_light"),
        ("start", approach.length_m + OUTER_M, "priority"),
        ("end", approach.length_m - 20, "priority"),
    ):
        yield "nod", f'<node id="{edge}.{name}" x="{-dx * distance_m}" y="{y_m - dy * distance_m}" type="{kind}"/>'
    lanes = sum(group.lanes for group in groups(signal, approach))
    yield "edg", edge_xml(f"{edge}.outer", f"{edge}.start", f"{edge}.signal", lanes)
    yield "edg", edge_xml(edge_out(at, back), signal.name, f"{edge}.end", lanes_out(at, back))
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
            other = neighbour(at, leaving)
            if other is None:
                yield [edge_in(at, heading), edge_out(at, leaving)], part_vph
            else:
                for rest, rest_vph in routes(other, leaving, part_vph):
                    yield [edge_in(at, heading), *rest], rest_vph


def cars() -> Iterator[str]:
    for at, signal in enumerate(CORRIDOR.signals):
        for approach in signal.approaches:
            if approach.from_signal is not None:
                continue
            flow_vph = sum(group.flow_vph for group in groups(signal, approach))
            edge = edge_in(at, approach.name)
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
                end_m = max(30, net.getEdge(edge).getLength() - stop.distance_m)
                found[edge].append((f"{edge}.stop", end_m, stop.routes))
    return found


def buses(stops: dict[str, list[tuple[str, float, tuple[str, ...]]]]) -> Iterator[str]:
    timetable = []
    for number, route in enumerate(CORRIDOR.bus_routes):
        signals = [CORRIDOR.index[name] for name, _ in route.path]
        first = CORRIDOR.signals[signals[0]]
        heading = first.lane_groups[first.group_index[route.path[0][1]]].approach
        edges = [*(edge_in(at, heading) for at in signals), edge_out(signals[-1], heading)]
        calls = [name for edge in edges for name, _, served in stops[edge] if not served or route.name in served]
        halts = "".join(f'<stop busStop="{name}" duration="30"/>' for name in calls)
        body = f'<route edges="{" ".join(edges)}"/>{halts}'
        # Each route starts at its own time, and drifts against the cycle, so that buses meet every part of it.
        first_s = 200 + 97 * number
        headway_s = round(3600 / route.buses_per_hour) - 23
        for trip, depart_s in enumerate(range(first_s, 3600, headway_s)):
            name = f'id="bus.{number}.{trip}" line="{route.name} {heading}"'
            vehicle = f'<vehicle {name} type="bus" depart="{depart_s}" departSpeed="max">{body}</vehicle>'
            timetable.append((depart_s, vehicle))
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
