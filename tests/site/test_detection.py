"""What `check` and `doctor` say of a signal's detectors."""

from dataclasses import replace

import pytest

from edge_ctrl.site.advice import warnings
from edge_ctrl.site.corridor import Feed
from edge_ctrl.site.detection import detection_advice
from tests.scenes import CROSSROADS
from tests.support import ACTUATED, EIGHT_PHASE, SAN_PABLO, corridor

NO_EB_LOOPS = (", advance = [1, 2], advance_m = 120", "")
NO_WB_LOOPS = (", advance = [3, 4], advance_m = 120", "")
FAST_WB = ('from_signal = "East",', 'from_signal = "East", speed_kmh = 60,')
QUIET_EB = ("flow_vph = 800", "flow_vph = 200")
NO_NBL_ZONE = (", presence = [18]", "")


def west(*changes, model="profile", **options):
    return detection_advice(corridor(ACTUATED, *changes, model=model), 0, **options)


@pytest.mark.parametrize(
    ("changes", "kind", "place", "words"),
    [
        ((*NO_EB_LOOPS, *NO_NBL_ZONE), "presence", "NBL", "nothing detects its traffic (88 people an hour)"),
        ((*NO_NBL_ZONE, ", presence = [19]", ""), "presence", "SBT", "300 people"),
        (
            (*NO_NBL_ZONE, "flow_vph = 70 }", "flow_vph = 70, auto_occupancy = 5 }", ", presence = [19]", ""),
            "presence",
            "NBL",
            "350",
        ),
        ((", presence = [13]", ""), "presence", "EBL", "nothing calls or extends its phase"),
        ((*NO_EB_LOOPS, *NO_NBL_ZONE, "flow_vph = 70 }", "flow_vph = 10 }"), "advance", "EB", "about 100 m"),
        ((*NO_EB_LOOPS, *NO_WB_LOOPS, *QUIET_EB), "advance", "EB", "no neighbour"),
        ((*NO_EB_LOOPS, *NO_WB_LOOPS, *QUIET_EB, *FAST_WB), "advance", "WB", "dilemma zone"),
        (NO_WB_LOOPS, "advance", "WB", "East can only predict"),
        ((*NO_EB_LOOPS, "length_m = 300", "length_m = 70"), "advance", "EB", "about 55 m"),
        ((*NO_EB_LOOPS, "length_m = 300", "length_m = 30"), "check_in", "EB", "320 people"),
    ],
)
def test_the_detector_to_add(changes, kind, place, words):
    advice = west(*changes)
    assert (advice.add.kind, advice.add.place) == (kind, place)
    assert words in advice.advice


def test_buses_that_are_seen_need_nothing_more():
    checked_in = west("advance = [1, 2],", "check_in = [30], check_in_m = 150, advance = [1, 2],")
    site = corridor(ACTUATED, "advance = [1, 2],", "points = [[45, 6.996184], [45, 7]], advance = [1, 2],")
    fed = detection_advice(replace(site, feed=Feed(positions="positions.pb")), 0)
    for advice in (checked_in, fed):
        assert (advice.add, advice.advice) == (None, "No detector is worth adding.")
        assert "see buses coming on EB" in advice.allows


def test_a_mixture_of_detectors():
    assert west(*NO_WB_LOOPS, *NO_NBL_ZONE).allows == (
        "The node can see platoons coming on EB by advance loops; rely on the neighbour for platoons on WB; "
        "let EBL, WBL, NBT, SBT and SBL gap out; measure WBT at the stop line; "
        "time NBL only blind, from the file's counts."
    )


def test_nothing_gaps_out_under_exact_ends():
    assert "gap out" not in west(takes_windows=False).allows
    assert "NBL" not in west('max_green_s = 15, recall = "none"', "max_green_s = 15").allows.split("gap out")[0]
    platoon = west(*NO_EB_LOOPS, model="platoon")
    assert platoon.allows.startswith("The node can measure the flows of EBT, EBL,")
    assert platoon.add.kind == "check_in"


def test_failed_detectors_allow_nothing_and_are_repaired_first():
    advice = west(failed={18, 3, 4, 99})
    assert advice.allows == west(*NO_WB_LOOPS, *NO_NBL_ZONE).allows
    assert advice.advice.startswith("First repair detectors 3, 4 and 18, then add a bus check-in")
    assert west(failed={18, 19}).repair == (19, 18)


def test_one_failed_loop_ends_the_following_of_its_approach():
    site = corridor(CROSSROADS)
    assert detection_advice(site, 0).allows == "The node can follow single vehicles on EB and NB."
    assert detection_advice(site, 0, {11}).text == (
        "The node can follow single vehicles on NB; see platoons coming on EB by advance loops. "
        "First repair detector 11; no other is worth adding."
    )


def undercounts(*arguments):
    return [note for note in warnings(corridor(*arguments)) if "undercount" in note]


def test_tied_lanes_on_counting_channels_are_warned_of():
    (note,) = undercounts(SAN_PABLO, "stop_bar = [11, 12]", "stop_bar = [11]")
    assert note.startswith('Ashby: lane group "NB through" has 2 lanes') and "under presence" in note
    (note,) = undercounts(ACTUATED, "advance = [1, 2]", "advance = [1]")
    assert note.startswith('West: approach "EB" has 2 lanes but advance lists 1')


def test_turn_bays_tied_zones_and_quiet_roads_that_widen_are_not():
    assert undercounts(SAN_PABLO) == undercounts(ACTUATED) == undercounts(EIGHT_PHASE) == []
    assert undercounts(ACTUATED, "advance = [1, 2]", "advance = [1]", *QUIET_EB) == []
