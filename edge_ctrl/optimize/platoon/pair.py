"""Turns the corridor file and one or two forecasts into a problem, and a solution into a handover."""

from dataclasses import dataclass, replace
from typing import Annotated

from edge_ctrl.estimate.forecast import MAX_BUSES, BusForecast, Forecast, Time
from edge_ctrl.optimize.platoon import problem as model
from edge_ctrl.optimize.platoon.boundaries import clearances_before_s
from edge_ctrl.site import links
from edge_ctrl.site.corridor import Corridor, Phase
from edge_ctrl.site.timing import Timing, limits
from firmware_bridge.rings import Ring, splits_from_ends
from firmware_bridge.schema import Length

# A platoon due this little before a cycle starts is still that cycle's platoon.
_EARLY_S = 5.0


@dataclass(frozen=True)
class Party:
    """One signal of a problem."""

    at: int
    timing: Timing
    offset_s: int
    forecast: Forecast
    held: tuple[int, int] | None = None  # (phase, start)
    fixed_ends_s: dict[int, int] | None = None


@dataclass(frozen=True)
class Inbound:
    """What a settled signal sends to the next one, on the clock of the receiver's cycle."""

    platoon_s: Time | None = None
    buses: Annotated[tuple[BusForecast, ...], Length(0, MAX_BUSES)] = ()


def build_problem(corridor: Corridor, *parties: Party) -> model.Problem:
    others = reversed(parties) if len(parties) == 2 else [None]
    control = corridor.control
    return model.Problem(
        cycle_s=parties[0].timing.cycle_s,
        auto_occupancy=control.auto_occupancy,
        signals=tuple(_signal(corridor, party, other) for party, other in zip(parties, others, strict=True)),
        head_weight=control.head_weight,
        tail_weight=control.tail_weight,
        weighting=control.weighting,
    )


def ends_by_phase(timing: Timing, solved: model.SignalSolution) -> dict[int, int]:
    return dict(zip(timing.signal.phase, solved.ends_s, strict=True))


def handover(corridor: Corridor, party: Party, other: Party, solved: model.SignalSolution) -> Inbound:
    """When the platoon and buses that `party` has now settled will reach `other`."""
    platoon_s = None
    link = _shared_link(corridor, party, other)
    if link:
        leaves_s = solved.platoons_leave_s[link.source]
        if leaves_s is not None:
            platoon_s = leaves_s + link.approach.travel_s - other.offset_s
    leaving = [bus for bus in party.forecast.buses if bus.gone]
    for index, times_s in enumerate(solved.buses_leave_s):
        for bus, at_s in zip(_waiting(party.forecast, index), times_s, strict=False):
            if at_s is not None:
                leaving.append(replace(bus, at_s=at_s - party.offset_s))
    return Inbound(platoon_s, _carried(corridor, party, other, leaving))


def with_inbound(corridor: Corridor, party: Party, origin: int, inbound: Inbound) -> Party:
    groups = list(party.forecast.groups)
    link = links.link(corridor, origin, party.at)
    if link and inbound.platoon_s is not None and inbound.platoon_s < party.timing.cycle_s:
        groups[link.target] = replace(groups[link.target], arrival_s=inbound.platoon_s)
    buses = party.forecast.buses + inbound.buses
    return replace(party, forecast=replace(party.forecast, groups=tuple(groups), buses=buses))


def with_buses_from(corridor: Corridor, party: Party, other: Party) -> Party:
    """Adds those that `other`, which is in no pair with it, will have served before its own cycle starts."""
    buses = party.forecast.buses + _passed(corridor, other, party)
    return replace(party, forecast=replace(party.forecast, buses=buses))


def _passed(corridor: Corridor, party: Party, other: Party) -> tuple[BusForecast, ...]:
    return _carried(corridor, party, other, [bus for bus in party.forecast.buses if bus.gone])


def _waiting(forecast: Forecast, index: int) -> list[BusForecast]:
    return [bus for bus in forecast.buses if bus.lane_group == index and not bus.gone]


def _carried(corridor: Corridor, party: Party, other: Party, leaving: list[BusForecast]) -> tuple[BusForecast, ...]:
    arriving = []
    for bus in leaving:
        if onward := links.bus_onward(corridor, party.at, bus.lane_group, bus.route, other.at):
            lane_group, travel_s = onward
            at_s = party.offset_s + bus.at_s + travel_s - other.offset_s
            if -_EARLY_S <= at_s < other.timing.cycle_s:
                arriving.append(replace(bus, lane_group=lane_group, at_s=at_s, gone=False))
    return tuple(arriving[:MAX_BUSES])


def _shared_link(corridor: Corridor, party: Party, other: Party) -> links.Link | None:
    """The link, if the platoon that `party` lets go in its planned cycle is the one that `other` expects in its own.

    Otherwise that one left in a cycle already settled, and `other` has measured when it comes.
    """
    link = links.link(corridor, party.at, other.at)
    if link is None or not party.forecast.groups[link.source].size_veh:
        return None
    phases = party.timing.main_window(link.source).phases
    # A platoon that meets a green does not stop, so it may leave long after that green began.
    leaves_s = max(party.timing.starts_s[phases[0]], party.forecast.groups[link.source].arrival_s)
    due_s = party.offset_s + leaves_s + link.approach.travel_s - other.offset_s
    cycle_s = other.timing.cycle_s
    expected = other.forecast.groups[link.target]
    same_platoon = not expected.size_veh or abs(due_s - expected.arrival_s) < cycle_s / 2
    in_both_cycles = leaves_s < party.timing.ends_s[phases[-1]] and 0 <= due_s + _EARLY_S < cycle_s
    return link if in_both_cycles and same_platoon else None


