"""What the node knows of its cabinet: whether it is there, what it runs, and whether the file matches it."""

from dataclasses import dataclass, field

from edge_ctrl.modes import Reason
from edge_ctrl.site.timing import Timing, format_rings, limits
from firmware_bridge.messages import Hello, Identify, Operation, Status
from firmware_bridge.rings import without_idle_barriers

SILENT_S = 3.0
_ASK_S = 1.0
_OBSTACLES = {Operation.FREE: Reason.FREE, Operation.PREEMPT: Reason.PREEMPTION, Operation.FLASH: Reason.FLASH}
_TIMES = ("min_green", "yellow", "red_clear", "walk", "ped_clear")


@dataclass
class LinkState:
    hello: Hello | None = None
    status: Status | None = None
    heard_s: float | None = None  # monotonic; None while the cabinet is silent
    asked_s: float | None = None  # monotonic
    begun: list[int] = field(default_factory=list)  # phases that have had green in the running cycle
    walked: list[int] = field(default_factory=list)


def mismatch(timing: Timing, hello: Hello) -> str:
    """How the file would allow what the controller does not; empty if it would not."""
    if sorted(without_idle_barriers(hello.rings)) != sorted(without_idle_barriers(timing.rings)):
        return f"the controller's rings are {list(format_rings(hello.rings))}"
    if {theirs.phase for theirs in hello.phases} != timing.signal.phase.keys():
        return "the controller's phases differ from its rings"
    for theirs in hello.phases:
        ours = limits(timing.signal.phase[theirs.phase])
        for name in _TIMES:
            if getattr(ours, f"{name}_ms") < (needed_ms := getattr(theirs, f"{name}_ms")):
                return f"phase {theirs.phase} has {name}_s = {needed_ms / 1000:g} in the controller"
        if theirs.ped_recall and not ours.ped_recall:
            return f"phase {theirs.phase} is on pedestrian recall in the controller"
        if ours.may_skip and not theirs.may_skip:
            return f"phase {theirs.phase} cannot be skipped in the controller"
    return ""


class CabinetLink:
    def __init__(self, timings: dict[int, Timing], state: LinkState) -> None:
        self._timings, self.state = timings, state
        self._mismatches: dict[int, str] = {}

    @property
    def timing(self) -> Timing | None:
        return self._timings.get(self.state.status.pattern) if self.state.status else None

    @property
    def ped_calls(self) -> tuple[int, ...]:
        """Phases that owe their pedestrian time in the running cycle. A call during green waits for the next."""
        waiting = self.state.status.ped_calls if self.state.status else ()
        return (*self.state.walked, *(phase for phase in waiting if phase not in self.state.begun))

    def greet(self, hello: Hello) -> None:
        self.state.hello, self._mismatches = hello, {}

    def observe(self, status: Status, now_s: float) -> bool:
        """True if the cabinet's clock has started again."""
        state, last = self.state, self.state.status
        restarted = last is None or status.boot != last.boot or status.at_ms < last.at_ms
        # A cabinet whose clock stands still is as good as silent.
        if last is None or restarted or status.at_ms > last.at_ms:
            state.heard_s = now_s
        if last is None or restarted or status.cycle != last.cycle:
            state.begun, state.walked = [], []
        state.begun += [phase for phase in status.green if phase not in state.begun]
        state.walked += [phase for phase in status.walk + status.ped_clear if phase not in state.walked]
        state.status = status
        return restarted

    def watch(self, now_s: float) -> list[Identify]:
        state = self.state
        if state.heard_s is not None and now_s - state.heard_s > SILENT_S:
            state.heard_s = None
        if (self._described() and not self._mismatch()) or (state.asked_s and 0 <= now_s - state.asked_s < _ASK_S):
            return []
        state.asked_s = now_s
        return [Identify()]

    def obstacle(self, shadow: bool = False) -> tuple[Reason, str] | None:
        """Why the cabinet can take no plan now, if it cannot. What only bars commands does not stop a shadow."""
        status = self.state.status
        if status is None or not self._described():
            return Reason.NO_CABINET, ""
        if status.operation in _OBSTACLES:
            return _OBSTACLES[status.operation], ""
        if status.bar and not shadow:
            return Reason(status.bar.value), status.bar_detail
        if self.timing is None:
            return Reason.UNKNOWN_PATTERN, f"pattern {status.pattern}"
        return (Reason.TIMING_MISMATCH, detail) if (detail := self._mismatch()) else None

    def _described(self) -> bool:
        hello, status = self.state.hello, self.state.status
        return bool(self.state.heard_s is not None and hello and status and hello.boot == status.boot)

    def _mismatch(self) -> str:
        timing, hello = self.timing, self.state.hello
        if timing is None or hello is None:
            return ""
        if timing.pattern not in self._mismatches:
            self._mismatches[timing.pattern] = mismatch(timing, hello)
        return self._mismatches[timing.pattern]
