"""A short part of `tools/soak.py`, and proof that its referee can blow the whistle."""

from dataclasses import replace

import pytest

from edge_ctrl import safety, window_safety
from edge_ctrl.commander import Commander
from edge_ctrl.desk.sim.demand import Trip
from edge_ctrl.desk.sim.faults import kinds, storm
from edge_ctrl.desk.sim.faults.referee import Referee
from edge_ctrl.desk.sim.faults.storm import Storm
from edge_ctrl.desk.sim.faults.world import World
from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.estimate.loops import LoopFault
from edge_ctrl.modes import Reason
from edge_ctrl.planning.profile import actuated
from edge_ctrl.planning.profile.roles import standing_roles
from firmware_bridge.emulator.cabinet import Cabinet
from firmware_bridge.messages import Detections, Operation, Plan, Refusal, RefusalReason
from tests.support import ACTUATED, EIGHT_PHASE, FOUR_PM, SAN_PABLO, corridor

EVERY_FAULT = [fault for family in kinds.FAMILIES for fault in family]


@pytest.mark.parametrize(("model", "seeds", "cycles"), [("platoon", range(1, 5), 10), ("profile", range(1, 3), 3)])
@pytest.mark.parametrize("path", [SAN_PABLO, EIGHT_PHASE], ids=["one ring", "two rings"])
def test_storms_harm_nobody_and_pass(path, model, seeds, cycles):
    for seed in seeds:
        outcome = Storm(corridor(path, model=model), seed, cycles).run()
        assert outcome.faults and outcome.signal_cycles >= cycles
        assert outcome.violations + outcome.problems == [], "\n".join(outcome.story)


@pytest.mark.parametrize("seed", [1, 2])
def test_storms_at_actuated_signals_harm_nobody_and_pass(seed):
    outcome = Storm(corridor(ACTUATED), seed, 3).run()
    assert outcome.faults and outcome.violations + outcome.problems == [], "\n".join(outcome.story)


def test_exact_plans_harm_nobody_at_actuated_signals():
    outcome = Storm(corridor(ACTUATED, model="platoon"), 2, 8).run()
    assert outcome.faults and outcome.violations == []


def refereed(day_s, seconds, guarded=False):
    """The first signal of the actuated pair, with light traffic."""
    world = World(corridor(ACTUATED), 1, day_s, 0.4, guarded)
    world.sim.kill(1)
    referee = Referee(world)
    world.sim.onlooker = referee.step
    world.sim.run(seconds, referee.tick)
    return referee.violations


def with_roles(monkeypatch, **changes):
    monkeypatch.setattr(actuated, "standing_roles", lambda timing: replace(standing_roles(timing), **changes))
    monkeypatch.setattr(window_safety, "faults", lambda *_: [])


def test_a_node_that_leaves_yellow_traps_to_the_controller_is_caught(monkeypatch):
    with_roles(monkeypatch, calls=frozenset({1, 2, 6}))
    assert any("yellow trap" in one for one in refereed(FOUR_PM + 3600, 200))
    assert refereed(FOUR_PM + 3600, 200, guarded=True) == []


def test_a_node_that_calls_a_phase_for_nobody_is_caught(monkeypatch):
    with_roles(monkeypatch, calls=frozenset({2, 3, 6}))
    assert any("phase 3 was served with no call" in one for one in refereed(FOUR_PM, 250))


def test_a_window_that_cuts_a_green_still_to_come_is_caught(monkeypatch):
    accept = Commander.accept

    def cut(self, decision, view):
        accept(self, replace(decision, next_ends_s={**decision.next_ends_s, 1: 2}), view)

    monkeypatch.setattr(window_safety, "faults", lambda *_: [])
    monkeypatch.setattr(Commander, "accept", cut)
    assert any("phase 1 only 2 s" in one for one in refereed(FOUR_PM, 10))


def test_a_presence_zone_stays_on_under_a_queue_and_through_a_restart():
    world = World(replace(corridor(ACTUATED), bus_routes=()), 1, FOUR_PM, 0)
    world.sim.kill(0)
    world.sim.kill(1)
    for number in range(5):
        world.sim.traffic.add(Trip(number, ((0, 4),), 1.25))
    world.sim.run(25)
    world.roadside.restart(0)
    events = []
    for _ in range(200):
        world.sim.traffic.advance(world.roadside)
        world.roadside.advance()
        events += [one.events for one in world.roadside.cabinets[0].take_messages() if isinstance(one, Detections)]
    assert [(channel, on) for some in events for _, channel, on in some] == [(17, True), (17, False)]


