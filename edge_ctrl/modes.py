"""The degrade ladder: every state a node can be in has a named reason, and each reason has one mode."""

from dataclasses import dataclass, field
from enum import StrEnum

from firmware_bridge.messages import Windows
from firmware_bridge.rings import Ends


class Mode(StrEnum):
    COORDINATED = "coordinated"
    ALONE = "alone"
    BACKGROUND = "background"
    RELEASED = "released"


class Reason(StrEnum):
    NEGOTIATED = "negotiated"
    NO_NEIGHBOUR = "no_neighbour"
    NO_AGREEMENT = "no_agreement"
    WAITING = "waiting"
    TRANSITION = "transition"
    UNKNOWN_PATTERN = "unknown_pattern"
    NO_DETECTORS = "no_detectors"
    NO_SOLVE = "no_solve"
    UNSAFE_PLAN = "unsafe_plan"
    PLAN_REFUSED = "plan_refused"
    NO_CABINET = "no_cabinet"
    TIMING_MISMATCH = "timing_mismatch"
    FREE = "free"
    PREEMPTION = "preemption"
    FLASH = "flash"
    STOPPED = "stopped"
    BACKUP_TIMER = "backup_timer"
    OTHER_MASTER = "other_master"
    CANNOT_COMMAND = "cannot_command"
    SPLIT_FAILURES = "split_failures"
    LONG_QUEUES = "long_queues"
    WRONG_FORECASTS = "wrong_forecasts"
    STUDY_OFF = "study_off"
    STUDY_NO_DATE = "study_no_date"
    TURNED_OFF = "turned_off"

    @property
    def mode(self) -> Mode:
        return LADDER[self][0]

    @property
    def meaning(self) -> str:
        return LADDER[self][1]


LADDER = {
    Reason.NEGOTIATED: (Mode.COORDINATED, "the plan was agreed with a neighbour"),
    Reason.NO_NEIGHBOUR: (Mode.ALONE, "no neighbour took part"),
    Reason.NO_AGREEMENT: (Mode.ALONE, "an offer was refused or came too late"),
    Reason.WAITING: (Mode.BACKGROUND, "the first plan is still to come"),
    Reason.TRANSITION: (Mode.BACKGROUND, "the controller is getting back in step"),
    Reason.UNKNOWN_PATTERN: (Mode.BACKGROUND, "the controller runs a pattern that is not in the corridor file"),
    Reason.NO_DETECTORS: (Mode.BACKGROUND, "no detector works"),
    Reason.NO_SOLVE: (Mode.BACKGROUND, "the solver failed or was late"),
    Reason.UNSAFE_PLAN: (Mode.BACKGROUND, "the safety check refused the plan"),
    Reason.PLAN_REFUSED: (Mode.BACKGROUND, "the cabinet refused the plan or never took it"),
    Reason.SPLIT_FAILURES: (
        Mode.BACKGROUND,
        "queues kept outlasting their greens, and the controller should do better",
    ),
    Reason.LONG_QUEUES: (Mode.BACKGROUND, "queues stayed far longer than the controller's plan should leave them"),
    Reason.WRONG_FORECASTS: (Mode.BACKGROUND, "the traffic that left did not match what was forecast"),
    Reason.STUDY_OFF: (Mode.BACKGROUND, "this is an off day of the study"),
    Reason.STUDY_NO_DATE: (Mode.BACKGROUND, "the study needs the date, and the computer's clock looks wrong"),
    Reason.NO_CABINET: (Mode.RELEASED, "the cabinet is silent"),
    Reason.TIMING_MISMATCH: (Mode.RELEASED, "the corridor file does not match the controller's timing"),
    Reason.FREE: (Mode.RELEASED, "the controller is running free or by hand"),
    Reason.PREEMPTION: (Mode.RELEASED, "a preemption is in progress"),
    Reason.FLASH: (Mode.RELEASED, "the signal is in flash"),
    Reason.STOPPED: (Mode.RELEASED, "the node was told to stop"),
    Reason.TURNED_OFF: (Mode.RELEASED, "the node was turned off from a desk"),
    Reason.BACKUP_TIMER: (Mode.RELEASED, "the controller's backup timer is off or over 10 s"),
    Reason.OTHER_MASTER: (Mode.RELEASED, "another master is commanding the controller"),
    Reason.CANNOT_COMMAND: (Mode.RELEASED, "the controller lacks, rejects or ignores the commands"),
}


@dataclass(frozen=True)
class Decision:
    """A planner's answer for the cycle that starts at `start_s`. Without `ends_s`, it is why there is none."""

    TAG = "decision"

    start_s: float  # on the cabinet's clock
    pattern: int
    reason: Reason
    ends_s: Ends = field(default_factory=dict)
    person_delay_s: float = 0.0  # the model's estimate, at this signal
    pairs: int = 0  # offers accepted from neighbours
    detail: str = ""
    next_ends_s: Ends = field(default_factory=dict)  # the cycle after, to run unless a later plan comes
    windows: Windows | None = None  # for an actuated controller; the ends are then the latest ones
    next_windows: Windows | None = None
