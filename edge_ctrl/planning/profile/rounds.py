"""The profile model's rounds, in which pairs of signals plan together."""

from dataclasses import dataclass

from edge_ctrl.estimate.outlook import Outlook
from edge_ctrl.modes import Reason
from edge_ctrl.site.corridor import Corridor

ACTUATED_ROUNDS = 2  # times `replan_s`


@dataclass
class Round:
    """This node's part in one round."""

    number: int
    opened_s: int
    pattern: int
    start_s: float  # of the cycle that was running
    outlook: Outlook
    buses: list[str]  # the name of each in the outlook; empty for one that is still at a neighbour's
    partner: int | None
    solving: str = ""  # the name of its request, once that is made
    reason: Reason | None = None  # as the solve began, so that it does not depend on how long that takes


def round_s(corridor: Corridor) -> int:
    """Actuated signals need fewer rounds, since each also plans alone whenever a yield is at stake."""
    actuated = all(signal.actuated for signal in corridor.signals)
    return ACTUATED_ROUNDS * corridor.profile.replan_s if actuated else corridor.profile.replan_s
