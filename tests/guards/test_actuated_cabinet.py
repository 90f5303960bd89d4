"""How the actuated cabinet answers a plan, before its pilot sees it."""

from dataclasses import replace

import pytest

from edge_ctrl.site.timing import cabinet_program
from firmware_bridge.emulator.actuated.cabinet import ActuatedCabinet
from firmware_bridge.messages import Operation
from tests.guards.test_cabinet import TAKEN, answer, refusal
from tests.guards.west import BOOT, LAGGING, SITE

PROGRAM = replace(cabinet_program(SITE, 0), pretimed=False)


def started(day_s=0):
    cabinet = ActuatedCabinet(PROGRAM, day_s * 1000, BOOT)
    cabinet.advance(0)
    return cabinet


@pytest.mark.parametrize("boot", [BOOT - 1, BOOT + 1])
def test_a_plan_for_another_boot_changes_nothing(boot):
    cabinet = started()
    assert answer(cabinet, boot=boot) == refusal("wrong_cycle")
    assert cabinet.operation is Operation.BACKGROUND


def test_no_plan_is_taken_before_the_first_green():
    assert answer(ActuatedCabinet(PROGRAM, 0, BOOT), cycle=0) == refusal("unavailable")


@pytest.mark.parametrize(("call", "argument"), [("preempt", (4, 8)), ("set_flash", True), ("set_free", True)])
def test_no_plan_is_taken_or_renewed_in_preemption_in_flash_or_running_free(call, argument):
    cabinet = started()
    assert answer(cabinet) == TAKEN
    getattr(cabinet, call)(argument)
    assert answer(cabinet) == refusal("unavailable")


def test_a_yellow_trap_is_refused():
    cabinet = started(day_s=17 * 3600 + 5)
    assert answer(cabinet, {**LAGGING.ends_s, 6: 45}, pattern=2) == refusal("yellow_trap", 2)
