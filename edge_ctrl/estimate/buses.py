"""Bus reports become arrival times and weights."""

from dataclasses import dataclass, field

from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.estimate.parking import Stand
from edge_ctrl.site import links
from edge_ctrl.site.corridor import Approach, Buses, Corridor
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import BusReport, Status

MAX_TRACKED = 64
STOP_ZONE_M = 15.0  # a bus this near a stop is at it
OLD_REPORT_S = 10.0
_DWELL_SMOOTHING = 0.2
_SPREAD_GROWTH = 0.05  # seconds of doubt, for each second since the report
_LATE_CAP = 3.0  # times `late_weight`, so that one wrong clock cannot take over a signal


@dataclass
class Track:
    report: BusReport
    at_stop: int | None = None
    at_stop_since_s: float = 0.0
    saw_it_arrive: bool = False
    keep_s: float = 0.0  # in place of `stale_s`, for a bus that cannot report again


@dataclass
class Dwell:
    """Time lost at one stop, slowing and pulling away included."""

    mean_s: float
    spread_s: float


@dataclass
class FleetState:
    tracks: dict[str, Track] = field(default_factory=dict)
    stops: dict[str, Dwell] = field(default_factory=dict)  # by approach and position in its list
    stands: dict[str, Stand] = field(default_factory=dict)  # by bus; kept when its reports go stale
    observed_s: float | None = None


@dataclass(frozen=True)
class Approaching:
    bus: str
    lane_group: int
    route: int | None
    distance_m: float
    arrival_s: float  # at the stop line, on the cabinet's clock, if nothing is in the way
    load_pax: float
    delta: float
    spread_s: float  # the standard deviation of `arrival_s`
    parked: bool = False  # it counts for nobody until it moves


def lateness_delta(buses: Buses, late_s: float | None) -> float:
    """The paper's delta: a bus counts 1 + delta times its load."""
    if late_s is None or late_s <= 0 or buses.lateness == "none":
        return 0.0
    if buses.lateness == "threshold":
        return buses.late_weight if late_s >= buses.late_s else 0.0
    return buses.late_weight * min(late_s / buses.late_s, _LATE_CAP)


