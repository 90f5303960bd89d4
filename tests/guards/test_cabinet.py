"""How the emulated cabinet answers a plan."""

from dataclasses import replace

import pytest

from edge_ctrl.site.timing import cabinet_program
from firmware_bridge.emulator.cabinet import Cabinet
from firmware_bridge.messages import Ack, Operation, Plan, Refusal
from tests.guards.west import BOOT, LAGGING, LEADING, SITE, ends

PROGRAM = cabinet_program(SITE, 0)
GOOD = ends({1: 13})
TAKEN = Ack(5)


def started(at_ms=0, day_s=0, program=PROGRAM):
    """In cycle 1, which starts at zero."""
    cabinet = Cabinet(program, day_s * 1000, BOOT)
    cabinet.advance(at_ms)
    return cabinet


def answer(cabinet, ends_s=GOOD, **changes):
    cabinet.receive(replace(Plan(5, BOOT, 1, 1, ends_s, 8000), **changes))
    (reply,) = (one for one in cabinet.take_messages() if isinstance(one, Ack | Refusal))
    return reply


def refusal(reason, phase=None):
    return Refusal(5, reason, phase)


@pytest.mark.parametrize(("cycle", "running_s"), [(1, GOOD), (2, LEADING.ends_s)])
def test_a_plan_is_followed_only_in_its_own_cycle(cycle, running_s):
    cabinet = started()
    assert answer(cabinet, cycle=cycle) == TAKEN
    assert cabinet.controller.ends_s == running_s


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"cycle": 0}, refusal("wrong_cycle")),
        ({"cycle": 3}, refusal("wrong_cycle")),
        ({"boot": BOOT - 1}, refusal("wrong_cycle")),
        ({"boot": BOOT + 1}, refusal("wrong_cycle")),
        ({"pattern": 2}, refusal("wrong_pattern")),
        ({"ends_s": ends({6: 52})}, refusal("barrier")),
        ({"ends_s": ends({1: 9})}, refusal("too_short", 1)),
    ],
)
def test_a_refused_plan_changes_nothing(changes, expected):
    cabinet = started()
    assert answer(cabinet, **changes) == expected
    assert (cabinet.operation, cabinet.controller.ends_s) == (Operation.BACKGROUND, LEADING.ends_s)


@pytest.mark.parametrize(("call", "argument"), [("preempt", (4, 8)), ("set_flash", True), ("set_free", True)])
def test_no_plan_is_taken_or_renewed_in_preemption_in_flash_or_running_free(call, argument):
    cabinet = started()
    assert answer(cabinet) == TAKEN
    getattr(cabinet, call)(argument)
    assert answer(cabinet) == refusal("unavailable")


@pytest.mark.parametrize(("at_ms", "end_s", "late"), [(5700, 10, False), (5701, 10, True), (7700, 13, True)])
def test_only_a_plan_for_the_running_cycle_can_be_late(at_ms, end_s, late):
    assert answer(started(at_ms), ends({1: end_s})) == (refusal("too_late", 1) if late else TAKEN)
    assert answer(started(at_ms), ends({1: end_s}), cycle=2) == TAKEN


def test_a_call_during_its_green_is_owed_by_the_next_cycle():
    cabinet = started(70_000)
    cabinet.press_button(8)
    assert answer(cabinet, LEADING.ends_s) == TAKEN
    assert answer(cabinet, LEADING.ends_s, cycle=2) == refusal("too_short", 8)


def test_a_phase_is_skipped_only_where_the_controller_allows():
    skipping = replace(PROGRAM, limits={**PROGRAM.limits, 7: replace(PROGRAM.limits[7], may_skip=True)})
    assert answer(started(program=skipping), ends({7: 51})) == TAKEN
    assert answer(started(), ends({7: 51})) == refusal("too_short", 7)


def test_a_yellow_trap_is_refused():
    cabinet = started(day_s=17 * 3600 + 5)
    assert answer(cabinet, {**LAGGING.ends_s, 6: 45}, pattern=2) == refusal("yellow_trap", 2)


def test_a_renewal_is_not_checked_again_but_a_change_under_the_same_number_is():
    cabinet = started()
    assert answer(cabinet) == TAKEN
    cabinet.press_button(8)
    assert answer(cabinet) == TAKEN
    assert answer(cabinet, ends({1: 14})) == refusal("too_short", 8)


def test_a_lease_runs_from_its_last_renewal():
    cabinet = started()
    answer(cabinet)
    cabinet.advance(2000)
    answer(cabinet)
    cabinet.advance(9999)
    assert cabinet.operation is Operation.COMMANDED
    cabinet.advance(10_000)
    assert cabinet.operation is Operation.BACKGROUND
