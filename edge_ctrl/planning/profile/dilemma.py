"""On fast approaches, ends a green on a gap, so that no driver must choose between braking hard and running the red."""

from edge_ctrl import safety
from edge_ctrl.optimize.profile.problem import LEAD_S
from edge_ctrl.planning.planner import View
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import plan_lengths_s
from edge_ctrl.site.timing import Timing

ZONE_S = (2.5, 5.5)  # from the stop line as the yellow starts: where drivers disagree on whether to stop


def end_on_gaps(
    corridor: Corridor, view: View, timing: Timing, start_s: float, ends_s: dict[int, int]
) -> dict[int, int]:
    """The plan, with each imminent end moved to the nearest second in its window at which the zone is empty."""
    signal, status, lengths_s = timing.signal, view.status, plan_lengths_s(corridor, timing.pattern)
    watched = [
        (window.phases[-1], approach)
        for group, windows in zip(signal.lane_groups, timing.windows, strict=True)
        if (approach := signal.approach[group.approach]).gap_window_s
        for window in windows
        if window.phases[-1] in status.green and start_s == status.cycle_start_ms / 1000
    ]
    for end_s in sorted({ends_s[phase] for phase, _ in watched}):
        together = [(phase, approach) for phase, approach in watched if ends_s[phase] == end_s]
        window_s = min((approach.gap_window_s for _, approach in together), default=0)
        for shift_s in sorted(range(-window_s, window_s + 1), key=abs):
            yellows = [(start_s + end_s + shift_s - signal.phase[phase].clearance_s, one) for phase, one in together]
            # Later than this, the vehicles that matter have not reached the loops yet.
            known = all(
                view.now_s + LEAD_S <= at_s <= view.now_s + one.advance_travel_s - ZONE_S[1] for at_s, one in yellows
            )
            caught = any(
                ZONE_S[0] <= due_s - at_s <= ZONE_S[1]
                for at_s, approach in yellows
                for due_s in view.traffic.state.approaches[approach.name].due_s
            )
            if shift_s == 0 and not (known and caught):
                break
            moved_s = {phase: at_s + shift_s * (at_s == end_s) for phase, at_s in ends_s.items()}
            progress = safety.Progress(view.now_s - start_s, status.ends_s)
            # Windows are made within the limits afterwards.
            allowed = view.windows or not safety.faults(timing, moved_s, view.ped_calls, progress, lengths_s)
            if known and not caught and allowed:
                ends_s = moved_s
                break
    return ends_s
