"""Estimates from presence zones, on a stop line that is played by hand."""

import random
from dataclasses import replace

import pytest

from edge_ctrl.estimate import curves
from edge_ctrl.estimate.cycle_cost import cycle_costs
from edge_ctrl.estimate.implausible import implausible
from edge_ctrl.estimate.inflow import RELEASED_SCALE, Inflow
from edge_ctrl.estimate.traffic import Traffic, initial_traffic
from edge_ctrl.site.timing import timings
from firmware_bridge.messages import Detections, Operation, Status
from tests.scenes import CROSSROADS
from tests.support import corridor

ZONE = ("advance = [1], ", "", "stop_bar = [11]", "presence = [11]")
MISLISTED = ("advance = [1], ", "")
CYCLE_S = 70
GREEN_S = 46  # of the main street, from the start of each cycle


class StopLine:
    def __init__(self, *changes):
        site = corridor(CROSSROADS, *changes)
        self.timing = timings(site, 0)[1]
        self.traffic = Traffic(site.signals[0], 0.3, initial_traffic(site.signals[0], CYCLE_S), follow=True)
        self.queue = self.traffic.groups[0]
        self.second = 0
        self.on = False

    def run(self, seconds, spans_s):
        """Channel 11 is on during these spans of each cycle."""
        for _ in range(seconds):
            position = self.second % CYCLE_S
            ms = 1000 * self.second
            green = (1,) if position < GREEN_S else ()
            occupied = (11,) if self.on else ()
            status = Status(1, ms, ms, Operation.BACKGROUND, 1, 1, 0, self.timing.ends_s, green, occupied=occupied)
            self.traffic.observe(status, self.timing)
            for tenth in range(10):
                on = any(start_s <= position + tenth / 10 < end_s for start_s, end_s in spans_s)
                if on != self.on:
                    self.on = on
                    self.traffic.detect(Detections(((ms + 100 * tenth + 1, 11, on),)))
            self.second += 1
        return self


def queue_of(vehicles):
    """A long zone, under a queue that forms on red and leaves at 1,800 veh/h."""
    return [(0, 1 + 2 * vehicles), (50, CYCLE_S)]


def counted(vehicles):
    """A short loop under the same queue."""
    return [(0, 2), *((1 + 2 * n, 2 + 2 * n) for n in range(1, vehicles)), (50, CYCLE_S)]


@pytest.mark.parametrize("vehicles", [1, 4, 15])
def test_a_flow_comes_from_the_time_that_a_zone_stays_on(vehicles):
    line = StopLine(*ZONE).run(60 * CYCLE_S, queue_of(vehicles))
    assert line.traffic.usual_vps(0) * CYCLE_S == pytest.approx(vehicles, abs=0.3)


def test_a_queue_starts_with_the_call_grows_at_the_flow_and_ends_with_the_gap():
    line = StopLine(*ZONE).run(60, [])
    assert line.traffic.queue_veh(0) < 0.3
    assert line.run(10, [(60, CYCLE_S)]).traffic.queue_veh(0) == pytest.approx(1 + 8 * 600 / 3600, abs=0.2)
    assert not line.run(5, [(0, 5)]).traffic.gone(0)
    assert line.run(4, []).traffic.gone(0) and line.traffic.queue_veh(0) == 0


def test_a_zone_that_outlasts_the_count_means_more_are_left_and_more_still_after_split_failures():
    def left_veh(cycles):
        line = StopLine(*ZONE).run(cycles * CYCLE_S + 40, [(0, 47), (47.5, CYCLE_S)])
        return line.queue.failures, line.traffic.queue_veh(0)

    (no_failures, first_veh), (failures, later_veh) = left_veh(0), left_veh(3)
    assert (no_failures, failures) == (0, 3)
    assert 1 < first_veh < later_veh


def test_a_zone_that_never_breaks_is_doubted_and_teaches_nothing_more():
    line = StopLine(*ZONE).run(2 * CYCLE_S + 1, [(0, CYCLE_S)])
    flow_vps = line.traffic.usual_vps(0)
    assert line.traffic.unwatched(0) and not line.traffic.discharging(0)
    assert line.run(8 * CYCLE_S, [(0, CYCLE_S)]).traffic.usual_vps(0) == pytest.approx(flow_vps, rel=0.05)
    assert not line.run(CYCLE_S, queue_of(4)).traffic.unwatched(0)


