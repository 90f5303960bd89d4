from dataclasses import replace

import pytest

from edge_ctrl import window_safety
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Windows
from tests.guards.west import LAGGING, LEADING, SITE, ends, retimed

SKIP = 'a skip after phase {} can leave "EBL" in a yellow trap'
ALONE = 'phase {} after phase {} can leave "EBL" in a yellow trap'
TOO_LONG = "phase {} runs past its maximum green"


def faults(changes, *, timing=LEADING, held=None, calls=(), **keywords):
    return window_safety.faults(timing, ends(changes), Windows(held or {}, calls, (1, 5)), **keywords)


def sequenced(*rings, timing=LEADING, **changes):
    """With these rings, in which every split is 25 s."""
    named = [int(word) for word in " ".join(rings).split() if word != "|"]
    phases = tuple(timing.signal.phase[number] for number in named)
    background = replace(timing.signal.background[0], rings=rings, splits_s=dict.fromkeys(named, 25))
    signal = replace(timing.signal, phases=phases, background=(background,), **{"lane_groups": (), **changes})
    return Timing(signal, SITE.patterns[0])


# Limits


@pytest.mark.parametrize("ends_s", [{}, ends({9: 5}), ends({1: 12.0})])
def test_a_malformed_plan_is_judged_no_further(ends_s):
    assert window_safety.faults(LEADING, ends_s, Windows()) == [
        "the plan must give one whole-second end for each phase"
    ]


@pytest.mark.parametrize("windows", [Windows({9: 0}), Windows(calls=(9,)), Windows(no_return=(9,))])
def test_windows_may_name_only_the_signals_phases(windows):
    found = window_safety.faults(LEADING, LEADING.ends_s, windows)
    assert found == ["the plan's windows name a phase that the signal lacks"]


def test_windows_may_name_every_phase():
    assert faults({}, calls=tuple(LEADING.ends_s)) == []


@pytest.mark.parametrize(("length_s", "allowed"), [(0, False), (1, True), (255, True), (256, False)])
def test_a_cycle_may_have_any_length_that_a_cabinet_takes(length_s, allowed):
    found = faults(dict.fromkeys(LEADING.ends_s, length_s), ended=LEADING.ends_s)
    assert (found == []) == allowed


def test_the_rings_must_reach_a_barrier_together():
    assert faults({8: 91}) == ["the rings reach a barrier at different times: [90, 91]", *faults({4: 91, 8: 91})]


def test_the_latest_ends_leave_each_phase_its_limits():
    assert faults({3: 61}) == []
    assert faults({3: 60}) == ["phase 3 cuts its minimum green"]
    assert faults({}, ped_calls=(8,)) == ["phase 8 cuts its pedestrian time"]


def test_the_plan_cannot_skip_even_what_the_controller_may():
    assert faults({7: 51}, timing=retimed(7, may_skip=True)) == ["phase 7 is out of sequence or skipped"]


def test_a_phase_that_has_ended_need_only_be_in_sequence():
    assert faults({3: 51}, held={3: 99}, ended=(3,)) == faults({3: 52}, ended=(3,)) == []
    assert faults({3: 50}, ended=(3,)) == ["phase 3 is out of sequence"]


def test_a_hold_ends_by_the_latest_end():
    assert [faults({}, held={2: end_s}) for end_s in (50, 51, 52)] == [
        [],
        [],
        ["phase 2 is held beyond its latest end"],
    ]
    assert faults({1: 0}) == ["phase 1 is out of sequence or skipped"]
    assert "phase 1 is held beyond its latest end" in faults({1: -1})


def test_a_latest_end_keeps_to_the_maximum_unless_other_rings_decide_it():
    assert [faults({3: end_s}) for end_s in (70, 71)] == [[], [TOO_LONG.format(3)]]
    assert faults({}, timing=retimed(4, max_green_s=18)) == []
    for rings in (("1 3",), ("1 3 | 2", "| 6")):
        timing = sequenced(*rings)
        assert window_safety.faults(timing, timing.ends_s, Windows()) == [TOO_LONG.format(3)]


