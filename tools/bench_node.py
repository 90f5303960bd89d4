"""Measures real node processes, each with its solver: `footprint`, `extras`, `days` or `scale`; or a `negotiation`."""

import argparse
import math
import os
import statistics
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Literal

from edge_ctrl.cli.output import table
from edge_ctrl.desk.sim.in_process import InProcess, Wires
from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.processes import Nodes, free_loopback_addresses
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.events import CycleReport
from edge_ctrl.modes import Reason
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.peers.datagram import Envelopes
from edge_ctrl.peers.messages import ToPeer
from edge_ctrl.recording.reader import open_recordings
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor, Feed, Priority, Signal, Strategy
from edge_ctrl.site.load import load_corridor
from edge_ctrl.site.part import part_of
from edge_ctrl.site.write import format_corridor

Model = Literal["platoon", "profile"]
MODELS: tuple[Model, ...] = ("profile", "platoon")
START_S = 16 * 3600
CYCLE_S = 80  # the sample's
WARM_UP_CYCLES = 2
SIGNAL_COUNTS = (4, 40)
EIGHT_PHASE = Path(__file__).parent.parent / "tests/data/eight_phase.toml"
ACTUATED = EIGHT_PHASE.with_name("actuated.toml")
FEED_BUSES = 5000  # a large city's


@dataclass(frozen=True)
class Usage:
    """Of a process and its children."""

    resident_mb: float
    cpu_s: float
    written_mb: float  # to the device, in whole pages
    descriptors: int


def _figure(path: Path, name: str) -> int:
    """From a file of lines like "VmRSS: 1234 kB"."""
    figures = dict(line.split(":", 1) for line in path.read_text().splitlines())
    return int(figures[name].split()[0])


def usage(pid: int) -> Usage:
    resident_kb = ticks = written_bytes = descriptors = 0
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    for process in (pid, *children):
        folder = Path(f"/proc/{process}")
        resident_kb += _figure(folder / "status", "VmRSS")
        written_bytes += _figure(folder / "io", "write_bytes")
        after_name = (folder / "stat").read_text().rpartition(")")[2].split()
        user_ticks, system_ticks = after_name[11:13]
        ticks += int(user_ticks) + int(system_ticks)
        descriptors += len(os.listdir(folder / "fd"))
    return Usage(resident_kb * 1024 / 1e6, ticks / os.sysconf("SC_CLK_TCK"), written_bytes / 1e6, descriptors)


def arterial(count: int, model: Model, like: str = "Ashby") -> Corridor:
    """Copies of one of the sample's signals, by default its largest, in a row."""
    sample = load_corridor(SAN_PABLO)
    base = sample.signals[sample.index[like]]
    names = [f"S{at}" for at in range(count)]

    def signal(at: int) -> Signal:
        before = names[at - 1] if at else None
        after = names[at + 1] if at + 1 < count else None
        origins = {"northbound": before, "southbound": after}
        targets = {"NB through": after, "EB left": after, "SB through": before, "WB left": before}
        groups = []
        for group in base.lane_groups:
            target = targets.get(group.name)
            groups.append(replace(group, onward={target: 0.95} if target else {}))
        return replace(
            base,
            name=names[at],
            neighbours=tuple(filter(None, (before, after))),
            address=None,
            background=(replace(base.background[0], offset_s=at % 2 * 30),),
            approaches=tuple(replace(one, from_signal=origins.get(one.name)) for one in base.approaches),
            lane_groups=tuple(groups),
        )

    route = replace(sample.bus_routes[0], path=tuple((name, "NB through") for name in names))
    control = replace(sample.control, model=model, critical=names[0])
    return replace(sample, control=control, signals=tuple(map(signal, range(count))), bus_routes=(route,))


@contextmanager
def running(
    site: Corridor, speed: float, *flags: str, only: Collection[int] | None = None
) -> Iterator[tuple[Nodes, Served, Path]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "c.toml").write_text(format_corridor(site))
        pages = iter(free_loopback_addresses(len(site.signals)))
        with Nodes(
            site, folder / "c.toml", folder, folder, lambda *_: (Terminal(), [f"--page={next(pages)}", *flags]), only
        ) as nodes:
            served = Served(Roadside(site, START_S), Street(site, 1, START_S), nodes.ports, speed)
            nodes.wait_until_ready(served)
            yield nodes, served, folder


def run(served: Served, seconds: int) -> None:
    for _ in range(seconds):
        served.advance()


