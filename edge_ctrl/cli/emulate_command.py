"""edge-ctrl emulate"""

import argparse
import logging
import select
import shlex
import socket
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from edge_ctrl.cli import ntcip_wiring
from edge_ctrl.cli.output import progress, show, table, time_of_day, within
from edge_ctrl.desk.sim.demo import START_DAY_S
from edge_ctrl.desk.sim.ports import Listener, Port, Terminal
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.desk.sim.study_days import play_study
from edge_ctrl.errors import InputError
from edge_ctrl.recording.format import SUFFIX
from edge_ctrl.runtime.loop import stop_signals
from edge_ctrl.site.address import is_loopback, ntcip_port, socket_port
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor, Signal, Study
from edge_ctrl.site.load import load_corridor, signal_index
from edge_ctrl.site.study import Arm, schedule

log = logging.getLogger(__name__)

_SAMPLE_STUDY = Study("2027-03-01", weeks=2, seed=1)
_NAME_CHARS = 200
_STUDY_DAY_S = 600  # the run that stands for a day


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corridor", type=Path, metavar="CORRIDOR.toml")
    parser.add_argument("--node", metavar="NAME", help="serve only this cabinet; the others run their own plans")
    parser.add_argument("--pty", action="store_true", help="use pseudo-terminals even for socket:// ports")
    parser.add_argument("--speed", type=within(float, 0.5, 10_000), default=1.0, help="times real time (default 1)")
    parser.add_argument("--seconds", type=within(int, 1, 1e9), help="stop after this much simulated time")
    parser.add_argument("--start", type=time_of_day, metavar="HH:MM", help="time of day (default: now)")
    parser.add_argument("--seed", type=int, default=1, help="of the simulated traffic (default 1)")
    parser.add_argument("--demand", type=within(float, 0, 3), default=1.0, help="times the file's flows (default 1)")
    parser.add_argument("--study", type=Path, metavar="DIR", help="play a study's days quickly, and record them here")
    parser.add_argument("--bridge", choices=("msgpack", "ntcip"), help="default: as each signal's port says")
    ntcip_wiring.add_community_argument(parser)
    ntcip_wiring.add_reply_argument(parser)


def _open_port(signal: Signal, terminal: bool) -> Port:
    """The file's own port if it is a loopback socket. Any other belongs to a real cabinet."""
    address = socket_port(signal.port) if signal.port else None
    return Listener(address) if address and is_loopback(address) and not terminal else Terminal()


def _speaks_ntcip(signal: Signal, arguments: argparse.Namespace) -> bool:
    if arguments.bridge:
        return bool(arguments.bridge == "ntcip")
    return bool(ntcip_port(signal.port or ""))


def _open_agent(signal: Signal, at: int, arguments: argparse.Namespace) -> Port:
    """Likewise only on loopback; a serial port becomes a pseudo-terminal."""
    ntcip_wiring.require_codec()
    from edge_ctrl.desk.sim.ntcip_ports import AgentPort

    if arguments.speed != 1:
        raise InputError("--speed: a node polls NTCIP by its own clock; leave it out, or use `demo --bridge ntcip`")
    community = ntcip_wiring.read_community(ntcip_wiring.community_file(arguments, signal))
    if arguments.pty or isinstance(ntcip_port(signal.port or ""), str):
        return AgentPort(community, None, signal.ntcip.drop, reply_ms=arguments.reply_ms)
    return AgentPort(community, ntcip_wiring.emulated_address(signal, at), reply_ms=arguments.reply_ms)


def _serve(
    corridor: Corridor, day_s: int, street: Street, ports: dict[int, Port], polled: set[int], speed: float
) -> Served:
    if not polled:
        return Served(Roadside(corridor, day_s), street, ports, speed)
    from edge_ctrl.desk.sim.ntcip_ports import ServedAgents, ntcip_cabinets

    return ServedAgents(Roadside(corridor, day_s, ntcip_cabinets(polled)), street, ports, speed, in_step=False)


def _local_day_s() -> int:
    now = time.localtime()
    return now.tm_hour * 3600 + now.tm_min * 60 + now.tm_sec


def _signalled(stop: socket.socket) -> bool:
    ready, _, _ = select.select([stop], [], [], 0)
    return bool(ready)


