"""When each phase of the running cycle can end, given what has happened so far."""

from firmware_bridge.pico.cycle import Cycle
from firmware_bridge.pico.messages import LATEST_END_S


class Ends:
    """`expected` phases will be served, and `crossings` with their walk. Times are taken to the nearest second."""

    def __init__(self, cycle: Cycle, expected: set[int], crossings: set[int], now_ms: int) -> None:
        self._cycle = cycle
        self._expected = expected
        self._crossings = crossings
        self._now_ms = now_ms

    def to_steer(self, latest_s: dict[int, int]) -> dict[int, int]:
        """Put back where a phase has too little room, with the ends that are tied to it. One may be overdue."""
        beside = self._cycle.pattern.beside
        ended = self._cycle.ended
        ends_s = self._fit(latest_s, True)
        tied_s = {}
        for phase, end_s in latest_s.items():
            tied = [ends_s[other] for other in beside[phase] - ended if latest_s[other] == end_s]
            tied_s[phase] = max(end_s, max(tied, default=0))
        return ends_s if tied_s == latest_s else self._fit(tied_s, True)

    def to_report(self, latest_s: dict[int, int]) -> dict[int, int]:
        return self._fit(latest_s, False)

    def _fit(self, latest_s: dict[int, int], overdue: bool) -> dict[int, int]:
        cycle = self._cycle
        ends_s: dict[int, int] = {}
        barrier_s = 0
        for number, group in enumerate(cycle.pattern.groups):
            clear_s = [self._fit_run(run, barrier_s, latest_s, overdue, ends_s) for run in group]
            beyond = [phase for phase in cycle.began_ms if cycle.pattern.group_of[phase] > number]
            crossed_s = self._first_green_s(beyond)
            end_s = max(crossed_s, max(ends_s[run[-1]] for run in group))
            for run in group:
                for phase in self._last_that_runs(run):
                    ends_s[phase] = end_s
            barrier_s = max(end_s, max(clear_s))
        return ends_s

    def _fit_run(
        self, run: list[int], at_s: int, latest_s: dict[int, int], overdue: bool, ends_s: dict[int, int]
    ) -> int:
        """Fills in `ends_s`, and returns the soonest that the run can be over by them."""
        cycle = self._cycle
        for place, number in enumerate(run):
            phase = cycle.phases[number]
            if number in cycle.cleared_ms:
                at_s = max(at_s, self._second(cycle.cleared_ms[number]), self._first_green_s(run[place + 1 :]))
                ends_s[number] = at_s
            elif number in cycle.ended:
                ends_s[number] = at_s
            elif number in cycle.served:
                due_s = max(at_s, latest_s[number], self._second(cycle.soonest_yellow_ms(number) + phase.clearance_ms))
                at_s = max(due_s, self._second(self._now_ms + phase.clearance_ms))
                ends_s[number] = due_s if overdue else at_s
            else:
                if number in self._expected:
                    start_ms = max(cycle.start_ms + 1000 * at_s, self._now_ms)
                    at_s = self._second(start_ms + phase.shortest_split_ms(number in self._crossings))
                at_s = max(at_s, latest_s[number])
                ends_s[number] = at_s
        return at_s

    def _last_that_runs(self, run: list[int]) -> list[int]:
        """With those that were passed by after it. Where none runs, the last phase."""
        cycle = self._cycle
        running = [place for place, phase in enumerate(run) if phase in cycle.began_ms or phase not in cycle.ended]
        return run[running[-1] :] if running else run[-1:]

    def _first_green_s(self, phases: list[int]) -> int:
        began_ms = self._cycle.began_ms
        return min((self._second(began_ms[phase]) for phase in phases if phase in began_ms), default=0)

    def _second(self, at_ms: int) -> int:
        return min(max(0, (at_ms - self._cycle.start_ms + 500) // 1000), LATEST_END_S)
