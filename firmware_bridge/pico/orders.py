"""What the plans in hand ask of the running cycle, in one form for exact ends and for windows."""

from firmware_bridge.pico.cycle import Cycle
from firmware_bridge.pico.messages import Plan, Windows
from firmware_bridge.pico.settings import Pattern

_LONGEST_REST_S = 120


class Orders:
    def __init__(self, running: Plan | None, coming: Plan | None, plan: Plan, cycle: Cycle) -> None:
        """`plan` is the running one or, without that, the coming one."""
        pattern = cycle.pattern
        windows = _windows(plan, pattern)
        self.exact = plan.windows is None
        self.latest_s = plan.ends_s if running else pattern.ends_s
        self.earliest_s = windows.earliest_s if running else {one: pattern.ends_s[one] for one in windows.earliest_s}
        self.no_return = windows.no_return
        self.length_s = max(plan.ends_s.values()) if running and self.exact else min(pattern.cycle_s, _LONGEST_REST_S)
        # After its turn, a phase's call or skip is for the next cycle.
        later = coming or plan
        self.calls = (windows.calls - cycle.ended) | (_windows(later, pattern).calls & cycle.ended)
        self.skips = (_skips(plan, pattern) - cycle.ended) | (_skips(later, pattern) & cycle.ended)


def _skips(plan: Plan, pattern: Pattern) -> set[int]:
    if plan.windows:
        return set()
    return {phase for phase, start_s in pattern.starts_s(plan.ends_s).items() if start_s == plan.ends_s[phase]}


def _windows(plan: Plan, pattern: Pattern) -> Windows:
    if plan.windows:
        return plan.windows
    served = set(plan.ends_s) - _skips(plan, pattern)
    return Windows({phase: plan.ends_s[phase] for phase in served}, served, set())
