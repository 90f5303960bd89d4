"""What is made of an actuated cabinet's recordings agrees with what its controller did."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest

from edge_ctrl.desk import indiana
from edge_ctrl.desk.replay import in_process
from edge_ctrl.desk.report.history import read_history
from edge_ctrl.events import CycleReport
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.script import prepare
from firmware_bridge.messages import Plan, Status
from hil_tests.refresh import FOLDER, SCENARIOS, run, save
from tests.support import cli, cli_json

CODES = {"gap out": 4, "max out": 5, "force off": 6, "preempted": 6}
ALWAYS = (0, 4e9)


@pytest.mark.parametrize(
    "scenario", [SCENARIOS["actuated_light"], replace(SCENARIOS["actuated_preemption"], demand=1.5)]
)
def test_the_export_and_the_report_give_the_greens_that_ran(scenario, tmp_path):
    sim, header, steps = run(scenario)
    recording = Recording(save(header, steps, tmp_path / "one.ecrec"))
    services = sim.roadside.cabinets[scenario.at].controller.services
    first_ms = steps[0].inputs[-1].at_ms
    ran = [(CODES[one.termination], one.phase) for one in services if one.end_ms > first_ms]
    exported = [(code, phase) for _, code, phase in indiana.rows([recording]) if code in CODES.values()]
    assert Counter(exported) == Counter(ran) and len(ran) > 10

    cycles = read_history(header.node, [recording], ALWAYS).cycles
    assert len(cycles) > 1
    sim.run(100)  # so that any green at rest has ended
    clearances_s = {phase.number: phase.clearance_s for phase in recording.corridor.signals[scenario.at].phases}
    statuses = [item for step in recording.steps() for item in step.inputs if isinstance(item, Status)]
    starts_ms = [after.at_ms for before, after in pairwise(statuses) if before.cycle != after.cycle]
    for cycle, (start_ms, end_ms) in zip(cycles, pairwise(starts_ms), strict=True):
        splits_s = dict.fromkeys(clearances_s, 0)
        for one in (one for one in services if one.end_ms > start_ms and one.start_ms < end_ms):
            splits_s[one.phase] += (min(one.end_ms, end_ms) - max(one.start_ms, start_ms)) / 1000
            splits_s[one.phase] += clearances_s[one.phase] if one.end_ms < end_ms else 0
        assert cycle.splits_s == pytest.approx(splits_s, abs=0.501)


def test_a_rest_is_reported_as_the_main_streets_alone(tmp_path):
    path = FOLDER / "actuated_rest.ecrec"
    recording = Recording(path)
    resting = read_history("West", [recording], ALWAYS).cycles[0]
    assert {phase: split_s for phase, split_s in resting.splits_s.items() if split_s} == {2: 90, 6: 90}
    reports = [item for step in recording.steps() for item in step.outputs if isinstance(item, CycleReport)]
    assert max(reports[1].ran_ends_s.values()) == 90
    cli("report", path, "--out", tmp_path / "report.html")


def test_a_command_that_differs_only_in_its_windows_is_caught():
    def uncalled(item):
        return replace(item, windows=replace(item.windows, calls=())) if isinstance(item, Plan) else item

    recording = Recording(FOLDER / "actuated_rest.ecrec")
    steps = [replace(step, outputs=tuple(map(uncalled, step.outputs))) for step in recording.steps()]
    first = in_process.replay(prepare(recording.header, steps, "rest")).differences[0]
    assert first.commands[0] == first.commands[1] and first.windows[0] != first.windows[1]


def test_the_demo_runs_actuated_cabinets(tmp_path):
    result = cli_json("demo", "--actuated", "--cycles", 5, "--out", tmp_path)
    assert (result["nodes"], result["safety_violations"]) == (4, 0)
    for path in result["recordings"]:
        plans = [item for step in Recording(Path(path)).steps() for item in step.outputs if isinstance(item, Plan)]
        assert plans and all(plan.windows for plan in plans)
    assert cli_json("replay", result["recordings"][0])["differences"] == 0
