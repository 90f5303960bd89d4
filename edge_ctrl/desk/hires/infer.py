"""Builds a starting corridor file from a log and its detector table."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, combinations, count
from statistics import median

from edge_ctrl.desk.hires import lanes
from edge_ctrl.desk.hires.actuation import actuation_notes, main_phases, measure_actuation, with_actuation
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.cycle_clock import Regime
from edge_ctrl.desk.hires.cycles import Cycle, Frame, Mark, cut_cycles
from edge_ctrl.desk.hires.detector_table import Detector
from edge_ctrl.desk.hires.lanes import Lanes, listed
from edge_ctrl.desk.hires.limits import Measured, make_room, measure_phases, shortest_splits_s
from edge_ctrl.desk.hires.sequence import Pair, SequenceError, infer_sequences, start_grid
from edge_ctrl.desk.hires.subject import Subject
from edge_ctrl.desk.hires.survey import LogSurvey
from edge_ctrl.site.corridor import FORMAT, Background, Control, Corridor, Pattern, Phase, Signal
from edge_ctrl.site.load import parse_corridor
from edge_ctrl.site.timing import format_rings
from edge_ctrl.site.write import format_corridor
from firmware_bridge import rings as ring_model
from firmware_bridge.messages import DAY_MS

MAX_PATTERNS = 32
_DAY_MINUTES = 24 * 60
_LEAST_SPLIT_S = 0.01  # for a phase that is usually skipped, so that the splits never add up to nothing
_HEADING = (
    "Inferred from a controller's log. It runs only in shadow mode until an engineer has checked every timing "
    "against the controller's own and set timings_confirmed = true.",
    "Each min_green_s is the shortest green seen, and the splits are the usual ones that ran. A log does not show "
    "permitted turns, overlaps, or any phase or crossing that was never called: add those.",
)


def inferred_subject(survey: LogSurvey, detectors: Sequence[Detector], node: str | None) -> Subject:
    log = survey.log
    timeline = survey.timeline
    clock = survey.clock
    try:
        sequences = infer_sequences(survey.trusted, clock)
    except SequenceError as error:
        raise log.lacking([str(error)]) from None
    measured = measure_phases(timeline, survey.trusted)
    layout = Lanes(log, timeline, detectors, list(measured))
    if not layout.channels:
        cause = "no advance, count or presence channel of the table has events for a phase that ran"
        raise log.lacking([f"it has no detectors to use: {cause} (check that the table is this signal's)"])
    phases, regimes, notes = _fitting(survey, sequences.rings, measured)
    frames: dict[Regime, Frame] = {}
    for regime, number in _pattern_numbers(regimes).items():
        rings = sequences.rings[regime]
        frames[regime] = Frame(number, start_grid(regime, rings, survey.trusted, clock), rings)
    cycles = cut_cycles(timeline, clock, frames)
    usual = frames[regimes[0]]
    main = main_phases(usual.rings, survey.trusted)
    actuated = measure_actuation(survey, detectors, main)
    phases = {number: with_actuation(phase, actuated[number], main) for number, phase in phases.items()}
    name = node or f"Signal {log.device}".strip()
    signal = Signal(
        name,
        phases=tuple(phases.values()),
        background=tuple(_background(frame, usual, cycles, phases) for frame in frames.values()),
        approaches=tuple(layout.approaches),
        lane_groups=tuple(layout.groups),
        rings=format_rings(usual.rings),
        mode="shadow",
        timings_confirmed=False,
    )
    corridor = Corridor(FORMAT, name, tuple(_patterns(frames, cycles)), (signal,), control=Control(model="platoon"))
    notes += [*_unseen(survey, usual, phases, sequences.together), *layout.notes]
    notes += [*actuation_notes(actuated, main), _assumed(layout)]
    text = format_corridor(corridor, _HEADING, {name: notes})
    return Subject(parse_corridor(text, f"{log.path}: the inferred corridor"), text, 0, cycles, measured, notes)


def _assumed(layout: Lanes) -> str:
    saturation = f"{lanes.LANE_VPH} vehicles an hour of green in each lane"
    approaches = f"approaches of {lanes.APPROACH_M:g} m"
    if not layout.assumes_advance_m:
        return f"Assumed, since no log shows them: {saturation}, and {approaches}."
    advance = f"advance detectors {lanes.ADVANCE_M:g} m from the stop line"
    return f"Assumed, since no log shows them: {saturation}, {approaches}, and {advance}."


def _fitting(
    survey: LogSurvey, rings: Mapping[Regime, ring_model.Rings], measured: Mapping[int, Measured]
) -> tuple[dict[int, Phase], list[Regime], list[str]]:
    """Limits that fit the patterns, the patterns that they fit, and notes on what had to give."""
    phases = {number: one.phase for number, one in measured.items()}
    regimes: list[Regime] = []
    left_out = []
    notes = []
    for regime in survey.clock.regimes():
        fitted = None
        if len(regimes) < MAX_PATTERNS:
            fitted = make_room(phases, measured, rings[regime], regime.grid.cycle_s)
        if fitted:
            phases = fitted
            regimes.append(regime)
        else:
            left_out.append(regime.grid.cycle_s)
    if not regimes:
        cause = f"its cycle of {listed(left_out)} s is too short to serve every phase, as each plan must"
        raise survey.log.lacking([f"{cause} (give --corridor, with shorter minimum greens)"])
    if left_out:
        cause = f"too short to serve every phase, or past the limit of {MAX_PATTERNS}"
        notes.append(f"Patterns left out as {cause}: cycles of {listed(left_out)} s.")
    for number, phase in phases.items():
        seen = measured[number].phase
        if phase.min_green_s < seen.min_green_s:
            change = f"from the {seen.min_green_s:g} s seen to {phase.min_green_s:g} s"
            notes.append(f"Phase {number}'s shortest green was lowered {change}, so that everything fits the cycle.")
        if phase.push_button != seen.push_button:
            notes.append(
                f"Phase {number}'s crossing ran in every cycle but does not fit its green, so it has a button."
            )
    return phases, regimes, notes


def _pattern_numbers(regimes: Sequence[Regime]) -> dict[Regime, int]:
    """The controller's own numbers where the log has them, and otherwise the lowest that are free."""
    owners = {regime.number: regime for regime in reversed(regimes) if regime.number}
    own = {regime: number for number, regime in owners.items()}
    spare = (number for number in count(1) if number not in owners)
    return {regime: own.get(regime) or next(spare) for regime in regimes}


