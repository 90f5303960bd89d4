"""The platoon model's planner: one round of the chain before each cycle."""

from dataclasses import dataclass, field

from edge_ctrl.estimate.forecast import forecast
from edge_ctrl.estimate.gap import StatusGap
from edge_ctrl.modes import Decision, Reason
from edge_ctrl.optimize.request import SolveResult
from edge_ctrl.peers.mailbox import Mailbox, MailboxState
from edge_ctrl.peers.messages import Absent, FromPeer
from edge_ctrl.planning.planner import PlannerOutput, View
from edge_ctrl.planning.platoon.chain import Chain, Round
from edge_ctrl.planning.platoon.rounds import CLOSE_S, Calendar
from edge_ctrl.safety import SAME_START_S
from edge_ctrl.site.clock import DAY_S
from edge_ctrl.site.corridor import Corridor
from edge_ctrl.site.timing import Timing

_LONG_AGO_S = -1e9  # finite, since a stored state holds no infinity


@dataclass
class PlatoonState:
    mail: MailboxState = field(default_factory=MailboxState)
    round: Round | None = None  # while undecided
    zero_s: float = _LONG_AGO_S  # when the last round's earliest cycle starts
    last: Decision | None = None


class PlatoonPlanner:
    def __init__(self, corridor: Corridor, at: int, state: PlatoonState) -> None:
        self._corridor = corridor
        self._at = at
        self._state = state
        self._mail = Mailbox(corridor.neighbours(at), state.mail)
        self._calendars = {pattern.number: Calendar(corridor, pattern) for pattern in corridor.patterns}
        signals = [at, *corridor.neighbours(at)]
        self._timings: dict[int, dict[int, Timing]] = {}  # by pattern, then by signal
        for pattern in corridor.patterns:
            self._timings[pattern.number] = {index: Timing(corridor.signals[index], pattern) for index in signals}

    @property
    def solving(self) -> bool:
        return self._state.round is not None and None in self._state.round.solves.values()

    def after_gap(self, gap: StatusGap) -> None:
        if gap is StatusGap.NEW_CLOCK:
            self._state.round = None
            self._state.zero_s = _LONG_AGO_S
            self._state.last = None

    def advance(self, view: View, news: FromPeer | SolveResult | None) -> list[PlannerOutput]:
        state = self._state
        outputs: list[PlannerOutput] = []
        if isinstance(news, FromPeer):
            self._mail.receive(news.peer, news.message, view.now_s)
        elif isinstance(news, SolveResult):
            if state.round and news.name in state.round.solves:
                state.round.solves[news.name] = news
        else:
            self._mail.tick(view.now_s, retry=view.now_s < state.zero_s)
            if view.timing:
                outputs += self._open_round(view, view.timing)
        if current := state.round:
            timings = self._timings[current.pattern]
            calendar = self._calendars[current.pattern]
            chain = Chain(self._corridor, self._at, timings, calendar, self._mail, current)
            decision = chain.advance(view.now_s)
            outputs += chain.requests
            if decision:
                state.round = None
                state.last = decision
                outputs.append(decision)
        return [*self._mail.take_outgoing(), *outputs]

    def _open_round(self, view: View, timing: Timing) -> list[Decision]:
        state = self._state
        calendar = self._calendars[timing.pattern]
        day_s = view.status.day_ms / 1000
        until_s = calendar.until_next_s(day_s)
        zero_s = round(view.now_s + until_s)
        due = CLOSE_S < until_s <= calendar.lead_s
        already_opened = abs(zero_s - state.zero_s) < calendar.lead_s
        if not due or already_opened:
            return []
        number = round(day_s + until_s) % DAY_S
        start_s = zero_s + calendar.offsets_s[self._at]
        late = [Decision(state.round.start_s, state.round.pattern, Reason.NO_SOLVE)] if state.round else []
        state.round = None
        state.zero_s = zero_s
        self._mail.begin_round(number)
        schedule = None if view.obstacle else self._schedule(view, timing, start_s)
        if schedule is None:
            for peer in self._corridor.neighbours(self._at):
                self._mail.send(peer, Absent(number))
            return [*late, Decision(start_s, timing.pattern, view.obstacle or Reason.TRANSITION)]
        buses = view.fleet.approaching(view.now_s)
        expected = forecast(view.traffic, buses, timing, schedule, start_s, view.status.ped_calls)
        state.round = Round(
            number=number,
            pattern=timing.pattern,
            shadow=view.shadow,
            opened_s=view.now_s,
            close_s=zero_s - CLOSE_S,
            start_s=start_s,
            forecast=expected,
        )
        return late

    def _schedule(self, view: View, timing: Timing, start_s: int) -> list[tuple[float, dict[int, int]]] | None:
        """The cycles that run before `start_s`, or None if the controller will not be in step by then."""
        status = view.status
        if status.ends_s.keys() != timing.ends_s.keys():
            return None
        schedule = [(status.cycle_start_ms / 1000, status.ends_s)]
        next_s = status.cycle_start_ms / 1000 + max(status.ends_s.values())
        if abs(next_s + timing.cycle_s - start_s) <= SAME_START_S:
            return [*schedule, (next_s, self._expected_ends_s(view, timing, next_s))]
        return schedule if abs(next_s - start_s) <= SAME_START_S else None

    def _expected_ends_s(self, view: View, timing: Timing, start_s: float) -> dict[int, int]:
        """For the cycle at `start_s`: our plan, if it will run, or else the background plan."""
        last = self._state.last
        if last and last.ends_s and not view.shadow and abs(last.start_s - start_s) <= SAME_START_S:
            return last.ends_s
        return timing.ends_s
