"""What makes one signal's timing possible."""

from edge_ctrl.site.corridor import Background, Corridor, Pattern, Phase, Signal
from edge_ctrl.site.timing import ROUNDING_S, Timing, limits, parse_rings
from firmware_bridge.rings import Rings, barrier_groups, may_run_together
from firmware_bridge.schema import SchemaError


def validate(corridor: Corridor, signal: Signal) -> None:
    for phase in signal.phases:
        _check_phase(phase)
    for number in signal.coordinated_phases or ():
        if number not in signal.phase:
            raise SchemaError(f"there is no phase {number}; use one of {_listed(signal)}", "coordinated_phases")
    if sorted(entry.pattern for entry in signal.background) != sorted(corridor.pattern):
        numbers = ", ".join(map(str, corridor.pattern))
        raise SchemaError(f"give exactly one entry for each pattern: {numbers}", "background")
    rings = _check_rings(signal, signal.rings) if signal.rings else ((tuple(signal.phase),),)
    for index, entry in enumerate(signal.background):
        try:
            if entry.rings:
                _check_sequence(signal, entry, rings)
            _check_background(corridor, signal, entry)
        except SchemaError as error:
            error.path[:0] = ["background", f"[{index}]"]
            raise


def _listed(signal: Signal) -> str:
    return ", ".join(map(str, sorted(signal.phase)))


def _check_sequence(signal: Signal, entry: Background, usual_rings: Rings) -> None:
    own_rings = _check_rings(signal, entry.rings)
    if _concurrency(signal, own_rings) != _concurrency(signal, usual_rings):
        raise SchemaError("may only reorder phases within a ring and barrier group; move them back", "rings")


def _concurrency(signal: Signal, rings: Rings) -> set[tuple[int, int]]:
    return {(a, b) for a in signal.phase for b in signal.phase if may_run_together(rings, a, b)}


def _check_phase(phase: Phase) -> None:
    path = ("phases", f"[number {phase.number}]")
    _check_crossing(phase, path)
    if phase.may_skip and phase.recall == "minimum":
        raise SchemaError('a phase on recall is never skipped; remove it, or use recall = "none"', *path, "may_skip")
    if phase.max_out_s is not None and phase.max_out_s < phase.min_green_s:
        raise SchemaError(f"is under the minimum green; use {phase.min_green_s:g} or more", *path, "max_out_s")
    needed_s = limits(phase).shortest_split_s(ped_called=True) - phase.clearance_s
    if phase.max_green_s is not None and phase.max_green_s < needed_s - ROUNDING_S:
        cause = f"is under the minimum green or the pedestrian time; use {needed_s:g} or more"
        raise SchemaError(cause, *path, "max_green_s")


def _check_crossing(phase: Phase, path: tuple[str, str]) -> None:
    has_crossing = phase.ped_clear_s or phase.push_button or phase.walk_with_green or phase.pedestrians_per_hour
    if has_crossing and not phase.walk_s:
        raise SchemaError("a crossing needs both walk_s and ped_clear_s; add it", *path, "walk_s")
    if phase.walk_s and not phase.ped_clear_s and not phase.walk_with_green:
        raise SchemaError("a crossing needs both walk_s and ped_clear_s; add it", *path, "ped_clear_s")
    if phase.walk_with_green and phase.ped_clear_s:
        cause = "a walk that lasts the whole green has no clearance within it; add that time to red_clear_s"
        raise SchemaError(cause, *path, "ped_clear_s")
    if phase.walk_with_green and phase.min_green_s < phase.walk_s:
        cause = f"every green shows the walk, so it must hold walk_s; use {phase.walk_s:g} or more"
        raise SchemaError(cause, *path, "min_green_s")
    if phase.may_skip and phase.walk_s and not phase.push_button:
        raise SchemaError("would skip a crossing that has no button; remove it, or set push_button", *path, "may_skip")
    if phase.leading_walk_s > phase.walk_s:
        cause = "is longer than walk_s, which includes it; shorten it, or add the crossing"
        raise SchemaError(cause, *path, "leading_walk_s")


