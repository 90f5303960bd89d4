import itertools
import math
import random

import numpy as np
import pytest

from edge_ctrl import safety
from edge_ctrl.estimate import curves
from edge_ctrl.estimate.outlook import BusOutlook, Outlook, Schedule
from edge_ctrl.optimize import highs, tables
from edge_ctrl.optimize.profile.fluid import CROWD_VEH, FULL_PRICE, START_UP_S
from edge_ctrl.optimize.profile.problem import LEAD_S, ProfileProblem
from edge_ctrl.optimize.profile.solve import ProfileSolver
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.retime import plan_lengths_s
from edge_ctrl.site.timing import timings
from tests.support import EIGHT_PHASE, corridor


def brute_force(model):
    return min(model.cost(list(choice)) for choice in itertools.product(*(range(len(own)) for own in model.singles)))


def test_tables_match_brute_force_even_when_the_relaxation_is_fractional(monkeypatch):
    branched, minimize = [], highs.minimize
    monkeypatch.setattr(highs, "minimize", lambda *arguments: branched.append(1) or minimize(*arguments))
    for seed in range(60):
        rng = np.random.default_rng(seed)
        sizes = rng.integers(2, 5, 5)
        pairs = {(a, b): rng.normal(0, 10, (sizes[a], sizes[b])) for a, b in itertools.combinations(range(5), 2)}
        for costs in pairs.values():
            costs[1:][rng.random(costs[1:].shape) < 0.15] = np.inf
        model = tables.Tables([rng.normal(0, 3, size) for size in sizes], pairs)
        assert model.cost(tables.choose(model, [0] * 5, 30)) == pytest.approx(brute_force(model), abs=0.01)
    assert 10 < len(branched) < 60


