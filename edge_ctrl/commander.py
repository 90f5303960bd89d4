"""The only source of commands. It checks each plan, sends it, and renews it for as long as it should run.

A planner's `Decision` becomes one `Order` for each cycle that it covers. An order that passes the safety
check goes to the cabinet as a `Plan`, and again every few seconds to renew its lease.
"""

from dataclasses import dataclass, field, replace

from edge_ctrl import safety, window_safety
from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.events import CycleReport
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.planning.planner import View
from edge_ctrl.safety import SAME_START_S
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import plan_lengths_s
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Ack, Operation, Phases, Plan, Refusal, Release, Status

LEASE_MS = 8000
_RENEW_S = 2.0  # so that three renewals in a row can be lost
_RETRY_S = 0.9  # on the next status, which comes each second
_MAX_ORDERS = 4
_SERIALS = 2**32  # the cabinet's cycle numbers wrap here
# These are named in a cycle's report even before the first plan.
_DELIBERATE = (Reason.STUDY_OFF, Reason.STUDY_NO_DATE, Reason.TURNED_OFF)


@dataclass
class Order:
    decision: Decision
    number: int
    cycle: int | None = None  # the cabinet's number for it, from when it passes the safety check
    sent_s: float | None = None
    acknowledged: bool = False

    def is_for(self, start_s: float) -> bool:
        return abs(self.decision.start_s - start_s) <= SAME_START_S

    def due(self, now_s: float) -> bool:
        if self.sent_s is None:
            return True
        return now_s - self.sent_s >= (_RENEW_S if self.acknowledged else _RETRY_S)

    def in_flight(self, status: Status) -> bool:
        """Whether it was sent too lately to show in this status."""
        if self.sent_s is None:
            return False
        age_s = status.at_ms / 1000 - self.sent_s
        return age_s <= 0 if self.acknowledged else age_s < _RETRY_S

    def withdraw(self, reason: Reason, detail: str = "") -> None:
        self.decision = replace(self.decision, ends_s={}, reason=reason, detail=detail, pairs=0)


@dataclass
class CommanderState:
    orders: list[Order] = field(default_factory=list)
    numbered: int = 0
    last: Status | None = None
    commanded: bool = False  # the cabinet has followed a plan all through the running cycle
    pairs: int = 0  # offers and proposals accepted for the running cycle
    interruption: Reason | None = None  # in the running cycle
    idle: Reason = Reason.WAITING  # why a cycle with no order has none


