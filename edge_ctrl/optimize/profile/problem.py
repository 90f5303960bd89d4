"""The profile model's problem for one signal or a pair, and its answer.

Only outlooks travel: the solver has the corridor file, and so knows the rest.
"""

from dataclasses import dataclass
from typing import Annotated

from edge_ctrl.estimate.outlook import MAX_BUSES, ByNeighbour, Outlook, Seconds, Time
from firmware_bridge.messages import Phases
from firmware_bridge.schema import Length, Range

LEAD_S = 1  # a plan changes nothing sooner than this after its outlook
OVERRUN = 2.0  # times the controller's maximum: the longest that a green is held for its queue
WAIT_MARGIN = 0.1  # of `max_wait_s`, since greens may outlast what is expected of them


@dataclass(frozen=True)
class ProfileProblem:
    TAG = "profile_problem"

    pattern: int
    outlooks: dict[int, Outlook]  # by signal


@dataclass(frozen=True)
class BusOutcome:
    leaves_s: Time
    wait_s: Time
    saved_s: Time  # against the plan that this one replaces


@dataclass(frozen=True)
class SignalPlan:
    ends_s: Seconds
    next_ends_s: Seconds
    person_delay_s: Annotated[float, Range(-1e12, 1e12)]  # over the horizon
    departures: ByNeighbour  # towards each
    prices: ByNeighbour  # for vehicles from each neighbour, by when they leave it
    buses: Annotated[tuple[BusOutcome, ...], Length(0, MAX_BUSES)] = ()
    forced: Phases | None = None  # greens that are to end before they gap out; None for a plan with exact ends


@dataclass(frozen=True)
class ProfileSolution:
    TAG = "profile_solution"

    plans: dict[int, SignalPlan]  # by signal
