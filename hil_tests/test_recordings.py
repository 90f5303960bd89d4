"""Every recording in `recordings/` is a test, both in process and through real ports."""

import json
import shlex
import subprocess
from dataclasses import replace

import pytest

from edge_ctrl.desk.replay import in_process
from edge_ctrl.desk.sim.processes import free_loopback_addresses
from edge_ctrl.optimize.answer import Answerer
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.script import prepare
from hil_tests.refresh import FOLDER, outcome
from tests.support import EDGE_CTRL, cli, cli_json, null_modem

PEAK = FOLDER / "ordinary_peak.ecrec"


@pytest.mark.parametrize("how", [[], ["--hardware", "--noise"]], ids=["in process", "hardware"])
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ecrec")), ids=lambda path: path.stem)
def test_replays_as_recorded(path, how):
    expected = json.loads(path.with_suffix(".json").read_text())["cycles"]
    result = cli_json("replay", path, *how)
    assert (result["differences"], result["safety_violations"], result["missed_deadlines"]) == (0, 0, 0)
    assert result["cycles"] == len(expected)
    assert result["plans"] >= sum(not line.endswith("no plan") for line in expected) > 2
    assert outcome(Recording(path).steps()) == expected


@pytest.mark.parametrize("how", [[], ["--hardware"]], ids=["in process", "hardware"])
def test_a_changed_weight_is_caught(tmp_path, how):
    text = Recording(PEAK).header.corridor.replace("auto_occupancy = 1.25", "auto_occupancy = 1.25\ntail_weight = 3")
    (tmp_path / "c.toml").write_text(text)
    report = cli("replay", PEAK, "--corridor", tmp_path / "c.toml", *how, status=1).stdout
    assert "The first is the cycle that starts at 16:0" in report
    assert report.count("phases end at") == report.count("model's cost") == 2


@pytest.mark.parametrize(("ends_s", "unsafe"), [((17, 80), False), ((70, 80), True)])
def test_a_broken_optimizer_is_caught(ends_s, unsafe):
    def broken(request):
        result = Answerer(Recording(PEAK).corridor)(request)
        first, *rest = result.solution.signals
        return replace(result, solution=replace(result.solution, signals=(replace(first, ends_s=ends_s), *rest)))

    recording = Recording(PEAK)
    verdict = in_process.replay(prepare(recording.header, recording.steps(), "peak"), broken)
    assert len(verdict.differences) >= 4 and bool(verdict.violations) == unsafe


def test_the_demos_recordings_replay_both_ways(tmp_path):
    for path in cli_json("demo", "--cycles", 5, "--out", tmp_path)["recordings"]:
        for how in ([], ["--hardware"]):
            result = cli_json("replay", path, *how)
            assert (result["differences"], result["cycle_s"]) == (0, 80) and result["plans"] >= 3


def test_an_adapter_reaches_a_node_that_someone_else_starts(tmp_path):
    names = zip(["Ashby", "Heinz", "Grayson"], free_loopback_addresses(3), strict=True)
    addresses = [f"--address={name}={address}" for name, address in names]
    with null_modem() as (ours, theirs):
        assert "--address Heinz=HOST:PORT" in cli("replay", PEAK, "--port", ours, status=2).stderr
        command = [*EDGE_CTRL, "replay", PEAK, "--port", ours, "--bench", tmp_path, "--json", *addresses]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as rig:
            rig.stderr.readline()
            words = shlex.split(rig.stderr.readline().replace("ITS_SERIAL_PORT", theirs))
            with subprocess.Popen([*EDGE_CTRL, *words[1:]], cwd=tmp_path) as node:
                result = json.load(rig.stdout)
                node.terminate()
    assert (rig.returncode, result["differences"]) == (0, 0) and result["plans"] >= 5
