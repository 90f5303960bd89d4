from dataclasses import replace

import pytest

from edge_ctrl.commander import Commander, CommanderState
from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.events import CycleReport
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.planning.planner import View
from firmware_bridge.messages import Ack, Operation, Plan, Refusal, RefusalReason, Release, Windows
from tests.guards.west import BOOT, CYCLE, LAGGING, LEADING, SITE, START_S, ends, status

GOOD = ends({1: 13})
OTHER = ends({1: 11})
SHORT = ends({3: 60})
LONGER = ends({4: 96, 8: 96})
COMMANDED = Operation.COMMANDED
SAFE = Windows(no_return=(1, 5))
CALLED = Windows(calls=(4,))


def decision(ends_s=GOOD, after_s=0, pattern=1, reason=Reason.NEGOTIATED, **more):
    return Decision(START_S + after_s, pattern, reason, ends_s, **more)


def view(elapsed_s=0.0, *, timing=LEADING, owed=(), shadow=False, windows=False, **changes):
    return View(status(elapsed_s, **changes), timing, None, None, None, owed, shadow, windows)


def next_cycle(after_s=90, **changes):
    """The view as the next cycle starts."""
    return view(after_s, **{"cycle": CYCLE + 1, "cycle_start_ms": round((START_S + after_s) * 1000), **changes})


class Bench:
    def __init__(self, site=SITE, **state):
        self.state = CommanderState(**state)
        self.commander = Commander(site, self.state)

    def send(self, now, *decisions):
        for one in decisions:
            self.commander.accept(one, now)
        return self.commander.command(now)

    def sent(self, now, *decisions):
        """Each plan as (cycles ahead of the first, ends)."""
        return [(plan.cycle - CYCLE, plan.ends_s) for plan in self.send(now, *decisions)]

    def numbers(self, now, *decisions):
        return [plan.plan for plan in self.send(now, *decisions)]

    def standing(self, now):
        return self.commander.standing(now.status, now.shadow)

    def observe(self, *views):
        return [report for now in views for report in self.commander.observe(now.status, now.shadow)]


def running(first=None, **state):
    """A bench whose first plan went out, and was acknowledged, as the cycle began."""
    bench = Bench(**state)
    bench.observe(view())
    for plan in bench.send(view(), first or decision()):
        bench.commander.answered(Ack(plan.plan))
    return bench


# The gate


def test_sound_plans_go_out_for_this_cycle_and_the_next():
    assert Bench().send(view(), decision(next_ends_s=OTHER)) == [
        Plan(1, BOOT, CYCLE, 1, GOOD, 8000),
        Plan(2, BOOT, CYCLE + 1, 1, OTHER, 8000),
    ]


def test_an_unsafe_plan_is_never_sent_and_says_why():
    bench = Bench()
    assert bench.sent(view(), decision(ends({1: 9, 3: 60}))) == bench.sent(view(5)) == []
    why = "phase 1 cuts its minimum green; phase 3 cuts its minimum green"
    assert bench.standing(view(5)) == (Reason.UNSAFE_PLAN, why)


def test_each_cycle_is_checked_on_its_own():
    assert Bench().sent(view(), decision(GOOD, next_ends_s=SHORT)) == [(0, GOOD)]
    assert Bench().sent(view(), decision(SHORT, next_ends_s=GOOD)) == [(1, GOOD)]


def test_an_unsafe_plan_takes_the_place_of_a_sound_one_whose_lease_then_runs_out():
    bench = running()
    assert bench.sent(view(3), decision(SHORT)) == []
    assert bench.standing(view(3))[0] is Reason.UNSAFE_PLAN


def test_the_running_cycle_owes_the_crossings_called_or_served_in_it():
    bench = Bench()
    bench.commander.accept(decision(next_ends_s=OTHER), view())
    assert bench.sent(view(owed=(8,))) == [(1, OTHER)]
    assert bench.standing(view()) == (Reason.UNSAFE_PLAN, "phase 8 cuts its pedestrian time")


def test_the_next_cycle_owes_the_calls_that_wait():
    assert Bench().sent(view(ped_calls=(8,)), decision(next_ends_s=OTHER)) == [(0, GOOD)]


