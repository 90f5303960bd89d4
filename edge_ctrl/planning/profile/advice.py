"""What an engineer should know of how an actuated signal will be commanded."""

from collections.abc import Iterator

from edge_ctrl import window_safety
from edge_ctrl.planning.profile.roles import standing_roles
from edge_ctrl.planning.profile.windows import CycleSoFar, WindowMaker
from edge_ctrl.site.actuation import undetected_phases
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import Timing, timings


def actuation_warnings(corridor: Corridor) -> list[str]:
    found = []
    for at, signal in enumerate(corridor.signals):
        if not signal.actuated:
            continue
        if corridor.control.model != "profile":
            found.append(f"{signal.name}: the platoon model calls and holds every phase, so nothing will gap out")
            continue
        for timing in timings(corridor, at).values():
            found += [f"{signal.name}: {note}" for note in _about_windows(timing, corridor.profile.max_wait_s)]
    return found


def _about_windows(timing: Timing, max_wait_s: int) -> Iterator[str]:
    roles = standing_roles(timing)
    ends_s, windows = WindowMaker(timing, roles, (), timing.ends_s, CycleSoFar()).make(max_wait_s)
    if faults := window_safety.faults(timing, ends_s, windows):
        yield f"pattern {timing.pattern} will be left to the controller, since with gap-outs {faults[0]}"
        return
    anyway = {*timing.coordinated, *undetected_phases(timing.signal)}
    for number in sorted(roles.calls - anyway):
        if timing.signal.phase[number].recall in ("none", "soft"):
            yield f"in pattern {timing.pattern} the node always calls phase {number}, or there could be a yellow trap"
