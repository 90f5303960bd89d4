"""Judges every second of a corridor, by the controllers' own limits and with no code from the safety check."""

from edge_ctrl.desk.sim.faults.reds import Reds
from edge_ctrl.desk.sim.faults.world import World
from edge_ctrl.events import Input, Output
from edge_ctrl.modes import Reason
from firmware_bridge.messages import MAX_LEASE_MS, Operation, Plan
from firmware_bridge.rings import splits_from_ends


class Referee:
    """The lamps are judged by each cabinet's conflict monitor. This adds what that cannot see."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._violations: list[str] = []
        self._commanded_s = [0] * len(world.troubles)  # when each node last sent a plan down a line that was there
        self._reds = [Reds(world.corridor, cabinet.controller.program) for cabinet in world.roadside.cabinets]

    @property
    def violations(self) -> list[str]:
        return self._violations + self._world.roadside.violations

    def step(self, at: int, inputs: list[Input], outputs: list[Output]) -> None:
        """A cabinet would refuse a bad plan, but a node must not need it to."""
        for plan in (item for item in outputs if isinstance(item, Plan)):
            if not self._world.troubles[at].unplugged:
                self._commanded_s[at] = self._world.roadside.now_s
            program = self._world.roadside.cabinets[at].controller.program
            rings = next(pattern.rings for _, pattern in program.schedule if pattern.number == plan.pattern)
            for phase, split_s in splits_from_ends(rings, plan.ends_s).items():
                limits = program.limits[phase]
                skipped = split_s == 0 and limits.may_skip
                if split_s < limits.shortest_split_s(False) and not skipped:
                    self._call(at, f"a plan gave phase {phase} only {split_s} s")

    def tick(self) -> None:
        now_s = self._world.roadside.now_s
        for at, cabinet in enumerate(self._world.roadside.cabinets):
            if cabinet.operation is Operation.COMMANDED and now_s - self._commanded_s[at] > MAX_LEASE_MS / 1000:
                self._call(at, "a command outlived its node")
            for fault in self._reds[at].tick(cabinet.operation, cabinet.controller.pattern, cabinet.lamps):
                self._call(at, fault)

    def laggards(self) -> list[str]:
        """The signals that are not running a plan agreed with their neighbours, and why."""
        found = []
        for at, signal in enumerate(self._world.corridor.signals):
            node = self._world.sim.nodes.get(at)
            operation = self._world.roadside.cabinets[at].operation
            reason = node.state.mode.reason if node and node.state.mode else Reason.STOPPED
            best = Reason.NEGOTIATED if signal.neighbours else Reason.NO_NEIGHBOUR
            if reason is not best or operation is not Operation.COMMANDED:
                found.append(f"{signal.name} is {reason}, on {operation}")
        return found

    def _call(self, at: int, what: str) -> None:
        name = self._world.corridor.signals[at].name
        self._violations.append(f"{name}: at {self._world.roadside.now_s} s, {what}")
