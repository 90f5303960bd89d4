"""The rig turned round: it plays the node, and checks a cabinet against `docs/bridge-protocol.md`."""

import select
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import msgpack

from firmware_bridge import framing
from firmware_bridge import messages as wire
from firmware_bridge.emulator.controller import Lamps
from firmware_bridge.emulator.monitor import Monitor
from firmware_bridge.line import Line
from firmware_bridge.messages import Operation, RefusalReason
from firmware_bridge.rings import MAX_CYCLE_S, barrier_groups, fit, starts_from_ends

_M = TypeVar("_M")
_REPLY_S = 1.0
_SILENT_S = 3.0
_SLACK_MS = 150  # a controller times in tenths
_LEASE_MS = 3000
_TURN_S = 0.05  # the longest wait on the line before sending what is left to send
_MOST_STATUSES = 2000  # more than the longest cycles bring
_STEADY_MS = 15_000  # of a cycle still to run, which is enough for any one check


class _Failed(Exception):
    pass


@dataclass(frozen=True)
class Finding:
    check: str
    fault: str  # empty if it passed


class Conformance:
    def __init__(self, line: Line) -> None:
        self._line = line
        self._unread: list[wire.Message] = []
        self._statuses: list[wire.Status] = []
        self._number = 0x7E7D0000  # so that every reply must be escaped

    def run(self) -> Iterator[Finding]:
        checks: list[tuple[str, Callable[[], None]]] = [
            ("says hello when asked", self._identifies),
            ("echoes heartbeats", self._echoes),
            ("drops damaged frames and resynchronizes", self._resynchronizes),
            ("skips unknown fields and messages", self._tolerates_news),
            ("refuses bad plans", self._refuses),
            ("runs a plan and renews it", self._follows),
            ("drops a plan when its lease runs out", self._expires),
            ("drops a plan on release", self._releases),
            ("reports at least once a second", self._reports),
            ("keeps its own limits on the lamps", self._keeps_limits),
            ("sends only valid frames", self._frames_are_valid),
        ]
        for name, check in checks:
            try:
                check()
            except _Failed as failure:
                yield Finding(name, str(failure))
                if check == self._identifies:
                    return
            else:
                yield Finding(name, "")
        self._line.send([wire.Release()])

    def _await(self, kind: type[_M], timeout_s: float = _REPLY_S) -> _M:
        deadline_s = time.monotonic() + timeout_s
        while True:
            while self._unread:
                message = self._unread.pop(0)
                if isinstance(message, wire.Status):
                    self._statuses.append(message)
                if isinstance(message, wire.Heartbeat) and not message.reply:
                    self._line.send([wire.Heartbeat(message.token, reply=True)])
                elif isinstance(message, kind):
                    return message
            self._line.write(b"")
            left_s = deadline_s - time.monotonic()
            if left_s <= 0:
                fault = f" (last bad frame: {self._line.decoder.last_fault})" if self._line.decoder.dropped else ""
                raise _Failed(f"no answer within {timeout_s:g} s{fault}")
            if select.select([self._line], [], [], min(left_s, _TURN_S))[0]:
                self._unread += self._line.receive()

    def _next_status(self) -> wire.Status:
        return self._await(wire.Status, _SILENT_S)

    def _until(self, reached: Callable[[wire.Status], bool], renew: wire.Plan | None = None) -> wire.Status:
        for _ in range(_MOST_STATUSES):
            status = self._next_status()
            if reached(status):
                return status
            answer = self._offer(renew) if renew else None
            if isinstance(answer, wire.Refusal) and not reached(self._statuses[-1]):
                raise _Failed(f"refused the renewal of a plan as {answer.reason}")
        raise _Failed("its cycle never moved on")

    def _fresh_number(self) -> int:
        self._number += 1
        return self._number

    def _offer(self, plan: wire.Plan) -> wire.Ack | wire.Refusal:
        self._line.send([plan])
        answer: wire.Ack | wire.Refusal = self._await(wire.Ack | wire.Refusal)  # type: ignore[arg-type]
        if answer.plan != plan.plan:
            raise _Failed(f"answered plan {plan.plan} with the number {answer.plan}")
        return answer

    def _accepted(self, plan: wire.Plan) -> wire.Plan:
        answer = self._offer(plan)
        if isinstance(answer, wire.Refusal):
            raise _Failed(f"refused a good plan as {answer.reason}")
        return plan

    def _plan(self, status: wire.Status, ahead: int, ends_s: dict[int, int] | None = None) -> wire.Plan:
        cycle = (status.cycle + ahead) % 2**32
        return wire.Plan(self._fresh_number(), status.boot, cycle, status.pattern, ends_s or status.ends_s, _LEASE_MS)

    def _mid_cycle(self) -> wire.Status:
        """A status after which the cycle number will stay the same for a while."""
        return self._until(lambda status: _cycle_left_ms(status) > _STEADY_MS)

    def _echo(self, before: bytes = b"") -> None:
        token = self._fresh_number()
        self._line.write(before + framing.encode(wire.Heartbeat(token)))
        echoed = self._await(wire.Heartbeat).token
        if echoed != token:
            raise _Failed(f"sent token {token} and got {echoed}")

    def _identifies(self) -> None:
        self._line.send([wire.Identify()])
        self._hello = self._await(wire.Hello, _SILENT_S)
        self._limits = {limits.phase: limits for limits in self._hello.phases}
        self._line.decoder.dropped = 0  # we may have joined in the middle of a frame
        status = self._next_status()
        in_rings = sorted(phase for ring in self._hello.rings for run in ring for phase in run)
        if status.boot != self._hello.boot or not sorted(self._limits) == sorted(status.ends_s) == in_rings:
            raise _Failed("hello and status disagree on the boot number or the phases")
        if len({len(ring) for ring in self._hello.rings}) > 1 or not all(barrier_groups(self._hello.rings)):
            raise _Failed("its rings do not share the same barrier groups")
        if status.operation not in (Operation.BACKGROUND, Operation.COMMANDED):
            raise _Failed(f"it is in {status.operation} operation; put it in a coordinated pattern")

    def _echoes(self) -> None:
        self._echo()

    def _resynchronizes(self) -> None:
        good = framing.encode(wire.Heartbeat(1))
        other_version = framing.frame(msgpack.packb(["heartbeat", {"token": 2}]), version=99)
        for damage in (good.replace(b"token\x01", b"token\x03"), good[:-4], other_version, bytes(range(256))):
            self._echo(damage)

    def _tolerates_news(self) -> None:
        self._echo(framing.frame(msgpack.packb(["from_the_future", {"x": 1}])))
        self._line.write(framing.frame(msgpack.packb(["heartbeat", {"later": [1, {"a": 2.5}], "token": 4}])))
        self._await(wire.Heartbeat)

    def _bad_plans(self, status: wire.Status) -> Iterator[tuple[wire.Plan, RefusalReason]]:
        ends_s = status.ends_s
        groups = list(barrier_groups(self._hello.rings))
        first = [run[0] for run in groups[0]]
        last = [run[-1] for run in groups[-1]]
        yield self._plan(status, 5), RefusalReason.WRONG_CYCLE
        yield replace(self._plan(status, 1), boot=status.boot ^ 1), RefusalReason.WRONG_CYCLE
        yield replace(self._plan(status, 1), pattern=status.pattern ^ 1), RefusalReason.WRONG_PATTERN
        yield self._plan(status, 1, {**ends_s, **dict.fromkeys(last, MAX_CYCLE_S + 1)}), RefusalReason.TOO_LONG
        if len(ends_s) > 1:
            yield self._plan(status, 1, dict(list(ends_s.items())[1:])), RefusalReason.WRONG_PHASES
        short_s = min(self._limits[phase].shortest_split_s(False) for phase in first) - 1
        if all(len(run) > 1 for run in groups[0]) or all(len(run) == 1 for run in groups[0]):
            yield self._plan(status, 1, {**ends_s, **dict.fromkeys(first, short_s)}), RefusalReason.TOO_SHORT
        if len(last) > 1:
            yield self._plan(status, 1, {**ends_s, last[0]: ends_s[last[0]] + 1}), RefusalReason.BARRIER
        elapsed_s = (status.at_ms - status.cycle_start_ms) / 1000
        if elapsed_s > ends_s[first[0]] and max(ends_s.values()) < MAX_CYCLE_S:
            yield self._plan(status, 0, {phase: end_s + 1 for phase, end_s in ends_s.items()}), RefusalReason.TOO_LATE

    def _refuses(self) -> None:
        for plan, reason in self._bad_plans(self._mid_cycle()):
            answer = self._offer(plan)
            if not isinstance(answer, wire.Refusal) or answer.reason != reason:
                found = answer.reason if isinstance(answer, wire.Refusal) else "an ack"
                raise _Failed(f"expected the refusal {reason}, and got {found}")

    def _follows(self) -> None:
        status = self._mid_cycle()
        # Every phase ends a second later, or as near to that as the limits allow.
        shortest_s = {phase: limits.shortest_split_s(True) for phase, limits in self._limits.items()}
        ends_s = fit(self._hello.rings, {phase: end_s + 1 for phase, end_s in status.ends_s.items()}, shortest_s)
        plan = self._accepted(self._plan(status, 1, ends_s))
        self._until(lambda later: later.cycle == (plan.cycle + 1) % 2**32, renew=plan)
        during = [one for one in self._statuses if one.cycle == plan.cycle]
        if not during or any(one.operation is not Operation.COMMANDED or one.ends_s != ends_s for one in during):
            raise _Failed("its statuses did not show the plan as commanded throughout its cycle")
        for phase, start_s in starts_from_ends(self._hello.rings, ends_s).items():
            green_ms = [one.at_ms - one.cycle_start_ms for one in during if phase in one.green]
            yellow_ms = [one.at_ms - one.cycle_start_ms for one in during if phase in one.yellow]
            due_ms = ends_s[phase] * 1000 - self._limits[phase].clearance_ms
            if not green_ms or abs(green_ms[0] - start_s * 1000) > _SLACK_MS:
                raise _Failed(f"phase {phase} did not turn green at {start_s} s")
            if self._limits[phase].yellow_ms and (not yellow_ms or abs(yellow_ms[0] - due_ms) > _SLACK_MS):
                raise _Failed(f"phase {phase} did not turn yellow at {due_ms / 1000:g} s")

    def _take_control(self) -> wire.Status:
        self._accepted(self._plan(self._mid_cycle(), 0))
        status = self._next_status()
        if status.operation is not Operation.COMMANDED:
            raise _Failed("it acknowledged a plan for the running cycle, but did not report it as commanded")
        return status

    def _expires(self) -> None:
        since_ms = self._take_control().at_ms
        if self._until(lambda status: status.at_ms > since_ms + _LEASE_MS).operation is not Operation.BACKGROUND:
            raise _Failed(f"still commanded after a lease of {_LEASE_MS} ms")

    def _releases(self) -> None:
        self._take_control()
        self._line.send([wire.Release()])
        self._echo()
        if self._next_status().operation is not Operation.BACKGROUND:
            raise _Failed("still commanded after a release")

    def _reports(self) -> None:
        for before, after in zip(self._statuses[1:], self._statuses[2:], strict=False):
            if not 0 <= after.at_ms - before.at_ms <= 1000 + _SLACK_MS:
                raise _Failed(f"statuses at {before.at_ms} and then {after.at_ms} ms")

    def _keeps_limits(self) -> None:
        monitor = Monitor(self._limits, self._hello.rings)
        for status in self._statuses:
            # Begin at a cycle's start, so that no interval is seen only in part.
            if status.cycle != self._statuses[0].cycle:
                lamps = Lamps(status.green, status.yellow, status.walk, status.ped_clear)
                if faults := monitor.watch(status.at_ms, lamps):
                    raise _Failed(faults[0])

    def _frames_are_valid(self) -> None:
        if self._line.decoder.dropped:
            raise _Failed(f"{self._line.decoder.dropped} were not; the last: {self._line.decoder.last_fault}")


def _cycle_left_ms(status: wire.Status) -> int:
    return status.cycle_start_ms + max(status.ends_s.values(), default=0) * 1000 - status.at_ms
