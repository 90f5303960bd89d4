"""Nodes of an in-process corridor, each taking orders on a real loopback socket."""

import contextlib
import secrets
import select
import time
from contextlib import closing

from edge_ctrl.desk.sim.processes import free_loopback_addresses
from edge_ctrl.live.watch import Watch
from edge_ctrl.peers.datagram import Envelopes
from edge_ctrl.runtime.network import Network, bind
from edge_ctrl.runtime.off_file import OffFile
from edge_ctrl.runtime.orders import OrderTaker
from edge_ctrl.site.address import parse_address
from tests.support import background

KEY = bytes(range(32))


class Post:
    def __init__(self, node, folder, stack, address=None):
        self.node = node
        self.address = address or parse_address(free_loopback_addresses(1)[0])
        envelopes = Envelopes(node.at, [], [KEY], bytes(8), secrets.token_bytes)
        self.network = stack.enter_context(closing(Network(bind(self.address), {}, envelopes)))
        self.off_path = folder / f"{node.at}.off"
        off_file = stack.enter_context(closing(OffFile(self.off_path)))
        self.watch = Watch(node, envelopes)
        self._taker = OrderTaker(node.signal.name, self.network, off_file, self.watch.summary)
        self.now_s = 0.0  # for tickets and snapshots; the node's own time stands still

    def turn(self, wait_s=1.0):
        select.select([self.network], [], [], wait_s)
        self.now_s += 1e-3
        self.network.poll(self.now_s)
        inputs = self._taker.poll(self.now_s)
        outputs = self.node.step(self.node.state.link.heard_s or 0.0, inputs)
        self.watch.observe(time.monotonic(), inputs, outputs)
        self._taker.observe(self.now_s, inputs, outputs)


@contextlib.contextmanager
def answering(*posts):
    with background(lambda: [post.turn(0.002) for post in posts]):
        yield