def test_a_plan_made_ahead_is_checked_against_how_far_its_cycle_has_run():
    for elapsed_s, expected in ((7.699, [(0, GOOD)]), (7.7, [])):
        bench = Bench()
        bench.commander.accept(decision(), view(-10, cycle_start_ms=(START_S - 90) * 1000))
        assert bench.sent(view(elapsed_s)) == expected


def test_the_next_cycle_is_not_held_to_how_far_this_one_has_run():
    assert Bench().sent(view(80), decision(after_s=90)) == [(1, GOOD)]
    assert Bench().numbers(view(80, cycle=2**32 - 1), decision(after_s=90)) == [1]


def test_only_the_profile_model_may_change_the_length_of_the_cycle():
    platoon = replace(SITE, control=replace(SITE.control, model="platoon"))
    assert Bench().sent(view(), decision(LONGER)) == [(0, LONGER)]
    assert Bench(platoon).sent(view(), decision(LONGER)) == []
    assert Bench(platoon).sent(view(), decision()) == [(0, GOOD)]


@pytest.mark.parametrize(
    ("made", "now"),
    [
        (decision(pattern=2), view()),
        (decision(), view(pattern=2, timing=LAGGING)),
        (decision(), view(pattern=9, timing=None)),
        (decision(), view(ends_s={1: 50, 2: 90})),
        (decision(), view(ends_s=ends({9: 90}))),
    ],
)
def test_a_plan_is_sent_only_under_the_pattern_and_phases_that_it_was_made_for(made, now):
    bench = Bench()
    assert bench.sent(now, made) == []
    assert bench.standing(now) == (Reason.TRANSITION, "")


def test_a_change_of_pattern_stops_the_renewals():
    assert running().sent(view(3, pattern=2, timing=LAGGING)) == []
    bench = Bench()
    assert bench.sent(view(pattern=2, timing=LAGGING), decision(LAGGING.ends_s, pattern=2))
    assert bench.sent(view(3)) == []


def test_ends_that_passed_under_one_pattern_are_checked_again_under_another():
    bench = running()
    now = view(3, pattern=2, timing=LAGGING, ends_s=LAGGING.ends_s)
    assert bench.sent(now, decision(pattern=2)) == []  # with the left turns lagging, these ends are out of sequence
    assert bench.standing(now)[0] is Reason.UNSAFE_PLAN
    bench = Bench()
    assert bench.sent(now, decision(LAGGING.ends_s, pattern=2))
    assert bench.sent(view(6), decision(LAGGING.ends_s)) == []


@pytest.mark.parametrize("cycle", [CYCLE - 1, CYCLE + 1])
def test_a_cycle_that_is_renumbered_has_its_plan_checked_and_sent_afresh(cycle):
    assert running().sent(view(1, cycle=cycle, owed=(8,))) == []
    bench = running()
    assert bench.sent(view(0.5, cycle=cycle)) == bench.sent(view(1.5, cycle=cycle)) == [(cycle - CYCLE, GOOD)]


def test_a_shadow_checks_but_sends_nothing():
    for ends_s, reason in ((GOOD, Reason.NEGOTIATED), (SHORT, Reason.UNSAFE_PLAN)):
        bench = Bench()
        assert bench.sent(view(shadow=True), decision(ends_s)) == []
        assert bench.standing(view(5, shadow=True))[0] is reason


def test_a_decision_with_no_plan_ends_the_renewals_and_keeps_its_reason():
    bench = running(decision(next_ends_s=OTHER))
    assert bench.sent(view(3), decision({}, reason=Reason.NO_SOLVE, detail="crashed")) == []
    assert bench.standing(view(3)) == (Reason.NO_SOLVE, "crashed")


# Which cycle a plan is for


@pytest.mark.parametrize(("after_s", "cycles"), [(-1.501, []), (-1.5, [0]), (1.5, [0]), (1.501, []), (90, [1])])
def test_a_plan_belongs_to_the_cycle_that_starts_with_it(after_s, cycles):
    assert [cycle for cycle, _ in Bench().sent(view(), decision(after_s=after_s))] == cycles


def test_a_cycle_may_start_between_two_seconds():
    now = view(1, cycle_start_ms=START_S * 1000 + 900)
    bench = Bench()
    assert bench.sent(now, decision(after_s=2.25, next_ends_s=OTHER, pairs=1)) == [(0, GOOD), (1, OTHER)]
    assert bench.standing(now)[0] is Reason.NEGOTIATED
    assert bench.state.pairs == 1


