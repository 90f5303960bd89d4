"""Watches a cabinet and its neighbours: through the node that runs there, or else through a shadow of its own."""

import logging
import socket
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

from edge_ctrl.events import Input, Output
from edge_ctrl.live.snapshot import Snapshot
from edge_ctrl.live.watch import PERIOD_S, Watch
from edge_ctrl.node import Node
from edge_ctrl.runtime import loop
from edge_ctrl.runtime.feed import WAITING, FeedReader
from edge_ctrl.runtime.network import Network
from edge_ctrl.runtime.solver import Solver
from firmware_bridge.driver import Driver

HEARD_S = 15.0
_SHORTEST_S = 5.0  # long enough for every neighbour to speak, and for a cabinet to show that it is silent


@dataclass
class Observation:
    now: Snapshot
    complaints: list[str] = field(default_factory=list)  # the driver's

    def enough(self, limit_s: float) -> bool:
        """More time would only help a detector that has yet to see a vehicle, or a feed yet to answer."""
        now = self.now
        if now.uptime_s >= limit_s:
            return True
        quiet = now.cabinet and any(detector.serves and not detector.pulses for detector in now.detectors)
        return now.uptime_s >= _SHORTEST_S and not quiet and now.feed != WAITING


def through_node(first: Snapshot, ask: Callable[[], Snapshot | None], limit_s: float) -> Observation:
    seen = Observation(first)
    deadline_s = time.monotonic() + limit_s
    while not seen.enough(limit_s) and time.monotonic() < deadline_s:
        time.sleep(PERIOD_S)
        seen.now = ask() or seen.now
    return seen


class _Complaints(logging.Handler):
    def __init__(self, into: list[str]) -> None:
        super().__init__(logging.WARNING)
        self._into = into

    def emit(self, record: logging.LogRecord) -> None:
        self._into.append(record.getMessage().removesuffix("; will keep trying"))


def _greet_unheard(node: Node, network: Network) -> None:
    """A neighbour whose cabinet is silent speaks only when spoken to."""
    for peer in node.corridor.neighbours(node.at):
        if not network.envelopes.accepted[peer]:
            network.envelopes.greet(peer)


def through_shadow(
    node: Node, cabinet: Driver, network: Network | None, feed: FeedReader | None, limit_s: float
) -> Observation:
    watch = Watch(node, network.envelopes if network else None, feed=feed)
    seen = Observation(watch.snapshot)
    stop, stopper = socket.socketpair()

    def follow(now_s: float, inputs: list[Input], outputs: list[Output]) -> None:
        if watch.snapshot is not seen.now:
            seen.now = watch.snapshot
            if network:
                _greet_unheard(node, network)
            if seen.enough(limit_s):
                stopper.send(b"!")

    handler = _Complaints(seen.complaints)
    drivers = logging.getLogger("firmware_bridge")
    drivers.addHandler(handler)
    try:
        with stop, stopper, closing(Solver(node.corridor)) as solver:
            loop.run(node, cabinet, network, solver, stop, [watch.observe, follow], feed)
    finally:
        drivers.removeHandler(handler)
    return seen
