"""`doctor` on its own, against an emulated cabinet on a real port and a real neighbour."""

import json
import subprocess
from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.processes import stop
from edge_ctrl.doctor import computer
from firmware_bridge.messages import Status
from tests.bench import FORMULA, SCRIPT, bench, hostile_text
from tests.support import EDGE_CTRL, background, corridor


@pytest.fixture
def cabinet(tmp_path):
    """The first signal's node is not running."""
    with bench(tmp_path) as one:
        stop(one.nodes.processes.pop(0))
        one.served._speed = 60
        yield one


def doctor(one, *flags, file="c.toml"):
    usual = [f"--node={SCRIPT}", f"--port={one.nodes.ports[0].url}", f"--key={one.key_file(0)}", "--page=off"]
    with background(lambda: one.run(1)):
        command = [*EDGE_CTRL, "doctor", one.folder / file, *usual, *one.addresses, "--seconds=12", "--json", *flags]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    result = json.loads(done.stdout)
    checks = result["checks"]
    assert all(bool(check["fix"]) == (check["verdict"] in ("warn", "fail")) for check in checks)
    failures = {check["check"]: f"{check['detail']}; {check['fix']}" for check in checks if check["verdict"] == "fail"}
    to_repair = {f"detector {channel}" for channel in result["detection"]["repair"]}
    assert to_repair == {name for name in failures if name.startswith("detector ")}
    assert done.returncode == bool(failures), done.stderr
    return {check["check"]: check["verdict"] for check in checks}, failures


def test_a_sound_cabinet_passes_and_is_never_commanded(cabinet):
    verdicts, failures = doctor(cabinet)
    assert failures == {} and cabinet.served.roadside.cabinets[0].cycle_counts[1] == 0
    assert {verdicts[name] for name in ("port", "key", "disk", "solve time", f"neighbour {FORMULA}")} == {"ok"}
    assert {f"detector {channel}" for channel in cabinet.site.signals[0].channels} <= verdicts.keys()


def test_a_wrong_timing_bad_loops_and_another_file_next_door(cabinet):
    (cabinet.folder / "other.toml").write_text(hostile_text().replace("yellow_s = 3.2", "yellow_s = 3.1", 1))
    roadside, west = cabinet.served.roadside, cabinet.site.signals[0]
    dead, stuck = max(west.lane_groups, key=lambda group: group.flow_vph).stop_bar[:2]
    detect = roadside.detect
    detect(0, roadside.now_s, stuck, True)
    roadside.detect = lambda at, at_s, channel, on: (
        (at == 0 and channel in (dead, stuck)) or detect(at, at_s, channel, on)
    )
    _, failures = doctor(cabinet, file="other.toml")
    assert failures.keys() == {"timing", f"detector {dead}", f"detector {stuck}", f"neighbour {FORMULA}"}
    assert "yellow_s = 3.2" in failures["timing"] and "other corridor file" in failures[f"neighbour {FORMULA}"]
    assert "silent" in failures[f"detector {dead}"] and "stuck" in failures[f"detector {stuck}"]


def test_no_port_no_disk_and_the_wrong_key(cabinet):
    cabinet.key_file(0).write_text("1" * 64)
    verdicts, failures = doctor(cabinet, f"--port={cabinet.folder}/ttyUSB0", f"--record={cabinet.folder}/c.toml/in")
    assert failures.keys() == {"port", "disk", f"neighbour {FORMULA}"} and verdicts["timing"] == "skipped"
    assert "/dev/serial/by-id" in failures["port"] and "wrong key" in failures[f"neighbour {FORMULA}"]


def test_a_neighbouring_controller_with_the_wrong_time(cabinet):
    cabinet.served.roadside.cabinets[1].controller.day_offset_ms += 40_000
    _, failures = doctor(cabinet)
    assert failures.keys() == {"clock"} and "s ahead of this one" in failures["clock"]


def test_a_warning_from_the_cabinet_is_passed_on(cabinet):
    own = cabinet.served.roadside.cabinets[0]
    take = own.take_messages
    own.take_messages = lambda: [replace(one, bar_detail="slow") if isinstance(one, Status) else one for one in take()]
    verdicts, failures = doctor(cabinet)
    assert (verdicts["port"], failures) == ("warn", {})


def test_a_missing_key_and_a_slow_computer(tmp_path):
    assert "keygen" in computer.key(tmp_path / "none", True, None).fix
    site = corridor()
    finding = computer.solve_time(replace(site, control=replace(site.control, solve_limit_s=1e-5)), 1)
    assert finding.verdict == "fail" and "solve_limit_s" in finding.fix
