import math
import random
from dataclasses import replace

import pytest

from edge_ctrl.errors import InputError
from edge_ctrl.gtfs.match import locate
from edge_ctrl.gtfs.parse import parse
from edge_ctrl.gtfs.records import FeedError
from edge_ctrl.gtfs.tracker import Tracker
from edge_ctrl.site.corridor import Feed
from edge_ctrl.site.load import digest, parse_corridor
from edge_ctrl.site.write import format_corridor
from tests.gtfs.feeds import CROSSROADS, NOON_S, bus, feed, with_feed
from tests.support import corridor, shared

LINES = {approach.name: approach.points for approach in corridor(CROSSROADS).signals[0].approaches}


def tracker(**settings):
    return Tracker(Feed(**settings), LINES, 60)


def see(own, second, *entities):
    """By HTTP, on a host whose wall clock says 1970."""
    return own.sightings(parse(feed(NOON_S + second, *entities)), second, NOON_S + second, 0)


def places(sightings):
    return [(one.approach, round(one.distance_m)) for one in sightings]


@pytest.mark.parametrize(
    ("entity", "expected"),
    [
        (bus(200, 8, bearing=350), [("NB", 200)]),
        (bus(0, -120, bearing=90), [("EB", 120)]),
        (bus(10, -10, bearing=90), [("EB", 10)]),  # as near to the other approach, but not heading along it
        (bus(-6, bearing=0), [("NB", 0)]),
        (bus(-20, bearing=0), []),
        (bus(200, bearing=180), []),
        (bus(200, 60, bearing=0), []),
        (bus(200, bearing=0, speed=0), []),
        (bus(200, bearing=math.nan), []),
        (bus(math.nan, bearing=0), []),
        (bus(200, bearing=0, trip=None), []),
        (bus(200, bearing=0, trip={"trip_id": "t", "schedule_relationship": "CANCELED"}), []),
        ({**bus(200, bearing=0), "is_deleted": True}, []),
        (bus(200, bearing=0, timestamp=NOON_S - 61), []),
        (bus(200, bearing=0, timestamp=NOON_S + 3600), []),
        (bus(200, bearing=0, timestamp=NOON_S * 1000), [("NB", 200)]),
    ],
)
def test_matching(entity, expected):
    assert places(see(tracker(), 0, entity)) == expected


def test_a_bus_with_no_trip_counts_if_the_file_says_so():
    (seen,) = see(tracker(needs_trip=False), 0, bus(200, bearing=0, trip=None))
    assert (seen.route, seen.load_pax, seen.late_s) == ("", None, None)


def test_with_no_bearing_movement_gives_the_heading_and_waiting_keeps_it():
    own = tracker()
    seen = [places(see(own, 5 * n, bus(south_m))) for n, south_m in enumerate((250, 200, 203, 4, 7, -40, -90))]
    assert seen == [[], [("NB", 200)], [("NB", 203)], [("NB", 4)], [("NB", 7)], [("NB", -1)], []]
    assert [see(own, 60 + 5 * n, bus(south_m, name="leaving")) for n, south_m in enumerate((50, 100))] == [[], []]


@pytest.mark.parametrize("filler", [0, -1, 360, -360])
def test_movement_overrules_a_bearing_that_stands_for_unknown(filler):
    own = tracker()
    for second in range(12):
        gone_m = 8 * second
        seen = see(
            own,
            second,
            bus(0, gone_m - 280, name="eastbound", bearing=filler),
            bus(100 + gone_m, name="southbound", bearing=filler),
            bus(250 - gone_m, name="northbound", bearing=filler),
        )
        if second > 2:
            assert [(one.bus, one.approach) for one in seen] == [("northbound", "NB"), ("eastbound", "EB")]


def test_a_bearing_that_never_changes_yields_to_steady_movement_but_not_to_wander():
    own = tracker()
    for n, wander_m in enumerate((0, 18, 0, 18, 0)):
        coming = bus(280 - 40 * n, name="coming", bearing=90)
        leaving = bus(0, -100 - 40 * n, name="leaving", bearing=90)
        waiting = bus(wander_m, -50, name="waiting", bearing=90)
        seen = see(own, 5 * n, coming, leaving, waiting)
    assert [(one.bus, one.approach) for one in seen] == [("waiting", "EB"), ("coming", "NB")]


def test_a_lost_fix_is_no_position():
    own, lost = tracker(), bus(0)
    lost["vehicle"].position.latitude = lost["vehicle"].position.longitude = 0
    seen = [places(see(own, n, entity)) for n, entity in enumerate((bus(200, bearing=1), lost, bus(190)))]
    assert seen == [[("NB", 200)], [], [("NB", 190)]]


def test_an_id_is_a_filler_only_if_it_is_in_two_places_at_once():
    listed_twice = see(tracker(), 0, bus(100, bearing=1), bus(100, trip="next", bearing=1))
    assert {one.bus for one in listed_twice} == {"b"}
    two = see(tracker(), 0, bus(100, name="0", trip="a", bearing=1), bus(260, name="0", trip="b", bearing=1))
    assert [one.bus for one in two] == ["0 a", "0 b"]


