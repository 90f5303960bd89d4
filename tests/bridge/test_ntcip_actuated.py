"""Steering an actuated controller through the driver: what it keeps doing by itself, and when to let go of it."""

from dataclasses import replace

import pytest

from firmware_bridge import messages as wire
from firmware_bridge.messages import Recall, Windows
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.guard import GOES_FREE_MS, RETRY_MS
from firmware_bridge.ntcip.schedule import REVIEW_MS
from firmware_bridge.ntcip.snmp import Kind
from firmware_bridge.program import Actuation, Detector
from tests.bridge.ntcip_bench import BACKGROUND, EIGHT, GAPPING, LONG_MAIN, Bench, lacking, program

MAIN_HELD = Windows({2: 51, 6: 51}, calls=(2, 6), no_return=(1, 5))
PATTERN_CHANGE_S = 16 * 3600 + 30 * 60


def two_streets(side_recall=Recall.NONE, main=None, **main_limits):
    """Phase 1 is the main street, with 36 s of green in 60. Phase 2 has a zone on channel 2."""
    plain = program("1 2")
    pattern = replace(plain.schedule[0][1], ends_s={1: 40, 2: 60})
    return replace(
        plain,
        limits=plain.limits | {1: replace(plain.limits[1], **main_limits)},
        schedule=((0, pattern),),
        actuation={1: main or Actuation(36_000, recall=Recall.MINIMUM), 2: Actuation(16_000, 2000, side_recall, True)},
        detectors={2: Detector(2, (2,))},
        pretimed=False,
    )


def keep_planning(bench, ends_s, **changes):
    def each_second():
        for ahead in (0, 1):
            if bench.status.cycle + ahead not in bench.plans:
                bench.plan(ends_s, ahead, **changes)

    return each_second


def statuses(bench):
    return [one for one in bench.heard if isinstance(one, wire.Status)]


def hand_backs(bench):
    return bench.writes.count((objects.SYSTEM_PATTERN, 0))


@pytest.mark.parametrize("reply_ms", [0, 100])
def test_within_windows_phases_gap_out_are_skipped_and_are_forced_off(reply_ms):
    bench = Bench(GAPPING, reply_ms=reply_ms).run(4)
    for channel, from_s, until_s in ((19, 20, 62), (19, 100, 200), (18, 100, 200)):
        bench.detect(1000 * from_s, channel, True)
        bench.detect(1000 * until_s, channel, False)
    assert bench.hello.takes_windows and bench.plan(BACKGROUND, windows=MAIN_HELD) == "ack"
    assert (bench.run(30).status.calls, bench.status.ended) == ((4,), (1, 5))
    bench.run(165, keep_planning(bench, BACKGROUND, windows=MAIN_HELD))
    ran = [(one.phase, one.end_ms, one.termination) for one in bench.controller.services if one.phase < 5]
    assert [(phase, why) for phase, _, why in ran] == [
        (2, "gap out"),
        (4, "gap out"),
        (2, "gap out"),
        (3, "max out"),
        (4, "force off"),
    ]
    assert 0 <= ran[0][1] - 45_300 <= 2 * reply_ms and ran[1][1] == 64_000
    assert 0 <= ran[4][1] - (69_600 + 84_400) <= 2 * reply_ms


def test_the_hello_gives_the_controllers_own_settings():
    hello = Bench(GAPPING).run(1).hello
    assert hello.settings.phases[:2] == (
        wire.PhaseSettings(1, 1500, 10_000, Recall.NONE),
        wire.PhaseSettings(2, 2000, 39_000, Recall.MINIMUM),
    )
    assert [limits.phase for limits in hello.phases if not limits.may_skip] == [2, 6]


def test_a_controller_that_hides_its_calls_takes_only_exact_ends():
    bench = lacking(Bench(GAPPING), objects.CALLS).run(1)
    assert (bench.hello.takes_windows, bench.status.calls) == (False, None)
    assert (bench.plan(BACKGROUND, windows=MAIN_HELD), bench.plan(BACKGROUND)) == ("unavailable", "ack")
    assert bench.run(90).spans_ms(4) == [(64_000, 84_400)]


def test_skipping_the_only_side_street_rests_in_green_while_cycles_go_by():
    bench = Bench(two_streets()).run(1)
    bench.run(190, keep_planning(bench, {1: 40, 2: 40}))
    assert [green for _, green in bench.greens] == [(1,)]
    assert (bench.status.cycle, bench.status.cycle_start_ms, bench.status.operation) == (5, 160_000, "commanded")
    assert {(one.bar, one.ends_s[1]) for one in statuses(bench)[3:]} == {(None, 40)}
    assert not any(value for oid, value in bench.writes if oid[:-1] == objects.FORCE_OFF)


