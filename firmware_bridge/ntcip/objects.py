"""The NTCIP 1202 and 1201 objects in use. Table columns lack their row, which callers append."""

from collections.abc import Iterable, Mapping
from enum import IntEnum

from firmware_bridge.ntcip.snmp import Oid

ASC = (1, 3, 6, 1, 4, 1, 1206, 4, 2, 1)
GLOBAL = (1, 3, 6, 1, 4, 1, 1206, 4, 2, 6)

UP_TIME = (1, 3, 6, 1, 2, 1, 1, 3, 0)
DATABASE_ID = (*GLOBAL, 1, 1, 0)
MAKE = (*GLOBAL, 1, 3, 1, 3, 1)
MODEL = (*GLOBAL, 1, 3, 1, 4, 1)
GLOBAL_TIME = (*GLOBAL, 3, 1, 0)
TIME_DIFFERENTIAL = (*GLOBAL, 3, 4, 0)
LOCAL_TIME = (*GLOBAL, 3, 6, 0)

# By phase
MAX_PHASES = (*ASC, 1, 1, 0)
WALK_S = (*ASC, 1, 2, 1, 2)
PED_CLEAR_S = (*ASC, 1, 2, 1, 3)
MIN_GREEN_S = (*ASC, 1, 2, 1, 4)
PASSAGE_TENTHS = (*ASC, 1, 2, 1, 5)
MAX_GREEN_S = (*ASC, 1, 2, 1, 6)
YELLOW_TENTHS = (*ASC, 1, 2, 1, 8)
RED_CLEAR_TENTHS = (*ASC, 1, 2, 1, 9)
OPTIONS = (*ASC, 1, 2, 1, 21)
RING = (*ASC, 1, 2, 1, 22)
CONCURRENCY = (*ASC, 1, 2, 1, 23)
LEADING_WALK_TENTHS = (*ASC, 1, 2, 1, 30)

# By group of eight phases
MAX_PHASE_GROUPS = (*ASC, 1, 3, 0)
REDS = (*ASC, 1, 4, 1, 2)
YELLOWS = (*ASC, 1, 4, 1, 3)
GREENS = (*ASC, 1, 4, 1, 4)
PED_CLEARS = (*ASC, 1, 4, 1, 6)
WALKS = (*ASC, 1, 4, 1, 7)
CALLS = (*ASC, 1, 4, 1, 8)
PED_CALLS = (*ASC, 1, 4, 1, 9)
OMIT = (*ASC, 1, 5, 1, 2)
PED_OMIT = (*ASC, 1, 5, 1, 3)
HOLD = (*ASC, 1, 5, 1, 4)
FORCE_OFF = (*ASC, 1, 5, 1, 5)
CALL = (*ASC, 1, 5, 1, 6)
PED_CALL = (*ASC, 1, 5, 1, 7)
PHASE_CONTROLS = (OMIT, PED_OMIT, HOLD, FORCE_OFF, CALL, PED_CALL)

# Detectors
MAX_DETECTORS = (*ASC, 2, 1, 0)
DETECTOR_OPTIONS = (*ASC, 2, 2, 1, 2)
MAX_DETECTOR_GROUPS = (*ASC, 2, 3, 0)
DETECTORS_ON = (*ASC, 2, 4, 1, 2)
DETECTOR_ALARMS = (*ASC, 2, 4, 1, 3)
VOLUME_SEQUENCE = (*ASC, 2, 5, 1, 0)
VOLUME_PERIOD_S = (*ASC, 2, 5, 2, 0)
VOLUME = (*ASC, 2, 5, 4, 1, 1)
LONG_VOLUME_PERIOD_S = (*ASC, 2, 5, 5, 0)

# The unit
BACKUP_S = (*ASC, 3, 3, 0)
CONTROL_STATUS = (*ASC, 3, 5, 0)
FLASH_STATUS = (*ASC, 3, 6, 0)
ALARMS_2 = (*ASC, 3, 7, 0)
SHORT_ALARMS = (*ASC, 3, 9, 0)
USER_BACKUP_S = (*ASC, 3, 19, 0)

# Coordination and the schedule
MAX_PATTERNS = (*ASC, 4, 5, 0)
CYCLE_S = (*ASC, 4, 7, 1, 2)
OFFSET_S = (*ASC, 4, 7, 1, 3)
SPLIT_TABLE = (*ASC, 4, 7, 1, 4)
SEQUENCE_NUMBER = (*ASC, 4, 7, 1, 5)
SYNC_POINT = (*ASC, 4, 7, 1, 6)
SPLIT_S = (*ASC, 4, 9, 1, 3)
SPLIT_MODE = (*ASC, 4, 9, 1, 4)
COORDINATED = (*ASC, 4, 9, 1, 5)
PATTERN_STATUS = (*ASC, 4, 10, 0)
FREE_STATUS = (*ASC, 4, 11, 0)
CYCLE_LEFT_S = (*ASC, 4, 12, 0)
SYSTEM_PATTERN = (*ASC, 4, 14, 0)
UNIT_SYNC_POINT = (*ASC, 4, 16, 0)
SYNC_MINUTE = (*ASC, 5, 1, 0)
ACTION_PATTERN = (*ASC, 5, 3, 1, 2)
SCHEDULED_ACTION = (*ASC, 5, 4, 0)

