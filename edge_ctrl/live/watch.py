"""Watches the control loop, and once a second sets out a snapshot for other threads to read."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterator

from edge_ctrl import __version__
from edge_ctrl.cabinet_link import SILENT_S, mismatch
from edge_ctrl.estimate.implausible import implausible
from edge_ctrl.events import CycleReport, Input, ModeChange, Output, Switch
from edge_ctrl.live import snapshot as now
from edge_ctrl.live.summary import pack, summarize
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
from edge_ctrl.site.shared import shared_digest
from firmware_bridge.messages import Detections, Operation, Status
from firmware_bridge.rings import Rings, barrier_groups, splits_from_ends

PERIOD_S = 1.0
_KEPT_SOLVES = 100
_KEPT_SKEWS = 5  # so that one slow datagram is not taken for a wrong clock


class Watch:
    def __init__(
        self,
        node: Node,
        envelopes: Envelopes | None,
        disk_failing: Callable[[], bool] = lambda: False,
        port: str = "",
        feed: FeedReader | None = None,
    ) -> None:
        self._node = node
        self._envelopes = envelopes
        self._disk_failing = disk_failing
        self._digest = digest(node.corridor).hex()
        self._shared_digest = shared_digest(node.corridor).hex()
        self._summary = b""
        self._serves = dict(detector_uses(node.signal))
        self._port = port
        self._feed = feed
        self._edition = edition(node.corridor)
        self._began_s: float | None = None
        self._last_s = self._pause_s = self._watched_s = self._cabinet_s = 0.0
        self._due_s = float("-inf")
        self._pulses: Counter[int] = Counter()
        self.cycles = dict.fromkeys([mode.value for mode in Mode], 0)
        self._solves = self._failed_solves = 0
        self._solves_ms: deque[float] = deque(maxlen=_KEPT_SOLVES)
        self._datagrams: Counter[int] = Counter()  # by neighbour
        self._heard_s: dict[int, float] = {}  # by neighbour: when that count last rose
        neighbours = node.corridor.neighbours(node.at)
        self._skews_s: dict[int, deque[int]] = {peer: deque(maxlen=_KEPT_SKEWS) for peer in neighbours}
        self.snapshot = self._snapshot(0.0)

    def observe(self, now_s: float, inputs: list[Input], outputs: list[Output]) -> None:
        if self._began_s is None:
            self._began_s = self._last_s = now_s
        self._pause_s = max(self._pause_s, now_s - self._last_s)
        self._last_s = now_s
        for item in inputs:
            self._note(item)
        for report in outputs:
            if isinstance(report, CycleReport):
                self.cycles[report.reason.mode.value] += 1
        if now_s >= self._due_s or any(isinstance(item, Switch) for item in inputs):
            self._due_s = now_s + PERIOD_S
            self.snapshot = self._snapshot(now_s)
            self._summary = b""

    def summary(self) -> bytes:
        """For a desk. It is made at most once for each snapshot, however many ask."""
        self._summary = self._summary or pack(summarize(self.snapshot))
        return self._summary

    def _note(self, item: Input) -> None:
        match item:
            case Status():
                elapsed_s = item.at_ms / 1000 - self._cabinet_s
                self._cabinet_s = item.at_ms / 1000
                if 0 < elapsed_s <= SILENT_S:
                    self._watched_s += elapsed_s
            case Detections():
                self._pulses.update([channel for _, channel, on in item.events if on])
            case SolveResult():
                self._solves += 1
                if item.solution is None:
                    self._failed_solves += 1
                self._solves_ms.append(item.solve_ms)
            case FromPeer(message=Stream() as stream):
                if status := self._node.state.link.status:
                    skew_s = ahead_s(stream.day_s, status.day_ms // 1000)
                    self._skews_s[item.peer].append(round(skew_s))

    def _snapshot(self, now_s: float) -> now.Snapshot:
        node = self._node
        link = self._node.state.link
        envelopes = self._envelopes
        mode = node.state.mode or ModeChange(Reason.NO_CABINET)
        status = link.status if link.heard_s is not None else None
        actuated = node.state.profile.scheduler.actuated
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
            feed=self._feed.summary if self._feed else "",
            zones_in_disguise=tuple(node.traffic.zones_in_disguise()),
            implausible=tuple(implausible(node.traffic)),
            coordination=actuated.coordination if actuated.intent else "",
            off=node.state.off,
            shared_digest=self._shared_digest,
        )

    def _cabinet(self, status: Status) -> now.CabinetNow:
        local = time.localtime()
        local_day_s = local.tm_hour * 3600 + local.tm_min * 60 + local.tm_sec
        return now.CabinetNow(
            operation=status.operation.value,
            pattern=status.pattern,
            day_s=status.day_ms / 1000,
            cycle_s=max(status.ends_s.values(), default=0),
            elapsed_s=(status.at_ms - status.cycle_start_ms) / 1000,
            clock_ahead_s=round(ahead_s(status.day_ms / 1000, local_day_s)),
            mismatch=self._mismatch(),
            bar=f"{Reason(status.bar.value).meaning} {status.bar_detail}".strip() if status.bar else "",
            warning="" if status.bar else status.bar_detail,
            takes_windows=self._node.link.takes_windows if self._node.state.link.hello else None,
            settings=tuple(self._settings()),
            barriers_s=self._barriers_s(status),
        )

    def _rings(self, status: Status) -> Rings:
        """Empty unless the controller is running a cycle that the corridor file describes."""
        timing = self._node.link.timing
        return timing.rings if timing and timing.ends_s.keys() == status.ends_s.keys() else ()

    def _barriers_s(self, status: Status) -> tuple[int, ...]:
        rings = self._rings(status)
        groups = list(barrier_groups(rings)) if rings else []
        return tuple(max(status.ends_s[run[-1]] for run in runs) for runs in groups[:-1])

    def _settings(self) -> Iterator[now.SettingsNow]:
        hello = self._node.state.link.hello
        for one in hello.settings.phases if hello and hello.settings else ():
            yield now.SettingsNow(one.phase, one.recall.value, one.passage_ms / 1000, one.max_green_ms / 1000)

    def _mismatch(self) -> str:
        hello = self._node.state.link.hello
        if not hello:
            return "it does not describe itself"
        timing = self._node.link.timing
        return mismatch(timing, hello) if timing else ""

    def _phases(self, status: Status) -> Iterator[now.PhaseNow]:
        rings = self._rings(status)
        elapsed_s = (status.at_ms - status.cycle_start_ms) / 1000
        splits_s = splits_from_ends(rings, status.ends_s) if rings else {}
        ring_of = {phase: number for number, ring in enumerate(rings, 1) for run in ring for phase in run}
        for number in self._node.signal.phase:
            yield now.PhaseNow(
                number=number,
                lamp=_lamp(status, number),
                crossing=_crossing(status, number),
                split_s=splits_s.get(number, 0),
                ends_in_s=round(status.ends_s.get(number, 0) - elapsed_s, 1),
                ring=ring_of.get(number, 0),
                start_s=status.ends_s[number] - splits_s[number] if rings else 0,
            )

    def _queues(self) -> Iterator[now.QueueNow]:
        traffic = self._node.traffic
        for index, group in enumerate(self._node.signal.lane_groups):
            yield now.QueueNow(
                lane_group=group.name,
                queue_veh=round(traffic.queue_veh(index), 1),
                flow_vph=round(3600 * traffic.flow_vps(index)),
                saturation_vph=round(traffic.saturation_vph(index)),
            )

    def _buses(self, status: Status) -> Iterator[now.BusNow]:
        fleet = self._node.fleet
        now_s = status.at_ms / 1000
        for bus in fleet.known(now_s):
            report = fleet.state.tracks[bus.bus].report
            yield now.BusNow(
                bus=bus.bus,
                route=report.route,
                approach=report.approach,
                distance_m=round(bus.distance_m),
                arrives_in_s=round(bus.arrival_s - now_s),
                load_pax=round(bus.load_pax),
                late_s=report.late_s,
                parked=bus.parked,
            )

    def _neighbours(self, now_s: float) -> Iterator[now.NeighbourNow]:
        for peer, skews_s in self._skews_s.items():
            count = self._envelopes.accepted[peer] if self._envelopes else 0
            if count > self._datagrams[peer]:
                self._datagrams[peer] = count
                self._heard_s[peer] = now_s
            yield now.NeighbourNow(
                name=self._node.corridor.signals[peer].name,
                heard_ago_s=round(now_s - self._heard_s[peer], 1) if peer in self._heard_s else None,
                refused=self._envelopes.refused.get(peer, "") if self._envelopes else "",
                clock_ahead_s=max(skews_s, default=None),  # the least delayed is the truest
            )

    def _detectors(self, status: Status | None) -> Iterator[now.DetectorNow]:
        loops = self._node.state.traffic.loops
        occupied = status.occupied if status else ()
        for channel in sorted({*self._serves, *self._pulses}):
            fault = loops[channel].fault if channel in loops else None
            if fault:
                health = fault.value
            elif status:
                health = "ok"
            else:
                health = "unknown"
            serves = self._serves.get(channel, "")
            yield now.DetectorNow(channel, serves, health, channel in occupied, self._pulses[channel])


def _lamp(status: Status, phase: int) -> now.Lamp:
    if status.operation is Operation.FLASH and not status.green:
        return "flash"
    if phase in status.green:
        return "green"
    if phase in status.yellow:
        return "yellow"
    return "red"


def _crossing(status: Status, phase: int) -> now.Crossing:
    if phase in status.walk:
        return "walk"
    if phase in status.ped_clear:
        return "clearing"
    if phase in status.ped_calls:
        return "waiting"
    return ""


def detector_uses(signal: Signal) -> Iterator[tuple[int, str]]:
    uses = []
    for approach in signal.approaches:
        uses.append((approach.advance, f"{approach.name}, advance"))
        uses.append((approach.check_in, f"{approach.name}, bus check-in"))
        uses.append((approach.check_out, f"{approach.name}, bus check-out"))
    for group in signal.lane_groups:
        uses.append((group.stop_bar, f"{group.name}, stop bar"))
        uses.append((group.presence, f"{group.name}, presence"))
    for channels, use in uses:
        for channel in channels:
            yield channel, use
