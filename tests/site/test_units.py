import re
from dataclasses import replace

import pytest

from edge_ctrl.errors import InputError
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.detection import detection_advice
from edge_ctrl.site.load import digest, load_corridor, parse_corridor
from edge_ctrl.site.units import length_text, speed_text, written
from edge_ctrl.site.write import format_corridor
from tests.support import ACTUATED, EIGHT_PHASE

SITE = """
format = 1
name = "Elm"
{top}
patterns = [{{ number = 1, cycle_s = 60 }}]
[[signals]]
name = "A"
phases = [{{ number = 2, min_green_s = 5, yellow_s = 3, red_clear_s = 1 }}]
background = [{{ pattern = 1, offset_s = 0, splits_s = {{ 2 = 60 }} }}]
approaches = [{{ name = "EB", {approach} }}]
lane_groups = [{{ name = "EBT", approach = "EB", saturation_vph = 1800, flow_vph = 500, phases = [2], {group} }}]
"""


def site(approach="length_ft = 1000", group="lanes = 1", top=""):
    return parse_corridor(SITE.format(approach=approach, group=group, top=top), "c.toml")


def test_feet_and_mph_mean_the_same_as_metres_and_kmh():
    us = site(
        "length_ft = 1000, speed_mph = 45, advance_ft = 350, bus_stops = [{ distance_ft = 100 }]",
        "bay_ft = 200, presence_ft = 40",
        'buses = { speed_mph = 25 }\nfeed = { positions = "p.pb", match_ft = 80 }',
    )
    metric = site(
        "length_m = 304.8, speed_kmh = 72.42048, advance_m = 106.68, bus_stops = [{ distance_m = 30.48 }]",
        "bay_m = 60.96, presence_m = 12.192",
        'buses = { speed_kmh = 40.2336 }\nfeed = { positions = "p.pb", match_m = 24.384 }',
    )
    assert us == metric
    text = format_corridor(replace(metric, units="us"))
    assert "length_ft = 1000, speed_mph = 45, advance_ft = 350" in text and "match_ft = 80\n" in text


@pytest.mark.parametrize("path", [SAN_PABLO, EIGHT_PHASE, ACTUATED])
def test_writing_in_us_units_changes_neither_the_corridor_nor_its_digest(path):
    metric = load_corridor(path)
    text = format_corridor(replace(metric, units="us"))
    assert not re.search(r"_(m|kmh) =", text)
    again = parse_corridor(text, "us.toml")
    assert again == replace(metric, units="us") and digest(again) == digest(metric)


def test_a_value_that_no_number_of_feet_gives_stays_metric():
    assert written("length_m", 100 / 3, "us") == ("length_m", 100 / 3)


@pytest.mark.parametrize(
    ("approach", "top", "message"),
    [
        ("length_ft = 900, length_m = 300", "", '["EB"].length_ft: length_m is given too'),
        ("length_ft = 20000", "", "length_ft: 20000 is out of range; use 3.3 to 16404.1"),
        ("length_m = 6000", 'units = "us"', "length_m: 6000 is out of range; use 1 to 5000"),
        ("length_ft = 900, speed_mph = 90", "", "speed_mph: 90 is out of range; use 3.2 to 80.7"),
        ('length_ft = "900"', "", 'length_ft: "900" is not a usable number'),
        ("length_ft = nan", "", "length_ft: nan is not a usable number"),
        ("lenght_ft = 900", "", 'lenght_ft: unknown key; did you mean "length_ft"?'),
        ("speed_mph = 30", 'units = "us"', "length_ft: is missing"),
        ("length_ft = 900, advance_ft = 950", "", "advance_ft: 950 ft is beyond length_ft; use 900 or less"),
        ("length_m = 100, advance_ft = 950", "", "advance_ft: 950 ft is beyond length_m; use 328 or less"),
        ("length_ft = 500, advance_m = 200", "", "advance_m: 200 m is beyond length_ft; use 152.4 or less"),
        ("length_ft = 900, bus_stops = [{ distance_ft = 950 }]", "", "bus_stops: 950 ft is beyond length_ft; use 900"),
        ("length_ft = 900, check_in_ft = 300", "", "needs both check_in and check_in_ft"),
        ("length_ft = 900", 'units = "imperial"', 'units: "imperial" is not known'),
    ],
)
def test_errors_use_the_keys_and_units_that_were_written(approach, top, message):
    with pytest.raises(InputError, match=re.escape(message)):
        site(approach, top=top)


def test_lengths_and_speeds_are_shown_in_the_corridors_units():
    assert (length_text(457.2, "us"), length_text(457.2, "metric")) == ("1,500 ft", "457 m")
    assert (speed_text(72.42048, "us"), speed_text(72.42048, "metric")) == ("45 mph", "72.4 km/h")
    advice = detection_advice(site("length_ft = 1000, speed_mph = 45", "presence = [1]", 'units = "us"'), 0).advice
    assert "about 530 ft before" in advice and "at 45 mph" in advice
