import random
from dataclasses import replace

import pytest

from edge_ctrl.errors import InputError
from edge_ctrl.estimate.pedestrians import MOST_LEARNT_PPH, Pedestrians
from edge_ctrl.recording import learnt
from edge_ctrl.site.timing import cabinet_program
from firmware_bridge.messages import Operation, Recall, Status
from tests.scenes import CROSSROADS, crossroads, only_watching
from tests.support import corridor

BUTTON = "number = 2, walk_s = 4, ped_clear_s = 4, push_button = true,"
STATUS = Status(1, 0, 0, Operation.BACKGROUND, 1, 1, 0, {})


def learnt_pph(flow_pph, keys="", stuck=False):
    """Over an hour of 60 s cycles, in which only the first to come after each walk is seen."""
    pedestrians = Pedestrians(corridor(CROSSROADS, "number = 2,", BUTTON + keys).signals[0], {})
    rng = random.Random(1)
    called = False
    for second in range(3600):
        walking = second % 60 < 4
        called = not walking and (called or stuck or rng.random() < flow_pph / 3600)
        pedestrians.observe(replace(STATUS, walk=(2,) if walking else (), ped_calls=(2,) if called else ()), 1)
    return pedestrians.flows_pph().get(2, 0)


@pytest.mark.parametrize("flow_pph", [0, 30, 120, 400])
def test_a_crossings_flow_is_learnt_though_most_people_never_show(flow_pph):
    assert learnt_pph(flow_pph) == pytest.approx(flow_pph, rel=0.3)


def test_the_file_overrules_the_button_and_a_stuck_button_is_no_endless_crowd():
    assert learnt_pph(400, " pedestrians_per_hour = 2000,") == 2000
    assert learnt_pph(400, " pedestrians_per_hour = 0,") == 0
    assert learnt_pph(0, stuck=True) <= MOST_LEARNT_PPH


def test_what_a_button_taught_outlasts_a_restart():
    world = only_watching(crossroads("number = 2,", BUTTON))
    for _ in range(20):
        world.roadside.cabinets[0].press_button(2)
        world.sim.run(20)
    node = world.sim.nodes[0]
    before_pph = node.traffic.pedestrians.flows_pph()
    world.sim.start(0, state=learnt.unpack(learnt.pack(node), world.corridor, node.signal.name))
    assert world.sim.nodes[0].traffic.pedestrians.flows_pph() == before_pph and before_pph[2] > 50


def test_a_phase_for_pedestrians_alone_waits_for_its_button():
    site = corridor(CROSSROADS, "number = 2,", BUTTON + ' recall = "none",')
    signal = site.signals[0]
    mid_block = replace(signal, lane_groups=tuple(group for group in signal.lane_groups if 2 not in group.phases))
    assert cabinet_program(replace(site, signals=(mid_block,)), 0).actuation[2].recall is Recall.NONE


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("pedestrians_per_hour = 50", "walk_s: a crossing needs"),
        ("walk_s = 7", "ped_clear_s: a crossing needs"),
        ("walk_s = 7, ped_clear_s = 9, walk_with_green = true", "add that time to red_clear_s"),
        ("walk_s = 12, walk_with_green = true", "min_green_s: every green shows the walk"),
    ],
)
def test_a_crossing_that_could_be_cut_short_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        corridor(CROSSROADS, "number = 2,", f"number = 2, {keys},")