class Commander:
    def __init__(self, corridor: Corridor, state: CommanderState) -> None:
        self._corridor = corridor
        self._state = state

    def accept(self, decision: Decision, view: View) -> None:
        """A plan that comes too late to replace the one in force leaves that one running."""
        start_s = view.status.cycle_start_ms / 1000
        if abs(decision.start_s - start_s) <= SAME_START_S:
            if self._only_late(decision, view):
                return
            self._state.pairs += decision.pairs
        elif decision.start_s < start_s and decision.next_ends_s:
            return  # its cycle is over, and what it says of this one is older than what runs
        self._replace_orders(decision)

    def command(self, view: View) -> list[Plan]:
        """What is due to be sent, for the running cycle and the next."""
        status = view.status
        running = self._order_for(status.cycle_start_ms / 1000)
        coming = self._order_for(_next_start_s(status, running))
        plans = []
        for cycle, order in ((status.cycle, running), ((status.cycle + 1) % _SERIALS, coming)):
            if order is None:
                continue
            checked = order.cycle == cycle and order.decision.pattern == status.pattern
            if order.decision.ends_s and not checked:
                self._check(order, cycle, view)
            if order.decision.ends_s and not view.shadow and order.due(view.now_s):
                order.sent_s = view.now_s
                plans.append(_plan(order, cycle, status))
        return plans

    def answered(self, answer: Ack | Refusal) -> None:
        for order in self._state.orders:
            if order.number != answer.plan:
                continue
            if isinstance(answer, Ack):
                order.acknowledged = True
            else:
                where = f" in phase {answer.phase}" if answer.phase else ""
                order.withdraw(Reason.PLAN_REFUSED, answer.reason.value + where)

    def release(self, reason: Reason, shadow: bool) -> list[Release]:
        state = self._state
        sent = any(order.sent_s is not None for order in state.orders)
        state.orders = []
        state.idle = Reason.WAITING
        state.interruption = reason if state.numbered or reason in _DELIBERATE else None
        if shadow:
            return []
        return [Release()] if sent or reason is Reason.STOPPED else []

    def after_gap(self, gap: StatusGap) -> None:
        if gap is StatusGap.NEW_CLOCK:
            self._state.orders = []
            self._state.last = None

    def observe(self, status: Status, shadow: bool) -> list[CycleReport]:
        """Reports each cycle as the next begins."""
        state = self._state
        reports = []
        if state.last and state.last.cycle != status.cycle:
            reports.append(self._report(state.last, status, shadow))
            self._begin_cycle(state.last, status)
        if status.operation is not Operation.COMMANDED:
            state.commanded = False
        state.last = status
        return reports

    def standing(self, status: Status, shadow: bool) -> tuple[Reason, str]:
        """Why the running cycle is as it is."""
        order = self._order_for(status.cycle_start_ms / 1000)
        if order is None:
            return self._state.idle, ""
        should_run = order.decision.ends_s and not shadow and not order.in_flight(status)
        if should_run and status.operation is not Operation.COMMANDED:
            return Reason.PLAN_REFUSED, ""
        return order.decision.reason, order.decision.detail

    def _check(self, order: Order, cycle: int, view: View) -> None:
        """The gate: only an order that passes here gets a cycle number, and only such an order is sent."""
        timing = _timing_for(order.decision, view)
        if timing is None:
            order.withdraw(Reason.TRANSITION)
            return
        if cycle == view.status.cycle:
            faults = self._faults_now(order.decision, timing, view)
        else:
            faults = self._faults(order.decision, timing, view.status.ped_calls, None, ())
        if faults:
            order.withdraw(Reason.UNSAFE_PLAN, "; ".join(faults))
            return
        order.cycle = cycle
        order.sent_s = None
        order.acknowledged = False

    def _only_late(self, decision: Decision, view: View) -> bool:
        """Whether a plan for the running cycle was sound when made, and spoilt only by time or a call since."""
        timing = _timing_for(decision, view)
        if timing is None or not self._faults_now(decision, timing, view):
            return False
        as_made = safety.progress_of(view.status, view.status.cycle_start_ms / 1000, punctual=False)
        return not self._faults(decision, timing, (), as_made, view.status.ended or ())

    def _faults_now(self, decision: Decision, timing: Timing, view: View) -> list[str]:
        so_far = safety.progress_of(view.status, view.status.cycle_start_ms / 1000, punctual=True)
        return self._faults(decision, timing, view.ped_calls, so_far, view.status.ended or ())

    def _faults(
        self,
        decision: Decision,
        timing: Timing,
        ped_calls: tuple[int, ...],
        progress: safety.Progress | None,
        ended: Phases,
    ) -> list[str]:
        if decision.windows:
            return window_safety.faults(timing, decision.ends_s, decision.windows, ped_calls, ended)
        lengths_s = plan_lengths_s(self._corridor, timing.pattern)
        return safety.faults(timing, decision.ends_s, ped_calls, progress, lengths_s)

    def _replace_orders(self, decision: Decision) -> None:
        """Every order from this decision's cycle on gives way to it."""
        orders = self._state.orders
        earlier = [order for order in orders if order.decision.start_s < decision.start_s - SAME_START_S]
        replaced = [order for order in orders if order not in earlier]
        new = [self._order(decision, replaced[0] if replaced else None)]
        if decision.next_ends_s:
            new.append(self._order(_following(decision), replaced[1] if len(replaced) > 1 else None))
        self._state.orders = [*earlier, *new][-_MAX_ORDERS:]

    def _order(self, decision: Decision, replaced: Order | None) -> Order:
        """An unchanged plan keeps its number, so that the cabinet takes it as a renewal."""
        if replaced and replaced.is_for(decision.start_s) and _same_plan(replaced.decision, decision):
            return replace(replaced, decision=decision)
        self._state.numbered = self._state.numbered % (_SERIALS // 2) + 1
        return Order(decision, self._state.numbered)

    def _order_for(self, start_s: float) -> Order | None:
        return next((order for order in self._state.orders if order.is_for(start_s)), None)

    def _begin_cycle(self, last: Status, status: Status) -> None:
        state = self._state
        finished = self._order_for(last.cycle_start_ms / 1000)
        if finished and finished.decision.ends_s:
            state.idle = Reason.TRANSITION
        start_s = status.cycle_start_ms / 1000
        for order in state.orders:
            if order.decision.windows and order.cycle == status.cycle:
                # It was planned for the latest moment at which this cycle could start.
                order.decision = replace(order.decision, start_s=start_s)
        state.orders = [order for order in state.orders if order.decision.start_s >= start_s - SAME_START_S]
        running = self._order_for(start_s)
        state.pairs = running.decision.pairs if running else 0
        state.commanded = True
        state.interruption = None

    def _report(self, last: Status, status: Status, shadow: bool) -> CycleReport:
        state = self._state
        order = self._order_for(last.cycle_start_ms / 1000)
        return CycleReport(
            cycle=last.cycle,
            day_s=(last.day_ms - last.at_ms + last.cycle_start_ms) / 1000 % DAY_S,
            pattern=last.pattern,
            reason=state.interruption or self.standing(last, shadow)[0],
            ran_ends_s=_ran_ends_s(last, status),
            planned_ends_s=order.decision.ends_s if order else {},
            commanded=state.commanded,
            pairs=state.pairs,
            person_delay_s=order.decision.person_delay_s if order else 0.0,
        )


def _ran_ends_s(last: Status, following: Status) -> dict[int, int]:
    """An actuated cycle can be over while its last status still gives room to phases that never ran."""
    if last.ended is None:
        return last.ends_s
    length_s = round((following.cycle_start_ms - last.cycle_start_ms) / 1000)
    return {phase: max(0, min(end_s, length_s)) for phase, end_s in last.ends_s.items()}


def _timing_for(decision: Decision, view: View) -> Timing | None:
    """None unless the controller is running a cycle of the pattern that the plan was made for."""
    timing = view.timing
    if timing is None or decision.pattern != timing.pattern or view.status.ends_s.keys() != timing.ends_s.keys():
        return None
    if decision.windows and not view.windows:
        return None  # a cabinet that knows nothing of windows would run the latest ends as exact ones
    return timing


def _plan(order: Order, cycle: int, status: Status) -> Plan:
    return Plan(
        order.number, status.boot, cycle, status.pattern, order.decision.ends_s, LEASE_MS, order.decision.windows
    )


def _same_plan(old: Decision, new: Decision) -> bool:
    return bool(new.ends_s) and (old.ends_s, old.windows, old.pattern) == (new.ends_s, new.windows, new.pattern)


def _following(decision: Decision) -> Decision:
    start_s = decision.start_s + max(decision.ends_s.values(), default=0)
    return replace(
        decision,
        start_s=start_s,
        ends_s=decision.next_ends_s,
        windows=decision.next_windows,
        next_ends_s={},
        next_windows=None,
        pairs=0,
    )


def _next_start_s(status: Status, running: Order | None) -> float:
    """A new plan moves the running cycle's end before any status shows that. With windows, no status ever does."""
    ends_s = status.ends_s
    if running and running.decision.ends_s and (running.cycle is None or running.decision.windows):
        ends_s = running.decision.ends_s
    return status.cycle_start_ms / 1000 + max(ends_s.values(), default=0)
