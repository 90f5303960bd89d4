"""Draws trips from the corridor file's flows. They depend on the seed alone, never on the signals."""

import random
from collections.abc import Iterator
from dataclasses import dataclass

from edge_ctrl.site.corridor import Approach, Corridor
from edge_ctrl.site.timing import timings

_UPSTREAM_GREEN = 0.5  # of the cycle, at the imagined signal that bunches traffic before an entry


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
    return streams + [_buses(corridor, n, random.Random(f"{seed}/route/{n}")) for n in range(len(corridor.bus_routes))]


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
        name = rng.choices([*onward, None], [*onward.values(), max(0.0, 1 - sum(onward.values()))])[0]
        if name is None:
            return
        at = corridor.index[name]
        approach = next(a for a in corridor.signals[at].approaches if a.from_signal == signal.name)
        # Where more leaves one signal than reaches the next, the rest turns off between them.
        if rng.random() * _inflow_vph(corridor, at, approach) >= _flow_vph(corridor, at, approach):
            return


def _cars(
    corridor: Corridor, at: int, approach: Approach, rng: random.Random, day_s: int, scale: float
) -> Iterator[Trip]:
    signal, by_pattern = corridor.signals[at], timings(corridor, at)
    flow_vps = scale * (_flow_vph(corridor, at, approach) - _inflow_vph(corridor, at, approach)) / 3600
    main = max(signal.groups_on[approach.name], key=lambda index: signal.lane_groups[index].flow_vph)
    headway_s = 3600 / sum(signal.lane_groups[index].saturation_vph for index in signal.groups_on[approach.name])
    patterns = sorted(corridor.patterns, key=lambda pattern: pattern.start_s)
    born_s = enters_s = 0.0
    while flow_vps > 1e-9:
        born_s += rng.expovariate(flow_vps)
        enters_s = max(born_s, enters_s + headway_s)
        if approach.arrivals == "platoon" and approach.from_signal is None:
            # Timed so that the platoon meets the background plan's green, as an engineer would have it.
            begun = [pattern for pattern in patterns if pattern.start_s <= (day_s + enters_s) % 86_400]
            timing = by_pattern[(begun or patterns)[-1].number]
            green_s = timing.offset_s + timing.starts_s[timing.main_window(main).phases[0]] - approach.travel_s
            if (position_s := (day_s + enters_s - green_s) % timing.cycle_s) > _UPSTREAM_GREEN * timing.cycle_s:
                enters_s += timing.cycle_s - position_s
        path = tuple(_path(corridor, at, approach, rng))
        yield Trip(enters_s, path, signal.lane_groups[path[0][1]].auto_occupancy or corridor.control.auto_occupancy)


def _buses(corridor: Corridor, number: int, rng: random.Random) -> Iterator[Trip]:
    route = corridor.bus_routes[number]
    path = tuple((corridor.index[s], corridor.signals[corridor.index[s]].group_index[g]) for s, g in route.path)
    count, first = 0, rng.random()
    while route.buses_per_hour:
        headway_s = 3600 / route.buses_per_hour
        late_s = round(min(rng.expovariate(1 / 90), 0.9 * headway_s))
        load = round(min(500.0, max(1.0, rng.gauss(corridor.buses.default_load_pax, 10))))
        enters_s = (first + count) * headway_s + late_s
        yield Trip(enters_s, path, load, f"{number}.{count}", route.name, late_s, rng.uniform(0.8, 1.2))
        count += 1
