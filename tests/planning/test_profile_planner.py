"""The profile model in closed loop, with emulated cabinets."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest

from edge_ctrl.desk.sim.demand import Trip
from edge_ctrl.desk.sim.in_process import FramedWires, Wires
from edge_ctrl.estimate import curves
from edge_ctrl.estimate.outlook import MAX_BUSES, Actuation, BusOutlook, Outlook, Schedule
from edge_ctrl.events import ModeChange
from edge_ctrl.modes import Decision
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.peers.datagram import MAX_DATAGRAM_BYTES
from edge_ctrl.peers.messages import FromPeer, Proposal, Survey
from edge_ctrl.planning.bus_ledger import BusRecord
from edge_ctrl.recording import learnt
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site.actuation import DILEMMA_ZONE_S as ZONE_S
from edge_ctrl.site.advice import warnings
from edge_ctrl.site.corridor import MAX_LANE_GROUPS
from edge_ctrl.site.retime import cycle_choices_s
from firmware_bridge.rings import splits_from_ends
from tests.peers.test_datagram import end, introduce
from tests.support import EIGHT_PHASE, FOUR_PM, corridor, reasons, simulation


def site(path=SAN_PABLO, *changes, signals=None, **settings):
    found = corridor(path, *changes, model="profile")
    found = replace(found, profile=replace(found.profile, **settings))
    if signals == 1:
        first = found.signals[0]
        approaches = tuple(replace(one, from_signal=None) for one in first.approaches)
        groups = tuple(replace(one, onward={}) for one in first.lane_groups)
        first = replace(first, neighbours=(), approaches=approaches, lane_groups=groups)
        found = replace(found, signals=(first,), bus_routes=())
    return found


def collect(sim, at, kind):
    found = []
    sim.observers[at] = lambda now_s, inputs, outputs: found.extend(item for item in outputs if isinstance(item, kind))
    return found


def test_odd_and_even_pairs_take_turns_and_pinned_cycles_return_to_their_slots():
    sim = simulation(site(adapt_cycle=False, offset_step_s=0))
    requests = collect(sim, 1, SolveRequest)
    sim.run(420)
    assert all(reasons(sim, at, 3) == ["negotiated"] * 3 and sim.reports[at][-1].commanded for at in range(4))
    assert {tuple(request.problem.outlooks) for request in requests[3:]} == {(1, 2)}
    assert len(requests) == pytest.approx(420 / 8, abs=4) and sim.reports[1][-1].pairs > 5
    slips_s = [
        (r.day_s - offset_s + 40) % 80 - 40 for at, offset_s in enumerate((0, 14, 45, 13)) for r in sim.reports[at]
    ]
    assert 0 < max(map(abs, slips_s)) <= sim.roadside.corridor.profile.slack_s
    assert sim.roadside.violations == []


def test_the_common_cycle_follows_demand_in_small_agreed_steps():
    sim, agreed = (
        simulation(site(EIGHT_PHASE, "cycle_s = 90", "cycle_s = 90\nmin_cycle_s = 70", replan_s=8), demand=0.3),
        [],
    )
    sim.run(900, lambda: agreed.append([node.state.profile.cycle.cycle_s for node in sim.nodes.values()]))
    assert all(first == second for first, second in agreed) and agreed[-1][0] == 70
    assert max(abs(a[0] - b[0]) for a, b in pairwise(agreed[5:])) <= sim.roadside.corridor.profile.cycle_step_s


def test_two_rings_with_buttons_a_change_of_pattern_and_a_lossy_network():
    rng = random.Random(1)

    class Lossy(FramedWires):
        def datagram(self, sender, receiver, data):
            return [(rng.choice([0, 0, 1]), data)] * (rng.random() > 0.2)

    sim = simulation(site(EIGHT_PHASE), Lossy(), day_s=FOUR_PM + 1500)
    sim.run(800, lambda: sim.roadside.now_s % 67 or sim.roadside.cabinets[0].press_button(rng.choice([4, 8])))
    assert sim.roadside.violations == []
    for reports in sim.reports:
        assert {report.pattern for report in reports} == {1, 2}
        assert sum(not report.commanded for report in reports) <= 2 and reports[-1].reason == "negotiated"


def test_a_dead_solver_hands_the_signal_back_and_recovery_is_automatic():
    class Crashing(Wires):
        crashed = False

        def solve(self, at, request):
            return (0, SolveResult(request.name, None, "crashed")) if self.crashed else super().solve(at, request)

    sim = simulation(site(signals=1), Crashing())
    for crashed, reason, operation in ((False, "no_neighbour", "commanded"), (True, "no_solve", "background")) * 2:
        sim.wires.crashed = crashed
        sim.run(30)
        assert (sim.nodes[0].state.mode.reason, sim.roadside.cabinets[0].operation) == (reason, operation)


@pytest.mark.parametrize("spoilt", [None, "ends_s", "next_ends_s"])
def test_an_unsafe_proposal_is_refused_and_the_signal_plans_for_itself(spoilt):
    class Reckless(Wires):
        def solve(self, at, request):
            delay_s, result = super().solve(at, request)
            plans = result.solution.plans
            if spoilt and at == 0 and 1 in plans:
                ends_s = getattr(plans[1], spoilt)
                cut = replace(plans[1], **{spoilt: (*ends_s[:6], ends_s[7] - 1, ends_s[7])})  # phase 8 gets 1 s
                result = replace(result, solution=replace(result.solution, plans={**plans, 1: cut}))
            return delay_s, result

    sim = simulation(site(EIGHT_PHASE), Reckless())
    heard = []
    decisions = []

    def observe(now_s, inputs, outputs):
        heard.extend(item.message for item in inputs if isinstance(item, FromPeer))
        decisions.extend(item for item in outputs if isinstance(item, Decision))

    sim.observers[1] = observe
    sim.run(60)
    assert sum(isinstance(message, Proposal) for message in heard) >= 3
    assert any(one.pairs for one in decisions) == (spoilt is None)
    assert len(decisions) >= 10
    assert all(ends_s[8] - ends_s[7] >= 14 for one in decisions for ends_s in (one.ends_s, one.next_ends_s))
    assert sim.nodes[1].state.mode.reason == ("no_agreement" if spoilt else "negotiated")
    assert sim.roadside.cabinets[1].operation == "commanded"


def test_each_bus_gets_a_record():
    sim = simulation(site(signals=1), demand=0.6)
    records = collect(sim, 0, BusRecord)
    for number in range(5):
        sim.traffic.add(Trip(30 + 97 * number, ((0, 4),), 50, f"bus {number}", "crosstown", 150))
    sim.run(540)
    assert [(r.bus, r.load_pax, r.late_s, r.weight_pax) for r in records] == [
        (f"bus {n}", 50, 150, 75) for n in range(5)
    ]
    assert any(record.given != "nothing" and record.saved_s >= 3 for record in records) and all(r.why for r in records)
    assert max(record.saved_s for record in records) < 150  # no more than the longest red


def test_a_phase_with_no_demand_is_skipped_and_served_when_someone_comes():
    skippable = site(
        SAN_PABLO, "number = 3, min_green_s = 7,", "number = 3, may_skip = true, min_green_s = 7,", signals=1
    )
    sim = simulation(skippable, demand=0.3)
    sim.run(700)
    splits_s = [splits_from_ends((((1, 2, 3, 4),),), report.ran_ends_s)[3] for report in sim.reports[0]]
    assert 0 in splits_s and max(splits_s[1:]) >= 11 and sim.roadside.violations == []


def skipping(*numbers):
    return [text for n in numbers for text in (f"{{ number = {n}, ", f"{{ number = {n}, may_skip = true, ")]


def test_skipping_an_empty_phase_takes_nothing_from_the_others_and_does_not_go_on_for_ever():
    empty = ("flow_vph = 70,", "flow_vph = 0,", "flow_vph = 80,", "flow_vph = 0,", "flow_vph = 220", "flow_vph = 450")
    kept, skipped = (simulation(site(EIGHT_PHASE, *empty, *more, signals=1)) for more in ((), skipping(3, 7)))
    for sim in (kept, skipped):
        sim.run(700)
    assert skipped.traffic.person_delay_h()["cars"] < kept.traffic.person_delay_h()["cars"]
    ran = "".join("-" if report.ran_ends_s[3] == report.ran_ends_s[2] else "x" for report in skipped.reports[0])
    assert "--x" in ran and "-" * 6 not in ran  # its loop might be dead


@pytest.mark.parametrize("seed", range(4))
def test_any_phases_may_be_skipped_without_a_refused_plan(seed):
    rng = random.Random(seed)
    slow = ("{ number = 3, min_green_s = 5, yellow_s = 3,", "{ number = 3, min_green_s = 5, yellow_s = 5,")
    changes = [*slow, *skipping(1, 5, *rng.sample([3, 4, 7, 8], 3))]
    sim = simulation(site(EIGHT_PHASE, *changes, signals=1), seed=seed, day_s=(36_000, 61_200)[seed % 2], demand=0.1)
    modes = collect(sim, 0, ModeChange)
    sim.run(500, lambda: sim.roadside.now_s % 131 or sim.roadside.cabinets[0].press_button(rng.choice([4, 8])))
    assert {one.reason for one in modes} <= {"no_cabinet", "waiting", "no_neighbour"} and sim.roadside.violations == []
    assert seed % 2 or any(0 in (report.ran_ends_s[1], report.ran_ends_s[5]) for report in sim.reports[0])


def test_a_new_cycle_is_taken_even_if_its_notice_ends_at_a_review_and_is_kept_over_a_restart():
    sim = simulation(site(EIGHT_PHASE, replan_s=20), demand=0.3)  # three rounds of notice make a minute
    sim.run(400)
    first, second = (node.state.profile.cycle.cycle_s for node in sim.nodes.values())
    assert first == second < 80
    sim.start(0, state=learnt.unpack(learnt.pack(sim.nodes[0]), sim.roadside.corridor, "West"))
    sim.run(45)
    assert [node.state.profile.cycle.cycle_s for node in sim.nodes.values()] == pytest.approx([first] * 2, abs=10)


@pytest.mark.parametrize(
    ("changes", "settings", "words"),
    [
        ((), {"max_wait_s": 60}, "over max_wait_s"),
        (
            ("ped_clear_s = 13,", "ped_clear_s = 13, max_green_s = 24,", "ped_clear_s = 19", "ped_clear_s = 32"),
            {},
            "outlasts",
        ),
        (("advance = [", "gap_window_s = 3, advance = ["), {"replan_s": 60}, "miss its gap"),
    ],
)
def test_limits_that_cannot_all_be_kept_are_pointed_out(changes, settings, words):
    assert words in " ".join(warnings(site(EIGHT_PHASE, *changes, **settings)))
    assert words not in " ".join(warnings(site(EIGHT_PHASE)))


def test_the_choices_of_cycle_always_fit_a_message():
    long = site(EIGHT_PHASE, "cycle_s = 90", "cycle_s = 90\nmax_cycle_s = 220", "ped_clear_s = 19", "ped_clear_s = 90")
    assert len(cycle_choices_s(long, long.patterns[0])) <= 20


def test_a_fast_approach_ends_its_green_on_a_gap():
    def caught(window_s):
        fast = '{ name = "eastbound", length_m = 250,'
        sim = simulation(site(SAN_PABLO, fast, f"{fast} gap_window_s = {window_s},", signals=1), demand=0.7)
        cabinet, count, was_green = sim.roadside.cabinets[0], 0, False
        for _ in range(1300):
            sim.run(1)
            if was_green and 4 not in cabinet.lamps.green:
                due_s = sim.nodes[0].traffic.state.approaches["eastbound"].due_s
                count += any(ZONE_S[0] <= one_s - cabinet.now_ms / 1000 <= ZONE_S[1] for one_s in due_s)
            was_green = 4 in cabinet.lamps.green
        return count

    assert caught(4) < caught(0) / 2


@pytest.mark.parametrize(("actuated", "detailed"), [(False, 6), (True, 4)])
def test_the_largest_outlook_fits_one_datagram(actuated, detailed):
    phases, curve = tuple(range(1, 17)), bytes(curves.BINS)
    schedule = Schedule(-1.1, (1020,) * 16, (1020,) * 16, 1.1, 255, (255,) * 16, phases, phases, phases[:8], phases)
    schedule = replace(schedule, unwatched=phases[8:])  # no phase is both idle and unwatched
    actuation = Actuation(dict.fromkeys(phases, 255), {}, phases, 1.1, 60.0)  # each phase is green, over or to come
    if actuated:
        schedule = replace(schedule, actuation=actuation, to_come=())
    groups = ((2000,) * MAX_LANE_GROUPS, (20_000,) * MAX_LANE_GROUPS, bytes(MAX_LANE_GROUPS), bytes(MAX_LANE_GROUPS))
    buses = (BusOutlook(23, 254, 1.1, 255, 2000, 255),) * MAX_BUSES
    largest = Outlook(schedule, *groups, (curve,) * detailed + (b"0",) * (24 - detailed), {0: curve, 2: curve}, buses)
    a, b = introduce(end(0), end(1))
    data = a.seal(1, Survey(86_399, largest))
    assert len(data) <= MAX_DATAGRAM_BYTES and b.open(data)
