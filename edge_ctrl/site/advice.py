"""Things in a valid corridor that an engineer should look at twice."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from edge_ctrl.site import network
from edge_ctrl.site.actuation import undetected_phases
from edge_ctrl.site.corridor import Corridor, Signal
from edge_ctrl.site.detection import has_detectors
from edge_ctrl.site.timing import Timing, limits, longest_split_s, timings
from firmware_bridge.rings import barrier_groups, ends_from_splits

_GAP_NOTICE_S = 6.5  # the far end of the dilemma zone, and a second to act
_SHORTEST_USUAL_YELLOW_S = 3  # the MUTCD advises 3 to 6 s
_UNCONFIRMED = "timings are not confirmed, so it runs only in shadow mode"
_MAX_FLOW_RATIO = 0.95  # lost time takes the rest of the cycle
_BUSY_CHANNEL_VPH = 600  # below it, vehicles are seldom side by side over a short loop
ACTIVE_NOTE = 'Its signals are active, for the emulator. For a street, start each with mode = "shadow".'


def unlinked(corridor: Corridor) -> list[str]:
    """Each two signals in succession that are not neighbours, as "A and B". In a network, succession means nothing."""
    if network.is_network(corridor):
        return []
    return [f"{a.name} and {b.name}" for a, b in pairwise(corridor.signals) if b.name not in a.neighbours]


def warnings(corridor: Corridor) -> list[str]:
    found = [f"{pair} are not neighbours, so they will not coordinate" for pair in unlinked(corridor)]
    found += _about_parts(corridor)
    for at, signal in enumerate(corridor.signals):
        notes = [*_about_site(signal), *_about_undetected(signal), *_about_tied_lanes(signal)]
        for timing in timings(corridor, at).values():
            notes += _about_timing(timing)
        if corridor.control.model == "profile":
            notes += _about_profile(corridor, at)
        if corridor.feed.positions and not any(approach.points for approach in signal.approaches):
            notes.append("no approach has points, so it takes no buses from the feed")
        found += [f"{signal.name}: {note}" for note in notes]
    return found


def warnings_of_gaps(corridor: Corridor) -> set[str]:
    """The warnings that only repeat, signal by signal and lane by lane, what is listed to be filled in."""
    found = set()
    for signal in corridor.signals:
        found.add(f"{signal.name}: {_UNCONFIRMED}")
        if not has_detectors(signal):
            found |= {f"{signal.name}: {note}" for note in _about_undetected(signal)}
    return found


def flow_ratio(timing: Timing, flows_vph: Sequence[float]) -> float:
    """The intersection flow ratio: flow over saturation flow, summed along the critical path."""
    ratios = phase_ratios(timing, flows_vph)
    critical_ratios = []
    for group in barrier_groups(timing.rings):
        ring_ratios = [sum(ratios[phase] for phase in run) for run in group]
        critical_ratios.append(max(ring_ratios))
    return sum(critical_ratios)


def phase_ratios(timing: Timing, flows_vph: Sequence[float]) -> dict[int, float]:
    """The share of the cycle that each phase's busiest lane group needs from it."""
    ratios = dict.fromkeys(timing.splits_s, 0.0)
    for index, (group, flow_vph) in enumerate(zip(timing.signal.lane_groups, flows_vph, strict=True)):
        windows = timing.windows[index]
        served_s = sum(window.ratio * timing.splits_s[phase] for window in windows for phase in window.phases)
        for phase in group.phases + group.permitted_phases:
            needed = flow_vph / group.saturation_vph * timing.splits_s[phase] / served_s
            ratios[phase] = max(ratios[phase], needed)
    return ratios


def _about_parts(corridor: Corridor) -> Iterator[str]:
    if not network.is_network(corridor):
        return
    _, *smaller = sorted(network.parts(corridor), key=len, reverse=True)
    for part in smaller:
        names = ", ".join(corridor.signals[at].name for at in part)
        yield f"no link joins {names} to the rest of the network, so the two parts will not coordinate"