def test_a_skipped_phase_is_served_if_the_controller_has_a_call_that_the_node_cannot_see():
    bench = Bench(two_streets(), channels=()).run(1)
    bench.detect(5000, 2, True)
    bench.detect(5020, 2, False)
    bench.run(100, keep_planning(bench, {1: 40, 2: 40}))
    assert bench.spans_ms(2) == [(40_000, 45_000)] and bench.status.bar is None
    assert not any(value for oid, value in bench.writes if oid[:-1] == objects.OMIT)


@pytest.mark.parametrize("by_pattern", [False, True])
def test_a_phase_on_recall_cannot_be_skipped_and_is_served_while_free(by_pattern):
    bench = Bench(two_streets(Recall.NONE if by_pattern else Recall.MINIMUM))
    if by_pattern:
        bench.agent.mib[(*objects.SPLIT_MODE, 1, 2)] = lambda: 3
    assert bench.run(1).plan({1: 40, 2: 40}) == "too_short"
    assert bench.plan({1: 40, 2: 60}, windows=Windows({1: 40}, (1,))) == "ack"
    assert bench.run(50).spans_ms(2) == [(40_000, 45_000)]


@pytest.mark.parametrize("windows", [None, Windows({1: 50}, (1, 2))], ids=["exact", "windows"])
@pytest.mark.parametrize(("keeps_walk", "says_so"), [(True, True), (True, False), (False, True)])
def test_a_walk_that_a_hold_keeps_is_ended_in_time_for_the_yellow(keeps_walk, says_so, windows):
    main = Actuation(36_000, recall=Recall.MINIMUM, non_actuated=keeps_walk)
    bench = Bench(two_streets(main=main, walk_ms=7000, ped_clear_ms=18_000, ped_recall=True))
    options = objects.ENABLED | objects.MIN_RECALL | objects.PED_RECALL | (objects.NON_ACTUATED if says_so else 0)
    bench.agent.mib[(*objects.OPTIONS, 1)] = lambda: options
    assert bench.run(1).plan({1: 50, 2: 70}, windows=windows) == "ack"
    assert bench.run(27).lamps.walk == ((1,) if keeps_walk else ())
    assert bench.run(60).spans_ms(1) == [(0, 46_000)] and bench.status.bar is None


@pytest.mark.parametrize("trailing_green_ms", [3000, 2500, 500])
def test_trailing_overlaps_and_leading_walks_are_read_and_allowed_for(trailing_green_ms):
    own = program("1 2", split_s=30, walk_ms=5000, ped_clear_ms=6000, ped_recall=True, leading_walk_ms=3000)
    own = replace(own, limits=own.limits | {2: replace(own.limits[2], trailing_green_ms=trailing_green_ms)})
    bench = Bench(own).run(1)
    assert bench.hello.phases == tuple(own.limits.values())
    bench.run(200, keep_planning(bench, {1: 35, 2: 60}))
    assert [start_ms for start_ms, _ in bench.spans_ms(1)] == [3000, 63_000, 123_000]
    assert sorted({one.cycle_start_ms for one in statuses(bench)}) == [0, 60_000, 120_000, 180_000]


def test_an_overlap_that_runs_on_into_the_next_phase_does_not_trail_there():
    bench = Bench(program("1 2 3"))
    bench.agent.mib[(*objects.OVERLAP_PHASES, 1)] = lambda: bytes([1, 2])
    bench.agent.mib[(*objects.TRAIL_GREEN_S, 1)] = lambda: 2
    assert [limits.trailing_green_ms for limits in bench.run(1).hello.phases] == [None, 2000, None]


@pytest.mark.parametrize(("phase", "ran_s"), [(1, {1: 38, 2: 60}), (2, {1: 35, 2: 63})])
def test_a_green_that_starts_late_for_a_hidden_reason_is_reported_late(phase, ran_s):
    own = program("1 2", split_s=30)
    own = replace(own, limits=own.limits | {phase: replace(own.limits[phase], trailing_green_ms=3400)})
    bench = lacking(Bench(own), objects.MAX_OVERLAPS).run(1)
    bench.run(70, keep_planning(bench, {1: 35, 2: 60}))
    assert [one.ends_s for one in statuses(bench) if one.cycle == 1][-1] == ran_s


