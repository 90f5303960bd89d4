"""The profile model's search for an actuated signal."""

import itertools
import random
from dataclasses import replace

import pytest

from edge_ctrl.estimate import curves
from edge_ctrl.estimate.outlook import Actuation, BusOutlook
from edge_ctrl.optimize import tables
from edge_ctrl.optimize.profile.problem import ProfileProblem, SignalPlan
from edge_ctrl.optimize.profile.solve import ProfileSolver
from edge_ctrl.site.timing import timings
from firmware_bridge import schema
from firmware_bridge.rings import barrier_groups
from tests.optimize.test_profile import outlook, random_outlook
from tests.scenes import CROSSROADS
from tests.support import ACTUATED, EIGHT_PHASE, corridor

SITE = corridor(CROSSROADS)  # phase 1 is the main street, and both clear in 4 s
ELAPSED_S = 30


def seen(green=1, green_for_s=20.0, slot_weight=0.0, slot_s=0, site=SITE, **fields):
    now = Actuation({green: green_for_s}, {1: 0.0} if green == 2 else {}, recalled=(1,), slot_weight=slot_weight)
    found = outlook(site, 0, ELAPSED_S, to_come=(2,) if green == 1 else (), actuation=now, **fields)
    return replace(found, schedule=replace(found.schedule, slot_s=slot_s))


def planned(site=SITE, **fields):
    return ProfileSolver(site).solve(ProfileProblem(1, {0: seen(site=site, **fields)})).plans[0]


def yield_s(**fields):
    return planned(**fields).ends_s[0] - 4 - ELAPSED_S


def platoon(from_s, to_s):
    return [0.45 if from_s <= start_s < to_s else 0.02 for start_s in curves.edges_s(70)[:-1]]


def test_the_main_street_yields_in_a_gap_and_not_into_a_platoon():
    assert yield_s(queues={1: 2}, flows_vps={0: platoon(35, 55)}) == 0
    assert 20 <= yield_s(queues={1: 2}, flows_vps={0: platoon(3, 23)}) <= 31


def test_it_keeps_its_minimum_green():
    assert yield_s(green_for_s=3.0, queues={1: 9}) == 7


def test_it_waits_for_a_full_bus_and_not_for_an_empty_one():
    assert yield_s(queues={1: 3}, buses=[BusOutlook(0, None, 10, 1, 40)]) >= 12
    assert yield_s(queues={1: 3}, buses=[BusOutlook(0, None, 10, 1, 1)]) == 0


def test_a_side_street_is_expected_to_last_as_long_as_its_queue():
    def side_split_s(queue_veh):
        first, second = planned(queues={1: queue_veh}).ends_s
        return second - first

    assert side_split_s(1) == 8 + 4
    assert side_split_s(10) - side_split_s(6) == pytest.approx(4 * 2, abs=1)


def test_a_side_street_is_cut_for_a_main_street_bus_and_held_for_its_own():
    side = {"green": 2, "green_for_s": 9.0, "flows_vps": {0: [0.05]}}
    assert planned(**side, queues={1: 4}).forced == ()
    assert planned(**side, queues={1: 4}, buses=[BusOutlook(0, None, 2, 1, 80)]).forced == (2,)
    assert planned(**side).ends_s[1] == ELAPSED_S + 4
    assert planned(**side, buses=[BusOutlook(1, None, 8, 1, 40)]).ends_s[1] >= ELAPSED_S + 8 + 4


def test_a_long_wait_ends_the_main_green_however_busy_it_is():
    busy = {"queues": {0: 30, 1: 1}, "flows_vps": {0: [0.4]}}
    assert yield_s(**busy) > 30
    assert yield_s(**busy, waited_s=(0, 125)) <= 6


def test_a_common_cycle_puts_the_yield_on_its_slot():
    light = {"queues": {1: 3}, "flows_vps": {0: [0.05], 1: [0.02]}, "slot_s": 18}
    assert yield_s(**light) == 0
    assert yield_s(**light, slot_weight=60) == 18


