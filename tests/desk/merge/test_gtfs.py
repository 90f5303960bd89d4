"""`import gtfs` into the sample corridor, which runs north from Ashby."""

import re
from dataclasses import replace

import pytest

from edge_ctrl.desk.merge.gtfs.importer import import_gtfs
from edge_ctrl.errors import InputError
from edge_ctrl.gtfs.match import locate
from edge_ctrl.site.corridor import BusStop
from edge_ctrl.site.load import load_corridor
from edge_ctrl.site.write import format_corridor
from tests.gtfs.city import HOUR_S, City, every
from tests.gtfs.feeds import CROSSROADS
from tests.support import cli, cli_json, corridor, edited

NORTH_M = {"Ashby": 0, "Heinz": 280, "Grayson": 500, "Dwight": 1060}
NORTHBOUND = [(name, "NB through") for name in NORTH_M]
SOUTHBOUND = [(name, "SB through") for name in reversed(NORTH_M)]
STREET = [(4, -2000), (4, 3000)]
LOCAL_STOPS = [(9, north_m) for north_m in (-1500, -700, -50, 310, 800, 1090, 1700, 2600)]


def berkeley(shapes=True, **more):
    city = City(**more)
    city.line("72-196", STREET, LOCAL_STOPS, every(15))
    city.line("72-196", STREET, LOCAL_STOPS, every(30), "end")
    back = [(-9, north_m) for north_m in (2600, 1700, 1030, 330, -30, -700)]
    city.line("72-196", [(-4, 3000), (-4, -2000)], back, every(20), direction=1)
    city.line("express", STREET, [(9, -1900), (9, 2900)], every(30))
    city.line("cross", [(-900, -4), (900, -4)], [(-800, -9), (-400, -9), (-30, -9), (350, -9), (800, -9)], every(12))
    # On by a left turn at Ashby, and off by another at Grayson.
    stops = [(-800, -9), (-400, -9), (9, 310), (-200, 509), (-700, 509)]
    city.line("dogleg", [(-900, -4), (4, -4), (4, 504), (-900, 504)], stops, every(60))
    # On by a right turn at Dwight, and off between Grayson and Heinz.
    stops = [(-700, 1051), (-150, 1051), (-9, 1030), (-9, 470), (-300, 399)]
    city.line("midblock", [(-900, 1056), (-4, 1056), (-4, 390), (-900, 390)], stops, every(60))
    corners = [(150, north_m) for north_m in (-300, -10, 270, 490, 1050, 1400)]
    city.line("parallel", corners, corners, every(10))
    city.line("metro", STREET, [(0, -1500), (0, 1500)], every(5), kind=1)
    if not shapes:
        city.tables["shapes"] = []
    return city


def placed(city, text=None, **moved):
    """The sample's text, with a position for each signal."""
    text = text or bare()
    for name, north_m in NORTH_M.items():
        if position := moved.get(name, city.point(0, north_m)):
            text = text.replace(f'\nname = "{name}"\n', f'\nname = "{name}"\nposition = {position}\n')
    return text


def bare(**changes):
    site = corridor()
    signals = [
        replace(signal, approaches=tuple(replace(one, bus_stops=()) for one in signal.approaches))
        for signal in site.signals
    ]
    return format_corridor(replace(site, signals=tuple(signals), bus_routes=(), **changes))


@pytest.fixture
def run(tmp_path):
    def run(city, text=None):
        """The corridor and the report. A second import must change nothing."""
        path = tmp_path / "c.toml"
        path.write_text(text or placed(city))
        made = import_gtfs(city.save(tmp_path / "feed.zip"), path)
        assert made.changed and not import_gtfs(tmp_path / "feed.zip", path).changed
        return load_corridor(path), made

    return run


def routes(site):
    return [(route.name, route.buses_per_hour, list(route.path)) for route in site.bus_routes]


def stops(site):
    return {
        (signal.name, one.name): [(pytest.approx(stop.distance_m, abs=5), *stop.routes) for stop in one.bus_stops]
        for signal in site.signals
        for one in signal.approaches
        if one.bus_stops
    }


