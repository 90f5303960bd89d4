"""Tells an installer whether this release can run a signal. Other releases call it, so it must not change.

The arguments are the corridor file, the signal, and the folder that the file will be copied to. The answer is a JSON
object of the files to copy beside it: the name to give each, and where it is now.
"""

import importlib
import json
import sys
from pathlib import Path

from edge_ctrl.cli import ntcip_wiring
from edge_ctrl.cli.output import extra
from edge_ctrl.cli.priority_wiring import priority_community
from edge_ctrl.errors import InputError
from edge_ctrl.runtime.keys import read_keys
from edge_ctrl.site.address import ntcip_port
from edge_ctrl.site.load import load_corridor, signal_index
from edge_ctrl.textfile import read_text


def files_to_copy(source: Path, node: str, destination: Path) -> dict[str, str]:
    corridor = load_corridor(source)
    found = {}
    at = signal_index(corridor, node, source)
    signal = corridor.signals[at]

    def locate(name: str) -> Path:
        if Path(name).is_absolute():
            return Path(name)
        if Path(name).name != name:
            raise InputError(f'{source}: "{name}" is in another folder; put it beside this file, or give its full path')
        # A new corridor file may come alone, and keep the secrets that are installed.
        path = source.parent / name
        if not path.exists() and (destination / name).exists():
            path = destination / name
        found[name] = str(path)
        return path

    def is_beside(name: str) -> bool:
        return Path(name).name == name and (source.parent / name).is_file()

    if signal.port is None:
        raise InputError(f'{source}: signals["{node}"].port: is missing; add it')
    if signal.neighbours:
        neighbours = [corridor.signals[other] for other in corridor.neighbours(at)]
        for one in (signal, *neighbours):
            if one.address is None:
                raise InputError(f'{source}: signals["{one.name}"].address: is missing; add it')
        read_keys(locate(corridor.key_file))
    elif signal.address and is_beside(corridor.key_file):
        locate(corridor.key_file)  # only `edge-ctrl fleet` needs it here, so the node may go without
    controllers_file = locate(signal.ntcip.community_file) if ntcip_port(signal.port) else None
    if controllers_file:
        ntcip_wiring.require_codec()
        ntcip_wiring.read_community(controllers_file)
    if signal.priority:
        priority_community(locate(signal.priority.community_file), controllers_file)
    if corridor.feed.positions:
        with extra("gtfs"):
            importlib.import_module("google.transit.gtfs_realtime_pb2")
    if corridor.feed.api_key_file:
        read_text(locate(corridor.feed.api_key_file), 4096)
    timetable = corridor.feed.timetable
    # A node runs without it, and says so.
    if timetable and is_beside(timetable):
        locate(timetable)
    importlib.import_module("edge_ctrl.optimize.answer")
    return found


def main() -> None:
    try:
        print(json.dumps(files_to_copy(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))))
    except InputError as error:
        sys.exit(str(error))
