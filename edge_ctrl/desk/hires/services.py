"""Each green with its clearance, and each pedestrian crossing, pieced together from events that may be missing."""

from bisect import bisect_left
from dataclasses import dataclass

from edge_ctrl.desk.hires import codes
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.log import Log, Span
from firmware_bridge.rings import MAX_PHASES

MAX_CLEARANCE_MS = 25_500  # the most that a controller can be set to
_SHORTEST_YELLOW_MS = 3000
_SAME_CHANGE_MS = 1000  # "green ends" and "yellow begins" need not share a tenth
_MAX_PED_CLEAR_MS = 120_000


@dataclass(slots=True)
class Service:
    """One phase's turn. Its times are when each interval begins."""

    phase: int
    green_ms: int
    whole: bool = True  # its green was seen to start and to end
    yellow_ms: int | None = None
    red_ms: int | None = None
    end_ms: int = 0
    end_logged: bool = False
    timer_ms: int | None = None  # how long the controller's minimum-green timer ran
    termination: Code | None = None  # the last that was logged in its green

    @property
    def length_ms(self) -> int:
        """Of its green."""
        return (self.yellow_ms or self.end_ms) - self.green_ms


@dataclass(frozen=True, slots=True)
class Crossing:
    phase: int
    walk_ms: int
    ped_clear_ms: int
    end_ms: int


def find_services(log: Log, stretch: Span) -> tuple[list[Service], list[int]]:
    """The services in order of their greens, and the times at which events were found to be missing."""
    services: list[Service] = []
    breaks_ms: list[int] = []
    latest: dict[int, Service] = {}
    for at_ms, code, phase in log.events(codes.PHASE_CODES | codes.TERMINATIONS, stretch):
        if not 1 <= phase <= MAX_PHASES:
            continue
        last = latest.get(phase)
        if code is Code.GREEN:
            if last and last.yellow_ms is None:
                last.whole = False
                last.yellow_ms = at_ms
                breaks_ms.append(at_ms)
            latest[phase] = Service(phase, at_ms)
            services.append(latest[phase])
        elif code in codes.GREEN_ENDS and (last is None or at_ms - (last.yellow_ms or at_ms) > _SAME_CHANGE_MS):
            # Either the log starts during this green, or the green's start is lost.
            latest[phase] = Service(phase, at_ms if last else stretch[0], whole=False, yellow_ms=at_ms)
            services.append(latest[phase])
            if last:
                breaks_ms.append(at_ms)
        elif last and not _advance(last, at_ms, code):
            breaks_ms.append(at_ms)
    services.sort(key=lambda service: (service.green_ms, service.phase))
    _guess_ends(services, stretch[1])
    return services, breaks_ms


def _advance(service: Service, at_ms: int, code: Code) -> bool:
    """False if the event shows that the end of the green was lost."""
    if code is Code.MIN_GREEN_DONE:
        if service.timer_ms is None and service.yellow_ms is None:
            service.timer_ms = at_ms - service.green_ms
        return True
    if code in codes.TERMINATIONS:
        if service.yellow_ms is None:
            service.termination = code
        return True
    lost = service.yellow_ms is None and code not in codes.GREEN_ENDS
    if service.yellow_ms is None:
        service.yellow_ms = at_ms
        service.whole = not lost
    if code in codes.YELLOW_ENDS and service.red_ms is None and at_ms - service.yellow_ms <= MAX_CLEARANCE_MS:
        service.red_ms = at_ms
    clearing_ms = at_ms - (service.red_ms or service.yellow_ms)
    if code in codes.PHASE_ENDS and not service.end_logged and clearing_ms <= MAX_CLEARANCE_MS:
        service.end_ms = at_ms
        service.end_logged = True
    return not lost


def _guess_ends(services: list[Service], last_ms: int) -> None:
    """A clearance whose end is not logged was over by the next green."""
    greens_ms = [service.green_ms for service in services]
    for service in services:
        if service.yellow_ms is None:
            service.whole = False
            service.end_ms = last_ms
        elif not service.end_logged:
            earliest_ms = service.red_ms or service.yellow_ms + _SHORTEST_YELLOW_MS
            index = bisect_left(greens_ms, earliest_ms)
            soon = index < len(greens_ms) and greens_ms[index] - service.yellow_ms <= MAX_CLEARANCE_MS
            service.end_ms = greens_ms[index] if soon else earliest_ms


def find_crossings(log: Log, stretch: Span) -> list[Crossing]:
    crossings = []
    begun_ms: dict[int, list[int]] = {}
    for at_ms, code, phase in log.events(codes.PED_CODES, stretch):
        times_ms = begun_ms.pop(phase, [])
        if code is Code.WALK:
            begun_ms[phase] = [at_ms]
        elif code is Code.PED_CLEAR and len(times_ms) == 1:
            begun_ms[phase] = [*times_ms, at_ms]
        elif code is Code.DONT_WALK and len(times_ms) == 2 and 0 < at_ms - times_ms[1] <= _MAX_PED_CLEAR_MS:
            crossings.append(Crossing(phase, times_ms[0], times_ms[1], at_ms))
    return crossings
