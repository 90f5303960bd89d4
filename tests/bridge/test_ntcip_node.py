"""Whole nodes behind the NTCIP driver, in process, and the commands' bad input."""

import subprocess
import sys

import pytest

from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.polled import polled_cabinets
from edge_ctrl.desk.sim.processes import free_loopback_addresses
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.load import digest
from firmware_bridge.ntcip import objects
from tests.bridge.ntcip_bench import need_ntcip
from tests.support import EIGHT_PHASE, FOUR_PM, cli, corridor, simulation

RUN = ["run", SAN_PABLO, "--node=Ashby"]


def polled(site):
    return InProcess(Roadside(site, FOUR_PM, polled_cabinets(site)), Street(site, 1, FOUR_PM))


@pytest.mark.parametrize("model", ["platoon", "profile"])
def test_every_cycle_runs_as_planned_and_delay_is_as_through_the_bridge(model):
    site = corridor(EIGHT_PHASE, model=model)
    ours, bridged = polled(site), simulation(site)
    for sim in (ours, bridged):
        sim.run(370)
    reports = [report for own in ours.reports for report in own[2:]]
    assert len(reports) >= 4 and ours.roadside.violations == []
    assert all(report.commanded and report.ran_ends_s == report.planned_ends_s for report in reports)
    # So short a run is noisy: one plan that differs changes all that follow.
    assert ours.traffic.person_delay_h()["cars"] == pytest.approx(bridged.traffic.person_delay_h()["cars"], rel=0.2)


def test_a_bar_releases_an_active_node_and_lets_a_shadow_plan_on():
    sim = polled(corridor(EIGHT_PHASE))
    sim.start(1, shadow=True)
    for cabinet in sim.roadside.cabinets:
        cabinet.backup_s = 300
    sim.run(205)
    assert (sim.nodes[0].state.mode.reason, sim.nodes[0].state.mode.detail[:23]) == (
        "backup_timer",
        "unitBackupTime is 300 s",
    )
    assert sim.reports[1][-1].planned_ends_s
    assert [cabinet.controls for cabinet in sim.roadside.cabinets] == [{}, {}]


def test_a_file_that_allows_less_than_the_controller_never_commands():
    sim = polled(corridor(EIGHT_PHASE))
    cabinet = sim.roadside.cabinets[0]
    cabinet.agent.mib[(*objects.YELLOW_TENTHS, 2)] = lambda: 44
    cabinet.database_id += 1
    sim.run(100)
    assert sim.nodes[0].state.mode.detail == "phase 2 has yellow_s = 4.4 in the controller"
    assert cabinet.controls == {}


def test_the_controllers_alarm_takes_a_loop_out_of_use_until_it_clears():
    sim = polled(corridor(EIGHT_PHASE))
    for alarms, fault in (({11}, "alarm"), (set(), None)):
        sim.roadside.cabinets[0].alarms = alarms
        sim.run(8)
        assert [sim.nodes[0].state.traffic.loops[channel].fault for channel in (11, 12)] == [fault, None]


def test_ntcip_settings_are_local():
    wired = corridor(
        SAN_PABLO, '"socket://127.0.0.1:47201"', '"pmpp:///dev/ttyS1"\nntcip = { version = "2c", drop = 9 }'
    )
    assert wired.signals[0].ntcip.drop == 9 and digest(wired) == digest(corridor())


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--port=ntcip://127.0.0.1"], "is not an IP address and port"),
        (["--port=pmpp://ttyS0"], "pmpp:///dev/ttyUSB0"),
        (["--port=ntcip://127.0.0.1:9"], "corridor.community: there is no community file"),
        (["--port=ntcip://127.0.0.1:9", f"--community={EIGHT_PHASE}"], "eight_phase.toml"),
        (["--bench-line=/dev/null"], "only for an emulated NTCIP controller"),
    ],
)
def test_bad_wiring_is_explained(tmp_path, flags, words):
    need_ntcip()
    (tmp_path / "key").write_text("0" * 64)
    network = [f"--key={tmp_path / 'key'}", f"--address=Ashby={free_loopback_addresses(1)[0]}"]
    assert words in cli(*RUN, *network, f"--record={tmp_path}", *flags, status=2).stderr


def test_without_pysnmp_the_commands_load_and_ntcip_names_the_extra():
    script = """import sys; sys.modules["pysnmp"] = sys.modules["pyasn1"] = None
from edge_ctrl.cli import emulate_command, evaluate_command, main, replay_command, run_command
from edge_ctrl.desk.sim import polled
sys.exit(main.main(["demo", "--bridge", "ntcip"]))"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 2 and 'pip install ".[ntcip]"' in done.stderr
