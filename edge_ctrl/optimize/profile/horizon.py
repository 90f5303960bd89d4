"""The bins of time over which plans are priced, and how much each counts."""

import functools

import numpy as np
from numpy.typing import NDArray

from edge_ctrl.estimate import curves
from edge_ctrl.estimate.inflow import DISPERSION, PULL_AWAY_S
from edge_ctrl.optimize.highs import Floats

DISCOUNT_S = 160.0  # the further off a delay, the likelier that a later plan avoids it
FADE_FROM = 0.25  # of an open horizon

Singles = NDArray[np.float32]


class Horizon:
    """An open one fades to nothing, so that it does not matter where in their cycles different plans leave it."""

    def __init__(self, cycle_s: int, open_ended: bool) -> None:
        self.edges_s = np.array(curves.edges_s(cycle_s), np.float32)
        self.widths_s = np.diff(self.edges_s)
        self.middles_s = self.edges_s[:-1] + self.widths_s / 2
        self.length_s = float(self.edges_s[-1])
        worth = np.exp(-self.middles_s / DISCOUNT_S)
        if open_ended:
            faded = np.maximum(self.middles_s / self.length_s - FADE_FROM, 0) / (1 - FADE_FROM)
            worth *= np.cos(faded * np.pi / 2) ** 2
        self.worth: Singles = worth.astype(np.float32)
        halves_s = self.worth * self.widths_s / 2
        self.edge_weights_s = np.pad(halves_s, (0, 1)) + np.pad(halves_s, (1, 0))
        self._seconds = np.arange(self.length_s + 1)
        by_second = np.interp(self._seconds[1:] - 0.5, self.middles_s, worth)
        self._worth_until = np.append(0, by_second.cumsum())
        self._moment_until = np.append(0, (by_second * (self._seconds[1:] - 0.5)).cumsum())
        self._blurs: dict[float, Floats] = {}

    def blur(self, travel_s: float) -> Floats:
        """From the bin in which a vehicle leaves one signal to those in which it may reach the next."""
        if travel_s not in self._blurs:
            due_s = np.minimum(self.middles_s + travel_s + PULL_AWAY_S, self.middles_s[-1])
            spread_s = 1 + DISPERSION * travel_s + self.widths_s / 2
            scores = (self.middles_s[None, :] - due_s[:, None]) / spread_s
            blur = np.exp(-0.5 * scores**2).astype(np.float64)
            self._blurs[travel_s] = blur / blur.sum(1, keepdims=True)
        return self._blurs[travel_s]

    def gathering_s(self, from_s: Floats, until_s: Floats) -> Floats:
        """The wait of a crowd that grows by one person a second, and then all goes at once."""
        times_s = np.array([from_s, np.maximum(from_s, until_s)])
        worth = np.interp(times_s, self._seconds, self._worth_until)
        moment = np.interp(times_s, self._seconds, self._moment_until)
        wait_s: Floats = moment[1] - moment[0] - from_s * (worth[1] - worth[0])
        return wait_s

    def relative(self, prices_s: Floats) -> Floats:
        """Only the timing of departures should count: a vehicle that is never sent has not been saved anything."""
        mean_s = self.widths_s @ prices_s / self.length_s
        relative_s: Floats = self.worth[:, None] * (prices_s - mean_s)
        return relative_s


horizon = functools.lru_cache(maxsize=8)(Horizon)
