"""The node's end of the line, for checks of a cabinet: it sends, waits for answers, and keeps every status."""

import select
import time
from collections.abc import Callable
from typing import TypeVar

from firmware_bridge import framing
from firmware_bridge import messages as wire
from firmware_bridge.line import Line

SILENT_S = 3.0
SLACK_MS = 150  # a controller times in tenths
LEASE_MS = 3000

_M = TypeVar("_M")
_REPLY_S = 1.0
_TURN_S = 0.05  # the longest wait on the line before sending what is left to send
_MOST_STATUSES = 2000  # more than the longest cycles bring
_STEADY_MS = 15_000  # of a cycle still to run, which is enough for any one check
_SERIALS = 2**32


class Broken(Exception):
    """The cabinet has broken a rule."""


class Untestable(Exception):
    """This cabinet, as it is programmed and wired, cannot show whether it keeps a rule."""


class Probe:
    def __init__(self, line: Line) -> None:
        self.line = line
        self.statuses: list[wire.Status] = []
        self.detected_ms = -1  # when a detector or a button was last known to be on
        self._unread: list[wire.Message] = []
        self._number = 0x7E7D0000  # so that every reply must be escaped

    def wait_for(self, kind: type[_M], timeout_s: float = _REPLY_S) -> _M:
        deadline_s = time.monotonic() + timeout_s
        while True:
            while self._unread:
                message = self._unread.pop(0)
                self._note(message)
                if isinstance(message, wire.Heartbeat) and not message.reply:
                    self.line.send([wire.Heartbeat(message.token, reply=True)])
                elif isinstance(message, kind):
                    return message
            self.line.write(b"")
            left_s = deadline_s - time.monotonic()
            if left_s <= 0:
                fault = f" (last bad frame: {self.line.decoder.last_fault})" if self.line.decoder.dropped else ""
                raise Broken(f"no answer within {timeout_s:g} s{fault}")
            if select.select([self.line], [], [], min(left_s, _TURN_S))[0]:
                self._unread += self.line.receive()

    def next_status(self) -> wire.Status:
        return self.wait_for(wire.Status, SILENT_S)

    def until(self, reached: Callable[[wire.Status], bool], *renewed: wire.Plan) -> wire.Status:
        for _ in range(_MOST_STATUSES):
            status = self.next_status()
            if reached(status):
                return status
            for plan in renewed:
                answer = self.offer(plan)
                if reached(self.statuses[-1]):
                    return self.statuses[-1]
                if isinstance(answer, wire.Refusal):
                    raise Broken(f"refused the renewal of a plan as {answer.reason}")
        raise Broken("its cycle never moved on")

    def mid_cycle(self) -> wire.Status:
        """A status after which the cycle number should stay the same for a while."""
        return self.until(lambda status: _cycle_left_ms(status) > _STEADY_MS)

    def during(self, plan: wire.Plan) -> list[wire.Status]:
        """Renews a plan until its cycle is over, and returns that cycle's statuses."""
        self.until(lambda status: status.cycle == (plan.cycle + 1) % _SERIALS, plan)
        statuses = [status for status in self.statuses if status.cycle == plan.cycle]
        if not statuses or any(status.operation is not wire.Operation.COMMANDED for status in statuses):
            raise Broken("its statuses did not show the plan as commanded throughout its cycle")
        return statuses

    def plan(
        self, status: wire.Status, ahead: int, ends_s: dict[int, int], windows: wire.Windows | None = None
    ) -> wire.Plan:
        cycle = (status.cycle + ahead) % _SERIALS
        return wire.Plan(self._fresh_number(), status.boot, cycle, status.pattern, ends_s, LEASE_MS, windows)

    def offer(self, plan: wire.Plan) -> wire.Ack | wire.Refusal:
        self.line.send([plan])
        answer: wire.Ack | wire.Refusal = self.wait_for(wire.Ack | wire.Refusal)  # type: ignore[arg-type]
        if answer.plan != plan.plan:
            raise Broken(f"answered plan {plan.plan} with the number {answer.plan}")
        return answer

    def accepted(self, plan: wire.Plan) -> wire.Plan:
        answer = self.offer(plan)
        if isinstance(answer, wire.Refusal):
            raise Broken(f"refused a good plan as {answer.reason}")
        return plan

    def refused(self, plan: wire.Plan, reason: wire.RefusalReason) -> None:
        answer = self.offer(plan)
        if not isinstance(answer, wire.Refusal) or answer.reason != reason:
            found = answer.reason if isinstance(answer, wire.Refusal) else "an ack"
            raise Broken(f"expected the refusal {reason}, and got {found}")

    def echo(self, before: bytes = b"") -> None:
        token = self._fresh_number()
        self.line.write(before + framing.encode(wire.Heartbeat(token)))
        echoed = self.wait_for(wire.Heartbeat).token
        if echoed != token:
            raise Broken(f"sent token {token} and got {echoed}")

    def _note(self, message: wire.Message) -> None:
        if isinstance(message, wire.Detections):
            self.detected_ms = max(self.detected_ms, *(at_ms for at_ms, _, _ in message.events))
        elif isinstance(message, wire.Status):
            self.statuses.append(message)
            if message.occupied or message.alarms or message.ped_calls:
                self.detected_ms = message.at_ms

    def _fresh_number(self) -> int:
        self._number += 1
        return self._number


def _cycle_left_ms(status: wire.Status) -> int:
    return status.cycle_start_ms + max(status.ends_s.values(), default=0) * 1000 - status.at_ms