@pytest.mark.parametrize(
    ("oid", "value", "words"),
    [(objects.PATTERN_STATUS, 1, "it runs pattern 1"), (objects.FREE_STATUS, 2, "localFreeStatus is 2")],
)
def test_a_controller_that_stays_coordinated_is_left_alone(oid, value, words):
    bench = Bench().run(1)
    bench.agent.mib[oid] = lambda: value
    bench.plan()
    assert bench.run(GOES_FREE_MS // 1000).status.bar is None
    assert bench.run(GOES_FREE_MS // 1000 + 3).status.bar == "cannot_command"
    assert words in bench.status.bar_detail and bench.clear


def test_a_controller_that_keeps_failing_is_tried_less_and_less_often():
    bench = Bench().run(1)
    bench.agent.mib[objects.PATTERN_STATUS] = lambda: 1
    bench.run(3 * RETRY_MS // 1000, lambda: bench.status.bar or bench.plan(ahead=1))
    assert hand_backs(bench) == 2


def twinned(changes=()):
    """Pattern 2 runs, and the emulator's spare pattern 3 is named as its twin."""
    bench = Bench(day_s=17 * 3600 + 5, free_twins={2: 3})
    for oid, value in dict(changes).items():
        bench.agent.mib[oid] = lambda value=value: value
    return bench.run(1)


def test_a_named_twin_is_called_even_where_plain_free_has_the_same_sequence():
    bench = Bench(free_twins={1: 3})
    bench.agent.mib[(*objects.SEQUENCE_NUMBER, 3)] = lambda: 1
    assert bench.run(1).plan() == "ack" and bench.called_pattern == 3
    assert twinned({(*objects.SPLIT_S, 3, 2): 70}).hello.settings.phases[1].max_green_ms == 70_000


@pytest.mark.parametrize(
    ("oid", "value", "detail"),
    [
        ((*objects.CYCLE_S, 3), 90, "free twin 3 needs a cycle of 0"),
        ((*objects.SEQUENCE_NUMBER, 3), 1, "free twin 3 needs the sequence of pattern 2"),
        ((*objects.SPLIT_S, 3, 4), 12, "free twin 3 cuts phase 4 to 12 s; set that split to 0"),
        ((*objects.SPLIT_MODE, 3, 5), 7, "free twin 3 has another split mode for phase 5"),
    ],
)
def test_a_twin_that_is_unlike_its_pattern_bars_control(oid, value, detail):
    assert twinned({oid: value}).status.bar_detail == detail
    unnamed = Bench(day_s=17 * 3600 + 5)
    unnamed.agent.mib[oid] = lambda: value
    assert unnamed.run(1).status.bar == "cannot_command"


def test_times_that_change_when_the_controller_runs_free_bar_control():
    bench = Bench()
    bench.agent.mib[(*objects.MIN_GREEN_S, 4)] = lambda: 15 if bench.controller.free else 8
    bench.run(1).plan()
    assert bench.run(45).status.bar_detail == "in Free it changes 1.3.6.1.4.1.1206.4.2.1.1.2.1.4.4"
    assert bench.clear


def test_an_edit_that_the_controller_does_not_mark_is_found_without_handing_back():
    bench = lacking(Bench(), objects.DATABASE_ID).run(1)
    bench.run(1000, keep_planning(bench, BACKGROUND))
    assert hand_backs(bench) == 0
    bench.agent.mib[(*objects.MIN_GREEN_S, 4)] = lambda: 15
    assert bench.run(1045).hello.phases[3].min_green_ms == 15_000 and bench.status.bar is None


def test_a_new_action_with_the_same_pattern_hands_nothing_back():
    bench = Bench().run(1)
    bench.plan()
    bench.agent.mib[objects.SCHEDULED_ACTION] = lambda: 9
    bench.agent.mib[(*objects.ACTION_PATTERN, 9)] = lambda: 1
    assert bench.run(20).status.operation == "commanded" and hand_backs(bench) == 0


@pytest.mark.parametrize(("in_transition", "resumes_s"), [(False, 190), (True, 910)])
def test_a_pattern_that_is_slow_to_come_is_awaited_for_as_long_as_the_transition_lasts(in_transition, resumes_s):
    bench = Bench().run(9)
    bench.agent.mib[objects.SCHEDULED_ACTION] = lambda: 2
    bench.agent.mib[objects.ALARMS_2] = lambda: objects.IN_TRANSITION if in_transition else 0
    assert bench.run(resumes_s - 2).plan(ahead=1) == "wrong_pattern"
    assert bench.run(resumes_s + 1).plan(ahead=1) == "ack"


def test_a_hidden_schedule_is_given_its_turn_at_the_files_times():
    bench = Bench(day_s=PATTERN_CHANGE_S - 180, schedule=((0, 1), (PATTERN_CHANGE_S, 2)))
    lacking(bench, objects.SCHEDULED_ACTION).run(1).run(179, keep_planning(bench, BACKGROUND))
    assert (bench.status.pattern, hand_backs(bench)) == (1, 0)
    assert (bench.run(185).status.pattern, hand_backs(bench)) == (2, 1)


def test_a_hidden_schedule_is_looked_at_once_an_hour_when_the_signal_is_near_its_offset():
    bench = lacking(Bench(poll_ms=500), objects.SCHEDULED_ACTION).run(1)
    hour_s = REVIEW_MS // 1000
    bench.run(hour_s - 200, keep_planning(bench, BACKGROUND))
    # From 3,510 s, three cycles of 120 s take it away from the offset and back.
    bench.run(hour_s + 140, keep_planning(bench, BACKGROUND | {4: 120, 8: 120}))
    assert hand_backs(bench.run(hour_s + 269, keep_planning(bench, BACKGROUND))) == 0
    assert (hand_backs(bench.run(hour_s + 271)), bench.plan(BACKGROUND)) == (1, "wrong_pattern")
    bench.plans = {}
    assert bench.run(hour_s + 285).plan(ahead=1) == "ack"


def test_a_pattern_that_shows_as_free_while_it_is_picked_up_is_not_read_again():
    bench = Bench().run(1)
    shown = bench.agent.mib[objects.PATTERN_STATUS]
    bench.agent.mib[objects.PATTERN_STATUS] = lambda: shown() if bench.controller.coordinator else objects.FREE
    bench.plan()
    bench.run(64).plans = {}
    bench.receive(wire.Release())
    bench.run(120)
    assert len([one for one in bench.heard if isinstance(one, wire.Hello)]) == 1
    assert {one.operation for one in statuses(bench)} == {"background", "commanded"}


def test_a_hello_costs_the_link_nothing_and_every_poll_reads_the_greens_and_the_detectors():
    bench = Bench(GAPPING, channels=tuple(range(1, 21)), counting=(1, 2, 3, 4), reply_ms=100).run(5)
    requests = []
    bench.link = lambda request: requests.append(request) or bench.agent.answer(request)
    planning = keep_planning(bench, BACKGROUND, windows=MAIN_HELD)
    bench.run(65, lambda: planning() or bench.receive(wire.Identify()))
    reads = [dict(one.bindings).keys() for one in requests if one.kind is Kind.GET]
    assert all(oids >= {(*objects.GREENS, 1), (*objects.DETECTORS_ON, 3)} for oids in reads)
    assert len(reads) >= 520 and len(requests) - len(reads) <= 70


@pytest.mark.parametrize("hidden", [(), (objects.ALARMS_2,)], ids=["v03", "short alarms"])
def test_stop_time_clears_the_commands_and_control_comes_back(hidden):
    bench = lacking(Bench(), *hidden).run(1)
    bench.plan()
    bench.run(20).controller.stop_time(True)
    assert (bench.run(21).status.bar, bench.status.bar_detail, bench.clear) == (
        "cannot_command",
        "its timers were stopped",
        True,
    )
    assert bench.run(200).lamps.ped_clear == (2, 6)
    bench.plans = {}
    bench.controller.stop_time(False)
    assert bench.run(262).status.bar is None and bench.plan(ahead=1) == "ack"


@pytest.mark.parametrize(
    ("frozen_s", "words", "within_s"),
    [
        (7, "yellow outlasted", 10),
        (12, "stand still", 85),
        (20, "pedestrian clearance outlasted", 15),
        (40, "stayed green", 30),
        (61, "stand still", 40),
    ],
    ids=["yellow", "walk", "pedestrian clearance", "green", "red"],
)
def test_timers_that_are_frozen_with_no_word_of_it_end_control(frozen_s, words, within_s):
    """As by the police panel before v03."""
    bench = Bench()
    bench.agent.mib[objects.ALARMS_2] = lambda: 0
    bench.run(1).plan(LONG_MAIN)
    bench.run(frozen_s).controller.stop_time(True)
    assert bench.run(frozen_s + within_s).clear and words in bench.status.bar_detail


def test_the_controllers_free_input_ends_control_without_a_bar():
    bench = Bench(EIGHT).run(1)
    bench.plan()
    bench.run(20).set_free(True)
    assert (bench.run(40).status.operation, bench.status.bar, bench.clear) == ("free", None, True)
