"""How the pilot of either bridge answers a plan."""

from dataclasses import replace

import pytest

from edge_ctrl.site.timing import limits
from firmware_bridge.messages import Ack, Plan, Refusal, Windows
from firmware_bridge.steering.controls import Sight
from firmware_bridge.steering.layout import Layout
from firmware_bridge.steering.pilot import Pilot
from firmware_bridge.steering.tracker import Tracker
from tests.guards.west import BOOT, CYCLE, LEADING, ends, retimed

GOOD = ends({1: 13})
NEXT = CYCLE + 1
TAKEN = Ack(5)


class Bench:
    """A cycle that starts at zero, with phases 1 and 5."""

    def __init__(self, timing=LEADING):
        own = {number: limits(phase) for number, phase in timing.signal.phase.items()}
        layout = Layout(1, timing.rings, own, timing.ends_s, 0, frozenset((2, 6)), frozenset(), frozenset())
        self.now_ms = 0
        self.tracker = Tracker(layout, CYCLE - 1, 0)
        self.tracker.join(self._sight((1, 5), ()), (1, 5))
        self.pilot = Pilot(self.tracker)

    def _sight(self, green, ped_calls):
        none = frozenset()
        second_ms = self.now_ms // 1000 * 1000
        return Sight(self.now_ms, second_ms, frozenset(green), none, none, none, frozenset(ped_calls))

    def see(self, at_ms, *green, ped_calls=()):
        self.now_ms = at_ms
        self.pilot.observe(self._sight(green, ped_calls))
        return self

    def answer(self, ends_s=GOOD, no_later=(), **changes):
        return self.pilot.consider(replace(Plan(5, BOOT, CYCLE, 1, ends_s, 8000), **changes), self.now_ms, no_later)


def refusal(reason, phase=None):
    return Refusal(5, reason, phase)


def after_phase_1():
    """It ended at 10 s."""
    return Bench().see(5700, 5).see(10_000, 2, 5)


@pytest.mark.parametrize(("cycle", "running_s"), [(CYCLE, GOOD), (NEXT, LEADING.ends_s)])
def test_a_plan_is_followed_only_in_its_own_cycle(cycle, running_s):
    bench = Bench()
    assert bench.answer(cycle=cycle) == TAKEN
    assert bench.tracker.ends_s == running_s


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"cycle": CYCLE - 1}, refusal("wrong_cycle")),
        ({"cycle": CYCLE + 2}, refusal("wrong_cycle")),
        ({"pattern": 2}, refusal("wrong_pattern")),
        ({"ends_s": ends({6: 52})}, refusal("barrier")),
        ({"ends_s": ends({1: 9})}, refusal("too_short", 1)),
        ({"no_later": [(5, 1)]}, refusal("yellow_trap", 1)),
        ({"windows": Windows({1: 14})}, refusal("too_long", 1)),
    ],
)
def test_a_refused_plan_changes_nothing(changes, expected):
    bench = Bench()
    assert bench.answer(**changes) == expected
    assert not bench.pilot.steering


def test_the_next_cycle_may_have_the_lower_number():
    bench = after_phase_1()
    bench.tracker.cycle = 2**32 - 1
    assert bench.answer(cycle=0) == TAKEN


@pytest.mark.parametrize(("at_ms", "late"), [(5700, False), (5701, True)])
def test_only_exact_ends_for_the_running_cycle_can_be_late(at_ms, late):
    bench = Bench().see(at_ms, 1, 5)
    assert bench.answer(ends({1: 10})) == (refusal("too_late", 1) if late else TAKEN)
    assert bench.answer(ends({1: 10}), cycle=NEXT) == bench.answer(ends({1: 10}), windows=Windows()) == TAKEN


def test_an_end_that_is_past_cannot_move_and_is_not_judged():
    assert after_phase_1().answer() == refusal("too_late", 1)
    assert after_phase_1().answer(cycle=NEXT) == TAKEN
    assert after_phase_1().answer(ends({1: 10, 5: 15}), no_later=[(5, 1)]) == TAKEN
    assert Bench().see(1000, 2, 5).answer(ends({1: 5})) == TAKEN
    assert after_phase_1().answer(ends({1: -1})) == refusal("too_short", 1)


def test_an_end_is_past_once_its_green_is_forced_off():
    bench = Bench()
    bench.answer(ends({1: 10}))
    bench.see(5800, 1, 5).pilot.controls(5800)
    assert bench.answer(ends({1: 10, 5: 15})) == TAKEN
    assert bench.answer() == refusal("too_late", 1)


def test_windows_are_excused_what_is_over_only_in_the_running_cycle():
    assert after_phase_1().answer(ends({1: 9}), windows=Windows()) == TAKEN
    assert after_phase_1().answer(ends({1: 9}), windows=Windows(), cycle=NEXT) == refusal("too_short", 1)


@pytest.mark.parametrize("windows", [None, Windows()])
def test_a_call_during_its_green_is_owed_by_the_next_cycle(windows):
    bench = Bench(retimed(1, walk_s=5, ped_clear_s=9, push_button=True)).see(1000, 1, 5, ped_calls=(1,))
    assert bench.answer(windows=windows) == TAKEN
    assert bench.answer(windows=windows, cycle=NEXT) == refusal("too_short", 1)


@pytest.mark.parametrize(
    ("end_s", "own", "ped_calls", "allowed"),
    [
        (51, {}, (), True),
        (50, {}, (), False),
        (52, {}, (), False),
        (51, {"may_skip": False}, (), False),
        (51, {"walk_s": 1}, (), False),  # on recall
        (51, {"walk_s": 1, "push_button": True}, (7,), False),
    ],
)
def test_a_phase_is_skipped_whole_and_only_where_the_controller_allows(end_s, own, ped_calls, allowed):
    bench = Bench(retimed(7, **{"may_skip": True, **own})).see(1000, 1, 5, ped_calls=ped_calls)
    assert bench.answer(ends({7: end_s})) == (TAKEN if allowed else refusal("too_short", 7))


def test_a_green_that_has_begun_cannot_be_skipped():
    bench = Bench(retimed(1, may_skip=True))
    assert bench.answer(ends({1: 0})) == refusal("too_short", 1)
    assert bench.answer(ends({1: 0}), cycle=NEXT) == TAKEN


def test_a_renewal_is_not_checked_again_but_a_change_under_the_same_number_is():
    bench = Bench()
    assert bench.answer() == TAKEN
    bench.see(1000, 1, 5, ped_calls=(8,))
    assert bench.answer() == TAKEN
    assert bench.answer(ends({1: 14})) == refusal("too_short", 8)


def test_a_lease_runs_from_its_last_renewal():
    bench = Bench()
    bench.answer()
    bench.see(2000, 1, 5).answer()
    assert bench.see(9999, 1, 5).pilot.on_plan
    assert not bench.see(10_000, 1, 5).pilot.on_plan
