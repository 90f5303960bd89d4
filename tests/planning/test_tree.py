"""The spanning tree, with each node hearing its neighbours once a round."""

import random

import pytest

from edge_ctrl.desk.sim.grid import grid_corridor
from edge_ctrl.peers.messages import Agreement
from edge_ctrl.planning.profile.tree import LONGEST_DETOUR_HOPS, Tree
from edge_ctrl.site import network


class Gossip:
    def __init__(self, side):
        self.site = grid_corridor(side, side)
        self.trees = {at: Tree(self.site, at) for at in range(side * side)}
        self.places = {}
        self.cut = set()

    def heard_by(self, at):
        alive = [peer for peer in self.site.neighbours(at) if peer in self.trees]
        return [peer for peer in alive if network.pair(at, peer) not in self.cut]

    def rounds_to_settle(self):
        for rounds in range(200):
            said = {at: Agreement(1, 60, None, (), place) for at, place in self.places.items()}
            before = self.places
            self.places = {
                at: tree.place({peer: said[peer] for peer in self.heard_by(at) if peer in said})
                for at, tree in self.trees.items()
            }
            if self.places == before:
                return rounds
        pytest.fail("it never settled")

    def reached_from(self, origin):
        reached = [origin]
        for at in reached:
            reached += [peer for peer in self.heard_by(at) if peer not in reached]
        return reached

    def root_by_parents(self, at):
        for _ in self.trees:
            parent = self.places[at].parent
            if parent is None:
                return at
            assert parent in self.heard_by(at)
            at = parent
        pytest.fail("the parents go round a loop")


def test_400_signals_find_one_root_by_the_shortest_ways():
    gossip = Gossip(20)
    assert gossip.rounds_to_settle() <= 2 * 38 + 2
    assert {at: place.hops for at, place in gossip.places.items()} == network.hops_from(gossip.site, 0)
    assert gossip.places[0].height == 38


def test_word_of_a_dead_root_does_not_go_round_for_ever():
    gossip = Gossip(4)
    gossip.rounds_to_settle()
    del gossip.trees[0]
    assert gossip.rounds_to_settle() <= 3 * 6 + LONGEST_DETOUR_HOPS
    assert {gossip.root_by_parents(at) for at in gossip.trees} == {1}


@pytest.mark.parametrize("seed", range(20))
def test_each_side_of_any_break_finds_its_own_root_and_the_tree_mends(seed):
    rng = random.Random(seed)
    gossip = Gossip(4)
    gossip.rounds_to_settle()
    gossip.cut = set(rng.sample(network.pairs(gossip.site), rng.randrange(4, 14)))
    gossip.rounds_to_settle()
    for at in gossip.trees:
        assert gossip.root_by_parents(at) == gossip.places[at].root == min(gossip.reached_from(at))
    gossip.cut = set()
    gossip.rounds_to_settle()
    assert {gossip.root_by_parents(at) for at in gossip.trees} == {0}
