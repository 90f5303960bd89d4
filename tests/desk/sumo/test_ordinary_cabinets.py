"""Presence zones, and the actuated controller that runs on them."""

from xml.etree import ElementTree

import pytest

from edge_ctrl.site.load import load_corridor
from tests.desk.sumo.crossroads import EASTBOUND, SOUTHBOUND, TRAFFIC, nema, scenario, two_stages
from tests.support import cli, cli_json


def test_each_layout_and_what_its_engineer_knows(tmp_path):
    config = scenario(tmp_path, two_stages())
    signals = {}
    for detection in ("ideal", "typical", "presence"):
        out = tmp_path / f"{detection}.toml"
        assert cli_json("import", "sumo", config, "--detection", detection, "--out", out)["detection"] == detection
        signals[detection] = load_corridor(out).signals[0]
    ideal, typical, presence = signals.values()
    assert {one.name: (len(one.advance), one.advance_m) for one in typical.approaches if one.advance} == {
        "eastbound": (2, 110),
        "westbound": (2, 110),
    }
    assert not any(one.advance for one in presence.approaches)
    errors = []
    for true, known, same in zip(ideal.lane_groups, typical.lane_groups, presence.lane_groups, strict=True):
        assert (len(known.presence), known.stop_bar, known.flow_vph) == (1, (), same.flow_vph)
        assert known.saturation_vph in (3800, 1805)
        errors.append(abs(known.flow_vph - true.flow_vph) / max(1, true.flow_vph))
    assert 0.05 < max(errors) <= 0.21
    zones = ElementTree.parse(tmp_path / "presence.loops.add.xml").findall("inductionLoop")
    assert [zone.get("length") for zone in zones] == ["15.00"] * 12


def test_the_controller_comes_near_sumos_own(tmp_path):
    config = scenario(tmp_path, nema(fixForceOff="true"), length_s=1200)
    flags = ["--control=as-is,controller", "--seeds=1", "--jobs=1", "--detection=presence"]
    result = cli_json("evaluate", config, *flags, "--out", tmp_path / "out")
    own, ours = result["controls"].values()
    assert result["detection"] == "presence" and "uncalled_greens" not in own
    assert ours["total_pax_h"] == pytest.approx(own["total_pax_h"], rel=0.1)
    assert ours["uncalled_greens"] == 0 and 30 < ours["longest_wait_s"] < 90
    cli("report", tmp_path / "out", "--out", tmp_path / "r.html")
    assert "with presence detection" in (tmp_path / "r.html").read_text()


def unadvised(folder, traffic, *settings):
    from edge_ctrl.desk.sumo.importer import import_sumo
    from edge_ctrl.desk.sumo.run import Job, run
    from edge_ctrl.desk.sumo.unadvised import Unadvised

    site = import_sumo(scenario(folder, nema(fixForceOff="true"), traffic, length_s=1500), ["A0"], "presence")
    return [run(Job(site, site.corridor, Unadvised(*one), 1)) for one in settings]


def test_extension_and_early_green_each_help_buses_and_cost_nobody_a_turn(tmp_path):
    traffic = {**TRAFFIC, SOUTHBOUND: 500, EASTBOUND + ' type="bus"': 70}
    plain, *with_priority = unadvised(tmp_path, traffic, (0, 0), (10, 0), (0, 8))
    for result in with_priority:
        assert result.metrics.bus_pax_h < 0.9 * plain.metrics.bus_pax_h
        assert result.violations == [] and result.uncalled_greens == 0 and result.longest_wait_s < 100


def test_with_no_bus_priority_changes_nothing(tmp_path):
    plain, with_priority = unadvised(tmp_path, TRAFFIC, (0, 0), (10, 8))
    assert plain == with_priority


def test_our_nodes_over_a_slow_link_report_their_cycles_by_reason(tmp_path):
    config = scenario(tmp_path, nema(), length_s=600)
    flags = [config, "--control=profile", "--seeds=1", "--jobs=1", "--detection=typical", "--bridge=ntcip"]
    quick = cli_json("evaluate", *flags, "--reply-ms=100")["controls"]["profile"]
    assert quick["cycles_by_reason"]["no_neighbour"] > 0 and "longest_wait_s" in quick
    assert cli_json("evaluate", *flags, "--reply-ms=250")["controls"]["profile"] != quick
