"""Fits Synchro's plans to one cycle and whole seconds. Clearances are never touched: only greens give way."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from edge_ctrl.desk.utdf.notes import Notes
from edge_ctrl.desk.utdf.plans import Plan
from edge_ctrl.site import links, network
from edge_ctrl.site.corridor import Background, Corridor, Pattern, Signal
from edge_ctrl.site.retime import rescale, shortest_cycle_s
from edge_ctrl.site.timing import Timing, limits
from edge_ctrl.site.timing_rules import trap_in

_SHORTEST_CYCLE_S = 20
_CYCLE_STEP_S = 5
_ROUNDING_S = 1.5  # a split may be rounded, and its barrier too


def common_cycle_s(
    signals: Sequence[Signal], plans: Sequence[Plan], notes: Notes, chosen_s: float | None = None
) -> int:
    """`chosen_s`, or the cycle that most signals share, or else the longest; and long enough for all the minimums."""
    cycles_s = Counter(plan.cycle_s for plan in plans)
    usual_s, sharing = cycles_s.most_common(1)[0]
    if chosen_s:
        cycle_s = round(chosen_s)
        why = "the commonest"
    elif 2 * sharing > len(plans):
        cycle_s = round(usual_s)
        why = "the one that most of them run"
    else:
        cycle_s = _CYCLE_STEP_S * math.ceil(max(cycles_s) / _CYCLE_STEP_S)
        why = "the longest, rounded up"
    tightest = max(signals, key=shortest_cycle_s)
    needed_s = max(_SHORTEST_CYCLE_S, shortest_cycle_s(tightest))
    if needed_s > cycle_s:
        cycle_s = needed_s
        why = f"the least that a corridor allows and that holds signal {tightest.name}'s minimums"
    elif len(cycles_s) == 1:
        why = "the nearest whole second"
    if len(cycles_s) > 1:
        found = ", ".join(f"{one:g}" for one in sorted(cycles_s))
        notes.adjustments.append(f"The signals have no common cycle ({found} s), so {cycle_s} s is proposed: {why}")
        retimed = [signal.name for signal, plan in zip(signals, plans, strict=True) if plan.cycle_s != cycle_s]
        notes.adjustments.append(f"Splits were scaled to the new cycle at {', '.join(retimed)}")
    elif cycle_s != usual_s:
        notes.adjustments.append(f"The cycle changed from {usual_s:g} s to {cycle_s} s: {why}")
    return cycle_s


def with_background(signal: Signal, plan: Plan, pattern: Pattern, notes: Notes) -> Signal:
    splits_s = rescale(signal, plan.rings, plan.splits_s, pattern.cycle_s)
    if plan.cycle_s != pattern.cycle_s:
        notes.add_routine(f"cycle changed from {plan.cycle_s:g} s to {pattern.cycle_s} s")
    if not plan.coordinated:
        notes.adjustments.append("it runs uncoordinated in Synchro, and was given the common cycle")
    moved = [f"phase {n} {old_s:g} to {splits_s[n]}" for n, old_s in plan.splits_s.items() if old_s != splits_s[n]]
    if moved:
        note = f"splits fitted to whole seconds, barriers and the cycle: {', '.join(moved)}"
        farthest_s = max(abs(old_s - splits_s[n]) for n, old_s in plan.splits_s.items())
        if farthest_s <= _ROUNDING_S or plan.cycle_s != pattern.cycle_s:
            notes.add_routine(note)
        else:
            notes.adjustments.append(note)
    for phase in signal.phases:
        old_s = plan.splits_s[phase.number]
        own = limits(phase)
        least_ms = own.shortest_green_ms(False) + own.clearance_ms
        if round(old_s * 1000) < least_ms:
            change = f"{old_s:g} s is under its minimum of {least_ms / 1000:g} s, and became {splits_s[phase.number]} s"
            notes.adjustments.append(f"phase {phase.number}: the split of {change}")
        if splits_s[phase.number] < own.shortest_split_s(ped_called=True):
            notes.to_fill_in.append(f"phase {phase.number} is shorter than its crossing; check that it has a button")
    # The reference point stays where Synchro has it, whatever rounding did to the splits before it.
    offset_s = round(plan.offset_s - plan.reference.position_s(plan.rings, splits_s)) % pattern.cycle_s
    return replace(signal, background=(Background(pattern.number, offset_s, splits_s),))


def traps(signal: Signal, pattern: Pattern) -> dict[str, str]:
    """The yellow traps of a plan, by the lane group that is caught."""
    found = {}
    for group in signal.lane_groups:
        if not group.yields_to:
            continue
        alone = tuple(other if other is group else replace(other, yields_to=None) for other in signal.lane_groups)
        if trap := trap_in(replace(signal, lane_groups=alone), pattern):
            found[group.name] = trap
    return found


def note_trap(signal: Signal, group: str, trap: str, notes: Notes) -> None:
    """UTDF does not say which turns have flashing arrows, so a trap in the engineer's own plan is theirs to judge."""
    oncoming = signal.lane_groups[signal.group_index[group]].yields_to
    notes.to_fill_in.append(
        f"yellow trap in Synchro's own plan: {trap}. Its trap check is off; if it has a flashing yellow "
        f'arrow, add the oncoming phase to permitted_phases and set yields_to = "{oncoming}"'
    )


