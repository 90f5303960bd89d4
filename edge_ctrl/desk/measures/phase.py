"""Follows one phase's lamps, calls and zones."""

from collections import deque
from collections.abc import Callable

from edge_ctrl.desk.hires import codes
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.services import MAX_CLEARANCE_MS
from edge_ctrl.desk.measures.findings import (
    RED_WINDOW_MS,
    Arrival,
    Finding,
    Green,
    Occupancy,
    PedestrianWait,
    Termination,
    Wait,
)
from edge_ctrl.desk.measures.zones import Zones

_MOST_EARLY_ARRIVALS = 500


class PhaseMeter:
    def __init__(self, number: int, has_zones: bool, found: Callable[[Finding], None], opens_log: bool) -> None:
        self._number = number
        self._has_zones = has_zones
        self._found = found
        self._zones = Zones()
        self._is_green: bool | None = None  # None until the lamps first change
        self._green: Green | None = None  # until its clearance is over
        self._red_ms: int | None = None
        self._called_ms: int | None = None
        self._pressed_ms: int | None = None
        self._walking = False
        self._unjudged: Green | None = None  # until the first seconds of its red are over
        self._early_ms: deque[int] = deque(maxlen=_MOST_EARLY_ARRIVALS if opens_log else 0)

    def lamp(self, at_ms: int, code: Code, pattern: int | None) -> None:
        self._judge(at_ms)
        # As in the atspm package, those that came before the log showed any lamp count as not on green.
        while self._early_ms:
            self._found(Arrival(self._number, self._early_ms.popleft(), on_green=False, red_ms=None))
        if code is Code.GREEN:
            self._begin_green(at_ms, pattern)
        elif code in codes.GREEN_ENDS:
            self._end_green(at_ms)
        else:
            self._clear(at_ms, code)

    def termination(self, at_ms: int, code: Code) -> None:
        self._found(Termination(self._number, at_ms, code))
        if self._green and self._is_green:
            self._green.termination = code

    def call(self, at_ms: int, code: Code) -> None:
        """Zones show a waiting vehicle better, since a controller logs no call for a phase on recall."""
        if self._has_zones:
            return
        if code is Code.CALL_PLACED:
            self._begin_wait(at_ms)
        elif not self._is_green:
            self._called_ms = None

    def pedestrian(self, at_ms: int, code: Code) -> None:
        if code is Code.WALK:
            if self._pressed_ms is not None:
                self._found(PedestrianWait(self._number, at_ms, (at_ms - self._pressed_ms) / 1000))
            self._pressed_ms = None
            self._walking = True
        elif code in codes.PED_CODES:
            self._walking = False
        elif not self._walking and self._pressed_ms is None:
            self._pressed_ms = at_ms

    def zone(self, at_ms: int, channel: int, on: bool) -> None:
        self._judge(at_ms)
        self._zones.change(at_ms, channel, on)
        if on:
            self._begin_wait(at_ms)
        elif not self._zones.occupied:  # it turned on red, or left on yellow
            self._called_ms = None

    def arrival(self, at_ms: int) -> None:
        if self._is_green is None:
            self._early_ms.append(at_ms)
            return
        self._found(Arrival(self._number, at_ms, self._is_green, self._red_ms))
        if not self._has_zones:
            self._begin_wait(at_ms)

    def finish(self, at_ms: int) -> None:
        self._judge(at_ms)
        self._hand_on_green()

    def _begin_wait(self, at_ms: int) -> None:
        if self._is_green is False and self._called_ms is None:
            self._called_ms = at_ms

    def _begin_green(self, at_ms: int, pattern: int | None) -> None:
        if self._is_green:  # the end of the last was lost
            self._red_ms = None
        self._hand_on_green()
        if self._called_ms is not None:
            self._found(Wait(self._number, at_ms, (at_ms - self._called_ms) / 1000))
        self._called_ms = None
        self._is_green = True
        self._green = Green(self._number, at_ms, self._red_ms, pattern=pattern)
        self._unjudged = None
        self._zones.forget_past()

    def _end_green(self, at_ms: int) -> None:
        green = self._green
        if green and self._is_green:
            green.yellow_ms = at_ms
            if self._has_zones and at_ms > green.at_ms:
                self._unjudged = green
        else:  # its start may have been lost, and with it the end of a wait
            self._called_ms = None
        self._is_green = False
        if self._zones.occupied:
            self._begin_wait(at_ms)

    def _clear(self, at_ms: int, code: Code) -> None:
        self._is_green = False
        green = self._green
        if green and not 0 <= at_ms - green.yellow_ms <= 2 * MAX_CLEARANCE_MS:  # events were lost
            self._hand_on_green()
            green = None
        if code in codes.PHASE_ENDS:
            if green:
                green.end_ms = at_ms
            self._hand_on_green()
        elif green is None:
            self._red_ms = at_ms
        elif green.red_ms is None:
            green.red_ms = at_ms
            self._red_ms = at_ms

    def _hand_on_green(self) -> None:
        if self._green and self._green.yellow_ms:
            self._found(self._green)
        self._green = None

    def _judge(self, now_ms: int) -> None:
        green = self._unjudged
        if green is None or green.red_ms is None or now_ms < green.red_ms + RED_WINDOW_MS:
            return
        end_ms = green.red_ms + RED_WINDOW_MS
        in_green = self._zones.share(green.at_ms, green.yellow_ms)
        self._found(Occupancy(self._number, end_ms, in_green, self._zones.share(green.red_ms, end_ms)))
        self._unjudged = None
