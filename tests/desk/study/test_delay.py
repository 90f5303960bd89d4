"""The estimate of person delay, against worked cases and the built-in simulation's own count."""

import random
from dataclasses import replace
from statistics import fmean

import pytest

from edge_ctrl.desk.sim.actuate import actuated
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.desk.study.buses import BusMeter
from edge_ctrl.desk.study.delay import CarDelay, DelayMeter
from edge_ctrl.desk.study.overflow import Cycle, Overflow
from edge_ctrl.desk.study.queues import Green, Queue, Service
from edge_ctrl.site.corridor import Approach, Buses, BusStop, LaneGroup
from firmware_bridge.messages import BusReport
from tests.support import FOUR_PM, corridor

ZONED = LaneGroup("side", "east", saturation_vph=1800, flow_vph=100, presence=(1,))


def service(occupied=(), crossed_s=(), due_s=(), red_s=0):
    return Service(red_s, [Green(red_s + 40, red_s + 60, 1.0)], list(occupied), list(crossed_s), list(due_s))


@pytest.mark.parametrize(
    ("occupied", "vehicles", "delay_s"),
    [
        ([], 0, 0),
        ([(12, 44)], 1, 30 + 5),
        ([(12, 45), (45.5, 48)], 3, 30 + 20 + 10 + 3 * 5),
        ([(50, 51.5)], 1, 0),
    ],
)
def test_a_zone_shows_the_first_arrival_and_the_length_of_the_queue(occupied, vehicles, delay_s):
    cost = Queue(ZONED, None).cost(service(occupied))
    assert (cost.vehicles, cost.delay_s) == (vehicles, delay_s)


@pytest.mark.parametrize(
    ("first", "second", "delay_s"),
    [
        ((12, 60), (60, 104), 42 / 2 + 5 + (48 + 44) / 2),  # the only one served next was left behind
        ((12, 55), (60, 104), 42 + 5),
        ((12, 60), (62, 104), 40 + 5),
    ],
)
def test_a_queue_outlasts_a_green_only_if_the_zone_shows_no_gap(first, second, delay_s):
    queue = Queue(ZONED, None)
    queue.cost(service([first]))
    assert queue.cost(service([second], red_s=60)).delay_s == pytest.approx(delay_s)


def test_the_number_left_behind_is_the_mean_over_random_arrivals():
    rng = random.Random(1)
    delays_s = []
    for _ in range(20_000):
        came_s = [rng.uniform(0, 180) for _ in range(5 + 4 + 6)]
        left_first = sum(at_s < 50 for at_s in came_s) - 5
        left_second = sum(at_s < 120 for at_s in came_s) - 5 - 4
        if left_first > 0 and left_second > 0:
            delays_s.append(left_first * (50 + 70) / 2 + left_second * (70 + 60) / 2)
    overflow = Overflow(Cycle(50, 5))
    delay_s = overflow.outlasted(Cycle(70, 4)) + overflow.outlasted(Cycle(60, 6))
    assert delay_s == pytest.approx(fmean(delays_s), rel=0.02)


def test_a_stuck_zone_adds_no_more_in_one_quarter_of_an_hour_than_in_the_last():
    queue = Queue(ZONED, None)
    delays_s = [queue.cost(service([(red_s, red_s + 60)], red_s=red_s)).delay_s for red_s in range(0, 1800, 60)]
    assert delays_s[15:] == pytest.approx(delays_s[:15])


def test_counted_vehicles_in_close_order_were_a_queue():
    cost = Queue(replace(ZONED, presence=(), stop_bar=(1,)), None).cost(service(crossed_s=[43, 45, 57]))
    assert (cost.vehicles, cost.delay_s) == (3, (43 - 15 + 2) + (45 - 30 + 2))


def test_arrivals_wait_in_turn_unless_the_zone_shows_that_they_have_gone():
    assert Queue(ZONED, 1.0).cost(service([(10, 46)], due_s=[10, 20, 55])).delay_s == (32 + 2) + (24 + 2)
    assert Queue(ZONED, 1.0).cost(service(due_s=[10, 20])).delay_s == 0


def test_those_who_miss_a_green_wait_for_the_next():
    queue = Queue(ZONED, 1.0)
    queue.cost(service([(0, 60)], due_s=[1] * 11))
    assert queue.cost(service([(60, 104)], red_s=60)).delay_s == 102 - 1 + 2


@pytest.mark.parametrize(("stop_m", "delay_s"), [(200, 20 + 6), (10, 20 + 45 - 30)])
def test_a_dwell_is_no_delay_but_one_at_the_stop_line_has_a_limit(stop_m, delay_s):
    approach = Approach("east", 300, bus_stops=(BusStop(stop_m),))
    meter = BusMeter(replace(corridor().signals[0], approaches=(approach,)), Buses())
    stands_s = {stop_m: 45, 100: 20}
    now_s = 0
    for distance_m in range(300, -1, -10):
        for _ in range(1 + stands_s.get(distance_m, 0)):
            assert meter.report(BusReport(1000 * now_s, "7", "east", distance_m, load_pax=10)) is None
            now_s += 1
    passage = meter.report(BusReport(1000 * now_s, "7", "east", -10))
    assert (passage.travel_s, passage.distance_m, passage.person_s) == (96, 310, pytest.approx(10 * delay_s))


def zones_only(site):
    signals = []
    for signal in site.signals:
        approaches = tuple(replace(approach, advance=()) for approach in signal.approaches)
        groups = tuple(replace(group, stop_bar=(), presence=(100 + n,)) for n, group in enumerate(signal.lane_groups))
        signals.append(replace(signal, approaches=approaches, lane_groups=groups))
    return replace(site, signals=tuple(signals))


@pytest.mark.parametrize("site", [corridor(), zones_only(actuated(corridor()))], ids=["loops", "zones"])
def test_it_is_near_the_simulations_own_count(site):
    street = Street(site, 101, FOUR_PM, 0.8)
    roadside = Roadside(site, FOUR_PM)
    found = []
    meters = [DelayMeter(site, at, found.append) for at in range(len(site.signals))]
    for _ in range(900):
        street.advance(roadside)
        roadside.advance()
        for meter, cabinet in zip(meters, roadside.cabinets, strict=True):
            for message in cabinet.take_messages():
                meter.take(message)
    cars_h = sum(one.person_s for one in found if isinstance(one, CarDelay)) / 3600
    assert cars_h == pytest.approx(street.person_delay_h()["cars"], rel=0.25)
