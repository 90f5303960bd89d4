import random
from dataclasses import replace

import pytest

from edge_ctrl.site.timing import cabinet_program
from firmware_bridge import messages as wire
from firmware_bridge.emulator.cabinet import Cabinet
from firmware_bridge.emulator.controller import Lamps
from firmware_bridge.emulator.monitor import Monitor
from firmware_bridge.rings import ends_from_splits
from tests.support import EIGHT_PHASE, corridor

PROGRAM = cabinet_program(corridor(EIGHT_PHASE), 0)
PATTERN = PROGRAM.schedule[0][1]
LONG_MAIN = {1: 10, 2: 62, 3: 72, 4: 90, 5: 10, 6: 62, 7: 72, 8: 90}


def started(at_ms=0, day_s=0):
    cabinet = Cabinet(PROGRAM, day_s * 1000)
    cabinet.advance(at_ms)
    return cabinet


def plan(ends_s=LONG_MAIN, cycle=1, **changes):
    return replace(wire.Plan(1, 1, cycle, 1, ends_s, 8000), **changes)


def answer(cabinet, message):
    cabinet.receive(message)
    return cabinet.take_messages()[-1]


def first_ms(cabinet, lamp, phase):
    return next(m.at_ms for m in cabinet.take_messages() if isinstance(m, wire.Status) and phase in getattr(m, lamp))


def test_clearances_keep_their_tenths_and_the_green_absorbs_the_fraction():
    assert first_ms(started(90_000), "yellow", 1) == 12_000 - 4300
    assert first_ms(started(90_000), "green", 2) == 12_000
    assert first_ms(started(90_000), "green", 3) == first_ms(started(90_000), "green", 7) == 51_000


def test_a_renewed_plan_runs_and_an_expired_one_does_not():
    def main_street_yellow_ms(renew_until_ms):
        cabinet = started()
        for at_ms in range(0, renew_until_ms, 2000):
            cabinet.advance(at_ms)
            cabinet.receive(plan())
        cabinet.advance(89_000)
        assert not cabinet.violations
        return first_ms(cabinet, "yellow", 2)

    assert main_street_yellow_ms(80_000) == 62_000 - 5700
    assert main_street_yellow_ms(10_000) == 51_000 - 5700
    assert 48_000 <= main_street_yellow_ms(42_000) < 49_000  # held only until the lease ran out


@pytest.mark.parametrize(
    ("message", "reason", "phase"),
    [
        (plan(cycle=3), "wrong_cycle", None),
        (plan(boot=2), "wrong_cycle", None),
        (plan(pattern=2), "wrong_pattern", None),
        (plan({1: 10, 2: 90}), "wrong_phases", None),
        (plan({**LONG_MAIN, 6: 61}, cycle=2), "barrier", None),
        (plan({**LONG_MAIN, 1: 9}, cycle=2), "too_short", 1),
        (plan({**LONG_MAIN, 1: 39}, cycle=2), "too_short", 2),
        (plan({**LONG_MAIN, 4: 300, 8: 300}, cycle=2), "too_long", None),
        (plan(), "too_late", 1),
    ],
)
def test_bad_plans_are_refused(message, reason, phase):
    assert answer(started(20_000), message) == wire.Refusal(1, wire.RefusalReason(reason), phase)


def test_a_yellow_trap_is_refused():
    ends_s = ends_from_splits(PROGRAM.schedule[1][1].rings, {1: 14, 2: 44, 3: 13, 4: 29, 5: 12, 6: 46, 7: 12, 8: 30})
    assert answer(started(day_s=17 * 3600 + 5), plan(ends_s, pattern=2)).reason == "yellow_trap"


def test_a_plan_can_be_replaced_for_the_phases_still_to_come():
    cabinet = started(20_000)
    assert answer(cabinet, plan({**LONG_MAIN, 1: 12, 5: 14})) == wire.Ack(1)
    assert cabinet.operation == "commanded"
    assert answer(cabinet, wire.Release()).ends_s == PATTERN.ends_s


def test_a_button_pressed_after_the_plan_still_gets_its_full_time():
    cabinet = started()
    for at_ms in range(0, 110_000, 1000):
        cabinet.advance(at_ms)
        cabinet.receive(plan())
        if at_ms == 65_000:
            cabinet.press_button(8)
    assert first_ms(cabinet, "yellow", 8) >= 72_000 + 24_000
    assert not cabinet.violations


@pytest.mark.parametrize("day_s", range(1, 90, 7))
def test_gets_back_in_step_within_two_cycles(day_s):
    cabinet = started(day_s=day_s)
    while cabinet.controller.cycle < 3:
        cabinet.advance(cabinet.now_ms + 1000)
    assert PATTERN.position_ms(cabinet.controller.day_ms) == 0
    assert not cabinet.violations


