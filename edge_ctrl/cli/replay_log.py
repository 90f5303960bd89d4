"""edge-ctrl replay, for a controller's log"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from statistics import fmean

from edge_ctrl import __version__
from edge_ctrl.cli.output import show, table, write_new
from edge_ctrl.desk.hires.detector_table import read_detectors
from edge_ctrl.desk.hires.infer import inferred_subject
from edge_ctrl.desk.hires.reader import read_log
from edge_ctrl.desk.hires.shadow import run_shadow
from edge_ctrl.desk.hires.subject import Subject, given_subject
from edge_ctrl.desk.hires.summary import CycleRow, PatternRow, cycle_rows, pattern_rows
from edge_ctrl.desk.hires.survey import LogSurvey, survey
from edge_ctrl.desk.hires.timestamps import DATE_ORDERS
from edge_ctrl.desk.replay.compare import Verdict
from edge_ctrl.errors import InputError
from edge_ctrl.recording.format import Header, Step
from edge_ctrl.recording.script import Script, prepare
from edge_ctrl.site.corridor import Phase
from edge_ctrl.site.load import read_corridor_text

_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    logs = parser.add_argument_group("for a controller's log")
    logs.add_argument("--detectors", type=Path, metavar="CSV", help="the phase and function of each channel")
    logs.add_argument("--device", metavar="ID", help="which controller, if the log or the table has several")
    logs.add_argument("--node", metavar="NAME", help="which signal of --corridor; or the name to give an inferred one")
    logs.add_argument("--write-corridor", type=Path, metavar="FILE", help="save what was inferred as a corridor file")
    logs.add_argument("--date-order", choices=DATE_ORDERS, help="for dates like 01/02/2024, if it matters")
    logs.add_argument("--each-cycle", action="store_true", help="list every cycle's splits")


def execute(arguments: argparse.Namespace, play: Callable[[Script], Verdict]) -> int:
    surveyed, subject = _prepare(arguments)
    if arguments.write_corridor:
        write_new(arguments.write_corridor, subject.corridor_text)
    steps: list[Step] = []
    run = run_shadow(surveyed, subject, steps.append if arguments.hardware else None)
    violations = run.violations
    differences = 0
    missed: list[str] = []
    if arguments.hardware:
        header = Header(__version__, subject.signal.name, True, subject.corridor_text, 0.0)
        verdict = play(prepare(header, steps, str(arguments.file)))
        violations = list(dict.fromkeys(violations + verdict.violations))
        differences = len(verdict.differences)
        missed = verdict.missed_deadlines
    cycles = list(cycle_rows(subject, run))
    patterns = list(pattern_rows(subject, cycles))
    notes = list(_notes(arguments, surveyed, subject))
    result = {
        "node": subject.signal.name,
        "format": surveyed.log.layout,
        "events": surveyed.log.rows,
        "duplicates": surveyed.log.duplicates,
        "unused_events": surveyed.log.unused,
        "seconds": surveyed.timeline.seconds,
        "cycles": len(cycles),
        "cycle_s": patterns[0].cycle_s if patterns else None,
        "plans": _count_plans(cycles),
        "safety_violations": len(violations),
        "differences": differences,
        "missed_deadlines": len(missed),
        "marked_cycles": _count_marks(cycles),
        "inferred": arguments.corridor is None,
        "phases": [asdict(phase) for phase in subject.signal.phases],
        "lane_groups": [asdict(group) for group in subject.signal.lane_groups],
        "patterns": [asdict(pattern) for pattern in patterns],
        "each_cycle": [asdict(cycle) for cycle in cycles],
        "warnings": notes,
    }
    text = [*_about_log(surveyed, subject, cycles), "", *_about_timing(arguments, surveyed, subject)]
    text += _about_plans(patterns, cycles)
    if arguments.each_cycle:
        text += _each_cycle(subject, cycles)
    text.append("")
    text += [f"note: {note}" for note in notes]
    text += [f"Safety violations: {len(violations)}", *violations[:_SHOWN]]
    if arguments.hardware:
        text += [f"Missed deadlines: {len(missed)}", *missed[:_SHOWN], f"Cycles that differ on the rig: {differences}"]
    if arguments.write_corridor:
        text.append(f"Wrote {arguments.write_corridor}. It runs only in shadow mode until timings_confirmed = true.")
    show(arguments, result, text)
    return 1 if violations or differences or missed else 0


def _prepare(arguments: argparse.Namespace) -> tuple[LogSurvey, Subject]:
    for flag, given in (("--detectors", arguments.detectors), ("--write-corridor", arguments.write_corridor)):
        if given and arguments.corridor:
            raise InputError(f"{flag}: is for inferring a corridor, but --corridor gives one; leave one of them out")
    log = read_log(arguments.files, arguments.device, arguments.date_order)
    surveyed = survey(log, channels_known=bool(arguments.detectors or arguments.corridor))
    if arguments.corridor:
        text = read_corridor_text(arguments.corridor)
        return surveyed, given_subject(surveyed, text, str(arguments.corridor), arguments.node)
    return surveyed, inferred_subject(surveyed, read_detectors(arguments.detectors, log.device), arguments.node)


def _notes(arguments: argparse.Namespace, surveyed: LogSurvey, subject: Subject) -> Iterator[str]:
    yield from surveyed.notes
    yield from subject.notes
    uncycled_ms = sum(cycle.end_ms - cycle.start_ms for cycle in subject.cycles if not cycle.frame)
    if uncycled_min := uncycled_ms // 60_000:
        yield f"For {uncycled_min} min the controller kept to no pattern's cycle, so the node made no plans."
    if arguments.port:
        yield "A node in shadow mode sends no plans; to check them, replay the recording that it has just made."


def _count_plans(cycles: Sequence[CycleRow]) -> int:
    return sum(1 for cycle in cycles if cycle.planned_s)


def _count_marks(cycles: Sequence[CycleRow]) -> Counter[str]:
    return Counter(mark.value for cycle in cycles for mark in cycle.marks)


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in counts.most_common()) or "none"


def _about_log(surveyed: LogSurvey, subject: Subject, cycles: Sequence[CycleRow]) -> Iterator[str]:
    log = surveyed.log
    yield f"{subject.signal.name}: {log.rows} events, {len(cycles)} cycles, {_count_plans(cycles)} plans"
    yield (
        f"{log.layout}, {surveyed.timeline.seconds / 3600:.1f} h; "
        f"{log.duplicates} duplicates and {log.unused} events of other kinds were skipped"
    )
    yield f"Marked cycles: {_counted(_count_marks(cycles))}"
    reasons = Counter(cycle.reason or "unfinished" for cycle in cycles if not cycle.planned_s)
    yield f"Without a plan: {_counted(reasons)}"


def _crossing(phase: Phase) -> str:
    if phase.push_button:
        return "on call"
    return "every cycle" if phase.walk_s else "none"


def _about_timing(arguments: argparse.Namespace, surveyed: LogSurvey, subject: Subject) -> Iterator[str]:
    if arguments.corridor:
        yield f"Timings from {arguments.corridor}, in seconds:"
    else:
        yield f"Inferred and not confirmed, in seconds; the cycle is from the {surveyed.clock.source}:"
    heading = ("phase", "greens", "shortest", "min timer", "yellow", "red", "walk", "ped clear", "veh/h", "crossing")
    rows: list[Sequence[object]] = [heading]
    for phase in subject.signal.phases:
        seen = subject.measured.get(phase.number)
        timer_s = seen.timer_s if seen else None
        times_s = (phase.min_green_s, timer_s, phase.yellow_s, phase.red_clear_s, phase.walk_s, phase.ped_clear_s)
        flow_vph = sum(group.flow_vph for group in subject.signal.lane_groups if phase.number in group.phases)
        cells = (f"{time_s:.1f}" if time_s else "-" for time_s in times_s)
        rows.append((phase.number, seen.greens if seen else 0, *cells, round(flow_vph), _crossing(phase)))
    yield from table(rows)
    if subject.signal.actuated:
        yield from table([("phase", "passage", "maximum", "recall"), *map(_actuation_row, subject.signal.phases)])


def _actuation_row(phase: Phase) -> Sequence[object]:
    passage = "-" if phase.recall == "maximum" else f"{phase.passage_s:.1f}"
    return phase.number, passage, f"{phase.max_out_s:.1f}" if phase.max_out_s else "-", phase.recall


def _about_plans(patterns: Sequence[PatternRow], cycles: Sequence[CycleRow]) -> Iterator[str]:
    for one in patterns:
        rings = " and ".join(f'"{ring}"' for ring in one.rings)
        yield ""
        yield f"Pattern {one.number}: {one.cycles} cycles of {one.cycle_s} s, offset {one.offset_s} s, rings {rings}"
        if one.compared:
            yield from table(
                [
                    (f"Mean splits of {one.compared} cycles, phase", *one.mean_ran_s),
                    ("ran", *one.mean_ran_s.values()),
                    ("the node would have chosen", *one.mean_planned_s.values()),
                ]
            )
    delays_s = [cycle.model_person_delay_s for cycle in cycles if cycle.model_person_delay_s is not None]
    if delays_s:
        yield f"Delay under these plans is a model's estimate, not measured: {fmean(delays_s):,.0f} person-s a cycle"


def _each_cycle(subject: Subject, cycles: Sequence[CycleRow]) -> Iterator[str]:
    phases = sorted(subject.signal.phase)
    rows: list[Sequence[object]] = [("start", "pattern", *phases, "marks")]
    for cycle in cycles:
        splits = []
        for phase in phases:
            ran = round(cycle.ran_s.get(phase, 0)) or "-"
            chosen = cycle.planned_s.get(phase, "-")
            splits.append(f"{ran}/{chosen}")
        remarks: list[str] = list(cycle.marks)
        if not cycle.planned_s:
            remarks.append(f"no plan: {cycle.reason or 'unfinished'}")
        rows.append((cycle.start, cycle.pattern, *splits, ", ".join(remarks).replace("_", " ")))
    yield from ("", "Each phase's split in seconds, as ran/chosen:", *table(rows))
