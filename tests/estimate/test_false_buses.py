"""Priority is checked against its outcome, whatever the source of the bus."""

import random
from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.polled import polled_cabinets
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.live.watch import Watch
from firmware_bridge.messages import Status
from tests.scenes import car_delay_h, crossroads, only_watching

CHECK_IN = ("advance = [2],", "advance = [2], check_in = [21], check_in_m = 150, check_out = [22],")
TIMETABLE = ("[[signals]]", '[[bus_routes]]\nname = "7"\npath = [["Cross", "NBT"]]\nbuses_per_hour = 6\n[[signals]]')


def stand(world, seconds, distance_m, every_s=5, wander_m=0.0):
    chance = random.Random(1)

    def report():
        now_s = world.roadside.now_s
        if now_s % every_s == 0:
            world.roadside.report_bus(0, now_s, "7", "NB", distance_m + chance.uniform(-1, 1) * wander_m, "", None, 0)

    world.sim.run(seconds, report)


def planned_for(world):
    return [bus.bus for bus in world.sim.nodes[0].fleet.approaching(world.roadside.now_s)]


def test_a_parked_bus_soon_costs_the_cars_nothing():
    delays_h = []
    for parked in (False, True):
        world = crossroads()
        stand(world, 200, 30 if parked else -1)
        before_h = car_delay_h(world)
        stand(world, 400, 30 if parked else -1)
        delays_h.append(car_delay_h(world) - before_h)
    assert delays_h[1] < 1.5 * delays_h[0]


@pytest.mark.parametrize(("distance_m", "every_s", "wander_m"), [(30, 5, 0), (30, 5, 12), (250, 5, 0), (30, 90, 0)])
def test_a_parked_bus_counts_for_nobody_until_it_moves(distance_m, every_s, wander_m):
    world = only_watching(crossroads())
    stand(world, 545, distance_m, every_s, wander_m)
    assert planned_for(world) == []
    assert [bus.parked for bus in Watch(world.sim.nodes[0], None).snapshot.buses] == [True]
    stand(world, 6, distance_m - 28)
    assert planned_for(world) == ["7"]


def test_a_bus_keeps_its_priority_through_a_whole_red():
    world = only_watching(crossroads())
    world.sim.run(68)
    while 2 not in world.roadside.cabinets[0].lamps.green:
        stand(world, 1, 10, every_s=1)
    stand(world, 8, 10, every_s=1)
    assert planned_for(world) == ["7"]


def test_a_bus_keeps_its_priority_while_it_serves_its_stop_in_green():
    world = only_watching(crossroads("advance = [2],", "advance = [2], bus_stops = [{ distance_m = 5 }],"))
    world.sim.run(44)
    stand(world, 36, 5, every_s=1)
    assert planned_for(world) == ["7"]


def flicker(world, seconds, every_s, channel=21):
    """The buses that came of it."""
    buses = set()

    def pulse():
        buses.update(world.sim.nodes[0].fleet.state.tracks)
        if world.roadside.now_s % every_s == 0:
            world.roadside.force(0, channel, True, ago_s=0.3)
            world.roadside.force(0, channel, False)

    world.sim.run(seconds, pulse)
    return buses


def health(world, channel):
    return next(one.health for one in Watch(world.sim.nodes[0], None).snapshot.detectors if one.channel == channel)


def test_an_alarm_drops_a_check_in_detectors_buses_and_makes_no_more():
    world = only_watching(crossroads(*CHECK_IN))
    assert flicker(world, 20, every_s=8)

    def alarmed(at, messages, to_node):
        return [replace(one, alarms=(21, 22)) if isinstance(one, Status) else one for one in messages]

    world.sim.wires.serial = alarmed
    assert flicker(world, 200, every_s=8) == set()
    assert health(world, 21) == health(world, 22) == "alarm"


@pytest.mark.parametrize(("changes", "every_s"), [((), 8), (TIMETABLE, 30)])
def test_a_check_in_that_pulses_far_more_often_than_buses_run_is_not_believed(changes, every_s):
    world = only_watching(crossroads(*CHECK_IN, *changes))
    flicker(world, 600, every_s)
    assert flicker(world, 200, every_s) == set()
    assert health(world, 21) == "chattering"


def test_a_busy_route_and_a_night_without_buses_are_no_fault():
    world = only_watching(crossroads(*CHECK_IN))
    assert len(flicker(world, 1500, every_s=45)) >= 30
    world.sim.run(900)
    assert health(world, 21) == "ok"


def test_check_in_detectors_are_polled_through_ntcip():
    site = crossroads(*CHECK_IN).corridor
    sim = InProcess(Roadside(site, 0, polled_cabinets(site)), Street(site, 1, 0))
    sim.run(10)
    sim.roadside.detect(0, 10.2, 21, True)
    sim.roadside.detect(0, 10.8, 21, False)
    sim.run(3)
    assert len(sim.nodes[0].fleet.approaching(0)) == 1