def outlook(site, at, elapsed_s=0, queues=None, flows_vps=None, buses=(), prices=None, **schedule):
    timing, signal = timings(site, at)[1], site.signals[at]
    ends_s, count = tuple(timing.ends_s[number] for number in signal.phase), len(signal.lane_groups)
    to_come = tuple(number for number in signal.phase if timing.starts_s[number] > elapsed_s)
    fields = {"waited_s": (0,) * len(ends_s), "to_come": to_come, **schedule}
    shares = [250 // len(signal.groups_on[group.approach]) for group in signal.lane_groups]
    return Outlook(
        Schedule(-elapsed_s, ends_s, ends_s, timing.cycle_s - elapsed_s, timing.cycle_s, **fields),
        tuple(10 * (queues or {}).get(index, 0) for index in range(count)),
        tuple(round(group.saturation_vph) for group in signal.lane_groups),
        bytes(shares),
        bytes([110] * count),
        tuple(curves.pack_rates((flows_vps or {}).get(index, [0])) for index in range(len(signal.approaches))),
        prices or {},
        tuple(buses),
    )


def random_outlook(rng, site, at):
    signal = site.signals[at]
    buttons = tuple(phase.number for phase in signal.phases if phase.push_button and rng.random() < 0.3)
    elapsed_s = rng.randrange(site.patterns[0].cycle_s) + rng.choice([0, 0.4])
    starts_s = timings(site, at)[1].starts_s
    return outlook(
        site,
        at,
        elapsed_s,
        queues={index: rng.choice([0, 2, 15]) for index in range(len(signal.lane_groups))},
        flows_vps={index: [rng.random() ** 3 for _ in range(curves.BINS)] for index in range(len(signal.approaches))},
        buses=[BusOutlook(rng.randrange(6), None, rng.uniform(0, 90), 3, 40) for _ in range(rng.randrange(3))],
        prices={other: bytes(rng.randrange(40) for _ in range(curves.BINS)) for other in site.neighbours(at)},
        waiting=buttons,
        called=tuple(number for number in buttons if starts_s[number] > elapsed_s + 30),
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_real_problem_matches_brute_force(seed):
    rng, site = random.Random(seed), corridor(model="profile")
    solver = ProfileSolver(site)
    model, _ = solver.tables(solver.price(ProfileProblem(1, {at: random_outlook(rng, site, at) for at in (1, 2)})))
    # Every combination at once, as one array with an axis for each variable.
    total, count = np.zeros([len(own) for own in model.singles]), len(model.singles)
    for axes, costs in [*(((n,), own) for n, own in enumerate(model.singles)), *model.pairs.items()]:
        total += costs.reshape([total.shape[axis] if axis in axes else 1 for axis in range(count)])
    fallback = list(np.unravel_index(np.where(np.isinf(total), -1e18, total).argmax(), total.shape))
    assert model.cost(tables.choose(model, fallback, 30)) == pytest.approx(total.min(), abs=0.01)


@pytest.mark.parametrize("path", [SAN_PABLO, EIGHT_PHASE])
@pytest.mark.parametrize("seed", range(25))
def test_every_plan_passes_the_independent_safety_check(path, seed):
    rng, site = random.Random(seed), corridor(path, model="profile")
    problem = ProfileProblem(1, {at: random_outlook(rng, site, at) for at in (0, 1)})
    for at, plan in ProfileSolver(site).solve(problem).plans.items():
        timing, schedule, lengths_s = timings(site, at)[1], problem.outlooks[at].schedule, plan_lengths_s(site, 1)
        ends_s, next_ends_s = (
            dict(zip(timing.signal.phase, own, strict=True)) for own in (plan.ends_s, plan.next_ends_s)
        )
        for late_s in (0, LEAD_S - 0.01):
            progress = safety.Progress(late_s - schedule.start_s, timing.ends_s)
            assert safety.faults(timing, ends_s, schedule.called, progress, lengths_s) == []
        assert safety.faults(timing, next_ends_s, schedule.waiting, None, lengths_s) == []
        assert abs(max(plan.ends_s) - timing.cycle_s) <= site.profile.slack_s


def planned(site, at, seen):
    return ProfileSolver(site).solve(ProfileProblem(1, {at: seen})).plans[at]


SITE = corridor(
    model="profile"
)  # Heinz, signal 1: the main street is green until 57 s, and lane group 4 is a side street


def test_the_fluid_model_agrees_with_a_queue_worked_by_hand():
    # Five cars wait for a green that is fixed at 61 s, lose the start-up time, and leave at 1,500 veh/h.
    plan = planned(SITE, 1, outlook(SITE, 1, 58, queues={4: 5}))
    standing_s, leaving_s = 3 + START_UP_S, 5 * 3600 / 1500
    waiting, crowding = 5 * (standing_s + leaving_s / 2), 5**2 * (standing_s + leaving_s / 3) / (2 * CROWD_VEH)
    assert plan.person_delay_s == pytest.approx(1.25 * (waiting + crowding), rel=0.05)  # less a little discounting


def test_an_empty_street_keeps_its_plan_and_a_queue_ends_the_other_green():
    assert planned(SITE, 1, outlook(SITE, 1, 40)).ends_s == (61, 80)
    assert planned(SITE, 1, outlook(SITE, 1, 40, queues={4: 5})).ends_s[0] == 40 + LEAD_S + 4


def test_green_is_held_for_a_bus_only_if_it_carries_enough_people():
    def main_green_ends_s(load):
        return (
            planned(SITE, 1, outlook(SITE, 1, 50, queues={4: 5}, buses=[BusOutlook(0, None, 12, 1, load)])).ends_s[0]
            - 4
        )

    assert main_green_ends_s(40) >= 63 and main_green_ends_s(1) == 51


def test_a_bus_waits_for_the_queue_ahead_of_it():
    def wait_s(room_veh):
        bus = BusOutlook(4, None, 0, 0, 40, room_veh)
        return planned(SITE, 1, outlook(SITE, 1, 58, queues={4: 5}, buses=[bus])).buses[0].wait_s

    assert wait_s(255) - wait_s(0) == pytest.approx(5 * 3600 / 1500, abs=1.5)


def test_a_full_link_is_priced_and_is_not_fed():
    def prices(queue_veh):
        return planned(SITE, 1, outlook(SITE, 1, 10, queues={0: queue_veh, 1: queue_veh // 2})).prices[0]

    def green_ends_s(queue_veh):
        return planned(SITE, 0, outlook(SITE, 0, 24, queues={0: 20, 4: 12}, prices={1: prices(queue_veh)})).ends_s[1]

    assert prices(130)[0] == FULL_PRICE > prices(55)[0] > prices(0)[0]
    assert green_ends_s(130) < green_ends_s(0) - 10


def test_no_movement_waits_longer_than_the_file_allows():
    busy = {"flows_vps": {0: [1.5]}, "queues": {0: 60}}
    assert planned(SITE, 1, outlook(SITE, 1, 40, **busy)).ends_s[0] > 61
    assert planned(SITE, 1, outlook(SITE, 1, 40, waited_s=(0, 140), **busy)).ends_s[0] <= 40 + 10


def test_a_waiting_pedestrian_counts_and_gets_the_whole_crossing():
    site = corridor(EIGHT_PHASE, model="profile")
    plan, called = (planned(site, 0, outlook(site, 0, 30, waiting=one, called=one)) for one in ((), (8,)))
    assert called.ends_s[6] < plan.ends_s[6] - 10
    assert called.ends_s[7] - called.ends_s[6] >= math.ceil(5 + 19 + 5.6)


def test_an_idle_phase_is_skipped_only_where_allowed():
    site = corridor(
        SAN_PABLO, "number = 3, min_green_s = 7,", "number = 3, may_skip = true, min_green_s = 7,", model="profile"
    )
    kept, skipped = (planned(site, 0, outlook(site, 0, 30, queues={4: 9}, idle=idle)).ends_s for idle in ((), (3,)))
    assert kept[2] - kept[1] >= 11 and skipped[2] == skipped[1]
