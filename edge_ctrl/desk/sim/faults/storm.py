"""One seed's story: a corridor starts, is beset by overlapping faults, and is then left to recover."""

from collections import Counter
from dataclasses import dataclass, field

from edge_ctrl.desk.sim.faults.kinds import FAMILIES, Seconds
from edge_ctrl.desk.sim.faults.referee import Referee
from edge_ctrl.desk.sim.faults.world import World
from edge_ctrl.planning.oversight import FIRST_REST_S
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor
from firmware_bridge.rings import splits_from_ends

RECOVERY_CYCLES = 3
_WATCHED_CYCLES = 5  # after the last fault, to see that recovery lasts
_LONGEST_EXCUSE_S = 2 * FIRST_REST_S  # for hand-backs; past it, resting counts as lagging
_FAULTS_A_CYCLE = 0.35  # at each signal
_PRESSES_A_SECOND = 0.02
_DEMANDS = (0.3, 1.0, 1.0, 1.4)  # times the file's flows; each lasts for two seeds
_SEEDS_A_GUARD = 5  # in the rest, only the node keeps a steered controller out of yellow traps
_REPLIES_MS = (20, 100, 150)  # how long an NTCIP controller takes over a request
_FAULT_LENGTHS_S = (1, 3, 12, 45, 120, 400)  # from under a lease to longer than a loop takes to be judged


@dataclass
class Outcome:
    seed: int
    signal_cycles: int = 0  # that ended between the first fault's start and the last one's end
    faults: Counter[str] = field(default_factory=Counter)
    violations: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # failures that are not of safety
    recovery_cycles: float = 0.0  # until every signal is coordinated, and stays so
    story: list[str] = field(default_factory=list)
    handed_back: bool = False  # a node was resting after the faults had ended


class Storm:
    def __init__(self, corridor: Corridor, seed: int, cycles: int, ntcip: bool = False) -> None:
        longest_s = max(pattern.cycle_s for pattern in corridor.patterns)
        self._storm_s = cycles * longest_s
        demand = _DEMANDS[seed // 2 % len(_DEMANDS)]
        guarded = seed % _SEEDS_A_GUARD == 0
        reply_ms = _REPLIES_MS[seed % len(_REPLIES_MS)] if ntcip else None
        self._world = World(corridor, seed, _start_day_s(corridor, seed, self._storm_s), demand, guarded, reply_ms)
        self._referee = Referee(self._world)
        self._outcome = Outcome(seed)
        self._active: dict[tuple[int, int], Seconds] = {}  # by family and signal
        self._faults_a_second = _FAULTS_A_CYCLE / longest_s
        self._world.sim.onlooker = self._referee.step

    def run(self) -> Outcome:
        world = self._world
        outcome = self._outcome
        while world.roadside.now_s < self._storm_s or self._active:
            if world.roadside.now_s < self._storm_s:
                self._stir()
            before = self._running_cycles()
            self._second()
            if self._active:
                outcome.signal_cycles += len(self._running_cycles() - before)
        self._recover()
        outcome.violations = self._referee.violations
        outcome.problems = world.problems
        return outcome

    def _running_cycles(self) -> set[tuple[int, int, int]]:
        cabinets = self._world.roadside.cabinets
        return {(at, cabinet.boot, cabinet.controller.cycle) for at, cabinet in enumerate(cabinets)}

    def _stir(self) -> None:
        """Starts faults at random, and at once if there is none."""
        world = self._world
        signals = len(world.troubles)
        places = [at for at in range(signals) if world.chance.random() < self._faults_a_second]
        if not places and not self._active:
            places = [world.chance.randrange(signals)]
        for at in places:
            kinds = [(family, fault) for family, faults in enumerate(FAMILIES) for fault in faults]
            family, fault = world.chance.choice(kinds)
            if (family, at) not in self._active:
                seconds = world.chance.choice(_FAULT_LENGTHS_S)
                self._active[family, at] = fault(world, at, seconds)
                self._outcome.faults[fault.__name__] += 1
                self._tell(f"{fault.__name__} at {world.corridor.signals[at].name} for {seconds} s")

    def _second(self) -> None:
        for key, fault in list(self._active.items()):
            try:
                next(fault)
            except StopIteration:
                del self._active[key]
        self._press_buttons()
        self._world.sim.run(1)
        self._referee.tick()

    def _press_buttons(self) -> None:
        world = self._world
        for signal, cabinet in zip(world.corridor.signals, world.roadside.cabinets, strict=True):
            if world.chance.random() < _PRESSES_A_SECOND:
                phase = world.chance.choice(signal.phases).number
                pattern = cabinet.controller.pattern
                crossing_s = cabinet.controller.program.limits[phase].shortest_split_s(True)
                # A call that stretches the controller's own split throws it out of step, as a fault would.
                if self._active or crossing_s <= splits_from_ends(pattern.rings, pattern.ends_s)[phase]:
                    cabinet.press_button(phase)

    def _recover(self) -> None:
        """A hand-back is meant to last, so that node and its neighbours are timed from the end of its rest."""
        self._tell("calm")
        world = self._world
        outcome = self._outcome
        cycle_s = world.roadside.cabinets[0].controller.pattern.cycle_s
        calm_s = world.roadside.now_s
        from_s = [calm_s] * len(world.troubles)
        told: dict[int, str] = {}
        while world.roadside.now_s < max(from_s) + _WATCHED_CYCLES * cycle_s:
            self._second()
            now_s = world.roadside.now_s
            for resting in self._referee.resting() if now_s <= calm_s + _LONGEST_EXCUSE_S else ():
                outcome.handed_back = True
                for at in (resting, *world.corridor.neighbours(resting)):
                    from_s[at] = now_s
            laggards = self._referee.laggards()
            for at in laggards:
                outcome.recovery_cycles = max(outcome.recovery_cycles, (now_s - from_s[at]) / cycle_s)
            if laggards != told:
                self._tell("; ".join(laggards.values()) or "all coordinated")
                told = laggards
        if outcome.recovery_cycles > RECOVERY_CYCLES:
            world.problems.append(f"coordination took {outcome.recovery_cycles:.1f} cycles to return")

    def _tell(self, what: str) -> None:
        self._outcome.story.append(f"{self._world.roadside.now_s} s: {what}")


def _start_day_s(corridor: Corridor, seed: int, storm_s: int) -> int:
    """Each storm takes in midnight or a change of pattern, and its calm does not."""
    events_s = sorted({0, *(pattern.start_s for pattern in corridor.patterns)})
    event_s = events_s[seed % len(events_s)]
    eighths_before = 1 + seed % 7  # of the storm, which pass before the event
    return (event_s - storm_s * eighths_before // 8) % DAY_S
