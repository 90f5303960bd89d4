"""The node's main loop: wait, gather inputs, step, send outputs."""

import contextlib
import logging
import select
import signal
import socket
import time
from collections.abc import Callable, Iterator, Sequence

from edge_ctrl.events import Input, ModeChange, Output, Stop
from edge_ctrl.node import Node
from edge_ctrl.optimize.request import SolveRequest
from edge_ctrl.peers.messages import ToPeer
from edge_ctrl.runtime.feed import FeedReader
from edge_ctrl.runtime.host_clock import ClockReader
from edge_ctrl.runtime.network import Network
from edge_ctrl.runtime.orders import OrderTaker
from edge_ctrl.runtime.solver import Solver
from firmware_bridge.driver import Driver
from firmware_bridge.messages import ToCabinet

log = logging.getLogger(__name__)

TICK_S = 0.1  # the longest wait between two steps of the node
Observer = Callable[[float, list[Input], list[Output]], None]


@contextlib.contextmanager
def stop_signals() -> Iterator[socket.socket]:
    """A socket that becomes readable on SIGTERM or SIGINT."""
    receiver, sender = socket.socketpair()
    sender.setblocking(False)

    def wake(*_: object) -> None:
        # A second signal must not cut the clean exit short, even after this block has ended.
        before.update(dict.fromkeys(before, signal.SIG_IGN))
        with contextlib.suppress(OSError):
            sender.send(b"!")

    before = {number: signal.signal(number, wake) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        with receiver, sender:
            yield receiver
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def run(
    node: Node,
    cabinet: Driver,
    network: Network | None,
    solver: Solver,
    stop: socket.socket,
    observers: Sequence[Observer] = (),
    feed: FeedReader | None = None,
    on_crash: Observer | None = None,
    clock: ClockReader | None = None,
    orders: OrderTaker | None = None,
    requests: Callable[[float], Sequence[Input]] | None = None,
) -> None:
    """Until `stop` is readable. If this raises instead, the cabinet's lease runs out unaided.

    `on_crash` is shown the inputs of a step that raises, so that a recording can hold the cause.
    """
    while not node.state.stopped:
        readable = _wait(cabinet, network, solver, feed, stop)
        now_s = time.monotonic()
        inputs: list[Input] = [*clock.poll(now_s)] if clock else []
        if requests:
            inputs += requests(now_s)
        inputs += _gather_inputs(now_s, readable, node, cabinet, network, solver, feed)
        if orders:
            inputs = [*orders.poll(now_s), *inputs]  # first, so that no command follows an order to stop
        if stop.fileno() in readable:
            inputs.append(Stop())
        outputs = _step(now_s, inputs, node, on_crash)
        _send_outputs(now_s, outputs, cabinet, network, solver)
        _log_mode_changes(outputs, node.shadow)
        for observer in observers:
            observer(now_s, inputs, outputs)


def _wait(
    cabinet: Driver, network: Network | None, solver: Solver, feed: FeedReader | None, stop: socket.socket
) -> list[int]:
    """Until something arrives, the cabinet's driver has work, or a tick has passed. Returns what can be read."""
    descriptors = [stop.fileno(), *cabinet.descriptors(), *solver.descriptors()]
    if feed:
        descriptors += feed.descriptors()
    if network:
        descriptors.append(network.fileno())
    wait_s = min(TICK_S, cabinet.patience_s(time.monotonic()))
    readable, _, _ = select.select(descriptors, [], [], wait_s)
    return readable


def _gather_inputs(
    now_s: float,
    readable: list[int],
    node: Node,
    cabinet: Driver,
    network: Network | None,
    solver: Solver,
    feed: FeedReader | None,
) -> list[Input]:
    # Read the cabinet first but take it last: whatever was sent before a status then comes before it.
    from_cabinet = cabinet.poll(now_s, readable)
    from_feed = feed.poll(now_s, node.state.link) if feed else []
    from_solver = solver.poll(now_s)
    from_neighbours = network.poll(now_s) if network else []
    return [*from_solver, *from_neighbours, *from_feed, *from_cabinet]


def _step(now_s: float, inputs: list[Input], node: Node, on_crash: Observer | None) -> list[Output]:
    try:
        return node.step(now_s, inputs)
    except Exception:
        if on_crash:
            on_crash(now_s, inputs, [])
        raise


def _send_outputs(
    now_s: float, outputs: list[Output], cabinet: Driver, network: Network | None, solver: Solver
) -> None:
    if network:
        network.send(item for item in outputs if isinstance(item, ToPeer))
    cabinet.send([item for item in outputs if isinstance(item, ToCabinet)])
    for item in outputs:
        if isinstance(item, SolveRequest):
            solver.submit(item, now_s)


def _log_mode_changes(outputs: list[Output], shadow: bool) -> None:
    for item in outputs:
        if isinstance(item, ModeChange):
            shadow_note = " (shadow)" if shadow else ""
            detail = f": {item.detail}" if item.detail else ""
            log.info("%s%s: %s%s", item.reason.mode, shadow_note, item.reason.meaning, detail)
