"""edge-ctrl run"""

import argparse
import time
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

from edge_ctrl.cli.output import extra, show, within
from edge_ctrl.cli.wiring import Wiring, add_wiring_arguments, read_wiring
from edge_ctrl.errors import InputError
from edge_ctrl.events import CycleReport, Input, Output
from edge_ctrl.node import Node, NodeState
from edge_ctrl.recording.reader import Recording
from edge_ctrl.replay.script import prepare
from edge_ctrl.runtime import loop
from edge_ctrl.runtime.feed import FeedReader, assignment_for
from edge_ctrl.runtime.recorder import Recorder
from edge_ctrl.runtime.solver import Solver


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_wiring_arguments(parser)
    parser.add_argument("--shadow", action="store_true", help="plan and record, but command nothing")
    parser.add_argument("--no-feed", action="store_true", help="do not read the bus feed")
    parser.add_argument("--resume", type=Path, metavar="RECORDING", help="for a bench: start as that recording did")
    parser.add_argument("--record", type=Path, metavar="DIR", help="default: recordings, beside the corridor file")
    parser.add_argument(
        "--record-mb", type=within(float, 0.1, 1e6), default=1000, metavar="MB", help="disk cap (default 1000)"
    )


def _resumed(path: Path, wiring: Wiring) -> NodeState | None:
    header = Recording(path).header
    if header.node != wiring.corridor.signals[wiring.at].name:
        raise InputError(f'{path}: was recorded at "{header.node}"; give that as --node')
    state = prepare(header, (), str(path), (wiring.text, str(wiring.source))).state()
    if state and state.link.heard_s is not None:
        state.link.heard_s = time.monotonic()
    return state


def _feed(arguments: argparse.Namespace, wiring: Wiring) -> FeedReader | None:
    # A bench plays the recorded buses, and must not call an address that came inside a recording.
    if arguments.no_feed or arguments.resume:
        return None
    with extra("gtfs"):
        assignment = assignment_for(wiring.corridor, wiring.at, wiring.source.parent)
    return FeedReader(assignment) if assignment else None


def execute(arguments: argparse.Namespace) -> int:
    cycles: Counter[str] = Counter()

    def count(now_s: float, inputs: list[Input], outputs: list[Output]) -> None:
        cycles.update(item.reason.mode.value for item in outputs if isinstance(item, CycleReport))

    with ExitStack() as stack:
        stop = stack.enter_context(loop.stop_signals())
        wiring = read_wiring(arguments)
        state = _resumed(arguments.resume, wiring) if arguments.resume else None
        node = Node(wiring.corridor, arguments.node, shadow=arguments.shadow, state=state)
        if feed := _feed(arguments, wiring):
            stack.callback(feed.close)
        if network := wiring.network():
            stack.callback(network.close)
        folder = arguments.record or wiring.source.parent / "recordings"
        recorder = stack.enter_context(closing(Recorder(folder, node, wiring.text, int(arguments.record_mb * 1e6))))
        solver = stack.enter_context(closing(Solver(wiring.corridor)))
        cabinet = stack.enter_context(closing(wiring.driver()))
        loop.run(node, cabinet, network, solver, stop, [recorder.record, count], feed)
    summary = ", ".join(f"{number} {mode}" for mode, number in cycles.items()) or "none"
    show(arguments, {"node": arguments.node, "shadow": node.shadow, "cycles": cycles}, [f"Stopped. Cycles: {summary}."])
    return 0
