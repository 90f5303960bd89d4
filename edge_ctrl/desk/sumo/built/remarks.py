"""What a reader must know to weigh the answer, in words."""

from collections.abc import Iterator, Sequence

from edge_ctrl.desk.sumo import faults
from edge_ctrl.desk.sumo.built import cabinets, fit
from edge_ctrl.desk.sumo.built.buses import DWELL_SPREAD
from edge_ctrl.desk.sumo.built.trial import Trial
from edge_ctrl.desk.sumo.detection import ADVANCE_M
from edge_ctrl.desk.sumo.pedestrians import flow_pph
from edge_ctrl.desk.sumo.site import ZONE_M
from edge_ctrl.site.corridor import Approach, Corridor, Pattern, Signal
from edge_ctrl.site.detection import has_detectors
from edge_ctrl.site.units import length_text

_USUAL_FIT = 0.85  # of movements, for a traffic model to be accepted
_LEAST_IN_CONTROL = 0.9  # of cycles
_MOST_NAMED = 8

_LAYOUTS = {
    "ideal": "a counting loop in each lane at the stop line, and another far up every approach",
    "typical": "presence zones at the stop lines, and advance loops on the main street",
    "presence": "presence zones at the stop lines, and nothing upstream",
}


def title(pattern: Pattern) -> str:
    return pattern.title or f"pattern {pattern.number}"


def time_of_day(trial: Trial) -> str:
    start = f" from {trial.pattern.starts}" if trial.pattern.start_s else ""
    return f"{title(trial.pattern)}{start}, {trial.hours_a_day:.2g} h a day"


def place(signal: Signal, approach: Approach) -> str:
    return f"{signal.title or signal.name}, {approach.name}"


def cautions(corridor: Corridor, trials: Sequence[Trial], today: str, ours: str) -> Iterator[str]:
    tried = {trial.pattern.number for trial in trials}
    if others := [title(pattern) for pattern in corridor.patterns if pattern.number not in tried]:
        yield f"Not simulated, and so not counted: {_some(others)}."
    for trial in trials:
        when = f" in {title(trial.pattern)}" if len(corridor.patterns) > 1 else ""
        for control, summary in trial.summaries.items():
            if count := summary["safety_violations"]:
                yield f"Under {control}{when}, the lamps broke a safety rule {count} times. Do not rely on this answer."
        yield from _misfits(trial, when)
        stuck = [trial.summaries[control]["teleports"] for control in (today, ours)]
        if max(stuck) >= 1:
            yield (
                f"Vehicles were stuck for five minutes{when}, and the simulator moved them on: {stuck[0]:.0f} an hour"
                f" today, and {stuck[1]:.0f} with edge-ctrl."
            )
        share = trial.summaries[ours].get("negotiated_and_commanded_share", 0.0)
        if share < _LEAST_IN_CONTROL:
            yield f"edge-ctrl was in full control of only {share:.0%} of cycles{when}."


def _misfits(trial: Trial, when: str) -> Iterator[str]:
    if above := [one for one in trial.fits if one.above_capacity]:
        yield (
            f"More traffic was counted{when} than the plan can serve, so only what it can serve was simulated."
            f" Check the counts and the timing of {_some([_movement(one) for one in above])}."
        )
    share = fit.share_fitting(trial.fits)
    if share is not None and share < _USUAL_FIT:
        worst = sorted((one for one in trial.fits if one.poor), key=lambda one: -one.geh)
        yield (
            f"The simulation matches the counts{when} on only {share:.0%} of movements, and {_USUAL_FIT:.0%} is the"
            f" usual test. It is furthest out at {_some([_movement(one) for one in worst])}."
        )


def _movement(one: fit.Fit) -> str:
    return f"{one.signal} {one.approach} {one.turn.replace('_', ' ')}"


def assumptions(corridor: Corridor, trials: Sequence[Trial], today: str) -> Iterator[str]:
    first = trials[0]
    study = first.study
    runs = "one run" if len(study.seeds) == 1 else f"{len(study.seeds)} runs"
    demand = "" if study.demand == 1 else f", at {study.demand:.0%} of the counts"
    yield (
        f"This is a simulation in SUMO, not a measurement: {runs} of an hour for each plan{demand}."
        " The intervals show only how those runs differ, not how the model may differ from the street."
    )
    priority = ", with their own priority for buses" if today == "actuated-tsp" else ""
    yield (
        f'"Today" is the plans in the corridor file, on emulated controllers{priority}. If those plans are out of'
        " date, retiming them would win part of the saving without edge-ctrl."
    )
    hours = sum(trial.hours_a_day for trial in trials)
    yield (
        f"The counts stand for {hours:.3g} hours a day, and the other hours are taken as unchanged. Each pattern's"
        " hours_a_day in the corridor file sets this."
    )
    yield from _fits(trials)
    yield f"{_detectors(corridor, first)} {_failings(first)}"
    yield from _buses(corridor, first)
    yield from _walkers(corridor)
    if any(len({approach.junction for approach in signal.approaches}) > 1 for signal in corridor.signals):
        yield "Where one controller runs several junctions, traffic reaches each as if from outside."
    yield "Traffic enters at random, though signals beyond the corridor may bunch it. There are no trucks or cyclists."


