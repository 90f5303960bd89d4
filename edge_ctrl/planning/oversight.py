"""A node watches its own results, and hands the signal back while they are worse than the controller's should be.

It judges the last few minutes in which its plans ran. The yardstick is the background plan, which the controller
would run. After a rest it tries again, and each failure in a row doubles the rest.
"""

from dataclasses import dataclass, field

from edge_ctrl.estimate.cycle_cost import background_queue_veh, background_share
from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.estimate.queues import MOST_FAILURES
from edge_ctrl.estimate.traffic import Traffic
from edge_ctrl.modes import Reason
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import Timing
from firmware_bridge.messages import Operation, Status

PERIOD_S = 120
PERIODS = 4  # are judged together, so that one bad cycle or one bus is no event
FIRST_REST_S = 900
LONGEST_REST_S = 7200
_EXCUSED_S = 300  # after a preemption or a flash, whose queues are not the node's doing
_FAILING_SHARE = 0.5  # of the time, in a run of split failures
_SHORTFALL = 0.15  # of the green that the background plan gives
_LONG_QUEUES = 2.0  # times the background plan's
_SPARE_VEH = 10.0  # and this many more at the whole signal, since short queues are mostly chance
_STARVED_SPARE_VEH = 3.0  # or in one lane group
_STARVED_PERIODS = 2
_FORECAST_ERROR = 0.6  # as a share of the traffic
_LEAST_FORECAST_VEH = 100

Verdict = tuple[Reason, str]


@dataclass
class Tally:
    """One lane group, over a period."""

    queued_veh_s: float = 0.0
    green_s: float = 0.0  # at saturation flow
    failing_s: float = 0.0
    arrived_veh: float = 0.0  # as forecast
    departed_veh: float = 0.0


@dataclass
class OversightState:
    periods: list[list[Tally]] = field(default_factory=list)  # oldest first
    open_s: int = 0  # how long the last has run, unless it is over
    totals_veh: list[tuple[float, float]] = field(default_factory=list)  # (arrived, departed), as last seen
    watched_s: int = 0  # by the estimator's count, which no clock can move
    verdict: Verdict | None = None
    until_s: int = 0
    rest_s: int = 0  # the last one, until the node has done well for twice as long
    excused_until_s: int = 0


@dataclass(frozen=True)
class _Result:
    """One lane group over several periods, beside what the background plan should give it."""

    name: str
    queue_veh: float
    background_veh: float
    shortfall: float  # of green, as a share
    failing: bool
    arrived_veh: float
    departed_veh: float


