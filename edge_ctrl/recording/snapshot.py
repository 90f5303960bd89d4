"""A node's state as bytes."""

import msgpack

from edge_ctrl.estimate.traffic import TrafficState, initial_traffic
from edge_ctrl.events import ModeChange
from edge_ctrl.node import NodeState
from edge_ctrl.site.corridor import Corridor
from firmware_bridge import schema


def freeze(state: NodeState) -> bytes:
    frozen: bytes = msgpack.packb(schema.dump(state))
    return frozen


def thaw(frozen: bytes, corridor: Corridor, name: str, *, same_file: bool) -> NodeState:
    """Under another corridor file only what was learnt about traffic carries over, matched by name.

    Raises ValueError for bytes that are not a state.
    """
    state = schema.load(NodeState, msgpack.unpackb(frozen))
    fresh = initial_traffic(corridor.signals[corridor.index[name]], corridor.patterns[0].cycle_s)
    if not same_file:
        state.traffic.forget_lessons()
    learnt = carry_over(state.traffic, fresh)
    return state if same_file else NodeState(learnt, link=state.link, calendar=state.calendar, off=state.off)


def mode_in(frozen: bytes) -> ModeChange | None:
    """None for a node that has just started."""
    try:
        return schema.load(NodeState, msgpack.unpackb(frozen)).mode
    except ValueError:
        return None


def carry_over(learnt: TrafficState, fresh: TrafficState) -> TrafficState:
    """Gives `learnt` the loops, lane groups and approaches of `fresh`, keeping those that it has."""
    if _outline(learnt) != _outline(fresh):
        learnt.forget_lessons()
    loops = dict(fresh.loops)
    for channel, loop in learnt.loops.items():
        if channel in fresh.loops and loop.for_buses == fresh.loops[channel].for_buses:
            loops[channel] = loop
    learnt.loops = loops
    learnt.groups = {key: learnt.groups.get(key, value) for key, value in fresh.groups.items()}
    learnt.approaches = {key: learnt.approaches.get(key, value) for key, value in fresh.approaches.items()}
    return learnt


def _outline(traffic: TrafficState) -> list[set[object]]:
    return [set(traffic.loops), set(traffic.groups), set(traffic.approaches)]
