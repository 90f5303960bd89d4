from dataclasses import replace

import pytest

from edge_ctrl.cabinet_link import CabinetLink, LinkState, mismatch, without_strays
from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.modes import Reason
from edge_ctrl.site.timing import Timing, limits, parse_rings
from firmware_bridge.messages import (
    WINDOWS,
    Bar,
    ControllerSettings,
    Hello,
    Identify,
    Operation,
    Refusal,
    RefusalReason,
)
from tests.guards.west import BOOT, CYCLE, LAGGING, LEADING, SITE, retimed, status

HELLO = Hello(BOOT, tuple(map(limits, LEADING.signal.phases)), LEADING.rings)
SILENT = (Reason.NO_CABINET, "")
ASKS = [Identify()]


def hello(number, **changes):
    return replace(HELLO, phases=tuple(replace(one, **changes) if one.phase == number else one for one in HELLO.phases))


def unheard():
    return CabinetLink({1: LEADING, 2: LAGGING}, LinkState())


def linked(greeting=HELLO, **changes):
    """A link that heard its cabinet at second 100 of the host's clock."""
    link = unheard()
    link.greet(greeting, 100)
    link.observe(status(**changes), 100)
    return link


def watch(link, elapsed_s):
    """With the cabinet still talking."""
    link.observe(status(elapsed_s), 100 + elapsed_s)
    return link.watch(100 + elapsed_s)


@pytest.mark.parametrize(
    ("name", "ours_ms"),
    [("min_green", 8000), ("yellow", 3600), ("red_clear", 2000), ("walk", 5000), ("ped_clear", 19_000)],
)
def test_the_file_may_allow_no_less_time_than_the_controller(name, ours_ms):
    under, at, over = (mismatch(LEADING, hello(8, **{f"{name}_ms": ours_ms + ms})) for ms in (-1, 0, 1))
    assert under == at == ""
    assert over == f"phase 8 has {name}_s = {(ours_ms + 1) / 1000} in the controller"


@pytest.mark.parametrize("name", ["green", "yellow", "walk", "ped_clear", "ped_calls", "calls", "ended"])
def test_a_phase_that_the_cycle_lacks_is_left_out_of_a_status(name):
    clean = status(**{name: (4, 2)})
    assert without_strays(status(**{name: (4, 13, 2)})) == clean
    assert without_strays(clean) is clean
    every = status(**{name: tuple(clean.ends_s)})
    assert without_strays(every) is every


@pytest.mark.parametrize("name", ["leading_walk", "trailing_green"])
def test_the_file_must_know_of_a_leading_walk_or_a_trailing_overlap(name):
    assert mismatch(LEADING, hello(8, **{f"{name}_ms": 1})) == f"phase 8 has {name}_s = 0.001 in the controller"
    known = retimed(8, **{f"{name}_s": 3})
    assert mismatch(known, hello(8, **{f"{name}_ms": 3000})) == mismatch(known, HELLO) == ""


def running(pattern, cycle_s, offset_s):
    """Against pattern 2, which has a cycle of 100 s and an offset of 5 s."""
    settings = ControllerSettings((), pattern, cycle_s, offset_s)
    return mismatch(LAGGING, replace(HELLO, rings=LAGGING.rings, settings=settings))


def test_the_running_pattern_must_have_the_files_cycle():
    assert running(2, 100, None) == running(2, None, None) == running(1, 90, 50) == running(3, 90, 50) == ""
    assert running(2, 101, 5) == "pattern 2 has cycle_s = 101 in the controller"


@pytest.mark.parametrize("cycles", [0, 1, 3])
@pytest.mark.parametrize(("apart_s", "same"), [(-2, False), (-1, True), (0, True), (1, True), (2, False)])
def test_the_running_pattern_must_have_the_files_offset_to_a_second(apart_s, same, cycles):
    offset_s = 5 + apart_s + 100 * cycles
    assert running(2, 100, offset_s) == ("" if same else f"pattern 2 has offset_s = {offset_s} in the controller")


