"""On fast approaches, ends a green on a gap, so that no driver must choose between braking hard and running the red."""

from edge_ctrl import safety
from edge_ctrl.optimize.profile.problem import LEAD_S
from edge_ctrl.planning.planner import View
from edge_ctrl.site.actuation import DILEMMA_ZONE_S
from edge_ctrl.site.corridor import Approach, Corridor
from edge_ctrl.site.retime import plan_lengths_s
from edge_ctrl.site.timing import Timing


def end_on_gaps(
    corridor: Corridor, view: View, timing: Timing, start_s: float, ends_s: dict[int, int]
) -> dict[int, int]:
    """The plan, with each imminent end moved to the nearest second at which the dilemma zone is empty."""
    if start_s != view.status.cycle_start_ms / 1000:
        return ends_s
    watched = _fast_greens(view, timing)
    for end_s in sorted({ends_s[phase] for phase, _ in watched}):
        together = [(phase, approach) for phase, approach in watched if ends_s[phase] == end_s]
        if not together or _zone_is_empty(view, timing, together, start_s + end_s) is not False:
            continue
        reach_s = min(approach.gap_window_s for _, approach in together)
        for shift_s in sorted(range(-reach_s, reach_s + 1), key=abs):
            moved_s = {phase: own_s + shift_s if own_s == end_s else own_s for phase, own_s in ends_s.items()}
            empty = _zone_is_empty(view, timing, together, start_s + end_s + shift_s)
            if empty and _allowed(corridor, view, timing, moved_s):
                ends_s = moved_s
                break
    return ends_s


def _fast_greens(view: View, timing: Timing) -> list[tuple[int, Approach]]:
    """Each green phase whose end stops a fast approach."""
    signal = timing.signal
    found = []
    for group, windows in zip(signal.lane_groups, timing.windows, strict=True):
        approach = signal.approach[group.approach]
        if approach.gap_window_s:
            found += [(window.phases[-1], approach) for window in windows if window.phases[-1] in view.status.green]
    return found


def _zone_is_empty(view: View, timing: Timing, greens: list[tuple[int, Approach]], ends_at_s: float) -> bool | None:
    """For splits that end at this cabinet time. None if the vehicles that matter have not reached the loops yet."""
    empty = True
    for phase, approach in greens:
        yellow_at_s = ends_at_s - timing.signal.phase[phase].clearance_s
        if not LEAD_S <= yellow_at_s - view.now_s <= approach.advance_travel_s - DILEMMA_ZONE_S[1]:
            return None
        due_s = view.traffic.state.approaches[approach.name].due_s
        empty = empty and not any(DILEMMA_ZONE_S[0] <= one_s - yellow_at_s <= DILEMMA_ZONE_S[1] for one_s in due_s)
    return empty


def _allowed(corridor: Corridor, view: View, timing: Timing, ends_s: dict[int, int]) -> bool:
    if view.windows:
        return True  # they are made within the limits afterwards
    progress = safety.Progress(view.now_s - view.status.cycle_start_ms / 1000, view.status.ends_s)
    return not safety.faults(timing, ends_s, view.ped_calls, progress, plan_lengths_s(corridor, timing.pattern))