def _check_study_arguments(arguments: argparse.Namespace) -> None:
    for_ports = {
        "--node": arguments.node,
        "--pty": arguments.pty,
        "--speed": arguments.speed != 1,
        "--bridge": arguments.bridge,
        "--reply-ms": arguments.reply_ms,
    }
    for flag, given in for_ports.items():
        if given:
            raise InputError(f"{flag}: --study runs every node itself, with no ports; leave it out")
    if (arguments.seconds or 0) > DAY_S:
        raise InputError(f"--seconds: with --study this is the length of one day; give at most {DAY_S}")
    if any(arguments.study.glob(f"*{SUFFIX}")):
        raise InputError(f"{arguments.study}: holds recordings already, which would be mixed in; give a new folder")


def _play_study(corridor: Corridor, arguments: argparse.Namespace) -> int:
    _check_study_arguments(arguments)
    folder = arguments.study
    folder.mkdir(parents=True, exist_ok=True)
    study = corridor.study or _SAMPLE_STUDY
    if corridor.study is None:
        log.info(
            "%s has no [study] table, so this plays %d weeks from %s", arguments.corridor, study.weeks, study.start
        )
    if shadows := [signal.name for signal in corridor.signals if signal.mode == "shadow"]:
        log.warning('in shadow mode, and so never commanded: %s; set mode = "active" in a copy', ", ".join(shadows))
    seconds = arguments.seconds or _STUDY_DAY_S
    violations = play_study(
        replace(corridor, name=f"{corridor.name[:_NAME_CHARS]}, with simulated traffic", study=study),
        study,
        folder,
        day_s=START_DAY_S if arguments.start is None else arguments.start,
        seconds=seconds,
        seed=arguments.seed,
        demand=arguments.demand,
        progress=partial(progress, "day"),
    )
    arms = list(schedule(study).values())
    result = {"days": {arm: arms.count(arm) for arm in Arm}, "folder": folder, "safety_violations": len(violations)}
    lines = [
        f"Played {len(arms)} days, with {seconds} s of simulated traffic standing for each.",
        f"Safety violations: {len(violations)}",
        *violations,
        f"Next: edge-ctrl study {shlex.quote(str(folder))} --out study.html",
    ]
    show(arguments, result, lines)
    return 1 if violations else 0


def execute(arguments: argparse.Namespace) -> int:
    corridor = load_corridor(arguments.corridor)
    if arguments.study:
        return _play_study(corridor, arguments)
    chosen = [signal_index(corridor, arguments.node, arguments.corridor)] if arguments.node else corridor.index.values()
    with ExitStack() as stack:
        stop = stack.enter_context(stop_signals())
        polled = {at for at in chosen if _speaks_ntcip(corridor.signals[at], arguments)}
        ntcip_wiring.check_reply_argument(arguments, bool(polled))
        ports: dict[int, Port] = {}
        for at in chosen:
            signal = corridor.signals[at]
            port = _open_agent(signal, at, arguments) if at in polled else _open_port(signal, arguments.pty)
            ports[at] = stack.enter_context(closing(port))
            log.info("%s: cabinet on %s", signal.name, port.url)
            if port.url != signal.port:
                flag = "--bridge ntcip" if port.url.startswith("ntcip://") else f"--port {port.url}"
                log.info("%s: that is not the file's port, so give `run` and `doctor` %s", signal.name, flag)
        day_s = _local_day_s() if arguments.start is None else arguments.start
        street = Street(corridor, arguments.seed, day_s, arguments.demand)
        served = _serve(corridor, day_s, street, ports, polled, arguments.speed)
        roadside = served.roadside
        shown = dict.fromkeys(ports, "")
        while roadside.now_s != arguments.seconds and not _signalled(stop):
            served.advance()
            for at in ports:
                operation = roadside.cabinets[at].operation
                if operation != shown[at]:
                    shown[at] = operation
                    log.info("%s: %s from second %d", corridor.signals[at].name, operation, roadside.now_s)
    counts = {corridor.signals[at].name: roadside.cabinets[at].cycle_counts for at in ports}
    result = {
        "seconds": roadside.now_s,
        "cabinets": {name: {"cycles": total, "commanded": commanded} for name, (total, commanded) in counts.items()},
        "safety_violations": len(roadside.violations),
        "person_delay_h": round(sum(street.person_delay_h().values()), 3),
    }
    rows = [[name, total, commanded] for name, (total, commanded) in counts.items()]
    lines = table([["Signal", "Cycles", "Commanded"], *rows])
    show(arguments, result, [*lines, f"Safety violations: {len(roadside.violations)}", *roadside.violations])
    return 1 if roadside.violations else 0