def test_a_cabinet_takes_windows_only_if_it_says_so_and_reports_its_calls_and_ends():
    able = replace(HELLO, features=(WINDOWS,))
    assert linked(able, calls=(), ended=()).takes_windows is True
    lacking = [linked(calls=(), ended=()), linked(able, calls=()), linked(able, ended=())]
    unheard_of = [CabinetLink({}, LinkState(hello=able)), CabinetLink({}, LinkState(status=status(calls=(), ended=())))]
    assert [link.takes_windows for link in lacking + unheard_of] == [False] * 5


def test_the_file_must_know_of_a_pedestrian_recall():
    assert mismatch(LEADING, hello(4, ped_recall=True)) == "phase 4 is on pedestrian recall in the controller"
    assert mismatch(LEADING, hello(2, ped_recall=False)) == ""


def test_the_file_may_skip_only_what_the_controller_may():
    skipping = retimed(3, may_skip=True)
    assert mismatch(skipping, HELLO) == "phase 3 cannot be skipped in the controller"
    assert mismatch(skipping, hello(3, may_skip=True)) == mismatch(LEADING, hello(3, may_skip=True)) == ""


@pytest.mark.parametrize(
    "rings",
    [
        ["2 1 | 3 4", "5 6 | 7 8"],
        ["1 2 | 3 4", "5 6 | 7"],
        ["1 2 3 | 4", "5 6 | 7 8"],
        ["1 2 | 3 4"],
        ["1 2 | 3 4", "5 6"],
    ],
)
def test_other_rings_are_a_mismatch(rings):
    assert mismatch(LEADING, replace(HELLO, rings=parse_rings(rings))) == f"the controller's rings are {rings}"


def test_neither_the_order_of_the_rings_nor_an_idle_barrier_matters():
    def with_rings(*rings):
        background = replace(LEADING.signal.background[0], rings=rings)
        return Timing(replace(LEADING.signal, background=(background,)), SITE.patterns[0])

    swapped = with_rings("5 6 | 7 8", "1 2 | 3 4")
    barred = with_rings("1 2 3 4 | 5 6 7 8")
    unbarred = with_rings("1 2 3 4 5 6 7 8")
    for ours, theirs in ((LEADING, swapped), (swapped, LEADING), (barred, unbarred), (unbarred, barred)):
        assert mismatch(ours, replace(HELLO, rings=theirs.rings)) == ""


@pytest.mark.parametrize("phases", [HELLO.phases[1:], (*HELLO.phases, replace(HELLO.phases[0], phase=9))])
def test_the_controller_must_give_the_limits_of_just_its_phases(phases):
    assert mismatch(LEADING, replace(HELLO, phases=phases)) == "the controller's phases differ from its rings"


@pytest.mark.parametrize(
    ("changes", "obstacle"),
    [
        ({}, None),
        ({"operation": Operation.COMMANDED}, None),
        ({"operation": Operation.FREE}, (Reason.FREE, "")),
        ({"operation": Operation.PREEMPT}, (Reason.PREEMPTION, "")),
        ({"operation": Operation.FLASH}, (Reason.FLASH, "")),
        ({"pattern": 9}, (Reason.UNKNOWN_PATTERN, "pattern 9")),
        ({"pattern": 2}, (Reason.TIMING_MISMATCH, "the controller's rings are ['1 2 | 3 4', '5 6 | 7 8']")),
        ({"boot": BOOT - 1}, SILENT),
        ({"boot": BOOT + 1}, SILENT),
    ],
)
def test_what_stops_any_node(changes, obstacle):
    link = linked(**changes)
    assert link.obstacle() == link.obstacle(shadow=True) == obstacle


@pytest.mark.parametrize("bar", Bar)
def test_a_bar_stops_all_but_a_shadow(bar):
    link = linked(bar=bar, bar_detail="why")
    assert link.obstacle() == (Reason(bar.value), "why")
    assert link.obstacle(shadow=True) is None


def test_it_takes_both_a_hello_and_a_status():
    greeted = unheard()
    greeted.greet(HELLO, 100)
    assert (greeted.timing, greeted.ped_calls) == (None, ())
    observed = unheard()
    assert observed.observe(status(), 100) is StatusGap.NEW_CLOCK
    for link in (unheard(), greeted, observed):
        assert link.obstacle() == SILENT
        assert link.watch(100) == ASKS


