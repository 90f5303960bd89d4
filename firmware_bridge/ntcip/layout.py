"""Reads the controller's database: its limits, and one pattern's sequence and splits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from firmware_bridge import rings as ring_model
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.client import Client, Talk, Unusable
from firmware_bridge.ntcip.snmp import Oid, Value, dotted
from firmware_bridge.rings import MAX_PHASES, MAX_RINGS, PhaseLimits, Rings

TRIES = 4
_FREE_SEQUENCE = 1  # the standard leaves this to the maker; the pilot notices if the lamps disagree
_TIMES_MS = {
    objects.MIN_GREEN_S: 1000,
    objects.YELLOW_TENTHS: 100,
    objects.RED_CLEAR_TENTHS: 100,
    objects.WALK_S: 1000,
    objects.PED_CLEAR_S: 1000,
}


@dataclass(frozen=True)
class Layout:
    pattern: int
    coordinated: bool
    rings: Rings
    limits: dict[int, PhaseLimits]
    ends_s: dict[int, int]
    zero_s: int  # where in the cycle the controller's cycle clock runs out
    free_pattern: int | None  # runs free in the same sequence
    # What the pattern does by itself, and so must be asked for while it is not running.
    omitted: frozenset[int]
    walked: frozenset[int]
    name: str

    @cached_property
    def cycle_s(self) -> int:
        return max(self.ends_s.values())

    @cached_property
    def before(self) -> dict[int, frozenset[int]]:
        """The phases that must be over, or passed by, when each turns green."""
        found, earlier = {}, frozenset[int]()
        for group in ring_model.barrier_groups(self.rings):
            found.update({phase: earlier.union(run[:n]) for run in group for n, phase in enumerate(run)})
            earlier = earlier.union(*group)
        return found

    @cached_property
    def beside(self) -> dict[int, list[int]]:
        return {a: [b for b in self.limits if ring_model.may_run_together(self.rings, a, b)] for a in self.limits}


class _Values(dict[Oid, Value]):
    def number(self, oid: Oid, default: int | None = None, high: int = 255) -> int:
        if isinstance(value := self.get(oid), int) and 0 <= value <= high:
            return value
        if default is None:
            raise Unusable(f"object {dotted(oid)} is missing or out of range")
        return default

    def octets(self, oid: Oid) -> bytes:
        return value if isinstance(value := self.get(oid), bytes) else b""

    def read(self, client: Client, oids: Iterable[Oid]) -> Talk[None]:
        self.update((yield from client.get(oids, TRIES)))


def read_layout(client: Client, pattern: int) -> Talk[Layout]:
    values = _Values()
    ring_of = yield from _read_phases(client, values)
    if pattern < objects.FREE:
        columns = (objects.CYCLE_S, objects.SPLIT_TABLE, objects.SEQUENCE_NUMBER, objects.SYNC_POINT)
        yield from values.read(client, [objects.UNIT_SYNC_POINT, *((*column, pattern) for column in columns)])
    cycle_s = values.number((*objects.CYCLE_S, pattern), None if pattern < objects.FREE else 0)
    sequence = values.number((*objects.SEQUENCE_NUMBER, pattern), _FREE_SEQUENCE)
    table, numbers = values.number((*objects.SPLIT_TABLE, pattern), pattern), sorted(set(ring_of.values()))
    yield from values.read(client, [(*objects.SEQUENCE, n, r) for n in {sequence, _FREE_SEQUENCE} for r in numbers])
    if cycle_s:
        fields = (objects.SPLIT_S, objects.SPLIT_MODE, objects.COORDINATED)
        yield from values.read(client, [(*column, table, phase) for column in fields for phase in ring_of])

    def split(column: Oid) -> dict[int, int]:
        return {phase: values.number((*column, table, phase), 0) for phase in ring_of}

    modes, coordinated = split(objects.SPLIT_MODE), [phase for phase, on in split(objects.COORDINATED).items() if on]
    used = {phase: ring for phase, ring in ring_of.items() if modes[phase] != objects.SPLIT_OMITTED}
    order = _order(values, sequence, used)
    rings = find_rings(order, {phase: set(values.octets((*objects.CONCURRENCY, phase))) for phase in used})
    served = sorted(phase for ring in order for phase in ring)
    walked = {phase for phase in served if modes[phase] in objects.SPLIT_WALKS}
    walked |= {phase for phase in coordinated if _options(values, phase) & objects.NON_ACTUATED}
    limits = {phase: _limits(values, phase, phase in walked) for phase in served}
    coordinated = [phase for phase in coordinated if phase in limits]
    ends_s = _ends_s(rings, limits, split(objects.SPLIT_S), coordinated, cycle_s)
    sync_point = values.number((*objects.SYNC_POINT, pattern), values.number(objects.UNIT_SYNC_POINT, 0))
    same_order = order == _order(values, _FREE_SEQUENCE, used)
    name = b" ".join(map(values.octets, (objects.MAKE, objects.MODEL))).decode("ascii", "replace").strip()
    return Layout(
        pattern=pattern,
        coordinated=cycle_s > 0,
        rings=rings,
        limits=limits,
        ends_s=ends_s,
        zero_s=_zero_s(rings, limits, ends_s, coordinated, sync_point),
        free_pattern=objects.FREE if same_order else (yield from _find_free_pattern(client, values, sequence)),
        omitted=frozenset(ring_of.keys() - limits.keys()),
        walked=frozenset(phase for phase in walked if phase in limits and limits[phase].walk_ms),
        name=name[:64],
    )


def read_scheduled_pattern(client: Client, action: int) -> Talk[int]:
    oid = (*objects.ACTION_PATTERN, action)
    return (yield from client.numbers([oid], TRIES)).get(oid, 0) if 0 < action <= 255 else 0


def _options(values: _Values, phase: int) -> int:
    return values.number((*objects.OPTIONS, phase), 0, 65_535)


def _read_phases(client: Client, values: _Values) -> Talk[dict[int, int]]:
    """The ring of each phase in use."""
    yield from values.read(client, [objects.MAX_PHASES, objects.MAX_PATTERNS, objects.MAKE, objects.MODEL])
    rows = range(1, values.number(objects.MAX_PHASES) + 1)
    yield from values.read(client, [(*column, phase) for phase in rows for column in (objects.OPTIONS, objects.RING)])
    enabled = [phase for phase in rows if _options(values, phase) & objects.ENABLED]
    ring_of = {phase: ring for phase in enabled if (ring := values.number((*objects.RING, phase)))}
    if not ring_of or max(ring_of) > MAX_PHASES or len(set(ring_of.values())) > MAX_RINGS:
        raise Unusable(
            f"its phases are {list(ring_of)}; use numbers from 1 to {MAX_PHASES}, in up to {MAX_RINGS} rings"
        )
    yield from values.read(client, [(*column, p) for p in ring_of for column in (*_TIMES_MS, objects.CONCURRENCY)])
    return ring_of


def _limits(values: _Values, phase: int, walked: bool) -> PhaseLimits:
    green, yellow, red, walk, clear = (values.number((*column, phase)) * ms for column, ms in _TIMES_MS.items())
    recall = walk > 0 and (walked or bool(_options(values, phase) & objects.PED_RECALL))
    # Any phase can be omitted, so that is for the corridor file to allow.
    return PhaseLimits(phase, green, yellow, red, walk, clear if walk else 0, recall, may_skip=True)


def _order(values: _Values, sequence: int, ring_of: Mapping[int, int]) -> list[list[int]]:
    """Each ring's phases. A controller with no sequence table serves them by number."""
    listed = (values.octets((*objects.SEQUENCE, sequence, ring)) for ring in sorted(set(ring_of.values())))
    return [
        [phase for phase in dict.fromkeys(phases or sorted(ring_of)) if ring_of.get(phase) == ring]
        for ring, phases in zip(sorted(set(ring_of.values())), listed, strict=True)
    ]


