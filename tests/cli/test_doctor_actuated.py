"""What `doctor` makes of an actuated controller's settings."""

from contextlib import closing
from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.ports import Terminal
from edge_ctrl.desk.sim.processes import free_loopback_addresses
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.served import Served
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.doctor import actuation, street
from edge_ctrl.doctor.observe import Observation
from edge_ctrl.live.watch import Watch
from tests.support import ACTUATED, EIGHT_PHASE, FOUR_PM, background, cli_json, corridor, simulation


def examine(controller, file):
    """After some gap-outs, with the cabinet programmed from one corridor and the node given another."""
    sim = simulation(controller, demand=0.5)
    sim.kill(1)
    sim.kill(0)
    sim.run(170)
    sim.start(0, file, shadow=True)
    watch = Watch(sim.nodes[0], None)
    sim.observers[0] = watch.observe
    sim.run(3)
    cabinet = watch.snapshot.cabinet
    signal = file.signals[0]
    timing = street.timing(Observation(watch.snapshot), file, signal)
    return timing, actuation.settings(cabinet, signal), actuation.windows(cabinet, file)


def test_gap_outs_are_no_cause_for_a_warning():
    assert [one.verdict for one in examine(corridor(ACTUATED), corridor(ACTUATED))] == ["ok"] * 3


@pytest.mark.parametrize(
    ("change", "verdicts", "words"),
    [
        (("passage_s = 1.5", "passage_s = 2.5"), ["ok", "warn"], "phase 1 has passage_s = 2.5, not 1.5"),
        (('recall = "none"', 'recall = "soft"'), ["ok", "warn"], 'phase 1 has recall = "soft", not "none"'),
        (("number = 3,", "number = 3, max_out_s = 14,"), ["ok", "warn"], "phase 3 has max_out_s = 14, not 8.5"),
        (("offset_s = 0,", "offset_s = 30,"), ["fail", "ok"], "offset_s = 30"),
    ],
)
def test_each_setting_is_compared(change, verdicts, words):
    timing, settings, _ = examine(corridor(ACTUATED, *change), corridor(ACTUATED))
    assert [timing.verdict, settings.verdict] == verdicts and words in timing.detail + settings.detail


def test_a_file_and_a_controller_of_different_kinds():
    site = corridor(ACTUATED)
    west = site.signals[0]
    west = replace(west, phases=tuple(replace(phase, recall="maximum") for phase in west.phases))
    pretimed = replace(site, signals=(west, site.signals[1]))
    timing, settings, _ = examine(site, pretimed)
    assert timing.verdict == "ok" and 'recall = "none", not "maximum"' in settings.detail
    _, settings, windows = examine(pretimed, site)
    assert settings.verdict == windows.verdict == "warn" and "only exact ends" in windows.detail
    assert examine(corridor(EIGHT_PHASE), corridor(EIGHT_PHASE))[1].verdict == "ok"
    assert "platoon" in examine(site, corridor(ACTUATED, model="platoon"))[2].detail


def test_the_command_gives_both_checks(tmp_path):
    site = corridor(ACTUATED, "passage_s = 1.5", "passage_s = 2.5")
    with closing(Terminal()) as port:
        served = Served(Roadside(site, FOUR_PM), Street(site, 1, FOUR_PM), {0: port}, 5)
        flags = ["--node=West", f"--port={port.url}", "--page=off", "--seconds=2", f"--record={tmp_path}"]
        flags += [f"--address={name}={one}" for name, one in zip(site.index, free_loopback_addresses(2), strict=True)]
        with background(served.advance):
            result = cli_json("doctor", ACTUATED, *flags, f"--key={tmp_path}/none", status=1)
    verdicts = {check["check"]: check["verdict"] for check in result["checks"]}
    assert (verdicts["timing"], verdicts["actuation"], verdicts["windows"]) == ("ok", "warn", "ok")


def test_a_zone_in_disguise_and_a_value_on_its_limit_are_warned_of():
    sim = simulation(corridor())
    watch = Watch(sim.nodes[0], None)
    sim.observers[0] = watch.observe
    sim.nodes[0].state.traffic.disguises[11].is_zone = True
    sim.nodes[0].state.traffic.disguises[11].score = 5
    sim.nodes[0].traffic.groups[0].protected.seen_s = 10
    sim.run(3)
    findings = street.detectors(Observation(watch.snapshot), sim.nodes[0].signal)
    fixes = [(one.verdict, one.fix) for one in findings if "`presence`" in one.fix]
    assert [verdict for verdict, _ in fixes] == ["warn", "warn"]
