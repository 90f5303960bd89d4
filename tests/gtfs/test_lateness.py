"""The standard's rules for naming a trip, and for carrying a delay along it."""

import pytest

from tests.gtfs.feeds import bus
from tests.gtfs.test_tracking import see, stop, tracker

BY_ID = {"trip_id": "t"}
BY_START = {"route_id": "7", "direction_id": 0, "start_date": "20250615", "start_time": "08:10:00"}
DETOUR = {"modified_trip": {"modifications_id": "m", "affected_trip_id": "t"}}


def late_s(trip, updates, **place):
    entities = [{"trip_update": update} for update in updates]
    (seen,) = see(tracker(), 0, bus(99, bearing=0, trip=trip, **place), *entities)
    return seen.late_s


def marked(sequence, relationship, **more):
    return {"stop_sequence": sequence, "schedule_relationship": relationship, **more}


def along(*stops, **more):
    """Lateness on the way to each of stops 2 to 8."""
    update = {"trip": BY_ID, "stop_time_update": stops, **more}
    return [late_s(BY_ID, [update], current_stop_sequence=sequence) for sequence in range(2, 9)]


def test_no_data_ends_a_delay_until_the_next_is_given():
    stops = stop(3, 900), marked(5, "NO_DATA"), stop(7, 60)
    assert along(*stops, delay=30) == [30, 900, 900, None, None, 60, 60]


def test_a_delay_carries_over_a_skipped_stop_and_so_does_no_data():
    stops = stop(2, 900), marked(3, "SKIPPED"), marked(5, "NO_DATA"), marked(6, "SKIPPED")
    assert along(*stops) == [900, 900, 900, None, None, None, None]


def test_a_later_stops_delay_does_not_reach_back_over_no_data():
    assert along(marked(2, "NO_DATA"), stop(7, 60)) == [None, None, None, None, None, 60, 60]


def test_the_trips_delay_holds_until_a_stop_gives_one():
    assert along(marked(3, "NO_DATA"), stop(7, 60), delay=30) == [30, 30, 30, 30, 30, 60, 60]


def test_it_is_the_departures_delay_that_carries_on():
    assert along(stop(3, -200, departure={"delay": 0})) == [-200, -200, 0, 0, 0, 0, 0]


def test_a_time_ends_a_delay_and_gives_one_only_with_its_schedule():
    bare = {"stop_sequence": 4, "arrival": {"time": 5000}}
    scheduled = {"stop_sequence": 6, "arrival": {"time": 5120, "scheduled_time": 5000, "delay": 0}}
    assert along(stop(2, 900), bare, scheduled) == [900, 900, None, None, 120, 120, 120]


@pytest.mark.parametrize("place", [{}, {"current_stop_sequence": 8}])
@pytest.mark.parametrize(("stop_id", "expected_s"), [("b", 20), ("c", 20), ("d", None)])
def test_stops_may_be_named_by_id_alone(place, stop_id, expected_s):
    stops = [
        {"stop_id": "a", "arrival": {"delay": 10}},
        {"stop_id": "b", "arrival": {"delay": 20}},
        {"stop_id": "c", "schedule_relationship": "SKIPPED"},
        {"stop_id": "d", "schedule_relationship": "NO_DATA"},
    ]
    assert late_s(BY_ID, [{"trip": BY_ID, "stop_time_update": stops}], stop_id=stop_id, **place) == expected_s


@pytest.mark.parametrize(
    ("ours", "theirs", "same"),
    [
        (BY_START, BY_START, True),
        (BY_START | BY_ID, BY_START, True),
        (BY_START, BY_START | BY_ID, True),
        (BY_START, BY_START | {"start_time": "8:10:00"}, True),
        (BY_START, {"route_id": "7", "start_time": "08:10:00"}, True),
        (BY_START | BY_ID, BY_START | BY_ID | {"direction_id": 1}, True),
        (BY_START, BY_START | {"direction_id": 1}, False),
        (BY_START, BY_START | {"route_id": "8"}, False),
        (BY_START, BY_START | {"start_time": "08:20:00"}, False),
        (BY_START, BY_START | {"start_date": "20250616"}, False),
        (BY_START | BY_ID, BY_START | {"trip_id": "other"}, False),
        ({"route_id": "7"}, {"route_id": "7"}, False),
        (BY_ID, BY_ID | {"schedule_relationship": "CANCELED"}, False),
        (DETOUR, DETOUR, True),
        (BY_ID, DETOUR, True),
    ],
)
def test_ways_to_name_a_trip(ours, theirs, same):
    assert late_s(ours, [{"trip": theirs, "delay": 240}]) == (240 if same else None)


def test_a_vehicle_with_no_direction_takes_neither_of_two_trips_that_start_together():
    updates = [{"trip": BY_START | {"direction_id": direction}, "delay": 60} for direction in (0, 1)]
    assert late_s({"route_id": "7", "start_time": "08:10:00"}, updates) is None


def test_zeros_that_may_be_fillers_yield_to_other_fields():
    update = {"trip": BY_ID, "delay": 0, "stop_time_update": [stop(6, 240, stop_id="a"), stop(7, 300, stop_id="b")]}
    assert late_s(BY_ID, [update]) == 240
    assert late_s(BY_ID, [update], current_stop_sequence=0, stop_id="b") == 300


def test_a_duplicated_trips_delay_is_the_copys_and_not_the_originals():
    duplicated = {"schedule_relationship": "DUPLICATED"}
    update = {"trip": BY_ID | duplicated, "trip_properties": {"trip_id": "copy"}, "delay": 240}
    assert late_s({"trip_id": "copy"} | duplicated, [update]) == 240
    assert late_s(BY_ID, [update]) is None


def test_runs_that_share_an_id_are_told_apart_by_start_or_vehicle_or_not_at_all():
    first = {"trip": BY_ID | {"start_time": "08:00:00"}, "delay": 10}
    second = {"trip": BY_ID | {"start_time": "08:10:00"}, "delay": 20}
    assert late_s(second["trip"], [first, second]) == 20
    assert late_s(BY_ID, [first, second | {"vehicle": {"id": "b"}}]) == 20
    assert late_s(BY_ID, [first, second]) is None


def test_a_vehicle_with_no_date_is_on_todays_run_and_not_tomorrows():
    tomorrow = {"trip": BY_ID | {"start_date": "20250616"}, "delay": 0}
    today = {"trip": BY_ID | {"start_date": "20250615"}, "delay": 240}
    assert late_s(BY_ID, [tomorrow, today]) == 240


def test_a_detours_stop_numbers_are_its_own():
    usual = {"trip": BY_ID, "stop_time_update": [stop(2, 10, stop_id="a"), stop(9, 20, stop_id="b")]}
    detoured = {"trip": DETOUR, "stop_time_update": [stop(3, 30)]}
    assert late_s(DETOUR, [usual, detoured], current_stop_sequence=3) == 30
    assert late_s(BY_ID, [detoured, usual], current_stop_sequence=3) == 10
    assert late_s(DETOUR, [usual], current_stop_sequence=3, stop_id="b") == 20
