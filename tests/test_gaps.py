"""What the node may and may not believe after it has lost sight of the cabinet."""

from dataclasses import replace

import pytest

from firmware_bridge.messages import Identify, Plan, Refusal, RefusalReason
from tests.scenes import BUSY, crossroads, only_watching, restart_node, unplug


@pytest.mark.parametrize("outage_s", [20, 280, 310])
def test_an_outage_is_not_learnt_as_no_traffic(outage_s):
    world = only_watching(crossroads())
    traffic = world.sim.nodes[0].traffic
    world.sim.run(700)
    before_vps = traffic.flow_vps(0)
    unplug(world, outage_s)
    world.sim.run(60)
    assert traffic.flow_vps(0) == before_vps
    assert not any(loop.fault for loop in traffic.state.loops.values())


@pytest.mark.parametrize("outage_s", [200, 400])
def test_an_outage_is_not_taken_for_red_at_the_other_phases(outage_s):
    world = crossroads(*BUSY)
    controller = world.roadside.cabinets[0].controller
    world.sim.run(150)
    world.troubles[0].unplugged = True
    world.sim.run(outage_s)
    cycle = controller.cycle
    while controller.cycle == cycle:
        world.sim.run(1)
    unplug(world, 3)
    while 1 in controller.lamps.green:
        world.sim.run(1)
    assert world.roadside.cabinets[0].operation == "commanded"
    assert controller.ends_s[1] > 25


LONG_CYCLE = ("cycle_s = 70", "cycle_s = 140", "1 = 50,", "1 = 120,")
LONG_CYCLE += ("flow_vph = 600", "flow_vph = 1500", "flow_vph = 100", "flow_vph = 15")
SKIPPED = ("min_green_s = 8,", "min_green_s = 8, may_skip = true,", "flow_vph = 100", "flow_vph = 0")


@pytest.mark.parametrize(
    ("changes", "restarts_s", "limit_s"),
    [
        (LONG_CYCLE, [80], 150),
        (LONG_CYCLE, [40, 80, 120], 150),
        (SKIPPED, [280], 450),
        (SKIPPED, range(0, 999, 90), 450),
    ],
    ids=["long cycle", "long cycle, thrice", "skipped", "skipped, again and again"],
)
def test_restarts_in_a_red_do_not_prolong_it_past_the_limit(changes, restarts_s, limit_s):
    world = crossroads(*changes)
    cabinet = world.roadside.cabinets[0]
    green_s = 0
    while world.roadside.now_s < 800:
        world.sim.run(1)
        if 2 in cabinet.lamps.green + cabinet.lamps.yellow:
            green_s = world.roadside.now_s
        red_s = world.roadside.now_s - green_s
        assert red_s <= limit_s
        if red_s and red_s in restarts_s:
            restart_node(world, down_s=2)
    assert cabinet.cycle_counts[1] >= 2


def raise_side_minimum(world):
    cabinet = world.roadside.cabinets[0]
    while 2 in cabinet.lamps.green + cabinet.lamps.yellow:
        world.sim.run(1)
    limits = cabinet.controller.program.limits
    limits[2] = replace(limits[2], min_green_ms=15_000)


def test_a_controller_that_is_retimed_while_unplugged_gets_no_plan():
    world = crossroads()
    world.sim.run(100)
    world.troubles[0].unplugged = True
    raise_side_minimum(world)
    unplug(world, 10)
    sent = []
    world.sim.observers[0] = lambda now_s, inputs, outputs: sent.extend(outputs)
    world.sim.run(20)
    assert not any(isinstance(item, Plan) for item in sent)
    assert world.sim.nodes[0].state.mode.detail == "phase 2 has min_green_s = 15 in the controller"


def test_a_lost_hello_is_made_good_at_the_first_refusal():
    world = crossroads()
    world.sim.run(65)
    raise_side_minimum(world)
    heard = []
    world.sim.observers[0] = lambda now_s, inputs, outputs: heard.extend(inputs)
    while not any(isinstance(item, Refusal) and item.reason is RefusalReason.TOO_SHORT for item in heard):
        assert world.roadside.now_s < 120
        world.sim.run(1)
    world.sim.run(1)
    assert world.sim.nodes[0].state.mode.reason == "timing_mismatch"


def test_a_node_that_commands_nothing_still_asks_now_and_then():
    world = only_watching(crossroads())
    asked_s = []
    world.sim.observers[0] = lambda now_s, inputs, outputs: asked_s.extend(
        now_s for one in outputs if one == Identify()
    )
    world.sim.run(150)
    assert asked_s == [1, 61, 121]
    raise_side_minimum(world)
    world.sim.run(60)
    assert world.sim.nodes[0].state.mode.reason == "timing_mismatch"
