import csv
import json
from contextlib import closing
from dataclasses import replace

import pytest

from edge_ctrl.desk.report.recorded import read_recorded
from edge_ctrl.desk.sheet import inert
from edge_ctrl.desk.sim.faults import kinds
from edge_ctrl.desk.sim.faults.world import World
from edge_ctrl.desk.sim.grid import grid_corridor
from edge_ctrl.recording.reader import open_recordings
from edge_ctrl.runtime.recorder import Recorder
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.write import format_corridor
from tests.bench import FORMULA, MARKUP, SCRIPT, hostile_text
from tests.browser import PHONE, fits_every_screen, opened
from tests.support import ROOT, cli, cli_json, corridor

EVALUATION = ROOT / "tests/data/format-1/evaluation.json"


def record(site, folder, story):
    """From a few minutes before midnight."""
    world = World(site, 1, 86_400 - 450, 1.0)
    recorders = {at: Recorder(folder, node, format_corridor(site), 400_000_000) for at, node in world.sim.nodes.items()}
    world.sim.observers = {at: lambda *step, own=own: (own.record(*step), own.wait()) for at, own in recorders.items()}
    story(world)
    for recorder in recorders.values():
        with closing(recorder):
            pass
    return world


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    def story(world):
        world.sim.run(300)
        for fault, seconds in ((kinds.preemption, 30), (kinds.crashed_solver, 20), (kinds.chattering_loops, 90)):
            for _ in fault(world, 0, seconds):
                world.sim.run(1)
            world.sim.run(100)
        for _ in kinds.unplugged(world, 1, 40):
            world.sim.run(1)
        world.sim.run(100)

    folder = tmp_path_factory.mktemp("recordings")
    return folder, record(parse_corridor(hostile_text(), "c.toml"), folder, story)


def test_its_figures_match_the_simulation(tmp_path):
    site = corridor(model="profile")
    world = record(replace(site, profile=replace(site.profile, replan_s=16)), tmp_path, lambda w: w.sim.run(1500))
    found, truth_pax_h = cli_json("report", tmp_path, "--out", tmp_path / "r.html"), world.sim.traffic.person_delay_h()
    assert found["signals"] == list(site.index) and found["faults"] == 0
    assert (found["signal_cycles"], found["commanded"]) == tuple(
        sum(cabinet.cycle_counts[which] for cabinet in world.roadside.cabinets) for which in (0, 1)
    )
    assert found["car_delay_pax_h"] == pytest.approx(truth_pax_h["cars"], rel=0.15)
    assert found["bus_delay_pax_h"] == pytest.approx(truth_pax_h["buses"], rel=0.3)
    phases = [own for signal in found["measures"].values() for own in signal.values()]
    arrivals = sum(own["arrivals"] for own in phases)
    assert arrivals == pytest.approx(found["arrivals"], rel=0.02)
    on_green = sum(own["arrivals"] * (own["arrivals_on_green"] or 0) for own in phases)
    assert on_green == pytest.approx(found["arrivals_on_green"], rel=0.03)
    recorded = read_recorded(open_recordings([tmp_path]))
    assert recorded.period[1] - recorded.period[0] == pytest.approx(1500, abs=2)
    heinz = recorded.histories[1].arrivals
    assert (
        heinz["northbound"][True] > 3 * heinz["northbound"][False]
        and heinz["eastbound"][True] < heinz["eastbound"][False]
    )


def test_the_report_in_a_browser(troubled, tmp_path):
    cli("report", troubled[0], "--out", out := tmp_path / "r.html")
    with opened(out.as_uri()) as page:
        titles = [
            "Time-space diagram",
            "Splits by cycle",
            "Arrivals on green and person delay",
            "Phases",
            "Purdue coordination diagram",
            "Phase terminations",
            "Split monitor",
            "Split failures",
            "Pedestrian delay",
            "Detector health",
            "Bus priority",
            "Faults",
        ]
        assert page.locator("h2").all_inner_texts() == titles
        assert page.locator("h3").all_inner_texts() == [SCRIPT, FORMULA] * 8 and page.title() == "Eight-phase pair"
        assert page.locator("script, img").count() == 0 and page.locator("svg polyline").count() > 3
        faults = page.locator("section").last.inner_text()
        for words in ("a preemption", "the solver crashed", "chattering", "nothing was recorded for 4"):
            assert words in faults
        fits_every_screen(page, "report")
        page.set_viewport_size(PHONE)
        assert page.evaluate("[...document.querySelectorAll('div')].every(e => e.scrollWidth <= e.clientWidth + 1)")


