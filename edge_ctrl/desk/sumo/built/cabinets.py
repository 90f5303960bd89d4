"""The corridor as the simulated cabinets and nodes get it: one pattern, active, and with the detectors asked for."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

from edge_ctrl.desk.sumo.detection import ADVANCE_M, main_street
from edge_ctrl.desk.sumo.site import Detection
from edge_ctrl.site.actuation import max_out_s
from edge_ctrl.site.corridor import Approach, Corridor, Feed, LaneGroup, Ntcip, Signal
from edge_ctrl.site.detection import has_detectors

_IDEAL_ENTRY_M = 350.0  # how far up a street from outside an ideal loop lies
_FARTHEST_SHARE = 0.85  # of an approach; further back, drivers are still changing lanes
_NEAREST_M = 12.0


def in_pattern(corridor: Corridor, number: int) -> Corridor:
    """It runs from midnight, with no off days. Buses report their own positions, so they need no feed or detector."""
    signals = []
    for signal in corridor.signals:
        phases = tuple(replace(phase, max_out_s=max(1.0, max_out_s(signal, phase))) for phase in signal.phases)
        simulated = replace(
            signal,
            phases=phases if signal.actuated else signal.phases,
            background=tuple(entry for entry in signal.background if entry.pattern == number),
            approaches=tuple(replace(one, check_in=(), check_in_m=None, check_out=()) for one in signal.approaches),
            lane_groups=tuple(_with_own_count(group, number) for group in signal.lane_groups),
            mode="active",
            timings_confirmed=True,
            ntcip=Ntcip(),
        )
        signals.append(simulated)
    pattern = replace(corridor.pattern[number], starts="00:00")
    return replace(corridor, patterns=(pattern,), signals=tuple(signals), feed=Feed(), study=None)


def _with_own_count(group: LaneGroup, number: int) -> LaneGroup:
    return replace(group, counts=tuple(one for one in group.counts if one.pattern == number))


def with_detectors(corridor: Corridor, layout: Detection) -> Corridor:
    """Under "file", a signal for which the file lists none gets presence zones."""
    signals = []
    for at, signal in enumerate(corridor.signals):
        if layout == "file" and has_detectors(signal):
            signals.append(signal)
            continue
        signals.append(_laid_out(signal, layout, main_street(corridor, at)))
    return replace(corridor, signals=tuple(signals))


def with_more_detectors(corridor: Corridor) -> Corridor:
    """Whatever it lacks of `typical`: a zone in each lane group, and advance loops on the main street."""
    signals = []
    for at, signal in enumerate(corridor.signals):
        channels = (channel for channel in count(1) if channel not in signal.channels)
        main = main_street(corridor, at)
        approaches = [
            _with_advance(signal, one, ADVANCE_M, channels) if one.name in main and not one.advance else one
            for one in signal.approaches
        ]
        groups = [
            group if group.stop_bar or group.presence else replace(group, presence=(next(channels),))
            for group in signal.lane_groups
        ]
        signals.append(replace(signal, approaches=tuple(approaches), lane_groups=tuple(groups)))
    return replace(corridor, signals=tuple(signals))


def _laid_out(signal: Signal, layout: Detection, main: set[str]) -> Signal:
    channels = count(1)
    approaches = []
    for approach in signal.approaches:
        bare = replace(approach, advance=(), advance_m=None, gap_window_s=0)
        if layout == "ideal":
            bare = _with_advance(signal, bare, approach.length_m if approach.from_signal else _IDEAL_ENTRY_M, channels)
        elif layout == "typical" and approach.name in main:
            bare = _with_advance(signal, bare, ADVANCE_M, channels)
        approaches.append(bare)
    groups = []
    for group in signal.lane_groups:
        if layout == "ideal":
            groups.append(replace(group, stop_bar=tuple(islice(channels, group.lanes)), presence=()))
        else:
            zone = (next(channels),)
            groups.append(replace(group, stop_bar=(), presence=zone, presence_m=LaneGroup.presence_m))
    return replace(signal, approaches=tuple(approaches), lane_groups=tuple(groups))


def _with_advance(signal: Signal, approach: Approach, wanted_m: float, channels: Iterator[int]) -> Approach:
    advance_m = round(min(wanted_m, _FARTHEST_SHARE * approach.length_m), 1)
    if advance_m < _NEAREST_M:
        return approach
    groups = [signal.lane_groups[index] for index in signal.groups_on[approach.name]]
    lanes = sum(group.lanes for group in groups if group.bay_m is None or group.bay_m > advance_m)
    return replace(approach, advance=tuple(islice(channels, max(1, min(16, lanes)))), advance_m=advance_m)
