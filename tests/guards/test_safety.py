import math
from dataclasses import replace

import pytest

from edge_ctrl import safety
from edge_ctrl.site.timing import Timing
from firmware_bridge.rings import ends_from_splits
from tests.guards.west import LAGGING, LEADING, SITE, START_S, ends, retimed, status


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


@pytest.mark.parametrize(
    ("limit", "at_s", "calls", "fault"),
    [
        ("min_green_s", 20.4, (), "cuts its minimum green"),  # phase 4 has 26 s, of which 5.6 s clear
        ("walk_s", 7.4, (4,), "cuts its pedestrian time"),
        ("ped_clear_s", 15.4, (4,), "cuts its pedestrian time"),
        ("yellow_s", 16, (), "cuts its minimum green"),
        ("red_clear_s", 14.4, (), "cuts its minimum green"),
        ("trailing_green_s", 12.4, (), "cuts its minimum green"),
    ],
)
def test_each_limit_holds_to_the_millisecond(limit, at_s, calls, fault):
    under, at, over = (faults({}, retimed(4, **{limit: at_s + ms / 1000}), ped_calls=calls) for ms in (-1, 0, 1))
    assert under == at == []
    assert over == [f"phase 4 {fault}"]


def test_the_maximum_green_holds_to_the_millisecond():
    under, at, over = (faults({}, retimed(4, max_green_s=max_s)) for max_s in (20.399, 20.4, 20.401))
    assert under == ["phase 4 runs past its maximum green"]
    assert at == over == []


@pytest.mark.parametrize(
    ("split_s", "red_clear_s", "fault"),
    [
        (-1, 0, "is out of sequence or skipped"),
        (0, 0, "is out of sequence or skipped"),
        (1, 0, "cuts its clearance"),
        (3, 0.001, "cuts its clearance"),
        (3, 0, "cuts its minimum green"),
    ],
)
def test_a_short_split_is_named_for_the_worst_that_it_cuts(split_s, red_clear_s, fault):
    assert faults({7: split_s, 8: 39 - split_s}, retimed(7, red_clear_s=red_clear_s)) == [f"phase 7 {fault}"]


@pytest.mark.parametrize(
    ("split_s", "crossing", "calls", "allowed"),
    [
        (0, {}, (), True),
        (0, {}, (8,), True),
        (1, {}, (), False),
        (-1, {}, (), False),
        (0, {"walk_s": 0.5, "push_button": True}, (), True),
        (0, {"walk_s": 0.5, "push_button": True}, (7,), False),
        (0, {"walk_s": 0.5}, (), False),  # on recall
    ],
)
def test_a_phase_is_skipped_whole_and_never_with_a_crossing_owed(split_s, crossing, calls, allowed):
    found = faults({7: split_s, 8: 39 - split_s}, retimed(7, may_skip=True, **crossing), ped_calls=calls)
    assert (found == []) == allowed


@pytest.mark.parametrize("ends_s", [{n: LEADING.ends_s[n] for n in range(1, 8)}, ends({9: 5}), ends({1: True})])
def test_a_malformed_plan_is_judged_no_further(ends_s):
    assert safety.faults(LEADING, ends_s) == ["the plan must give one whole-second end for each phase"]


def test_a_ring_that_is_late_at_a_barrier_delays_the_other():
    assert safety.faults(LEADING, ends({2: 59})) == [
        "the rings reach a barrier at different times: [51, 59]",
        "phase 3 cuts its minimum green",
        "phase 7 cuts its minimum green",
        'phase 6 leaves "WBL" in a yellow trap',
    ]
    assert safety.faults(LEADING, ends({8: 96})) == [
        "the rings reach a barrier at different times: [90, 96]",
        "the plan lasts 96 s, not the cycle of 90 s",
    ]


def test_a_ring_may_rest_through_a_barrier_group():
    background = replace(LEADING.signal.background[0], rings=("1 2 | 3 4 7 | 8", "5 6 | |"))
    timing = Timing(replace(LEADING.signal, background=(background,)), SITE.patterns[0])
    assert faults({}, timing, lengths_s=range(129, 130)) == []
    assert faults({7: 7}, timing, lengths_s=range(121, 122)) == ["phase 7 cuts its minimum green"]


@pytest.mark.parametrize(("length_s", "allowed"), [(84, False), (85, True), (95, True), (96, False)])
def test_the_cycle_may_be_as_long_as_the_caller_allows(length_s, allowed):
    assert (safety.faults(LEADING, ends({4: length_s, 8: length_s}), lengths_s=range(85, 96)) == []) == allowed


def test_the_first_phase_starts_with_the_cycle():
    assert faults({1: 10, 2: 41}, retimed(1, min_green_s=5.7)) == []
    assert faults({1: 10, 2: 41}, retimed(1, min_green_s=5.701)) == ["phase 1 cuts its minimum green"]


def traps(ends_s, turn, oncoming):
    """For a turn that is (protected, permitted) in these phases, and yields to traffic that moves in those."""
    through, left, *_ = LEADING.signal.lane_groups
    through = replace(through, phases=oncoming)
    left = replace(left, phases=turn[0], permitted_phases=turn[1], yields_to=through.name)
    signal = replace(LEADING.signal, lane_groups=(through, left))
    return safety.yellow_traps(Timing(signal, SITE.patterns[0]), ends_s)


