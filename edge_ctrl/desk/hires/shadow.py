"""Runs the real node in shadow over a log, and checks every plan that it makes."""

from collections.abc import Callable
from dataclasses import dataclass, field

from edge_ctrl import safety
from edge_ctrl.desk.hires.feed import LoggedCabinet
from edge_ctrl.desk.hires.subject import Subject
from edge_ctrl.desk.hires.survey import LogSurvey
from edge_ctrl.events import CycleReport, Input
from edge_ctrl.modes import Decision
from edge_ctrl.node import Node
from edge_ctrl.optimize.answer import Answerer
from edge_ctrl.optimize.request import SolveRequest
from edge_ctrl.recording.format import Step, stored
from edge_ctrl.site.clock import format_day
from edge_ctrl.site.retime import plan_lengths_s
from edge_ctrl.site.timing import timings
from firmware_bridge.messages import Status


@dataclass
class ShadowRun:
    reports: dict[int, CycleReport] = field(default_factory=dict)  # by place in `Subject.cycles`
    violations: list[str] = field(default_factory=list)


def run_shadow(survey: LogSurvey, subject: Subject, keep: Callable[[Step], None] | None = None) -> ShadowRun:
    """`keep` gets each step as a recording would hold it."""
    node = Node(subject.corridor, subject.signal.name, shadow=True)
    run = ShadowRun()
    answer = Answerer(subject.corridor)
    known = timings(subject.corridor, subject.at)
    for now_s, messages in LoggedCabinet(survey, subject):
        status = next(message for message in messages if isinstance(message, Status))
        inputs: list[Input] = [*messages]
        while inputs:
            outputs = node.step(now_s, inputs)
            if keep:
                keep(Step(now_s, tuple(inputs), stored(outputs)))
            for item in outputs:
                if isinstance(item, CycleReport):
                    run.reports[item.cycle] = item
                elif isinstance(item, Decision) and item.ends_s:
                    so_far = safety.progress_of(status, item.start_s, punctual=False)
                    lengths_s = plan_lengths_s(subject.corridor, item.pattern)
                    faults = safety.faults(known[item.pattern], item.ends_s, (), so_far, lengths_s)
                    run.violations += [f"at {format_day(status.day_ms / 1000)}, {fault}" for fault in faults]
            inputs = [answer(item) for item in outputs if isinstance(item, SolveRequest)]
    return run
