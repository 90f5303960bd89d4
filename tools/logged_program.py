"""A controller's database, as far as its log shows it. `check_emulator.py` gives this only the log's first half."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import mode

from edge_ctrl.desk.hires.actuation import Actuated, main_phases, measure_actuation
from edge_ctrl.desk.hires.codes import Code
from edge_ctrl.desk.hires.cycle_clock import Grid
from edge_ctrl.desk.hires.detector_table import Detector as TableRow
from edge_ctrl.desk.hires.infer import inferred_subject
from edge_ctrl.desk.hires.limits import Measured
from edge_ctrl.desk.hires.log import Log
from edge_ctrl.desk.hires.sequence import usual_second
from edge_ctrl.desk.hires.services import Service
from edge_ctrl.desk.hires.survey import LogSurvey, survey
from edge_ctrl.site.timing import parse_rings
from firmware_bridge.messages import Recall
from firmware_bridge.program import Actuation, Detector, Pattern, Program
from firmware_bridge.rings import PhaseLimits, Rings, barrier_groups

_NO_MAXIMUM_MS = 255_000
_LATENCY_MS = 200  # from a button to its call
_LATE_MS = 500  # past its force-off, a green shows that the cycle is running late
_FEWEST_FORCE_OFFS = 3  # that must agree on a point; with fewer, the latest end seen stands for it


@dataclass(frozen=True)
class Database:
    program: Program
    buttons: dict[int, set[int]]  # the phases that each pedestrian channel calls


def infer_database(log: Log, table: Sequence[TableRow]) -> Database:
    """With the one pattern that ran longest. Raises InputError."""
    surveyed = survey(log, channels_known=True)
    subject = inferred_subject(surveyed, table, None)
    rings = parse_rings(subject.signal.rings)
    main = main_phases(rings, surveyed.trusted)
    actuated = measure_actuation(surveyed, table, main)
    limits = {phase: _limits(measured) for phase, measured in subject.measured.items()}
    ends = _Ends(surveyed, rings, limits)
    actuation = {}
    for phase, seen in actuated.items():
        actuation[phase] = _actuation(seen, ends.early_yield_ms(phase) if phase in main else 0)
    pattern = Pattern(1, ends.offset_s, rings, ends.ends_s, coordinated=main, cuts_ms=ends.cuts_ms())
    program = Program(
        limits,
        schedule=((0, pattern),),
        actuation=actuation,
        detectors={channel: Detector(phase, (phase,)) for phase, one in actuated.items() for channel in one.channels},
        pretimed=False,
        yields_again=ends.yields_again(main),
    )
    return Database(program, _buttons(log))


def _limits(measured: Measured) -> PhaseLimits:
    phase = measured.phase
    return PhaseLimits(
        phase.number,
        min_green_ms=round(1000 * (measured.timer_s or phase.min_green_s)),
        yellow_ms=round(1000 * phase.yellow_s),
        red_clear_ms=round(1000 * phase.red_clear_s),
        walk_ms=round(1000 * phase.walk_s),
        ped_clear_ms=round(1000 * phase.ped_clear_s),
        ped_recall=bool(phase.walk_s) and not phase.push_button,
    )


def _actuation(seen: Actuated, early_yield_ms: int) -> Actuation:
    return Actuation(
        max_green_ms=seen.max_out_ms or _NO_MAXIMUM_MS,
        passage_ms=seen.passage.passage_ms if seen.passage else Actuation.passage_ms,
        recall=Recall(seen.recall),
        reduction=seen.passage.reduction if seen.passage else None,
        inhibit_max=seen.max_out_ms is None,
        early_yield_ms=early_yield_ms,
    )


def _buttons(log: Log) -> dict[int, set[int]]:
    buttons: dict[int, set[int]] = defaultdict(set)
    for at_ms, _, channel in log.events({Code.BUTTON_ON}):
        buttons[channel].update(phase for _, _, phase in log.events({Code.PED_CALL}, (at_ms, at_ms + _LATENCY_MS)))
    return dict(buttons)


class _Ends:
    """Where in the cycle each phase's greens end."""

    def __init__(self, surveyed: LogSurvey, rings: Rings, limits: dict[int, PhaseLimits]) -> None:
        clock = surveyed.clock
        regime = clock.regimes()[0]
        self._cycle_s = regime.grid.cycle_s
        self._services = [one for one in surveyed.trusted if clock.regime_at(one.green_ms) == regime]
        self._services.sort(key=_yellow_ms)
        self._walks_ms = {(crossing.phase, crossing.walk_ms) for crossing in surveyed.timeline.crossings}
        self._out_of_step = clock.out_of_step
        self._in_step: dict[int, list[Service]] = {}
        for phase in limits:
            own = [one for one in self._services if one.phase == phase]
            self._in_step[phase] = [one for one in own if self._steady(one) and not self._walked(one)] or own
        if unseen := [phase for phase, own in self._in_step.items() if not own]:
            raise surveyed.log.lacking([f"phase {unseen[0]} never ran in the commonest pattern"])
        self._force_offs = {phase: self._force_off(own) for phase, own in self._in_step.items()}
        self.offset_s, self.ends_s = self._schedule(rings, limits)

    def early_yield_ms(self, phase: int) -> int:
        """How long before its force-off a coordinated phase was seen to gap out."""
        gapped = [one for one in self._in_step[phase] if one.termination is Code.GAP_OUT]
        return max([0, *(-self._late_ms(one) for one in gapped if not self._second_yield(one))])

    def yields_again(self, main: Sequence[int]) -> bool:
        return any(self._second_yield(one) for phase in main for one in self._in_step[phase])

    def cuts_ms(self) -> dict[int, int]:
        """How much less late each force-off usually was than the one before it."""
        forced = [one for one in self._services if one.termination in (Code.FORCE_OFF, Code.MAX_OUT)]
        points = defaultdict(list)
        for service in forced:
            points[_yellow_ms(service)].append(service)
        samples_ms = defaultdict(list)
        for before, after in pairwise(points.values()):
            late_ms = min(map(self._late_ms, before))
            for service in after:
                if late_ms > _LATE_MS and not self._steady(service) and not self._walked(service):
                    samples_ms[service.phase].append(late_ms - max(0, self._late_ms(service)))
        return {phase: max(0, mode(own_ms)) for phase, own_ms in samples_ms.items()}

    def _steady(self, service: Service) -> bool:
        cycle_ms = 1000 * self._cycle_s
        return not self._out_of_step.touch(_yellow_ms(service) - cycle_ms, _yellow_ms(service))

    def _walked(self, service: Service) -> bool:
        return (service.phase, service.green_ms) in self._walks_ms

    def _late_ms(self, service: Service) -> int:
        return self._force_offs[service.phase].error_ms(_yellow_ms(service))

    def _second_yield(self, service: Service) -> bool:
        """It began after its force-off, and ended long before the next."""
        force_off = self._force_offs[service.phase]
        left_ms = force_off.next_ms(service.green_ms) - _yellow_ms(service)
        return force_off.error_ms(service.green_ms) > 0 and left_ms > force_off.cycle_ms / 2

    def _force_off(self, services: Sequence[Service]) -> Grid:
        second, _ = usual_second(map(_yellow_ms, services), self._cycle_s)
        usual = Grid(self._cycle_s, 1000 * second)
        forced = Counter(usual.error_ms(_yellow_ms(one)) for one in services if one.termination is Code.FORCE_OFF)
        agreed_ms = [error_ms for error_ms, count in forced.items() if count >= _FEWEST_FORCE_OFFS]
        ends_ms = Counter(usual.error_ms(_yellow_ms(one)) for one in services)
        # A phase that leads a skipped one stays green until the barrier, which is not its own force-off.
        error_ms = max(agreed_ms, key=forced.__getitem__) if agreed_ms else max(ends_ms)
        return Grid(self._cycle_s, (usual.offset_ms + error_ms) % usual.cycle_ms)

    def _schedule(self, rings: Rings, limits: dict[int, PhaseLimits]) -> tuple[int, dict[int, int]]:
        """The offset, and each split's end. At a barrier the longest clearance follows the force-off."""
        clock_s = {}
        for group in barrier_groups(rings):
            for run in group:
                for phase in run:
                    clock_s[phase] = round((self._force_offs[phase].offset_ms + limits[phase].clearance_ms) / 1000)
            last = [run[-1] for run in group]
            forced = max(last, key=lambda p: sum(one.termination is Code.FORCE_OFF for one in self._in_step[p]))
            barrier_ms = self._force_offs[forced].offset_ms + max(limits[phase].clearance_ms for phase in last)
            clock_s.update(dict.fromkeys(last, round(barrier_ms / 1000)))
            self._force_offs.update(dict.fromkeys(last, self._force_offs[forced]))
        offset_s = clock_s[last[0]] % self._cycle_s
        return offset_s, {phase: (at_s - offset_s) % self._cycle_s or self._cycle_s for phase, at_s in clock_s.items()}


def _yellow_ms(service: Service) -> int:
    return service.green_ms + service.length_ms
