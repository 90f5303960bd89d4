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
from edge_ctrl.runtime.network import Network
from edge_ctrl.runtime.solver import Solver
from firmware_bridge.driver import Driver
from firmware_bridge.messages import ToCabinet

log = logging.getLogger(__name__)

TICK_S = 0.1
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
) -> None:
    """Until `stop` is readable. If this raises instead, the cabinet's lease runs out unaided.

    `on_crash` is shown the inputs of a step that raises, so that a recording can hold the cause.
    """
    while not node.state.stopped:
        waiting = [stop.fileno(), *cabinet.descriptors(), *solver.descriptors(), *(feed.descriptors() if feed else ())]
        wait_s = min(TICK_S, cabinet.patience_s(time.monotonic()))
        readable = select.select(waiting + ([network.fileno()] if network else []), [], [], wait_s)[0]
        now_s = time.monotonic()
        # Read the cabinet first but take it last: whatever was sent before a status then comes before it.
        from_cabinet = cabinet.poll(now_s, readable)
        buses = feed.poll(now_s, node.state.link) if feed else []
        inputs: list[Input] = [*solver.poll(now_s), *(network.poll(now_s) if network else ()), *buses, *from_cabinet]
        if stop.fileno() in readable:
            inputs.append(Stop())
        try:
            outputs = node.step(now_s, inputs)
        except Exception:
            if on_crash:
                on_crash(now_s, inputs, [])
            raise
        if network:
            network.send(item for item in outputs if isinstance(item, ToPeer))
        cabinet.send([item for item in outputs if isinstance(item, ToCabinet)])
        for item in outputs:
            if isinstance(item, SolveRequest):
                solver.submit(item, now_s)
            elif isinstance(item, ModeChange):
                detail = f": {item.detail}" if item.detail else ""
                log.info("%s%s: %s%s", item.reason.mode, " (shadow)" * node.shadow, item.reason.meaning, detail)
        for observer in observers:
            observer(now_s, inputs, outputs)
