"""Reads the controller's database: its phases, and one pattern's sequence, splits and offset."""

from dataclasses import dataclass, field

from firmware_bridge.messages import ControllerSettings, Recall
from firmware_bridge.ntcip import coordination, objects, phases
from firmware_bridge.ntcip.barriers import find_rings
from firmware_bridge.ntcip.client import TRIES, Client, Talk
from firmware_bridge.ntcip.objects import SplitMode
from firmware_bridge.ntcip.settings import Settings
from firmware_bridge.ntcip.snmp import Oid, Value
from firmware_bridge.ntcip.tables import Tables
from firmware_bridge.ntcip.twins import FREE_SEQUENCE, Twin, TwinFinder
from firmware_bridge.steering.layout import Layout

_UNIT = (
    objects.MAX_PHASES,
    objects.MAX_PATTERNS,
    objects.MAX_OVERLAPS,
    objects.MAKE,
    objects.MODEL,
    objects.UNIT_SYNC_POINT,
    objects.SYNC_MINUTE,
)
_PATTERN = (objects.CYCLE_S, objects.OFFSET_S, objects.SPLIT_TABLE, objects.SEQUENCE_NUMBER, objects.SYNC_POINT)
_WALKING_MODES = (SplitMode.PED_RECALL, SplitMode.MAX_AND_PED_RECALL, SplitMode.NON_ACTUATED)


@dataclass(frozen=True)
class Database:
    layout: Layout
    settings: ControllerSettings
    name: str
    twin: Twin
    zero_known: bool  # without it, the cycle clock says nothing
    # What the pattern does by itself, and so must be asked for while it is not running.
    omitted: frozenset[int]
    recalls: dict[int, Recall]
    values: dict[Oid, Value] = field(compare=False)  # as read
    recycle_rings: dict[int, int] = field(default_factory=dict)  # of the phases whose walks the driver may recycle

    @property
    def coordinated(self) -> bool:
        return self.settings.cycle_s is not None

    @property
    def phase_groups(self) -> list[int]:
        return objects.groups_of(self.layout.limits.keys() | self.omitted)


def read_database(client: Client, pattern: int, settings: Settings) -> Talk[Database]:
    tables = Tables(client)
    yield from tables.read(_UNIT)
    ring_of = yield from phases.read_phases(tables)
    cycle_s = yield from _read_pattern(tables, pattern, ring_of)
    modes = {phase: tables.split(objects.SPLIT_MODE, pattern, phase) for phase in ring_of}
    used = {phase: ring for phase, ring in ring_of.items() if modes[phase] != SplitMode.OMITTED}
    sequence = tables.number((*objects.SEQUENCE_NUMBER, pattern), FREE_SEQUENCE)
    order = yield from tables.read_order(sequence, used)
    layout, zero_known = _layout(tables, pattern, order, cycle_s, settings.sync_point)
    twin = Twin(objects.FREE)
    if cycle_s:
        twin = yield from TwinFinder(tables, pattern, used, order).find(settings.free_twins.get(pattern))
    recycled = yield from _recycled_phases(client, layout, settings)
    name = b" ".join((tables.octets(objects.MAKE), tables.octets(objects.MODEL)))
    return Database(
        layout=layout,
        settings=_settings(tables, layout, twin, cycle_s, zero_known),
        name=name.decode("ascii", "replace").strip()[:64],
        twin=twin,
        zero_known=zero_known,
        omitted=frozenset(ring_of.keys() - layout.limits.keys()),
        recalls={phase: phases.mode_recall(modes[phase]) for phase in layout.limits},
        values=tables.values,
        recycle_rings={phase: ring_of[phase] for phase in recycled},
    )


def read_action_pattern(client: Client, action: int) -> Talk[int]:
    """The pattern that an action of the schedule calls for; 0 if that is unknown."""
    if not 0 < action <= 255:
        return 0
    oid = (*objects.ACTION_PATTERN, action)
    found = yield from client.numbers([oid], TRIES)
    return found.get(oid, 0)


def _recycled_phases(client: Client, layout: Layout, settings: Settings) -> Talk[frozenset[int]]:
    if not (settings.ped_recycle and layout.recycles_walk):
        return frozenset()
    found = yield from client.numbers([objects.PED_RECYCLE], TRIES)
    return layout.recycles_walk if found else frozenset()


def _read_pattern(tables: Tables, pattern: int, ring_of: dict[int, int]) -> Talk[int]:
    """Returns its cycle, which is 0 if it runs free."""
    if pattern == objects.FREE:
        return 0
    yield from tables.read(objects.cells(_PATTERN, [pattern]))
    cycle_s = tables.number((*objects.CYCLE_S, pattern))
    if cycle_s:
        yield from tables.read_splits(pattern, ring_of)
    return cycle_s


def _layout(
    tables: Tables, pattern: int, order: list[list[int]], cycle_s: int, named_point: objects.SyncPoint | None
) -> tuple[Layout, bool]:
    """Also returns whether local zero is known."""
    served = sorted(phase for ring in order for phase in ring)
    rings = find_rings(order, {phase: set(tables.octets((*objects.CONCURRENCY, phase))) for phase in served})
    coordinated = [phase for phase in served if tables.split(objects.COORDINATED, pattern, phase)]
    non_actuated = frozenset(phase for phase in served if tables.options(phase) & objects.NON_ACTUATED)
    walked = set(non_actuated.intersection(coordinated))
    limits = {}
    for phase in served:
        mode = tables.split(objects.SPLIT_MODE, pattern, phase)
        if mode in _WALKING_MODES:
            walked.add(phase)
        limits[phase] = phases.limits_of(tables, rings, phase, phases.recall_of(tables, phase, mode), phase in walked)
    splits_s = {phase: tables.split(objects.SPLIT_S, pattern, phase) for phase in served}
    ends_s = coordination.pattern_ends_s(rings, limits, splits_s, coordinated, cycle_s)
    point = coordination.sync_point_of(tables, pattern) or named_point
    zero_s = coordination.local_zero_s(rings, limits, ends_s, coordinated, point) if point and coordinated else None
    layout = Layout(
        pattern=pattern,
        rings=rings,
        limits=limits,
        ends_s=ends_s,
        zero_s=zero_s or 0,
        coordinated_phases=frozenset(coordinated),
        walked=frozenset(phase for phase in walked if limits[phase].walk_ms),
        holds_walk=non_actuated,
    )
    return layout, zero_s is not None


def _settings(tables: Tables, layout: Layout, twin: Twin, cycle_s: int, zero_known: bool) -> ControllerSettings:
    found = []
    for phase in layout.limits:
        recall = phases.recall_of(tables, phase, tables.split(objects.SPLIT_MODE, layout.pattern, phase))
        found.append(phases.settings_of(tables, phase, recall, tables.split(objects.SPLIT_S, twin.pattern, phase)))
    known = tuple(filter(None, found))
    if not cycle_s:
        return ControllerSettings(known)
    offset_s = coordination.offset_s(tables, layout.pattern, cycle_s, layout.zero_s) if zero_known else None
    return ControllerSettings(known, layout.pattern, cycle_s, offset_s)