def test_a_standing_bus_shows_how_long_the_queue_is():
    line = StopLine(*ZONE).run(55, queue_of(4))
    line.traffic.queue_reaches(0, 70)
    assert 8 < line.run(1, queue_of(4)).traffic.queue_veh(0) < 11


def test_a_long_zone_listed_as_a_stop_bar_is_found_and_its_flow_is_right():
    line = StopLine(*MISLISTED).run(50 * CYCLE_S, queue_of(12))
    assert line.traffic.zones_in_disguise() == [11]
    assert line.traffic.usual_vps(0) * CYCLE_S == pytest.approx(12, rel=0.05)
    assert line.traffic.saturation_vph(0) == 1800


def test_a_counting_loop_is_no_zone_though_its_exit_is_sometimes_blocked():
    chance = random.Random(1)
    line = StopLine(*MISLISTED)
    for _ in range(40):
        line.run(CYCLE_S, queue_of(12) if chance.random() < 0.3 else counted(12))
        assert line.traffic.zones_in_disguise() == []


def test_one_stop_bar_channel_for_two_lanes_is_a_zone_from_the_start():
    (group, _) = StopLine("stop_bar = [11]", "lanes = 2, stop_bar = [11]").traffic.signal.lane_groups
    assert (group.stop_bar, group.presence) == ((), (11,))


def test_a_learnt_value_that_rests_on_its_limit_is_reported():
    line = StopLine(*MISLISTED, "saturation_vph = 1800", "saturation_vph = 5000", "flow_vph = 600", "flow_vph = 4000")
    assert list(implausible(line.traffic)) == []
    for _ in range(400):
        line.queue.protected.add(0.36)
    assert '"EBT" discharges at 4' in next(implausible(line.traffic))


def test_what_a_neighbour_released_comes_one_trip_later_and_none_is_lost():
    approach = replace(corridor(CROSSROADS).signals[0].approaches[0], length_m=375)  # 30 s
    inflow = Inflow()
    nothing = curves.pack_rates([0])
    inflow.update(1000, bytes(60), nothing, CYCLE_S, 0.0, actuated=True)
    inflow.update(1010, bytes([RELEASED_SCALE] * 5 + [0] * 5), nothing, CYCLE_S, 1e-3, actuated=True)
    due_vps = inflow.due_vps(approach, 1e-3, 1010, 60)
    assert sum(due_vps) == pytest.approx(5, abs=0.1)
    assert sum(second * rate for second, rate in enumerate(due_vps)) / sum(due_vps) == pytest.approx(24, abs=1.5)


def test_the_gaps_of_a_queue_over_a_short_zone_do_not_end_it():
    short = [(n * 2.4, n * 2.4 + 0.5) for n in range(12)]
    line = StopLine(*ZONE).run(6 * CYCLE_S, short)
    assert line.traffic.queue_veh(0) > 2  # though it lies under no waiting vehicle
    assert not any(line.run(1, short).traffic.gone(0) for _ in range(27))
    assert line.run(6, short).traffic.gone(0)


def test_a_green_is_not_done_with_a_driver_close_behind():
    line = StopLine("stop_bar = [11]", "presence = [11]").run(20, [])
    assert line.traffic.gone(0)
    line.traffic.state.approaches["EB"].due_s.append(23.0)
    assert not line.traffic.gone(0)


def test_a_pretimed_signal_that_has_only_zones_leaves_a_margin_in_its_cycle():
    def cheapest_cycle_s(*changes):
        line = StopLine(*changes, "flow_vph = 600", "flow_vph = 900", "flow_vph = 100", "flow_vph = 350")
        cycles_s = list(range(30, 150, 5))
        costs = cycle_costs(line.traffic, line.timing, cycles_s)
        return cycles_s[costs.index(min(costs))]

    actuated = ("red_clear_s = 1 }", 'red_clear_s = 1, recall = "minimum" }')
    assert cheapest_cycle_s(*ZONE) > cheapest_cycle_s() == cheapest_cycle_s(*ZONE, *actuated)