def labelled(south_m, trip):
    entity = bus(south_m, trip=trip, bearing=1)
    entity["vehicle"].vehicle.ClearField("id")
    entity["vehicle"].vehicle.label = "Centre"
    return entity


def test_buses_that_share_a_label_are_told_apart_and_keep_their_names():
    own = tracker()

    def names(second, *entities):
        return {one.bus: round(one.distance_m) for one in see(own, second, *entities)}

    assert names(0, labelled(120, "a")) == {"Centre": 120}
    assert names(5, labelled(100, "a"), labelled(260, "b")) == {"Centre a": 100, "Centre b": 260}
    assert names(10, labelled(240, "b"), labelled(80, "a")) == {"Centre a": 80, "Centre b": 240}
    assert names(15, labelled(220, "b")) == {"Centre b": 220}
    assert names(20, labelled(200, "b"), labelled(280, "b")) == {"Centre 0": 200, "Centre 1": 280}


def test_a_bus_that_has_driven_off_is_seen_to_leave_and_then_no_longer_followed():
    own = tracker()
    see(own, 0, bus(50, bearing=1))
    far = feed(NOON_S + 50, bus(-2000, bearing=1))
    assert places(own.sightings(parse(far, own.near), 50, NOON_S + 50, 0)) == [("NB", -1)]
    assert parse(far, own.near).vehicles == ()


def test_distance_follows_a_winding_road_in_any_direction_anywhere():
    rng = random.Random(1)
    for _ in range(200):
        points, bearings = [(rng.uniform(-65, 65), rng.choice([179.999, rng.uniform(-179, 179)]))], []
        for _ in range(5):
            bearings.append(rng.uniform(-25, 25) + (bearings[-1] if bearings else rng.uniform(0, 360)))
            (latitude, longitude), turn = points[-1], math.radians(bearings[-1])
            east_deg = 100 * math.sin(turn) / 111_195 / math.cos(math.radians(latitude))
            points.append((latitude + 100 * math.cos(turn) / 111_195, (longitude + east_deg + 180) % 360 - 180))
        n = rng.randrange(5)
        assert locate({"a": points}, points[n], bearings[n], 25) == ("a", pytest.approx(500 - 100 * n, abs=1))
        assert locate({"a": points}, points[n], bearings[n] + 180, 25) is None


@pytest.mark.parametrize(
    ("given", "load_pax"),
    [
        ({}, None),
        ({"occupancy_status": "EMPTY"}, 0),
        ({"occupancy_status": "NO_DATA_AVAILABLE"}, None),
        ({"occupancy_status": "FULL"}, 80),
        ({"occupancy_status": "FULL", "occupancy_percentage": 0}, 80),
        ({"occupancy_status": "MANY_SEATS_AVAILABLE", "occupancy_percentage": 0}, 20),
        ({"occupancy_status": "NO_DATA_AVAILABLE", "occupancy_percentage": 0}, None),
        ({"occupancy_status": "EMPTY", "occupancy_percentage": 0}, 0),
        ({"occupancy_status": "EMPTY", "occupancy_percentage": 50}, 40),
        ({"occupancy_percentage": 0}, 0),
        ({"occupancy_percentage": 110}, 88),
        ({"occupancy_percentage": 2**32 - 1}, None),
    ],
)
def test_absent_occupancy_is_unknown_not_empty(given, load_pax):
    assert see(tracker(capacity_pax=80), 0, bus(99, bearing=0, **given))[0].load_pax == load_pax


def stop(sequence, late_s, **more):
    return {"stop_sequence": sequence, "arrival": {"delay": late_s}, **more}


@pytest.mark.parametrize(
    ("update", "late_s"),
    [
        ({}, None),
        ({"stop_time_update": [{"stop_sequence": 4, "arrival": {"time": NOON_S}}]}, None),
        ({"delay": 0}, 0),
        ({"delay": 90, "stop_time_update": [stop(2, 10), stop(3, -40), stop(6, 500)]}, -40),
        ({"delay": 90, "stop_time_update": [stop(4, 5, schedule_relationship="SKIPPED"), stop(6, 500)]}, 90),
        ({"stop_time_update": [stop(6, 500)]}, 500),
        ({"delay": 90, "timestamp": NOON_S - 3600}, None),
        ({"delay": 90, "trip": {"trip_id": "t", "start_date": "20250616"}}, None),
        ({"delay": 90, "trip": {"trip_id": "next"}, "vehicle": {"id": "b"}}, None),
    ],
)
def test_lateness(update, late_s):
    own, trip = tracker(), {"trip_id": "t", "start_date": "20250615"}
    own.take_delays(parse(feed(NOON_S, {"trip_update": {"trip": trip, **update}})), 0)
    assert see(own, 0, bus(99, bearing=0, trip=trip, current_stop_sequence=4))[0].late_s == late_s


def test_a_position_keeps_its_age_and_an_older_one_does_not_replace_it():
    own = tracker()
    assert see(own, 100, bus(99, bearing=0, timestamp=NOON_S + 80))[0].seen_s == 80
    assert see(own, 105, bus(200, bearing=0, timestamp=NOON_S + 70)) == []