def test_names_stay_text_in_the_csv(troubled, tmp_path):
    found = cli_json("report", troubled[0], "--out", tmp_path / "r.html", "--buses-out", tmp_path / "b.csv")
    with (tmp_path / "b.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == found["bus_passes"] and {row["Signal"] for row in rows} == {SCRIPT, f"'{FORMULA}"}
    assert "'@SUM(A1)" in {row["Route"] for row in rows} and any(row["Given"].startswith("green") for row in rows)
    assert [inert(cell) for cell in (-3, "-3", " +A1", "a;=B1", "a-b")] == [-3, "'-3", "' +A1", "a;'=B1", "a-b"]


def test_the_diagram_can_be_moved_but_not_off_the_recordings(troubled, tmp_path):
    cli("report", troubled[0], "--out", out := tmp_path / "r.html", "--at", "23:55", "--minutes", "3")
    diagram = out.read_text().partition("Splits by cycle")[0]
    assert ">23:56:00<" in diagram and ">00:02" not in diagram
    assert "they cover" in cli("report", troubled[0], "--out", out, "--at", "12:00", status=2).stderr


def test_recordings_of_two_corridors_and_an_input_as_output_are_refused(troubled, tmp_path):
    old = ROOT / "tests/data/format-1/platoon.ecrec"
    assert "one corridor at a time" in cli("report", troubled[0], old, "--out", tmp_path / "r.html", status=2).stderr
    (copy := tmp_path / "a.ecrec").write_bytes(old.read_bytes() + b"torn")
    assert "also an input" in cli("report", copy, "--out", copy, status=2).stderr
    assert cli_json("report", copy, "--out", tmp_path / "r.html")["signals"] == ["West"]


def test_a_version_1_evaluation_in_a_browser(tmp_path):
    data = json.loads(EVALUATION.read_text())
    (tmp_path / "evaluation.json").write_text(json.dumps({**data, "scenario": MARKUP}), encoding="utf-16")
    out = tmp_path / "r.html"
    assert cli_json("report", tmp_path, "--out", out)["controls"] == list(data["controls"])
    with opened(out.as_uri()) as page:
        assert page.inner_text("h1") == MARKUP
        assert f"{data['controls']['max-pressure']['total_pax_h']:.1f}" in page.inner_text("table")
        fits_every_screen(page, "evaluation")


@pytest.mark.parametrize(
    ("text", "words"),
    [("[", "not an evaluation"), ('{"format": 2}', "upgrade"), ('{"format": 1}', "scenario: is missing")],
)
def test_a_bad_evaluation_is_explained(tmp_path, text, words):
    (path := tmp_path / "e.json").write_text(text)
    assert words in cli("report", path, "--out", tmp_path / "r.html", status=2).stderr


def test_a_network_has_a_map_and_a_diagram_for_each_street_or_for_any_route(tmp_path):
    site = grid_corridor(2, 2)
    record(replace(site, profile=replace(site.profile, replan_s=16)), tmp_path, lambda world: world.sim.run(200))
    out = tmp_path / "r.html"
    cli("report", tmp_path, "--out", out)
    with opened(out.as_uri()) as page:
        assert page.locator(".map circle.coordinated").count() == page.locator(".map line").count() == 4
        streets = page.locator("section:has(h2:text('Time-space diagram'))")
        assert streets.locator("h3").all_inner_texts() == ["Street 1", "Street 2", "Avenue 1", "Avenue 2"]
        assert "Going southbound: a median band of" in streets.inner_text()
        fits_every_screen(page, "network-report")
    cli("report", tmp_path, "--out", out, "--route", "R1C1,R2C2")
    assert out.read_text().count('aria-label="Time-space diagram"') == 1 and "R1C1 to R2C2" in out.read_text()
    assert 'no signal "R9C9"' in cli("report", tmp_path, "--out", out, "--route", "R1C1,R9C9", status=2).stderr