def start_s() -> float:
    """From the command to the first plan that the cabinet runs, with the solver's own start."""
    site = arterial(1, "profile")
    began_s = time.monotonic()
    with running(site, math.inf) as (_, served, _):
        while served.roadside.cabinets[0].operation != "commanded":
            served.advance()
        return time.monotonic() - began_s


def footprint(seconds: int) -> None:
    """In real time, since a node's idle turns count too."""
    print(f"Start to first plan: {', '.join(f'{start_s():.2f}' for _ in range(5))} s")
    rows: list[list[object]] = [
        ["Signal", "Model", "Resident (MB)", "CPU (%)", "Recorded (MB a day)", "Written (MB a day)"]
    ]
    eight_phase = load_corridor(EIGHT_PHASE)
    sites = [
        ("one ring", arterial(3, "profile")),
        ("one ring", arterial(3, "platoon")),
        ("two rings", replace(eight_phase, control=replace(eight_phase.control, model="profile"))),
        ("two rings, actuated", load_corridor(ACTUATED)),
    ]
    for label, site in sites:
        with running(site, 1) as (nodes, served, folder):
            run(served, 20)
            at = (len(site.signals) - 1) // 2
            began_s = time.monotonic()
            (path,) = folder.glob(f"{site.signals[at].name}-*.ecrec")
            first = usage(nodes.processes[at].pid)
            first_bytes = path.stat().st_size
            run(served, seconds)
            last = usage(nodes.processes[at].pid)
            days = (time.monotonic() - began_s) / DAY_S
            figures = (
                last.resident_mb,
                100 * (last.cpu_s - first.cpu_s) / DAY_S / days,
                (path.stat().st_size - first_bytes) / 1e6 / days,
                (last.written_mb - first.written_mb) / days,
            )
            rows.append([label, site.control.model, *(f"{figure:.1f}" for figure in figures)])
    print("\n".join(table(rows)))


def _write_feed(path: Path) -> None:
    from google.transit import gtfs_realtime_pb2

    feed = gtfs_realtime_pb2.FeedMessage()
    feed.header.gtfs_realtime_version = "2.0"
    feed.header.timestamp = int(time.time())
    for number in range(FEED_BUSES):
        vehicle = feed.entity.add(id=str(number)).vehicle
        vehicle.trip.trip_id = str(number)
        vehicle.position.latitude = 37.851 + number / 10_000
        vehicle.position.longitude = -122.286
    path.write_bytes(feed.SerializeToString())


def extras(seconds: int) -> None:
    """One actuated node with the NTCIP driver, priority requests and a bus feed, in real time."""
    from edge_ctrl.desk.sim.ntcip_ports import ServedAgents, bench_port, ntcip_cabinets

    [address] = free_loopback_addresses(1)
    site = part_of(load_corridor(ACTUATED), ["West"])
    signal = site.signals[0]
    traced = replace(signal.approaches[2], points=((37.850, -122.286), (37.852, -122.286)))
    approaches = (*signal.approaches[:2], traced, *signal.approaches[3:])
    signal = replace(signal, approaches=approaches, priority=Priority(address, (Strategy(1, traced.name),)))
    site = replace(site, signals=(signal,), feed=Feed(positions="positions.pb"))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "c.toml").write_text(format_corridor(site))
        (folder / "priority.community").write_text("buses")
        _write_feed(folder / "positions.pb")
        port, flags = bench_port(signal, folder)
        with Nodes(
            site, folder / "c.toml", folder, folder, lambda *_: (port, [*flags, f"--priority={address}"])
        ) as nodes:
            served = ServedAgents(
                Roadside(site, START_S, ntcip_cabinets([0])), Street(site, 1, START_S), nodes.ports, 1
            )
            nodes.wait_until_ready(served)
            run(served, 20)
            first = usage(nodes.processes[0].pid)
            run(served, seconds)
            last = usage(nodes.processes[0].pid)
            cpu_percent = 100 * (last.cpu_s - first.cpu_s) / seconds
            print(f"{last.resident_mb:.1f} MB, {cpu_percent:.1f} % of a core; {served.roadside.cabinets[0].operation}")


