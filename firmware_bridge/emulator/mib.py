"""The emulated cabinet's NTCIP objects, each as a function that reads it."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from firmware_bridge.emulator.ntcip_cabinet import PHASE_GROUPS, NtcipCabinet
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.snmp import Counter, Oid, Ticks
from firmware_bridge.rings import MAX_PHASES, PhaseLimits, barrier_groups, may_run_together, splits_from_ends

Mib = dict[Oid, Callable[[], int | bytes]]

_DETECTOR_GROUPS = range(1, 33)
_MIDNIGHT_S = 1_767_225_600  # any will do: the emulator has no calendar


def build_mib(cabinet: NtcipCabinet) -> Mib:
    fixed = dict((*_phases(cabinet), *_patterns(cabinet)))
    mib: Mib = {oid: partial(fixed.__getitem__, oid) for oid in fixed}
    return mib | _groups(cabinet) | _unit(cabinet)


def _phases(cabinet: NtcipCabinet) -> Iterator[tuple[Oid, int | bytes]]:
    limits, rings = cabinet.controller.program.limits, cabinet.sequences[0].rings
    rows = 8 * objects.group_of(max(limits))
    yield from {objects.MAKE: b"edge-ctrl", objects.MODEL: b"emulator"}.items()
    yield from {objects.MAX_PHASES: rows, objects.MAX_PHASE_GROUPS: rows // 8, objects.MAX_RINGS: len(rings)}.items()
    yield from {objects.MAX_DETECTORS: 255, objects.MAX_DETECTOR_GROUPS: 32, objects.MAX_PREEMPTS: 1}.items()
    for phase in range(1, rows + 1):
        own = limits.get(phase, PhaseLimits(phase, 0, 0, 0))
        options = objects.ENABLED | objects.PED_RECALL * own.ped_recall | objects.MIN_RECALL * (not own.may_skip)
        row: dict[Oid, int | bytes] = {
            objects.WALK_S: own.walk_ms // 1000,
            objects.PED_CLEAR_S: own.ped_clear_ms // 1000,
            objects.MIN_GREEN_S: own.min_green_ms // 1000,
            objects.YELLOW_TENTHS: own.yellow_ms // 100,
            objects.RED_CLEAR_TENTHS: own.red_clear_ms // 100,
            objects.OPTIONS: options * (phase in limits),
            objects.RING: next((n for n, ring in enumerate(rings, 1) if any(phase in run for run in ring)), 0),
            objects.CONCURRENCY: bytes(n for n in range(1, MAX_PHASES + 1) if may_run_together(rings, phase, n)),
        }
        yield from (((*column, phase), value) for column, value in row.items())


def _patterns(cabinet: NtcipCabinet) -> Iterator[tuple[Oid, int | bytes]]:
    sequences = [pattern.rings for pattern in cabinet.sequences]
    for sequence, rings in enumerate(sequences, 1):
        for number, ring in enumerate(rings, 1):
            yield (*objects.SEQUENCE, sequence, number), bytes(phase for run in ring for phase in run)
    yield objects.MAX_PATTERNS, max(cabinet.patterns | cabinet.free_patterns)
    yield objects.UNIT_SYNC_POINT, 2  # the start of the first coordinated green
    for number, pattern in (cabinet.patterns | cabinet.free_patterns).items():
        coordinated = number in cabinet.patterns
        yield (*objects.CYCLE_S, number), pattern.cycle_s * coordinated
        yield (*objects.OFFSET_S, number), pattern.offset_s * coordinated
        yield (*objects.ACTION_PATTERN, number), number * coordinated
        yield (*objects.SPLIT_TABLE, number), number
        yield (*objects.SEQUENCE_NUMBER, number), sequences.index(pattern.rings) + 1
        first = [run[0] for run in next(barrier_groups(pattern.rings))]
        for phase, split_s in splits_from_ends(pattern.rings, pattern.ends_s).items():
            yield (*objects.SPLIT_S, number, phase), split_s * coordinated
            yield (*objects.SPLIT_MODE, number, phase), objects.NO_MODE
            yield (*objects.COORDINATED, number, phase), int(coordinated and phase in first)


def _groups(cabinet: NtcipCabinet) -> Mib:
    controller = cabinet.controller

    def control(oid: Oid) -> int:
        return cabinet.controls.get(oid, 0)

    def packed(members: Callable[[], Iterable[int]], group: int) -> int:
        return objects.pack(members(), group)

    phases: dict[Oid, Callable[[], Iterable[int]]] = {
        objects.REDS: lambda: controller.program.limits.keys() - {*cabinet.lamps.green, *cabinet.lamps.yellow},
        objects.YELLOWS: lambda: cabinet.lamps.yellow,
        objects.GREENS: lambda: cabinet.lamps.green,
        objects.PED_CLEARS: lambda: cabinet.lamps.ped_clear,
        objects.WALKS: lambda: cabinet.lamps.walk,
        objects.PED_CALLS: lambda: controller.ped_calls,
        objects.FORCE_OFF: lambda: controller.forced,
    }
    detectors = {objects.DETECTORS_ON: lambda: cabinet.occupied, objects.DETECTOR_ALARMS: lambda: cabinet.alarms}
    groups = PHASE_GROUPS[: objects.group_of(max(controller.program.limits))]
    controls = [objects.SYSTEM_PATTERN, *((*column, group) for column in objects.PHASE_CONTROLS for group in groups)]
    mib: Mib = {oid: partial(control, oid) for oid in controls}
    mib |= {(*column, n): partial(packed, members, n) for column, members in phases.items() for n in groups}
    return mib | {(*column, n): partial(packed, on, n) for column, on in detectors.items() for n in _DETECTOR_GROUPS}


def _unit(cabinet: NtcipCabinet) -> Mib:
    controller, program = cabinet.controller, cabinet.controller.program

    def time_s() -> int:
        return Counter(_MIDNIGHT_S + (controller.day_offset_ms + cabinet.now_ms) // 1000)

    def pattern() -> int:
        called = cabinet.controls.get(objects.SYSTEM_PATTERN, 0)
        if controller.orders.free or called == objects.FLASH:
            return called if called in (objects.FLASH, *cabinet.free_patterns) else objects.FREE
        return controller.pattern.number

    def cycle_left_s() -> int:
        end_ms = controller.cycle_start_ms + max(controller.ends_s.values()) * 1000
        return 0 if controller.orders.free else min(max(0, math.ceil((end_ms - cabinet.now_ms) / 1000)), 510)

    def control_status() -> int:
        if cabinet.controls.get(objects.SYSTEM_PATTERN):
            return objects.SYSTEM_CONTROL
        return objects.SYSTEM_STANDBY if cabinet.controls else objects.TIME_BASE

    def flash_status() -> int:
        flashing = objects.MONITOR_FLASH if cabinet.violations else objects.AUTOMATIC_FLASH
        return flashing if controller.flash else objects.NOT_FLASHING

    return {
        objects.UP_TIME: lambda: Ticks(cabinet.now_ms // 10 % 2**32),
        objects.DATABASE_ID: lambda: cabinet.database_id,
        objects.GLOBAL_TIME: time_s,
        objects.LOCAL_TIME: time_s,
        objects.BACKUP_S: lambda: cabinet.backup_s,
        objects.CONTROL_STATUS: control_status,
        objects.FLASH_STATUS: flash_status,
        objects.SHORT_ALARMS: lambda: (
            objects.PREEMPT_ALARM * controller.preempted | objects.FLASH_ALARM * controller.flash
        ),
        objects.PATTERN_STATUS: pattern,
        objects.CYCLE_LEFT_S: cycle_left_s,
        objects.SCHEDULED_ACTION: lambda: program.pattern_at(controller.day_ms).number,
        objects.ACTIVE_PREEMPT: lambda: int(controller.preempted),
        (*objects.PREEMPT_STATE, 1): lambda: objects.PREEMPT_DWELL if controller.preempted else objects.PREEMPT_IDLE[0],
    }