class Fleet:
    def __init__(self, corridor: Corridor, at: int, state: FleetState) -> None:
        self._corridor, self._at, self.state = corridor, at, state
        self._signal, self._buses = corridor.signals[at], corridor.buses

    def after_gap(self, gap: StatusGap) -> None:
        self.state.observed_s = None
        if gap is StatusGap.NEW_CLOCK:
            self.state.tracks.clear()

    def observe(self, status: Status, timing: Timing) -> None:
        """Times how long each bus has stood, and how much green it has let go by."""
        state = self.state
        now_s = status.at_ms / 1000
        elapsed_s = 0.0 if state.observed_s is None else now_s - state.observed_s
        state.observed_s = now_s
        for stand in state.stands.values():
            stand.wait(elapsed_s, green=timing.serving(stand.lane_group, status.green) is not None)
        state.stands = {name: stand for name, stand in state.stands.items() if not stand.forgotten}

    def parked(self, name: str) -> bool:
        return name in self.state.stands and self.state.stands[name].parked

    def report(self, report: BusReport, now_s: float) -> None:
        tracks, at_s = self.state.tracks, report.at_ms / 1000
        self._expire(now_s)
        track = tracks.get(report.bus)
        if abs(at_s - now_s) > self._buses.stale_s or (track and report.at_ms < track.report.at_ms):
            return
        approach = self._signal.approach.get(report.approach)
        if approach is None or report.distance_m < 0:
            self.forget(report.bus)
            return
        if track is None or track.report.approach != report.approach:
            if track is None and len(tracks) >= MAX_TRACKED:
                return
            track = tracks[report.bus] = Track(report)
        near = (
            n for n, stop in enumerate(approach.bus_stops) if abs(report.distance_m - stop.distance_m) <= STOP_ZONE_M
        )
        if (stop := next(near, None)) != track.at_stop:
            # It pulled in or out somewhere between this report and the last.
            between_s = (at_s + track.report.at_ms / 1000) / 2
            if track.at_stop is not None and track.saw_it_arrive:
                self._learn(approach, track.at_stop, report.route, between_s - track.at_stop_since_s)
            track.at_stop, track.at_stop_since_s, track.saw_it_arrive = stop, between_s, track.report is not report
        track.report = report
        self._watch_progress(track, now_s)

    def forget(self, name: str) -> None:
        self.state.tracks.pop(name, None)
        self.state.stands.pop(name, None)

    def _watch_progress(self, track: Track, now_s: float) -> None:
        report = track.report
        stands = self.state.stands
        _, group = links.find_route(self._corridor, self._at, report.approach, report.route)
        stand = stands.pop(report.bus, None)
        if stand is None or stand.lane_group != group or stand.left_by(report.distance_m):
            stand = Stand(group, report.distance_m)
        if track.at_stop is not None:
            dwell = self._dwell(self._signal.approach[report.approach], track.at_stop)
            stand.excused_s = dwell.mean_s + 2 * dwell.spread_s
        stand.confirm(report_age_s=max(0.0, now_s - report.at_ms / 1000))
        stands[report.bus] = stand
        if len(stands) > 2 * MAX_TRACKED:
            del stands[next(iter(stands))]  # the one that has gone longest without a report

    def approaching(self, now_s: float) -> list[Approaching]:
        """The buses to plan for, soonest first."""
        self._expire(now_s)
        return [bus for bus in self.known(now_s) if not bus.parked]

    def known(self, now_s: float) -> list[Approaching]:
        """The same and the parked, without forgetting stale reports: onlookers must change nothing."""
        found = []
        for name, track in self.state.tracks.items():
            if self._stale(track, now_s):
                continue
            report = track.report
            route, group = links.find_route(self._corridor, self._at, report.approach, report.route)
            arrival_s, spread_s = self._arrival_s(track)
            age_s = now_s - report.at_ms / 1000
            bus = Approaching(
                bus=name,
                lane_group=group,
                route=route,
                distance_m=report.distance_m,
                arrival_s=max(now_s, arrival_s),
                load_pax=self.load_pax(report),
                delta=lateness_delta(self._buses, report.late_s),
                spread_s=spread_s + _SPREAD_GROWTH * age_s,
                parked=self.parked(name),
            )
            found.append(bus)
        return sorted(found, key=lambda bus: (bus.arrival_s, bus.bus))

    def presumably_gone(self, bus: Approaching, now_s: float, emptied_s: float) -> bool:
        """Word that a bus has crossed is as late as its reports, and a green must not wait for that."""
        track = self.state.tracks[bus.bus]
        old = not track.keep_s and now_s - track.report.at_ms / 1000 > OLD_REPORT_S
        return old and emptied_s > self._arrival_s(track)[0] + bus.spread_s

    def _expire(self, now_s: float) -> None:
        for name in [name for name, track in self.state.tracks.items() if self._stale(track, now_s)]:
            del self.state.tracks[name]

    def _stale(self, track: Track, now_s: float) -> bool:
        return now_s - track.report.at_ms / 1000 > (track.keep_s or self._buses.stale_s)

    def load_pax(self, report: BusReport) -> float:
        return self._buses.default_load_pax if report.load_pax is None else report.load_pax

    def _dwell(self, approach: Approach, number: int) -> Dwell:
        usual_s = links.dwell_s(self._buses, approach.bus_stops[number])
        return self.state.stops.setdefault(
            f"{approach.name}/{number}", Dwell(usual_s + self._buses.stop_loss_s, usual_s / 6)
        )

    def _learn(self, approach: Approach, number: int, route: str, in_zone_s: float) -> None:
        if approach.bus_stops[number].serves(route):
            dwell, usual_s = self._dwell(approach, number), links.dwell_s(self._buses, approach.bus_stops[number])
            # Time in the zone stands for the loss: the drive through it is about what braking before it costs.
            # A long stay is as likely to be a queue or a layover, so it counts for only so much.
            error_s = min(in_zone_s, 2 * usual_s + 10, dwell.mean_s + 10) - dwell.mean_s
            dwell.mean_s += _DWELL_SMOOTHING * error_s
            dwell.spread_s += _DWELL_SMOOTHING * (1.25 * abs(error_s) - dwell.spread_s)

    def _arrival_s(self, track: Track) -> tuple[float, float]:
        """The mean, and its standard deviation."""
        report, approach = track.report, self._signal.approach[track.report.approach]
        at_s, driving_s = report.at_ms / 1000, report.distance_m * 3.6 / self._buses.speed_kmh
        arrival_s, variance = at_s + driving_s, 1 + (0.1 * driving_s) ** 2
        for number, stop in enumerate(approach.bus_stops):
            if stop.serves(report.route) and (number == track.at_stop or stop.distance_m < report.distance_m):
                dwell = self._dwell(approach, number)
                waited_s = at_s - track.at_stop_since_s if number == track.at_stop else 0.0
                arrival_s += max(0.0, dwell.mean_s - waited_s)
                variance += dwell.spread_s**2
        return arrival_s, variance**0.5
