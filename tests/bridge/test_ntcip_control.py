"""The driver's logic against the emulated controller, judged by the lamps."""

import random
from dataclasses import replace

import pytest

from firmware_bridge import messages as wire
from firmware_bridge.emulator.ntcip_cabinet import BACKUP_S
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.guard import QUIET_MS
from firmware_bridge.ntcip.snmp import Error, Kind
from firmware_bridge.rings import ends_from_splits, fit
from tests.bridge.ntcip_bench import BACKGROUND, EIGHT, GAPPING, LONG_MAIN, Bench, program

LAGGING_DAY_S = 17 * 3600 + 5  # pattern 2 starts a cycle


def holding(**options):
    """Phases 2 and 6 are held past 45.3 s, when the pattern would have ended them."""
    bench = Bench(**options).run(1)
    assert bench.plan() == "ack"
    assert bench.run(46).lamps.green == (2, 6)
    return bench


@pytest.mark.parametrize("version", ["1", "2c"])
def test_a_plan_runs_to_the_tenth_and_the_controller_gets_its_pattern_back(version):
    bench = holding(version=version)
    assert (bench.status.operation, bench.status.pattern, bench.status.ends_s) == ("commanded", 1, LONG_MAIN)
    bench.run(181)
    assert bench.spans_ms(2) == [(10_000, 62_000 - 5700), (104_000, 141_000 - 5700)]
    assert bench.spans_ms(7)[0] == (62_000, 72_000 - 3000)
    assert (bench.status.operation, bench.status.cycle_start_ms, bench.status.bar) == ("background", 180_000, None)
    assert bench.clear
    assert {oid[10:-1] for oid, _ in bench.writes} == {(4, 14), *((1, 5, 1, column) for column in (2, 4, 5, 6))}


