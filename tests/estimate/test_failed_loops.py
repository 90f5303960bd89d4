"""What a loop's failure may do to the estimates, at steady flow and across a change of demand."""

import pytest

from edge_ctrl.desk.sim.faults.world import World
from edge_ctrl.samples import SAN_PABLO
from tests.scenes import BUSY, break_loops, car_delay_h, crossroads, night_then_peak, only_watching, restart_node
from tests.support import corridor

STUCK_OR_DEAD = pytest.mark.parametrize("on", [True, False], ids=["stuck", "dead"])
NO_MAIN_ADVANCE = ("advance = [1], ", "")


def figures(traffic, channel):
    """Those that depend on this loop."""
    approach = traffic.state.approaches["EB"]
    lineup = approach.lineup
    own = traffic.saturation_vph(0) if channel == 11 else None
    return own, approach.gain, lineup.pace, lineup.strays, lineup.turns.get(1)


@STUCK_OR_DEAD
@pytest.mark.parametrize("channel", [1, 11], ids=["advance", "stop bar"])
def test_all_that_a_loop_taught_before_its_fault_showed_is_taken_back(channel, on):
    world = only_watching(crossroads(*BUSY))
    traffic = world.sim.nodes[0].traffic
    sound = []
    world.sim.run(700, lambda: sound.append(figures(traffic, channel)))
    break_loops(world, channel, on=on)
    world.sim.run(1320)
    assert traffic.state.loops[channel].fault
    assert figures(traffic, channel) in sound[-160:]
    assert 3600 * traffic.flow_vps(0) == pytest.approx(900, rel=0.15)


def test_a_second_failure_does_not_bring_back_what_the_first_spoilt():
    world = only_watching(crossroads(*BUSY))
    world.sim.run(700)
    break_loops(world, 11, on=False)
    world.sim.run(250)
    break_loops(world, 1, on=True)
    world.sim.run(400)
    assert world.sim.nodes[0].traffic.state.approaches["EB"].gain == pytest.approx(1, abs=0.1)


def renumber_boot(world):
    world.roadside.cabinets[0].boot += 1


@STUCK_OR_DEAD
@pytest.mark.parametrize("restart", [restart_node, renumber_boot])
@pytest.mark.parametrize("every_s", [100, 400])
def test_restarts_neither_clear_a_fault_nor_hide_it(restart, on, every_s):
    world = only_watching(crossroads(*BUSY))
    world.sim.run(1000)
    break_loops(world, 11, on=on)
    for _ in range(1200 // every_s):
        world.sim.run(every_s)
        restart(world)
    world.sim.run(10)
    traffic = world.sim.nodes[0].traffic
    assert traffic.state.loops[11].fault == ("stuck" if on else "silent")
    assert 3600 * traffic.usual_vps(0) == pytest.approx(900, rel=0.12)


@STUCK_OR_DEAD
def test_a_failed_loop_is_believed_again_once_it_counts_and_not_when_it_only_flips(on):
    world = only_watching(crossroads(*BUSY))
    loop = world.sim.nodes[0].traffic.state.loops[11]
    break_loops(world, 11, on=on)
    world.sim.run(400)
    world.roadside.force(0, 11, not on)
    world.sim.run(30)
    assert loop.fault
    world.troubles[0].dead_loops.clear()
    world.sim.run(70)
    assert loop.fault is None


def test_failed_through_loops_do_not_hand_the_peak_to_the_turning_lane():
    world = only_watching(World(corridor(model="profile"), seed=1, day_s=0, demand=0.0))
    night_then_peak(world, (1080, 150), peak_s=2400, end_s=4400)
    world.sim.run(2000)
    break_loops(world, 11, 12, on=True)
    world.sim.run(2400)
    traffic = world.sim.nodes[0].traffic
    assert traffic.shares[1] == pytest.approx(150 / 1230, abs=0.05)
    assert 3600 * traffic.flow_vps(0) == pytest.approx(1080, rel=0.15)


def test_a_lane_group_with_only_a_presence_zone_keeps_its_share_through_the_day():
    site = corridor()
    first = site.signals[0].lane_groups
    share = first[1].flow_vph / (first[0].flow_vph + first[1].flow_vph)
    world = only_watching(World(corridor(SAN_PABLO, "stop_bar = [13]", "presence = [13]"), 1, 0, demand=0.1))
    world.sim.run(1500)
    assert world.sim.nodes[0].traffic.shares[1] == pytest.approx(share, abs=0.01)


@STUCK_OR_DEAD
def test_with_its_advance_loop_failed_the_cycle_is_priced_from_the_stop_bar(on):
    world = only_watching(crossroads(demand=0.0))
    night_then_peak(world, (1000, 250), peak_s=2100, end_s=4200)
    world.sim.run(1000)
    break_loops(world, 1, on=on)
    world.sim.run(3200)
    assert 3600 * world.sim.nodes[0].traffic.usual_vps(0) == pytest.approx(1000, rel=0.15)


def peak_delay_h(peaks_vph, model, changes, channel=None, on=True):
    """With no `channel`, under the background plan."""
    world = crossroads(*changes, demand=0.0, model=model)
    night_then_peak(world, peaks_vph, peak_s=2100, end_s=3600)
    world.sim.kill(0)
    if channel:
        world.sim.start(0)
        world.troubles[0].solver_error = "not needed at night"
    world.sim.run(1000)
    break_loops(world, *[channel] if channel else [], on=on)
    world.sim.run(1000)
    world.troubles[0].solver_error = ""
    world.sim.run(1600)
    return car_delay_h(world)


@pytest.mark.parametrize(
    ("changes", "channel", "on"),
    [(NO_MAIN_ADVANCE, 11, True), (NO_MAIN_ADVANCE, 11, False), (("advance = [2], ", ""), 12, True)],
    ids=["main stuck", "main dead", "side stuck"],
)
@pytest.mark.parametrize("model", ["profile", "platoon"])
def test_a_street_whose_only_loop_failed_at_night_is_not_starved_at_the_peak(model, changes, channel, on):
    assert peak_delay_h((950, 250), model, changes, channel, on) < 1.1 * peak_delay_h((950, 250), model, changes)


def test_a_zone_under_a_standing_queue_is_not_soon_called_stuck():
    world = only_watching(crossroads("stop_bar = [12]", "presence = [12]"))
    break_loops(world, 11, 12, on=True)
    loops = world.sim.nodes[0].traffic.state.loops
    world.sim.run(600)
    assert (loops[11].fault, loops[12].fault) == ("stuck", None)
    world.sim.run(320)
    assert loops[12].fault == "stuck"