def days(hours: int) -> None:
    """One node of a pair, with a disk cap small enough to be reached."""
    print("Hour  Resident (MB)  Descriptors  Recordings (MB)  Cycles  Commanded")
    with running(arterial(2, "profile", "Heinz"), math.inf, "--record-mb=8") as (nodes, served, folder):
        for hour in range(1, hours + 1):
            run(served, 3600)
            if hour == 1 or hour % 6 == 0:
                now = usage(nodes.processes[0].pid)
                cycles, commanded = served.roadside.cabinets[0].cycle_counts
                kept_mb = sum(path.stat().st_size for path in folder.glob("S0-*.ecrec")) / 1e6
                print(
                    f"{hour:4} {now.resident_mb:14.1f} {now.descriptors:12} {kept_mb:16.1f} {cycles:7} {commanded:10}",
                    flush=True,
                )
        print(f"Safety violations: {len(served.roadside.violations)}")


def _from_recordings(site: Corridor, folder: Path, inner: range) -> tuple[int, Counter[bool]]:
    """The bytes that the inner nodes sent; and all nodes' cycles, by whether they were negotiated and commanded."""
    sent_bytes = 0
    negotiated: Counter[bool] = Counter()
    for recording in open_recordings([folder]):
        at = site.index[recording.header.node]
        envelopes = Envelopes(at, site.neighbours(at), [bytes(32)], bytes(8), bytes)
        for step in recording.steps():
            for item in (*step.inputs, *step.outputs):
                if isinstance(item, ToPeer) and at in inner:
                    sent_bytes += len(envelopes.seal(item.peer, item.message))
                elif isinstance(item, CycleReport) and item.cycle > WARM_UP_CYCLES + 1:
                    negotiated[item.commanded and item.reason is Reason.NEGOTIATED] += 1
    return sent_bytes, negotiated


def scale(cycles: int) -> None:
    """Means over the inner nodes."""
    print("Model    Signals  Resident (MB)  CPU (ms a cycle)  Sent (kB a cycle)  Negotiated (%)")
    for model, count in product(MODELS, SIGNAL_COUNTS):
        site = arterial(count, model)
        inner = range(1, count - 1)
        with running(site, math.inf) as (nodes, served, folder):
            run(served, CYCLE_S * WARM_UP_CYCLES)
            first = [usage(nodes.processes[at].pid) for at in inner]
            run(served, CYCLE_S * cycles)
            last = [usage(nodes.processes[at].pid) for at in inner]
            for process in nodes.processes.values():
                process.terminate()
            for process in nodes.processes.values():
                process.wait()
            sent_bytes, negotiated = _from_recordings(site, folder, inner)
        cpu_ms = 1000 * statistics.fmean(b.cpu_s - a.cpu_s for a, b in zip(first, last, strict=True)) / cycles
        print(
            f"{model:8} {count:7}  {statistics.fmean(one.resident_mb for one in last):13.1f}  {cpu_ms:16.0f}"
            f"  {sent_bytes / 1000 / len(inner) / (cycles + WARM_UP_CYCLES):17.1f}"
            f"  {100 * negotiated[True] / negotiated.total():14.0f}",
            flush=True,
        )


def negotiation(cycles: int) -> None:
    """In one process, so that 40 solvers do not share two cores. A chain solves in turn, and pairs solve at once."""
    rounds_ms: dict[int, list[float]] = defaultdict(list)

    class Timed(Wires):
        def solve(self, at: int, request: SolveRequest) -> tuple[int, SolveResult]:
            began_s = time.process_time()
            result = super().solve(at, request)
            rounds_ms[sim.roadside.now_s].append(1000 * (time.process_time() - began_s))
            return result

    for model, count in product(MODELS, SIGNAL_COUNTS):
        rounds_ms.clear()
        site = arterial(count, model)
        sim = InProcess(Roadside(site, START_S), Street(site, 1, START_S), Timed())
        began_s = time.process_time()
        sim.run(CYCLE_S * cycles)
        cpu_ms = 1000 * (time.process_time() - began_s) / cycles / (count - 1)
        lasted_ms = [max(own) if model == "profile" else sum(own) for own in rounds_ms.values()]
        round_ms = statistics.median(lasted_ms)
        print(f"{model}, {count} signals: {round_ms:.0f} ms a round; CPU {cpu_ms:.0f} ms a cycle for each link")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("footprint", "extras", "days", "scale", "negotiation"))
    parser.add_argument("--length", type=int, help="seconds (default 160, 60), hours (48) or cycles (4, 3)")
    arguments = parser.parse_args()
    measure, usual = {
        "footprint": (footprint, 160),
        "extras": (extras, 60),
        "days": (days, 48),
        "scale": (scale, 4),
        "negotiation": (negotiation, 3),
    }[arguments.what]
    measure(arguments.length or usual)
