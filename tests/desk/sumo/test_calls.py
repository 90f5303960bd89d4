from dataclasses import replace

import pytest

from edge_ctrl.desk.sumo.calls import CallAudit
from firmware_bridge.messages import Recall
from firmware_bridge.program import Actuation, Detector, Pattern, Program
from firmware_bridge.rings import PhaseLimits


def audit(**phase_8):
    """Channel 4 calls phase 4 and channel 8 calls phase 8. The main street is green."""
    side = Actuation(20_000, recall=Recall.NONE)
    pattern = Pattern(1, 0, (((2,), (4,)), ((6,), (8,))), {2: 40, 6: 40, 4: 60, 8: 60})
    program = Program(
        limits={phase: PhaseLimits(phase, 5000, 3000, 2000) for phase in pattern.ends_s},
        schedule=((0, pattern),),
        actuation={2: side, 6: side, 4: side, 8: replace(side, **phase_8)},
        detectors={phase: Detector(phase, (phase,)) for phase in (4, 8)},
    )
    found = CallAudit(program)
    found.show(0, (2, 6))
    return found


@pytest.mark.parametrize(
    ("phase_8", "events", "uncalled"),
    [
        ({}, [(10, 4, True), (10, 8, True)], 0),
        ({}, [(10, 4, True)], 1),
        ({}, [], 2),
        ({"dual_entry": True}, [(10, 4, True)], 0),
        ({"dual_entry": True}, [], 2),
        ({"recall": Recall.MINIMUM}, [], 1),
        ({}, [(10, 8, True), (12, 8, False)], 2),
        ({"locking": True}, [(10, 8, True), (12, 8, False)], 1),
        ({}, [(10, 8, True), (36, 8, False)], 1),  # it left during the clearance, once the choice was made
    ],
)
def test_a_green_needs_a_call_a_recall_or_dual_entry(phase_8, events, uncalled):
    judged = audit(**phase_8)
    for event in events:
        judged.detect(*event)
    judged.show(35, ())
    judged.show(40, (4, 8))
    judged.show(60, (2, 6))
    assert judged.uncalled_greens == uncalled


def test_a_wait_runs_from_the_call_or_the_end_of_green_and_counts_if_it_is_never_served():
    judged = audit()
    judged.detect(10, 4, True)
    judged.show(40, (4,))
    assert judged.longest_wait_s(54) == 30
    judged.show(55, ())
    assert judged.longest_wait_s(400) == 345


def test_a_pedestrian_waits_until_the_walk_and_is_a_call():
    found = audit()
    found.press(10, 4)
    found.show(30, (4,))
    assert (found.uncalled_greens, found.longest_wait_s(35)) == (0, 25)
    found.walk(40, (4,))
    assert found.longest_wait_s(100) == 30
