"""The rig turned round: it plays the node, and checks a cabinet against `docs/bridge-protocol.md`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import msgpack

from edge_ctrl.desk.replay.probe import LEASE_MS, SILENT_S, SLACK_MS, Broken, Probe, Untestable
from edge_ctrl.desk.replay.window_conformance import Check, WindowChecks, level_ends_s, yellow_span_ms
from firmware_bridge import framing
from firmware_bridge import messages as wire
from firmware_bridge.emulator.controller import Lamps
from firmware_bridge.emulator.monitor import Monitor
from firmware_bridge.line import Line
from firmware_bridge.messages import Operation, RefusalReason
from firmware_bridge.rings import MAX_CYCLE_S, barrier_groups, fit, starts_from_ends


@dataclass(frozen=True)
class Finding:
    check: str
    fault: str  # empty unless it failed
    untested: str = ""  # why it could not be tried


class Conformance:
    def __init__(self, line: Line, sampling_ms: int = 0) -> None:
        self._probe = Probe(line)
        self._sampling_ms = sampling_ms

    def run(self) -> Iterator[Finding]:
        greeting = _finding(("says hello when asked", self._identifies))
        yield greeting
        if greeting.fault:
            return
        checks: list[Check] = [
            ("echoes heartbeats", self._echoes),
            ("drops damaged frames and resynchronizes", self._resynchronizes),
            ("skips unknown fields and messages", self._tolerates_news),
            ("refuses bad plans", self._refuses),
            ("runs a plan and renews it", self._follows),
            ("drops a plan when its lease runs out", self._expires),
            ("drops a plan on release", self._releases),
        ]
        if self._hello.takes_windows:
            checks += WindowChecks(self._probe, self._hello).checks()
        checks += [
            ("reports at least once a second", self._reports),
            ("keeps its own limits on the lamps", self._keeps_limits),
            ("sends only valid frames", self._frames_are_valid),
        ]
        yield from map(_finding, checks)
        self._probe.line.send([wire.Release()])

    def _identifies(self) -> None:
        self._probe.line.send([wire.Identify()])
        self._hello = self._probe.wait_for(wire.Hello, SILENT_S)
        self._limits = {limits.phase: limits for limits in self._hello.phases}
        self._probe.line.decoder.dropped = 0  # we may have joined in the middle of a frame
        status = self._probe.next_status()
        in_rings = sorted(phase for ring in self._hello.rings for run in ring for phase in run)
        if status.boot != self._hello.boot or not sorted(self._limits) == sorted(status.ends_s) == in_rings:
            raise Broken("hello and status disagree on the boot number or the phases")
        if len({len(ring) for ring in self._hello.rings}) > 1 or not all(barrier_groups(self._hello.rings)):
            raise Broken("its rings do not share the same barrier groups")
        if status.operation not in (Operation.BACKGROUND, Operation.COMMANDED):
            raise Broken(f"it is in {status.operation} operation; put it in a coordinated pattern")

    def _echoes(self) -> None:
        self._probe.echo()

    def _resynchronizes(self) -> None:
        good = framing.encode(wire.Heartbeat(1))
        other_version = framing.frame(msgpack.packb(["heartbeat", {"token": 2}]), version=99)
        for damage in (good.replace(b"token\x01", b"token\x03"), good[:-4], other_version, bytes(range(256))):
            self._probe.echo(damage)

    def _tolerates_news(self) -> None:
        self._probe.echo(framing.frame(msgpack.packb(["from_the_future", {"x": 1}])))
        self._probe.line.write(framing.frame(msgpack.packb(["heartbeat", {"later": [1, {"a": 2.5}], "token": 4}])))
        self._probe.wait_for(wire.Heartbeat)

    def _good_ends_s(self, status: wire.Status) -> dict[int, int]:
        """An actuated controller's running cycle, with its skips and gap-outs, is no model for another."""
        return level_ends_s(self._hello, 1) if self._hello.takes_windows else status.ends_s

    def _plan(self, status: wire.Status, ahead: int, ends_s: dict[int, int] | None = None) -> wire.Plan:
        return self._probe.plan(status, ahead, ends_s or self._good_ends_s(status))

    def _bad_plans(self, status: wire.Status) -> Iterator[tuple[wire.Plan, RefusalReason]]:
        ends_s = self._good_ends_s(status)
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
        one_is_over = bool(status.ended) if self._hello.takes_windows else elapsed_s > ends_s[first[0]]
        if one_is_over and max(status.ends_s.values()) < MAX_CYCLE_S:
            later_s = {phase: end_s + 1 for phase, end_s in status.ends_s.items()}
            yield self._plan(status, 0, later_s), RefusalReason.TOO_LATE

    def _refuses(self) -> None:
        for plan, reason in self._bad_plans(self._probe.mid_cycle()):
            self._probe.refused(plan, reason)

    def _follows(self) -> None:
        status = self._probe.mid_cycle()
        # Every phase ends a second later, or as near to that as the limits allow.
        shortest_s = {phase: limits.shortest_split_s(True) for phase, limits in self._limits.items()}
        later_s = {phase: end_s + 1 for phase, end_s in self._good_ends_s(status).items()}
        ends_s = fit(self._hello.rings, later_s, shortest_s)
        during = self._probe.during(self._probe.accepted(self._plan(status, 1, ends_s)))
        if any(one.ends_s != ends_s for one in during):
            raise Broken("its statuses did not show the plan's ends throughout its cycle")
        for phase, start_s in starts_from_ends(self._hello.rings, ends_s).items():
            green_ms = [one.at_ms - one.cycle_start_ms for one in during if phase in one.green + one.walk]
            yellow_ms = [one.at_ms - one.cycle_start_ms for one in during if phase in one.yellow]
            if not green_ms or abs(green_ms[0] - start_s * 1000) > SLACK_MS:
                raise Broken(f"phase {phase} did not turn green at {start_s} s")
            due_ms = ends_s[phase] * 1000 - self._limits[phase].clearance_ms
            soonest_ms, latest_ms = yellow_span_ms(self._hello, ends_s, phase)
            if not self._hello.takes_windows:
                soonest_ms = due_ms - SLACK_MS
            if self._limits[phase].yellow_ms and not (yellow_ms and soonest_ms <= yellow_ms[0] <= latest_ms):
                raise Broken(f"phase {phase} did not turn yellow at {due_ms / 1000:g} s")

    def _take_control(self) -> wire.Status:
        status = self._probe.mid_cycle()
        windows = wire.Windows() if self._hello.takes_windows else None
        self._probe.accepted(self._probe.plan(status, 0, self._good_ends_s(status), windows))
        status = self._probe.next_status()
        if status.operation is not Operation.COMMANDED:
            raise Broken("it acknowledged a plan for the running cycle, but did not report it as commanded")
        return status

    def _expires(self) -> None:
        since_ms = self._take_control().at_ms
        if self._probe.until(lambda status: status.at_ms > since_ms + LEASE_MS).operation is not Operation.BACKGROUND:
            raise Broken(f"still commanded after a lease of {LEASE_MS} ms")

    def _releases(self) -> None:
        self._take_control()
        self._probe.line.send([wire.Release()])
        self._probe.echo()
        if self._probe.next_status().operation is not Operation.BACKGROUND:
            raise Broken("still commanded after a release")

    def _reports(self) -> None:
        for before, after in zip(self._probe.statuses[1:], self._probe.statuses[2:], strict=False):
            if not 0 <= after.at_ms - before.at_ms <= 1000 + SLACK_MS:
                raise Broken(f"statuses at {before.at_ms} and then {after.at_ms} ms")

    def _keeps_limits(self) -> None:
        monitor = Monitor(self._limits, self._hello.rings, sampling_ms=self._sampling_ms)
        watching = False
        for before, status in pairwise(self._probe.statuses):
            # Begin where every lamp is new, so that no interval is seen only in part.
            watching = watching or set(before.green + before.yellow + before.walk).isdisjoint(
                status.green + status.yellow + status.walk + status.ped_clear
            )
            lamps = Lamps(status.green, status.yellow, status.walk, status.ped_clear)
            faults = monitor.watch(status.at_ms, lamps) if watching else []
            if faults:
                raise Broken(faults[0])

    def _frames_are_valid(self) -> None:
        if self._probe.line.decoder.dropped:
            raise Broken(
                f"{self._probe.line.decoder.dropped} were not; the last: {self._probe.line.decoder.last_fault}"
            )


def _finding(check: Check) -> Finding:
    name, attempt = check
    try:
        attempt()
    except Broken as failure:
        return Finding(name, str(failure))
    except Untestable as why:
        return Finding(name, "", str(why))
    return Finding(name, "")