def _patterns(frames: Mapping[Regime, Frame], cycles: Sequence[Cycle]) -> Iterator[Pattern]:
    first_ms = {cycle.frame.pattern: cycle.start_ms for cycle in reversed(cycles) if cycle.frame}
    taken: set[int] = set()
    for frame in sorted(frames.values(), key=lambda frame: first_ms.get(frame.pattern, 0)):
        minute = first_ms.get(frame.pattern, 0) % DAY_MS // 60_000 if taken else 0
        while minute in taken:
            minute = (minute + 1) % _DAY_MINUTES
        taken.add(minute)
        yield Pattern(frame.pattern, frame.grid.cycle_s, f"{minute // 60:02}:{minute % 60:02}")


def _background(frame: Frame, usual: Frame, cycles: Sequence[Cycle], phases: Mapping[int, Phase]) -> Background:
    """The median splits of the good cycles, scaled to the cycle and then stretched to hold every phase."""
    typical = _best_cycles([cycle for cycle in cycles if cycle.frame == frame])
    ran_s = {}
    for phase in phases:
        samples_s = [cycle.ran_s.get(phase, 0.0) for cycle in typical]
        ran_s[phase] = max(_LEAST_SPLIT_S, median(samples_s or [0.0]))
    groups = list(ring_model.barrier_groups(frame.rings))
    lengths_s = [max(sum(ran_s[phase] for phase in run) for run in group) for group in groups]
    scale = frame.grid.cycle_s / sum(lengths_s)
    wanted_s = {}
    for group, length_s, barrier_s in zip(groups, lengths_s, accumulate(lengths_s), strict=True):
        for run in group:
            for phase, done_s in zip(run, accumulate(ran_s[phase] for phase in run), strict=True):
                end_s = barrier_s if phase == run[-1] else barrier_s - length_s + done_s
                wanted_s[phase] = round(end_s * scale)
    ends_s = ring_model.fit(frame.rings, wanted_s, shortest_splits_s(phases))
    splits_s = dict(sorted(ring_model.splits_from_ends(frame.rings, ends_s).items()))
    own_rings = () if frame.rings == usual.rings else format_rings(frame.rings)
    return Background(frame.pattern, frame.grid.offset_ms // 1000, splits_s, own_rings)


def _best_cycles(cycles: list[Cycle]) -> list[Cycle]:
    unmarked = [cycle for cycle in cycles if not cycle.marks]
    in_transition = [cycle for cycle in cycles if cycle.marks == (Mark.TRANSITION,)]
    return unmarked or in_transition or cycles


def _unseen(survey: LogSurvey, usual: Frame, phases: Mapping[int, Phase], together: set[Pair]) -> Iterator[str]:
    """What the file allows or omits without evidence."""
    allowed = {pair for pair in combinations(phases, 2) if ring_model.may_run_together(usual.rings, *pair)}
    if pairs := ", ".join(f"{first}+{second}" for first, second in sorted(allowed - together)):
        yield f"These rings allow phases that were seldom or never seen together: {pairs}."
    if missing := {service.phase for service in survey.timeline.services} - phases.keys():
        yield f"Phases left out for lack of a whole green outside preemption: {listed(missing)}."
    walked = {phase for _, _, phase in survey.log.events({Code.WALK, Code.PED_CLEAR, Code.PED_CALL})}
    if untimed := [phase for phase in walked if phase not in phases or not phases[phase].walk_s]:
        yield f"Crossings that the log shows but does not time, to be added by hand: phases {listed(untimed)}."
    if unsplit := phases.keys() - {service.phase for service in survey.trusted if service.red_ms}:
        yield f"No end of yellow is logged for phases {listed(unsplit)}, so yellow_s holds their whole clearance."
