"""How long vehicles can extend one green: until a gap, or until its maximum."""

import math

from firmware_bridge.emulator.actuated.ring import Ring
from firmware_bridge.emulator.controller import NEVER_MS
from firmware_bridge.messages import Recall
from firmware_bridge.program import Actuation


def time_conflicting_call(ring: Ring, actuation: Actuation, now_ms: int, waiting: bool, coordinated: bool) -> None:
    """The maximum and the gap reduction run only while someone is `waiting`, and start again if they leave."""
    if not waiting:
        ring.waiting_since_ms = NEVER_MS
    elif ring.waiting_since_ms == NEVER_MS:
        ring.waiting_since_ms = max(now_ms, ring.green_ms)
    inhibited = coordinated and actuation.inhibit_max
    if inhibited or not (waiting or actuation.recall is Recall.MAXIMUM):
        ring.max_out_ms = NEVER_MS
    elif ring.max_out_ms == NEVER_MS:
        ring.max_out_ms = max(now_ms, ring.green_ms) + actuation.max_green_ms


def gap_out_ms(ring: Ring, actuation: Actuation, emptied_ms: int | None) -> int:
    """When the gap since the loops emptied reaches the allowed gap, if no vehicle comes."""
    if emptied_ms is None or actuation.recall is Recall.MAXIMUM:
        return NEVER_MS
    unreduced_ms = emptied_ms + actuation.passage_ms
    reduction = actuation.reduction
    if reduction is None or ring.waiting_since_ms == NEVER_MS:
        return unreduced_ms
    # The gap grows while the allowed gap falls, so the two lines meet part of the way.
    fall_ms = actuation.passage_ms - reduction.min_gap_ms
    reducing_ms = unreduced_ms - (ring.waiting_since_ms + reduction.before_ms)
    if fall_ms <= 0 or reducing_ms <= 0:
        return unreduced_ms
    sooner_ms = math.floor(reducing_ms * fall_ms / (reduction.over_ms + fall_ms))
    return unreduced_ms - min(sooner_ms, fall_ms)
