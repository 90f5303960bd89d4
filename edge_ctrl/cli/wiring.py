"""How one node is connected: what the corridor file says, and the flags that override it on a bench."""

import argparse
import secrets
from dataclasses import dataclass
from pathlib import Path

from edge_ctrl.cli.ntcip_wiring import add_community_argument, community_file, emulated_address, ntcip_driver
from edge_ctrl.cli.output import extra, within
from edge_ctrl.errors import InputError
from edge_ctrl.peers.datagram import Envelopes
from edge_ctrl.runtime.feed import FeedReader, assignment_for
from edge_ctrl.runtime.keys import read_keys
from edge_ctrl.runtime.neighbourhood import read_neighbourhood
from edge_ctrl.runtime.network import Network, bind
from edge_ctrl.site.address import (
    Address,
    format_address,
    is_loopback,
    ntcip_port,
    parse_address,
    parse_page,
    socket_port,
)
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.load import digest, parse_corridor, read_corridor_text, signal_index
from edge_ctrl.site.shared import shared_digest
from firmware_bridge.driver import Driver, SerialDriver

_FIRST_PAGE_PORT = 18_301


def add_wiring_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corridor", type=Path, metavar="CORRIDOR.toml")
    parser.add_argument("--node", required=True, metavar="NAME", help="the signal that this computer serves")
    parser.add_argument("--port", help="the cabinet's port, in place of the file's")
    parser.add_argument("--bridge", choices=("ntcip",), help="use the port that `emulate --bridge ntcip` serves")
    add_peer_arguments(parser)
    add_community_argument(parser)
    parser.add_argument("--bench-line", metavar="DEVICE", help="for NTCIP on a bench: take the time from a simulator")
    parser.add_argument("--record", type=Path, metavar="DIR", help="default: recordings, beside the corridor file")
    parser.add_argument(
        "--record-mb", type=within(float, 0.1, 1e6), default=1000, metavar="MB", help="disk cap (default 1000)"
    )
    add_page_argument(parser)


def add_peer_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--key", type=Path, metavar="FILE", help="the key file, in place of the corridor file's")
    parser.add_argument(
        "--address", action="append", default=[], metavar="NAME=HOST:PORT", help="a node's address; may be repeated"
    )


def add_page_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--page", metavar="HOST:PORT", help='the live page, or "off", in place of the file\'s')


def usual_page(at: int) -> Address:
    """Each signal has a port of its own, so that a bench can run them all."""
    return "127.0.0.1", _FIRST_PAGE_PORT + at


def page_address(text: str | None, at: int) -> Address | None:
    try:
        return usual_page(at) if text is None else parse_page(text)
    except ValueError as error:
        raise InputError(f"--page: {error}") from None


@dataclass(frozen=True)
class Wiring:
    source: Path
    text: str
    corridor: Corridor
    at: int
    port: str
    key_file: Path
    addresses: dict[int, Address]  # this node's and its neighbours'
    community_file: Path
    bench_line: str | None
    recordings: Path
    page: Address | None

    def driver(self) -> Driver:
        if target := ntcip_port(self.port):
            return ntcip_driver(self.port, target, self.corridor, self.at, self.community_file, self.bench_line)
        return SerialDriver(self.port, self.corridor.signals[self.at].baud)

    def feed(self) -> FeedReader | None:
        with extra("gtfs"):
            assignment = assignment_for(self.corridor, self.at, self.source.parent)
        return FeedReader(assignment) if assignment else None

    def network(self, patient: bool = False) -> Network | None:
        """None for a signal with no neighbours."""
        return self.listen(patient) if self.corridor.neighbours(self.at) else None

    def listen(self, patient: bool) -> Network:
        neighbours = self.corridor.neighbours(self.at)
        keys = read_keys(self.key_file)
        shared = shared_digest(self.corridor)
        envelopes = Envelopes(self.at, neighbours, keys, digest(self.corridor), secrets.token_bytes, shared)
        return Network(bind(self.addresses[self.at], patient), self.addresses, envelopes)


def read_wiring(arguments: argparse.Namespace, *, whole: bool = True) -> Wiring:
    """Unless `whole`, the corridor may hold only what this signal's node needs."""
    source: Path = arguments.corridor
    text = read_corridor_text(source)
    corridor = parse_corridor(text, str(source)) if whole else read_neighbourhood(text, str(source), arguments.node)
    at = signal_index(corridor, arguments.node, source)
    port = arguments.port or corridor.signals[at].port
    if arguments.bridge and not arguments.port:
        port = f"ntcip://{format_address(emulated_address(corridor.signals[at], at))}"
    if port is None:
        raise InputError(f'{source}: signals["{arguments.node}"].port: is missing; add it, or give --port')
    try:
        socket_port(port)
    except ValueError as error:
        raise InputError(f"--port: {error}") from None
    target = ntcip_port(port)
    if arguments.bench_line and not (isinstance(target, str) or (target and is_loopback(target))):
        raise InputError("--bench-line: is only for an emulated NTCIP controller on this computer; leave it out")
    return Wiring(
        source=source,
        text=text,
        corridor=corridor,
        at=at,
        port=port,
        key_file=arguments.key or source.parent / corridor.key_file,
        addresses=_addresses(corridor, at, arguments.address, source),
        community_file=community_file(arguments, corridor.signals[at]),
        bench_line=arguments.bench_line,
        recordings=arguments.record or source.parent / "recordings",
        page=page_address(arguments.page or corridor.signals[at].page, at),
    )


def _addresses(corridor: Corridor, at: int, overrides: list[str], source: Path) -> dict[int, Address]:
    given = parse_address_flags(corridor, overrides)
    neighbours = corridor.neighbours(at)
    if not neighbours and at not in given and corridor.signals[at].address is None:
        return {}
    addresses = {}
    for index in (at, *neighbours):
        signal = corridor.signals[index]
        if index not in given and signal.address is None:
            raise InputError(f'{source}: signals["{signal.name}"].address: is missing; add it, or give --address')
        addresses[index] = given.get(index) or parse_address(signal.address or "")
    return addresses


def parse_address_flags(corridor: Corridor, flags: list[str]) -> dict[int, Address]:
    addresses = {}
    for flag in flags:
        name, _, text = flag.rpartition("=")
        if name not in corridor.index:
            raise InputError(f'--address: "{flag}" names no signal; write NAME=HOST:PORT')
        try:
            addresses[corridor.index[name]] = parse_address(text)
        except ValueError as error:
            raise InputError(f"--address: {error}") from None
    return addresses
