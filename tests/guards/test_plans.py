import pytest

from firmware_bridge.messages import Plan, Windows
from firmware_bridge.plans import form_fault, timing_fault, window_fault

RINGS = (((1, 2), (3,)), ((5, 6), (7,)))
ENDS_S = {1: 10, 2: 30, 3: 50, 5: 12, 6: 30, 7: 50}
SHORTEST_S = dict.fromkeys(ENDS_S, 8)


@pytest.mark.parametrize(
    ("pattern", "ends_s", "reason"),
    [
        (2, ENDS_S, None),
        (1, ENDS_S, "wrong_pattern"),
        (3, ENDS_S, "wrong_pattern"),
        (2, {}, "wrong_phases"),
        (2, {1: 10, 2: 30, 3: 50}, "wrong_phases"),
        (2, {**ENDS_S, 4: 50}, "wrong_phases"),
        (2, {**ENDS_S, 3: 255, 7: 255}, None),
        (2, {**ENDS_S, 3: 256, 7: 256}, "too_long"),
        (2, {**ENDS_S, 6: 29}, "barrier"),
        (2, {**ENDS_S, 7: 51}, "barrier"),
    ],
)
def test_the_form_of_a_plan(pattern, ends_s, reason):
    assert form_fault(Plan(1, 1, 1, pattern, ends_s, 8000), 2, RINGS) == (reason and (reason, None))


def fault(changes, ended_s=None, earliest_s=None, no_later=()):
    return timing_fault({**ENDS_S, **changes}, RINGS, SHORTEST_S, ended_s or {}, earliest_s or {}, no_later)


def test_a_split_just_under_at_and_over_its_shortest():
    assert [fault({1: end_s}) for end_s in (7, 8, 9)] == [("too_short", 1), None, None]
    assert [fault({5: end_s}) for end_s in (23, 22, 21)] == [("too_short", 6), None, None]


def test_oncoming_traffic_ends_no_later_than_the_turn_across_it():
    assert [fault({1: end_s}, no_later=[(1, 5)]) for end_s in (11, 12, 13)] == [None, None, ("yellow_trap", 5)]


def test_an_end_that_is_past_cannot_move():
    assert [fault({5: end_s}, ended_s={5: 12}) for end_s in (11, 12, 13)] == [("too_late", 5), None, ("too_late", 5)]


def test_a_green_must_have_time_to_clear():
    assert [fault({5: end_s}, earliest_s={5: 12}) for end_s in (11, 12, 13)] == [("too_late", 5), None, None]


def test_any_phase_may_be_skipped_but_not_all():
    nothing_s = dict.fromkeys(ENDS_S, 0)
    assert timing_fault({**nothing_s, 3: 20, 7: 20}, RINGS, nothing_s, {}, {}) is None
    assert timing_fault(nothing_s, RINGS, nothing_s, {}, {}) == ("too_short", None)


def windowed(changes, ended=(), **windows):
    return window_fault({**ENDS_S, **changes}, Windows(**windows), RINGS, SHORTEST_S, ended)


@pytest.mark.parametrize("windows", [{"earliest_s": {4: 0}}, {"calls": (4,)}, {"no_return": (4,)}])
def test_windows_may_name_only_the_plans_phases(windows):
    assert windowed({}, **windows) == ("wrong_phases", None)
    assert windowed({}, calls=tuple(ENDS_S)) is None


def test_a_latest_end_leaves_the_shortest_split_unless_the_phase_has_ended():
    assert [windowed({5: end_s}) for end_s in (23, 22, 21)] == [("too_short", 6), None, None]
    assert [windowed({5: end_s}, ended=(6,)) for end_s in (31, 30, 29)] == [("too_short", 6), None, None]


def test_a_hold_ends_by_the_latest_end():
    assert [windowed({}, earliest_s={5: end_s}) for end_s in (11, 12, 13)] == [None, None, ("too_long", 5)]