def test_the_maximum_holds_whichever_phase_has_the_lower_number():
    timing = sequenced("3 1", "5 6")
    assert window_safety.faults(timing, timing.ends_s, Windows()) == [TOO_LONG.format(3)]


@pytest.mark.parametrize(
    ("held", "calls", "ended", "soonest_start_s"),
    [
        ({}, (), (), 0),
        ({}, (2,), (), 0),
        ({2: 40}, (), (), 0),  # with no call it may be skipped
        ({2: 40}, (2,), (), 40),
        ({6: 40}, (6,), (), 40),
        ({2: 40, 6: 30}, (2, 6), (), 40),
        ({3: 15}, (3,), (), 15),
        ({7: 60}, (7,), (), 0),  # beside it
        ({}, (), (1,), 12),
        ({}, (), (1, 5), 14),
        ({2: 40}, (2,), (5,), 40),
        ({}, (), (1, 2, 5, 6, 3, 7), 64),
    ],
)
def test_a_hold_keeps_to_the_maximum_from_the_soonest_start(held, calls, ended, soonest_start_s):
    capped = {"timing": retimed(4, max_green_s=18.4), "calls": calls, "ended": ended}  # a split of 24 s
    at, over = (faults({}, held={**held, 4: soonest_start_s + split_s}, **capped) for split_s in (24, 25))
    assert (at, over) == ([], [TOO_LONG.format(4)])


# Yellow traps


def traps(rings, turn, oncoming, *, held=None, calls=(), no_return=(), ended=(), changes=None):
    """For a turn that is (protected, permitted) in these phases, and yields to traffic that moves in those."""
    through, left, *_ = LEADING.signal.lane_groups
    through = replace(through, phases=oncoming[:1], permitted_phases=oncoming[1:])
    left = replace(left, phases=turn[0], permitted_phases=turn[1], yields_to=through.name)
    timing = sequenced(*rings, timing=retimed(3, max_green_s=None), lane_groups=(left, through))
    windows = Windows(held or {}, calls, no_return)
    return window_safety.faults(timing, {**timing.ends_s, **(changes or {})}, windows, (), ended)


LEAD = ("1 2 | 3 4", "5 6 | 7 8")
LAG = ("2 1 | 3 4", "6 5 | 7 8")
CIRCULAR = ((5,), (2,))  # it turns on the green of its own through phase, and has an arrow in the other ring


@pytest.mark.parametrize(
    ("keywords", "trapped"),
    [
        ({}, True),
        ({"no_return": (1,)}, False),
        ({"no_return": (5,)}, True),
        ({"calls": (8,)}, False),  # the rings must cross the barrier to serve it
        ({"calls": (1, 2, 5, 6)}, True),
        ({"calls": (1,), "held": {2: 50, 6: 50}}, True),
        ({"calls": (1, 5), "held": {2: 50, 6: 50}}, True),  # any call beyond the barrier would keep phase 6 waiting
        ({"ended": (2,)}, False),
        ({"ended": (6,)}, False),
    ],
)
def test_a_return_to_a_leading_turn(keywords, trapped):
    assert traps(LEAD, CIRCULAR, (6,), **keywords) == ([ALONE.format(1, 2)] if trapped else [])


@pytest.mark.parametrize(
    ("keywords", "trapped"),
    [
        ({}, False),
        ({"calls": (1,)}, True),
        ({"calls": (5,)}, True),
        ({"calls": (2, 6, 3, 7), "no_return": (1, 5)}, True),
        ({"held": {2: 25}}, True),
        ({"held": {6: 25}}, True),
        ({"held": {2: 24, 6: 24}}, True),
        ({"changes": {2: 26}}, True),
        ({"changes": {6: 26}}, True),
    ],
)
def test_before_a_lagging_turn_both_greens_end_at_one_moment(keywords, trapped):
    found = traps(LAG, CIRCULAR, (6,), **{"held": {2: 25, 6: 25}, "calls": (1, 5), **keywords})
    assert found == ([ALONE.format(1, 2)] if trapped else [])


