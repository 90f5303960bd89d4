"""A feed that is thrown away whole must not read as well."""

import pytest

from edge_ctrl.gtfs.lookout import Lookout
from edge_ctrl.gtfs.records import Assignment
from edge_ctrl.site.corridor import Feed
from tests.gtfs.feeds import NOON_S, bus, feed
from tests.gtfs.test_tracking import LINES

UPDATE = {"trip_update": {"trip": {"trip_id": "t"}, "delay": 60}}


def lookout(*entities):
    own = Lookout(Assignment(Feed(), LINES, 60, "", ""))
    own.take_positions(feed(NOON_S, *entities), 0, NOON_S, 0)
    return own


@pytest.mark.parametrize(
    ("entity", "fault"),
    [
        (bus(99, timestamp=NOON_S - 10**7), "ignored for their timestamps"),
        (bus(99, timestamp=NOON_S + 10**8), "ignored for their timestamps"),
        ({"vehicle": {"position": {"latitude": 0, "longitude": 0}}}, "none with a position"),
        ({"vehicle": {"stop_id": "s"}}, "none with a position"),
        (UPDATE, "trip updates but no vehicles"),
        (bus(99, trip=None), "needs_trip = false"),
        (bus(900_000), "no vehicle within 900 km"),
    ],
)
def test_positions_that_are_all_ignored_are_a_fault_but_one_is_not(entity, fault):
    assert fault in lookout(entity).faults["positions"]
    assert lookout(entity, bus(9000, name="sound")).faults["positions"] == ""


def test_an_empty_feed_is_no_fault():
    own = lookout()
    own.take_trip_updates(feed(NOON_S), 0)
    assert not any(own.faults.values())


@pytest.mark.parametrize(
    ("data", "fault"), [(feed(NOON_S, bus(99)), "no trip updates"), (feed(NOON_S - 3600, UPDATE), "600 s old")]
)
def test_trip_updates_that_are_all_ignored_are_a_fault_until_mended(data, fault):
    own = lookout(bus(99))
    own.take_trip_updates(data, 0)
    assert fault in own.faults["trip_updates"]
    own.take_trip_updates(feed(NOON_S, UPDATE), 30)
    assert own.faults["trip_updates"] == ""
