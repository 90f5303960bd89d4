"""Routes and lateness from the static timetable, at the crossroads."""

import time
from datetime import datetime

import pytest

from edge_ctrl.cli.installed import files_to_copy
from edge_ctrl.errors import InputError
from edge_ctrl.gtfs.lookout import Lookout
from edge_ctrl.gtfs.records import Assignment
from edge_ctrl.runtime.static_gtfs import timetable_file
from edge_ctrl.runtime.static_gtfs.reader import Limits
from edge_ctrl.runtime.static_gtfs.timetable_file import read_timetable
from edge_ctrl.site.corridor import Feed
from tests.gtfs.city import HOUR_S, City, every
from tests.gtfs.feeds import bus, feed, serving, with_feed
from tests.gtfs.test_feed_memory import crumbs
from tests.gtfs.test_feed_process import fresh, poll, reader
from tests.gtfs.test_tracking import LINES
from tests.support import edited, eventually

POINTS = [point for line in LINES.values() for point in line]
# The bus is due 200 m before the signal, between the third stop and the fourth, 10 minutes after it starts.
STOPS = [(0, -3200), (0, -1600), (0, -400), (0, 100), (0, 1600), (0, 3200)]
EIGHT = {"trip_id": "7-1-08:00"}


def city(starts_s=(8 * HOUR_S,), service="week", **more):
    made = City((45, 7), zone="Europe/Rome", **more)
    made.line("7", [], STOPS, starts_s, service)
    return made


def utc_s(text):
    return int(datetime.fromisoformat(text).timestamp())


def summer_s(clock):
    return utc_s(f"2025-06-16T{clock}+02:00")


@pytest.fixture
def look(tmp_path):
    def look(made, now_s, entity, *updates):
        """The one sighting, and the timetable's fault."""
        own = Lookout(Assignment(Feed(), LINES, 60, "", ""))
        own.take_timetable(read_timetable(made.save(tmp_path / "gtfs.zip"), POINTS))
        own.take_trip_updates(feed(now_s, *({"trip_update": update} for update in updates)), 0)
        (seen,) = own.take_positions(feed(now_s, entity), 0, now_s, 0)
        return seen, own.faults["timetable"]

    return look


def coming(trip=EIGHT, south_m=200, **more):
    return bus(south_m, trip=trip, bearing=1, **more)


@pytest.mark.parametrize(
    ("start_h", "service", "now", "late_s"),
    [
        (8, "week", "2025-06-16T08:14+02:00", 240),
        (8, "week", "2025-01-13T08:09+01:00", -60),
        (25, "week", "2025-06-21T01:12+02:00", 120),  # Friday's, on Saturday
        (0, "week", "2025-06-15T23:59+02:00", -660),  # Monday's, on Sunday
        (8, "end", "2025-03-30T08:11+02:00", 60),  # the clocks went forward at two
        (8, "end", "2025-10-26T08:11+01:00", 60),  # and back
        (1, "end", "2025-03-30T00:11+01:00", 60),  # counted from twelve hours before noon
        (27, "end", "2025-10-26T02:11+01:00", 60),  # Saturday's, through the change
    ],
)
def test_a_bare_trip_id_gives_route_and_lateness(look, start_h, service, now, late_s):
    seen, fault = look(city([start_h * HOUR_S], service), utc_s(now), coming({"trip_id": f"7-1-{start_h:02}:00"}))
    assert (seen.route, seen.late_s, fault) == ("7", late_s, "")


def test_lateness_is_at_the_positions_own_time(look):
    seen, _ = look(city(), summer_s("08:14"), coming(timestamp=summer_s("08:13:30")))
    assert seen.late_s == 210


def test_stops_without_times_get_them_by_distance(look):
    made = city()
    for row in made.tables["stop_times"][1:-1]:
        row[1:3] = "", ""
    assert look(made, summer_s("08:14"), coming())[0].late_s == 240


@pytest.mark.parametrize(("clock", "late_s"), [("08:09", -60), ("08:12", 0), ("08:16", 60)])
def test_a_bus_that_waits_for_its_time_at_a_stop_is_not_late(look, clock, late_s):
    made = City((45, 7), zone="Europe/Rome")
    made.line("7", [], [(0, -3200), (0, -200), (0, 2800)], [8 * HOUR_S])
    made.tables["stop_times"][1][2] = "08:15:00"
    assert look(made, summer_s(clock), coming(south_m=205))[0].late_s == late_s


def test_a_trip_that_comes_back_along_the_street_is_timed_in_its_own_direction(look):
    made = City((45, 7), zone="Europe/Rome")
    made.line("7", [], [(0, 100), (0, -1000), (0, -1550), (10, -1000), (10, 100)], [8 * HOUR_S])
    assert look(made, summer_s("08:05"), coming())[0].late_s == -300


@pytest.mark.parametrize("place", [{}, {"current_stop_sequence": 40}, {"stop_id": "0/100"}])
@pytest.mark.parametrize(
    ("stop", "late_s"),
    [
        ({"stop_sequence": 40, "arrival": {"time": summer_s("08:16")}}, 300),
        ({"stop_id": "0/100", "departure": {"time": summer_s("08:16")}}, 300),
        ({"stop_sequence": 40, "arrival": {"time": summer_s("08:16"), "delay": 0}}, 300),
        ({"stop_sequence": 40, "arrival": {"time": summer_s("08:16"), "delay": 280}}, 280),
        ({"stop_sequence": 40, "stop_id": "another", "arrival": {"time": summer_s("08:16")}}, 240),
        ({"stop_sequence": 40, "arrival": {"time": 2**62}}, 240),
        ({"stop_sequence": 40, "schedule_relationship": "NO_DATA"}, 240),
    ],
)
def test_an_update_with_only_times_is_read_against_the_timetable(look, place, stop, late_s):
    seen, _ = look(city(), summer_s("08:14"), coming(**place), {"trip": EIGHT, "stop_time_update": [stop]})
    assert seen.late_s == late_s


