"""What a control model is to the node."""

from dataclasses import dataclass
from typing import Protocol

from edge_ctrl.estimate.buses import Fleet
from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.peers.messages import FromPeer, ToPeer
from edge_ctrl.planning.bus_ledger import BusRecord
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Status

PlannerOutput = ToPeer | SolveRequest | Decision | BusRecord


@dataclass(frozen=True)
class View:
    """All that a planner may know. Its clock is the cabinet's, as of the last status."""

    status: Status
    timing: Timing | None
    obstacle: Reason | None  # why no plan could run now
    traffic: Traffic
    fleet: Fleet
    ped_calls: tuple[int, ...]  # called or served in the running cycle
    shadow: bool
    windows: bool = False  # the signal is actuated, and its cabinet takes plans with windows

    @property
    def now_s(self) -> float:
        return self.status.at_ms / 1000


class Planner(Protocol):
    @property
    def solving(self) -> bool: ...

    def advance(self, view: View, news: FromPeer | SolveResult | None) -> list[PlannerOutput]:
        """Called on every status, with no news, and on every datagram and solve result."""

    def after_gap(self, gap: StatusGap) -> None:
        """Called before the first status that follows a gap."""
