"""A spanning tree of the nodes that can hear each other, over which the common cycle is agreed.

Its root is the one that is earliest in the file. Each node hangs from the neighbour that is nearest that root, and
chooses again from whatever it last heard, so the tree mends itself and each side of a break finds its own root.
On a single street, a node hangs from the one before it.
"""

from collections.abc import Mapping

from edge_ctrl.peers.messages import Agreement, Place
from edge_ctrl.site import network
from edge_ctrl.site.corridor import Corridor

# Word of a dead root goes round a block, a hop longer each time. This ends it, and is more than any likely detour.
LONGEST_DETOUR_HOPS = 8


class Tree:
    def __init__(self, corridor: Corridor, at: int) -> None:
        self._at = at
        self._fewest_hops = network.hops_from(corridor, at)

    def place(self, heard: Mapping[int, Agreement]) -> Place:
        """`heard` is from the neighbours that are alive and in this pattern."""
        options: list[tuple[int, int, int | None]] = [(self._at, 0, None)]
        for peer, agreement in heard.items():
            theirs = self._place_of(peer, agreement)
            if theirs.parent != self._at and theirs.root < self._at and self._believable(theirs.root, theirs.hops + 1):
                options.append((theirs.root, theirs.hops + 1, peer))
        root, hops, parent = min(options)
        heights = [self._place_of(peer, said).height + 1 for peer, said in self.children(heard, parent).items()]
        return Place(root, hops, parent, min(max(heights, default=0), len(self._fewest_hops)))

    def children(self, heard: Mapping[int, Agreement], parent: int | None) -> dict[int, Agreement]:
        others = {peer: agreement for peer, agreement in heard.items() if peer != parent}
        return {peer: said for peer, said in others.items() if self._place_of(peer, said).parent == self._at}

    def _believable(self, root: int, hops: int) -> bool:
        return root in self._fewest_hops and hops <= self._fewest_hops[root] + LONGEST_DETOUR_HOPS

    def _place_of(self, peer: int, agreement: Agreement) -> Place:
        """Earlier releases give none. They run only single streets, and hang from the signal before."""
        return agreement.place or Place(root=peer, hops=0, parent=peer - 1 if peer else None)
