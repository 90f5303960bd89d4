"""The schema checks each field, but not how they fit together. Whatever decodes, a node must go on."""

import random
import socket
from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.live.watch import Watch
from edge_ctrl.node import Node
from edge_ctrl.optimize.request import SolveResult
from edge_ctrl.peers.messages import FromPeer, PeerMessage
from edge_ctrl.recording import learnt
from edge_ctrl.recording.format import Step, stored
from edge_ctrl.runtime import loop
from edge_ctrl.runtime.solver import Solver
from firmware_bridge import schema
from firmware_bridge.messages import FromCabinet, Hello, Identify
from tests.garble import garbled
from tests.support import EIGHT_PHASE, FOUR_PM, corridor, simulation

SEEDS = 20


def greeting(site):
    roadside = Roadside(site, FOUR_PM)
    roadside.cabinets[0].receive(Identify())
    roadside.advance()
    return roadside.cabinets[0].take_messages()


def test_ragged_rings_are_a_timing_mismatch():
    site = corridor(EIGHT_PHASE)
    ragged = (((1, 2), (3, 4)), ((5, 6),))
    inputs = [replace(one, rings=ragged) if isinstance(one, Hello) else one for one in greeting(site)]
    node = Node(site, "West")
    watch = Watch(node, None)
    watch.observe(1.0, inputs, node.step(1.0, inputs))
    assert node.state.mode.reason == "timing_mismatch"
    assert node.state.mode.detail == "the controller's rings are ['1 2 | 3 4', '5 6']"
    assert watch.snapshot.cabinet.mismatch == node.state.mode.detail


@pytest.fixture(scope="module", params=["platoon", "profile"])
def ordinary(request):
    """The corridor, and each node's steps."""
    site = corridor(EIGHT_PHASE, "buses_per_hour = 8", "buses_per_hour = 40", model=request.param)
    sim = simulation(site)
    steps = {0: [], 1: []}
    sim.onlooker = lambda at, inputs, outputs: steps[at].append((float(sim.roadside.now_s), inputs))
    sim.run(200)
    return site, steps


def strange(chance, item):
    if isinstance(item, FromPeer):
        return FromPeer(item.peer, garbled(chance, PeerMessage, item.message))
    if isinstance(item, SolveResult):
        return item  # it comes from the node's own solver
    return garbled(chance, FromCabinet, item)


def test_nothing_that_decodes_can_end_a_node(ordinary):
    site, steps = ordinary
    hello = greeting(site)[0]
    changed = 0
    for seed in range(SEEDS):
        chance = random.Random(seed)
        node = Node(site, site.signals[seed % 2].name)
        watch = Watch(node, None)
        share = chance.choice([0.02, 0.1, 0.5])
        for now_s, inputs in steps[seed % 2]:
            spoilt = [strange(chance, item) if chance.random() < share else item for item in inputs]
            if chance.random() < share:
                node.step(now_s, [strange(chance, hello)])
                node.step(now_s, [hello])
            changed += spoilt != inputs
            outputs = node.step(now_s, spoilt)
            watch.observe(now_s, spoilt, outputs)
            check_sendable(outputs)
        learnt.unpack(learnt.pack(node), site, node.signal.name)
    assert changed > 100


def check_sendable(outputs):
    """What the node says must decode too, or its own recording could not be read."""
    kept = Step(0.0, (), stored(outputs))
    assert len(schema.load(Step, schema.dump(kept, compact=True)).outputs) == len(outputs)


def test_the_inputs_of_a_step_that_raises_are_still_recorded():
    class Broken(Node):
        def step(self, now_s, inputs):
            raise ZeroDivisionError

    site = corridor(EIGHT_PHASE)
    messages = greeting(site)

    class Cabinet:
        def descriptors(self):
            return []

        def patience_s(self, now_s):
            return 0.0

        def poll(self, now_s, readable):
            return messages

    recorded = []
    solver = Solver(site, ["cat"])
    stop, other = socket.socketpair()
    with stop, other, pytest.raises(ZeroDivisionError):
        loop.run(Broken(site, "West"), Cabinet(), None, solver, stop, on_crash=lambda _, i, o: recorded.extend(i))
    solver.close()
    assert recorded == messages
