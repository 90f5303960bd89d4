"""The signal to run over a log, and the log's cycles as that signal counts them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from edge_ctrl.desk.hires.cycle_clock import Grid, Regime
from edge_ctrl.desk.hires.cycles import Cycle, Frame, cut_cycles
from edge_ctrl.desk.hires.lanes import listed
from edge_ctrl.desk.hires.limits import Measured, measure_phases
from edge_ctrl.desk.hires.sequence import start_grid
from edge_ctrl.desk.hires.survey import LogSurvey
from edge_ctrl.errors import InputError
from edge_ctrl.site.corridor import Corridor, Signal
from edge_ctrl.site.load import parse_corridor, signal_index
from edge_ctrl.site.timing import Timing, timings

_OFFSET_SLACK_MS = 5000


@dataclass(frozen=True)
class Subject:
    corridor: Corridor
    corridor_text: str
    at: int
    cycles: list[Cycle]
    measured: dict[int, Measured]
    notes: list[str]

    @property
    def signal(self) -> Signal:
        return self.corridor.signals[self.at]


def channels_of(signal: Signal) -> set[int]:
    advance = {channel for approach in signal.approaches for channel in approach.advance}
    return advance | {channel for group in signal.lane_groups for channel in group.stop_bar + group.presence}


def given_subject(survey: LogSurvey, text: str, source: str, node: str | None) -> Subject:
    """From a corridor file. Where the file disagrees with the log, the notes say so."""
    corridor = parse_corridor(text, source)
    if node is None and len(corridor.signals) > 1:
        raise InputError(f"{source}: has several signals ({', '.join(corridor.index)}); choose one with --node NAME")
    at = 0 if node is None else signal_index(corridor, node, source)
    signal = corridor.signals[at]
    measured = measure_phases(survey.timeline, survey.trusted)
    if strangers := measured.keys() - signal.phase.keys():
        raise survey.log.lacking(
            [f'"{signal.name}" in {source} has no phase {listed(strangers)} (add what is missing)']
        )
    if not channels_of(signal):
        raise survey.log.lacking([f'"{signal.name}" in {source} has no detectors (give its lane groups channels)'])
    frames, notes = _matched_patterns(survey, timings(corridor, at), source)
    notes += _short_clearances(signal, measured)
    return Subject(corridor, text, at, cut_cycles(survey.timeline, survey.clock, frames), measured, notes)


def _matched_patterns(
    survey: LogSurvey, known: Mapping[int, Timing], source: str
) -> tuple[dict[Regime, Frame], list[str]]:
    """Of the file's patterns with the right cycle, the one with the log's number, or else the nearest offset."""
    frames = {}
    notes = []
    for regime in survey.clock.regimes():
        same_cycle = [timing for timing in known.values() if timing.cycle_s == regime.grid.cycle_s]
        if not same_cycle:
            notes.append(f"The log runs a cycle of {regime.grid.cycle_s} s, for which {source} has no pattern.")
            continue
        errors_ms = {timing: _error_ms(survey, regime, timing) for timing in same_cycle}
        timing = min(same_cycle, key=lambda one: (one.pattern != regime.number, abs(errors_ms[one])))
        frames[regime] = Frame(timing.pattern, Grid(timing.cycle_s, timing.offset_s * 1000), timing.rings)
        if abs(errors_ms[timing]) > _OFFSET_SLACK_MS:
            seen_s = (timing.offset_s - errors_ms[timing] // 1000) % timing.cycle_s
            notes.append(f"Pattern {timing.pattern} has offset_s = {timing.offset_s}, but the log shows {seen_s}.")
    if not frames:
        cycles_s = listed(regime.grid.cycle_s for regime in survey.clock.regimes())
        raise survey.log.lacking([f"{source} has no pattern with the log's cycle of {cycles_s} s (add one)"])
    return frames, notes


def _short_clearances(signal: Signal, measured: Mapping[int, Measured]) -> Iterator[str]:
    for number, one in measured.items():
        for key in ("yellow_s", "red_clear_s", "ped_clear_s"):
            given_s = getattr(signal.phase[number], key)
            seen_s = getattr(one.phase, key)
            if given_s < seen_s:
                yield f"Phase {number} has {key} = {given_s:g}, but the log shows {seen_s:g}."


def _error_ms(survey: LogSurvey, regime: Regime, timing: Timing) -> int:
    return start_grid(regime, timing.rings, survey.trusted, survey.clock).error_ms(timing.offset_s * 1000)