def find_rings(order: list[list[int]], concurrent: Mapping[int, set[int]]) -> Rings:
    """NTCIP has no barriers: they lie wherever the phases that may run together change."""
    waiting, groups = [list(ring) for ring in order if ring], []
    if not waiting:
        raise Unusable("the pattern serves no phase")
    while any(waiting):
        options = (_group_at(ring[0], waiting, concurrent) for ring in waiting if ring)
        if (group := next(filter(None, options), None)) is None:
            raise Unusable(f"the sequence {order} and the phases' concurrency do not form barrier groups")
        groups.append(group)
        waiting = [ring[len(run) :] for ring, run in zip(waiting, group, strict=True)]
    return ring_model.without_idle_barriers(tuple(zip(*groups, strict=True)))


def _group_at(first: int, waiting: list[list[int]], concurrent: Mapping[int, set[int]]) -> list[tuple[int, ...]] | None:
    beside = concurrent[first].intersection(phase for ring in waiting for phase in ring)
    members = {first}.union(beside, *(concurrent[phase] for phase in beside))
    runs = [tuple(phase for phase in ring if phase in members) for ring in waiting]
    next_up = all(run == tuple(ring[: len(run)]) for run, ring in zip(runs, waiting, strict=True))
    mutual = all(concurrent[phase] >= set(other) for run in runs for other in runs if other != run for phase in run)
    return runs if next_up and mutual else None


def _ends_s(
    rings: Rings, limits: dict[int, PhaseLimits], splits_s: dict[int, int], coordinated: list[int], cycle_s: int
) -> dict[int, int]:
    """Time that the splits leave over goes to the coordinated phases, as the standard has it."""
    shortest_s = {phase: max(1, own.shortest_split_s(False)) for phase, own in limits.items()}
    splits_s = {phase: max(splits_s[phase], shortest_s[phase]) for phase in limits}
    spare_s = max(0, cycle_s - max(ring_model.ends_from_splits(rings, splits_s).values()))
    for phase in coordinated or [next(ring_model.barrier_groups(rings))[0][0]]:
        splits_s[phase] += spare_s
    return ring_model.fit(rings, ring_model.ends_from_splits(rings, splits_s), shortest_s)


def _zero_s(
    rings: Rings, limits: dict[int, PhaseLimits], ends_s: dict[int, int], coordinated: list[int], sync_point: int
) -> int:
    """Sync points 2 to 7 are the start of green, of yellow and of red, for the first and the last such phase."""
    starts_s = ring_model.starts_from_ends(rings, ends_s)
    sync_point = sync_point if 2 <= sync_point <= 7 else 2
    moments_s = [
        (starts_s[p], ends_s[p] - limits[p].clearance_ms / 1000, ends_s[p] - limits[p].red_clear_ms / 1000)
        for p in coordinated
    ]
    return round((max if sync_point % 2 else min)([own[sync_point // 2 - 1] for own in moments_s] or [0]))


def _find_free_pattern(client: Client, values: _Values, sequence: int) -> Talk[int | None]:
    """A pattern with a cycle of zero runs free, in its own sequence."""
    rows = range(1, min(values.number(objects.MAX_PATTERNS, 0) + 1, objects.FREE))
    yield from values.read(client, [(*objects.SEQUENCE_NUMBER, row) for row in rows])
    alike = [row for row in rows if values.get((*objects.SEQUENCE_NUMBER, row)) == sequence]
    yield from values.read(client, [(*objects.CYCLE_S, row) for row in alike])
    return next((row for row in alike if values.get((*objects.CYCLE_S, row)) == 0), None)
