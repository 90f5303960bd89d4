"""edge-ctrl run"""

import argparse
import logging
import time
from contextlib import ExitStack, closing
from pathlib import Path

from edge_ctrl.cli.output import show
from edge_ctrl.cli.priority_wiring import priority_port
from edge_ctrl.cli.wiring import Wiring, add_wiring_arguments, read_wiring
from edge_ctrl.errors import InputError
from edge_ctrl.live.server import PageServer
from edge_ctrl.live.watch import Watch
from edge_ctrl.node import Node, NodeState
from edge_ctrl.recording import learnt
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.script import prepare
from edge_ctrl.runtime import loop, off_file
from edge_ctrl.runtime.host_clock import ClockReader
from edge_ctrl.runtime.keys import KeyWatch
from edge_ctrl.runtime.logs import unblocked_logging
from edge_ctrl.runtime.memory import Memory, recall
from edge_ctrl.runtime.network import Network
from edge_ctrl.runtime.orders import OrderTaker
from edge_ctrl.runtime.recorder import Recorder, file_stem
from edge_ctrl.runtime.solver import Solver
from edge_ctrl.runtime.systemd import Notifier

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_wiring_arguments(parser)
    parser.add_argument("--shadow", action="store_true", help="plan and record, but command nothing")
    parser.add_argument("--no-feed", action="store_true", help="do not read the bus feed")
    parser.add_argument(
        "--priority", metavar="HOST:PORT", help='for priority requests, or "off", in place of the file\'s'
    )
    parser.add_argument("--priority-community", type=Path, metavar="FILE", help="their community, likewise")
    parser.add_argument("--unattended", action="store_true", help="start even if its address is not up yet")
    parser.add_argument("--resume", type=Path, metavar="RECORDING", help="for a bench: start as that recording did")
    parser.add_argument("--state", type=Path, metavar="FILE", help="what it has learnt (default: with the recordings)")


def _resumed(path: Path, wiring: Wiring) -> NodeState | None:
    header = Recording(path).header
    if header.node != wiring.corridor.signals[wiring.at].name:
        raise InputError(f'{path}: was recorded at "{header.node}"; give that as --node')
    state = prepare(header, (), str(path), (wiring.text, str(wiring.source))).state()
    if state and state.link.heard_s is not None:
        state.link.heard_s = time.monotonic()
    return state


def _clock(resume: Path | None) -> ClockReader:
    """On a bench, the date is the recording's."""
    if resume is None:
        return ClockReader()
    header = Recording(resume).header
    return ClockReader(once_s=header.utc_s + header.utc_offset_s)


def _network(wiring: Wiring, arguments: argparse.Namespace) -> Network | None:
    """A signal with no neighbours listens only for a desk, and runs even if it cannot."""
    if wiring.corridor.neighbours(wiring.at):
        return wiring.listen(patient=arguments.unattended)
    from_recording = arguments.resume and not arguments.address
    if not wiring.addresses or from_recording:
        return None
    try:
        return wiring.listen(patient=arguments.unattended)
    except InputError as error:
        log.warning("%s. Until then `edge-ctrl fleet` cannot reach this node", error)
        return None


def execute(arguments: argparse.Namespace) -> int:
    with ExitStack() as stack:
        stack.enter_context(unblocked_logging())
        stop = stack.enter_context(loop.stop_signals())
        wiring = read_wiring(arguments, whole=False)
        name = arguments.node
        state_file = arguments.state or wiring.recordings / f"{file_stem(name)}{learnt.SUFFIX}"
        state = _resumed(arguments.resume, wiring) if arguments.resume else recall(state_file, wiring.corridor, name)
        node = Node(wiring.corridor, name, shadow=arguments.shadow, state=state)
        # A bench plays the recorded buses, and must not call an address that came inside a recording.
        feed = None if arguments.no_feed or arguments.resume else wiring.feed()
        if feed:
            stack.callback(feed.close)
        if network := _network(wiring, arguments):
            stack.callback(network.close)
            stack.callback(KeyWatch(wiring.key_file, network.envelopes).close)
        cap_bytes = int(arguments.record_mb * 1e6)
        recorder = stack.enter_context(closing(Recorder(wiring.recordings, node, wiring.text, cap_bytes)))
        memory = Memory(state_file, node)
        envelopes = network.envelopes if network else None
        watch = Watch(node, envelopes, lambda: recorder.failing or memory.failing, wiring.port, feed)
        if wiring.page and (arguments.page or not arguments.resume):  # never an address from inside a recording
            stack.callback(PageServer(wiring.page, lambda: watch.snapshot).close)
        solver = stack.enter_context(closing(Solver(wiring.corridor)))
        cabinet = stack.enter_context(closing(wiring.driver()))
        notifier = stack.enter_context(closing(Notifier()))
        off_path = state_file.with_name(f"{file_stem(name)}{off_file.SUFFIX}")
        off = None if arguments.resume else stack.enter_context(closing(off_file.OffFile(off_path)))
        orders = OrderTaker(name, network, off, watch.summary)
        observers = [recorder.record, watch.observe, orders.observe, notifier.observe]
        if not arguments.resume:  # what a bench learns from a recording is not this street's
            observers.append(memory.observe)
        clock = _clock(arguments.resume) if wiring.corridor.study else None
        requests = None
        if priority := priority_port(wiring, arguments):
            stack.callback(priority.close)
            observers.append(priority.observe)
            requests = priority.poll
        loop.run(node, cabinet, network, solver, stop, observers, feed, recorder.record, clock, orders, requests)
        if not arguments.resume:
            stack.callback(memory.close)  # only after a clean stop: a state that has just crashed a node is suspect
    cycles = {mode: count for mode, count in watch.cycles.items() if count}
    summary = ", ".join(f"{count} {mode}" for mode, count in cycles.items()) or "none"
    show(arguments, {"node": name, "shadow": node.shadow, "cycles": cycles}, [f"Stopped. Cycles: {summary}."])
    return 0
