"""Bus reports become arrival times and weights."""

from dataclasses import dataclass, field

from edge_ctrl.site import links
from edge_ctrl.site.corridor import Approach, Buses, Corridor
from firmware_bridge.messages import BusReport

MAX_TRACKED = 64
STOP_ZONE_M = 15.0  # a bus this near a stop is at it
OLD_REPORT_S = 10.0
_DWELL_SMOOTHING = 0.2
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

    def restart(self) -> None:
        self.state.tracks.clear()

    def report(self, report: BusReport, now_s: float) -> None:
        tracks, at_s = self.state.tracks, report.at_ms / 1000
        self._expire(now_s)
        track = tracks.get(report.bus)
        if abs(at_s - now_s) > self._buses.stale_s or (track and report.at_ms < track.report.at_ms):
            return
        approach = self._signal.approach.get(report.approach)
        if approach is None or report.distance_m < 0:
            tracks.pop(report.bus, None)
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

    def approaching(self, now_s: float) -> list[Approaching]:
        """Soonest first."""
        self._expire(now_s)
        return self.known(now_s)

    def known(self, now_s: float) -> list[Approaching]:
        """The same without forgetting stale reports, for onlookers, who must change nothing."""
        found = []
        for name, track in self.state.tracks.items():
            if self._stale(track, now_s):
                continue
            report = track.report
            route, group = links.find_route(self._corridor, self._at, report.approach, report.route)
            (arrival_s, spread_s), delta = self._arrival_s(track), lateness_delta(self._buses, report.late_s)
            timing = (
                max(now_s, arrival_s),
                self.load_pax(report),
                delta,
                spread_s + 0.05 * (now_s - report.at_ms / 1000),
            )
            found.append(Approaching(name, group, route, report.distance_m, *timing))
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
