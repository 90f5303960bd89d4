"""The whole node, in closed loop with emulated cabinets."""

from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.demand import Trip
from edge_ctrl.desk.sim.in_process import FramedWires, Wires
from edge_ctrl.events import Stop
from edge_ctrl.modes import LADDER, Reason
from edge_ctrl.optimize.profile.problem import ProfileSolution
from edge_ctrl.optimize.request import SolveResult
from edge_ctrl.samples import SAN_PABLO
from firmware_bridge.messages import Operation, Plan, Release, Status
from tests.support import EIGHT_PHASE, FOUR_PM, ROOT, corridor, reasons, simulation

SITE = corridor()
BOTH_MODELS = pytest.mark.parametrize("model", ["profile", "platoon"])


def mode(sim, at=0):
    return sim.nodes[at].state.mode.reason.value


def test_two_rings_with_buttons_and_a_change_of_pattern():
    sim = simulation(corridor(EIGHT_PHASE, model="platoon"), FramedWires(), day_s=FOUR_PM + 900)
    sim.run(2000, lambda: sim.roadside.now_s % 211 or sim.roadside.cabinets[0].press_button(4))
    assert sim.roadside.violations == []
    for reports in sim.reports:
        lengths = [(r.pattern, max(r.ran_ends_s.values())) for r in reports if r.commanded and r.reason == "negotiated"]
        assert set(lengths) == {(1, 90), (2, 100)} and len(lengths) >= len(reports) - 6


def test_a_plan_made_for_one_pattern_is_never_sent_under_another():
    sim, sent = simulation(corridor(EIGHT_PHASE, model="platoon"), day_s=FOUR_PM + 1500), []
    sim.observers[0] = lambda now_s, inputs, outputs: sent.extend(item for item in outputs if isinstance(item, Plan))
    sim.run(700)
    assert {(plan.pattern, max(plan.ends_s.values())) for plan in sent} == {(1, 90), (2, 100)}


def winner(first, second):
    """Which of two buses on conflicting streets at Dwight passes freely. Each is (load, seconds late)."""
    slow = ("length_m = 300, advance = [3, 4] }", "length_m = 1200, advance = [3, 4] }")
    slow += ("length_m = 250, advance = [7] }", "length_m = 1200, advance = [7] }")
    sim = simulation(replace(corridor(SAN_PABLO, *slow, model="platoon"), bus_routes=()), demand=0.0)
    start_s = 13 + 80 * 3
    sim.traffic.add(Trip(start_s + 55 - 120, ((3, 2),), first[0], "south", late_s=first[1]))
    sim.traffic.add(Trip(start_s + 25 - 120, ((3, 6),), second[0], "west", late_s=second[1]))
    sim.run(start_s + 81)
    green_ends_s = sim.reports[3][-1].ran_ends_s[2] - 4
    assert sim.reports[3][-1].commanded
    return "first" if green_ends_s >= 55 else "second" if green_ends_s <= 26 else "neither"


def test_of_two_conflicting_buses_the_fuller_wins():
    assert winner((60, 0), (20, 0)) == "first"
    assert winner((20, 0), (60, 0)) == "second"


def test_at_equal_loads_the_later_bus_wins():
    assert winner((40, 400), (40, 0)) == "first"
    assert winner((40, 0), (40, 400)) == "second"


@BOTH_MODELS
def test_shadow_plans_but_commands_nothing(model):
    sim, sent = simulation(corridor(model=model)), []
    for at in range(4):
        sim.start(at, shadow=True)
        sim.observers[at] = lambda now_s, inputs, outputs: sent.extend(outputs)
    sim.run(400)
    sent += sim.nodes[0].step(400.0, [Stop()])
    assert not any(isinstance(item, Plan | Release) for item in sent)
    assert all(r.planned_ends_s and r.reason == "negotiated" and not r.commanded for r in sim.reports[0][-2:])


def reckless(solution):
    """With the first signal's first green cut short."""
    ends_s = (5, 45, 56, 80)
    if isinstance(solution, ProfileSolution):
        plan = replace(solution.plans[0], ends_s=ends_s, next_ends_s=ends_s)
        return replace(solution, plans={**solution.plans, 0: plan})
    return replace(solution, signals=(replace(solution.signals[0], ends_s=ends_s), *solution.signals[1:]))


