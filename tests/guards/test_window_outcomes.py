"""Whatever passes the check is safe on the street, and the planner's own windows pass it.

The controller's own guard against yellow traps is off, so only the plans stand between a driver and a trap.
"""

import random
from dataclasses import replace

from edge_ctrl import window_safety
from edge_ctrl.planning.profile.roles import standing_roles
from edge_ctrl.planning.profile.windows import CycleSoFar, WindowMaker
from edge_ctrl.site.timing import cabinet_program, timings
from firmware_bridge.emulator.actuated.cabinet import ActuatedCabinet
from firmware_bridge.messages import MAX_LEASE_MS, Ack, Plan, Status, Windows
from tests.guards import lamps
from tests.guards.junctions import random_corridor

SIGNALS = 16
RUN_S = 300


def some(rng, phases, share):
    return tuple(phase for phase in phases if rng.random() < share)


def planned(rng, timing, so_far):
    """The planner's windows, around any ends at all."""
    phases = timing.signal.phase
    longest_s = rng.choice((30, 90, 255))
    expected_s = {phase: rng.randint(0, longest_s) for phase in phases}
    roles = standing_roles(timing).with_timed(frozenset(some(rng, phases, 0.1)))
    return WindowMaker(timing, roles, some(rng, phases, 0.2), expected_s, so_far).make(rng.choice((60, 150, 255)))


def loosened(windows):
    """Each way to do without one call, bar or hold."""
    for phase in windows.calls:
        yield replace(windows, calls=tuple(set(windows.calls) - {phase}))
    for phase in windows.no_return:
        yield replace(windows, no_return=tuple(set(windows.no_return) - {phase}))
    for phase in windows.earliest_s:
        yield replace(windows, earliest_s={other: s for other, s in windows.earliest_s.items() if other != phase})


def barely_passing(rng, timing, so_far):
    """A random plan with as little in it as the check allows; None if the check refuses it."""
    phases = timing.signal.phase
    ends_s, windows = planned(rng, timing, so_far)

    def passes(windows):
        return not window_safety.faults(timing, ends_s, windows, so_far.ped_calls, so_far.ended_s)

    earliest_s = {phase: rng.choice((ends_s[phase], rng.randint(0, ends_s[phase]))) for phase in some(rng, phases, 0.7)}
    arbitrary = Windows(earliest_s, some(rng, phases, 0.6), some(rng, phases, 0.6))
    windows = next(filter(passes, (arbitrary, windows)), None)
    while windows and rng.random() < 0.95:
        choices = list(loosened(windows))
        rng.shuffle(choices)
        looser = next(filter(passes, choices), None)
        if looser is None:
            break
        windows = looser
    return windows and (ends_s, windows)


def tieable(timing):
    """False if a ring can leave a turn's green alone, and the oncoming green is elsewhere in the other ring's order."""
    runs = {phase: run for ring in timing.rings for run in ring for phase in run}
    for turn in timing.signal.lane_groups:
        for number in turn.permitted_phases:
            oncoming = timing.signal.lane_groups[timing.signal.group_index[turn.yields_to]].phases[0]
            moves_alone = number != runs[number][-1] or (len(timing.rings[0]) == 1 and len(runs[number]) > 1)
            in_step = len(runs[oncoming]) > 1 and runs[oncoming].index(oncoming) == runs[number].index(number)
            if moves_alone and not in_step and oncoming not in (*turn.permitted_phases, *runs[number]):
                return False
    return True


class Drive:
    """A cabinet under random calls. `choose` gives it a plan for each cycle, and now and then another."""

    def __init__(self, rng, corridor, choose):
        (self.timing,) = timings(corridor, 0).values()
        program = cabinet_program(corridor, 0)
        # With no traps on its list, the conflict monitor leaves them to be judged here.
        schedule = tuple((start_s, replace(pattern, no_later=())) for start_s, pattern in program.schedule)
        self.cabinet = ActuatedCabinet(replace(program, schedule=schedule, guards_traps=False), 0)
        self.statuses = []
        self._rng = rng
        self._choose = choose
        self._plans = {}
        self._busy = {channel: rng.choice((0, 0.01, 0.04, 0.3)) for channel in self.timing.signal.channels}

    def run(self):
        """For as long as the cabinet is on a plan."""
        for second in range(RUN_S):
            self.cabinet.advance(second * 1000)
            if second and not self.cabinet.on_plan:
                return
            self._listen()
            self._plan(second)
            self._call(second)

    def _listen(self):
        messages = self.cabinet.take_messages()
        self.statuses += [message for message in messages if isinstance(message, Status)]
        return messages

    def _plan(self, second):
        status = self.statuses[-1]
        elapsed_s = (status.at_ms - status.cycle_start_ms) / 1000
        ended_s = {phase: status.ends_s[phase] for phase in status.ended}
        running = CycleSoFar(status.ped_calls + status.walk + status.ped_clear, elapsed_s, ended_s, status.green)
        for cycle, so_far in ((status.cycle, running), (status.cycle + 1, CycleSoFar(status.ped_calls))):
            if cycle not in self._plans or self._rng.random() < 0.03:
                self._offer(second, cycle, self._choose(self._rng, self.timing, so_far))
            if cycle in self._plans and second % 4 == 0:
                self.cabinet.receive(self._plans[cycle])

    def _offer(self, number, cycle, chosen):
        if chosen is None:
            return
        ends_s, windows = chosen
        plan = Plan(number, self.cabinet.boot, cycle, self.timing.pattern, ends_s, MAX_LEASE_MS, windows)
        self._listen()
        self.cabinet.receive(plan)
        if Ack(number) in self._listen():
            self._plans[cycle] = plan

    def _call(self, second):
        rng = self._rng
        for channel, share in self._busy.items():
            if rng.random() < share:
                self.cabinet.detect(second * 1000 + rng.randrange(1, 1000), channel, True)
            elif rng.random() < 0.3:
                self.cabinet.detect(second * 1000 + 1, channel, False)
        for phase in some(rng, self.timing.signal.phase, 0.005):
            self.cabinet.press_button(phase)


def outcome(seed, choose):
    """What went wrong at a random signal, and how long it ran on plans."""
    rng = random.Random(seed)
    drive = Drive(rng, random_corridor(rng), choose)
    drive.run()
    seen = (drive.timing, drive.statuses)
    return [
        *lamps.yellow_traps(*seen),
        *lamps.cut_limits(*seen),
        *drive.cabinet.violations,
    ], drive.cabinet.now_ms / 1000


def test_no_plan_that_passes_traps_a_driver_or_cuts_a_limit():
    total_s = 0
    for seed in range(SIGNALS):
        wrong, ran_s = outcome(seed, barely_passing)
        assert wrong == [], f"seed {seed}"
        total_s += ran_s
    assert total_s > SIGNALS * RUN_S / 2


def test_plans_that_leave_everything_to_the_controller_are_seen_to_trap_drivers():
    def unchecked(rng, timing, so_far):
        return planned(rng, timing, so_far)[0], Windows()

    assert any("trapped" in fault for seed in range(SIGNALS) for fault in outcome(seed, unchecked)[0])


def test_the_planners_windows_pass_whatever_ends_are_expected():
    for seed in range(6 * SIGNALS):
        rng = random.Random(seed)
        (timing,) = timings(random_corridor(rng), 0).values()
        ped_calls = some(rng, timing.signal.phase, 0.3)
        found = window_safety.faults(timing, *planned(rng, timing, CycleSoFar(ped_calls)), ped_calls)
        assert found == [] or not tieable(timing), f"seed {seed}"
