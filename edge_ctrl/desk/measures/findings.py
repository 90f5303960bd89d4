"""What the meter finds in the events. Each is handed on once, and not kept."""

from dataclasses import dataclass

from edge_ctrl.desk.hires.codes import Code

FAILED_OCCUPANCY = 0.8
RED_WINDOW_MS = 5000


@dataclass(slots=True)
class Green:
    """One that was seen to start and to end. Its times are when each interval begins."""

    phase: int
    at_ms: int
    red_before_ms: int | None
    yellow_ms: int = 0
    red_ms: int | None = None
    end_ms: int | None = None  # of the red clearance
    termination: Code | None = None
    pattern: int | None = None  # the last that was logged


@dataclass(slots=True)
class Termination:
    phase: int
    at_ms: int
    code: Code


@dataclass(slots=True)
class Arrival:
    """A pulse on an advance detector, at the stop line if the trip there is known. Yellow is not green."""

    phase: int
    at_ms: int
    on_green: bool
    red_ms: int | None  # when the phase's latest red began


@dataclass(slots=True)
class Occupancy:
    """The shares of a green, and of the first seconds of its red, in which any of the phase's zones was occupied."""

    phase: int
    at_ms: int
    in_green: float
    in_red: float

    @property
    def failed(self) -> bool:
        return self.in_green >= FAILED_OCCUPANCY and self.in_red >= FAILED_OCCUPANCY


@dataclass(slots=True)
class Wait:
    """Of the first vehicle, from its call to its green."""

    phase: int
    at_ms: int
    wait_s: float


@dataclass(slots=True)
class PedestrianWait:
    """From the first press of the button to the walk."""

    phase: int
    at_ms: int
    wait_s: float


@dataclass(slots=True)
class Vehicle:
    phase: int
    at_ms: int


@dataclass(slots=True)
class Stretch:
    """Time that the events cover without a hole."""

    at_ms: int
    end_ms: int


Finding = Green | Termination | Arrival | Occupancy | Wait | PedestrianWait | Vehicle | Stretch
