"""Buses' travel and delay, from one report to the next."""

from dataclasses import dataclass
from itertools import pairwise

from edge_ctrl.site import links
from edge_ctrl.site.corridor import Approach, Buses, Signal
from firmware_bridge.messages import BusReport

_LOST_S = 120  # with no report for longer, a bus is taken to be on a new trip
_AT_STOP_M = 15.0
_QUEUE_M = 60.0  # from the stop line; a bus that stands at a stop nearer than this may be waiting for the green


@dataclass(frozen=True)
class Passage:
    """One bus along one approach."""

    load_pax: float
    distance_m: float
    travel_s: float
    delay_s: float  # not at a stop

    @property
    def person_s(self) -> float:
        return self.load_pax * self.delay_s


class BusMeter:
    def __init__(self, signal: Signal, buses: Buses) -> None:
        self._signal = signal
        self._buses = buses
        self._tracks: dict[str, list[BusReport]] = {}

    def report(self, report: BusReport) -> Passage | None:
        """A passage, once the bus has crossed the stop line."""
        approach = self._signal.approach.get(report.approach)
        if approach is None:
            return None
        track = self._tracks.get(report.bus)
        if track and (track[-1].approach != report.approach or abs(report.at_ms - track[-1].at_ms) > 1000 * _LOST_S):
            track = None
        if report.distance_m >= 0:
            if not track:
                self._tracks[report.bus] = [report]
            elif report.at_ms > track[-1].at_ms:
                _extend(track, report)
            return None
        self._tracks.pop(report.bus, None)
        if not track or report.at_ms <= track[-1].at_ms:
            return None
        return self._passage(approach, [*track, report])

    def forget(self, now_ms: int) -> None:
        """Drops the buses that are no longer reported."""
        self._tracks = {bus: track for bus, track in self._tracks.items() if now_ms - track[-1].at_ms <= 1000 * _LOST_S}

    def _passage(self, approach: Approach, track: list[BusReport]) -> Passage:
        speed_mps = self._buses.speed_kmh / 3.6

        def lost_s(first: BusReport, last: BusReport) -> float:
            return (last.at_ms - first.at_ms) / 1000 - (first.distance_m - last.distance_m) / speed_mps

        delay_s = lost_s(track[0], track[-1])
        for stop in approach.bus_stops:
            if not stop.serves(track[0].route):
                continue
            near = [
                (before, after)
                for before, after in pairwise(track)
                if after.distance_m - _AT_STOP_M <= stop.distance_m <= before.distance_m + _AT_STOP_M
            ]
            dwell_s = max(0.0, sum(lost_s(*step) for step in near) - self._buses.stop_loss_s)
            if any(after.distance_m < _QUEUE_M for _, after in near):
                dwell_s = min(dwell_s, links.dwell_s(self._buses, stop))
            delay_s -= dwell_s
        loads = [report.load_pax for report in track if report.load_pax is not None]
        return Passage(
            load_pax=loads[-1] if loads else self._buses.default_load_pax,
            distance_m=max(0.0, track[0].distance_m - track[-1].distance_m),
            travel_s=(track[-1].at_ms - track[0].at_ms) / 1000,
            delay_s=max(0.0, delay_s),
        )


def _extend(track: list[BusReport], report: BusReport) -> None:
    """Of a bus that stands still, the first and last reports are enough."""
    if len(track) > 1 and track[-2].distance_m == track[-1].distance_m == report.distance_m:
        track.pop()
    track.append(report)
