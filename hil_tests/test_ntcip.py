"""Real node processes that reach emulated controllers by SNMP, on loopback UDP and on PMPP pseudo-terminals."""

import math
import re
from contextlib import closing
from functools import partial

import pytest

from edge_ctrl.desk.sim import processes
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.events import CycleReport
from edge_ctrl.modes import Reason
from edge_ctrl.recording.format import Header, Step
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.script import prepare
from edge_ctrl.runtime.recorder import Recorder
from edge_ctrl.site.load import load_corridor
from edge_ctrl.site.write import format_corridor
from firmware_bridge.emulator.ntcip_cabinet import BACKUP_S
from firmware_bridge.messages import Operation, Status
from firmware_bridge.ntcip import objects
from tests.bridge.ntcip_bench import need_ntcip
from tests.support import FOUR_PM, cli, cli_json, corridor, eventually, simulation

# One small signal with a short cycle, since every simulated second costs a dozen real SNMP exchanges.
LONE = """format = 1
name = "Lone"
patterns = [{ number = 1, cycle_s = 30 }]
control = { model = "platoon" }
[[signals]]
name = "Only"
mode = "active"
ntcip = { version = "2c", drop = 31 }
phases = [
  { number = 1, min_green_s = 5, yellow_s = 3, red_clear_s = 1 },
  { number = 2, min_green_s = 5, yellow_s = 3, red_clear_s = 1 },
]
background = [{ pattern = 1, offset_s = 0, splits_s = { 1 = 10, 2 = 20 } }]
approaches = [{ name = "main", length_m = 200, advance = [1] }, { name = "side", length_m = 200, advance = [2] }]
lane_groups = [
  { name = "main", approach = "main", phases = [1], saturation_vph = 1800, flow_vph = 1000, stop_bar = [3] },
  { name = "side", approach = "side", phases = [2], saturation_vph = 1800, flow_vph = 30, stop_bar = [4] },
]
"""


@pytest.fixture
def lone(tmp_path):
    need_ntcip()
    (tmp_path / "lone.toml").write_text(LONE)
    return tmp_path / "lone.toml"


@pytest.fixture(params=["udp", "pmpp", "slow"])
def held(request, lone, tmp_path):
    """A node that holds phase 1 beyond the 6 s of green that the pattern gives it."""
    from edge_ctrl.desk.sim.ntcip_ports import ServedAgents, bench_port, ntcip_cabinets

    site = load_corridor(lone)
    ports = partial(bench_port, serial=request.param == "pmpp", reply_ms=100 if request.param == "slow" else 0)
    with processes.Nodes(site, lone, tmp_path, tmp_path, ports) as nodes:
        roadside = Roadside(site, FOUR_PM + 20, ntcip_cabinets([0]))
        served, cabinet = (
            ServedAgents(roadside, Street(site, 1, FOUR_PM + 20), nodes.ports, math.inf),
            roadside.cabinets[0],
        )
        nodes.wait_until_ready(served)
        while not (cabinet.lamps.green == (1,) and cabinet.now_ms - cabinet.controller.cycle_start_ms >= 7000):
            assert roadside.now_s < 200
            served.advance()
        assert cabinet.controls[(*objects.HOLD, 1)] & 1
        yield nodes, served, cabinet
        assert roadside.violations == []


def test_killing_the_node_in_a_hold_returns_the_controller_to_its_plan_with_the_backup_timer(held):
    nodes, served, cabinet = held
    process = nodes.processes.pop(0)
    process.kill()
    process.wait()
    seen = []
    for _ in range(BACKUP_S + 1):
        served.advance()
        seen.append((cabinet.operation, cabinet.lamps.green))
    # The last renewal was up to a second before the kill.
    assert seen[: BACKUP_S - 2] == [("commanded", (1,))] * (BACKUP_S - 2)
    assert (seen[BACKUP_S - 1][0], cabinet.controls, cabinet.controller.controls.hold) == ("background", {}, set())
    for _ in range(210):
        served.advance()
    controller = cabinet.controller
    assert (controller.in_transition, (controller.day_offset_ms + controller.cycle_start_ms) % 30_000) == (False, 0)


