"""What neighbours say to each other. `docs/peer-protocol.md` is the specification.

A round of the platoon model is named by the second of the day at which its earliest cycle starts, and one of
the profile model by its count since midnight. A `step` is the direction of a pass: 1 along the street, -1 against it.
"""

from dataclasses import dataclass, field
from typing import Annotated

from edge_ctrl.estimate.curves import Curve
from edge_ctrl.estimate.forecast import Forecast
from edge_ctrl.estimate.outlook import MAX_BUSES, BusOutlook, Outlook
from edge_ctrl.optimize.platoon.pair import Inbound
from edge_ctrl.optimize.profile.problem import SignalPlan
from edge_ctrl.site.corridor import MAX_SIGNALS
from firmware_bridge.messages import PatternNumber
from firmware_bridge.rings import Ends
from firmware_bridge.schema import Length, Range

RoundNumber = Annotated[int, Range(0, 86_399)]
Cycle = Annotated[int, Range(20, 255)]
Position = Annotated[int, Range(0, MAX_SIGNALS - 1)]  # in the corridor file
Hops = Annotated[int, Range(0, 2 * MAX_SIGNALS)]
Step = Annotated[int, Range(-1, 1)]


@dataclass(frozen=True)
class Alive:
    """Once a second."""

    TAG = "alive"


@dataclass(frozen=True)
class Join:
    """The sender takes part in this round, and this is its forecast."""

    TAG = "join"

    round: RoundNumber
    pattern: PatternNumber
    shadow: bool
    forecast: Forecast


@dataclass(frozen=True)
class Absent:
    """Do not wait for the sender in this round."""

    TAG = "absent"

    round: RoundNumber


@dataclass(frozen=True)
class Nominee:
    """The most critical signal on the sender's side, the sender included."""

    TAG = "nominee"

    round: RoundNumber
    score: int
    signal: Annotated[int, Range(0, MAX_SIGNALS - 1)]  # its position along the stretch; on one street, in the file


@dataclass(frozen=True)
class Offer:
    """The receiver's greens from the sender's pair solve. With no `ends_s`: start your own chain."""

    TAG = "offer"

    round: RoundNumber
    step: Step
    ends_s: Ends = field(default_factory=dict)
    held_start_s: Annotated[int, Range(0, 255)] = 0
    person_delay_s: Annotated[float, Range(-1e12, 1e12)] = 0.0
    inbound: Inbound = field(default_factory=Inbound)


@dataclass(frozen=True)
class Answer:
    TAG = "answer"

    round: RoundNumber
    step: Step
    accepted: bool


@dataclass(frozen=True)
class Totals:
    """Person delay on the sender's side, the sender included, under each direction's pass."""

    TAG = "totals"

    round: RoundNumber
    forward_s: int
    reverse_s: int


@dataclass(frozen=True)
class Settled:
    """The sender's greens, which the receiver's crossing arterial takes as fixed. With no `ends_s`: it has no plan."""

    TAG = "settled"

    round: RoundNumber
    ends_s: Ends = field(default_factory=dict)


@dataclass(frozen=True)
class Receipt:
    """Stops the retries of one message."""

    TAG = "receipt"

    round: RoundNumber
    topic: Annotated[str, Length(1, 16)]


@dataclass(frozen=True)
class Survey:
    """The sender's outlook, for the pair of this round of the profile model."""

    TAG = "survey"

    round: RoundNumber
    outlook: Outlook


@dataclass(frozen=True)
class Proposal:
    TAG = "proposal"

    round: RoundNumber
    plan: SignalPlan


@dataclass(frozen=True)
class Place:
    """The sender's, in the spanning tree."""

    root: Position
    hops: Hops  # to the root
    parent: Position | None
    height: Hops = 0  # to the furthest node that hangs from it


@dataclass(frozen=True)
class Agreement:
    """The common cycle, from a time of day or already; and what each choice costs in the sender's branch."""

    pattern: PatternNumber
    cycle_s: Cycle
    from_day_s: RoundNumber | None
    costs: Annotated[tuple[Annotated[int, Range(0, 2**31)], ...], Length(0, 20)] = ()
    place: Place | None = None


@dataclass(frozen=True)
class Stream:
    """What the sender's new plan means for the receiver. Curves and times count from `day_s`."""

    TAG = "stream"

    day_s: RoundNumber
    cycle_s: Cycle
    shadow: bool
    paired: bool  # the plan is the one that the receiver proposed
    departures: Curve
    flow_vph: Annotated[int, Range(0, 65_535)]
    prices: Curve | None
    buses: Annotated[tuple[BusOutlook, ...], Length(0, MAX_BUSES)]
    agreement: Agreement
    released: Annotated[bytes, Length(0, 60)] = b""  # towards the receiver, in each second up to `day_s`
    actuated: bool = False


Letter = Join | Absent | Nominee | Offer | Answer | Totals | Settled
PeerMessage = Alive | Receipt | Letter | Survey | Proposal | Stream


@dataclass(frozen=True)
class FromPeer:
    TAG = "from_peer"

    peer: int
    message: PeerMessage


@dataclass(frozen=True)
class ToPeer:
    TAG = "to_peer"

    peer: int
    message: PeerMessage
