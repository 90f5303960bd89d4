import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from edge_ctrl.optimize import highs
from edge_ctrl.optimize.builder import Builder
from edge_ctrl.optimize.failure import SolveError
from edge_ctrl.optimize.platoon.problem import Platoon, Problem
from edge_ctrl.optimize.platoon.solve import solve
from firmware_bridge import schema
from tests.optimize import oracle
from tests.support import shared

LAYOUTS = [
    [[[0, 1]]],
    [[[0, 1, 2]]],
    [[[0, 1], [2]], [[3, 4], [5]]],
    [[[0], []], [[1, 2], [3]]],
    [[[0, 1], [2]], [[3], [4]]],
]


def solved(problem):
    return solve(schema.load(Problem, problem, strict=True))


def random_signal(rng, cycle, whole):
    def number(low, high):
        return rng.randint(low, high) if whole else round(rng.uniform(low, high), 2)

    rings = rng.choice(LAYOUTS)
    count = sum(len(run) for ring in rings for run in ring)
    phases = [{"min_green_s": rng.randint(4, 6), "clearance_s": rng.choice([3, 3, 3.5, 2.7])} for _ in range(count)]
    signal = {"offset_s": rng.randint(0, 20), "phases": phases, "rings": rings, "lane_groups": []}
    splits = rng.choice(list(oracle.plans(signal, cycle)))
    for phase, split in zip(phases, splits, strict=True):
        phase["next_green_s"] = split - phase["clearance_s"]
        if rng.random() < 0.2:
            phase["max_green_s"] = phase["next_green_s"] + rng.randint(0, 3)
    first, second = rings[-1][0][0], rings[-1][0][1:]
    if second and rng.random() < 0.3:
        signal["held_start"] = {"phase": second[0], "green_before_s": phases[first]["next_green_s"]}
    if len(rings) == 2 and rng.random() < 0.4:
        signal["no_later"] = [sorted([0, first], key=lambda phase: splits[phase])]
    for _ in range(3):
        order = [phase for run in rng.choice(rings) for phase in run]
        start = rng.randrange(len(order))
        group = {"phases": order[start : start + rng.choice([1, 1, 2])], "saturation_vph": rng.choice([1800, 3600])}
        group["queue_veh"] = rng.choice([0, number(0, 4), number(0, 14)])
        if rng.random() < 0.8:
            group["platoon"] = {"size_veh": number(0, 10), "arrival_s": number(-5, 2 * cycle)}
        if rng.random() < 0.3:
            group["uniform_vph"] = rng.randint(50, 900)
        arrivals = [number(-5, 2 * cycle) for _ in range(rng.choice([0, 0, 1, 2]))]
        group["buses"] = [
            {"arrival_s": t, "occupancy": rng.randint(1, 60), "delta": rng.choice([0, 1])} for t in arrivals
        ]
        signal["lane_groups"].append(group)
    return signal


def random_problem(seed):
    """Every other problem has whole numbers throughout, so that many cases tie on their edges."""
    rng = random.Random(seed)
    cycle, whole = rng.randint(30, 33), seed % 2
    signals = [random_signal(rng, cycle, whole) for _ in range(rng.choice([1, 2, 2]))]
    for group in (g for signal in signals for g in signal["lane_groups"]) if len(signals) == 2 else ():
        travel = rng.randint(3, 25) + (0 if whole else 0.4)
        if "platoon" in group and rng.random() < 0.4:
            group["feeds"] = {"lane_group": rng.randrange(3), "travel_s": travel, "size_veh": rng.randint(1, 9)}
        for bus in group["buses"]:
            if rng.random() < 0.6:
                bus["continues"] = {"lane_group": rng.randrange(3), "travel_s": travel + 5}
    weights = {"head_weight": rng.choice([1, 0.5]), "tail_weight": rng.choice([1, 3])}
    return {"cycle_s": cycle, "auto_occupancy": 1.25, "signals": signals, **weights}


@pytest.mark.parametrize("seed", range(120))
def test_matches_brute_force_and_breaks_ties_towards_the_background(seed):
    problem = random_problem(seed)
    solution, prices = solved(problem), oracle.all_prices(problem)
    best = min(price for price, _ in prices)
    splits = tuple(
        [round(green + phase["clearance_s"]) for green, phase in zip(mine.greens_s, signal["phases"], strict=True)]
        for mine, signal in zip(solution.signals, problem["signals"], strict=True)
    )

    def distance(plan):
        pairs = zip(plan, problem["signals"], strict=True)
        return sum(abs(a - b) for mine, s in pairs for a, b in zip(mine, oracle.background(s), strict=True))

    assert splits in [plan for _, plan in prices]
    assert solution.person_delay_s == pytest.approx(best, abs=0.01)
    assert oracle.price(problem, splits) == pytest.approx(solution.person_delay_s, abs=1e-6)
    assert distance(splits) <= min(distance(plan) for price, plan in prices if price < best + 1e-7) + 1e-6


