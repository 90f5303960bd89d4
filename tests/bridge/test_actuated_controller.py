"""The actuated controller by itself. Each phase's loop is on the channel of its number."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest

from edge_ctrl.site.timing import parse_rings
from firmware_bridge.emulator.actuated.cabinet import monitor_for
from firmware_bridge.emulator.actuated.controller import ActuatedController
from firmware_bridge.messages import Recall
from firmware_bridge.program import Actuation, Detector, Pattern, Program, Reduction
from firmware_bridge.rings import PhaseLimits, ends_from_splits
from firmware_bridge.steering.controls import Controls

LEADING, LAGGING = ("1 2 | 3 4", "5 6 | 7 8"), ("2 1 | 3 4", "6 5 | 7 8")
TRAPS = ((6, 2), (2, 6))


def program(rings=LEADING, traps=(), limits=None, actuation=None, cuts_ms=None, **settings):
    """A 100 s cycle: turns 15 s, the main street 40 s and the side street 30 s, each with 5 s of clearance."""
    order = parse_rings(rings)
    splits_s = {phase: {2: 40, 0: 30}.get(phase % 4, 15) for phase in range(1, 9)}
    own_limits = {p: replace(PhaseLimits(p, 5000, 4000, 1000), **(limits or {}).get(p, {})) for p in splits_s}
    usual = {p: Actuation(20_000, 2000, Recall.MINIMUM if p in (2, 6) else Recall.NONE) for p in splits_s}
    own = {p: replace(one, **(actuation or {}).get(p, {})) for p, one in usual.items()}
    pattern = Pattern(1, 0, order, ends_from_splits(order, splits_s), traps, (2, 6), cuts_ms or {})
    detectors = {p: Detector(p, (p,)) for p in splits_s}
    return Program(own_limits, ((0, pattern),), own, detectors, pretimed=False, **settings)


class Bench:
    def __init__(self, free=True, **keywords):
        own = program(**keywords)
        self.monitor, self.faults, self.shown, self.free = monitor_for(own), [], [], free
        self.controller = ActuatedController(own, 0, lambda: None, self.watch)
        self.obey()

    def watch(self):
        self.shown.append((self.controller.now_ms / 1000, self.controller.lamps))
        self.faults += self.monitor.watch(self.controller.now_ms, self.controller.lamps)

    def obey(self, **controls):
        self.controller.obey(Controls(**{name: frozenset(on) for name, on in controls.items()}), free=self.free)
        return self

    def occupy(self, channel, from_s, until_s):
        self.controller.detect(round(from_s * 1000), channel, True)
        self.controller.detect(round(until_s * 1000), channel, False)
        return self

    def run(self, until_s):
        self.controller.advance(round(until_s * 1000))
        assert self.faults == []
        return self

    def greens(self, phase):
        found = [one for one in self.controller.services if one.phase == phase]
        return [(one.start_ms / 1000, one.end_ms / 1000, one.termination.value) for one in found]

    def first_s(self, lamp, phase):
        return next(at_s for at_s, lamps in self.shown if phase in getattr(lamps, lamp))


def test_it_rests_on_the_main_street_and_skips_what_nobody_calls():
    bench = Bench().run(3600)
    assert bench.controller.lamps.green == (2, 6) and not bench.controller.services
    bench.occupy(4, 3600, 3607).run(3700)
    assert [one.phase for one in bench.controller.services] == [2, 6, 4]


@pytest.mark.parametrize(
    ("until_s", "green"), [(16, (15, 20, "gap out")), (23.4, (15, 25.4, "gap out")), (90, (15, 35, "max out"))]
)
def test_a_green_lasts_its_minimum_then_until_a_gap_or_its_maximum(until_s, green):
    assert Bench().occupy(4, 10, until_s).run(40).greens(4) == [green]


def test_the_maximum_runs_only_from_a_conflicting_call():
    assert Bench().occupy(2, 0, 500).occupy(4, 100, 500).run(130).greens(2) == [(0, 120, "max out")]


def test_a_call_goes_with_its_vehicle_unless_it_locks():
    assert not Bench().occupy(2, 0, 20).occupy(4, 10, 10.1).run(60).greens(4)
    assert Bench(actuation={4: {"locking": True}}).occupy(2, 0, 20).occupy(4, 10, 10.1).run(60).greens(4)


def test_recalls():
    assert Bench(actuation={4: {"recall": Recall.MINIMUM}}).run(19).greens(4) == [(10, 15, "gap out")]
    assert Bench(actuation={4: {"recall": Recall.MAXIMUM}}).run(34).greens(4) == [(10, 30, "max out")]
    soft = {phase: {"recall": Recall.SOFT} for phase in (2, 6)}
    bench = Bench(actuation=soft).occupy(3, 10, 100).occupy(4, 10, 100).run(90)
    assert len(bench.greens(2)) == 1 and len(bench.greens(3)) == 2
    assert bench.run(150).controller.lamps.green == (2, 6)


def test_dual_entry_fills_the_idle_ring():
    assert Bench().occupy(3, 10, 16).run(17).controller.lamps.green == (3,)
    assert Bench(actuation={8: {"dual_entry": True}}).occupy(3, 10, 16).run(17).controller.lamps.green == (3, 8)


def test_rings_cross_the_barrier_together_and_wait_for_the_longer_clearance():
    bench = Bench(limits={6: {"red_clear_ms": 2500}}).occupy(6, 0, 14).occupy(4, 10, 23).run(40)
    assert bench.greens(2)[0][1] == bench.greens(6)[0][1] == 16 and bench.greens(4)[0][0] == 22.5


@pytest.mark.parametrize(("simultaneous", "end_s"), [(True, 22), (False, 16)])
def test_a_phase_at_the_barrier_extends_again_only_with_simultaneous_gap(simultaneous, end_s):
    bench = Bench(actuation={2: {"simultaneous_gap": simultaneous}})
    assert bench.occupy(6, 0, 14).occupy(2, 15, 20).occupy(4, 10, 30).run(30).greens(2)[0][1] == end_s


CROSSING = {"walk_ms": 7000, "ped_clear_ms": 12_000}


def test_a_button_calls_its_phase_and_a_leading_walk_comes_before_the_green():
    bench = Bench(limits={4: {**CROSSING, "leading_walk_ms": 3000}}).run(10)
    bench.controller.press_button(4)
    bench.run(60)
    assert (bench.first_s("walk", 4), bench.first_s("ped_clear", 4)) == (15, 22)
    assert bench.greens(4) == [(18, 34, "gap out")]


def test_a_resting_green_starts_its_walk_again_unless_it_is_held():
    bench = Bench(limits={2: CROSSING}).obey(hold=[2]).run(10)
    bench.controller.press_button(2)
    assert bench.run(20).obey().run(21).first_s("walk", 2) == 20


def test_the_next_green_waits_for_a_trailing_overlap():
    assert Bench(limits={2: {"trailing_green_ms": 3000}}).occupy(4, 10, 19).run(40).greens(4)[0][0] == 18


def test_a_hold_keeps_a_green_but_starts_none():
    bench = Bench().obey(hold=[2, 3]).occupy(4, 10, 100).run(80).obey().run(90)
    assert bench.greens(2) == [(0, 80, "gap out")] and bench.controller.lamps.green == (4,)


def test_a_force_off_needs_a_conflicting_call_and_waits_for_the_minimum():
    bench = Bench().occupy(2, 0, 500).obey(force_off=[2, 6]).run(50)
    assert bench.controller.lamps.green == (2, 6)
    bench.obey(force_off=[2, 6, 4]).occupy(4, 50, 500).run(62)
    assert bench.greens(2) == [(0, 50, "force off")] and bench.greens(4) == [(55, 60, "force off")]
    assert not bench.controller.controls.force_off


def test_an_omitted_phase_gives_no_conflicting_call_but_a_choice_once_made_stands():
    bench = Bench().obey(omit=[4], force_off=[2, 6]).occupy(4, 10, 500).run(50)
    assert bench.controller.lamps.green == (2, 6)
    assert bench.obey().run(51).obey(omit=[4]).run(56).controller.lamps.green == (4,)


def test_a_hold_on_a_non_actuated_phase_keeps_its_walk():
    bench = Bench(limits={2: {**CROSSING, "ped_recall": True}}, actuation={2: {"non_actuated": True}})
    bench.obey(hold=[2]).occupy(4, 10, 500).run(40).obey().run(60)
    assert bench.first_s("ped_clear", 2) == 40 and bench.greens(2)[0][1] == 52


def test_one_ring_returns_to_its_turn_alone_unless_that_is_a_trap():
    assert Bench().occupy(1, 10, 16).run(16).controller.lamps.green == (1, 6)
    guarded = Bench(traps=TRAPS).occupy(1, 10, 16).run(16)
    assert guarded.controller.lamps.green == (1, 6) and guarded.greens(6) == [(0, 10, "gap out")]
    with pytest.raises(AssertionError, match="yellow trap"):
        Bench(traps=TRAPS, guards_traps=False).occupy(1, 10, 16).run(16)


def test_lagging_turns_start_together_if_one_alone_would_be_a_trap():
    assert Bench(rings=LAGGING).occupy(1, 10, 16).run(16).controller.lamps.green == (1, 6)
    assert Bench(rings=LAGGING, traps=TRAPS).occupy(6, 0, 12).occupy(1, 10, 20).run(20).controller.lamps.green == (1, 5)


def test_in_coordination_the_main_street_yields_only_at_its_yield_point_and_returns_early():
    bench = Bench(free=False).occupy(4, 5, 56).occupy(4, 105, 156).run(200)
    assert bench.greens(2) == [(0, 50, "force off"), (65, 150, "force off")]
    assert bench.greens(4) == [(55, 60, "gap out"), (155, 160, "gap out")]


@pytest.mark.parametrize(("floating", "end_s"), [(False, 95), (True, 80)])
def test_a_fixed_force_off_lets_a_phase_inherit_time_and_a_floating_one_does_not(floating, end_s):
    assert Bench(free=False, floating=floating).occupy(4, 5, 500).run(100).greens(4) == [(55, end_s, "force off")]


@pytest.mark.parametrize(("call_s", "start_s"), [(85, 90), (85.1, 155)])
def test_a_call_is_served_in_this_cycle_only_if_its_minimum_still_fits(call_s, start_s):
    assert Bench(free=False).occupy(4, call_s, 500).run(199).greens(4)[0][0] == start_s


def every_phase_busy(bench):
    for phase in range(1, 9):
        bench.occupy(phase, 0, 10_000)
    return bench


@pytest.mark.parametrize("step_s", [7, 30, 50, 85])
def test_a_transition_takes_minutes_and_no_cycle_changes_by_over_a_fifth(step_s):
    bench = every_phase_busy(Bench(free=False)).run(120)
    bench.controller.day_offset_ms += step_s * 1000
    assert bench.run(160).controller.in_transition
    yields_s = [end_s for _, end_s, _ in bench.run(900).greens(2)]
    lengths_s = [later - earlier for earlier, later in pairwise(yields_s)]
    assert all(80 <= length_s <= 120 for length_s in lengths_s)
    assert sum(length_s != 100 for length_s in lengths_s) == {7: 1, 30: 2, 50: 3, 85: 1}[step_s]
    assert (yields_s[-1] + step_s) % 100 == 50 and not bench.controller.in_transition


def test_a_crossing_that_outlasts_its_split_overruns_and_the_offset_is_made_good():
    bench = every_phase_busy(Bench(free=False, limits={4: {"walk_ms": 7000, "ped_clear_ms": 28_000}}))
    bench.controller.press_button(4)
    bench.run(400)
    assert bench.greens(4)[0][:2] == (70, 105) and bench.greens(1)[1][:2] == (110, 120)
    assert [end_s for _, end_s, _ in bench.greens(2)] == [50, 160, 250, 350]


@pytest.mark.parametrize(("press_s", "walks"), [(12, 1), (20, 2)])
def test_a_press_during_the_walk_calls_no_other_but_one_after_it_does(press_s, walks):
    bench = Bench(limits={4: {"walk_ms": 7000, "ped_clear_ms": 10_000}}).run(5)
    bench.controller.press_button(4)
    bench.run(press_s).controller.press_button(4)
    assert len(bench.run(100).greens(4)) == walks


def test_with_cuts_each_later_split_gives_up_some_of_an_overrun():
    cuts_ms = {1: 3000, 3: 2000, 4: 1000}
    limits = {4: {"walk_ms": 7000, "ped_clear_ms": 28_000}}
    bench = every_phase_busy(Bench(free=False, limits=limits, cuts_ms=cuts_ms))
    bench.controller.press_button(4)
    bench.run(400)
    ends_s = {phase: [end_s for _, end_s, _ in bench.greens(phase)] for phase in (1, 2, 3, 4)}
    assert ends_s == {1: [10, 117, 211, 310], 2: [50, 157, 251, 350], 3: [65, 170, 265, 365], 4: [105, 199, 295, 395]}


@pytest.mark.parametrize(("empties_s", "end_s"), [(18, 22), (22, 25), (26, 28), (31, 32)])
def test_the_allowed_gap_falls_once_someone_has_waited(empties_s, end_s):
    side = {"passage_ms": 4000, "reduction": Reduction(before_ms=12_000, over_ms=9000, min_gap_ms=1000)}
    bench = Bench(actuation={4: side | {"max_green_ms": 60_000}}).occupy(4, 5, empties_s).run(100)
    assert bench.greens(4) == [(10, end_s, "gap out")]


def test_a_maximum_that_is_not_inhibited_applies_in_coordination():
    bench = Bench(free=False, actuation={4: {"inhibit_max": False}}).occupy(4, 5, 500).run(100)
    assert bench.greens(4) == [(55, 75, "max out")]


@pytest.mark.parametrize(
    ("empties_s", "ended"), [(20, (40, "gap out")), (43, (45, "gap out")), (60, (50, "force off"))]
)
def test_a_coordinated_phase_may_gap_out_in_its_last_seconds(empties_s, ended):
    early = {"early_yield_ms": 10_000}
    bench = Bench(free=False, actuation={2: early, 6: early}).occupy(2, 0, empties_s).occupy(4, 5, 500).run(150)
    assert [green[1:] for green in bench.greens(2)] == [ended, (140, "gap out")]


@pytest.mark.parametrize(("again", "start_s"), [(False, 155), (True, 80)])
def test_after_an_early_return_the_main_street_may_yield_again(again, start_s):
    bench = Bench(free=False, yields_again=again).occupy(3, 5, 56).occupy(4, 75, 500).run(199)
    assert bench.greens(4)[0][0] == start_s


@pytest.mark.parametrize("seed", range(24))
def test_no_input_breaks_a_limit_and_left_alone_nobody_starves(seed):
    chance = random.Random(seed)
    limits = {p: {**CROSSING, "leading_walk_ms": chance.choice([None, 3000])} for p in (2, 4, 8)}
    limits[6] = {"red_clear_ms": 1700, "trailing_green_ms": chance.choice([None, 2000])}
    flags = ("locking", "dual_entry", "simultaneous_gap", "inhibit_max")
    actuation = {p: {flag: chance.random() < 0.5 for flag in flags} for p in range(1, 9)}
    for own in actuation.values():
        own["reduction"] = chance.choice([None, Reduction(6000, 5000, 500)])
        own["early_yield_ms"] = chance.choice([0, 8000])
    settings = {"floating": seed % 2 == 0, "yields_again": chance.random() < 0.5}
    settings["cuts_ms"] = chance.choice([None, dict.fromkeys(range(1, 9), 3000)])
    rings = chance.choice([LEADING, LAGGING])
    bench = Bench(rings=rings, traps=TRAPS, limits=limits, actuation=actuation, **settings)
    controller = bench.controller
    for second in range(900):
        if chance.random() < 0.15:
            bench.occupy(chance.randint(1, 8), second + chance.random(), second + 1 + chance.expovariate(0.1))
        if chance.random() < 0.02:
            controller.press_button(chance.choice([2, 4, 8]))
        if chance.random() < 0.1:
            bench.free = chance.random() < 0.5
            bench.obey(**{name: chance.sample(range(1, 9), 2) for name in ("hold", "force_off", "omit", "call")})
        if chance.random() < 0.01:
            controller.preempt(chance.choice([(), (), (4,), (2, 6)]))
        if chance.random() < 0.004:
            controller.set_flash(not controller.flash)
        bench.run(second + 1)
    controller.preempt(())
    controller.set_flash(False)
    bench.free = seed % 3 == 0
    bench.obey().run(1100)
    controller.services.clear()
    for phase in range(1, 9):
        bench.occupy(phase, 1100, 2000)
    assert all(bench.run(1330).greens(phase) for phase in range(1, 9))


@pytest.mark.parametrize("seed", range(60))
def test_under_any_pattern_a_phase_with_endless_traffic_has_its_split_in_every_cycle(seed):
    rng = random.Random(seed)
    runs = [rng.sample(pair, 2) for pair in ((1, 2), (3, 4), (5, 6), (7, 8))]
    order = ((tuple(runs[0]), tuple(runs[1])), (tuple(runs[2]), tuple(runs[3])))
    splits_s = {}
    for (first, second), length_s in zip(runs, (60, 40, 60, 40), strict=True):
        splits_s[first] = rng.randrange(10, length_s - 9, 5)
        splits_s[second] = length_s - splits_s[first]
    main_street = rng.choice([runs[0::2], runs[1::2]])
    pattern = Pattern(1, 0, order, ends_from_splits(order, splits_s), (), tuple(map(rng.choice, main_street)))
    own = replace(program(floating=rng.random() < 0.5), schedule=((0, pattern),))
    controller = ActuatedController(own, rng.randrange(100) * 1000, lambda: None, lambda: None)
    for channel in splits_s:
        controller.detect(0, channel, True)
    controller.advance(600_000)
    late = [one for one in controller.services if one.end_ms > 300_000]
    for phase, split_s in splits_s.items():
        assert [one.end_ms - one.start_ms for one in late if one.phase == phase] == [1000 * (split_s - 5)] * 3
