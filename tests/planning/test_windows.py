"""The profile model on an actuated controller, in closed loop."""

import random
from dataclasses import replace

import pytest

from edge_ctrl import window_safety
from edge_ctrl.desk.sim.demand import Trip
from edge_ctrl.desk.sim.faults.world import World
from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.events import ModeChange
from edge_ctrl.optimize.request import SolveRequest
from edge_ctrl.planning.profile.advice import actuation_warnings
from edge_ctrl.planning.profile.roles import standing_roles
from edge_ctrl.planning.profile.schedule import Scheduler, SchedulerState
from edge_ctrl.planning.profile.waits import Waits, WaitState
from edge_ctrl.planning.profile.windows import CycleSoFar, WindowMaker
from edge_ctrl.site.timing import timings
from firmware_bridge.messages import Hello, Plan, Status
from firmware_bridge.rings import ends_from_splits, starts_from_ends
from tests.scenes import CROSSROADS, break_loops
from tests.support import ACTUATED, corridor

ZONES = ("stop_bar = [11]", "presence = [11]", "stop_bar = [12]", "presence = [12]")
ZONES += ("advance = [1], ", "", "advance = [2], ", "")
ZONES += (
    "min_green_s = 10,",
    'min_green_s = 10, recall = "minimum",',
    "min_green_s = 8,",
    'min_green_s = 8, recall = "none",',
)
NO_SIDE_TRAFFIC = ("flow_vph = 100", "flow_vph = 0")


class Scene:
    def __init__(self, *changes, demand=1.0, path=CROSSROADS, day_s=0):
        site = corridor(path, *(ZONES if path == CROSSROADS else ()), *changes)
        self.world = World(site, seed=1, day_s=day_s, demand=demand)
        self.cabinet = self.world.roadside.cabinets[0]
        self.outputs = []
        self.world.sim.observers[0] = lambda now_s, inputs, outputs: self.outputs.extend(
            (now_s, one) for one in outputs
        )

    def run(self, seconds):
        self.world.sim.run(seconds)
        assert self.world.roadside.violations == []
        return self

    def sent(self, kind):
        return [(at_s, one) for at_s, one in self.outputs if isinstance(one, kind)]

    def greens(self, phase):
        return [one for one in self.cabinet.controller.services if one.phase == phase]


def test_the_side_street_gaps_out_and_the_main_street_yields_when_it_is_told():
    scene = Scene().run(600)
    assert {one.termination for one in scene.greens(2)} == {"gap out"} and len(scene.greens(2)) > 4
    plans = [plan for _, plan in scene.sent(Plan)]
    assert {plan.windows.calls for plan in plans} == {(1,)}
    assert all(2 not in plan.windows.earliest_s for plan in plans)
    assert scene.cabinet.cycle_counts[1] >= scene.cabinet.cycle_counts[0] - 1


def test_the_main_street_rests_for_an_hour_and_then_a_call_is_served():
    scene = Scene(*NO_SIDE_TRAFFIC, "[profile]", "[profile]\nreplan_s = 30").run(3600)
    assert not scene.cabinet.controller.services
    assert {mode.reason for at_s, mode in scene.sent(ModeChange) if at_s > 5} == set()
    assert scene.cabinet.operation == "commanded" and scene.cabinet.cycle_counts[0] >= 3600 // 70
    scene.world.sim.traffic.add(Trip(3600, ((0, 1),), 1.25))
    assert len(scene.run(24 + 70).greens(2)) == 1


def test_a_first_call_and_a_new_cycle_are_planned_for_at_once():
    scene = Scene(*NO_SIDE_TRAFFIC, "[profile]", "[profile]\nreplan_s = 100")
    scene.world.sim.traffic.add(Trip(0.5, ((0, 1),), 1.25))
    (green,) = scene.run(99).greens(2)
    solved_s = [at_s for at_s, _ in scene.sent(SolveRequest)]
    next_cycle_s = green.end_ms / 1000 + scene.world.corridor.signals[0].phase[2].clearance_s
    assert 24 in solved_s and any(0 <= at_s - next_cycle_s <= 1 for at_s in solved_s)
    assert len(solved_s) <= 7