def test_the_next_cycle_starts_when_a_new_plan_says_and_later_when_the_cabinet_says():
    bench = Bench()
    assert bench.sent(view(), decision(LONGER, next_ends_s=OTHER)) == [(0, LONGER), (1, OTHER)]
    assert bench.sent(view(1, ends_s=LONGER)) == [(0, LONGER), (1, OTHER)]
    assert bench.sent(view(2, ends_s=ends({4: 110, 8: 110}))) == [(0, LONGER)]


def test_with_no_plan_for_this_cycle_the_next_starts_when_the_cabinet_says():
    assert Bench().sent(view(), decision({}), decision(after_s=90)) == [(1, GOOD)]


@pytest.mark.parametrize("after_s", [-2, 2, 90])
def test_a_status_with_no_ends_neither_draws_nor_spoils_a_plan_for_another_time(after_s):
    bench = Bench()
    assert bench.sent(view(ends_s={}), decision(after_s=after_s)) == []
    assert bench.state.orders[0].decision.ends_s == GOOD


@pytest.mark.parametrize("after_s", [0, 2, 88])
def test_a_plan_that_follows_no_plan_is_never_sent(after_s):
    assert Bench().sent(view(), decision({}, after_s, next_ends_s=GOOD)) == []


def test_cycle_and_plan_numbers_wrap():
    plans = Bench(numbered=2**31 - 1).send(view(cycle=2**32 - 1), decision(next_ends_s=OTHER))
    assert [(plan.plan, plan.cycle) for plan in plans] == [(2**31, 2**32 - 1), (1, 0)]


# Replacing a plan


@pytest.mark.parametrize("now", [view(7.7), view(3, owed=(8,))], ids=["by time", "by a call"])
@pytest.mark.parametrize("after_s", [-1.5, 0, 1.5])
def test_a_plan_spoilt_since_it_was_made_leaves_the_last_one_running(now, after_s):
    bench = running()
    assert bench.sent(now, decision(OTHER, after_s, pairs=1)) == [(0, GOOD)]
    assert bench.state.pairs == 0


def test_a_late_plan_is_not_blamed_for_what_the_controller_did():
    passed_by = {1: 0}  # as an actuated controller may
    now = view(20, ends_s=ends(passed_by))
    assert running().sent(now, decision(ends({**passed_by, 5: 15}))) == [(0, GOOD)]


def test_lateness_counts_from_the_very_start_of_the_cycle():
    now = view(8, cycle_start_ms=START_S * 1000 + 900)
    assert running().sent(now, decision(ends({1: 14}))) == [(0, ends({1: 14}))]


def test_a_short_green_that_is_still_running_is_not_yet_the_controllers_doing():
    now = view(5, cycle_start_ms=START_S * 1000 + 900, ends_s=ends({1: 9}))
    assert running().sent(now, decision(ends({1: 9}))) == []


def test_a_plan_for_another_pattern_is_not_merely_late():
    assert running().sent(view(20), decision(OTHER, pattern=2)) == []


def test_a_late_word_on_a_cycle_that_is_over_does_not_displace_what_runs():
    assert running().sent(view(3), decision(OTHER, -90, next_ends_s=OTHER)) == [(0, GOOD)]


def test_a_failure_reported_for_a_cycle_that_is_over_still_ends_what_runs():
    assert running().sent(view(3), decision({}, -90, reason=Reason.NO_SOLVE)) == []


def test_a_plan_for_later_cycles_leaves_the_running_one():
    bench = running()
    assert bench.sent(view(3), decision(OTHER, 90, next_ends_s=LONGER)) == [(0, GOOD), (1, OTHER)]
    assert bench.sent(next_cycle()) == [(1, OTHER), (2, LONGER)]


def test_a_plan_that_starts_a_little_later_still_replaces():
    assert running().sent(view(3), decision(OTHER, 1.5)) == [(0, OTHER)]


def test_an_unchanged_plan_is_a_renewal_and_a_changed_one_goes_at_once():
    bench = running(decision(next_ends_s=OTHER))
    assert bench.numbers(view(1), decision(next_ends_s=OTHER, reason=Reason.NO_AGREEMENT)) == []
    assert bench.standing(view(1, operation=COMMANDED))[0] is Reason.NO_AGREEMENT
    assert bench.numbers(view(2)) == [1, 2]
    assert bench.numbers(view(3), decision(next_ends_s=GOOD)) == [3]
    assert bench.numbers(view(3), decision(OTHER, next_ends_s=GOOD)) == [4]


