"""Checks that a problem's indices refer to things that exist."""

from edge_ctrl.optimize.platoon.boundaries import ring_order
from edge_ctrl.optimize.platoon.problem import Continues, Feeds, LaneGroup, Problem, Signal
from firmware_bridge.schema import SchemaError


def validate(problem: Problem) -> None:
    for at, signal in enumerate(problem.signals):
        other = problem.signals[1 - at] if len(problem.signals) == 2 else None
        path = ["signals", f"[{at}]"]
        _check_phases(signal, path)
        for index, group in enumerate(signal.lane_groups):
            _check_lane_group(signal, other, group, [*path, "lane_groups", f"[{index}]"])


def _check_phases(signal: Signal, path: list[str]) -> None:
    count = len(signal.phases)
    rings = signal.layout
    if sorted(phase for ring in rings for run in ring for phase in run) != list(range(count)):
        raise SchemaError(f"must list each phase from 0 to {count - 1} exactly once", *path, "rings")
    if len({len(ring) for ring in rings}) > 1 or not all(any(group) for group in zip(*rings, strict=True)):
        raise SchemaError("give every ring the same barrier groups, none of them empty in all", *path, "rings")
    for pair in signal.no_later:
        _check_index(max(pair), count, "phase", [*path, "no_later"])
    if signal.held_start:
        _check_index(signal.held_start.phase, count, "phase", [*path, "held_start", "phase"])


def _check_lane_group(signal: Signal, other: Signal | None, group: LaneGroup, path: list[str]) -> None:
    windows = [("phases", group.phases), *(("other_windows", window.phases) for window in group.other_windows)]
    for key, phases in windows:
        _check_index(max(phases), len(signal.phases), "phase", [*path, key])
        order = ring_order(signal, phases[0])
        first = order.index(phases[0])
        # Each `in` consumes the iterator up to its match, so the phases must come in the ring's order.
        remaining = iter(order[first:] + order[:first])
        if not all(phase in remaining for phase in phases):
            raise SchemaError("must be phases of one ring, in order; put the rest in other_windows", *path, key)
    if group.feeds and not group.platoon:
        raise SchemaError("has no platoon to pass on; add one or remove feeds", *path, "feeds")
    links: dict[str, Feeds | Continues | None] = {"feeds": group.feeds}
    links.update({f"buses[{number}].continues": bus.continues for number, bus in enumerate(group.buses)})
    for key, link in links.items():
        if link and other is None:
            raise SchemaError("needs a second signal; add one or remove this key", *path, key)
        if link and other:
            _check_index(link.lane_group, len(other.lane_groups), "lane group", [*path, key, "lane_group"])


def _check_index(index: int, count: int, noun: str, path: list[str]) -> None:
    if index >= count:
        raise SchemaError(f"there is no {noun} {index}; indices start at 0 and there are {count}", *path)
