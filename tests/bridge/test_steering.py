"""Random plans, calls and reply times on an actuated controller, through both bridges, judged by its lamps."""

import random
from dataclasses import replace

import pytest

from edge_ctrl import window_safety
from edge_ctrl.planning.profile.roles import standing_roles
from edge_ctrl.site.timing import timings
from firmware_bridge import messages as wire
from firmware_bridge.emulator.actuated.cabinet import ActuatedCabinet
from firmware_bridge.rings import ends_from_splits, fit, may_run_together, splits_from_ends
from firmware_bridge.steering.obedience import Obedience
from tests.bridge.ntcip_bench import GAPPING, Bench
from tests.support import ACTUATED, corridor

TIMINGS = timings(corridor(ACTUATED), 0)
DAY_S = {1: 0, 2: 17 * 3600 + 5}  # when a cycle of each pattern starts
ZONES = (11, 13, 14, 16, 17, 18, 19, 20)
CROSSINGS = (2, 4, 6, 8)
LATE_S = 3  # a plan's whole seconds, and a slow link's polls
BRIDGES = ["msgpack", "ntcip"]


@pytest.fixture(autouse=True)
def no_false_alarm(monkeypatch):
    """The msgpack cabinet does not report what its pilot thinks, so this listens in."""
    judge = Obedience.judge

    def listen(self, sight, *arguments):
        assert judge(self, sight, *arguments) == "", f"at {sight.at_ms} ms"
        return ""

    monkeypatch.setattr(Obedience, "judge", listen)


def quirky(chance):
    """Each phase with some of the settings that differ from one cabinet to the next."""
    limits = {}
    actuation = {}
    for phase, own in GAPPING.limits.items():
        limits[phase] = replace(
            own,
            leading_walk_ms=chance.choice([None, 3000]) if own.walk_ms else None,
            trailing_green_ms=chance.choice([None, None, 2000]) if phase in CROSSINGS else None,
            ped_recall=own.walk_ms > 0 and chance.random() < 0.15,
        )
        actuation[phase] = replace(
            GAPPING.actuation[phase],
            recall=chance.choice([GAPPING.actuation[phase].recall] * 6 + list(wire.Recall)),
            locking=chance.random() < 0.3,
            dual_entry=phase in CROSSINGS and chance.random() < 0.5,
            simultaneous_gap=chance.random() < 0.7,
            non_actuated=phase in (2, 6) and chance.random() < 0.3,
        )
    return replace(GAPPING, limits=limits, actuation=actuation)