class Oversight:
    def __init__(self, corridor: Corridor, traffic: Traffic, state: OversightState) -> None:
        self._control = corridor.control
        self._traffic = traffic
        self._state = state

    @property
    def handed_back(self) -> Verdict | None:
        return self._state.verdict

    def after_gap(self, gap: StatusGap) -> None:
        self._start_again()

    def observe(self, status: Status, timing: Timing) -> None:
        state = self._state
        seconds = self._traffic.state.watched_s - state.watched_s
        state.watched_s += seconds
        if not seconds or not self._control.hand_back:
            return
        if state.watched_s >= state.until_s:
            state.verdict = None
        if status.operation in (Operation.PREEMPT, Operation.FLASH):
            state.excused_until_s = state.watched_s + _EXCUSED_S
            self._start_again()
        ours = status.operation is Operation.COMMANDED and not state.verdict
        if ours and state.totals_veh and state.watched_s >= state.excused_until_s:
            self._tally(seconds)
        state.totals_veh = [(queue.arrived_veh, queue.departed_veh) for queue in self._traffic.groups]
        if state.open_s >= PERIOD_S:
            self._close_period(timing)

    def _start_again(self) -> None:
        self._state.periods = []
        self._state.open_s = 0
        self._state.totals_veh = []

    def _tally(self, seconds: int) -> None:
        state = self._state
        traffic = self._traffic
        if not state.open_s:
            state.periods = [*state.periods[1 - PERIODS :], [Tally() for _ in traffic.groups]]
        state.open_s += seconds
        for index, (tally, queue) in enumerate(zip(state.periods[-1], traffic.groups, strict=True)):
            arrived_veh, departed_veh = state.totals_veh[index]
            tally.arrived_veh += queue.arrived_veh - arrived_veh
            tally.departed_veh += queue.departed_veh - departed_veh
            tally.queued_veh_s += seconds * traffic.queue_veh(index)
            if queue.green_s:
                tally.green_s += seconds * queue.ratio
            if queue.failures == MOST_FAILURES:
                tally.failing_s += seconds

    def _close_period(self, timing: Timing) -> None:
        state = self._state
        state.open_s = 0
        state.verdict = self._judge(timing)
        if state.verdict:
            state.rest_s = min(2 * state.rest_s, LONGEST_REST_S) or FIRST_REST_S
            state.until_s = state.watched_s + state.rest_s
            self._start_again()
        elif state.watched_s > state.until_s + 2 * state.rest_s:
            state.rest_s = 0

    def _judge(self, timing: Timing) -> Verdict | None:
        verdict = None
        if self._control.model == "platoon":
            verdict = _starved(self._results(timing, _STARVED_PERIODS))
        results = self._results(timing, PERIODS)
        return verdict or _split_failures(results) or _long_queues(results) or _wrong_forecasts(results)

    def _results(self, timing: Timing, periods: int) -> list[_Result]:
        """Over the last so many periods. Empty until there have been that many."""
        if len(self._state.periods) < periods:
            return []
        traffic = self._traffic
        span_s = periods * PERIOD_S
        results = []
        for index, group in enumerate(traffic.signal.lane_groups):
            tallies = [period[index] for period in self._state.periods[-periods:]]
            background_s = max(1.0, span_s * background_share(traffic, timing, index))
            result = _Result(
                name=group.name,
                queue_veh=sum(one.queued_veh_s for one in tallies) / span_s,
                background_veh=background_queue_veh(traffic, timing, index),
                shortfall=1 - sum(one.green_s for one in tallies) / background_s,
                failing=sum(one.failing_s for one in tallies) >= _FAILING_SHARE * span_s,
                arrived_veh=sum(one.arrived_veh for one in tallies),
                departed_veh=sum(one.departed_veh for one in tallies),
            )
            results.append(result)
        return results


def _starved(results: list[_Result]) -> Verdict | None:
    """The platoon model supposes that queues clear, so it cannot be trusted to let one grow for another's sake."""
    for one in results:
        if one.shortfall > _SHORTFALL and one.queue_veh > _LONG_QUEUES * one.background_veh + _STARVED_SPARE_VEH:
            return _verdict(Reason.LONG_QUEUES, one)
    return None


def _split_failures(results: list[_Result]) -> Verdict | None:
    """In an overload some queue must fail. It is the node's fault if the failing ones, by and large, lost green."""
    queued_veh = sum(one.queue_veh for one in results)
    if queued_veh <= sum(one.background_veh for one in results):
        return None
    failing = [one for one in results if one.failing]
    if sum(one.queue_veh * one.shortfall for one in failing) <= _SHORTFALL * queued_veh:
        return None
    return _verdict(Reason.SPLIT_FAILURES, max(failing, key=lambda one: one.queue_veh * one.shortfall))


def _long_queues(results: list[_Result]) -> Verdict | None:
    limit_veh = _LONG_QUEUES * sum(one.background_veh for one in results) + _SPARE_VEH
    if sum(one.queue_veh for one in results) <= limit_veh:
        return None
    return _verdict(Reason.LONG_QUEUES, max(results, key=lambda one: one.queue_veh - one.background_veh))


def _wrong_forecasts(results: list[_Result]) -> Verdict | None:
    def error_veh(one: _Result) -> float:
        return abs(one.arrived_veh - one.departed_veh)

    traffic_veh = sum(max(one.arrived_veh, one.departed_veh) for one in results)
    if traffic_veh < _LEAST_FORECAST_VEH or sum(map(error_veh, results)) <= _FORECAST_ERROR * traffic_veh:
        return None
    return _verdict(Reason.WRONG_FORECASTS, max(results, key=error_veh))


def _verdict(reason: Reason, worst: _Result) -> Verdict:
    return reason, f'on "{worst.name}"'
