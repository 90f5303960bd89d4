"""Builds a made-up SUMO scenario: a 4 by 4 grid of coordinated, actuated signals, with bus routes that cross.

    python tools/make_grid.py DIR
    edge-ctrl evaluate DIR/grid.sumocfg --nodes all --detection presence --control controller,profile --seeds 1-4

Two streets and two avenues are major roads, with two lanes each way and buses. A major road has protected left turns
where it meets another; every other left turn gives way. The seed changes the cars.
"""

import argparse
import json
import random
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path
from typing import Any

PLAN = Path(__file__).with_name("grid_plan.json")  # from `time_grid.py`

EAST_M = (0, 380, 830, 1160)  # of each avenue
NORTH_M = (1080, 760, 360, 0)  # of each street
MAJOR_ROWS = (0, 2)
MAJOR_COLUMNS = (1, 3)
OUTER_M = 300
BAY_M = 70
MAJOR_MPS = 15.6
MINOR_MPS = 13.4
HOUR_S = 3600
END_S = 4200

# Clockwise from north, each with its step in (row, column), and its through and left phases.
STEPS = {"north": (-1, 0), "east": (0, 1), "south": (1, 0), "west": (0, -1)}
PHASES = {"east": (2, 5), "west": (6, 1), "north": (8, 3), "south": (4, 7)}
RIGHT, THROUGH, LEFT = 1, 0, -1  # quarter turns clockwise
MAJOR_VPH = {"east": 900, "west": 650, "north": 550, "south": 750}
MINOR_VPH = {"east": 340, "west": 260, "north": 240, "south": 300}
ONTO_MAJOR = 0.1  # of an approach, to each side
ONTO_MINOR = 0.05
MOST_TURNS = 2
BUS_HEADWAY_S = 600
DWELL_S = (12, 32)

Cell = tuple[int, int]
CELLS = list(product(range(len(NORTH_M)), range(len(EAST_M))))


@dataclass(frozen=True)
class Road:
    """One way, into a cell: a signal, or the edge of the map."""

    to: Cell
    heading: str

    @property
    def origin(self) -> Cell:
        return beyond(self.to, turned(self.heading, 2))

    @property
    def major(self) -> bool:
        row, column = self.to
        return row in MAJOR_ROWS if self.heading in ("east", "west") else column in MAJOR_COLUMNS

    @property
    def lanes(self) -> int:
        return 2 if self.major else 1

    @property
    def edges(self) -> list[str]:
        edge = f"{name(self.origin)}-{name(self.to)}"
        return [edge, f"{edge}.bay"] if self.to in CELLS else [edge]

    def then(self, turn: int) -> "Road":
        heading = turned(self.heading, turn)
        return Road(beyond(self.to, heading), heading)


def turned(heading: str, quarters: int) -> str:
    order = list(STEPS)
    return order[(order.index(heading) + quarters) % 4]


def beyond(cell: Cell, heading: str) -> Cell:
    return cell[0] + STEPS[heading][0], cell[1] + STEPS[heading][1]


def name(cell: Cell) -> str:
    return f"R{cell[0] + 1}C{cell[1] + 1}"


def place_m(cell: Cell) -> tuple[int, int]:
    easts_m = (EAST_M[0] - OUTER_M, *EAST_M, EAST_M[-1] + OUTER_M)
    norths_m = (NORTH_M[0] + OUTER_M, *NORTH_M, NORTH_M[-1] - OUTER_M)
    return easts_m[cell[1] + 1], norths_m[cell[0] + 1]


APPROACHES = [Road(cell, heading) for cell in CELLS for heading in STEPS]
ENTRIES = [road for road in APPROACHES if road.origin not in CELLS]
EXITS = [road.then(THROUGH) for road in APPROACHES if road.then(THROUGH).to not in CELLS]


def nodes() -> Iterator[str]:
    for cell in [*CELLS, *(road.to for road in EXITS)]:
        east_m, north_m = place_m(cell)
        kind = "traffic_light" if cell in CELLS else "dead_end"
        yield f'<node id="{name(cell)}" x="{east_m}" y="{north_m}" type="{kind}"/>'
    for road in APPROACHES:
        east_m, north_m = place_m(road.to)
        south, east = STEPS[road.heading]
        yield f'<node id="{road.edges[1]}" x="{east_m - BAY_M * east}" y="{north_m + BAY_M * south}"/>'


