"""What one signal sees ahead, at one moment: the profile model's input.

Arrivals are the vehicles already seen upstream; behind them, what the neighbour plans to send; and
where there is no neighbour, the profile learnt from past cycles.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from edge_ctrl.estimate import curves
from edge_ctrl.estimate.buses import Approaching
from edge_ctrl.estimate.curves import Curve
from edge_ctrl.estimate.queues import VEHICLE_SPACING_M
from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.site.corridor import MAX_LANE_GROUPS, Approach, Corridor
from firmware_bridge.messages import Phases
from firmware_bridge.rings import MAX_PHASES
from firmware_bridge.schema import Length, Range

MAX_BUSES = 6
DISPERSION = 0.12  # Robertson's spread, as a share of the travel time
TRUST = 0.6  # in a neighbour's plan, which it will still change; the rest comes evenly
_DETAILED_APPROACHES = 6  # the rest are flat, so that an outlook fits one datagram
_KEPT_S = 120

Time = Annotated[float, Range(-2000, 2000)]
Seconds = Annotated[tuple[Annotated[int, Range(0, 1020)], ...], Length(1, MAX_PHASES)]
Counts = Annotated[tuple[Annotated[int, Range(0, 65_535)], ...], Length(1, MAX_LANE_GROUPS)]
Shares = Annotated[bytes, Length(1, MAX_LANE_GROUPS)]  # in 250ths


@dataclass(frozen=True)
class BusOutlook:
    lane_group: Annotated[int, Range(0, MAX_LANE_GROUPS - 1)]
    route: Annotated[int, Range(0, 255)] | None
    arrival_s: Time
    spread_s: Annotated[int, Range(0, 255)]
    weight_pax: Annotated[int, Range(0, 65_535)]
    room_veh: Annotated[int, Range(0, 255)] = 255  # the most that can stand between it and the stop line


@dataclass(frozen=True)
class Schedule:
    """The running cycle and the next. Times count from now, and ends are in the order of the signal's phases."""

    start_s: Time
    ends_s: Seconds
    next_ends_s: Seconds
    slot_s: Time  # when the running cycle should end
    cycle_s: Annotated[int, Range(20, 255)]
    waited_s: Seconds  # since each phase was last green
    called: Phases = ()  # owe their pedestrian time in the running cycle
    waiting: Phases = ()  # have a pedestrian waiting
    idle: Phases = ()  # may be skipped when next they are due
    to_come: Phases = ()  # have not had their green in the running cycle
    unwatched: Phases = ()  # serve a lane group whose loops have all failed
    settled: Phases | None = None  # on an actuated controller, those whose ends are final; none of them is to come


@dataclass(frozen=True)
class Outlook:
    schedule: Schedule
    queues_dveh: Counts  # tenths of a vehicle
    saturations_vph: Counts
    shares: Shares  # of each lane group's approach
    permitted: Shares  # of its saturation flow, while giving way
    arrivals: Annotated[tuple[Curve, ...], Length(1, MAX_LANE_GROUPS)]  # by approach
    prices: Annotated[dict[int, Curve], Length(0, 2)]  # by neighbour: seconds of delay there, for a vehicle sent now
    buses: Annotated[tuple[BusOutlook, ...], Length(0, MAX_BUSES)] = ()

    def fits(self, corridor: Corridor, at: int) -> bool:
        """Whether it has the shape of that signal."""
        signal, schedule = corridor.signals[at], self.schedule
        by_group = (self.queues_dveh, self.saturations_vph, self.shares, self.permitted)
        return (
            {len(one) for one in (schedule.ends_s, schedule.next_ends_s, schedule.waited_s)} == {len(signal.phases)}
            and {len(one) for one in by_group} == {len(signal.lane_groups)}
            and len(self.arrivals) == len(signal.approaches)
            and signal.phase.keys() >= {*schedule.called, *schedule.waiting, *schedule.idle, *schedule.unwatched}
            and self.prices.keys() <= set(corridor.neighbours(at))
            and all(bus.lane_group < len(signal.lane_groups) for bus in self.buses)
            and min(max(schedule.ends_s), max(schedule.next_ends_s)) > 0
        )


