"""Calls every phase and crossing and forces each off at once, to see that the controller still times them in full."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from edge_ctrl.doctor.bench.controller import LAMPS, BenchController, Commands, Sight
from edge_ctrl.doctor.finding import Finding, Verdict
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.database import Database
from firmware_bridge.ntcip.snmp import Oid
from firmware_bridge.steering.layout import Layout

_NAMES = dict(zip(LAMPS, ("green", "yellow", "walk", "pedestrian clearance"), strict=True))
_LAPS = 3  # the first may have begun before the calls
_TENTH_MS = 100
UNFIT = "do not use this controller with a node; note its make, model and firmware"


def longest_lap_ms(layout: Layout) -> int:
    return 1000 * (layout.cycle_s + sum(own.shortest_split_s(ped_called=True) for own in layout.limits.values()))


class _Lamps:
    """Each interval that was seen whole, as the longest that it can have lasted between polls."""

    def __init__(self) -> None:
        self.spans_ms: dict[tuple[Oid, int], list[tuple[int, int]]] = defaultdict(list)  # by column and phase
        self.starts: list[tuple[int, int]] = []  # (by when, phase) of each green
        self._since_ms: dict[tuple[Oid, int], int] = {}
        self._sights: list[Sight] = []  # the last two

    def see(self, sight: Sight) -> None:
        if len(self._sights) == 2:
            earlier, last = self._sights
            for column in LAMPS:
                for phase in sight.phases(column) - last.phases(column):
                    self._since_ms[column, phase] = earlier.at_ms  # the last reply tells of some moment after this
                for phase in last.phases(column) - sight.phases(column):
                    if (column, phase) in self._since_ms:
                        self.spans_ms[column, phase].append((self._since_ms.pop((column, phase)), sight.at_ms))
            self.starts += [(sight.at_ms, phase) for phase in sight.green - last.green]
        self._sights = [*self._sights[-1:], sight]


def lap(controller: BenchController, database: Database) -> Finding:
    layout = database.layout
    name = f"pattern {layout.pattern}: calls and minimums"
    least_ms = _least_ms(layout)
    columns: Commands = {objects.CALL: set(layout.limits), objects.FORCE_OFF: set(layout.limits)}
    if crossings := {phase for column, phase in least_ms if column == objects.WALKS}:
        columns[objects.PED_CALL] = crossings
    controller.command(database, columns)
    lamps = _Lamps()
    for sight in controller.watch(database, _LAPS * longest_lap_ms(layout)):
        lamps.see(sight)
        if all(lamps.spans_ms[key] for key in least_ms) and len(lamps.starts) > len(layout.limits) + len(layout.rings):
            break
    fault = next(_short(lamps, least_ms), "") or next(_out_of_turn(lamps, layout), "")
    if fault:
        return Finding(name, Verdict.FAIL, fault, f"check the pattern's free twin; if that is right, {UNFIT}")
    return Finding(name, Verdict.OK, "every phase was served in order, and no force-off cut a time")


def _least_ms(layout: Layout) -> dict[tuple[Oid, int], int]:
    least_ms: dict[tuple[Oid, int], int] = {}
    for phase, limits in layout.limits.items():
        times_ms = (limits.min_green_ms, limits.yellow_ms, limits.walk_ms, limits.ped_clear_ms)
        least_ms |= {(column, phase): ms for column, ms in zip(LAMPS, times_ms, strict=True) if ms}
    return least_ms


def _short(lamps: _Lamps, least_ms: dict[tuple[Oid, int], int]) -> Iterator[str]:
    for (column, phase), needed_ms in least_ms.items():
        lasted_ms = [end_ms - start_ms for start_ms, end_ms in lamps.spans_ms[column, phase]]
        if not lasted_ms:
            yield f"phase {phase} was called, but showed no whole {_NAMES[column]}"
        elif min(lasted_ms) < needed_ms - _TENTH_MS:
            yield f"phase {phase}'s {_NAMES[column]} lasted {min(lasted_ms) / 1000:.1f} s of its {needed_ms / 1000:g}"


def _out_of_turn(lamps: _Lamps, layout: Layout) -> Iterator[str]:
    """Also finds a green that comes before the one ahead of it has cleared."""
    for ring in layout.rings:
        order = [phase for run in ring for phase in run]
        starts = [(at_ms, phase) for at_ms, phase in lamps.starts if phase in order]
        for (began_ms, phase), (next_ms, following) in pairwise(starts):
            if following != order[(order.index(phase) + 1) % len(order)]:
                yield f"phase {following} came after phase {phase}, which is not the pattern's sequence"
            limits = layout.limits[phase]
            yellows_ms = [start_ms for start_ms, end_ms in lamps.spans_ms[objects.YELLOWS, phase] if end_ms > began_ms]
            if yellows_ms and next_ms - yellows_ms[0] < limits.yellow_ms + limits.red_clear_ms - _TENTH_MS:
                yield f"phase {following} began before phase {phase}'s red clearance was over"
