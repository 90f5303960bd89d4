"""Why a plan is refused, as a reason and the phase at fault, or 0."""

from firmware_bridge.pico.cycle import Cycle
from firmware_bridge.pico.messages import Plan, Windows

_LONGEST_CYCLE_S = 255
_GRACE_MS = 500  # a yellow that is this overdue still ends in its second


def fault(plan: Plan, cycle: Cycle, ends_s: dict[int, int], buttons: set[int], now_ms: int) -> tuple[str, int] | None:
    """For a plan of the running cycle, whose ends are now `ends_s`, or of the next."""
    found = _form_fault(plan, cycle)
    if found:
        return found
    running = plan.cycle == cycle.number
    if running and not plan.windows:
        for phase in sorted(ends_s):
            if plan.ends_s[phase] != ends_s[phase] and _too_late(phase, plan.ends_s[phase], cycle, now_ms):
                return "too_late", phase
    # A press during a green, or after it, waits for the next cycle.
    had_turn = cycle.ended | cycle.served
    crossings = cycle.walked | (buttons - had_turn) if running else buttons & had_turn
    found = _split_fault(plan, cycle, crossings, running)
    if found:
        return found
    if plan.windows:
        return _window_fault(plan.windows, plan.ends_s)
    for oncoming, turning in cycle.pattern.no_later:
        if plan.ends_s[oncoming] > plan.ends_s[turning]:
            return "yellow_trap", turning
    return None


def _form_fault(plan: Plan, cycle: Cycle) -> tuple[str, int] | None:
    pattern = cycle.pattern
    if plan.pattern != pattern.number:
        return "wrong_pattern", 0
    named = set(plan.ends_s)
    if plan.windows:
        named |= set(plan.windows.earliest_s) | plan.windows.calls | plan.windows.no_return
    if not set(plan.ends_s) == named == set(pattern.ends_s):
        return "wrong_phases", 0
    if max(plan.ends_s.values()) > _LONGEST_CYCLE_S:
        return "too_long", 0
    for group in pattern.groups:
        if len({plan.ends_s[run[-1]] for run in group}) > 1:
            return "barrier", 0
    return None


def _too_late(phase: int, end_s: int, cycle: Cycle, now_ms: int) -> bool:
    yellow_ms = cycle.start_ms + 1000 * end_s - cycle.phases[phase].clearance_ms
    return phase in cycle.ended or (phase in cycle.served and yellow_ms < now_ms - _GRACE_MS)


def _split_fault(plan: Plan, cycle: Cycle, crossings: set[int], running: bool) -> tuple[str, int] | None:
    starts_s = cycle.pattern.starts_s(plan.ends_s)
    for number in sorted(starts_s):
        phase = cycle.phases[number]
        split_s = plan.ends_s[number] - starts_s[number]
        needed = number in crossings or phase.ped_recall or (running and number in cycle.served)
        skipped = split_s == 0 and phase.may_skip and not needed and not plan.windows
        excused = skipped or (running and number in cycle.ended)
        if 1000 * split_s < (0 if excused else phase.shortest_split_ms(number in crossings)):
            return "too_short", number
    return None if any(plan.ends_s.values()) else ("too_short", 0)


def _window_fault(windows: Windows, ends_s: dict[int, int]) -> tuple[str, int] | None:
    for phase in sorted(windows.earliest_s):
        if windows.earliest_s[phase] > ends_s[phase]:
            return "too_long", phase
    return None
