"""Bus reports become arrival times and weights."""

from dataclasses import dataclass, field

from edge_ctrl.site import links
from edge_ctrl.site.corridor import Buses, Corridor
from firmware_bridge.messages import BusReport

MAX_TRACKED = 64
STOP_ZONE_M = 15.0  # a bus this near a stop is at it
_LATE_CAP = 3.0  # times `late_weight`, so that one wrong clock cannot take over a signal


@dataclass
class Track:
    report: BusReport
    at_stop: int | None = None
    at_stop_since_s: float = 0.0


@dataclass
class FleetState:
    tracks: dict[str, Track] = field(default_factory=dict)


@dataclass(frozen=True)
class Approaching:
    bus: str
    lane_group: int
    route: int | None
    distance_m: float
    arrival_s: float  # at the stop line, on the cabinet's clock, if nothing is in the way
    load_pax: float
    delta: float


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
            # It pulled in somewhere between this report and the last.
            track.at_stop, track.at_stop_since_s = stop, (at_s + track.report.at_ms / 1000) / 2
        track.report = report

    def approaching(self, now_s: float) -> list[Approaching]:
        """Soonest first."""
        self._expire(now_s)
        found = []
        for name, track in self.state.tracks.items():
            report = track.report
            route, group = links.find_route(self._corridor, self._at, report.approach, report.route)
            load_pax = self._buses.default_load_pax if report.load_pax is None else report.load_pax
            arrival_s, delta = max(now_s, self._arrival_s(track)), lateness_delta(self._buses, report.late_s)
            found.append(Approaching(name, group, route, report.distance_m, arrival_s, load_pax, delta))
        return sorted(found, key=lambda bus: (bus.arrival_s, bus.bus))

    def _expire(self, now_s: float) -> None:
        tracks = self.state.tracks
        for name in [name for name, t in tracks.items() if now_s - t.report.at_ms / 1000 > self._buses.stale_s]:
            del tracks[name]

    def _arrival_s(self, track: Track) -> float:
        report, buses = track.report, self._buses
        at_s = report.at_ms / 1000
        arrival_s = at_s + report.distance_m * 3.6 / buses.speed_kmh
        for number, stop in enumerate(self._signal.approach[report.approach].bus_stops):
            if not stop.serves(report.route):
                continue
            if number == track.at_stop:
                waited_s = at_s - track.at_stop_since_s
                arrival_s += max(0.0, links.dwell_s(buses, stop) + buses.stop_loss_s - waited_s)
            elif stop.distance_m < report.distance_m:
                arrival_s += links.dwell_s(buses, stop) + buses.stop_loss_s
        return arrival_s
