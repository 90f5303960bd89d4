"""Everything that goes into a node and comes out of it. Recordings store these, field by field in order."""

from dataclasses import dataclass
from typing import Annotated

from edge_ctrl.estimate.requests import BusRequest, RequestEnd, RequestProgress
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.optimize.request import SolveRequest, SolveResult
from edge_ctrl.peers.messages import FromPeer, ToPeer
from edge_ctrl.planning.bus_ledger import BusRecord
from firmware_bridge.messages import FromCabinet, ToCabinet
from firmware_bridge.rings import Ends
from firmware_bridge.schema import Range

LATEST_S = 2**33  # in the year 2242


@dataclass(frozen=True)
class Stop:
    """Hand the signal back and do nothing more."""

    TAG = "stop"


@dataclass(frozen=True)
class Switch:
    """An operator turns the node off, or on again. While it is off it goes on watching, and plans nothing."""

    TAG = "switch"

    off: bool


@dataclass(frozen=True)
class HostClock:
    """What the computer's clock says, right or wrong. Only a node in a study is told."""

    TAG = "host_clock"

    local_s: Annotated[int, Range(0, LATEST_S)]  # since 1970, in the computer's time zone


@dataclass(frozen=True)
class ModeChange:
    TAG = "mode_change"

    reason: Reason
    detail: str = ""


@dataclass(frozen=True)
class CycleReport:
    """One cycle, once it is over."""

    TAG = "cycle_report"

    cycle: int
    day_s: float  # when it started, by the controller's time of day
    pattern: int
    reason: Reason
    ran_ends_s: Ends
    planned_ends_s: Ends
    commanded: bool
    pairs: int
    person_delay_s: float  # the model's estimate for the plan


Input = FromCabinet | FromPeer | SolveResult | Stop | HostClock | Switch | BusRequest | RequestEnd
Output = ToCabinet | ToPeer | SolveRequest | Decision | ModeChange | CycleReport | BusRecord | RequestProgress
