import pytest

from edge_ctrl.estimate.check_in import MAX_WAITING
from edge_ctrl.recording.snapshot import freeze, thaw
from tests.gtfs.feeds import CROSSROADS, unlucky_bus
from tests.support import corridor, simulation

IN, IN_AND_OUT = "check_in = [21], check_in_m = 250", "check_in = [21], check_in_m = 250, check_out = [22]"


def crossroads(keys, *changes):
    return simulation(corridor(CROSSROADS, "advance = [2]", f"advance = [2], {keys}", *changes))


def watching(keys, *changes):
    """In shadow, so that the side street is green from second 60 to 76 of the run, and every 70 s after."""
    sim = crossroads(keys, '"active"', '"shadow"', *changes)
    sim.run(10)
    return sim, sim.nodes[0].fleet.state.tracks


def pulse(sim, channel, then_s):
    for after_s, on in ((0.1, True), (0.5, False)):
        sim.roadside.detect(0, sim.roadside.now_s + after_s, channel, on)
    sim.run(then_s)


@pytest.mark.parametrize("keys", [IN, IN_AND_OUT])
def test_a_check_in_earns_priority_and_the_bus_is_then_forgotten(keys):
    (trip, unaided_s), sim = unlucky_bus(), crossroads(keys)
    sim.traffic.add(trip)
    sim.run(int(trip.enters_s) + 10)
    (seen,) = sim.nodes[0].fleet.approaching(0)
    assert (seen.bus.startswith("check-in 21"), seen.distance_m, seen.load_pax) == (True, 250, 40)
    sim.run(100)
    assert sim.traffic.person_delay_h()["buses"] * 3600 < unaided_s / 3
    assert not sim.nodes[0].fleet.state.tracks and sim.roadside.violations == []


def test_a_bus_outlasts_stale_s_at_a_red_and_goes_with_its_green():
    sim, tracks = watching(IN, "[profile]", "[buses]\nstale_s = 10\n[profile]")
    pulse(sim, 21, 1)
    while 2 not in sim.roadside.cabinets[0].lamps.green:
        assert len(tracks) == 1
        sim.run(1)
    assert sim.roadside.now_s > 36
    sim.run(16)
    assert not tracks


def test_chatter_is_one_bus_a_stream_is_capped_and_check_out_takes_the_oldest():
    sim, tracks = watching(IN_AND_OUT)
    for _ in range(8):
        pulse(sim, 21, 1)
    (oldest,) = tracks
    for _ in range(5):
        pulse(sim, 21, 6)
    assert len(tracks) == MAX_WAITING
    state = sim.nodes[0].state
    assert thaw(freeze(state), sim.roadside.corridor, "Cross", same_file=True).check_ins == state.check_ins
    pulse(sim, 22, 1)
    assert len(tracks) == MAX_WAITING - 1 and oldest not in tracks


def test_a_bus_that_also_reports_counts_once():
    sim, tracks = watching(IN)
    sim.roadside.report_bus(0, 10, "1402", "NB", 255, "", 12, 0)
    pulse(sim, 21, 2)
    assert list(tracks) == ["1402"]
