"""Reads what a controller's database says of each phase, with what a pattern's split modes add."""

from collections.abc import Iterable
from dataclasses import replace

from firmware_bridge.messages import PhaseSettings, Recall
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import Talk, Unusable
from firmware_bridge.ntcip.objects import SplitMode
from firmware_bridge.ntcip.tables import Tables
from firmware_bridge.rings import MAX_PHASES, MAX_RINGS, PhaseLimits, Rings

_COLUMNS = (
    objects.MIN_GREEN_S,
    objects.YELLOW_TENTHS,
    objects.RED_CLEAR_TENTHS,
    objects.WALK_S,
    objects.PED_CLEAR_S,
    objects.CONCURRENCY,
    objects.PASSAGE_TENTHS,
    objects.MAX_GREEN_S,
)
_TRAIL_COLUMNS = (objects.OVERLAP_PHASES, objects.TRAIL_YELLOW_TENTHS, objects.TRAIL_RED_TENTHS)
_MAXIMUM_MODES = (SplitMode.MAX_RECALL, SplitMode.MAX_AND_PED_RECALL, SplitMode.NON_ACTUATED)
_LONGEST_INTERVAL_MS = 255_000  # that a hello can carry


def read_phases(tables: Tables) -> Talk[dict[int, int]]:
    """Returns the ring of each phase in use."""
    rows = range(1, tables.number(objects.MAX_PHASES) + 1)
    yield from tables.read(objects.cells((objects.OPTIONS, objects.RING), rows))
    enabled = {p: tables.number((*objects.RING, p)) for p in rows if tables.options(p) & objects.ENABLED}
    ring_of = {phase: ring for phase, ring in enabled.items() if ring}
    if not ring_of or max(ring_of) > MAX_PHASES or len(set(ring_of.values())) > MAX_RINGS:
        advice = f"use numbers from 1 to {MAX_PHASES}, in up to {MAX_RINGS} rings"
        raise Unusable(f"its phases are {list(ring_of)}; {advice}")
    yield from tables.read(objects.cells(_COLUMNS, ring_of))
    crossings = [phase for phase in ring_of if tables.number((*objects.WALK_S, phase))]
    yield from tables.read(objects.cells([objects.LEADING_WALK_TENTHS], crossings))
    yield from tables.read(objects.cells([objects.TRAIL_GREEN_S], _overlaps(tables)))
    yield from tables.read(objects.cells(_TRAIL_COLUMNS, _trailing_overlaps(tables)))
    return ring_of


def mode_recall(mode: int) -> Recall:
    if mode in _MAXIMUM_MODES:
        return Recall.MAXIMUM
    return Recall.MINIMUM if mode == SplitMode.MIN_RECALL else Recall.NONE


def recall_of(tables: Tables, phase: int, mode: int) -> Recall:
    options = tables.options(phase)
    if options & objects.MAX_RECALL or mode_recall(mode) is Recall.MAXIMUM:
        return Recall.MAXIMUM
    if options & objects.MIN_RECALL or mode_recall(mode) is Recall.MINIMUM:
        return Recall.MINIMUM
    return Recall.SOFT if options & objects.SOFT_RECALL else Recall.NONE


def limits_of(tables: Tables, rings: Rings, phase: int, recall: Recall, walked: bool) -> PhaseLimits:
    walk_ms = 1000 * tables.number((*objects.WALK_S, phase))
    ped_clear_ms = 1000 * tables.number((*objects.PED_CLEAR_S, phase))
    limits = PhaseLimits(
        phase=phase,
        min_green_ms=1000 * tables.number((*objects.MIN_GREEN_S, phase)),
        yellow_ms=100 * tables.number((*objects.YELLOW_TENTHS, phase)),
        red_clear_ms=100 * tables.number((*objects.RED_CLEAR_TENTHS, phase)),
        walk_ms=walk_ms,
        ped_clear_ms=ped_clear_ms if walk_ms else 0,
        ped_recall=walk_ms > 0 and (walked or bool(tables.options(phase) & objects.PED_RECALL)),
        may_skip=recall in (Recall.NONE, Recall.SOFT),
        leading_walk_ms=100 * tables.number((*objects.LEADING_WALK_TENTHS, phase), 0) or None,
    )
    beyond_ms = _trail_ms(tables, rings, phase) - limits.clearance_ms
    return replace(limits, trailing_green_ms=min(beyond_ms, _LONGEST_INTERVAL_MS)) if beyond_ms > 0 else limits


def settings_of(tables: Tables, phase: int, recall: Recall, twin_max_s: int) -> PhaseSettings | None:
    """A free twin's split, where it has one, takes the place of the maximum."""
    passage_tenths = tables.optional((*objects.PASSAGE_TENTHS, phase))
    max_green_s = twin_max_s or tables.optional((*objects.MAX_GREEN_S, phase))
    if passage_tenths is None or max_green_s is None:
        return None
    return PhaseSettings(phase, 100 * passage_tenths, 1000 * max_green_s, recall)


def _overlaps(tables: Tables) -> Iterable[int]:
    return range(1, tables.number(objects.MAX_OVERLAPS, 0) + 1)


def _trailing_overlaps(tables: Tables) -> list[int]:
    return [overlap for overlap in _overlaps(tables) if tables.number((*objects.TRAIL_GREEN_S, overlap), 0)]


def _trail_ms(tables: Tables, rings: Rings, phase: int) -> int:
    """From the phase's yellow until every overlap that ends with it has cleared."""
    orders = ([one for run in ring for one in run] for ring in rings)
    order = next(order for order in orders if phase in order)
    following = order[(order.index(phase) + 1) % len(order)]
    longest_ms = 0
    for overlap in _trailing_overlaps(tables):
        included = tables.octets((*objects.OVERLAP_PHASES, overlap))
        if phase in included and (following == phase or following not in included):
            green_ms = 1000 * tables.number((*objects.TRAIL_GREEN_S, overlap))
            yellow_ms = 100 * tables.number((*objects.TRAIL_YELLOW_TENTHS, overlap), 0)
            red_ms = 100 * tables.number((*objects.TRAIL_RED_TENTHS, overlap), 0)
            longest_ms = max(longest_ms, green_ms + yellow_ms + red_ms)
    return longest_ms