def _about_site(signal: Signal) -> Iterator[str]:
    if not signal.timings_confirmed:
        yield _UNCONFIRMED
    if signal.port is None:
        yield "no port, so `run` needs --port"
    elif "://" not in signal.port and "/" not in signal.port:
        yield f'port "{signal.port}" is no path in /dev, and lacks a prefix such as socket:// or ntcip://'
    if signal.address is None and signal.neighbours:
        yield "no address, so `run` needs --address"
    for phase in signal.phases:
        if phase.yellow_s < _SHORTEST_USUAL_YELLOW_S:
            yield f"phase {phase.number} has a yellow of only {phase.yellow_s:g} s"


def _about_undetected(signal: Signal) -> Iterator[str]:
    for group in signal.lane_groups:
        if not (group.bus_only or group.stop_bar or group.presence or signal.approach[group.approach].advance):
            yield f'lane group "{group.name}" has no detector, so flow_vph stands in for its demand'
    for number in sorted(undetected_phases(signal)):
        if signal.phase[number].recall in ("none", "soft"):
            yield f"phase {number} is not on recall and has no detector in the file, so the node always calls it"


def _about_tied_lanes(signal: Signal) -> Iterator[str]:
    for group in signal.lane_groups:
        if 0 < len(group.stop_bar) < group.lanes:
            cause = f'lane group "{group.name}" has {group.lanes} lanes but stop_bar lists {len(group.stop_bar)}'
            yield f"{cause}, so it would undercount, and is taken for a zone; list tied lanes under presence"
    for approach in signal.approaches:
        groups = [signal.lane_groups[index] for index in signal.groups_on[approach.name]]
        # Turn bays begin after the advance loops. The road itself may widen there too, which the file cannot show,
        # so only a channel that is busy enough to lose counts is named.
        lanes = max((group.lanes for group in groups), default=0)
        channels = len(approach.advance)
        flow_vph = sum(group.flow_vph for group in groups)
        if 0 < channels < lanes and flow_vph > _BUSY_CHANNEL_VPH * channels:
            cause = f'approach "{approach.name}" has {lanes} lanes but advance lists {channels}'
            yield f"{cause}, so it will undercount unless the road is narrower there; give each lane its own channel"


def _about_profile(corridor: Corridor, at: int) -> Iterator[str]:
    signal = corridor.signals[at]
    settings = corridor.profile
    needed_s = _GAP_NOTICE_S + settings.replan_s
    for approach in signal.approaches:
        if approach.gap_window_s and approach.advance_travel_s < needed_s:
            yield f'"{approach.name}" will often miss its gap; its advance loops should be {needed_s:g} s upstream'
    for timing in timings(corridor, at).values():
        red_s = max(timing.cycle_s - timing.splits_s[phase.number] + phase.clearance_s for phase in signal.phases)
        if red_s > settings.max_wait_s:
            cause = f"pattern {timing.pattern} has a red of {red_s:g} s, over max_wait_s"
            yield f"{cause}, so cycles may be cut short and lose their offsets"


def _about_timing(timing: Timing) -> Iterator[str]:
    signal = timing.signal
    where = f"in pattern {timing.pattern}"
    ratio = flow_ratio(timing, [group.flow_in(timing.pattern) for group in signal.lane_groups])
    if ratio > _MAX_FLOW_RATIO:
        yield f"the flow ratio {where} is {ratio:.2f}, more than any plan can serve"
    ped_splits_s = {phase.number: limits(phase).shortest_split_s(ped_called=True) for phase in signal.phases}
    for number, ped_split_s in ped_splits_s.items():
        if timing.splits_s[number] < ped_split_s:
            yield f"phase {number} {where} is shorter than its pedestrian time, so a call will stretch it"
    ped_cycle_s = max(ends_from_splits(timing.rings, ped_splits_s).values())
    if ped_cycle_s > timing.cycle_s:
        yield f"the cycle {where} cannot hold every pedestrian time at once"
    for group in barrier_groups(timing.rings):
        needed_s = max(sum(ped_splits_s[number] for number in run) for run in group)
        for run in group:
            longest_s = sum(longest_split_s(signal.phase[number]) for number in run)
            if longest_s < needed_s:
                phases = " and ".join(map(str, run))
                yield f"a crossing beside {phases} {where} outlasts max_green_s, so a call will hand the signal back"
    for oncoming, turning in timing.no_later:
        extra_s = signal.phase[turning].clearance_s - signal.phase[oncoming].clearance_s
        if extra_s > 0:
            yield f"phase {oncoming} {where} can stay green {extra_s:.1f} s into the yellow of the turn in {turning}"