class Trial:
    """A node that plans each cycle at random, and now and then changes its mind."""

    def __init__(self, bridge, seed, pattern=1, windowed=1.0, guards_traps=True, quirks=False):
        self.chance = random.Random(seed)
        self.timing = TIMINGS[pattern]
        self.windowed = windowed
        program = replace(quirky(self.chance) if quirks else GAPPING, guards_traps=guards_traps)
        self.limits = program.limits
        if bridge == "ntcip":
            self.cabinet = Bench(program, DAY_S[pattern], channels=ZONES)
        else:
            self.cabinet = ActuatedCabinet(program, DAY_S[pattern] * 1000)
        self.slowest_ms = self.chance.choice([0, 70, 125, 200])
        self.calls_per_s = self.chance.choice([0.005, 0.02, 0.1])
        self.presses_per_s = self.chance.choice([0, 0.02])
        self.free_s = dict.fromkeys(ZONES, 0)
        self.status = None
        self.plans = {}  # by cycle
        self.changed_s = 0
        self.overdue_s = {}
        self.holds = 0

    def run(self, seconds):
        cabinet = self.cabinet
        for now_s in range(cabinet.now_ms // 1000, seconds):
            self.make_traffic(now_s)
            if isinstance(cabinet, Bench):
                cabinet.backlog.reply_ms = self.chance.randint(self.slowest_ms // 2, self.slowest_ms)
            before = self.status
            cabinet.advance(1000 * now_s + 1000)
            self.listen()
            assert cabinet.violations == []
            if before:
                self.judge(before, now_s)
                self.command(now_s)
        return self

    def make_traffic(self, now_s):
        for channel in ZONES:
            if now_s >= self.free_s[channel] and self.chance.random() < self.calls_per_s:
                self.free_s[channel] = now_s + self.chance.choice([2, 4, 15, 60])
                self.cabinet.detect(1000 * now_s + self.chance.randrange(1000), channel, True)
                self.cabinet.detect(1000 * self.free_s[channel] - self.chance.randrange(1, 1000), channel, False)
        if self.chance.random() < self.presses_per_s:
            self.cabinet.press_button(self.chance.choice(CROSSINGS))

    def listen(self):
        messages = self.cabinet.take_messages()
        for message in messages:
            if isinstance(message, wire.Status):
                assert message.bar is None, message.bar_detail
                self.status = message
        return messages

    def command(self, now_s):
        cycle = self.status.cycle
        for number in (cycle, cycle + 1):
            if number not in self.plans or self.chance.random() < 0.01:
                self.offer(number, now_s)
            elif now_s % 2:
                self.cabinet.receive(self.plans[number])

    def offer(self, cycle, now_s):
        ends_s, windows = self.draw_windows() if self.chance.random() < self.windowed else (self.draw_ends_s(), None)
        plan = wire.Plan(now_s, self.status.boot, cycle, self.timing.pattern, ends_s, 8000, windows)
        self.cabinet.receive(plan)
        answer = [one for one in self.listen() if isinstance(one, wire.Ack | wire.Refusal)][-1]
        if isinstance(answer, wire.Ack):
            self.plans[cycle] = plan
            self.changed_s = now_s

    def draw_ends_s(self):
        """Each has room for its crossing, so that no button moves an end."""
        rings = self.timing.rings
        shortest_s = {phase: limits.shortest_split_s(True) for phase, limits in self.limits.items()}
        splits_s = {phase: split_s + self.chance.choice([0, 2, 12]) for phase, split_s in shortest_s.items()}
        return fit(rings, ends_from_splits(rings, splits_s), shortest_s, no_later=self.timing.no_later)

    def draw_windows(self):
        roles = standing_roles(self.timing)
        ends_s = self.draw_ends_s()
        splits_s = splits_from_ends(self.timing.rings, ends_s)
        earliest_s = {}
        for phase in self.chance.sample(sorted(ends_s), self.chance.randrange(9)):
            earliest_s[phase] = ends_s[phase] - self.chance.choice([0, self.chance.randrange(splits_s[phase])])
        earliest_s.pop(3, None)  # it has a longest green
        earliest_s |= {phase: ends_s[phase] for pair in roles.tied for phase in pair}
        calls = roles.calls.union(self.chance.sample(sorted(ends_s), self.chance.choice([0, 0, 1, 3])))
        windows = wire.Windows(earliest_s, tuple(sorted(calls)), tuple(sorted(roles.no_return)))
        if window_safety.faults(self.timing, ends_s, windows):
            return self.draw_windows()
        return ends_s, windows

    def judge(self, status, now_s):
        """`status` is from the start of the second that has just gone by."""
        plan = self.plans.get(status.cycle)
        settled = now_s - self.changed_s > 1 and status.cycle == self.status.cycle
        if not (plan and settled and status.operation == "commanded"):
            self.overdue_s = {}
            return
        earliest_s = plan.windows.earliest_s if plan.windows else plan.ends_s
        clearance_ms = max(limits.clearance_ms for limits in self.limits.values())
        for green in list(self.cabinet.controller.services)[-2:]:
            if green.end_ms > 1000 * now_s and green.phase in earliest_s and not self.left_over(green, status):
                self.holds += 1
                due_ms = status.cycle_start_ms + 1000 * earliest_s[green.phase] - clearance_ms
                assert green.end_ms >= due_ms, (green, plan)
        self.overdue_s = {phase: self.overdue_s.get(phase, 0) + 1 for phase in self.overdue(plan, status)}
        assert max(self.overdue_s.values(), default=0) <= LATE_S, (now_s, self.status, plan)

    def left_over(self, green, status):
        """A lagging turn that began in the last cycle keeps that cycle's window."""
        return self.timing.pattern == 2 and green.phase in (1, 5) and green.start_ms < status.cycle_start_ms

    def overdue(self, plan, status):
        """Greens past their latest end and their own limits, for which someone waits."""
        controller = self.cabinet.controller
        rings = self.timing.rings
        green = controller.lamps.green
        waiting = (controller.calls | controller.ped_calls) - controller.controls.omit - set(green)
        late = []
        for ring in controller._rings:
            if ring.green and ring.served_limits(controller.now_ms):
                due_ms = status.cycle_start_ms + 1000 * plan.ends_s[ring.phase] - self.limits[ring.phase].clearance_ms
                if controller.now_ms >= due_ms:
                    late.append(ring.phase)
        all_at_the_barrier = all(ring.phase in late or ring.interval.name == "REST" for ring in controller._rings)
        if all_at_the_barrier and any(not may_run_together(rings, one, other) for one in late for other in waiting):
            return late
        # A turn goes on to its through phase whatever the other ring does.
        return [phase for phase in late if phase % 2 and phase + 1 in waiting and phase + 1 not in status.ended]


@pytest.mark.parametrize("bridge", BRIDGES)
@pytest.mark.parametrize("seed", [*range(8), 13, 21, 25])
def test_any_plan_is_kept_safely_and_raises_no_false_alarm(bridge, seed):
    pattern = 1 + seed % 2
    windowed = (1.0, 1.0, 0.5, 0.0)[seed // 2 % 4]
    trial = Trial(bridge, seed, pattern, windowed, guards_traps=seed // 8 % 2 == 1, quirks=seed % 3 == 0).run(600)
    assert trial.cabinet.cycle_counts[1] >= 2 and trial.holds >= 2


@pytest.mark.parametrize("bridge", BRIDGES)
def test_the_main_street_rests_for_an_hour_and_then_gives_way(bridge):
    trial = Trial(bridge, 0)
    trial.calls_per_s = trial.presses_per_s = 0
    trial.draw_windows = lambda: (trial.timing.ends_s, wire.Windows({2: 51, 6: 51}, (2, 6), (1, 5)))
    trial.run(3601)
    assert (trial.status.operation, trial.status.green, trial.status.cycle) == ("commanded", (2, 6), 41)
    assert not trial.cabinet.controller.services
    trial.cabinet.detect(3_601_000, 19, True)
    assert trial.run(3652).cabinet.lamps.green == (4, 8)
