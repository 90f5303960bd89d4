"""A node that does worse than the controller hands the signal back."""

from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.in_process import Wires
from edge_ctrl.estimate.queues import MOST_FAILURES
from edge_ctrl.estimate.traffic import Traffic, initial_traffic
from edge_ctrl.events import ModeChange
from edge_ctrl.planning.oversight import FIRST_REST_S, PERIOD_S, PERIODS, Oversight, OversightState
from edge_ctrl.site.timing import timings
from firmware_bridge.messages import Operation, Status
from tests.scenes import CROSSROADS
from tests.support import corridor, simulation

JUDGED_S = PERIODS * PERIOD_S + 2


class Watched:
    """The background plan gives the main street 64 % of the time, and a queue of two or three."""

    def __init__(self, *changes, model="profile"):
        site = corridor(CROSSROADS, *changes, model=model)
        self.timing = timings(site, 0)[1]
        self.traffic = Traffic(site.signals[0], 0.3, initial_traffic(site.signals[0], 70))
        self.oversight = Oversight(site, self.traffic, OversightState())

    def run(self, seconds, queue_veh=2, green=0.7, failing=False, counted=1.0, operation=Operation.COMMANDED):
        main = self.traffic.groups[0]
        for _ in range(seconds):
            self.traffic.state.watched_s += 1
            main.queue_veh = queue_veh
            main.green_s = 1
            main.ratio = green
            main.failures = MOST_FAILURES if failing else 0
            main.arrived_veh += 0.3
            main.departed_veh += 0.3 * counted
            self.oversight.observe(Status(1, 0, 0, operation, 1, 1, 0, self.timing.ends_s), self.timing)
        return self.oversight.handed_back


@pytest.mark.parametrize(
    ("results", "reason"),
    [
        ({"queue_veh": 8, "green": 0.4, "failing": True}, "split_failures"),
        ({"queue_veh": 30}, "long_queues"),
        ({"counted": 0.2}, "wrong_forecasts"),
    ],
)
def test_each_bad_result_is_named_once_it_has_lasted(results, reason):
    watched = Watched()
    assert watched.run(JUDGED_S - 10, **results) is None
    assert watched.run(10, **results) == (reason, 'on "EBT"')


@pytest.mark.parametrize(
    "results",
    [
        {},
        {"queue_veh": 8, "green": 0.8, "failing": True},
        {"queue_veh": 30, "operation": Operation.BACKGROUND},
    ],
    ids=["good", "an overload that got more green", "not in control"],
)
def test_what_is_not_the_nodes_fault_is_let_be(results):
    assert Watched().run(2 * JUDGED_S, **results) is None


def test_the_queues_of_a_preemption_are_excused():
    watched = Watched()
    watched.run(60, operation=Operation.PREEMPT)
    watched.run(290, queue_veh=200)
    assert watched.run(JUDGED_S) is None


def test_the_platoon_model_may_not_starve_even_one_lane_group():
    starved = {"queue_veh": 12, "green": 0.4}
    assert Watched(model="platoon").run(2 * PERIOD_S + 2, **starved)[0] == "long_queues"
    assert Watched().run(2 * JUDGED_S, **starved) is None


def test_the_rest_doubles_with_each_failure_and_good_work_forgives():
    watched = Watched()

    def rest_s():
        while not watched.run(1, queue_veh=30):
            pass
        return next(seconds for seconds in range(1, 9000) if not watched.run(1))

    assert [rest_s(), rest_s()] == [FIRST_REST_S, 2 * FIRST_REST_S]
    watched.run(5 * FIRST_REST_S)
    assert rest_s() == FIRST_REST_S


def test_the_file_can_turn_it_off():
    assert Watched("[profile]", "[control]\nhand_back = false\n[profile]").run(2 * JUDGED_S, queue_veh=30) is None


def test_a_node_with_a_bad_model_gives_up_the_signal_and_later_tries_again():
    class Starving(Wires):
        def solve(self, at, request):
            delay_s, result = super().solve(at, request)
            bad = replace(result.solution.plans[0], ends_s=(14, 70), next_ends_s=(14, 70))
            return delay_s, replace(result, solution=replace(result.solution, plans={0: bad}))

    sim = simulation(corridor(CROSSROADS, "[profile]", "[profile]\nreplan_s = 35"), Starving(), day_s=0)
    modes = []
    sim.observers[0] = lambda now_s, inputs, outputs: modes.extend(o for o in outputs if isinstance(o, ModeChange))
    sim.run(750)
    assert modes[-1].reason in ("split_failures", "long_queues") and sim.roadside.cabinets[0].operation == "background"
    sim.run(FIRST_REST_S)
    assert sim.roadside.cabinets[0].operation == "commanded" and sim.roadside.violations == []
