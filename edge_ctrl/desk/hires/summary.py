"""What a shadow run found, as plain data for JSON and for tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from edge_ctrl.desk.hires.cycles import Mark
from edge_ctrl.desk.hires.shadow import ShadowRun
from edge_ctrl.desk.hires.subject import Subject
from edge_ctrl.desk.hires.survey import when
from edge_ctrl.site.timing import format_rings, timings
from firmware_bridge.rings import splits_from_ends


@dataclass(frozen=True)
class CycleRow:
    start: str
    pattern: int
    marks: tuple[Mark, ...]
    ran_s: dict[int, float]
    planned_s: dict[int, int]
    reason: str  # the node's; empty if the log ends before it could report
    model_person_delay_s: float | None


@dataclass(frozen=True)
class PatternRow:
    """The means are over the same cycles: those with a plan and no mark, or failing that any with a plan."""

    number: int
    cycle_s: int
    offset_s: int
    rings: tuple[str, ...]
    cycles: int
    background_s: dict[int, int]
    compared: int
    mean_ran_s: dict[int, float]
    mean_planned_s: dict[int, float]


def cycle_rows(subject: Subject, run: ShadowRun) -> Iterator[CycleRow]:
    for number, cycle in enumerate(subject.cycles):
        if cycle.frame:
            report = run.reports.get(number)
            ends_s = report.planned_ends_s if report else {}
            yield CycleRow(
                start=when(max(0, cycle.start_ms)),
                pattern=cycle.frame.pattern,
                marks=cycle.marks,
                ran_s=cycle.ran_s,
                planned_s=dict(sorted(splits_from_ends(cycle.frame.rings, ends_s).items())) if ends_s else {},
                reason=report.reason.value if report else "",
                model_person_delay_s=report.person_delay_s if report and ends_s else None,
            )


def pattern_rows(subject: Subject, cycles: Sequence[CycleRow]) -> Iterator[PatternRow]:
    """The most used first."""
    known = timings(subject.corridor, subject.at)
    for number, count in Counter(cycle.pattern for cycle in cycles).most_common():
        timing = known[number]
        planned = [cycle for cycle in cycles if cycle.pattern == number and cycle.planned_s]
        compared = [cycle for cycle in planned if not cycle.marks] or planned
        phases = sorted(timing.splits_s) if compared else []
        yield PatternRow(
            number=number,
            cycle_s=timing.cycle_s,
            offset_s=timing.offset_s,
            rings=format_rings(timing.rings),
            cycles=count,
            background_s=dict(sorted(timing.splits_s.items())),
            compared=len(compared),
            mean_ran_s={phase: round(fmean(cycle.ran_s.get(phase, 0.0) for cycle in compared), 1) for phase in phases},
            mean_planned_s={phase: round(fmean(cycle.planned_s[phase] for cycle in compared), 1) for phase in phases},
        )