def test_a_lone_driver_waits_no_longer_than_the_limit_however_busy_the_main_street():
    scene = Scene(*NO_SIDE_TRAFFIC, "flow_vph = 600", "flow_vph = 1750", "[profile]", "[profile]\nmax_wait_s = 30")
    arrivals_s = (90, 210, 335)
    for arrival_s in arrivals_s:
        scene.world.sim.traffic.add(Trip(arrival_s - 24, ((0, 1),), 1.25))
    greens = scene.run(400).greens(2)
    assert all(0 < one.start_ms / 1000 - at_s <= 30 for one, at_s in zip(greens, arrivals_s, strict=True))


def test_a_phase_behind_a_dead_zone_is_called_but_one_that_is_only_quiet_is_not():
    dead = Scene("[profile]", "[profile]\nreplan_s = 20").run(10)
    break_loops(dead.world, 12, on=False)
    assert dead.run(900).greens(2)
    quiet = Scene("[profile]", "[profile]\nreplan_s = 20", demand=0.1).run(10)
    break_loops(quiet.world, 12, on=False)
    assert not quiet.run(900).greens(2)
    assert quiet.world.sim.nodes[0].traffic.state.loops[12].fault == "silent"


def test_firmware_that_offers_no_windows_gets_exact_ends():
    scene = Scene()
    scene.world.sim.wires.serial = lambda at, messages, to_node: [
        replace(one, features=None) if isinstance(one, Hello) else one for one in messages
    ]
    scene.run(300)
    assert {plan.windows for _, plan in scene.sent(Plan)} == {None} and scene.cabinet.cycle_counts[1] >= 2


def test_flows_are_learnt_from_presence_zones():
    scene = Scene(demand=0.5)
    scene.world.troubles[0].solver_error = "not needed"
    assert 3600 * scene.run(1800).world.sim.nodes[0].traffic.usual_vps(0) == pytest.approx(300, rel=0.2)


@pytest.mark.parametrize("pattern", [1, 2], ids=["leading", "lagging"])
def test_windows_are_safe_and_keep_the_longest_wait_whatever_the_model_expects(pattern):
    timing = timings(corridor(ACTUATED), 0)[pattern]
    for seed in range(200):
        chance = random.Random(seed)
        expected_s = ends_from_splits(timing.rings, {phase: chance.choice([0, 3, 20, 90]) for phase in timing.ends_s})
        ped_calls = chance.sample([2, 4, 6, 8], chance.randrange(3))
        waited_s = {phase: chance.uniform(0, 70) for phase in chance.sample(range(1, 9), 3)}
        so_far = CycleSoFar(ped_calls, waited_s=waited_s)
        ends_s, windows = WindowMaker(timing, standing_roles(timing), [4], expected_s, so_far).make(150)
        assert window_safety.faults(timing, ends_s, windows, ped_calls) == []
        starts_s = starts_from_ends(timing.rings, ends_s)
        assert all(starts_s[phase] + waited_s.get(phase, 0) <= 150 for phase in starts_s)


def test_check_says_what_windows_will_cost():
    assert actuation_warnings(corridor(ACTUATED))[:2] == [
        f"West: in pattern 2 the node always calls phase {number}, or there could be a yellow trap" for number in (1, 5)
    ]
    assert "nothing will gap out" in actuation_warnings(corridor(ACTUATED, model="platoon"))[0]
    assert actuation_warnings(corridor(CROSSROADS)) == []


