import pytest

from edge_ctrl.optimize.profile.problem import BusOutcome, SignalPlan
from edge_ctrl.planning.profile.proposal import acceptable, by_phase
from tests.guards.west import LEADING, START_S, ends, status

GOOD = (13, 51, 64, 90, 14, 51, 66, 90)  # by phase
SHORT = (9, *GOOD[1:])
BUS = BusOutcome(10.0, 0.0, 0.0)


def lasting(length_s):
    return (13, 51, 64, length_s, 14, 51, 66, length_s)


def accepts(ends_s=GOOD, next_ends_s=GOOD, buses=1, now=None, start_s=START_S):
    plan = SignalPlan(ends_s, next_ends_s, 0.0, {}, {}, (BUS,) * buses)
    return acceptable(plan, LEADING, now or status(), start_s, 1, range(85, 96))


@pytest.mark.parametrize("cycle", ["ends_s", "next_ends_s"])
@pytest.mark.parametrize(
    ("ends_s", "accepted"),
    [
        (SHORT, False),
        ((10, *GOOD[1:]), True),
        ((28, *GOOD[1:]), False),  # cuts phase 2's crossing
        ((27, *GOOD[1:]), True),
        ((), False),
        (GOOD[:-1], False),
        ((*GOOD, 90), False),
        (lasting(84), False),
        (lasting(85), True),
        (lasting(95), True),
        (lasting(96), False),
    ],
)
def test_both_cycles_are_held_to_the_limits(cycle, ends_s, accepted):
    assert accepts(**{cycle: ends_s}) is accepted


def test_it_must_answer_for_just_the_buses_that_it_was_told_of():
    assert [accepts(buses=buses) for buses in (0, 1, 2)] == [False, True, False]


def test_lateness_is_left_to_the_commander():
    assert accepts(now=status(30))


def test_what_the_controller_has_done_excuses_only_the_cycle_that_it_was_done_in():
    cut = status(30, ends_s=ends({1: 9}))
    assert accepts(SHORT, now=cut)
    assert not accepts(SHORT, SHORT, now=cut)
    assert not accepts(SHORT, now=cut, start_s=START_S + 90)


def test_ends_are_never_matched_to_phases_by_leaving_some_out():
    with pytest.raises(ValueError, match="shorter"):
        by_phase(LEADING, GOOD[:-1])
