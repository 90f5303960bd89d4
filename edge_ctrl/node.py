"""One intersection's logic: `step(now_s, inputs) -> outputs`. It does no I/O and reads no clock.

Control runs on the cabinet's clock, which each status carries. `now_s`, the host's monotonic time,
serves only to notice that the cabinet has gone silent. So the same inputs in the same order give the
same plans at any speed, and the node cannot tell the street from a simulation or a replay.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from edge_ctrl.cabinet_link import CabinetLink, LinkState
from edge_ctrl.commander import Commander, CommanderState
from edge_ctrl.estimate.buses import Fleet, FleetState
from edge_ctrl.estimate.check_in import CheckIns, CheckInState, timetable
from edge_ctrl.estimate.traffic import Traffic, TrafficState, initial_traffic
from edge_ctrl.events import Input, ModeChange, Output, Stop
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.optimize.request import SolveResult
from edge_ctrl.peers.messages import FromPeer
from edge_ctrl.planning.planner import Planner, View
from edge_ctrl.planning.platoon.planner import PlatoonPlanner, PlatoonState
from edge_ctrl.planning.profile.planner import ProfilePlanner, ProfileState
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import timing_for_counts, timings
from firmware_bridge.messages import Ack, BusReport, Detections, Heartbeat, Hello, Refusal, Status


@dataclass
class NodeState:
    """All that a node remembers, as plain data, so that a recording can start from it."""

    traffic: TrafficState
    fleet: FleetState = field(default_factory=FleetState)
    link: LinkState = field(default_factory=LinkState)
    platoon: PlatoonState = field(default_factory=PlatoonState)
    profile: ProfileState = field(default_factory=ProfileState)
    commander: CommanderState = field(default_factory=CommanderState)
    mode: ModeChange | None = None
    stopped: bool = False
    check_ins: CheckInState = field(default_factory=CheckInState)


class Node:
    def __init__(self, corridor: Corridor, name: str, *, shadow: bool = False, state: NodeState | None = None) -> None:
        self.corridor, self.at = corridor, corridor.index[name]
        self.signal = signal = corridor.signals[self.at]
        self.shadow = shadow or signal.mode == "shadow"
        self.state = state = state or NodeState(initial_traffic(signal, corridor.patterns[0].cycle_s))
        self._timings = timings(corridor, self.at)
        self.link = CabinetLink(self._timings, state.link)
        self.traffic = Traffic(
            signal,
            corridor.control.smoothing,
            state.traffic,
            follow=corridor.control.model == "profile",
            timetable=timetable(corridor, self.at),
        )
        self.fleet = Fleet(corridor, self.at, state.fleet)
        self._check_ins = CheckIns(signal, self.fleet, self.traffic, state.check_ins)
        self.planner: Planner = (
            ProfilePlanner(corridor, self.at, state.profile)
            if corridor.control.model == "profile"
            else PlatoonPlanner(corridor, self.at, state.platoon)
        )
        self._commander = Commander(corridor, state.commander)

    def step(self, now_s: float, inputs: Iterable[Input]) -> list[Output]:
        outputs: list[Output] = []
        for item in inputs:
            if not self.state.stopped:
                outputs += self._take(item, now_s)
        if not self.state.stopped:
            outputs += self.link.watch(now_s)
        return outputs + self._settle()

    def _take(self, item: Input, now_s: float) -> list[Output]:
        match item:
            case Status():
                return self._observe(item, now_s)
            case FromPeer() | SolveResult():
                return self._plan(item)
            case Detections():
                self.traffic.detect(item)
                self._check_ins.detect(item)
            case BusReport() if status := self.state.link.status:
                self.fleet.report(item, status.at_ms / 1000)
            case Hello():
                self.link.greet(item, now_s)
            case Ack():
                self._commander.answered(item)
            case Refusal():
                self.link.refused(item)
                self._commander.answered(item)
            case Heartbeat(reply=False):
                return [Heartbeat(item.token, reply=True, busy=self.planner.solving)]
            case Stop():
                self.state.stopped = True
        return []

    def _observe(self, status: Status, now_s: float) -> list[Output]:
        if gap := self.link.observe(status, now_s):
            for part in (self.traffic, self.fleet, self._check_ins, self.planner, self._commander):
                part.after_gap(gap)
        timing = timing_for_counts(self._timings, status.pattern)
        self.traffic.observe(status, timing)
        self.fleet.observe(status, timing)
        self._check_ins.observe(status, timing)
        return [*self._commander.observe(status, self.shadow), *self._plan(None), *self._settle()]

    def _plan(self, news: FromPeer | SolveResult | None) -> list[Output]:
        if (status := self.state.link.status) is None:
            return []
        obstacle = found[0] if (found := self._obstacle()) else None
        view = View(status, self.link.timing, obstacle, self.traffic, self.fleet, self.link.ped_calls, self.shadow)
        outputs = self.planner.advance(view, news)
        if obstacle:
            return [*outputs]
        for output in outputs:
            if isinstance(output, Decision):
                self._commander.accept(output, view)
        return [*outputs, *self._commander.command(view)]

    def _obstacle(self) -> tuple[Reason, str] | None:
        if self.state.stopped:
            return Reason.STOPPED, ""
        return self.link.obstacle(self.shadow) or self._blindness()

    def _blindness(self) -> tuple[Reason, str] | None:
        if self.traffic.blind():
            return Reason.NO_DETECTORS, ""
        if self.corridor.control.model == "platoon":
            # The paper's model has no way to keep a share of the green for a queue that it cannot see.
            for index, group in enumerate(self.signal.lane_groups):
                if self.traffic.unwatched(index):
                    return Reason.NO_DETECTORS, f'for "{group.name}"'
        return None

    def _settle(self) -> list[Output]:
        """Hands the signal back if it must, and announces any change of mode."""
        obstacle, status = self._obstacle(), self.state.link.status
        if obstacle is None and status:
            mode = ModeChange(*self._commander.standing(status, self.shadow))
        else:
            mode = ModeChange(*obstacle or (Reason.NO_CABINET, ""))
        outputs: list[Output] = []
        if obstacle and not (mode == self.state.mode and self.state.stopped):
            outputs += self._commander.release(mode.reason, self.shadow)
        if mode != self.state.mode:
            self.state.mode = mode
            outputs.append(mode)
        return outputs