def test_an_unchanged_plan_for_the_next_cycle_alone_is_a_renewal():
    assert running(decision(next_ends_s=OTHER)).numbers(view(2), decision(OTHER, 90)) == [1, 2]


def test_a_decision_with_no_plan_renews_nothing():
    assert Bench().numbers(view(), decision({}), decision({}), decision()) == [3]


def test_a_plan_for_the_next_cycle_may_join_one_for_this():
    assert running().numbers(view(1), decision(next_ends_s=OTHER)) == [2]


def test_the_same_ends_at_another_time_are_another_plan():
    bench = running(decision(next_ends_s=OTHER))
    assert bench.numbers(view(1), decision(LONGER, next_ends_s=OTHER)) == [3, 4]


def test_only_the_latest_four_orders_are_kept():
    bench = Bench()
    for cycle in range(6):
        bench.commander.accept(decision(after_s=90 * cycle), view())
    assert [order.number for order in bench.state.orders] == [3, 4, 5, 6]


# Windows


def test_windows_go_out_with_their_own_cycle():
    plans = Bench().send(view(windows=True), decision(windows=SAFE, next_ends_s=OTHER, next_windows=CALLED))
    assert [(plan.ends_s, plan.windows) for plan in plans] == [(GOOD, SAFE), (OTHER, CALLED)]


def test_windows_never_go_to_a_cabinet_that_would_take_them_for_exact_ends():
    bench = Bench()
    assert bench.sent(view(), decision(windows=SAFE)) == []
    assert bench.standing(view()) == (Reason.TRANSITION, "")


def test_windows_are_checked_as_windows():
    assert Bench().sent(view(windows=True), decision(windows=Windows())) == []  # a return would trap a turn
    assert Bench().sent(view(windows=True, owed=(8,)), decision(windows=SAFE)) == []
    assert Bench().sent(view(20, windows=True), decision(windows=SAFE)) == [(0, GOOD)]  # never too late


def test_only_the_running_cycle_is_excused_the_phases_that_have_ended():
    made = decision(SHORT, windows=SAFE, next_ends_s=SHORT, next_windows=SAFE)
    assert Bench().sent(view(windows=True, ended=(3,)), made) == [(0, SHORT)]


@pytest.mark.parametrize(("ends_s", "ended"), [(OTHER, None), (SHORT, (3,))])
def test_windows_that_a_call_has_spoilt_leave_the_last_plan_running(ends_s, ended):
    now = view(3, windows=True, owed=(8,), ended=ended)
    assert running().sent(now, decision(ends_s, windows=SAFE)) == [(0, GOOD)]


def test_the_same_ends_with_other_windows_are_another_plan():
    now = view(windows=True)
    bench = Bench()
    assert [bench.numbers(now, decision(windows=windows)) for windows in (SAFE, SAFE, CALLED)] == [[1], [], [2]]


def test_the_plan_that_follows_windows_is_renewed_whatever_end_the_cabinet_expects():
    bench = Bench()
    bench.send(view(windows=True), decision(LONGER, windows=SAFE, next_ends_s=OTHER, next_windows=SAFE))
    assert bench.sent(view(2, windows=True)) == [(0, LONGER), (1, OTHER)]


@pytest.mark.parametrize(
    ("windows", "cycle", "kept"), [(SAFE, 1, True), (None, 1, False), (SAFE, 2, False), (SAFE, -1, False)]
)
def test_a_cycle_that_starts_early_keeps_the_windows_that_were_sent_for_it(windows, cycle, kept):
    bench = Bench()
    bench.observe(view())
    bench.send(view(windows=True), decision(windows=windows, next_ends_s=OTHER, next_windows=windows))
    early = next_cycle(60, cycle=CYCLE + cycle, windows=True)
    bench.observe(early)
    assert bench.sent(early) == ([(1, OTHER)] if kept else [])


# Leases and answers


