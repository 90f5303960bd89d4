"""SUMO itself, through the command line."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from edge_ctrl.samples import SAN_PABLO_SUMO
from edge_ctrl.site.load import load_corridor
from tests.support import ROOT, cli, cli_json, shared

TOOLS = Path(sys.executable).parent


def shortened(config, folder, end_s):
    shutil.copytree(config.parent, folder / "scenario", copy_function=shutil.copyfile)
    os.chmod(folder / "scenario", 0o755)
    tree = ElementTree.parse(config)
    for parent in tree.iter():
        parent[:] = [child for child in parent if child.tag != "end"]
    ElementTree.SubElement(tree.getroot(), "end", value=str(end_s))
    tree.write(folder / "scenario" / config.name)
    return folder / "scenario" / config.name


def test_as_is_equals_plain_sumo_and_our_nodes_run_safely(tmp_path):
    config = shortened(SAN_PABLO_SUMO, tmp_path, 600)
    result = cli_json(
        "evaluate", config, "--control", "as-is,platoon,profile", "--seeds", "7", "--out", tmp_path, "--accuracy"
    )
    options = ["--tripinfo-output.write-unfinished", "--tripinfo-output.write-undeparted", "--seed", "7"]
    subprocess.run([TOOLS / "sumo", "-c", config, "--tripinfo-output", tmp_path / "plain.xml", *options], check=True)
    trips = [trip.attrib for trip in ElementTree.parse(tmp_path / "plain.xml").iter("tripinfo")]
    plain_s = sum(
        (float(t["timeLoss"]) + float(t["departDelay"])) * (40 if t["vType"] == "bus" else 1.25) for t in trips
    )
    controls = result["controls"]
    assert controls["as-is"]["total_pax_h"] == pytest.approx(plain_s / 3600, abs=0.001)
    assert result["signals"] == ["Ashby", "Heinz", "Grayson", "Dwight"]
    for ours in (controls["platoon"], controls["profile"]):
        assert ours["safety_violations"] == 0 and ours["negotiated_and_commanded_share"] >= 0.95
        assert ours["total_pax_h"] != controls["as-is"]["total_pax_h"]
        assert ours["queue_error_veh"]["mean_absolute"] < ours["true_queue_veh"] / 2
    assert (tmp_path / "profile-7/tripinfo.xml").exists()
    assert json.loads((tmp_path / "evaluation.json").read_text())["controls"] == controls


@pytest.mark.parametrize("model", ["platoon", "profile"])
def test_real_ports_give_the_same_plans(tmp_path, model):
    config = shortened(SAN_PABLO_SUMO, tmp_path, 330)
    cli("evaluate", config, "--control", model, "--seeds", "1", "--out", tmp_path, "--record")
    result = cli_json("replay", tmp_path / f"{model}-1/Heinz-000001.ecrec", "--hardware")
    assert result["differences"] == 0 and result["plans"] >= 3


@pytest.fixture
def generated(tmp_path, request):
    """Three signals in a row, with no buses and programs of netgenerate's own making."""
    grid = [
        "--grid",
        "--grid.x-number",
        "3",
        "--grid.y-number",
        "1",
        "--grid.attach-length",
        "150",
        "--grid.length",
        "200",
    ]
    signals = ["--tls.set", "A0,B0,C0", "--tls.default-type", request.param, "-L", "2", "--turn-lanes", "1"]
    subprocess.run(
        [TOOLS / "netgenerate", *grid, *signals, "--no-turnarounds", "-o", tmp_path / "n.net.xml"], check=True
    )
    flows = [
        ("left0A0", "C0right0", 500),
        ("right0C0", "A0left0", 400),
        ("left0A0", "B0top1", 60),
        ("top1B0", "C0right0", 60),
    ]
    flows += [(f"top{n}{name}", f"{name}bottom{n}", 150) for n, name in enumerate(["A0", "B0", "C0"])]
    rows = [
        f'<flow id="f{n}" from="{a}" to="{b}" end="200" vehsPerHour="{vph}"/>' for n, (a, b, vph) in enumerate(flows)
    ]
    (tmp_path / "r.rou.xml").write_text(f"<routes>{''.join(rows)}</routes>")
    (tmp_path / "x.sumocfg").write_text('<configuration><n v="n.net.xml"/><r v="r.rou.xml"/></configuration>')
    return tmp_path / "x.sumocfg"


