"""The neighbour as the advance detector: what it has released and plans to release, one trip later."""

import math
from dataclasses import dataclass, field

from edge_ctrl.estimate import curves
from edge_ctrl.site.corridor import Approach

RELEASED_SCALE = 20  # a second's byte is this times its vehicles
DISPERSION = 0.12  # Robertson's spread, as a share of the travel time
PULL_AWAY_S = 2.0  # a platoon starts from rest, so it takes this much over the free-flow time
TRUST = 0.6  # in a pretimed neighbour's plan, which it will still change; the rest comes evenly
NEAR_TRUST = 1.0  # in an actuated neighbour's plan for the next second
TRUST_S = 110.0  # over which that fades, since its greens end when they will
MOST_CARRIED = 1.1  # vehicles here for each that the neighbour sends; any more join on the way
_KEPT_S = 120


@dataclass
class Inflow:
    """By cabinet second."""

    first_s: int = 0
    rates_vps: list[float] = field(default_factory=list)
    mean_vps: float = 0.0

    def update(
        self, from_s: int, released: bytes, departures: bytes, cycle_s: int, mean_vps: float, actuated: bool
    ) -> None:
        """`released` ends at `from_s`, where `departures` begins. For the time before it, earlier word stands."""
        released_vps = [value / RELEASED_SCALE for value in released]
        past_vps = self._between(from_s - _KEPT_S, _KEPT_S - len(released_vps)) + released_vps
        planned_vps = []
        trust = NEAR_TRUST if actuated else TRUST
        fade = math.exp(-1 / TRUST_S) if actuated else 1.0
        for rate_vps in curves.rates_by_second(departures, cycle_s):
            planned_vps.append(mean_vps + trust * (rate_vps - mean_vps))
            trust *= fade
        self.first_s = from_s - len(past_vps)
        self.rates_vps = past_vps + planned_vps
        self.mean_vps = mean_vps

    def due_vps(self, approach: Approach, flow_vps: float, now_s: int, seconds: int) -> list[float]:
        """At the stop line in each coming second: dispersed, and with whatever joins between the two signals."""
        spread_s = DISPERSION * approach.travel_s
        lag_s = round(approach.travel_s + PULL_AWAY_S - spread_s)
        carried = min(MOST_CARRIED, flow_vps / max(self.mean_vps, 1e-6))
        joining_vps = max(0.0, flow_vps - carried * self.mean_vps)
        kept = spread_s / (1 + spread_s)
        taken = (1 - kept) * carried
        warm_up_s = math.ceil(4 * spread_s)
        dispersed_vps = 0.0
        due_vps = []
        for sent_vps in self._between(now_s - lag_s - warm_up_s, warm_up_s + seconds):
            dispersed_vps = kept * dispersed_vps + taken * sent_vps
            due_vps.append(dispersed_vps + joining_vps)
        return due_vps[warm_up_s:]

    def _between(self, first_s: int, seconds: int) -> list[float]:
        """The mean, where nothing is known."""
        skipped = first_s - self.first_s
        before = [self.mean_vps] * min(seconds, -skipped)
        known = self.rates_vps[max(0, skipped) : max(0, skipped + seconds)]
        after = [self.mean_vps] * (seconds - len(before) - len(known))
        return before + known + after
