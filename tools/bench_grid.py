"""A node's load on square grids of 16 to 400 actuated signals.

`process` runs the middle node and its neighbours as real processes with the whole grid's file, for memory.
`whole` runs every node in this process, and gives means over those with four neighbours.
"""

import argparse
import math
import statistics
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

from edge_ctrl.desk.sim.actuate import actuated
from edge_ctrl.desk.sim.grid import grid_corridor
from edge_ctrl.desk.sim.in_process import InProcess, Wires
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.events import Input
from edge_ctrl.modes import Reason
from edge_ctrl.site.corridor import Corridor

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tools.bench_node import START_S, run, running, usage

SIDES = (4, 10, 20)
WARM_UP_S = 90  # for the streets to fill


def process(site: Corridor, seconds: int) -> str:
    side = math.isqrt(len(site.signals))
    middle = side // 2 * side + side // 2
    with running(site, math.inf, only={middle, *site.neighbours(middle)}) as (nodes, served, _):
        run(served, WARM_UP_S + seconds)
        return f"resident {usage(nodes.processes[middle].pid).resident_mb:.1f} MB"


class Counted(Wires):
    def __init__(self) -> None:
        self.sent_bytes: Counter[int] = Counter()

    def datagram(self, sender: int, receiver: int, data: bytes) -> Iterable[tuple[int, bytes]]:
        self.sent_bytes[sender] += len(data)
        return super().datagram(sender, receiver, data)


class Timed(InProcess):
    """A node's time includes its solves, and the opening of the datagrams that it sends."""

    cpu_s: defaultdict[int, float]

    def _step(self, at: int, inputs: list[Input]) -> None:
        began_s = time.process_time()
        super()._step(at, inputs)
        self.cpu_s[at] += time.process_time() - began_s


def whole(site: Corridor, seconds: int) -> str:
    wires = Counted()
    sim = Timed(Roadside(site, START_S), Street(site, 1, START_S), wires)
    sim.cpu_s = defaultdict(float)
    sim.run(WARM_UP_S)
    sim.cpu_s.clear()
    wires.sent_bytes.clear()
    sim.run(seconds)
    inner = [at for at in sim.nodes if len(site.neighbours(at)) == 4]
    cpu_percent = 100 * statistics.fmean(sim.cpu_s[at] for at in inner) / seconds
    sent_bytes_a_second = statistics.fmean(wires.sent_bytes[at] for at in inner) / seconds
    reasons = Counter(node.state.mode.reason for node in sim.nodes.values() if node.state.mode)
    return (
        f"one core {cpu_percent:.2f} %; sent {sent_bytes_a_second:.0f} bytes a second;"
        f" {reasons[Reason.NEGOTIATED]} negotiating at the end; {len(sim.roadside.violations)} violations"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("process", "whole"))
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--sides", type=int, nargs="+", default=SIDES)
    arguments = parser.parse_args()
    measure = process if arguments.what == "process" else whole
    for side in arguments.sides:
        print(f"{side * side} signals: {measure(actuated(grid_corridor(side, side)), arguments.seconds)}", flush=True)