def test_solves_every_pair_case():
    cases = [json.loads(line) for line in shared("pair-cases/cases.jsonl").read_text().splitlines()]
    assert len(cases) == 120
    for case in cases:
        assert solved(case["problem"]).person_delay_s == pytest.approx(case["person_delay_s"], abs=0.01)


def crossing(first=None, second=None, **top):
    """Two phases, with one lane group each."""
    phases = [{"min_green_s": 12, "next_green_s": 36, "clearance_s": 4}] * 2
    groups = [
        {"phases": [n], "saturation_vph": 1800, "queue_veh": 0, **(g or {})} for n, g in enumerate([first, second])
    ]
    signal = {"offset_s": 0, "phases": phases, "lane_groups": groups}
    return {"cycle_s": 80, "auto_occupancy": 1.25, "signals": [signal], **top}


def first_green_s(problem):
    return solved(problem).signals[0].greens_s[0]


def buses(arrival_s, occupancy=40, delta=0):
    return {"buses": [{"arrival_s": arrival_s, "occupancy": occupancy, "delta": delta}]}


def test_an_empty_street_gets_the_background_plan():
    assert solved(crossing()).signals[0].greens_s == (36, 36)


def test_vehicle_weighting_counts_a_bus_as_one_car():
    platoon = {"platoon": {"size_veh": 8, "arrival_s": 20}}
    assert first_green_s(crossing(buses(50), platoon)) == 50
    assert first_green_s(crossing(buses(50), platoon, weighting="vehicle")) == 16


def test_a_lane_group_can_have_its_own_occupancy():
    platoon = {"platoon": {"size_veh": 8, "arrival_s": 20}, "auto_occupancy": 6}
    assert first_green_s(crossing(buses(50), platoon)) == 16


def test_uniform_arrivals_share_the_green_by_flow():
    assert first_green_s(crossing({"uniform_vph": 700}, {"uniform_vph": 200})) > 45
    assert first_green_s(crossing({"uniform_vph": 200}, {"uniform_vph": 700})) < 30


def test_a_second_window_takes_demand_off_the_first():
    demand = {"queue_veh": 24}
    alone = solved(crossing(demand, {"queue_veh": 5}))
    helped = solved(crossing({**demand, "other_windows": [{"phases": [1], "saturation_vph": 800}]}, {"queue_veh": 5}))
    assert (alone.signals[0].greens_s[0], helped.signals[0].greens_s[0]) == (48, 32)


def test_a_green_across_the_end_of_the_cycle_is_two_windows():
    wrapped = crossing({"phases": [1, 0], "queue_veh": 30})
    split = crossing({"phases": [1], "other_windows": [{"phases": [0], "saturation_vph": 1800}], "queue_veh": 30})
    assert solved(wrapped) == solved(split)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p.update(cycle_s=30), r"phases\[1\].min_green_s: .* do not fit in 30 s"),
        (lambda p: p["signals"][0].update(held_start={"phase": 1, "green_before_s": 5}), "use 12 to 60"),
        (lambda p: p["signals"][0]["lane_groups"][0].update(phases=[2]), "no phase 2"),
        (lambda p: p["signals"][0]["lane_groups"][0].update(queue_veh=math.nan), "queue_veh: nan is not a usable"),
        (lambda p: p["signals"][0]["lane_groups"][0].update(saturation_vph=0), "out of range"),
        (lambda p: p["signals"][0].update(rings=[[[0]], [[0]]]), "exactly once"),
    ],
)
def test_impossible_problems_name_their_place(change, message):
    problem = crossing()
    change(problem)
    with pytest.raises(schema.SchemaError, match=message):
        solved(problem)


def test_nan_never_reaches_highs():
    problem = schema.load(Problem, crossing())
    signal = problem.signals[0]
    poisoned = replace(signal.lane_groups[0], platoon=Platoon(5, 10), auto_occupancy=math.nan)
    with pytest.raises(SolveError, match="not finite"):
        solve(replace(problem, signals=(replace(signal, lane_groups=(poisoned,)),)))


def test_highs_is_guarded_against_short_arrays_and_bad_options():
    model = Builder()
    model.row({model.column(0, 5, 1.0, integer=True): 2}, low=3)
    assert highs.minimize(model.matrices(), {}, 5).tolist() == [2]
    with pytest.raises(SolveError, match="length"):
        highs.minimize(replace(model.matrices(), column_low=np.zeros(0)), {}, 5)
    with pytest.raises(SolveError, match="option"):
        highs.minimize(model.matrices(), {"no_such_option": 1}, 5)
