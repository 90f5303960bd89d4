"""The NTCIP 1202 and 1201 objects in use. Table columns lack their row, which callers append."""

from collections.abc import Iterable, Mapping

from firmware_bridge.ntcip.snmp import Oid

ASC = (1, 3, 6, 1, 4, 1, 1206, 4, 2, 1)
GLOBAL = (1, 3, 6, 1, 4, 1, 1206, 4, 2, 6)

UP_TIME = (1, 3, 6, 1, 2, 1, 1, 3, 0)
DATABASE_ID = (*GLOBAL, 1, 1, 0)
MAKE, MODEL = ((*GLOBAL, 1, 3, 1, column, 1) for column in (3, 4))
GLOBAL_TIME, TIME_DIFFERENTIAL, LOCAL_TIME = ((*GLOBAL, 3, item, 0) for item in (1, 4, 6))

MAX_PHASES, MAX_PHASE_GROUPS = ((*ASC, 1, item, 0) for item in (1, 3))
WALK_S, PED_CLEAR_S, MIN_GREEN_S = ((*ASC, 1, 2, 1, column) for column in (2, 3, 4))
YELLOW_TENTHS, RED_CLEAR_TENTHS = ((*ASC, 1, 2, 1, column) for column in (8, 9))
OPTIONS, RING, CONCURRENCY = ((*ASC, 1, 2, 1, column) for column in (21, 22, 23))
REDS, YELLOWS, GREENS, PED_CLEARS, WALKS, PED_CALLS = ((*ASC, 1, 4, 1, column) for column in (2, 3, 4, 6, 7, 9))
OMIT, PED_OMIT, HOLD, FORCE_OFF, CALL, PED_CALL = PHASE_CONTROLS = [(*ASC, 1, 5, 1, column) for column in range(2, 8)]

MAX_DETECTORS, MAX_DETECTOR_GROUPS = ((*ASC, 2, item, 0) for item in (1, 3))
DETECTORS_ON, DETECTOR_ALARMS = ((*ASC, 2, 4, 1, column) for column in (2, 3))

BACKUP_S, CONTROL_STATUS, FLASH_STATUS, SHORT_ALARMS, USER_BACKUP_S = ((*ASC, 3, n, 0) for n in (3, 5, 6, 9, 19))

MAX_PATTERNS, PATTERN_STATUS, CYCLE_LEFT_S, SYSTEM_PATTERN = ((*ASC, 4, item, 0) for item in (5, 10, 12, 14))
UNIT_SYNC_POINT = (*ASC, 4, 16, 0)
CYCLE_S, OFFSET_S, SPLIT_TABLE, SEQUENCE_NUMBER, SYNC_POINT = ((*ASC, 4, 7, 1, column) for column in range(2, 7))
SPLIT_S, SPLIT_MODE, COORDINATED = ((*ASC, 4, 9, 1, column) for column in (3, 4, 5))
SCHEDULED_ACTION = (*ASC, 5, 4, 0)
ACTION_PATTERN = (*ASC, 5, 3, 1, 2)

MAX_PREEMPTS, ACTIVE_PREEMPT = ((*ASC, 6, item, 0) for item in (1, 4))
PREEMPT_STATE = (*ASC, 6, 2, 1, 16)
MAX_RINGS = (*ASC, 7, 1, 0)
SEQUENCE = (*ASC, 7, 3, 1, 3)

FREE, FLASH = 254, 255  # as patterns
ENABLED, NON_ACTUATED, MIN_RECALL, PED_RECALL = 1, 0b11 << 3, 1 << 6, 1 << 8  # in OPTIONS
SYSTEM_CONTROL, SYSTEM_STANDBY, TIME_BASE, BY_HAND = 2, 3, 6, (5, 9, 10)  # in CONTROL_STATUS
NOT_FLASHING, AUTOMATIC_FLASH, MONITOR_FLASH = 2, 3, 6  # in FLASH_STATUS
PREEMPT_ALARM, FLASH_ALARM = 1, 2  # in SHORT_ALARMS
PREEMPT_IDLE, PREEMPT_DWELL = (2, 3), 6  # in PREEMPT_STATE
NO_MODE, SPLIT_OMITTED, SPLIT_WALKS = 2, 7, (5, 6, 8)  # in SPLIT_MODE

_BITS = [tuple(bit for bit in range(8) if byte >> bit & 1) for byte in range(256)]


def group_of(number: int) -> int:
    """Phases and detectors come eight to a byte, the lowest in bit 0."""
    return (number + 7) // 8


def pack(numbers: Iterable[int], group: int) -> int:
    return sum(1 << (number - 1) % 8 for number in numbers if group_of(number) == group)


def unpack(values: Mapping[Oid, int], column: Oid, groups: Iterable[int]) -> frozenset[int]:
    return frozenset(8 * group - 7 + bit for group in groups for bit in _BITS[values.get((*column, group), 0) & 255])