def test_each_hello_and_each_pattern_is_judged_afresh():
    link = linked()
    assert link.obstacle() is None
    link.greet(hello(1, min_green_ms=6000), 100)
    assert link.obstacle() == (Reason.TIMING_MISMATCH, "phase 1 has min_green_s = 6 in the controller")
    link.greet(HELLO, 100)
    assert link.obstacle() is None
    link.observe(status(1, pattern=2), 101)
    assert link.obstacle()[0] is Reason.TIMING_MISMATCH


def test_after_three_seconds_of_silence_the_cabinet_must_describe_itself_again():
    link = linked()
    assert (link.watch(103), link.obstacle()) == ([], None)
    assert (link.watch(103.001), link.obstacle()) == (ASKS, SILENT)
    link.observe(status(4), 104)
    assert link.obstacle() == SILENT
    link.greet(HELLO, 104)
    assert link.obstacle() is None


def test_a_hello_alone_does_not_end_a_silence():
    link = linked()
    link.watch(104)
    link.greet(HELLO, 104)
    assert link.obstacle() == SILENT


@pytest.mark.parametrize(
    ("elapsed_s", "gap", "obstacle"), [(0, None, SILENT), (0.001, None, None), (-1, StatusGap.NEW_CLOCK, None)]
)
def test_a_cabinet_whose_clock_stands_still_is_silent(elapsed_s, gap, obstacle):
    link = linked()
    assert link.observe(status(elapsed_s), 102) is gap
    link.watch(104)
    assert link.obstacle() == obstacle


def test_it_asks_once_a_second_until_it_is_answered():
    link = unheard()
    assert [link.watch(now_s) for now_s in (100, 100, 100.999, 101)] == [ASKS, [], [], ASKS]


def test_a_time_from_the_future_does_not_put_off_asking():
    link = unheard()
    assert link.watch(100) == link.watch(99.999) == ASKS


def test_it_asks_again_each_minute_and_stays_in_control_meanwhile():
    link = linked()
    assert [watch(link, elapsed_s) for elapsed_s in (59.999, 60)] == [[], ASKS]
    assert link.obstacle() is None


def test_it_keeps_asking_through_a_mismatch_or_a_restart_but_not_an_unknown_pattern():
    assert linked(hello(1, min_green_ms=6000)).watch(100) == linked(boot=BOOT + 1).watch(100) == ASKS
    assert linked(pattern=9).watch(100) == []


@pytest.mark.parametrize("reason", RefusalReason)
def test_a_refusal_that_hints_at_retiming_makes_it_ask(reason):
    link = linked()
    link.refused(Refusal(1, reason))
    assert (link.watch(100) == ASKS) == (reason in ("too_short", "wrong_phases", "barrier"))


def test_a_call_is_owed_in_this_cycle_unless_its_green_has_begun():
    link = linked(green=(4,), ped_calls=(4, 8))
    assert link.ped_calls == (8,)
    link.observe(status(1, green=(4,), ped_calls=(4, 8)), 101)
    link.observe(status(2, ped_calls=(4, 8)), 102)
    assert (link.ped_calls, link.state.begun) == ((8,), [4])


def test_a_crossing_that_has_begun_is_owed_to_the_end_of_the_cycle():
    link = linked(green=(4, 8), walk=(4,), ped_clear=(8,))
    link.observe(status(1, green=(4, 8), ped_clear=(4,)), 101)
    assert link.observe(status(20), 120) is StatusGap.SAME_CLOCK
    assert link.ped_calls == (4, 8)


@pytest.mark.parametrize("changes", [{"cycle": CYCLE + 1}, {"cycle": 0}, {"boot": BOOT + 1}])
def test_a_new_cycle_owes_only_the_calls_that_wait(changes):
    link = linked(green=(4, 8), walk=(4,))
    link.observe(status(1, ped_calls=(8,), **changes), 101)
    assert link.ped_calls == (8,)
