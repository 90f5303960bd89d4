"""An emulated NTCIP controller with the driver's session on it, and just enough of a node to renew plans."""

import importlib.util
from dataclasses import replace

from edge_ctrl.desk.sim.polled import COMMUNITY, PolledCabinet
from edge_ctrl.site.timing import cabinet_program, parse_rings
from firmware_bridge import messages as wire
from firmware_bridge import schema
from firmware_bridge.ntcip.settings import Settings
from firmware_bridge.ntcip.snmp import Kind, Packet
from firmware_bridge.program import Pattern, Program
from firmware_bridge.rings import PhaseLimits, ends_from_splits, fit
from tests.support import ACTUATED, EIGHT_PHASE, corridor, need

EIGHT = cabinet_program(corridor(EIGHT_PHASE), 0)
GAPPING = cabinet_program(corridor(ACTUATED), 0)  # the same timing, with a zone on every phase
BACKGROUND = EIGHT.schedule[0][1].ends_s
LONG_MAIN = {1: 10, 2: 62, 3: 72, 4: 90, 5: 10, 6: 62, 7: 72, 8: 90}


def need_ntcip():
    need(importlib.util.find_spec("pysnmp"), "the ntcip extra")


def program(*texts, split_s=15, **limits):
    rings = parse_rings(texts)
    phases = sorted(phase for ring in rings for run in ring for phase in run)
    ends_s = fit(rings, ends_from_splits(rings, dict.fromkeys(phases, split_s)), dict.fromkeys(phases, 9))
    own = {phase: replace(PhaseLimits(phase, 5000, 3000, 1000), **limits) for phase in phases}
    return Program(own, ((0, Pattern(1, 0, rings, ends_s)),))


def lacking(bench, *prefixes):
    mib = bench.agent.mib
    bench.agent.mib = {oid: mib[oid] for oid in mib if not any(oid[: len(prefix)] == prefix for prefix in prefixes)}
    return bench


class Bench(PolledCabinet):
    def __init__(self, program=EIGHT, day_s=0, version="1", channels=(1, 2, 20), reply_ms=0, **settings):
        self.greens = []  # (time, phases) at each change
        super().__init__(program, day_s * 1000, 1, Settings(COMMUNITY, version, channels, **settings), reply_ms)
        self.link = lambda request: self.agent.answer(request)
        self.heard, self.writes, self.plans = [], [], {}
        self.status = self.hello = None

    def exchange(self, request):
        if request.kind is Kind.SET:
            self.writes += request.bindings
        return self.link(request)

    def _on_lamps(self):
        super()._on_lamps()
        if not self.greens or self.greens[-1][1] != self.lamps.green:
            self.greens.append((self.now_ms, self.lamps.green))

    def run(self, until_s, each_second=None):
        while self.now_ms < until_s * 1000:
            self.advance(self.now_ms // 1000 * 1000 + 1000)
            self.listen()
            if each_second:
                each_second()
            for plan in self.plans.values() if self.now_ms // 1000 % 2 == 0 else ():
                if plan.cycle >= self.status.cycle:
                    self.receive(plan)
        assert self.violations == []
        return self

    def listen(self):
        for message in self.take_messages():
            self.heard.append(message)
            if isinstance(message, wire.Status):
                self.status = message
            elif isinstance(message, wire.Hello):
                self.hello = message
        # Whatever is said must fit the protocol, or a recording of it would not load.
        assert self.status is None or schema.load(wire.Status, schema.dump(self.status)) == self.status

    def plan(self, ends_s=LONG_MAIN, ahead=0, **changes):
        """Returns the answer. An accepted plan is renewed until its cycle is over."""
        status = self.status
        plan = wire.Plan(len(self.heard), status.boot, status.cycle + ahead, status.pattern, ends_s, 8000)
        self.receive(plan := replace(plan, **changes))
        self.listen()
        answer = next(one for one in reversed(self.heard) if isinstance(one, wire.Ack | wire.Refusal))
        if isinstance(answer, wire.Ack):
            self.plans[plan.cycle] = plan
            return "ack"
        return answer.reason.value

    def set(self, oid, value):
        """As another master would."""
        assert self.agent.answer(Packet("2c", COMMUNITY, Kind.SET, 1, ((oid, value),))).error == 0

    def spans_ms(self, phase):
        """The start and end of each green that is over."""
        changes = zip([(0, ()), *self.greens], self.greens, strict=False)
        edges = [at_ms for (_, before), (at_ms, green) in changes if (phase in before) != (phase in green)]
        return list(zip(edges[::2], edges[1::2], strict=False))

    @property
    def clear(self):
        return not any(self.controls.values())
