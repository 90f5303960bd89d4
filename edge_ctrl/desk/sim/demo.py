"""A corridor end to end with no hardware, and the same traffic again under its background plan."""

import math
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.processes import Nodes
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.events import CycleReport
from edge_ctrl.modes import Reason
from edge_ctrl.recording.format import SUFFIX
from edge_ctrl.recording.reader import Recording
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import load_corridor

START_DAY_S = 16 * 3600
WARM_UP_CYCLES = 2  # the one already running, and the next, whose round had passed


@dataclass(frozen=True)
class DemoResult:
    nodes: int
    cycles: int
    pairs_negotiated: int
    signal_cycles: int  # after the warm-up
    negotiated_and_commanded: int
    violations: list[str]
    fixed_h: dict[str, float]
    controlled_h: dict[str, float]
    recordings: list[Path]


def run_demo(
    corridor_file: Path,
    folder: Path,
    cycles: int,
    seed: int,
    progress: Callable[[int], None],
    ntcip: bool = False,
    reply_ms: int = 0,
) -> DemoResult:
    corridor = load_corridor(corridor_file)
    cabinets = None
    ports = None
    serve = Served
    if ntcip:
        from edge_ctrl.desk.sim import ntcip_ports  # needs pysnmp

        cabinets = ntcip_ports.ntcip_cabinets(range(len(corridor.signals)))
        ports = partial(ntcip_ports.bench_port, reply_ms=reply_ms)
        serve = ntcip_ports.ServedAgents
    roadside = Roadside(corridor, START_DAY_S, cabinets)
    street = Street(corridor, seed, START_DAY_S)
    cycle_s = roadside.cabinets[0].controller.pattern.cycle_s
    earlier = set(folder.glob(f"*{SUFFIX}"))
    with (
        tempfile.TemporaryDirectory() as scratch,
        Nodes(corridor, corridor_file, folder, Path(scratch), ports) as nodes,
    ):
        served = serve(roadside, street, nodes.ports, math.inf)
        nodes.wait_until_ready(served)
        for cycle in range(cycles):
            for _ in range(cycle_s):
                served.advance()
            progress(cycle + 1)
    fixed = Street(corridor, seed, START_DAY_S)
    InProcess(Roadside(corridor, START_DAY_S), fixed, controlled=False).run(cycles * cycle_s)

    recordings = sorted(set(folder.glob(f"*{SUFFIX}")) - earlier)
    reports = _reports(corridor, recordings)
    # The cabinets say which cycles there were and whether a plan ran; the nodes, only how it was made.
    signal_cycles = 0
    negotiated_and_commanded = 0
    for at, cabinet in enumerate(roadside.cabinets):
        for cycle, commanded in cabinet.commanded:
            if cycle <= WARM_UP_CYCLES:
                continue
            signal_cycles += 1
            report = reports.get((at, cycle))
            if commanded and report and report.reason is Reason.NEGOTIATED:
                negotiated_and_commanded += 1
    return DemoResult(
        nodes=len(corridor.signals),
        cycles=cycles,
        pairs_negotiated=sum(report.pairs for report in reports.values()),
        signal_cycles=signal_cycles,
        negotiated_and_commanded=negotiated_and_commanded,
        violations=roadside.violations,
        fixed_h=fixed.person_delay_h(),
        controlled_h=street.person_delay_h(),
        recordings=recordings,
    )


def _reports(corridor: Corridor, recordings: list[Path]) -> dict[tuple[int, int], CycleReport]:
    """By signal and cycle."""
    reports = {}
    for recording in map(Recording, recordings):
        at = corridor.index[recording.header.node]
        for step in recording.steps():
            for item in step.outputs:
                if isinstance(item, CycleReport):
                    reports[at, item.cycle] = item
    return reports