def _fits(trials: Sequence[Trial]) -> Iterator[str]:
    fits = [one for trial in trials for one in trial.fits]
    share = fit.share_fitting(fits)
    if share is not None:
        yield f"Today's simulated flows match the counts (GEH under {fit.GOOD_GEH}) on {share:.0%} of movements."
    gaps_vph = trials[0].model.cars.joining_vph().values()
    joining_vph = round(sum(gap_vph for gap_vph in gaps_vph if gap_vph > 0))
    leaving_vph = round(-sum(gap_vph for gap_vph in gaps_vph if gap_vph < 0))
    if joining_vph or leaving_vph:
        yield (
            f"Where the counts of neighbouring signals disagree, the difference comes or goes in mid-block. In"
            f" {title(trials[0].pattern)}, {joining_vph:,} vehicles an hour join there and {leaving_vph:,} leave."
        )


def _detectors(corridor: Corridor, trial: Trial) -> str:
    zones = f"{length_text(ZONE_M, corridor.units)} presence zones at the stop lines"
    lacking = [signal.name for signal in corridor.signals if not has_detectors(signal)]
    if len(lacking) == len(corridor.signals) and trial.site.detection in ("file", "presence"):
        return f"The file lists no detectors, so every signal was given {zones}."
    if trial.site.detection != "file":
        return f"In place of the file's detectors there are {_LAYOUTS[trial.site.detection]}."
    others = f" It lists none at {_some(lacking)}, which were given {zones}." if lacking else ""
    return f"The detectors are those in the file.{others}"


def _failings(trial: Trial) -> str:
    sensing = trial.study.nodes.sensing
    failings = [f"At {faults.describe(fault, trial.corridor)}." for fault in sensing.faults]
    if sensing.missed:
        failings.append(f"With edge-ctrl, each loop misses {sensing.missed:.0%} of vehicles.")
    if sensing.stop_bar_only:
        failings.append("With edge-ctrl, the advance loops are taken away.")
    return " ".join(failings) or "All detectors work."


def _buses(corridor: Corridor, trial: Trial) -> Iterator[str]:
    in_car = f"A car carries {corridor.control.auto_occupancy:g} people"
    if not trial.model.bus_lines:
        yield f"{in_car}. The file has no buses, so the saving includes nothing from bus priority."
        return
    yield (
        f"{in_car}, and a bus {corridor.buses.default_load_pax:g}. Buses stop in their lane, for up to"
        f" {DWELL_SPREAD:.0%} more or less than the usual dwell."
    )
    needs = "" if corridor.feed.positions else " That needs a feed or a radio, and the file names no feed."
    age_s = trial.study.nodes.sensing.bus_age_s
    when = f"{age_s} s late" if age_s else "without delay"
    yield f"Every bus reports its position every 3 s, {when}.{needs}"


def _walkers(corridor: Corridor) -> Iterator[str]:
    crossings = [phase for signal in corridor.signals for phase in signal.phases if phase.walk_s]
    if any(map(flow_pph, crossings)):
        yield "Pedestrians come at random, as often as the file says. They hold up no turning driver."
    elif crossings:
        yield "Nobody walks, since the file gives no pedestrians_per_hour or ped_calls_per_hour."


def more_detectors(trial: Trial) -> str:
    corridor = trial.corridor
    pairs = list(zip(corridor.signals, cabinets.with_more_detectors(corridor).signals, strict=True))
    approaches = [one for old, new in pairs for one in new.approaches if one not in old.approaches]
    groups = [one for old, new in pairs for one in new.lane_groups if one not in old.lane_groups]
    added = []
    if approaches:
        back = length_text(ADVANCE_M, corridor.units)
        added.append(f"advance loops about {back} before the stop line on {len(approaches)} main-street approaches")
    if groups:
        added.append(f"presence zones for {len(groups)} lane groups that have no detector")
    if not added:
        return "Every lane group has a detector and the main street has advance loops, so no more were tried."
    return f"The next step would be {', and '.join(added)}."


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return "; ".join(names[:_MOST_NAMED]) + more