class Faulty(Wires):
    fault = None

    def serial(self, at, messages, to_node):
        return [] if at == 0 and self.fault == "unplugged" else messages

    def solve(self, at, request):
        _, result = super().solve(at, request)
        if at == 0 and self.fault == "crash":
            return 0, SolveResult(request.name, None, "crashed")
        if at == 0 and self.fault == "reckless":
            return 0, replace(result, solution=reckless(result.solution))
        return (60 if at == 0 and self.fault == "slow" else 0), result

    def datagram(self, sender, receiver, data):
        return [] if self.fault == "cut off" and 0 in (sender, receiver) else [(0, data)]


@pytest.mark.parametrize(
    ("fault", "reason", "operation"),
    [
        ("cut off", "no_neighbour", "commanded"),
        ("crash", "no_solve", "background"),
        ("slow", "no_solve", "background"),
        ("reckless", "unsafe_plan", "background"),
        ("unplugged", "no_cabinet", "background"),
        ("preempt", "preemption", "preempt"),
        ("flash", "flash", "flash"),
    ],
)
@pytest.mark.parametrize(("model", "spell_s"), [("profile", 165), ("platoon", 320)])  # platoon plans once a cycle
def test_each_fault_steps_down_the_ladder_and_recovery_is_automatic(model, spell_s, fault, reason, operation):
    sim = simulation(corridor(model=model), Faulty())
    cabinet = sim.roadside.cabinets[0]
    sim.run(spell_s)
    for on, expected in ((True, (reason, operation)), (False, ("negotiated", "commanded"))):
        sim.wires.fault = fault if on else None
        cabinet.preempt((4,) if on and fault == "preempt" else ())
        cabinet.set_flash(on and fault == "flash")
        sim.run(spell_s)
        assert (mode(sim), cabinet.operation) == expected
        assert [report.commanded for report in sim.reports[2][-3:]] == [True] * 3
    assert sim.roadside.violations == []


def test_with_every_loop_dead_the_background_plan_runs():
    sim = simulation(SITE, demand=0.0)
    sim.traffic = type(sim.traffic)(replace(SITE, bus_routes=()), 1, FOUR_PM, 0.0)
    sim.run(1200)
    assert (mode(sim), sim.roadside.cabinets[0].operation) == ("no_detectors", "background")


def test_a_file_that_allows_less_than_the_controller_never_takes_control():
    sim = simulation(SITE)
    sim.start(0, corridor(SAN_PABLO, "min_green_s = 7", "min_green_s = 6"))
    sim.run(300)
    assert sim.nodes[0].state.mode.detail == "phase 1 has min_green_s = 7 in the controller"
    assert mode(sim) == "timing_mismatch" and not any(report.commanded for report in sim.reports[0])


@BOTH_MODELS
def test_recovers_from_a_cabinet_restart_and_runs_through_midnight(model):
    sim = simulation(corridor(model=model), day_s=86_400 - 800)
    sim.run(250)
    sim.roadside.restart(1)
    sim.run(1000)
    assert all(reasons(sim, at, 7) == ["negotiated"] * 7 for at in range(4))


def test_the_documented_ladder_is_the_real_one():
    text = (ROOT / "docs/safety.md").read_text()
    assert set(LADDER) == set(Reason)
    assert [r for r in Reason if f"| {r.mode} | `{r}` | {r.meaning} |" not in text] == []


def test_loops_are_still_judged_rightly_while_the_controller_runs_free():
    class Free(Wires):
        def serial(self, at, messages, to_node):
            return [replace(m, pattern=254, operation=Operation.FREE) if isinstance(m, Status) else m for m in messages]

    sim = simulation(SITE)
    sim.run(100)
    sim.wires.serial = Free().serial
    sim.run(1500)
    assert mode(sim) == "free"
    del sim.wires.serial
    sim.run(10)
    assert not any(loop.fault for node in sim.nodes.values() for loop in node.state.traffic.loops.values())
