"""The saved state: what a node has learnt, and nothing that a restart outdates.

The file is a magic line, a version, a CRC-32 and msgpack. Everything in it is matched by name, so it
still serves after the corridor file is edited, except where the edit overrules what was learnt.
"""

import zlib
from dataclasses import dataclass, field

import msgpack

from edge_ctrl.estimate.buses import Dwell, FleetState
from edge_ctrl.estimate.traffic import TrafficState, initial_traffic
from edge_ctrl.node import Node, NodeState
from edge_ctrl.recording.snapshot import carry_over
from edge_ctrl.site.corridor import Corridor, Signal
from firmware_bridge import schema

MAGIC = b"edge-ctrl state\n"
VERSION = 1
SUFFIX = ".state"
MAX_BYTES = 4_000_000


@dataclass(frozen=True)
class Learnt:
    node: str
    traffic: TrafficState
    stops: dict[str, Dwell] = field(default_factory=dict)
    usual_splits_s: dict[int, float] = field(default_factory=dict)
    premises: dict[str, int] = field(default_factory=dict)
    pattern: int = 0
    cycle_s: int = 0  # or a restart of the first node would send the whole corridor back to the pattern's


def _premises(signal: Signal) -> dict[str, int]:
    """A checksum, for each estimate, of the keys in the file that it started from or is measured against."""
    found: dict[str, object] = {}
    for group in signal.lane_groups:
        flows_vph = group.flow_vph, group.saturation_vph, group.permitted_vph or 0
        found[f"group {group.name}"] = (*map(float, flows_vph), group.lanes, group.stop_bar)
    for one in signal.approaches:
        groups = [found[f"group {signal.lane_groups[index].name}"] for index in signal.groups_on[one.name]]
        found[f"approach {one.name}"] = one.advance, round(one.advance_travel_s, 1), groups
        for number, stop in enumerate(one.bus_stops):
            found[f"stop {one.name}/{number}"] = float(stop.distance_m), float(stop.dwell_s or 0)
    return {name: zlib.crc32(msgpack.packb(keys)) for name, keys in found.items()}


def pack(node: Node) -> bytes:
    state = node.state
    usual_s, cycle = state.profile.scheduler.usual_s, state.profile.cycle
    estimates = state.traffic, state.fleet.stops, usual_s
    learnt = Learnt(node.signal.name, *estimates, _premises(node.signal), cycle.pattern, cycle.cycle_s)
    return wrap(msgpack.packb(schema.dump(learnt)))


def wrap(body: bytes) -> bytes:
    return MAGIC + VERSION.to_bytes(2, "big") + zlib.crc32(body).to_bytes(4, "big") + body


def unpack(data: bytes, corridor: Corridor, name: str) -> NodeState:
    """Raises ValueError, with the cause."""
    rest = data.removeprefix(MAGIC)
    if rest == data or len(data) > MAX_BYTES:
        raise ValueError("it is not a saved state")
    if (version := int.from_bytes(rest[:2], "big")) > VERSION:
        raise ValueError(f"it is format {version}, newer than this release")
    if rest[2:6] != zlib.crc32(rest[6:]).to_bytes(4, "big"):
        raise ValueError("it is damaged")
    learnt = schema.load(Learnt, msgpack.unpackb(rest[6:]))
    if learnt.node != name:
        raise ValueError(f'it was learnt at "{learnt.node[:64]}"')
    signal, traffic = corridor.signals[corridor.index[name]], learnt.traffic
    cycle_s = max([1, *(len(one.profile_vps) for one in traffic.approaches.values())])
    edited = {key for key, _ in learnt.premises.items() - _premises(signal).items()}
    for kind, own in (("group", traffic.groups), ("approach", traffic.approaches), ("stop", learnt.stops)):
        for part in [part for part in own if f"{kind} {part}" in edited]:
            del own[part]
    traffic.suspend()
    if edited:
        traffic.forget_lessons()
    carry_over(traffic, initial_traffic(signal, cycle_s))
    for queue in traffic.groups.values():
        queue.queue_veh, queue.failures = 0.0, 0
    for approach in traffic.approaches.values():
        approach.hidden_veh = 0.0
    state = NodeState(traffic, FleetState(stops=learnt.stops))
    state.profile.scheduler.usual_s = learnt.usual_splits_s
    state.profile.cycle.pattern, state.profile.cycle.cycle_s = learnt.pattern, learnt.cycle_s
    return state