# Preemption, rings and overlaps
MAX_PREEMPTS = (*ASC, 6, 1, 0)
PREEMPT_STATE = (*ASC, 6, 2, 1, 16)
ACTIVE_PREEMPT = (*ASC, 6, 4, 0)
MAX_RINGS = (*ASC, 7, 1, 0)
SEQUENCE = (*ASC, 7, 3, 1, 3)
PED_RECYCLE = (*ASC, 7, 5, 1, 6, 1)  # for the first eight rings
MAX_OVERLAPS = (*ASC, 9, 1, 0)
OVERLAP_PHASES = (*ASC, 9, 2, 1, 3)
TRAIL_GREEN_S = (*ASC, 9, 2, 1, 5)
TRAIL_YELLOW_TENTHS = (*ASC, 9, 2, 1, 6)
TRAIL_RED_TENTHS = (*ASC, 9, 2, 1, 7)

# As patterns
FREE = 254
FLASH = 255

# Bits of OPTIONS
ENABLED = 1 << 0
NON_ACTUATED = 0b11 << 3
NON_LOCKING = 1 << 5
MIN_RECALL = 1 << 6
MAX_RECALL = 1 << 7
PED_RECALL = 1 << 8
SOFT_RECALL = 1 << 9
DUAL_ENTRY = 1 << 10
NO_SIMULTANEOUS_GAP = 1 << 11

COLLECTS_VOLUME = 1 << 0  # of DETECTOR_OPTIONS
VOLUME_OVERFLOW = 255

# Bits of SHORT_ALARMS
PREEMPT_ALARM = 1 << 0
FLASH_ALARM = 1 << 1
CRITICAL_ALARM = 1 << 7  # stop time

# Bits of ALARMS_2
STOP_TIME = 1 << 4
IN_TRANSITION = 1 << 5

# In CONTROL_STATUS
SYSTEM_CONTROL = 2
SYSTEM_STANDBY = 3
TIME_BASE = 6
BY_HAND = (5, 9, 10)  # a pattern set by hand; and from v03, remote manual control and the police panel

# In FLASH_STATUS
NOT_FLASHING = 2
AUTOMATIC_FLASH = 3
MONITOR_FLASH = 6

# In PREEMPT_STATE
PREEMPT_IDLE = (2, 3)
PREEMPT_DWELL = 6

UNITS_SYNC_POINT = 2  # in SYNC_POINT; its higher values are one more than UNIT_SYNC_POINT's


class FreeStatus(IntEnum):
    NOT_FREE = 2
    COMMANDED = 3
    PICKING_UP = 4  # on its way to the point where coordination begins
    BY_INPUT = 5
    BY_PATTERN = 6


class SplitMode(IntEnum):
    OTHER = 1
    NONE = 2
    MIN_RECALL = 3
    MAX_RECALL = 4
    PED_RECALL = 5
    MAX_AND_PED_RECALL = 6
    OMITTED = 7
    NON_ACTUATED = 8


class SyncPoint(IntEnum):
    """What starts at local zero, for the first or the last coordinated phase. Numbered as in UNIT_SYNC_POINT."""

    FIRST_GREEN = 2
    LAST_GREEN = 3
    FIRST_YELLOW = 4
    LAST_YELLOW = 5
    FIRST_RED = 6
    LAST_RED = 7


_BITS = [tuple(bit for bit in range(8) if byte >> bit & 1) for byte in range(256)]


def is_control(oid: Oid) -> bool:
    return oid[:-1] in PHASE_CONTROLS or oid in (SYSTEM_PATTERN, PED_RECYCLE)


def controls(phase_groups: Iterable[int]) -> list[Oid]:
    return [SYSTEM_PATTERN, *cells(PHASE_CONTROLS, phase_groups), PED_RECYCLE]


def group_of(number: int) -> int:
    """Phases and detectors come eight to a byte, the lowest in bit 0."""
    return (number + 7) // 8


def groups_of(numbers: Iterable[int]) -> list[int]:
    return sorted(set(map(group_of, numbers)))


def cells(columns: Iterable[Oid], rows: Iterable[int]) -> list[Oid]:
    return [(*column, row) for row in rows for column in columns]


def pack(numbers: Iterable[int], group: int) -> int:
    first = 8 * group - 7
    byte = 0
    for number in numbers:
        if first <= number < first + 8:
            byte |= 1 << (number - first)
    return byte


def unpack(values: Mapping[Oid, int], column: Oid, groups: Iterable[int]) -> frozenset[int]:
    return frozenset([8 * group - 7 + bit for group in groups for bit in _BITS[values.get((*column, group), 0) & 255]])
