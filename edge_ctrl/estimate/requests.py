"""Priority requests become buses. A request says when its bus will be at the stop line, and nothing more.

If another source reports the same bus, that one keeps it, with its route, load and lateness, and the fresher of the
two gives its arrival. It is taken to have crossed when that source says so, or when it has had enough green.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Annotated

from edge_ctrl.estimate.buses import Approaching, Due, Fleet, Track
from edge_ctrl.estimate.check_in import green_to_clear_s
from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.site.corridor import Corridor, StrategyNumber
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import BusReport, Label, Status
from firmware_bridge.schema import Range

_SAME_BUS_S = 20.0  # between two sources' arrivals on one approach, where they name the bus differently
_MOST_DOUBT_S = 10  # from arrival to departure; a longer green would mostly be kept for a bus that has gone
_LONGEST_S = 900.0  # longer than any request lives, in case its end is never told

FromNow = Annotated[int, Range(0, 65_535)]


@dataclass(frozen=True)
class BusRequest:
    """A new request, or new times for this vehicle's."""

    TAG = "bus_request"

    vehicle: Label
    strategy: StrategyNumber
    arrives_s: FromNow
    departs_s: FromNow


@dataclass(frozen=True)
class RequestEnd:
    """It was cancelled, or has outlived its time."""

    TAG = "request_end"

    vehicle: Label


class Stage(StrEnum):
    WAITING = "waiting"  # no plan of the node's runs, or the bus is parked
    PREEMPTED = "preempted"
    WEIGHED = "weighed"
    SERVED = "served"  # it crossed while it was weighed
    MISSED = "missed"
    FLASH = "flash"


@dataclass(frozen=True)
class RequestProgress:
    TAG = "request_progress"

    vehicle: Label
    stage: Stage


@dataclass
class Requested:
    report: BusReport  # as if the bus had made one
    due: Due
    bus: str  # its name in the fleet
    stage: Stage | None = None  # as last announced
    heard_s: float = 0.0  # when the other source last saw it
    green_left_s: float | None = None  # None until it is due at the stop line


@dataclass
class RequestState:
    waiting: dict[str, Requested] = field(default_factory=dict)  # by vehicle
    observed_s: float | None = None