def test_a_fast_street_does_not_yield_on_a_driver_in_the_dilemma_zone():
    one_car = [0.9 if start_s == 4 else 0 for start_s in curves.edges_s(70)[:-1]]
    fast = corridor(CROSSROADS, "length_m = 300,", "length_m = 300, speed_kmh = 65,")
    caught = [
        queue for queue in range(1, 12) if yield_s(site=fast, queues={1: queue}, flows_vps={0: one_car}) in (0, 1)
    ]
    slow = [queue for queue in range(1, 12) if yield_s(queues={1: queue}, flows_vps={0: one_car}) in (0, 1)]
    assert set(caught) < set(slow)


def somewhere_in_the_cycle(rng, site, at, pattern):
    timing = timings(site, at)[pattern]
    groups = list(barrier_groups(timing.rings))
    place = rng.randrange(len(groups))
    over = [number for group in groups[:place] for run in group for number in run]
    green = []
    for run in groups[place]:
        position = rng.randrange(len(run) + 1)
        over += run[:position]
        green += run[position : position + rng.randrange(2)]
    now = Actuation(
        green_for_s={number: rng.randrange(60) for number in green},
        cleared_in_s={number: rng.choice([0.0, 3.0]) for number in over},
        recalled=timing.coordinated,
        slot_weight=rng.choice([0, 60]),
    )
    found = random_outlook(rng, site, at)
    to_come = tuple(number for number in timing.ends_s if number not in over + green)
    idle = tuple(number for number in timing.ends_s if number not in green and rng.random() < 0.4)
    return replace(found, schedule=replace(found.schedule, actuation=now, to_come=to_come, idle=idle))


@pytest.mark.parametrize(("path", "pattern"), [(ACTUATED, 1), (ACTUATED, 2), (EIGHT_PHASE, 2)])
def test_any_pair_gets_the_cheapest_choice_and_plans_that_can_be_sent(path, pattern):
    site = corridor(path)
    solver = ProfileSolver(site)
    for seed in range(15):
        rng = random.Random(seed)
        problem = ProfileProblem(pattern, {at: somewhere_in_the_cycle(rng, site, at, pattern) for at in (0, 1)})
        for plan in solver.solve(problem).plans.values():
            assert schema.load(SignalPlan, schema.dump(plan)) == plan
        model, _ = solver.tables(solver.price(problem))
        assert model.cost(tables.choose(model, [0] * 6, 30)) == pytest.approx(cheapest(model), abs=0.01)


def cheapest(model):
    """Each signal's first yield is its variable 1, and its other two depend on nothing else."""
    totals = []
    for a, b in itertools.product(range(len(model.singles[1])), range(len(model.singles[4]))):
        own = model.pairs[0, 1][:, a].min() + model.pairs[1, 2][a].min()
        other = model.pairs[3, 4][:, b].min() + model.pairs[4, 5][b].min()
        totals.append(own + other + model.pairs[1, 4][a, b])
    return min(totals)


@pytest.mark.parametrize(("recall", "kept"), [("none", (1,)), ("minimum", ())])
def test_a_green_that_goes_on_into_the_next_phase_counts_on_it_only_if_that_is_sure_to_run(recall, kept):
    third = f'{{ number = 3, min_green_s = 5, yellow_s = 3, red_clear_s = 1, recall = "{recall}" }}'
    changes = ("},\n]", f"}}, {third}]", "1 = 50, 2 = 20", "1 = 40, 2 = 20, 3 = 10", "phases = [2]", "phases = [2, 3]")
    kept_for = timings(corridor(CROSSROADS, *changes), 0)[1].kept_for
    assert (kept_for[2], kept_for[3]) == (kept, (1,))


def test_a_crowd_at_a_crossing_ends_a_busy_green_that_one_pedestrian_would_not():
    site = corridor(CROSSROADS, "number = 2,", "number = 2, walk_s = 4, ped_clear_s = 4, push_button = true,")
    busy = seen(site=site, flows_vps={0: platoon(0, 20), 1: [0.0]}, waiting=(2,))
    busy = replace(busy, schedule=replace(busy.schedule, waited_s=(0, 40)))

    def yield_with_s(pedestrians_pph):
        problem = ProfileProblem(1, {0: replace(busy, pedestrians_pph=pedestrians_pph)})
        return ProfileSolver(site).solve(problem).plans[0].ends_s[0] - 4 - ELAPSED_S

    assert yield_with_s(None) >= 16 and yield_with_s({2: 1500}) == 0