def edges() -> Iterator[str]:
    for road in APPROACHES + EXITS:
        ends = [name(road.origin), *road.edges[1:], name(road.to)]
        speed_mps = MAJOR_MPS if road.major else MINOR_MPS
        for bays, (edge, (start, end)) in enumerate(zip(road.edges, pairwise(ends), strict=True)):
            yield f'<edge id="{edge}" from="{start}" to="{end}" numLanes="{road.lanes + bays}" speed="{speed_mps}"/>'


def links(road: Road) -> list[tuple[int, int, int]]:
    """(turn, lane, lane beyond), in the order of the signal's lamps."""
    through = [(THROUGH, lane, lane) for lane in range(road.lanes)]
    return [(RIGHT, 0, 0), *through, (LEFT, road.lanes, road.then(LEFT).lanes - 1)]


def connections() -> Iterator[str]:
    for road in APPROACHES:
        edge, bay = road.edges
        for lane in range(road.lanes + 1):
            yield f'<connection from="{edge}" to="{bay}" fromLane="{min(lane, road.lanes - 1)}" toLane="{lane}"/>'
        for turn, lane, to_lane in links(road):
            yield f'<connection from="{bay}" to="{road.then(turn).edges[0]}" fromLane="{lane}" toLane="{to_lane}"/>'


def protected(cell: Cell) -> bool:
    return cell[0] in MAJOR_ROWS and cell[1] in MAJOR_COLUMNS


def lamps(cell: Cell, phase: int) -> str:
    """netconvert numbers the links clockwise, from the arm to the north."""
    state = ""
    for heading in ("south", "west", "north", "east"):
        through, left = PHASES[heading]
        for turn, _, _ in links(Road(cell, heading)):
            if turn != LEFT:
                state += "G" if phase == through else "r"
            elif protected(cell):
                state += "G" if phase == left else "r"
            else:
                state += "g" if phase == through else "r"
    return state


def program(cell: Cell, cycle_s: int, offset_s: int, splits_s: dict[str, int]) -> Iterator[str]:
    """The street is coordinated, unless only the avenue is a major road."""
    avenue_first = cell[1] in MAJOR_COLUMNS and cell[0] not in MAJOR_ROWS
    main, cross = ("4,8", "2,6") if avenue_first else ("2,6", "4,8")
    settings = {
        "detector-length": 15,
        "detector-length-leftTurnLane": 15,
        "total-cycle-length": cycle_s,
        "coordinate-mode": "true",
        "controllerType": "TS2",
        "fixForceOff": "true",
        "minRecall": main,
        "maxRecall": "",
        "ring1": "1,2,3,4" if protected(cell) else "0,2,0,4",
        "ring2": "5,6,7,8" if protected(cell) else "0,6,0,8",
        "barrier2Phases": main,
        "barrierPhases": cross,
    }
    yield f'<tlLogic id="{name(cell)}" type="NEMA" programID="nema" offset="{offset_s}">'
    for key, value in settings.items():
        yield f'  <param key="{key}" value="{value}"/>'
    for number, split_s in splits_s.items():
        left_turn = int(number) % 2 == 1
        min_s, passage_s, yellow_s = (5, 1.5, 3) if left_turn else (7, 2, 4)
        red_s = 1
        times = f'minDur="{min_s}" maxDur="{split_s - yellow_s - red_s}" vehext="{passage_s}"'
        clearance = f'yellow="{yellow_s}" red="{red_s}"'
        yield f'  <phase name="{number}" duration="99" {times} {clearance} state="{lamps(cell, int(number))}"/>'
    yield "</tlLogic>"


