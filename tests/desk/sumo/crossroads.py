"""One signal with a left-turn lane on each arm, for any program and any traffic."""

import functools
import subprocess
import sys
import tempfile
from pathlib import Path

# Four links an arm, from the north and clockwise: right, through, through, left.
NS_GREEN = "GGGgrrrrGGGgrrrr"
EW_GREEN = "rrrrGGGgrrrrGGGg"
ALL_RED = "r" * 16
EASTBOUND = 'from="left0A0" to="A0right0"'
WESTBOUND = 'from="right0A0" to="A0left0"'
SOUTHBOUND = 'from="top0A0" to="A0bottom0"'
EASTBOUND_LEFT = 'from="left0A0" to="A0top0"'
TRAFFIC = {EASTBOUND: 600, WESTBOUND: 500, SOUTHBOUND: 100, EASTBOUND_LEFT: 40}


def yellow(state):
    return state.replace("G", "y").replace("g", "y")


def program(phases, attributes='programID="p" offset="0"'):
    """Each phase is (duration, state), or (duration, state, more attributes)."""
    rows = "".join(f'<phase duration="{s}" state="{state}" {" ".join(more)}/>' for s, state, *more in phases)
    kind = "" if "type=" in attributes else 'type="static"'
    return f'<tlLogic id="A0" {kind} {attributes}>{rows}</tlLogic>'


def two_stages(green_s=30, yellow_s=4, attributes='programID="p" offset="0"', bounds=""):
    phases = []
    for state in (NS_GREEN, EW_GREEN):
        phases += [(green_s, state, bounds), (yellow_s, yellow(state)), (2, ALL_RED)]
    return program(phases, attributes)


def nema(**changes):
    """A 75 s cycle, with leading lefts of unequal length on the main street."""
    params = {
        "detector-length": "15",
        "detector-length-leftTurnLane": "15",
        "ring1": "1,2,0,4",
        "ring2": "5,6,0,8",
        "barrierPhases": "4,8",
        "barrier2Phases": "2,6",
        "minRecall": "2,6",
        "coordinate-mode": "true",
        "total-cycle-length": "75",
        **changes,
    }
    phases = {
        1: (10, "rrrrrrrGrrrrrrrr"),
        2: (36, "rrrrrrrrrrrrGGGr"),
        4: (14, "GGGgrrrrrrrrrrrr"),
        5: (16, "rrrrrrrrrrrrrrrG"),
        6: (30, "rrrrGGGrrrrrrrrr"),
        8: (14, "rrrrrrrrGGGgrrrr"),
    }
    rows = [f'<param key="{key}" value="{value}"/>' for key, value in params.items() if value is not None]
    for name, (max_s, state) in phases.items():
        times = f'duration="99" minDur="5" maxDur="{max_s}" vehext="2.5" yellow="3" red="2"'
        rows.append(f'<phase name="{name}" {times} state="{state}"/>')
    return f'<tlLogic id="A0" type="NEMA" programID="p" offset="20">{"".join(rows)}</tlLogic>'


@functools.cache
def _network(options):
    grid = ["--grid", "--grid.number", "1", "--grid.attach-length", "300", "--tls.set", "A0", "--no-turnarounds"]
    lanes = ["-L", "2", "--turn-lanes", "1", "--turn-lanes.length", "50"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "n.net.xml")
        command = [Path(sys.executable).parent / "netgenerate", *grid, *lanes, *options, "-o", path]
        subprocess.run(command, check=True, capture_output=True)
        return path.read_bytes()


def scenario(folder, programs="", traffic=TRAFFIC, begin_s=0, length_s=400, network=()):
    (folder / "n.net.xml").write_bytes(_network(tuple(network)))
    span = f'begin="{begin_s}" end="{begin_s + length_s}"'
    flows = [f'<flow id="f{n}" {way} {span} vehsPerHour="{vph}"/>' for n, (way, vph) in enumerate(traffic.items())]
    (folder / "r.rou.xml").write_text(f'<routes><vType id="bus" vClass="bus"/>{"".join(flows)}</routes>')
    (folder / "p.add.xml").write_text(f"<additional>{programs}</additional>")
    files = '<n v="n.net.xml"/><r v="r.rou.xml"/><a v="p.add.xml"/>'
    times = f'<b v="{begin_s}"/><e v="{begin_s + length_s}"/>'
    (folder / "x.sumocfg").write_text(f"<configuration>{files}{times}</configuration>")
    return folder / "x.sumocfg"
