"""The Indiana event codes that a replay uses. All others are counted and skipped."""

from enum import IntEnum


class Code(IntEnum):
    """Listed in the order in which events of one instant apply, so that the order of rows never matters."""

    PATTERN = 131
    COORDINATION = 150
    YIELD_POINT = 151
    MASTER_ZERO = 320  # MaxTime only
    FLASH = 173
    CLOCK_SET = 181
    PREEMPT_INPUT_ON = 102
    PREEMPT_ENTRY = 105
    PREEMPT_TRACK_CLEAR = 106
    PREEMPT_DWELL = 107
    PREEMPT_INPUT_OFF = 104
    PREEMPT_EXIT = 111
    MIN_GREEN_DONE = 3
    GAP_OUT = 4
    MAX_OUT = 5
    FORCE_OFF = 6
    GREEN_END = 7
    YELLOW = 8
    YELLOW_END = 9
    RED_CLEAR = 10
    RED_CLEAR_END = 11
    PHASE_INACTIVE = 12
    GREEN = 1
    BUTTON_ON = 90
    PED_CALL = 45
    PED_CLEAR = 22
    DONT_WALK = 23
    WALK = 21
    DETECTOR_OFF = 81
    DETECTOR_ON = 82
    CALL_DROPPED = 44
    CALL_PLACED = 43
    FAULT_OTHER = 84
    FAULT_WATCHDOG = 85
    FAULT_OPEN = 86
    FAULT_SHORT = 87
    FAULT_CHANGE = 88


class Coordination(IntEnum):
    """The parameter of `Code.COORDINATION`."""

    FREE = 0
    IN_STEP = 1
    ADDING = 2
    SUBTRACTING = 3
    DWELL = 4
    LOCAL_ZERO = 5
    PICKUP = 6
    MASTER_ZERO = 7


GREEN_ENDS = frozenset({Code.GREEN_END, Code.YELLOW})
YELLOW_ENDS = frozenset({Code.YELLOW_END, Code.RED_CLEAR})
PHASE_ENDS = frozenset({Code.RED_CLEAR_END, Code.PHASE_INACTIVE})
PHASE_CODES = GREEN_ENDS | YELLOW_ENDS | PHASE_ENDS | {Code.GREEN, Code.MIN_GREEN_DONE}
TERMINATIONS = frozenset({Code.GAP_OUT, Code.MAX_OUT, Code.FORCE_OFF})
CALL_CODES = frozenset({Code.CALL_PLACED, Code.CALL_DROPPED})
PED_CODES = frozenset({Code.WALK, Code.PED_CLEAR, Code.DONT_WALK})
DETECTOR_CODES = frozenset({Code.DETECTOR_ON, Code.DETECTOR_OFF})
FAULT_CODES = frozenset({Code.FAULT_OTHER, Code.FAULT_WATCHDOG, Code.FAULT_OPEN, Code.FAULT_SHORT, Code.FAULT_CHANGE})
PREEMPT_ENDS = frozenset({Code.PREEMPT_INPUT_OFF, Code.PREEMPT_EXIT})
PREEMPT_CODES = PREEMPT_ENDS | {Code.PREEMPT_INPUT_ON, Code.PREEMPT_ENTRY, Code.PREEMPT_TRACK_CLEAR, Code.PREEMPT_DWELL}
SEEKING = frozenset({Coordination.ADDING, Coordination.SUBTRACTING, Coordination.DWELL})

FREE_PATTERN = 254
FLASH_PATTERN = 255
NOT_FLASHING = 2  # the parameter of `Code.FLASH`
