"""Runs one recorded quarter-hour again on the queue model: with the controllers alone, or with the nodes in command."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from edge_ctrl.desk.shadow.buses import Visit
from edge_ctrl.desk.shadow.greens import Greens
from edge_ctrl.desk.shadow.quarters import QUARTER_S, Quarter
from edge_ctrl.desk.shadow.samples import Sample
from edge_ctrl.desk.shadow.watched import Watched
from edge_ctrl.desk.sim.demand import Trip
from edge_ctrl.desk.sim.in_process import InProcess
from edge_ctrl.desk.sim.roadside import Roadside
from edge_ctrl.desk.sim.street import Street
from edge_ctrl.site import links
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor, Signal

WARM_UP_S = 240  # for the street to fill, and the nodes to learn its flows
_SAME_TRIP_S = 600  # the longest that a bus takes from one signal to the next
_MOST_SATURATIONS = 1.5  # no lane carries more, so a higher count is a detector's fault


@dataclass(frozen=True)
class Outcome:
    """By signal."""

    cars_pax_h: dict[str, float]
    buses_pax_h: dict[str, float]
    greens: dict[str, Greens]


def rehearse(corridor: Corridor, signals: Sequence[Watched], sample: Sample, *, commanded: bool) -> Outcome:
    """Both ways meet the same cars, buses and pedestrians. Only `signals` get nodes."""
    corridor = _in_one_pattern(corridor, sample.pattern)
    begins_s = sample.start_s - WARM_UP_S
    day_s = begins_s % DAY_S
    quarters = {one.name: one.quarters[sample.start_s] for one in signals}
    street = Street(_with_flows(corridor, quarters, sample.pattern), seed=sample.start_s % DAY_S, day_s=day_s)
    for trip in _bus_trips(corridor, signals, begins_s):
        street.add(trip)
    roadside = Roadside(corridor, day_s)
    sim = InProcess(roadside, street, controlled=False)
    for name in quarters if commanded else ():
        sim.start(corridor.index[name])
    sim.run(WARM_UP_S)
    before_h = {name: street.person_delay_h(at) for name, at in corridor.index.items()}
    greens = _run_quarter(sim, quarters)
    after_h = {name: street.person_delay_h(at) for name, at in corridor.index.items()}
    return Outcome(
        cars_pax_h={name: after_h[name]["cars"] - before_h[name]["cars"] for name in corridor.index},
        buses_pax_h={name: after_h[name]["buses"] - before_h[name]["buses"] for name in corridor.index},
        greens=greens,
    )


def _run_quarter(sim: InProcess, quarters: dict[str, Quarter]) -> dict[str, Greens]:
    corridor = sim.roadside.corridor
    cabinets = {name: sim.roadside.cabinets[corridor.index[name]] for name in quarters}
    buttons = defaultdict(list)
    for name, quarter in quarters.items():
        for second, phase in quarter.buttons:
            if phase in corridor.signals[corridor.index[name]].phase:
                buttons[second].append((name, phase))
    greens = {name: Greens() for name in quarters}
    for second in range(QUARTER_S):
        for name, phase in buttons[second]:
            cabinets[name].press_button(phase)
        before = {name: cabinet.lamps.green for name, cabinet in cabinets.items()}
        sim.run(1)
        for name, cabinet in cabinets.items():
            greens[name].note(before[name], cabinet.lamps.green, 1)
    return greens


def _in_one_pattern(corridor: Corridor, pattern: int) -> Corridor:
    """The controller's schedule, which knows weekends, may not be the file's."""
    signals = tuple(replace(signal, mode="active") for signal in corridor.signals)
    return replace(corridor, patterns=(corridor.pattern[pattern],), signals=signals)


def _with_flows(corridor: Corridor, quarters: dict[str, Quarter], pattern: int) -> Corridor:
    """For the street alone: the nodes have the file's flows, and must learn these. Buses come from the recordings."""
    signals = tuple(_signal_with_flows(signal, quarters.get(signal.name), pattern) for signal in corridor.signals)
    return replace(corridor, signals=signals, bus_routes=())


def _signal_with_flows(signal: Signal, quarter: Quarter | None, pattern: int) -> Signal:
    groups = []
    for group in signal.lane_groups:
        measured = quarter is not None and group.name in quarter.vehicles
        flow_vph = quarter.flow_vph(group.name) if quarter and measured else group.flow_in(pattern)
        groups.append(replace(group, flow_vph=min(max(0.0, flow_vph), _MOST_SATURATIONS * group.saturation_vph)))
    return replace(signal, lane_groups=tuple(groups))


def _bus_trips(corridor: Corridor, signals: Sequence[Watched], begins_s: int) -> Iterator[Trip]:
    """A bus enters where and when it was first seen, and goes on through the signals that saw it next."""
    for number, legs in enumerate(_journeys(corridor, signals, begins_s)):
        signal, first = legs[0]
        approach = signal.approach[signal.lane_groups[signal.group_index[first.lane_group]].approach]
        enters_s = first.due_s - begins_s - links.bus_travel_s(corridor.buses, approach, first.route)
        path = tuple((corridor.index[one.name], one.group_index[visit.lane_group]) for one, visit in legs)
        yield Trip(max(0.0, enters_s), path, first.load_pax, f"bus {number}", first.route, first.late_s or 0)


def _journeys(corridor: Corridor, signals: Sequence[Watched], begins_s: int) -> list[list[tuple[Signal, Visit]]]:
    visits = []
    for one in signals:
        signal = corridor.signals[corridor.index[one.name]]
        for visit in one.visits:
            in_time = 0 <= visit.due_s - begins_s < WARM_UP_S + QUARTER_S + _SAME_TRIP_S
            if in_time and visit.near and visit.lane_group in signal.group_index:
                visits.append((signal, visit))
    journeys: list[list[tuple[Signal, Visit]]] = []
    latest: dict[str, list[tuple[Signal, Visit]]] = {}  # by bus
    for signal, visit in sorted(visits, key=lambda leg: leg[1].due_s):
        if visit.bus not in latest or not _follows(latest[visit.bus][-1], signal, visit):
            latest[visit.bus] = []
            journeys.append(latest[visit.bus])
        latest[visit.bus].append((signal, visit))
    return journeys


def _follows(leg: tuple[Signal, Visit], signal: Signal, visit: Visit) -> bool:
    signal_before, visit_before = leg
    approach = signal.approach[signal.lane_groups[signal.group_index[visit.lane_group]].approach]
    return approach.from_signal == signal_before.name and visit.due_s - visit_before.due_s < _SAME_TRIP_S
