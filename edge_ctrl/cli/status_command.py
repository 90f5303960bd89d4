"""edge-ctrl status"""

import argparse
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path

from edge_ctrl.cli.output import Failed, show, table
from edge_ctrl.cli.wiring import add_page_argument, page_address, usual_page
from edge_ctrl.errors import InputError
from edge_ctrl.live.client import fetch
from edge_ctrl.live.snapshot import NeighbourNow, Snapshot
from edge_ctrl.site.address import Address, format_address
from edge_ctrl.site.clock import format_day
from edge_ctrl.site.corridor import MAX_SIGNALS
from edge_ctrl.site.load import load_corridor, signal_index
from firmware_bridge import schema


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corridor", type=Path, nargs="?", metavar="CORRIDOR.toml", help="if it moves the node's page")
    parser.add_argument("--node", metavar="NAME", help="default: the first that runs on this computer")
    add_page_argument(parser)


def _places(arguments: argparse.Namespace) -> list[Address]:
    if arguments.page:
        pages = [page_address(arguments.page, 0)]
    elif arguments.corridor:
        pages = _pages_in(arguments.corridor, arguments.node)
    else:
        pages = [usual_page(at) for at in range(MAX_SIGNALS)]
    places = list(dict.fromkeys(page for page in pages if page))
    if not places:
        raise InputError('page: is "off", so the node cannot be asked; give it an address')
    return places


def _pages_in(path: Path, node: str | None) -> list[Address | None]:
    corridor = load_corridor(path)
    pages = [page_address(signal.page, at) for at, signal in enumerate(corridor.signals)]
    if node is not None:
        return [pages[signal_index(corridor, node, path)]]
    return [page for page in pages if page and _is_here(page)] or pages


def _is_here(address: Address) -> bool:
    """Only an address of this computer's own can be bound."""
    host, _ = address
    try:
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            probe.bind((host, 0))
    except OSError:
        return False
    return True


def execute(arguments: argparse.Namespace) -> int:
    places = _places(arguments)
    for address in places:
        now = fetch(address)
        if now and arguments.node in (None, now.node):
            show(arguments, schema.dump(now), _lines(now, address))
            return 0
    who = "no node" if arguments.node is None else f'no node "{arguments.node}"'
    if arguments.corridor or arguments.page:
        where = "at " + " or ".join(map(format_address, places))
    else:
        where = "on this computer's usual ports"
    raise Failed(f"{who} answers {where}; see `systemctl status edge-ctrl`, or give --page")


def _heard(one: NeighbourNow) -> str:
    heard = "never heard" if one.heard_ago_s is None else f"heard {one.heard_ago_s:.0f} s ago"
    return f"{one.name}: {heard}" + (f"; refused: {one.refused}" if one.refused else "")


def _headline(now: Snapshot) -> str:
    mode = f"{now.mode} (shadow)" if now.shadow else f"{now.mode}"
    detail = f": {now.detail}" if now.detail else ""
    return f"{now.node}: {mode}: {now.meaning}{detail}"


def _section(heading: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    return ["", *table([heading, *rows])] if rows else []


def _tables(now: Snapshot) -> Iterator[str]:
    phases = [(phase.number, phase.lamp, phase.split_s, phase.crossing) for phase in now.phases]
    yield from _section(["Phase", "Lamp", "Split (s)", "Pedestrians"], phases)
    queues = [(queue.lane_group, f"{queue.queue_veh:.1f}", queue.flow_vph) for queue in now.queues]
    yield from _section(["Lane group", "Queue (veh)", "Flow (veh/h)"], queues)
    buses = []
    for bus in now.buses:
        due = "parked" if bus.parked else bus.arrives_in_s
        buses.append((bus.bus, bus.route, bus.approach, due, bus.load_pax))
    yield from _section(["Bus", "Route", "Approach", "Due in (s)", "Load"], buses)


def _detectors(now: Snapshot) -> Iterator[str]:
    listed = [detector for detector in now.detectors if detector.serves]
    believed = [detector for detector in listed if detector.health == "ok"]
    yield f"Detectors: {len(believed)} of {len(listed)} believed"
    for detector in listed:
        if detector.health not in ("ok", "unknown"):
            yield f"  {detector.channel} ({detector.serves}): {detector.health}"


def _lines(now: Snapshot, address: Address) -> Iterator[str]:
    yield _headline(now)
    if cabinet := now.cabinet:
        second = f"second {cabinet.elapsed_s:.0f} of {cabinet.cycle_s}"
        yield f"{format_day(cabinet.day_s)}, pattern {cabinet.pattern}, {second}"
    yield from _tables(now)
    yield ""
    yield from (f"Neighbour {_heard(one)}" for one in now.neighbours)
    yield from _detectors(now)
    if now.feed:
        yield f"Bus feed: {now.feed}"
    cycles = ", ".join(f"{count} {mode}" for mode, count in now.cycles.items() if count) or "none"
    yield f"Cycles: {cycles}. Solves: {now.solves}, of which {now.failed_solves} failed."
    if now.disk_failing:
        yield "The disk cannot be written, so nothing is being recorded."
    yield f"Release {now.release}; page at http://{format_address(address)}/"
