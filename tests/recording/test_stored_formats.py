"""Files as version 1 wrote them. They are never refreshed: every later release must open them whole."""

import pytest

from edge_ctrl.desk.replay import in_process
from edge_ctrl.recording.reader import Recording
from edge_ctrl.recording.script import prepare
from edge_ctrl.recording.snapshot import thaw
from tests.support import ROOT


@pytest.mark.parametrize(
    ("model", "items"),
    [
        ("platoon", 317),
        ("profile", 378),
    ],
)
def test_a_version_1_recording_with_its_corridor_and_state(model, items):
    recording = Recording(ROOT / f"tests/data/format-1/{model}.ecrec")
    assert sum(len(step.inputs) + len(step.outputs) for step in recording.steps()) == items
    assert recording.lost_bytes == 0 and recording.corridor.control.model == model
    assert thaw(recording.header.state, recording.corridor, "West", same_file=True).traffic.cycles == 1
    verdict = in_process.replay(prepare(recording.header, recording.steps(), model))
    assert verdict.plans >= 1 and verdict.violations == []
