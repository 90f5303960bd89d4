"""One seed's story: a corridor starts, is beset by overlapping faults, and is then left to recover."""

from collections import Counter
from dataclasses import dataclass, field

from edge_ctrl.desk.sim.faults.kinds import FAMILIES, Seconds
from edge_ctrl.desk.sim.faults.referee import Referee
from edge_ctrl.desk.sim.faults.world import World
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor
from firmware_bridge.rings import splits_from_ends

RECOVERY_CYCLES = 3
_WATCHED_CYCLES = 5  # after the last fault, to see that recovery lasts
_FAULTS_A_CYCLE = 0.35  # at each signal
_PRESSES_A_SECOND = 0.02


@dataclass
class Outcome:
    seed: int
    signal_cycles: int = 0  # that ended between the first fault's start and the last one's end
    faults: Counter[str] = field(default_factory=Counter)
    violations: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # failures that are not of safety
    recovery_cycles: float = 0.0  # until every signal is coordinated, and stays so
    story: list[str] = field(default_factory=list)


class Storm:
    def __init__(self, corridor: Corridor, seed: int, cycles: int) -> None:
        longest_s = max(pattern.cycle_s for pattern in corridor.patterns)
        self._storm_s = cycles * longest_s
        # Each storm takes in midnight or a change of pattern, and its calm does not.
        events_s = sorted({0, *(pattern.start_s for pattern in corridor.patterns)})
        day_s = (events_s[seed % len(events_s)] - self._storm_s * (1 + seed % 7) // 8) % DAY_S
        self._world = world = World(corridor, seed, day_s, demand=(0.3, 1.0, 1.0, 1.4)[seed // 2 % 4])
        self._referee, self._outcome = Referee(world), Outcome(seed)
        self._active: dict[tuple[int, int], Seconds] = {}  # by family and signal
        self._chance = _FAULTS_A_CYCLE / longest_s
        world.sim.onlooker = self._referee.step

    def run(self) -> Outcome:
        world, outcome = self._world, self._outcome
        while world.roadside.now_s < self._storm_s or self._active:
            if world.roadside.now_s < self._storm_s:
                self._stir()
            before = [(cabinet.boot, cabinet.controller.cycle) for cabinet in world.roadside.cabinets]
            self._second()
            after = [(cabinet.boot, cabinet.controller.cycle) for cabinet in world.roadside.cabinets]
            outcome.signal_cycles += bool(self._active) * sum(a != b for a, b in zip(before, after, strict=True))
        self._recover()
        outcome.violations, outcome.problems = self._referee.violations, world.problems
        return outcome

    def _stir(self) -> None:
        """Starts faults at random, and at once if there is none."""
        world, chance = self._world, self._world.chance
        places = [at for at in range(len(world.troubles)) if chance.random() < self._chance]
        for at in places or ([] if self._active else [chance.randrange(len(world.troubles))]):
            family, fault = chance.choice([(n, fault) for n, own in enumerate(FAMILIES) for fault in own])
            if (family, at) not in self._active:
                seconds = chance.choice([1, 3, 12, 45, 120, 400])
                self._active[family, at] = fault(world, at, seconds)
                self._outcome.faults[fault.__name__] += 1
                self._tell(f"{fault.__name__} at {world.corridor.signals[at].name} for {seconds} s")

    def _second(self) -> None:
        world, over = self._world, object()
        self._active = {key: fault for key, fault in self._active.items() if next(fault, over) is not over}
        for signal, cabinet in zip(world.corridor.signals, world.roadside.cabinets, strict=True):
            if world.chance.random() < _PRESSES_A_SECOND:
                phase, pattern = world.chance.choice(signal.phases).number, cabinet.controller.pattern
                crossing_s = cabinet.controller.program.limits[phase].shortest_split_s(True)
                # A call that stretches the controller's own split throws it out of step, as a fault would.
                if self._active or crossing_s <= splits_from_ends(pattern.rings, pattern.ends_s)[phase]:
                    cabinet.press_button(phase)
        world.sim.run(1)
        self._referee.tick()

    def _recover(self) -> None:
        self._tell("calm")
        cycle_s, last = self._world.roadside.cabinets[0].controller.pattern.cycle_s, list[str]()
        for second in range(_WATCHED_CYCLES * cycle_s):
            self._second()
            if laggards := self._referee.laggards():
                self._outcome.recovery_cycles = (second + 1) / cycle_s
            if laggards != last:
                self._tell("; ".join(last := laggards) or "all coordinated")
        if self._outcome.recovery_cycles > RECOVERY_CYCLES:
            self._world.problems.append(f"coordination took {self._outcome.recovery_cycles:.1f} cycles to return")

    def _tell(self, what: str) -> None:
        self._outcome.story.append(f"{self._world.roadside.now_s} s: {what}")
