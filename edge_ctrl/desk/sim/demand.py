"""Draws trips from the corridor file's flows. They depend on the seed alone, never on the signals."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Approach, Corridor
from edge_ctrl.site.timing import Timing, timings

_UPSTREAM_GREEN = 0.5  # of the cycle, at the imagined signal that bunches traffic before an entry
_MEAN_LATE_S = 90
_MOST_LATE_HEADWAYS = 0.9  # so that buses enter in order
_LOAD_SPREAD_PAX = 10  # a standard deviation
_MOST_LOAD_PAX = 500.0
_DWELL_RATIOS = (0.8, 1.2)  # the least and the most, of a stop's usual dwell


@dataclass(frozen=True)
class Trip:
    enters_s: float
    path: tuple[tuple[int, int], ...]  # (signal, lane group)
    people: float
    bus: str = ""
    route: str = ""
    late_s: int = 0
    dwell_ratio: float = 1.0


def sources(corridor: Corridor, seed: int, day_s: int, scale: float) -> list[Iterator[Trip]]:
    """Endless streams of trips, each in order of entry."""
    streams = [
        _cars(corridor, at, approach, random.Random(f"{seed}/{at}/{approach.name}"), day_s, scale)
        for at, signal in enumerate(corridor.signals)
        for approach in signal.approaches
    ]
    for number in range(len(corridor.bus_routes)):
        streams.append(_buses(corridor, number, random.Random(f"{seed}/route/{number}")))
    return streams


def _flow_vph(corridor: Corridor, at: int, approach: Approach) -> float:
    signal = corridor.signals[at]
    return sum(group.flow_vph for group in signal.lane_groups if group.approach == approach.name and not group.bus_only)


def _inflow_vph(corridor: Corridor, at: int, approach: Approach) -> float:
    if approach.from_signal is None:
        return 0.0
    upstream = corridor.signals[corridor.index[approach.from_signal]].lane_groups
    return sum(group.flow_vph * group.onward.get(corridor.signals[at].name, 0.0) for group in upstream)


def _path(corridor: Corridor, at: int, approach: Approach, rng: random.Random) -> Iterator[tuple[int, int]]:
    for _ in corridor.signals:
        signal = corridor.signals[at]
        indices = [index for index in signal.groups_on[approach.name] if not signal.lane_groups[index].bus_only]
        index = rng.choices(indices, [signal.lane_groups[index].flow_vph for index in indices])[0]
        yield at, index
        onward = signal.lane_groups[index].onward
        leaving_share = max(0.0, 1 - sum(onward.values()))
        name = rng.choices([*onward, None], [*onward.values(), leaving_share])[0]
        if name is None:
            return
        at = corridor.index[name]
        approach = next(one for one in corridor.signals[at].approaches if one.from_signal == signal.name)
        # Where more leaves one signal than reaches the next, the rest turns off between them.
        if rng.random() * _inflow_vph(corridor, at, approach) >= _flow_vph(corridor, at, approach):
            return


def _cars(
    corridor: Corridor, at: int, approach: Approach, rng: random.Random, day_s: int, scale: float
) -> Iterator[Trip]:
    signal = corridor.signals[at]
    by_pattern = timings(corridor, at)
    flow_vps = scale * (_flow_vph(corridor, at, approach) - _inflow_vph(corridor, at, approach)) / 3600
    main = max(signal.groups_on[approach.name], key=lambda index: signal.lane_groups[index].flow_vph)
    headway_s = 3600 / sum(signal.lane_groups[index].saturation_vph for index in signal.groups_on[approach.name])
    born_s = enters_s = 0.0
    while flow_vps > 1e-9:
        born_s += rng.expovariate(flow_vps)
        enters_s = max(born_s, enters_s + headway_s)
        if approach.arrivals == "platoon" and approach.from_signal is None:
            timing = by_pattern[_pattern_at(corridor, day_s + enters_s)]
            enters_s += _held_upstream_s(timing, approach, main, day_s + enters_s)
        path = tuple(_path(corridor, at, approach, rng))
        _, first_group = path[0]
        yield Trip(enters_s, path, signal.lane_groups[first_group].auto_occupancy or corridor.control.auto_occupancy)


def _pattern_at(corridor: Corridor, day_s: float) -> int:
    patterns = sorted(corridor.patterns, key=lambda pattern: pattern.start_s)
    begun = [pattern for pattern in patterns if pattern.start_s <= day_s % DAY_S]
    return (begun or patterns)[-1].number


def _held_upstream_s(timing: Timing, approach: Approach, main_group: int, day_s: float) -> float:
    """The imagined signal is timed so that its platoon meets the background plan's green."""
    green_s = timing.offset_s + timing.starts_s[timing.main_window(main_group).phases[0]] - approach.travel_s
    position_s = (day_s - green_s) % timing.cycle_s
    return timing.cycle_s - position_s if position_s > _UPSTREAM_GREEN * timing.cycle_s else 0.0


def _buses(corridor: Corridor, number: int, rng: random.Random) -> Iterator[Trip]:
    route = corridor.bus_routes[number]
    if not route.buses_per_hour:
        return
    path = []
    for signal_name, group_name in route.path:
        at = corridor.index[signal_name]
        path.append((at, corridor.signals[at].group_index[group_name]))
    headway_s = 3600 / route.buses_per_hour
    first_headways = rng.random()
    for run in count():
        late_s = round(min(rng.expovariate(1 / _MEAN_LATE_S), _MOST_LATE_HEADWAYS * headway_s))
        drawn_pax = rng.gauss(corridor.buses.default_load_pax, _LOAD_SPREAD_PAX)
        load = round(min(_MOST_LOAD_PAX, max(1.0, drawn_pax)))
        enters_s = (first_headways + run) * headway_s + late_s
        yield Trip(enters_s, tuple(path), load, f"{number}.{run}", route.name, late_s, rng.uniform(*_DWELL_RATIOS))