def test_check_names_a_pattern_for_which_no_window_is_safe():
    """Phase 6 is over before the turn's green in phase 2 starts, but only as long as nothing gaps out."""
    lead_lag = ('["2 1 | 3 4", "6 5 | 7 8"]', '["1 2 | 3 4", "6 5 | 7 8"]', "1 = 14, 2 = 44", "1 = 40, 2 = 18")
    site = corridor(ACTUATED, *lead_lag, "5 = 14, 6 = 44", "5 = 38, 6 = 20")
    assert any("pattern 2 will be left to the controller" in note for note in actuation_warnings(site))


def test_a_wait_runs_from_a_press_in_the_green_before():
    timing = timings(corridor(ACTUATED), 0)[1]
    waits = Waits(150, WaitState())
    status = Status(1, 10_000, 0, "commanded", 1, 1, 0, timing.ends_s, green=(4, 8), calls=(), ended=())
    waits.observe(status)
    waits.observe(replace(status, at_ms=30_000, ped_calls=(4,)))
    later = replace(status, at_ms=70_000, green=(2, 6), calls=(8,), ped_calls=(4,))
    assert [waits.waited_s(later, timing, phase) for phase in (4, 8)] == [60, 40]


def test_a_button_pressed_before_the_node_started_is_overdue_though_its_phase_is_green():
    timing = timings(corridor(ACTUATED), 0)[1]
    waits = Waits(150, WaitState())
    status = Status(1, 10_000, 0, "commanded", 1, 1, 0, timing.ends_s, green=(2, 6), ped_calls=(6,), calls=(), ended=())
    waits.observe(status)
    assert waits.waited_s(status, timing, 6) == 150


@pytest.mark.parametrize(
    ("gap", "least_s", "most_s"), [(StatusGap.SAME_CLOCK, 70, 70), (StatusGap.NEW_CLOCK, 150, 255)]
)
def test_a_call_that_outlasts_a_gap_is_not_taken_for_served_because_its_turn_has_gone(gap, least_s, most_s):
    site = corridor(ACTUATED)
    timing = timings(site, 0)[1]
    state = SchedulerState()
    scheduler = Scheduler(site, 0, state)
    status = Status(1, 10_000, 0, "commanded", 1, 1, 0, timing.ends_s, green=(2, 6), calls=(), ended=(1, 5))
    scheduler.observe(status)
    scheduler.after_gap(gap)
    later = replace(status, at_ms=80_000, green=(4, 8), calls=(3,), ended=(1, 2, 3, 5, 6, 7))
    scheduler.observe(later)
    assert least_s <= Waits(150, state).waited_s(later, timing, 3) <= most_s
    assert Waits(150, state).waited_s(later, timing, 7) == 0


@pytest.mark.parametrize(("max_wait_s", "waited_s"), [(150, 100), (50, 100 - (90 - 45))])
def test_a_crossing_on_recall_waits_from_its_last_walk_but_allows_the_controllers_cycle(max_wait_s, waited_s):
    timing = timings(corridor(ACTUATED), 0)[1]
    waits = Waits(max_wait_s, WaitState(), ped_recalls=[2])
    status = Status(1, 10_000, 0, "commanded", 1, 1, 0, timing.ends_s, green=(2, 6), walk=(2,), calls=(), ended=())
    waits.observe(status)
    later = replace(status, at_ms=110_000, walk=())
    waits.observe(later)
    assert timing.cycle_s == 90
    assert [waits.waited_s(later, timing, phase) for phase in (2, 6)] == [waited_s, 0]


def test_lanes_with_no_trusted_loop_do_not_hold_the_side_street_past_its_maximum():
    no_buses = ("buses_per_hour = 8", "buses_per_hour = 0", "buses_per_hour = 6", "buses_per_hour = 0")
    seldom = ("[[patterns]]", "[profile]\nreplan_s = 20\n\n[[patterns]]")
    scene = Scene(*no_buses, *seldom, demand=0, path=ACTUATED, day_s=16 * 3600)
    scene.world.sim.traffic.add(Trip(500, ((0, 4),), 1.25))
    (green,) = scene.run(600).greens(4)
    assert green.end_ms - green.start_ms < 25_000
