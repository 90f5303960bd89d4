"""What one signal sees ahead, at one moment: the profile model's input."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from edge_ctrl.estimate import curves
from edge_ctrl.estimate.buses import Approaching
from edge_ctrl.estimate.curves import Curve
from edge_ctrl.estimate.queues import VEHICLE_SPACING_M
from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.site.corridor import MAX_LANE_GROUPS, MAX_NEIGHBOURS, MAX_PEDESTRIANS_PER_HOUR, Corridor
from firmware_bridge.messages import Phases
from firmware_bridge.rings import MAX_PHASES, PhaseNumber
from firmware_bridge.schema import Length, Range

MAX_BUSES = 6
SHARE_SCALE = 250
_DETAILED_APPROACHES = 6  # the rest are flat, so that an outlook fits one datagram
_DETAILED_IF_ACTUATED = 4

Time = Annotated[float, Range(-2000, 2000)]
Brief = Annotated[int, Range(0, 255)]
Seconds = Annotated[tuple[Annotated[int, Range(0, 1020)], ...], Length(1, MAX_PHASES)]
Counts = Annotated[tuple[Annotated[int, Range(0, 65_535)], ...], Length(1, MAX_LANE_GROUPS)]
ByNeighbour = Annotated[dict[int, Curve], Length(0, MAX_NEIGHBOURS)]
Shares = Annotated[bytes, Length(1, MAX_LANE_GROUPS)]  # times SHARE_SCALE


@dataclass(frozen=True)
class BusOutlook:
    lane_group: Annotated[int, Range(0, MAX_LANE_GROUPS - 1)]
    route: Annotated[int, Range(0, 255)] | None
    arrival_s: Time
    spread_s: Annotated[int, Range(0, 255)]
    weight_pax: Annotated[int, Range(0, 65_535)]
    room_veh: Annotated[int, Range(0, 255)] = 255  # the most that can stand between it and the stop line


@dataclass(frozen=True)
class Actuation:
    """Where an actuated controller is in its cycle. A phase in neither table is still to come."""

    green_for_s: dict[PhaseNumber, Brief]
    cleared_in_s: dict[PhaseNumber, Brief]  # for those whose green is over
    recalled: Phases  # are served with no call
    yield_s: Time | None = None  # when the main street next yields, by the plan in force
    slot_weight: Annotated[float, Range(0, 1000)] = 0.0  # person-seconds for each second that a yield is off its slot
    resting_walk: PhaseNumber | None = (
        None  # a green with a busy crossing, whose yield is chosen like the main street's
    )


@dataclass(frozen=True)
class Schedule:
    """The running cycle and the next. Times count from now, and ends are in the order of the signal's phases."""

    start_s: Time
    ends_s: Seconds
    next_ends_s: Seconds
    slot_s: Time  # when the running cycle should end; with `actuation`, when the background plan next yields
    cycle_s: Annotated[int, Range(20, 255)]
    waited_s: Seconds  # since each phase was last green
    called: Phases = ()  # owe their pedestrian time in the running cycle
    waiting: Phases = ()  # have a pedestrian waiting
    idle: Phases = ()  # may be skipped when next they are due
    to_come: Phases = ()  # have not had their green in the running cycle
    unwatched: Phases = ()  # serve a lane group whose loops have all failed
    actuation: Actuation | None = None  # if the plan is to have windows


@dataclass(frozen=True)
class Outlook:
    schedule: Schedule
    queues_dveh: Counts  # tenths of a vehicle
    saturations_vph: Counts
    shares: Shares  # of each lane group's approach
    permitted: Shares  # of its saturation flow, while giving way
    arrivals: Annotated[tuple[Curve, ...], Length(1, MAX_LANE_GROUPS)]  # by approach
    prices: ByNeighbour  # seconds of delay there, for a vehicle sent now
    buses: Annotated[tuple[BusOutlook, ...], Length(0, MAX_BUSES)] = ()
    pedestrians_pph: dict[PhaseNumber, Annotated[int, Range(0, MAX_PEDESTRIANS_PER_HOUR)]] | None = None

    def pedestrians_pps(self, phase: int) -> float:
        return (self.pedestrians_pph or {}).get(phase, 0) / 3600

    def fits(self, corridor: Corridor, at: int) -> bool:
        """Whether it has the shape of that signal."""
        signal, schedule = corridor.signals[at], self.schedule
        by_group = (self.queues_dveh, self.saturations_vph, self.shares, self.permitted)
        return (
            {len(one) for one in (schedule.ends_s, schedule.next_ends_s, schedule.waited_s)} == {len(signal.phases)}
            and {len(one) for one in by_group} == {len(signal.lane_groups)}
            and len(self.arrivals) == len(signal.approaches)
            and signal.phase.keys() >= {*schedule.called, *schedule.waiting, *schedule.idle, *schedule.unwatched}
            and signal.phase.keys() >= (self.pedestrians_pph or {}).keys()
            and (schedule.actuation is None or schedule.actuation.resting_walk in (None, *signal.phase))
            and self.prices.keys() <= set(corridor.neighbours(at))
            and all(bus.lane_group < len(signal.lane_groups) for bus in self.buses)
            and min(max(schedule.ends_s), max(schedule.next_ends_s)) > 0
        )


def outlook(
    traffic: Traffic, schedule: Schedule, zero_s: int, prices: dict[int, bytes], buses: Sequence[BusOutlook]
) -> Outlook:
    """`zero_s` is a cabinet second at which the pattern's cycle starts."""
    signal = traffic.signal
    cycle_s = schedule.cycle_s
    uneven = [approach for approach in signal.approaches if not traffic.arrives_evenly(approach)]
    most = _DETAILED_IF_ACTUATED if schedule.actuation else _DETAILED_APPROACHES
    detailed = sorted(uneven, key=traffic.approach_vps, reverse=True)[:most]
    arrivals = []
    for approach in signal.approaches:
        if approach not in detailed:
            rates_vps = [traffic.approach_vps(approach)]
        else:
            rates_vps = curves.means(traffic.expected_vps(approach, zero_s, curves.edges_s(cycle_s)[-1]), cycle_s)
        arrivals.append(curves.pack_rates(rates_vps))
    indices = range(len(signal.lane_groups))
    return Outlook(
        schedule=schedule,
        queues_dveh=tuple(min(65_535, round(10 * traffic.queue_veh(index))) for index in indices),
        saturations_vph=tuple(round(traffic.saturation_vph(index)) for index in indices),
        shares=bytes(round(SHARE_SCALE * share) for share in traffic.shares),
        permitted=bytes(min(SHARE_SCALE, round(SHARE_SCALE * traffic.permitted_ratio(index))) for index in indices),
        arrivals=tuple(arrivals),
        prices=prices,
        buses=tuple(buses),
        pedestrians_pph=traffic.pedestrians.flows_pph() or None,
    )


def bus_outlook(bus: Approaching, now_s: float, lanes: int) -> BusOutlook:
    room_veh = min(255, round(lanes * bus.distance_m / VEHICLE_SPACING_M))
    arrival_s, weight_pax = round(min(2000, bus.arrival_s - now_s), 1), round(bus.load_pax * (1 + bus.delta))
    return BusOutlook(bus.lane_group, bus.route, arrival_s, min(255, round(bus.spread_s)), weight_pax, room_veh)