def test_a_plan_is_repeated_until_it_is_acknowledged():
    bench = Bench()
    assert bench.numbers(view(-0.875), decision()) == [1]
    assert [bench.numbers(view(elapsed_s)) for elapsed_s in (0, 0.125, 1, 1.125)] == [[], [1], [], [1]]


def test_an_acknowledged_plan_is_renewed_every_two_seconds():
    bench = running()
    assert [bench.numbers(view(elapsed_s)) for elapsed_s in (1.999, 2, 3.999, 4.001)] == [[], [1], [], [1]]


def test_a_plan_in_force_is_renewed_even_after_a_call_that_the_cabinet_will_serve():
    assert running().numbers(view(30, owed=(8,))) == [1]


@pytest.mark.parametrize(("answered", "other"), [(1, 2), (2, 1)])
@pytest.mark.parametrize("answer", [Ack, lambda plan: Refusal(plan, RefusalReason.TOO_LATE)], ids=["ack", "refusal"])
def test_an_answer_is_to_one_plan(answer, answered, other):
    bench = Bench()
    bench.send(view(), decision(next_ends_s=OTHER))
    bench.commander.answered(answer(answered))
    assert bench.numbers(view(1)) == [other]


@pytest.mark.parametrize(("phase", "detail"), [(None, "too_short"), (3, "too_short in phase 3")])
def test_a_refused_plan_is_never_sent_again(phase, detail):
    bench = running()
    bench.commander.answered(Refusal(1, RefusalReason.TOO_SHORT, phase))
    assert bench.sent(view(5)) == []
    assert bench.standing(view(5)) == (Reason.PLAN_REFUSED, detail)


def test_a_plan_that_the_cabinet_does_not_show_in_time_counts_as_refused():
    taken = (Reason.NEGOTIATED, "")
    refused = (Reason.PLAN_REFUSED, "")
    bench = Bench()
    assert bench.standing(view()) == (Reason.WAITING, "")
    bench.commander.accept(decision(), view())
    assert bench.standing(view()) == refused
    bench.send(view())
    assert [bench.standing(view(elapsed_s)) for elapsed_s in (0.899, 0.901)] == [taken, refused]
    bench.commander.answered(Ack(1))
    assert [bench.standing(view(elapsed_s)) for elapsed_s in (0, 0.001)] == [taken, refused]
    assert bench.standing(view(5, operation=COMMANDED)) == taken


def test_the_wait_for_an_answer_ends_as_the_plan_is_repeated():
    bench = Bench()
    booted, later = (view(at_ms=at_ms, cycle_start_ms=0) for at_ms in (0, 900))
    bench.send(booted, decision(after_s=-START_S))
    assert bench.standing(later)[0] is Reason.PLAN_REFUSED
    assert bench.numbers(later) == [1]


# Letting go


def test_a_release_drops_every_plan_and_is_sent_once():
    bench = running(decision(next_ends_s=SHORT), idle=Reason.TRANSITION)
    assert bench.commander.release(Reason.FLASH, shadow=False) == [Release()]
    assert bench.commander.release(Reason.FLASH, shadow=False) == []
    assert bench.sent(view(5)) == []
    assert bench.standing(view(5)) == (Reason.WAITING, "")


def test_a_plan_that_was_sent_and_then_failed_its_check_is_still_released():
    bench = running()
    assert bench.sent(view(1, cycle=CYCLE + 1, owed=(8,))) == []
    assert bench.commander.release(Reason.FLASH, shadow=False) == [Release()]


def test_with_nothing_sent_only_a_stop_releases_and_a_shadow_never_does():
    assert running(decision(SHORT)).commander.release(Reason.FLASH, shadow=False) == []
    assert Bench().commander.release(Reason.STOPPED, shadow=False) == [Release()]
    assert Bench().commander.release(Reason.STOPPED, shadow=True) == []


@pytest.mark.parametrize(("gap", "kept"), [(StatusGap.SAME_CLOCK, True), (StatusGap.NEW_CLOCK, False)])
def test_plans_do_not_outlive_the_clock_that_they_were_timed_by(gap, kept):
    bench = running()
    bench.commander.after_gap(gap)
    assert bool(bench.sent(view(9))) == kept
    assert bool(bench.observe(next_cycle())) == kept


# Reports


