"""What the node knows of its cabinet: whether it is there, what it runs, and whether the file matches it."""

from dataclasses import dataclass, field, replace
from typing import Any

from edge_ctrl.estimate.gap import StatusGap, gap_between
from edge_ctrl.modes import Reason
from edge_ctrl.site.timing import Timing, format_rings, limits
from firmware_bridge.messages import ControllerSettings, Hello, Identify, Operation, Refusal, RefusalReason, Status
from firmware_bridge.rings import PhaseLimits, without_idle_barriers

SILENT_S = 3.0
_ASK_AGAIN_S = 1.0
_RECHECK_S = 60.0  # a hello that the cabinet sends unasked can be lost in noise
_SAME_OFFSET_S = 1  # a reference point at a yellow has tenths, which each side may round its own way
_OBSTACLES = {Operation.FREE: Reason.FREE, Operation.PREEMPT: Reason.PREEMPTION, Operation.FLASH: Reason.FLASH}
_TIMES = ("min_green", "yellow", "red_clear", "walk", "ped_clear", "leading_walk", "trailing_green")
_PHASE_LISTS = ("green", "yellow", "walk", "ped_clear", "ped_calls", "calls", "ended")
_SIGNS_OF_RETIMING = (RefusalReason.TOO_SHORT, RefusalReason.WRONG_PHASES, RefusalReason.BARRIER)


@dataclass
class LinkState:
    hello: Hello | None = None
    status: Status | None = None
    heard_s: float | None = None  # monotonic; None while the cabinet is silent
    asked_s: float | None = None  # monotonic
    begun: list[int] = field(default_factory=list)  # phases that have had green in the running cycle
    walked: list[int] = field(default_factory=list)
    greeted_s: float | None = None  # monotonic; None if the hello is in doubt


def without_strays(status: Status) -> Status:
    """Leaves out phases that its own cycle lacks. A spare detector or a crossed wire can call one."""
    for name in _PHASE_LISTS:
        phases = getattr(status, name)
        if phases and not status.ends_s.keys() >= set(phases):
            known: dict[str, Any] = {name: tuple(phase for phase in phases if phase in status.ends_s)}
            status = replace(status, **known)
    return status


def mismatch(timing: Timing, hello: Hello) -> str:
    """How the file would allow what the controller does not; empty if it would not."""
    ragged = len({len(ring) for ring in hello.rings}) > 1
    if ragged or sorted(without_idle_barriers(hello.rings)) != sorted(without_idle_barriers(timing.rings)):
        return f"the controller's rings are {list(format_rings(hello.rings))}"
    if {theirs.phase for theirs in hello.phases} != timing.signal.phase.keys():
        return "the controller's phases differ from its rings"
    for theirs in hello.phases:
        ours = limits(timing.signal.phase[theirs.phase])
        if difference := _laxer(ours, theirs):
            return f"phase {theirs.phase} {difference} in the controller"
    return _retimed(timing, hello.settings)


def _retimed(timing: Timing, settings: ControllerSettings | None) -> str:
    """Coordinating to a plan that the controller no longer has would make each hand-back a long transition."""
    if settings is None or settings.pattern != timing.pattern:
        return ""
    if settings.cycle_s not in (None, timing.cycle_s):
        return f"pattern {timing.pattern} has cycle_s = {settings.cycle_s} in the controller"
    if settings.offset_s is None:
        return ""
    apart_s = (settings.offset_s - timing.offset_s) % timing.cycle_s
    if min(apart_s, timing.cycle_s - apart_s) > _SAME_OFFSET_S:
        return f"pattern {timing.pattern} has offset_s = {settings.offset_s} in the controller"
    return ""


def _laxer(ours: PhaseLimits, theirs: PhaseLimits) -> str:
    for name in _TIMES:
        needed_ms = getattr(theirs, f"{name}_ms") or 0
        if (getattr(ours, f"{name}_ms") or 0) < needed_ms:
            return f"has {name}_s = {needed_ms / 1000:g}"
    if theirs.ped_recall and not ours.ped_recall:
        return "is on pedestrian recall"
    if ours.may_skip and not theirs.may_skip:
        return "cannot be skipped"
    return ""


class CabinetLink:
    def __init__(self, timings: dict[int, Timing], state: LinkState) -> None:
        self.state = state
        self._timings = timings
        self._mismatches: dict[int, str] = {}  # by pattern, for the present hello

    @property
    def timing(self) -> Timing | None:
        return self._timings.get(self.state.status.pattern) if self.state.status else None

    @property
    def ped_calls(self) -> tuple[int, ...]:
        """Phases that owe their pedestrian time in the running cycle. A call during green waits for the next."""
        waiting = self.state.status.ped_calls if self.state.status else ()
        return (*self.state.walked, *(phase for phase in waiting if phase not in self.state.begun))

    @property
    def takes_windows(self) -> bool:
        state = self.state
        if state.hello is None or state.status is None:
            return False
        return state.hello.takes_windows and state.status.calls is not None and state.status.ended is not None

    def greet(self, hello: Hello, now_s: float) -> None:
        self.state.hello = hello
        self.state.greeted_s = now_s
        self._mismatches = {}

    def refused(self, refusal: Refusal) -> None:
        if refusal.reason in _SIGNS_OF_RETIMING:
            self.state.greeted_s = None

    def observe(self, status: Status, now_s: float) -> StatusGap | None:
        """Takes a status, and returns the gap before it if there was one."""
        state = self.state
        last = state.status
        gap = gap_between(last, status)
        # A cabinet whose clock stands still is as good as silent.
        if last is None or gap or status.at_ms > last.at_ms:
            state.heard_s = now_s
        if last is None or gap is StatusGap.NEW_CLOCK or status.cycle != last.cycle:
            state.begun = []
            state.walked = []
        state.begun += [phase for phase in status.green if phase not in state.begun]
        state.walked += [phase for phase in status.walk + status.ped_clear if phase not in state.walked]
        state.status = status
        return gap

    def watch(self, now_s: float) -> list[Identify]:
        """Notices silence, and asks the cabinet to describe itself until it has."""
        state = self.state
        if state.heard_s is not None and now_s - state.heard_s > SILENT_S:
            state.heard_s = None
            state.hello = None  # whoever unplugged it may be retiming it
        if self._described() and not self._mismatch() and _within(state.greeted_s, now_s, _RECHECK_S):
            return []
        if _within(state.asked_s, now_s, _ASK_AGAIN_S):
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
        if detail := self._mismatch():
            return Reason.TIMING_MISMATCH, detail
        return None

    def _described(self) -> bool:
        state = self.state
        if state.heard_s is None or state.hello is None or state.status is None:
            return False
        return state.hello.boot == state.status.boot

    def _mismatch(self) -> str:
        timing = self.timing
        hello = self.state.hello
        if timing is None or hello is None:
            return ""
        if timing.pattern not in self._mismatches:
            self._mismatches[timing.pattern] = mismatch(timing, hello)
        return self._mismatches[timing.pattern]


def _within(then_s: float | None, now_s: float, period_s: float) -> bool:
    """A time from the future is from another computer's clock, by way of a recording."""
    return then_s is not None and 0 <= now_s - then_s < period_s
