"""What a node needs in order to take priority requests. pysnmp is imported only for a node that does."""

import argparse
import logging
from pathlib import Path
from typing import TYPE_CHECKING

from edge_ctrl.cli.ntcip_wiring import read_community, require_codec
from edge_ctrl.cli.wiring import Wiring
from edge_ctrl.errors import InputError
from edge_ctrl.runtime.network import bind
from edge_ctrl.site.address import ntcip_port, parse_page

if TYPE_CHECKING:
    from edge_ctrl.runtime.priority import PriorityPort

log = logging.getLogger(__name__)


def priority_community(path: Path, controllers_file: Path | None) -> bytes:
    require_codec()
    community = read_community(path, "the buses'")
    if controllers_file and community == read_community(controllers_file):
        raise InputError(f"{path}: is also the controller's community, which can command the signal; choose another")
    return community


def priority_port(wiring: Wiring, arguments: argparse.Namespace) -> "PriorityPort | None":
    settings = wiring.corridor.signals[wiring.at].priority
    if settings is None:
        if arguments.priority not in (None, "off"):
            raise InputError(f'--priority: "{arguments.node}" has no `priority` in {wiring.source}; add it')
        return None
    in_file = "off" if arguments.resume else settings.address  # never an address from inside a recording
    try:
        address = parse_page(arguments.priority or in_file)
    except ValueError as error:
        raise InputError(f"--priority: {error}") from None
    if address is None:
        return None
    path = arguments.priority_community or wiring.source.parent / settings.community_file
    community = priority_community(path, wiring.community_file if ntcip_port(wiring.port) else None)
    try:
        udp = bind(address, arguments.unattended)
    except InputError as error:
        log.warning("priority: %s. Control goes on without requests", error)
        return None
    from edge_ctrl.runtime.priority import PriorityPort

    return PriorityPort(udp, settings, community)
