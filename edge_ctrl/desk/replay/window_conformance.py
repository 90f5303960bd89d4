"""Checks a cabinet against the protocol's rules for windows. A plan's `calls` stand in for detectors."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from itertools import combinations, pairwise

from edge_ctrl.desk.replay.probe import SLACK_MS, Broken, Probe, Untestable
from firmware_bridge.messages import Hello, Recall, RefusalReason, Status, Windows
from firmware_bridge.rings import MAX_CYCLE_S, MAX_PHASES, barrier_groups, may_run_together
from firmware_bridge.steering.tracker import LONGEST_REST_S

Check = tuple[str, Callable[[], None]]

_ROOM_S = 3  # from a phase's shortest end to its earliest, and again from there to its latest


def level_ends_s(hello: Hello, spare_s: int) -> dict[int, int]:
    """Every phase gets its crossing and `spare_s`. Phases side by side end together, so that no turn is trapped."""
    shortest_s = {limits.phase: limits.shortest_split_s(True) for limits in hello.phases}
    ends_s = {}
    at_s = 0
    for group in barrier_groups(hello.rings):
        for from_last in range(max(map(len, group)), 0, -1):
            together = [run[-from_last] for run in group if len(run) >= from_last]
            at_s += max(shortest_s[phase] for phase in together) + spare_s
            ends_s.update(dict.fromkeys(together, at_s))
    return ends_s


def yellow_span_ms(hello: Hello, ends_s: dict[int, int], phase: int) -> tuple[int, int]:
    """When its yellow may start. Greens that end together may all go by the longest of their clearances."""
    clearances_ms = {one.phase: one.clearance_ms for one in hello.phases if ends_s[one.phase] == ends_s[phase]}
    end_ms = 1000 * ends_s[phase]
    return end_ms - max(clearances_ms.values()) - SLACK_MS, end_ms - clearances_ms[phase] + SLACK_MS


class WindowChecks:
    def __init__(self, probe: Probe, hello: Hello) -> None:
        self._probe = probe
        self._hello = hello
        self._limits = {limits.phase: limits for limits in hello.phases}
        self._groups = list(barrier_groups(hello.rings))
        recalls = {one.phase: one.recall for one in hello.settings.phases} if hello.settings else {}
        self._on_maximum = {phase for phase, recall in recalls.items() if recall is Recall.MAXIMUM}
        self._recalled = {phase for phase, recall in recalls.items() if recall is not Recall.NONE}
        self._recalled.update(one.phase for one in hello.phases if one.ped_recall or not one.may_skip)
        self._recalls_known = recalls.keys() >= self._limits.keys()
        self._latest_s = level_ends_s(hello, 2 * _ROOM_S)
        self._earliest_s = {phase: end_s - _ROOM_S for phase, end_s in self._latest_s.items()}

    def checks(self) -> list[Check]:
        return [
            ("refuses bad windows", self._refuses),
            ("takes windows however late", self._takes_late),
            ("serves a plan's calls", self._serves_calls),
            ("reports what is called and what has ended", self._reports),
            ("holds a green until its earliest end", self._holds),
            ("lets a green gap out", self._gaps_out),
            ("forces a green off at its latest end", self._forces_off),
            ("skips a phase that has no call", self._skips),
            ("rests in green, and counts cycles meanwhile", self._rests),
            ("starts a cycle when a ring returns", self._counts_returns),
            ("returns to a no_return phase only across the barrier", self._goes_round),
            ("answers detectors and buttons under windows", self._answers_detectors),
        ]

    def _run(self, ends_s: dict[int, int], windows: Windows) -> list[Status]:
        """One whole cycle. The running one gets the same calls, since they choose how the next begins."""
        probe = self._probe
        if max(ends_s.values()) > MAX_CYCLE_S:
            raise Untestable("its shortest cycle leaves no room for windows")
        status = probe.next_status()
        hurried = Windows({}, windows.calls, windows.no_return)
        coming = probe.accepted(probe.plan(status, 1, ends_s, windows))
        running = probe.plan(status, 0, ends_s, hurried)
        probe.until(lambda later: later.cycle != status.cycle, coming, running)
        return probe.during(coming)

    def _run_quietly(self, calls: Collection[int], no_return: tuple[int, ...] = ()) -> list[Status]:
        """A cycle in which these are the only calls."""
        windows = Windows({}, tuple(sorted(calls)), no_return)
        self._need_quiet(self._probe.statuses[-1])
        statuses = self._run(self._latest_s, windows)
        self._need_quiet(statuses[0])
        return statuses

    def _need_quiet(self, since: Status) -> None:
        if self._probe.detected_ms >= since.cycle_start_ms:
            raise Untestable("a detector or a button was on")

    @cached_property
    def _held_cycle(self) -> list[Status]:
        return self._run(self._latest_s, Windows(self._earliest_s, tuple(self._limits)))

    def _refuses(self) -> None:
        status = self._probe.mid_cycle()
        ends_s = level_ends_s(self._hello, 0)
        first = self._groups[0][0][0]
        bad = [(ends_s, Windows({first: ends_s[first] + 1}), RefusalReason.TOO_LONG)]
        cut_s = ends_s[first] - self._limits[first].shortest_split_s(False) + 1
        bad.append(
            ({phase: max(0, end_s - cut_s) for phase, end_s in ends_s.items()}, Windows(), RefusalReason.TOO_SHORT)
        )
        for unused in sorted(set(range(1, MAX_PHASES + 1)) - self._limits.keys())[:1]:
            for windows in (Windows({unused: 1}), Windows(calls=(unused,)), Windows(no_return=(unused,))):
                bad.append((ends_s, windows, RefusalReason.WRONG_PHASES))
        for latest_s, windows, reason in bad:
            self._probe.refused(self._probe.plan(status, 1, latest_s, windows), reason)

    def _takes_late(self) -> None:
        """It moves the end of a phase that is over, which a plan with exact ends may not."""
        probe = self._probe
        every = Windows(calls=tuple(self._limits))
        status = probe.next_status()
        coming = probe.accepted(probe.plan(status, 1, level_ends_s(self._hello, 0), every))
        status = probe.until(lambda later: later.cycle == coming.cycle and bool(later.yellow), coming)
        probe.accepted(probe.plan(status, 0, level_ends_s(self._hello, 1), every))

    def _serves_calls(self) -> None:
        served = {phase for status in self._held_cycle for phase in status.green}
        # The first phases may have been passed by before the plan came.
        firsts = {run[0] for run in self._groups[0]}
        for phase in sorted(self._limits.keys() - served - firsts):
            raise Broken(f"phase {phase} was called, and had no green")

    def _reports(self) -> None:
        over = set[int]()
        for before, status in pairwise(self._held_cycle):
            if status.calls is None or status.ended is None:
                raise Broken("a status lacks `calls` or `ended`")
            over.update(set(before.green) - set(status.green))
            if not over.issubset(status.ended) or not set(status.green).isdisjoint(status.ended):
                raise Broken(f"`ended` was {list(status.ended)} after the greens of {sorted(over)}")
            lit = {*status.green, *status.walk, *before.green, *before.walk}
            if set(status.calls) - lit != self._limits.keys() - lit:
                raise Broken(f"`calls` was {list(status.calls)} while the plan called every phase")

    def _holds(self) -> None:
        for phase, ended_ms in _green_ends_ms(self._held_cycle):
            soonest_ms, _ = yellow_span_ms(self._hello, self._earliest_s, phase)
            if ended_ms < soonest_ms:
                raise Broken(f"phase {phase} lost its green at {ended_ms / 1000:g} s, before its earliest end allows")

    def _gaps_out(self) -> None:
        statuses = self._held_cycle
        self._need_quiet(statuses[0])
        kept_ends_s = {self._latest_s[phase] for phase in self._on_maximum}
        free = [(phase, at_ms) for phase, at_ms in _green_ends_ms(statuses) if self._latest_s[phase] not in kept_ends_s]
        if not (free and self._recalls_known):
            raise Untestable("`settings` shows no phase that can gap out")
        for phase, ended_ms in free:
            forced_ms, _ = yellow_span_ms(self._hello, self._latest_s, phase)
            if ended_ms >= forced_ms:
                raise Broken(f"phase {phase} ran to its latest end with no traffic")

    def _forces_off(self) -> None:
        if not self._on_maximum:
            raise Untestable("nothing extends a green; put a phase on maximum recall, with a long maximum")
        ends_s = level_ends_s(self._hello, 1)
        for phase, ended_ms in _green_ends_ms(self._run(ends_s, Windows(calls=tuple(self._limits)))):
            _, latest_ms = yellow_span_ms(self._hello, ends_s, phase)
            if ended_ms > latest_ms:
                raise Broken(f"phase {phase} kept its green until {ended_ms / 1000:g} s, past its latest end")

    def _skips(self) -> None:
        # Its ring needs another phase to run in its place, and the cycle's first is chosen before the cycle begins.
        runs = [run for group in self._groups for run in group if len(run) > 1]
        firsts = {run[0] for run in self._groups[0]}
        uncalled = [phase for run in runs for phase in run if phase not in self._recalled | firsts]
        if not uncalled:
            raise Untestable("no phase can be skipped")
        # A controller may pair the phases that run side by side, against a yellow trap.
        skipped = {phase for phase in uncalled if self._latest_s[phase] == self._latest_s[uncalled[0]]}
        for status in self._run_quietly(self._limits.keys() - skipped):
            for phase in skipped.intersection(status.green):
                raise Broken(f"phase {phase} was served with no call")

    def _resting_phases(self) -> set[int]:
        resting = self._recalled or {run[-1] for run in self._groups[0]}
        if not all(may_run_together(self._hello.rings, *pair) for pair in combinations(resting, 2)):
            raise Untestable("conflicting phases are on recall")
        return resting

    def _rests(self) -> None:
        resting = self._resting_phases()
        self._run_quietly(resting)
        statuses = self._run_quietly(resting)
        if not all(resting.issubset(status.green) for status in statuses):
            raise Broken(f"phases {sorted(resting)} did not stay green, though nobody waited")
        if statuses[-1].at_ms - statuses[-1].cycle_start_ms > 1000 * LONGEST_REST_S + SLACK_MS:
            raise Broken(f"a cycle at rest lasted over {LONGEST_REST_S} s")

    def _returning_phase(self) -> int:
        """One that comes before a resting phase, on the same side of the barrier."""
        resting = self._resting_phases()
        for run in (run for group in self._groups for run in group):
            if resting.intersection(run[1:]):
                return run[0]
        raise Untestable("no phase leads the ones that rest in green")

    def _counts_returns(self) -> None:
        phase = self._returning_phase()
        statuses = self._run_quietly({phase, *self._resting_phases()})
        greens = [after for before, after in pairwise(statuses) if phase in set(after.green) - set(before.green)]
        if len(greens) > (0 if phase in statuses[0].green else 1):
            raise Broken(f"phase {phase} was green twice in one cycle")

    def _goes_round(self) -> None:
        phase = self._returning_phase()
        beyond = {
            one for group in self._groups if all(phase not in run for run in group) for run in group for one in run
        }
        if not beyond:
            raise Untestable("it has no barrier")
        statuses = self._run_quietly({phase, *self._resting_phases()}, no_return=(phase,))
        if all(beyond.isdisjoint(status.green) for status in statuses):
            raise Broken(f"a cycle went by with no green beyond the barrier, though phase {phase} waited")

    def _answers_detectors(self) -> None:
        raise Untestable("the line cannot press them; try calls, extensions and late calls by hand")


def _green_ends_ms(statuses: Sequence[Status]) -> Iterator[tuple[int, int]]:
    """Each phase that lost its green, and when, from the start of the cycle."""
    for before, after in pairwise(statuses):
        for phase in sorted(set(before.green) - set(after.green)):
            yield phase, after.at_ms - after.cycle_start_ms
