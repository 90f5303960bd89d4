"""How each phase answers its detectors, as the log shows it: recall, passage and maximum."""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median_low
from typing import Literal

from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.detector_table import Detector
from edge_ctrl.desk.hires.lanes import listed
from edge_ctrl.desk.hires.loops import find_wiring, loop_changes
from edge_ctrl.desk.hires.passage import GapOut, Passage, fit_passage
from edge_ctrl.desk.hires.services import Service
from edge_ctrl.desk.hires.survey import LogSurvey
from edge_ctrl.site.corridor import Phase
from firmware_bridge.rings import Rings, barrier_groups

_LONGEST_MAXIMUM_S = 255
_SKIPPED_CYCLES = 1.5  # a red this long is a missed turn; no transition stretches a cycle so far
_SAMPLED_GAP_OUTS = 300  # of each phase; more would only take longer


@dataclass(frozen=True)
class Actuated:
    recall: Literal["none", "minimum", "maximum"]
    channels: set[int]  # that call and extend it
    passage: Passage | None  # None if too few gap-outs show it
    max_out_ms: int | None  # None if it never maxed out
    longest_ms: int  # of its greens


def main_phases(rings: Rings, services: Sequence[Service]) -> tuple[int, ...]:
    """The coordinated phases: the one with most green, and that of each ring beside it."""
    green_ms = dict.fromkeys((phase for ring in rings for run in ring for phase in run), 0)
    for service in services:
        green_ms[service.phase] += service.length_ms
    busiest = max(green_ms, key=green_ms.__getitem__)
    group = next(group for group in barrier_groups(rings) if any(busiest in run for run in group))
    return tuple(max(run, key=green_ms.__getitem__) for run in group)


def measure_actuation(survey: LogSurvey, table: Sequence[Detector], main: Collection[int]) -> dict[int, Actuated]:
    phases = sorted({service.phase for service in survey.trusted})
    wiring = find_wiring(survey.log, table, phases)
    found = {}
    for phase in phases:
        services = [service for service in survey.trusted if service.phase == phase]
        found[phase] = Actuated(
            recall=_recall(services, _skipped(survey, phase)),
            channels=wiring[phase],
            passage=fit_passage(list(_gap_outs(survey, services, wiring[phase]))),
            max_out_ms=_max_out_ms(services),
            longest_ms=max(service.length_ms for service in services),
        )
    if any(one.recall != "maximum" for one in found.values()):
        # It is the coordinator that keeps these from gapping out.
        found.update({phase: replace(found[phase], recall="minimum") for phase in main})
    return found


def _skipped(survey: LogSurvey, phase: int) -> bool:
    timeline = survey.timeline
    for before, after in pairwise(service for service in timeline.services if service.phase == phase):
        red = (before.end_ms, after.green_ms)
        regime = survey.clock.regime_at(before.end_ms)
        if regime is None or after.green_ms - before.end_ms < _SKIPPED_CYCLES * regime.grid.cycle_ms:
            continue
        logged = any(
            start_ms <= before.green_ms and after.green_ms <= end_ms for start_ms, end_ms in timeline.stretches
        )
        if logged and not (timeline.disturbed(*red) or timeline.doubtful.touch(*red)):
            return True
    return False


def _recall(services: Sequence[Service], skipped: bool) -> Literal["none", "minimum", "maximum"]:
    if skipped:
        return "none"
    return "minimum" if any(service.termination is Code.GAP_OUT for service in services) else "maximum"


def _gap_outs(survey: LogSurvey, services: Sequence[Service], channels: set[int]) -> Iterator[GapOut]:
    gapped = [service for service in services if service.termination is Code.GAP_OUT][:_SAMPLED_GAP_OUTS]
    if not gapped:
        return
    occupied: set[int] = set()
    times_ms = []
    empty = []
    for at_ms, channel, _ in loop_changes(survey.log, channels, (0, gapped[-1].end_ms)):
        occupied ^= {channel}
        times_ms.append(at_ms)
        empty.append(not occupied)
    forced = (Code.FORCE_OFF, Code.MAX_OUT)
    forced_ms = {service.yellow_ms for service in survey.trusted if service.termination in forced}
    for service in gapped:
        end_ms = service.green_ms + service.length_ms
        # A vehicle in the very tenth of the gap-out came too late.
        index = bisect_right(times_ms, end_ms - 1) - 1
        if index >= 0 and empty[index]:
            waited = end_ms in forced_ms or service.length_ms == service.timer_ms
            yield GapOut(service.length_ms, end_ms - times_ms[index], waited)


def _max_out_ms(services: Sequence[Service]) -> int | None:
    """A crossing or a late conflicting call can only lengthen a green, so the shorter half shows the setting."""
    lengths_ms = sorted(service.length_ms for service in services if service.termination is Code.MAX_OUT)
    return median_low(lengths_ms[: math.ceil(len(lengths_ms) / 2)]) if lengths_ms else None


def with_actuation(phase: Phase, seen: Actuated, main: Collection[int]) -> Phase:
    """Where no green maxed out, the longest stands in; but not for the main street, which rests in green."""
    phase = replace(phase, recall=seen.recall)
    if seen.passage:
        phase = replace(phase, passage_s=seen.passage.passage_ms / 1000)
    if seen.max_out_ms is None and (seen.recall == "maximum" or phase.number in main):
        return phase
    max_out_s = math.ceil((seen.max_out_ms or seen.longest_ms) / 100) / 10
    return replace(phase, max_out_s=min(max(max_out_s, phase.min_green_s), _LONGEST_MAXIMUM_S))


def actuation_notes(seen: Mapping[int, Actuated], main: Collection[int]) -> Iterator[str]:
    actuated = {phase: one for phase, one in seen.items() if one.recall != "maximum"}
    if not actuated:
        yield "No phase was skipped, and no gap-out (code 4) is logged, so the signal is taken to be pretimed."
        return
    if always := [phase for phase, one in actuated.items() if one.recall == "minimum" and phase not in main]:
        yield f"Phases on minimum recall only because they were never skipped: {listed(always)}."
    if unknown := [phase for phase, one in actuated.items() if not one.passage]:
        yield f"Too few gap-outs show the passage of phases {listed(unknown)}, so {Phase.passage_s:g} s is assumed."
    if unreached := [phase for phase, one in actuated.items() if not one.max_out_ms and phase not in main]:
        yield f"Phases that never maxed out, whose max_out_s is their longest green: {listed(unreached)}."
    for phase, one in actuated.items():
        if one.passage:
            yield f"Phase {phase}'s passage is timed from channels {listed(one.channels)}{_reducing(one.passage)}."


def _reducing(passage: Passage) -> str:
    reduction = passage.reduction
    if reduction is None:
        return ""
    by_s = (reduction.before_ms + reduction.over_ms) / 1000
    return f", and falls to {reduction.min_gap_ms / 1000:g} s by {by_s:g} s of green, which the file cannot hold"
