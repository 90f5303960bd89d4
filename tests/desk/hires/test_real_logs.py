"""Logs published by Oregon DOT and Utah DOT."""

import pytest

from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.reader import read_log
from tests.desk.hires.logs import eight_phase_rows, refusal, replay, write
from tests.support import cli_json, shared
from tools.bench_replay import log_lines


def oregon(device):
    return [shared(f"hires/odot-{device}-events.csv.gz"), "--detectors", shared(f"hires/odot-{device}-detectors.csv")]


@pytest.mark.parametrize(
    ("device", "events", "cycle_s", "plans", "yellows_s"),
    [
        (1136, 37_152, 75, 85, {2: 4, 5: 4, 6: 4, 8: 4}),
        (227, 90_422, 130, 45, {1: 3.5, 2: 5, 4: 3.5, 5: 3.5, 6: 5, 8: 3.5}),
        (454, 96_909, 130, 70, {1: 3.5, 2: 4.7, 6: 4.7, 8: 3.5}),
    ],
)
def test_oregon_logs_replay_whole(capsys, device, events, cycle_s, plans, yellows_s):
    result = replay(capsys, *oregon(device))
    assert (result["events"], result["cycle_s"], result["safety_violations"]) == (events, cycle_s, 0)
    assert result["plans"] >= plans
    assert {phase["number"]: phase["yellow_s"] for phase in result["phases"]} == yellows_s


@pytest.mark.parametrize("order", [list, sorted])
def test_the_hour_that_daylight_saving_repeats_is_left_out(tmp_path, capsys, order):
    log, _, detectors = oregon(454)
    rows = [(t - 3_600_000 * (t >= 17 * 3_600_000), int(c), value) for t, c, value in read_log(log).events(set(Code))]
    (tmp_path / "log.csv").write_text("".join(log_lines(order(rows), "454")))
    result = replay(capsys, tmp_path / "log.csv", "--detectors", detectors)
    assert "set back over them: 16:00:00 to 16:59:59" in result["warnings"][0]
    assert result["phases"][1]["min_green_s"] > 60


def test_an_oregon_log_gives_the_same_plans_on_the_serial_rig():
    result = cli_json("replay", *oregon(1136), "--hardware")
    assert (result["differences"], result["safety_violations"]) == (0, 0)
    assert result["plans"] >= 85


def test_a_log_with_a_hole_gives_the_same_plans_on_the_serial_rig(tmp_path):
    rows = eight_phase_rows()
    result = cli_json("replay", *write(tmp_path, rows[: len(rows) // 2] + rows[-len(rows) // 3 :]), "--hardware")
    assert (result["differences"], result["marked_cycles"]["incomplete"]) == (0, 4)
    assert result["plans"] >= 6


@pytest.mark.parametrize(
    ("name", "events", "lack"),
    [
        ("econolite-a-20240221.dat", 1914, "no common cycle"),
        ("econolite-b-20240722.dat", 765, "no detector events"),
        ("econolite-c-20210809.datZ", 275, "too short"),
        ("maxtime-1015-20240722.xml", 3001, "no detector table"),
        ("7115-detectors-on.csv", 5747, "no phase events"),
        ("7115-terminations.csv", 1611, "no detector events"),
        ("7115-plans.csv", 291, "no phase events"),
        ("7706-preempt.csv", 100, "no phase events"),
        ("7706-priority.csv", 100, "no phase events"),
    ],
)
def test_utah_logs_are_counted_and_told_what_they_lack(capsys, name, events, lack):
    message = refusal(capsys, shared(f"hires/udot-{name}"))
    assert f"read {events} events" in message and lack in message