def with_offsets(corridor: Corridor, plans: Sequence[Plan], notes: Sequence[Notes]) -> Corridor:
    """An offset means nothing under another cycle, so such a signal is timed from a neighbour on its main street."""
    pattern = corridor.patterns[0]
    signals = list(corridor.signals)
    shared = len({plan.cycle_s for plan in plans}) == 1
    timed = {at for at, p in enumerate(plans) if p.coordinated and (shared or abs(p.cycle_s - pattern.cycle_s) < 1)}
    waves: dict[int, int] = {}  # for each signal with a new offset, the neighbour that it follows
    for chain in network.chains(corridor):
        first = next((at for at in chain.signals if at in timed), chain.signals[0])
        timed.add(first)
        start = chain.signals.index(first)
        busier = max(chain.signals, chain.signals[::-1], key=lambda run: _flow_vph(corridor, run))
        for known, at in [*pairwise(chain.signals[start:]), *pairwise(chain.signals[start::-1])]:
            if at in timed:
                continue
            (entry,) = signals[at].background
            offset_s = signals[known].background[0].offset_s + _lag_s(corridor, known, at, busier)
            entry = replace(entry, offset_s=round(offset_s) % pattern.cycle_s)
            signals[at] = replace(signals[at], background=(entry,))
            timed.add(at)
            waves[at] = known
    for at, plan in enumerate(plans):
        _note_offset(signals[at], plan, signals[waves[at]] if at in waves else None, notes[at])
    return replace(corridor, signals=tuple(signals))


def _note_offset(signal: Signal, plan: Plan, followed: Signal | None, notes: Notes) -> None:
    offset_s = signal.background[0].offset_s
    if followed:
        notes.adjustments.append("its offset is proposed for a green wave, and is not Synchro's")
        wave = f"a green wave with signal {followed.name}"
        notes.add_routine(f"offset_s = {offset_s} is proposed for {wave}, in place of Synchro's {plan.offset_s:g} s")
    else:
        reference = f"{plan.offset_s:g} s at the start of phase {plan.reference.phase}'s {plan.reference.name}"
        notes.add_routine(f"Synchro's offset, {reference}, is offset_s = {offset_s} at the start of the cycle")


def _flow_vph(corridor: Corridor, run: Sequence[int]) -> float:
    """Each link counts one more than its flow, so that a file without volumes still has a busier direction."""
    total_vph = 0.0
    for origin, destination in pairwise(run):
        if link := links.link(corridor, origin, destination):
            total_vph += 1 + corridor.signals[origin].lane_groups[link.source].flow_vph
    return total_vph


def _lag_s(corridor: Corridor, known: int, at: int, run: Sequence[int]) -> float:
    """How long after `known`'s cycle `at`'s must start, for a wave along `run` or else against it."""
    along = sorted((known, at), key=run.index)
    for origin, destination in (along, along[::-1]):
        if link := links.link(corridor, origin, destination):
            leaving = Timing(corridor.signals[origin], corridor.patterns[0])
            arriving = Timing(corridor.signals[destination], corridor.patterns[0])
            leaves_s = leaving.starts_s[leaving.main_window(link.source).phases[0]]
            opens_s = arriving.starts_s[arriving.main_window(link.target).phases[0]]
            lag_s = leaves_s + link.approach.travel_s - opens_s
            return lag_s if origin == known else -lag_s
    return 0.0
