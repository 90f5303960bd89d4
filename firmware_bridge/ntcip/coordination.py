"""Turns a pattern's splits, sync point and offset into times from the start of the cycle's first phases."""

from collections.abc import Collection, Mapping

from firmware_bridge import rings as ring_model
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.objects import SyncPoint
from firmware_bridge.ntcip.tables import Tables
from firmware_bridge.rings import PhaseLimits, Rings

_LAST_MINUTE = 24 * 60 - 1  # above this, the reference is the start of the running action
_OF_THE_LAST_PHASE = (SyncPoint.LAST_GREEN, SyncPoint.LAST_YELLOW, SyncPoint.LAST_RED)


def pattern_ends_s(
    rings: Rings,
    limits: Mapping[int, PhaseLimits],
    splits_s: Mapping[int, int],
    coordinated: Collection[int],
    cycle_s: int,
) -> dict[int, int]:
    """Time that the splits leave over goes to the coordinated phases, as the standard has it."""
    shortest_s = {phase: max(1, own.shortest_split_s(False)) for phase, own in limits.items()}
    given_s = {phase: max(splits_s[phase], shortest_s[phase]) for phase in limits}
    spare_s = max(0, cycle_s - max(ring_model.ends_from_splits(rings, given_s).values()))
    first_phase = next(ring_model.barrier_groups(rings))[0][0]
    for phase in coordinated or [first_phase]:
        given_s[phase] += spare_s
    return ring_model.fit(rings, ring_model.ends_from_splits(rings, given_s), shortest_s)


def sync_point_of(tables: Tables, pattern: int) -> SyncPoint | None:
    """None before v03, and where the controller uses a point of its maker's own."""
    own = tables.number((*objects.SYNC_POINT, pattern), objects.UNITS_SYNC_POINT)
    number = tables.number(objects.UNIT_SYNC_POINT, 0) if own == objects.UNITS_SYNC_POINT else own - 1
    return next((point for point in SyncPoint if point == number), None)


def local_zero_s(
    rings: Rings,
    limits: Mapping[int, PhaseLimits],
    ends_s: Mapping[int, int],
    coordinated: Collection[int],
    point: SyncPoint,
) -> int:
    moments_s: list[float]
    if point in (SyncPoint.FIRST_GREEN, SyncPoint.LAST_GREEN):
        starts_s = ring_model.starts_from_ends(rings, ends_s)
        moments_s = [starts_s[phase] for phase in coordinated]
    else:
        moments_s = [ends_s[phase] - limits[phase].clearance_ms / 1000 for phase in coordinated]
    if point in (SyncPoint.FIRST_RED, SyncPoint.LAST_RED):
        moments_s = [at_s + limits[p].yellow_ms / 1000 for p, at_s in zip(coordinated, moments_s, strict=True)]
    return round(max(moments_s) if point in _OF_THE_LAST_PHASE else min(moments_s))


def offset_s(tables: Tables, pattern: int, cycle_s: int, zero_s: int) -> int | None:
    """From midnight. The controller's own counts from its sync reference, and to local zero."""
    own_s = tables.optional((*objects.OFFSET_S, pattern))
    reference_minute = tables.optional(objects.SYNC_MINUTE, _LAST_MINUTE)
    if own_s is None or reference_minute is None:
        return None
    return (60 * reference_minute + own_s - zero_s) % cycle_s
