"""The decision variables: the whole seconds, from the start of its cycle, at which a signal changes phase.

Rings share one boundary at each barrier, so barriers need no constraint. Every other limit, and every
condition of a delay case, bounds the difference of two boundaries. Such a system is kept as a table
of the greatest differences, and shortest paths make each entry exact.
"""

import math
from dataclasses import dataclass

from edge_ctrl.optimize.platoon.linear import Linear
from edge_ctrl.optimize.platoon.problem import HeldStart, Problem, Signal
from firmware_bridge.rings import barrier_groups
from firmware_bridge.schema import SchemaError

ZERO = 0  # the boundary at the start of every cycle
TOLERANCE_S = 1e-7  # so that a tie stays a tie after rounding error

Gaps = list[list[float]]  # gaps[a][b] is the most by which boundary a can exceed boundary b


def tighten(gaps: Gaps, a: int, b: int, most: float) -> bool:
    """Add `a - b <= most` to an exact table, keeping it exact. False if nothing is left."""
    if most >= gaps[a][b]:
        return True
    if most + gaps[b][a] < 0:
        return False
    onward = gaps[b]
    for row in gaps:
        via = row[a] + most
        if via < row[b]:
            row[:] = [min(direct, via + rest) for direct, rest in zip(row, onward, strict=True)]
    return True


@dataclass(frozen=True)
class Span:
    """A phase's two boundaries, and where the background plan puts them."""

    start: int
    end: int
    background_start_s: float
    background_end_s: float


class Boundaries:
    """Raises SchemaError, naming the limit, if no plan fits."""

    def __init__(self, problem: Problem) -> None:
        self.count = 1
        self.spans = [self._number(signal) for signal in problem.signals]
        self.gaps: Gaps = [[0 if a == b else math.inf for b in range(self.count)] for a in range(self.count)]
        self.limits: list[tuple[int, int, float]] = []
        for index, (signal, spans) in enumerate(zip(problem.signals, self.spans, strict=True)):
            try:
                self._limit_signal(problem.cycle_s, signal, spans)
            except SchemaError as error:
                error.path[:0] = ["signals", f"[{index}]"]
                raise

    def low(self, boundary: int) -> float:
        return -self.gaps[ZERO][boundary]

    def high(self, boundary: int) -> float:
        return self.gaps[boundary][ZERO]

    def time(self, boundary: int) -> Linear:
        if self.low(boundary) == self.high(boundary):
            return Linear(self.low(boundary))
        return Linear(0.0, {boundary: 1.0})

    def _number(self, signal: Signal) -> list[Span]:
        splits_s = [phase.next_green_s + phase.clearance_s for phase in signal.phases]
        spans: dict[int, Span] = {}
        barrier = ZERO
        barrier_s = 0.0
        for group in barrier_groups(signal.layout):
            next_barrier = self._new()
            for run in group:
                start = barrier
                start_s = barrier_s
                for phase in run:
                    end = next_barrier if phase == run[-1] else self._new()
                    spans[phase] = Span(start, end, start_s, start_s + splits_s[phase])
                    start = end
                    start_s = start_s + splits_s[phase]
            barrier = next_barrier
            barrier_s = max(spans[run[-1]].background_end_s for run in group)
        return [spans[phase] for phase in range(len(spans))]

    def _new(self) -> int:
        self.count += 1
        return self.count - 1

    def _limit_signal(self, cycle_s: int, signal: Signal, spans: list[Span]) -> None:
        last_group = list(barrier_groups(signal.layout))[-1]
        last_phase = last_group[0][-1]  # of any ring, since they share the barrier
        self._fix(spans[last_phase].end, cycle_s, "", "phases")
        for index, (phase, span) in enumerate(zip(signal.phases, spans, strict=True)):
            shortest_s = math.ceil(phase.min_green_s + phase.clearance_s - TOLERANCE_S)
            cause = f"minimum greens and clearances do not fit in {cycle_s} s; lower them or raise cycle_s"
            self._limit(span.start, span.end, -shortest_s, cause, "phases", f"[{index}]", "min_green_s")
        for index, (phase, span) in enumerate(zip(signal.phases, spans, strict=True)):
            if phase.max_green_s is not None:
                longest_s = math.floor(phase.max_green_s + phase.clearance_s + TOLERANCE_S)
                cause = "is below the minimum, or the maximum greens cannot fill the cycle; raise it"
                self._limit(span.end, span.start, longest_s, cause, "phases", f"[{index}]", "max_green_s")
        for first, second in signal.no_later:
            cause = f"phase {first} cannot end by the time phase {second} does; check the rings and limits"
            self._limit(spans[first].end, spans[second].end, 0, cause, "no_later")
        if signal.held_start:
            self._hold_start(signal, spans, signal.held_start)

    def _hold_start(self, signal: Signal, spans: list[Span], held: HeldStart) -> None:
        clearances_s = clearances_before_s(signal, held.phase)
        start = spans[held.phase].start
        start_s = held.green_before_s + clearances_s
        low_s = self.low(start) - clearances_s
        high_s = self.high(start) - clearances_s
        cause = f"cannot be met; use {low_s + 0:g} to {high_s:g}, in steps of 1"  # adding 0 turns -0 into 0
        if abs(start_s - round(start_s)) > TOLERANCE_S:
            raise SchemaError(cause, "held_start", "green_before_s")
        self._fix(start, round(start_s), cause, "held_start", "green_before_s")

    def _fix(self, boundary: int, at_s: int, cause: str, *path: str) -> None:
        self._limit(boundary, ZERO, at_s, cause, *path)
        self._limit(ZERO, boundary, -at_s, cause, *path)

    def _limit(self, a: int, b: int, most: float, cause: str, *path: str) -> None:
        if not tighten(self.gaps, a, b, most):
            raise SchemaError(cause, *path)
        self.limits.append((a, b, most))


def ring_order(signal: Signal, phase: int) -> list[int]:
    """The phases of the ring that holds `phase`, in order."""
    orders = ([member for run in ring for member in run] for ring in signal.layout)
    return next(order for order in orders if phase in order)


def clearances_before_s(signal: Signal, phase: int) -> float:
    order = ring_order(signal, phase)
    return sum(signal.phases[earlier].clearance_s for earlier in order[: order.index(phase)])
