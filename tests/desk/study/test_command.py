"""From a corridor file to the page, by `emulate --study` and `study`."""

import shutil
from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.study_days import recorded_day
from edge_ctrl.desk.study.hours import read_study
from edge_ctrl.desk.study.result import Result
from edge_ctrl.recording.reader import open_recordings
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Study
from edge_ctrl.site.study import Arm, schedule
from edge_ctrl.site.write import format_corridor
from tests.browser import fits_every_screen, opened
from tests.support import FOUR_PM, ROOT, cli, cli_json, corridor, simulation

STUDY = Study("2027-03-01", weeks=1, seed=1, days=("mon", "tue", "wed", "thu"))


def one_signal():
    site = corridor()
    first = site.signals[0]
    signal = replace(
        first,
        neighbours=(),
        phases=tuple(replace(one, push_button=bool(one.walk_s), ped_calls_per_hour=200) for one in first.phases),
        approaches=tuple(replace(approach, from_signal=None) for approach in first.approaches),
        lane_groups=tuple(replace(group, onward={}) for group in first.lane_groups),
    )
    return replace(site, name="<b>Elm</b>", signals=(signal,), bus_routes=(), study=STUDY)


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "elm.toml").write_text(format_corridor(one_signal()))
    answer = cli_json("emulate", folder / "elm.toml", "--study", folder / "days", "--seconds", 240)
    assert (answer["days"], answer["safety_violations"]) == ({"on": 2, "off": 2}, 0)
    return folder


def test_the_page_and_the_figures(played):
    answer = cli_json("study", played / "days", "--out", played / "study.html")
    assert answer["days"] == {"on": 2, "off": 2}
    for measure in ("person_delay", "arrivals_on_green", "side_street_wait", "pedestrian_wait", "volume"):
        change = answer["change_percent"][measure]
        assert change["low"] < change["mean"]
    assert "bus_travel_time" not in answer["change_percent"]
    with opened((played / "study.html").as_uri()) as page:
        assert page.inner_text("h1") == "On/off study of <b>Elm</b>, with simulated traffic"
        assert page.inner_text(".verdict") == answer["headline"]
        assert "Not measured in these recordings: delay on buses, bus travel time" in page.inner_text("body")
        fits_every_screen(page, "study")


def test_only_on_days_are_commanded_and_a_second_copy_changes_nothing(played, tmp_path):
    result = Result(read_study(open_recordings([played / "days"])))
    assert result.commanded_share(Arm.ON) > 0.5
    assert result.commanded_share(Arm.OFF) == 0
    shutil.copytree(played / "days", tmp_path / "copy")
    assert Result(read_study(open_recordings([played / "days", tmp_path / "copy"]))).values == result.values


@pytest.mark.parametrize(("window", "covered_s"), [((FOUR_PM + 120, 3600), 120), ((3600, FOUR_PM), 0)])
def test_hours_limit_each_day(played, window, covered_s):
    days = read_study(open_recordings([played / "days"]), window).signals["Ashby"]
    assert sum(day.covered_s for day in days.values()) == pytest.approx(4 * covered_s, abs=4)


def test_time_with_a_wrong_clock_or_of_another_study_is_in_no_day(tmp_path):
    first_s = min(schedule(STUDY)) * DAY_S + FOUR_PM
    earlier = replace(one_signal(), study=replace(STUDY, seed=2))
    for site, start_s in ((earlier, first_s - 7 * DAY_S), (one_signal(), first_s - 5 * 3600)):
        with recorded_day(simulation(site), start_s, tmp_path) as second:
            for _ in range(11):
                second()
    recorded = read_study(open_recordings([tmp_path]))
    assert (recorded.signals, recorded.undated_s, recorded.other_files) == ({"Ashby": {}}, 10, 1)


def test_what_is_refused(played, tmp_path):
    no_study = cli("study", ROOT / "hil_tests/recordings", "--out", tmp_path / "x.html", status=2)
    assert "has a [study] table" in no_study.stderr
    assert not list(tmp_path.iterdir())
    again = cli("emulate", played / "elm.toml", "--study", played / "days", status=2)
    assert "holds recordings already" in again.stderr
