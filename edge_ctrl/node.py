"""One intersection's logic: `step(now_s, inputs) -> outputs`. It does no I/O and reads no clock.

Control runs on the cabinet's clock, which each status carries. `now_s`, the host's monotonic time,
serves only to notice that the cabinet has gone silent. So the same inputs in the same order give the
same plans at any speed, and the node cannot tell the street from a simulation or a replay.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from edge_ctrl.cabinet_link import CabinetLink, LinkState, without_strays
from edge_ctrl.commander import Commander, CommanderState
from edge_ctrl.estimate.buses import Fleet, FleetState
from edge_ctrl.estimate.check_in import CheckIns, CheckInState, timetable
from edge_ctrl.estimate.requests import BusRequest, RequestEnd, Requests, RequestState, Stage
from edge_ctrl.estimate.traffic import Traffic, TrafficState, initial_traffic
from edge_ctrl.events import HostClock, Input, ModeChange, Output, Stop, Switch
from edge_ctrl.modes import Decision, Mode, Reason
from edge_ctrl.optimize.request import SolveResult
from edge_ctrl.peers.messages import FromPeer
from edge_ctrl.planning.oversight import Oversight, OversightState
from edge_ctrl.planning.planner import Planner, View
from edge_ctrl.planning.platoon.planner import PlatoonPlanner, PlatoonState
from edge_ctrl.planning.profile.planner import ProfilePlanner, ProfileState
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.links import keeps_exact_ends
from edge_ctrl.site.timing import timing_for_counts, timings
from edge_ctrl.study_calendar import CalendarState, StudyCalendar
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
    oversight: OversightState = field(default_factory=OversightState)
    calendar: CalendarState = field(default_factory=CalendarState)
    off: bool = False
    requests: RequestState = field(default_factory=RequestState)


Obstacle = tuple[Reason, str]  # why no plan can run, and the detail


class Node:
    def __init__(self, corridor: Corridor, name: str, *, shadow: bool = False, state: NodeState | None = None) -> None:
        self.corridor = corridor
        self.at = corridor.index[name]
        self.signal = corridor.signals[self.at]
        self.shadow = shadow or self.signal.mode == "shadow"
        self.state = state or NodeState(initial_traffic(self.signal, corridor.patterns[0].cycle_s))
        self._timings = timings(corridor, self.at)
        self._plans_windows = self.signal.actuated and not keeps_exact_ends(self.signal)
        self.link = CabinetLink(self._timings, self.state.link)
        self.traffic = Traffic(
            self.signal,
            corridor.control.smoothing,
            self.state.traffic,
            follow=corridor.control.model == "profile",
            timetable=timetable(corridor, self.at),
        )
        self.fleet = Fleet(corridor, self.at, self.state.fleet)
        self._check_ins = CheckIns(self.signal, self.fleet, self.traffic, self.state.check_ins)
        self._requests = Requests(corridor, self.at, self.fleet, self.traffic, self.state.requests)
        self._oversight = Oversight(corridor, self.traffic, self.state.oversight)
        self.planner = self._make_planner()
        self._commander = Commander(corridor, self.state.commander)
        self._calendar = StudyCalendar(corridor.study, self.state.calendar) if corridor.study else None

    def _make_planner(self) -> Planner:
        if self.corridor.control.model == "profile":
            return ProfilePlanner(self.corridor, self.at, self.state.profile)
        return PlatoonPlanner(self.corridor, self.at, self.state.platoon)

    def step(self, now_s: float, inputs: Iterable[Input]) -> list[Output]:
        outputs: list[Output] = []
        for item in inputs:
            if not self.state.stopped:
                outputs += self._take(item, now_s)
        if not self.state.stopped:
            outputs += self.link.watch(now_s)
        outputs += self._settle_mode()
        outputs += self._requests.progress(self._request_stage())
        return outputs

    def _take(self, item: Input, now_s: float) -> list[Output]:
        match item:
            case Detections():
                self.traffic.detect(item)
                self._check_ins.detect(item)
            case BusReport() if self.state.link.status:
                self.fleet.report(item, self.state.link.status.at_ms / 1000)
            case BusRequest():
                self._requests.take(item, self.state.link.heard_s is not None)
            case RequestEnd():
                self._requests.end(item.vehicle)
            case Status():
                return self._tick(without_strays(item), now_s)
            case FromPeer() | SolveResult():
                return self._plan_and_command(item)
            case Hello():
                self.link.greet(item, now_s)
            case Ack():
                self._commander.answered(item)
            case Refusal():
                self.link.refused(item)
                self._commander.answered(item)
            case Heartbeat(reply=False):
                return [Heartbeat(item.token, reply=True, busy=self.planner.solving)]
            case HostClock() if self._calendar:
                self._calendar.tell(item)
            case Switch():
                self.state.off = item.off
                return self._settle_mode()
            case Stop():
                self.state.stopped = True
        return []

    def _tick(self, status: Status, now_s: float) -> list[Output]:
        """A status is the node's clock tick: estimate, plan, check, command."""
        if gap := self.link.observe(status, now_s):
            estimators = (self.traffic, self.fleet, self._check_ins, self._requests)
            for part in (*estimators, self._oversight, self.planner, self._commander):
                part.after_gap(gap)
        if self._calendar:
            self._calendar.observe(status)
        self._estimate(status)
        outputs: list[Output] = []
        outputs += self._commander.observe(status, self.shadow)
        outputs += self._plan_and_command(news=None)
        outputs += self._settle_mode()
        return outputs

    def _estimate(self, status: Status) -> None:
        timing = timing_for_counts(self._timings, status.pattern)
        self.traffic.observe(status, timing)
        self.fleet.observe(status, timing)
        self._requests.observe(status, timing)
        self._check_ins.observe(status, timing)
        for lane_group, distance_m in self.fleet.queueing():
            self.traffic.queue_reaches(lane_group, distance_m)
        self._oversight.observe(status, timing)

    def _plan_and_command(self, news: FromPeer | SolveResult | None) -> list[Output]:
        status = self.state.link.status
        if status is None:
            return []
        obstacle = self._obstacle()
        view = View(
            status=status,
            timing=self.link.timing,
            obstacle=obstacle[0] if obstacle else None,
            traffic=self.traffic,
            fleet=self.fleet,
            ped_calls=self.link.ped_calls,
            shadow=self.shadow,
            windows=self._plans_windows and self.link.takes_windows,
        )
        outputs: list[Output] = [*self.planner.advance(view, news)]
        if obstacle:
            return outputs
        for output in outputs:
            if isinstance(output, Decision):
                self._commander.accept(output, view)
        return [*outputs, *self._commander.command(view)]

    def _obstacle(self) -> Obstacle | None:
        if self.state.stopped:
            return Reason.STOPPED, ""
        cabinet = self.link.obstacle(self.shadow)
        # Silence comes first, since the installer goes by the reason to tell whether the cabinet is heard.
        silent = cabinet is not None and cabinet[0] is Reason.NO_CABINET
        if self.state.off and not silent:
            return Reason.TURNED_OFF, ""
        study = self._calendar.obstacle if self._calendar else None
        return cabinet or study or self._blindness() or self._oversight.handed_back

    def _blindness(self) -> Obstacle | None:
        if self.traffic.blind():
            return Reason.NO_DETECTORS, ""
        if self.corridor.control.model == "platoon":
            # The paper's model has no way to keep a share of the green for a queue that it cannot see.
            for index, group in enumerate(self.signal.lane_groups):
                if self.traffic.unwatched(index):
                    return Reason.NO_DETECTORS, f'for "{group.name}"'
        return None

    def _settle_mode(self) -> list[Output]:
        """Hands the signal back if it must, and announces any change of mode."""
        obstacle = self._obstacle()
        mode = self._mode(obstacle)
        changed = mode != self.state.mode
        outputs: list[Output] = []
        if obstacle and (changed or not self.state.stopped):
            outputs += self._commander.release(mode.reason, self.shadow)
        if changed:
            self.state.mode = mode
            outputs.append(mode)
        return outputs

    def _request_stage(self) -> Stage:
        """The most that a priority request can be told just now."""
        reason = self.state.mode.reason if self.state.mode else Reason.WAITING
        if reason is Reason.FLASH:
            return Stage.FLASH
        if reason is Reason.PREEMPTION:
            return Stage.PREEMPTED
        commanding = reason.mode in (Mode.COORDINATED, Mode.ALONE) and not self.shadow
        return Stage.WEIGHED if commanding else Stage.WAITING

    def _mode(self, obstacle: Obstacle | None) -> ModeChange:
        status = self.state.link.status
        if obstacle:
            return ModeChange(*obstacle)
        if status is None:
            return ModeChange(Reason.NO_CABINET)
        return ModeChange(*self._commander.standing(status, self.shadow))