def test_both_turns_of_a_street_are_judged():
    found = window_safety.faults(LAGGING, LAGGING.ends_s, Windows())
    assert found == [ALONE.format(1, 2), 'phase 5 after phase 6 can leave "WBL" in a yellow trap']


@pytest.mark.parametrize("turn", [((5,), (6,)), ((5,), (2, 6)), ((1,), (2,))])
def test_a_turn_that_runs_on_with_the_oncoming_green_or_into_its_arrow_needs_nothing(turn):
    assert traps(LAG, turn, (6,)) == traps(LEAD, turn, (6,)) == []


@pytest.mark.parametrize(("calls", "trapped"), [((1, 5), False), ((1, 6), True), ((2, 5), True)])
def test_with_no_barrier_the_rings_go_round_and_no_return_can_be_barred(calls, trapped):
    found = traps(("1 2", "5 6"), CIRCULAR, (6,), held={2: 50, 6: 50}, calls=calls, no_return=(1, 5))
    assert found == ([ALONE.format(1, 2)] if trapped else [])


@pytest.mark.parametrize(
    "ring", ["1 2 3 4 5", "3 4 5 1 2", "5 1 2 3 4", "1 2 | 3 4 5", "4 5 | 1 2 | 3", "3 | 4 | 5 1 2"]
)
@pytest.mark.parametrize(("calls", "trapped"), [((), True), ((3,), False), ((4,), True), ((5,), True), ((2,), True)])
def test_a_skip_to_a_stage_with_only_the_oncoming_traffic(ring, calls, trapped):
    assert traps((ring,), ((), (2,)), (2, 4), calls=calls) == ([SKIP.format(2)] if trapped else [])


def test_a_return_to_a_stage_with_only_the_oncoming_traffic():
    assert traps(("1 2 | 3",), ((), (2,)), (2, 1)) == [SKIP.format(2)]
    assert traps(("1 2 | 3",), ((), (2,)), (2, 1), no_return=(1,)) == []


def test_a_skip_is_no_trap_if_the_turn_goes_on_or_nothing_was_coming():
    assert traps(("1 2 3 4",), ((), (2, 4)), (2, 4)) == traps(("1 2 3 4",), ((), (2,)), (4,)) == []


@pytest.mark.parametrize(
    ("oncoming", "calls", "trapped"),
    [
        ((6, 8), (), True),
        ((6, 8), (7,), False),
        ((6, 8), (3,), True),
        ((6, 4), (7,), True),
        ((6, 4), (3,), False),
        ((2, 8), (3,), True),
        ((2, 8), (7,), False),
        ((5, 7), (3,), True),
        ((5, 7), (3, 6), False),  # phase 5 is then over before the barrier
        ((5, 7, 6), (3, 6), True),
    ],
)
def test_an_overlap_carries_oncoming_traffic_over_the_barrier_in_any_ring(oncoming, calls, trapped):
    found = traps(LEAD, ((), (2,)), oncoming, calls=calls, no_return=(1,))
    assert found == ([SKIP.format(2)] if trapped else [])


def test_a_turn_that_is_over_before_the_barrier_is_not_trapped_there():
    assert SKIP.format(1) in traps(LEAD, ((), (1,)), (6, 7))
    assert SKIP.format(1) not in traps(LEAD, ((), (1,)), (6, 7), calls=(2,))


def test_a_hold_prevents_no_skip():
    assert traps(("1 2 3 4",), ((), (2,)), (2, 4), held={2: 50}) == [SKIP.format(2)]


def test_a_trap_is_named_for_the_first_phase_that_opens_it():
    assert traps(("2 1 3", "6 5 7"), CIRCULAR, (6,)) == [ALONE.format(1, 2)]