@dataclass
class Inflow:
    """What a neighbour has sent and plans to send, by cabinet second."""

    first_s: int = 0
    rates_vps: list[float] = field(default_factory=list)
    mean_vps: float = 0.0

    def update(self, from_s: int, departures: bytes, cycle_s: int, mean_vps: float) -> None:
        planned = [(value / curves.RATE_SCALE) ** 2 for value in curves.by_second(departures, cycle_s)]
        known = from_s - self.first_s
        past = self.rates_vps[max(0, known - _KEPT_S) : known] if 0 <= known <= len(self.rates_vps) else []
        self.first_s, self.rates_vps, self.mean_vps = from_s - len(past), past + planned, mean_vps

    def between(self, first_s: int, seconds: int) -> list[float]:
        skipped = first_s - self.first_s
        rates = [self.mean_vps] * min(seconds, -skipped) + self.rates_vps[max(0, skipped) : max(0, skipped + seconds)]
        return rates + [self.mean_vps] * (seconds - len(rates))


def outlook(
    traffic: Traffic,
    schedule: Schedule,
    zero_s: int,
    inflows: Mapping[str, Inflow],
    prices: dict[int, bytes],
    buses: Sequence[BusOutlook],
) -> Outlook:
    """`zero_s` is a cabinet second at which the pattern's cycle starts, and `inflows` are by neighbour's name."""
    signal, cycle_s = traffic.signal, schedule.cycle_s
    detailed = sorted(signal.approaches, key=traffic.approach_vps, reverse=True)[:_DETAILED_APPROACHES]
    arrivals = []
    for approach in signal.approaches:
        inflow, seconds = inflows.get(approach.from_signal or ""), curves.edges_s(cycle_s)[-1]
        rates_vps = [traffic.approach_vps(approach)]
        if approach in detailed:
            unseen = _from_neighbour(traffic, approach, inflow, seconds) if inflow else None
            rates_vps = curves.means(traffic.expected_vps(approach, zero_s, seconds, unseen), cycle_s)
        arrivals.append(curves.pack_rates(rates_vps))
    indices = range(len(signal.lane_groups))
    return Outlook(
        schedule=schedule,
        queues_dveh=tuple(min(65_535, round(10 * traffic.queue_veh(index))) for index in indices),
        saturations_vph=tuple(round(traffic.saturation_vph(index)) for index in indices),
        shares=bytes(round(250 * share) for share in traffic.shares),
        permitted=bytes(min(250, round(250 * traffic.permitted_ratio(index))) for index in indices),
        arrivals=tuple(arrivals),
        prices=prices,
        buses=tuple(buses),
    )


def _from_neighbour(traffic: Traffic, approach: Approach, inflow: Inflow, seconds: int) -> list[float]:
    """Its departures that no loop has seen yet, dispersed; plus whatever joins between the two signals."""
    now_s, flow_vps, spread_s = (
        traffic.state.second or 0,
        traffic.approach_vps(approach),
        DISPERSION * approach.travel_s,
    )
    lag_s = round(approach.travel_s + traffic.PULL_AWAY_S - spread_s)
    carried = TRUST * min(1.1, flow_vps / max(inflow.mean_vps, 1e-6))
    joining_vps = max(0.0, flow_vps - carried * inflow.mean_vps)
    seen_s = min(lag_s, round(approach.advance_travel_s - spread_s)) if traffic.working(approach.advance) else 0
    rates, rate, keep = [0.0] * seen_s, 0.0, spread_s / (1 + spread_s)
    for sent in inflow.between(now_s - lag_s + seen_s, max(0, seconds - seen_s)):
        rate = keep * rate + (1 - keep) * (carried * sent + joining_vps)
        rates.append(rate)
    return rates[:seconds]


def bus_outlook(bus: Approaching, now_s: float, lanes: int) -> BusOutlook:
    room_veh = min(255, round(lanes * bus.distance_m / VEHICLE_SPACING_M))
    arrival_s, weight_pax = round(min(2000, bus.arrival_s - now_s), 1), round(bus.load_pax * (1 + bus.delta))
    return BusOutlook(bus.lane_group, bus.route, arrival_s, min(255, round(bus.spread_s)), weight_pax, room_veh)