def test_a_cycle_is_reported_as_the_next_begins():
    bench = running(decision(next_ends_s=OTHER, pairs=2, person_delay_s=5.0))
    bench.commander.accept(decision(next_ends_s=OTHER, pairs=1, person_delay_s=6.0), view(1))
    assert bench.observe(view(89.5, ends_s=LONGER, operation=COMMANDED)) == []
    assert bench.observe(next_cycle(operation=COMMANDED)) == [
        CycleReport(CYCLE, START_S - 86_400, 1, Reason.NEGOTIATED, LONGER, GOOD, False, 3, 6.0)
    ]
    (second,) = bench.observe(next_cycle(180, cycle=0))
    assert (second.planned_ends_s, second.commanded, second.pairs) == (OTHER, True, 0)


def test_a_cycle_with_no_plan_is_reported_as_such():
    bench = Bench()
    first, second = bench.observe(view(operation=COMMANDED), next_cycle(), next_cycle(180, cycle=CYCLE + 2))
    assert first == CycleReport(CYCLE, START_S - 86_400, 1, Reason.WAITING, LEADING.ends_s, {}, False, 0, 0.0)
    assert (second.reason, second.commanded, second.pairs) == (Reason.WAITING, False, 0)


def test_a_shadow_is_not_reported_as_refused():
    (report,) = running().observe(view(89, shadow=True), next_cycle(shadow=True))
    assert report.reason is Reason.NEGOTIATED


@pytest.mark.parametrize(("ends_s", "pairs"), [(GOOD, 2), (SHORT, 0)])
def test_offers_count_for_their_own_cycle_unless_its_plan_is_withdrawn(ends_s, pairs):
    bench = running()
    bench.send(view(80), decision(ends_s, 90, pairs=2))
    reports = bench.observe(next_cycle(91.5), next_cycle(180, cycle=CYCLE + 2))
    assert [report.pairs for report in reports] == [0, pairs]


@pytest.mark.parametrize(("ends_s", "idle"), [(GOOD, Reason.TRANSITION), (SHORT, Reason.WAITING)])
def test_after_a_planned_cycle_one_with_no_plan_is_a_transition(ends_s, idle):
    bench = running(decision(ends_s))
    bench.observe(next_cycle())
    assert bench.standing(next_cycle()) == (idle, "")
    assert bench.state.orders == []


def test_cycles_that_start_between_two_seconds_keep_their_orders():
    first = view(1, cycle_start_ms=START_S * 1000 + 900)
    bench = Bench()
    bench.send(first, decision(after_s=2.25), decision(after_s=92.25, pairs=1))
    (report,) = bench.observe(first, next_cycle(90.9))
    assert report.planned_ends_s == GOOD
    assert report.day_s == pytest.approx(START_S - 86_400 + 0.9, abs=1e-6)
    assert (bench.state.idle, bench.state.pairs) == (Reason.TRANSITION, 1)


def test_an_interruption_is_reported_for_its_own_cycle_once_there_has_been_a_plan():
    for bench, first in ((running(), Reason.FLASH), (Bench(), Reason.WAITING)):
        bench.commander.release(Reason.FLASH, shadow=False)
        reports = bench.observe(view(5), next_cycle(), next_cycle(180, cycle=CYCLE + 2))
        assert [report.reason for report in reports] == [first, Reason.WAITING]


@pytest.mark.parametrize("reason", [Reason.STUDY_OFF, Reason.STUDY_NO_DATE, Reason.TURNED_OFF])
def test_a_deliberate_release_is_reported_before_there_has_been_a_plan(reason):
    bench = Bench()
    bench.commander.release(reason, shadow=False)
    (report,) = bench.observe(view(5), next_cycle())
    assert report.reason is reason


@pytest.mark.parametrize(
    ("after_s", "ran_s"), [(40.49, {1: 12, 2: 40}), (40.51, {1: 12, 2: 41}), (0.4, {1: 0, 2: 0}), (-9, {1: 0, 2: 0})]
)
def test_an_actuated_cycle_is_reported_as_no_longer_than_it_ran(after_s, ran_s):
    latest_s = {1: 12, 2: 90}
    (report,) = Bench().observe(view(ends_s=latest_s, ended=(1,)), next_cycle(after_s))
    assert report.ran_ends_s == ran_s
    (report,) = Bench().observe(view(ends_s=latest_s), next_cycle(after_s))
    assert report.ran_ends_s == latest_s
