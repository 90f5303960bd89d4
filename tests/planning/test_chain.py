import random
from dataclasses import replace

import pytest

from edge_ctrl.desk.sim.in_process import Wires
from edge_ctrl.modes import Decision
from edge_ctrl.peers.messages import Answer, Nominee, Offer, ToPeer, Totals
from edge_ctrl.samples import SAN_PABLO
from tests.support import corridor, reasons, simulation


def platoon_corridor(path=SAN_PABLO, *changes):
    return corridor(path, *changes, model="platoon")


def watched(site, cycles=4, wires=None):
    """The simulation, and each node's outputs in its last cycle."""
    sim, outputs = simulation(site, wires), {at: [] for at in range(4)}
    sim.run(80 * (cycles - 1))
    sim.observers = {at: lambda now_s, inputs, new, at=at: outputs[at].extend(new) for at in outputs}
    sim.run(80)
    return sim, outputs


def letters(outputs, kind):
    return [
        (at, item.peer, item.message)
        for at, items in outputs.items()
        for item in items
        if isinstance(item, ToPeer) and isinstance(item.message, kind)
    ]


def decided(outputs, at):
    return next(item for item in outputs[at] if isinstance(item, Decision))


@pytest.mark.parametrize(
    ("setting", "offers"),
    [
        ('critical = "Ashby"', [(0, 1), (1, 2), (2, 3)]),
        ('critical = "Grayson"', [(1, 0), (2, 3), (2, 1)]),
        ('critical_by = "flow_ratio"', [(1, 0), (2, 1), (3, 2)]),
        ('critical_by = "transit"', [(0, 1), (1, 2), (2, 3)]),
    ],
)
def test_the_chain_runs_outward_from_the_critical_signal(setting, offers):
    sim, outputs = watched(platoon_corridor(SAN_PABLO, 'critical = "Ashby"', setting), cycles=8)
    assert [(sender, receiver) for sender, receiver, _ in letters(outputs, Offer)] == offers
    assert all(reasons(sim, at, 5) == ["negotiated"] * 5 for at in range(4))


def test_the_heaviest_flow_in_the_direction_can_choose_the_critical_signal():
    narrow = ("3400, flow_vph = 1150", "2600, flow_vph = 1150")
    _, outputs = watched(
        platoon_corridor(SAN_PABLO, 'critical = "Ashby"', 'critical_by = "direction_flow_ratio"', *narrow)
    )
    assert [one.signal for sender, receiver, one in letters(outputs, Nominee) if receiver in (0, 3)] == [1, 1]


def test_the_start_of_the_coordinated_phase_is_held():
    site = platoon_corridor(SAN_PABLO, 'name = "Heinz"', 'name = "Heinz"\ncoordinated_phases = [2, 2]')
    for cycles in (3, 4, 5):
        _, outputs = watched(site, cycles)
        assert decided(outputs, 1).ends_s[1] == letters(outputs, Offer)[0][2].held_start_s


@pytest.mark.parametrize("dearer", ["/+1/", "/-1/"])
def test_auto_runs_both_ways_and_keeps_the_lower_total(dearer):
    class Biased(Wires):
        def solve(self, at, request):
            _, result = super().solve(at, request)
            if at == 1 and dearer in request.name:
                signals = tuple(replace(one, person_delay_s=50_000.0) for one in result.solution.signals)
                result = replace(result, solution=replace(result.solution, signals=signals))
            return 0, result

    _, outputs = watched(platoon_corridor(SAN_PABLO, 'direction = "northbound"', 'direction = "auto"'), wires=Biased())
    assert len({(sender, receiver) for sender, receiver, _ in letters(outputs, Offer)}) == 6
    halves = [one for sender, receiver, one in letters(outputs, Totals) if {sender, receiver} == {1, 2}]
    totals = sum(half.forward_s for half in halves), sum(half.reverse_s for half in halves)
    assert min(totals) < 50_000 < totals[dearer == "/-1/"]
    assert sum(decided(outputs, at).person_delay_s for at in range(4)) == pytest.approx(min(totals), abs=3)


def test_an_unsafe_offer_is_refused_and_the_rest_of_the_chain_carries_on():
    class Reckless(Wires):
        def solve(self, at, request):
            _, result = super().solve(at, request)
            if at == 0:
                mine, theirs = result.solution.signals
                result = replace(
                    result, solution=replace(result.solution, signals=(mine, replace(theirs, ends_s=(75, 80))))
                )
            return 0, result

    sim, outputs = watched(platoon_corridor(), wires=Reckless())
    assert [one.accepted for _, _, one in letters(outputs, Answer)] == [False, True, True]
    assert [reasons(sim, at, 1)[0] for at in range(4)] == ["no_agreement", "negotiated", "negotiated", "negotiated"]


@pytest.mark.parametrize("critical", ['critical = "Ashby"', ""])
@pytest.mark.parametrize("one_way", [False, True])
def test_a_break_leaves_two_working_corridors(critical, one_way):
    class Cut(Wires):
        cut = False

        def datagram(self, sender, receiver, data):
            lost = (sender, receiver) == (1, 2) or ((sender, receiver) == (2, 1) and not one_way)
            return [] if self.cut and lost else [(0, data)]

    sim = simulation(platoon_corridor(SAN_PABLO, 'critical = "Ashby"', critical), Cut())
    sim.run(160)
    sim.wires.cut = True
    sim.run(320)
    assert all(reasons(sim, at, 2) == ["negotiated"] * 2 for at in range(4))
    assert sum(sim.reports[at][-1].pairs for at in range(4)) == 2


def test_retries_carry_the_chain_through_loss_and_duplication():
    rng = random.Random(1)

    class Lossy(Wires):
        def datagram(self, sender, receiver, data):
            return [(rng.choice([0, 0, 0, 1]), data) for _ in range(rng.choice([0, 0, 0, 1, 1, 1, 1, 1, 1, 2]))]

    sim = simulation(platoon_corridor(), Lossy())
    sim.run(80 * 23)
    reports = [report for at in range(4) for report in sim.reports[at][-20:]]
    assert all(report.commanded for report in reports)
    assert sum(report.reason == "negotiated" for report in reports) >= 72


def test_a_shadow_node_does_not_mislead_active_neighbours():
    sim = simulation(platoon_corridor())
    sim.start(3, shadow=True)
    sim.run(400)
    assert [reasons(sim, at, 1)[0] for at in range(4)] == ["negotiated"] * 3 + ["no_neighbour"]
