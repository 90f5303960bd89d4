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
_VERSION_BYTES = 2
_CRC_BYTES = 4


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
        found[f"group {group.name}"] = (
            float(group.flow_vph),
            float(group.saturation_vph),
            float(group.permitted_vph or 0),
            group.lanes,
            group.stop_bar,
        )
    for approach in signal.approaches:
        groups = [found[f"group {signal.lane_groups[index].name}"] for index in signal.groups_on[approach.name]]
        found[f"approach {approach.name}"] = approach.advance, round(approach.advance_travel_s, 1), groups
        for number, stop in enumerate(approach.bus_stops):
            found[f"stop {approach.name}/{number}"] = float(stop.distance_m), float(stop.dwell_s or 0)
    return {name: zlib.crc32(msgpack.packb(keys)) for name, keys in found.items()}


def pack(node: Node) -> bytes:
    state = node.state
    learnt = Learnt(
        node=node.signal.name,
        traffic=state.traffic,
        stops=state.fleet.stops,
        usual_splits_s=state.profile.scheduler.usual_s,
        premises=_premises(node.signal),
        pattern=state.profile.cycle.pattern,
        cycle_s=state.profile.cycle.cycle_s,
    )
    return wrap(msgpack.packb(schema.dump(learnt)))


def wrap(body: bytes) -> bytes:
    return MAGIC + VERSION.to_bytes(_VERSION_BYTES, "big") + _crc(body) + body


def _crc(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CRC_BYTES, "big")


def _unwrap(data: bytes) -> bytes:
    if not data.startswith(MAGIC) or len(data) > MAX_BYTES:
        raise ValueError("it is not a saved state")
    crc_at = len(MAGIC) + _VERSION_BYTES
    body_at = crc_at + _CRC_BYTES
    version = int.from_bytes(data[len(MAGIC) : crc_at], "big")
    if version > VERSION:
        raise ValueError(f"it is format {version}, newer than this release")
    body = data[body_at:]
    if data[crc_at:body_at] != _crc(body):
        raise ValueError("it is damaged")
    return body


def _drop_estimates(learnt: Learnt, premises: set[str]) -> None:
    by_kind = (("group", learnt.traffic.groups), ("approach", learnt.traffic.approaches), ("stop", learnt.stops))
    for kind, estimates in by_kind:
        for name in list(estimates):
            if f"{kind} {name}" in premises:
                del estimates[name]


def unpack(data: bytes, corridor: Corridor, name: str) -> NodeState:
    """Raises ValueError, with the cause."""
    learnt = schema.load(Learnt, msgpack.unpackb(_unwrap(data)))
    if learnt.node != name:
        raise ValueError(f'it was learnt at "{learnt.node[:64]}"')
    signal = corridor.signals[corridor.index[name]]
    traffic = learnt.traffic
    profile_lengths_s = [len(approach.profile_vps) for approach in traffic.approaches.values()]
    cycle_s = max([1, *profile_lengths_s])
    premises = _premises(signal)
    edited = {key for key, checksum in learnt.premises.items() if premises.get(key) != checksum}
    _drop_estimates(learnt, edited)
    traffic.suspend()
    if edited:
        traffic.forget_lessons()
    carry_over(traffic, initial_traffic(signal, cycle_s))
    for queue in traffic.groups.values():
        queue.queue_veh = 0.0
        queue.failures = 0
    for approach in traffic.approaches.values():
        approach.hidden_veh = 0.0
    state = NodeState(traffic, FleetState(stops=learnt.stops))
    state.profile.scheduler.usual_s = learnt.usual_splits_s
    state.profile.cycle.pattern = learnt.pattern
    state.profile.cycle.cycle_s = learnt.cycle_s
    return state