def ways(road: Road, turns_left: int = MOST_TURNS) -> Iterator[tuple[list[Road], float]]:
    """Each way from here out of the map, with its chance."""
    if road.to not in CELLS:
        yield [road], 1.0
        return
    turning = ONTO_MAJOR if road.then(LEFT).major else ONTO_MINOR
    chances = {THROUGH: 1 - 2 * turning, LEFT: turning, RIGHT: turning} if turns_left else {THROUGH: 1.0}
    for turn, chance in chances.items():
        for rest, rest_chance in ways(road.then(turn), turns_left - abs(turn)):
            yield [road, *rest], chance * rest_chance


def route(roads: list[Road]) -> str:
    return " ".join(edge for road in roads for edge in road.edges)


def cars() -> Iterator[str]:
    for entry in ENTRIES:
        origin = name(entry.origin)
        yield f'<routeDistribution id="{origin}">'
        for number, (roads, chance) in enumerate(ways(entry)):
            yield f'  <route id="{origin}.{number}" edges="{route(roads)}" probability="{chance:.5f}"/>'
        yield "</routeDistribution>"
        flow_vps = (MAJOR_VPH if entry.major else MINOR_VPH)[entry.heading] / HOUR_S
        times = f'begin="0" end="{HOUR_S}" period="exp({flow_vps:.5f})"'
        yield f'<flow id="{origin}" type="car" route="{origin}" {times} departLane="best" departSpeed="max"/>'


def bus_lines() -> list[list[Road]]:
    """Straight along each major road, each way."""
    return [next(ways(entry, turns_left=0))[0] for entry in ENTRIES if entry.major]


def stops() -> Iterator[str]:
    """On the far side of each signal."""
    for roads in bus_lines():
        for road in roads[1:]:
            yield f'<busStop id="{road.edges[0]}" lane="{road.edges[0]}_0" startPos="30" endPos="50"/>'


def buses() -> Iterator[str]:
    rng = random.Random(1)
    trips = []
    for roads in bus_lines():
        line = f"{name(roads[0].to)}_{roads[0].heading}"
        for number, due_s in enumerate(range(0, HOUR_S, BUS_HEADWAY_S)):
            depart_s = due_s + rng.randrange(BUS_HEADWAY_S // 2)
            dwells = [f'<stop busStop="{road.edges[0]}" duration="{rng.randint(*DWELL_S)}"/>' for road in roads[1:]]
            start = f'id="bus_{line}.{number}" line="{line}" type="bus" depart="{depart_s}" departSpeed="max"'
            trips.append((depart_s, f'<vehicle {start}><route edges="{route(roads)}"/>{"".join(dwells)}</vehicle>'))
    return (text for _, text in sorted(trips))


def write(path: Path, root: str, lines: Iterator[str] | list[str]) -> None:
    path.write_text("\n".join([f"<{root}>", *lines, f"</{root}>", ""]))


def build(folder: Path, plan: dict[str, Any]) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    write(folder / "grid.nod.xml", "nodes", nodes())
    write(folder / "grid.edg.xml", "edges", edges())
    write(folder / "grid.con.xml", "connections", connections())
    files = ["-n", "grid.nod.xml", "-e", "grid.edg.xml", "-x", "grid.con.xml", "-o", "grid.net.xml"]
    netconvert = Path(sys.executable).with_name("netconvert")
    subprocess.run([netconvert, *files, "--no-turnarounds"], cwd=folder, check=True, capture_output=True)
    programs = [line for cell in CELLS for line in program(cell, plan["cycle_s"], **plan["signals"][name(cell)])]
    write(folder / "grid.add.xml", "additional", [*stops(), *programs])
    kinds = ['<vType id="car" tau="1.1"/>', '<vType id="bus" vClass="bus" maxSpeed="15"/>']
    write(folder / "grid.rou.xml", "routes", [*kinds, *cars(), *buses()])
    options = {"net-file": "grid.net.xml", "route-files": "grid.rou.xml", "additional-files": "grid.add.xml"}
    options |= {"begin": "0", "end": str(END_S)}
    write(folder / "grid.sumocfg", "configuration", [f'<{key} value="{value}"/>' for key, value in options.items()])
    return folder / "grid.sumocfg"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="DIR")
    print(build(parser.parse_args().folder, json.loads(PLAN.read_text())))
