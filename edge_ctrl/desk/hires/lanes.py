"""One lane group for each phase, from the detector table and what its channels counted."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import median

from edge_ctrl.desk.hires import codes
from edge_ctrl.desk.hires.detector_table import Detector, Kind
from edge_ctrl.desk.hires.log import Log
from edge_ctrl.desk.hires.outages import Outage, Pulses
from edge_ctrl.desk.hires.survey import when
from edge_ctrl.desk.hires.timeline import Timeline
from edge_ctrl.site.corridor import Approach, LaneGroup

LANE_VPH = 1800
APPROACH_M = 200.0
ADVANCE_M = 100.0
_MAX_LANES = 10
_LEAST_WORKING_S = 240  # for a detector that failed; less is too few cycles to give a flow
_LISTED_OUTAGES = 3
_MINOR_LANE_SHARE = 0.1  # of the busiest lane's count; below it, a turn bay adds no capacity
_AGREEING_COUNTS = (0.7, 1.5)  # advance loops over stop-bar loops
_LEAST_GREEN_SHARE = 0.01  # flows are divided by it
_OVERLOAD_LANES = 0.1  # a flow this far over capacity is not yet a sign of another lane
_SAME_CARS_SHARE = 0.85
_FEWEST_SAMPLES = 30
_MOST_SAMPLES = 400
_LAG_MS = 8000  # the longest between two loops in one lane
_LAG_STEP_MS = 250
_STEADY_LAG_STEPS = 4  # lags within a second of each other count as the same

_Chosen = dict[Kind, list[int]]


def listed(numbers: Iterable[int]) -> str:
    return ", ".join(map(str, sorted(set(numbers))))


class Lanes:
    """A car crosses an advance, a presence and a count detector in turn, so kinds are never added together."""

    def __init__(self, log: Log, timeline: Timeline, detectors: Sequence[Detector], phases: Sequence[int]) -> None:
        self.notes: list[str] = []
        self.approaches: list[Approach] = []
        self.groups: list[LaneGroup] = []
        self._pulses = Pulses(log, timeline.stretches)
        self._pulses_ms = self._pulses.times_ms
        self._flows_vph: dict[int, float] = {}
        self._distances_m = {one.channel: one.distance_m for one in detectors if one.distance_m}
        self.assumes_advance_m = not self._distances_m
        chosen = self._choose(detectors, phases)
        self.channels = {channel for kinds in chosen.values() for found in kinds.values() for channel in found}
        green_s: Counter[int] = Counter()
        for service in timeline.services:
            green_s[service.phase] += (service.end_ms - service.green_ms) // 1000
        hours = max(timeline.seconds, 1) / 3600
        for phase in phases:
            green_share = min(1.0, max(_LEAST_GREEN_SHARE, green_s[phase] / 3600 / hours))
            self._add(phase, chosen[phase], green_share)
        if faulty := self.channels & {channel for _, _, channel in log.events(codes.FAULT_CODES)}:
            self.notes.append(f"The controller logged faults on channels in use: {listed(faulty)}.")

    def _choose(self, detectors: Sequence[Detector], phases: Sequence[int]) -> dict[int, _Chosen]:
        chosen: dict[int, _Chosen] = {phase: {kind: [] for kind in Kind} for phase in phases}
        left_out: dict[str, set[int]] = defaultdict(set)
        used: dict[int, int] = {}
        for one in detectors:
            if one.channel in used:
                if one.kind and one.phase != used[one.channel]:
                    self.notes.append(
                        f"Channel {one.channel} counts for phase {used[one.channel]}, not {one.phase} too."
                    )
            elif one.kind is None:
                left_out["not an advance, count or presence detector"].add(one.channel)
            elif one.phase not in chosen:
                left_out["its phase never ran"].add(one.channel)
            elif one.channel not in self._pulses_ms:
                left_out["silent"].add(one.channel)
            elif not self._measure(one):
                left_out["it hardly worked"].add(one.channel)
            else:
                used[one.channel] = one.phase
                chosen[one.phase][one.kind].append(one.channel)
        for found in left_out.values():
            found -= used.keys()
        left_out["not in the table"] = self._pulses_ms.keys() - {one.channel for one in detectors}
        for kinds in chosen.values():
            self._drop_doubtful(kinds, left_out)
        if parts := [f"{listed(found)} ({why})" for why, found in sorted(left_out.items()) if found]:
            self.notes.append(f"Channels left out: {'; '.join(parts)}.")
        return chosen

    def _measure(self, detector: Detector) -> bool:
        """Takes its flow from the time in which it worked. False if that is too short."""
        channel = detector.channel
        outages = self._pulses.outages(channel, is_zone=detector.kind is Kind.PRESENCE)
        pulses, working_s = self._pulses.working(channel, outages)
        usable = not outages or working_s >= _LEAST_WORKING_S
        if outages:
            result = f"its flow is from the other {working_s / 60:.0f} min" if usable else "it is left out"
            self.notes.append(f"Channel {channel} was {_described(outages)}, so {result}.")
        self._flows_vph[channel] = pulses * 3600 / max(working_s, 1)
        return usable

    def _drop_doubtful(self, kinds: _Chosen, left_out: dict[str, set[int]]) -> None:
        """Moves one phase's doubtful channels from `kinds` to `left_out`."""
        for kind, channels in kinds.items():
            distinct = channels if kind is Kind.PRESENCE else self._distinct(channels)
            kinds[kind] = sorted(distinct)[:_MAX_LANES]
            left_out["counts the same cars as another"] |= set(channels) - set(kinds[kind])
        advance_vph = self._flow_vph(kinds[Kind.ADVANCE])
        stop_bar_vph = self._flow_vph(kinds[Kind.COUNT])
        low, high = _AGREEING_COUNTS
        if stop_bar_vph and not low <= advance_vph / stop_bar_vph <= high:
            left_out["advance count far from the stop bar's"].update(kinds[Kind.ADVANCE])
            kinds[Kind.ADVANCE] = []

    def _flow_vph(self, channels: Iterable[int]) -> float:
        return sum(self._flows_vph[channel] for channel in channels)

    def _distinct(self, channels: Sequence[int]) -> Iterator[int]:
        kept: list[int] = []
        for channel in sorted(channels, key=lambda channel: -len(self._pulses_ms[channel])):
            if not any(_same_cars(self._pulses_ms[channel], self._pulses_ms[other]) for other in kept):
                kept.append(channel)
                yield channel

    def _add(self, phase: int, kinds: Mapping[Kind, Sequence[int]], green_share: float) -> None:
        name = f"phase {phase}"
        advance = tuple(kinds[Kind.ADVANCE])
        if kind := next((kind for kind in Kind if kinds[kind]), None):
            lane_flows_vph = [self._flows_vph[channel] for channel in kinds[kind]]
            flow_vph = sum(lane_flows_vph)
            lanes = len([one for one in lane_flows_vph if one >= _MINOR_LANE_SHARE * max(lane_flows_vph)])
            if kind is Kind.PRESENCE:
                self.notes.append(f"Phase {phase} has only presence detectors, which undercount its flow.")
        else:
            flow_vph = LANE_VPH * green_share / 2
            lanes = 1
            self.notes.append(f"Phase {phase} has no working detector; its flow is taken as half of what it can serve.")
        # One loop may span several lanes, and what was counted did get through.
        lanes = min(_MAX_LANES, max(lanes, math.ceil(flow_vph / LANE_VPH / green_share - _OVERLOAD_LANES)))
        if advance:
            distances_m = [self._distances_m[channel] for channel in advance if channel in self._distances_m]
            self.assumes_advance_m = self.assumes_advance_m or not distances_m
            advance_m = round(median(distances_m or [ADVANCE_M]), 1)
            self.approaches.append(Approach(name, max(APPROACH_M, advance_m), advance=advance, advance_m=advance_m))
        else:
            self.approaches.append(Approach(name, APPROACH_M, arrivals="uniform"))
        self.groups.append(
            LaneGroup(
                name=name,
                approach=name,
                saturation_vph=lanes * LANE_VPH,
                flow_vph=min(round(flow_vph), lanes * LANE_VPH),
                lanes=lanes,
                phases=(phase,),
                stop_bar=tuple(kinds[Kind.COUNT]),
                presence=tuple(kinds[Kind.PRESENCE]),
            )
        )


def _described(outages: Sequence[Outage]) -> str:
    text = ", ".join(
        f"{one.cause} from {when(one.span[0])} to {when(one.span[1])}" for one in outages[:_LISTED_OUTAGES]
    )
    more = len(outages) - _LISTED_OUTAGES
    return f"{text} and out {more} more times" if more > 0 else text


def _same_cars(pulses_ms: Sequence[int], others_ms: Sequence[int]) -> bool:
    """True if nearly every pulse has a partner at one steady lag, as on two loops in the same lane."""
    if len(pulses_ms) < _FEWEST_SAMPLES:
        return False
    sample_ms = pulses_ms[:: math.ceil(len(pulses_ms) / _MOST_SAMPLES)]
    hits: Counter[int] = Counter()
    for at_ms in sample_ms:
        near_ms = others_ms[bisect_left(others_ms, at_ms - _LAG_MS) : bisect_left(others_ms, at_ms + _LAG_MS)]
        lags = {(other_ms - at_ms) // _LAG_STEP_MS for other_ms in near_ms}
        hits.update({lag + step for lag in lags for step in range(_STEADY_LAG_STEPS)})
    return max(hits.values(), default=0) >= _SAME_CARS_SHARE * len(sample_ms)
