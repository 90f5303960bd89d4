"""A snapshot in Prometheus's text format."""

from collections.abc import Iterable, Iterator

from edge_ctrl.live.snapshot import Snapshot
from edge_ctrl.modes import Mode

_Sample = tuple[dict[str, object], float]
_Family = tuple[str, str, Iterable[_Sample]]  # name, help, samples


def format_metrics(now: Snapshot) -> str:
    lines = []
    for name, text, samples in _families(now):
        kind = "counter" if name.endswith("_total") else "gauge"
        lines += [f"# HELP edge_ctrl_{name} {text}", f"# TYPE edge_ctrl_{name} {kind}"]
        for labels, value in samples:
            pairs = ",".join(f'{key}="{_escaped(label)}"' for key, label in {"node": now.node, **labels}.items())
            lines.append(f"edge_ctrl_{name}{{{pairs}}} {float(value):.12g}")
    return "\n".join(lines) + "\n"


def _escaped(label: object) -> str:
    return str(label).replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")


def _families(now: Snapshot) -> Iterator[_Family]:
    yield from _node_families(now)
    yield from _street_families(now)
    yield from _health_families(now)


def _node_families(now: Snapshot) -> Iterator[_Family]:
    about: dict[str, object] = {"release": now.release, "corridor": now.corridor, "digest": now.digest}
    yield "info", "What the node runs.", [({**about, "model": now.model}, 1)]
    yield "uptime_seconds", "Since the node started.", [({}, now.uptime_s)]
    yield "shadow", "1 if it commands nothing.", [({}, now.shadow)]
    yield "mode", "1 for the present mode.", [({"mode": mode.value}, mode.value == now.mode) for mode in Mode]
    yield "reason", "Why it is in that mode.", [({"reason": now.reason}, 1)]
    yield "cycles_total", "Cycles, by mode.", [({"mode": mode}, count) for mode, count in now.cycles.items()]


def _street_families(now: Snapshot) -> Iterator[_Family]:
    cycle: list[_Sample] = [({}, now.cabinet.cycle_s)] if now.cabinet else []
    yield "cycle_seconds", "The running cycle's length.", cycle
    greens: list[_Sample] = [({"phase": phase.number}, phase.lamp == "green") for phase in now.phases]
    yield "green", "1 while a phase is green.", greens
    queues: list[_Sample] = [({"lane_group": queue.lane_group}, queue.queue_veh) for queue in now.queues]
    yield "queue_vehicles", "Estimated queue.", queues
    flows: list[_Sample] = [({"lane_group": queue.lane_group}, queue.flow_vph) for queue in now.queues]
    yield "flow_vehicles_per_hour", "Estimated demand.", flows
    yield "buses", "Buses approaching.", [({}, len(now.buses))]


def _health_families(now: Snapshot) -> Iterator[_Family]:
    silences: list[_Sample] = []
    for neighbour in now.neighbours:
        silence_s = now.uptime_s if neighbour.heard_ago_s is None else neighbour.heard_ago_s
        silences.append(({"neighbour": neighbour.name}, silence_s))
    yield "neighbour_silence_seconds", "Since a neighbour was last heard.", silences
    listed = [detector for detector in now.detectors if detector.serves]
    believed: list[_Sample] = [({"channel": detector.channel}, detector.health == "ok") for detector in listed]
    yield "detector_ok", "1 if a detector is believed.", believed
    pulses: list[_Sample] = [({"channel": detector.channel}, detector.pulses) for detector in listed]
    yield "detector_pulses_total", "Pulses counted.", pulses
    yield "solves_total", "Solves, failed ones included.", [({}, now.solves)]
    yield "failed_solves_total", "Solves that failed or were late.", [({}, now.failed_solves)]
    yield "slowest_solve_seconds", "Of the last hundred solves.", [({}, now.slowest_solve_ms / 1000)]
    yield "longest_pause_seconds", "Between two turns of the control loop.", [({}, now.longest_pause_ms / 1000)]
    dropped: list[_Sample] = [({"cause": cause}, count) for cause, count in now.dropped_datagrams.items()]
    yield "dropped_datagrams_total", "Datagrams refused, by cause.", dropped
    feed: list[_Sample] = [({}, now.feed == "ok")] if now.feed else []
    yield "feed_ok", "1 while the bus feed has no fault.", feed
    yield "disk_failing", "1 while recordings or state cannot be written.", [({}, now.disk_failing)]
