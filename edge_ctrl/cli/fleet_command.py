"""edge-ctrl fleet"""

import argparse
import select
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from edge_ctrl.cli import fleet_deploy
from edge_ctrl.cli.output import add_route_argument, show, table, within
from edge_ctrl.cli.wiring import add_peer_arguments, parse_address_flags
from edge_ctrl.errors import InputError
from edge_ctrl.fleet import page
from edge_ctrl.fleet.caller import WAIT_S, Caller
from edge_ctrl.fleet.overview import Overview
from edge_ctrl.live.server import PageServer
from edge_ctrl.peers.orders import Order
from edge_ctrl.runtime.keys import read_keys
from edge_ctrl.runtime.loop import stop_signals
from edge_ctrl.site import routes
from edge_ctrl.site.address import format_address, parse_address
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import parse_corridor, read_corridor_text, signal_index

_JOBS = {
    "status": "show what every node is doing",
    "off": "give every signal back to its controller, until `fleet on`",
    "on": "undo `fleet off`; a shadow node stays a shadow",
    "page": "serve one live page of every node",
    "deploy": "take this file, or a release too, to one signal after another",
}
_ORDERS = {"status": Order.STATUS, "off": Order.OFF, "on": Order.ON}
_USUAL_PAGE = "127.0.0.1:18300"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    parsers = {name: actions.add_parser(name, help=job, description=job) for name, job in _JOBS.items()}
    for action in parsers.values():
        action.add_argument("corridor", type=Path, metavar="CORRIDOR.toml")
        action.add_argument("--node", action="append", metavar="NAME", help="only this signal; may be repeated")
        add_peer_arguments(action)
        action.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object")
    for name in _ORDERS:
        parsers[name].add_argument(
            "--wait",
            type=within(float, 0.1, 3600),
            default=WAIT_S,
            metavar="SECONDS",
            help=f"for a node to answer (default {WAIT_S:g})",
        )
    parsers["page"].add_argument("--page", default=_USUAL_PAGE, metavar="HOST:PORT", help=f"default {_USUAL_PAGE}")
    add_route_argument(parsers["page"])
    fleet_deploy.add_arguments(parsers["deploy"])


def execute(arguments: argparse.Namespace) -> int:
    source: Path = arguments.corridor
    text = read_corridor_text(source)
    corridor = parse_corridor(text, str(source))
    names = list(dict.fromkeys(arguments.node or corridor.index))
    for name in names:
        signal_index(corridor, name, source)
    caller = _caller(arguments, corridor)
    if arguments.action == "deploy":
        return fleet_deploy.deploy(arguments, text, corridor, caller, names)
    if arguments.action == "page":
        named_routes = [routes.find(corridor, name) for name in arguments.route]
        return _serve_page(arguments, page.Board(corridor, caller, names, named_routes))
    overview = Overview(corridor)
    answers = caller.ask(_ORDERS[arguments.action], names, arguments.wait)
    nodes = {name: overview.of(answer) for name, answer in answers.items()}
    show(arguments, {"nodes": nodes}, _lines(arguments.action, nodes))
    return 1 if any(answer.problem for answer in answers.values()) else 0


def _caller(arguments: argparse.Namespace, corridor: Corridor) -> Caller:
    given = parse_address_flags(corridor, arguments.address)
    addresses = {}
    for at, signal in enumerate(corridor.signals):
        in_file = parse_address(signal.address) if signal.address else None
        addresses[signal.name] = given.get(at, in_file)
    return Caller(addresses, read_keys(arguments.key or arguments.corridor.parent / corridor.key_file))


def _serve_page(arguments: argparse.Namespace, board: page.Board) -> int:
    try:
        address = parse_address(arguments.page)
    except ValueError as error:
        raise InputError(f"--page: {error}") from None
    with stop_signals() as stop, closing(PageServer(address, lambda: board.latest, page.respond)) as server:
        if not server.listening:
            raise InputError(f"--page: cannot listen on {format_address(address)}; give a free port of this computer")
        url = f"http://{format_address(address)}/"
        show(arguments, {"url": url}, [f"The corridor is at {url}. Press Ctrl-C to stop."])
        sys.stdout.flush()
        board.refresh()
        while not select.select([stop], [], [], page.PERIOD_S)[0]:
            board.refresh()
    return 0


def _row(name: str, node: dict[str, Any]) -> tuple[str, ...]:
    if not node["reachable"]:
        return name, "not reached", "", "", "", ""
    marks = [word for word in ("shadow", "off") if node[word]]
    mode = node["mode"] + (f" ({', '.join(marks)})" if marks else "")
    return name, mode, node["reason"], node["version"], node["file"], str(node["fault_count"])


def _lines(action: str, nodes: dict[str, dict[str, Any]]) -> Iterator[str]:
    heading = ("Signal", "Mode", "Reason", "Release", "File", "Detector faults")
    yield from table([heading, *(_row(name, node) for name, node in nodes.items())])
    yield ""
    for name, node in nodes.items():
        if node["problem"]:
            yield f"{name}: {node['problem']}"
        if node["reachable"] and node["node"] != name:
            yield f'{name}: the node at its address calls itself "{node["node"]}"'
    missed = ", ".join(name for name, node in nodes.items() if not node["reachable"])
    if missed:
        yield f"Not reached: {missed}. Check the network, the address and the key; an older release never answers."
    if missed and action == "off":
        yield "Those may still be commanding. Try again, or run `sudo systemctl disable --now edge-ctrl` there."
    if not any(node["problem"] for node in nodes.values()):
        done = "answered" if action == "status" else f"turned {action}"
        yield f"{len(nodes)} of {len(nodes)} {done}."