def _check_rings(signal: Signal, texts: tuple[str, ...]) -> Rings:
    try:
        rings = parse_rings(texts)
    except ValueError:
        raise SchemaError('write each ring as phase numbers and barriers, like "1 2 | 3 4"', "rings") from None
    if sorted(phase for ring in rings for run in ring for phase in run) != sorted(signal.phase):
        raise SchemaError(f"must name each phase exactly once; the phases are {_listed(signal)}", "rings")
    if len({len(ring) for ring in rings}) > 1:
        raise SchemaError('the rings cross different numbers of barriers; give each as many "|"', "rings")
    if not all(barrier_groups(rings)) or not all(any(ring) for ring in rings):
        raise SchemaError('a ring or a barrier group holds no phase at all; remove it or its "|"', "rings")
    return rings


def _check_background(corridor: Corridor, signal: Signal, entry: Background) -> None:
    pattern = corridor.pattern[entry.pattern]
    if entry.offset_s >= pattern.cycle_s:
        raise SchemaError(f"must be under the cycle; use {entry.offset_s % pattern.cycle_s}", "offset_s")
    if entry.splits_s.keys() != signal.phase.keys():
        raise SchemaError(f"give one split for each phase: {_listed(signal)}", "splits_s")
    for phase in signal.phases:
        _check_split(phase, entry.splits_s[phase.number])
    timing = Timing(signal, pattern)
    _check_barriers(timing)
    _check_cycle_length(timing)
    if trap := trap_in(signal, pattern):
        fix = "end them together, or for a flashing yellow arrow give the oncoming phase in permitted_phases"
        raise SchemaError(f"yellow trap: {trap}; {fix}", "splits_s")


def _check_split(phase: Phase, split_s: int) -> None:
    shortest_s = limits(phase).shortest_split_s(ped_called=False)
    if split_s < shortest_s:
        green = "walk_s + ped_clear_s" if phase.crossing_s > phase.min_green_s else "min_green_s"
        cause = f"{split_s} s cannot hold {green} + yellow_s + red_clear_s; use {shortest_s} or more"
        raise SchemaError(cause, "splits_s", str(phase.number))
    if phase.max_green_s is not None and split_s - phase.clearance_s > phase.max_green_s + ROUNDING_S:
        cause = f"{split_s} s gives more than max_green_s; shorten it or raise max_green_s"
        raise SchemaError(cause, "splits_s", str(phase.number))


def _check_barriers(timing: Timing) -> None:
    for group in barrier_groups(timing.rings):
        ring_ends_s = {timing.ends_s[run[-1]] for run in group}
        if len(ring_ends_s) == 1:
            continue
        sums = []
        for run in group:
            phases = "+".join(map(str, run))
            total_s = sum(timing.splits_s[phase] for phase in run)
            sums.append(f"{phases} take {total_s} s")
        raise SchemaError(f"the rings miss a barrier: phases {' but '.join(sums)}; make them equal", "splits_s")


def _check_cycle_length(timing: Timing) -> None:
    total_s = max(timing.ends_s.values())
    if total_s != timing.cycle_s:
        verb = "add" if total_s < timing.cycle_s else "take off"
        fix = f"{verb} {abs(total_s - timing.cycle_s)} s"
        raise SchemaError(f"add up to {total_s} s but cycle_s is {timing.cycle_s}; {fix}", "splits_s")


def trap_in(signal: Signal, pattern: Pattern) -> str:
    """The yellow trap in a background plan; empty if it has none."""
    timing = Timing(signal, pattern)

    def running(group: int, second: int) -> bool:
        phases = [phase for window in timing.windows[group] for phase in window.phases]
        return any(timing.starts_s[phase] <= second % timing.cycle_s < timing.ends_s[phase] for phase in phases)

    for index, group in enumerate(signal.lane_groups):
        if not group.yields_to:
            continue
        oncoming = signal.group_index[group.yields_to]
        for phase in group.permitted_phases:
            end_s = timing.ends_s[phase]
            turn_stops = not running(index, end_s)
            oncoming_goes_on = running(oncoming, end_s - 1) and running(oncoming, end_s)
            if turn_stops and oncoming_goes_on:
                return f'"{group.name}" loses its green in phase {phase} while "{group.yields_to}" keeps its own'
    return ""