@pytest.mark.parametrize(
    ("generated", "detection"),
    [("actuated", "ideal"), ("NEMA", "typical"), ("static", "presence")],
    indirect=["generated"],
)
def test_every_control_runs_on_a_scenario_that_we_did_not_make(generated, detection):
    controls = "as-is,fixed,actuated,controller,actuated-tsp,max-pressure,platoon,profile"
    result = cli_json(
        "evaluate", generated, "--control", controls, "--seeds", "1", "--effort", 4, "--detection", detection
    )
    assert result["signals"] == ["A0", "B0", "C0"]
    for one in result["controls"].values():
        assert one["safety_violations"] == one["bus_pax_h"] == 0
        assert 0 < one["total_pax_h"] < 3 * result["controls"]["as-is"]["total_pax_h"]


@pytest.mark.parametrize(
    ("name", "end_s", "signals", "common"),
    [("four_signals", 600, 4, False), ("ingolstadt7", 58_500, 7, False), ("bologna_pasubio", 700, 4, True)],
)
def test_imports_real_scenarios(tmp_path, name, end_s, signals, common):
    config = shortened(shared(f"sumo/{name}/shipped.sumocfg"), tmp_path, end_s)
    result = cli_json("import", "sumo", config, "--out", tmp_path / "c.toml")
    site = load_corridor(tmp_path / "c.toml")
    assert len(site.signals) == signals and site.bus_routes
    limited = [(s.name, p.number) for s in site.signals for p in s.phases if (p.max_green_s or 0) > p.min_green_s]
    assert (("231", 6) in limited) if name == "bologna_pasubio" else limited == []  # it feeds a second stop line
    if name == "bologna_pasubio":
        assert site.signals[2].phase[1].min_green_s == 64  # all its background green, since it clears that line
    assert any("common cycle" in note for note in result["adjustments"]) == common
    loops = ElementTree.parse(tmp_path / "c.loops.add.xml").findall("inductionLoop")
    channels = [
        c for s in site.signals for c in (*(a.advance for a in s.approaches), *(g.stop_bar for g in s.lane_groups))
    ]
    assert len(loops) == sum(map(len, channels)) > 10 * signals


def test_bad_input_is_named(tmp_path):
    config = shortened(SAN_PABLO_SUMO, tmp_path, 60)
    assert 'did you mean "Ashby"' in cli("evaluate", config, "--nodes", "Ashbey", status=2).stderr
    assert "late_weight" in cli("evaluate", config, "--set", "buses.late_wieght=2", status=2).stderr
    assert "not valid XML" in cli("evaluate", ROOT / "README.md", status=2).stderr
    (config.parent / "buses.rou.xml").write_text(
        '<routes><trip id="x" depart="1" from="nowhere" to="nowhere"/></routes>'
    )
    assert "nowhere" in cli("evaluate", config, status=2).stderr


def test_paths_are_read_as_sumo_reads_them_and_the_users_own_results_are_left_alone(tmp_path, monkeypatch):
    plain = shortened(SAN_PABLO_SUMO, tmp_path, 120)
    flags = ["--control=as-is", "--seeds=1", "--jobs=1"]
    expected = cli_json("evaluate", plain, *flags)["controls"]
    folder = plain.parent.rename(tmp_path / "Main St, PM TIME")
    (folder / "cars.rou.xml").rename(folder / "my cars.xml")
    monkeypatch.setenv("KIND", "buses")
    text = (folder / plain.name).read_text().replace("cars.rou.xml", "my%20cars.xml").replace("buses.", "${KIND}.")
    text = re.sub(r'(value="|,)(?=[^",]+\.xml)', r"\1../", text)
    (folder / "runs").mkdir()
    (config := folder / "runs/a.sumocfg").write_text(text.replace("<end ", '<summary-output value="s.xml"/><end '))
    (folder / "runs/s.xml").write_text("mine")
    assert cli_json("evaluate", config, *flags, "--out", folder / "out")["controls"] == expected
    assert (folder / "runs/s.xml").read_text() == "mine" and (folder / "out/as-is-1/s.xml").exists()