class Requests:
    def __init__(self, corridor: Corridor, at: int, fleet: Fleet, traffic: Traffic, state: RequestState) -> None:
        self._buses = corridor.buses
        self._signal = corridor.signals[at]
        self._fleet = fleet
        self._traffic = traffic
        self._state = state
        self._closed: list[RequestProgress] = []

    def after_gap(self, gap: StatusGap) -> None:
        if gap is StatusGap.NEW_CLOCK:
            for vehicle in list(self._state.waiting):
                self._close(vehicle, Stage.MISSED)
        self._state.observed_s = None

    def take(self, request: BusRequest, cabinet_heard: bool) -> None:
        """Times are counted on the cabinet's clock, so while that is silent no request can be used."""
        now_s = self._state.observed_s
        priority = self._signal.priority
        strategy = priority.strategy.get(request.strategy) if priority else None
        if now_s is None or strategy is None or not cabinet_heard:
            self._close(request.vehicle, Stage.MISSED)
            return
        approach = self._signal.approach[strategy.approach]
        distance_m = min(approach.length_m, request.arrives_s * self._buses.speed_kmh / 3.6)
        name = f"request {request.vehicle}"[:64]
        report = BusReport(round(1000 * now_s), name, approach.name, distance_m, strategy.route or "")
        doubt_s = min(max(0, request.departs_s - request.arrives_s), _MOST_DOUBT_S)
        earlier = self._state.waiting.get(request.vehicle)
        self.end(request.vehicle)
        waiting = Requested(report, Due(now_s, now_s + request.arrives_s, doubt_s), name)
        waiting.stage = earlier.stage if earlier else None
        self._state.waiting[request.vehicle] = waiting
        self._place(request.vehicle, self._fleet.known(now_s))

    def end(self, vehicle: str) -> None:
        """A bus that another source reports goes on counting."""
        if waiting := self._state.waiting.pop(vehicle, None):
            self._withdraw(waiting)

    def observe(self, status: Status, timing: Timing) -> None:
        state = self._state
        now_s = status.at_ms / 1000
        elapsed_s = 0.0 if state.observed_s is None else now_s - state.observed_s
        state.observed_s = now_s
        for vehicle, waiting in list(state.waiting.items()):
            if self._seen_to_cross(waiting, now_s):
                self._cross(vehicle)
                continue
            self._place(vehicle, self._fleet.known(now_s))
            bus = next((one for one in self._fleet.known(now_s) if one.bus == waiting.bus), None)
            if bus is None:
                self._close(vehicle, Stage.MISSED)
            elif bus.arrival_s > now_s:
                waiting.green_left_s = None
            elif waiting.green_left_s is None:
                waiting.green_left_s = max(green_to_clear_s(self._traffic, bus.lane_group), waiting.due.doubt_s)
            elif timing.serving(bus.lane_group, status.green):
                waiting.green_left_s -= elapsed_s
                if waiting.green_left_s <= 0:
                    self._cross(vehicle)

    def progress(self, stage: Stage) -> list[RequestProgress]:
        """What has changed, given the stage that the node's own state allows."""
        news = []
        for vehicle, waiting in list(self._state.waiting.items()):
            own = Stage.WAITING if stage is Stage.WEIGHED and self._fleet.parked(waiting.bus) else stage
            if own is Stage.FLASH:
                self._close(vehicle, own)
            elif own is not waiting.stage:
                waiting.stage = own
                news.append(RequestProgress(vehicle, own))
        closed = self._closed
        self._closed = []
        return closed + news

    def _place(self, vehicle: str, known: list[Approaching]) -> None:
        """Gives the arrival to the same bus from another source, or else to a bus of its own."""
        waiting = self._state.waiting[vehicle]
        name = self._reported_as(vehicle, known) or waiting.report.bus
        if name != waiting.bus:
            self._withdraw(waiting)
            waiting.bus = name
        tracks = self._fleet.state.tracks
        if name == waiting.report.bus:
            tracks.setdefault(name, Track(waiting.report, keep_s=_LONGEST_S))
        tracks[name].due = waiting.due
        waiting.heard_s = tracks[name].report.at_ms / 1000

    def _reported_as(self, vehicle: str, known: list[Approaching]) -> str | None:
        waiting = self._state.waiting[vehicle]
        tracks = self._fleet.state.tracks
        on_approach = [bus for bus in known if tracks[bus.bus].report.approach == waiting.report.approach]
        reported = [bus for bus in on_approach if not tracks[bus.bus].keep_s]
        for bus in reported:
            if bus.bus.lstrip("0") == vehicle.lstrip("0"):
                return bus.bus
        taken = {other.bus for other in self._state.waiting.values() if other is not waiting}
        apart_s = {bus.bus: abs(bus.arrival_s - waiting.due.arrival_s) for bus in reported if not bus.parked}
        if waiting.bus in apart_s.keys() - taken:
            return waiting.bus
        near = [name for name in apart_s if name not in taken and apart_s[name] <= _SAME_BUS_S]
        return min(near, key=apart_s.__getitem__, default=None)

    def _seen_to_cross(self, waiting: Requested, now_s: float) -> bool:
        """The other source has let it go, and not for lack of reports."""
        gone = waiting.bus != waiting.report.bus and waiting.bus not in self._fleet.state.tracks
        return gone and now_s - waiting.heard_s < self._buses.stale_s

    def _withdraw(self, waiting: Requested) -> None:
        if waiting.bus == waiting.report.bus:
            self._fleet.forget(waiting.bus)
        elif track := self._fleet.state.tracks.get(waiting.bus):
            track.due = None

    def _cross(self, vehicle: str) -> None:
        weighed = self._state.waiting[vehicle].stage is Stage.WEIGHED
        self._close(vehicle, Stage.SERVED if weighed else Stage.MISSED)

    def _close(self, vehicle: str, stage: Stage) -> None:
        self.end(vehicle)
        self._closed.append(RequestProgress(vehicle, stage))
