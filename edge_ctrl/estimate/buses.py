"""Bus reports become arrival times and weights.

A bus reaches the stop line after its distance at bus speed, plus the dwell at each stop ahead, less the time already
spent there. The errors of the drive and of each dwell are taken as independent, so their variances add up.
"""

from dataclasses import dataclass, field

from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.estimate.parking import Stand
from edge_ctrl.site import links
from edge_ctrl.site.corridor import Approach, Buses, Corridor
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import BusReport, Status

MAX_TRACKED = 64  # buses, so that a faulty source cannot fill the memory
_MAX_STANDS = 2 * MAX_TRACKED  # more, since they outlast their buses' reports
STOP_ZONE_M = 15.0  # a bus this near a stop is at it
_QUEUEING_S = 5.0  # between two reports with no progress
OLD_REPORT_S = 10.0  # a bus whose last report is older may have crossed unheard
_LATE_CAP = 3.0  # times `late_weight`, so that one wrong clock cannot take over a signal

# Doubt about an arrival. A spread is a standard deviation.
_LEAST_VARIANCE_S2 = 1  # even a bus at the stop line is not timed to better than a second
_DRIVING_SPREAD = 0.1  # as a share of the driving time, since bus speed is only an average
_SPREAD_GROWTH = 0.05  # seconds of doubt, for each second since the report

# Dwells.
_DWELL_SMOOTHING = 0.2  # the weight of each new bus: they are few, so a dwell follows the last five or so
_SPREADS_PER_DWELL = 6  # until it is learnt, a dwell's spread is the file's dwell over this
_SPREAD_PER_ERROR = 1.25  # a normal curve's standard deviation, over its mean absolute error
_EXCUSED_SPREADS = 2  # beyond the mean dwell, so that few buses are taken for parked while people board
# A long stay is as likely to be a queue or a layover, so it counts for only so much.
_LONGEST_DWELLS = 2  # times the file's dwell
_STAY_MARGIN_S = 10  # beyond that, and beyond the learnt dwell


@dataclass(frozen=True)
class Due:
    """A bus's own word on when it will be at the stop line."""

    told_s: float
    arrival_s: float
    doubt_s: float  # it may be this much later


