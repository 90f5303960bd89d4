"""What the commands need in order to speak NTCIP. pysnmp is imported only from inside these functions."""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from edge_ctrl.cli.output import extra, within
from edge_ctrl.errors import InputError
from edge_ctrl.site.address import Address, bench_cabinet, is_loopback, ntcip_port, socket_port
from edge_ctrl.site.corridor import Corridor, Signal
from edge_ctrl.site.ntcip_link import ntcip_settings
from edge_ctrl.textfile import read_text
from firmware_bridge.driver import Driver, SerialDriver
from firmware_bridge.ntcip.settings import Settings
from firmware_bridge.ntcip.transport import PmppPort, Transport, Udp

_EXCHANGE_BITS = 2 * 500 * 10  # a full request and its reply, on a serial line
_SLOWEST_REPLY_MS = 250  # inside the driver's usual timeout


def add_bridge_argument(parser: argparse.ArgumentParser) -> None:
    text = "how nodes reach their emulated cabinets (default msgpack)"
    parser.add_argument("--bridge", choices=("msgpack", "ntcip"), default="msgpack", help=text)


def add_reply_argument(parser: argparse.ArgumentParser) -> None:
    text = "for NTCIP: how long an emulated controller takes over each request (default 0)"
    parser.add_argument("--reply-ms", type=within(int, 0, _SLOWEST_REPLY_MS), default=0, metavar="MS", help=text)


def check_reply_argument(arguments: argparse.Namespace, ntcip: bool) -> None:
    if arguments.reply_ms and not ntcip:
        raise InputError("--reply-ms: is only for NTCIP; add --bridge ntcip, or leave it out")


def add_community_argument(parser: argparse.ArgumentParser) -> None:
    text = "for NTCIP: the file with the SNMP community, in place of the corridor file's"
    parser.add_argument("--community", type=Path, metavar="FILE", help=text)


def require_codec() -> None:
    with extra("ntcip"):
        from firmware_bridge.ntcip import codec  # noqa: F401


def community_file(arguments: argparse.Namespace, signal: Signal) -> Path:
    path: Path = arguments.community or arguments.corridor.parent / signal.ntcip.community_file
    return path


def read_community(path: Path, whose: str = "the controller's") -> bytes:
    """It is a password, so it stays out of the corridor file, which every recording holds."""
    if not path.exists():
        raise InputError(f"{path}: there is no community file; write {whose} SNMP community in it")
    community = read_text(path, 4096).strip()
    if not (community.isprintable() and 0 < len(community.encode()) <= 255):
        raise InputError(f"{path}: is not an SNMP community; it must hold one line of 1 to 255 bytes")
    return community.encode()


def emulated_address(signal: Signal, at: int) -> Address:
    """Where `emulate` serves a signal's agent: at the file's own port if that is on loopback, and so nobody else's."""
    port = signal.port or ""
    target = ntcip_port(port) or (socket_port(port) if port else None)
    if isinstance(target, tuple) and is_loopback(target):
        return target
    return bench_cabinet(at)


def ntcip_link(
    target: Address | str, corridor: Corridor, at: int, community: Path
) -> tuple[Callable[[], Transport], Settings]:
    """How to open the port, and the driver's settings for it."""
    require_codec()
    signal = corridor.signals[at]
    settings = ntcip_settings(corridor, signal, read_community(community))
    if not isinstance(target, str):
        return partial(Udp, target), settings
    sending_ms = math.ceil(_EXCHANGE_BITS * 1000 / signal.baud)
    settings = replace(settings, timeout_ms=settings.timeout_ms + sending_ms)
    return partial(PmppPort, target, signal.baud, signal.ntcip.drop), settings


def ntcip_driver(
    port: str, target: Address | str, corridor: Corridor, at: int, community: Path, bench_line: str | None
) -> Driver:
    connect, settings = ntcip_link(target, corridor, at, community)
    from firmware_bridge.ntcip import driver

    ntcip = driver.NtcipDriver(port, connect, settings)
    return driver.BenchDriver(ntcip, SerialDriver(bench_line, corridor.signals[at].baud)) if bench_line else ntcip
