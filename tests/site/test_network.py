import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import pytest

from edge_ctrl.desk.sim.grid import grid_corridor
from edge_ctrl.errors import InputError
from edge_ctrl.samples import SAN_PABLO
from edge_ctrl.site import links, network
from edge_ctrl.site.arterials import with_arterials
from edge_ctrl.site.corridor import MAX_NEIGHBOURS, Arterial
from edge_ctrl.site.load import load_corridor, parse_corridor
from edge_ctrl.site.part import part_of
from edge_ctrl.site.timing import timings
from edge_ctrl.site.write import format_corridor


def read_back(corridor):
    return parse_corridor(format_corridor(corridor), "test.toml")


def tangle(seed):
    """Any graph at all, with no traffic between its signals."""
    rng = random.Random(seed)
    base = grid_corridor(1, 1)
    names = [f"S{at}" for at in range(rng.randint(1, 20))]
    neighbours = {name: set() for name in names}
    for _ in range(rng.randint(0, 3 * len(names))):
        first, second = rng.choices(names, k=2)
        if first != second and max(len(neighbours[first]), len(neighbours[second])) < MAX_NEIGHBOURS:
            neighbours[first].add(second)
            neighbours[second].add(first)
    lone = replace(base.signals[0], address=None)
    signals = tuple(replace(lone, name=name, neighbours=tuple(sorted(neighbours[name]))) for name in names)
    return read_back(replace(base, signals=signals))


@pytest.mark.parametrize("seed", range(25))
def test_every_link_lies_on_one_chain_and_has_one_turn(seed):
    corridor = tangle(seed)
    chains = network.chains(corridor)
    on_chains = Counter(network.pair(*two) for chain in chains for two in pairwise(chain.signals))
    assert on_chains == Counter(network.pairs(corridor))
    assert {at for chain in chains for at in chain.signals} == set(range(len(corridor.signals)))
    busiest = max(len(signal.neighbours) for signal in corridor.signals)
    for at in range(len(corridor.signals)):
        turns = network.turns(corridor, at)
        assert len(turns) <= max(2, 2 * busiest - 1)
        assert sorted(peer for peer in turns if peer is not None) == corridor.neighbours(at)
        assert all(peer is None or network.turns(corridor, peer)[turn] == at for turn, peer in enumerate(turns))


def test_a_single_street_is_one_chain_whose_pairs_are_odd_and_even():
    corridor = load_corridor(SAN_PABLO)
    assert not network.is_network(corridor)
    assert network.chains(corridor) == (network.Chain("Ashby to Dwight", (0, 1, 2, 3), corridor.directions),)
    assert [network.turns(corridor, at) for at in range(4)] == [(1, None), (0, 2), (3, 1), (2, None)]
    assert network.turns(part_of(corridor, ["Ashby", "Heinz"]), 0) == (1,)


@pytest.mark.parametrize("side", [3, 4, 20])
def test_a_grid_of_any_size_takes_four_turns(side):
    corridor = grid_corridor(side, side)
    assert {len(network.turns(corridor, at)) for at in range(side * side)} == {4}


def test_a_grid_is_written_and_read_whole():
    corridor = grid_corridor(3, 4)
    assert read_back(corridor) == corridor
    assert network.is_network(corridor)


def test_each_street_at_a_crossing_has_its_own_lanes_and_phase():
    corridor = grid_corridor(3, 3)
    street, avenue = network.chains_at(corridor, 4)
    groups = corridor.signals[4].lane_groups
    timing = timings(corridor, 4)[1]
    assert groups[links.arterial_group(corridor, 4, -1)].name == "westbound"
    assert groups[links.arterial_group(corridor, 4, 1, avenue)].name == "southbound"
    assert [links.coordinated_phase(corridor, 4, timing, 1, chain) for chain in (street, avenue)] == [1, 2]


def test_arterials_are_found_from_the_flows_with_the_busier_first():
    corridor = grid_corridor(3, 4)
    found = read_back(with_arterials(replace(corridor, arterials=()))).arterials
    assert [set(one.signals) for one in found[:3]] == [set(one.signals) for one in corridor.arterials[:3]]
    assert {frozenset(one.signals) for one in found} == {frozenset(one.signals) for one in corridor.arterials}
    assert {frozenset(one.directions) for one in found} == {frozenset(one.directions) for one in corridor.arterials}


def test_a_ring_road_is_cut_once():
    grid = grid_corridor(3, 3)
    ring = part_of(grid, [signal.name for signal in grid.signals if signal.name != "R2C2"])
    assert read_back(ring) == ring
    found = read_back(with_arterials(ring)).arterials
    assert sum(len(one.signals) - 1 for one in found) == 8


@pytest.mark.parametrize(
    ("arterial", "message"),
    [
        (Arterial("Main", ("R1C1", "R2C2")), '"R1C1" and "R2C2" are not neighbours'),
        (Arterial("Main", ("R1C1", "R1C7")), 'no signal "R1C7"'),
        (Arterial("Main", ("R1C1", "R2C1", "R1C1")), "R1C1 appears twice"),
        (Arterial("Main", ("R1C2", "R1C1")), 'is on "Street 1" too'),
        (Arterial("Street 1", ("R1C1", "R2C1")), "Street 1 appears twice"),
        (Arterial("Main", ("R1C1", "R2C1"), ("up", "up")), "up appears twice"),
    ],
)
def test_a_wrong_arterial_is_named(arterial, message):
    corridor = grid_corridor(2, 2)
    with pytest.raises(InputError, match=f"^test.toml: arterials.*{message}"):
        read_back(replace(corridor, arterials=(corridor.arterials[0], arterial)))