@pytest.mark.parametrize("fault", EVERY_FAULT, ids=lambda fault: fault.__name__)
def test_each_fault_alone(fault, monkeypatch):
    monkeypatch.setattr(storm, "FAMILIES", [[fault]])
    outcome = Storm(corridor(EIGHT_PHASE, model="platoon"), 2, 4).run()
    assert list(outcome.faults) == [fault.__name__] and outcome.violations + outcome.problems == []


def test_a_storm_repeats_from_its_seed():
    first, again, other = (Storm(corridor(EIGHT_PHASE, model="platoon"), seed, 8).run() for seed in (3, 3, 4))
    assert first == again and first.story != other.story


def test_a_plan_that_cuts_a_green_is_caught_even_though_the_cabinet_refuses_it(monkeypatch):
    accept = Commander.accept

    def cut(self, decision, view):
        accept(self, replace(decision, ends_s={**decision.ends_s, 1: 2} if decision.ends_s else {}), view)

    monkeypatch.setattr(safety, "faults", lambda *_: [])
    monkeypatch.setattr(Commander, "accept", cut)
    assert any("phase 1 only 2 s" in one for one in Storm(corridor(model="profile"), 1, 1).run().violations)


def test_a_command_that_never_expires_is_caught(monkeypatch):
    consider = Cabinet._consider
    monkeypatch.setattr(Cabinet, "_consider", lambda self, plan: consider(self, replace(plan, lease_ms=60_000)))
    monkeypatch.setattr(storm, "FAMILIES", [[kinds.node_kill]])
    assert any("outlived" in one for one in Storm(corridor(model="platoon"), 2, 8).run().violations)


def test_a_node_that_stays_down_is_caught(monkeypatch):
    monkeypatch.setattr(storm, "FAMILIES", [[kinds.node_kill]])
    doomed = Storm(corridor(EIGHT_PHASE, model="platoon"), 2, 1)
    monkeypatch.setattr(InProcess, "start", lambda *_, **__: None)
    assert doomed.run().problems == ["coordination took 5.0 cycles to return"]


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [
        (kinds.stuck_loops, LoopFault.STUCK),
        (kinds.dead_loops, LoopFault.SILENT),
        (kinds.chattering_loops, LoopFault.CHATTERING),
    ],
)
def test_history_stands_in_for_the_bad_loops_of_an_approach(fault, verdict, monkeypatch):
    site = corridor(model="profile")
    world = World(replace(site, profile=replace(site.profile, replan_s=40)), 1, FOUR_PM, 1.0)
    for at in (1, 2, 3):
        world.sim.kill(at)
    world.sim.run(800)
    traffic, northbound = world.sim.nodes[0].traffic, [1, 2, 11, 12, 13]
    before_vps = traffic.flow_vps(0)
    monkeypatch.setattr(world.chance, "sample", lambda *_: northbound)
    damage = fault(world, 0, 2000)
    world.sim.run(1200, lambda: next(damage))
    assert {traffic.state.loops[channel].fault for channel in northbound} == {verdict}
    assert traffic.flow_vps(0) == pytest.approx(before_vps, rel=0.15)
    assert world.sim.reports[0][-1].commanded and world.sim.reports[0][-1].ran_ends_s[2] > 35


@pytest.mark.parametrize("model", ["platoon", "profile"])
def test_a_cabinet_runs_free_refuses_plans_and_comes_back(model):
    world = World(corridor(EIGHT_PHASE, model=model), 1, FOUR_PM, 1.0)
    world.sim.kill(1)
    cabinet = world.roadside.cabinets[0]
    state = world.sim.nodes[0].state
    world.sim.run(200)
    assert cabinet.operation is Operation.COMMANDED

    for _ in kinds.free_running(world, 0, 200):
        world.sim.run(1)
        status = state.link.status
        if cabinet.free:
            assert (status.operation, status.pattern, state.mode.reason) == (Operation.FREE, 254, Reason.FREE)
            cabinet.receive(Plan(1, status.boot, status.cycle + 1, 1, cabinet.controller.pattern.ends_s, 8000))
            assert cabinet.take_messages() == [Refusal(1, RefusalReason.UNAVAILABLE, None)]
    assert max(world.sim.reports[0][-1].ran_ends_s.values()) < 60  # of a pattern of 90 s

    world.sim.run(3 * 90)
    assert (state.link.status.operation, state.link.status.pattern) == (Operation.COMMANDED, 1)
    assert world.roadside.violations == []
