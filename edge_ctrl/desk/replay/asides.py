"""Plays what reaches a node from neither its cabinet nor a neighbour: a desk's orders, and priority requests."""

import secrets
from pathlib import Path
from typing import TYPE_CHECKING

from edge_ctrl.desk.sim.processes import free_loopback_addresses
from edge_ctrl.estimate.requests import BusRequest, RequestEnd
from edge_ctrl.events import Switch
from edge_ctrl.fleet.caller import Caller
from edge_ctrl.peers.orders import Order
from edge_ctrl.site.address import parse_address
from edge_ctrl.site.corridor import Priority

if TYPE_CHECKING:
    from edge_ctrl.desk.replay.requester import Requester

Aside = Switch | BusRequest | RequestEnd


class Asides:
    def __init__(self, name: str, caller: Caller | None) -> None:
        self._name = name
        self._caller = caller
        self._requester: Requester | None = None

    def play_requests(self, priority: Priority, scratch: Path) -> list[str]:
        """Returns the further arguments that the node needs to take them."""
        from edge_ctrl.desk.replay.requester import Requester  # it needs pysnmp

        [address] = free_loopback_addresses(1)
        community = secrets.token_hex(8)
        file = scratch / "priority.community"
        file.write_text(community, encoding="ascii")
        self._requester = Requester(parse_address(address), priority, community.encode())
        return [f"--priority={address}", f"--priority-community={file}"]

    def tell(self, item: Aside) -> None:
        """The cabinet stands still meanwhile, so the release that an order brings is not waited for."""
        if isinstance(item, Switch):
            if self._caller:
                self._caller.ask(Order.OFF if item.off else Order.ON, [self._name], until_obeyed=True)
        elif self._requester:
            self._requester.play(item)

    def close(self) -> None:
        if self._requester:
            self._requester.close()
