"""The grounds for going live, from a shadow node on the built-in street."""

import json
import math
from dataclasses import replace

import pytest

from edge_ctrl.cli.main import main
from edge_ctrl.desk.report.shadow import read_shadow
from edge_ctrl.desk.shadow import watched as watching
from edge_ctrl.desk.shadow.gain import Change, Gain
from edge_ctrl.desk.shadow.quarters import QUARTER_S, Quarter
from edge_ctrl.desk.shadow.samples import sample
from edge_ctrl.desk.shadow.watched import Watched
from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.optimize.request import SolveResult
from edge_ctrl.recording import format as layout
from edge_ctrl.recording.reader import Recording, open_recordings
from edge_ctrl.site.load import parse_corridor
from firmware_bridge.messages import Bar, BusReport, Detections, Hello, Status
from tests.browser import fits_every_screen, opened
from tests.support import FOUR_PM, ROOT

NAME = "<b>Main & 1st"
# Its side street gets far more green than it needs, so a node has much to gain.
TEXT = f"""format = 1
name = "Lone"
patterns = [{{ number = 1, cycle_s = 80 }}]
profile = {{ replan_s = 10 }}
bus_routes = [{{ name = "7", buses_per_hour = 20, path = [["{NAME}", "main"]] }}]
[[signals]]
name = "{NAME}"
phases = [
  {{ number = 1, min_green_s = 8, yellow_s = 3, red_clear_s = 1 }},
  {{ number = 2, min_green_s = 8, yellow_s = 3, red_clear_s = 1 }},
]
background = [{{ pattern = 1, offset_s = 0, splits_s = {{ 1 = 40, 2 = 40 }} }}]
approaches = [
  {{ name = "main", length_m = 400, advance = [1], advance_m = 150 }},
  {{ name = "side", length_m = 200, advance = [2], arrivals = "uniform" }},
]
lane_groups = [
  {{ name = "main", approach = "main", phases = [1], saturation_vph = 1800, flow_vph = 600, stop_bar = [3] }},
  {{ name = "side", approach = "side", phases = [2], saturation_vph = 1800, flow_vph = 120, stop_bar = [4] }},
]
"""
SITE = parse_corridor(TEXT, "test")
DAY = 20_000 * 86_400
ALWAYS = (-math.inf, math.inf)
DEMAND = 0.8  # so that the street is not what the file says


@pytest.fixture(scope="module")
def run():
    sim = InProcess(Roadside(SITE, FOUR_PM), Street(SITE, 1, FOUR_PM, DEMAND))
    steps = []

    def keep(now_s, inputs, outputs):
        timed = [replace(one, solve_ms=30.0) if isinstance(one, SolveResult) else one for one in inputs]
        steps.append(layout.Step(now_s, tuple(timed), layout.stored(outputs)))

    sim.observers[0] = keep
    sim.run(2 * QUARTER_S + 100)
    return steps, sim.traffic.person_delay_h()


def write(path, steps, text=TEXT, shadow=True):
    header = layout.Header("0.1", NAME, shadow, text, DAY + FOUR_PM)
    chunks = [steps[first : first + 100] for first in range(0, len(steps), 100)]
    batches = [layout.Batch(DAY + FOUR_PM + chunk[-1].now_s, tuple(chunk)) for chunk in chunks]
    path.write_bytes(layout.PREAMBLE + b"".join(map(layout.block, [header, *batches])))
    return path


def assessed(path, samples=0, period=ALWAYS):
    return read_shadow(open_recordings([path]), period, samples, lambda *_: None)


def unmet(assessment):
    checks = assessment.checks[NAME]
    assert all(bool(one.fix) == (one.verdict in ("fail", "unknown")) for one in checks)
    return {one.check: one.detail for one in checks if one.verdict == "fail"}


def changed(steps, change):
    return [replace(step, inputs=tuple(filter(None, map(change, step.inputs)))) for step in steps]


@pytest.fixture(scope="module")
def report(run, tmp_path_factory):
    from edge_ctrl.cli.report_command import write_report

    folder = tmp_path_factory.mktemp("shadow")
    result = write_report([write(folder / "a.ecrec", run[0])], folder / "report.html", samples=1)
    return folder / "report.html", json.loads(json.dumps(result["shadow"], allow_nan=False))


def test_the_model_gives_the_controller_about_its_true_delay_and_the_node_less(run, report):
    estimate = report[1]["estimate"]
    true_pax_h = run[1]["cars"] * 3600 / (2 * QUARTER_S + 100)
    assert estimate["cars"]["controller_pax_h"] == pytest.approx(true_pax_h, rel=0.4)
    assert (estimate["verdict"], estimate["hours"], len(estimate["samples"])) == ("gain", 0.5, 1)
    assert estimate["buses"]["saved_pax_h"] > 0
    greens = report[1]["signals"][NAME]["greens"]["2"]
    assert greens["street"]["mean_s"] == pytest.approx(36, abs=3) == greens["controller"]["mean_s"]
    assert greens["nodes"]["mean_s"] < 20


