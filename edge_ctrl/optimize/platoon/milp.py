"""The platoon problem as a MILP.

Columns: the phase boundaries (integer seconds) come first. Each platoon or bus then has one binary
for each delay case that the limits leave possible, and exactly one of them is set.

Instead of the paper's big-M rows, each case gets its own copy of the boundaries that it involves,
which is zero unless the case is chosen; a boundary is the sum of its copies. This is the convex hull
of the cases, the tightest relaxation there is for one choice. A case's conditions are rounded to
whole seconds first, so no answer depends on the solver's tolerances.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

from edge_ctrl.optimize.builder import Builder
from edge_ctrl.optimize.platoon.boundaries import TOLERANCE_S, ZERO, Gaps, tighten
from edge_ctrl.optimize.platoon.cases import Case
from edge_ctrl.optimize.platoon.linear import Linear
from edge_ctrl.optimize.platoon.objective import Choice, Convex, Objective

# The most that nearness to the background plan can be worth, so that it only ever settles ties.
_TIE_BREAK_PERSON_S = 0.005


@dataclass(frozen=True)
class _Region:
    """Where a case holds, as exact bounds among the boundaries of its choice."""

    case: Case
    gaps: Gaps


def build(objective: Objective) -> Builder:
    model = timing_model(objective)
    for term in objective.convex:
        add_convex(model, objective, term)
    for choice in objective.choices:
        _add_choice(model, objective, choice)
    _add_tie_break(model, objective)
    return model


def timing_model(objective: Objective) -> Builder:
    """The boundaries and their limits [1, 5, 6]."""
    model = Builder()
    boundaries = objective.boundaries
    for boundary in range(boundaries.count):
        model.column(boundaries.low(boundary), boundaries.high(boundary), integer=True)
    for a, b, most in boundaries.limits:
        if boundaries.high(a) - boundaries.low(b) > most:
            model.row({a: 1, b: -1}, high=most)
    return model


def add_convex(model: Builder, objective: Objective, term: Convex) -> None:
    extents = [objective.extent(piece) for piece in term.pieces]
    least = max(low for low, _ in extents)
    most = max(high for _, high in extents)
    delay = model.column(least, most, cost=1.0)
    for piece in term.pieces:
        model.row({**piece.terms, delay: -1}, high=-piece.constant)


def _add_tie_break(model: Builder, objective: Objective) -> None:
    spans = [span for signal in objective.boundaries.spans for span in signal]
    rings = sum(len(signal.layout) for signal in objective.problem.signals)
    cost = _TIE_BREAK_PERSON_S / (2 * objective.problem.cycle_s * rings)
    for span in spans:
        background_s = span.background_end_s - span.background_start_s
        distance = model.column(0, max(background_s, objective.problem.cycle_s), cost)
        model.row({span.end: 1, span.start: -1, distance: -1}, high=background_s)
        model.row({span.end: 1, span.start: -1, distance: 1}, low=background_s)


def _add_choice(model: Builder, objective: Objective, choice: Choice) -> None:
    here = _add_cases(model, objective, [choice.cases], choice.weight)[0]
    if choice.onward is None:
        return
    # Cases that leave at the same time share one set of cases at the other signal [49, 70].
    by_leaving: dict[Linear | None, list[int]] = defaultdict(list)
    for case, chosen in here:
        by_leaving[case.leaves].append(chosen)
    absent = [Case("absent", (), Linear(0.0), None)]
    onward = [absent if leaves is None else choice.onward(leaves) for leaves in by_leaving]
    there = _add_cases(model, objective, onward, choice.onward_weight)
    for upstream, downstream in zip(by_leaving.values(), there, strict=True):
        terms = dict.fromkeys(upstream, 1.0)
        for _, chosen in downstream:
            terms[chosen] = -1.0
        model.row(terms, low=0, high=0)


def _add_cases(
    model: Builder, objective: Objective, families: list[list[Case]], weight: float
) -> list[list[tuple[Case, int]]]:
    """One choice among all the families' cases. Returns each family's possible cases with their binaries."""
    members = [ZERO, *_boundaries_in(families)]
    outer = [[objective.boundaries.gaps[a][b] for b in members] for a in members]
    sums: list[dict[int, float]] = [{boundary: -1.0} for boundary in members]
    added = []
    for family in families:
        possible = []
        for case in family:
            if region := _region(case, members, outer):
                chosen = _add_region(model, region, members, sums, weight)
                possible.append((case, chosen))
        added.append(possible)
    model.row({chosen: 1.0 for family in added for _, chosen in family}, low=1, high=1)
    for copies in sums[1:]:
        model.row(copies, low=0, high=0)
    return added


def _boundaries_in(families: list[list[Case]]) -> list[int]:
    used: set[int] = set()
    for family in families:
        for case in family:
            for expression in (*case.when, case.delay):
                used.update(expression.terms)
    return sorted(used)


def _region(case: Case, members: list[int], outer: Gaps) -> _Region | None:
    gaps = [row[:] for row in outer]
    for excess in case.when:
        by_sign = {value: members.index(boundary) for boundary, value in excess.terms.items()}
        most = math.floor(TOLERANCE_S - excess.constant)
        if not tighten(gaps, by_sign.get(1.0, 0), by_sign.get(-1.0, 0), most):
            return None
    return _Region(case, gaps)


def _add_region(
    model: Builder, region: _Region, members: list[int], sums: list[dict[int, float]], weight: float
) -> int:
    """A copy is `low * chosen + extra`, which saves a row for its lower bound."""
    gaps = region.gaps
    delay = region.case.delay
    lows = [-gap for gap in gaps[0]]
    slopes = [delay.terms.get(boundary, 0.0) for boundary in members]
    at_lows = delay.constant + sum(slope * low for slope, low in zip(slopes, lows, strict=True))
    chosen = model.column(0, 1, weight * at_lows, integer=True)
    extras = {}
    for a in range(1, len(members)):
        sums[a][chosen] = lows[a]
        room = gaps[a][0] - lows[a]
        if room != 0:
            extras[a] = model.column(0, room, weight * slopes[a])
            sums[a][extras[a]] = 1.0
            model.row({extras[a]: 1, chosen: -room}, high=0)
    for a in extras:
        for b in extras:
            if a != b and gaps[a][b] < gaps[a][0] - lows[b]:
                model.row({extras[a]: 1, extras[b]: -1, chosen: lows[a] - lows[b] - gaps[a][b]}, high=0)
    return chosen
