"""Judges every second of a corridor, by the controllers' own limits and with no code from the safety check."""

from edge_ctrl.desk.sim.faults.needless import NeedlessGreens
from edge_ctrl.desk.sim.faults.reds import Reds
from edge_ctrl.desk.sim.faults.starved import StarvedLoops
from edge_ctrl.desk.sim.faults.world import World
from edge_ctrl.events import Input, Output
from edge_ctrl.modes import Reason
from edge_ctrl.node import Node
from firmware_bridge.emulator.actuated.controller import ActuatedController
from firmware_bridge.emulator.ntcip_cabinet import NtcipCabinet
from firmware_bridge.messages import MAX_LEASE_MS, Operation, Plan, Status
from firmware_bridge.rings import splits_from_ends

_LEASE_S = MAX_LEASE_MS // 1000


class Referee:
    """The lamps are judged by each cabinet's conflict monitor. This adds what that cannot see."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._violations: list[str] = []
        self._lapses_s = [_LEASE_S] * len(world.troubles)  # when each node's last command must have dropped
        self._senders: dict[int, Node] = {}  # of each cabinet's last plan, while they live
        self._reds = [Reds(world.corridor, cabinet.controller.program) for cabinet in world.roadside.cabinets]
        self._needless = [NeedlessGreens(cabinet.controller.program) for cabinet in world.roadside.cabinets]
        self._starved = [StarvedLoops(signal) for signal in world.corridor.signals]
        self._spoilt: list[set[int]] = [set() for _ in world.troubles]  # loops that a node has had cause to doubt
        self._heard: list[list[Status]] = [[] for _ in world.troubles]  # by each node: in its step, and just before

    @property
    def violations(self) -> list[str]:
        return self._violations + self._world.roadside.violations

    def step(self, at: int, inputs: list[Input], outputs: list[Output]) -> None:
        """A cabinet would refuse a bad plan, but a node must not need it to."""
        self._heard[at] = self._heard[at][-1:] + [item for item in inputs if isinstance(item, Status)]
        for plan in (item for item in outputs if isinstance(item, Plan)):
            if not self._world.troubles[at].unplugged:
                self._lapses_s[at] = self._world.roadside.now_s + _LEASE_S
                self._senders[at] = self._world.sim.nodes[at]
            self._judge_plan(at, plan)

    def tick(self) -> None:
        now_s = self._world.roadside.now_s
        self._note_deaths()
        for at, cabinet in enumerate(self._world.roadside.cabinets):
            if cabinet.operation is Operation.COMMANDED and now_s > self._lapses_s[at]:
                self._call(at, "a command outlived its node")
            for fault in self._judge_service(at):
                self._call(at, fault)

    def resting(self) -> set[int]:
        """The signals whose nodes have handed them back for poor results."""
        return {at for at, node in self._world.sim.nodes.items() if node.state.oversight.verdict}

    def laggards(self) -> dict[int, str]:
        """The signals that are not running a plan agreed with their neighbours, and why."""
        found = {}
        for at, signal in enumerate(self._world.corridor.signals):
            node = self._world.sim.nodes.get(at)
            operation = self._world.roadside.cabinets[at].operation
            reason = node.state.mode.reason if node and node.state.mode else Reason.STOPPED
            best = Reason.NEGOTIATED if signal.neighbours else Reason.NO_NEIGHBOUR
            if reason is not best or operation is not Operation.COMMANDED:
                found[at] = f"{signal.name} is {reason}, on {operation}"
        return found

    def _note_deaths(self) -> None:
        """An NTCIP driver that dies within the lease cannot clear its commands. The backup timer does that."""
        world = self._world
        now_s = world.roadside.now_s
        dead = [at for at, node in self._senders.items() if world.sim.nodes.get(at) is not node]
        for at in dead:
            del self._senders[at]
            cabinet = world.roadside.cabinets[at]
            if isinstance(cabinet, NtcipCabinet) and now_s <= self._lapses_s[at]:
                self._lapses_s[at] = max(self._lapses_s[at], now_s + cabinet.backup_s)

    def _judge_plan(self, at: int, plan: Plan) -> None:
        program = self._world.roadside.cabinets[at].controller.program
        rings = next(pattern.rings for _, pattern in program.schedule if pattern.number == plan.pattern)
        splits_s = splits_from_ends(rings, plan.ends_s)
        if plan.windows is None:
            excused = [phase for phase, split_s in splits_s.items() if split_s == 0 and program.limits[phase].may_skip]
        else:
            heard = [status for status in self._heard[at] if status.cycle == plan.cycle]
            excused = list(heard[-1].ended or ()) if heard else []
            for phase, earliest_s in plan.windows.earliest_s.items():
                if earliest_s > plan.ends_s[phase]:
                    self._call(at, f"a plan held phase {phase} beyond its latest end")
        for phase, split_s in splits_s.items():
            if split_s < program.limits[phase].shortest_split_s(False) and phase not in excused:
                self._call(at, f"a plan gave phase {phase} only {split_s} s")

    def _judge_service(self, at: int) -> list[str]:
        world = self._world
        cabinet = world.roadside.cabinets[at]
        controller = cabinet.controller
        seen = (cabinet.operation, controller.pattern, cabinet.lamps)
        if controller.program.pretimed or not isinstance(controller, ActuatedController):
            return self._reds[at].tick(*seen)
        faults = self._reds[at].tick(*seen, controller.calls, controller.ped_calls)
        if world.corridor.control.model == "profile":  # the platoon model's plans are exact, and call every phase
            self._spoilt[at] |= world.troubles[at].dead_loops
            traffic = world.roadside.take_traffic(at)
            channels = traffic | self._spoilt[at] | self._starved[at].tick(traffic, self._interrupted_around(at))
            faults += self._needless[at].tick(*seen, channels, world.roadside.take_bus_phases(at))
        return faults

    def _interrupted_around(self, at: int) -> list[str]:
        corridor = self._world.corridor
        cabinets = self._world.roadside.cabinets
        return [corridor.signals[one].name for one in corridor.neighbours(at) if cabinets[one].controller.interrupted]

    def _call(self, at: int, what: str) -> None:
        name = self._world.corridor.signals[at].name
        self._violations.append(f"{name}: at {self._world.roadside.now_s} s, {what}")
