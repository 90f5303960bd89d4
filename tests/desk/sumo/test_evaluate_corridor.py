"""From a corridor file to the answer, through the command line."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.scenes import CROSSROADS
from tests.support import EDGE_CTRL, cli, cli_json, edited

NO_DETECTORS = (", advance = [1]", "", ", advance = [2]", "", ", stop_bar = [11]", "", ", stop_bar = [12]", "")
TWO_PLANS = (
    *("cycle_s = 70\n", 'cycle_s = 70\nstarts = "07:00"\n[[patterns]]\nnumber = 2\ncycle_s = 70\nstarts = "09:00"\n'),
    *("2 = 20 } }]", "2 = 20 } }, { pattern = 2, offset_s = 0, splits_s = { 1 = 40, 2 = 30 } }]"),
    *("flow_vph = 600", "flow_vph = 600, counts = [{ pattern = 2, flow_vph = 200 }]"),
)
SELDOM = ("adapt_cycle = false", "adapt_cycle = false\nreplan_s = 30")  # which is quicker
BUSES = '[[bus_routes]]\nname = "<b>7</b>"\npath = [["Cross", "NBT"]]\nbuses_per_hour = 6\n'


def person_hours(folder):
    trips = [trip.attrib for trip in ElementTree.parse(folder / "tripinfo.xml").iter("tripinfo")]
    lost_s = [(float(t["timeLoss"]) + float(t["departDelay"])) * (40 if t["vType"] == "bus" else 1.25) for t in trips]
    return sum(lost_s) / 3600


def test_a_file_with_no_flags_gets_an_answer_for_the_day(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("main st.toml").write_text(edited(CROSSROADS, *NO_DETECTORS, *TWO_PLANS, *SELDOM) + BUSES)
    done = cli("evaluate", "main st.toml", "--seeds", "1", "--json")
    result = json.loads(done.stdout)
    out = Path("main st-evaluation")
    assert "min left" in done.stderr and "So far:" in done.stderr
    assert (result["detection"], list(result["controls"])) == ("presence", ["as-is", "profile"])
    assert result["calibration"]["geh_under_5"] == 1

    def a_day(control):
        return 2 * person_hours(out / f"{control}-1") + 3 * person_hours(out / f"pattern-2/{control}-1")

    answer = result["answer"]
    assert answer["everyone"]["today"] == pytest.approx(a_day("as-is"), abs=0.01)
    assert answer["everyone"]["saved"] == pytest.approx(a_day("as-is") - a_day("profile"), abs=0.01)
    assert answer["bus_routes"][0]["saved"] == answer["buses"]["saved"] > 0
    more_pax_h = 2 * (person_hours(out / "profile-1") - person_hours(out / "more-detectors-1"))
    assert answer["more_detectors_saving"]["saved"] == pytest.approx(more_pax_h, abs=0.01)
    page = (out / "answer.html").read_text()
    assert "The file lists no detectors" in page and "One run cannot tell" in page and "&lt;b&gt;7" in page

    cli("report", out, "--out", "again.html")
    assert "The file lists no detectors" in Path("again.html").read_text()
    again = cli("evaluate", "main st.toml", "--seeds", "1", "--json")
    assert "Finished runs taken from main st-evaluation: 5" in again.stderr and json.loads(again.stdout) == result
    plain = [Path(sys.executable).parent / "sumo", "-c", out / "scenario/corridor.sumocfg", "--end", "200"]
    assert subprocess.run(plain, capture_output=True, text=True, check=True).stderr == ""


def test_one_pattern_and_one_control_give_figures_but_no_page(tmp_path):
    path = tmp_path / "c.toml"
    path.write_text(edited(CROSSROADS, *TWO_PLANS))
    result = cli_json("evaluate", path, "--pattern", 2, "--control", "as-is", "--seeds", 1, "--out", tmp_path / "out")
    assert (result["detection"], result["pattern"], list(result["patterns"])) == ("file", 2, ["2"])
    assert "answer" not in result and not (tmp_path / "out/answer.html").exists()


def test_any_file_name_signal_name_and_flags_get_a_true_answer(tmp_path):
    name = 'Main, "N" 中'
    study = '[study]\nstart = "2027-03-01"\nweeks = 2\nseed = 1\n'
    text = edited(CROSSROADS, *SELDOM, "flow_vph = 600", "flow_vph = 100") + BUSES + study
    path = tmp_path / "corridor, new.txt"
    path.write_text(text.replace('"Cross"', f"'{name}'"), encoding="utf-16")
    earlier = tmp_path / "a, b/profile-1/earlier-000001.ecrec"
    earlier.parent.mkdir(parents=True)
    earlier.touch()
    flags = ["--nodes", name, "--demand", 2, "--fault", f"{name}:1:dead", "--control", "as-is,profile", "--seeds", 1]
    result = cli_json("evaluate", path, *flags, "--out", tmp_path / "a, b")
    assert result["controls"]["profile"]["negotiated_and_commanded_share"] > 0.5  # the study has no off days here
    answer = result["answer"]
    assert answer["bus_routes"][0]["today"] == answer["buses"]["today"] > 0  # with those that --demand added
    assumptions = " ".join(answer["assumptions"])
    assert "channel 1 (EB advance loop) is dead" in assumptions and "All detectors work" not in assumptions
    assert not earlier.exists()


def test_after_ctrl_c_no_queued_run_is_started(tmp_path):
    flags = ["--control", "as-is", "--seeds", "1-40", "--jobs", "1", "--out", tmp_path]
    with subprocess.Popen(
        [*EDGE_CTRL, "evaluate", CROSSROADS, *flags],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("run "))
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    unkept = [run for run in tmp_path.glob("as-is-*") if not (run / "result.json").exists()]
    assert len(unkept) <= 2  # the one that was cut short, and one that may have just ended


@pytest.mark.parametrize(
    ("changes", "flags", "message"),
    [
        ((), ["--pattern", "9"], "c.toml: --pattern: there is no pattern 9; use one of 1"),
        ((), ["--control", "fixed"], "--control fixed: is only for a SUMO scenario"),
        ((), ["--nodes", "Cross, Cros"], 'c.toml: --nodes: there is no signal "Cros"; did you mean "Cross"?'),
        (("flow_vph = 600", "flow_vph = 0", "flow_vph = 100", "flow_vph = 9, bus_only = true"), [], "has no traffic"),
        (("flow_vph = 600", "flow_vph = 0", "flow_vph = 100", "flow_vph = 0"), [], "pattern 1 has no traffic"),
    ],
)
def test_what_cannot_be_simulated_is_refused_before_anything_is_written(tmp_path, changes, flags, message):
    path = tmp_path / "c.toml"
    path.write_text(edited(CROSSROADS, *changes))
    assert message in cli("evaluate", path, *flags, "--out", tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()
