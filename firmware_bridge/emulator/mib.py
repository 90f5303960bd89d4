"""The emulated cabinet's NTCIP objects, each as a function that reads it."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from firmware_bridge.emulator.ntcip_cabinet import PHASE_GROUPS, NtcipCabinet
from firmware_bridge.messages import Recall
from firmware_bridge.ntcip import objects
from firmware_bridge.ntcip.objects import FreeStatus, SyncPoint
from firmware_bridge.ntcip.snmp import Counter, Oid, Ticks
from firmware_bridge.program import Actuation, Pattern, Program
from firmware_bridge.rings import MAX_PHASES, PhaseLimits, Rings, may_run_together, splits_from_ends, starts_from_ends

Mib = dict[Oid, Callable[[], int | bytes]]
_Cells = Iterator[tuple[Oid, int | bytes]]

_CHANNELS = range(1, 256)
_MIDNIGHT_S = 1_767_225_600  # any will do: the emulator has no calendar
_LONGEST_CYCLE_LEFT_S = 510
_RECALL_BITS = {
    Recall.NONE: 0,
    Recall.MINIMUM: objects.MIN_RECALL,
    Recall.MAXIMUM: objects.MAX_RECALL,
    Recall.SOFT: objects.SOFT_RECALL,
}


def build_mib(cabinet: NtcipCabinet) -> Mib:
    program = cabinet.controller.program
    fixed = dict((*_phases(program, cabinet.sequences[0].rings), *_overlaps(program), *_patterns(cabinet)))
    mib: Mib = {oid: partial(fixed.__getitem__, oid) for oid in fixed}
    return mib | _phase_groups(cabinet) | _detectors(cabinet) | _unit(cabinet) | _coordination(cabinet)


def _row(row: int, values: dict[Oid, int | bytes]) -> _Cells:
    for column, value in values.items():
        yield (*column, row), value


def _phases(program: Program, rings: Rings) -> _Cells:
    groups = objects.group_of(max(program.limits))
    yield objects.MAKE, b"edge-ctrl"
    yield objects.MODEL, b"emulator"
    yield objects.MAX_PHASES, 8 * groups
    yield objects.MAX_PHASE_GROUPS, groups
    yield objects.MAX_RINGS, len(rings)
    yield objects.MAX_PREEMPTS, 1
    ring_of = {phase: number for number, ring in enumerate(rings, 1) for run in ring for phase in run}
    for phase in range(1, 8 * groups + 1):
        used = phase in program.limits
        limits = program.limits[phase] if used else PhaseLimits(phase, 0, 0, 0)
        actuation = program.actuation_of(phase) if used else Actuation(0, 0)
        values: dict[Oid, int | bytes] = {
            objects.WALK_S: limits.walk_ms // 1000,
            objects.PED_CLEAR_S: limits.ped_clear_ms // 1000,
            objects.MIN_GREEN_S: limits.min_green_ms // 1000,
            objects.PASSAGE_TENTHS: actuation.passage_ms // 100,
            objects.MAX_GREEN_S: min(math.ceil(actuation.max_green_ms / 1000), 255),
            objects.YELLOW_TENTHS: limits.yellow_ms // 100,
            objects.RED_CLEAR_TENTHS: limits.red_clear_ms // 100,
            objects.LEADING_WALK_TENTHS: (limits.leading_walk_ms or 0) // 100,
            objects.OPTIONS: _options(limits, actuation) if used else 0,
            objects.RING: ring_of.get(phase, 0),
            objects.CONCURRENCY: bytes(n for n in range(1, MAX_PHASES + 1) if may_run_together(rings, phase, n)),
        }
        yield from _row(phase, values)


def _options(limits: PhaseLimits, actuation: Actuation) -> int:
    bits = {
        objects.NON_ACTUATED: actuation.non_actuated,
        objects.NON_LOCKING: not actuation.locking,
        objects.PED_RECALL: limits.ped_recall,
        objects.DUAL_ENTRY: actuation.dual_entry,
        objects.NO_SIMULTANEOUS_GAP: not actuation.simultaneous_gap,
    }
    return objects.ENABLED | _RECALL_BITS[actuation.recall] | sum(bit for bit, on in bits.items() if on)


def _overlaps(program: Program) -> _Cells:
    """One for each phase. A trailing green is in whole seconds, so any odd tenths go into its clearance."""
    yield objects.MAX_OVERLAPS, len(program.limits)
    for overlap, limits in enumerate(program.limits.values(), 1):
        green_s = max(1, limits.trailing_green_ms // 1000) if limits.trailing_green_ms else 0
        clearance_ms = max(0, limits.clearance_ms - 1000 * green_s)
        yellow_ms = min(limits.yellow_ms, clearance_ms)
        values: dict[Oid, int | bytes] = {
            objects.OVERLAP_PHASES: bytes([limits.phase]),
            objects.TRAIL_GREEN_S: green_s,
            objects.TRAIL_YELLOW_TENTHS: yellow_ms // 100,
            objects.TRAIL_RED_TENTHS: (clearance_ms - yellow_ms) // 100,
        }
        yield from _row(overlap, values)


def _patterns(cabinet: NtcipCabinet) -> _Cells:
    sequences = [pattern.rings for pattern in cabinet.sequences]
    for sequence, rings in enumerate(sequences, 1):
        for number, ring in enumerate(rings, 1):
            yield (*objects.SEQUENCE, sequence, number), bytes(phase for run in ring for phase in run)
    rows = cabinet.patterns | cabinet.free_patterns
    yield objects.MAX_PATTERNS, max(rows)
    yield objects.SYNC_MINUTE, 0
    for number, pattern in rows.items():
        spare = number in cabinet.free_patterns
        yield (*objects.CYCLE_S, number), 0 if spare else pattern.cycle_s
        yield (*objects.ACTION_PATTERN, number), 0 if spare else number
        yield (*objects.SPLIT_TABLE, number), number
        yield (*objects.SEQUENCE_NUMBER, number), sequences.index(pattern.rings) + 1
        yield (*objects.SYNC_POINT, number), objects.UNITS_SYNC_POINT
        for phase, split_s in splits_from_ends(pattern.rings, pattern.ends_s).items():
            coordinated = not spare and phase in pattern.coordinated_phases
            yield (*objects.SPLIT_S, number, phase), 0 if spare else split_s
            yield (*objects.SPLIT_MODE, number, phase), objects.SplitMode.NONE.value
            yield (*objects.COORDINATED, number, phase), 1 if coordinated else 0


def _packed(members: Callable[[], Iterable[int]], group: int) -> int:
    return objects.pack(members(), group)


def _phase_groups(cabinet: NtcipCabinet) -> Mib:
    controller = cabinet.controller
    phases = controller.program.limits.keys()
    columns: dict[Oid, Callable[[], Iterable[int]]] = {
        objects.REDS: lambda: phases - {*controller.lamps.green, *controller.lamps.yellow},
        objects.YELLOWS: lambda: controller.lamps.yellow,
        objects.GREENS: lambda: controller.lamps.green,
        objects.PED_CLEARS: lambda: controller.lamps.ped_clear,
        objects.WALKS: lambda: controller.lamps.walk,
        objects.CALLS: lambda: controller.calls,
        objects.PED_CALLS: lambda: controller.ped_calls,
        objects.FORCE_OFF: lambda: controller.controls.force_off,
    }

    def control(oid: Oid) -> int:
        return cabinet.controls.get(oid, 0)

    groups = PHASE_GROUPS[: objects.group_of(max(phases))]
    mib: Mib = {oid: partial(control, oid) for oid in objects.controls(groups)}
    for column, members in columns.items():
        for group in groups:
            mib[(*column, group)] = partial(_packed, members, group)
    return mib


def _detectors(cabinet: NtcipCabinet) -> Mib:
    detectors = cabinet.controller.detectors

    def volume_veh(channel: int) -> int:
        return min(cabinet.volume_veh(channel), objects.VOLUME_OVERFLOW)

    groups = objects.groups_of(_CHANNELS)
    mib: Mib = {
        objects.MAX_DETECTORS: lambda: len(_CHANNELS),
        objects.MAX_DETECTOR_GROUPS: lambda: len(groups),
        objects.VOLUME_PERIOD_S: lambda: cabinet.volume_period_s,
        objects.VOLUME_SEQUENCE: lambda: cabinet.volume_period % 256,
    }
    for group in groups:
        mib[(*objects.DETECTORS_ON, group)] = partial(_packed, lambda: detectors.occupied, group)
        mib[(*objects.DETECTOR_ALARMS, group)] = partial(_packed, lambda: detectors.failed, group)
    for channel in _CHANNELS:
        mib[(*objects.VOLUME, channel)] = partial(volume_veh, channel)
    return mib


def _unit(cabinet: NtcipCabinet) -> Mib:
    controller = cabinet.controller

    def time_s() -> int:
        return Counter(_MIDNIGHT_S + (controller.day_offset_ms + controller.now_ms) // 1000)

    def control_status() -> int:
        if cabinet.called_pattern:
            return objects.SYSTEM_CONTROL
        return objects.SYSTEM_STANDBY if cabinet.controls else objects.TIME_BASE

    def flash_status() -> int:
        if not controller.flash:
            return objects.NOT_FLASHING
        return objects.MONITOR_FLASH if cabinet.violations else objects.AUTOMATIC_FLASH

    def alarms_2() -> int:
        stop_time = objects.STOP_TIME if controller.stopped else 0
        return stop_time | (objects.IN_TRANSITION if controller.in_transition else 0)

    def short_alarms() -> int:
        bits = {
            objects.PREEMPT_ALARM: controller.preempted,
            objects.FLASH_ALARM: controller.flash,
            objects.CRITICAL_ALARM: controller.stopped,
        }
        return sum(bit for bit, on in bits.items() if on)

    return {
        objects.UP_TIME: lambda: Ticks(controller.now_ms // 10 % 2**32),
        objects.DATABASE_ID: lambda: cabinet.database_id,
        objects.GLOBAL_TIME: time_s,
        objects.LOCAL_TIME: time_s,
        objects.BACKUP_S: lambda: cabinet.backup_s,
        objects.CONTROL_STATUS: control_status,
        objects.FLASH_STATUS: flash_status,
        objects.ALARMS_2: alarms_2,
        objects.SHORT_ALARMS: short_alarms,
        objects.ACTIVE_PREEMPT: lambda: 1 if controller.preempted else 0,
        (*objects.PREEMPT_STATE, 1): lambda: objects.PREEMPT_DWELL if controller.preempted else objects.PREEMPT_IDLE[0],
    }


def _coordination(cabinet: NtcipCabinet) -> Mib:
    controller = cabinet.controller
    zeros_s = {number: _zeros_s(controller.program, pattern) for number, pattern in cabinet.patterns.items()}

    def pattern_status() -> int:
        if cabinet.called_pattern in (objects.FLASH, *cabinet.free_patterns):
            return cabinet.called_pattern
        return objects.FREE if controller.free else controller.pattern.number

    def free_status() -> int:
        if cabinet.free:
            return FreeStatus.BY_INPUT.value
        if cabinet.called_pattern in cabinet.free_patterns:
            return FreeStatus.BY_PATTERN.value
        if controller.free:
            return FreeStatus.COMMANDED.value
        return FreeStatus.NOT_FREE.value if controller.coordinator else FreeStatus.PICKING_UP.value

    def cycle_left_s() -> int:
        left_s = controller.cycle_left_s(zeros_s[controller.pattern.number][cabinet.sync_point])
        return min(max(0, left_s or 0), _LONGEST_CYCLE_LEFT_S)

    def offset_s(pattern: Pattern) -> int:
        return (pattern.offset_s + zeros_s[pattern.number][cabinet.sync_point]) % pattern.cycle_s

    mib: Mib = {
        objects.PATTERN_STATUS: pattern_status,
        objects.FREE_STATUS: free_status,
        objects.CYCLE_LEFT_S: cycle_left_s,
        objects.UNIT_SYNC_POINT: lambda: cabinet.sync_point.value,
        objects.SCHEDULED_ACTION: lambda: controller.program.pattern_at(controller.day_ms).number,
    }
    for number, pattern in cabinet.patterns.items():
        mib[(*objects.OFFSET_S, number)] = partial(offset_s, pattern)
    return mib


def _zeros_s(program: Program, pattern: Pattern) -> dict[SyncPoint, int]:
    """Where in the pattern's cycle each sync point lies."""
    starts_s = starts_from_ends(pattern.rings, pattern.ends_s)
    greens_s = []
    yellows_s = []
    reds_s = []
    for phase in pattern.coordinated_phases:
        limits = program.limits[phase]
        yellow_ms = 1000 * pattern.ends_s[phase] - limits.clearance_ms
        greens_s.append(starts_s[phase])
        yellows_s.append(round(yellow_ms / 1000))
        reds_s.append(round((yellow_ms + limits.yellow_ms) / 1000))
    return {
        SyncPoint.FIRST_GREEN: min(greens_s),
        SyncPoint.LAST_GREEN: max(greens_s),
        SyncPoint.FIRST_YELLOW: min(yellows_s),
        SyncPoint.LAST_YELLOW: max(yellows_s),
        SyncPoint.FIRST_RED: min(reds_s),
        SyncPoint.LAST_RED: max(reds_s),
    }
