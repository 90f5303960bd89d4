from collections import Counter

import pytest

from edge_ctrl.desk import indiana
from edge_ctrl.desk.hires.detector_table import Detector, Kind
from edge_ctrl.desk.measures.recorded import measure_recordings
from edge_ctrl.desk.measures.totals import measure
from edge_ctrl.desk.measures.wiring import PhaseWiring, from_table
from edge_ctrl.recording.reader import Recording
from tests.support import ROOT

ZONE, OTHER_ZONE, LOOP = 11, 12, 13
ZONES = {4: PhaseWiring(zones={ZONE, OTHER_ZONE})}


def green(at_s, length_s=20, code=4):
    end_s = at_s + length_s
    return [(at_s, 1, 4), (end_s, code, 4), (end_s, 8, 4), (end_s + 4, 10, 4), (end_s + 6, 11, 4)]


def pulse(channel, at_s, length_s=0.5):
    return [(at_s, 82, channel), (at_s + length_s, 81, channel)]


def measured(wiring, *parts, bin_s=900):
    events = [(round(1000 * at_s), code, parameter) for part in parts for at_s, code, parameter in part]
    return measure(sorted(events, key=lambda event: event[0]), wiring, bin_s)


def side(wiring, *parts):
    return measured(wiring, *parts).by_phase()[4]


def test_terminations_and_covered_time_fall_into_their_bins():
    found = measured({}, green(10, code=4), green(70, code=5), green(130, code=6), bin_s=120)
    counts = {start_s: (own[4].gap_outs, own[4].max_outs, own[4].force_offs) for start_s, own in found.bins.items()}
    assert counts == {0: (1, 1, 0), 120: (0, 0, 1)}
    assert found.covered_s == {0: 110, 120: 36}
    assert found.by_phase()[4].green_s == 60
    assert found.by_phase()[4].arrivals_on_green is None


@pytest.mark.parametrize(
    ("distance_m", "speed_kmh", "on_green"), [(None, 36, 0), (100, None, 0), (100, 36, 1), (300, 36, 0)]
)
def test_an_arrival_is_moved_only_by_a_known_trip(distance_m, speed_kmh, on_green):
    wiring = from_table([Detector(LOOP, 4, Kind.ADVANCE, distance_m)], speed_kmh)
    found = side(wiring, green(0), pulse(LOOP, 50), green(60))
    assert (found.arrivals, found.arrivals_on_green) == (1, on_green)


@pytest.mark.parametrize(
    ("zones", "failures"),
    [
        (pulse(ZONE, 14, 24), 1),
        (pulse(ZONE, 14.1, 30), 0),
        (pulse(ZONE, 5, 32.9), 0),
        (pulse(ZONE, 5, 15) + pulse(OTHER_ZONE, 19, 30), 1),
        (pulse(ZONE, 20, 30) + pulse(OTHER_ZONE, 20, 30), 0),
        ([(0, 82, ZONE), *pulse(ZONE, 28, 20)], 0),
        ([(9, 81, ZONE), (9, 82, ZONE)], 0),
    ],
)
def test_a_split_fails_at_four_fifths_of_green_and_of_early_red(zones, failures):
    found = side(ZONES, zones, green(10), [(60, 131, 1)])
    assert (found.judged_greens, found.split_failures) == (1, failures)


def test_arrivals_before_the_first_lamp_are_not_on_green_and_those_after_a_hole_are_left_out():
    wiring = {4: PhaseWiring({LOOP: None})}
    found = side(wiring, pulse(LOOP, 1), green(10), pulse(LOOP, 12), pulse(LOOP, 2000), green(2010))
    assert (found.arrivals, found.green_arrivals) == (2, 1)
    assert side(wiring, pulse(LOOP, 1)).arrivals_on_green is None


def test_a_wait_runs_from_the_call_that_stayed():
    turned_on_red = pulse(ZONE, 30, 3)
    assert side(ZONES, green(0), turned_on_red, pulse(ZONE, 45, 17), green(60)).mean_wait_s == 15
    calls = [(30, 43, 4), (33, 44, 4), (48, 43, 4)]
    assert side({}, green(0), calls, green(60)).mean_wait_s == 12


def test_pedestrian_delay_runs_from_the_first_press_outside_the_walk():
    presses = [(at_s, 90, 4) for at_s in (2, 20, 25)]
    found = side({}, [(0, 21, 4), (7, 22, 4), (60, 21, 4)], presses)
    assert (found.pedestrian_calls, found.mean_pedestrian_delay_s) == (1, 40)


def test_a_vehicle_is_counted_by_one_kind_of_detector():
    wiring = {4: PhaseWiring({LOOP: None}, {ZONE})}
    assert side(wiring, pulse(LOOP, 1), pulse(LOOP, 3), pulse(ZONE, 6)).vehicles == 2


@pytest.mark.parametrize("between", [[], [(at_s, 173, 4) for at_s in range(50, 1000, 50)]], ids=["hole", "flash"])
def test_nothing_is_measured_across_a_hole_or_a_flash(between):
    found = side(ZONES, green(0), [(40, 82, ZONE), (41, 90, 4)], between, green(1000), [(1000, 21, 4)])
    assert (found.greens, found.waits, found.pedestrian_calls) == (2, 0, 0)


def test_a_recording_gives_what_its_export_holds():
    recording = Recording(ROOT / "tests/data/format-1/profile.ecrec")
    exported = Counter((code, parameter) for _, code, parameter in indiana.rows([recording]))
    found = measure_recordings([recording]).by_phase()
    assert sum(own.force_offs for own in found.values()) > 0
    assert all(own.force_offs == exported[6, phase] for phase, own in found.items())
    assert any(0 < own.green_arrivals < own.arrivals for own in found.values())