@pytest.mark.parametrize("shapes", [True, False])
@pytest.mark.parametrize("turned_deg", [0, -20, 42])
def test_routes_stops_and_points(run, shapes, turned_deg):
    city = berkeley(shapes, turned_deg=turned_deg)
    site, made = run(city)
    assert routes(site) == [
        ("72-196", 4, NORTHBOUND),
        ("72-196", 3, SOUTHBOUND),
        ("cross", 5, [("Ashby", "EB through")]),
        ("dogleg", 1, [("Ashby", "EB left"), ("Heinz", "NB through"), ("Grayson", "NB left")]),
        ("express", 2, NORTHBOUND),
        ("midblock", 1, [("Dwight", "EB through"), ("Grayson", "SB through")]),
    ]
    assert stops(site) == {
        ("Ashby", "northbound"): [(40, "72-196")],
        ("Ashby", "eastbound"): [(20, "cross")],
        ("Heinz", "southbound"): [(40, "72-196")],
        ("Grayson", "northbound"): [(180, "72-196", "dogleg")],
        ("Grayson", "southbound"): [(520, "72-196", "midblock")],
        ("Dwight", "northbound"): [(250, "72-196")],
        ("Dwight", "eastbound"): [(140, "midblock")],
    }
    for signal in site.signals:
        lines = {one.name: one.points for one in signal.approaches}
        north_m = NORTH_M[signal.name]
        buses = {"northbound": (4, -110, 0), "southbound": (-4, 110, 180), "eastbound": (-110, -4, 90)}
        for name, (east_m, on_m, heading_deg) in buses.items():
            if name != "eastbound" or signal.name in ("Ashby", "Dwight"):
                found = locate(lines, city.point(east_m, north_m + on_m), heading_deg + turned_deg, 25)
                assert found == (name, pytest.approx(100, abs=5))
    assert site.feed.timetable == "feed.zip"
    assert ["guessed" in warning for warning in made.warnings] == ([] if shapes else [True])


def test_buses_are_counted_on_a_typical_weekday_with_frequencies_and_short_turns(run):
    city = City()
    city.line("a", STREET, LOCAL_STOPS, [0])
    city.tables["frequencies"] += [
        ["a-1-00:00", "05:00:00", "13:00:00", 600],
        ["a-1-00:00", "13:00:00", "26:00:00", 300],
    ]
    city.line("a", [(4, -2000), (4, 320)], LOCAL_STOPS[:4], every(30))
    city.line("a", [(4, -2000), (4, 810)], LOCAL_STOPS[:5], [24 * HOUR_S])
    city.line("dated", STREET, LOCAL_STOPS, every(60), "dates")
    city.line("fair", STREET, LOCAL_STOPS, every(5), "fair")
    year = [f"2025{month:02}{day:02}" for month in range(1, 13) for day in range(1, 29)]
    city.tables["calendar_dates"] += [["dates", date, 1] for date in year]
    city.tables["calendar_dates"] += [["week", "20250101", 2], ["end", "20250101", 1], ["fair", "20250102", 1]]
    site, made = run(city)
    assert str(made.day) == "2025-01-03"
    assert routes(site) == [
        ("a", 9, NORTHBOUND),
        ("a", 2, NORTHBOUND[:2]),
        ("dated", 1, NORTHBOUND),
        ("fair", 0, NORTHBOUND),
    ]


def test_without_a_shape_stops_in_line_with_a_signal_show_a_slanting_street(run):
    city = City()
    city.line("slant", [], [(-600, -300), (-300, -150), (9, 200), (9, 400)], every(60))
    site, _ = run(city)
    assert routes(site) == [("slant", 1, [("Ashby", "EB left"), ("Heinz", "NB through")])]


def test_a_trip_out_and_back_has_each_stop_on_its_own_side(run):
    city = City()
    calls = [(9, -700), (9, 200), (0, 700), (-9, 100), (-9, -700)]
    city.line("loop", [(0, -700), (0, 700), (0, -700)], calls, every(60))
    site, _ = run(city)
    assert sorted(path for _, _, path in routes(site)) == [NORTHBOUND[:3], SOUTHBOUND[1:]]
    assert stops(site) == {
        ("Heinz", "northbound"): [(70, "loop")],
        ("Grayson", "southbound"): [(190, "loop")],
        ("Ashby", "southbound"): [(90, "loop")],
    }


def test_what_was_made_by_hand_stays(run, tmp_path):
    city = berkeley()
    points = [city.point(0, -300), city.point(0, -20)]
    by_hand = "bus_stops = [{ distance_m = 33, dwell_s = 55 }, { distance_m = 200 }]"
    text = edited().replace("[1, 2], bus_stops = [{ distance_m = 40 }]", f"[1, 2], points = {points}, {by_hand}", 1)
    text += '\n[[bus_routes]]\nname = "cross"  # mine\npath = [["Ashby", "EB left"]]\n'
    text += '\n[[bus_routes]]\nname = "72"\npath = [["Ashby", "WB left"]]\n'
    site, made = run(city, placed(city, text))
    approach = site.signals[0].approach["northbound"]
    assert [list(point) for point in approach.points] == points
    assert [(stop.distance_m, stop.dwell_s) for stop in approach.bus_stops] == [(33, 55), (200, None)]
    assert {"72-196", "local"} <= set(approach.bus_stops[0].routes) and approach.bus_stops[1] == BusStop(200)
    assert set(corridor().bus_routes) < set(site.bus_routes)
    assert [one for one in routes(site) if one[0] == "cross"] == [("cross", 5, [("Ashby", "EB through")])]
    assert 'the stop 200 m before Ashby on "northbound"' in made.kept
    assert any('"72" is "72-196" in the feed' in warning for warning in made.warnings)
    assert re.findall("#.*", (tmp_path / "c.toml").read_text()) == re.findall("#.*", text)


