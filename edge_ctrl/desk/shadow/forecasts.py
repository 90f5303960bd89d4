"""Sets a node's forecasts of traffic against what its detectors went on to count."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.site.corridor import Approach

VOLUME_S = 300
PLATOON_S = 10
_CHANCE_ERROR = math.sqrt(2 / math.pi)  # a random count's mean absolute error, over its standard deviation


@dataclass
class Score:
    """Of many forecasts of a count."""

    forecasts: int = 0
    counted_veh: float = 0.0
    error_veh: float = 0.0
    yardstick_veh: float = 0.0  # the error that it is judged against

    def add(self, forecast_veh: float, counted_veh: float, yardstick_veh: float) -> None:
        self.forecasts += 1
        self.counted_veh += counted_veh
        self.error_veh += abs(forecast_veh - counted_veh)
        self.yardstick_veh += yardstick_veh

    @property
    def error(self) -> float:
        """As a share of the traffic, like `yardstick`."""
        return self.error_veh / max(1.0, self.counted_veh)

    @property
    def yardstick(self) -> float:
        return self.yardstick_veh / max(1.0, self.counted_veh)


@dataclass
class _Forecast:
    from_s: int  # on the cabinet's clock
    until_s: int
    expected_veh: float
    even_veh: float  # by the mean flow alone
    counted_veh: float = 0.0


class ForecastWatch:
    """One approach, in one unbroken stretch of a recording.

    A volume is judged against the error that chance alone gives a count. A platoon, which is the traffic just beyond
    the advance loops' sight, is judged against the error of supposing that traffic comes evenly.
    """

    def __init__(self, traffic: Traffic, approach: Approach, volumes: Score, platoons: Score | None) -> None:
        self._traffic = traffic
        self._approach = approach
        self._volumes = volumes
        self._platoons = platoons
        signal = traffic.signal
        self._groups = [signal.lane_groups[index] for index in signal.groups_on[approach.name]]
        self._volume: _Forecast | None = None
        self._coming: list[_Forecast] = []
        self._next_s = 0

    def observe(self, now_s: int, zero_s: int, vehicles: Mapping[str, float]) -> None:
        """`vehicles` were counted in the second before `now_s`. `zero_s` is when the pattern's cycle starts."""
        traffic = self._traffic
        stop_line = [channel for group in self._groups for channel in group.stop_bar + group.presence]
        seen = bool(traffic.working(self._approach.advance))
        if seen or traffic.working(tuple(stop_line)):
            self._watch_volume(now_s, sum(vehicles[group.name] for group in self._groups))
        else:
            self._volume = None  # what stands in for a count is no test of a forecast
        if seen and self._platoons:
            self._watch_platoons(now_s, zero_s, self._platoons)
        else:
            self._coming = []

    def detect(self, at_s: float) -> None:
        """A vehicle has come onto an advance loop."""
        due_s = at_s + self._approach.advance_travel_s
        for forecast in self._coming:
            if forecast.from_s <= due_s < forecast.until_s:
                forecast.counted_veh += 1

    def _watch_volume(self, now_s: int, counted_veh: float) -> None:
        forecast = self._volume
        if forecast:
            forecast.counted_veh += counted_veh
            if now_s < forecast.until_s:
                return
            chance_veh = _CHANCE_ERROR * math.sqrt(max(0.0, forecast.counted_veh))
            self._volumes.add(forecast.expected_veh, forecast.counted_veh, chance_veh)
        expected_veh = VOLUME_S * self._traffic.approach_vps(self._approach)
        self._volume = _Forecast(now_s, now_s + VOLUME_S, expected_veh, expected_veh)

    def _watch_platoons(self, now_s: int, zero_s: int, score: Score) -> None:
        if now_s < self._next_s:
            return
        self._next_s = now_s + PLATOON_S
        for forecast in self._coming:
            if forecast.until_s <= now_s:
                even_error_veh = abs(forecast.even_veh - forecast.counted_veh)
                score.add(forecast.expected_veh, forecast.counted_veh, even_error_veh)
        self._coming = [forecast for forecast in self._coming if forecast.until_s > now_s]
        traffic = self._traffic
        ahead_s = math.ceil(self._approach.advance_travel_s)
        expected_vps = traffic.expected_vps(self._approach, zero_s, ahead_s + PLATOON_S)
        gain = traffic.state.approaches[self._approach.name].gain  # forecasts are for the stop line
        expected_veh = sum(expected_vps[ahead_s:]) / gain
        even_veh = PLATOON_S * traffic.approach_vps(self._approach) / gain
        self._coming.append(_Forecast(now_s + ahead_s, now_s + ahead_s + PLATOON_S, expected_veh, even_veh))
