"""The check on a neighbour's proposal. It is a plan from another computer, so nothing in it is trusted."""

from edge_ctrl import safety
from edge_ctrl.optimize.profile.problem import SignalPlan
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Status


def by_phase(timing: Timing, ends_s: tuple[int, ...]) -> dict[int, int]:
    return dict(zip(timing.signal.phase, ends_s, strict=True))


def well_formed(plan: SignalPlan, timing: Timing, buses: int) -> bool:
    phases = len(timing.signal.phases)
    return len(plan.ends_s) == phases and len(plan.next_ends_s) == phases and len(plan.buses) == buses


def acceptable(plan: SignalPlan, timing: Timing, status: Status, start_s: float, buses: int, lengths_s: range) -> bool:
    """For the cycle that starts at `start_s`, planned with so many buses. The commander checks lateness and calls."""
    if not well_formed(plan, timing, buses):
        return False
    as_made = safety.progress_of(status, start_s, punctual=False)
    if safety.faults(timing, by_phase(timing, plan.ends_s), (), as_made, lengths_s):
        return False
    return not safety.faults(timing, by_phase(timing, plan.next_ends_s), (), None, lengths_s)
