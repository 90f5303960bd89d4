"""Compares the plans of a replay with the recorded ones, and checks each of them for safety."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

from edge_ctrl import safety, window_safety
from edge_ctrl.events import CycleReport, Input, Output
from edge_ctrl.modes import Decision
from edge_ctrl.recording.format import Step
from edge_ctrl.site.clock import DAY_S, format_day
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.retime import plan_lengths_s
from edge_ctrl.site.timing import timings
from firmware_bridge.messages import Detections, Plan, Status, Windows

# The last digit of a reported cost may round either way on another processor.
_SAME_DELAY_S = 0.11

_Key = tuple[int, float]  # (cabinet restarts so far, start of the cycle on its clock)
_Command = tuple[dict[int, int], Windows | None]


@dataclass(frozen=True)
class Difference:
    day_s: float  # when the cycle starts
    recorded: Decision | None
    replayed: Decision | None
    commands: tuple[list[dict[int, int]], list[dict[int, int]]] | None = None  # if only what was sent differs
    windows: tuple[list[Windows | None], list[Windows | None]] | None = None  # of those commands


@dataclass
class _Side:
    decisions: dict[_Key, list[Decision]] = field(default_factory=lambda: defaultdict(list))
    # By (restarts, cycle number), and then by plan number.
    commands: dict[tuple[int, int], dict[int, _Command]] = field(default_factory=lambda: defaultdict(dict))


@dataclass(frozen=True)
class Verdict:
    events: int
    cycles: int
    cycle_s: int | None  # of the pattern that ran most
    seconds: float
    plans: int
    violations: list[str]
    differences: list[Difference]
    missed_deadlines: list[str]


class Comparison:
    def __init__(
        self, corridor: Corridor, name: str, *, compare_commands: bool = True, compare_decisions: bool = True
    ) -> None:
        self._corridor = corridor
        self._timings = timings(corridor, corridor.index[name])
        self._compare_commands = compare_commands
        self._compare_decisions = compare_decisions
        self._recorded = _Side()
        self._replayed = _Side()
        self._status: Status | None = None
        self._restarts = 0
        self._day_s: dict[_Key, float] = {}
        self._cycle_keys: dict[tuple[int, int], _Key] = {}
        self._events = 0
        self._cycles = 0
        self._seconds = 0.0
        self._cycles_by_length: dict[int, int] = defaultdict(int)
        self.violations: list[str] = []
        self.missed_deadlines: list[str] = []

    @property
    def time_of_day(self) -> str:
        return format_day(self._status.day_ms / 1000) if self._status else "the start"

    def heard(self, inputs: Iterable[Input]) -> None:
        for item in inputs:
            self._events += len(item.events) if isinstance(item, Detections) else 1
            if isinstance(item, Status):
                self._seconds += self._follow(item)

    def decided(self, steps: Iterable[Step]) -> None:
        """Takes the decisions from the replayed node's own recording, once it has finished."""
        self._status = None
        self._restarts = 0
        for step in steps:
            for item in step.inputs:
                if isinstance(item, Status):
                    self._follow(item)
            self.replayed(item for item in step.outputs if isinstance(item, Decision))

    def _follow(self, status: Status) -> float:
        """Returns the seconds since the last status."""
        last = self._status
        self._status = status
        if last and (status.boot != last.boot or status.at_ms < last.at_ms):
            self._restarts += 1
            return 0.0
        cycle = (self._restarts, status.cycle)
        if cycle in self._cycle_keys and last and last.cycle != status.cycle:
            # It was commanded ahead, and may not have begun when that plan said.
            self._cycle_keys[cycle] = self._key(status, status.cycle_start_ms / 1000)
        return (status.at_ms - last.at_ms) / 1000 if last else 0.0

    def recorded(self, outputs: Iterable[Output]) -> None:
        for item in outputs:
            self._note(self._recorded, item)
            if isinstance(item, CycleReport):
                self._cycles += 1
                timing = self._timings.get(item.pattern)
                length_s = timing.cycle_s if timing else max(item.ran_ends_s.values(), default=0)
                self._cycles_by_length[length_s] += 1

    def replayed(self, outputs: Iterable[Output]) -> None:
        for item in outputs:
            new = self._note(self._replayed, item)
            if new and isinstance(item, Decision | Plan) and item.ends_s and self._status:
                self.violations += [f"at {self.time_of_day}, {fault}" for fault in self._faults(item, self._status)]

    def _faults(self, plan: Decision | Plan, status: Status) -> list[str]:
        timing = self._timings.get(plan.pattern)
        if timing is None:
            return [f"pattern {plan.pattern} is unknown"]
        if isinstance(plan, Decision):
            so_far = safety.progress_of(status, plan.start_s, punctual=False)
        elif plan.cycle == status.cycle:
            so_far = safety.progress_of(status, status.cycle_start_ms / 1000, punctual=False)
        else:
            so_far = None
        if plan.windows:
            ended = status.ended if so_far and status.ended else ()
            return window_safety.faults(timing, plan.ends_s, plan.windows, (), ended)
        return safety.faults(timing, plan.ends_s, (), so_far, plan_lengths_s(self._corridor, plan.pattern))

    def verdict(self) -> Verdict:
        differences: dict[_Key, Difference] = {}
        if self._compare_decisions:
            differences = self._different_decisions()
        if self._compare_commands:
            for key, difference in self._different_commands():
                differences.setdefault(key, difference)
        return Verdict(
            events=self._events,
            cycles=self._cycles,
            cycle_s=max(self._cycles_by_length, key=self._cycles_by_length.__getitem__, default=None),
            seconds=self._seconds,
            plans=self._planned_cycles(),
            violations=self.violations,
            differences=[differences[key] for key in sorted(differences)],
            missed_deadlines=self.missed_deadlines,
        )

    def _different_decisions(self) -> dict[_Key, Difference]:
        """The first in each cycle."""
        differences = {}
        for key, day_s in self._day_s.items():
            for old, new in zip_longest(self._recorded.decisions[key], self._replayed.decisions[key]):
                if not _same(old, new):
                    differences[key] = Difference(day_s, old, new)
                    break
        return differences

    def _different_commands(self) -> Iterator[tuple[_Key, Difference]]:
        for cycle, key in self._cycle_keys.items():
            old_plans = list(self._recorded.commands[cycle].values())
            new_plans = list(self._replayed.commands[cycle].values())
            if old_plans != new_plans:
                ends_s = ([ends for ends, _ in old_plans], [ends for ends, _ in new_plans])
                windows = ([own for _, own in old_plans], [own for _, own in new_plans])
                yield key, Difference(self._day_s[key], None, None, ends_s, windows)

    def _planned_cycles(self) -> int:
        if not self._compare_decisions:
            return len([plans for plans in self._replayed.commands.values() if plans])
        cycles = 0
        for decisions in self._replayed.decisions.values():
            if any(decision.ends_s for decision in decisions):
                cycles += 1
        return cycles

    def _note(self, side: _Side, item: Output) -> bool:
        """False for the renewal of a command."""
        status = self._status
        if status is None:
            return False
        if isinstance(item, Decision):
            key = self._key(status, item.start_s)
            side.decisions[key].append(item)
        elif isinstance(item, Plan):
            cycle = (self._restarts, item.cycle)
            if side.commands[cycle].get(item.plan) == (item.ends_s, item.windows):
                return False
            side.commands[cycle][item.plan] = (item.ends_s, item.windows)
            ahead_s = 0 if item.cycle == status.cycle else max(status.ends_s.values(), default=0)
            self._cycle_keys.setdefault(cycle, self._key(status, status.cycle_start_ms / 1000 + ahead_s))
        return True

    def _key(self, status: Status, start_s: float) -> _Key:
        key = (self._restarts, round(start_s))
        self._day_s.setdefault(key, ((status.day_ms - status.at_ms) / 1000 + start_s) % DAY_S)
        return key


def _same(old: Decision | None, new: Decision | None) -> bool:
    if old is None or new is None:
        return False
    same_delay = abs(old.person_delay_s - new.person_delay_s) <= _SAME_DELAY_S
    same_running = (old.ends_s, old.windows) == (new.ends_s, new.windows)
    same_next = (old.next_ends_s, old.next_windows) == (new.next_ends_s, new.next_windows)
    return same_delay and same_running and same_next and old.reason == new.reason
