"""The only source of commands. It checks each plan, sends it, and renews it for as long as it should run."""

from dataclasses import dataclass, field, replace

from edge_ctrl import safety
from edge_ctrl.estimate.gap import Gap
from edge_ctrl.events import CycleReport
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.planning.planner import View
from edge_ctrl.safety import SAME_START_S
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import plan_lengths_s
from firmware_bridge.messages import Ack, Operation, Plan, Refusal, Release, Status

LEASE_MS = 8000
_RENEW_S = 2.0
_RETRY_S = 0.9
_MAX_ORDERS = 4
_OTHER_PATTERN = "the plan is for another pattern"


@dataclass
class Order:
    decision: Decision
    number: int
    cycle: int | None = None  # the cabinet's number for it, from when it passes the safety check
    sent_s: float | None = None
    acknowledged: bool = False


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
        self._corridor, self._state = corridor, state

    def accept(self, decision: Decision, view: View) -> None:
        """A plan that comes too late to replace the one in force leaves that one running."""
        state, status = self._state, view.status
        if abs(decision.start_s - status.cycle_start_ms / 1000) <= SAME_START_S:
            if (
                decision.ends_s
                and self._faults(decision, status.cycle, view)
                and not self._faults(decision, None, view)
            ):
                return
            state.pairs += decision.pairs
        elif decision.start_s < status.cycle_start_ms / 1000 and decision.next_ends_s:
            return
        following = replace(decision, ends_s=decision.next_ends_s, next_ends_s={}, pairs=0)
        following = replace(following, start_s=decision.start_s + max(decision.ends_s.values(), default=0))
        earlier = [order for order in state.orders if order.decision.start_s < decision.start_s - SAME_START_S]
        later = [order for order in state.orders if order not in earlier]
        orders = [
            self._order(one, later[n : n + 1])
            for n, one in enumerate([decision, following][: 1 + bool(following.ends_s)])
        ]
        state.orders = [*earlier, *orders][-_MAX_ORDERS:]

    def _order(self, decision: Decision, replaces: list[Order]) -> Order:
        for order in replaces:
            same_cycle = abs(order.decision.start_s - decision.start_s) <= SAME_START_S
            if same_cycle and decision.ends_s and order.decision.ends_s == decision.ends_s:
                return replace(order, decision=decision)
        self._state.numbered = self._state.numbered % 2**31 + 1
        return Order(decision, self._state.numbered)

    def answered(self, answer: Ack | Refusal) -> None:
        for order in self._state.orders:
            if order.number == answer.plan and isinstance(answer, Ack):
                order.acknowledged = True
            elif order.number == answer.plan and isinstance(answer, Refusal):
                detail = answer.reason.value + (f" in phase {answer.phase}" if answer.phase else "")
                _withdraw(order, Reason.PLAN_REFUSED, detail)

    def release(self, reason: Reason, shadow: bool) -> list[Release]:
        state = self._state
        sent = any(order.sent_s is not None for order in state.orders)
        state.orders, state.idle = [], Reason.WAITING
        state.interruption = reason if state.numbered else None
        return [Release()] if (sent or reason is Reason.STOPPED) and not shadow else []

    def after_gap(self, gap: Gap) -> None:
        if gap is Gap.NEW_CLOCK:
            self._state.orders = []
            self._state.last = None

    def observe(self, status: Status, shadow: bool) -> list[CycleReport]:
        """Reports each cycle as the next begins."""
        state, last, reports = self._state, self._state.last, []
        if last and last.cycle != status.cycle:
            reports.append(self._report(last, shadow))
            if (order := self._order_for(last.cycle_start_ms / 1000)) and order.decision.ends_s:
                state.idle = Reason.TRANSITION
            start_s = status.cycle_start_ms / 1000
            state.orders = [order for order in state.orders if order.decision.start_s >= start_s - SAME_START_S]
            state.commanded, state.interruption = True, None
            state.pairs = order.decision.pairs if (order := self._order_for(start_s)) else 0
        state.commanded = state.commanded and status.operation is Operation.COMMANDED
        state.last = status
        return reports

    def command(self, view: View) -> list[Plan]:
        status, plans = view.status, []
        start_s = status.cycle_start_ms / 1000
        next_s = start_s + max(status.ends_s.values(), default=0)
        if (running := self._order_for(start_s)) and running.decision.ends_s and running.cycle is None:
            next_s = start_s + max(running.decision.ends_s.values())
        for cycle, order in ((status.cycle, running), ((status.cycle + 1) % 2**32, self._order_for(next_s))):
            if order and order.decision.ends_s and (order.cycle, order.decision.pattern) != (cycle, status.pattern):
                self._check(order, cycle, view)
            if order is None or not order.decision.ends_s or view.shadow:
                continue
            if order.sent_s is None or view.now_s - order.sent_s >= (_RENEW_S if order.acknowledged else _RETRY_S):
                order.sent_s = view.now_s
                plans.append(Plan(order.number, status.boot, cycle, status.pattern, order.decision.ends_s, LEASE_MS))
        return plans

    def standing(self, status: Status, shadow: bool) -> tuple[Reason, str]:
        """Why the running cycle is as it is."""
        order = self._order_for(status.cycle_start_ms / 1000)
        if order is None:
            return self._state.idle, ""
        in_flight = (
            order.sent_s is not None and not order.acknowledged and status.at_ms / 1000 - order.sent_s < _RETRY_S
        )
        in_flight = in_flight or (order.acknowledged and status.at_ms / 1000 <= (order.sent_s or 0))
        if order.decision.ends_s and not shadow and status.operation is not Operation.COMMANDED and not in_flight:
            return Reason.PLAN_REFUSED, ""
        return order.decision.reason, order.decision.detail

    def _order_for(self, start_s: float) -> Order | None:
        return next((o for o in self._state.orders if abs(o.decision.start_s - start_s) <= SAME_START_S), None)

    def _faults(self, decision: Decision, cycle: int | None, view: View) -> list[str]:
        """With no `cycle`: for the running one, but leaving aside lateness and calls made since it was planned."""
        status, timing = view.status, view.timing
        if timing is None or decision.pattern != timing.pattern or status.ends_s.keys() != timing.ends_s.keys():
            return [_OTHER_PATTERN]
        lengths_s = plan_lengths_s(self._corridor, timing.pattern)
        if cycle not in (None, status.cycle):
            return safety.faults(timing, decision.ends_s, status.ped_calls, None, lengths_s)
        so_far = safety.progress_of(status, status.cycle_start_ms / 1000, punctual=cycle is not None)
        return safety.faults(timing, decision.ends_s, () if cycle is None else view.ped_calls, so_far, lengths_s)

    def _check(self, order: Order, cycle: int, view: View) -> None:
        faults = self._faults(order.decision, cycle, view)
        if faults == [_OTHER_PATTERN]:
            _withdraw(order, Reason.TRANSITION, "")
        elif faults:
            _withdraw(order, Reason.UNSAFE_PLAN, "; ".join(faults))
        else:
            order.cycle, order.sent_s, order.acknowledged = cycle, None, False

    def _report(self, last: Status, shadow: bool) -> CycleReport:
        state, order = self._state, self._order_for(last.cycle_start_ms / 1000)
        decision = order.decision if order else Decision(0.0, last.pattern, state.idle)
        return CycleReport(
            cycle=last.cycle,
            day_s=(last.day_ms - last.at_ms + last.cycle_start_ms) / 1000 % 86_400,
            pattern=last.pattern,
            reason=state.interruption or self.standing(last, shadow)[0],
            ran_ends_s=last.ends_s,
            planned_ends_s=decision.ends_s,
            commanded=state.commanded,
            pairs=state.pairs,
            person_delay_s=decision.person_delay_s,
        )


def _withdraw(order: Order, reason: Reason, detail: str) -> None:
    order.decision = replace(order.decision, ends_s={}, reason=reason, detail=detail, pairs=0)
