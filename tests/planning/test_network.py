"""Both models on a grid, in closed loop."""

from dataclasses import replace

from edge_ctrl.desk.sim.actuate import actuated
from edge_ctrl.desk.sim.faults.storm import Storm
from edge_ctrl.desk.sim.grid import grid_corridor
from edge_ctrl.peers.messages import Proposal, Settled, ToPeer
from edge_ctrl.planning.platoon.stretches import most_solves, stretch_of
from edge_ctrl.site import network
from tests.support import reasons, simulation


def overheard(sim):
    """(sender, receiver, message), from now on."""
    heard = []

    def listen(at, inputs, outputs):
        heard.extend((at, item.peer, item.message) for item in outputs if isinstance(item, ToPeer))

    sim.onlooker = listen
    return heard


def test_every_link_has_its_turn_and_nodes_talk_only_to_neighbours():
    site = actuated(grid_corridor(3, 3))
    sim = simulation(site)
    sim.run(60)
    heard = overheard(sim)
    sim.run(40)
    assert {network.pair(at, peer) for at, peer, _ in heard} == set(network.pairs(site))
    assert {(at, peer) for at, peer, said in heard if isinstance(said, Proposal)} == set(network.pairs(site))
    assert {node.state.mode.reason.value for node in sim.nodes.values()} == {"negotiated"}
    assert sim.roadside.violations == []


def test_a_quiet_part_of_a_network_takes_a_shorter_cycle_than_a_busy_one():
    site = grid_corridor(2, 2)
    signals = []
    for signal, factor in zip(site.signals, (1.7, 0.1, 1.7, 0.1), strict=True):
        groups = [replace(one, flow_vph=round(factor * one.flow_vph), onward={}) for one in signal.lane_groups]
        signals.append(replace(signal, lane_groups=tuple(groups)))
    sim = simulation(replace(site, signals=tuple(signals), bus_routes=(), profile=replace(site.profile, replan_s=10)))
    sim.run(420)
    busy_s, quiet_s, also_busy_s, also_quiet_s = (node.state.profile.cycle.cycle_s for node in sim.nodes.values())
    assert busy_s == also_busy_s >= quiet_s + 20 and quiet_s == also_quiet_s


def test_a_storm_on_a_grid_harms_nobody_and_passes():
    outcome = Storm(actuated(grid_corridor(2, 2)), 3, 3).run()
    assert outcome.faults and outcome.violations + outcome.problems == [], "\n".join(outcome.story)


def test_each_signal_is_settled_on_one_stretch_and_a_round_does_not_grow_with_the_number_of_streets():
    site = grid_corridor(3, 3, "platoon")
    assert [stretch_of(site, at).signals for at in (0, 4, 8)] == [(0, 1, 2), (3, 4, 5), (6, 7, 8)]
    assert most_solves(grid_corridor(30, 3, "platoon")) == most_solves(site)


def crossing_arterials():
    """The middle street and the middle avenue of a grid, which share one signal."""
    grid = grid_corridor(3, 3, "platoon")
    kept = {"R1C2", "R2C1", "R2C2", "R2C3", "R3C2"}
    signals = []
    for signal in (one for one in grid.signals if one.name in kept):
        approaches = [one if one.from_signal in kept else replace(one, from_signal=None) for one in signal.approaches]
        groups = [
            replace(group, onward={name: share for name, share in group.onward.items() if name in kept})
            for group in signal.lane_groups
        ]
        neighbours = tuple(name for name in signal.neighbours if name in kept)
        signals.append(replace(signal, approaches=tuple(approaches), lane_groups=tuple(groups), neighbours=neighbours))
    arterials = tuple(one for one in grid.arterials if kept.issuperset(one.signals))
    routes = tuple(route for route in grid.bus_routes if route.name in ("Street 2", "Avenue 2"))
    return replace(grid, signals=tuple(signals), arterials=arterials, bus_routes=routes)


def test_a_crossing_arterial_fits_itself_to_the_greens_that_the_shared_signal_runs():
    site = crossing_arterials()
    shared = site.index["R2C2"]
    sim = simulation(site)
    sim.run(240)
    heard = overheard(sim)
    sim.run(180)
    assert all(reasons(sim, at, 3) == ["negotiated"] * 3 for at in sim.nodes)
    settled = [(at, peer, said.ends_s) for at, peer, said in heard if isinstance(said, Settled)]
    assert {(at, peer) for at, peer, _ in settled} == {(shared, site.index["R1C2"]), (shared, site.index["R3C2"])}
    assert settled[0][2] in [report.ran_ends_s for report in sim.reports[shared][-3:]]
    assert sim.roadside.violations == []


def test_without_the_shared_signal_each_arm_plans_alone():
    site = crossing_arterials()
    sim = simulation(site)
    sim.kill(site.index["R2C2"])
    sim.run(300)
    assert all(reasons(sim, at, 2) == ["no_neighbour"] * 2 for at in sim.nodes)
    assert all(sim.reports[at][-1].commanded for at in sim.nodes)