@pytest.mark.parametrize(
    "rings", [("1 2 3",), ("2 |", "5 6 | 8"), ("1 2 | 3 4 | 9 10", "5 6 | 7 8 | 11 16"), ("1 | 4", "2 | ", "3 | 12")]
)
def test_any_layout_is_read_and_run(rings):
    own = program(*rings)
    pattern, bench = own.schedule[0][1], Bench(own).run(1)
    assert (bench.hello.rings, bench.status.ends_s) == (pattern.rings, pattern.ends_s)
    longer_s = {phase: end_s * 4 // 3 for phase, end_s in pattern.ends_s.items()}
    assert bench.plan(longer_s) == "ack"
    bench.run(max(longer_s.values()))
    assert {phase: bench.spans_ms(phase)[0][1] / 1000 + 4 for phase in longer_s} == longer_s


def test_a_phase_is_skipped_unless_someone_has_pushed_its_button():
    bench = Bench(program("1 2 3", may_skip=True, walk_ms=4000, ped_clear_ms=6000)).run(1)
    assert bench.plan({1: 20, 2: 20, 3: 40}) == bench.plan({1: 0, 2: 20, 3: 20}, ahead=1) == "ack"
    bench.run(42).press_button(3)
    bench.run(70)
    assert [green for _, green in bench.greens if green][:4] == [(1,), (3,), (2,), (3,)]
    assert bench.spans_ms(3)[1] == (49_000, 59_000)
    assert bench.status.bar is None


def test_a_late_button_stretches_the_barrier_for_both_rings():
    bench = holding()
    bench.press_button(8)
    assert bench.run(47).status.ped_calls == (8,)
    assert bench.status.ends_s[4] == bench.status.ends_s[8] == 102
    bench.run(110)
    assert bench.spans_ms(4)[0][1] == bench.spans_ms(8)[0][1] == 102_000 - 5600


def test_plans_are_refused_as_the_protocol_says():
    bench = holding()
    assert bench.plan(ahead=2) == bench.plan(boot=9) == "wrong_cycle"
    assert bench.plan(pattern=2) == "wrong_pattern"
    assert bench.plan({1: 90}) == "wrong_phases"
    assert bench.plan(LONG_MAIN | {2: 61}) == "barrier"
    assert bench.plan(LONG_MAIN | {3: 71}) == "too_short"
    assert bench.plan(LONG_MAIN | {1: 11}) == bench.plan(LONG_MAIN | {2: 51, 6: 51}) == "too_late"
    assert bench.run(60).spans_ms(2) == [(10_000, 56_300)]


def test_a_dead_nodes_hold_ends_with_the_backup_timer():
    bench = holding()
    bench.session = None
    assert bench.run(46 + BACKUP_S - 1).operation == "commanded"
    assert (bench.run(46 + BACKUP_S).operation, bench.controls) == ("background", {})
    assert bench.controller.in_transition and not bench.controller.controls.hold
    assert bench.run(540).spans_ms(2)[-1] == (450_000 + 12_000, 450_000 + 45_300)
    assert not bench.controller.in_transition


def test_a_lease_runs_out_and_a_release_is_at_once():
    bench = holding()
    bench.plans = {}
    assert not bench.run(53).clear
    assert bench.run(54).clear
    bench = holding()
    bench.receive(wire.Release())
    assert bench.clear and bench.controller.coordinator


@pytest.mark.parametrize(("backup_s", "bar"), [(0, "backup_timer"), (1, None), (10, None), (11, "backup_timer")])
def test_the_backup_timer_must_be_on_and_short(backup_s, bar):
    bench = Bench()
    bench.set(objects.BACKUP_S, backup_s)
    assert bench.run(1).plan() == ("unavailable" if bar else "ack")
    assert bench.run(50).status.bar == bar
    assert (bench.lamps.green == (2, 6)) == bool(bench.writes) == (bar is None)


def test_turning_the_timer_off_during_a_hold_ends_the_hold():
    bench = holding()
    bench.set(objects.BACKUP_S, 0)
    assert bench.run(47).clear
    assert bench.run(50).status.bar == "backup_timer"


@pytest.mark.parametrize("write", [((*objects.CALL, 1), 8), (objects.SYSTEM_PATTERN, 1), (objects.SYSTEM_PATTERN, 0)])
def test_another_master_is_seen_before_and_during_control(write):
    def meddle():
        if bench.now_ms % 3000 == 0:
            bench.set(*write)

    bench = Bench()
    bench.run(12, meddle)
    assert (bench.status.bar, bench.plan(), bench.writes) == ("other_master", "unavailable", [])
    bench = holding()
    bench.set(*write)
    assert bench.run(47).status.bar == "other_master"
    assert bench.controls[(*objects.HOLD, 1)] == 0
    bench.plans = {}
    assert bench.controls[objects.SYSTEM_PATTERN] == (write == (objects.SYSTEM_PATTERN, 1))
    assert bench.run(55 + QUIET_MS // 1000).status.bar is None


def test_a_restarted_node_waits_only_for_its_old_commands_to_lapse():
    bench = holding()
    bench.session = Bench().session
    assert bench.run(48).status.operation == "free"
    assert (bench.run(60).status.operation, bench.status.bar) == ("background", None)


@pytest.mark.parametrize(
    ("ignored", "detail"), [(objects.HOLD, "ended while it was held"), (objects.FORCE_OFF, "stayed green")]
)
def test_a_controller_that_ignores_commands_is_left_alone(ignored, detail):
    def ignore(controls, **mode):
        held = frozenset(EIGHT.limits if ignored == objects.FORCE_OFF and mode["free"] else ())
        obey(replace(controls, hold=held, force_off=frozenset()), **mode)

    bench = Bench(GAPPING).run(1)
    obey = bench.controller.obey
    bench.controller.obey = ignore
    assert bench.plan({1: 12, 2: 30, 3: 40, 4: 60, 5: 14, 6: 30, 7: 40, 8: 60}) == "ack"
    assert bench.run(40).status.bar == "cannot_command"
    assert detail in bench.status.bar_detail
    assert bench.clear


@pytest.mark.parametrize("answered", [True, False])
def test_a_community_that_cannot_write_is_reported(answered):
    def read_only(request):
        if request.kind is not Kind.SET:
            return bench.agent.answer(request)
        return replace(request, kind=Kind.RESPONSE, error=Error.NO_ACCESS) if answered else None

    bench = Bench().run(1)
    bench.link = read_only
    bench.plan()
    assert bench.run(10).status.bar == "cannot_command"
    assert not bench.session.commanding


def test_the_schedule_still_changes_the_pattern_and_its_sequence_is_kept_while_free():
    bench = Bench(day_s=16 * 3600 + 27 * 60).run(1)
    bench.run(400, lambda: bench.status.pattern == 1 and bench.plan(BACKGROUND, ahead=1))
    assert (bench.status.pattern, bench.hello.rings[0]) == (2, ((2, 1), (3, 4)))
    lagging_s = {2: 50, 1: 60, 6: 50, 5: 60, 3: 70, 7: 70, 4: 90, 8: 90}
    assert bench.plan(lagging_s, ahead=1) == "ack"
    start_ms = bench.status.cycle_start_ms + max(bench.status.ends_s.values()) * 1000
    bench.run(start_ms // 1000 + 80)
    assert (bench.spans_ms(2)[-1], bench.spans_ms(1)[-1][0]) == ((start_ms, start_ms + 44_300), start_ms + 50_000)
    assert bench.controls[objects.SYSTEM_PATTERN] in bench.free_patterns


def test_a_pattern_that_is_about_to_change_is_not_pinned():
    bench = Bench(day_s=16 * 3600 + 29 * 60 + 50)
    session, bench.session = bench.session, None
    bench.run(20).session = session
    assert bench.run(25).plan(bench.status.ends_s, ahead=1) == "wrong_pattern"


def test_a_sequence_that_cannot_be_run_free_bars_control():
    bench = Bench(day_s=LAGGING_DAY_S)
    bench.agent.mib[objects.MAX_PATTERNS] = lambda: 2
    assert bench.run(1).status.bar_detail == "add a pattern with cycle 0 and the sequence of pattern 2"


def test_a_recall_that_only_the_pattern_gives_is_kept_while_free():
    bench = Bench()
    bench.agent.mib[(*objects.SPLIT_MODE, 1, 4)] = lambda: 5
    assert bench.run(1).hello.phases[3].ped_recall
    assert bench.plan(BACKGROUND) == "ack"
    assert bench.run(66).lamps.walk == (4,)


@pytest.mark.parametrize("operation", ["preempt", "flash"])
def test_an_interruption_clears_the_commands_and_control_comes_back(operation):
    bench = holding()
    interrupt = bench.set_flash if operation == "flash" else lambda on: bench.preempt((4, 8) * on)
    interrupt(True)
    assert (bench.run(47).status.operation, bench.clear, bench.plan()) == (operation, True, "unavailable")
    bench.run(80).plans = {}
    interrupt(False)
    assert (bench.run(95).status.operation, bench.status.bar) == ("background", None)
    assert bench.status.cycle_start_ms == pytest.approx(bench.controller.cycle_start_ms, abs=500)
    assert bench.plan(ahead=1) == "ack"


def test_cycles_follow_an_actuated_controller_that_gaps_out():
    bench = Bench(GAPPING)
    bench.detect(20_000, 19, True)
    bench.detect(55_000, 19, False)
    assert bench.run(62).status.ended == (1, 2, 3, 4, 5, 6, 7, 8)
    assert bench.spans_ms(4) == [(51_000, 59_000)]
    assert bench.run(70).controller.cycle_start_ms == 64_600
    assert (bench.status.cycle, bench.status.cycle_start_ms) == (2, 64_600)
    end_ms = bench.status.cycle_start_ms + max(bench.status.ends_s.values()) * 1000
    assert end_ms == pytest.approx(180_000, abs=1000)
    # With a plan waiting, the next cycle starts when the node was told that it would.
    assert bench.plan(ahead=1) == "ack"
    assert bench.run(185).status.cycle_start_ms == pytest.approx(end_ms, abs=100)
    assert bench.status.operation == "commanded"


@pytest.mark.parametrize("reply_ms", [14, 66, 125])
def test_slow_replies_make_greens_a_little_late_and_that_does_not_add_up(reply_ms):
    bench = Bench(reply_ms=reply_ms)
    bench.run(5).run(720, lambda: bench.status.cycle + 1 in bench.plans or bench.plan(ahead=1))
    late_ms = [end_ms % 90_000 - 56_300 for _, end_ms in bench.spans_ms(2)[1:]]
    assert len(late_ms) == 7 and all(0 <= one_ms < 400 for one_ms in late_ms)
    assert {one.bar for one in bench.heard if isinstance(one, wire.Status)} == {None}


def test_cycles_go_by_while_a_controller_rests_in_green():
    status = Bench(GAPPING).run(400).status
    assert (status.cycle, status.green) == (5, (2, 6))
    assert status.at_ms - status.cycle_start_ms < 90_000 and status.ends_s[1] == 0


@pytest.mark.parametrize("seed", range(6))
def test_no_plan_and_no_loss_cuts_a_limit_or_traps_a_turn(seed):
    """The conflict monitor judges the limits. Here both turns lag, so phases 2 and 6 must end together."""
    chance, bench = random.Random(seed), Bench(day_s=LAGGING_DAY_S, version=("1", "2c")[seed % 2])
    rings, shortest_s = EIGHT.schedule[1][1].rings, {p: own.shortest_split_s(False) for p, own in EIGHT.limits.items()}

    def lossy(request):
        reply = bench.agent.answer(request) if chance.random() > 0.04 else None
        return reply if chance.random() > 0.04 else None

    def meddle():
        if chance.random() < 0.02:
            bench.press_button(chance.choice([4, 8]))
        if chance.random() < 0.2:
            splits_s = {phase: chance.randrange(35) for phase in shortest_s}
            ends_s = fit(rings, ends_from_splits(rings, splits_s), shortest_s, no_later=((2, 6), (6, 2)))
            bench.plan(ends_s, ahead=chance.randrange(2))

    bench.run(1).link = lossy
    bench.run(500, meddle)
    assert [end_ms for _, end_ms in bench.spans_ms(2)] == [end_ms for _, end_ms in bench.spans_ms(6)]
    assert bench.cycle_counts[1] >= 2
    assert {one.bar for one in bench.heard if isinstance(one, wire.Status)} == {None}
