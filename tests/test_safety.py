import pytest

from edge_ctrl import safety
from edge_ctrl.site.timing import timings
from firmware_bridge.rings import ends_from_splits
from tests.support import EIGHT_PHASE, corridor

LEADING, LAGGING = timings(corridor(EIGHT_PHASE), 0).values()


def faults(splits_s, timing=LEADING, **keywords):
    return safety.faults(timing, ends_from_splits(timing.rings, {**timing.splits_s, **splits_s}), **keywords)


def test_the_background_plans_pass():
    assert faults({}) == faults({}, LAGGING) == []


@pytest.mark.parametrize(
    ("phase", "partner", "shortest_s", "calls", "fault"),
    [
        (1, 2, 10, (), "minimum green"),  # 5 + 3.2 + 1.1
        (7, 8, 8, (), "minimum green"),  # exactly 5 + 3
        (2, 1, 24, (), "pedestrian time"),
        (8, 7, 14, (), "minimum green"),
        (8, 7, 30, (8,), "pedestrian time"),
    ],
)
def test_each_limit_just_under_at_and_over(phase, partner, shortest_s, calls, fault):
    total_s = LEADING.splits_s[phase] + LEADING.splits_s[partner]
    under, at, over = (
        faults({phase: s, partner: total_s - s}, ped_calls=calls) for s in range(shortest_s - 1, shortest_s + 2)
    )
    assert under == [f"phase {phase} cuts its {fault}"]
    assert at == over == []


@pytest.mark.parametrize(
    ("splits_s", "fault"),
    [
        ({1: 4, 2: 47}, "cuts its clearance"),
        ({1: 0, 2: 51}, "out of sequence"),
        ({1: 60, 2: -9}, "out of sequence"),
        ({3: 20, 4: 19}, "maximum green"),
        ({2: 38, 4: 27}, "barrier"),
        ({4: 27, 8: 25}, "not the cycle"),
    ],
)
def test_refuses(splits_s, fault):
    assert any(fault in found for found in faults(splits_s))


@pytest.mark.parametrize(
    "ends_s", [{}, {**LEADING.ends_s, 9: 5}, {**LEADING.ends_s, 1: 12.0}, {**LEADING.ends_s, 1: None}]
)
def test_refuses_a_malformed_plan(ends_s):
    assert safety.faults(LEADING, ends_s)


def test_lagging_lefts_must_start_together():
    assert faults({6: 45, 5: 13}, LAGGING) == ['phase 2 leaves "EBL" in a yellow trap']
    assert faults({6: 45, 5: 13, 2: 45, 1: 13}, LAGGING) == []


def test_a_replacement_cannot_rewrite_the_past():
    def at(elapsed_s):
        return {"progress": safety.Progress(elapsed_s, LEADING.ends_s)}

    assert faults({1: 13, 2: 38}, **at(7.6)) == []
    assert "already lost its green" in faults({1: 13, 2: 38}, **at(7.7))[0]
    assert faults({1: 10, 2: 41}, **at(5.7)) == []
    assert "cannot clear" in faults({1: 10, 2: 41}, **at(5.8))[0]


def test_what_the_controller_has_already_done_is_not_held_against_a_plan():
    ran_s = {**LEADING.ends_s, 1: 0}  # an actuated controller passed phase 1 by
    for punctual in (True, False):
        assert safety.faults(LEADING, ran_s, (), safety.Progress(20, ran_s, punctual)) == []
        assert safety.faults(LEADING, ran_s, (), safety.Progress(20, LEADING.ends_s, punctual))
