from xml.etree import ElementTree

import pytest

from edge_ctrl.desk.sumo.judge import Judge
from edge_ctrl.desk.sumo.programs import Unusable, read_program


def program(*phases):
    rows = "".join(f'<phase duration="{s}" state="{state}" {bounds}/>' for s, state, bounds in phases)
    return read_program(ElementTree.fromstring(f'<tlLogic offset="10">{rows}</tlLogic>'))


VARIES = 'minDur="7" maxDur="50"'
TWO_STAGES = program((30, "Gr", VARIES), (3, "yr", ""), (2, "rr", ""), (20, "rG", VARIES), (3, "ry", ""))


def test_a_stage_may_span_several_phases_and_the_end_of_the_list():
    found = program((20, "Gr", VARIES), (2.5, "yr", ""), (4, "rG", ""), (3, "ry", ""), (5, "Gr", ""))
    first, second = found.stages.values()
    assert (first.green_s, first.min_green_s, first.clearance_s, first.fixed) == (25, 12, 3, False)
    assert second.fixed and found.offset_s == 10 + 30


def test_a_minimum_alone_is_a_bound():
    found = program((20, "Gr", 'minDur="20"'), (3, "yr", ""), (9, "rG", 'minDur="9"'), (3, "ry", ""))
    assert [(stage.min_green_s, stage.max_green_s) for stage in found.stages.values()] == [(20, None), (9, None)]


@pytest.mark.parametrize(
    ("phases", "minimums_s"),
    [
        ([(30, "GGrG"), (8, "GGrr"), (3, "Gyrr"), (9, "Grrr"), (3, "yrrr")], [5, 8, 9, 5]),
        ([(30, "GGrG"), (3, "Gyrr"), (9, "Grrr"), (3, "yrrr")], [5, 9, 5]),
        ([(7, "rrrG"), (30, "GGrG"), (3, "yyrr")], [7, 5, 5]),
    ],
    ids=["a clearance of two stages", "a clearance that begins in a yellow", "a head start"],
)
def test_a_crossing_keeps_its_times(phases, minimums_s):
    found = program(*((length_s, state, "") for length_s, state in [*phases, (20, "rrGr"), (3, "rryr")]))
    assert [stage.min_green_s for stage in found.stages.values()] == minimums_s


def test_a_program_with_one_stage_is_unusable():
    with pytest.raises(Unusable):
        program((30, "G", ""), (3, "y", ""), (20, "r", ""))


@pytest.mark.parametrize(
    ("lengths_s", "fault"),
    [
        ((7, 3, 2), None),
        ((6, 3, 2), "green lasted 6"),
        ((7, 2, 3), "yellow lasted 2"),
        ((7, 0, 5), "yellow lasted 0"),
        ((7, 3, 1), "clearance lasted 4"),
    ],
)
def test_the_judge_times_each_interval(lengths_s, fault):
    judge = Judge("X", TWO_STAGES)
    states = [
        "ry",
        *(state for state, length_s in zip(["Gr", "yr", "rr"], lengths_s, strict=True) for _ in range(length_s)),
        "rG",
    ]
    for second, state in enumerate(states):
        judge.watch(second, state)
    assert len(judge.violations) == bool(fault) and all(fault in violation for violation in judge.violations)


def test_the_judge_sees_a_conflict():
    judge = Judge("X", TWO_STAGES)
    judge.watch(0, "Gg")
    assert "conflict" in judge.violations[0]


@pytest.mark.parametrize(("own_clearance", "trapped"), [("yyr", True), ("yGr", False)])
def test_a_yellow_trap_is_a_violation_unless_the_program_has_it_too(own_clearance, trapped):
    own = program((30, "gGr", VARIES), (3, own_clearance, ""), (9, "rGr", VARIES), (3, "ryr", ""), (9, "rrG", VARIES))
    judge = Judge("X", own, oncoming=[(0, 1)])
    judge.watch(0, "gGr")
    judge.watch(30, "yGr")
    assert judge.violations == (["X at 30 s: link 0: a yellow trap, since link 1 stays green"] if trapped else [])
