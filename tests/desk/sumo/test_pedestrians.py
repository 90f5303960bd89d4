"""People on foot in SUMO: they press buttons, their waits count, and their crossings are judged."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from edge_ctrl.errors import InputError
from tests.support import cli, cli_json

WALK_S = 12
NODES = '<node id="W" x="-200" y="0"/><node id="M" x="0" y="0" type="traffic_light"/><node id="E" x="200" y="0"/>'
EDGES = "".join(
    f'<edge id="{a}{b}" from="{a}" to="{b}" speed="10" sidewalkWidth="2"/>' for a, b in ["WM", "MW", "ME", "EM"]
)
PHASES = [(30, "GGr"), (4, "yyr"), (WALK_S, "rrG"), (6, "rrr")]


def mid_block(folder, cars_vph, pedestrians_pph):
    files = {
        "n.nod.xml": f"<nodes>{NODES}</nodes>",
        "n.edg.xml": f"<edges>{EDGES}</edges>",
        "n.con.xml": '<connections><crossing node="M" edges="WM MW"/></connections>',
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    netconvert = [Path(sys.executable).with_name("netconvert"), "--no-turnarounds", "-o", "n.net.xml"]
    subprocess.run([*netconvert, "-n", "n.nod.xml", "-e", "n.edg.xml", "-x", "n.con.xml"], cwd=folder, check=True)
    phases = "".join(f'<phase duration="{length_s}" state="{state}"/>' for length_s, state in PHASES)
    program = f'<tlLogic id="M" type="static" programID="p" offset="0">{phases}</tlLogic>'
    (folder / "p.add.xml").write_text(f"<additional>{program}</additional>")
    cars = f'<flow id="c" from="WM" to="ME" end="500" probability="{cars_vph / 3600}"/>'
    walk = '<walk from="WM" to="MW" arrivalPos="10"/>'
    people = f'<personFlow id="p" end="500" probability="{pedestrians_pph / 3600}" departPos="-10">{walk}</personFlow>'
    (folder / "r.rou.xml").write_text(f"<routes>{cars}{people}</routes>")
    options = '<n v="n.net.xml"/><r v="r.rou.xml"/><a v="p.add.xml"/><e v="600"/>'
    (folder / "x.sumocfg").write_text(f"<configuration>{options}</configuration>")
    return folder / "x.sumocfg"


def test_at_a_busy_mid_block_crossing_both_walkers_and_drivers_gain(tmp_path):
    out = tmp_path / "out"
    flags = ["--control=as-is,controller,profile", "--seeds=1", "--jobs=1", "--out", out]
    fixed, controller, ours = cli_json("evaluate", mid_block(tmp_path, 120, 500), *flags)["controls"].values()
    walks = ElementTree.parse(out / "as-is-1/tripinfo.xml").iter("walk")
    stood_h = sum(float(walk.get("waitingTime")) for walk in walks) / 3600
    assert fixed["pedestrian_pax_h"] == pytest.approx(stood_h, abs=0.001) and stood_h > 0.1
    assert fixed["total_pax_h"] == pytest.approx(fixed["auto_pax_h"] + stood_h, abs=0.002)
    assert controller["uncalled_greens"] == 0 and controller["longest_wait_s"] < 60
    assert ours["pedestrian_pax_h"] < 0.6 * controller["pedestrian_pax_h"]
    assert ours["total_pax_h"] < 0.7 * controller["total_pax_h"]
    cli("report", out, "--out", tmp_path / "r.html")
    assert "On foot" in (tmp_path / "r.html").read_text()


def test_a_walk_of_its_own_keeps_its_length_and_a_shorter_one_is_a_violation(tmp_path):
    from edge_ctrl.desk.sumo.importer import import_sumo
    from edge_ctrl.desk.sumo.judge import Judge

    site = import_sumo(mid_block(tmp_path, 120, 100))
    walk = site.corridor.signals[0].phase[2]
    assert (walk.min_green_s, walk.walk_s, walk.push_button, walk.pedestrians_per_hour) == (WALK_S, WALK_S, True, None)
    judge = Judge("M", site.junctions[0].program)
    for at_s, state in ((0, "rrr"), (1, "rrG"), (WALK_S, "rrr")):
        judge.watch(at_s, state)
    assert judge.violations == [f"M at {WALK_S} s: link 2: green lasted {WALK_S - 1} s of {WALK_S}"]


@pytest.fixture
def crossings(tmp_path):
    """The first five minutes of `eight_phase` with crossings."""
    from tools.make_crossings import build

    build(tmp_path)
    config = tmp_path / "midday.sumocfg"
    config.write_text(config.read_text().replace('"4200"', '"300"'))
    return config


def test_a_nema_programs_stated_walks_are_timed_and_judged(crossings):
    from edge_ctrl.desk.sumo import evaluation
    from edge_ctrl.desk.sumo.importer import import_sumo
    from edge_ctrl.desk.sumo.run import Fixed, Job, run

    site = import_sumo(crossings, ["Oak", "Mill"], "presence")
    side_street = site.corridor.signals[1].phase[4]
    assert (side_street.walk_s, side_street.ped_clear_s, side_street.walk_with_green) == (7, 15, False)
    assert side_street.crossing_s > site.corridor.signals[1].background[0].splits_s[4]
    assert run(Job(site, site.without_buttons, Fixed(), 1)).violations == []
    ours, nodes = evaluation.prepare("profile", site, None, evaluation.Study([1]))
    result = run(Job(site, ours, nodes, 1))
    assert result.violations == [] and result.metrics.pedestrian_pax_h > 0

    def hurried(signal):
        return replace(signal, phases=tuple(replace(one, ped_clear_s=min(one.ped_clear_s, 3)) for one in signal.phases))

    corridor, alone = evaluation.prepare("controller", site, None, evaluation.Study([1]))
    cut = run(Job(site, replace(corridor, signals=tuple(map(hurried, corridor.signals))), alone, 1))
    assert any("clearance lasted" in violation for violation in cut.violations)


def test_a_stated_walk_needs_its_clearance(crossings):
    from edge_ctrl.desk.sumo.importer import import_sumo

    programs = crossings.with_name("midday.tls.xml")
    programs.write_text(programs.read_text().replace('"ped-clear.2" value="15"', '"ped-clear.2" value="soon"', 1))
    with pytest.raises(InputError, match=r'"Oak".*ped-clear\.2 must be from 1 to 120 seconds'):
        import_sumo(crossings, ["Oak"])