def _phase(party: Party, phase: Phase) -> model.Phase:
    split_s = party.timing.splits_s[phase.number]
    if party.fixed_ends_s:
        fixed_split_s = splits_from_ends(party.timing.rings, party.fixed_ends_s)[phase.number]
        min_green_s = fixed_split_s - phase.clearance_s
        max_green_s: float | None = min_green_s
    else:
        # A button can be pressed after the plan is made, so keep its time wherever the background plan does.
        holds_crossing = split_s >= limits(phase).shortest_split_s(ped_called=True)
        called = phase.number in party.forecast.ped_calls or holds_crossing
        min_green_s = limits(phase).shortest_green_ms(called) / 1000
        max_green_s = phase.max_green_s
    return model.Phase(
        min_green_s=min_green_s,
        next_green_s=split_s - phase.clearance_s,
        clearance_s=phase.clearance_s,
        max_green_s=max_green_s,
    )


def _signal(corridor: Corridor, party: Party, other: Party | None) -> model.Signal:
    timing = party.timing
    position = {number: index for index, number in enumerate(timing.signal.phase)}
    groups = [_lane_group(corridor, party, other, index, position) for index in range(len(timing.windows))]
    # A platoon and the uniform arrivals beside it each get their share of the lanes, and so of the queue.
    for index, expected in enumerate(party.forecast.groups):
        if expected.size_veh and expected.uniform_veh:
            bunched = expected.size_veh / (expected.size_veh + expected.uniform_veh)
            whole = groups[index]
            groups[index] = replace(_part(whole, bunched), uniform_vph=0.0)
            groups.append(replace(_part(whole, 1 - bunched), platoon=None, feeds=None, buses=()))
    signal = model.Signal(
        offset_s=party.offset_s,
        phases=tuple(_phase(party, phase) for phase in timing.signal.phases),
        lane_groups=tuple(groups),
        rings=tuple(_by_position(ring, position) for ring in timing.rings),
        no_later=tuple((position[first], position[second]) for first, second in timing.no_later),
    )
    if party.held is None:
        return signal
    number, start_s = party.held
    green_before_s = start_s - clearances_before_s(signal, position[number])
    return replace(signal, held_start=model.HeldStart(position[number], green_before_s))


def _by_position(ring: Ring, position: dict[int, int]) -> model.IndexRing:
    return tuple(tuple(position[phase] for phase in run) for run in ring)


def _part(group: model.LaneGroup, share: float) -> model.LaneGroup:
    others = tuple(replace(one, saturation_vph=max(1, one.saturation_vph * share)) for one in group.other_windows)
    saturation_vph = max(1, group.saturation_vph * share)
    return replace(group, saturation_vph=saturation_vph, queue_veh=group.queue_veh * share, other_windows=others)


def _lane_group(
    corridor: Corridor, party: Party, other: Party | None, index: int, position: dict[int, int]
) -> model.LaneGroup:
    expected = party.forecast.groups[index]
    main, *rest = (
        model.Window(tuple(position[phase] for phase in window.phases), expected.saturation_vph * window.ratio)
        for window in party.timing.windows[index]
    )
    platoon = model.Platoon(expected.size_veh, party.offset_s + expected.arrival_s) if expected.size_veh else None
    feeds = None
    buses = _waiting(party.forecast, index)
    if other:
        outbound = _shared_link(corridor, party, other)
        if outbound and outbound.source == index:
            size_veh = other.forecast.groups[outbound.target].size_veh
            feeds = model.Feeds(outbound.target, outbound.approach.travel_s, size_veh)
        inbound = _shared_link(corridor, other, party)
        if inbound and inbound.target == index:
            platoon = None  # it is priced as what the other signal feeds
        buses += [bus for bus in _passed(corridor, other, party) if bus.lane_group == index]
    return model.LaneGroup(
        phases=main.phases,
        saturation_vph=main.saturation_vph,
        queue_veh=expected.queue_veh,
        platoon=platoon,
        feeds=feeds if platoon else None,
        buses=tuple(_bus(corridor, party, other, bus) for bus in buses),
        uniform_vph=expected.uniform_veh * 3600 / party.timing.cycle_s,
        auto_occupancy=party.timing.signal.lane_groups[index].auto_occupancy,
        other_windows=tuple(rest),
    )


def _bus(corridor: Corridor, party: Party, other: Party | None, bus: BusForecast) -> model.Bus:
    onward = links.bus_onward(corridor, party.at, bus.lane_group, bus.route, other.at) if other else None
    # A bus that arrives just as the green ends costs nothing, so without a margin plans would sit on that edge.
    arrival_s = party.offset_s + bus.at_s + corridor.buses.margin_s
    if onward is None:
        return model.Bus(arrival_s, bus.load_pax, bus.delta)
    lane_group, travel_s = onward
    return model.Bus(arrival_s, bus.load_pax, bus.delta, model.Continues(lane_group, travel_s))