def test_age_needs_no_wall_clock():
    first, second = (parse(feed(NOON_S + n, bus(99, bearing=0))) for n in (0, 5))
    with pytest.raises(FeedError, match="3,600 s old"):
        tracker().sightings(first, 0, NOON_S + 3600, NOON_S)
    assert tracker().sightings(first, 0, None, NOON_S + 3)
    own = tracker()
    with pytest.raises(FeedError, match="until that advances"):
        own.sightings(first, 0, None, 0)
    assert [own.sightings(second, now_s, None, 0)[0].seen_s for now_s in (5, 50)] == [5, 5]
    with pytest.raises(FeedError, match="65 s old"):
        own.sightings(second, 70, None, 0)


def test_one_timestamp_from_the_future_is_soon_forgotten():
    own, used = tracker(), []
    for n, stamp_s in enumerate([NOON_S + 10**6, *range(NOON_S + 5, NOON_S + 45, 5)]):
        try:
            used.append(bool(own.sightings(parse(feed(stamp_s, bus(99, bearing=0))), 5 * n, NOON_S + 5 * n, 0)))
        except FeedError:
            used.append(False)
    assert used[-3:] == [True] * 3


def test_damaged_bytes_are_refused_or_harmless():
    rng, refused = random.Random(1), 0
    whole = feed(NOON_S, bus(99, bearing=0, stop_id="s"), {"trip_update": {"trip": {"trip_id": "t"}, "delay": 9}})
    for _ in range(1500):
        data = bytearray(whole[: rng.choice([len(whole), rng.randrange(1, len(whole))])])
        data[rng.randrange(len(data))] = rng.randrange(256)
        try:
            for one in tracker().sightings(parse(bytes(data)), 0, NOON_S, 0):
                assert 0 <= one.distance_m <= 301 and isinstance(one.bus + one.route, str)
        except FeedError:
            refused += 1
    assert 300 < refused < 1400


@pytest.mark.parametrize(("agency", "counts"), [("unitrans", (8, 5, 37)), ("raba", (22, 1, 9))])
def test_real_feeds(agency, counts):
    kinds = ("vehicle-positions", "trip-updates")
    positions, updates = (parse(shared(f"gtfs-rt/{agency}-{kind}.pb").read_bytes()) for kind in kinds)
    running = [one for one in positions.vehicles if one.trip]
    assert (len(positions.vehicles), len(running), len(updates.delays)) == counts
    assert all(one.full_ratio is None for one in positions.vehicles)
    # An approach laid along the first running bus's heading, with the stop line 100 m on.
    one = replace(running[0], bearing_deg=running[0].bearing_deg or 90)
    (latitude, longitude), turn = one.point, math.radians(one.bearing_deg)
    north_deg, east_deg = math.cos(turn) / 1111.95, math.sin(turn) / 1111.95 / math.cos(math.radians(latitude))
    own = Tracker(Feed(), {"a": [(latitude + n * north_deg, longitude + n * east_deg) for n in (-1, 1)]}, 60)
    own.take_delays(updates, 0)
    (seen,) = own.sightings(replace(positions, vehicles=(one,)), 0, positions.utc_s, 0)
    assert (round(seen.distance_m), seen.load_pax, seen.late_s is not None) == (100, None, agency == "unitrans")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (with_feed("poll_s = 9"), "feed.positions: is missing"),
        (with_feed('positions = "ftp://127.0.0.1/a"'), "not a usable URL"),
        (with_feed('positions = "http://127.0.0.1:x/a"'), "not a usable URL"),
        (with_feed('positions = "http://127.0.0.1/a?api_key=s3cret"'), "holds a secret"),
        (with_feed('positions = "http://me:s3cret@127.0.0.1/a"'), "holds a secret"),
        (with_feed('positions = "http://127.0.0.1/a?key={key}"'), "api_key_file: is missing"),
        (with_feed('positions = "a.pb"\napi_key_file = "k"'), "is never sent"),
        ((CROSSROADS, "[45, 6.996184], ", ""), "two or more points"),
        ((CROSSROADS, "[45, 6.996184]", "[6.996184, 45]"), r"\[latitude, longitude\]"),
        ((CROSSROADS, "[45, 6.996184], [45, 7]", "[45, 7], [45, 6.996184]"), "lead away"),
        ((CROSSROADS, "advance = [1]", "check_in = [9]"), "needs both"),
        ((CROSSROADS, "advance = [1]", "check_out = [9]"), "needs check_in"),
        ((CROSSROADS, "advance = [1]", "check_in = [9], check_in_m = 301"), "beyond length_m"),
        ((CROSSROADS, "advance = [1]", "check_in = [11], check_in_m = 30"), "channel 11 appears twice"),
    ],
)
def test_the_corridor_file_is_checked(changes, message):
    with pytest.raises(InputError, match=message) as caught:
        corridor(*changes)
    assert "s3cret" not in str(caught.value)


def test_the_feed_is_local_and_can_be_written():
    site = corridor(*with_feed('positions = "a.pb"'))
    assert digest(site) == digest(corridor(CROSSROADS))
    assert parse_corridor(format_corridor(site), "") == site
