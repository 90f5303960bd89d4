import random

import pytest

from edge_ctrl.estimate.lineup import MAX_VEHICLES, Lineup, LineupState
from edge_ctrl.estimate.traffic import Traffic, initial_traffic
from firmware_bridge.messages import Detections, Status
from tests.support import corridor, simulation

THROUGH, LEFT = 0, 1
SHARES = [0.8, 0.2]


def lineup(travel_s=20):
    return Lineup(travel_s, LineupState())


def taught(trips, travel_s=20):
    """After lone vehicles of (channel, lane group, time on the loop, trip)."""
    one = lineup(travel_s)
    for number, (channel, group, on_s, trip_s) in enumerate(trips):
        at_s = 60 * number
        one.enter(at_s, channel, SHARES, 1)
        one.clear(at_s + on_s, channel)
        one.reach(at_s + trip_s, group, alone=True)
        for second in range(at_s + 35, at_s + 60):
            one.idle(second, THROUGH, red=False)
            one.idle(second, LEFT, red=False)
    one.state.vehicles.clear()
    return one


def test_a_vehicle_at_the_stop_bar_leaves_the_line_up():
    one = lineup()
    for at_s in range(0, 10, 2):
        one.enter(at_s, 1, [1, 0], 1)
    one.reach(40, THROUGH, alone=False)
    one.reach(42, THROUGH, alone=False)
    assert one.due_veh(42)[THROUGH] == pytest.approx(2.9, abs=0.1)


def test_an_empty_turning_lane_puts_the_overdue_in_the_other_and_two_empty_ones_nowhere():
    one = lineup()
    one.enter(0, 1, [0.5, 0.5], 1)
    for second in range(20, 32):
        one.idle(second, LEFT, red=True)
    assert one.due_veh(32) == pytest.approx([0.94, 0], abs=0.03)
    for second in range(32, 45):
        one.idle(second, THROUGH, red=False)
    assert sum(one.due_veh(45)) < 0.1


def test_it_learns_which_lane_turns():
    one = taught([(1, THROUGH, 0.4, 20), (2, LEFT, 0.4, 20)] * 10)
    one.enter(5000, 2, SHARES, 1)
    assert one.due_veh(5030)[LEFT] > 0.9


def test_it_learns_the_trip_from_a_wrong_speed_in_the_file_and_from_each_vehicles_own():
    chance = random.Random(1)
    slownesses = [chance.uniform(0.85, 1.15) for _ in range(300)]
    one = taught([(1, THROUGH, 0.4 * slowness, 23 * slowness) for slowness in slownesses])
    for at_s, slowness in ((50_000, 1.12), (50_100, 0.9)):
        one.enter(at_s, 1, SHARES, 1)
        one.clear(at_s + 0.4 * slowness, 1)
        assert [ahead_s for ahead_s, _ in one.coming(at_s)] == pytest.approx([23 * slowness], abs=1.5)


@pytest.mark.parametrize("seed", range(10))
def test_chances_stay_chances_whatever_the_loops_say(seed):
    chance, one = random.Random(seed), lineup([0, 3, 40][seed % 3])
    for second in range(600):
        gain, group = chance.choice([0.1, 1, 10]), chance.randrange(2)
        for _ in range(chance.randrange(3)):
            one.enter(second, chance.randint(1, 3), SHARES, gain)
            one.clear(second + chance.uniform(-0.1, 3), chance.randint(1, 3))
        one.suppose(second, chance.random(), SHARES, gain)
        if chance.random() < 0.6:
            one.reach(second - 3 * chance.random(), group, chance.random() < 0.5)
        else:
            one.idle(second, group, chance.random() < 0.5)
        assert len(one.state.vehicles) <= MAX_VEHICLES
        assert all(min(v.chances) >= -1e-9 and sum(v.chances) <= 1 + 1e-9 for v in one.state.vehicles)


def test_following_vehicles_gives_truer_queues_than_counting_them():
    site = corridor()
    sim, signal = simulation(site), site.signals[3]
    for at in range(4):
        sim.kill(at)
    sim.start(3, shadow=True)
    estimates = [Traffic(signal, 0.3, initial_traffic(signal, 80), follow=follow) for follow in (False, True)]
    errors_veh = [0, 0]

    def observe(now_s, inputs, outputs):
        for traffic in estimates:
            for item in inputs:
                if isinstance(item, Detections):
                    traffic.detect(item)
                elif isinstance(item, Status):
                    traffic.observe(item, sim.nodes[3].link.timing)

    def compare():
        for index, group in enumerate(sim.traffic._groups[3]):
            for which, traffic in enumerate(estimates):
                errors_veh[which] += abs(traffic.queue_veh(index) - sum(len(lane.waiting) for lane in group.lanes))

    sim.observers[3] = observe
    sim.run(1600, compare)
    assert errors_veh[1] < 0.9 * errors_veh[0]
