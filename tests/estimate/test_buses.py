from dataclasses import replace

import pytest

from edge_ctrl.estimate.buses import MAX_TRACKED, Fleet, FleetState, lateness_delta
from edge_ctrl.site import links
from edge_ctrl.site.corridor import Buses
from firmware_bridge.messages import BusReport
from tests.support import EIGHT_PHASE, corridor

SITE = corridor()


def tracked(*reports, site=SITE, at=0):
    fleet = Fleet(site, at, FleetState())
    for report in reports:
        fleet.report(report, report.at_ms / 1000)
    return fleet


@pytest.mark.parametrize(
    ("approach", "distance_m", "route", "arrival_s"),
    [
        ("eastbound", 200, "", 20),
        ("northbound", 200, "local", 20 + 36),  # a near-side stop ahead
        ("northbound", 20, "local", 2),
        ("southbound", 270, "local", 27 + 36),  # a far-side stop of the signal before
        ("southbound", 270, "rapid", 27),
        ("southbound", 200, "local", 20),
    ],
)
def test_arrival_counts_the_stops_still_ahead(approach, distance_m, route, arrival_s):
    assert tracked(BusReport(0, "b", approach, distance_m, route)).approaching(0)[0].arrival_s == arrival_s


def test_time_already_spent_at_a_stop_comes_off_the_dwell():
    fleet = tracked(*(BusReport(second * 1000, "b", "northbound", 40) for second in range(0, 21, 5)))
    assert fleet.approaching(20)[0].arrival_s == 36 + 4


def test_a_missing_load_takes_the_default_but_an_empty_bus_is_empty():
    fleet = tracked(BusReport(0, "a", "eastbound", 9), BusReport(0, "b", "eastbound", 9, load_pax=0))
    assert [bus.load_pax for bus in fleet.approaching(0)] == [40, 0]


def test_reports_expire_and_old_ones_do_not_replace_new():
    report = BusReport(10_000, "b", "eastbound", 100)
    fleet = tracked(report, replace(report, at_ms=5000, distance_m=150))
    assert fleet.approaching(70)[0].distance_m == 100
    assert fleet.approaching(71) == []
    assert tracked(report, replace(report, distance_m=-1)).approaching(10) == []
    assert tracked(replace(report, approach="nowhere")).approaching(10) == []


def test_a_flood_of_buses_is_bounded():
    assert len(tracked(*(BusReport(0, str(n), "eastbound", 9) for n in range(500))).approaching(0)) == MAX_TRACKED


def test_lateness_weights():
    lates_s = (None, -60, 150, 300, 9000)
    assert [lateness_delta(Buses(), late_s) for late_s in lates_s] == [0, 0, 0.5, 1, 3]
    assert [lateness_delta(Buses(lateness="threshold"), late_s) for late_s in lates_s] == [0, 0, 0, 1, 1]


def test_a_bus_of_unknown_route_takes_the_bus_lane():
    site = corridor(EIGHT_PHASE)
    bus = tracked(BusReport(0, "b", "SB", 50), site=site).approaching(0)[0]
    assert site.signals[0].lane_groups[bus.lane_group].name == "SB bus"


def test_travel_to_the_next_signal_includes_the_routes_own_stops():
    assert links.bus_onward(SITE, 0, 0, 0, 1) == (0, 28 + 36)
    assert links.bus_onward(SITE, 0, 0, 2, 1) == (0, 28)
    assert links.bus_onward(SITE, 0, 4, 4, 1) is None


def test_dwell_is_learnt_for_each_stop():
    fleet = Fleet(SITE, 0, FleetState())
    for start_s in range(0, 2000, 100):
        for at_s, distance_m in ((0, 60), (2, 40), (14, 40), (16, 20)):
            fleet.report(BusReport((start_s + at_s) * 1000, str(start_s), "northbound", distance_m), start_s + at_s)
    for approach in ("northbound", "westbound"):
        fleet.report(BusReport(3_000_000, approach, approach, 200), 3000)
    assert [bus.arrival_s - 3000 for bus in fleet.approaching(3000)] == pytest.approx([20 + 14, 20 + 36], abs=0.5)


def test_a_bus_with_an_old_report_has_gone_once_its_queue_has_cleared():
    buses = Fleet(corridor(), 2, FleetState())
    buses.report(BusReport(100_000, "b", "northbound", 30.0), 100)

    def gone(now_s, emptied_s):
        return buses.presumably_gone(buses.approaching(now_s)[0], now_s, emptied_s)

    assert gone(130, 125) and not gone(130, 101) and not gone(109, 109)
