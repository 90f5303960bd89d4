"""The paper's delay cases, as data: when each holds, what it costs, and when the vehicles leave.

The letters are the paper's. For one lane group, S and E are the start and end of its green, s its
saturation flow in veh/s, N the queue left by the last cycle, and Q = S + N/s the time when that queue
has gone. A platoon of P vehicles, or a bus, arrives at t. Numbers in brackets are the paper's equations.
"""

import math
from dataclasses import dataclass

from edge_ctrl.optimize.platoon.linear import Linear

_FREE = Linear(0.0)
# The uniform-arrival delay has a pole at full saturation; past this ratio the overflow term takes over.
_MAX_FLOW_RATIO = 0.95


@dataclass(frozen=True)
class Green:
    """One lane group's green in the cycle being planned."""

    start: Linear
    end: Linear
    saturation_vps: float
    queue_veh: float
    cycle_s: int
    offset_s: float
    next_start_s: float
    next_green_s: float

    @property
    def queue_gone(self) -> Linear:
        return self.start + self.queue_veh / self.saturation_vps


@dataclass(frozen=True)
class Case:
    name: str
    when: tuple[Linear, ...]
    delay: Linear
    leaves: Linear | None


def platoon_cases(green: Green, P: float, t: Linear, head: float, tail: float, *, shared: bool) -> list[Case]:
    """P1 to P6 [10-41], in vehicle-seconds weighted by `head` and `tail`."""
    S, E, Q, s, C = green.start, green.end, green.queue_gone, green.saturation_vps, green.cycle_s
    next_red_s = C - green.next_green_s
    red_s = next_red_s if shared else max(0.0, green.next_start_s - t.constant)
    stopped_head = (Q - t) * (head * P)
    cut_behind_queue = (Q + P / s - E) * (tail * s * (C - green.queue_veh / s))
    return [
        Case("P1", (t <= Q, Q + P / s <= E), stopped_head, S),
        Case("P2", (t <= Q, Q <= E, E <= Q + P / s), stopped_head + cut_behind_queue, S),
        Case("P3", (t <= E, E <= Q), (E - t) * (head * P) + tail * P * next_red_s, S),
        Case("P4", (Q <= t, t + P / s <= E), _FREE, t),
        Case("P5", (Q <= t, t <= E, E <= t + P / s), (t + P / s - E) * (tail * s * red_s), t),
        Case("P6", (E <= t,), Linear(tail * P * red_s), Linear(green.next_start_s)),
    ]


def bus_cases(green: Green, t: Linear) -> list[Case]:
    """T1 to T4 [54-65], in seconds. T2 and T4 each split in two, because their wait stops at zero."""
    E, Q, next_start = green.end, green.queue_gone, Linear(green.next_start_s)
    cases = [Case("T1", (t <= Q, Q <= E), Q - t, Q), Case("T3", (Q <= t, t <= E), _FREE, t)]
    for name, when in (("T2", (t <= Q, E <= Q)), ("T4", (E <= t,))):
        cases.append(Case(name, (*when, t <= next_start), next_start - t, None))
        cases.append(Case(name, (*when, next_start <= t), _FREE, None))
    return cases


def queue_pieces(green: Green, uniform_vps: float) -> list[Linear]:
    """R1 and R2 [42-45], of which the greater holds. Uniform arrivals join the queue that R2 leaves."""
    served = (green.start - green.offset_s) * green.queue_veh
    left_veh = (green.queue_gone - green.end) * green.saturation_vps + (green.end - green.offset_s) * uniform_vps
    return [served, served + left_veh * green.cycle_s]


def uniform_pieces(red: Linear, low_s: float, high_s: float, flow_vps: float, green: Green) -> list[Linear]:
    """Chords of `q r^2 / (2 (1 - q/s))`, exact at each length of red r from `low_s` to `high_s`."""
    scale = flow_vps / (2 * (1 - min(flow_vps / green.saturation_vps, _MAX_FLOW_RATIO)))
    # A chord is exact at both its ends, so every other one will do.
    knots_s = [low_s + step for step in range(0, math.ceil(high_s - low_s) + 1, 2)]
    return [(red * (2 * r + 1) - r * (r + 1)) * scale for r in knots_s]
