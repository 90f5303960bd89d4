import pytest

from edge_ctrl.estimate.forecast import forecast
from edge_ctrl.estimate.loops import Loop
from edge_ctrl.estimate.traffic import Traffic, initial_traffic
from edge_ctrl.site.timing import timings
from firmware_bridge.messages import Detections, Operation, Status
from tests.support import corridor

SITE = corridor()
TIMING = timings(SITE, 0)[1]  # Ashby: northbound through is green from 11 to 41 s, 24 s from its loops


class Bench:
    def __init__(self):
        self.traffic = Traffic(SITE.signals[0], 0.3, initial_traffic(SITE.signals[0], 80))
        self.second = 0

    def run(self, seconds, pulses=lambda position: (), occupied=()):
        for _ in range(seconds):
            position, ms = self.second % 80, self.second * 1000
            green = tuple(p for p, end in TIMING.ends_s.items() if TIMING.starts_s[p] <= position < end - 4)
            status = Status(1, ms, ms, Operation.BACKGROUND, 1, 1, 0, TIMING.ends_s, green, occupied=occupied)
            self.traffic.observe(status, TIMING)
            for channel in pulses(position):
                self.traffic.detect(Detections(((ms + 100, channel, True), (ms + 500, channel, False))))
            self.second += 1
        return self

    def queue_veh(self):
        return sum(group.queue_veh for group in self.traffic.groups[:2])


def platoon(position):
    """Sixteen vehicles that reach the stop line from 14 s on; four of them turn left."""
    advance = [1 + position % 2] if (position - 70) % 80 < 16 else []
    return advance + [11 + position % 2] * (14 <= position < 26) + [13] * (position < 4)


def test_learns_the_platoon_and_the_turning_share():
    bench = Bench().run(80 * 30, platoon)
    groups = forecast(bench.traffic, [], TIMING, [], bench.second, ()).groups
    assert bench.traffic.shares[:2] == pytest.approx([0.75, 0.25], abs=0.02)
    assert groups[0].size_veh + groups[0].uniform_veh == pytest.approx(12, rel=0.25)
    assert groups[0].size_veh > 3 and 13 <= groups[0].arrival_s <= 19


def test_demand_follows_a_change_by_exponential_smoothing():
    bench = Bench().run(80 * 30 + 41, platoon).run(40)
    approach, before_vps = bench.traffic.state.approaches["northbound"], bench.traffic.flow_vps(0)
    recent_vps = approach.recent_vps
    bench.run(160)
    assert approach.recent_vps == pytest.approx(recent_vps * 0.7**2)
    assert before_vps * 0.7**2 < bench.traffic.flow_vps(0) < 0.9 * before_vps


def test_vehicles_that_arrive_on_red_are_the_residual_queue():
    bench = Bench().run(80, lambda position: [1] * (30 <= position < 35))
    assert bench.queue_veh() == pytest.approx(5)
    through = forecast(bench.traffic, [], TIMING, [(0, TIMING.ends_s)], 80, ()).groups[0]
    assert through.queue_veh == pytest.approx(5 * bench.traffic.shares[0], abs=0.01)


def test_a_gap_at_the_stop_bar_ends_a_miscounted_queue():
    assert Bench().run(80, lambda position: [1] * (30 <= position < 35)).run(30).queue_veh() == 0


def test_a_vehicle_on_the_loop_is_a_queue_even_if_its_event_was_lost():
    assert Bench().run(50).run(10, occupied=(11,)).queue_veh() == 1


def test_dead_loops_fall_back_to_their_history():
    bench = Bench().run(80 * 30, platoon).run(80 * 20)
    assert bench.traffic.state.loops[1].fault == "silent"
    assert bench.traffic.flow_vps(0) * 80 > 8


def test_loop_faults_come_and_go():
    loop = Loop(headway_s=5)
    loop.change(0, True)
    loop.judge(301)
    assert loop.fault == "stuck"
    for tenth in range(3020, 3400):
        loop.change(tenth / 10, bool(tenth % 2))
    loop.judge(340)
    assert loop.fault == "chattering"
    loop.judge(460)
    assert loop.fault is None


def test_a_quiet_lane_is_not_a_dead_loop():
    loop = Loop(headway_s=600)
    loop.judge(3600)
    assert loop.fault is None


@pytest.mark.parametrize(("second_lane_s", "scaled"), [(0, 1), (80 * 20, 2)], ids=["never used", "failed"])
def test_a_silent_loop_is_made_up_for_only_if_its_lane_was_used(second_lane_s, scaled):
    def lanes(*channels):
        return lambda position: channels * (30 <= position < 40) + (11, 12)[: len(channels)] * (12 <= position < 22)

    bench = Bench().run(second_lane_s, lanes(1, 2)).run(80 * 10, lanes(1))
    assert bench.traffic.state.loops[2].fault == "silent"
    assert bench.traffic.state.approaches["northbound"].recent_vps * 80 == pytest.approx(10 * scaled, rel=0.2)


def test_learns_the_saturation_flow():
    def slow(position):
        """Twelve vehicles arrive in the red, and leave at 2,400 veh/h instead of the file's 3,400."""
        leaving = position in [12 + 3 * n // 2 for n in range(12)]
        return [1 + position % 2] * (30 <= position < 42) + [11 + position % 2] * leaving

    assert Bench().run(80 * 80, slow).traffic.saturation_vph(0) == pytest.approx(2400, rel=0.15)


def test_learns_that_some_traffic_turns_off_between_the_loops():
    def half(position):
        return (
            [1 + position % 2] * (30 <= position < 42)
            + [11 + position % 2] * (12 <= position < 17)
            + [13] * (position == 2)
        )

    assert Bench().run(80 * 40, half).traffic.flow_vps(0) * 80 == pytest.approx(5, rel=0.2)


def test_a_queue_standing_over_the_upstream_loop_keeps_growing():
    assert Bench().run(45).run(30, occupied=(1, 2, 11, 12)).traffic.queue_veh(0) > 2 + 20 * 1170 / 3600
