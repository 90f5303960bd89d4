"""edge-ctrl status"""

import argparse
from collections.abc import Iterator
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
    if arguments.corridor and not arguments.page:
        corridor = load_corridor(arguments.corridor)
        if arguments.node is None:
            raise InputError(f"{arguments.corridor}: --node: is missing; name one of its signals")
        at = signal_index(corridor, arguments.node, arguments.corridor)
        address = page_address(corridor.signals[at].page, at)
    elif arguments.page:
        address = page_address(arguments.page, 0)
    else:
        return [usual_page(at) for at in range(MAX_SIGNALS)]
    if address is None:
        raise InputError('page: is "off", so the node cannot be asked; give it an address')
    return [address]


def execute(arguments: argparse.Namespace) -> int:
    places = _places(arguments)
    for address in places:
        if (now := fetch(address)) and arguments.node in (None, now.node):
            show(arguments, schema.dump(now), _lines(now, address))
            return 0
    who = "no node" if arguments.node is None else f'no node "{arguments.node}"'
    where = f"at {format_address(places[0])}" if len(places) == 1 else "on this computer's usual ports"
    raise Failed(f"{who} answers {where}; see `systemctl status edge-ctrl`, or give --page")


def _heard(one: NeighbourNow) -> str:
    heard = "never heard" if one.heard_ago_s is None else f"heard {one.heard_ago_s:.0f} s ago"
    return f"{one.name}: {heard}" + (f"; refused: {one.refused}" if one.refused else "")


def _lines(now: Snapshot, address: Address) -> Iterator[str]:
    yield f"{now.node}: {now.mode}{' (shadow)' * now.shadow}: {now.meaning}" + (f": {now.detail}" if now.detail else "")
    if cabinet := now.cabinet:
        second = f"second {cabinet.elapsed_s:.0f} of {cabinet.cycle_s}"
        yield f"{format_day(cabinet.day_s)}, pattern {cabinet.pattern}, {second}"
    sections: list[tuple[list[object], list[list[object]]]] = [
        (
            ["Phase", "Lamp", "Split (s)", "Pedestrians"],
            [[one.number, one.lamp, one.split_s, one.crossing] for one in now.phases],
        ),
        (
            ["Lane group", "Queue (veh)", "Flow (veh/h)"],
            [[one.lane_group, f"{one.queue_veh:.1f}", one.flow_vph] for one in now.queues],
        ),
        (
            ["Bus", "Route", "Approach", "Due in (s)", "Load"],
            [
                [one.bus, one.route, one.approach, "parked" if one.parked else one.arrives_in_s, one.load_pax]
                for one in now.buses
            ],
        ),
    ]
    for heading, rows in sections:
        yield from ["", *table([heading, *rows])] if rows else []
    yield ""
    yield from (f"Neighbour {_heard(one)}" for one in now.neighbours)
    listed = [one for one in now.detectors if one.serves]
    yield f"Detectors: {sum(one.health == 'ok' for one in listed)} of {len(listed)} believed"
    yield from (f"  {d.channel} ({d.serves}): {d.health}" for d in listed if d.health not in ("ok", "unknown"))
    cycles = ", ".join(f"{count} {mode}" for mode, count in now.cycles.items() if count) or "none"
    yield f"Cycles: {cycles}. Solves: {now.solves}, of which {now.failed_solves} failed."
    yield from ["The disk cannot be written, so nothing is being recorded."] if now.disk_failing else []
    yield f"Release {now.release}; page at http://{format_address(address)}/"