@pytest.mark.parametrize("held", ["pmpp", "slow"], indirect=True)
def test_sigterm_clears_every_command_at_once(held):
    nodes, served, cabinet = held
    assert processes.stop(nodes.processes[0], served) == 0  # the clock stands still, so nothing can have lapsed
    assert cabinet.controls and not any(cabinet.controls.values())


@pytest.mark.parametrize("flags", [["--reply-ms=100"], ["--pty"]], ids=["udp", "pmpp"])
def test_emulate_and_run_meet_in_real_time(lone, tmp_path, flags):
    lone.write_text(LONE.replace('"platoon"', '"profile"'))
    (tmp_path / "corridor.community").write_text("hush-hush\n")
    assert "by its own clock" in cli("emulate", lone, "--bridge=ntcip", "--speed=10", status=2).stderr
    assert "only for NTCIP" in cli("emulate", lone, "--reply-ms=100", status=2).stderr
    log = tmp_path / "emulate.log"
    emulator = processes.spawn(["emulate", str(lone), "--bridge=ntcip", *flags], log)
    try:
        port = eventually(lambda: re.search(r"cabinet on (\S+)\n", log.read_text()))[1]
        reach = f"--port={port}" if "--pty" in flags else "--bridge=ntcip"
        node = processes.spawn(["run", str(lone), "--node=Only", reach], tmp_path / "node.log")
        try:
            eventually(lambda: "commanded from" in log.read_text(), 90)
        finally:
            assert processes.stop(node) == 0
        eventually(lambda: "background from" in log.read_text().split("commanded from")[-1])
    finally:
        assert processes.stop(emulator) == 0
    assert "may not be cleared" not in (tmp_path / "node.log").read_text()
    [recording] = tmp_path.glob("recordings/*")
    assert "hush-hush" not in Recording(recording).header.corridor
    assert cli_json("replay", recording)["differences"] == 0


def test_the_rig_notices_a_cycle_that_did_not_run_as_planned(lone):
    from edge_ctrl.desk.replay.ntcip_rig import NtcipRig
    from edge_ctrl.desk.sim.ntcip_ports import ANY_LOOPBACK, AgentPort

    ends_s = {1: 10, 2: 30}
    statuses = [Status(1, n * 1000, (FOUR_PM + n) * 1000, Operation.BACKGROUND, 1, 1, 0, ends_s) for n in range(35)]
    script = prepare(Header("", "Only", False, LONE, 0.0), [Step(0.0, statuses, [])], "test")
    with closing(AgentPort(b"unused", ANY_LOOPBACK)) as port:
        rig = NtcipRig(script, port, {}, math.inf)
        rig.served.gather = lambda timeout_s: True  # there is no node, so the controller runs its own plan
        rig.play()
    for end_s, differences in ((11, 0), (12, 1)):
        report = CycleReport(1, FOUR_PM, 1, Reason.NO_NEIGHBOUR, ends_s, {1: end_s, 2: 30}, True, 0, 0.0)
        assert len(rig.verdict([Step(0.0, [], [report])]).differences) == differences


def test_the_rig_plays_a_recording_through_ntcip(tmp_path):
    need_ntcip()
    sim = simulation(corridor(model="platoon"))
    with closing(Recorder(tmp_path, sim.nodes[0], format_corridor(sim.roadside.corridor), 10**7)) as recorder:
        sim.observers[0] = recorder.record
        sim.run(165)
    [recording] = tmp_path.glob("*.ecrec")
    assert "without --port or --noise" in cli("replay", recording, "--bridge=ntcip", "--noise", status=2).stderr
    result = cli_json("replay", recording, "--hardware", "--bridge=ntcip")
    assert (result["cycles"], result["plans"], result["differences"], result["safety_violations"]) == (2, 1, 0, 0)
