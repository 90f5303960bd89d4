"""The platoon model by brute force, written from the paper's tables and sharing no code with the MILP."""

import itertools
import math

EPS = 1e-7


def rings_of(signal):
    return signal.get("rings") or [[list(range(len(signal["phases"])))]]


def starts(signal, splits):
    found, barrier = {}, 0
    for group in zip(*rings_of(signal), strict=True):
        ends = set()
        for run in filter(None, group):
            found.update(zip(run, itertools.accumulate((splits[p] for p in run), initial=barrier), strict=False))
            ends.add(barrier + sum(splits[p] for p in run))
        if len(ends) > 1:
            return None, None
        barrier = ends.pop()
    return found, barrier


def plans(signal, cycle):
    """Every feasible list of whole-second splits."""
    lows = [math.ceil(p["min_green_s"] + p["clearance_s"] - EPS) for p in signal["phases"]]
    highs = [min(cycle, math.floor(p.get("max_green_s", cycle) + p["clearance_s"] + EPS)) for p in signal["phases"]]
    groups = [[run for run in group if run] for group in zip(*rings_of(signal), strict=True)]

    def fills(run, length):
        ranges = [range(lows[p], highs[p] + 1) for p in run]
        return [dict(zip(run, parts, strict=True)) for parts in itertools.product(*ranges) if sum(parts) == length]

    for lengths in itertools.product(range(cycle + 1), repeat=len(groups) - 1):
        sized = zip(groups, (*lengths, cycle - sum(lengths)), strict=True)
        for parts in itertools.product(*(fills(run, length) for group, length in sized for run in group)):
            splits = [next(part[p] for part in parts if p in part) for p in range(len(lows))]
            begin, _ = starts(signal, splits)
            held = signal.get("held_start")
            if held:
                order = next(o for ring in rings_of(signal) if held["phase"] in (o := sum(ring, [])))  # noqa: RUF017
                lost = sum(signal["phases"][p]["clearance_s"] for p in order[: order.index(held["phase"])])
                if abs(begin[held["phase"]] - lost - held["green_before_s"]) > EPS:
                    continue
            if all(begin[a] + splits[a] <= begin[b] + splits[b] for a, b in signal.get("no_later", ())):
                yield splits


def background(signal):
    return [p["next_green_s"] + p["clearance_s"] for p in signal["phases"]]


def window(signal, group, splits):
    begin, _ = starts(signal, splits)
    first, last = group["phases"][0], group["phases"][-1]
    return signal["offset_s"] + begin[first], signal["offset_s"] + begin[last] + splits[last] - signal["phases"][last][
        "clearance_s"
    ]


def terms(problem, at, index, splits):
    signal = problem["signals"][at]
    group = signal["lane_groups"][index]
    S, E = window(signal, group, splits[at])
    S0, E0 = window(signal, group, background(signal))
    s, N = group["saturation_vph"] / 3600, group["queue_veh"]
    return S, E, s, N, S + N / s, S0 + problem["cycle_s"], E0 - S0


def holds(*chain):
    return all(a <= b + EPS for a, b in itertools.pairwise(chain))


def platoon(problem, at, index, splits, P, t, shared):
    S, E, s, N, Q, S_next, G_next = terms(problem, at, index, splits)
    C = problem["cycle_s"]
    red = C - G_next if shared else max(0, S_next - t)
    table = [
        (holds(t, Q) and holds(Q + P / s, E), P * (Q - t), 0, S),
        (holds(t, Q, E, Q + P / s), P * (Q - t), (P - (E - Q) * s) * (C - N / s), S),
        (holds(t, E, Q), P * (E - t), P * (C - G_next), S),
        (holds(Q, t) and holds(t + P / s, E), 0, 0, t),
        (holds(Q, t, E, t + P / s), 0, (P - (E - t) * s) * red, t),
        (holds(E, t), 0, P * red, S_next),
    ]
    head, tail = problem.get("head_weight", 1), problem.get("tail_weight", 1)
    return [(head * h + tail * k, leaves) for ok, h, k, leaves in table if ok]


def bus(problem, at, index, splits, t):
    _, E, _, _, Q, S_next, _ = terms(problem, at, index, splits)
    table = [
        (holds(t, Q, E), Q - t, Q),
        (holds(t, Q) and holds(E, Q), max(0, S_next - t), None),
        (holds(Q, t, E), 0, t),
        (holds(E, t), max(0, S_next - t), None),
    ]
    return [(delay, leaves) for ok, delay, leaves in table if ok]


def price(problem, splits):
    total, C = 0.0, problem["cycle_s"]
    for at, signal in enumerate(problem["signals"]):
        for index, group in enumerate(signal["lane_groups"]):
            S, E, s, N, Q, S_next, _ = terms(problem, at, index, splits)
            q, zero = group.get("uniform_vph", 0) / 3600, signal["offset_s"]
            cars = N * (S - zero) + max(0, (Q - E) * s + q * (E - zero)) * C
            cars += q * ((S - zero) ** 2 + (S_next - E) ** 2) / (2 * (1 - q / s))
            if "platoon" in group:
                options = []
                for delay, leaves in platoon(problem, at, index, splits, *group["platoon"].values(), False):
                    if feeds := group.get("feeds"):
                        there = (1 - at, feeds["lane_group"], splits, feeds["size_veh"], leaves + feeds["travel_s"])
                        delay += min(cost for cost, _ in platoon(problem, *there, True))
                    options.append(delay)
                cars += min(options)
            total += problem["auto_occupancy"] * cars
            for one in group.get("buses", ()):
                options = []
                for delay, leaves in bus(problem, at, index, splits, one["arrival_s"]):
                    if leaves is not None and (on := one.get("continues")):
                        delay += min(
                            c for c, _ in bus(problem, 1 - at, on["lane_group"], splits, leaves + on["travel_s"])
                        )
                    options.append(delay)
                total += one["occupancy"] * (1 + one["delta"]) * min(options)
    return total


def all_prices(problem):
    choices = [list(plans(signal, problem["cycle_s"])) for signal in problem["signals"]]
    return [(price(problem, splits), splits) for splits in itertools.product(*choices)]