def test_the_timetable_joins_a_trips_two_names(look):
    by_start = {"route_id": "7", "direction_id": 0, "start_date": "20250616", "start_time": "08:00:00"}
    made = city(every(30))
    made.line("7", [], STOPS, every(30), "end")
    made.line("7", [], STOPS[::-1], every(30), direction=1)
    now_s = summer_s("08:14")
    assert look(made, now_s, coming(by_start))[0].late_s == 240
    assert look(made, now_s, coming(by_start), {"trip": EIGHT, "delay": 99})[0].late_s == 99
    assert look(made, now_s, coming(EIGHT), {"trip": by_start, "delay": 99})[0].late_s == 99


@pytest.mark.parametrize(("exact", "start", "late_s"), [(1, "09:20:00", 240), (1, "", None), (0, "09:20:00", None)])
def test_a_trip_run_by_frequency_is_late_only_if_it_has_exact_times(look, exact, start, late_s):
    made = city()
    made.tables["frequencies"].append([EIGHT["trip_id"], "06:00:00", "20:00:00", 600, exact])
    seen, fault = look(made, summer_s("09:34"), coming(EIGHT | {"start_time": start}))
    assert (seen.route, seen.late_s, fault) == ("7", late_s, "")


@pytest.mark.parametrize(
    ("now", "trip", "route", "fault"),
    [
        ("2026-06-15T08:14+02:00", EIGHT, "7", "ended on 2025-12-31"),
        ("2024-06-17T08:14+02:00", EIGHT, "7", "does not begin until 2025-01-01"),
        ("2025-06-02T08:14+02:00", EIGHT, "7", "may be out of date"),  # a holiday
        ("2025-06-16T15:14+02:00", EIGHT, "7", "may be out of date"),
        ("2025-06-16T08:14+02:00", {"trip_id": "new"}, "", "may be out of date"),
    ],
)
def test_a_timetable_that_does_not_fit_says_so_and_gives_no_lateness(look, now, trip, route, fault):
    made = city()
    made.tables["calendar_dates"].append(["week", "20250602", 2])
    seen, said = look(made, utc_s(now), coming(trip))
    assert (seen.route, seen.late_s) == (route, None) and fault in said


def test_an_added_trip_is_no_fault_and_has_no_time_to_keep(look):
    seen, fault = look(city(), summer_s("08:14"), coming(EIGHT | {"schedule_relationship": "ADDED"}))
    assert (seen.late_s, fault) == (None, "")


def test_only_the_trips_and_stops_near_the_signal_are_kept(tmp_path, monkeypatch):
    made = city()
    made.line("far", [], [(2000, north_m) for north_m in range(-3000, 3000, 500)], every(10))
    made.line("express", [], [(0, -9000), (0, 9000)], [0])
    path = made.save(tmp_path / "gtfs.zip")
    monkeypatch.setattr(timetable_file, "LIMITS", Limits(stops=99, trips=2, rows=6))
    assert read_timetable(path, POINTS).fault(summer_s("08:00")) == ""
    monkeypatch.setattr(timetable_file, "LIMITS", Limits(stops=99, trips=1, rows=6))
    with pytest.raises(InputError, match="over 1 trips nearby"):
        read_timetable(path, POINTS)


def test_the_feed_goes_on_without_its_timetable_and_takes_it_up_when_it_comes(tmp_path):
    now_s = int(time.time())
    made = City((45, 7), zone="UTC", years=(2020, 2099))
    made.tables["calendar"][0][6:8] = 1, 1
    made.line("7", [], STOPS, [(now_s - 840) % 86_400])
    (tmp_path / "p.pb").write_bytes(feed(now_s, coming({"trip_id": made.tables["trips"][0][2]})))
    with reader(tmp_path, 'positions = "p.pb"\ntimetable = "gtfs.zip"') as own:
        assert eventually(lambda: poll(own))[0].route == ""
        assert own.summary.startswith("ok, but timetable: ") and "gtfs.zip: cannot be read" in own.summary
        made.save(tmp_path / "gtfs.zip")
        eventually(lambda: [one for one in poll(own) if (one.route, one.late_s) == ("7", 240)])
        assert own.summary == "ok"


def test_the_timetable_gives_way_when_memory_runs_short(tmp_path):
    city().save(tmp_path / "gtfs.zip")
    answers = [crumbs]
    with (
        serving(lambda request: answers.pop()(request) if answers else fresh()) as url,
        reader(tmp_path, f'positions = "{url}/"\ntimeout_s = 60\ntimetable = "gtfs.zip"') as own,
    ):
        eventually(lambda: poll(own))
        assert own.summary.startswith("ok, but timetable: needs too much memory")


def test_the_installer_copies_a_timetable_that_is_there(tmp_path):
    text = edited(*with_feed('timetable = "gtfs.zip"'), 'mode = "active"', 'port = "/dev/null"')
    (tmp_path / "c.toml").write_text(text)
    assert files_to_copy(tmp_path / "c.toml", "Cross", tmp_path / "etc") == {}
    path = city().save(tmp_path / "gtfs.zip")
    assert files_to_copy(tmp_path / "c.toml", "Cross", tmp_path / "etc") == {"gtfs.zip": str(path)}