def test_buses_and_forecasts_are_as_the_street_had_them(run, report):
    signal = report[1]["signals"][NAME]
    crossed = [bus for bus in signal["buses"] if bus["waited_s"] is not None]
    assert sum(bus["waited_s"] * bus["load_pax"] for bus in crossed) / 3600 == pytest.approx(run[1]["buses"], rel=0.15)
    helped = [bus for bus in crossed if bus["given"] != "nothing"]
    assert helped and all(bus["planned_wait_s"] < bus["waited_s"] for bus in helped)
    platoons = signal["forecasts"]["platoons"]["main"]
    assert platoons["error"] < platoons["if_even"]
    assert sum(shift["greens"] for shift in signal["main_street_ends"].values()) >= 20
    assert [one["check"] for one in signal["checks"] if one["fix"]] == ["hours watched"] and not report[1]["ready"]


def test_it_fits_a_phone_and_names_stay_text(report):
    with opened(report[0].as_uri()) as page:
        assert page.locator("h2").last.inner_text() == "Ready to go live?"
        assert page.locator("h3").last.inner_text() == f"{NAME}: not ready"
        assert "An estimate, not a measurement" in page.inner_text("body")
        fits_every_screen(page, "shadow")


def test_each_fault_fails_its_own_line(run, tmp_path):
    def spoil(item):
        match item:
            case Status():
                return replace(item, bar=Bar.BACKUP_TIMER, occupied=tuple({*item.occupied, 4}))
            case Detections():
                events = tuple(event for event in item.events if event[1] != 4)
                return Detections(events) if events else None
            case SolveResult():
                return replace(item, solve_ms=1500.0)
            case Hello():
                return replace(item, phases=(replace(item.phases[0], min_green_ms=5000), item.phases[1]))
        return None if isinstance(item, BusReport) else item

    text = TEXT.replace("phases = [\n", "timings_confirmed = false\nphases = [\n")
    found = unmet(assessed(write(tmp_path / "a.ecrec", changed(run[0], spoil), text)))
    assert "min_green_s = 5, not 8" in found.pop("timings equal")
    assert "detector 4 was stuck" in found.pop("detectors healthy")
    assert "backup timer" in found.pop("link to the controller")
    assert found.keys() == {"hours watched", "timings confirmed", "solver quick enough", "buses seen"}


def test_only_the_newest_files_are_replayed_and_the_period_is_kept_to(run, tmp_path, monkeypatch):
    early = [step for step in run[0] if step.now_s <= 300]
    write(tmp_path / "a-1.ecrec", early)
    write(tmp_path / "a-2.ecrec", early[: len(early) // 2], TEXT + "\n")
    monkeypatch.setattr(watching, "REPLAYED_BYTES", 1)
    [both] = assessed(tmp_path).signals
    assert both.log.watched_s - both.replayed_s == 299 and 100 < both.replayed_s < 200
    [part] = assessed(tmp_path / "a-1.ecrec", period=(DAY + FOUR_PM + 150, math.inf)).signals
    assert 100 < part.log.watched_s == part.replayed_s < 230


@pytest.mark.parametrize("model", ["profile", "platoon"])
def test_a_recording_of_the_first_release(model, tmp_path, capsys):
    old = Recording(ROOT / f"tests/data/format-1/{model}.ecrec")
    blocks = map(layout.block, [replace(old.header, shadow=True), *old.batches()])
    (tmp_path / "old.ecrec").write_bytes(layout.PREAMBLE + b"".join(blocks))
    assert main(["report", str(tmp_path / "old.ecrec"), f"--out={tmp_path}/a.html", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["shadow"]
    assert found["estimate"] is None and found["signals"]["West"]["hours"] == 0.02 and not found["ready"]
    assert assessed(old.path) is None  # it was commanding


def test_samples_stand_for_all_the_traffic():
    watched = Watched(NAME)
    for number, vehicles in enumerate([10] * 40 + [400] * 3 + [0]):
        quarter = watched.quarters[number * QUARTER_S] = Quarter()
        quarter.pattern_s[1] = QUARTER_S
        quarter.vehicles["main"] = vehicles
    watched.quarters[-QUARTER_S].pattern_s[1] = 100
    sampling = sample(SITE, [watched], 4)
    vehicles = [watched.quarters[one.start_s].vehicles["main"] for one in sampling.samples]
    assert (sampling.quarters, vehicles) == (43, [10, 400, 400, 400])
    assert [one.weight for one in sampling.samples] == [40, 1, 1, 1]


@pytest.mark.parametrize(
    ("saved", "verdict"),
    [([3, 3, 3, -1], "gain"), ([9, 9, -1, -1], "unclear"), ([0.2] * 4, "unclear"), ([-2] * 4, "loss")],
)
def test_a_small_or_uneven_change_is_no_verdict(saved, verdict):
    total = Change(10, 10 - sum(saved) / 4)
    assert Gain(1, total, total, total, {}, [(None, Change(10, 10 - one)) for one in saved], {}).verdict == verdict
