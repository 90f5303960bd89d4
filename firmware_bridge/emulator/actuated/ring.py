"""One ring's timers."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto

from firmware_bridge.emulator.controller import NEVER_MS


class Interval(Enum):
    GREEN = auto()  # a leading walk included
    YELLOW = auto()
    RED_CLEAR = auto()  # a trailing overlap included
    REST = auto()


class Termination(StrEnum):
    GAP_OUT = "gap out"
    MAX_OUT = "max out"
    FORCE_OFF = "force off"
    PREEMPTED = "preempted"


@dataclass(frozen=True)
class Service:
    """One green, once it is over."""

    phase: int
    start_ms: int
    end_ms: int
    termination: Termination


@dataclass
class Ring:
    phase: int = 0  # the last to have had green in the running barrier group; 0 for none
    interval: Interval = Interval.REST
    next_phase: int = 0  # chosen as the green ended; a controller does not think again
    began_ms: int = 0
    green_ms: int = 0  # later than `began_ms` by a leading walk
    minimum_until_ms: int = 0
    walk_until_ms: int = 0
    ped_clear_until_ms: int = 0
    walk_is_held: bool = False
    waiting_since_ms: int = NEVER_MS  # of a conflicting call
    max_out_ms: int = NEVER_MS
    gapped: bool = False  # for good, without simultaneous gap
    interval_until_ms: int = 0  # of a yellow or a red clearance

    @property
    def green(self) -> bool:
        return self.interval is Interval.GREEN

    def served_limits(self, now_ms: int) -> bool:
        """Whether the green has had its minimum, its walk and its pedestrian clearance."""
        return not self.walk_is_held and now_ms >= max(self.minimum_until_ms, self.ped_clear_until_ms)

    def postpone(self, by_ms: int) -> None:
        """Every timer has stood still for this long."""
        self.began_ms += by_ms
        self.green_ms += by_ms
        self.minimum_until_ms += by_ms
        self.walk_until_ms += by_ms
        self.ped_clear_until_ms += by_ms
        self.interval_until_ms += by_ms
        self.waiting_since_ms = min(self.waiting_since_ms + by_ms, NEVER_MS)
        self.max_out_ms = min(self.max_out_ms + by_ms, NEVER_MS)
