"""Watches the control loop, and once a second sets out a snapshot for other threads to read."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterator

from edge_ctrl import __version__
from edge_ctrl.cabinet_link import SILENT_S, mismatch
from edge_ctrl.events import CycleReport, Input, ModeChange, Output
from edge_ctrl.live import snapshot as now
from edge_ctrl.modes import Mode, Reason
from edge_ctrl.node import Node
from edge_ctrl.optimize.request import SolveResult
from edge_ctrl.peers.datagram import Envelopes
from edge_ctrl.peers.messages import FromPeer, Stream
from edge_ctrl.runtime.feed import FeedReader
from edge_ctrl.runtime.keys import fingerprint
from edge_ctrl.site.clock import ahead_s
from edge_ctrl.site.corridor import Signal
from edge_ctrl.site.load import digest, edition
from firmware_bridge.messages import Detections, Operation, Status
from firmware_bridge.rings import splits_from_ends

PERIOD_S = 1.0


class Watch:
    def __init__(
        self,
        node: Node,
        envelopes: Envelopes | None,
        disk_failing: Callable[[], bool] = lambda: False,
        port: str = "",
        feed: FeedReader | None = None,
    ) -> None:
        self._node, self._envelopes, self._disk_failing = node, envelopes, disk_failing
        self._digest, self._serves = digest(node.corridor).hex(), dict(detector_uses(node.signal))
        self._port, self._feed, self._edition = port, feed, edition(node.corridor)
        self._began_s: float | None = None
        self._last_s = self._pause_s = self._watched_s = self._cabinet_s = 0.0
        self._due_s = float("-inf")
        self._pulses: Counter[int] = Counter()
        self.cycles = dict.fromkeys([mode.value for mode in Mode], 0)
        self._solves = self._failed_solves = 0
        self._solves_ms: deque[float] = deque(maxlen=100)
        self._heard: dict[int, tuple[int, float]] = {}  # by neighbour: (datagrams, when that count was new)
        self._skews_s: dict[int, deque[int]] = {peer: deque(maxlen=5) for peer in node.corridor.neighbours(node.at)}
        self.snapshot = self._snapshot(0.0)

    def observe(self, now_s: float, inputs: list[Input], outputs: list[Output]) -> None:
        if self._began_s is None:
            self._began_s = self._last_s = now_s
        self._pause_s, self._last_s = max(self._pause_s, now_s - self._last_s), now_s
        for item in inputs:
            self._note(item)
        for report in outputs:
            if isinstance(report, CycleReport):
                self.cycles[report.reason.mode.value] += 1
        if now_s >= self._due_s:
            self._due_s, self.snapshot = now_s + PERIOD_S, self._snapshot(now_s)

    def _note(self, item: Input) -> None:
        match item:
            case Status():
                elapsed_s, self._cabinet_s = item.at_ms / 1000 - self._cabinet_s, item.at_ms / 1000
                self._watched_s += elapsed_s if 0 < elapsed_s <= SILENT_S else 0
            case Detections():
                self._pulses.update([channel for _, channel, on in item.events if on])
            case SolveResult():
                self._solves, self._failed_solves = self._solves + 1, self._failed_solves + (item.solution is None)
                self._solves_ms.append(item.solve_ms)
            case FromPeer(message=Stream() as stream) if status := self._node.state.link.status:
                self._skews_s[item.peer].append(round(ahead_s(stream.day_s, status.day_ms // 1000)))

    def _snapshot(self, now_s: float) -> now.Snapshot:
        node, link, envelopes = self._node, self._node.state.link, self._envelopes
        mode, status = (
            node.state.mode or ModeChange(Reason.NO_CABINET),
            link.status if link.heard_s is not None else None,
        )
        return now.Snapshot(
            format=now.FORMAT,
            release=__version__,
            corridor=node.corridor.name,
            digest=self._digest,
            node=node.signal.name,
            model=node.corridor.control.model,
            shadow=node.shadow,
            mode=mode.reason.mode.value,
            reason=mode.reason.value,
            meaning=mode.reason.meaning,
            detail=mode.detail,
            uptime_s=round(now_s - (self._began_s or now_s), 1),
            watched_s=round(self._watched_s, 1),
            cabinet=self._cabinet(status) if status else None,
            phases=tuple(self._phases(status)) if status else (),
            queues=tuple(self._queues()) if status else (),
            buses=tuple(self._buses(status)) if status else (),
            neighbours=tuple(self._neighbours(now_s)),
            detectors=tuple(self._detectors(status)),
            cycles=dict(self.cycles),
            solves=self._solves,
            failed_solves=self._failed_solves,
            slowest_solve_ms=max(self._solves_ms, default=0.0),
            longest_pause_ms=round(1000 * self._pause_s, 1),
            dropped_datagrams=dict(envelopes.rejected) if envelopes else {},
            keys=tuple(map(fingerprint, envelopes.keys)) if envelopes else (),
            disk_failing=self._disk_failing(),
            port=self._port,
            edition=self._edition,
            feed=self._feed.health if self._feed else "",
        )

    def _cabinet(self, status: Status) -> now.CabinetNow:
        local, timing, hello = time.localtime(), self._node.link.timing, self._node.state.link.hello
        return now.CabinetNow(
            operation=status.operation.value,
            pattern=status.pattern,
            day_s=status.day_ms / 1000,
            cycle_s=max(status.ends_s.values(), default=0),
            elapsed_s=(status.at_ms - status.cycle_start_ms) / 1000,
            clock_ahead_s=round(ahead_s(status.day_ms / 1000, local.tm_hour * 3600 + local.tm_min * 60 + local.tm_sec)),
            mismatch=mismatch(timing, hello) if timing and hello else "" if hello else "it does not describe itself",
            bar=f"{Reason(status.bar.value).meaning} {status.bar_detail}".strip() if status.bar else "",
        )

    def _phases(self, status: Status) -> Iterator[now.PhaseNow]:
        timing, elapsed_s = self._node.link.timing, (status.at_ms - status.cycle_start_ms) / 1000
        known = timing is not None and timing.ends_s.keys() == status.ends_s.keys()
        splits_s = splits_from_ends(timing.rings, status.ends_s) if timing and known else {}
        for number in self._node.signal.phase:
            yield now.PhaseNow(
                number,
                "flash" if status.operation is Operation.FLASH and not status.green
                else "green" if number in status.green
                else "yellow" if number in status.yellow
                else "red",
                "walk" if number in status.walk
                else "clearing" if number in status.ped_clear
                else "waiting" if number in status.ped_calls
                else "",
                splits_s.get(number, 0),
                round(status.ends_s.get(number, 0) - elapsed_s, 1),
            )  # fmt: skip

    def _queues(self) -> Iterator[now.QueueNow]:
        traffic = self._node.traffic
        for index, group in enumerate(self._node.signal.lane_groups):
            flows_vph = round(3600 * traffic.flow_vps(index)), round(traffic.saturation_vph(index))
            yield now.QueueNow(group.name, round(traffic.queue_veh(index), 1), *flows_vph)

    def _buses(self, status: Status) -> Iterator[now.BusNow]:
        fleet, now_s = self._node.fleet, status.at_ms / 1000
        for bus in fleet.known(now_s):
            report = fleet.state.tracks[bus.bus].report
            figures = round(bus.distance_m), round(bus.arrival_s - now_s), round(bus.load_pax)
            yield now.BusNow(bus.bus, report.route, report.approach, *figures, report.late_s, bus.parked)

    def _neighbours(self, now_s: float) -> Iterator[now.NeighbourNow]:
        for peer, skews_s in self._skews_s.items():
            count = self._envelopes.accepted[peer] if self._envelopes else 0
            if count > self._heard.get(peer, (0, 0.0))[0]:
                self._heard[peer] = count, now_s
            yield now.NeighbourNow(
                self._node.corridor.signals[peer].name,
                round(now_s - self._heard[peer][1], 1) if peer in self._heard else None,
                self._envelopes.refused.get(peer, "") if self._envelopes else "",
                max(skews_s, default=None),  # the least delayed is the truest
            )

    def _detectors(self, status: Status | None) -> Iterator[now.DetectorNow]:
        loops, occupied = self._node.state.traffic.loops, status.occupied if status else ()
        for channel in sorted({*self._serves, *self._pulses}):
            fault = loops[channel].fault if channel in loops else None
            health = fault.value if fault else "ok" if status else "unknown"
            serves = self._serves.get(channel, "")
            yield now.DetectorNow(channel, serves, health, channel in occupied, self._pulses[channel])


def detector_uses(signal: Signal) -> Iterator[tuple[int, str]]:
    for approach in signal.approaches:
        kinds = {"advance": approach.advance, "bus check-in": approach.check_in, "bus check-out": approach.check_out}
        yield from ((channel, f"{approach.name}, {kind}") for kind, own in kinds.items() for channel in own)
    for group in signal.lane_groups:
        kinds = {"stop bar": group.stop_bar, "presence": group.presence}
        yield from ((channel, f"{group.name}, {kind}") for kind, own in kinds.items() for channel in own)