@pytest.mark.parametrize(
    ("changes", "turn", "oncoming", "trapped"),
    [
        ({1: 13}, ((), (1,)), (5,), True),  # the oncoming green lasts a second longer
        ({1: 14}, ((), (1,)), (5,), False),
        ({1: 15}, ((), (1,)), (5,), False),
        ({1: 14}, ((), (1,)), (6,), False),  # it starts only as the turn ends
        ({1: 15}, ((), (1,)), (6,), True),
        ({}, ((2,), (1,)), (5,), False),  # the turn runs on into its arrow
        ({}, ((), (1, 2)), (5,), False),
        ({}, ((), (4,)), (8, 5), True),  # across the end of the cycle
        ({}, ((1,), (4,)), (8, 5), False),
        ({}, ((), (4,)), (8,), False),
        ({**dict.fromkeys(range(2, 9), 1), 1: 0}, ((), (1,)), (5,), True),  # in the shortest cycle there is
    ],
)
def test_a_yellow_trap_is_a_turn_that_ends_while_oncoming_traffic_runs_on(changes, turn, oncoming, trapped):
    assert bool(traps(ends(changes), turn, oncoming)) == trapped


def test_a_plan_of_no_length_is_refused_and_does_not_crash():
    assert "the plan lasts 0 s, not the cycle of 90 s" in safety.faults(LEADING, dict.fromkeys(LEADING.ends_s, 0))


def replacing(changes, elapsed_s, *, timing=LEADING, running=None, calls=(), punctual=True):
    return safety.faults(timing, ends(changes), calls, safety.Progress(elapsed_s, ends(running or {}), punctual))


def test_an_end_moves_until_the_millisecond_when_its_yellow_begins():
    assert replacing({1: 13}, 7.699) == []
    for end_s in (11, 13):
        assert replacing({1: end_s}, 7.7) == ["phase 1 has already lost its green, so its end cannot move"]
    assert replacing({1: 10}, 5.7) == []
    assert replacing({1: 10}, 5.701) == ["phase 1 cannot clear by 10 s"]


@pytest.mark.parametrize("punctual", [True, False])
def test_a_replacement_is_held_to_the_limits_of_the_phases_to_come(punctual):
    assert replacing({}, 20, punctual=punctual) == []
    assert replacing({}, 20, calls=(8,), punctual=punctual) == ["phase 8 cuts its pedestrian time"]
    assert replacing({3: 60}, 20, punctual=punctual) == ["phase 3 cuts its minimum green"]


def test_as_it_was_made_a_plan_is_not_late_but_may_still_be_short():
    assert replacing({1: 10}, 6, punctual=False) == replacing({1: 10}, 20, punctual=False) == []
    assert replacing({1: 9}, 20, punctual=False) == ["phase 1 cuts its minimum green"]


@pytest.mark.parametrize("punctual", [True, False])
@pytest.mark.parametrize(("end_s", "fault"), [(89, "cuts its clearance"), (91, "is out of sequence or skipped")])
def test_a_skipped_phase_cannot_be_opened_or_overrun_by_moving_the_end_before_it(end_s, fault, punctual):
    """Phase 8 clears in 5.6 s and phase 7 in 3 s, so at 85 s only the first of them can still move."""
    skipped = {"timing": retimed(8, may_skip=True), "running": {7: 90}, "punctual": punctual}
    assert replacing({7: 90}, 85, **skipped) == []
    assert replacing({7: end_s}, 85, **skipped) == [f"phase 8 {fault}"]


def test_a_skipped_phase_that_is_opened_owes_its_crossing():
    opened = {"timing": retimed(8, may_skip=True), "running": {7: 90}, "punctual": False}
    assert replacing({}, 85, **opened) == []
    assert replacing({}, 85, calls=(8,), **opened) == ["phase 8 cuts its pedestrian time"]


@pytest.mark.parametrize("running_s", [{1: 50, 2: 90}, ends({9: 90})])
def test_a_cycle_of_other_phases_excuses_nothing_and_forbids_nothing(running_s):
    progress = safety.Progress(80, running_s)
    assert safety.faults(LEADING, ends({1: 13}), (), progress) == []
    assert safety.faults(LEADING, ends({1: 9}), (), progress) == ["phase 1 cuts its minimum green"]


@pytest.mark.parametrize("punctual", [True, False])
def test_progress_is_of_the_running_cycle_only(punctual):
    now = status(20.25)
    assert safety.progress_of(now, START_S + 1.5, punctual=punctual) == safety.Progress(18.75, now.ends_s, punctual)
    assert safety.progress_of(status(cycle_start_ms=START_S * 1000 + 500), START_S + 2, punctual=punctual)
    assert safety.progress_of(now, START_S + 1.501, punctual=punctual) is None


def test_a_cycle_whose_start_is_not_yet_known_has_no_progress():
    assert safety.progress_of(status(), math.inf, punctual=False) is None


def test_a_leading_walk_comes_before_the_minimum_green():
    at, over = (retimed(4, leading_walk_s=lead_s) for lead_s in (12.4, 12.401))
    assert faults({}, at, ped_calls=(4,)) == faults({}, over) == []
    assert faults({}, over, ped_calls=(4,)) == ["phase 4 cuts its pedestrian time"]
