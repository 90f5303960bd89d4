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
    about: dict[str, object] = {"release": now.release, "corridor": now.corridor, "digest": now.digest}
    yield "info", "What the node runs.", [({**about, "model": now.model}, 1)]
    yield "uptime_seconds", "Since the node started.", [({}, now.uptime_s)]
    yield "shadow", "1 if it commands nothing.", [({}, now.shadow)]
    yield "mode", "1 for the present mode.", [({"mode": mode.value}, mode.value == now.mode) for mode in Mode]
    yield "reason", "Why it is in that mode.", [({"reason": now.reason}, 1)]
    yield "cycles_total", "Cycles, by mode.", [({"mode": mode}, count) for mode, count in now.cycles.items()]
    yield "cycle_seconds", "The running cycle's length.", [({}, now.cabinet.cycle_s)] if now.cabinet else []
    yield "green", "1 while a phase is green.", [({"phase": p.number}, p.lamp == "green") for p in now.phases]
    groups: list[dict[str, object]] = [{"lane_group": queue.lane_group} for queue in now.queues]
    yield "queue_vehicles", "Estimated queue.", zip(groups, [queue.queue_veh for queue in now.queues], strict=True)
    yield "flow_vehicles_per_hour", "Estimated demand.", zip(groups, [q.flow_vph for q in now.queues], strict=True)
    yield "buses", "Buses approaching.", [({}, len(now.buses))]
    heard: list[_Sample] = [
        ({"neighbour": one.name}, now.uptime_s if one.heard_ago_s is None else one.heard_ago_s)
        for one in now.neighbours
    ]
    yield "neighbour_silence_seconds", "Since a neighbour was last heard.", heard
    listed = [one for one in now.detectors if one.serves]
    yield "detector_ok", "1 if a detector is believed.", [({"channel": d.channel}, d.health == "ok") for d in listed]
    yield "detector_pulses_total", "Pulses counted.", [({"channel": d.channel}, d.pulses) for d in listed]
    yield "solves_total", "Solves, failed ones included.", [({}, now.solves)]
    yield "failed_solves_total", "Solves that failed or were late.", [({}, now.failed_solves)]
    yield "slowest_solve_seconds", "Of the last hundred solves.", [({}, now.slowest_solve_ms / 1000)]
    yield "longest_pause_seconds", "Between two turns of the control loop.", [({}, now.longest_pause_ms / 1000)]
    dropped: list[_Sample] = [({"cause": cause}, count) for cause, count in now.dropped_datagrams.items()]
    yield "dropped_datagrams_total", "Datagrams refused, by cause.", dropped
    yield "disk_failing", "1 while recordings or state cannot be written.", [({}, now.disk_failing)]