@pytest.mark.parametrize("seed", range(25))
def test_nothing_that_it_is_told_makes_the_lamps_unsafe(seed):
    rng = random.Random(seed)
    cabinet, accepted = started(day_s=16 * 3600 + 1200), 0
    controller = cabinet.controller
    for _ in range(1200):
        cabinet.advance(cabinet.now_ms + rng.randrange(1, 2000))
        shift, moved = rng.randint(-12, 12), rng.choice([(1,), (5,), (2, 6), (1, 5), (3, 7), (4, 8), (1, 2, 5, 6)])
        ends_s = {phase: max(0, end + shift * (phase in moved)) for phase, end in controller.ends_s.items()}
        order = plan(ends_s, controller.cycle + rng.randint(0, 1), pattern=controller.pattern.number)
        accepted += isinstance(answer(cabinet, order), wire.Ack)
        luck = rng.random()
        if luck < 0.05:
            cabinet.press_button(rng.choice([4, 8]))
        elif luck < 0.053:
            cabinet.preempt(rng.choice([(2, 6), (4, 7), (3,)]))
        elif luck < 0.055:
            cabinet.set_flash(True)
        elif luck < 0.1:
            cabinet.preempt(())
            cabinet.set_flash(False)
        elif luck < 0.11:
            cabinet.receive(wire.Release())
    assert cabinet.violations == []
    assert accepted > 100 and controller.cycle > 6


def test_preemption_dwells_and_refuses_plans():
    cabinet = started(13_000)
    cabinet.preempt((4, 8))
    cabinet.advance(120_000)
    assert cabinet.lamps.green == (4, 8) and cabinet.operation == "preempt"
    assert answer(cabinet, plan()).reason == "unavailable"
    cabinet.preempt(())
    cabinet.advance(130_000)
    assert cabinet.operation == "background" and not cabinet.violations


@pytest.mark.parametrize(
    ("script", "fault"),
    [
        ([(0, Lamps(green=(1, 2)))], "conflict"),
        ([(0, Lamps(green=(3,), yellow=(5,)))], "conflict"),
        ([(0, Lamps(green=(1,))), (4999, Lamps(yellow=(1,)))], "green lasted 4999"),
        ([(0, Lamps(green=(1,))), (5000, Lamps())], "without yellow"),
        ([(0, Lamps(yellow=(1,))), (3199, Lamps())], "yellow lasted 3199"),
        ([(0, Lamps(yellow=(1,))), (3200, Lamps()), (4299, Lamps(green=(2,)))], "red clearance lasted 1099"),
        ([(0, Lamps((2,), walk=(2,))), (6999, Lamps((2,), ped_clear=(2,)))], "walk lasted"),
        ([(0, Lamps((2,), walk=(2,))), (7000, Lamps((2,)))], "without ped_clear"),
        ([(0, Lamps((2,), ped_clear=(2,))), (10_999, Lamps((2,)))], "ped_clear lasted"),
        ([(0, Lamps(walk=(2,)))], "without a green"),
    ],
)
def test_the_monitor_sees_each_fault(script, fault):
    monitor = Monitor(PROGRAM.limits, PATTERN.rings)
    faults = [found for at_ms, lamps in script for found in monitor.watch(at_ms, lamps)]
    assert len(faults) == 1 and fault in faults[0]


def test_a_faulty_controller_is_put_in_flash_for_good():
    cabinet = started(1000)
    cabinet.controller.program = replace(
        PROGRAM, limits={**PROGRAM.limits, 1: replace(PROGRAM.limits[1], yellow_ms=900)}
    )
    cabinet.advance(60_000)
    cabinet.set_flash(False)
    assert cabinet.lamps == Lamps(flash=True) and "yellow lasted 900" in cabinet.violations[0]


@pytest.mark.parametrize("cause", ["plan", "release", "expiry", "preemption"])
def test_a_green_that_is_ended_at_once_shows_its_whole_clearance(cause):
    """Simulators read `lamps` between advances, so a second monitor judges those readings."""
    limits = {phase: replace(own, yellow_ms=4000, red_clear_ms=2000) for phase, own in PROGRAM.limits.items()}
    ends_s = {1: 15, 2: 51, 3: 66, 4: 110, 5: 15, 6: 51, 7: 66, 8: 110}
    cabinet = Cabinet(replace(PROGRAM, limits=limits, schedule=((0, replace(PATTERN, ends_s=ends_s)),)), 0)
    onlooker = Monitor(limits, PATTERN.rings)
    for now_ms in range(0, 65_000, 1000):
        cabinet.advance(now_ms)
        if now_ms == 44_000:
            held = plan({**ends_s, 2: 70, 6: 70, 3: 85, 7: 85}, lease_ms=6000 if cause == "expiry" else 8000)
            assert answer(cabinet, held) == wire.Ack(1)
        if now_ms == 50_000:
            if cause == "plan":
                cabinet.receive(plan({**ends_s, 2: 56, 6: 56, 3: 85, 7: 85}, plan=2))
            elif cause == "release":
                cabinet.receive(wire.Release())
            elif cause == "preemption":
                cabinet.preempt((4, 8))
        assert onlooker.watch(now_ms, cabinet.lamps) == []
    assert first_ms(cabinet, "green", 4 if cause == "preemption" else 3) == 56_000
