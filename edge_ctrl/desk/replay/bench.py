"""Sets up the rig: with a node process of its own on a pseudo-terminal, or with another computer on an adapter."""

import math
import secrets
import shlex
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import serial

from edge_ctrl.desk.replay.asides import Aside, Asides
from edge_ctrl.desk.replay.compare import Comparison, Verdict
from edge_ctrl.desk.replay.rig import REPLY_S, Rig
from edge_ctrl.desk.sim import processes
from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.processes import NodeFailed
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.errors import InputError
from edge_ctrl.fleet.caller import Caller
from edge_ctrl.peers.datagram import Envelopes
from edge_ctrl.recording import format as layout
from edge_ctrl.recording.format import Step
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.script import Script
from edge_ctrl.runtime.keys import create_key_file, read_keys
from edge_ctrl.runtime.network import Network, bind
from edge_ctrl.site.address import Address, format_address, parse_address
from edge_ctrl.site.load import digest
from firmware_bridge.driver import open_port
from firmware_bridge.line import Line

_START_S = 60.0
_START_BY_HAND_S = 600.0


@dataclass(frozen=True)
class Bench:
    speed: float = math.inf
    noise: bool = False
    port: str | None = None  # an adapter, with the node on another computer
    addresses: dict[int, Address] = field(default_factory=dict)  # on the bench network; never the recording's
    folder: Path | None = None
    ntcip: bool = False


def play(script: Script, bench: Bench) -> Verdict:
    corridor = script.corridor
    name = script.header.node
    at = corridor.index[name]
    shadow = script.header.shadow or corridor.signals[at].mode == "shadow"
    comparison = Comparison(
        corridor, name, compare_commands=shadow == script.header.shadow, compare_decisions=bench.port is None
    )
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        default_folder = Path("bench") if bench.port else scratch
        folder = (bench.folder or default_folder).resolve()
        addresses = _addresses(script, bench)
        arguments = _lay_out(script, folder, addresses)
        keys = read_keys(folder / "bench.key")
        neighbours = {}
        for peer in corridor.neighbours(at):
            envelopes = Envelopes(peer, [at], keys, digest(corridor), secrets.token_bytes)
            neighbours[peer] = stack.enter_context(closing(Network(bind(addresses[peer]), addresses, envelopes)))
        asides = stack.enter_context(
            closing(Asides(name, Caller({name: addresses[at]}, keys) if at in addresses else None))
        )
        if (priority := corridor.signals[at].priority) and not bench.port:
            arguments += asides.play_requests(priority, scratch)
        if bench.ntcip:
            return _play_through_ntcip(script, neighbours, asides.tell, arguments, folder, scratch, bench.speed)
        if bench.port:
            port = stack.enter_context(closing(open_adapter(bench.port, corridor.signals[at].baud)))
            rig = Rig(script, Line(port.fileno()), neighbours, comparison, bench.noise, asides.tell)
            command = shlex.join(["edge-ctrl", *arguments, "--port=ITS_SERIAL_PORT"])
            print(f"Copy {folder} to the node's computer, and in it run:\n  {command}", file=sys.stderr, flush=True)
            if not rig.meet(_START_BY_HAND_S, lambda: True):
                raise NodeFailed(f"no node answered on {bench.port} within {_START_BY_HAND_S:g} s")
            rig.play(bench.speed)
        else:
            terminal = stack.enter_context(closing(Terminal()))
            rig = Rig(script, terminal.line, neighbours, comparison, bench.noise, asides.tell)
            earlier = set(folder.glob("recordings/*"))
            with _node([*arguments, f"--port={terminal.url}"], folder, rig.meet):
                rig.play(bench.speed)
            if not shadow and not rig.listen(REPLY_S, lambda: rig.released):
                comparison.missed_deadlines.append("at the end, no release after SIGTERM")
            comparison.decided(_steps_since(folder, earlier))
    return comparison.verdict()


def open_adapter(url: str, baud: int) -> serial.SerialBase:
    try:
        port: serial.SerialBase = open_port(url, baud)
    except (OSError, ValueError) as error:
        raise InputError(f"--port: {error}; check the device, and that nothing else has it open") from None
    return port


def _addresses(script: Script, bench: Bench) -> dict[int, Address]:
    at = script.corridor.index[script.header.node]
    neighbours = script.corridor.neighbours(at)
    needed = [at, *neighbours]
    if bench.port is None:
        return dict(zip(needed, map(parse_address, processes.free_loopback_addresses(len(needed))), strict=True))
    for index in needed:
        if neighbours and index not in bench.addresses:
            whose = "the node's computer" if index == at else "this computer, which plays that neighbour"
            name = script.corridor.signals[index].name
            raise InputError(f"--address: none for {name}; add --address {name}=HOST:PORT, a bench address of {whose}")
    return bench.addresses


def _lay_out(script: Script, folder: Path, addresses: dict[int, Address]) -> list[str]:
    """Writes what the node needs, and returns the arguments that run it from that folder."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "bench.toml").write_text(script.corridor_text, encoding="utf-8")
    (folder / f"start{layout.SUFFIX}").write_bytes(layout.PREAMBLE + layout.block(script.header))
    if not (folder / "bench.key").exists():
        create_key_file(folder / "bench.key")
    arguments = ["run", "bench.toml", f"--node={script.header.node}", "--key=bench.key"]
    arguments.append(f"--resume=start{layout.SUFFIX}")
    if script.header.shadow:
        arguments.append("--shadow")
    names = list(script.corridor.index)
    return arguments + [f"--address={names[at]}={format_address(address)}" for at, address in addresses.items()]


def _play_through_ntcip(
    script: Script,
    neighbours: dict[int, Network],
    tell: Callable[[Aside], None],
    arguments: list[str],
    folder: Path,
    scratch: Path,
    speed: float,
) -> Verdict:
    from edge_ctrl.desk.replay.ntcip_rig import NtcipRig  # these need pysnmp
    from edge_ctrl.desk.sim.ntcip_ports import bench_port

    signal = script.corridor.signals[script.corridor.index[script.header.node]]
    port, port_arguments = bench_port(signal, scratch)
    earlier = set(folder.glob("recordings/*"))
    with closing(port):
        rig = NtcipRig(script, port, neighbours, speed, tell)
        with _node([*arguments, f"--port={port.url}", *port_arguments], folder, rig.meet, rig.served):
            rig.play()
    return rig.verdict(_steps_since(folder, earlier))


def _steps_since(folder: Path, earlier: set[Path]) -> Iterator[Step]:
    for path in sorted(set(folder.glob("recordings/*")) - earlier):
        yield from Recording(path).steps()


@contextmanager
def _node(
    arguments: list[str], folder: Path, meet: Callable[[float, Callable[[], bool]], bool], served: Served | None = None
) -> Iterator[None]:
    log_file = folder / "node.log"
    process = processes.spawn(arguments, log_file, folder)
    try:
        if not meet(_START_S, lambda: process.poll() is None):
            raise NodeFailed(f"the node did not start: {processes.last_words(log_file)}")
        yield
    finally:
        status = processes.stop(process, served)
    if status != 0:
        raise NodeFailed(f"the node did not end cleanly: {processes.last_words(log_file)}")
