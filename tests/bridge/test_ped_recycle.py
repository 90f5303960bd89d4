"""A hold keeps a walk from starting, so a button on the main street needs the pedestrian recycle input."""

import pytest

from firmware_bridge.messages import Windows
from firmware_bridge.ntcip import objects
from tests.bridge.ntcip_bench import GAPPING, Bench, lacking
from tests.bridge.test_ntcip_actuated import MAIN_HELD, two_streets

ENDS_S = {1: 50, 2: 70}  # the main street's yellow starts at 46 s
CROSSING = {"walk_ms": 7000, "ped_clear_ms": 10_000}


def walks_after_a_press(bench, press_s, windows=None):
    """The seconds in which the main street then shows its walk, in that green."""
    assert bench.run(4).plan(ENDS_S, windows=windows) == "ack"
    bench.detect(5000, 2, True)
    bench.run(press_s).press_button(1)
    shown_s = [second for second in range(press_s + 1, 50) if 1 in bench.run(second).lamps.walk]
    [(_, yellow_ms)] = bench.spans_ms(1)
    assert 46_000 <= yellow_ms <= 46_300 and bench.status.bar is None
    return shown_s


@pytest.mark.parametrize("windows", [None, Windows({1: 50}, (1,))], ids=["exact", "windows"])
@pytest.mark.parametrize("reply_ms", [0, 100])
@pytest.mark.parametrize(("press_s", "walk_s"), [(10, 7), (26, 7), (29, 0), (40, 0)])
def test_a_button_is_answered_in_a_held_green_only_if_the_yellow_stays_on_time(press_s, walk_s, reply_ms, windows):
    bench = Bench(two_streets(**CROSSING), reply_ms=reply_ms)
    assert len(walks_after_a_press(bench, press_s, windows)) == walk_s
    assert bench.controls[objects.PED_RECYCLE] == 0


def test_a_leading_walk_waits_for_its_lead():
    assert walks_after_a_press(Bench(two_streets(**CROSSING, leading_walk_ms=3000)), 10) == []


@pytest.mark.parametrize("why", ["the file says no", "the controller lacks it"])
def test_without_the_object_plans_run_and_the_button_waits(why):
    bench = Bench(two_streets(**CROSSING), ped_recycle=why != "the file says no")
    if why == "the controller lacks it":
        lacking(bench, objects.PED_RECYCLE)
    assert walks_after_a_press(bench, 10) == []
    assert objects.PED_RECYCLE not in dict(bench.writes)


@pytest.mark.parametrize(("phase", "ring_bit"), [(2, 1), (6, 2)])
def test_only_the_ring_with_the_button_is_told(phase, ring_bit):
    bench = Bench(GAPPING).run(4)
    assert bench.plan(GAPPING.schedule[0][1].ends_s, windows=MAIN_HELD) == "ack"
    bench.run(22).press_button(phase)
    assert bench.run(24).lamps.walk == (phase,)
    assert {value for oid, value in bench.writes if oid == objects.PED_RECYCLE} == {0, ring_bit}