@dataclass
class Track:
    report: BusReport
    at_stop: int | None = None
    at_stop_since_s: float = 0.0
    saw_it_arrive: bool = False
    keep_s: float = 0.0  # in place of `stale_s`, for a bus that cannot report again
    due: Due | None = None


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
        self._corridor = corridor
        self._at = at
        self._signal = corridor.signals[at]
        self._buses = corridor.buses
        self.state = state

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
            green = timing.serving(stand.lane_group, status.green) is not None
            stand.wait(elapsed_s, green)
        state.stands = {name: stand for name, stand in state.stands.items() if not stand.forgotten}

    def queueing(self) -> list[tuple[int, float]]:
        """(lane group, distance) of each bus that stands on its approach, neither at a stop nor parked."""
        found = []
        for name, track in self.state.tracks.items():
            stand = self.state.stands.get(name)
            if stand is None or stand.parked or track.at_stop is not None:
                continue
            on_approach = stand.distance_m <= self._signal.approach[track.report.approach].length_m
            if on_approach and stand.stood_s - stand.unheard_s >= _QUEUEING_S:
                found.append((stand.lane_group, track.report.distance_m))
        return found

    def parked(self, name: str) -> bool:
        return name in self.state.stands and self.state.stands[name].parked

    def report(self, report: BusReport, now_s: float) -> None:
        self._expire(now_s)
        tracks = self.state.tracks
        track = tracks.get(report.bus)
        if abs(report.at_ms / 1000 - now_s) > self._buses.stale_s:
            return
        if track is not None and report.at_ms < track.report.at_ms:
            return
        approach = self._signal.approach.get(report.approach)
        if approach is None or report.distance_m < 0:
            self.forget(report.bus)
            return
        if track is None and len(tracks) >= MAX_TRACKED:
            return
        if track is None or track.report.approach != report.approach:
            track = Track(report)
            tracks[report.bus] = track
        self._watch_stops(track, approach, report)
        track.report = report
        self._watch_progress(track, now_s)

    def forget(self, name: str) -> None:
        self.state.tracks.pop(name, None)
        self.state.stands.pop(name, None)

    def _watch_stops(self, track: Track, approach: Approach, report: BusReport) -> None:
        """Notes when a bus pulls in or out, and learns from each stay that was seen whole."""
        stop = _stop_at(approach, report.distance_m)
        if stop == track.at_stop:
            return
        # It did so somewhere between this report and the last.
        moved_s = (report.at_ms / 1000 + track.report.at_ms / 1000) / 2
        if track.at_stop is not None and track.saw_it_arrive:
            self._learn_dwell(approach, track.at_stop, report.route, moved_s - track.at_stop_since_s)
        first_report = track.report is report
        track.at_stop = stop
        track.at_stop_since_s = moved_s
        track.saw_it_arrive = not first_report

    def _watch_progress(self, track: Track, now_s: float) -> None:
        """Starts a new stand if the bus has moved, and otherwise confirms that it is still there."""
        report = track.report
        stands = self.state.stands
        _, group = links.find_route(self._corridor, self._at, report.approach, report.route)
        stand = stands.pop(report.bus, None)
        if stand is None or stand.lane_group != group or stand.left_by(report.distance_m):
            stand = Stand(group, report.distance_m)
        if track.at_stop is not None:
            dwell = self._dwell(self._signal.approach[report.approach], track.at_stop)
            stand.excused_s = dwell.mean_s + _EXCUSED_SPREADS * dwell.spread_s
        stand.confirm(report_age_s=max(0.0, _age_s(track, now_s)))
        stands[report.bus] = stand
        if len(stands) > _MAX_STANDS:
            longest_unheard = next(iter(stands))
            del stands[longest_unheard]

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
            bus = Approaching(
                bus=name,
                lane_group=group,
                route=route,
                distance_m=report.distance_m,
                arrival_s=max(now_s, arrival_s),
                load_pax=self.load_pax(report),
                delta=lateness_delta(self._buses, report.late_s),
                spread_s=spread_s + _SPREAD_GROWTH * _age_s(track, now_s),
                parked=self.parked(name),
            )
            found.append(bus)
        return sorted(found, key=lambda bus: (bus.arrival_s, bus.bus))

    def presumably_gone(self, bus: Approaching, now_s: float, emptied_s: float) -> bool:
        """Word that a bus has crossed is as late as its reports, and a green must not wait for that."""
        track = self.state.tracks[bus.bus]
        if track.keep_s or _age_s(track, now_s) <= OLD_REPORT_S:
            return False
        arrival_s, _ = self._arrival_s(track)
        return emptied_s > arrival_s + bus.spread_s

    def _expire(self, now_s: float) -> None:
        stale = [name for name, track in self.state.tracks.items() if self._stale(track, now_s)]
        for name in stale:
            del self.state.tracks[name]

    def _stale(self, track: Track, now_s: float) -> bool:
        return _age_s(track, now_s) > (track.keep_s or self._buses.stale_s)

    def load_pax(self, report: BusReport) -> float:
        return self._buses.default_load_pax if report.load_pax is None else report.load_pax

    def _dwell(self, approach: Approach, number: int) -> Dwell:
        """As learnt, starting from the file's."""
        key = f"{approach.name}/{number}"
        if key not in self.state.stops:
            usual_s = links.dwell_s(self._buses, approach.bus_stops[number])
            self.state.stops[key] = Dwell(usual_s + self._buses.stop_loss_s, usual_s / _SPREADS_PER_DWELL)
        return self.state.stops[key]

    def _learn_dwell(self, approach: Approach, number: int, route: str, in_zone_s: float) -> None:
        """Time in the zone stands for the loss: the drive through it is about what braking before it costs."""
        stop = approach.bus_stops[number]
        if not stop.serves(route):
            return
        dwell = self._dwell(approach, number)
        usual_s = links.dwell_s(self._buses, stop)
        longest_s = min(_LONGEST_DWELLS * usual_s + _STAY_MARGIN_S, dwell.mean_s + _STAY_MARGIN_S)
        error_s = min(in_zone_s, longest_s) - dwell.mean_s
        dwell.mean_s += _DWELL_SMOOTHING * error_s
        dwell.spread_s += _DWELL_SMOOTHING * (_SPREAD_PER_ERROR * abs(error_s) - dwell.spread_s)

    def _arrival_s(self, track: Track) -> tuple[float, float]:
        """The mean, and its standard deviation."""
        report = track.report
        approach = self._signal.approach[report.approach]
        reported_s = report.at_ms / 1000
        if track.due and track.due.told_s >= reported_s:
            return track.due.arrival_s, (_LEAST_VARIANCE_S2 + (track.due.doubt_s / 2) ** 2) ** 0.5
        driving_s = report.distance_m * 3.6 / self._buses.speed_kmh
        arrival_s = reported_s + driving_s
        variance_s2 = _LEAST_VARIANCE_S2 + (_DRIVING_SPREAD * driving_s) ** 2
        for number, stop in enumerate(approach.bus_stops):
            is_there = number == track.at_stop
            is_ahead = stop.distance_m < report.distance_m
            if stop.serves(report.route) and (is_there or is_ahead):
                dwell = self._dwell(approach, number)
                waited_s = reported_s - track.at_stop_since_s if is_there else 0.0
                arrival_s += max(0.0, dwell.mean_s - waited_s)
                variance_s2 += dwell.spread_s**2
        return arrival_s, variance_s2**0.5


def _stop_at(approach: Approach, distance_m: float) -> int | None:
    """The number of the first stop whose zone holds this place."""
    for number, stop in enumerate(approach.bus_stops):
        if abs(distance_m - stop.distance_m) <= STOP_ZONE_M:
            return number
    return None


def _age_s(track: Track, now_s: float) -> float:
    return now_s - track.report.at_ms / 1000