def test_a_new_timetable_updates_the_routes_and_keeps_a_chosen_lane(run, tmp_path):
    city = berkeley()
    lane = (
        '{ name = "bus", approach = "northbound", phases = [2], saturation_vph = 900, flow_vph = 0, bus_only = true },'
    )
    site, _ = run(city, placed(city).replace("lane_groups = [", f"lane_groups = [\n{lane}", 1))
    assert routes(site)[0][2][0] == ("Ashby", "bus")
    city.line("72-196", STREET, LOCAL_STOPS, every(60))
    site, _ = run(city, (tmp_path / "c.toml").read_text().replace('["Ashby", "bus"]', '["Ashby", "NB through"]', 1))
    assert routes(site)[0] == ("72-196", 5, NORTHBOUND) and len(site.bus_routes) == 6


def test_a_signal_with_no_position_is_named_and_a_route_through_it_is_not_cut(run):
    city = berkeley()
    path = [list(step) for step in NORTHBOUND]
    site, made = run(city, placed(city, Heinz=None) + f'[[bus_routes]]\nname = "express"\npath = {path}\n')
    assert made.warnings[0].startswith("Heinz: has no position")
    assert [path for name, _, path in routes(site) if name == "express"] == [NORTHBOUND]
    assert ("72-196", 4, NORTHBOUND[2:]) in routes(site)
    with pytest.raises(InputError, match="no signal has a position"):
        run(city, bare())


@pytest.mark.parametrize("shapes", [True, False])
@pytest.mark.parametrize(
    "table",
    ["", '\nfeed = { positions = "p.pb" }', '\nfeed.positions = "p.pb"\nfeed.poll_s = 3', '\nfeed.timetable = "a"'],
)
def test_points_alone_give_a_signals_place(run, shapes, table):
    city = City((45, 7))
    city.line("7", [(4, -900), (4, -4), (900, -4)], [(9, -600), (9, -60), (300, -9), (800, -9)], every(10))
    if not shapes:
        city.tables["shapes"] = []
    site, _ = run(city, edited(CROSSROADS, "format = 1", f"format = 1{table}"))
    assert routes(site) == [("7", 6, [("Cross", "NBT")])] and stops(site) == {("Cross", "NB"): [(60, "7")]}
    assert site.feed.timetable == "feed.zip"


def test_a_place_from_points_does_not_move_when_more_are_traced(run):
    city = City((45, 7))
    city.line("7", [(-900, -4), (900, -4)], [(-600, -9), (800, -9)], every(10))
    site, _ = run(city, edited(CROSSROADS, ", points = [[45, 6.996184], [45, 7]]", ""))
    assert site.signals[0].position == (45, 7) and site.signals[0].approach["EB"].points


def test_headings_and_turns_overrule_names_and_a_file_in_feet_stays_in_feet(run, tmp_path):
    city = berkeley()
    text = placed(city, bare(units="us")).replace('name = "eastbound",', 'name = "eastbound", heading_deg = 270,', 1)
    text = text.replace('name = "westbound",', 'name = "westbound", heading_deg = 90,', 1)
    text = text.replace('name = "WB left",', 'name = "WB left", turns = { through = 1 },', 1)
    text = text.replace('name = "WB through",', 'name = "WB through", turns = { left = 1 },', 1)
    site, _ = run(city, text)
    assert ("cross", 5, [("Ashby", "WB left")]) in routes(site)
    assert "distance_ft = 131," in (tmp_path / "c.toml").read_text()


def test_an_approach_of_unknown_heading_is_named(run):
    city = berkeley()
    site, made = run(city, placed(city).replace('"eastbound"', '"side"'))
    assert "cross" not in [route.name for route in site.bus_routes]
    assert any(one.startswith("Ashby: route cross, dogleg arrives heading about 90°") for one in made.warnings)


@pytest.mark.parametrize(
    ("origin", "message"),
    [
        ((37.85, 122.28), "Ashby: is .* from the nearest stop of .*; the longitude has the wrong sign"),
        ((37.85, -122.286), "no bus route of .* comes within 35 m of any signal"),
    ],
)
def test_positions_that_are_all_wrong_alike_are_found_out_by_the_feed(run, origin, message):
    city = City()
    city.line("a", STREET, LOCAL_STOPS, every(60))
    with pytest.raises(InputError, match=message):
        run(city, placed(City(origin)))


def test_the_commands(tmp_path):
    city = berkeley()
    path = tmp_path / "c.toml"
    command = "import", "gtfs", city.save(tmp_path / "feed.zip"), "--into", path
    wrong = placed(city, Heinz=city.point(900, 280))
    path.write_text(wrong)
    assert "Heinz: its position is 942 m from Ashby" in cli(*command, status=2).stderr
    assert path.read_text() == wrong
    assert "warning: Heinz: its position is 942 m from Ashby" in cli("check", path).stdout
    path.write_text(placed(city))
    assert re.search(r"72-196 +72 +4 +Ashby, NB through +Dwight", cli(*command).stdout)
    saturday = cli_json(*command, "--date=2025-06-14")
    assert [(one["name"], one["buses_per_hour"]) for one in saturday["routes"][:2]] == [("72-196", 2), ("72-196", 0)]
